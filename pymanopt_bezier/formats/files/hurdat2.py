"""NOAA's HURDAT2 best tracks: a line `code, name, count` for each storm, and then its fixes.

The releases are edited by hand and have slips, so a bad line costs only itself.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..coordinates import Coordinates
from ..errors import FormatError, counted, quoted
from ..recording import Recording
from ..series import Series, refusal_of
from ..tables.carried import read_carried
from ..tables.dialect import is_remark, records
from ..tables.table import Table
from ..text.column import Column, plain
from ..text.dates import parse_dates
from ..text.file import TextFile
from ..text.numbers import NUMBER, parse_degrees
from ..text.stamps import Stamps

_CODE = re.compile(r"[A-Z]{2}\d{6}", re.IGNORECASE | re.ASCII)
_STORM_LINE = re.compile(
    rf'[\s"]*{_CODE.pattern}[ "]*([,;\t])[^,;]{{0,40}}\1[\s"]*\d+(\.0)?[\s",;]*',
    re.IGNORECASE | re.ASCII,
)
# These two take a line apart whatever has become of its commas.
_ANY_STORM = re.compile(r"([A-Z]{2} ?\d{4,7})\b\W*([^\d,][^,]*?)?\W*(\d*)(?:\.0)?\W*", re.I)
_ANY_FIX = re.compile(
    r"(\d{8})\W*(\d{4})\W*([A-Z]?)\W*([A-Z]{2})\W*?([\d.]+ ?[NS])\W*?([\d.]+ ?[EW])(.*)", re.I
)
_CLOCK = re.compile(r"\d{1,4}|\d\d?:\d\d", re.ASCII)
_RUN_TOGETHER = re.compile(r"\d ?[NSEW][ .-]*\d")
_HEADER = [
    *("time", "latitude", "longitude", "wind", "pressure", "status", "record"),
    *(f"r{knots}_{side}" for knots in (34, 50, 64) for side in ("ne", "se", "sw", "nw")),
    "rmw",
]
_NO_VALUE = ("-99", "-999", "-99.0", "-999.0")
_MOST_SLIPS = 200
#: A first or last fix that is this far from the next has a wrong month or year.
_LONGEST_STEP = np.timedelta64(20, "D")
_LIKE = "a HURDAT2 fix begins like `20050829, 1110, L, HU, 29.3N, 89.6W`"


class _Storm(NamedTuple):
    line: int
    code: str
    title: str
    announced: str
    first_row: int


def _first_storm(source: TextFile) -> tuple[int, str] | None:
    """The index of the first storm line that is whole, and its separator."""
    for index, line in enumerate(source.lines(0, 200)):
        if found := _STORM_LINE.fullmatch(line):
            return index, found[1]
    return None


def recognises(source: TextFile) -> bool:
    return _first_storm(source) is not None


def read(source: TextFile) -> list[Series]:
    storms, rows, lines, causes = _parse(source)
    table = Table.of_columns(
        source, dict(zip(_HEADER, zip(*rows, strict=True), strict=True)), lines
    )
    dates = _salvage(parse_dates, table.take(0), causes, "the date is no date")
    latitude, longitude = (
        _salvage(partial(parse_degrees, hemispheres=letters), table.take(index), causes, cause)
        for index, letters, cause in (
            (1, "NS", "the latitude is garbled"),
            (2, "EW", "the longitude is garbled"),
        )
    )
    stops = [storm.first_row for storm in storms[1:]] + [len(rows)]
    for storm, stop in zip(storms, stops, strict=True):
        _check_ends(dates, storm.first_row, stop, causes)
    slips = {cause: np.zeros(len(rows), dtype=bool) for cause in causes.values()}
    for row, cause in causes.items():
        slips[cause][row] = True
    points, carried = Coordinates.track(latitude, longitude), read_carried(table)
    # The note on what was left out names only the wind and the pressure.
    table.used.update(range(5, len(_HEADER)))
    table.note_unused()
    recording = Recording(
        source, Stamps(dates), points, table.lines, carried, slips=slips, strict=True
    )
    series = [_counted(recording, storm, stop) for storm, stop in zip(storms, stops, strict=True)]
    refusals = [refusal_of(each) for each in series]
    if refusals[0] is not None and all(refusals):
        raise refusals[0]
    return series


def _parse(source: TextFile) -> tuple[list[_Storm], list[list[str]], list[int], dict[int, str]]:
    """The storms, the cells and the line of each fix, and what is wrong with some of those."""
    first = _first_storm(source)
    if first is None:
        raise source.error(1, "a HURDAT2 file begins with a line like `AL122005, KATRINA, 34,`")
    start, separator = first
    above = [*source.lines(0, start)]
    start = next((i for i, line in enumerate(above) if _ANY_STORM.fullmatch(line.strip())), start)
    for index, line in enumerate(above[:start]):
        if re.match(r"\s*\d{8}\s*[,;\t]", line):
            raise source.error(index + 1, "this fix has no storm line above it; restore that line")
    storms: list[_Storm] = []
    rows: list[list[str]] = []
    lines, causes = [], {}
    for number, cells in records(source, separator, start):
        is_storm = not cells[0][:1].isdigit() and _ANY_STORM.fullmatch(",".join(cells)[:200])
        if is_storm or _CODE.fullmatch(cells[0]):
            code, title, count = is_storm.groups("") if is_storm else (*cells, "", "")[:3]
            title = cells[1] if len(cells) > 2 and cells[2] else title
            storms.append(_Storm(number, code.upper().replace(" ", ""), title, count, len(rows)))
        elif not is_remark(cells[0]):
            row, cause = _fix(source, number, cells)
            if cause:
                causes[len(rows)] = cause
            rows.append((row + [""] * len(_HEADER))[: len(_HEADER)])
            lines.append(number)
    if not rows or not storms or storms[0].first_row:
        raise source.error(start + 1, "no fixes follow this storm line")
    return storms, rows, lines, causes


def _fix(source: TextFile, line: int, cells: list[str]) -> tuple[list[str], str]:
    """The cells in the order of `_HEADER`, or else why the line cannot be read."""
    is_whole = (
        len(cells) >= 6
        and _CLOCK.fullmatch(plain(cells[1]))
        and len(cells[3]) <= 2
        and all(cells[4:6])
    )
    is_whole = is_whole and not any(map(_RUN_TOGETHER.search, cells[4:6]))
    if not is_whole or any(" " in cell for cell in cells[6:]):
        if found := _ANY_FIX.fullmatch(",".join(cells)[:400]):
            cells = [*found.groups()[:6], *re.findall(r"-?\d+", found[7])]
            source.note_once("commas", f"read line {line} although a comma is missing or astray")
        elif not is_whole:
            return [], f"the line is garbled, where {_LIKE}"
    # Longitudes are mostly west, so a bare number would land in the wrong ocean.
    if any(re.fullmatch(r"[\d.,]*[1-9][\d.,]*", cell) for cell in cells[4:6]):
        return [], "a coordinate lacks its N, S, E or W"
    numbers = cells[6:]
    if source.options.carry is not None:
        if not all(not cell or NUMBER.fullmatch(plain(cell)) for cell in numbers):
            source.note_once("numbers", f"left out the garbled wind and pressure of line {line}")
            numbers = []
        numbers = ["" if plain(cell) in _NO_VALUE else cell for cell in numbers]
    wind, pressure, *radii = numbers + [""] * (2 - len(numbers))
    # A spreadsheet drops the leading zeros of 0600.
    time = f"{cells[0]} {plain(cells[1]).zfill(4)}"
    return [time, cells[4], cells[5], wind, pressure, cells[3], cells[2], *radii], ""


def _salvage(
    parse: Callable[[Column], NDArray[Any]], column: Column, causes: dict[int, str], cause: str
) -> NDArray[Any]:
    """Parse a column without the cells that cannot be parsed, and add these to `causes`."""
    for _ in range(_MOST_SLIPS):
        try:
            return parse(column)
        except FormatError as error:
            # This one is not about a single cell.
            if "--date-order" in error.cause:
                raise
            bad = column.lines == error.line
            causes.setdefault(int(bad.argmax()), cause)
            column = column.blanked(bad)
    return parse(column)


def _check_ends(dates: NDArray[Any], start: int, stop: int, causes: dict[int, str]) -> None:
    """A wrong date at an end may leave the fixes in order."""
    for end, inward in ((start, 1), (stop - 1, -1)) if stop - start > 2 else ():
        steps = np.abs(np.diff(dates[[end, end + inward, end + 2 * inward]]))
        if steps[0] > _LONGEST_STEP > steps[1]:
            causes.setdefault(end, "the date is weeks away from the rest of the storm")


def _counted(recording: Recording, storm: _Storm, stop: int) -> Series:
    """The series of a storm, held against the number of rows that its line announces."""
    (series,) = recording.series(slice(storm.first_row, stop), storm.code, storm.title)
    found, text = stop - storm.first_row, storm.announced.removesuffix(".0")
    announced = int(text) if text.isascii() and text.isdigit() and len(text) < 9 else None
    if announced == found:
        return series
    cause = (
        f"storm {storm.code} has {counted(found, 'row')} but announces {quoted(storm.announced)}; "
        "restore the missing lines, or correct the count"
    )
    # With many more or fewer, a storm line is lost or the file is cut short.
    if announced is not None and 3 * abs(announced - found) > max(announced, found):
        return replace(series, _refusal=recording.source.error(storm.line, cause))
    return replace(series, warnings=(*series.warnings, f"line {storm.line}: {cause}"))
