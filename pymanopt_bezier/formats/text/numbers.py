"""Numbers and angles as people spell them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from operator import methodcaller

import numpy as np
from numpy.typing import NDArray

from ..source import Source
from .column import MISSING, Column, Texts, plain, texts

NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
# Such as 1,234: a fraction, or a thousand and more.
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_INFINITY = re.compile(r"[-+]?inf(?:inity)?", re.IGNORECASE | re.ASCII)
_MEND = "correct it, leave it empty, or name it with --missing if it stands for no value"
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW]?) ?([-+]?){_PART}(?:(?: ?(?:°|DEG|D|:) ?| )"
    rf"(?:{_PART}(?:(?: ?['′’:] ?| )(?:{_PART} ?(?:[\"”]|['′’]{{2}})?)?)?)?)? ?([NSEW]?)",
    re.ASCII,
)


def decimal_marks(cells: Iterable[str]) -> frozenset[str]:
    """The marks that some cell uses in a way that can only be a decimal mark."""
    marks = set()
    for cell in cells:
        if _TWO_WAYS.fullmatch(cell):
            continue
        if grouped := _GROUPED.fullmatch(cell):
            marks.add(grouped[2] or {".": ",", ",": "."}.get(grouped[1], ""))
        elif NUMBER.fullmatch(cell):
            marks.update(set(cell) & {".", ","})
    return frozenset(marks - {""})


def stated_marks(source: Source) -> frozenset[str]:
    return frozenset({"point": ".", "comma": ",", None: ""}[source.options.decimal])


def parse_numbers(column: Column) -> NDArray[np.float64]:
    """The cells as floats, with NaN where one is missing."""
    values = _parse_clean(column)
    if values is None:
        values = standard_spelling(column).astype(float)
    return _without_missing(column, values)


def _without_missing(column: Column, values: NDArray[np.float64]) -> NDArray[np.float64]:
    for number in column.source.options.missing_numbers:
        values = np.where(values == number, np.nan, values)
    return values


def _parse_clean(column: Column) -> NDArray[np.float64] | None:
    """The usual case at C speed, or None if some cell needs a closer look."""
    if column.content.dtype.kind in "fi":
        return column.content.astype(float, copy=False)
    marks, cells = stated_marks(column.source) or column.marks, column.cells
    text = "\0".join(cells)
    # Python would read 1_000 as a number.
    if "_" in text or ("," in marks and "." in text):
        return None
    if marks == {","}:
        cells = texts(text.replace(",", ".").split("\0")[: len(cells)])
    with suppress(ValueError):
        return np.where(column.missing, "nan", cells).astype(float)
    return None


def standard_spelling(column: Column) -> Texts:
    """The cells as Python spells numbers, with every digit kept."""
    cells = [plain(cell) for cell in column.cells]
    stated = stated_marks(column.source)
    marks = stated or decimal_marks(cells) or column.marks or frozenset(".")
    grouping = bool(stated) or any(
        _GROUPED.fullmatch(cell) and not _TWO_WAYS.fullmatch(cell) for cell in cells
    )
    for row, cell in enumerate(cells):
        if _TWO_WAYS.fullmatch(cell):
            mark = cell[-4]
            if marks == {mark} or (mark in marks and not grouping):
                cells[row] = cell.replace(",", ".")
            elif grouping and len(marks) == 1:
                cells[row] = cell.replace(mark, "")
            else:
                raise column.error(
                    row,
                    f"could have a decimal mark or a thousands separator in {mark!r}; "
                    "give --decimal point or --decimal comma",
                )
        elif NUMBER.fullmatch(cell) or _INFINITY.fullmatch(cell):
            cells[row] = cell.replace(",", ".")
        elif grouped := _GROUPED.fullmatch(cell):
            cells[row] = cell.replace(grouped[1], "").replace(",", ".")
        elif cell in MISSING:
            cells[row] = "nan"
        else:
            raise column.error(row, f"is not a number; {_MEND}")
    return texts(cells)


def parse_degrees(column: Column, hemispheres: str) -> NDArray[np.float64]:
    """Signed degrees from cells such as -33.9, 33.9S, S 33,9° or 33°54'00"S.

    Args:
        column: Latitudes or longitudes.
        hemispheres: "NS" or "EW", the positive one first.
    """
    # No angle reaches a thousand, so either mark can only be the decimal one.
    column = replace(column, marks=frozenset("," * (column.marks == {","})))
    values = _parse_clean(column)
    if values is None and not re.search(r"[-+]|[A-Z][^\0]", text := "\0".join(column.cells)):
        # Cells such as 33.9S, also at C speed.
        bare = text.replace(hemispheres[0], "").replace(hemispheres[1], "").split("\0")
        if (values := _parse_clean(replace(column, content=texts(bare)))) is not None:
            is_negative = map(methodcaller("endswith", hemispheres[1]), column.cells)
            values = np.where(np.fromiter(is_negative, bool), -values, values)
    if values is None:
        values = np.array([_degrees(column, row, hemispheres) for row in range(len(column.cells))])
    return _without_missing(column, values)


def _degrees(column: Column, row: int, hemispheres: str) -> float:
    cell = plain(column.cells[row]).upper()
    if cell in MISSING:
        return np.nan
    if NUMBER.fullmatch(cell):
        return float(cell.replace(",", "."))
    found = _ANGLE.fullmatch(cell)
    if not found:
        raise column.error(row, "is not an angle; write it like -33.9, 33.9S or 33°54'S")
    before, sign, *parts, after = found.groups()
    sixtieths = [float(part.replace(",", ".")) for part in parts if part]
    if any(part >= 60 for part in sixtieths[1:]) or any(part % 1 for part in sixtieths[:-1]):
        raise column.error(row, "is not whole degrees with minutes and seconds below 60")
    value = sum(part / 60**place for place, part in enumerate(sixtieths))
    letter = before + after
    if letter not in ("", *hemispheres):
        raise column.error(
            row, f"must be marked {' or '.join(hemispheres)}; are latitude and longitude swapped?"
        )
    if letter and sign == "-" and value:
        raise column.error(row, "has both a minus sign and a hemisphere; keep one of them")
    return -value if sign == "-" or letter == hemispheres[1] else value
