"""The tables of motion capture, in which a column is one axis of one quantity of a body."""

from collections import defaultdict
from typing import NamedTuple

from ..errors import counted, listed, quoted
from ..series import Series
from ..text.file import TextFile
from ..text.stamps import Stamps
from .bodies import Body, euler_axes
from .dialect import Dialect
from .layout import Layout, read_table
from .table import Table, unguard


class Channel(NamedTuple):
    """What the headings say of a column. `quantity` is "position", "rotation" or any other."""

    body: str
    quantity: str
    axis: str
    unit: str = ""
    is_marker: bool = False


def open_channels(
    source: TextFile,
    separator: str,
    first: list[str],
    channels: list[Channel],
    line: int,
    start: int,
    stop: int | None = None,
) -> Table:
    """The columns `first` and then the channels, under the header on `line`."""
    header = [
        *first,
        *(
            f"{' '.join(filter(None, each[:3]))} [{each.unit}]".removesuffix(" []")
            for each in channels
        ),
    ]
    # A row may end where a body does, if those after it were not seen.
    bodies = ["", *(each.body for each in channels)]
    ends = {len(first) + n for n in range(len(channels)) if bodies[n] != bodies[n + 1]} | {1}
    return Table.of_text(
        source, Dialect(separator, header, line, start, header, (), stop, frozenset(ends))
    )


def read_channels(
    table: Table, channels: list[Channel], stamps: Stamps, axes: str = ""
) -> list[Series]:
    """A series for each body, or else each marker. Angles are about `axes`, or else helical."""
    source, first = table.source, len(table.names) - len(channels)
    places: dict[tuple[str, bool], dict[tuple[str, str], int]] = defaultdict(dict)
    for index, (name, quantity, axis, _, is_marker) in enumerate(channels, start=first):
        own, meaning = (unguard(name), is_marker), (quantity.lower(), axis.lower())
        places[(f"{name} (2)", is_marker) if meaning in places[own] else own][meaning] = index
    bodies, markers = list[Body](), list[Body]()
    for (name, is_marker), indices in places.items():
        body = _body(table, name, indices, axes)
        if body.form or body.position:
            (bodies if body.form and not is_marker else markers).append(body)
        if is_marker or not body.form:
            table.used.update(indices.values())
    if not bodies and not markers:
        raise table.error("no columns are the rotation or the position of anything")
    if bodies and markers:
        names = listed([marker.name for marker in markers], 3)
        source.notes.append(f"left out {counted(len(markers), 'marker')}: {names}")
    table.used.update(range(first))
    return read_table(table, Layout(stamps, bodies or markers, "", blank_is_hidden=True))


def _body(table: Table, name: str, places: dict[tuple[str, str], int], axes: str) -> Body:
    def columns(quantity: str, axes: str) -> list[int]:
        found = [places.get((quantity, axis), -1) for axis in axes.lower()]
        return found * (-1 not in found)

    position = columns("position", "xyz")
    if quaternion := columns("rotation", "xyzw"):
        return Body(name, "quaternion", quaternion, position)
    if not columns("rotation", "xyz"):
        return Body(name, position=position)
    axes = euler_axes(table) if table.source.options.euler_axes else axes
    if not axes:
        note = (
            "took RX, RY and RZ for helical angles, which are a rotation vector; if Euler angles "
            "were exported, give --euler-axes XYZ"
        )
        table.source.notes += [note] * (note not in table.source.notes)
        return Body(name, "rotvec", columns("rotation", "xyz"), position)
    if sorted(axes.upper()) != ["X", "Y", "Z"]:
        raise table.error(
            f"{quoted(name)} has angles about x, y and z, but their order is {quoted(axes)}; give "
            "--euler-axes, such as XYZ"
        )
    return Body(name, "euler", columns("rotation", axes), position, axes)
