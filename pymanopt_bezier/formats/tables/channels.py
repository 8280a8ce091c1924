"""The tables of motion capture, in which a column is one axis of one quantity of a body."""

from collections import defaultdict
from typing import NamedTuple

from ..errors import counted, listed, quoted
from ..series import Series
from ..text.column import key
from ..text.stamps import Stamps
from .bodies import Body, euler_axes
from .dialect import Dialect
from .layout import Layout, read_table
from .table import Table, unguard

#: Motive's words and Vicon's letters.
_ROTATION, _POSITION = ("rotation", "r"), ("position", "t", "")


class Channel(NamedTuple):
    """What the headings say of a column."""

    body: str
    quantity: str
    axis: str
    unit: str = ""
    is_marker: bool = False

    def __str__(self) -> str:
        return " ".join(filter(None, [*self[:3], self.unit and f"[{self.unit}]"]))


def dialect_of(separator: str, first: list[str], channels: list[Channel], line: int) -> Dialect:
    """That of the columns `first` and then the channels, under headings that end on `line`."""
    header, bodies = [*first, *map(str, channels)], ["", *(each.body for each in channels)]
    # A row may end where a body does, if those after it were not seen.
    ends = {len(first) + n for n in range(len(channels)) if bodies[n] != bodies[n + 1]} | {1}
    return Dialect(separator, header, line, line, header, ends=frozenset(ends))


def read_channels(
    table: Table, channels: list[Channel], stamps: Stamps, axes: str = ""
) -> list[Series]:
    """A series for each body, or else each marker. Angles are about `axes`, or else helical."""
    source, first = table.source, len(table.names) - len(channels)
    places: dict[tuple[str, bool], dict[tuple[str, str], int]] = defaultdict(dict)
    for index, (name, quantity, axis, _, is_marker) in enumerate(channels, start=first):
        meaning = key(quantity), axis.lower()
        is_twin = (
            meaning[0] in _ROTATION + _POSITION and meaning in places[unguard(name), is_marker]
        )
        places[unguard(name) + " (2)" * is_twin, is_marker][meaning] = index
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
    def columns(words: tuple[str, ...], axes: str) -> list[int]:
        found = ([places.get((word, axis), -1) for axis in axes.lower()] for word in words)
        return next((each for each in found if -1 not in each), [])

    position = columns(_POSITION, "xyz")
    if quaternion := columns(_ROTATION, "xyzw"):
        return Body(name, "quaternion", quaternion, position)
    if not columns(_ROTATION, "xyz"):
        return Body(name, position=position)
    axes = euler_axes(table) if table.source.options.euler_axes else axes
    if not axes:
        table.source.notes.append(
            "took RX, RY and RZ for helical angles, which are a rotation vector; if Euler angles "
            "were exported, give --euler-axes XYZ"
        )
        return Body(name, "rotvec", columns(_ROTATION, "xyz"), position)
    if sorted(axes.upper()) != ["X", "Y", "Z"]:
        raise table.error(
            f"{quoted(name)} has angles about x, y and z, but their order is {quoted(axes)}; give "
            "--euler-axes, such as XYZ"
        )
    return Body(name, "euler", columns(_ROTATION, axes), position, axes)
