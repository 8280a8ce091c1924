"""The times at which a curve is written."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._clock import TICKS_PER_SECOND
from ..fitting.kinds.columns import gaps_of, in_gaps
from ..fitting.kinds.poses import AnyCurve
from ..formats import FormatError, limits
from ..formats.conversion import as_fraction, converted
from ..formats.errors import counted
from ..formats.text.stamps import Stamps
from .durations import Duration

Times = NDArray[Any]


@dataclass(frozen=True)
class Span:
    """When a curve has data.

    Attributes:
        stamps: The distinct times, in order.
        breaks: Shape (k, 2): the intervals in which no row is to be invented.
    """

    stamps: Stamps
    breaks: Times

    @classmethod
    def of_curve(cls, curve: AnyCurve) -> "Span":
        times, breaks = curve.times, gaps_of(curve)
        if times.dtype.kind == "m":
            times, breaks = (each.astype("m8[ns]").view(np.int64) for each in (times, breaks))
            return cls(Stamps(times, "ns", as_seconds=True), breaks)
        if times.dtype.kind == "M":
            # A curve saved from Python may count whole days, too coarse for a grid.
            fine = np.result_type(times.dtype, np.dtype("datetime64[us]"))
            times, breaks = times.astype(fine), breaks.astype(fine)
        return cls(Stamps(times, curve.time_unit, bool(curve.metadata.get("as_seconds"))), breaks)

    @classmethod
    def expected(cls, stamps: Stamps, max_gap: Fraction | float | None) -> "Span":
        """What a fit to these stamps will cover, so that a request can be checked before it."""
        distinct = replace(stamps, values=np.unique(stamps.values))
        longest = math.inf if max_gap is None else float(max_gap * stamps.ticks_per_unit)
        before = np.flatnonzero(np.diff(distinct.numbers) > longest)
        return cls(distinct, distinct.values[before[:, None] + np.arange(2)])

    def in_gap(self, times: Times) -> NDArray[np.bool_]:
        return in_gaps(self.breaks, times)

    def cuts(self, times: Times) -> tuple[int, ...]:
        """The positions in `times`, which are in order, that follow a gap."""
        return tuple(np.searchsorted(times, self.breaks[:, 0], side="right").tolist())


class Schedule:
    """The default: the distinct times of the data."""

    extrapolate: str | None = None
    #: The message for when it gives no curve any time.
    none_left = "every time of --at is in a gap; give other times or a longer --max-gap"

    def check(self, spans: list[Span]) -> list[str]:
        """Refuse what cannot be written, and return any remarks for the user."""
        rows = sum(map(self.count, spans))
        if rows > limits.MAX_OUTPUT_ROWS:
            hint = "" if spans[0].stamps.have_unit else " (--time-unit names the unit of the times)"
            count = f"{rows:,}" if rows < 10**15 else f"{Decimal(rows):.1e}"
            raise ValueError(
                f"the output would have {count} rows, over the limit of "
                f"{limits.MAX_OUTPUT_ROWS:,}; ask for a longer --step or a lower --rate, "
                f"or choose series with --id{hint}"
            )
        return []

    def count(self, span: Span) -> int:
        return len(self.times(span))

    def times(self, span: Span) -> Times:
        return span.stamps.values


@dataclass(frozen=True)
class EvenSteps(Schedule):
    """Even steps from the first time of each series, or else on the step's whole multiples."""

    step: Duration
    aligned: bool = False
    none_left = "no multiple of the step falls within the data; give a shorter one, or no --align"

    def count(self, span: Span) -> int:
        return sum(max(stop - start, 0) for start, stop in self._runs(span))

    def times(self, span: Span) -> Times:
        stamps = span.stamps
        first, step = self._first(stamps), self._ticks(stamps)
        runs = [np.arange(start, stop, dtype=np.int64) for start, stop in self._runs(span)]
        k = np.concatenate(runs)
        if not len(k) or (not k.any() and first == as_fraction(stamps.values[0])):
            return stamps.values[: len(k)]
        # A step that is never taken may be too large for an integer.
        step *= bool(k.any())
        if self._is_integral(stamps):
            (whole, rest), (start, part) = divmod(step, 1), divmod(first, 1)
            ticks = start + k * whole + np.rint(float(part) + k * float(rest)).astype(np.int64)
            times = ticks.view(stamps.values.dtype)
        else:
            # Dividing whole numbers gives 0.3 where adding floats gives 0.30000000000000004.
            scale = math.lcm(first.denominator, step.denominator)
            if (abs(first) + int(k[-1]) * step + 1) * scale < 2**53:
                times = (int(first * scale) + k * int(step * scale)) / scale
            else:
                times = float(first) + k * float(step)
        times = np.unique(np.clip(times, stamps.values[0], stamps.values[-1]))
        return times[~span.in_gap(times)]

    def _ticks(self, stamps: Stamps) -> Fraction:
        return self.step.on(stamps) * stamps.ticks_per_unit

    def _first(self, stamps: Stamps) -> Fraction:
        """The time of step number 0."""
        first, step = as_fraction(stamps.values[0]), self._ticks(stamps)
        return math.ceil(first / step - _slack(stamps)) * step if self.aligned else first

    def _is_integral(self, stamps: Stamps) -> bool:
        """Whole stamps stay whole, unless they are coarse counts and the step is a fraction."""
        if stamps.values.dtype.kind != "i":
            return stamps.are_dates
        fine = stamps.unit == "ns" or np.abs(stamps.values[[0, -1]]).max() > 1e15
        return bool(fine) or self._ticks(stamps).denominator == 1

    def _runs(self, span: Span) -> list[tuple[int, int]]:
        """The range of step numbers in each stretch between gaps."""
        values = span.stamps.values
        if not len(values):
            return []
        edges = [as_fraction(time) for time in (values[0], *span.breaks.ravel(), values[-1])]
        first, slack = self._first(span.stamps), _slack(span.stamps)
        steps = [(edge - first) / self._ticks(span.stamps) for edge in edges]
        return [
            (max(math.ceil(start - slack * (start == steps[0])), 0), math.floor(stop + slack) + 1)
            for start, stop in zip(steps[::2], steps[1::2], strict=True)
        ]


class Listed(Schedule):
    """The times in a file. Each series takes those within its own range."""

    def __init__(self, path: str, stamps: Stamps, lines: NDArray[np.int64], outside: str) -> None:
        if not len(lines):
            raise FormatError(path, None, "the file has no times")
        order = np.argsort(stamps.values, kind="stable")
        self._path, self._stamps, self._lines = path, stamps[order], lines[order]
        self._outside = outside
        self._remarks: list[str] = []
        self.extrapolate = outside if outside in ("hold", "geodesic") else None

    def check(self, spans: list[Span]) -> list[str]:
        spans = [span for span in spans if len(span.stamps.values)]
        covered = self._covered(spans)
        if not covered.any() and spans:
            self._find_unit(spans)
            covered = self._covered(spans)
        is_allowed = self.extrapolate or (self._outside == "skip" and covered.any())
        if not (covered.all() or is_allowed):
            advice = f"give --outside {'skip, ' * bool(covered.any())}hold or geodesic"
            if not covered.any():
                advice = f"no time is inside; check that the files share a clock, or {advice}"
            raise self._outside_error(spans, int(np.argmin(covered)), advice)
        remarks = list(self._remarks)
        if outside := int((~covered).sum()):
            what = f"{counted(outside, 'time')} outside the data"
            remarks.append(f"extrapolated to {what}" if self.extrapolate else f"left out {what}")
        return super().check(spans) + remarks

    def _covered(self, spans: list[Span]) -> NDArray[np.bool_]:
        covered = np.zeros(len(self._lines), dtype=bool)
        for span in spans:
            covered[self._within(span)[1]] = True
        return covered

    def _find_unit(self, spans: list[Span]) -> None:
        """No time is in range. If that is for want of a unit, take the right one or ask for it."""
        given, like = self._stamps, spans[0].stamps
        if given.are_dates or like.are_dates:
            return
        middle = float(np.median(given.values))
        first, last = (float(each) for each in _ends(spans))
        factors = [f for power in (3, 6, 9) for f in (10.0**power, 10.0**-power)]
        factor = next((f for f in factors if first <= middle * f <= last), None)
        # Only a clock that is far from its zero makes a match more than chance.
        if factor is None or last - first > first / 10:
            return
        ticks = float(like.ticks_per_unit) / factor
        unit = next((u for u, t in TICKS_PER_SECOND.items() if math.isclose(t, ticks)), None)
        if like.have_unit and not given.have_unit and unit:
            self._stamps = Stamps(given.values, unit)
            self._remarks.append(f"took the times of --at to be in {unit}, which matches the data")
            return
        way = "name the unit of the data with --time-unit, and " * (not like.have_unit)
        way += "head the times here with theirs, as in `time [ns]`"
        raise self._outside_error(spans, 0, f"the two files have different units; {way}")

    def _outside_error(self, spans: list[Span], row: int, advice: str) -> FormatError:
        like = spans[0].stamps
        start, stop = Stamps(_ends(spans), like.unit, like.as_seconds).text()
        return FormatError(
            self._path,
            self._lines[row],
            f"{self._stamps[[row]].text()[0]} is outside the range of "
            f"{'the data' if len(spans) == 1 else 'every series'}, {start} to {stop}; {advice}",
        )

    def times(self, span: Span) -> Times:
        times, rows = self._within(span)
        times = times if self.extrapolate else times[rows]
        return times[~span.in_gap(times)]

    def _within(self, span: Span) -> tuple[Times, slice]:
        times, own = self._converted(span.stamps), span.stamps.values
        return times, slice(times.searchsorted(own[0]), times.searchsorted(own[-1], side="right"))

    def _converted(self, like: Stamps) -> Times:
        given = self._stamps
        if given.are_dates != like.are_dates:
            kinds = ("numbers", "dates") if like.are_dates else ("dates", "numbers")
            raise FormatError(
                self._path,
                self._lines[0],
                f"the times here are {kinds[0]}, but those of the data are {kinds[1]}; "
                "write them alike",
            )
        return converted(given, like)


def _ends(spans: list[Span]) -> Times:
    return np.sort(np.concatenate([span.stamps.values[[0, -1]] for span in spans]))[[0, -1]]


def _slack(stamps: Stamps) -> Fraction:
    """A time such as 0.8999999999999999 is meant to be on the grid, to this part of a step."""
    return Fraction(stamps.values.dtype.kind == "f", 10**9)
