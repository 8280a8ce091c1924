"""A composite Bézier curve on encoded points, whose callers have checked their input."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array, blocks, blockwise, nearest, put
from ..geometry import Geometry
from ..geometry.axes import axes
from ..geometry.frames import Frames
from ..geometry.jacobi import log_argument_weight
from .casteljau import Probe, Sweep, probes
from .mesh import Mesh, bernstein, gauss_rule

# Acceleration is a fourth-order central difference of the exact velocity within one segment.
# At this step in u, truncation and rounding both stay near 1e-12.
_STEP = 1e-3
_OFFSETS = _STEP * np.array([[0.0], [-2.0], [-1.0], [1.0], [2.0]])
_COEFFICIENTS = np.array([1.0, -8.0, 8.0, -1.0]) / (12 * _STEP)
# Jerk is its second difference, at a longer step: truncation and rounding then stay near 1e-10.
_STRETCH = 4.0
_JERK_COEFFICIENTS = np.array([-30.0, -1.0, 16.0, 16.0, -1.0]) / (12 * (_STRETCH * _STEP) ** 2)


@dataclass(frozen=True)
class Path:
    """Methods take times `(N,)` within the knots and return arrays `(size, N)`.

    Attributes:
        control: The encoded control points, `(size, mesh.slots)`.
        closed: Whether its end joins its start, so that users may read it at any time.
    """

    geometry: Geometry
    mesh: Mesh
    control: Array
    closed: bool = False

    def _sweep(self, probe: Probe) -> Sweep:
        return Sweep(self.geometry, self.control, probe)

    def point(self, times: Array) -> Array:
        result = np.empty((len(self.control), len(times)))
        for index, probe in probes(self.mesh, times, len(self.control)):
            put(result, index, self._sweep(probe).point[:, 0])
        return result

    def distances(self, times: Array, points: Array) -> Array:
        """How far the curve is from points `(size, N)` at their times."""
        return blockwise(self.geometry.distance, self.point(times), points)

    def _by_u(self, order: int, probe: Probe) -> tuple[Array, Array]:
        """The points `(size, m, S)`, and their covariant derivative of order 0 to 3 by u."""
        if order < 2:
            sweep = self._sweep(probe)
            return sweep.point, sweep.velocity if order else sweep.point
        u = probe.u + _OFFSETS[:, None] * (1 if order == 2 else _STRETCH)
        sweep = self._sweep(replace(probe, u=u.reshape(-1, u.shape[-1])))
        shape = (len(self.control), len(_OFFSETS), -1)
        points, velocities = sweep.point.reshape(shape), sweep.velocity.reshape(shape)
        rates = self.geometry.geodesic(points[:, :1], points[:, 1:]).backward(velocities[:, 1:])
        if order == 3:
            rates = np.concatenate([velocities[:, :1], rates], axis=1)
        vectors = np.einsum("ikn,k->in", rates, _COEFFICIENTS if order == 2 else _JERK_COEFFICIENTS)
        shape = (len(self.control), len(probe.u), -1)
        return points[:, 0].reshape(shape), vectors.reshape(shape)

    def within(self, segments: Array, u: Array, order: int) -> tuple[Array, Array]:
        """As `_by_u`, at parameters `(m, S)` or `(m, 1)` in segments `(S,)` of any degrees."""
        mesh, size = self.mesh, len(self.control)
        points = np.empty((size, len(u), len(segments)))
        vectors = np.empty_like(points) if order else points
        copies = len(u) * (1 if order < 2 else len(_OFFSETS))
        for degree in mesh.distinct_degrees:
            chosen = np.flatnonzero(mesh.degrees[segments] == degree)
            for part in blocks(len(chosen), size * degree * copies):
                index = part if len(chosen) == len(segments) else chosen[part]
                first = mesh.junctions[segments[index]]
                found = self._by_u(
                    order, Probe(degree, first, u[:, index] if u.shape[1] > 1 else u)
                )
                points[..., index] = found[0]
                if order:
                    vectors[..., index] = found[1]
        return points, vectors

    def derivative(self, times: Array, order: int) -> tuple[Array, Array]:
        """The points, and at them the velocities (1), covariant accelerations (2) or jerks (3)."""
        segments, u = self.mesh.locate(times)
        points, vectors = self.within(segments, u[None], order)
        return points[:, 0], vectors[:, 0] / self.mesh.lengths[segments] ** order

    def velocity(self, times: Array) -> tuple[Array, Array]:
        return self.derivative(times, 1)

    def acceleration(self, times: Array) -> tuple[Array, Array]:
        return self.derivative(times, 2)

    def jerk(self, times: Array) -> tuple[Array, Array]:
        return self.derivative(times, 3)

    def push(self, times: Array, by_slot: Array) -> tuple[Array, Array]:
        """The points, and how they move when the control points move with these velocities."""
        points, vectors = np.empty((2, len(self.control), len(times)))
        for index, probe in probes(self.mesh, times, len(self.control), shortcut=False):
            sweep = self._sweep(probe)
            points[:, index], vectors[:, index] = sweep.point[:, 0], sweep.push(by_slot)[:, 0]
        return points, vectors

    def axes_in(self, frames: Frames, times: Array, points: Array | None = None) -> Array:
        """The user's axes along the curve, as columns `(dim, dim, N)` in frames at its slots.

        With `points`, they are the gradients of the curve's coordinates in the axes at those.
        """
        geometry, slots = self.geometry, nearest(self.mesh.slot_times, times)
        on_curve, frames = self.point(times), frames.take(slots)
        vectors = list(axes(geometry, on_curve if points is None else points).swapaxes(0, 1))
        if points is not None:
            leg = geometry.geodesic(points, on_curve)
            vectors = [leg.forward(leg.weigh(each, log_argument_weight)) for each in vectors]
        way = geometry.geodesic(on_curve, self.control.take(slots, axis=1))
        return np.stack([frames.coordinates(way.forward(each)) for each in vectors], axis=1)

    def sides(self) -> Array:
        """The curved length of each side of the control polygon."""
        return blockwise(self.geometry.curved_distance, self.control[:, :-1], self.control[:, 1:])

    def reaches(self) -> Array:
        """How far each side of the control polygon goes on the way to a cut locus."""
        ends = self.control[:, :-1], self.control[:, 1:]
        return blockwise(lambda start, end: self.geometry.geodesic(start, end).reach, *ends)

    def turns(self) -> Array:
        """The length of each segment's polygon in units of the smallest radius of curvature."""
        if self.geometry.curvature == 0:
            return np.zeros(self.mesh.count)
        return math.sqrt(self.geometry.curvature) * self.mesh.per_segment(self.sides())

    def energy(self) -> float:
        """The integral of squared acceleration."""
        return self.integral(2, np.ones(self.mesh.count))

    def integral(self, order: int, factors: Array) -> float:
        """Of a squared derivative, with a factor for each segment, by Gauss–Legendre rules."""
        mesh, total = self.mesh, 0.0
        scales = factors / mesh.lengths ** (2 * order - 1)
        counts = mesh.degrees + np.minimum(4 * self.turns() + 0.9, 40).astype(int)
        for degree, count in set(zip(mesh.degrees.tolist(), counts.tolist(), strict=True)):
            nodes, weights = gauss_rule(count)
            chosen = np.flatnonzero((mesh.degrees == degree) & (counts == count))
            segment = np.repeat(chosen, count)
            u, weights = np.tile(nodes, len(chosen)), np.tile(weights, len(chosen))
            for part in blocks(len(u), len(self.control) * degree * len(_OFFSETS)):
                probe = Probe(degree, mesh.junctions[segment[part]], u[None, part])
                points, vectors = self._by_u(order, probe)
                squares = self.geometry.inner(points, vectors, vectors)[0]
                total += float(squares @ (weights[part] * scales[segment[part]]))
        return total

    def subdivided(self, mesh: Mesh) -> "Path":
        """As `on`, for segments that cut these, but in flat space exact at higher degrees too."""
        geometry, old, control = self.geometry, self.mesh, self.on(mesh).control.copy()
        segments = old.locate(mesh.knots[:-1])[0]
        is_cut = np.bincount(segments)[segments] > 1
        is_cut |= mesh.degrees != old.degrees[segments]
        for degree in mesh.distinct_degrees:
            steps, is_own = np.arange(degree + 1)[:, None], mesh.degrees == degree
            whole, cut = is_own & ~is_cut, mesh.junctions[:-1][is_own & is_cut] + steps
            control[:, mesh.junctions[:-1][whole] + steps] = self.control[
                :, old.junctions[segments[whole]] + steps
            ]
            if degree > 3 and cut.size:
                # The inner points are those with which it meets the curve at even times.
                points = self.point(mesh.slot_times[cut].ravel()).reshape(-1, *cut.shape)
                inverse = np.linalg.inv(bernstein(degree, np.linspace(0, 1, degree + 1)))
                middles = points[:, [degree // 2]]
                logs = np.einsum("ijn,jk->ikn", geometry.log(middles, points), inverse[:, 2:-2])
                control[:, cut[2:-2]] = geometry.exp(middles, logs)
        return replace(self, mesh=mesh, control=control)

    def on(self, mesh: Mesh) -> "Path":
        """A curve on other segments with the same points and velocities at their knots."""
        if np.array_equal(mesh.knots, self.mesh.knots) and np.array_equal(
            mesh.degrees, self.mesh.degrees
        ):
            return self
        control = self.point(mesh.slot_times)
        curved = np.flatnonzero(mesh.degrees > 1)
        # Just inside each segment, so that a corner between two segments stays a corner.
        inset = 1e-9 * mesh.lengths[curved]
        for end, side in ((curved, 1), (curved + 1, -1)):
            slots = mesh.junctions[end]
            points, velocities = self.velocity(mesh.knots[end] + side * inset)
            step = side * mesh.lengths[curved] / mesh.degrees[curved] * velocities
            step = self.geometry.transport(points, control[:, slots], step)
            control[:, slots + side] = self.geometry.exp(control[:, slots], step)
        return Path(self.geometry, mesh, control)
