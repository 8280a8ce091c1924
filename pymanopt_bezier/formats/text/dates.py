"""Dates as people spell them, to UTC.

dateutil reads the month names. The clock, the zone and all-numeric dates are read here, because
dateutil drops nanoseconds, reverses the sign of "UTC+2", and chooses day or month first anew for
each cell.
"""

import datetime
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from ..errors import quoted
from .cells import characters, distinct
from .column import Column, is_missing, plain

_ISO = re.compile(
    r"^(\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?)(?:Z|([-+][01]\d:[0-5]\d))?$",
    re.ASCII | re.MULTILINE,
)
_CLOCK = re.compile(
    r"(?<![\d:])(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?)"
    r"(?:[.,](?P<fraction>\d+))?)?|(?= ?[AP]\.?M\b))(?: ?(?P<half>[AP])\.?M\b\.?)?"
    r" ?(?P<zone>[A-Z]{1,5}\b)? ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
    r"(?: ?\([A-Z ]+\)| ?\[[\w/+-]+\]|(?<=\d) [A-Z]{3,5}$)?(?![\d:.])",
    re.ASCII,
)
# 20050823T1800, 2005082318, and a date followed by the hour alone or by HHMM[SS].
_PACKED_CLOCK = re.compile(
    r"(\d{8}[T ]?|\d+[-/.]\d+[-/.]\d+[T ])(\d\d)(\d\d)?(\d\d(?:[.,]\d+)?)?( ?[-+A-Z].*)?", re.ASCII
)
_NUMERIC_DATE = re.compile(r"(\d{1,4}) ?[-/.年 ] ?(\d\d?) ?[-/.月 ] ?(\d{1,4})[.日]?", re.ASCII)
# Hours east of Greenwich. CST, IST, BST and the like stand for several zones, so they are absent.
_ZONES = {
    **dict.fromkeys(["Z", "UT", "UTC", "GMT", "WET"], 0),
    **{"WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11},
    **{"EDT": -4, "EST": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8},
}
_EPOCH = datetime.date(1970, 1, 1)
_DAY_NANOSECONDS = 86_400 * 10**9
_NANOSECOND_DAYS = 2**63 // _DAY_NANOSECONDS - 1
_OUT_OF_RANGE = "is outside 1678 to 2261, the range of dates with nanoseconds"
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"0" * 9)
_MOST_SHAPES = 200
_NAT = np.iinfo(np.int64).min
_NOT_A_DATE = "is not a number or a full date; write dates like 2024-01-31 18:30:00"


def parse_dates(column: Column) -> NDArray[np.datetime64]:
    """The cells in UTC, in microseconds or if need be nanoseconds; NaT where one is missing."""
    firsts, codes, later = _one_for_each_day(column)
    dates = _parse_each(column[firsts])
    if not (later % 1000).any():
        return dates[codes] + (later // 1000).view("timedelta64[us]")
    for index in np.flatnonzero(np.abs(dates.astype("M8[D]").astype(float)) > _NANOSECOND_DAYS):
        if not np.isnat(dates[index]):
            raise column.error(firsts[index], _OUT_OF_RANGE)
    return dates[codes] + later.view("timedelta64[ns]")


def _one_for_each_day(
    column: Column,
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.int64]]:
    """Sort the cells into sets that differ only in the digits of their clock.

    Returns:
        The first row of each set, the set of each row, and how many nanoseconds each row comes
        after the first of its set. Only those first rows then need reading one by one.
    """
    clocks = np.zeros(len(column.cells), dtype=np.int64)
    if column.packed is None:
        return *distinct(column.cells), clocks
    text = characters(column.packed).copy()
    shapes = np.frombuffer(text.tobytes().translate(_DIGITS_TO_ZERO), column.packed.dtype)
    examples, shape_of = distinct(shapes)
    for number, example in enumerate(examples[:_MOST_SHAPES]):
        rows = np.flatnonzero(shape_of == number) if len(examples) > 1 else slice(None)
        own, nanoseconds = text[rows], clocks[rows]
        usual = np.ones(len(own), dtype=bool)
        for places, unit, most in _clock_fields(shapes[example]):
            value = np.zeros(len(own), dtype=np.int64)
            for place in places:
                value = 10 * value + (own[:, place] - ord("0"))
            # From a number out of range on, a cell stays as it is, to be read by itself.
            usual &= value <= most
            nanoseconds += np.where(usual, value * unit, 0)
            own[:, places.start : places.stop][usual if not usual.all() else ...] = ord("0")
        text[rows], clocks[rows] = own, nanoseconds
    firsts, codes = distinct(text.view(column.packed.dtype).ravel())
    return firsts, codes, clocks - clocks[firsts][codes]


def _clock_fields(shape: bytes) -> Iterator[tuple[range, int, int]]:
    """Where a cell has each number of its clock, its unit in nanoseconds, and its largest value."""
    text = shape.decode("latin-1").upper()
    is_plain = shape.isascii() and text == " ".join(text.split())
    clock = _CLOCK.search(text) if is_plain and not _PACKED_CLOCK.fullmatch(text) else None
    if clock is None:
        return
    for part, seconds, most in (("hour", 3600, 23), ("minute", 60, 59), ("second", 1, 59)):
        if clock[part] and not (part == "hour" and clock["half"]):
            yield range(*clock.span(part)), seconds * 10**9, most
    if places := range(*clock.span("fraction"))[:9]:
        yield places, 10 ** (9 - len(places)), 10**9


def _parse_each(column: Column) -> NDArray[np.datetime64]:
    zone = _zone_in_heading(column)
    if not zone:
        with suppress(ValueError):
            return _parse_iso(column.cells)
    parts = {
        row: _split(column, row, zone)
        for row, cell in enumerate(column.cells)
        if not is_missing(cell)
    }
    first_rows: dict[str, int] = {}
    for row, (date, _) in parts.items():
        first_rows.setdefault(date, row)
    days = _days(column, first_rows)
    instants = {row: days[date] * _DAY_NANOSECONDS + clock for row, (date, clock) in parts.items()}
    fine = any(instant % 1000 for instant in instants.values())
    ticks = np.full(len(column.cells), _NAT)
    for row, instant in instants.items():
        if fine and abs(instant) >= 2**63:
            raise column.error(row, _OUT_OF_RANGE)
        ticks[row] = instant if fine else instant // 1000
    return ticks.view("datetime64[ns]" if fine else "datetime64[us]")


def _parse_iso(cells: Sequence[str]) -> NDArray[np.datetime64]:
    """The usual case at C speed. Raises ValueError if some cell needs a closer look."""
    text = "\n".join(cells)
    found = _ISO.findall(text)
    if not len(found) == len(cells) == text.count("\n") + 1:
        raise ValueError("not every cell is plain ISO 8601")
    local, zones = zip(*found, strict=True)
    east = {zone: 60 * int(zone[:3]) + int(zone[0] + zone[4:]) for zone in set(zones) if zone}
    offsets = np.array(list(map(east.get, zones, repeat(0))), "timedelta64[m]")
    return np.array(local, "datetime64[us]") - offsets


def _zone_in_heading(column: Column) -> str:
    """The zone other than UTC in a heading such as "time (CET)" or "Date Time, GMT+02:00"."""
    names = "|".join(name for name, hours in _ZONES.items() if hours)
    pattern = rf"(?<![A-Z])((?:UTC|GMT) ?[-+]\d\d?(:?\d\d)?|{names})(?![A-Z])"
    found = re.search(pattern, plain(column.name).upper())
    if found:
        return found[0]
    if re.fullmatch(r"[-+]\d\d?:?\d\d", column.unit):
        return column.unit
    if re.fullmatch("[a-z]{1,3}[sd]t|local.*", column.unit):
        column.source.notes.append(
            f"the zone of {quoted(column.name)} is unknown or ambiguous, so dates with no zone of "
            "their own were taken for UTC; put an offset in the heading, as in `time (UTC+1)`"
        )
    return ""


def is_clock(cell: str) -> bool:
    """Whether the cell is a time of day with no date."""
    return bool(_CLOCK.fullmatch(plain(cell).upper()))


def parse_clocks(column: Column) -> NDArray[np.float64]:
    """Times of day as seconds after midnight."""
    firsts, codes, later = _one_for_each_day(column)
    nanoseconds = np.full(len(firsts), np.nan)
    for index, row in enumerate(firsts.tolist()):
        if is_clock(column.cells[row]):
            nanoseconds[index] = _split(column, row)[1]
        elif not is_missing(column.cells[row]):
            raise column.error(row, "is not a time of day like the rows before it")
    seconds = (nanoseconds[codes] + later) / 10**9
    known = np.flatnonzero(~np.isnan(seconds))
    for row in known[1:][np.diff(seconds[known]) < -43_200]:
        raise column.error(row, "seems to be on the next day; add a column of dates")
    return seconds


def _split(column: Column, row: int, default_zone: str = "") -> tuple[str, int]:
    """The date as text, and the nanoseconds from its midnight in UTC."""
    cell = " ".join(plain(column.cells[row]).upper().split())
    if len(cell) > 100:
        raise column.error(row, _NOT_A_DATE)
    if packed := _PACKED_CLOCK.fullmatch(cell):
        date, hour, minute, second, zone = packed.groups()
        cell = f"{date} {hour}:{minute or 0}:{second or 0}{zone or ''}"
    clock = _CLOCK.search(cell)
    if not clock:
        return re.sub(r"(?<=\d) ?(Z|UTC|GMT)$", "", cell), 0
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    nanoseconds = int((clock["fraction"] or "")[:9].ljust(9, "0"))
    midnight = (hour, minute, second, nanoseconds) == (24, 0, 0, 0)
    if minute > 59 or second > 60 or (hour > (12 if clock["half"] else 23) and not midnight):
        raise column.error(row, "has an hour, minute or second out of range")
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "P")
    zone = clock
    if default_zone and not (clock["zone"] or clock["sign"]):
        zone = _CLOCK.fullmatch(f"0:00 {default_zone}") or clock
    offset = 60 * int(zone["hours"] or 0) + int(zone["minutes"] or 0)
    named = _ZONES.get(zone["zone"] or "Z")
    if named is None or (named and zone["sign"]) or offset > 18 * 60:
        raise column.error(
            row, "has a time zone that is unknown or ambiguous; write an offset such as +02:00"
        )
    minute -= 60 * named + (-offset if zone["sign"] == "-" else offset)
    before = re.sub(r"(?<=\d)T ?$| AT $", "", cell[: clock.start()])
    date = f"{before} {cell[clock.end() :]}".strip(" ,_")
    return date, ((hour * 60 + minute) * 60 + second) * 10**9 + nanoseconds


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
