"""Line searchers for Pymanopt's optimizers."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from pymanopt.manifolds.manifold import Manifold

from .._arrays import Points

CostFunction = Callable[[Points], float]


class ArmijoLineSearcher:
    """Bergmann and Gousenbourger's step: backtrack along a geodesic until the cost falls enough.

    The step is `initial_step_size · contraction_factor^m` times the direction, for the least
    m ≥ 0 at which the cost has fallen by `sufficient_decrease` times what the slope promises.
    Unlike Pymanopt's searchers it tries the whole direction first, which suits a preconditioned
    one, and it never takes NaN for a decrease.
    """

    def __init__(
        self,
        contraction_factor: float = 0.5,
        sufficient_decrease: float = 1e-4,
        initial_step_size: float = 1.0,
    ) -> None:
        for name, value, limit in (
            ("contraction_factor", contraction_factor, 1),
            ("sufficient_decrease", sufficient_decrease, 1),
            ("initial_step_size", initial_step_size, math.inf),
        ):
            if not 0 < value < limit:
                raise ValueError(f"{name} must lie strictly between 0 and {limit}, not {value}")
        self.contraction_factor = contraction_factor
        self.sufficient_decrease = sufficient_decrease
        self.initial_step_size = initial_step_size

    def search(
        self,
        objective: CostFunction,
        manifold: Manifold,
        x: Points,
        d: Points,
        f0: float,
        df0: float,
    ) -> tuple[float, Points]:
        """Return the length of the step and the new point, or `(0, x)` if no step helps.

        `d` is the direction at `x`, `f0` the cost there, and `df0` its slope along `d`.
        """
        step = self.initial_step_size
        # Stop once the promised decrease is lost in the rounding of the cost.
        while -math.inf < df0 < 0 and f0 + step * df0 < f0:
            trial = manifold.exp(x, step * d)
            if objective(trial) <= f0 + self.sufficient_decrease * step * df0:
                return step * float(manifold.norm(x, d)), trial
            step *= self.contraction_factor
        return 0.0, x


@dataclass(frozen=True)
class WholeStep:
    """Takes the whole direction if the cost falls by this share of its slope, and else no step.

    Attributes:
        slack: From a cost to the error that rounding may put into it.
    """

    share: float
    slack: Callable[[float], float]

    def __deepcopy__(self, memo: object) -> Self:
        # Optimizers copy their searcher, which must not copy the problem with it.
        return self

    def search(
        self,
        objective: CostFunction,
        manifold: Manifold,
        x: Points,
        d: Points,
        f0: float,
        df0: float,
    ) -> tuple[float, Points]:
        """As `ArmijoLineSearcher.search`, for a direction whose slope is −‖d‖²."""
        trial = manifold.exp(x, d)
        if objective(trial) <= f0 + self.share * df0 + self.slack(f0):
            return math.sqrt(-df0), trial
        return 0.0, x


class SecantLineSearcher:
    """Tries the whole direction, and corrects the step by the slope found there.

    The gradient comes with each cost at no charge. Slopes stay accurate after differences of
    the cost have sunk into its rounding, so this converges further than Armijo's rule.

    Args:
        slope: The derivative of the cost at a point, along a vector.
        slack: From a cost to the error that rounding may put into it.
        may_go_on: Told the cost and the slope before each search, it may forbid that search.
    """

    _TRIALS, _CORRECTIONS = 25, 3
    #: The searches without a gain after which rounding is taken to have had the last word.
    _PATIENCE = 2

    def __init__(
        self,
        slope: Callable[[Points, Points], float],
        slack: Callable[[float], float],
        may_go_on: Callable[[float, float], bool],
    ) -> None:
        self._slope, self._slack, self._may_go_on = slope, slack, may_go_on
        self._least, self._idle = math.inf, 0

    def __deepcopy__(self, memo: object) -> "SecantLineSearcher":
        return SecantLineSearcher(self._slope, self._slack, self._may_go_on)

    def search(
        self,
        objective: CostFunction,
        manifold: Manifold,
        x: Points,
        d: Points,
        f0: float,
        df0: float,
    ) -> tuple[float, Points]:
        """As `WholeStep.search`."""
        self._idle += 1
        if -df0 < self._least / 2:
            self._least, self._idle = -df0, 0
        is_rounding = self._idle >= self._PATIENCE and -df0 <= self._slack(f0)
        if is_rounding or not (df0 < 0 and self._may_go_on(f0, df0)):
            return 0.0, x
        step, low, high, best, best_step = 1.0, 0.0, math.inf, x, 0.0
        # The part of the first slope that is left at `low`, and that may be left at the end.
        left_low, allowed, corrections = 1.0, 0.25, 0
        for _ in range(self._TRIALS):
            trial = manifold.exp(x, step * d)
            rise = objective(trial) - f0
            if rise <= 1e-4 * step * df0 + self._slack(f0):
                best, best_step = trial, step
                if corrections == self._CORRECTIONS or -df0 <= self._slack(0.0):
                    break
                left = self._slope(trial, manifold.transport(x, trial, d)) / df0
                if abs(left) <= allowed:
                    break
                guess = low + (step - low) * left_low / max(left_low - left, left_low / 4)
                low, left_low, high = (step, left, high) if left > 0 else (low, left_low, step)
                step = guess if low < guess < high else (low + high) / 2
                corrections += 1
            elif best_step:
                break
            else:
                # The minimum of the parabola through the two costs and the first slope.
                high = step
                step *= min(max(-step * df0 / (2 * (rise - step * df0)), 0.01), 0.5)
            # Where the preconditioner is poor, conjugate directions need accurate steps.
            allowed = 0.03
        return best_step * math.sqrt(-df0), best
