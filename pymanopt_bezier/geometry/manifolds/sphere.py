"""The unit sphere in any dimension. Rotations of the plane and of space share its kernel."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from pymanopt.manifolds import Sphere

from ..._arrays import EPSILON, Array, dot
from ..base import Geometry
from ..frames import LARGEST_BASIS, AmbientFrames, Frames
from ..jacobi import TINY, Geodesic, Parameter, Station, Weight, weigh_across
from .chords import SHORT_CHORD, Chords, ChordStation, PowerSeries

#: Arcs up to this angle are short: their sine settles their angle and their cosine to rounding.
_SHORT = 0.5
#: Taylor's coefficients of sin(x) / x in x², which are enough for a short arc.
_SINE_SERIES = [(-1) ** k / math.factorial(2 * k + 1) for k in range(8)]
#: From this many angles on, the series of the sine repays its extra calls of NumPy.
_MANY = 1500
#: The same for the arcs in a row, and the series in their chords.
_MANY_CHORDS = 100


def sine_and_cosine(angle: Array) -> tuple[Array, Array]:
    """By a series, or from one tangent of the half angle: both beat NumPy's two calls."""
    if np.size(angle) >= _MANY:
        square = angle * angle
        if (largest := float(square.max())) <= _SHORT**2:
            terms = [c for k, c in enumerate(_SINE_SERIES) if abs(c) * largest**k > EPSILON / 8]
            sine = np.full_like(square, terms.pop())
            for coefficient in reversed(terms):
                sine *= square
                sine += coefficient
            sine *= angle
            return sine, np.sqrt(1 - sine * sine)
    half = np.tan(0.5 * angle)
    sine = 2 * half / (1 + half * half)
    return sine, 1 - half * sine


class Arc(Geodesic):
    """Great circles. Across the direction of travel the curvature is 1, and along it 0.

    Args:
        start: Unit vectors.
        end: Unit vectors.
        metric: The factor on squared lengths.
        projective: Whether a vector and its negative are the same point.
    """

    def __init__(self, start: Array, end: Array, metric: float, projective: bool) -> None:
        # Working from the chord keeps tiny angles accurate, and equal points exactly 0 apart.
        chord = end - start
        drop = dot(start, chord)
        self._sign: Array | None = None
        lowest = drop.min(initial=0.0)
        short, obtuse = lowest > math.cos(_SHORT) - 1, not lowest >= -1
        if projective and obtuse:
            self._sign = np.where(drop < -1, -1.0, 1.0)
            chord = self._sign * end - start
            drop = dot(start, chord)
        chord -= drop * start
        if obtuse:
            # Near the antipode what is left is short, and its rounding would lead off the sphere.
            chord -= dot(start, chord) * start
        self.sine = np.maximum(np.sqrt(dot(chord, chord)), TINY)
        self.cosine = 1 + drop
        self.angle = np.arcsin(self.sine) if short else np.arctan2(self.sine, self.cosine)
        chord *= 1 / self.sine
        self.start, self.heading = start, chord
        self._metric, self._cut = metric, math.pi / 2 if projective else math.pi

    @property
    def velocity(self) -> Array:
        return self.angle * self.heading

    @property
    def end_velocity(self) -> Array:
        return self.signed(self.angle * self.end_heading)

    @property
    def squared_length(self) -> Array:
        return self._metric * np.where(self.angle > TINY, self.angle**2, 0.0)

    @property
    def reach(self) -> Array:
        return self.angle / self._cut

    @cached_property
    def end_heading(self) -> Array:
        return self.heading_at(self.sine, self.cosine)

    def heading_at(self, sine: Array, cosine: Array) -> Array:
        """The unit tangent after the angle with this sine and cosine."""
        heading = cosine * self.heading
        heading -= sine * self.start
        return heading

    def signed(self, vector: Array) -> Array:
        """Convert a vector between γ(1) and the end as given, which may be its negative."""
        return vector if self._sign is None else self._sign * vector

    def _heading(self, t: Parameter | None) -> Array:
        return self.end_heading if t is None else self.heading_at(*sine_and_cosine(t * self.angle))

    def point(self, t: Parameter) -> Array:
        return self.at(t).point

    def forward(self, vector: Array, t: Parameter | None = None) -> Array:
        moved = vector + dot(vector, self.heading) * (self._heading(t) - self.heading)
        return self.signed(moved) if t is None else moved

    def backward(self, vector: Array, t: Parameter | None = None) -> Array:
        vector, heading = self.signed(vector) if t is None else vector, self._heading(t)
        return vector + dot(vector, heading) * (self.heading - heading)

    def weigh(self, vector: Array, weight: Weight) -> Array:
        kappa = self.angle**2 if len(self.start) > 2 else 0 * self.angle
        return weigh_across(vector, self.heading, kappa, weight)

    def at(self, t: Parameter) -> Station:
        return _ArcStation(self, t)


class _ArcStation(Station):
    """On a sphere the Jacobi weights are the coefficients of the point, so they come free."""

    geodesic: Arc

    def __init__(self, arc: Arc, t: Parameter) -> None:
        self.geodesic, self.t = arc, t
        self._sine, self._cosine = sine_and_cosine(t * arc.angle)
        self.point = self._cosine * arc.start
        self.point += self._sine * arc.heading

    def _parts(self) -> tuple[Parameter, Parameter, Array]:
        arc = self.geodesic
        heading = arc.heading_at(self._sine, self._cosine)
        if len(heading) == 2:
            # A circle is flat, and near a half turn the sphere's weights would magnify rounding.
            return 1 - self.t, self.t, heading
        of_end = self._sine / arc.sine
        return self._cosine - of_end * arc.cosine, of_end, heading

    def push(self, at_start: Array, at_end: Array) -> Array:
        arc, (of_start, of_end, heading) = self.geodesic, self._parts()
        at_end = arc.signed(at_end)
        first, last = dot(at_start, arc.heading), dot(at_end, arc.end_heading)
        return (
            of_start * (at_start - first * arc.heading)
            + of_end * (at_end - last * arc.end_heading)
            + (first + self.t * (last - first)) * heading
        )

    def pull(self, vector: Array) -> tuple[Array, Array]:
        arc, (of_start, of_end, heading) = self.geodesic, self._parts()
        along = dot(vector, heading)
        across = along * heading
        np.subtract(vector, across, out=across)
        last = self.t * along
        at_start = of_start * across
        at_start += (along - last) * arc.heading
        across *= of_end
        across += last * arc.end_heading
        return at_start, arc.signed(across)


def normalize(vectors: Array) -> tuple[Array, Array]:
    """Unit vectors, and how far each length was from 1."""
    with np.errstate(over="ignore"):
        length = np.sqrt(dot(vectors, vectors))
    return vectors / np.maximum(length, TINY), np.abs(length - 1)


class RoundGeometry(Geometry):
    """A manifold whose encoded points are unit vectors."""

    metric = 1.0
    projective = False

    def exp(self, point: Array, vector: Array) -> Array:
        angle = np.maximum(np.sqrt(dot(vector, vector)), TINY)
        sine, cosine = sine_and_cosine(angle)
        moved = cosine * point + (sine / angle) * vector
        return moved / np.sqrt(dot(moved, moved))

    def geodesic(self, start: Array, end: Array) -> Geodesic:
        return Arc(start, end, self.metric, self.projective)

    def stations(self, t: Parameter) -> Callable[[Array, Array], Station]:
        by_arcs, series = super().stations(t), PowerSeries(t)

        def station(start: Array, end: Array) -> Station:
            if start.shape[-1] >= _MANY_CHORDS:
                chords = Chords(start, end, self.projective)
                if chords.largest <= SHORT_CHORD:
                    return ChordStation(chords, series)
            return by_arcs(start, end)

        return station

    def distance(self, start: Array, end: Array) -> Array:
        # Up to a right angle the chord alone settles the arc.
        chords = Chords(start, end, self.projective)
        if not chords.largest < 2:
            return super().distance(start, end)
        return 2 * math.sqrt(self.metric) * np.arcsin(np.sqrt(chords.square) / 2)

    def curved_distance(self, start: Array, end: Array) -> Array:
        return self.distance(start, end)

    def tangent(self, point: Array, vector: Array) -> Array:
        return vector - dot(point, vector) * point

    def lower(self, point: Array, vector: Array) -> Array:
        return vector if self.metric == 1 else self.metric * vector

    def basis(self, points: Array) -> Array:
        # The Householder reflection that takes the first axis to ±point takes the others there.
        normal = points.copy()
        normal[0] += np.where(points[0] < 0, -1.0, 1.0)
        axes = np.eye(len(points))[:, 1:, None]
        return (axes - normal[:, None] * (normal[1:] / np.abs(normal[0]))) / math.sqrt(self.metric)

    def frames(self, chain: Array) -> Frames:
        if self.dim > LARGEST_BASIS:
            return AmbientFrames(self.tangent, chain)
        return super().frames(chain)


def explain_length(point: Array) -> str:
    """Why an array is not a unit vector."""
    length = math.hypot(*point.ravel())
    if length == 0:
        return "the vector is zero, so it has no direction; if it is missing, use NaN"
    return f"the vector has length {length:.6g}, not 1; divide the points by their lengths"


class SphereGeometry(RoundGeometry):
    def __init__(self, manifold: Sphere) -> None:
        shape = [int(length) for length in manifold._shape]
        if manifold.dim < 1:
            raise ValueError("Sphere(1) is two isolated points; the circle is Sphere(2)")
        super().__init__(
            manifold,
            shape=shape,
            arguments=shape,
            curvature=1.0 if manifold.dim > 1 else 0.0,
            injectivity_radius=math.pi,
        )

    def project(self, packed: Array) -> tuple[Array, Array]:
        return normalize(packed)

    def explain(self, point: Array) -> str:
        return explain_length(point)
