"""A Pymanopt `Product` of many copies of one manifold, with every operation batched."""

import math
import operator
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from pymanopt.manifolds import Product
from pymanopt.manifolds.manifold import Manifold
from pymanopt.optimizers.optimizer import OptimizerResult

from .._arrays import Array, Points, blockwise
from ..geometry import Geometry
from .metric import HessianMetric


def _factorwise(action: Callable[[Any, Any], Any]) -> Callable[["Stacks", Any], "Stacks"]:
    def method(self: "Stacks", other: Any) -> "Stacks":
        others = other if isinstance(other, tuple | list) else [other] * len(self)
        return Stacks(action(mine, theirs) for mine, theirs in zip(self, others, strict=True))

    return method


class _InnerProduct(np.float64):
    """A number for which 0 / 0 is NaN with no warning.

    ConjugateGradient divides so at a zero gradient, and after the failed line search with which it
    often ends at the optimum. It then stops by itself; a Python float would make it raise.
    """

    def __truediv__(self, other: Any) -> Any:
        with np.errstate(invalid="ignore"):
            return super().__truediv__(other)


class Stacks(tuple):
    """One array for each factor of a product, with the arithmetic that optimizers need."""

    # NumPy's scalars then leave products with this type to the methods below.
    __array_ufunc__ = None
    __add__ = __radd__ = _factorwise(operator.add)
    __mul__ = __rmul__ = _factorwise(operator.mul)
    __sub__ = _factorwise(operator.sub)
    __truediv__ = _factorwise(operator.truediv)

    def __neg__(self) -> "Stacks":
        return self * -1.0


class Copies(Manifold):
    """`count` copies of a geometry's manifold.

    Points and tangent vectors are arrays `(count, *shape)`, or tuples of such arrays if the
    manifold is itself a product. A list with one entry for each copy is read too. Retraction is
    the copies' own exponential map, and transport is parallel in each.

    Args:
        geometry: Of one copy.
        count: The number of copies.
        metric: Takes the place of the sum of the copies' own metrics.
        centre: Encoded points, and the distance from them at which `random_point` draws. Without
            it each copy is drawn anywhere.
    """

    def __init__(
        self,
        geometry: Geometry,
        count: int,
        metric: HessianMetric | None = None,
        centre: tuple[Array, float] | None = None,
    ) -> None:
        self.geometry, self.count, self._metric, self._centre = geometry, count, metric, centre
        name = f"Product of {count} copies of the {geometry.manifold}"
        if metric is not None:
            name += ", in the metric of a preconditioner"
        Manifold.__init__(self, name, count * geometry.dim, point_layout=1)

    def pack(self, values: Points) -> Array:
        """A point or tangent vector as numbers `(numbers, count)`."""
        if isinstance(values, OptimizerResult):
            raise ValueError("expected a point, not an optimizer's whole result; give its .point")
        if self._lists_copies(values):
            values = tuple(zip(*values, strict=True))
        packed = self.geometry.pack(values, "the point")
        if packed.shape[1:] != (self.count,):
            raise ValueError(
                f"expected {self.count} free control points stacked along one axis, not leading "
                f"axes of shape {packed.shape[1:]}; see initial_point() and point(spline)"
            )
        return np.ascontiguousarray(packed)

    def _lists_copies(self, values: Points) -> bool:
        """Whether these are points of a product one by one, and not a stack for each factor."""
        base = self.geometry.manifold
        if not (isinstance(base, Product) and isinstance(values, tuple | list)):
            return False
        width = len(base.manifolds)
        if not values or not all(isinstance(v, tuple | list) and len(v) == width for v in values):
            return False
        try:
            single = self.geometry.pack(values[0]).ndim == 1
        except ValueError:
            return False
        if single and len(values) == width == self.count and isinstance(values, tuple):
            # With factors of one shape both readings fit. A tuple then holds stacks, as ours do.
            return len({np.shape(part) for part in values[0]}) > 1
        return single

    def raised(self, encoded: Array, gradient: Array) -> Array:
        """A gradient in this manifold's metric, from the encoded one in the copies' own."""
        return gradient if self._metric is None else self._metric.gradient(encoded, gradient)

    def _unpack(self, packed: Array) -> Points:
        values = self.geometry.unpack(packed.copy(order="F"))
        return Stacks(values) if isinstance(values, tuple) else values

    def encode_packed(self, packed: Array) -> Array:
        return blockwise(self.geometry.encode, packed)

    def encode(self, point: Points) -> Array:
        return self.encode_packed(self.pack(point))

    def decode(self, encoded: Array) -> Points:
        return self._unpack(blockwise(self.geometry.decode, encoded))

    def encode_tangent(self, encoded: Array, vector: Points) -> Array:
        return blockwise(self.geometry.encode_tangent, encoded, self.pack(vector))

    def decode_tangent(self, encoded: Array, vector: Array) -> Points:
        return self._unpack(blockwise(self.geometry.decode_tangent, encoded, vector))

    @property
    def typical_dist(self) -> float:
        if self._metric is not None:
            return self._metric.typical_dist
        radius = self.geometry.injectivity_radius
        return math.sqrt(self.count) * (radius if radius < math.inf else self.geometry.dim**0.5)

    def inner_product(
        self, point: Points, tangent_vector_a: Points, tangent_vector_b: Points
    ) -> np.float64:
        at = self.encode(point)
        u, v = (self.encode_tangent(at, each) for each in (tangent_vector_a, tangent_vector_b))
        if self._metric is not None:
            return _InnerProduct(self._metric.inner(at, u, v))
        return _InnerProduct(blockwise(self.geometry.inner, at, u, v).sum())

    def norm(self, point: Points, tangent_vector: Points) -> np.float64:
        norm = self._length(point, tangent_vector)
        return norm if self._metric is None else self._metric.shown(norm)

    def _length(self, point: Points, vector: Points) -> np.float64:
        return np.sqrt(np.abs(self.inner_product(point, vector, vector)))

    def exp(self, point: Points, tangent_vector: Points) -> Points:
        at = self.encode(point)
        if not np.isfinite(self.pack(tangent_vector)).all():
            # SteepestDescent divides by a zero gradient's norm.
            return self.decode(at)
        step = self.encode_tangent(at, tangent_vector)
        return self.decode(blockwise(self.geometry.exp, at, step))

    retraction = exp

    def log(self, point_a: Points, point_b: Points) -> Points:
        at = self.encode(point_a)
        return self.decode_tangent(at, blockwise(self.geometry.log, at, self.encode(point_b)))

    def dist(self, point_a: Points, point_b: Points) -> np.float64:
        if self._metric is not None:
            return self._length(point_a, self.log(point_a, point_b))
        distances = blockwise(self.geometry.distance, self.encode(point_a), self.encode(point_b))
        return np.sqrt(distances @ distances)

    def pair_mean(self, point_a: Points, point_b: Points) -> Points:
        return self.exp(point_a, 0.5 * self.log(point_a, point_b))

    def transport(self, point_a: Points, point_b: Points, tangent_vector_a: Points) -> Points:
        start, end = self.encode(point_a), self.encode(point_b)
        vector = self.encode_tangent(start, tangent_vector_a)
        return self.decode_tangent(end, blockwise(self.geometry.transport, start, end, vector))

    def to_tangent_space(self, point: Points, vector: Points) -> Points:
        at = self.encode(point)
        return self.decode_tangent(at, self.geometry.tangent(at, self.encode_tangent(at, vector)))

    def zero_vector(self, point: Points) -> Points:
        at = self.encode(point)
        return self.decode_tangent(at, np.zeros(at.shape))

    def euclidean_to_riemannian_gradient(self, point: Points, euclidean_gradient: Points) -> Points:
        at = self.encode(point)
        gradient = self.geometry.gradient(at, self.pack(euclidean_gradient))
        return self.decode_tangent(at, self.raised(at, gradient))

    def _by_stock(self, method: str, *arguments: Points) -> Points:
        """Call Pymanopt's own method on each copy. No optimizer's inner loop comes here."""
        columns = [self.pack(argument) for argument in arguments]
        call, geometry = getattr(self.geometry.manifold, method), self.geometry
        results = [
            geometry.pack(call(*(geometry.unpack(each[:, i]) for each in columns)))
            for i in range(self.count)
        ]
        return self._unpack(np.stack(results, axis=1))

    def random_point(self) -> Points:
        if self._centre is None:
            return self._by_stock("random_point")
        centre = self.decode(self._centre[0])
        return self.exp(centre, self._centre[1] * self.random_tangent_vector(centre))

    def random_tangent_vector(self, point: Points) -> Points:
        at = self.encode(point)
        # Pymanopt's own manifolds draw from the global state, and its users seed that.
        noise = np.random.standard_normal(at.shape)  # noqa: NPY002
        vector = self.decode_tangent(at, self.geometry.tangent(at, noise))
        return vector / (self._length(point, vector) or 1.0)

    def projection(self, point: Points, vector: Points) -> Points:
        return self._by_stock("projection", point, vector)

    def embedding(self, point: Points, tangent_vector: Points) -> Points:
        return self._by_stock("embedding", point, tangent_vector)

    def euclidean_to_riemannian_hessian(
        self,
        point: Points,
        euclidean_gradient: Points,
        euclidean_hessian: Points,
        tangent_vector: Points,
    ) -> Points:
        arguments = point, euclidean_gradient, euclidean_hessian, tangent_vector
        product = self._by_stock("euclidean_to_riemannian_hessian", *arguments)
        at = self.encode(point)
        return self.decode_tangent(at, self.raised(at, self.encode_tangent(at, product)))


class Power(Copies, Product):
    """The same as a Pymanopt `Product`, with a factor for each copy."""

    @cached_property
    def manifolds(self) -> tuple[Manifold, ...]:
        return (self.geometry.manifold,) * self.count

    def as_factor(self) -> Manifold:
        """The same manifold as one factor for a `Product` of your own, which refuses to nest."""
        factor = Copies(self.geometry, self.count, self._metric, self._centre)
        if isinstance(self.geometry.manifold, Product):
            layout = len(self.geometry.manifold.manifolds)
            Manifold.__init__(factor, str(factor), factor.dim, point_layout=layout)
        return factor


class EncodedPower(Power):
    """The same manifold, with points and vectors left as the geometry's `(size, count)` arrays."""

    def pack(self, values: Array) -> Array:
        return values

    def encode_packed(self, packed: Array) -> Array:
        return packed

    def decode(self, encoded: Array) -> Array:
        return encoded

    def encode_tangent(self, encoded: Array, vector: Array) -> Array:
        return vector

    decode_tangent = encode_tangent

    def random_point(self) -> Array:
        public = Power(self.geometry, self.count)
        return public.encode(public.random_point())
