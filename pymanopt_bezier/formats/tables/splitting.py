"""The columns of a table, which pandas cuts and parses, and the line of each row."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import Any, NamedTuple
from warnings import catch_warnings

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..errors import FormatError, counted
from ..text.column import MISSING, Texts
from ..text.dates import is_clock
from ..text.digits import LONGEST_STAMP
from ..text.file import TextFile, line_starts
from ..text.numbers import NUMBER, decimal_marks, stated_marks
from . import headings
from .cut_off import whole_lines
from .dialect import SPACE, Dialect, is_remark, is_value, split_line
from .vendors import VENDORS

_SAMPLE_ROWS = 100
#: Such as Unix seconds with nine decimals, which a float does not hold.
_LONG_STAMP = re.compile(r"(?=.{18})\d{7,}[.,]\d+")
#: 007 is another name than 7, and reading such a column again as text would double the time.
_NAMES = {*headings.GROUP, *(key for vendor in VENDORS.values() for key in vendor.identifiers)}
_UNCLOSED = "a quotation mark opens a cell here and is not closed; close it or remove it"


class Cells(NamedTuple):
    """The rows of a table.

    Attributes:
        lines: The line of each.
        columns: As for `Column.content`, though text may have space round it.
        marks: The decimal marks that the table is seen to use.
        verbatim: From the index of a column of numbers to its cells as the file spells them.
    """

    lines: NDArray[np.int64]
    columns: Sequence[NDArray[Any]]
    marks: frozenset[str] = frozenset()
    verbatim: Callable[[int], Texts] | None = None


class Splitter:
    """Holds the text of a table's rows, in which every line that is no row is empty."""

    def __init__(self, source: TextFile, dialect: Dialect) -> None:
        self.source, self.dialect, self.separator = source, dialect, dialect.separator
        stop = dialect.stop or whole_lines(source, dialect)
        first = split_line(source.line(dialect.start), self.separator, trim=False)
        # Some programs end every row with a separator.
        self.fields = dialect.width + (len(first) > dialect.width and not first[-1])
        # pandas takes the number of fields from the first row, so that is one of our own.
        own = self.separator.join("0" * self.fields).encode()
        self.text = self._only_rows(b"\n".join([own, source.hand_over(dialect.start, stop)]))
        self.starts = line_starts(self.text)
        #: pandas is slow to take in every spelling. A column with another is read again, as text.
        self.missing = {"", "NA", "NaN", "nan", "null"}
        #: The lines of `text` that are not empty.
        self.filled = np.flatnonzero(np.diff(self.starts[1:]) > 1) + 1

    def _only_rows(self, text: bytes) -> bytes:
        dialect, separator = self.dialect, self.separator
        if separator == SPACE:
            text = text if text.isascii() else re.sub(r"[^\S\n]", " ", text.decode()).encode()
            text = re.sub(rb" #.*", b"", text) if b"#" in text else text
            if len(dialect.row) == dialect.width + 1 and any(map(is_clock, dialect.row[1:])):
                text = re.sub(rb"(?<=\d)[ \t]+(?=\d\d?:\d\d)", b"_", text)
        # Under such a heading, a full row that begins with "#7" is data rather than a comment.
        is_named = separator != SPACE and any(
            name in headings.GROUP or name not in headings.KNOWN for name in dialect.keys[:1]
        )
        has_quotes = b'"' in text and bool(re.search(rb'[\n,;|\t ]"', text))
        place = quotes = 0

        def unless_a_row(found: re.Match[bytes]) -> bytes:
            nonlocal place, quotes
            quotes, place = quotes + text.count(b'"', place, found.start()), found.start()
            line = found[0].decode().strip()
            cells = split_line(line, separator, trim=False)
            is_row = any(cells) and not dialect.repeats_header(cells)
            if is_row and is_remark(cells[0]):
                is_row = is_named and len(cells) >= dialect.width
            if is_row or (line and has_quotes and quotes % 2):  # Or else it is part of a cell.
                return found[0]
            place = found.end()
            return b"\n"

        # The lines that are blank, or begin as a comment or a row of headings does.
        firsts = (re.escape(next(filter(None, row), "#")) for row in dialect.heading_rows)
        begins = "|".join(["#|%|//|```|(?=\n)", *firsts])
        blank = f'(?:[^\\S\\n]|["{separator}]|\N{NO-BREAK SPACE})*+'
        return re.sub(rf"\n(?![\d\n]|$){blank}(?:{begins}).*".encode(), unless_a_row, text)

    def _lines(self, rows: NDArray[np.intp]) -> Iterator[str]:
        spans = map(slice, self.starts[rows].tolist(), (self.starts[rows + 1] - 1).tolist())
        return map(bytes.decode, map(self.text.__getitem__, spans))

    def _read(self, text: bytes, kinds: dict[int, Any], mark: str, **more: Any) -> Any:
        """The table, or None if pandas refuses it."""
        import pandas as pd

        # Before 3.1, the parser was often wrong in the last digit unless it was told otherwise.
        if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1):
            more["float_precision"] = "round_trip"
        with catch_warnings(action="ignore"), suppress(pd.errors.ParserError):
            return pd.read_csv(
                io.BytesIO(text),
                sep=r"\s+" if self.separator == SPACE else self.separator,
                header=None,
                skipinitialspace=True,
                decimal=mark,
                dtype=kinds,
                keep_default_na=False,
                na_values=dict.fromkeys({*range(self.fields)} - {*kinds}, self.missing),
                **more,
            ).iloc[1:]

    def cells(self) -> Cells:
        dialect, rows, text = self.dialect, self.filled, self.text
        if not (len(rows) and dialect.width):
            return Cells(rows[:0], [])
        if len(rows) * self.fields > max(len(text), limits.MAX_ABSENT_CELLS):
            raise self._misfit(rows[np.diff(self.starts)[rows].argmin()])
        spread = np.union1d(rows[:_SAMPLE_ROWS], rows[:: 1 + len(rows) // _SAMPLE_ROWS])
        split = (split_line(line, self.separator) for line in self._lines(spread))
        sample = [*zip_longest(*split, fillvalue="")][: self.fields]
        seen = {cell for column in sample for cell in column}
        self.missing |= seen & MISSING
        # Spreadsheets separate by semicolons exactly where the comma is the decimal mark.
        is_comma = self.separator in (";", SPACE) and "," in "".join(seen)
        marks = decimal_marks(seen) or frozenset("," * is_comma)
        mark = min(stated_marks(self.source) or marks, default=".")
        pairs = enumerate(zip_longest(dialect.keys, sample, fillvalue=""))
        kinds = {i: kind for i, (name, cells) in pairs if (kind := _kind(name, cells, marks))}
        frame = self._read(text, kinds, mark)
        is_whole = frame is not None and len(frame) == len(rows)
        if not is_whole or (self.fields > dialect.width and frame[dialect.width].count()):
            rows, text = self._walk()
            if (frame := self._read(text, kinds, mark)) is None or len(frame) != len(rows):
                raise self.source.error(None, "the rows cannot be told apart; check their quotes")

        def verbatim(*indices: int) -> dict[int, Texts]:
            again = self._read(text, dict.fromkeys(indices, object), mark, usecols=indices)
            return {index: again[index].to_numpy() for index in indices}

        found = {index: frame[index].to_numpy() for index in range(dialect.width)}
        lossy = [i for i, each in found.items() if kinds.get(i) is not object and _is_lossy(each)]
        columns = [*(found | (verbatim(*lossy) if lossy else {})).values()]
        self._refuse_short_rows(rows, columns, sample)
        return Cells(rows + dialect.start, columns, marks, lambda index: verbatim(index)[index])

    def _walk(self) -> tuple[NDArray[np.intp], bytes]:
        """The rows, where cells span lines, and a text with no surplus of empty cells; or raise."""
        lines = [*self._lines(np.arange(len(self.starts) - 1))]
        if self.separator == SPACE:
            lines = [line.replace("\t", " ").strip() for line in lines]
        # A quote that is never closed swallows the extra line at the end, and so gives itself away.
        feed = map("{}\n".format, [*lines[1:], ""])
        reader = csv.reader(feed, delimiter=self.separator, skipinitialspace=True)
        holds_a_row = re.compile(rf"\n.*\d ?{re.escape(self.separator)} ?-?\d").search
        rows, row = [], 1
        try:
            for cells in reader:
                is_last = reader.line_num == len(self.starts) - 1
                if reader.line_num > row and (is_last or any(map(holds_a_row, cells))):
                    raise csv.Error
                if "".join(cells[self.dialect.width :]).strip():
                    raise self._misfit(row)
                if len(cells) > self.fields:
                    last = reader.line_num
                    lines[last] = lines[last].rsplit(self.separator, len(cells) - self.fields)[0]
                rows += [row] * bool(cells)
                row = reader.line_num + 1
        except csv.Error:
            raise self.source.error(row + self.dialect.start, _UNCLOSED) from None
        return np.array(rows, dtype=np.intp), "\n".join(lines).encode()

    def _refuse_short_rows(
        self, rows: NDArray[np.intp], columns: list[NDArray[Any]], sample: list[tuple[str, ...]]
    ) -> None:
        """A row may lack a last remark. If it lacks a number, that could have been any of them."""
        dialect, least = self.dialect, len(columns)
        if self.separator != SPACE and not dialect.ends:
            needed = [index for index, column in enumerate(sample) if any(map(is_value, column))]
            needed += [index for index, name in enumerate(dialect.keys) if name in headings.KNOWN]
            least = min(max(needed, default=0) + 1, least)
        # pandas fills a short row up, so only the text tells it from one that ends in empty cells.
        last = columns[least - 1]
        is_one_line = np.diff(self.filled.searchsorted(rows), append=len(self.filled)) == 1
        is_empty = np.isnan(last) if last.dtype.kind in "fi" else ~last.astype(bool)
        rows = rows[is_empty & is_one_line]
        lines = self._lines(rows)
        split: Any = map(str.split, lines)
        if self.separator != SPACE:
            split = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        rows = rows[np.fromiter(map(len, split), int) < least]
        for row, line in zip(rows, self._lines(rows), strict=True):
            if len(split_line(line, self.separator)) not in dialect.ends:
                raise self._misfit(row)

    def _misfit(self, row: int | np.integer) -> FormatError:
        dialect = self.dialect
        count = len(split_line(next(self._lines(np.array([row]))), self.separator))
        others = "the header has" if dialect.header else "the other rows have"
        advice = "give every row a cell for each column, if only an empty one"
        if count > dialect.width and self.separator != SPACE:
            advice = "put quotes round any cell that holds the separator or a decimal comma"
        cause = f"{counted(count, 'cell')} where {others} {dialect.width}; {advice}"
        return self.source.error(int(row) + dialect.start, cause)


def _kind(name: str, cells: Sequence[str], marks: frozenset[str]) -> Any:
    """How pandas is to keep a column that it should not take for numbers; else None."""
    first = next((cell for cell in cells if cell not in MISSING), "0")
    is_date = re.search(r"\d:\d\d", first) and name not in _NAMES
    if is_date or any(map(_LONG_STAMP.fullmatch, cells)):
        return f"S{min(max(map(len, cells)), LONGEST_STAMP) + 4}"
    is_number = NUMBER.fullmatch(first) and len(marks) < 2 and name not in _NAMES
    return None if is_number else object


def _is_lossy(column: NDArray[Any]) -> bool:
    """Whether pandas may have dropped some of a column, or made a mixture of it."""
    if column.dtype.kind == "S":
        return bool(np.strings.str_len(column).max() == column.itemsize)
    if column.dtype == float:
        return bool(2**53 <= np.fmax.reduce(np.abs(column), initial=0) < 2**64)
    return column.dtype != np.int64
