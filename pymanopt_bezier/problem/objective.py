"""The cost of the free control points, with its gradient and Hessian."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._arrays import Array, blockwise
from ..cost.quadrature import GridEnergy
from ..cost.term import SegmentTerm, Term
from ..cost.total import Smoothing
from ..cost.user import UserTerm
from .discretisation import Discretisation

# A central difference of the gradient over this part of a radius of curvature balances
# truncation against the gradient's rounding, at about 1e-8.
_HESSIAN_STEP = 1e-4


class Objective:
    """A discretised cost at one smoothing, as a function of encoded free points.

    Args:
        discretisation: The cost and the unknowns.
        smoothing: It sets the factor on the observations.
        start: Free points near the optimum. Segments that are long there get more nodes.
        straight: The turn up to which segments count by the penalty's quick rule.

    Attributes:
        turning: `Discretisation.turning` at the start.
        most_turning: The same for the briskest part, or for a whole segment if that is more.
        penalty: Its terms.
        is_sampled: Whether the penalty is summed on a grid of its own, unlike the flat one.
        floor: The cost that rounding alone gives a geodesic.
        evaluations: How often it has been evaluated, or work of that size done for it.
    """

    def __init__(
        self,
        discretisation: Discretisation,
        smoothing: Smoothing,
        start: Array,
        straight: float = 0.0,
    ) -> None:
        self.discretisation, self.smoothing = discretisation, smoothing
        self.geometry = geometry = discretisation.geometry
        cost, mesh, points = (
            discretisation.cost,
            discretisation.mesh,
            discretisation.positions.points,
        )
        sides = discretisation.path(start).sides()
        self.turning = discretisation.turning(sides, smoothing)
        turns = math.sqrt(geometry.curvature) * mesh.per_segment(sides)
        reach = min(smoothing.time_scale, discretisation.positions.extent)
        self.most_turning = float((turns * np.maximum(reach / mesh.lengths, 1)).max())
        self._turns = turns
        penalty, self._roughness = cost.penalty.roughly(straight).terms(mesh, turns, len(points))
        self.penalty, self._terms = penalty, list[Term](penalty)
        self.is_sampled = any(isinstance(term, GridEnergy) for term in penalty)
        self._squares, self._swept = np.zeros(points.shape[1]), start[:, :0]
        self._terms += cost.positions.terms(mesh, smoothing.fidelity, self._squares)
        for observations in cost.observations[1:]:
            self._terms += observations.terms(mesh, smoothing.fidelity)
        if cost.extra is not None:
            self._terms.append(UserTerm(mesh, cost.extra, len(points)))
        stiffness = sum(term.stiffness for term in self._terms)
        # A second difference holds four roundings in each dimension, and is squared.
        self.floor = 16 * geometry.dim * cost.positions.rounding**2 * stiffness
        self.evaluations, curvature = 0, geometry.curvature
        self._length = curvature**-0.5 if curvature else float(sides.mean()) or 1.0

    @cached_property
    def roughness(self) -> Sequence[SegmentTerm]:
        """The terms whose Gauss–Newton matrix stands for the penalty's. A quick rule has none."""
        own, size = self.discretisation, len(self.discretisation.positions.points)
        return self._roughness or own.cost.penalty.terms(own.mesh, self._turns, size)[1]

    def __call__(self, free: Array) -> tuple[float, Array]:
        """The cost and its Riemannian gradient. An invalid point costs `inf`."""
        return self._sweep(free, np.zeros((len(free), self.discretisation.mesh.slots)))

    def value(self, free: Array) -> float:
        """The cost alone, which takes no backward sweep."""
        return self._sweep(free, None)[0]

    def _sweep(self, free: Array, by_slot: Array | None) -> tuple[float, Array]:
        self.evaluations += 1
        gradient, self._swept = free[:, :0], free
        try:
            with np.errstate(all="ignore"):
                expansion = self.discretisation.expand(free)
                cost = sum(term(self.geometry, expansion.control, by_slot) for term in self._terms)
                if by_slot is not None:
                    gradient = self.geometry.tangent(free, expansion.pull(by_slot))
        except np.linalg.LinAlgError:
            cost = math.inf
        # The rules for high degrees have small negative weights, which only a broken curve shows.
        is_broken = cost < -self.floor and self.discretisation.cost.extra is None
        if math.isfinite(cost) and not is_broken and np.isfinite(gradient).all():
            return cost, gradient
        return math.inf, np.full(free.shape, np.nan)

    def residuals(self, free: Array) -> Array:
        """The distance of each row from the curve. The last evaluation may have left them."""
        positions = self.discretisation.positions
        if positions.matrices is None and np.array_equal(free, self._swept):
            return np.sqrt(self._squares)
        return positions.residuals(self.discretisation.path(free))

    def slack(self, cost: float) -> float:
        """The error that rounding may put into a cost."""
        return self.floor + 2 * math.sqrt(self.floor * abs(cost)) + 1e-14 * abs(cost)

    def resolution(self, cost: float) -> float:
        """The least gain that a comparison of costs still shows. The segments round apart."""
        return self.slack(cost) / math.sqrt(self.discretisation.mesh.count)

    def hessian(self, free: Array, vector: Array) -> Array:
        """The Hessian times a vector: a central difference of gradients, transported back."""
        geometry = self.geometry
        largest = self.discretisation.expand(free).longest_move(geometry, vector)
        if largest == 0:
            return np.zeros(free.shape)
        step, ends = _HESSIAN_STEP * self._length / largest, []
        for sign in (1, -1):
            moved = blockwise(geometry.exp, free, sign * step * vector)
            ends.append(blockwise(geometry.transport, moved, free, self(moved)[1]))
        return geometry.tangent(free, (ends[0] - ends[1]) / (2 * step))
