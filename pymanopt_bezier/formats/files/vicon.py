"""The CSV export of Vicon's Tracker and Nexus: a series for each object or segment.

A file has sections. Each is a title, the frame rate, a row of names, a row of axes and a row of
units, and then a row for each frame.
"""

import re
from itertools import islice, zip_longest

import numpy as np

from ..errors import listed, quoted
from ..series import Series
from ..tables.bodies import Body, euler_axes
from ..tables.dialect import Dialect, find_separator, is_value, records
from ..tables.layout import Layout, read_table
from ..tables.table import Table, unguard
from ..text.column import Column, key, texts
from ..text.file import TextFile
from ..text.numbers import parse_numbers
from ..text.stamps import Stamps

#: In the order of preference. The others hold joint angles, forces and the like.
_READ = ("objects", "segments", "trajectories")
_TITLE = re.compile(
    r'^[ "]*(Objects|Segments|Trajectories|Devices|Joints|Model Outputs|Events|Gait Cycle '
    r'Parameters)[ "\t,;|]*$',
    re.IGNORECASE | re.MULTILINE,
)
_AXES_ROW = re.compile(r'^[ "]*Frame[ "]*[,;\t|][ "]*Sub[ _]?Frame', re.IGNORECASE | re.MULTILINE)


def recognises(source: TextFile) -> bool:
    return bool(_TITLE.search(source.head) and _AXES_ROW.search(source.text))


def read(source: TextFile) -> list[Series]:
    titles, index, place = [], 0, 0
    for found in _TITLE.finditer(source.text):
        index, place = index + source.text.count("\n", place, found.start()), found.start()
        titles.append((found[1].lower(), index))
    names = [name for name, _ in titles]
    chosen = next((names.index(name) for name in _READ if name in names), None)
    if chosen is None:
        raise source.error(
            1, "a Vicon export needs a section of Objects, Segments or Trajectories; export one"
        )
    if others := names[:chosen] + names[chosen + 1 :]:
        source.notes.append(f"read the {names[chosen]}, and left out the sections {listed(others)}")
    stop = titles[chosen + 1][1] if chosen + 1 < len(titles) else len(source.starts) - 1
    return _read_section(source, titles[chosen][1], stop)


def _read_section(source: TextFile, start: int, stop: int) -> list[Series]:
    separator = find_separator([*source.lines(start + 2, min(start + 50, stop))])
    top = list(islice(records(source, separator, start + 1, stop), 4))
    if len(top) < 4 or [*map(key, top[2][1][:2])] != ["frame", "subframe"]:
        raise source.error(
            start + 1,
            "this title must be followed by the frame rate, the names and a row that begins with "
            "`Frame,Sub Frame`; export the trial again",
        )
    (rate_line, rates), (_, names), (line, axes), (below, units) = top
    column = Column(source, "frame rate", texts(rates[:1]), np.array([rate_line]))
    if not 1e-6 < (rate := parse_numbers(column)[0]) < 1e9:
        raise column.error(0, "is not a number of frames a second; correct it")
    if is_value(units[0]):
        below, units = line, []
    header, places, name = axes[:2], dict[str, dict[str, int]](), ""
    for index, (above, axis, unit) in enumerate(zip_longest(names, axes, units, fillvalue="")):
        if index >= 2 and axis:
            name = _short(above) or name
            header += [""] * (index - len(header))
            header.append(f"{name} {axis} [{unit}]".removesuffix(" []").strip())
            places.setdefault(name, {}).setdefault(axis.upper(), index)
    dialect = Dialect(
        separator,
        header,
        line,
        below,
        header,
        stop=stop,
        ends=frozenset([1, 2, *(max(own.values()) + 1 for own in places.values())]),
    )
    table = Table.of_text(source, dialect)
    bodies = [body for name, own in places.items() if (body := _body(table, name, own))]
    if any(body.form for body in bodies):
        bodies = [body for body in bodies if body.form]
    if not bodies:
        raise source.error(line, "no columns are RX, RY, RZ or TX, TY, TZ, or a marker's X, Y, Z")
    frames = parse_numbers(table.take(0))
    for row in np.flatnonzero(np.abs(frames) > 1e15):
        raise table.column(0).error(row, "is not the number of a frame; correct it")
    table.used.add(1)
    source.notes.append(f"times are seconds from frame 1, at {rate:g} frames a second")
    return read_table(
        table, Layout.of_bodies(Stamps((frames - 1) / rate, "s"), bodies, hidden=True)
    )


def _short(name: str) -> str:
    """Tracker calls the one segment of an object "Global Angle wand:wand"."""
    name = re.sub(r"(?i)^Global Angle( \([^)]*\))? ", "", unguard(name))
    subject, _, segment = name.partition(":")
    return subject if subject == segment else name


def _body(table: Table, name: str, places: dict[str, int]) -> Body | None:
    def columns(prefix: str, axes: str) -> list[int]:
        labels = [prefix + axis for axis in axes.upper()]
        return [places[label] for label in labels] if set(labels) <= set(places) else []

    position = columns("T", "xyz") or columns("", "xyz")
    if quaternion := columns("R", "xyzw"):
        return Body(name, "quaternion", quaternion, position)
    if not columns("R", "xyz"):
        return Body(name, position=position) if position else None
    if table.source.options.euler_axes:
        axes = euler_axes(table)
        if len(set(axes)) < 3:
            raise table.error(f"Vicon's angles are about x, y and z, and not {quoted(axes)}")
        return Body(name, "euler", columns("R", axes), position, axes)
    # The file looks the same whichever of the two was exported.
    note = (
        "took RX, RY and RZ for helical angles, which are a rotation vector; if Euler angles were "
        "exported, give --euler-axes XYZ"
    )
    if note not in table.source.notes:
        table.source.notes.append(note)
    return Body(name, "rotvec", columns("R", "xyz"), position)
