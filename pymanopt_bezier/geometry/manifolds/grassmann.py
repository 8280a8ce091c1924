"""Subspaces of dimension p in Rⁿ or Cⁿ, each held as any n × p orthonormal basis.

A tangent vector belongs to its basis: if X becomes X·O, the same vector is V·O.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from pymanopt.manifolds import ComplexGrassmann
from pymanopt.manifolds.manifold import Manifold

from ..._arrays import EPSILON, Array
from ..frames import Frames
from ..jacobi import TINY, Parameter, Weight
from .matrices import (
    adjoint,
    column_norms,
    polar,
    quick_svd,
    recombine,
    running_products,
    skew_part,
    svd,
    symmetric_part,
    times,
    to_matrices,
    to_numbers,
)
from .spectral import END, START, Place, SpectralGeodesic
from .tall import AlignedFrames, QuotientGeometry, explain_columns

# A parallel frame holds n² numbers at each point. That is affordable for n up to this, or
# when it is a small multiple of the point's own n·p.
_LARGEST_FRAME = 48
_FRAME_MULTIPLE = 4


class _Pose(NamedTuple):
    """The principal vectors at one place, with the angles turned so far as columns."""

    axes: Array
    cosines: Array
    sines: Array


class _Components(NamedTuple):
    vector: Array
    pose: _Pose
    in_planes: Array


class _Tilt(SpectralGeodesic):
    """Each principal vector turns in its own plane: γ(t) = (X·U·cos tθ + Q·sin tθ)·Uᵀ.

    In the principal basis, a vector is Q·A and a rest outside all the planes. Column j of the
    rest has κ = θⱼ²; the symmetric part of A has (θᵢ − θⱼ)² and its skew part (θᵢ + θⱼ)².

    Rounding leaves the columns of Q that belong to tiny angles far from orthogonal. That is
    harmless, since they only ever enter with a factor as small as their angle. Products with
    n rows are kept few by collecting everything else in p × p matrices.
    """

    def __init__(self, start: Array, end: Array) -> None:
        # Working from the chord keeps tiny angles accurate, and equal bases exactly 0 apart.
        chord = end - start
        drop = adjoint(start) @ chord
        self._left, cosines, self._right = quick_svd(drop + np.eye(start.shape[-1]))
        chord -= start @ drop
        headings = chord @ self._right
        sines = column_norms(headings)
        headings *= 1 / np.maximum(sines, TINY)[..., None, :]
        self._start, self._headings, self._angles = start, headings, np.arctan2(sines, cosines)
        self._end = end

    @property
    def end_velocity(self) -> Array:
        # Those columns leave a part of size ε inside the end's subspace, however short the vector
        # is. It would not cancel in the forces of a second difference, as other rounding does.
        vector = to_matrices(super().end_velocity, self._end.shape[-2], self._end.dtype)
        return to_numbers(_outside(self._end, vector))

    @property
    def squared_length(self) -> Array:
        return np.einsum("...i,...i->...", self._angles, self._angles)

    @property
    def reach(self) -> Array:
        return self._angles.max(axis=-1) / (math.pi / 2)

    @property
    def alignment(self) -> Array:
        """The p × p matrices O for which the basis given for the end is γ(1)·O."""
        return self._left @ adjoint(self._right)

    @property
    def rotation(self) -> Array:
        """The n × n rotations that move the start to γ(1), and its vectors in parallel."""
        _, cosines, sines = self._pose(END)
        principal, headings = adjoint(self._start @ self._left), adjoint(self._headings)
        change = self._span(
            (cosines - 1) * principal - sines * headings,
            sines * principal + (cosines - 1) * headings,
        )
        return np.eye(change.shape[-1]) + change

    def _pose(self, place: Place) -> _Pose:
        t, axes = place, self._left
        if isinstance(t, str):
            t, axes = {START: (0.0, self._left), END: (1.0, self._right)}[t]
        angles = times(t, self._angles)[..., None]
        return _Pose(axes, np.cos(angles), np.sin(angles))

    def _span(self, of_principal: Array, of_headings: Array) -> Array:
        """X·U·of_principal + Q·of_headings."""
        combined = self._headings @ of_headings
        combined += self._start @ (self._left @ of_principal)
        return combined

    def point(self, t: Parameter) -> Array:
        axes, cosines, sines = self._pose(t)
        return to_numbers(self._span(cosines * adjoint(axes), sines * adjoint(axes)))

    def velocity_at(self, place: Place) -> Array:
        axes, cosines, sines = self._pose(place)
        rates = self._angles[..., None] * adjoint(axes)
        return to_numbers(self._span(-sines * rates, cosines * rates))

    def resolve(self, vector: Array, place: Place) -> _Components:
        matrices = to_matrices(vector, self._start.shape[-2], self._start.dtype)
        pose = self._pose(place)
        on_principal = adjoint(self._left) @ (adjoint(self._start) @ matrices)
        in_planes = pose.cosines * (adjoint(self._headings) @ matrices) - pose.sines * on_principal
        return _Components(matrices, pose, in_planes @ pose.axes)

    @cached_property
    def _kappa(self) -> Array:
        """κ of the symmetric part, the skew part and the rest, as 2p + 1 rows of p."""
        row, column = self._angles[..., None, :], self._angles[..., None]
        # Only a complex skew part has a diagonal.
        sums = (column + row) * (1 - np.isrealobj(self._start) * np.eye(row.shape[-1]))
        return to_numbers(np.concatenate([column - row, sums, row], axis=-2) ** 2)

    def compose(self, components: _Components, place: Place, weight: Weight | None = None) -> Array:
        vector, old, before = components
        new, p = self._pose(place), before.shape[-1]
        after, axes = before, old.axes
        if weight is not None:
            weights = to_matrices(weight(self._kappa), 2 * p + 1)
            after = weights[..., :p, :] * symmetric_part(before)
            after += weights[..., p:-1, :] * skew_part(before)
            before, axes = weights[..., -1:, :] * before, weights[..., -1:, :] * axes
        # Treat the whole vector as the rest, then swap its part in the planes for the new one.
        back = adjoint(new.axes)
        result = self._span(
            (old.sines * before - new.sines * after) @ back,
            (new.cosines * after - old.cosines * before) @ back,
        )
        result += vector @ (axes @ back)
        return to_numbers(result)


class _ParallelFrames(Frames):
    """Bases of each subspace (as a p × p change of its own) and of its complement, both carried."""

    def __init__(self, alignments: Array, complements: Array) -> None:
        self._alignments, self._complements = alignments, complements

    def coordinates(self, vectors: Array) -> Array:
        matrices = to_matrices(vectors, self._complements.shape[1], self._complements.dtype)
        return to_numbers(adjoint(self._complements) @ matrices @ adjoint(self._alignments))

    def vectors(self, coordinates: Array) -> Array:
        matrices = to_matrices(coordinates, self._complements.shape[2], self._complements.dtype)
        return to_numbers(self._complements @ matrices @ self._alignments)

    def take(self, index: Array) -> Frames:
        return _ParallelFrames(self._alignments[index], self._complements[index])


def _outside(bases: Array, matrices: Array) -> Array:
    """The part of each column that is orthogonal to the subspace."""
    return matrices - bases @ (adjoint(bases) @ matrices)


def _complement(bases: Array) -> Array:
    return np.linalg.qr(bases, mode="complete")[0][..., bases.shape[-1] :]


class GrassmannGeometry(QuotientGeometry):
    opposite = "subspaces with a principal angle of 90°"

    def __init__(self, manifold: Manifold) -> None:
        n, p = int(manifold._n), int(manifold._p)
        if n == p:
            raise ValueError(f"the {manifold} is a single point, the whole space; take p < n")
        curvature = float(min(p, n - p, 2)) if n > 2 else 0.0
        if isinstance(manifold, ComplexGrassmann):
            self.dtype, curvature = complex, 4.0
        super().__init__(
            manifold,
            shape=(n, p),
            arguments=[n, p],
            curvature=curvature,
            injectivity_radius=math.pi / 2,
        )

    @np.errstate(all="ignore")
    def exp(self, point: Array, vector: Array) -> Array:
        headings, angles, axes = svd(self.matrices(vector))
        moved = self.matrices(point) @ recombine(axes, np.cos(angles), axes)
        return to_numbers(polar(moved + recombine(headings, np.sin(angles), axes))[0])

    def geodesic(self, start: Array, end: Array) -> _Tilt:
        return _Tilt(self.matrices(start), self.matrices(end))

    def tangent(self, point: Array, vector: Array) -> Array:
        return to_numbers(_outside(self.matrices(point), self.matrices(vector)))

    def nearest(self, encoded: Array) -> tuple[Array, Array]:
        return self.orthonormalised(encoded)

    def explain(self, point: Array) -> str:
        return explain_columns(
            point, "pass numpy.linalg.qr(bases).Q, which spans the same subspaces"
        )

    def rounding(self, points: Array) -> float:
        return EPSILON * 2 * self.shape[1]

    def basis(self, points: Array) -> Array:
        n, p = self.shape
        blocks = to_matrices(np.eye(self.dim), n - p, self.dtype)
        axes = _complement(self.matrices(points)) @ blocks[:, None]
        return to_numbers(axes)

    def frames(self, chain: Array) -> Frames:
        (n, p), bases, alignments = self.shape, self.matrices(chain), self.alignments(chain)
        if n > max(_LARGEST_FRAME, _FRAME_MULTIPLE * p):
            return AlignedFrames(self, alignments, chain)
        unwinding = running_products(lambda *ends: adjoint(self.geodesic(*ends).rotation), chain)
        # Projecting keeps rounding along a long chain from leading out of the tangent spaces.
        return _ParallelFrames(
            alignments, _outside(bases, adjoint(unwinding) @ _complement(bases[0]))
        )
