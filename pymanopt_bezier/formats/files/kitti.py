"""KITTI odometry poses: the 3×4 matrix [R t] row by row, with the times in another file."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from ..samples import Content, Samples, as_text
from ..series import Series
from ..tables.bodies import Body
from ..tables.dialect import Dialect
from ..tables.headings import METRES
from ..tables.layout import Layout, read_table
from ..tables.table import Table
from ..tables.time_columns import times_for_rows
from ..text.file import TextFile


def recognises(source: TextFile, dialect: Dialect) -> bool:
    return not dialect.header and dialect.has_numbers(12)


def read(source: TextFile, dialect: Dialect) -> list[Series]:
    expected = "a KITTI row is the 12 numbers of a 3×4 matrix"
    table = Table.of_numbers(source, dialect, 12, expected, exact=True)
    if source.options.times is None:
        raise source.error(
            None, "rows of 12 numbers are KITTI poses, which have no times; give --times times.txt"
        )
    body = Body("", "matrix", [0, 1, 2, 4, 5, 6, 8, 9, 10], [3, 7, 11])
    return read_table(table, Layout(times_for_rows(source, len(table.lines), "s"), [body], ""))


def objection(content: Content) -> str | None:
    return content.objection_to_poses("KITTI")


def write(curves: list[Samples]) -> Iterator[str]:
    (samples,) = curves
    for rows in samples.blocks():
        positions, quaternions = np.hsplit(samples.values[rows], [3])
        positions = positions * METRES.get(samples.unit.casefold(), 1.0)
        matrices = np.dstack([Rotation.from_quat(quaternions).as_matrix(), positions])
        columns = map(as_text, matrices.reshape(-1, 12).T)
        yield "\n".join(map(" ".join, zip(*columns, strict=True))) + "\n"
