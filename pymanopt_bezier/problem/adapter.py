"""An objective as a Pymanopt `Problem`."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pymanopt
from pymanopt.manifolds import Euclidean

from .._arrays import Array, Points, blockwise
from .objective import Objective
from .power import EncodedPower, Power

#: Pymanopt's `Problem` insists on a decorated cost, which a subclass that has its own never calls.
OVERRIDDEN_COST = pymanopt.function.numpy(Euclidean(1))(lambda point: math.nan)


@dataclass
class _Visit:
    """What has been computed at one point: the objective, its gradient, and that of `cost`."""

    packed: Array
    free: Array
    value: float | None = None
    plain: Array | None = None
    gradient: Array | None = None


class CurveProblem(pymanopt.Problem):
    """Converts between a product manifold's points and the objective's, and caches the last.

    Args:
        objective: The cost.
        manifold: The product of the free points.
        preconditioner: Of a point and a tangent vector; by default the identity.

    Attributes:
        cost_scale: The objective is this many times `cost`.
        with_gradients: Whether each cost brings its gradient, which shares its forward sweep.
    """

    def __init__(
        self,
        objective: Objective,
        manifold: Power,
        preconditioner: Callable[[Points, Points], Points] | None = None,
    ) -> None:
        self._objective, self.cost_scale, self.with_gradients = objective, 1.0, True
        self._last: _Visit | None = None
        super().__init__(manifold, OVERRIDDEN_COST, preconditioner=preconditioner)

    def _visit(self, point: Points) -> _Visit:
        packed = self.manifold.pack(point)
        if self._last is None or not np.array_equal(packed, self._last.packed):
            # A caller may change a point in place, but never sees an encoded one.
            packed = packed if isinstance(self.manifold, EncodedPower) else packed.copy()
            self._last = _Visit(packed, self.manifold.encode_packed(packed))
        return self._last

    def _evaluate(self, point: Points) -> tuple[Array, float, Array]:
        """The free points, the objective, and its gradient in the factors' own metrics."""
        visit = self._visit(point)
        if visit.value is None or visit.plain is None:
            visit.value, visit.plain = self._objective(visit.free)
        return visit.free, visit.value, visit.plain

    def cost(self, point: Points) -> float:
        """The cost of the free control points; `inf` where it cannot be evaluated."""
        visit = self._visit(point)
        if visit.value is None:
            evaluate = self._objective
            visit.value, visit.plain = (
                evaluate(visit.free) if self.with_gradients else (evaluate.value(visit.free), None)
            )
        return np.float64(visit.value / self.cost_scale)

    def riemannian_gradient(self, point: Points) -> Points:
        """The closed-form gradient, by adjoint Jacobi fields, in the metric of `manifold`."""
        visit = self._visit(point)
        if visit.gradient is None:
            visit.gradient = self._raised(visit.free, self._evaluate(point)[2])
        return self.manifold.decode_tangent(visit.free, visit.gradient)

    def riemannian_hessian(self, point: Points, tangent_vector: Points) -> Points:
        """The Hessian times a tangent vector, good to about 1e-7 relatively."""
        free = self._visit(point).free
        product = self._objective.hessian(free, self.manifold.encode_tangent(free, tangent_vector))
        return self.manifold.decode_tangent(free, self._raised(free, product))

    def _raised(self, free: Array, vector: Array) -> Array:
        """From a derivative of the objective to that of `cost`, in the manifold's metric."""
        return self.manifold.raised(free, vector / self.cost_scale)

    def _slope(self, point: Points, tangent_vector: Points) -> float:
        """The derivative of `cost` along a vector, which needs no metric."""
        free, _, gradient = self._evaluate(point)
        vector = self.manifold.encode_tangent(free, tangent_vector)
        slopes = blockwise(self._objective.geometry.inner, free, gradient, vector)
        return float(slopes.sum()) / self.cost_scale
