"""Matrices with p orthonormal columns, in the metric of the surrounding space.

The geodesic from X with the velocity Δ is exp(tW)·X·exp(−tA), where W = Δ·Xᵀ − X·Δᵀ and A = XᵀΔ;
see Edelman, Arias and Smith (1998). The manifold is no symmetric space. Its logarithm is found by
shooting, and its Jacobi fields by inverting the derivative of that formula, both to rounding.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from pymanopt.manifolds import Stiefel

from ..._arrays import EPSILON, Array
from ..frames import LARGEST_BASIS, AmbientFrames, Frames
from ..jacobi import Geodesic, Parameter, Station
from .matrices import (
    adjoint,
    eigh,
    inverse,
    per_matrix,
    polar,
    recombine,
    squared_norms,
    symmetric_part,
    times,
    to_matrices,
    to_numbers,
)
from .tall import TallGeometry, explain_columns

#: The cut locus is not known in closed form. Shooting is trusted while no direction turns further
#: than this many radians, and that counts as the cut locus.
_TRUSTED = 2.0
# Limits on the steps of shooting, the rounds of an inner iteration, and the pieces of a transport.
_MOST_SHOTS, _MOST_ROUNDS, _MOST_PIECES = 20, 60, 1000


def _tangent(bases: Array, matrices: Array) -> Array:
    return matrices - bases @ symmetric_part(bases.mT @ matrices)


def _span(bases: Array, others: Array) -> Array:
    """At most 2p orthonormal columns that begin with the bases, and span the others too."""
    axes = np.linalg.qr(np.concatenate([bases, others], axis=-1))[0]
    axes[..., : bases.shape[-1]] = bases
    return axes


def _least_squares(
    apply: Callable[[Array], Array],
    transpose: Callable[[Array], Array],
    target: Array,
    tolerance: Parameter = 1e-15,
) -> Array:
    """Solve apply(x) = target for each matrix, by conjugate gradients on the normal equations."""
    direction = residual = transpose(target)
    size, solution = squared_norms(residual), np.zeros(residual.shape)
    enough = np.square(tolerance) * size
    for _ in range(_MOST_ROUNDS):
        going = size > enough
        if not going.any():
            break
        image = apply(direction)
        step = per_matrix(np.where(going, size / squared_norms(image), 0.0))
        solution, residual = solution + step * direction, residual - step * transpose(image)
        size, before = squared_norms(residual), size
        direction = residual + per_matrix(np.where(going, size / before, 0.0)) * direction
    return solution


class _Rotation:
    """exp(tM) for skew matrices M = U·diag(iω)·Uᴴ, with the integrals in its derivative."""

    def __init__(self, spectrum: tuple[Array, Array], t: Parameter) -> None:
        rates, self._axes = spectrum
        self._t, self._angles = t, times(t, rates)
        change = recombine(self._axes, np.expm1(1j * self._angles), self._axes).real
        self.matrix = np.eye(rates.shape[-1]) + change

    @staticmethod
    def _mean_phase(angles: Array) -> Array:
        return np.exp(0.5j * angles) * np.sinc(angles / (2 * math.pi))

    @cached_property
    def _weights(self) -> Array:
        gaps = self._angles[..., None, :] - self._angles[..., None]
        return per_matrix(self._t) * self._mean_phase(gaps)

    def integral(self) -> Array:
        """∫ exp(sM) ds from 0 to t."""
        return recombine(
            self._axes, times(self._t, self._mean_phase(self._angles)), self._axes
        ).real

    def swept(self, matrices: Array, transposed: bool = False) -> Array:
        """∫ exp(−sM)·E·exp(sM) ds from 0 to t, or the adjoint of that map of E."""
        axes, weights = self._axes, self._weights.conj() if transposed else self._weights
        return (axes @ (weights * (adjoint(axes) @ matrices @ axes)) @ adjoint(axes)).real


class _Shot:
    """Geodesics from the first p axes x of a small space, with velocities `(*batch, r, p)`."""

    def __init__(self, velocity: Array) -> None:
        self.velocity, self.start = velocity, np.eye(*velocity.shape[-2:])
        self.spin, self.twist = self.generator(velocity), velocity[..., : velocity.shape[-1], :]
        self.spectra = eigh(-1j * self.spin), eigh(1j * self.twist)

    def generator(self, vectors: Array) -> Array:
        half = vectors @ self.start.T
        return half - half.mT

    def unturn(self, vectors: Array, t: Parameter) -> Array:
        """How parallel vectors look after a time t from a frame that turns with the geodesic.

        There they obey V′ = −Π(W·V − V·A). Its coefficients are constant, so a series solves it.
        """
        reach = np.nan_to_num(np.abs(t) * np.sqrt(squared_norms(self.velocity))).max(initial=0.0)
        pieces = min(int(reach) + 1, _MOST_PIECES)
        step, small = per_matrix(t) / -pieces, EPSILON**2 * squared_norms(vectors)
        for _ in range(pieces):
            term = vectors
            for order in range(1, _MOST_ROUNDS):
                term = step / order * _tangent(self.start, self.spin @ term - term @ self.twist)
                vectors = vectors + term
                if not (squared_norms(term) > small).any():
                    break
        return vectors


class _Place:
    """A shot at the time t: the point left·x·right, and its derivative by the velocity."""

    def __init__(self, shot: _Shot, t: Parameter) -> None:
        self._shot, self._start = shot, shot.start
        self._left, self._right = (_Rotation(spectrum, t) for spectrum in shot.spectra)

    def out(self, matrices: Array) -> Array:
        """Apply the isometry that takes x here."""
        return self._left.matrix @ matrices @ self._right.matrix

    def back(self, matrices: Array) -> Array:
        """The inverse of `out`, for tangent vectors."""
        return _tangent(self._start, self._left.matrix.mT @ matrices @ self._right.matrix.mT)

    def derivative(self, change: Array) -> Array:
        """How the point moves with the velocity, as seen `back` at x."""
        x = self._start
        turned = self._left.swept(self._shot.generator(change)) @ x
        return _tangent(x, turned - x @ self._right.swept(x.T @ change, transposed=True))

    def transposed(self, force: Array) -> Array:
        """The adjoint of `derivative`."""
        x, turned = self._start, self._left.swept(force @ self._start.T, transposed=True)
        return _tangent(x, (turned - turned.mT) @ x - x @ self._right.swept(x.T @ force))

    @cached_property
    def outside(self) -> Array:
        """A change E of the velocity outside the small space moves the point by E times this."""
        return self._start.T @ self._left.integral() @ self._start @ self._right.matrix


def _shoot(chord: Array) -> tuple[_Shot, _Place, Array]:
    """The geodesics from x to x + chord by Gauss–Newton steps, their ends, and which got there."""
    x, length = np.eye(*chord.shape[-2:]), np.sqrt(squared_norms(chord))
    guess = _tangent(x, chord)
    # Near points need no scaling, and their chords may be all rounding.
    scale = np.where(length > 0.1, length / np.maximum(np.sqrt(squared_norms(guess)), 1e-3), 1.0)
    velocity = guess = guess * per_matrix(scale)
    allowed = 4 * EPSILON * math.sqrt(x.size) * (1 + length)
    for _ in range(_MOST_SHOTS):
        shot = _Shot(velocity)
        end = _Place(shot, 1.0)
        miss = chord - (end.out(x) - x)
        residual = end.back(miss)
        size = np.sqrt(squared_norms(residual))
        if not (size > allowed).any():
            break
        step = _least_squares(end.derivative, end.transposed, residual, np.clip(size, 1e-8, 0.01))
        damping = (size > allowed) / np.maximum(np.sqrt(squared_norms(step)), 1)
        velocity = velocity + per_matrix(damping) * step
    lost = squared_norms(miss) > 1e-20
    if lost.any():
        shot = _Shot(np.where(per_matrix(lost), guess, shot.velocity))
        end = _Place(shot, 1.0)
    return shot, end, ~lost


class _Screw(Geodesic):
    """A geodesic, which stays in the span of its two ends.

    `axes` is a basis of that span whose first p columns are the start. Where shooting fails, the
    first guess stands in, with a `reach` of at least 1.
    """

    @np.errstate(all="ignore")
    def __init__(self, start: Array, end: Array) -> None:
        self.start, self.end = np.broadcast_arrays(start, end)
        chord = end - start
        self.axes = _span(self.start, chord)
        self._chord = self.axes.mT @ chord
        self.shot, self.arrival, self._found = _shoot(self._chord)

    def matrices(self, numbers: Array) -> Array:
        return to_matrices(numbers, self.start.shape[-2])

    def parts(self, matrices: Array) -> tuple[Array, Array]:
        """The coordinates within the span, and the rest."""
        inside = self.axes.mT @ matrices
        return inside, matrices - self.axes @ inside

    @cached_property
    def outside_inverse(self) -> Array:
        return inverse(self.arrival.outside)

    @property
    def velocity(self) -> Array:
        return to_numbers(self.axes @ self.shot.velocity)

    @property
    def end_velocity(self) -> Array:
        return to_numbers(self.axes @ self.arrival.out(self.shot.velocity))

    @property
    def squared_length(self) -> Array:
        half_circles = (math.pi / 2) ** 2 * squared_norms(self._chord)
        return np.where(self._found, squared_norms(self.shot.velocity), half_circles)

    @property
    def reach(self) -> Array:
        velocity = self.shot.velocity
        fastest = np.sqrt(np.abs(eigh(velocity.mT @ velocity)[0][..., -1]))
        return np.maximum(fastest / _TRUSTED, ~self._found)

    def point(self, t: Parameter) -> Array:
        return self.at(t).point

    def forward(self, vector: Array, t: Parameter | None = None) -> Array:
        place, t = (self.arrival, 1.0) if t is None else (_Place(self.shot, t), t)
        inside, rest = self.parts(self.matrices(vector))
        return to_numbers(self.axes @ place.out(self.shot.unturn(inside, t)) + rest)

    def backward(self, vector: Array, t: Parameter | None = None) -> Array:
        place, t = (self.arrival, 1.0) if t is None else (_Place(self.shot, t), t)
        inside, rest = self.parts(self.matrices(vector))
        return to_numbers(self.axes @ self.shot.unturn(place.back(inside), -t) + rest)

    def at(self, t: Parameter) -> Station:
        return _ScrewStation(self, t)


class _ScrewStation(Station):
    """A rotation of Rⁿ moves the start as asked, and a change of velocity then moves the end."""

    geodesic: _Screw

    def __init__(self, path: _Screw, t: Parameter) -> None:
        self.geodesic, self.t, self._place = path, t, _Place(path.shot, t)
        self._here = path.axes @ self._place.out(path.shot.start)
        self.point = to_numbers(self._here)

    @property
    def velocity(self) -> Array:
        return to_numbers(self.geodesic.axes @ self._place.out(self.geodesic.shot.velocity))

    def _halved(self, matrices: Array) -> Array:
        """The rotation w·Xᵀ − X·wᵀ moves X by u if w is u with its part along X halved."""
        start = self.geodesic.start
        return matrices - start @ (start.mT @ matrices) / 2

    @np.errstate(all="ignore")
    def push(self, at_start: Array, at_end: Array) -> Array:
        path, place, end = self.geodesic, self._place, self.geodesic.arrival
        w = self._halved(path.matrices(at_start))

        def rotated(points: Array) -> Array:
            return w @ (path.start.mT @ points) - path.start @ (w.mT @ points)

        inside, rest = path.parts(path.matrices(at_end) - rotated(path.end))
        change = _least_squares(end.derivative, end.transposed, end.back(inside))
        moved = path.axes @ place.out(place.derivative(change))
        return to_numbers(
            moved + rest @ (path.outside_inverse @ place.outside) + rotated(self._here)
        )

    @np.errstate(all="ignore")
    def pull(self, vector: Array) -> tuple[Array, Array]:
        path, place, end = self.geodesic, self._place, self.geodesic.arrival
        force = path.matrices(vector)
        inside, rest = path.parts(force)
        change = _least_squares(
            end.transposed, end.derivative, place.transposed(place.back(inside))
        )
        at_end = path.axes @ end.out(change) + rest @ (path.outside_inverse @ place.outside).mT

        def torque(forces: Array, points: Array) -> Array:
            return forces @ (points.mT @ path.start) - points @ (forces.mT @ path.start)

        at_start = self._halved(torque(force, self._here) - torque(at_end, path.end))
        return to_numbers(_tangent(path.start, at_start)), to_numbers(at_end)


class StiefelGeometry(TallGeometry):
    symmetric = False
    opposite = f"over {math.degrees(_TRUSTED):.0f}° apart, as when a column changes its sign"

    def __init__(self, manifold: Stiefel) -> None:
        n, p = int(manifold._n), int(manifold._p)
        if n == 1:
            raise ValueError("Stiefel(1, 1) is two isolated points; take n above 1")
        super().__init__(
            manifold,
            shape=(n, p),
            arguments=[n, p],
            curvature=1.0 if n > 2 else 0.0,
            injectivity_radius=_TRUSTED,
        )

    @np.errstate(all="ignore")
    def exp(self, point: Array, vector: Array) -> Array:
        start, velocity = np.broadcast_arrays(self.matrices(point), self.matrices(vector))
        axes = _span(start, velocity)
        shot = _Shot(_tangent(np.eye(axes.shape[-1], self.shape[1]), axes.mT @ velocity))
        return to_numbers(polar(axes @ _Place(shot, 1.0).out(shot.start))[0])

    def geodesic(self, start: Array, end: Array) -> Geodesic:
        return _Screw(self.matrices(start), self.matrices(end))

    def tangent(self, point: Array, vector: Array) -> Array:
        return to_numbers(_tangent(self.matrices(point), self.matrices(vector)))

    def nearest(self, encoded: Array) -> tuple[Array, Array]:
        return self.orthonormalised(encoded)

    def explain(self, point: Array) -> str:
        return explain_columns(point, "scale them, or use Grassmann if only their span matters")

    def rounding(self, points: Array) -> float:
        return EPSILON * 4 * self.shape[1]

    def frames(self, chain: Array) -> Frames:
        if self.dim > LARGEST_BASIS:
            return AmbientFrames(self.tangent, chain)
        return super().frames(chain)
