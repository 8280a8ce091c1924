"""A limit on the work of a descent. It counts evaluations, so results never depend on a clock."""

import math

from ..cost.total import Cost
from ..problem.discretisation import Discretisation

#: An evaluation's fixed cost, in segments.
_OVERHEAD = 250
#: So many measurements cost as much as a segment does.
_ROWS = 6
#: Segments for each row: forty evaluations with a knot at each. A clean fit takes three to ten.
_EVALUATIONS = 46
#: Work that is allowed however few the rows: about a second on rotations.
_ALLOWANCE = 150_000
#: Segments of larger points count more, as their size to the power 1.5, which is roughly what
#: their geodesics cost, but at most so many times.
_DEAREST = 7.5
#: A curve that does not loop is slow only for a good reason, such as heavy smoothing.
_PATIENCE = 10


class Budget:
    """Work is counted in segments, for each of which the cost and its gradient are evaluated."""

    def __init__(self, work: float = math.inf, price: float = 1.0) -> None:
        self._left, self._price = work, price

    @classmethod
    def for_rows(cls, cost: Cost, loops: bool) -> "Budget":
        size, count = len(cost.positions.points), sum(len(each.times) for each in cost.designs)
        price = min(max(size / 4, 1) ** 1.5, _DEAREST)
        if loops:
            return cls(_ALLOWANCE + price * _EVALUATIONS * count, price)
        return cls(price * (_ALLOWANCE + _PATIENCE * _EVALUATIONS * count), price)

    def _per_evaluation(self, discretisation: Discretisation) -> float:
        rows = sum(len(each.times) for each in discretisation.cost.designs)
        # De Casteljau's work goes as the square of the degree.
        weight = (discretisation.cost.penalty.degree / 3) ** 2
        return weight * (self._price * (discretisation.mesh.count + rows / _ROWS) + _OVERHEAD)

    def left(self, discretisation: Discretisation) -> float:
        """The evaluations that can still be paid for."""
        return self._left / self._per_evaluation(discretisation)

    def spend(self, evaluations: int, discretisation: Discretisation) -> None:
        self._left -= evaluations * self._per_evaluation(discretisation)

    @property
    def is_spent(self) -> bool:
        return self._left <= 0
