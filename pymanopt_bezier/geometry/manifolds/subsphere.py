"""The unit vectors of a subspace: a great sphere, whose geodesics are those of the whole one."""

import math

import numpy as np
from pymanopt.manifolds import SphereSubspaceIntersection
from pymanopt.manifolds.manifold import Manifold

from ..._arrays import EPSILON, Array, dot
from .sphere import RoundGeometry, explain_length, normalize


class SubsphereGeometry(RoundGeometry):
    """The sphere within the span of some vectors, or the sphere orthogonal to them."""

    def __init__(self, manifold: Manifold) -> None:
        if manifold.dim < 1:
            raise ValueError(f"the {manifold} is at most two isolated points, so it has no curves")
        axes = np.linalg.eigh(manifold._subspace_projector)[1]
        outside, self._axes = np.split(axes, [len(axes) - manifold.dim - 1], axis=1)
        super().__init__(
            manifold,
            shape=[len(axes)],
            arguments=[self._axes if isinstance(manifold, SphereSubspaceIntersection) else outside],
            curvature=1.0 if manifold.dim > 1 else 0.0,
            injectivity_radius=math.pi,
        )

    def _within(self, vectors: Array) -> Array:
        return np.tensordot(self._axes, np.tensordot(self._axes.T, vectors, 1), 1)

    def exp(self, point: Array, vector: Array) -> Array:
        return normalize(self._within(super().exp(point, vector)))[0]

    def tangent(self, point: Array, vector: Array) -> Array:
        return super().tangent(point, self._within(vector))

    def project(self, packed: Array) -> tuple[Array, Array]:
        packed = np.clip(packed, -2.0, 2.0)
        nearest, shortfall = normalize(self._within(packed))
        return nearest, np.maximum(np.sqrt(dot(packed - nearest, packed - nearest)), shortfall)

    def explain(self, point: Array) -> str:
        unit = normalize(point / (np.abs(point).max() or 1.0))[0]
        off = math.hypot(*(unit - self._within(unit)))
        if off <= abs(math.hypot(*point) - 1):
            return explain_length(point)
        return (
            f"the vector lies {math.degrees(math.asin(min(off, 1.0))):.3g}° outside the subspace; "
            "project the points onto it, or use Sphere"
        )

    def rounding(self, points: Array) -> float:
        return 2 * EPSILON

    def basis(self, points: Array) -> Array:
        return np.tensordot(self._axes, super().basis(self._axes.T @ points), 1)
