"""A cost on a mesh: everything about a problem that does not depend on the smoothing."""

import math
from functools import cached_property

import numpy as np

from .._arrays import EPSILON, Array, joined, nearest, quantile
from ..cost.observations import held_junctions
from ..cost.positions import Positions
from ..cost.total import Cost, Smoothing
from ..curve import Mesh
from ..curve.constraints import Constraints, Expansion, clamp
from ..curve.path import Path
from ..errors import RowError
from ..flat.smoother import FlatSmoother
from ..geometry.admission import coincide
from .boundary import OPEN_ENDS, Boundary


class Discretisation:
    """The unknowns of a curve, and its cost in flat space."""

    def __init__(self, cost: Cost, mesh: Mesh, boundary: Boundary) -> None:
        self.cost, self.mesh, self.boundary = cost, mesh, boundary
        self.positions = positions = cost.positions
        self.geometry, self._pins = positions.geometry, _pins(positions, mesh, boundary.closed)
        self.pinned, self._pin_rows = self._pins >= 0, self._pins[self._pins >= 0]
        self._latest: Expansion | None = None

    @cached_property
    def constraints(self) -> Constraints:
        ends, held = self.boundary, held_junctions(self.mesh, self.cost.designs)
        continuity = self.cost.penalty.continuity
        return Constraints(self.mesh, self.pinned, ends.closed, ends.clamped, continuity, held)

    @cached_property
    def _holds(self) -> tuple[Array, Array]:
        """For each neighbour of a held junction, its row and its velocity."""
        assert self.cost.rates is not None
        held, which = held_junctions(self.mesh, self.cost.designs), self.constraints.holds[0]
        return self._pins[held][which], np.flatnonzero(self.cost.rates.weights == 0)[which]

    @cached_property
    def _fixed(self) -> Array:
        geometry, mesh, positions, rates = self.geometry, self.mesh, self.positions, self.cost.rates
        fixed = [positions.points.take(self._pin_rows, axis=1)]
        for given, end, sign in zip(self.boundary.velocities, (0, -1), (1, -1), strict=True):
            if given is not None:
                pace = sign * mesh.lengths[end] / mesh.degrees[end]
                fixed.append(clamp(geometry, given[0], pace * given[1]))
        if len(paces := self.constraints.holds[1]) and rates is not None:
            points = positions.points.take(self._holds[0], axis=1)
            fixed.append(geometry.exp(points, paces * rates.fields.take(self._holds[1]).at(points)))
        return np.concatenate(fixed, axis=1)

    def on(self, mesh: Mesh) -> "Discretisation":
        return Discretisation(self.cost, mesh, self.boundary)

    def expand(self, free: Array) -> Expansion:
        """The cost, the preconditioner and the checks ask in turn, so the last one is kept."""
        latest = self._latest
        if latest is None or not np.array_equal(free, latest.free):
            self._latest = latest = None
            self._latest = latest = self.constraints.expand(
                self.geometry.geodesic, free, self._fixed
            )
        return latest

    def path(self, free: Array) -> Path:
        return Path(self.geometry, self.mesh, self.expand(free).control, self.boundary.closed)

    def free_points(self, path: Path) -> Array:
        """The free points that give `path`, or a curve like it if its mesh is another."""
        return path.on(self.mesh).control.take(self.constraints.free, axis=1)

    @cached_property
    def flat(self) -> FlatSmoother:
        observed = [each.design.squares(self.mesh) for each in self.cost.observations]
        return FlatSmoother(self.constraints, self.cost.penalty.squares(self.mesh), observed)

    def forget_flat(self) -> None:
        """Free the memory of the flat problem, which is built again if it is needed."""
        vars(self).pop("flat", None)

    @property
    def open(self) -> "Discretisation":
        """The same with free ends. Unrolled data do not close, so flat fits use this one."""
        return self._opened if self.boundary.closed or any(self.boundary.clamped) else self

    @cached_property
    def _opened(self) -> "Discretisation":
        return Discretisation(self.cost, self.mesh, Boundary())

    def unrolled(self) -> tuple[Array, Array]:
        """The flat coordinates of the measurements, and of the fixed control points."""
        targets, paces = self.cost.targets(), self.constraints.holds[1]
        fixed = [targets.take(self._pin_rows, axis=1)]
        if len(paces):
            rows, rates = self._holds
            fixed.append(targets[:, rows] + paces * targets[:, len(self.positions.times) + rates])
        return targets, joined(fixed)

    @cached_property
    def spacing(self) -> float:
        """The length of even segments that would be as stiff as these."""
        if self.mesh.distinct_degrees == [1]:
            return self.positions.extent
        return self.cost.penalty.spacing(self.mesh, self.pinned, self.positions.span)

    @property
    def longest_time_scale(self) -> float:
        """The largest that the flat Hessian of this mesh can resolve."""
        return self.cost.penalty.stiffest * self.spacing

    def workable(self, smoothing: Smoothing) -> Smoothing:
        """The smoothing for flat computations: lowered where the Hessian would be singular."""
        longest = self.longest_time_scale
        if smoothing.fidelity == 0:
            longest = min(longest, self.positions.extent)
        return smoothing if smoothing.time_scale <= longest else self.cost.at_time_scale(longest)

    def usual_time_scale(self, smoothing: Smoothing) -> float:
        """That among rows of the usual weight, and not of the mean one."""
        return smoothing.time_scale * self.positions.outweighed ** (1 / self.cost.penalty.power)

    def turning(self, sides: Array, smoothing: Smoothing) -> float:
        """How many radii of curvature a brisk part of a curve covers within the time scale.

        `sides` holds the length of each side of its control polygon.
        """
        time_scale = min(self.usual_time_scale(smoothing), self.positions.extent)
        speeds = self.mesh.per_segment(sides) / self.mesh.lengths
        return math.sqrt(self.geometry.curvature) * time_scale * quantile(speeds, 0.9)


def _pins(positions: Positions, mesh: Mesh, closed: bool) -> Array:
    """For each junction, the index of the row that it must equal, or −1."""
    pins = np.full(mesh.count + 1, -1)
    pinned = np.flatnonzero(positions.pinned)
    if len(pinned) == 0:
        return pins
    times = positions.times[pinned]
    junction = nearest(mesh.knots, times)
    off = np.abs(mesh.knots[junction] - times) > 4 * EPSILON * np.abs(mesh.knots[[0, -1]]).max()
    if off.any():
        raise RowError(
            positions.rows[pinned[off][:1]],
            f"the curve must pass through this point, but its time {times[off][0]:g} is not a "
            "knot; add that knot, or give a finite fidelity and weight",
        )
    if closed:
        junction %= mesh.count
    pins[junction] = pinned
    others = np.flatnonzero(pins[junction] != pinned)
    if len(others):
        first, second = pinned[others], pins[junction[others]]
        same = coincide(positions.geometry, positions.points[:, first], positions.points[:, second])
        if not same.all():
            pair = np.array([first[same.argmin()], second[same.argmin()]])
            seam = closed and positions.times[pair[0]] != positions.times[pair[1]]
            raise RowError(positions.rows[pair], OPEN_ENDS if seam else SAME_TIME)
    if closed:
        pins[-1] = pins[0]
    return pins


SAME_TIME = (
    "these points differ but share a time, so no curve passes through both; smooth instead, or "
    "leave one out"
)
