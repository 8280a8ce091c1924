"""Finding runs of wild rows from the jumps at their ends, with no curve.

The rows of a run vouch for each other, so no fit can tell that they are wild: a lost marker reads
the identity or its last value, a receiver reads 0°, 0° before its first fix, and a tracker that has
lost its target reads anything. A single jump to a new level is motion, and stays.
"""

import numpy as np

from ..._arrays import Array, blockwise, quantile
from ...geometry.admission import resolution
from ..rows import Rows
from .outliers import FEWEST_ROWS, JUMP, NEIGHBOURHOOD, usual

#: A frozen value counts from this many rows on; fewer are left to the screen for single rows.
_FEWEST_FROZEN = 5
#: Rows that go nowhere are scattered if their steps are this many times the usual ones.
_SCATTERED = 20.0
#: The jumps to a displaced run and back are this many times the long steps within it.
_STANDS_OUT = 3.0
#: A run at an end is wild, however it moves, if its jump is this many times all that the rest span.
_DWARFS = 10.0
#: Runs that are still too far off after so many rounds are too many to be told from the motion.
_ROUNDS = 4


def lost_runs(rows: Rows) -> Array:
    """A mask of the rows to treat as missing. Pinned rows are never among them."""
    lost = np.zeros(len(rows.times), dtype=bool)
    for find in (_frozen, _scattered, *[_displaced] * _ROUNDS):
        kept = np.flatnonzero(~lost)
        if len(kept) < FEWEST_ROWS:
            break
        found = kept[find(_Steps(rows, kept)) & (rows.weights[kept] < np.inf)]
        if len(np.unique(rows.times[np.setdiff1d(kept, found)])) >= FEWEST_ROWS - 1:
            lost[found] = True
        if find is _displaced and len(found) == 0:
            break
    return lost


class _Steps:
    """The steps between some of the rows.

    Attributes:
        still: Whether a step is none at all.
        jumps: Whether it is far longer than those round it, even for the time that it has had.
    """

    def __init__(self, rows: Rows, kept: Array) -> None:
        self._geometry, self._points = rows.geometry, rows.points.take(kept, axis=1)
        self.count, index = len(kept), np.arange(len(kept))
        self.lengths = self.distance(index[:-1], index[1:])
        self.still = self.lengths <= resolution(rows.geometry, self._points)
        self.jumps, moving = np.zeros(self.count - 1, dtype=bool), ~self.still
        if moving.any():
            intervals = np.diff(rows.times[kept])[moving]
            # At the usual speed, but noise does not grow with time, so a jump may yet be one.
            longer = np.maximum(intervals / (quantile(intervals, 0.75) or 1.0), 1)
            self.jumps[moving] = self.lengths[moving] > JUMP * usual(self.lengths[moving]) * longer

    def distance(self, first: Array, second: Array) -> Array:
        take = self._points.take
        return blockwise(self._geometry.distance, take(first, axis=1), take(second, axis=1))

    def extent(self, index: Array) -> float:
        """How far most of these rows lie from the middle one, doubled."""
        some = index[:: 1 + len(index) // 1000]
        return 2 * quantile(self.distance(np.full(len(some), some[len(some) // 2]), some), 0.9)

    def mask(self, first: Array, stop: Array) -> Array:
        """The rows of the runs from `first` up to `stop`."""
        edges = np.bincount(first, minlength=self.count + 1)
        return np.cumsum(edges - np.bincount(stop, minlength=self.count + 1))[:-1] > 0


def _runs(mask: Array) -> tuple[Array, Array]:
    """Where each run of true values starts, and where it has stopped."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _frozen(steps: _Steps) -> Array:
    """Runs of one value that the data jump to or from, while elsewhere they never stand still."""
    first, last = _runs(steps.still)
    jumps = np.pad(steps.jumps, 1)
    into, out_of = jumps[first], jumps[last + 1]
    at_end = (first == 0) | (last == steps.count - 1)
    chosen = (into | out_of) & (at_end | (last - first + 1 >= _FEWEST_FROZEN))
    # A sensor that merely stops goes on from a good row, which stays.
    mask = steps.mask((first + (~into & (first > 0)))[chosen], last[chosen] + 1)
    others = steps.still[~mask[:-1] & ~mask[1:]]
    return mask & (len(others) > 0 and others.mean() < 0.5)


def _scattered(steps: _Steps) -> Array:
    """Long runs that leap about as widely as the whole motion, and get nowhere."""
    if steps.still.all():
        return np.zeros(steps.count, dtype=bool)
    leaps = steps.lengths > _SCATTERED * quantile(steps.lengths[~steps.still], 0.5)
    beside = np.pad(leaps, 1)
    # Chance makes a few of the leaps short.
    inside = np.convolve(beside[:-1] | beside[1:], np.ones(5))[2:-2] >= 3
    first, stop = _runs(inside)
    long = stop - first > NEIGHBOURHOOD // 2
    mask = np.zeros(steps.count, dtype=bool)
    if long.any() and not inside.all():
        extent = steps.extent(np.flatnonzero(~inside))
        for start, end in zip(first[long], stop[long], strict=True):
            step, index = np.median(steps.lengths[start : end - 1]), np.arange(start, end - 4)
            if step > extent / 4 and np.median(steps.distance(index, index + 4)) < 2 * step:
                # The first and the last leap each have one foot on a good row.
                mask[start + (start > 0) : end - (end < steps.count)] = True
    return mask


def _displaced(steps: _Steps) -> Array:
    """Long runs that the data jump to and back from, and runs far away at either end."""
    edges = np.concatenate([[0], np.flatnonzero(steps.jumps) + 1, [steps.count]])
    first, stop, sizes = edges[:-1], edges[1:], np.diff(edges)
    wild = np.zeros(len(sizes), dtype=bool)
    if len(sizes) > 2:
        out, back = first[1:-1] - 1, stop[1:-1] - 1
        # Had the data gone straight on, they would have needed no jump, or a far smaller one.
        least = np.minimum(steps.lengths[out], steps.lengths[back])
        wild[1:-1] = steps.distance(out, back + 1) < least
        wild[1:-1] &= (sizes[1:-1] > NEIGHBOURHOOD) & (2 * sizes[1:-1] < sizes[:-2] + sizes[2:])
        # Where long steps are common, as with an animal, two of them may enclose any stretch.
        for run in np.flatnonzero(wild):
            own = quantile(steps.lengths[first[run] : stop[run] - 1], 0.9)
            wild[run] = least[run - 1] > _STANDS_OUT * own
        # Good rows between two such runs look like one. They get their turn in the next round.
        wild[1:-1] &= ~(wild[:-2] & wild[2:])
    if len(sizes) > 1 and not wild.any():
        body = int(sizes.argmax())
        rows = np.arange(first[body], stop[body])
        extent = steps.extent(rows)
        moves = len(rows) > 1 and extent > _DWARFS * np.median(steps.lengths[rows[:-1]])
        for end, jump in ((0, stop[0] - 1), (-1, first[-1] - 1)):
            # The jump may be that of a single wild row, beyond which the run is near the body.
            inner = np.array([jump - end])
            apart = min(steps.lengths[jump], steps.distance(inner, rows[[end]])[0])
            far = apart > _DWARFS * extent * (1 if moves else 100)
            wild[end] = far and sizes[end] > NEIGHBOURHOOD and 2 * sizes[end] < steps.count
    return steps.mask(first[wild], stop[wild])
