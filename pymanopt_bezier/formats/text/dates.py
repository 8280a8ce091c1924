"""Dates as people spell them, to UTC.

dateutil reads the names of months, and pandas applies the zones. The clock is cut out here, so that
each day is read once: pandas' own parser chooses day or month first anew for each cell, and takes
several times as long.
"""

import datetime
import re
import warnings
from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import zones
from .column import Column, distinct, plain
from .digits import LONGEST_STAMP, Letters, by_shape, number_at

Dates = NDArray[np.datetime64]

_ZONE = (
    rf" *(?P<zone>{zones.PLACE}|(?:[A-Z]{{1,5}}\b)? ?(?:[-+]\d\d?:?(?:\d\d)?)?"
    r"(?: ?\([A-Z ]+\)| ?\[[\w/+-]+\]|(?<=\d) [A-Z]{3,5}$)?)"
)
_CLOCK = re.compile(
    r"(?<![\d:])(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?)"
    r"(?:[.,](?P<fraction>\d+))?)?|(?= ?[AP]\.?M\b))(?: *(?P<half>[AP])\.?M\b\.?)?"
    rf"{_ZONE}(?![\d:.])",
    re.ASCII,
)
# 20050823T1800, 2005082318, and a date followed by the hour alone or by HHMM[SS].
_PACKED_CLOCK = re.compile(
    r"(?:\d{8}[T ]?|\d+[-/.]\d+[-/.]\d+[T ])(?P<hour>\d\d)(?P<minute>\d\d)?"
    rf"(?:(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?(?P<half>){_ZONE}",
    re.ASCII,
)
_NUMERIC_DATE = re.compile(r"(\d{1,4}) ?[-/.年 ] ?(\d\d?) ?[-/.月 ] ?(\d{1,4})[.日]?", re.ASCII)
_EPOCH = datetime.date(1970, 1, 1)
_NANOSECOND_DAYS = 2**63 // (86_400 * 10**9) - 2
_NOT_A_DATE = "is not a number or a full date; write dates like 2024-01-31 18:30:00"


class _Pieces(NamedTuple):
    """Cells in sets that differ only in their clock, so that the rest is read once for each set.

    Attributes:
        sets: For each, a row that is in it, its date and its zone.
        codes: The set of each row.
        nanoseconds: The clock of each row.
    """

    sets: list[tuple[int, str, str]]
    codes: NDArray[np.intp]
    nanoseconds: NDArray[np.int64]


def parse_dates(column: Column, zone_column: Column | None = None) -> Dates:
    """The cells in UTC, in microseconds or if need be nanoseconds; NaT where one is missing.

    A cell with no zone has that of its heading, or else that of its row in `zone_column`.
    """
    known = np.flatnonzero(~column.missing)
    if len(known) < len(column.lines):
        zone_column = zone_column and zone_column[known]
        found = parse_dates(column[known], zone_column) if len(known) else known.view("M8[us]")
        dates = np.full(len(column.lines), "NaT", found.dtype)
        dates[known] = found
        return dates
    headed = zones.zone_in_heading(column)
    zone_column = None if headed else zone_column
    dates, rows_in = _shown_times(column)
    if (bare := rows_in.pop(None, None)) is not None:
        named, codes = [headed or datetime.UTC], np.zeros(len(bare), dtype=np.intp)
        if zone_column:
            named, codes = zones.zones_in_column(zone_column[bare])
        for code, zone in enumerate(named):
            rows = bare[codes == code]
            dates[rows] = zones.to_utc(column[rows], dates[rows], zone)
    for stated, rows in rows_in.items():
        dates[rows] = zones.to_utc(column[rows], dates[rows], stated or datetime.UTC)
    return dates


def _coarsest(dates: Dates) -> Dates:
    micro = dates.astype("M8[us]")
    return micro if dates.dtype != "M8[ns]" or (micro == dates).all() else dates.copy()


def _shown_times(column: Column) -> tuple[Dates, dict[datetime.tzinfo | None, NDArray[np.intp]]]:
    """What the clocks showed, and the rows that state each zone or none."""
    if column.content.dtype.kind == "M":
        return _coarsest(column.content), {None: np.arange(len(column.lines))}
    sets, codes, nanoseconds = _pieces(column)
    first_rows: dict[str, int] = {}
    sets_in = defaultdict(list)
    for code, (row, date, zone) in sorted(enumerate(sets), key=lambda each: each[1]):
        first_rows.setdefault(date, row)
        if (named := zones.zone_named(zone)) is None and zone:
            raise column.error(row, zones.UNKNOWN)
        sets_in[named].append(code)
    of_date = _days(column, first_rows)
    days = np.array([of_date[date] for _, date, _ in sets])[codes]
    clocks = (nanoseconds // 1000).view("m8[us]")
    if (nanoseconds % 1000).any():
        clocks = nanoseconds.view("m8[ns]")
        for far in np.flatnonzero(np.abs(days) > _NANOSECOND_DAYS):
            raise column.error(far, "is outside 1678 to 2261, the range of dates with nanoseconds")
    rows_in = {zone: np.flatnonzero(np.isin(codes, own)) for zone, own in sets_in.items()}
    return days.view("M8[D]") + clocks, rows_in


def _pieces(column: Column) -> _Pieces:
    found = _Pieces([], np.zeros(len(column.lines), np.intp), np.zeros(len(column.lines), np.int64))
    for rows, shape, letters in by_shape(column):
        shape = shape.encode("latin-1").upper().decode("latin-1")
        clock = _PACKED_CLOCK.fullmatch(shape) or _CLOCK.search(shape)
        start = stop = end = len(shape)
        if clock:
            start, (stop, end) = clock.start("hour"), clock.span("zone")
        places = [at for at, each in enumerate(shape) if each == "0" and not start <= at < stop]
        if len(shape) > LONGEST_STAMP or len(places) > 18 or "0" not in shape:
            raise column.error(rows[0], _NOT_A_DATE)
        if clock:
            found.nanoseconds[rows] = _clock_times(column, rows, letters, clock)
        firsts, codes = distinct(number_at(letters, places))
        found.codes[rows] = codes + len(found.sets)
        for row, cell in zip(rows[firsts].tolist(), map(bytes, letters[firsts]), strict=True):
            before, zone, after = (
                " ".join(part.decode().upper().split())
                for part in (cell[:start], cell[stop:end], cell[end : len(shape)])
            )
            before = re.sub(r"(?<=\d) ?(T|Z|UTC|GMT)$| AT$", "", before)
            found.sets.append((row, f"{before} {after}".strip(" ,_"), zone))
    return found


def _clock_times(
    column: Column, rows: NDArray[np.intp], letters: Letters, clock: re.Match[str]
) -> NDArray[np.int64]:
    """Nanoseconds after midnight."""
    spans = [range(*clock.span(part))[:9] for part in ("hour", "minute", "second", "fraction")]
    hour, minute, second, fraction = (number_at(letters, span) for span in spans)
    is_late = hour > 12 if clock["half"] else hour + (minute + second + fraction > 0) > 24
    for row in rows[is_late | (minute > 59) | (second > 60)]:
        raise column.error(row, "has an hour, minute or second out of range")
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "P")
    return ((hour * 60 + minute) * 60 + second) * 10**9 + fraction * 10 ** (9 - len(spans[3]))


def is_clock(cell: str) -> bool:
    """Whether the cell is a time of day with no date."""
    return bool(_CLOCK.fullmatch(plain(cell).upper()))


def is_day(cell: str) -> bool:
    """Whether the cell is a date with no time of day."""
    return ":" not in cell and 5 < len(cell) < LONGEST_STAMP and bool(_readings(cell.upper(), None))


def parse_clocks(column: Column) -> NDArray[np.float64]:
    """Times of day as seconds after midnight."""
    seconds, known = np.full(len(column.lines), np.nan), column[~column.missing]
    sets, _, nanoseconds = _pieces(known)
    for row in sorted(row for row, date, _ in sets if date):
        raise known.error(row, "is not a time of day like the rows before it")
    seconds[~column.missing] = nanoseconds / 10**9
    return seconds


def _days(column: Column, first_rows: dict[str, int]) -> dict[str, int]:
    """Days since 1970 for each date, under the one order of fields that suits them all."""
    stated = column.source.options.date_order
    readings: dict[str, dict[str, int]] = {
        order: {} for order in ([stated] if stated else ["dmy", "mdy", "ymd"])
    }
    for text, row in first_rows.items():
        possible = _readings(text, stated)
        if not possible:
            raise column.error(row, _NOT_A_DATE)
        if not possible.keys() & readings.keys():
            why = "--date-order" if stated else "as in the rows before it"
            raise column.error(row, f"is not a date in the order {' or '.join(readings)} ({why})")
        readings = {order: days for order, days in readings.items() if order in possible}
        for order, days in readings.items():
            days[text] = (possible[order] - _EPOCH).days
    for text, row in first_rows.items():
        if len({days[text] for days in readings.values()}) > 1:
            first = {"dmy": "day", "mdy": "month", "ymd": "year"}
            raise column.error(
                row,
                f"could have the {' or the '.join(first[order] for order in readings)} first; "
                f"give --date-order {' or '.join(readings)}",
            )
    return next(iter(readings.values()))


def _readings(text: str, stated: str | None) -> dict[str, datetime.date]:
    """What the date is under each order of fields in which it is valid."""
    numeric = _NUMERIC_DATE.fullmatch(text) or re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text, re.ASCII)
    readings = {}
    for order in ("dmy", "mdy", "ymd"):
        with suppress(ValueError, OverflowError):
            if numeric:
                meaning = "ymd" if len(numeric[1]) == 4 else order
                fields = dict(zip(meaning, numeric.groups(), strict=True))
                if len(fields["y"]) in (2, 4):
                    year = _full_year(int(fields["y"]), len(fields["y"]) == 4)
                    readings[order] = datetime.date(year, int(fields["m"]), int(fields["d"]))
            elif re.search("[A-Z]{3}", text):
                readings[order] = _named_month(text, year_first=stated == "ymd")
    return readings


def _full_year(year: int, century_specified: bool = False) -> int:
    """The POSIX rule for two digits, which unlike dateutil's does not change with today's date."""
    return year if century_specified or year > 99 else year + (1900 if year >= 69 else 2000)


def _named_month(text: str, year_first: bool) -> datetime.date:
    from dateutil import parser

    words = parser.parserinfo(yearfirst=year_first)
    words.convertyear = _full_year
    # dateutil fills what is absent from the default, so two defaults expose a partial date.
    with warnings.catch_warnings(action="ignore"):
        first, second = (
            parser.parse(text, words, default=datetime.datetime(year, month, month))
            for year, month in ((2000, 1), (2004, 3))
        )
    if first.tzinfo or first != second or first.time() != datetime.time():
        raise ValueError(text)
    return first.date()
