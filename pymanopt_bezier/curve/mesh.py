"""Knots and degrees: where each segment lies in time, and where its control points are kept."""

import functools
import math
from functools import cache, cached_property
from typing import Any

import numpy as np

from .._arrays import Array, as_floats, ranks

#: Work grows with the cube of the degree, and the Bernstein basis grows ill conditioned.
MAX_DEGREE = 20


def check_knots(knots: Any) -> Array:
    """A float copy of at least two finite, strictly increasing knots."""
    knots = as_floats(knots, "knots").copy()
    if knots.ndim != 1 or len(knots) < 2:
        raise ValueError(f"knots must be a list of two or more times, not of shape {knots.shape}")
    if not np.isfinite(knots).all():
        at = np.argmin(np.isfinite(knots))
        raise ValueError(f"knots must be finite, but knots[{at}] = {knots[at]}")
    if (np.diff(knots) <= 0).any():
        at = np.argmax(np.diff(knots) <= 0) + 1
        raise ValueError(
            f"knots must increase strictly, but knots[{at}] = {knots[at]} follows "
            f"{knots[at - 1]}; sort them and leave out repeats"
        )
    return knots


def check_degree(degree: Any) -> Array:
    """One whole number, or a list of them, within the limits."""
    degrees = np.asarray(degree)
    if degrees.dtype.kind not in "iu" or degrees.ndim > 1 or degrees.size == 0:
        raise ValueError(f"degree must be a whole number, or one for each segment, not {degree!r}")
    if degrees.min() < 1 or degrees.max() > MAX_DEGREE:
        raise ValueError(f"degree must be from 1 to {MAX_DEGREE}, not {degree!r}")
    return degrees.astype(np.intp)


@cache
def gauss_rule(count: int) -> tuple[Array, Array]:
    """Gauss–Legendre nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def bernstein(degree: int, u: Array, derivative: int = 0) -> Array:
    """The Bernstein polynomials, or one of their derivatives, as `(degree + 1, len(u))`."""
    values = np.zeros((degree + 1, len(u)))
    values[0] = math.perm(degree, derivative)
    for level in range(degree):
        raised = values[: level + 1] * (u if level < degree - derivative else 1.0)
        if level < degree - derivative:
            values[: level + 1] -= raised
        else:
            values[: level + 1] *= -1
        values[1 : level + 2] += raised
    return values


def cuts(starts: Array, lengths: Array, pieces: Array) -> Array:
    """The times that cut each of some stretches into equal pieces."""
    counts = np.maximum(pieces, 1).astype(int) - 1
    stretch = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(stretch)) + 1 - (np.cumsum(counts) - counts)[stretch]
    return starts[stretch] + lengths[stretch] * rank / pieces[stretch]


def phases(times: Array, start: float, period: float, slack: float = 0.0) -> Array:
    """Times moved by whole periods into [start, start + period).

    One that falls short of the end by no more than the slack of its rounding becomes the start.
    """
    offsets = (times - start) % period
    return start + np.where(offsets >= period - slack, 0.0, offsets)


def wrapped(times: Array, knots: Array) -> Array:
    """For a closed curve: `phases` for the times outside the knots. The end stays the end."""
    first, last = knots[0], knots[-1]
    outside = np.isfinite(times) & ((times < first) | (times > last))
    if not outside.any():
        return times
    return np.where(outside, phases(np.where(outside, times, first), first, last - first), times)


class Mesh:
    """The segments of a curve.

    All control points lie in one row of slots, in which neighbouring segments share the slot of
    their junction: segment `i` owns the slots from `junctions[i]` to `junctions[i + 1]`.
    """

    def __init__(self, knots: Array, degrees: Array) -> None:
        self.knots, self.degrees = knots, degrees
        self.lengths = knots[1:] - knots[:-1]
        self.count = len(degrees)
        self.junctions = np.zeros(self.count + 1, dtype=np.intp)
        np.cumsum(degrees, out=self.junctions[1:])
        self.slots = int(self.junctions[-1]) + 1
        self.distinct_degrees = np.flatnonzero(np.bincount(degrees)).tolist()

    def locate(self, times: Array) -> tuple[Array, Array]:
        """The segment of each time, and its parameter in [0, 1] there."""
        segment = ranks(self.knots[1:-1], times, "right")
        return segment, (times - self.knots[segment]) / self.lengths[segment]

    def per_segment(self, sides: Array, reduce: np.ufunc = np.add) -> Array:
        """Reduce a value for each side of the control polygon to one for each segment."""
        degree, *others = self.distinct_degrees
        if others or degree == 1:
            return reduce.reduceat(sides, self.junctions[:-1])
        return functools.reduce(reduce, (sides[side::degree] for side in range(degree)))

    @cached_property
    def owners(self) -> Array:
        """For each slot, the nearest junction."""
        halves = self.junctions[:-1] + self.degrees // 2 + 1
        return np.cumsum(np.bincount(halves, minlength=self.slots)[: self.slots])

    @cached_property
    def slot_times(self) -> Array:
        """Where each control point lies along a curve of constant velocity."""
        return np.interp(np.arange(self.slots), self.junctions, self.knots)

    def shares(self, segment: Array, u: Array, derivative: int = 0) -> Array:
        """The factors on a flat segment's control points in the curve, or in a derivative by time.

        They have the shape `(highest degree + 1, len(u))`, and are 0 beyond the segment's degree.
        """
        width = self.distinct_degrees[-1] + 1
        if len(self.distinct_degrees) == 1:
            values = bernstein(width - 1, u, derivative)
        else:
            values = np.zeros((width, len(u)))
            for degree in self.distinct_degrees:
                chosen = self.degrees[segment] == degree
                values[: degree + 1, chosen] = bernstein(degree, u[chosen], derivative)
        if derivative:
            values /= self.lengths[segment] ** derivative
        return values

    def slots_of(self, segment: Array) -> Array:
        """The slots to which `shares` apply."""
        slots = self.junctions[segment] + np.arange(self.distinct_degrees[-1] + 1)[:, None]
        return slots if len(self.distinct_degrees) == 1 else np.minimum(slots, self.slots - 1)
