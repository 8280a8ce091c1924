"""Time stamps, from text and back to it with every digit kept."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._clock import TICKS_PER_SECOND
from ..errors import FormatError, quoted
from .cells import Packed, pack
from .column import Column, key, plain, split_heading
from .dates import is_clock, parse_clocks, parse_dates
from .decimals import split_decimals
from .numbers import NUMBER, decimal_marks, parse_numbers, standard_spelling

_UNIT_NAMES = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], "s"),
    **dict.fromkeys(["ms", "msec", "msecs", "millis", "milliseconds"], "ms"),
    **dict.fromkeys(["us", "μs", "usec", "usecs", "microsec", "micros", "microseconds"], "us"),
    **dict.fromkeys(["ns", "nsec", "nsecs", "nanosec", "nanosecs", "nanos", "nanoseconds"], "ns"),
}
_PACKED_DATE = re.compile(r"(1[89]|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d\d){0,3}", re.ASCII)
_POWERS = 10 ** np.arange(10, dtype=np.uint64)
NO_STAMP = np.iinfo(np.int64).min


@dataclass(frozen=True)
class Stamps:
    """Times with what is needed to write them as they were read.

    Attributes:
        values: float64, int64 or datetime64. NaN, `NO_STAMP` and NaT mark a missing one.
        unit: That of numbers, if it is known.
        as_seconds: The values are nanoseconds, but the file has them as decimal seconds, with
            more digits than a float holds.
    """

    values: NDArray[Any]
    unit: str | None = None
    as_seconds: bool = False

    @property
    def are_dates(self) -> bool:
        return self.values.dtype.kind == "M"

    @property
    def have_unit(self) -> bool:
        """Whether the stamps can be turned into seconds."""
        return self.are_dates or self.unit is not None

    @property
    def ticks_per_unit(self) -> int:
        """How many counts make a second, or 1 if the unit is unknown."""
        unit = np.datetime_data(self.values.dtype)[0] if self.are_dates else self.unit
        return TICKS_PER_SECOND[unit or "s"]

    @property
    def numbers(self) -> NDArray[Any]:
        """The values, with dates as their counts since 1970."""
        return _numbers(self.values)

    @property
    def missing(self) -> NDArray[np.bool_]:
        return self.values == NO_STAMP if self.values.dtype.kind == "i" else np.isnan(self.values)

    def __getitem__(self, rows: Any) -> "Stamps":
        return replace(self, values=self.values[rows])

    def text(self, date_unit: str | None = None) -> list[str]:
        """ISO 8601 in UTC for dates, and the shortest exact spelling for numbers."""
        if self.are_dates:
            unit: Any = date_unit or exact_date_unit([self])
            return np.datetime_as_string(self.values, unit, timezone="UTC").tolist()
        return self.seconds_text() if self.as_seconds else list(map(repr, self.values.tolist()))

    def seconds_text(self) -> list[str]:
        """Decimal seconds; Unix time for dates. Numbers of no known unit are left as they are."""
        ticks = self.ticks_per_unit
        if ticks == 1 or self.values.dtype.kind == "f":
            numbers = self.values if ticks == 1 else self.values / ticks
            return list(map(repr, numbers.tolist()))
        values = self.values.astype(np.int64)
        whole, fraction = np.divmod(np.abs(values), ticks)
        pattern = f"{{}}{{}}.{{:0{len(str(ticks)) - 1}d}}"
        signs = np.where(values < 0, "-", "").tolist()
        return list(map(pattern.format, signs, whole.tolist(), fraction.tolist()))

    def as_dates(self) -> "Stamps":
        """Dates, taking numbers of a known unit for Unix time."""
        if self.are_dates:
            return self
        if self.values.dtype.kind == "i":
            ticks = self.values * (10**6 // self.ticks_per_unit or 1)
            return Stamps(ticks.view("datetime64[ns]" if self.unit == "ns" else "datetime64[us]"))
        ticks = np.rint(self.values * (10**6 / self.ticks_per_unit))
        return Stamps(ticks.astype(np.int64).view("datetime64[us]"))

    def converted(self, like: "Stamps") -> NDArray[Any]:
        """The values in the type and unit of others. Numbers of no known unit are in theirs."""
        if self.are_dates:
            return self.values.astype(like.values.dtype)
        unit = self.unit or ("s" if like.as_seconds else like.unit)
        ratio = Fraction(like.ticks_per_unit, TICKS_PER_SECOND[unit or "s"])
        if like.unit is None and not self.as_seconds:
            ratio = Fraction(1)
        if like.values.dtype.kind == "i":
            if ratio == 1 and self.values.dtype.kind == "i":
                return self.values
            if like.unit == "ns" and np.abs(self.values).max() * float(ratio) < 9e18:
                return np.array([round(as_fraction(time) * ratio) for time in self.values])
        if self.values.dtype.kind == "i":
            whole, rest = np.divmod(self.values, ratio.denominator)
            return (whole + rest / ratio.denominator) * ratio.numerator
        return self.values * ratio.numerator / ratio.denominator


def _numbers(times: NDArray[Any]) -> NDArray[Any]:
    return times.view(np.int64) if times.dtype.kind == "M" else times


def as_fraction(time: Any) -> Fraction:
    """A stamp as the decimal number that it was in the file."""
    return Fraction(repr(_numbers(np.asarray(time)).item()))


def exact_date_unit(stamps: list[Stamps]) -> str:
    """The coarsest unit that loses nothing. One for a whole file lets others parse it at once."""
    dates = [each.values for each in stamps if each.are_dates]
    for unit in ("s", "ms", "us"):
        if all((values.astype(f"datetime64[{unit}]") == values).all() for values in dates):
            return unit
    return "ns"


def stated_unit(heading: str) -> str | None:
    """The unit of time in a heading such as "time [ms]", "TimeUS" or "header.stamp.nanosec"."""
    name, unit = split_heading(heading)
    last = re.split(r"[\W_]", name)[-1].casefold()
    spellings = unit, re.sub("^(timestamp|time|t)", "", key(name)), last
    return next(filter(None, map(_UNIT_NAMES.get, spellings)), None)


def likely_unit(stamps: Stamps) -> str | None:
    """The unit in which bare numbers would be Unix times of recent decades, if not seconds."""
    values = stamps.values[~stamps.missing]
    if stamps.have_unit or not len(values):
        return None
    middle = values[len(values) // 2]
    return next((u for u in ("ms", "us", "ns") if 6e8 < middle / TICKS_PER_SECOND[u] < 4e9), None)


def parse_stamps(column: Column, unit: str | None = None) -> Stamps:
    """Read numbers, dates or times of day.

    Args:
        column: The stamps.
        unit: The format's own unit for numbers. The user and the heading overrule it.
    """
    given, headed = column.source.options.time_unit, stated_unit(column.name)
    unit = ((headed or given) if column.source.is_secondary else (given or headed)) or unit
    first = plain(column.first or "0")
    if is_clock(first):
        return Stamps(parse_clocks(column), "s")
    if not (NUMBER.fullmatch(first) or decimal_marks([first]) or re.fullmatch(r"[\d ']+", first)):
        return Stamps(parse_dates(column))
    if re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", first) or (not unit and _are_packed_dates(column)):
        with suppress(FormatError):
            dates = parse_dates(column)
            column.source.notes.append(
                f"{quoted(first)} was read as a date; if it is a count, give --time-unit"
            )
            return Stamps(dates)
    values = parse_numbers(column)
    for row in np.flatnonzero(np.isinf(values)):
        raise column.error(row, "is not a finite time; correct it, or leave it empty")
    return _exact_stamps(column, values, unit)


def is_packed_date(cell: str) -> bool:
    return bool(_PACKED_DATE.fullmatch(cell))


def _are_packed_dates(column: Column) -> bool:
    # Ten digits are also Unix time, so there the heading has to speak for a date.
    lengths = (8, 10, 12, 14) if "date" in key(column.name) else (8, 12, 14)
    if len(column.first) not in lengths or not is_packed_date(column.first):
        return False
    return all(map(_PACKED_DATE.fullmatch, column[np.flatnonzero(~column.missing)].cells))


def _exact_stamps(column: Column, values: NDArray[np.float64], unit: str | None) -> Stamps:
    """Whole numbers as int64, and other stamps as floats unless these would drop digits."""
    known = ~np.isnan(values)
    largest = np.abs(values[known]).max(initial=0.0)
    floats, ticks = Stamps(values, unit), np.full(len(values), NO_STAMP)
    if column.packed is None:
        return floats
    if largest < 2**53 and _are_whole(values[known]) and not _has_fraction(column.packed):
        ticks[known] = values[known]
        return Stamps(ticks, unit)

    # Counts beyond what a float holds; and Unix seconds, which may have nine decimals.
    huge = 2**53 <= largest < 9.2e18
    long_seconds = unit in (None, "s") and 1e6 < largest < 9.2e9
    if not (huge or long_seconds) or (values < 0).any():
        return floats
    cells: Packed | None = column.packed if known.all() else column.packed[known]
    assert cells is not None
    length, joined = np.strings.str_len(cells).max(), cells.tobytes()
    if not (huge or length > 16) or length > 48 or b"e" in joined or b"E" in joined:
        return floats
    numbers = split_decimals(cells)
    if "," in column.marks or not numbers.valid.all():
        spelled = standard_spelling(column[np.flatnonzero(known)])
        # The zeros of 1700000000000000123.000 would take it past 64 bits.
        cells = pack([cell.rstrip("0") if "." in cell else cell for cell in spelled])
        assert cells is not None
        numbers = split_decimals(cells)
    digits, decimals = numbers.digits.view(np.int64), -numbers.exponent
    if not numbers.valid.all() or decimals.max() > 9:
        return floats
    if huge:
        ticks[known], fraction = np.divmod(numbers.digits, _POWERS[decimals])
        return floats if fraction.any() else Stamps(ticks, unit)
    finest_in_float = max(math.ceil(math.log10(np.spacing(largest))) + 9, 0)
    nanoseconds = digits * _POWERS.view(np.int64)[9 - decimals]
    if decimals.max() <= 9 - finest_in_float or _are_floats(
        cells[nanoseconds % 10**finest_in_float != 0]
    ):
        return floats
    ticks[known] = nanoseconds
    return Stamps(ticks, "ns", as_seconds=True)


def _are_whole(values: NDArray[np.float64]) -> bool:
    return bool((np.rint(values) == values).all())


def _has_fraction(cells: Packed) -> bool:
    """Whether some cell has a fraction, however small: a float rounds that of 1e9 + 1e-9 away."""
    joined = cells.tobytes()
    return (b"." in joined or b"," in joined) and bool(re.search(rb"[.,]0000+[1-9]", joined))


def _are_floats(cells: Packed) -> bool:
    """Whether a program printed these from floats, which then hold them exactly."""
    sample = map(bytes.decode, cells[:: 1 + len(cells) // 2000].tolist())
    return all(repr(float(cell)).rstrip("0") == cell.rstrip("0") for cell in sample)
