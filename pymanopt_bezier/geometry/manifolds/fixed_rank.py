"""Positive semidefinite matrices Y·Yᴴ of rank k, each held as any n × k factor Y.

The metric is that of Bures and Wasserstein; see Massart and Absil (2020). A tangent vector V is
horizontal: YᴴV is Hermitian. It belongs to its factor: if Y becomes Y·O, the same vector is V·O.
The manifold is no symmetric space, and is not complete: a geodesic ends where the rank drops.
"""

import copy
import math
from functools import cached_property

import numpy as np
from pymanopt.manifolds import PSDFixedRankComplex
from pymanopt.manifolds.manifold import Manifold

from ..._arrays import EPSILON, Array, blockwise
from ..admission import resolution
from ..base import Geometry
from ..frames import Frames
from ..jacobi import TINY, Geodesic, Parameter, Station
from .matrices import (
    adjoint,
    eigh,
    finite_or_nan,
    per_matrix,
    skew_part,
    squared_norms,
    svd,
    symmetric_part,
    to_matrices,
    to_numbers,
)
from .tall import AlignedFrames, QuotientGeometry, singular_values

# With singular values further apart than this, YᴴY is singular up to rounding.
_THINNEST = 1e-7
# Factors outside this range of sizes leave no room for their fourth powers.
_SMALLEST, _LARGEST = 1e-60, 1e60
# Each step of transport changes the factor by at most this part, so its series falls quickly.
_STEP, _MOST_STEPS, _MOST_TERMS = 0.15, 100, 60


class _Gram:
    """Positive definite k × k matrices G, held as their eigenvalues and eigenvectors."""

    def __init__(self, values: Array, axes: Array) -> None:
        floor = np.maximum(EPSILON * values.max(axis=-1, keepdims=True), TINY**2)
        self.values, self.axes = np.maximum(values, floor), axes

    @classmethod
    def of(cls, factors: Array) -> "_Gram":
        return cls(*eigh(adjoint(factors) @ factors))

    def solve(self, matrices: Array) -> Array:
        """The skew Ω that solve the Sylvester equations G·Ω + Ω·G = M − Mᴴ."""
        sums = self.values[..., None] + self.values[..., None, :]
        turned = skew_part(adjoint(self.axes) @ matrices @ self.axes)
        return self.axes @ (turned * (2 / sums)) @ adjoint(self.axes)

    def relative(self, matrices: Array) -> Array:
        """The rising eigenvalues of G⁻¹M, for Hermitian M."""
        whiten = self.axes / np.sqrt(self.values)[..., None, :]
        return eigh(adjoint(whiten) @ matrices @ whiten)[0]


@np.errstate(all="ignore")
def _horizontal(factors: Array, matrices: Array) -> Array:
    """Take off the part Y·Ω, which only turns the factor."""
    return matrices - factors @ _Gram.of(factors).solve(adjoint(factors) @ matrices)


@np.errstate(all="ignore")
def _carry(start: Array, step: Array, vector: Array) -> Array:
    """Parallel transport along the lines γ(s) = start + s·step, from s = 0 to 1.

    A parallel vector changes only by V′ = γ·Ω, with the skew Ω that keeps it horizontal. With
    {A, B} = AB + BA, that gives {γᴴγ, Ω′} = −3·{γᴴγ′, Ω}, and so a recurrence for the series of Ω.
    """
    left = np.ones(np.broadcast_shapes(start.shape, step.shape)[:-2])
    for _ in range(_MOST_STEPS):
        gram = _Gram.of(start)
        pace = np.sqrt(gram.relative(adjoint(step) @ step)[..., -1])
        share = np.minimum(left, _STEP / np.maximum(pace, TINY))
        move = per_matrix(share) * step
        cross, square = adjoint(start) @ move, adjoint(move) @ move
        term, before = gram.solve(adjoint(vector) @ move), 0.0 * square
        of_start, of_move, small = term, term / 2, EPSILON**2 * squared_norms(term)
        for m in range(_MOST_TERMS):
            if not (squared_norms(term) + squared_norms(before) > small).any():
                break
            driving = (2 * m + 3) * cross @ term + (m + 2) * square @ before
            term, before = gram.solve(driving) / -(m + 1), term
            of_start, of_move = of_start + term / (m + 2), of_move + term / (m + 3)
        vector = vector + start @ of_start + move @ of_move
        start, left = start + move, left - share
        if not (left > 0).any():
            break
    return vector


class _Slide(Geodesic):
    """The straight line from X to Y·Oᴴ, where O is the polar factor of XᴴY.

    Attributes:
        alignment: That O.
    """

    @np.errstate(all="ignore")
    def __init__(self, start: Array, end: Array) -> None:
        left, values, right = svd(adjoint(start) @ end)
        self.cross, self.alignment = _Gram(values, left), left @ adjoint(right)
        self.alignment[(start == end).all(axis=(-2, -1))] = np.eye(start.shape[-1])
        self.start, self.end = start, end @ adjoint(self.alignment)
        # One Newton step takes off what rounding has left of a turn between the two factors.
        step = self.end - start
        self.step = finite_or_nan(step - self.end @ self.cross.solve(adjoint(start) @ step))

    def matrices(self, numbers: Array) -> Array:
        return to_matrices(numbers, self.start.shape[-2], self.start.dtype)

    @property
    def velocity(self) -> Array:
        return to_numbers(self.step)

    @property
    def end_velocity(self) -> Array:
        return to_numbers(self.step @ self.alignment)

    @property
    def squared_length(self) -> Array:
        return squared_norms(self.step)

    @cached_property
    def stretches(self) -> Array:
        """The rates at which the factor grows along each of its own directions."""
        return _Gram.of(self.start).relative(symmetric_part(adjoint(self.start) @ self.step))

    @property
    def reach(self) -> Array:
        return np.maximum(-self.stretches[..., 0], 0.0)

    def factor(self, t: Parameter) -> Array:
        return self.start + per_matrix(t) * self.step

    def point(self, t: Parameter) -> Array:
        return to_numbers(self.factor(t))

    def forward(self, vector: Array, t: Parameter | None = None) -> Array:
        step = per_matrix(1.0 if t is None else t) * self.step
        carried = _carry(self.start, step, self.matrices(vector))
        return to_numbers(carried @ self.alignment if t is None else carried)

    def backward(self, vector: Array, t: Parameter | None = None) -> Array:
        matrices = self.matrices(vector)
        if t is None:
            t, matrices = 1.0, matrices @ adjoint(self.alignment)
        return to_numbers(_carry(self.factor(t), -per_matrix(t) * self.step, matrices))

    def at(self, t: Parameter) -> Station:
        return _SlideStation(self, t)


class _SlideStation(Station):
    """Moving either end turns the aligned one by a skew Ω, which a Sylvester equation gives."""

    geodesic: _Slide

    @property
    def velocity(self) -> Array:
        return to_numbers(per_matrix(np.ones_like(self.t)) * self.geodesic.step)

    @property
    def overshoots(self) -> Array:
        path = self.geodesic
        facing = symmetric_part(adjoint(path.end) @ path.factor(self.t))
        return eigh(facing)[0][..., 0] <= 0

    @np.errstate(all="ignore")
    def push(self, at_start: Array, at_end: Array) -> Array:
        path, t = self.geodesic, per_matrix(self.t)
        u, v = path.matrices(at_start), path.matrices(at_end) @ adjoint(path.alignment)
        turn = path.cross.solve(adjoint(path.end) @ u - adjoint(path.start) @ v)
        moved = (1 - t) * u + t * (v + path.end @ turn)
        return to_numbers(_horizontal(path.factor(self.t), moved))

    @np.errstate(all="ignore")
    def pull(self, vector: Array) -> tuple[Array, Array]:
        path, force = self.geodesic, self.geodesic.matrices(vector)
        share = per_matrix(self.t) * force
        turn = path.cross.solve(adjoint(path.end) @ share)
        at_end = (share - path.start @ turn) @ path.alignment
        return to_numbers(force - share + path.end @ turn), to_numbers(at_end)


class FixedRankGeometry(QuotientGeometry):
    symmetric = complete = False
    opposite = "matrices whose ranges meet at a right angle"

    def __init__(self, manifold: Manifold) -> None:
        n, k = int(manifold._n), int(manifold._k)
        if not 1 <= k <= n:
            raise ValueError(f"the rank of {n} × {n} matrices must be from 1 to {n}, not {k}")
        self.dtype = complex if isinstance(manifold, PSDFixedRankComplex) else float
        super().__init__(manifold, shape=(n, k), arguments=[n, k], curvature=1.0)

    def around(self, chain: Array) -> Geometry:
        """The curvature has no bound, so take that which the steps of this chain meet.

        A step turns the manifold's axes by about its size relative to the factor.
        """

        def squares(start: Array, end: Array) -> Array:
            path = self.geodesic(start, end)
            relative = _Gram.of(path.start).relative(adjoint(path.step) @ path.step)
            return np.stack([relative[..., -1], path.squared_length])

        relative, lengths = blockwise(squares, chain[:, :-1], chain[:, 1:])
        moving, near = lengths > resolution(self, chain) ** 2, copy.copy(self)
        if moving.any():
            near.curvature = float(np.median(relative[moving] / lengths[moving]))
        else:
            near.curvature = 1 / float(_Gram.of(self.matrices(chain)).values.min())
        return near

    def exp(self, point: Array, vector: Array) -> Array:
        return point + vector

    def geodesic(self, start: Array, end: Array) -> _Slide:
        return _Slide(self.matrices(start), self.matrices(end))

    def tangent(self, point: Array, vector: Array) -> Array:
        return to_numbers(_horizontal(self.matrices(point), self.matrices(vector)))

    def nearest(self, encoded: Array) -> tuple[Array, Array]:
        values = np.linalg.svd(self.matrices(encoded), compute_uv=False)
        valid = (values[:, 0] < _LARGEST) & (values[:, -1] > _SMALLEST)
        valid &= values[:, -1] > _THINNEST * values[:, 0]
        return encoded, np.where(valid, 0.0, np.inf)

    def explain(self, point: Array) -> str:
        values, size = singular_values(point)
        rank = int((values > _THINNEST * values[0]).sum())
        if rank == len(values):
            return f"entries of size {size:.3g} are beyond computing with; change the unit"
        return (
            f"the factor has rank {rank}, not {len(values)}, up to rounding; lower the manifold's "
            "rank, or use NaN if the matrix is missing"
        )

    def rounding(self, points: Array) -> float:
        largest = math.sqrt(squared_norms(self.matrices(points)).max())
        return EPSILON * 2 * math.sqrt(self.shape[1]) * largest

    def frames(self, chain: Array) -> Frames:
        return AlignedFrames(self, self.alignments(chain), chain)
