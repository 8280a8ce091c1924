"""Clocks that were not yet set, that wrap round, or that run backwards."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .coordinates import Coordinates
from .text.stamps import Stamps

#: Where the clocks of Unix, GPS, Garmin, spreadsheets, Windows and .NET begin.
_EPOCHS = np.array(
    ["1970-01-01", "1980-01-06", "1989-12-31", "1899-12-30", "1900-01-01", "1601-01-01", "0001"],
    dtype="datetime64[D]",
).astype(float)
#: Where most real-time clocks begin.
_YEAR_2000 = np.datetime64("2000-01-01").astype(float)
_DAY, _YEAR = 86_400, 365 * 86_400
#: Counters of so many bits, also as seconds; and the time of the day and of the GPS week.
_PERIODS = (
    *(2**bits for bits in (8, 16, 24, 31, 32)),
    *(2**32 / ticks for ticks in (10**3, 10**4, 10**6)),
    *(seconds * ticks for seconds in (_DAY, 7 * _DAY) for ticks in (1, 1000)),
)
#: A series is in order if at most this share of its steps go the other way.
_DISORDER = 0.1
_LONGEST_SLIP, _MOST_SLIPS = 3, 200


def unset_rows(stamps: Stamps) -> NDArray[np.bool_]:
    """The stamps at the start of some clock, years away from all the others."""
    times = stamps.numbers.astype(float)
    unset = np.zeros(len(times), dtype=bool)
    if len(times) < 3:
        return unset
    # Numbers of no known unit count only if they are large enough to be Unix times.
    second = stamps.ticks_per_unit if stamps.have_unit else max(times.max() / 2e9, 1)
    if times.max() / 2 - times.min() / 2 < _YEAR * second / 2 or np.abs(times).max() > 1e30:
        return unset
    days = np.floor(times / (second * _DAY))
    unset = np.isin(days, _EPOCHS) if stamps.are_dates else days == 0
    # These may as well be true times, so they are doubted only where they are few.
    doubtful = days == _YEAR_2000 if stamps.are_dates else unset & (not stamps.have_unit)
    unset = unset | doubtful if 3 * doubtful.sum() <= len(times) else unset & ~doubtful
    others = np.unique(times[~unset])
    if unset.any() and len(others) > 1 and (stamps.are_dates or others[0] > 6e8 * second):
        gap = np.maximum(others[0] - times, times - others[-1])
        least = max(others[-1] - others[0], 1000 * np.median(np.diff(others)), _YEAR * second)
        return unset & (gap > least)
    return np.zeros_like(unset)


def unwrapped(stamps: Stamps) -> tuple[Stamps, NDArray[np.intp], float]:
    """Count on where a counter starts again. Gives the rows at which it does, and its period."""
    times = stamps.values
    falls = np.flatnonzero(times[1:] < times[:-1])
    if len(falls) and not stamps.are_dates and np.abs(times).max() < 2**33:
        steps = np.diff(times)
        usual = np.median(steps)
        for period in (each for each in _PERIODS if usual > 0 and np.ptp(times) < each):
            across = steps[falls] + period
            wraps = falls[across <= min(20 * usual, period / 20)] + 1
            if len(wraps):
                turns = np.searchsorted(wraps, np.arange(len(times)), side="right")
                return replace(stamps, values=times + turns * period), wraps, period
    return stamps, falls[:0], 0


@dataclass(frozen=True)
class Disorder:
    """The rows at which a series that is otherwise in order is not.

    Attributes:
        wrong: Their point belongs where they stand in the file, so their time is wrong.
        late: They seem merely to have been written out of turn.
        resets: From these on, the clock runs over times that it has had.
    """

    wrong: list[int]
    late: list[int]
    resets: list[int]


def find_disorder(stamps: Stamps, points: Coordinates, strict: bool) -> Disorder:
    """With `strict`, the format is always in order, so that a time far out of turn is wrong."""
    found, numbers = Disorder([], [], []), stamps.numbers
    rises, falls = numbers[1:] > numbers[:-1], numbers[1:] < numbers[:-1]
    if rises.sum() < falls.sum():  # Newest first, as ages often are.
        numbers, rises, falls = -numbers, falls, rises
    if not falls.any() or falls.sum() > max(_DISORDER * len(falls), rises.sum() >= 2):
        return found
    times = (numbers - numbers[len(numbers) // 2]).astype(float)
    judge = _Judge(times, points)
    for fall in np.flatnonzero(falls)[:_MOST_SLIPS].tolist():
        # Either the rows before the fall are too late, or those after it are too early.
        before = np.arange(fall, max(fall - _LONGEST_SLIP - 1, -1), -1)
        after = np.arange(fall + 1, min(fall + _LONGEST_SLIP + 2, len(times)))
        runs = [
            before[np.logical_and.accumulate(times[before] > times[fall + 1])][::-1],
            after[np.logical_and.accumulate(times[after] < times[fall])],
        ]
        shortest = min(map(len, runs))
        if shortest > _LONGEST_SLIP:
            found.resets.append(fall + 1)
            continue
        suspects = [run for run in runs if len(run) == shortest]
        is_sure = strict and len(suspects) == 1 and 0 < suspects[0][0] < len(times) - shortest
        wrong = next((run for run in suspects if is_sure or judge.is_wrong(run)), None)
        if wrong is None:
            found.late.append(fall + 1)
        else:
            found.wrong.extend(wrong.tolist())
    return found


class _Judge:
    """Tells a wrong time from a row that was written out of turn."""

    def __init__(self, times: Array, points: Coordinates) -> None:
        self._times, self._points = times, points
        self._order = np.argsort(times, kind="stable")
        self._sorted = times[self._order]
        steps = points.separation(slice(None, -1), slice(1, None))
        self._step = np.median(steps[np.isfinite(steps)]) if np.isfinite(steps).any() else np.inf

    def is_wrong(self, run: NDArray[np.intp]) -> bool:
        times, row = self._times, run[0]
        place = np.searchsorted(self._sorted, times[row])
        nearby = self._order[max(place - len(run) - 1, 0) : place + len(run) + 1]
        in_time = np.setdiff1d(nearby, run)
        in_file = [each for each in (row - 1, run[-1] + 1) if 0 <= each < len(times)]
        here, there = (
            self._points.separation(np.full(len(rows), row), rows) for rows in (in_file, in_time)
        )
        # A time far from all others has no neighbours to compare with. It may be a true age in a
        # list of them, unless its point follows on from the last or it is absurdly far.
        low, high = np.quantile(self._sorted, [0.25, 0.75], method="nearest")
        far = 20 if here.min() <= 5 * self._step else 1000
        if high > low and np.abs(times[in_time] - times[row]).min() > far * (high - low):
            return True
        return bool(there.min() > 2.5 * max(here.max() / len(run), self._step))
