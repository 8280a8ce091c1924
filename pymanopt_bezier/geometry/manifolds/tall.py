"""What the manifolds of n × p matrices share: subspaces, frames and low-rank factors."""

import copy
from abc import abstractmethod
from typing import Any

import numpy as np
from scipy.linalg import qr

from ..._arrays import EPSILON, Array
from ..base import Geometry
from ..frames import LARGEST_BASIS, Frames
from ..jacobi import TINY
from .matrices import adjoint, polar, running_products, to_matrices, to_numbers

#: A span serves if it has at most this part of the dimensions of the whole space.
_WORTHWHILE = 0.5


class TallGeometry(Geometry):
    """A manifold of n × p matrices, on which turning all columns alike is an isometry.

    The matrices whose columns lie in one subspace are then a submanifold that geodesics never
    leave. So a fit can work in the span of its data, and its cost does not grow with n.
    """

    #: Orthonormal columns, in whose coordinates points are encoded; None for all n axes.
    _span: Array | None = None

    @abstractmethod
    def nearest(self, encoded: Array) -> tuple[Array, Array]:
        """`project`, for numbers that are already in the coordinates of the span."""

    def matrices(self, encoded: Array) -> Array:
        rows = self.shape[0] if self._span is None else self._span.shape[1]
        return to_matrices(encoded, rows, self.dtype)

    def orthonormalised(self, encoded: Array) -> tuple[Array, Array]:
        """`nearest`, for matrices with orthonormal columns."""
        nearest, stretches = polar(self.matrices(np.clip(encoded, -2.0, 2.0)))
        return to_numbers(nearest), np.abs(stretches - 1).max(axis=1)

    def within_span(self, packed: Array) -> Geometry:
        (n, p), count = self.shape, packed.shape[1]
        # A small manifold keeps its bases of the tangent space, which make descents shorter.
        if not 2 * p <= count * p <= _WORTHWHILE * n or n <= LARGEST_BASIS + p:
            return self
        # Copied so that each column is contiguous, which lets LAPACK work in place.
        columns = to_matrices(packed, n, self.dtype).mT.copy().reshape(count * p, n)
        columns[~(np.abs(columns).max(axis=1) < 1 / TINY)] = 0
        narrow = copy.copy(self)
        narrow._span = qr(columns.T, overwrite_a=True, mode="economic", check_finite=False)[0]
        return narrow

    def beyond_span(self, points: Array) -> Array:
        return self.decode(points)

    def encode(self, packed: Array) -> Array:
        if self._span is None:
            return packed
        matrices = to_matrices(packed, self.shape[0], self.dtype)
        return to_numbers(adjoint(adjoint(matrices) @ self._span))

    def decode(self, point: Array) -> Array:
        return point if self._span is None else to_numbers(self._span @ self.matrices(point))

    def encode_tangent(self, point: Array, packed: Array) -> Array:
        return self.encode(packed)

    def decode_tangent(self, point: Array, vector: Array) -> Array:
        return self.decode(vector)

    def gradient(self, point: Array, packed_gradient: Array) -> Array:
        return self.tangent(point, self.encode(packed_gradient))

    def project(self, packed: Array) -> tuple[Array, Array]:
        return self.nearest(self.encode(np.clip(packed, -1 / TINY, 1 / TINY)))


class QuotientGeometry(TallGeometry):
    """A manifold on which X and X·O are the same point, for any orthogonal or unitary O.

    Its geodesics have an `alignment`: the O for which the matrix given for the end is γ(1)·O.
    """

    def alignments(self, chain: Array) -> Array:
        """For each point of a chain, the O by which it is turned from the first."""

        def step(start: Array, end: Array) -> Array:
            path: Any = self.geodesic(start, end)
            return path.alignment

        return running_products(step, chain)

    def align(self, chain: Array) -> Array:
        return to_numbers(self.matrices(chain) @ adjoint(polar(self.alignments(chain))[0]))


class AlignedFrames(Frames):
    """The axes of Rⁿ, with each matrix turned to face the last: nearly parallel over short ways."""

    def __init__(self, geometry: TallGeometry, alignments: Array, points: Array) -> None:
        self._geometry, self._alignments, self._points = geometry, alignments, points

    def coordinates(self, vectors: Array) -> Array:
        return to_numbers(self._geometry.matrices(vectors) @ adjoint(self._alignments))

    def vectors(self, coordinates: Array) -> Array:
        turned = self._geometry.matrices(coordinates) @ self._alignments
        return self._geometry.tangent(self._points, to_numbers(turned))

    def take(self, index: Array) -> Frames:
        return AlignedFrames(self._geometry, self._alignments[index], self._points[:, index])


def singular_values(point: Array) -> tuple[Array, float]:
    """The singular values over the largest entry, so that none overflows, and that entry."""
    size = max(float(np.abs(point.real).max()), float(np.abs(point.imag).max()), TINY)
    return np.linalg.svd(point * (1 / size), compute_uv=False), size


def explain_columns(point: Array, way_out: str) -> str:
    """Why the columns of a matrix are not orthonormal."""
    stretches, size = singular_values(point)
    rank = int((stretches > len(point) * EPSILON * stretches[0]).sum())
    if rank < point.shape[1]:
        return (
            f"the columns span {rank} dimensions, not {point.shape[1]}; look for a zero or "
            "repeated column, and use NaN if the basis is missing"
        )
    return (
        f"the columns are not orthonormal: the singular values run from "
        f"{size * float(stretches[-1]):.6g} to {size * float(stretches[0]):.6g}, and should "
        f"all be 1; {way_out}"
    )
