"""Jumps: the steps that neither the noise nor the motion can explain.

The model's noise is stationary, and its motion has a liveliness that varies by degrees. So the
surprises of their steps form a continuum, however heavy its tail. Faults stand apart from that,
beyond a range of sizes that no step has.
"""

from functools import cache

import numpy as np
from scipy.special import chdtri

from .._arrays import Array, blockwise, quantile
from ..geometry import Geometry
from ..geometry.admission import resolution

#: The range that parts the jumps from the rest spans this factor, and may hold this part as many
#: steps as there are jumps. A tail that falls as a power has twice as many there, or far more.
APART, _STRAGGLERS = 3.0, 0.1
#: Chance empties a range less easily the more often the rows jump. From about so many times, it
#: narrows. Steps in succession count once, since one burst of motion makes them all.
_OFTEN, _NARROWEST = 12, 1.7
#: When a third of the rows are wild, about this part of the steps are jumps.
_MOST = 0.6
#: Nor is a step a jump if stated errors, or a rounding, make it this few standard deviations, or if
#: its surprise is under this part of a usual step.
_DEVIATIONS, _NEGLIGIBLE = 6.0, 0.5
#: Steps that are none at all say nothing of the others' size, unless there are so few others.
_FEW_MOVES = 4
#: With so many other steps the range is twice as wide. This keeps chance gaps to about 1 in 100.
_FEW_STEPS = 14
#: The speed of the motion is read over so many rows.
_BASELINE = 16
#: The chance that a row with normal errors is taken for a spike.
_FALSE_ALARM = 1e-8
#: A spike must stand apart from the rows so near it, and from the usual level of so many.
_NEAR, _NEIGHBOURHOOD = 4, 31
#: The correlation of successive turns in a swing of five rows. Faults have none, or a negative one.
_LASTING = 0.3
#: A step of this part of the way to the cut locus may as well have gone the other way.
_AMBIGUOUS = 0.8


def _doubt(count: Array | int) -> Array | float:
    return 1 + (_FEW_STEPS / count) ** 2


def noise_limit(squares: Array, dim: int) -> float:
    """The most that squared errors like these reach; `inf` if their tail is too long for noise.

    Noise that lies mostly along a few axes has the tail of so few, and motion a longer one still.
    """
    middle, high, far = _tails(dim)
    usual = quantile(squares, 0.5) + 1e-300
    limit = np.interp(quantile(squares, 0.85) / usual, high / middle, far / middle, right=np.inf)
    return float(limit * usual * _doubt(len(squares)))


@cache
def _tails(dim: int) -> Array:
    return chdtri(np.geomspace(dim, 0.7, 9), [[0.5], [0.15], [_FALSE_ALARM]])


class Steps:
    """The steps between rows, in order of time.

    Args:
        geometry: Of the points.
        times: Of the rows.
        points: Encoded.
        variances: Of the rows; only their ratios count.
        least: For each row, a variance that its error is known to have.
        unbroken: Whether each step is not a break already.

    Attributes:
        lengths: Of the steps.
        surprises: How far each ends from where rest, or the velocity on either side, would lead.
        are_calm: Whether none is surprising enough for a fault.
        sizes: The same for a usual interval and usual rows; 0 if that much is excusable.
    """

    def __init__(
        self,
        geometry: Geometry,
        times: Array,
        points: Array,
        variances: Array,
        least: Array,
        unbroken: Array,
    ) -> None:
        self.geometry, self.times, self.points, self._variances = geometry, times, points, variances
        self.count, self._intervals = len(times), (intervals := times[1:] - times[:-1])
        self._usual = quantile(intervals, 0.75) or float(intervals.max())
        self._usual_variance = quantile(variances, 0.5) or 1.0
        leaving, arriving = self._both_ends(points[:, :-1], points[:, 1:])
        self.lengths = self._norms(points[:, :-1], leaving)
        self._to_move = self._time_for_a_step() if intervals.max() > 2 * self._usual else np.inf
        # The velocity with which each row is reached, and that with which it is left.
        rates = np.divide(1, intervals, np.zeros(len(intervals)), where=intervals > 0)
        # Half a turn there and back looks like a spin.
        is_clear = self.lengths < _AMBIGUOUS * geometry.injectivity_radius
        rates *= is_clear
        self._has_velocity = rates > 0
        self._reached, self._left = np.zeros((2, *points.shape))
        self._reached[:, 1:], self._left[:, :-1] = arriving * rates, leaving * rates
        every = slice(None, -1), slice(1, None)
        self.surprises = self._surprises(*every, leaving, arriving, self.lengths)
        if intervals.max() > (1 + _NEGLIGIBLE) * intervals.min():
            # Even rows that were stamped late or coarsely keep their steps, whatever the time.
            changes = self._norms(points[:, 1:-1], leaving[:, 1:] - arriving[:, :-1])
            changes = np.concatenate([[np.inf], np.where(is_clear[1:], changes, np.inf), [np.inf]])
            self.surprises = np.minimum(self.surprises, np.minimum(changes[:-1], changes[1:]))
        self.is_still = self.lengths <= resolution(geometry, points)
        self.sizes = self.surprises / self._allowances(*every) * unbroken
        moving = self.lengths[~self.is_still]
        self._moves = len(moving) > min(_FEW_MOVES, self.count / 8)
        self._slight = slight = (
            _NEGLIGIBLE * quantile(moving, 0.5) * _doubt(len(moving)) if self._moves else 0.0
        )
        known = _DEVIATIONS * np.sqrt(geometry.dim * (least[:-1] + least[1:]))
        self._is_unexcused = self.surprises > known
        self.are_calm = not (self._is_unexcused & (self.surprises > slight / 2)).any()
        self._may_jump = self._is_unexcused & (self.sizes > slight) & ~self.is_still

    def _time_for_a_step(self) -> float:
        """In usual intervals. Where the steps are mostly noise, motion needs several for one."""
        reach = min(_BASELINE, self.count // 4)
        first = np.arange(0, self.count - reach, 1 + self.count // 200)
        taken = (self.times[first + reach] - self.times[first]) / self._usual
        speed = quantile(self.distances(first, first + reach) / np.maximum(taken, 1.0), 0.6)
        return min(max(quantile(self.lengths, 0.4) / speed, 1.0), reach) if speed else 1.0

    def _both_ends(self, starts: Array, ends: Array) -> Array:
        def both(start: Array, end: Array) -> Array:
            way = self.geometry.geodesic(start, end)
            return np.array([way.velocity, way.end_velocity])

        return blockwise(both, starts, ends)

    def _norms(self, points: Array, vectors: Array) -> Array:
        return np.sqrt(np.abs(blockwise(self.geometry.inner, points, vectors, vectors)))

    def _surprises(
        self, first: Array | slice, last: Array | slice, out: Array, into: Array, lengths: Array
    ) -> Array:
        taken = self.times[last] - self.times[first]
        starts, ends = self.points[:, first], self.points[:, last]
        onward = self._misses(starts, self._reached[:, first], taken, ends, out)
        back = self._misses(ends, self._left[:, last], -taken, starts, -into)
        return np.minimum(lengths, np.minimum(onward, back))

    def _misses(
        self, starts: Array, rates: Array, taken: Array, ends: Array, steps: Array
    ) -> Array:
        geometry, misses = self.geometry, self._norms(starts, steps - taken * rates)
        # Over dropped rows a step takes the short way round, where a spin has taken the long one.
        far = np.flatnonzero(misses > geometry.injectivity_radius)
        if len(far := far[np.abs(taken[far]) > 1.5 * self._usual]):
            reached = geometry.exp(starts[:, far], taken[far] * rates[:, far])
            misses[far] = geometry.distance(reached, ends[:, far])
        return misses

    def _allowances(self, first: Array | slice, last: Array | slice) -> Array:
        """Motion grows with the time, and noise with the rows' errors. Neither ever shrinks."""
        taken = (self.times[last] - self.times[first]) / self._usual
        poorer = (self._variances[first] + self._variances[last]) / (2 * self._usual_variance)
        return np.maximum(taken / self._to_move, np.sqrt(np.maximum(np.maximum(taken, poorer), 1)))

    def across(self, first: Array, last: Array) -> tuple[Array, Array]:
        """The surprise and the size of a step from each of some rows straight to a later one."""
        out, into = self._both_ends(self.points[:, first], self.points[:, last])
        surprises = self._surprises(first, last, out, into, self._norms(self.points[:, first], out))
        return surprises, surprises / self._allowances(first, last)

    def distances(self, first: Array, second: Array) -> Array:
        return blockwise(self.geometry.distance, self.points[:, first], self.points[:, second])

    def extent(self, rows: Array) -> float:
        """How far most of these rows lie from the middle one, doubled."""
        some = rows[:: 1 + len(rows) // 1000]
        return 2 * quantile(self.distances(np.full(len(some), some[len(some) // 2]), some), 0.9)

    def jumps(self, seen: float = 0.0) -> Array:
        """The steps that stand apart from the rest, and from a size that motion has shown."""
        if not self._may_jump.any():
            return np.zeros(0, dtype=np.intp)
        sizes = np.sort(self.sizes[~self.is_still] if self._moves else self.sizes)
        first = len(sizes) - int(_MOST * len(sizes))
        candidates, counts = sizes[first:], np.arange(len(sizes) - first, 0, -1)
        rest = len(sizes) - counts
        pairs = np.sort(np.minimum(self.sizes[1:], self.sizes[:-1]))
        runs = np.maximum(counts - (len(pairs) - np.searchsorted(pairs, candidates)), 0)
        widths = _NARROWEST + (APART - _NARROWEST) / (1 + (runs / _OFTEN) ** 2)
        below = rest - np.searchsorted(sizes, candidates / (widths * _doubt(rest)), side="right")
        shares = np.where(candidates > APART * seen, below / counts, np.inf)
        if not (shares <= _STRAGGLERS).any():
            return np.zeros(0, dtype=np.intp)
        # Stragglers go with the side that they are nearer to.
        least = max((candidates / widths**0.5)[shares.argmin()], APART * seen)
        jumps = self._sudden(np.flatnonzero((self.sizes >= least) & self._may_jump))
        # A step that takes a jump back is one too, however long it took.
        earlier = np.union1d(jumps - 1, jumps)
        earlier = earlier[(earlier >= 0) & (earlier < self.count - 2)]
        shorter = np.minimum(self.lengths[earlier], self.lengths[earlier + 1])
        earlier = earlier[APART * self.distances(earlier, earlier + 2) < shorter]
        return np.union1d(jumps, np.append(earlier, earlier + 1))

    def _sudden(self, steps: Array) -> Array:
        """Of some surprising steps, all but the bouts that are smooth at the scale of the rows.

        A fault turns the rows one way and at once back. In motion a turn lasts for some rows.
        """
        if len(steps) == 0:
            return steps

        def products(starts: Array, ends: Array, first: Array, second: Array) -> Array:
            inner, first = self.geometry.inner, self.geometry.transport(starts, ends, first)
            squares = inner(ends, first, first) + inner(ends, second, second)
            return inner(ends, first, second) - _LASTING * squares / 2

        turns = (self._left[:, rows] - self._reached[:, rows] for rows in (steps, steps + 1))
        lasting = blockwise(products, self.points[:, steps], self.points[:, steps + 1], *turns)
        lasting[~self._has_velocity[steps]] = -np.inf
        bouts = np.cumsum(np.diff(steps, prepend=steps[0]) > _NEAR)
        return steps[np.bincount(bouts, lasting)[bouts] <= 0]

    def spikes(self) -> Array:
        """A mask of the lone rows that are too little off to jump, but far off for the noise."""
        found, dim, variances = np.zeros(self.count, dtype=bool), self.geometry.dim, self._variances
        before, after = self._intervals[:-1], self._intervals[1:]
        share = (before + 1e-300) / (before + after + 2e-300)
        bends = self._left[:, 1:-1] - self._reached[:, 1:-1]
        misses = share * after * self._norms(self.points[:, 1:-1], bends)
        expected = variances[1:-1] + (1 - share) ** 2 * variances[:-2] + share**2 * variances[2:]
        squares = misses**2 / (expected + 1e-9 * self._usual_variance)
        limit = noise_limit(squares, dim)
        rows = np.flatnonzero(squares > limit)
        if len(rows) == 0:
            return found
        reach = min(_NEIGHBOURHOOD // 2, len(squares) - 1)
        around = np.pad(squares, reach, mode="reflect")[rows[:, None] + np.arange(2 * reach + 1)]
        # It spoils the chords of its two neighbours, and another spike may be near.
        near = np.abs(np.arange(-reach, reach + 1))
        beside = np.median(around[:, (near > 1) & (near <= _NEAR)], axis=1)
        local = limit * np.median(around, axis=1) / (quantile(squares, 0.5) + 1e-300)
        is_off = squares[rows] > np.maximum(local, APART**2 * beside)
        # Both sides disown it, which they do not at the corner of a bounce, and agree without it.
        is_off &= misses[rows] > 1.5 * self.across(rows, rows + 2)[0]
        is_off &= misses[rows] < 2 * np.minimum(self.surprises[rows], self.surprises[rows + 1])
        is_off &= (misses[rows] > self._slight) & self._is_unexcused[rows]
        found[rows[is_off] + 1] = True
        return found
