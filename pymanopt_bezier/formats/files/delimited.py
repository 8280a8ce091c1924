"""CSV and TSV of tracks, rotations, poses or plain vectors."""

import re
from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from ..samples import Content, Samples, as_columns, as_text
from ..series import Series
from ..tables.layout import read_table
from ..tables.table import FORMULA, Table
from ..tables.vendors import VENDORS, Vendor
from ..text.stamps import exact_date_unit


def read(table: Table, format: str) -> list[Series]:
    """Any text is tried as a table when no other format claims it."""
    dialect, vendor = table.dialect, VENDORS.get(format, Vendor())
    if not dialect.header and not table.source.options.column_choices() and dialect.has_numbers(8):
        raise table.source.error(
            dialect.start + 1,
            "8 numbers with no header could be poses with the quaternion's scalar last or first; "
            "give --format tum (xyzw) or --format euroc (wxyz), or add a header",
        )
    return read_table(table.of_vendor(vendor))


def objection(content: Content) -> str | None:
    """A table holds anything."""
    return None


def write(curves: list[Samples], separator: str = ",") -> Iterator[str]:
    header, tables = as_columns(curves)
    yield separator.join(map(_text_cell, header)) + "\n"
    date_unit = exact_date_unit([samples.stamps for samples in curves])
    for samples, table in zip(curves, tables, strict=True):
        for rows in samples.blocks():
            times = samples.stamps[rows].text(date_unit)
            columns = [
                times if own is samples.stamps.values else _cells(own, rows) for own in table
            ]
            yield "\n".join(map(separator.join, zip(*columns, strict=True))) + "\n"


def _cells(column: NDArray[Any] | None, rows: slice) -> list[str]:
    if column is None:
        return [""] * (rows.stop - rows.start)
    values = column[rows]
    cells = as_text(values)
    if values.dtype.kind == "f":
        return cells
    return list(map({cell: _text_cell(cell) for cell in set(cells)}.__getitem__, cells))


def _text_cell(text: str) -> str:
    """A name as a cell that stays text, in spreadsheets that split at semicolons too."""
    if FORMULA.match(text) and not re.fullmatch(r"-\d+", text, re.ASCII):
        text = "'" + text
    if re.search(r'[",;|\t\r\n]|^(#|%|//|```)', text):
        return '"' + text.replace('"', '""') + '"'
    return text
