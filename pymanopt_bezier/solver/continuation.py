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
from ..curve import Mesh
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
#: The quick rule errs by the square of a segment's turn over 100, in parts of its bend. At the
#: first of these that is under a thousandth of the noise level; beyond the second, it is unknown.
_SLIGHT_TURN, _MOST_TURN = 0.15, 0.6
_QUICK_EVALUATIONS = 8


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
    of_the_band: float = 0.0,
) -> Solution:
    """Fit at any smoothing from interpolation to geodesic regression.

    It may stop `of_the_band` standard deviations short of the optimum, in the root mean square.
    """
    own, free = start.discretisation, start.free
    cost, positions, first = own.cost, own.positions, own.mesh
    time_scale = within_reach(cost, asked)
    target = min(time_scale, own.longest_time_scale)
    tolerance = max(full_tolerance(cost), _rough_tolerance(own, asked, of_the_band))
    on_the_way, highest = max(_ON_THE_WAY, tolerance), first.distinct_degrees[-1]
    scales, degree = stages(start.time_scale, target, positions.extent), highest
    if positions.geometry.curvature and not (cost.extra or optimizer):
        # Control points beyond the penalty's own gain little, and cost much. They come last.
        degree = min(highest, cost.penalty.degree)
    steps = [(each, degree) for each in scales] + [(target, highest)] * (degree < highest)
    straight = 0.0 if optimizer else _straight(own, asked, of_the_band, len(steps) == 1)
    iterations = 0
    for number, (stage, degree) in enumerate(steps, 1):
        is_last = number == len(steps)
        if budget.is_spent and not is_last:
            continue
        degrees = np.minimum(first.degrees[first.locate(own.mesh.knots[:-1])[0]], degree)
        if not np.array_equal(degrees, own.mesh.degrees):
            path, own = own.path(free), own.on(Mesh(own.mesh.knots, degrees))
            free = path.subdivided(own.mesh).control.take(own.constraints.free, axis=1)
        smoothing, goal = cost.at_time_scale(stage), tolerance if is_last else on_the_way
        for refinement in range(MOST_REFINEMENTS + 1):
            # The quick rule's gradient is not exact, so what it cannot finish is left to the other.
            for turn in dict.fromkeys([straight, 0.0]):
                objective = Objective(own, smoothing, free, turn)
                descent = _descend(objective, free, goal, turn > 0, optimizer, budget, progress)
                free, iterations = descent.free, iterations + descent.iterations
                if descent.converged:
                    break
            expansion = own.expand(free)
            path = Path(positions.geometry, own.mesh, expansion.control)
            kinked = len(expansion.kinks()) > 0
            last = refinement == MOST_REFINEMENTS or budget.is_spent
            if last or not (kinked or _strained(path, plan)):
                break
            mesh = plan.shortened(own, path.sides())
            if mesh is own.mesh:
                break
            own = own.on(mesh)
            free = own.free_points(path)
    limited = target < min(time_scale, NEARLY_GEODESIC * positions.extent)
    return Solution(
        own,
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


def _rough_tolerance(own: Discretisation, asked: Smoothing, of_the_band: float) -> float:
    """The cost is about a variance for each measurement.

    The decrement is twice the step's square in standard deviations, for each degree of freedom.
    """
    rows = sum(len(each.times) for each in own.cost.designs)
    freedom = min(own.positions.span / (3 * own.usual_time_scale(asked) + 1e-300), rows)
    return 2 * of_the_band**2 * max(freedom, 2) / rows


def _straight(own: Discretisation, asked: Smoothing, of_the_band: float, is_close: bool) -> float:
    """The turn up to which the quick rule errs by far less than the descent may leave."""
    positions, geometry = own.positions, own.geometry
    if not (geometry.symmetric and geometry.curvature):
        return 0.0
    is_long = worth_thinning(positions) and positions.interval < asked.time_scale
    is_plain = is_close and len(own.cost.observations) == 1 and not own.boundary.closed
    return max(min(3 * math.sqrt(of_the_band), _MOST_TURN), _SLIGHT_TURN * (is_long and is_plain))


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
    is_quick: bool,
    optimizer: Optimizer | None,
    budget: Budget,
    progress: Progress,
) -> Descent:
    discretisation = objective.discretisation
    # The knots that were left out move a long curve by more than a thousandth of the noise.
    most = min(budget.left(discretisation), _QUICK_EVALUATIONS if is_quick else math.inf)
    goal = Goal(tolerance, worth_thinning(discretisation.positions), most)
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
