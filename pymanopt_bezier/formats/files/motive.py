"""The CSV export of OptiTrack's Motive: a series for each rigid body and each bone.

The first line pairs the names of settings with their values. Then rows of headings give each
column's type, name, identifier and quantity, and last its axis.
"""

import re
from collections import defaultdict
from itertools import islice, zip_longest

from ..errors import counted, listed, quoted
from ..series import Series
from ..tables.bodies import Body, euler_axes
from ..tables.dialect import Dialect, records
from ..tables.layout import Layout, read_table
from ..tables.table import Table, unguard
from ..text.column import key
from ..text.file import TextFile
from ..text.stamps import parse_stamps

_FIRST_LINE = re.compile(r'^[ "]*Format Version[ "]*([,;\t|])', re.IGNORECASE | re.MULTILINE)
_TYPES = {"rigidbody", "bone", "marker", "rigidbodymarker", "bonemarker"}
_MOST_HEADING_ROWS = 20


def recognises(source: TextFile) -> bool:
    return bool(_FIRST_LINE.search(source.head))


def read(source: TextFile) -> list[Series]:
    first = _FIRST_LINE.search(source.head)
    if first is None:
        raise source.error(1, "there is no `Format Version` line; export with Motive's header")
    start = source.text.count("\n", 0, first.start())
    top = list(islice(records(source, first[1], start), _MOST_HEADING_ROWS))
    last = next((n for n, (_, cells) in enumerate(top) if key(cells[0]) == "frame"), 0)
    types = next((n for n, (_, cells) in enumerate(top) if _TYPES & {*map(key, cells[2:])}), last)
    if last < types + 3:
        raise source.error(
            start + 1,
            "the headings of type, name, quantity and axis do not all follow; export it again",
        )
    settings = dict(zip(map(key, top[0][1][::2]), top[0][1][1::2], strict=False))
    line, axes = top[last]
    rows = (top[types][1], top[types + 1][1], top[last - 1][1], axes)
    columns = list(zip_longest(*rows, fillvalue=""))
    while len(columns) > 2 and not any(columns[-1]):
        columns.pop()
    if len(columns) < 5 or key(axes[1]) != "time":
        raise source.error(line, "a Motive export has a frame, a time and then the bodies' columns")
    header = [*axes[:2], *(" ".join(filter(None, column[1:])) for column in columns[2:])]
    ends = frozenset(
        [2, *(n for n in range(3, len(columns)) if columns[n][:2] != columns[n - 1][:2])]
    )
    dialect = Dialect(first[1], header, line, line, header, (axes,), ends=ends)
    table = Table.of_text(source, dialect)
    if source.options.names_points():
        return read_table(table, Layout(time_unit="s"))

    assets: dict[tuple[str, str], dict[tuple[str, str], int]] = defaultdict(dict)
    for index, (kind, name, quantity, axis) in enumerate(columns[2:], start=2):
        if assets[key(kind), unguard(name)].setdefault((key(quantity), key(axis)), index) != index:
            assets[key(kind), f"{name} (column {index + 1})"][key(quantity), key(axis)] = index
    bodies, markers = list[Body](), list[Body]()
    for (kind, name), places in assets.items():
        body = _body(table, name, places, settings.get("rotationtype", "Quaternion"))
        if body.form or body.position:
            (markers if "marker" in kind or not body.form else bodies).append(body)
        if "marker" in kind:
            table.used.update(places.values())
    if not bodies and not markers:
        raise source.error(line, "no columns are the rotation or the position of anything")
    if bodies and markers:
        names = listed([marker.name for marker in markers], 3)
        source.notes.append(f"left out {counted(len(markers), 'marker')}: {names}")
    if unit := settings.get("lengthunits"):
        source.notes.append(f"positions stay in the file's unit, {quoted(unit)}")
    table.used.add(0)
    stamps = parse_stamps(table.take(1), "s")
    return read_table(table, Layout.of_bodies(stamps, bodies or markers, hidden=True))


def _body(table: Table, name: str, places: dict[tuple[str, str], int], rotation_type: str) -> Body:
    def columns(quantity: str, axes: str) -> list[int]:
        found = [places.get((quantity, axis)) for axis in axes.lower()]
        return [index for index in found if index is not None] * (None not in found)

    position = columns("position", "xyz")
    if quaternion := columns("rotation", "xyzw"):
        return Body(name, "quaternion", quaternion, position)
    if not columns("rotation", "xyz"):
        return Body(name, position=position)
    # Motive turns about the first axis that it names, and then about the moved ones.
    axes = euler_axes(table) if table.source.options.euler_axes else rotation_type.upper()
    if sorted(axes.upper()) != ["X", "Y", "Z"]:
        raise table.error(
            f"{quoted(name)} has three angles, but their order is {quoted(axes)}; give "
            "--euler-axes, such as XYZ"
        )
    return Body(name, "euler", columns("rotation", axes), position, axes, "deg")
