"""The start of a descent: the solution of the linearised problem, wrapped onto the manifold."""

import math
from functools import cached_property

import numpy as np

from .._arrays import Array, quantile
from ..cost.total import Smoothing
from .discretisation import Discretisation

# The linearisation is trusted while, in radii of curvature, the curve travels no further than
# the first within the time scale, and stays within the second of the data. What it leaves out
# is the curvature term of the Euler–Lagrange equation, of the order of these numbers squared.
CLOSE_TURN, _CLOSE_OFFSET = 1.0, 0.3
#: A polygon that swings out by this many radii of curvature loops, which slows a descent down.
LOOP = math.pi / 2


class FlatFit:
    """The flat curve that fits the unrolled data best. It is as large as the curve itself."""

    def __init__(self, discretisation: Discretisation, smoothing: Smoothing) -> None:
        self.discretisation, self.smoothing = discretisation, smoothing
        self._unrolling = discretisation.positions.unrolling

    @cached_property
    def control(self) -> Array:
        """The flat control points, `(count, slots)`."""
        fidelity = self.discretisation.workable(self.smoothing).fidelity
        return self.discretisation.open.flat.fit(fidelity, *self.discretisation.open.unrolled())

    @cached_property
    def sides(self) -> Array:
        """The curved length of each side of the flat control polygon."""
        return self._unrolling.lengths(self.control[:, 1:] - self.control[:, :-1])

    @cached_property
    def bulges(self) -> Array:
        """How far each segment's polygon swings out from steady motion, in radii of curvature.

        They are all 0 where short sides show at once that none is over LOOP.
        """
        mesh, root = self.discretisation.mesh, math.sqrt(self.discretisation.geometry.curvature)
        if root == 0 or root * mesh.distinct_degrees[-1] * self.sides.max() <= LOOP:
            return np.zeros(mesh.count)
        control = self.control
        segment = np.repeat(np.arange(mesh.count), mesh.degrees)
        first, last = (control.take(mesh.junctions[segment + end], axis=1) for end in (0, 1))
        u = (np.arange(len(segment)) - mesh.junctions[segment]) / mesh.degrees[segment]
        offsets = self._unrolling.lengths(control[:, :-1] - first - u * (last - first))
        return root * mesh.per_segment(offsets, np.maximum)

    def loops_more_than(self, other: "FlatFit") -> bool:
        return bool(self.bulges.max() > max(LOOP, other.bulges.max()))

    def cost(self) -> float:
        """In flat space, at a finite fidelity."""
        flat, targets = self.discretisation.open.flat, self.discretisation.cost.targets()
        return flat.cost(self.smoothing.fidelity, self.control, targets)

    def is_close(self) -> bool:
        """Whether `wrapped` is close to the optimum on the manifold."""
        discretisation, positions = self.discretisation, self.discretisation.positions
        geometry, mesh = discretisation.geometry, discretisation.mesh
        # Below one mean interval the curve follows its rows, and they are on the manifold.
        follows_rows = discretisation.usual_time_scale(self.smoothing) <= positions.interval
        if geometry.curvature == 0 or follows_rows:
            return True
        if discretisation.turning(self.sides, self.smoothing) > CLOSE_TURN:
            return False
        if geometry.injectivity_radius == math.inf:
            return True
        offsets = self._unrolling.distances(mesh.knots, self.control[:, mesh.junctions])
        return math.sqrt(geometry.curvature) * quantile(offsets, 0.75) <= _CLOSE_OFFSET

    def wrapped(self) -> Array:
        """The free points, each wrapped back near its own junction."""
        free, mesh = self.discretisation.constraints.free, self.discretisation.mesh
        values = self.control.take(free, axis=1)
        if self.discretisation.constraints.continuity == 1:
            return self._unrolling.wrap(mesh.knots[mesh.owners[free]], values)
        # A C² join magnifies any step from one chart to the next, so pass between them all along.
        owners = mesh.owners[free]
        is_added = ~np.isin(mesh.knots, self.discretisation.positions.times)[owners]
        times = np.where(is_added, mesh.slot_times[free], mesh.knots[owners])
        return self._unrolling.wrap(times, values, always=is_added)
