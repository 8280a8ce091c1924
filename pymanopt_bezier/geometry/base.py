"""What the rest of the library needs to know about a manifold."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
from pymanopt.manifolds.manifold import Manifold

from .._arrays import EPSILON, Array, Points, as_floats, blockwise, dot, scan
from .frames import BasisFrames, Frames, multiply
from .jacobi import Geodesic, Parameter, Station


def _as_complex(values: Any, name: str) -> Array:
    """Convert to complex128, with masked entries as NaN."""
    try:
        return np.ma.filled(np.ma.asanyarray(values).astype(complex, copy=False), np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be numbers in an array of one shape, but: {error}") from None


class Geometry(ABC):
    """Batched maps of a Pymanopt manifold, in its metric.

    Every method takes and returns arrays of shape `(size, *batch)`: a point's numbers are
    flattened along the first axis, and batch axes broadcast. `unpack` turns such an array into
    Pymanopt's shape `(*batch, *shape)` and `pack` turns it back. A geometry may compute with
    other numbers than Pymanopt's, such as quaternions, by overriding the four `encode` and
    `decode` methods. No method may change its arguments.

    Args:
        manifold: The Pymanopt manifold.
        shape: The shape of one of its points.
        arguments: Numbers or arrays that rebuild it as `type(manifold)(*arguments, **keywords)`,
            for saved curves.
        curvature: A bound on the absolute sectional curvature.
        injectivity_radius: The length up to which every geodesic is the shortest.
        unit: The distance that reports count as 1; √2 on rotations, so that they give radians.
        keywords: Numbers by name, for that same call.

    Attributes:
        symmetric: Whether the manifold is a symmetric space, whose Jacobi fields follow from
            `Geodesic.weigh`. If it is not, `Geodesic.at` must return a `Station` of its own.
        complete: Whether geodesics go on for ever. If they do not, no one `injectivity_radius`
            need hold: leave it out, and let `Geodesic.reach` and `Station.overshoots` say where
            each geodesic stops being shortest.
        opposite: What two points are, in an error message, if their `reach` is 1.
        dtype: `complex` if Pymanopt's points are. Each entry is then packed as two numbers, its
            real and its imaginary part.
    """

    symmetric: bool = True
    complete: bool = True
    opposite: str = "opposite each other (antipodes, or a half turn)"
    dtype: type = float
    keywords: Mapping[str, Any] = MappingProxyType({})

    def __init__(
        self,
        manifold: Manifold,
        *,
        shape: Sequence[int],
        arguments: Sequence[Any],
        curvature: float,
        injectivity_radius: float = math.inf,
        unit: float = 1.0,
        keywords: Mapping[str, Any] | None = None,
    ) -> None:
        self.manifold = manifold
        self.dim = int(manifold.dim)
        self.shape = tuple(int(length) for length in shape)
        self.arguments = list(arguments)
        self.curvature = curvature
        self.injectivity_radius = injectivity_radius
        self.unit = unit
        self.keywords = dict(keywords or {})

    @property
    def has_cut_locus(self) -> bool:
        """Whether two points may lack a single shortest geodesic between them."""
        return self.injectivity_radius < math.inf or not self.complete

    @property
    def spreads(self) -> bool:
        """Whether it, or a factor, is curved but has no cut locus, so that long sides are valid."""
        return self.curvature > 0 and self.injectivity_radius == math.inf

    @property
    def packed_size(self) -> int:
        """How many numbers `pack` makes of one point."""
        return math.prod(self.shape) * (2 if self.dtype is complex else 1)

    @abstractmethod
    def exp(self, point: Array, vector: Array) -> Array:
        """The exponential map. Its results stay on the manifold however often it is applied."""

    @abstractmethod
    def geodesic(self, start: Array, end: Array) -> Geodesic:
        """The shortest geodesics between pairs of points, which may coincide."""

    @abstractmethod
    def tangent(self, point: Array, vector: Array) -> Array:
        """Project any numbers onto the tangent space, leaving a tangent vector as it is."""

    @abstractmethod
    def project(self, packed: Array) -> tuple[Array, Array]:
        """Encode finite points `(numbers, N)` that may be off the manifold.

        Returns:
            The nearest points, encoded, and how far off each was, relative to its size. A point
            that cannot be mended has the defect `inf`, and any finite stand-in as its nearest.
        """

    def explain(self, point: Points) -> str:
        """Say why one point, in Pymanopt's shape, is off the manifold, and the likely cause."""
        return f"the point is not on the {self.manifold}"

    def lower(self, point: Array, vector: Array) -> Array:
        """Apply the metric: `inner(point, u, v)` is the dot product of `u` with `lower(v)`."""
        return vector

    def gradient(self, point: Array, packed_gradient: Array) -> Array:
        """The Riemannian gradient, from the derivatives by the numbers of Pymanopt's point."""
        return self.tangent(point, packed_gradient)

    def encode(self, packed: Array) -> Array:
        """From the numbers of Pymanopt's points to those that this geometry computes with."""
        return packed

    def decode(self, point: Array) -> Array:
        """The inverse of `encode`."""
        return point

    def encode_tangent(self, point: Array, packed: Array) -> Array:
        """Like `encode`, for Pymanopt's tangent vectors at encoded points."""
        return packed

    def decode_tangent(self, point: Array, vector: Array) -> Array:
        """The inverse of `encode_tangent`."""
        return vector

    def align(self, chain: Array) -> Array:
        """The same points `(size, N)`, with no needless jump in what `decode` gives for them.

        Only a manifold whose points have many forms in Pymanopt, such as bases, has work to do.
        """
        return chain

    def by_factor(self) -> list[tuple["Geometry", slice]]:
        """The factors of a product, or itself alone, each with its part of an encoded point."""
        return [(self, slice(None))]

    def around(self, chain: Array) -> "Geometry":
        """The geometry to use for curves near these points `(size, N)`, which are in order.

        Where no one bound is useful, this is a copy whose `curvature` suits those points.
        """
        return self

    def within_span(self, packed: Array) -> "Geometry":
        """A geometry that encodes only what geodesics can reach from these numbers `(numbers, N)`.

        They are points or tangent vectors, unchecked. It keeps `dim`, and so all statistics.
        """
        return self

    def beyond_span(self, points: Array) -> Array:
        """Encoded points as the manifold's whole geometry encodes them; see `within_span`."""
        return points

    def rounding(self, points: Array) -> float:
        """The distance by which rounding moves the worst of these points `(size, N)`."""
        return EPSILON

    def basis(self, points: Array) -> Array:
        """Any orthonormal bases `(size, dim, N)` of the tangent spaces at points `(size, N)`."""
        size, count = points.shape
        axes = np.broadcast_to(np.eye(size)[:, :, None], (size, size, count))
        spanning = self.tangent(points[:, None], axes)
        gram = np.einsum("ijn,ikn->njk", spanning, self.lower(points[:, None], spanning))
        values, directions = np.linalg.eigh(gram)
        kept = slice(size - self.dim, None)
        mix = directions[..., kept] / np.sqrt(values[:, None, kept])
        return np.einsum("ijn,njk->ikn", spanning, mix)

    def frames(self, chain: Array) -> Frames:
        """Frames carried in parallel from each of the points `(size, N)` to the next.

        This default holds a basis at every point; override it for large dimensions.
        """
        basis = blockwise(self.basis, chain)

        def turn(old: Array, new: Array, start: Array, end: Array) -> Array:
            carried = self.geodesic(start[:, None], end[:, None]).forward(old)
            return np.einsum("ijn,ikn->jkn", carried, self.lower(end[:, None], new))

        turns = np.empty((self.dim, *basis.shape[1:]))
        turns[..., 0] = np.eye(self.dim)
        turns[..., 1:] = blockwise(
            turn, basis[..., :-1], basis[..., 1:], chain[:, :-1], chain[:, 1:]
        )
        if not self.symmetric:
            # Transport by iteration can fail between far points, which must not spoil the rest.
            lost = ~(np.abs(np.einsum("jkn,jkn->n", turns, turns) - self.dim) < 1e-6)
            left, _, right = np.linalg.svd(np.nan_to_num(turns[..., lost].T))
            turns[..., lost] = (left @ right).T
        basis = np.einsum("ikn,jkn->ijn", basis, scan(turns, multiply))
        return BasisFrames(basis, self.lower(chain[:, None], basis))

    def pack(self, points: Points, name: str = "points") -> Array:
        """From Pymanopt's shape `(*batch, *shape)` to `(numbers, *batch)`."""
        array = _as_complex(points, name) if self.dtype is complex else as_floats(points, name)
        axes = array.ndim - len(self.shape)
        if axes < 0 or array.shape[axes:] != self.shape:
            raise ValueError(
                f"{name} has shape {array.shape}, but one point of the {self.manifold} has shape "
                f"{self.shape}; stack the points along the first axis"
            )
        flat = array.reshape(*array.shape[:axes], math.prod(self.shape))
        if self.dtype is complex:
            flat = np.ascontiguousarray(flat).view(float)
        return flat.transpose(axes, *range(axes))

    def unpack(self, packed: Array) -> Points:
        """The inverse of `pack`."""
        flat = packed.transpose(*range(1, packed.ndim), 0)
        if self.dtype is complex:
            flat = np.ascontiguousarray(flat).view(complex)
        return flat.reshape(packed.shape[1:] + self.shape)

    def inner(self, point: Array, u: Array, v: Array) -> Array:
        """Inner products, of shape `batch`."""
        return dot(u, self.lower(point, v))

    def stations(self, t: Parameter) -> Callable[[Array, Array], Station]:
        """From starts and ends to `geodesic(start, end).at(t)`, for `t` in or near [0, 1].

        De Casteljau's algorithm asks for several at one `t`, and never for their geodesics. A
        geometry may have a quicker way to that much.
        """
        return lambda start, end: self.geodesic(start, end).at(t)

    def log(self, start: Array, end: Array) -> Array:
        """The logarithm of `end` at `start`."""
        return self.geodesic(start, end).velocity

    def distance(self, start: Array, end: Array) -> Array:
        """Distances, of shape `batch`."""
        return np.sqrt(self.geodesic(start, end).squared_length)

    def curved_distance(self, start: Array, end: Array) -> Array:
        """`Geodesic.curved_length`, of shape `batch`."""
        return self.geodesic(start, end).curved_length

    def transport(self, start: Array, end: Array, vector: Array) -> Array:
        """Parallel transport along the shortest geodesic."""
        return self.geodesic(start, end).forward(vector)

    def to_points(self, point: Array) -> Points:
        """Encoded points as Pymanopt's."""
        return self.unpack(self.decode(point))

    def to_vectors(self, point: Array, vector: Array) -> Points:
        """Encoded tangent vectors as Pymanopt's."""
        return self.unpack(self.decode_tangent(point, vector))
