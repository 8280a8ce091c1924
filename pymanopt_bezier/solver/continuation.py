"""From a cost and a smoothing to the optimal curve, by continuation in the time scale.

The descent starts at a time scale at which the linearised solution is close, and that is then
raised in stages.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from pymanopt.optimizers.optimizer import Optimizer

from .._arrays import Array
from ..cost.total import Cost, Smoothing
from ..curve.path import Path
from ..problem.descent import Descent, Goal, minimise, stages
from ..problem.discretisation import Discretisation
from ..problem.objective import Objective
from .budget import Budget
from .first_stage import Start, within_reach
from .knots import MOST_REFINEMENTS, KnotPlan
from .progress import Progress
from .thinning import LARGE_POINT, worth_thinning

#: A scale that had to be lowered still gives the same curve, to 1e-4, if it spans this many.
NEARLY_GEODESIC = 2.0
#: The tolerance of the stages on the way to heavy smoothing. It is tight because the stiffer a
#: curve is, the shorter the steps are in which it can make up for an earlier stage.
_ON_THE_WAY = 1e-9
#: From this many measurements on, a fit with jerk or velocities may stop this part of its own
#: standard deviation short of the optimum.
_MANY, _OF_THE_BAND = 5000, 0.02
#: That of the last stage, for many rows or many numbers.
_LOOSEST = 1e-10
#: That of a short fit in flat space, where each step gains many digits.
_QUADRATIC = 1e-18


@dataclass(frozen=True)
class Solution:
    """An optimal curve.

    Attributes:
        solved: The smoothing solved for, which is less than that asked for if that is out of reach.
        smoothing: The one asked for, unless that would not give this curve; then `solved`.
        value: The cost at `solved`.
        residuals: The distance of each of the cost's rows from the curve.
        limited: Whether `smoothing` had to be lowered.
        too_coarse: Whether the knots leave a control point past a cut locus.
        freedom: The degrees of freedom for each axis, if they are known already.
    """

    discretisation: Discretisation
    path: Path
    solved: Smoothing
    smoothing: Smoothing
    value: float
    residuals: Array
    iterations: int
    converged: bool = True
    limited: bool = False
    too_coarse: bool = False
    freedom: float | None = None


def solve(
    start: Start,
    plan: KnotPlan,
    asked: Smoothing,
    optimizer: Optimizer | None,
    budget: Budget,
    progress: Progress,
) -> Solution:
    """Fit at any smoothing from interpolation to geodesic regression."""
    discretisation, free = start.discretisation, start.free
    cost, positions = discretisation.cost, discretisation.positions
    time_scale = within_reach(cost, asked)
    target = min(time_scale, discretisation.longest_time_scale)
    tolerance, iterations = full_tolerance(cost), 0
    for stage in stages(start.time_scale, target, positions.extent):
        if budget.is_spent and stage != target:
            continue
        smoothing = cost.at_time_scale(stage)
        for refinement in range(MOST_REFINEMENTS + 1):
            objective = Objective(discretisation, smoothing, free)
            descent = _descend(
                objective,
                free,
                tolerance if stage == target else _ON_THE_WAY,
                optimizer,
                budget,
                progress,
            )
            free, iterations = descent.free, iterations + descent.iterations
            expansion = discretisation.expand(free)
            path = Path(positions.geometry, discretisation.mesh, expansion.control)
            kinked = len(expansion.kinks()) > 0
            last = refinement == MOST_REFINEMENTS or budget.is_spent
            if last or not (kinked or _strained(path, plan)):
                break
            mesh = plan.shortened(discretisation, path.sides())
            if mesh is discretisation.mesh:
                break
            discretisation = discretisation.on(mesh)
            free = discretisation.free_points(path)
    limited = target < min(time_scale, NEARLY_GEODESIC * positions.extent)
    return Solution(
        discretisation,
        path,
        solved=smoothing,
        smoothing=smoothing if limited else asked,
        value=descent.cost,
        residuals=objective.residuals(free),
        iterations=iterations,
        converged=descent.converged and not kinked,
        limited=limited,
        too_coarse=start.wraps_round or kinked,
    )


def full_tolerance(cost: Cost) -> float:
    """Of the last stage: the part of the cost that may be left to gain."""
    positions = cost.positions
    is_long, is_curved = worth_thinning(positions), positions.geometry.curvature > 0
    if is_long and len(positions.points) > LARGE_POINT:
        return _LOOSEST
    if not (is_long or is_curved or cost.extra):
        return _QUADRATIC
    # Rounding hides less of the cost in a short recording, and its users expect more digits.
    tolerance = min(max(1e-15 * len(positions.times), 1e-14), _LOOSEST)
    count = sum(len(each.times) for each in cost.designs)
    if count >= _MANY and is_curved and (cost.rates or cost.penalty.continuity > 1):
        # These take every step at full price. The cost is about a variance for each measurement.
        return max(tolerance, _OF_THE_BAND**2 / count)
    return tolerance


def _descend(
    objective: Objective,
    start: Array,
    tolerance: float,
    optimizer: Optimizer | None,
    budget: Budget,
    progress: Progress,
) -> Descent:
    discretisation = objective.discretisation
    # The knots that were left out move a long curve by more than a thousandth of the noise.
    goal = Goal(tolerance, worth_thinning(discretisation.positions), budget.left(discretisation))
    descent = minimise(objective, start, goal, optimizer, partial(progress.show, "fitting"))
    if descent.cost == math.inf:
        raise ValueError(
            "extra_cost or its gradient is not finite at the first guess"
            if discretisation.cost.extra
            else "the curve overshoots so far that its cost overflows; smooth more, or give max_gap"
        )
    budget.spend(objective.evaluations, discretisation)
    return descent


def _strained(path: Path, plan: KnotPlan) -> bool:
    """Whether the descent has stretched a side of the polygon most of the way to a cut locus."""
    radius = path.geometry.injectivity_radius
    if plan.given is not None or radius == math.inf:
        return False
    # The lengths in a factor that has no cut locus say nothing about another's.
    shares = path.reaches() if path.geometry.spreads else path.sides() / radius
    return bool((path.mesh.per_segment(shares, np.maximum)[path.mesh.degrees > 1] > 0.75).any())
