"""The columns of a table that go along with a curve, such as wind or elevation."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..errors import FormatError, counted, quoted
from ..options import as_list, split_names
from ..series import Carried
from ..stand_ins import are_codes
from ..text.column import split_heading, texts
from ..text.numbers import parse_numbers
from . import headings
from .point_columns import is_numeric
from .table import Table, unguard

_NO_HEADING = 511  # In AIS
#: Digits that a number would not keep: 007, 12A, a telephone's, or more than a float holds.
_IDENTIFIER = re.compile(
    r"^(0\d+|-?\d{16,}|\+\d{7,}|\d+(?![eE][-+]?\d+$)-?[A-Za-z][\w-]*)$", re.MULTILINE
)


def read_carried(
    table: Table, as_text: int | None = None, elevation: int | None = None
) -> tuple[Carried, ...]:
    """The columns that `carry` names, under those names, and the format's elevations."""
    carried = {}
    for given in as_list(table.source.options.carry):
        for name in split_names(str(given), table.names):
            is_elevation = elevation is not None and name.lower() in headings.ELEVATION
            index = elevation if is_elevation and elevation else table.index(name, "carry")
            by_number = name.isdecimal() and name not in table.dialect.header
            label = "" if by_number and table.dialect.header else "column" * by_number + name
            carried[index] = _carried(table, index, label, index == as_text)
    if elevation is not None and elevation not in carried:
        with suppress(FormatError):
            carried[elevation] = replace(_carried(table, elevation), asked=False)
    return tuple(carried.values())


def _carried(table: Table, index: int, name: str = "", as_text: bool = False) -> Carried:
    """A column as numbers, or as text if it holds mostly that or identifiers."""
    column, options = table.take(index), table.source.options
    stem, unit = split_heading(column.name, keep_case=True)
    if (
        not as_text
        and column.first
        and is_numeric(column)
        and not (unit or headings.is_angle(stem))
    ):
        could_be = column.is_text or not column.has_fractions
        text = "\n".join(table.take_text(index).categories[0]) if could_be else "."
        as_text = "." not in text and bool(headings.identifies(stem) or _IDENTIFIER.search(text))
    if as_text or (column.first and not is_numeric(column)):
        cells, codes = table.take_text(index).categories
        return Carried(name or stem, unit, texts(map(unguard, cells))[codes])
    values = parse_numbers(column)
    if options.missing_zero:
        values = np.where(values == 0, np.nan, values)
    codes = are_codes(values) | (headings.is_bearing(stem) & (values == _NO_HEADING))
    if options.doubts_rows and codes.any():
        table.source.notes.append(
            f"took {values[codes][0]:g} in column {quoted(column.name)} for no value, in "
            f"{counted(codes.sum(), 'row')}, first on {column.source.noun} {column.lines[codes][0]}"
        )
        values = np.where(codes, np.nan, values)
    return Carried(name or stem, unit, values)
