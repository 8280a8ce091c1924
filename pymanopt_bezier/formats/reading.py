"""Telling a file's format, and reading it."""

import os
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .files import (
    bags,
    bvh,
    delimited,
    euroc,
    gpx,
    hurdat2,
    ibtracs,
    kitti,
    motive,
    movebank,
    tum,
    vicon,
    wildlife,
)
from .options import ABOUT_ERRORS, ReadOptions, flag
from .series import Series, origin_of, stamps_of
from .source import Source
from .tables.dialect import Dialect, find_dialect
from .tables.frames import is_frame, open_frame
from .tables.table import Table
from .tables.time_columns import read_time_list
from .text.file import TextFile
from .text.stamps import Stamps

if TYPE_CHECKING:
    from pandas import DataFrame

# The formats are asked in this order. These have `recognises(source)` and `read(source)`.
_TEXTS: dict[str, ModuleType] = {
    "gpx": gpx,
    "bvh": bvh,
    "hurdat2": hurdat2,
    "motive": motive,
    "vicon": vicon,
}
# These have `recognises(keys)` and `read(table)`, so that they take a pandas table too.
_HEADED: dict[str, ModuleType] = {"movebank": movebank, "wildlife": wildlife, "ibtracs": ibtracs}
# These have `recognises(source, dialect)` and `read(source, dialect)`.
_NUMBERS: dict[str, ModuleType] = {"euroc": euroc, "tum": tum, "kitti": kitti}
_PLAIN = ("csv", "tsv")
FORMATS = (*_TEXTS, *_HEADED, *_NUMBERS, *_PLAIN, "bag")

#: The formats that know their own columns, each with the options that it still takes.
_FIXED = {
    "tum": ("carry", "header_row", *ABOUT_ERRORS),
    "kitti": ("times", "header_row"),
    "hurdat2": ("carry",),
    "gpx": ("carry",),
    "vicon": ("carry", *ABOUT_ERRORS),
    "bvh": (),
    "bag": ("topic",),
}


def read(path: "str | os.PathLike[str] | DataFrame", **options: Any) -> list[Series]:
    """Read the series in a file or a pandas table, telling the format from the content.

    Args:
        path: A pandas table; a ROS bag or MCAP file; or a TUM, EuRoC, KITTI, BVH, Motive, Vicon,
            HURDAT2, IBTrACS, GPX, Movebank, Wildlife Computers, CSV or TSV file, gzipped or not.
        **options: The reading flags of the command, spelled as keywords: `format`, `times`,
            `topic`, `encoding`, `header_row`, `missing`, `decimal`, `date_order`, `time_unit`,
            `time_column`, `latitude_column`, `longitude_column`, `position_columns`,
            `quaternion_columns`, `quaternion_order`, `euler_columns`, `euler_axes`,
            `rotvec_columns`, `angle_unit`, `value_columns`, `weight_column`, `error_column`,
            `sigma_column`, `group_by` and `carry`.

    Returns:
        The series in the order of the file, each with a name of its own.

    Raises:
        FormatError: The content is wrong or ambiguous. It names the line and the way out.
        OSError: The file cannot be opened.
    """
    checked = ReadOptions(**options)
    name = _stated_format(checked)
    if is_frame(path):
        table = open_frame(path, checked)
        if name == "euroc" or (not name and euroc.has_headings(table.keys)):
            return _read(table.source, "euroc", partial(euroc.read_by_headings, table))
        if name and name not in (*_HEADED, *_PLAIN):
            raise table.source.error(None, f"a pandas table cannot be read as {name.upper()}")
        name = name or _headed_format(table.keys) or "csv"
        return _read(table.source, name, partial(_HEADED.get(name, delimited).read, table))
    if name == "bag" or (not name and os.fspath(path) != "-" and bags.recognises(path)):
        bag = Source(path, checked, "message")
        return _read(bag, "bag", partial(bags.read, bag))
    source = TextFile(path, checked)
    return _read(source, *_identify(source))


def read_times(
    path: str | os.PathLike[str], options: ReadOptions
) -> tuple[Stamps, NDArray[np.int64]]:
    """The times in a list of times or in any file that `read` takes, and the line of each."""
    if os.fspath(path) != "-" and bags.recognises(path):
        series = read(path)
    else:
        source = TextFile(path, options.on_spelling(), is_secondary=True)
        name, reader = _identify(source)
        if name in _PLAIN:
            stamps, lines = read_time_list(source)
            return stamps[~stamps.missing], lines[~stamps.missing]
        series = _read(source, name, reader)
    times = np.concatenate([each.times for each in series])
    lines = np.concatenate([each.lines for each in series])
    # The bodies of one file share its rows.
    _, rows = np.unique(np.rec.fromarrays([lines, times]), return_index=True)
    return replace(stamps_of(series[0]), values=times[rows]), lines[rows]


def _read(source: Source, name: str, reader: Callable[[], list[Series]]) -> list[Series]:
    options = source.options
    given = [
        n for n in ("times", "topic", "carry", "header_row") if getattr(options, n) is not None
    ]
    if name in _FIXED:
        unused = [each for each in (*options.column_choices(), *given) if each not in _FIXED[name]]
    else:
        unused = [n for n in given if n == "topic" or (n == "times" and name not in _PLAIN)]
    if unused:
        raise source.error(
            None, f"{flag(unused[0])} does not apply to a {name.upper()} file; leave it out"
        )
    series = reader()
    if not any(len(each.times) for each in series):
        cause = next(iter(series[0].warnings), "") if series else ""
        advice = f"no row is left; {cause}" if cause else "no row has a time"
        raise source.error(None, f"{advice}; check the columns of the time and the points")
    names = _distinct([each.name for each in series])
    notes = tuple(source.notes)
    return [
        replace(
            each,
            name=own,
            notes=notes,
            _origin=replace(origin_of(each), format=name, noun=source.noun),
        )
        for each, own in zip(series, names, strict=True)
    ]


def _stated_format(options: ReadOptions) -> str | None:
    name = options.format and options.format.lower()
    if name and name not in FORMATS:
        raise ValueError(f"format must be one of {', '.join(FORMATS)}, not {name!r}")
    return name


def _headed_format(keys: list[str]) -> str | None:
    return next((name for name, module in _HEADED.items() if module.recognises(keys)), None)


def _identify(source: TextFile) -> tuple[str, Callable[[], list[Series]]]:
    """The name of the format, and what reads the file."""
    options = source.options
    name = _stated_format(options)
    if not name and re.match(r'\s*(\[\s*)?\{\s*"', source.head):
        raise source.error(1, "JSON and GeoJSON cannot be read; export the data as CSV or GPX")
    if not name and options.header_row is None:
        name = next((each for each, module in _TEXTS.items() if module.recognises(source)), None)
        # Whoever names its columns wants it read as a plain table, whose times are the frames.
        if name == "vicon" and options.names_points():
            name = "csv"
    if name in _TEXTS:
        return name, partial(_TEXTS[name].read, source)
    dialect = find_dialect(source)
    if not name:
        known = (each for each, module in _NUMBERS.items() if module.recognises(source, dialect))
        name = _headed_format(dialect.keys) or next(known, "csv")
        name = "csv" if _is_plain_after_all(name, options, dialect) else name
    if name in _NUMBERS:
        return name, partial(_NUMBERS[name].read, source, dialect)
    module = _HEADED.get(name, delimited)
    return name, lambda: module.read(Table.of_text(source, dialect))


def _is_plain_after_all(name: str, options: ReadOptions, dialect: Dialect) -> bool:
    """Whether the options say that rows which look like TUM's or KITTI's are something else."""
    if name == "tum" and options.times is not None and dialect.header:
        return True
    if name == "tum" and options.times is None and dialect.width > 8:
        return options.names_points()  # A further column may hold errors.
    return name in ("tum", "kitti") and bool(options.column_choices())


def _distinct(names: list[str]) -> list[str]:
    """Number the repeats: "walk", "walk (2)"."""
    taken, seen, result = set(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        unique = name
        while seen[name] > 1 and (unique := f"{name} ({seen[name]})") in taken:
            seen[name] += 1
        taken.add(unique)
        result.append(unique)
    return result
