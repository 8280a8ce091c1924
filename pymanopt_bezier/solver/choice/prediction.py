"""How well the flat curve through all the other rows predicts each row."""

from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import Array, dot, quantile
from ...cost.penalty import Penalty
from ...cost.total import Cost
from ...flat.banded import SelectedInverse
from ...problem.boundary import Boundary
from ..knots import KnotPlan
from ..thinning import FEW_ROWS
from .spectrum import spread_rows

#: A row pulls no harder than at a time scale of this part of its shortest interval. The curve then
#: passes through it to 1e-5, which still leaves digits for what it would do without the row.
_TIGHTEST = 1 / 20
#: The rows that are scored. More would not tell two models apart by 1%.
_MOST_ROWS = 4000


@dataclass(frozen=True)
class Prediction:
    """For each scored row.

    Attributes:
        rows: Its index among the positions.
        errors: The row less its prediction, in flat coordinates, `(count, rows)`.
        leverage: The part that the row has in the curve at its own time.
    """

    rows: Array
    errors: Array
    leverage: Array


def tightest(times: Array, penalty: Penalty) -> Array:
    """For each row, a product of fidelity and weight that stands in for infinity."""
    distinct, index = np.unique(times, return_inverse=True)
    intervals = np.pad(np.diff(distinct), 1, mode="edge")
    shortest = np.minimum(intervals[:-1], intervals[1:])[index]
    return penalty.fidelity(_TIGHTEST * shortest, shortest)


class Predictor:
    """Leaves each row out in turn, in closed form: the error is residual / (1 − leverage).

    Rows at the ends of a piece are not scored, since no curve is asked to go beyond its rows.

    Args:
        cost: Positions without pins, and the penalty.
        plan: Its ends are taken as free.
        finest: The least time scale that will be asked for; 0 to interpolate.
        widest: The largest.
        ends: Whether to score those rows after all.
    """

    def __init__(
        self, cost: Cost, plan: KnotPlan, finest: float, widest: float, ends: bool = False
    ) -> None:
        positions, plan = cost.positions, replace(plan, boundary=Boundary())
        times = positions.times
        self._cost, self._targets = cost, cost.targets()
        self._flat = plan.discretise(cost, finest, len(times) >= FEW_ROWS, widest).flat
        self._tightest = tightest(times, cost.penalty)
        inner = np.flatnonzero(~np.isin(times, [times[0], *plan.breaks.ravel(), times[-1]]))
        inner = np.arange(len(times)) if ends else inner
        self.rows = inner[spread_rows(len(inner), _MOST_ROWS)]
        # An accurate row has no more say than a usual one, and a poor one less, as 1 / σ.
        self._say = np.sqrt(np.minimum(positions.weights / quantile(positions.weights, 0.5), 1))

    def __call__(self, time_scale: float) -> Prediction:
        observed, weights = self._flat.observed, self._tightest
        if time_scale:
            weights = np.minimum(self._cost.fidelity(time_scale) * observed.weights, weights)
        inverse = SelectedInverse(self._flat.penalty.band + observed.band_with(weights))
        unknowns = inverse.solve(observed.right_side(self._targets, weights))
        residuals = self._targets[:, self.rows] - (observed.by_unknown()[self.rows] @ unknowns.T).T
        leverage = weights[self.rows] * inverse.quadratic_form(*observed.windows(self.rows))
        leverage = np.minimum(leverage, 1 - 1e-12)
        return Prediction(self.rows, residuals / (1 - leverage), leverage)

    def distances(self, time_scale: float) -> Array:
        """Of the scored rows from their predictions, each times its say."""
        errors = self(time_scale).errors
        return self._say[self.rows] * np.sqrt(dot(errors, errors))
