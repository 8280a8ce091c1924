"""The CSV export of OptiTrack's Motive: a series for each rigid body and each bone.

The first line pairs the names of settings with their values. Then rows of headings give each
column's type, name, identifier and quantity, and last its axis.
"""

import re
from itertools import islice, zip_longest

from ..series import Series
from ..tables.channels import Channel, dialect_of, read_channels
from ..tables.dialect import records
from ..tables.layout import read_table
from ..tables.table import Table
from ..text.column import key
from ..text.file import TextFile
from ..text.stamps import parse_stamps

_FIRST_LINE = re.compile(r'^[ "]*Format\sVersion[ "]*([,;\t|])', re.IGNORECASE | re.MULTILINE)
_TYPES = {"rigidbody", "bone", "marker", "rigidbodymarker", "bonemarker"}
_UNITS = {"meters": "m", "centimeters": "cm", "millimeters": "mm"}
_MOST_HEADING_ROWS = 20


def recognises(source: TextFile) -> bool:
    return bool(_FIRST_LINE.search(source.head))


def read(source: TextFile) -> list[Series]:
    first = _FIRST_LINE.search(source.head)
    if first is None:
        raise source.error(1, "there is no `Format Version` line; export with Motive's header")
    start = source.head.count("\n", 0, first.start())
    top = list(islice(records(source, first[1], start), _MOST_HEADING_ROWS))
    last = next((n for n, (_, cells) in enumerate(top) if key(cells[0]) == "frame"), 0)
    types = next((n for n, (_, cells) in enumerate(top) if _TYPES & {*map(key, cells[2:])}), last)
    line, axes = top[last]
    if last < types + 3 or len(axes) < 5 or key(axes[1]) != "time":
        cause = "the headings of type, name, quantity and axis do not all follow; export it again"
        raise source.error(start + 1, cause)
    settings = dict(zip(map(key, top[0][1][::2]), top[0][1][1::2], strict=False))
    order, length = settings.get("rotationtype", "Quaternion"), settings.get("lengthunits", "")
    units = {"position": _UNITS.get(key(length), length), "rotation": "deg" * (len(order) == 3)}
    rows = (top[types][1], top[types + 1][1], top[last - 1][1], axes)
    channels = [
        Channel(name, quantity, axis, units.get(key(quantity), ""), "marker" in key(kind))
        for kind, name, quantity, axis in [*zip_longest(*rows, fillvalue="")][2:]
    ]
    table = Table.of_text(source, dialect_of(first[1], [axes[0], "Time [s]"], channels, line))
    table.compare_count(settings.get("totalexportedframes", ""))
    if source.options.names_points():
        return read_table(table)
    # Motive turns about the first axis that it names, and then about the moved ones.
    return read_channels(table, channels, parse_stamps(table.take(1)), order.upper() or "?")
