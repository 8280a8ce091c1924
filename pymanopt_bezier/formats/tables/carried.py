"""The columns of a table that go along with a curve, such as wind or elevation."""

from collections.abc import Collection

import numpy as np

from ..._arrays import Array
from ..errors import counted, quoted
from ..options import as_list, split_names
from ..series import Carried
from ..stand_ins import are_codes
from ..text.column import Column, split_heading
from ..text.numbers import parse_numbers
from . import headings
from .point_columns import is_numeric
from .table import Table, unguard

_NO_HEADING = 511  # In AIS


def read_carried(
    table: Table, as_text: Collection[int | None] = (), **aliases: str
) -> tuple[Carried, ...]:
    """The columns that the user named with `carry`, each under the name that they used."""
    options, carried = table.source.options, {}
    for given in as_list(options.carry):
        for name in split_names(str(given), table.names):
            index = table.index(aliases.get(name.lower(), name), "carry")
            by_number = name.isdecimal() and name not in table.dialect.header
            label = "" if by_number and table.dialect.header else "column" * by_number + name
            carried[index] = carried_column(
                table.take_text(index) if index in as_text else table.take(index),
                label,
                index in as_text,
            )
    return tuple(carried.values())


def carried_column(column: Column, name: str = "", as_text: bool = False) -> Carried:
    """A column as numbers, or as text if it holds mostly that."""
    name = name or split_heading(column.name)[0]
    if as_text or (column.first and not is_numeric(column)):
        texts, codes = column.categories
        return Carried(name, column.unit, np.array([*map(unguard, texts)], dtype=object)[codes])
    options, values = column.source.options, parse_numbers(column)
    if options.missing_zero:
        values = np.where(values == 0, np.nan, values)
    if options.doubts_rows:
        values = _without_stand_ins(column, values)
    return Carried(name, column.unit, values)


def _without_stand_ins(column: Column, values: Array) -> Array:
    codes = are_codes(values)
    if headings.is_bearing(column.name):
        codes |= values == _NO_HEADING
    if codes.any():
        column.source.notes.append(
            f"took {values[codes][0]:g} in column {quoted(column.name)} for no value, in "
            f"{counted(codes.sum(), 'row')}, first on {column.source.noun} {column.lines[codes][0]}"
        )
    return np.where(codes, np.nan, values)
