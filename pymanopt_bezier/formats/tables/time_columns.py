"""Which columns of a table tell the time, and files that hold nothing but times."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..._clock import TICKS_PER_SECOND
from ..errors import counted, listed, quoted
from ..source import Source
from ..text.column import Column, key, texts
from ..text.dates import is_clock, is_day, parse_clocks, parse_dates
from ..text.file import TextFile
from ..text.numbers import NUMBER, parse_numbers
from ..text.stamps import NO_STAMP, Stamps, is_packed_date, parse_stamps, stated_unit
from . import headings
from .dialect import find_dialect, is_remark, is_value
from .table import Table

_STAMP = re.compile(r"headerstamp(secs?|nsecs?|nanosecs?)?$")
_ZONE = re.compile(r"[-+]\d\d:\d\d$|[A-Z][a-z]+/[A-Z]|UTC|GMT")
_FRACTIONS = ("ms", "us", "ns")


def find_time_columns(table: Table) -> list[int]:
    """The columns of the time, or none.

    They are one; or seconds and nanoseconds; or a date and a time of day; or year, month, day
    and so on.
    """
    if chosen := table.chosen("time_column", 1, 2, 3, 4, 5, 6):
        return chosen
    if stamp := _message_stamp(table):
        return _with_fraction(table, stamp[0])
    for index, name in enumerate(table.dialect.header):
        if headings.tells_time(name) and len(pair := _with_fraction(table, index)) == 2:
            # Beside a time or a minute, seconds are something else.
            others = {*table.keys[:index], *table.keys[index + 2 :]}
            if others.isdisjoint((*headings.TIME, *headings.CALENDAR[4])):
                return pair
    if len(days := table.having("year")[:1] + table.having(*headings.DAY_OF_YEAR)[:1]) == 2:
        time = table.usual(headings.TIME + headings.DATE + ("hour",), "time_column")
        if time is None or is_clock(table.first(time)) or table.keys[time] == "hour":
            return days + [time or 0] * (time is not None)
    found = _usual_columns(table) or _other_column(table)
    return _with_other_half(table, found[0]) if len(found) == 1 else found


def _with_other_half(table: Table, index: int) -> list[int]:
    """A time of day goes with the table's dates under any heading, or with its count of days."""
    first, indices = table.first(index), range(len(table.names))
    if is_day(first):
        clocks = [i for i in indices if is_clock(table.first(i))]
        # Under another heading, 01:30 beside a date that does not repeat may be a duration.
        repeats = clocks and len(table.column(index).categories[0]) < len(table.lines)
        return [index, *[i for i in clocks if repeats or headings.tells_time(table.names[i])][:1]]
    if not is_clock(first):
        return [index]
    days = [i for i in indices if is_day(table.first(i))]
    named = table.having("day", *headings.DAY_OF_YEAR)
    days = [i for i in named if i in days] or days or [i for i in named if table.first(i).isdigit()]
    if len(days) > 1:
        names = listed([table.names[i] for i in days])
        raise table.error(f"{names} could each be the date; give --time-column DATE,TIME")
    if days and not is_day(table.first(days[0])) and table.having(*headings.CALENDAR[1]):
        raise table.error("there is a month and a day but no year; add a year column")
    return [*days, index]


def _message_stamp(table: Table) -> list[int]:
    """A ROS message has the time of its measurement, which beats that of its receipt."""
    stamps = [index for index, name in enumerate(table.keys) if _STAMP.search(name)]
    if not stamps or table.excerpt(stamps[0], slice(-1000, None)).among("0", "").all():
        return []
    if any(name in headings.TIME for name in table.keys[: stamps[0]]):
        name = quoted(table.names[stamps[0]])
        table.source.notes.append(f"took the times from {name}, and not those of receipt")
    return stamps[:1]


def _with_fraction(table: Table, index: int) -> list[int]:
    """A column of whole seconds may have one of nanoseconds after it, with the same stem."""
    pair = table.names[index : index + 2]
    units = [stated_unit(name) for name in pair]
    stems = {re.sub("(n|u|m|nano|micro)?s(ecs?|econds)?$", "", k) for k in table.keys[index:][:2]}
    if len(pair) == 2 and units[0] == "s" and units[1] in _FRACTIONS and len(stems) == 1:
        whole, fraction = (table.column(index + step) for step in (0, 1))
        if whole.first.isdigit() and fraction.first.isdigit():
            is_fraction = ~(parse_numbers(fraction) >= int(TICKS_PER_SECOND[units[1] or "ns"]))
            # Milliseconds that count the same time again are no fraction of it.
            if is_fraction.all():
                return [index, index + 1]
    return [index]


def _other_column(table: Table) -> list[int]:
    """A heading such as "ais_pos_timestamp", where there is none of the usual ones."""
    found = [i for i, name in enumerate(table.dialect.header) if headings.tells_time(name)]
    found = [index for index in found if _holds_times(table.first(index))]
    found.sort(key=lambda index: is_clock(table.first(index)))
    firsts = [*map(table.first, found)]
    if len(found) > 1 and not (len(found) == 2 and is_day(firsts[0]) and is_clock(firsts[1])):
        names = listed([table.names[index] for index in found])
        raise table.error(f"{names} could each be the time; choose with --time-column")
    if found:
        table.source.notes.append(f"took the times from {listed([table.names[i] for i in found])}")
    return found


def _holds_times(cell: str) -> bool:
    return is_value(cell) or bool(re.search(r"\d:\d|\d{4}", cell))


def _usual_columns(table: Table) -> list[int]:
    time = table.usual(headings.TIME, "time_column")
    date = table.usual(headings.DATE, "time_column")
    calendar = []
    for names in headings.CALENDAR:
        if (index := table.usual(names, "time_column")) is None:
            break
        calendar.append(index)
    if len(calendar) >= 3 and (time is None or time in calendar):
        return calendar
    if time is None:
        if date is None:
            date = table.usual(headings.COUNTER, "time_column")
            if date is not None and len(calendar) == 2:
                raise table.error("there is a year and a month but no day; add a day column")
            return [] if date is None else [date]
        hour = table.usual(headings.CALENDAR[3], "time_column")
        if hour is None:
            return [date]
        time = hour
    first = table.first(time)
    day = [date] if date is not None else calendar[:3] if len(calendar) >= 3 else []
    if day and is_clock(first):
        return [*day, time]
    if day and NUMBER.fullmatch(first) and len(first) <= 6:
        both = ",".join(table.names[index] for index in [*day, time])
        raise table.error(
            f"{quoted(table.names[time])} could be the time of day or a count of its own; give "
            f"--time-column {quoted(both)} or --time-column {quoted(table.names[time])}"
        )
    return [time]


def read_time_column(table: Table, indices: list[int], unit: str | None = None) -> Stamps:
    """The times in the columns that `find_time_columns` gave."""
    columns = [table.take(index) for index in indices]
    # Beside tx and ty, tz is a position. Only its cells show that an offset is that of a zone.
    named = [i for i in table.having("zone", "offset") if _ZONE.match(table.first(i))]
    named = (
        [] if table.vendor.in_utc or "ty" in table.keys else table.having(*headings.ZONE) + named
    )
    zones = table.take_text(named[0]) if named and table.first(named[0]) else None
    if len(columns) > 1 and key(columns[1].name) in headings.DAY_OF_YEAR:
        columns[:2] = [_days_of_year(*columns[:2])]
    if len(columns) == 1:
        return parse_stamps(columns[0], unit, zones)
    if len(columns) == 2 and columns[0].first.isdigit() and not _is_packed_day(*columns):
        if is_clock(columns[1].first):
            return Stamps(86_400 * parse_numbers(columns[0]) + parse_clocks(columns[1]), "s")
        return _seconds_and_fraction(*columns)
    if len(columns) in (2, 4):  # 0030 is half past midnight, and 30 is no hour.
        columns[-1] = table.take_text(indices[-1])
    return Stamps(parse_dates(_joined(columns), zones))


def _days_of_year(years: Column, days: Column) -> Column:
    year, day = parse_numbers(years), parse_numbers(days)
    for row in np.flatnonzero((year < 1) | (year > 9999) | (day < 1) | (day >= 367)):
        raise days.error(row, "is no day of a year; correct it, or its year")
    starts = (year - 1970).astype("m8[Y]") + np.datetime64("1970")
    return replace(days, content=starts + np.rint((day - 1) * 86_400).astype("m8[s]"))


def _is_packed_day(first: Column, second: Column) -> bool:
    """Whether two columns of digits are 20240131 and 1830, rather than seconds and a fraction."""
    is_date = len(first.first) == 8 and is_packed_date(first.first)
    return is_date and stated_unit(second.name) not in _FRACTIONS


def _seconds_and_fraction(whole: Column, fraction: Column) -> Stamps:
    """Nanoseconds from whole seconds and their fraction, which ROS counts in nanoseconds."""
    unit = stated_unit(fraction.name) or whole.source.options.time_unit or "ns"
    ticks = int(TICKS_PER_SECOND[unit if unit in _FRACTIONS else "ns"])
    parts = []
    for column, limit in ((whole, 9 * 10**9), (fraction, ticks)):
        parts.append(parse_numbers(column))
        known = np.nan_to_num(parts[-1])
        for row in np.flatnonzero((known < 0) | (known >= limit) | (known % 1 != 0)):
            raise column.error(
                row,
                f"is not a whole number below {limit:,}; two columns of numbers in --time-column "
                "are seconds and their fraction, or a date and a time such as 20240131 and 1830",
            )
    seconds, rest = np.nan_to_num(parts).astype(np.int64)
    stamps = seconds * 10**9 + rest * (10**9 // ticks)
    return Stamps(np.where(np.isnan(parts).any(axis=0), NO_STAMP, stamps), "ns", as_seconds=True)


def _joined(columns: list[Column]) -> Column:
    """One column of dates from a date and a time, or from year, month, day and so on."""
    spellings, codes = zip(*(column.categories for column in columns), strict=True)
    joints = [" "] if len(columns) == 2 else [*"-- ::"][: len(columns) - 1]
    if joints[-1] == " " and columns[-1].first.isdigit():
        # HH, HHMM or HHMMSS, of which a spreadsheet has dropped the leading zeros.
        digits = min(max(map(len, filter(str.isdigit, spellings[-1]))), 6)
        spellings = *spellings[:-1], [each.zfill(digits + digits % 2) for each in spellings[-1]]
    parts = (texts(own)[rows] for own, rows in zip(spellings, codes, strict=True))
    cells = texts(map("{}".join(["", *joints, ""]).format, *parts))
    name = ",".join(column.name for column in columns)
    joined = replace(columns[0], name=name, content=cells)
    return joined.blanked(np.any([column.missing for column in columns], axis=0))


def read_time_list(
    table: TextFile | Table, unit: str | None = None, known_only: bool = False
) -> tuple[Stamps, NDArray[np.int64]]:
    """The times under a usual heading, or else in the first column, and the line of each."""
    if isinstance(table, TextFile):
        dialect = find_dialect(table)
        rows = map(str.strip, table.lines(dialect.start, dialect.start + 200))
        if dialect.separator == "," and len(dialect.header) < 2 and all(map(_is_single, rows)):
            # One column needs no separator, so its commas are decimal marks.
            dialect = replace(dialect, separator=";", row=[",".join(dialect.row)])
        table = Table.of_text(table, dialect)
    stamps = read_time_column(table, find_time_columns(table) or [0], unit)
    kept = ~(stamps.missing & known_only)
    return stamps[kept], table.lines[kept]


def _is_single(line: str) -> bool:
    return not line or is_remark(line) or bool(NUMBER.fullmatch(line))


def times_for_rows(source: Source, rows: int, unit: str | None) -> Stamps:
    """The times that the `times` option supplies for the rows of `source`."""
    assert source.options.times is not None
    other = TextFile(source.options.times, source.options.on_spelling())
    stamps, _ = read_time_list(other, unit)
    if len(stamps.values) != rows:
        raise other.error(
            None,
            f"it has {counted(len(stamps.values), 'time')} but {source.path} has "
            f"{counted(rows, 'row')}; give one time for each row",
        )
    return stamps
