"""An objective as a Pymanopt `Problem`."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pymanopt
from pymanopt.manifolds import Euclidean

from .._arrays import Array, Points
from .objective import Objective
from .power import EncodedPower, Power

#: Pymanopt's `Problem` insists on a decorated cost, which a subclass that has its own never calls.
OVERRIDDEN_COST = pymanopt.function.numpy(Euclidean(1))(lambda point: math.nan)


@dataclass
class _Visit:
    """What has been computed at one point."""

    packed: Array
    free: Array
    result: tuple[float, Array] | None = None


class CurveProblem(pymanopt.Problem):
    """Converts between a product manifold's points and the objective's, and caches the last.

    Args:
        objective: The cost.
        manifold: The product of the free points.
        preconditioner: Of encoded free points and a vector at them.
    """

    def __init__(
        self,
        objective: Objective,
        manifold: Power,
        preconditioner: Callable[[Array, Array], Array],
    ) -> None:
        self._objective, self._precondition = objective, preconditioner
        self._last: _Visit | None = None
        super().__init__(manifold, OVERRIDDEN_COST, preconditioner=self._apply_preconditioner)

    @property
    def cost_scale(self) -> float:
        """The objective is this many times `cost`."""
        return 1.0

    def _visit(self, point: Points) -> _Visit:
        packed = self.manifold.pack(point)
        if self._last is None or not np.array_equal(packed, self._last.packed):
            # A caller may change a point in place, but never sees an encoded one.
            packed = packed if isinstance(self.manifold, EncodedPower) else packed.copy()
            self._last = _Visit(packed, self.manifold.encode_packed(packed))
        return self._last

    def _evaluate(self, point: Points) -> tuple[Array, float, Array]:
        visit = self._visit(point)
        if visit.result is None:
            visit.result = self._objective(visit.free)
        return visit.free, *visit.result

    def cost(self, point: Points) -> float:
        """The cost of the free control points; `inf` where it cannot be evaluated."""
        return np.float64(self._evaluate(point)[1] / self.cost_scale)

    def riemannian_gradient(self, point: Points) -> Points:
        """The closed-form gradient, by adjoint Jacobi fields. It shares its sweep with `cost`."""
        free, _, gradient = self._evaluate(point)
        return self._as_gradient(free, gradient)

    def riemannian_hessian(self, point: Points, tangent_vector: Points) -> Points:
        """The Hessian times a tangent vector, good to about 1e-7 relatively."""
        free = self._visit(point).free
        product = self._objective.hessian(free, self.manifold.encode_tangent(free, tangent_vector))
        return self._as_gradient(free, product)

    def _as_gradient(self, free: Array, vector: Array) -> Points:
        """From a derivative of the objective to that of `cost`, in the manifold's metric."""
        if self.cost_scale != 1:
            vector = vector / self.cost_scale
        return self.manifold.decode_tangent(free, self.manifold.raised(free, vector))

    def _apply_preconditioner(self, point: Points, tangent_vector: Points) -> Points:
        free = self._visit(point).free
        result = self._precondition(free, self.manifold.encode_tangent(free, tangent_vector))
        return self.manifold.decode_tangent(free, result)
