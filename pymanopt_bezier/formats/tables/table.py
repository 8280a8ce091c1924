"""A table cut into cells, with its columns found by name or number."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Array
from ..errors import FormatError, counted, listed, quoted
from ..options import flag, split_names
from ..source import Source
from ..text.column import Column, key, split_heading, texts
from ..text.file import TextFile
from ..text.numbers import parse_numbers
from .dialect import SPACE, Dialect
from .splitting import Cells, Splitter
from .vendors import Vendor

# A spreadsheet runs a cell that begins like this as a formula, unless an apostrophe precedes it.
FORMULA = re.compile(r"'*\s*[-=+@＝＋－＠]|'*[\t\r\n]")
_TOTAL = re.compile(r"((grand )?totals?|sum|average|mean):?", re.IGNORECASE)


class Table:
    """The rows of data in a file.

    Attributes:
        source: The file.
        dialect: Its separator and header.
        vendor: What its maker means by the headings.
        names: The headings; "1", "2" and so on where there are none.
        keys: The headings as `key` reduces them.
        lines: The line on which each row begins.
        used: The columns that have been given a meaning. The rest are reported as left out.
    """

    def __init__(self, source: Source, dialect: Dialect, cells: Cells) -> None:
        self.source, self.dialect, self.vendor = source, dialect, Vendor()
        numbers = [str(number + 1) for number in range(dialect.width)]
        self.names = [*map(unguard, dialect.header)] or numbers
        self.keys, self.lines = dialect.keys, cells.lines
        self.used: set[int] = set()
        self._cells = cells
        self._rows: NDArray[np.intp] | None = None
        self._columns: dict[int, Column] = {}
        if len(self.lines) and self._ends_with_total():
            source.notes.append(f"left out the row of totals on {source.noun} {self.lines[-1]}")
            self.keep(self.lines != self.lines[-1])
        if not len(self.lines):
            raise source.error(dialect.header_line, "the file has no rows of data")

    @classmethod
    def of_text(cls, source: TextFile, dialect: Dialect) -> "Table":
        return cls(source, dialect, Splitter(source, dialect).cells())

    @classmethod
    def of_numbers(
        cls, source: TextFile, dialect: Dialect, width: int, expected: str, exact: bool = False
    ) -> "Table":
        """A table with at least `width` columns. `expected` is a sentence on what they hold."""
        found = len(dialect.row)
        if not found and not dialect.header:
            raise source.error(1, f"the rows hold no numbers, but {expected}")
        if found and (found < width or (exact and found > width)):
            raise source.error(dialect.start + 1, f"the rows have {found} cells, but {expected}")
        is_too_long = dialect.separator == SPACE and len(dialect.header) > found > 0
        if len(dialect.header) < max(found, width) or is_too_long:
            dialect = replace(dialect, header=[])
        return cls.of_text(source, dialect)

    @classmethod
    def of_columns(cls, source: Source, columns: Mapping[str, Any], lines: Any) -> "Table":
        """The strings, or arrays of numbers, that a format has cut out of its file by itself."""
        arrays = [own if isinstance(own, np.ndarray) else texts(own) for own in columns.values()]
        cells = Cells(np.array(lines, dtype=np.int64), arrays)
        return cls(source, Dialect(",", [*columns], None, 0, [*columns]), cells)

    def _ends_with_total(self) -> bool:
        """Whether a word such as "Total" stands in the last row, and nowhere above it."""
        for index in range(min(2, len(self.names))):
            (last,) = self.excerpt(index, slice(-1, None)).cells
            if _TOTAL.fullmatch(last) and self.column(index).among(last.lower()).sum() == 1:
                return True
        return False

    def of_vendor(self, vendor: Vendor) -> "Table":
        """The same, in which the vendor's units are added to the headings that state none."""
        self.vendor = vendor
        for (index, name), (pattern, unit) in product(enumerate(self.keys), vendor.units.items()):
            if re.fullmatch(pattern, name) and not split_heading(self.names[index])[1]:
                self.names[index] += f" [{unit}]"
        self._columns.clear()
        return self

    def compare_count(self, announced: str) -> None:
        """Tell if the header announces another number of frames than there are."""
        if re.fullmatch(r"\d{1,15}", announced) and int(announced) != len(self.lines):
            self.source.notes.append(
                f"the file announces {counted(int(announced), 'frame')} but has "
                f"{len(self.lines):,}; it may have been cut short"
            )

    def keep(self, wanted: NDArray[np.bool_]) -> None:
        """Leave out the other rows."""
        self._rows = np.flatnonzero(wanted) if self._rows is None else self._rows[wanted]
        self.lines = self.lines[wanted]
        self._columns.clear()

    def leave_out(self, marked: NDArray[np.bool_], mark: str) -> None:
        """Leave out the rows that the file itself marks as invalid, and count them."""
        if marked.all():
            raise self.error(f"every row has {mark}, so there is nothing to fit")
        if marked.any():
            self.source.notes.append(f"left out {counted(marked.sum(), 'row')} with {mark}")
            self.keep(~marked)

    def column(self, index: int) -> Column:
        if index not in self._columns:
            # The latest few, since most are looked at twice and a table may be very wide.
            latest = (index, self.excerpt(index, slice(None)))
            self._columns = dict([*self._columns.items(), latest][-4:])
        return self._columns[index]

    def excerpt(self, index: int, rows: Any, content: NDArray[Any] | None = None) -> Column:
        """Some rows of a column, at no cost for the others."""
        content = self._cells.columns[index] if content is None else content
        content = content[rows if self._rows is None else self._rows[rows]]
        if content.dtype.kind == "S":
            content = np.strings.strip(content)
        elif content.dtype == object:
            content = texts(map(str.strip, content))
        marks, missing = self._cells.marks, self.source.options.missing_texts
        column = Column(self.source, self.names[index], content, self.lines[rows], marks)
        return column.blanked(column.among(*missing)) if missing and column.is_text else column

    def take_text(self, index: int) -> Column:
        """A column that is hereby used, as the file spells it: 007 is another name than 7."""
        column, verbatim = self.take(index), self._cells.verbatim
        if column.is_text or verbatim is None:
            return column
        return self.excerpt(index, slice(None), verbatim(index))

    def first(self, index: int) -> str:
        """The first cell of a column that has a value, or ""."""
        return self.excerpt(index, slice(100)).first or self.column(index).first

    def numbers(self, indices: list[int]) -> Array:
        """Columns that are hereby used, as floats with NaN where one is missing."""
        return np.column_stack([parse_numbers(self.take(index)) for index in indices])

    def take(self, index: int) -> Column:
        """A column that is hereby used."""
        self.used.add(index)
        return self.column(index)

    def note_unused(self) -> None:
        """Tell of every column that was given no meaning, unless it is wholly blank."""
        unused = [
            name or str(index + 1)
            for index, name in enumerate(self.names)
            if index not in self.used and (name or self.first(index))
        ]
        if unused:
            self.source.notes.append(
                f"left out the column{'s' * (len(unused) > 1)} {listed(unused, 12)}; "
                "--carry NAME writes one with the curve"
            )

    def having(self, *keys: str) -> list[int]:
        """The columns with these keys, in the order of the keys."""
        return [index for name in keys for index, each in enumerate(self.keys) if each == name]

    def is_declined(self, option: str) -> bool:
        """Whether the user gave "none" for a column."""
        value = getattr(self.source.options, option)
        return value in ("", "none") and value not in self.names

    def usual(self, keys: Sequence[str], option: str) -> int | None:
        """The column that the user chose with `option`, or else that of the earliest key."""
        if getattr(self.source.options, option) is not None:
            return self.chosen(option, 1)[0]
        for name in keys:
            found = self.having(name)
            # Of "time" and "time_usec", the one without a unit is the usual one.
            found = [index for index in found if not split_heading(self.names[index])[1]] or found
            if len(found) > 1:
                raise self.error(
                    f"the columns {listed([self.names[index] for index in found])} mean the same; "
                    f"choose by name or number with {flag(option)}"
                )
            if found:
                return found[0]
        return None

    def chosen(self, option: str, *counts: int) -> list[int]:
        """The columns that the user named with `option`, which must be one of `counts` many."""
        value = getattr(self.source.options, option)
        if value is None:
            return []
        value = split_names(value, self.names)
        if counts and len(value) not in counts:
            wanted = " or ".join(map(str, counts))
            raise self.source.error(None, f"{flag(option)} takes {wanted}, not {len(value)} names")
        return [self.index(name, option) for name in value]

    def index(self, name: str, option: str) -> int:
        """The column with this name or number."""
        for spelling in (str, str.casefold, key):
            found = [i for i, each in enumerate(self.names) if spelling(each) == spelling(name)]
            if len(found) == 1:
                return found[0]
            if found:
                raise self.error(f"{len(found)} columns are called {quoted(name)}; give a number")
        if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        cause = f"there is no column {quoted(name)} for {flag(option)}"
        alike = [each for each in self.names if len(key(name)) > 2 and key(name)[:4] in key(each)]
        raise self.error(cause + f"; is it {listed(alike, 8)}?" * bool(alike), show=not alike)

    def error(self, cause: str, show: bool = False) -> FormatError:
        """An error about the header, followed by the headings if `show`."""
        if show and self.dialect.header:
            cause += f" (the columns are {listed(self.names)})"
        elif show:
            cause += f" (there is no header, so the columns are numbered 1 to {len(self.names)})"
        return self.source.error(self.dialect.header_line or self.lines[0], cause)


def unguard(cell: str) -> str:
    """Remove the apostrophe that keeps a name from running as a formula."""
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell
