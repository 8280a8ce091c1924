"""Measured points of the curve."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Array, blockwise, quantile
from ..curve import Mesh
from ..curve.casteljau import Probe, Sweep, probes
from ..curve.path import Path
from ..flat.unrolling import Course, Unrolling
from ..geometry import Geometry
from ..geometry.axes import frames_of_axes
from ..geometry.frames import Frames
from ..geometry.jacobi import log_argument_weight
from .observations import Design
from .term import Term

#: An unrolling, with the points, the averaging and the directness that it was made for.
Unrolled = tuple[Array, bool, bool, Unrolling]


@dataclass(frozen=True)
class Bursts:
    """Rows that come in short runs, at a steady rhythm of gaps.

    Attributes:
        count: The number of runs.
        span: The time that they cover, with the gaps of that rhythm.
        are_instants: Whether the rows move no further across a gap than within a run, as when
            packets are stamped on arrival. The times within a run then mean nothing.
    """

    count: int
    span: float
    are_instants: bool


@dataclass(frozen=True)
class Positions:
    """Points in order of time. They alone give the unrolling, the pins and the time scale.

    Attributes:
        points: Encoded, `(size, N)`.
        weights: Positive; `inf` pins a row.
        rows: The caller's number for each row.
        span: The time that the rows cover, less any gaps.
        extent: The longest time that one smooth piece of the curve covers.
        bursts: If the rows come in bursts, whose gaps count at some time scales and not at others.
        matrices: As in `Design`.
        unrollings: Those made so far. They do not depend on the weights, so copies share them.
    """

    geometry: Geometry
    times: Array
    points: Array
    weights: Array
    rows: Array
    span: float
    extent: float
    bursts: Bursts | None = None
    matrices: Array | None = None
    course: Course = field(default_factory=Course)
    unrollings: list[Unrolled] = field(default_factory=list, repr=False, compare=False)

    def span_at(self, time_scale: Any) -> Any:
        """The time that the rows cover, as a smoother with this time scale sees it.

        Its kernel has the height of a box 2√2·τ wide, and spreads a shorter burst over that much.
        """
        if self.bursts is None:
            return self.span
        seen = 2 * math.sqrt(2) * self.bursts.count * time_scale
        return np.clip(seen, self.span, self.bursts.span)

    def seen_at(self, time_scale: float) -> "Positions":
        """The same rows, with the span fixed at that for one time scale."""
        if self.bursts is None:
            return self
        return replace(self, span=float(self.span_at(time_scale)), bursts=None)

    @cached_property
    def pinned(self) -> Array:
        return self.weights == math.inf

    @cached_property
    def finite_weights(self) -> Array:
        """The weights, with 0 for pinned rows."""
        return np.where(self.pinned, 0.0, self.weights) if self.pinned.any() else self.weights

    @cached_property
    def total_weight(self) -> float:
        return float(self.finite_weights.sum())

    @cached_property
    def outweighed(self) -> float:
        """The mean weight over the usual one, which a few heavy rows can make large."""
        weights = self.finite_weights
        if weights.min() == weights.max():
            return 1.0
        weights = weights[weights > 0]
        return max(float(weights.mean()) / quantile(weights, 0.5), 1.0)

    @property
    def interval(self) -> float:
        """The mean time between rows."""
        return self.span / len(self.times)

    @cached_property
    def rounding(self) -> float:
        return self.geometry.rounding(self.points)

    @cached_property
    def flat_rounding(self) -> float:
        """What rounding leaves in the residuals of a flat fit."""
        largest = np.abs(self.unrolling.values).max()
        return 1e3 * self.rounding + 1e-12 * largest

    @cached_property
    def unrolling(self) -> Unrolling:
        course, average = self.course, self.total_weight > 0
        if course.anchors or course.frames:
            return Unrolling(self.geometry, self.times, self.points, average, course)
        for points, averaged, is_direct, known in self.unrollings:
            serves = is_direct == course.is_direct or not (is_direct or known.winds)
            if points is self.points and averaged == average and serves:
                return known
        return self.unroll()

    def unroll(self, frames: Frames | None = None) -> Unrolling:
        """Make the `unrolling`, perhaps with parallel frames at the points that are at hand."""
        course, average = self.course, self.total_weight > 0
        made = Unrolling(self.geometry, self.times, self.points, average, course, frames)
        self.unrollings.append((self.points, average, course.is_direct, made))
        return made

    @property
    def design(self) -> Design:
        return Design(self.times, self.finite_weights, matrices=self.matrices)

    def terms(self, mesh: Mesh, fidelity: float, squares: Array | None = None) -> list[Term]:
        """Under plain weights, each evaluation leaves the squared residuals in `squares`."""
        if self.total_weight == 0:
            return []
        weights = fidelity * self.finite_weights
        used, terms = np.flatnonzero(weights), list[Term]()
        for index, probe in probes(mesh, self.times[used], len(self.points)):
            rows = used[None, index]
            if self.matrices is None:
                terms.append(_Misfit(probe, self.points, rows, weights[rows], squares))
            else:
                matrices = fidelity * self.matrices.take(rows[0], axis=2)
                terms.append(_UnequalMisfit(probe, self.points.take(rows[0], axis=1), matrices))
        return terms

    def targets(self, unrolling: Unrolling) -> Array:
        return unrolling.values

    def residuals(self, path: Path) -> Array:
        return path.distances(self.times, self.points)


def squared_errors(path: Path, design: Design, points: Array) -> Array:
    """For each point, its weight times its squared residual, or the like with its matrix."""
    if design.matrices is None:
        return design.weights * path.distances(design.times, points) ** 2
    logs = blockwise(path.geometry.log, points, path.point(design.times))
    errors = frames_of_axes(path.geometry, points).coordinates(logs)
    return np.einsum("in,ijn,jn->n", errors, design.matrices, errors)


@dataclass(frozen=True)
class _Misfit:
    """½ Σ weight · d²(curve, point), for the rows `(m, S)` of `points` that match the probe."""

    probe: Probe
    points: Array
    rows: Array
    weights: Array
    squares: Array | None

    @property
    def stiffness(self) -> float:
        return float(self.weights.sum())

    def __call__(self, geometry: Geometry, control: Array, gradient: Array | None) -> float:
        sweep = Sweep(geometry, control, self.probe)
        error = geometry.geodesic(sweep.point, self.points.take(self.rows, axis=1))
        if gradient is not None:
            sweep.pull(-self.weights * error.velocity, gradient)
        if self.squares is not None:
            self.squares[self.rows] = error.squared_length
        return float((self.weights * error.squared_length).sum()) / 2


@dataclass(frozen=True)
class _UnequalMisfit:
    """½ Σ eᵀ · matrix · e, where e is the logarithm of the curve in the axes at each point."""

    probe: Probe
    points: Array
    matrices: Array

    @property
    def stiffness(self) -> float:
        return float(np.trace(self.matrices).sum())

    def __call__(self, geometry: Geometry, control: Array, gradient: Array | None) -> float:
        sweep, axes = Sweep(geometry, control, self.probe), frames_of_axes(geometry, self.points)
        leg = geometry.geodesic(self.points, sweep.point[:, 0])
        errors = axes.coordinates(leg.velocity)
        forces = np.einsum("ijn,jn->in", self.matrices, errors)
        force = leg.forward(leg.weigh(axes.vectors(forces), log_argument_weight))
        sweep.pull(force[:, None], gradient)
        return float((errors * forces).sum()) / 2
