"""OpenSim's storage of quaternions or vectors, and the TRC files of markers that it reads."""

import re
from itertools import islice

from ..series import Series
from ..tables.channels import Channel, dialect_of, read_channels
from ..tables.dialect import SPACE, find_separator, records
from ..tables.table import Table
from ..text.column import key
from ..text.file import TextFile
from ..text.stamps import parse_stamps

_TRC = re.compile(r'^[ "]*PathFileType', re.IGNORECASE | re.MULTILINE)
_STORAGE = re.compile(r"(?ims)^\s?DataType ?= ?(Quaternion|Vec3)\b.*?^\s?endheader\b")


def recognises(source: TextFile) -> bool:
    """Storage of plain numbers is a table like any other."""
    return bool(_TRC.search(source.head) or _STORAGE.search(source.head))


def read(source: TextFile) -> list[Series]:
    if found := _TRC.search(source.head):
        return _read_markers(source, source.head.count("\n", 0, found.start()))
    if not (found := _STORAGE.search(source.head)):
        raise source.error(1, "there is no `PathFileType`, nor `DataType=Quaternion` or `Vec3`")
    start = source.head.count("\n", 0, found.end()) + 1
    line, names = next(records(source, "\t", start), (start, [""]))
    names = names if len(names) > 1 else names[0].split()
    quantity, axes = ("rotation", "wxyz") if key(found[1]) == "quaternion" else ("position", "xyz")
    channels = [Channel(name, quantity, axis) for name in names[1:] for axis in axes]
    # A cell is a list of numbers between commas, in some versions within ~[ and ].
    source.data = source.data.translate(bytes.maketrans(b',~[]()"', b" " * 7))
    table = Table.of_text(source, dialect_of(SPACE, ["time [s]"], channels, line))
    table.compare_count("".join(re.findall(r"(?m)^nRows ?= ?(\d+)", source.head)[:1]))
    return read_channels(table, channels, parse_stamps(table.take(0)))


def _read_markers(source: TextFile, start: int) -> list[Series]:
    """A row of settings, their values, the markers' names, their axes, and a row for each frame."""
    separator = find_separator([*source.lines(start + 1, start + 50)])
    top = list(islice(records(source, separator, start + 1), 4))
    if len(top) < 4 or [*map(key, top[2][1][:2])] != ["frame", "time"]:
        cause = "the settings, the markers' names and their axes do not all follow; export it again"
        raise source.error(start + 1, cause)
    (_, keys), (_, values), (_, names), (line, _) = top
    settings = dict(zip(map(key, keys), values, strict=False))
    first = [name for name in names[:3] if key(name) in ("frame", "time", "timestamp")]
    markers, unit = filter(None, names[len(first) :]), settings.get("units", "")
    channels = [Channel(name, "position", axis, unit) for name in markers for axis in "xyz"]
    table = Table.of_text(source, dialect_of(separator, first, channels, line))
    table.compare_count(settings.get("numframes", ""))
    return read_channels(table, channels, parse_stamps(table.take(1), "s"))
