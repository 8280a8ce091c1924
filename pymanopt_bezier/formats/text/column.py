"""A column of cells that knows where in the file each one stands."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import FormatError, quoted
from ..source import Source

Texts = NDArray[np.object_]
#: What stands for no value, in every mixture of cases.
MISSING = frozenset(
    "".join(letters)
    for word in [
        "",
        "na",
        "n/a",
        "#n/a",
        "<na>",
        "nan",
        "-nan",
        "nat",
        "null",
        "none",
        "--",
        *"-—?",
    ]
    for letters in product(*zip(word, word.upper(), strict=True))
)
# A number in brackets is an index, as in q[0], and anything else a unit.
_BRACKETS = re.compile(r"[\[(](?!\d+(?:, ?\d+)?[\])])([^\[\]()]*)[\])]")
_UNIT_SUFFIX = re.compile(
    r"[\s_./-]+([num]?s|μs|[num]?secs?|(?:nano|micro|milli)?seconds|[mck]?m|ft|met(?:er|re)s"
    r"|degs?|degrees|rads?|radians|°\s*[nsew]?|dd|utc|gmt|ma)$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Column:
    """The cells under one heading.

    Attributes:
        source: The file.
        name: The heading, or what the format calls this column.
        content: The numbers or dates that pandas made out; or else text with no space round it,
            as strings or, for stamps, as bytes.
        lines: The line of each row.
        marks: The decimal marks that the rest of the table is seen to use.
    """

    source: Source
    name: str
    content: NDArray[Any]
    lines: NDArray[np.int64]
    marks: frozenset[str] = frozenset()

    def __getitem__(self, rows: Any) -> "Column":
        return replace(self, content=self.content[rows], lines=self.lines[rows])

    def error(self, row: int | np.integer, cause: str) -> FormatError:
        """An error that shows the cell; `cause` continues the sentence."""
        cell = quoted(self[[row]].cells[0])
        return self.source.error(self.lines[row], f"{cell} in column {quoted(self.name)} {cause}")

    @property
    def unit(self) -> str:
        return split_heading(self.name)[1]

    @property
    def is_text(self) -> bool:
        return self.content.dtype.kind in "OS"

    @cached_property
    def cells(self) -> Texts:
        """The content as text. A number has its shortest spelling, and not that of the file."""
        content = self.content
        if self.is_text:
            return content if content.dtype == object else texts(map(bytes.decode, content))
        is_date = content.dtype.kind == "M"
        spelled = np.datetime_as_string(content, "auto") if is_date else content.astype(str)
        cells = texts(map(str.removesuffix, spelled.tolist(), repeat(".0")))
        return np.where(self.missing, "", cells)

    @cached_property
    def categories(self) -> tuple[list[str], NDArray[np.intp]]:
        """The distinct cells in the order in which they come, and each row's number among them."""
        firsts, codes = distinct(self.content)
        return self[firsts].cells.tolist(), codes

    @cached_property
    def missing(self) -> NDArray[np.bool_]:
        """Whether each cell stands for no value."""
        content = self.content
        if content.dtype.kind == "S":
            short = np.strings.str_len(content) <= len("#n/a")
            short[short] = [*map(MISSING.__contains__, map(bytes.decode, content[short]))]
            return short
        if self.is_text:
            return np.fromiter(map(MISSING.__contains__, content), bool, len(content))
        return np.isnan(content)

    @cached_property
    def first(self) -> str:
        """The first cell that has a value, or ""."""
        if len(self.content) and (cell := self[:1].cells[0]) not in MISSING:
            return cell
        return "" if self.missing.all() else self[[self.missing.argmin()]].cells[0]

    def among(self, *words: str) -> NDArray[np.bool_]:
        """Whether each cell is one of these lower-case words, in any case."""
        cells, codes = self.categories
        return np.array([plain(cell).lower() in words for cell in cells], dtype=bool)[codes]

    def containing(self, word: str) -> NDArray[np.bool_]:
        cells, codes = self.categories
        return np.array([word in cell.lower() for cell in cells], dtype=bool)[codes]

    @property
    def has_fractions(self) -> bool:
        """Whether any of the numbers that pandas made out is not whole."""
        return bool((np.rint(self.content) != self.content)[~self.missing].any())

    def blanked(self, rows: NDArray[np.bool_]) -> "Column":
        """The same with these cells empty."""
        return replace(self, content=np.where(rows, "", self.cells)) if rows.any() else self


def texts(cells: Iterable[str]) -> Texts:
    return np.fromiter(cells, object)


def distinct(items: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The row in which each distinct item first stands, in order, and each row's number there."""
    import pandas as pd

    codes = pd.factorize(items, use_na_sentinel=False)[0]
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1)), codes


def plain(cell: str) -> str:
    """Undo what word processors do to digits, spaces and minus signs."""
    if cell.isascii():
        return cell
    # Before the normalisation, which would turn the ordinal sign into a letter.
    cell = cell.replace("º", "°").replace("−", "-").replace("–", "-")
    return unicodedata.normalize("NFKC", cell).strip()


@lru_cache(maxsize=4096)
def _split_heading(heading: str) -> tuple[str, str]:
    heading = plain(heading).strip()
    units = _BRACKETS.findall(heading) or _UNIT_SUFFIX.findall(heading) or [""]
    return _UNIT_SUFFIX.sub("", _BRACKETS.sub("", heading).strip()), units[0].strip()


def split_heading(heading: str, keep_case: bool = False) -> tuple[str, str]:
    """The name in a heading, and its unit if it has one."""
    name, unit = _split_heading(heading[:300])
    return name, unit if keep_case else unit.casefold()


def key(heading: str) -> str:
    """What is left of a heading when case, punctuation and unit are set aside."""
    return re.sub(r"[\W_]", "", split_heading(heading)[0].casefold())
