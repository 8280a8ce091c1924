"""From a caller's rows, in any order and state, to clean observations."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Array, blockwise, quantile
from .._checks import check_extent, check_weights
from .._clock import Clock, read_stamps
from ..cost.positions import Bursts, Positions, Unrolled
from ..curve.mesh import wrapped
from ..errors import RowError
from ..flat.unrolling import show_no_time
from ..geometry import Geometry
from ..geometry.admission import (
    LENIENT,
    Encoder,
    admit,
    coincide,
    refuse_opposite_neighbours,
    require_finite,
)
from ..problem.discretisation import SAME_TIME

#: An interval is a gap if it is this many times the 90th percentile of the positive intervals.
_GAP = 10.0
#: Two stamps nearly coincide if their interval is this part of a usual one.
_NEARLY = 1e-6


@dataclass(frozen=True)
class Rows:
    """The rows that take part in a fit, in order of time.

    Attributes:
        stamps: Their times as the caller gave them.
        times: The same as floats from the clock's origin.
        points: Encoded, `(size, N)`.
        numbers: Their numbers in the input.
        count: The number of input rows.
        dropped: The input rows that hold NaN.
        bystanders: The numbers, times and points of valid rows that have the weight 0.
        max_gap: Longer intervals are breaks, across which the curve is a geodesic.
        full_range: The first and last time of all input rows, those left out included.
        pauses: The index of the row before each gap that is a break although `max_gap` allows it.
        jumps: A time within each interval that is a break because the rows jump there.
        matrices: As in `Design`.
        period: If the times are phases in one.
    """

    geometry: Geometry
    clock: Clock
    stamps: Array
    times: Array
    points: Array
    weights: Array
    numbers: Array
    count: int
    dropped: Array
    bystanders: tuple[Array, Array, Array]
    max_gap: float
    full_range: Array
    pauses: Array = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    jumps: Array = field(default_factory=lambda: np.zeros(0))
    matrices: Array | None = None
    period: float | None = None
    unrollings: list[Unrolled] = field(default_factory=list, repr=False)

    @cached_property
    def intervals(self) -> Array:
        return self.times[1:] - self.times[:-1]

    @cached_property
    def breaks(self) -> Array:
        """The index of the row before each break."""
        # An interval that equals max_gap but for the rounding of its stamps is not over it.
        slack = self.clock.slack(self.stamps, self.times[-1])
        is_break = self.intervals > self.max_gap + slack
        is_break[self.pauses] = is_break[self.at_jumps] = True
        return np.flatnonzero(is_break)

    @property
    def at_jumps(self) -> Array:
        """The index of the row before each jump."""
        after = np.searchsorted(self.times, self.jumps)
        return after[(after > 0) & (after < len(self.times))] - 1

    @cached_property
    def gaps(self) -> Array:
        """The index of the row before each gap, breaks included."""
        positive = self.intervals[self.intervals > 0]
        if positive.max() <= _GAP * positive.min():
            return self.breaks
        is_gap = self.intervals > _GAP * np.quantile(positive, 0.9)
        is_gap[self.breaks] = True
        return np.flatnonzero(is_gap)

    @cached_property
    def bridged(self) -> Array:
        """The gaps that are no breaks."""
        return np.setdiff1d(self.gaps, self.breaks) if len(self.breaks) else self.gaps

    @cached_property
    def covered(self) -> float:
        """The time that the rows cover, less the gaps."""
        whole = self.times[-1] - self.times[0]
        seam = 0.0 if self.period is None else self.period - whole
        return float(np.delete(self.intervals, self.gaps).sum() or whole) + seam

    @cached_property
    def rhythm(self) -> Array:
        """The gaps that merely part one burst of rows from the next.

        There must be several, of about one length, and they must take up most of the time.
        """
        gaps = self.bridged
        lengths = self.intervals[gaps]
        if len(gaps) < 3 or np.quantile(lengths, 0.75) > 3 * np.quantile(lengths, 0.25):
            return gaps[:0]
        gaps = gaps[lengths <= _GAP * np.median(lengths)]
        return gaps if self.intervals[gaps].sum() > self.covered else gaps[:0]

    @cached_property
    def bursts(self) -> Bursts | None:
        if len(self.rhythm) == 0:
            return None
        steps = blockwise(self.geometry.distance, self.points[:, :-1], self.points[:, 1:])
        are_instants = show_no_time(steps[self.rhythm], np.delete(steps, self.gaps))
        span = self.covered + float(self.intervals[self.rhythm].sum())
        return Bursts(len(self.gaps) + 1, span, are_instants)

    def without(self, lost: Array) -> "Rows":
        """As if the rows of this mask had never been given."""
        kept = ~lost
        return replace(
            self,
            stamps=self.stamps[kept],
            times=self.times[kept],
            points=self.points[:, kept],
            weights=self.weights[kept],
            numbers=self.numbers[kept],
            unrollings=[],
        )

    def read(self, times: Any, name: str) -> tuple[Array, float]:
        """A caller's times as floats like the rows' own, and the error of their rounding."""
        _, offsets, slack = self.clock.read(times, name, self.full_range[1])
        return offsets if self.period is None else wrapped(offsets, self.full_range), slack

    def pairs(self, before: Array) -> Array:
        """The times `(count, 2)` at the two ends of the intervals that follow these rows."""
        return self.times[before[:, None] + np.arange(2)]

    def positions(self, weights: Array) -> Positions:
        """The observations under other weights, which may leave rows out or pin them."""
        kept: Any = self._without_repeated_pins(weights)
        times = self.times[kept]
        if self.period and weights[kept].min() == math.inf and times[0] == self.full_range[0]:
            # An interpolating curve ends at its first row, which shows the way across the seam.
            kept, times = np.append(kept, kept[0]), np.append(times, self.full_range[1])
        elif len(kept) == len(weights):
            kept = slice(None)
        points = self.points if isinstance(kept, slice) else self.points.take(kept, axis=1)
        numbers = self.numbers[kept]
        refuse_opposite_neighbours(self.geometry, points, numbers)
        edges = np.concatenate([self.times[:1], self.pairs(self.breaks).ravel(), self.times[-1:]])
        extent = float((edges[1::2] - edges[::2]).max() or self.covered)
        matrices = None
        if self.matrices is not None and weights[kept].max() < math.inf:
            matrices = self.matrices[..., kept]
        return Positions(
            self.geometry,
            times,
            points,
            weights[kept],
            numbers,
            self.covered,
            extent,
            self.bursts,
            matrices,
            unrollings=self.unrollings,
        )

    def _without_repeated_pins(self, weights: Array) -> Array:
        """The rows that have a weight, less the pins that repeat another at its time."""
        kept, pins = weights > 0, np.flatnonzero(weights == math.inf)
        repeats = np.diff(self.times[pins]) == 0
        if repeats.any():
            first, second = pins[:-1][repeats], pins[1:][repeats]
            pair = self.points[:, first], self.points[:, second]
            steps = blockwise(self.geometry.distance, self.points[:, :-1], self.points[:, 1:])
            # Stamps that only nearly coincide leave room for a little motion.
            motion = (
                10 * _NEARLY * quantile(steps, 0.9) * (self.stamps[first] != self.stamps[second])
            )
            same = coincide(self.geometry, *pair) | (self.geometry.distance(*pair) < motion)
            if not same.all():
                raise RowError(self.numbers[[first[~same][0], second[~same][0]]], SAME_TIME)
            kept[second] = False
        return np.flatnonzero(kept)


def merged(times: Array) -> Array:
    """Make times equal that nearly coincide: no segment between them could be computed with."""
    intervals = times[1:] - times[:-1]
    positive = intervals[intervals > 0]
    # The median is robust to gaps, and the upper quantile to stamps that come in clusters.
    usual = max(quantile(positive, 0.5), quantile(positive, 0.9) / 100)
    if positive.min() > _NEARLY * usual:
        return times
    opens = np.concatenate([[True], intervals > _NEARLY * usual])
    shared = times[opens]
    shared[-1] = times[-1]
    return shared[np.cumsum(opens) - 1]


def clean(
    geometry: Geometry,
    encoder: Encoder,
    times: Any,
    packed: Array,
    weights: Any,
    time_unit: str | None,
    max_gap: Any,
) -> Rows:
    """Check, project and sort the rows, whose points are packed as `(numbers, count)`."""
    stamps, missing = read_stamps(times)
    count = packed.shape[1]
    if stamps.shape != (count,):
        raise ValueError(f"there are {count} points, but times has shape {stamps.shape}")
    weights = check_weights(weights, count)
    timed = stamps[~missing & np.isfinite(stamps)]
    missing = missing | np.isnan(weights) | np.isnan(packed).any(axis=0)
    rows = np.flatnonzero(~missing & (weights > 0))
    if stamps.dtype.kind == "f":
        require_finite(stamps[None, rows], rows, "time")
    stamps_used = stamps[rows]
    if (stamps_used[1:] < stamps_used[:-1]).any():
        order = np.argsort(stamps_used, kind="stable")
        rows, stamps_used = rows[order], stamps_used[order]
    if len(rows) < 2 or stamps_used[0] == stamps_used[-1]:
        found = "only one" if len(rows) else "none"
        raise ValueError(
            f"a curve needs points at two or more distinct times, but there is {found}"
            + (
                f" once {count - len(rows)} rows with NaN or no weight are left out"
                * (count > len(rows))
            )
        )
    clock = Clock(stamps_used[0], None if stamps.dtype.kind in "Mm" else time_unit)
    limit = math.inf if max_gap is None else clock.duration(max_gap, "max_gap", "a length of time")
    if limit == 0:
        raise ValueError("max_gap must be above 0; leave it out to bridge every gap smoothly")
    points = admit(encoder, packed.take(rows, axis=1), LENIENT, rows)
    offsets = clock.offsets(stamps_used)
    check_extent(offsets[-1])
    idle = np.flatnonzero(~missing & (weights == 0))
    bystanders = idle, np.zeros(0), points[:, :0]
    if len(idle):
        idle = idle[np.isfinite(packed[:, idle]).all(axis=0)]
        idle_points, defect = encoder.project(packed.take(idle, axis=1))
        valid = defect <= LENIENT
        bystanders = idle[valid], clock.offsets(stamps[idle[valid]]), idle_points[:, valid]
    return Rows(
        geometry.around(points),
        clock,
        stamps_used,
        merged(offsets),
        points,
        weights[rows],
        rows,
        count,
        np.flatnonzero(missing),
        bystanders,
        limit,
        clock.offsets(np.array([timed.min(), timed.max()])),
    )
