"""Outliers and breaks: the simplest account of the jumps.

Jumps cut the rows into stretches. One that the rows jump to and come back from is a run of
outliers, and a jump that nothing takes back is a break. The account that needs the fewest outliers
and breaks is a shortest path over the stretches.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._arrays import Array, quantile
from .jumps import APART, Steps

#: Fewer rows cannot show what is usual.
FEWEST_ROWS = 8
#: Taking some faults out can bring smaller ones to light.
_ROUNDS = 5
#: So few rows are no level of their own, and a frozen value counts from so many on.
_FEW, _FEWEST_FROZEN = 3, 5
#: A break costs as much as leaving out so many rows, and this part of the longer stretch beside it.
_BREAK_ROWS, _BREAK_SHARE = 8.0, 1 / 3
#: The most stretches that a run of outliers may hold. More are a bout of rough motion.
_SKIPPED = 4
#: More outliers than this part of the rows are a second state of the motion.
_MOST_OUTLIERS = 0.42
#: A break's size is this many times that of any other step, and it is so many steps long.
_DWARFS, _STEPS = 5.0, 2.0
#: A run at an end is wild, however it moves, if its jump is this many times all that the rest span.
_FAR = 10.0


@dataclass(frozen=True)
class Possible:
    """What a kind of motion can do, beyond what its rows show.

    Attributes:
        speed: A jump that needs no more may be motion, such as a migration.
        is_sure: Whether that speed rests on a known unit of time.
        is_blank: Which encoded points are what a sensor writes when it has no reading.
    """

    speed: float = 0.0
    is_sure: bool = True
    is_blank: Callable[[Array], Array] | None = None


def screen(
    steps_of: Callable[[Array], Steps], droppable: Array, possible: Possible
) -> tuple[Array, Array]:
    """A mask of the outliers, and a time within each break.

    Args:
        steps_of: From a mask of rows to the steps between them.
        droppable: Whether each row may be left out.
        possible: What the motion can do.
    """
    kept = np.ones(len(droppable), dtype=bool)
    steps = every = steps_of(kept)
    if every.are_calm:
        return ~kept, np.zeros(0)
    certain, breaks = ~kept, np.zeros(0, dtype=np.intp)
    for done in range(_ROUNDS + 1):
        may_drop = droppable[kept] & (done < _ROUNDS)
        account = _account(steps, may_drop, possible)
        if account is not None and account.outliers.any():
            outliers = account.outliers
            certain[kept] = outliers & account.is_certain
        else:
            outliers = steps.spikes() & may_drop
        if not outliers.any():
            breaks = breaks if account is None else account.breaks
            break
        kept[np.flatnonzero(kept)[outliers]] = False
        if np.count_nonzero(kept) < FEWEST_ROWS:
            return ~kept, np.zeros(0)
        steps = steps_of(kept)
    if not kept.all():
        kept |= _amid_motion(every, steps, kept, breaks) & ~certain
    return ~kept, (steps.times[breaks] + steps.times[breaks + 1]) / 2


def _account(steps: Steps, droppable: Array, possible: Possible) -> "_Account | None":
    """A jump that turns out to be motion shows what else could be."""
    seen = 0.0
    while len(jumps := steps.jumps(seen)):
        account = _Account(steps, jumps, droppable, possible)
        motion = steps.sizes[account.motion].max(initial=0.0)
        if account.is_certain or motion <= seen:
            return account
        seen = motion
    return None


def _amid_motion(every: Steps, rest: Steps, kept: Array, breaks: Array) -> Array:
    """The short runs of outliers after which the rows ring on, as in a knock."""
    first, stop = _runs(~kept)
    sizes = np.pad(every.sizes, 1)
    surroundings = rest.sizes.copy()
    surroundings[breaks] = 0
    across = np.cumsum(kept)[first] - 1
    sides = np.array([-1, 1])[:, None, None] * np.arange(1, 5)[:, None]
    beside = np.median(surroundings.take(across + sides, mode="clip"), axis=1).max(axis=0)
    is_motion = beside > APART * quantile(rest.sizes, 0.5)
    is_motion &= (np.maximum(sizes[first], sizes[stop]) < _FAR * beside) & (stop - first <= _FEW)
    return _mask(first[is_motion], stop[is_motion], len(kept))


def _mask(first: Array, stop: Array, count: int) -> Array:
    """The rows of the runs from `first` up to `stop`."""
    edges = np.bincount(first, minlength=count + 1) - np.bincount(stop, minlength=count + 1)
    return np.cumsum(edges)[:-1] > 0


def _runs(mask: Array) -> tuple[Array, Array]:
    """Where each run of true values starts, and where it has stopped."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


class _Account:
    """Of some jumps.

    Attributes:
        outliers: A mask of the rows.
        is_certain: Whether those are wrong whatever else the motion does.
        breaks: The jumps that are breaks, and `motion` those that nothing else accounts for.
    """

    def __init__(self, steps: Steps, jumps: Array, droppable: Array, possible: Possible) -> None:
        self._steps, self._jumps, self._possible = steps, jumps, possible
        edges = np.concatenate([[0], jumps + 1, [steps.count]])
        self._first, self._stop, self._sizes = edges[:-1], edges[1:], np.diff(edges)
        taken = steps.times[jumps + 1] - steps.times[jumps]
        self._is_impossible = steps.lengths[jumps] > possible.speed * taken
        self.outliers = (self._blank() | self._frozen() | self._scattered()) & droppable
        self.is_certain = bool(self.outliers.any())
        if not self.is_certain and droppable.any():
            self.outliers = self._detours(np.logical_and.reduceat(droppable, self._first))
        if np.count_nonzero(~self.outliers) < FEWEST_ROWS / 2:
            self.outliers[:], self.is_certain = False, False
        is_left = ~(self.outliers[jumps] | self.outliers[jumps + 1])
        others = np.delete(steps.sizes, jumps).max()
        beside = np.pad(steps.lengths, 1)
        is_break = self._is_impossible & (steps.sizes[jumps] > _DWARFS * others)
        is_break &= steps.surprises[jumps] > _STEPS * np.maximum(beside[jumps], beside[jumps + 2])
        is_break &= np.minimum(self._sizes[:-1], self._sizes[1:]) >= _FEW
        self.breaks = jumps[is_left & is_break]
        # Among outliers, a short stretch is no sign of motion until they are gone.
        is_motion = ~self._is_impossible if self.outliers.any() else ~is_break
        self.motion = jumps[is_left & is_motion]

    def _blank(self) -> Array:
        if self._possible.is_blank is None:
            return np.zeros(self._steps.count, dtype=bool)
        is_blank = self._possible.is_blank(self._steps.points)
        return np.repeat(np.logical_and.reduceat(is_blank, self._first), self._sizes)

    def _frozen(self) -> Array:
        """Runs of one value that the rows jump to or from, though they otherwise never rest."""
        steps = self._steps
        first, last = _runs(steps.is_still)
        jumps = np.zeros(steps.count + 1, dtype=bool)
        jumps[self._jumps[self._is_impossible] + 1] = True
        into, out_of = jumps[first], jumps[last + 1]
        at_end = (first == 0) | (last == steps.count - 1)
        chosen = (into | out_of) & (at_end | (last - first + 1 >= _FEWEST_FROZEN))
        # A sensor that merely stops goes on from a good row, which stays.
        mask = _mask((first + (~into & (first > 0)))[chosen], last[chosen] + 1, steps.count)
        others = steps.is_still[~mask[:-1] & ~mask[1:]]
        return mask & (len(others) > 0 and others.mean() < 0.5)

    def _scattered(self) -> Array:
        """Long runs that leap about as widely as the whole motion, and get nowhere."""
        steps, is_short = self._steps, self._sizes < _FEW
        mask, (first, stop) = np.zeros(steps.count, dtype=bool), _runs(is_short)
        long = stop - first > _SKIPPED
        if not long.any() or is_short.all():
            return mask
        rest = np.flatnonzero(np.repeat(~is_short, self._sizes))
        extent, usual = steps.extent(rest), quantile(np.delete(steps.lengths, self._jumps), 0.5)
        # Beside rows that rest, any rough motion is wide.
        wide = extent / 4 if extent > _FAR * usual else np.inf
        wide = min(wide, steps.geometry.injectivity_radius / 3)
        for start, end in zip(first[long], stop[long], strict=True):
            rows = np.arange(self._first[start], self._stop[end - 1])
            # Rows that take turns between two levels are back at every other stretch.
            firsts = self._first[start:end]
            near, far = (steps.distances(firsts[:-k], firsts[k:]) for k in (2, 4))
            is_impossible = self._is_impossible[start : end - 1].all()
            mask[rows] = (
                is_impossible
                and np.mean(near > wide) > 0.7
                and np.median(far) < 1.5 * np.median(near)
            )
        return mask

    def _detours(self, droppable: Array) -> Array:
        """The rows of the stretches that the cheapest account leaves out."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        steps, jumps, sizes, count = self._steps, self._jumps, self._sizes, len(self._sizes)
        before = np.append(0, np.cumsum(np.where(droppable, sizes, 9 * steps.count)))
        every, heights = np.arange(count), steps.surprises[jumps]
        breaking = _BREAK_ROWS + _BREAK_SHARE * np.maximum(sizes[:-1], sizes[1:])
        # The nodes are the stretches, and after them the start and the end.
        links = [(every[:-1], every[1:], breaking), ([count, count - 1], [0, count + 1], [0, 0])]
        for skipped in range(1, min(_SKIPPED, count - 2) + 1):
            start, end = every[: -skipped - 1], every[skipped + 1 :]
            left, right = self._stop[start] - 1, self._first[end]
            surprises, own = steps.across(left, right)
            low, high = np.sort([heights[start], heights[end - 1]], axis=0)
            rows = before[end] - before[start + 1]
            returns = (surprises < 0.8 * low) & (own < steps.sizes[jumps].min() / 2)
            # Good rows between two faults are no part of them.
            middle = (left + right) // 2
            returns &= (
                np.minimum(steps.distances(left, middle), steps.distances(middle, right)) > low / 3
            )
            returns &= (rows <= _FEW * skipped) | (high < 2 * low)
            returns &= (rows == 1) | (self._is_impossible[start] & self._is_impossible[end - 1])
            links.append((start[returns], end[returns], rows[returns]))
        for skipped in range(1, min(_SKIPPED, count - 1) + 1):
            if self._is_lost_end(skipped - 1, slice(skipped)):
                links.append(([count], [skipped], [before[skipped]]))
            if self._is_lost_end(-skipped, slice(-skipped, None)):
                links.append(
                    ([count - 1 - skipped], [count + 1], [before[-1] - before[-1 - skipped]])
                )
        starts, ends, costs = (np.concatenate(each) for each in zip(*links, strict=True))
        graph = csr_array((costs + 1e-6, (starts, ends)), shape=(count + 2, count + 2))
        previous = dijkstra(graph, indices=count, return_predecessors=True)[1].tolist()
        is_kept, node = np.zeros(count, dtype=bool), previous[count + 1]
        while node != count:
            is_kept[node], node = True, previous[node]
        is_kept &= ~self._at_a_break(is_kept) | ~droppable
        outliers = np.repeat(~is_kept, sizes)
        return outliers & (outliers.mean() <= _MOST_OUTLIERS)

    def _at_a_break(self, is_kept: Array) -> Array:
        """Lone stretches of a few rows that lie well off the way from one level to the next."""
        found, steps = np.zeros(len(is_kept), dtype=bool), self._steps
        is_level = is_kept & (self._sizes >= _FEW)
        lone = np.flatnonzero(is_level[:-2] & ~is_level[1:-1] & is_level[2:])
        way = steps.lengths[self._jumps[lone]] + steps.lengths[self._jumps[lone + 1]]
        direct = steps.distances(self._jumps[lone], self._first[lone + 2])
        found[lone + 1] = (way > 1.5 * direct) & self._is_impossible[lone]
        return found

    def _is_lost_end(self, jump: int, stretches: slice) -> bool:
        """Whether those at an end are too few to be a level, or far beyond all the other rows."""
        steps, rows = self._steps, self._sizes[stretches].sum()
        if not (self._is_impossible[jump] and self._possible.is_sure) or 2 * rows >= steps.count:
            return False
        if rows <= _FEW:
            return True
        rest = np.arange(steps.count - rows) + (rows if jump >= 0 else 0)
        extent = steps.extent(rest)
        # Rows that rest span next to nothing, so that any move is far beside them.
        moves = extent > _FAR * np.median(steps.lengths[rest[:-1]])
        inner = np.array([self._jumps[jump] + (jump < 0)])
        apart = steps.distances(inner, rest[[len(rest) // 2]])[0]
        return bool(apart > _FAR * extent * (1 if moves else _FAR**2))
