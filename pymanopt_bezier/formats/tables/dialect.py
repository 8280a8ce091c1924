"""Finding the separator, the header and the first row of data in a text table."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, zip_longest

from ..._clock import TIME_UNITS
from ..options import split_names
from ..text.column import MISSING, key, plain
from ..text.file import TextFile
from ..text.numbers import NUMBER
from . import headings
from .families import find_families

SPACE = " "
_SAMPLE_LINES = 200
_PROSE = frozenset(["the", "of", "and", "in", "for", "from"])
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)")
# The units that begin like a number: 1 for a ratio, and 1e-3, 0.001, 10^3 kg or 1/s.
_NUMERIC_UNIT = re.compile(
    r"1(\.0)?|1e[-+]?\d+|0\.0*1|10(\^|\*\*).+|1 ?/ ?[a-z].*|1(e[-+]?\d+)? [a-z].*"
)
_MOST_HEADING_ROWS = 5
_VALUE = re.compile(r"[NSEW(]? ?[-+]?[.,]?\d")


@dataclass(frozen=True)
class Dialect:
    """How a table is laid out.

    Attributes:
        separator: A character, or `SPACE` for any run of white space.
        header: The headings, or an empty list.
        header_line: Their line, or None.
        start: The index of the line at which the rows begin.
        row: A typical row of data.
        heading_rows: The header's rows as they stand in the file.
        stop: The index of the line before which the rows end, or None for the end of the file.
        ends: The numbers of cells after which a row may end early, where the format has such.
    """

    separator: str
    header: list[str]
    header_line: int | None
    start: int
    row: list[str]
    heading_rows: tuple[list[str], ...] = ()
    stop: int | None = None
    ends: frozenset[int] = frozenset()

    @cached_property
    def keys(self) -> list[str]:
        return [key(heading) for heading in self.header]

    @property
    def width(self) -> int:
        return len(self.header or self.row)

    def repeats_header(self, cells: list[str]) -> bool:
        """Files joined end to end repeat the header."""
        return any(
            cells[: len(row)] == row and not any(cells[len(row) :]) for row in self.heading_rows
        )

    def has_numbers(self, count: int) -> bool:
        """Whether a typical row is `count` numbers."""
        return len(self.row) == count and all(map(_is_number, self.row))


def is_remark(line: str) -> bool:
    """Whether a line is a comment, or the fence round text copied from Markdown."""
    line = line.lstrip()
    return line.startswith(("#", "%", "//", "```")) and not _SPREADSHEET_ERROR.match(line)


def split_line(line: str, separator: str, trim: bool = True) -> list[str]:
    """The cells of one line. `trim` drops the empty ones at its end."""
    cells = line.split()
    if separator != SPACE or '"' in line:
        text = line.replace("\t", " ") if separator == SPACE else line
        with suppress(csv.Error):
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    cells = [cell.strip() for cell in cells]
    while trim and cells and not cells[-1]:
        cells.pop()
    return cells


def records(
    source: TextFile, separator: str, start: int, stop: int | None = None
) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each line that is not empty."""
    for number, line in enumerate(source.lines(start, stop), start + 1):
        if cells := split_line(line, separator):
            yield number, cells


def is_value(cell: str) -> bool:
    """Whether a cell begins as a number, an angle or a numeric date does."""
    return bool(_VALUE.match(plain(cell)))


def _is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(plain(cell))) or cell in MISSING


def find_dialect(source: TextFile) -> Dialect:
    """Work out the layout from the top of the file, passing over titles and comments."""
    stated = source.options.header_row
    if stated and stated >= len(source.starts) - 1:
        raise source.error(None, f"no rows follow line {stated}; check --header-row")
    data = list(islice(_lines(source, False, max((stated or 0) - 1, 0)), _SAMPLE_LINES))
    separator = find_separator([line for _, line in data])
    rows = {index: split_line(line, separator) for index, line in data}
    valued = {i: row for i, row in rows.items() if i + 1 != stated and any(map(is_value, row))}
    widths = Counter(len(row) for row in valued.values())
    width = max(widths, key=lambda each: (widths[each], each), default=0)
    full = [index for index, row in valued.items() if len(row) == width]
    first = full[0] if full else len(source.starts) - 1
    typical = rows[full[len(full) // 2]] if full else []

    def headings_on(index: int) -> list[str]:
        return _headings(source.line(index), separator, width)

    if stated is None:
        remarks = deque(_lines(source, True, stop=first), _SAMPLE_LINES)
        indices = [*(index for index in rows if index <= first), *(index for index, _ in remarks)]
        best = _header_index(source, {i: headings_on(i) for i in indices}, separator, width, first)
    else:
        best = stated - 1 if stated else None
    if best is None:
        # With no header, the data begin at the first row that begins with a value.
        start = next((index for index, row in valued.items() if is_value(row[0])), first)
        return Dialect(separator, [], None, min(start, first), typical)

    header, start = headings_on(best), best + 1
    heading_rows = [split_line(source.line(best), separator)]
    for index in range(best - 1, max(best - _MOST_HEADING_ROWS, -1), -1):
        above = headings_on(index)
        if not (_has_twins(header) and 1 < len(above) <= len(header)) or separator == SPACE:
            break
        header = _under(above, header)
        heading_rows.append(above)
    below = next((index for index in rows if index > best and rows[index]), None)
    if below is not None and (named := with_units(header, rows[below], typical)):
        header, start = named, below + 1
        heading_rows.append(rows[below])
    return Dialect(separator, header, best + 1, start, typical, tuple(filter(None, heading_rows)))


def _headings(line: str, separator: str, width: int) -> list[str]:
    """The cells of a line, if it is taken for the header of so many columns."""
    remark = is_remark(line)
    line = line.lstrip().lstrip("#%/ ") if remark else line
    cells = split_line(line, separator)
    if separator == SPACE and len(cells) > width and '"' not in line:
        # In "x [m] y [m]", and in "a [m s^-2]", a unit belongs to the name before it.
        cells = re.findall(r"[^\s\[(]+(?:\s*(?:\[[^\]]*\]|\([^)]*\)))*", line)
    if separator == SPACE and remark and len(cells) < width and "," in line:
        cells = split_line(line, ",")
    elif separator == SPACE and remark and len(cells) >= width:
        cells = list(filter(None, (cell.strip(",;|") for cell in cells)))
    if remark and len(cells) > width and (not cells[0] or cells[-width - 1].endswith(":")):
        # "#" on its own heads a column of row numbers, unless that makes one column too many,
        # and "# format: t x y" begins with a label.
        cells = cells[1:] if not cells[0] else cells[-width:]
    elif remark and cells:
        cells[0] = re.sub(r"(?i)^(format|columns|fields|header): ", "", cells[0])
    return cells


def _header_index(
    source: TextFile, candidates: dict[int, list[str]], separator: str, width: int, first: int
) -> int | None:
    """The line that reads most like the header of rows that begin at `first`, if any does."""
    known = _known_names(source)

    def merit(index: int) -> tuple[bool, int, bool, int]:
        row = candidates[index]
        values = sum(map(is_value, row))
        named = {place for place, cell in enumerate(row) if key(cell) in known}
        families = [] if values else find_families(row)
        names = len(named.union(*(f.members.values() for f in families if len(f.members) > 2)))
        worded = len(row) >= width and not values
        if is_remark(source.line(index)):  # A comment is the header only if it reads like one.
            # "#timestamp [ns],filename" has one known name, but a cell for each column.
            timed = len(row) == width > 0 and any(map(headings.tells_time, row))
            fits = worded and (names >= 2 or timed) and (separator != SPACE or len(row) == width)
            fits = fits and not _PROSE.intersection(row)
            if width == 1 and names < 2:  # "# time [ns]", but not "# times of the frames"
                fits = fits and key(row[0]) in headings.TIME
        else:
            fits = worded or (len(row) >= width and names > values)  # "t,10m,lat,lon"
            fits = fits or (names >= 2 and not values)  # Fewer headings than cells
            fits = fits or (index == first and key(row[0]) in headings.TIME)  # "time,1,2,3"
            fits = fits and (separator != SPACE or len(row) == width or names >= 2)
        # A row of units may begin with "min", which is a heading as well.
        return fits, names, key("".join(row[:1])) not in TIME_UNITS, index

    best = max(map(merit, candidates), default=(False, 0, False, 0))
    return best[-1] if best[0] else None


def _has_twins(header: list[str]) -> bool:
    """Whether a set of headings comes again, as X and Y do under the name of each body."""
    return sum(count > 1 for count in Counter(filter(None, header)).values()) > 1


def _under(above: list[str], header: list[str]) -> list[str]:
    """Put before each heading the one above it, which spans the empty cells to its right."""
    joined, group = [], ""
    for upper, name in zip_longest(above, header, fillvalue=""):
        group = upper or group
        stands_alone = key(name) in (
            *headings.TIME,
            *headings.DATE,
            *headings.COUNTER,
            *headings.GROUP,
        )
        joined.append(name if stands_alone else f"{group} {name}".strip() if name else upper)
    return joined


def with_units(header: list[str], row: list[str], typical: list[str]) -> list[str] | None:
    """The headings with the units in `row`, or None if that is a row of data like `typical`."""
    if len(row) > len(header) or not any(map(is_value, typical)):
        return None
    if any(map(is_value, row)):
        # Above the numbers there are mostly words, or at least above the first, which is the time.
        numeric = [cell for cell, other in zip(row, typical, strict=False) if is_value(other)]
        words = sum(not (is_value(cell) or cell in MISSING) for cell in numeric)
        if not words or (is_value(numeric[0]) and words <= sum(map(is_value, numeric))):
            return None
        if not all(_NUMERIC_UNIT.fullmatch(plain(cell).lower()) for cell in filter(is_value, row)):
            return None
    elif any(re.search(r"\d\d", cell) and " since " not in cell for cell in row):
        return None
    units = (unit.strip("[]()") for unit in row)
    return [
        name if unit in MISSING or unit.isdigit() else f"{name} [{unit}]"
        for name, unit in zip_longest(header, units, fillvalue="")
    ]


def _lines(
    source: TextFile, remarks: bool, start: int = 0, stop: int | None = None
) -> Iterator[tuple[int, str]]:
    for index, line in enumerate(source.lines(start, stop), start):
        if line.strip() and is_remark(line) == remarks:
            yield index, line


def _known_names(source: TextFile) -> frozenset[str]:
    chosen = source.options.column_choices().values()
    names = (name for each in chosen for name in split_names(each))
    return headings.KNOWN.union(key(name) for name in names if not name.isdigit()) - {""}


def find_separator(lines: list[str]) -> str:
    """The separator under which most lines have the same number of cells."""

    def agreement(separator: str) -> tuple[int, int]:
        widths = Counter(len(split_line(line, separator)) for line in lines)
        return max(((n, width) for width, n in widths.items() if width > 1), default=(0, 0))

    def support(separator: str) -> int:
        """Rows that end in empty cells agree only in the number of their separators."""
        counts = Counter(line.count(separator) for line in lines if separator in line)
        agreeing = agreement(separator)[0]
        return agreeing and max(agreeing, *counts.values())

    text = "\n".join(lines)
    # Of equals the first wins, since the commas may be decimal ones.
    candidates = "\t;|," if len(re.findall("[,;]\t", text)) * 2 <= text.count("\t") else ";,"
    best = max(candidates, key=support)
    count, width = agreement(best)
    spaced_count, spaced_width = agreement(SPACE)
    if count == 0 and spaced_count and _is_one_cell(lines[-1].strip()):
        return "\t"
    numeric = sum(len(c) > 1 and all(map(_is_number, c)) for c in map(str.split, lines))
    if numeric >= count > 0 and (best == "," or (best == "\t" and spaced_width > width)):
        return SPACE
    return best if 2 * count > spaced_count or (count and not numeric and count > 1) else SPACE


def _is_one_cell(line: str) -> bool:
    """Whether a line has no spaces but those inside one date, as in a list of times."""
    date = r"\d+ [A-Za-z]{3,9} \d{4}|[^:]*\d:\d[\d:.]*( ?[A-Za-z]+)?( ?[-+][\d:]+)?"
    return bool(re.fullmatch(rf"\d\S*|{date}", line))
