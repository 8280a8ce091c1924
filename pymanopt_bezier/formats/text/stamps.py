"""Time stamps, from text and back to it with every digit kept."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._clock import TICKS_PER_SECOND, TIME_UNITS
from ..errors import FormatError, quoted
from .column import Column, key, plain, split_heading
from .dates import is_clock, parse_clocks, parse_dates
from .digits import by_shape, number_at
from .numbers import NUMBER, decimal_marks, parse_numbers, standard_spelling

_PACKED_DATE = re.compile(r"(1[89]|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d\d){0,3}", re.ASCII)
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
    def written_unit(self) -> str | None:
        """That of the numbers in `text`."""
        return None if self.are_dates else "s" if self.as_seconds else self.unit

    @property
    def ticks_per_unit(self) -> Fraction:
        """How many counts make a second, or 1 if the unit is unknown."""
        unit = np.datetime_data(self.values.dtype)[0] if self.are_dates else self.unit
        return TICKS_PER_SECOND[unit or "s"]

    @property
    def numbers(self) -> NDArray[Any]:
        """The values, with dates as their counts since 1970."""
        return self.values.view(np.int64) if self.are_dates else self.values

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
        if ticks <= 1 or self.values.dtype.kind == "f":
            numbers = self.values * ticks.denominator if ticks <= 1 else self.values / int(ticks)
            return list(map(repr, numbers.tolist()))
        values = self.values.astype(np.int64)
        whole, fraction = np.divmod(np.abs(values), int(ticks))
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
        ticks = np.rint(self.values * float(10**6 / self.ticks_per_unit))
        return Stamps(ticks.astype(np.int64).view("datetime64[us]"))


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
    # CF's "days since 2020-01-01" count days. On their own, "day" and "hour" may be a calendar's.
    spellings = [unit.partition(" since ")[0]]
    if key(name) not in ("day", "hour", "minute"):
        spellings += re.sub("^(timestamp|time|t)", "", key(name)), last
    return next(filter(None, map(TIME_UNITS.get, spellings)), None)


def likely_unit(stamps: Stamps) -> str | None:
    """The unit in which bare numbers would be Unix times of recent decades, if not seconds."""
    values = stamps.values[~stamps.missing]
    if stamps.have_unit or not len(values):
        return None
    middle = values[len(values) // 2]
    return next(
        (u for u in ("ms", "us", "ns") if 6e8 < middle / int(TICKS_PER_SECOND[u]) < 4e9), None
    )


def parse_stamps(column: Column, unit: str | None = None, zones: Column | None = None) -> Stamps:
    """Read numbers, dates or times of day.

    Args:
        column: The stamps.
        unit: The format's own unit for numbers. The user and the heading overrule it.
        zones: The zone of each row, for dates that have none.
    """
    given, headed = column.source.options.time_unit, stated_unit(column.name)
    unit = ((headed or given) if column.source.is_secondary else (given or headed)) or unit
    first = plain(column.first or "0")
    if column.unit == "100us" and (column.source.is_secondary or not given):
        return Stamps(parse_numbers(column) / 10_000, "s")
    if is_clock(first):
        seconds = parse_clocks(column)
        known = np.flatnonzero(~np.isnan(seconds))
        for row in known[1:][np.diff(seconds[known]) < -43_200]:
            raise column.error(row, "seems to be on the next day; add a column of dates")
        return Stamps(seconds, "s")
    if not (NUMBER.fullmatch(first) or decimal_marks([first]) or re.fullmatch(r"[\d ']+", first)):
        return Stamps(parse_dates(column, zones))
    if re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", first) or (
        unit in (None, "d") and _are_packed_dates(column)
    ):
        with suppress(FormatError):
            dates = parse_dates(column, zones)
            column.source.notes.append(
                f"{quoted(first)} was read as a date; if it is a count, give --time-unit"
            )
            return Stamps(dates)
    return _long_stamps(column, unit) or _plain_stamps(column, unit)


def is_packed_date(cell: str) -> bool:
    return bool(_PACKED_DATE.fullmatch(cell))


def _are_packed_dates(column: Column) -> bool:
    # Ten digits are also Unix time, so there the heading has to speak for a date.
    lengths = (8, 10, 12, 14) if "date" in key(column.name) else (8, 12, 14)
    if len(column.first) not in lengths or not is_packed_date(column.first):
        return False
    return all(map(_PACKED_DATE.fullmatch, column[~column.missing].cells))


def _plain_stamps(column: Column, unit: str | None) -> Stamps:
    """Whole numbers as int64, and others as floats."""
    values = parse_numbers(column)
    for row in np.flatnonzero(np.isinf(values)):
        raise column.error(row, "is not a finite time; correct it, or leave it empty")
    known = ~np.isnan(values)
    if column.content.dtype.kind == "i":
        return Stamps(np.where(known, column.content, NO_STAMP), unit)
    if ((np.abs(values) >= 2**53) | (np.rint(values) != values))[known].any():
        return Stamps(values, unit)
    return Stamps(np.where(known, values, NO_STAMP).astype(np.int64), unit)


def _long_stamps(column: Column, unit: str | None) -> Stamps | None:
    """Counts beyond what a float holds; and Unix seconds, which may have nine decimals."""
    if not column.is_text or column.missing.all():
        return None
    known = ~column.missing
    if column.source.options.missing_numbers:
        known = ~np.isnan(parse_numbers(column))
    column, ticks = column if known.all() else column[known], np.full(len(known), NO_STAMP)
    parts = _whole_and_nanoseconds(column)
    if parts is None:
        parts = _whole_and_nanoseconds(replace(column, content=standard_spelling(column)))
    if parts is None:
        return None
    whole, nanoseconds = parts
    if (largest := whole.max()) >= 2**53 and not nanoseconds.any():
        ticks[known] = whole
        return Stamps(ticks, unit)
    if unit not in (None, "s") or not 1e6 <= largest < 9.2e9:
        return None
    finest_in_float = 10 ** max(math.ceil(math.log10(np.spacing(float(largest)))) + 9, 0)
    finer = np.flatnonzero(nanoseconds % finest_in_float)
    sample = standard_spelling(column[finer[:: 1 + len(finer) // 2000]])
    # If a program printed them from floats, those hold them exactly.
    if all(repr(float(cell)).rstrip("0") == cell.rstrip("0") for cell in sample):
        return None
    ticks[known] = whole * 10**9 + nanoseconds
    return Stamps(ticks, "ns", as_seconds=True)


def _whole_and_nanoseconds(column: Column) -> NDArray[np.int64] | None:
    parts = np.zeros((2, len(column.lines)), dtype=np.int64)
    for rows, shape, letters in by_shape(column) if len(column.lines) else ():
        # Three decimals after as few digits may as well be thousands.
        found = re.fullmatch(r"(?!0{1,3}[.,]000$)(0{1,19})(?:[.,](0{0,9})(0*))?", shape)
        if not found or (letters[:, slice(*found.span(3))] > ord("0")).any():
            return None
        whole, fraction = (number_at(letters, range(*found.span(part))) for part in (1, 2))
        parts[:, rows] = whole, fraction * 10 ** (9 - len(found[2] or ""))
    return parts if len(column.lines) and parts.min() >= 0 else None
