"""The descent: Pymanopt's optimizers on one objective, to a tolerance that has no unit.

They run in the metric of the preconditioner, scaled so that the gradient at the start of a run has
the norm 1. A step of length 1 is then Newton's, and `min_gradient_norm` is the part of the way to
the optimum that may be left.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymanopt.optimizers import ConjugateGradient, SteepestDescent, TrustRegions
from pymanopt.optimizers.optimizer import Optimizer

from .._arrays import Array, blockwise
from ..geometry.admission import resolution
from .adapter import CurveProblem
from .line_search import SecantLineSearcher, WholeStep
from .metric import HessianMetric
from .objective import Objective
from .power import EncodedPower
from .preconditioner import Preconditioner

#: The most steps: of conjugate gradients as the preconditioner starts out, of the same with
#: curvature in it, and of trust regions.
_MOST_STEPS = 15, 300, 100
#: The most Hessian products in one step of trust regions. Each takes two evaluations.
_MOST_INNER = 50
#: A caller's optimizer stops by its own rules, and counts as converged within this tolerance.
_CALLERS_TOLERANCE = 1e-8
#: A cost that has fallen to this part of the first has left under 1e-7 of the way to go.
_NOTHING = 1e-14
#: A step is the last if it leaves at most these parts: of the way, of the noise level at any
#: control point, and of a radius of curvature in the mean.
_MOST_MISMATCH, _LEFT_OF_NOISE, _LEFT_OF_RADIUS = 0.05, 1e-3, 1e-5
_QUIET: dict[str, Any] = {"verbosity": 0, "max_time": math.inf, "min_step_size": 1e-300}


@dataclass(frozen=True)
class Goal:
    """When to stop.

    Attributes:
        tolerance: On ⟨g, Pg⟩ / F, which is about twice the part of the cost still to be gained.
        within_noise: Whether it is also enough to be within a thousandth of the noise level.
        most_evaluations: The limit on work.
    """

    tolerance: float
    within_noise: bool = False
    most_evaluations: float = math.inf

    @property
    def is_rough(self) -> bool:
        return self.tolerance > _CALLERS_TOLERANCE


@dataclass(frozen=True)
class Descent:
    """Where a descent ended.

    Attributes:
        iterations: The steps that Pymanopt's optimizers took.
    """

    free: Array
    cost: float
    iterations: int
    converged: bool


def stages(first: float, last: float, extent: float) -> list[float]:
    """Time scales from the first up to the last, each close enough to start the next.

    The cost is not convex, and a jump straight to heavy smoothing can end in a curve that winds
    round the manifold. So they double; beyond the extent of the rows the curve hardly changes, and
    they quadruple.
    """
    found = [first]
    while found[-1] < last:
        following = found[-1] * (2 if found[-1] < extent else 4)
        found.append(following if following < 0.999 * last else last)
    return found


def minimise(
    objective: Objective,
    start: Array,
    goal: Goal,
    optimizer: Optimizer | None = None,
    progress: Callable[[float], None] | None = None,
) -> Descent:
    """Descend to the goal, or as far as rounding and the limit on work allow.

    A start that meets the goal takes no step, and one whose cost is `inf` is returned as it is.
    """
    problem = _Normalised(objective, start, goal, progress)
    with np.errstate(divide="ignore", invalid="ignore"):
        converged = problem.value < math.inf and (
            problem.excess() <= 1
            or (problem.descend() if optimizer is None else problem.descend_by(optimizer))
        )
    return Descent(problem.point, problem.value, problem.steps, converged)


class _Normalised(CurveProblem):
    """The problem that the optimizers see, and the point that they have reached.

    Attributes:
        value: The objective there.
        decrement: ⟨g, Pg⟩ there, the squared Newton decrement. The cost is divided by it.
    """

    def __init__(
        self,
        objective: Objective,
        start: Array,
        goal: Goal,
        progress: Callable[[float], None] | None,
    ) -> None:
        self._goal, self._progress, self._geometry = goal, progress, objective.geometry
        self._inverse = Preconditioner(objective, reuse=True)
        self._metric = HessianMetric(objective.geometry, self._inverse)
        super().__init__(objective, EncodedPower(objective.geometry, start.shape[1], self._metric))
        self.steps = 0
        self._move_to(start)
        self._first = self.value

    def _move_to(self, point: Array) -> None:
        self.point, self.value = point, self._evaluate(point)[1]
        if self.value < math.inf:
            self._newton = self.riemannian_gradient(point)
            self.decrement = self._slope(point, self._newton) * self.cost_scale
            if 0 < self.decrement < math.inf:
                # With both scaled alike, the gradient stays Newton's step.
                self.cost_scale = self._metric.scale = self.decrement

    def _square_turn(self) -> float:
        """The mean square of Newton's step, in radii of curvature."""
        geometry = self._geometry
        if geometry.curvature == 0 or self.point.size == 0:
            return 0.0
        if len(geometry.by_factor()) == 1:
            squares = blockwise(geometry.inner, self.point, self._newton, self._newton)
            return geometry.curvature * float(squares.mean())
        end = blockwise(geometry.exp, self.point, self._newton)
        moves = blockwise(geometry.curved_distance, self.point, end)
        return geometry.curvature * float(np.mean(moves**2))

    def excess(self) -> float:
        """By what factor the decrement must still fall to meet the tolerance."""
        tolerance, size = self._goal.tolerance, abs(self.value)
        if self.decrement <= tolerance * size:
            # In a product, large numbers in a flat factor can hide a curved one's part of the cost.
            is_hidden = len(self._geometry.by_factor()) > 1 or not self._goal.is_rough
            return self._square_turn() / tolerance if is_hidden else 0.0
        if max(self.decrement, size) <= self._objective.floor:
            # On data that lie on a geodesic the cost is all rounding, and so is the next step.
            longest = self._geometry.inner(self.point, self._newton, self._newton).max()
            if longest <= resolution(self._geometry, self.point) ** 2:
                return 0.0
        return self.decrement / max(tolerance * size, 1e-30 * self.decrement)

    def _excess_after_step(self) -> float:
        """The same for what Newton's step would leave, beside the noise; `inf` if not known."""
        objective, mismatch = self._objective, self._inverse.mismatch
        if self._goal.is_rough and mismatch < math.inf:
            # That goal is on the mean, so the briskest segment alone does not count.
            return max(objective.turning**2, _MOST_MISMATCH) ** 2 * self.excess()
        pull = objective.smoothing.fidelity * objective.discretisation.positions.total_weight
        if not (self._goal.within_noise and mismatch <= _MOST_MISMATCH and 0 < pull < math.inf):
            return math.inf
        # The variance of greatest likelihood, for a row of the mean weight along one axis.
        variance = 2 * self.value / pull / self._geometry.dim
        if not variance > 0:
            return math.inf
        # A join carries a slight step before a gap far into it.
        expansion = objective.discretisation.expand(self.point)
        longest = expansion.longest_move(self._geometry, self._newton)
        beside_noise = longest**2 / variance / _LEFT_OF_NOISE**2
        return mismatch**2 * max(beside_noise, self._square_turn() / _LEFT_OF_RADIUS**2)

    def _is_within(self, tolerance: float) -> bool:
        """Whether what is left to gain is within the tolerance, or lost in rounding."""
        objective, size = self._objective, abs(self.value)
        # A curve that can cost nothing never gets within a part of its own cost.
        is_nothing = 0 <= self.value <= _NOTHING * self._first + 100 * objective.floor
        return self.decrement <= tolerance * size + objective.slack(size) or (
            is_nothing and objective.discretisation.cost.extra is None
        )

    def _run(self, optimizer: Optimizer) -> tuple[Array, bool]:
        """The optimizer's last point, and whether it stopped because it found no step."""
        options: dict[str, Any] = {}
        if isinstance(optimizer, TrustRegions):
            options = {"mininner": 0, "maxinner": _MOST_INNER, "Delta0": 2.0, "Delta_bar": 2e3}
        result = optimizer.run(self, initial_point=self.point, **options)
        is_stuck = bool(result.step_size == 0)
        # ConjugateGradient also counts the pass in which it stops.
        self.steps += result.iterations - isinstance(optimizer, ConjugateGradient) - is_stuck
        return result.point, is_stuck or np.array_equal(result.point, self.point)

    def descend_by(self, optimizer: Optimizer) -> bool:
        """Run a caller's optimizer, and say whether it converged."""
        self._metric.resolution = self._least_norm()
        self._move_to(self._run(optimizer)[0])
        return self._is_within(_CALLERS_TOLERANCE)

    def descend(self) -> bool:
        """Run ever stronger optimizers, and say whether they converged."""
        for attempt, most in enumerate(_MOST_STEPS):
            if attempt == 1 and self._inverse.include_curvature():
                self._visit(self.point).gradient = None
                self._move_to(self.point)
            limit, is_stuck = self.steps + most, False
            while (excess := self.excess()) > 1:
                after_step = self._excess_after_step()
                if after_step <= 1 and self._take_last_step():
                    return True
                if is_stuck or self.steps >= limit or self._evaluations_left() <= 0:
                    break
                # The margin spares a second run, since the cost and the goal fall a little too.
                norm = 0.9 / math.sqrt(min(excess, after_step if after_step > 1 else math.inf))
                make = self._trust_regions if attempt == 2 else self._conjugate_gradients
                point, is_stuck = self._run(make(norm, limit - self.steps))
                self._move_to(point)
            if excess <= 1 or self._is_within(self._goal.tolerance):
                return True
            if self._evaluations_left() <= 0:
                break
        return False

    def _evaluations_left(self) -> float:
        return self._goal.most_evaluations - self._objective.evaluations

    def _take_last_step(self) -> bool:
        """Newton's step, if the cost falls as foreseen. No gradient is needed at its end."""
        self.with_gradients = False
        searcher = WholeStep((1 - 2 * _MOST_MISMATCH) / 2, self._slack)
        point, is_stuck = self._run(SteepestDescent(searcher, max_iterations=1, **_QUIET))
        if not is_stuck:
            self.point, self.value = point, float(self.cost(point)) * self.cost_scale
        self.with_gradients = True
        return not is_stuck

    def _conjugate_gradients(self, norm: float, steps: int) -> Optimizer:
        return ConjugateGradient(
            "PolakRibiere",
            orth_value=0.2,
            line_searcher=SecantLineSearcher(self._slope, self._slack, self._may_go_on),
            min_gradient_norm=norm,
            max_iterations=steps + 1,
            **_QUIET,
        )

    def _trust_regions(self, norm: float, steps: int) -> Optimizer:
        norm = max(norm, self._least_norm())
        steps = math.ceil(min(steps, self._evaluations_left() / (2 * _MOST_INNER)))
        return TrustRegions(min_gradient_norm=norm, max_iterations=steps, **_QUIET)

    def _least_norm(self) -> float:
        """Of a gradient that an optimizer can follow by comparing costs."""
        return math.sqrt(self._objective.resolution(self.value) / self.cost_scale)

    def _slack(self, cost: float) -> float:
        return self._objective.slack(cost * self.cost_scale) / self.cost_scale

    def _may_go_on(self, cost: float, slope: float) -> bool:
        if self._progress is not None and cost and slope < 0:
            self._progress(math.log(-slope / abs(cost)) / math.log(self._goal.tolerance))
        return self._evaluations_left() > 0
