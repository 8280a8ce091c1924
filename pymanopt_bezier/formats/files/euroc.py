"""EuRoC MAV ground truth: nanoseconds, position, a quaternion with w first, and further columns."""

from ..series import Series
from ..tables.bodies import Body
from ..tables.dialect import Dialect
from ..tables.layout import Layout, read_table
from ..tables.table import Table
from ..tables.vendors import EUROC, VENDORS
from ..text.file import TextFile
from ..text.stamps import parse_stamps


def recognises(source: TextFile, dialect: Dialect) -> bool:
    if dialect.header:
        return {*EUROC} <= {*dialect.keys}
    return dialect.has_numbers(17) and dialect.row[0].isdigit() and len(dialect.row[0]) == 19


def read(source: TextFile, dialect: Dialect) -> list[Series]:
    moved = {*EUROC} <= {*dialect.keys} and dialect.keys[1:8] != EUROC
    if moved or source.options.column_choices():
        return read_table(Table.of_text(source, dialect).of_vendor(VENDORS["euroc"]))
    expected = "a EuRoC row begins with the 8 numbers `timestamp x y z qw qx qy qz`"
    table = Table.of_numbers(source, dialect, 8, expected)
    quaternion = [4, 5, 6, 7] if source.options.quaternion_order == "xyzw" else [5, 6, 7, 4]
    body = Body("", "quaternion", quaternion, [1, 2, 3])
    return read_table(table, Layout(parse_stamps(table.take(0), "ns"), [body], ""))
