"""De Casteljau's algorithm on a manifold, with its derivative and the adjoint of that."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._arrays import Array, blocks
from ..geometry import Geometry, Station
from .mesh import Mesh


def add_at(total: Array, slots: Array, vectors: Array) -> None:
    """Add vectors `(size, *slots.shape)` to the columns `slots` of `total`, repeats included."""
    low = int(slots.min())
    width = int(slots.max()) + 1 - low
    cells = slots.reshape(1, -1) + (np.arange(len(total)) * width - low)[:, None]
    sums = np.bincount(cells.ravel(), vectors.ravel(), minlength=len(total) * width)
    total[:, low : low + width] += sums.reshape(len(total), width)


@dataclass(frozen=True)
class Probe:
    """Places at which to read S segments of one degree.

    Attributes:
        degree: Their degree; 0 reads a junction straight from its slot.
        first: The first slot of each, `(S,)`.
        u: The parameters, `(m, S)`, or `(m, 1)` for the same m in every segment.
    """

    degree: int
    first: Array
    u: Array


def probes(
    mesh: Mesh, times: Array, size: int, *, shortcut: bool = True
) -> Iterator[tuple[Array, Probe]]:
    """Split times into blocks of one degree, and yield each with its indices into `times`.

    Args:
        mesh: The segments.
        times: Times in any order.
        size: The numbers held for one point, which sets the length of a block.
        shortcut: Whether times at a knot may skip the algorithm; not if velocity is wanted.
    """
    segment, u = mesh.locate(times)
    degrees, first = mesh.degrees[segment], mesh.junctions[segment]
    if shortcut:
        # Not at the last knot, where a sweep may end in another representative of the point.
        degrees = degrees * (u != 0)
    for degree in [0, *mesh.distinct_degrees]:
        chosen = np.flatnonzero(degrees == degree)
        for part in blocks(len(chosen), size * max(degree, 1)):
            index = chosen[part]
            yield index, Probe(degree, first[index], u[None, index])


class Sweep:
    """One forward run of the algorithm, which keeps every level for the derivatives.

    Attributes:
        point: The curve at the probe's places, `(size, m, S)`.
    """

    def __init__(self, geometry: Geometry, control: Array, probe: Probe) -> None:
        self._slots = probe.first + np.arange(probe.degree + 1)[:, None]
        self._levels: list[Station] = []
        points, between = self._gather(control), geometry.stations(probe.u[None])
        for _ in range(probe.degree):
            station = between(points[:, :-1], points[:, 1:])
            self._levels.append(station)
            points = station.point
        self.point = points[:, 0]

    def _gather(self, by_slot: Array) -> Array:
        return by_slot.take(self._slots, axis=1)[:, :, None]

    @property
    def velocity(self) -> Array:
        """The derivative by the parameter u."""
        vectors = np.broadcast_to(self._levels[0].velocity, self._levels[0].point.shape)
        for level in self._levels[1:]:
            vectors = level.push(vectors[:, :-1], vectors[:, 1:]) + level.velocity
        return vectors[:, 0]

    def push(self, by_slot: Array) -> Array:
        """How the curve moves when the control points move with velocities `(size, slots)`."""
        vectors = self._gather(by_slot)
        for level in self._levels:
            vectors = level.push(vectors[:, :-1], vectors[:, 1:])
        return vectors[:, 0]

    def pull(self, vector: Array, total: Array | None) -> None:
        """Apply the adjoint of `push` to vectors at `point`, and add the result to any `total`."""
        if total is None:
            return
        vectors = vector[:, None]
        for level in reversed(self._levels):
            # All the places in a segment share the geodesics of the first level.
            is_shared = level is self._levels[0] and vector.shape[1] > 1
            at_starts, at_ends = (level.pull_together if is_shared else level.pull)(vectors)
            vectors = np.empty((len(vector), vectors.shape[1] + 1, *at_starts.shape[2:]))
            vectors[:, :-1] = at_starts
            vectors[:, -1] = at_ends[:, -1]
            vectors[:, 1:-1] += at_ends[:, :-1]
        add_at(total, self._slots, vectors)


class Sweeps:
    """The sweeps that read a curve at any times, joined into one.

    Attributes:
        point: The curve at the times, `(size, count)`.
    """

    def __init__(self, geometry: Geometry, control: Array, plan: list[tuple[Array, Probe]]) -> None:
        self._sweeps = [(index, Sweep(geometry, control, probe)) for index, probe in plan]
        self.point = np.empty((len(control), sum(len(index) for index, _ in plan)))
        for index, sweep in self._sweeps:
            self.point[:, index] = sweep.point[:, 0]

    def pull(self, vector: Array, total: Array | None) -> None:
        """As `Sweep.pull`."""
        for index, sweep in self._sweeps:
            sweep.pull(vector.take(index, axis=1)[:, None], total)
