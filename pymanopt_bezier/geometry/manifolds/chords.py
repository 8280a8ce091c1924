"""Points on short arcs of a sphere, from their chords alone: no root and no trigonometry.

On the arc of angle θ from p to q, γ(t) = a·p + b·q, with b = sin(tθ) / sin θ and a the same for
1 − t. That ratio is Gauss's series t·₂F₁(1 − t, 1 + t; 3/2; h/4) in the squared chord h, whose
terms fall by a factor of h/4 or faster while t stays in or near [0, 1].
"""

import math
from functools import cached_property

import numpy as np

from ..._arrays import EPSILON, Array, dot
from ..jacobi import TINY, Parameter, Station

#: The largest squared chord, an angle of about 0.2, at which the series is still the quicker way.
SHORT_CHORD = 0.04


class Chords:
    """The straight lines between pairs of unit vectors.

    Args:
        projective: Whether a vector and its negative are the same point. The nearer one is taken.

    Attributes:
        square: h, of which `largest` is the greatest.
    """

    def __init__(self, start: Array, end: Array, projective: bool) -> None:
        self.start = start
        self._sign: Array | None = None
        self._draw(end)
        if projective and not self.largest < 2:
            self._sign = np.where(self.square > 2, -1.0, 1.0)
            self._draw(self._sign * end)

    def _draw(self, end: Array) -> None:
        self.end, self.vector = end, end - self.start
        self.square = dot(self.vector, self.vector)
        self.largest = float(self.square.max(initial=0.0))

    def signed(self, vector: Array) -> Array:
        """Convert a vector between `end` and the end as given, which may be its negative."""
        return vector if self._sign is None else self._sign * vector

    def sum(self, coefficients: list[Array]) -> Array:
        """A power series in h, by Horner's rule."""
        total = coefficients[-1] * self.square
        for coefficient in coefficients[-2:0:-1]:
            total += coefficient
            total *= self.square
        total += coefficients[0]
        return total

    @property
    def terms(self) -> int:
        """How many terms of the series are above rounding."""
        return max(math.ceil(math.log(EPSILON / 2) / math.log(self.largest / 4 + TINY)), 2)


class PowerSeries:
    """The coefficients of a + b and of b at some parameters, computed as far as they are needed."""

    def __init__(self, t: Parameter) -> None:
        self.t = t
        self._latest = np.array([1 - t, t])
        self._squares = self._latest**2
        self._of_sum, self._of_end = [np.ones(())], [self._latest[1]]

    def weights(self, chords: Chords) -> tuple[Array, Array]:
        """a + b and b."""
        terms = chords.terms
        for k in range(len(self._of_end), terms):
            self._latest = self._latest * _ratio(k, self._squares)
            self._of_sum.append(self._latest[0] + self._latest[1])
            self._of_end.append(self._latest[1])
        return chords.sum(self._of_sum[:terms]), chords.sum(self._of_end[:terms])


def _ratio(k: int, square: Parameter) -> Parameter:
    """Of the coefficient of hᵏ to the one before it, given t²."""
    return (k * k - square) * (1 / (2 * k * (2 * k + 1)))


class ChordStation(Station):
    """γ(t) over chords whose squares are at most SHORT_CHORD."""

    def __init__(self, chords: Chords, series: PowerSeries) -> None:
        self._chords, self.t = chords, series.t
        self._sum, self._of_end = series.weights(chords)
        # In this form, equal ends give exactly that point.
        self.point = self._sum * chords.start
        self.point += self._of_end * chords.vector

    @cached_property
    def _of_start(self) -> Array:
        return self._sum - self._of_end

    def _along(self) -> Array:
        """The factor on chord·chordᵀ that turns a and b into 1 − t and t along the arc.

        It is (a·cos tθ − (1 − t)) / ((a + b)·sin²θ). That cancels to an error of ε/h, which the
        two chords make up for.
        """
        h = self._chords.square
        excess = self._of_end * (-0.5 * h)
        excess += self._sum
        excess *= self._of_start
        excess -= 1 - self.t
        excess /= self._sum * (h * (1 - 0.25 * h) + TINY**2)
        return excess

    def _tangent(self, vector: Array) -> Array:
        return vector - dot(vector, self.point) * self.point

    @property
    def velocity(self) -> Array:
        chords = self._chords
        # The series of b / t at t = 0, which is θ / sin θ.
        series = np.cumprod([1, *(_ratio(k, 0.0) for k in range(1, chords.terms))])
        velocity = self._tangent(chords.vector)
        velocity *= chords.sum(list(series)) / self._sum
        return velocity

    def push(self, at_start: Array, at_end: Array) -> Array:
        chord, at_end = self._chords.vector, self._chords.signed(at_end)
        moved = (self._along() * dot(chord, at_end - at_start)) * chord
        moved += self._of_start * at_start
        moved += self._of_end * at_end
        return self._tangent(moved)

    def pull(self, vector: Array) -> tuple[Array, Array]:
        return self._at_ends(self._of_start * vector, self._of_end * vector, *self._parts(vector))

    def pull_together(self, vector: Array) -> tuple[Array, Array]:
        at_start, at_end = (
            np.einsum("i...mn,...mn->i...n", vector, weight)[..., None, :]
            for weight in (self._of_start, self._of_end)
        )
        along, normal = (each.sum(axis=-2, keepdims=True) for each in self._parts(vector))
        return self._at_ends(at_start, at_end, along, normal)

    def _parts(self, vector: Array) -> tuple[Array, Array]:
        """The multiple of the chord that `_along` gives, and the part of b·vector along q."""
        reading = dot(vector, self._chords.vector)
        along, normal = self._along(), self._of_start * self._of_end
        along *= reading
        normal *= reading
        normal /= self._sum
        return along, normal

    def _at_ends(
        self, at_start: Array, at_end: Array, along: Array, normal: Array
    ) -> tuple[Array, Array]:
        """From a·vector and b·vector, in place, to the tangent vectors at the two ends."""
        chords = self._chords
        part, sag = along * chords.vector, along * (0.5 * chords.square)
        at_start -= part
        at_end += part
        at_start += np.multiply(normal - sag, chords.start, out=part)
        at_end -= np.multiply(normal + sag, chords.end, out=part)
        return at_start, chords.signed(at_end)
