"""Clocks that were not yet set, that wrap round, or that run backwards."""

from dataclasses import replace
from typing import Any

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
_DAYS: dict[str | None, list[int]] = {"min": [1440], "h": [24]}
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
    second = float(stamps.ticks_per_unit) if stamps.have_unit else max(times.max() / 2e9, 1)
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
        for period in (
            each
            for each in (*_PERIODS, *_DAYS.get(stamps.unit, ()))
            if usual > 0 and np.ptp(times) < each
        ):
            across = steps[falls] + period
            wraps = falls[across <= min(20 * usual, period / 20)] + 1
            if len(wraps):
                turns = np.searchsorted(wraps, np.arange(len(times)), side="right")
                return replace(stamps, values=times + turns * period), wraps, period
    return stamps, falls[:0], 0


def _forwards(stamps: Stamps) -> tuple[Array, NDArray[np.intp]]:
    """Times that mostly rise, though ages come newest first, and the rows after which they fall."""
    numbers = stamps.numbers
    times = (numbers - numbers[len(numbers) // 2]).astype(float)
    times *= 1 if 2 * (np.diff(times) < 0).sum() <= np.count_nonzero(np.diff(times)) else -1
    return times, np.flatnonzero(np.diff(times) < 0)


def restarts(stamps: Stamps, points: Coordinates) -> list[int]:
    """The rows at which another recording begins, and not more of one that is out of order."""
    times, falls = _forwards(stamps)
    edges = np.concatenate([[0], falls + 1, [len(times)]]).tolist()
    found = [0]
    if len(falls) > 1 and np.median(np.diff(edges)) < _LONGEST_SLIP:  # The rows are shuffled.
        return []
    for start, middle, stop in zip(edges, edges[1:], edges[2:], strict=False):
        first, second = np.arange(start, middle), np.arange(middle, stop)
        count = min(len(first), len(second), _LONGEST_SLIP + 1)
        # Either the clock repeats its first stamps, or too many rows are out of turn for a slip.
        is_repeat = (times[found[-1] :][:count] == times[middle:][:count]).all()
        is_long = count > _LONGEST_SLIP and times[middle - count] > times[middle]
        is_long = is_long and times[middle + count - 1] < times[middle - 1]
        if count > 1 and (is_repeat or is_long) and _differ(stamps, times, points, first, second):
            found.append(middle)
    return found[1:]


def _differ(stamps: Stamps, times: Array, points: Coordinates, first: Any, second: Any) -> bool:
    """Whether two runs of rows are two paths. Two sensors, or two downloads, may show the same."""
    interval = np.median(np.diff(times[first]))
    nearest = first[np.rint(np.interp(times[second], times[first], range(len(first)))).astype(int)]
    waits = np.abs(times[second] - times[nearest])
    shared = waits <= 2 * interval
    if shared.sum() < 2 and stamps.are_dates:
        return False
    shared = shared if shared.sum() > 1 else waits == waits.min()
    pairs = (second[shared], nearest[shared]), (first[1:], first[:-1]), (second[1:], second[:-1])
    apart, *steps = (np.median(np.nan_to_num(points.separation(*pair))) for pair in pairs)
    starts_alike = not stamps.are_dates and abs(times[second[0]] - times[first[0]]) <= 2 * interval
    is_same_clock = starts_alike or np.median(waits[shared]) == 0
    return bool(apart > (0 if is_same_clock else 3 * max(steps)))


def find_disorder(stamps: Stamps, points: Coordinates, strict: bool) -> tuple[list[int], list[int]]:
    """The rows at which a series that is otherwise in order is not.

    Those of the first list have a point that belongs where they stand, so their time is wrong. The
    others were merely written out of turn. With `strict`, the format is always in order.
    """
    (times, falls), wrong_rows, late = _forwards(stamps), list[int](), list[int]()
    if not len(falls) or len(falls) > max(_DISORDER * (len(times) - 1), len(times) > 3):
        return wrong_rows, late
    check = _TimeCheck(times, points)
    for fall in falls[:_MOST_SLIPS].tolist():
        # Either the rows before the fall are too late, or those after it are too early.
        before = np.arange(fall, max(fall - _LONGEST_SLIP - 1, -1), -1)
        after = np.arange(fall + 1, min(fall + _LONGEST_SLIP + 2, len(times)))
        runs = [
            before[np.logical_and.accumulate(times[before] > times[fall + 1])][::-1],
            after[np.logical_and.accumulate(times[after] < times[fall])],
        ]
        shortest = min(map(len, runs))
        suspects = [run for run in runs if len(run) == shortest <= _LONGEST_SLIP]
        is_sure = strict and len(suspects) == 1 and 0 < suspects[0][0] < len(times) - shortest
        wrong = next((run for run in suspects if is_sure or check.is_wrong(run)), None)
        if wrong is None:
            late.append(fall + 1)
        else:
            wrong_rows.extend(wrong.tolist())
    return wrong_rows, late


class _TimeCheck:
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
