"""The CSV export of Vicon's Tracker and Nexus: a series for each object or segment.

A file has sections. Each is a title, the frame rate, a row of names, a row of axes and a row of
units, and then a row for each frame.
"""

import re
from dataclasses import replace
from itertools import islice, zip_longest

import numpy as np

from ..errors import listed, quoted
from ..series import Series
from ..tables.channels import Channel, dialect_of, read_channels
from ..tables.dialect import find_separator, is_value, records
from ..tables.table import Table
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
#: The two headings may stand anywhere in their row, so that moved columns are refused.
_AXES_ROW = re.compile(r"^(?=.*Sub[ _]?Frame).*(?<!Sub )\bFrame\b", re.IGNORECASE | re.MULTILINE)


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
    (rate_line, rates), (names_line, names), (line, axes), (below, units) = top
    column = Column(source, "frame rate", texts(rates[:1]), np.array([rate_line]))
    if not 1e-6 < (rate := parse_numbers(column)[0]) < 1e9:
        raise column.error(0, "is not a number of frames a second; correct it")
    if is_value(units[0]):
        below, units = line, []
    channels, name = [], ""
    for above, axis, unit in [*zip_longest(names, axes, units, fillvalue="")][2 : len(axes)]:
        previous, name = name, _short(above) or name
        if name != previous and axis[-1:].upper() in ("Y", "Z"):
            raise source.error(
                names_line,
                f"the name {quoted(above)} is not above the first of its columns, so columns were "
                "moved or deleted and their owners are in doubt; export the trial again",
            )
        channels.append(Channel(name, axis[:-1], axis[-1:], unit))
    table = Table.of_text(
        source, replace(dialect_of(separator, axes[:2], channels, below), stop=stop)
    )
    frames = parse_numbers(table.take(0))
    for row in np.flatnonzero(np.abs(frames) > 1e15):
        raise table.column(0).error(row, "is not the number of a frame; correct it")
    series = read_channels(table, channels, Stamps((frames - 1) / rate, "s"))
    source.notes.append(f"times are seconds from frame 1, at {rate:g} frames a second")
    return series


def _short(name: str) -> str:
    """Tracker calls the one segment of an object "Global Angle wand:wand"."""
    name = re.sub(r"(?i)^Global Angle( \([^)]*\))? ", "", name)
    subject, _, segment = name.partition(":")
    return subject if subject == segment else name
