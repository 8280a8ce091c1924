"""Unrolling data into flat space, and wrapping flat curves back onto the manifold."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Array, blocks, blockwise, in_parts, nearest, quantile
from ..geometry import Geometry
from ..geometry.frames import Frames

# Noise twists frames carried from row to row by about curvature · step² at each step. Below
# this the twist is harmless; above it, neighbours are averaged first.
_HARMLESS_TWIST = 2e-3
# Above this, steps are too long for their noise to be told from motion that wraps round.
_HOPELESS_TWIST = 0.5
_FEWEST_ANCHORS = 16
#: A gap is crossed the long way if the motions on its two sides, continued, stay within this part
#: of the injectivity radius of each other, for at most _MOST_WINDING such radii.
_AGREED, _MOST_WINDING = 0.15, 200
#: An interval may be such a gap if it is this many times the median: a dropped frame or more.
_LONGER = 1.5
#: Intervals of this many times the median may be those between packets that are stamped on arrival.
_BETWEEN_PACKETS = 8.0
#: Steps across gaps that are at most this many times those within bursts show no passage of time.
_SAME_STEP = 4.0


def show_no_time(across: Array, within: Array) -> bool:
    """Whether the steps across the gaps between bursts are like those within them."""
    return bool(np.median(across) <= _SAME_STEP * np.median(within))


@dataclass(frozen=True)
class Course:
    """What is known of the way between the rows, beyond what they show.

    Attributes:
        anchors: The times and the points of a curve near the optimum.
        frames: From a chain of points to the frames to use in place of parallel ones.
        is_direct: Whether every interval is crossed the short way, whatever the motion beside it.
    """

    anchors: tuple[Array, Array] | None = None
    frames: Callable[[Array], Frames] | None = None
    is_direct: bool = False


class Unrolling:
    """A chain of anchors along the data, rolled out flat without slipping or twisting.

    Near each anchor, the logarithm there identifies the manifold with the flat space.

    Attributes:
        values: The flat coordinates of the data, `(count, rows)`.
        winds: Whether any interval is crossed the long way round.
    """

    def __init__(
        self,
        geometry: Geometry,
        times: Array,
        points: Array,
        average: bool,
        course: Course,
        frames: Frames | None = None,
    ) -> None:
        self._geometry, self._frames_along = geometry, course.frames or geometry.frames
        self._times, self._anchors = course.anchors or (times, points)
        if average and geometry.curvature > 0 and not course.anchors:
            self._times, self._anchors = _averaged(geometry, times, points)
        self._roll(frames if self._anchors is points else None)
        may_wind = geometry.injectivity_radius < math.inf and not (
            course.is_direct or course.anchors
        )
        self.winds = may_wind and self._add_windings()
        if self.winds:
            self._roll()
        self.values = self._flat
        if self._anchors is not points:
            index = nearest(self._times, times)
            self.values = self._flat.take(index, axis=1) + self._offsets(index, points)

    @cached_property
    def _frames(self) -> Frames:
        return self._frames_along(self._anchors)

    @property
    def anchors(self) -> tuple[Array, Array]:
        """Their times and their points."""
        return self._times, self._anchors

    def shrink(self) -> None:
        """Free the frames, which are computed again if they are needed."""
        vars(self).pop("_frames", None)

    def _roll(self, frames: Frames | None = None) -> None:
        self._frames = frames or self._frames_along(self._anchors)
        self._first_frame = self._frames.take(np.zeros(1, dtype=np.intp))
        steps = self._offsets(np.arange(len(self._times) - 1), self._anchors[:, 1:])
        self._flat = np.zeros((len(steps), len(self._times)))
        np.cumsum(steps, axis=1, out=self._flat[:, 1:])

    def _add_windings(self) -> bool:
        """Put anchors in the intervals that a steady motion plainly crosses the long way round."""
        geometry, times, radius = self._geometry, self._times, self._geometry.injectivity_radius
        intervals = times[1:] - times[:-1]
        if intervals.max() <= _LONGER * intervals.min():
            return False
        usual = intervals <= _LONGER * quantile(intervals[intervals > 0], 0.5)
        if usual.all():
            return False
        steps = np.diff(self._flat)
        # No interval can hide half a turn if the fastest usual step would not cover it.
        timed = usual & (intervals > 0)
        fastest = (self.lengths(steps)[timed] / intervals[timed]).max()
        long = np.flatnonzero(~usual & (intervals * fastest > radius))
        between = intervals > _BETWEEN_PACKETS * quantile(intervals[timed], 0.5)
        if between.sum() > 2 and show_no_time(
            *(self.lengths(steps[:, m]) for m in (between, timed))
        ):
            # The speed within packets is no speed at all.
            long = long[~between[long]]
        if len(long) == 0:
            return False
        rates = _rates_beside(times, steps, timed, long)
        out = self._frames.take(long).vectors(intervals[long] * rates[0])
        back = -self._frames.take(long + 1).vectors(intervals[long] * rates[1])
        lengths = intervals[long] * self.lengths(rates[0])
        counts = np.ceil(4 * lengths / radius) * (
            (lengths > radius) & (lengths < _MOST_WINDING * radius)
        )
        places, added_times, added = [], [], []
        for count in np.unique(counts[counts > 0]):
            chosen, u = np.flatnonzero(counts == count), np.linspace(0, 1, int(count) + 1)[:, None]
            first = long[chosen]
            onward = geometry.exp(self._anchors[:, None, first], u * out[:, None, chosen])
            reverse = geometry.exp(
                self._anchors[:, None, first + 1], (1 - u) * back[:, None, chosen]
            )
            disagreement = geometry.geodesic(onward, reverse)
            agreed = disagreement.curved_length.max(axis=0) < _AGREED * radius
            places.append(np.tile(first[agreed] + 1, len(u) - 2))
            added_times.append((times[first] + u[1:-1] * intervals[first])[:, agreed].ravel())
            added.append(disagreement.point(u)[:, 1:-1, agreed].reshape(len(out), -1))
        if not any(map(len, places)):
            return False
        self._times = np.insert(times, np.concatenate(places), np.concatenate(added_times))
        self._anchors = np.insert(self._anchors, np.concatenate(places), np.hstack(added), axis=1)
        return True

    def _near(self, index: Array, function: Callable[[Array, Frames, slice], Array]) -> Array:
        """In blocks, a function of some anchors, their frames, and their place in `index`."""

        def of_part(part: slice) -> Array:
            anchors = self._anchors.take(index[part], axis=1)
            return function(anchors, self._frames.take(index[part]), part)

        return in_parts([*blocks(len(index), len(self._anchors))] or [slice(0)], of_part)

    def _offsets(self, index: Array, points: Array) -> Array:
        log = self._geometry.log
        return self._near(index, lambda at, frames, i: frames.coordinates(log(at, points[:, i])))

    def _wrap_from(self, index: Array, values: Array) -> Array:
        exp, offsets = self._geometry.exp, values - self._flat.take(index, axis=1)
        return self._near(index, lambda at, frames, i: exp(at, frames.vectors(offsets[:, i])))

    def coordinates(self, times: Array, vectors_at: Callable[[Array], Array]) -> Array:
        """The flat form of one vector for each time, given them as a function of their points."""
        index = nearest(self._times, times)
        return self._frames.take(index).coordinates(vectors_at(self._anchors.take(index, axis=1)))

    def distances(self, times: Array, values: Array) -> Array:
        """How far flat coordinates `(count, N)` lie from the anchor nearest to each time."""
        return self.lengths(values - self._flat.take(nearest(self._times, times), axis=1))

    def lengths(self, vectors: Array) -> Array:
        """The curved lengths of flat vectors `(count, N)`."""
        return self._first_frame.curved_lengths(vectors)

    def wrap(self, times: Array, values: Array, always: Array | bool = False) -> Array:
        """The points with the flat coordinates `(count, N)`, each taken near its time.

        Where `always`, the charts on both sides are blended however little they disagree.
        """
        index = nearest(self._times, times)
        points = self._wrap_from(index, values)
        # Deep in a gap the charts of its two ends disagree, so pass smoothly between them.
        far = (
            self._geometry.curvature * self.lengths(values - self._flat.take(index, axis=1)) ** 2
            > 0.01
        )
        far |= always
        far &= (times != self._times[index]) & (times > self._times[0]) & (times < self._times[-1])
        if far.any():
            after = np.searchsorted(self._times, times[far])
            u = (times[far] - self._times[after - 1]) / np.diff(self._times)[after - 1]
            ends = (self._wrap_from(each, values[:, far]) for each in (after - 1, after))
            points[:, far] = self._geometry.geodesic(*ends).point(u * u * (3 - 2 * u))
        return points


def _rates_beside(times: Array, steps: Array, usual: Array, long: Array) -> list[Array]:
    """The mean flat velocity in the usual intervals before each long one, and in those after it.

    Each side counts for as long as the long interval lasts, and for one usual interval at least.
    A side that has none takes the other's velocity if that was kept up for half as long, and is
    otherwise at rest: a velocity agrees with itself, so nothing else would check it.
    """
    index = np.flatnonzero(usual)
    moved = np.cumsum(np.pad(steps[:, index], ((0, 0), (1, 0))), axis=1)
    taken = np.append(0, np.cumsum(np.diff(times)[index]))
    at, length = np.searchsorted(index, long), times[long + 1] - times[long]
    first = np.clip(np.searchsorted(times[index], times[long] - length), 0, np.maximum(at - 1, 0))
    stop = np.searchsorted(times[index + 1], times[long + 1] + length, side="right")
    stop = np.minimum(np.maximum(stop, at + 1), len(index))
    sides = (first, np.where(at > 0, at, stop)), (np.where(at < len(index), at, first), stop)
    known = ((at > 0) & (at < len(index))) | (2 * (taken[stop] - taken[first]) >= length)
    return [known * (moved[:, b] - moved[:, a]) / (taken[b] - taken[a]) for a, b in sides]


def _averaged(geometry: Geometry, times: Array, points: Array) -> tuple[Array, Array]:
    """Merge neighbours in pairs for as long as noise, not motion, makes the steps long."""

    def twist(times: Array, points: Array) -> tuple[float, Array]:
        intervals = np.diff(times)
        close = intervals <= 2 * quantile(intervals, 0.75)
        steps = blockwise(geometry.curved_distance, points[:, :-1], points[:, 1:])
        return geometry.curvature * float(np.mean(steps[close] ** 2)), close

    if len(times) < 2 * _FEWEST_ANCHORS:
        return times, points
    now, close = twist(times, points)
    while _HOPELESS_TWIST > now > _HARMLESS_TWIST and len(times) >= 2 * _FEWEST_ANCHORS:
        first = 2 * np.flatnonzero(close[::2])
        merged_times, merged = times.copy(), points.copy()
        merged_times[first] = (times[first] + times[first + 1]) / 2
        merged[:, first] = blockwise(
            lambda a, b: geometry.geodesic(a, b).point(0.5),
            points.take(first, axis=1),
            points.take(first + 1, axis=1),
        )
        kept = np.delete(np.arange(len(times)), first + 1)
        merged_times, merged = merged_times[kept], merged.take(kept, axis=1)
        then, close = twist(merged_times, merged)
        if then > 0.8 * now:
            break
        times, points, now = merged_times, merged, then
    return times, points
