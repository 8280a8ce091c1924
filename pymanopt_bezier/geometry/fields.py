"""Measured velocities as Killing fields: motions of the whole manifold that keep all distances.

A measurement is a vector at a point that is itself unknown. Extending it to such a field gives it a
meaning at every point, and a misfit whose gradient needs no more than geodesics do.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import scipy

from .._arrays import Array, dot, nearest, quantile, scan
from .axes import frames_of_axes
from .base import Geometry
from .frames import Frames
from .jacobi import TINY
from .manifolds.quaternions import align_signs, conjugate, product

#: Takes vectors at the points that a motion has reached back to where those came from.
Pull = Callable[[Array], Array]
#: Rates this many usual intervals from any measurement are unknown, and are reckoned as 0.
UNKNOWN_BEYOND = 5.0
#: Noise in the drift of a reckoning would enter a linearisation as its square. So the drift is
#: averaged over this many points, except where that moves it by more than this many radians.
_AVERAGED, _NOISE = 9, 0.1


class Fields(Protocol):
    """One field for each of N measurements. Points and vectors have the shape `(size, N)`."""

    def frames(self, chain: Array) -> Frames | None:
        """The frames in which an error that follows the fields stays put; None if parallel."""

    def take(self, index: Array) -> "Fields": ...

    def at(self, points: Array) -> Array:
        """The velocity of each field at its point."""

    def plus(self, points: Array, vectors: Array) -> "Fields":
        """The fields whose velocities at these points are greater by these vectors."""

    def flow(self, points: Array, durations: Array) -> tuple[Array, Pull]:
        """Move each point along its field."""

    def reckoning(
        self, own_times: Array, times: Array, points: Array, exact: bool
    ) -> tuple[Array, Array] | None:
        """Dead reckoning: the times and points of a curve that follows the fields between points.

        The fields were measured at `own_times`, and the points at `times`. The curve passes
        through the points if they are `exact`. None means that the points serve as they are.
        """


@dataclass(frozen=True)
class Translations:
    """In a symmetric space, slides along the geodesics that leave anchors with given velocities."""

    geometry: Geometry
    anchors: Array
    vectors: Array

    def frames(self, chain: Array) -> None:
        """Slides carry vectors in parallel."""

    def take(self, index: Array) -> "Translations":
        return Translations(
            self.geometry, self.anchors.take(index, axis=1), self.vectors.take(index, axis=1)
        )

    def at(self, points: Array) -> Array:
        return self.geometry.transport(self.anchors, points, self.vectors)

    def plus(self, points: Array, vectors: Array) -> "Translations":
        added = self.geometry.geodesic(self.anchors, points).backward(vectors)
        return replace(self, vectors=self.vectors + added)

    def flow(self, points: Array, durations: Array) -> tuple[Array, Pull]:
        """A slide is two reflections, in points that are half of it apart."""
        geometry, step = self.geometry, durations / 4 * self.vectors
        first = geometry.geodesic(points, geometry.exp(self.anchors, -step)).at(2.0)
        second = geometry.geodesic(first.point, geometry.exp(self.anchors, step)).at(2.0)
        return second.point, lambda vectors: first.pull(second.pull(vectors)[0])[0]

    def reckoning(self, own_times: Array, times: Array, points: Array, exact: bool) -> None:
        """The unrolling of the points serves as it is."""


@dataclass(frozen=True)
class Spins:
    """Of quaternions: turns at angular velocities `(3, N)` in the "body" or the "world" frame."""

    geometry: Geometry
    rates: Array
    frame: str

    def frames(self, chain: Array) -> Frames:
        """An error in attitude stays put in the world while the body turns, and the reverse."""
        return frames_of_axes(self.geometry, chain, "world" if self.frame == "body" else "body")

    def take(self, index: Array) -> "Spins":
        return replace(self, rates=self.rates.take(index, axis=1))

    def apply(self, points: Array, turns: Array) -> Array:
        return product(points, turns) if self.frame == "body" else product(turns, points)

    def turns(self, durations: Array) -> Array:
        half = durations / 2 * self.rates
        angle = np.maximum(np.sqrt(dot(half, half)), TINY)
        return np.vstack([half * (np.sin(angle) / angle), np.cos(angle)])

    def at(self, points: Array) -> Array:
        return self.apply(points, np.pad(self.rates / 2, ((0, 1), (0, 0))))

    def plus(self, points: Array, vectors: Array) -> "Spins":
        added = frames_of_axes(self.geometry, points, self.frame).coordinates(vectors)
        return replace(self, rates=self.rates + added / self.geometry.unit)

    def flow(self, points: Array, durations: Array) -> tuple[Array, Pull]:
        turns = self.turns(durations)
        return self.apply(points, turns), lambda vectors: self.apply(vectors, conjugate(turns))

    def reckoning(
        self, own_times: Array, times: Array, points: Array, exact: bool
    ) -> tuple[Array, Array]:
        """The integral of the rates, less its drift from the points."""
        grid = np.union1d(own_times, times)
        middles = (grid[:-1] + grid[1:]) / 2
        reach = UNKNOWN_BEYOND * quantile(np.diff(own_times), 0.5)
        known = np.abs(middles - own_times[nearest(own_times, middles)]) <= reach
        rates = np.array([np.interp(middles, own_times, each) for each in self.rates]) * known
        steps = replace(self, rates=rates).turns(np.diff(grid))
        integral = scan(np.hstack([[[0.0], [0.0], [0.0], [1.0]], steps]), self.apply)
        drift = align_signs(
            self.apply(points, conjugate(integral[:, np.searchsorted(grid, times)]))
        )
        if not exact:
            mean = scipy.ndimage.uniform_filter1d(drift, _AVERAGED, mode="nearest")
            drift = np.where(dot(mean - drift, mean - drift) < (_NOISE / 2) ** 2, mean, drift)
        reckoned = self.apply(np.array([np.interp(grid, times, each) for each in drift]), integral)
        return grid, reckoned / np.sqrt(dot(reckoned, reckoned))
