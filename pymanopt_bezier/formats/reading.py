"""Telling a file's format, and reading it."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .files import (
    bag_storage,
    bags,
    bvh,
    delimited,
    euroc,
    geojson,
    gpx,
    hurdat2,
    kitti,
    motive,
    opensim,
    parquet,
    tum,
    vicon,
)
from .options import ABOUT_ERRORS, ReadOptions, flag
from .series import Series, origin_of, stamps_of, with_distinct_names
from .source import Source
from .tables.dialect import Dialect, find_dialect
from .tables.frames import as_frame, open_frame
from .tables.table import Table
from .tables.time_columns import read_time_list
from .tables.vendors import VENDORS
from .text.file import TextFile
from .text.stamps import Stamps

# The formats are asked in this order. These have `recognises(source)` and `read(source)`.
_TEXTS: dict[str, ModuleType] = {
    **{"geojson": geojson, "gpx": gpx, "bvh": bvh, "hurdat2": hurdat2},
    **{"motive": motive, "vicon": vicon, "opensim": opensim},
}
# These have `recognises(source, dialect)` and `read(source, dialect)`.
_NUMBERS: dict[str, ModuleType] = {"euroc": euroc, "tum": tum, "kitti": kitti}
_PLAIN = ("csv", "tsv", "parquet")
FORMATS = tuple(dict.fromkeys([*_TEXTS, *VENDORS, *_NUMBERS, *_PLAIN, "bag"]))

#: The formats that know their own columns, each with the options that it still takes.
_FIXED = {
    "tum": ("carry", "header_row", *ABOUT_ERRORS),
    "kitti": ("times", "header_row"),
    "hurdat2": ("carry",),
    **dict.fromkeys(["gpx", "vicon", "opensim"], ("carry", *ABOUT_ERRORS)),
    "bvh": (),
    "bag": ("topic", "sigma_column", "carry"),
}


def read(path: Any, **options: Any) -> list[Series]:
    """Read the series in a file or a table, telling the format from the content.

    Args:
        path: A file or a ROS bag, in any format of the manual; or a table of pandas, GeoPandas,
            polars, Arrow or xarray.
        **options: The reading flags of the command, spelled as keywords, such as `time_column`,
            `time_unit`, `value_columns`, `sigma_column`, `group_by` and `carry`.

    Returns:
        The series in the order of the file, each with a name of its own.

    Raises:
        FormatError: The content is wrong or ambiguous. It names the line and the way out.
        OSError: The file cannot be opened.
    """
    checked = ReadOptions(**options)
    name = _stated_format(checked)
    if (frame := as_frame(path)) is not None:
        table = open_frame(frame, Source("table", checked, "row"))
    elif name == "bag" or (not name and bag_storage.recognises(path)):
        bag = Source(path, checked, "message")
        return _read(bag, "bag", partial(bags.read, bag))
    elif parquet.recognises(path):
        table = parquet.open_table(Source(path, checked, "row"))
    else:
        source = TextFile(path, checked)
        return _read(source, *_identify(source))
    if name and name not in (*VENDORS, *_PLAIN):
        raise table.source.error(None, f"a table of columns cannot be read as {name.upper()}")
    name = name or _vendor_of(table.source, table.dialect) or "csv"
    return _read(table.source, name, partial(delimited.read, table, name))


def open_table(path: str | os.PathLike[str], options: ReadOptions, is_secondary: bool) -> Table:
    """A file that is known to be a table, with what its vendor means by the headings."""
    if parquet.recognises(path):
        table = parquet.open_table(Source(path, options, "row", is_secondary))
    else:
        table = Table.of_text(source := TextFile(path, options, is_secondary), find_dialect(source))
    name = _vendor_of(table.source, table.dialect)
    return table.of_vendor(VENDORS[name]) if name else table


def read_times(
    path: str | os.PathLike[str], options: ReadOptions
) -> tuple[Stamps, NDArray[np.int64]]:
    """The times in a list of times or in any file that `read` takes, and the line of each."""
    options = options.on_spelling()
    if bag_storage.recognises(path):
        series = read(path)
    elif parquet.recognises(path):
        return read_time_list(open_table(path, options, True), known_only=True)
    else:
        source = TextFile(path, options, is_secondary=True)
        name, reader = _identify(source)
        if name in _PLAIN:
            return read_time_list(source, known_only=True)
        series = _read(source, name, reader)
    times = np.concatenate([each.times for each in series])
    lines = np.concatenate([each.lines for each in series])
    # The bodies of one file share its rows.
    _, rows = np.unique(np.rec.fromarrays([lines, times]), return_index=True)
    return replace(stamps_of(series[0]), values=times[rows]), lines[rows]


def _read(source: Source, name: str, reader: Callable[[], list[Series]]) -> list[Series]:
    options = source.options
    others = ("times", "topic", "carry", "header_row")
    given = [*options.column_choices(), *(n for n in others if getattr(options, n) is not None)]
    unfit = {"topic", "times"} if name in (*_TEXTS, "euroc") else {"topic"}
    for each in given:
        is_unfit = each not in _FIXED[name] if name in _FIXED else each in unfit
        if is_unfit and getattr(options, each) != "none":
            cause = f"{flag(each)} does not apply to a {name.upper()} file; leave it out"
            raise source.error(None, cause)
    series = with_distinct_names(reader())
    if not any(len(each.times) for each in series):
        cause = next(iter(series[0].warnings), "") if series else ""
        advice = f"no row is left; {cause}" if cause else "no row has a time"
        raise source.error(None, f"{advice}; check the columns of the time and the points")
    notes = tuple(dict.fromkeys(source.notes))
    return [
        replace(each, notes=notes, _origin=origin_of(each)._replace(format=name, noun=source.noun))
        for each in series
    ]


def _stated_format(options: ReadOptions) -> str | None:
    name = options.format and options.format.lower()
    if name and name not in FORMATS:
        raise ValueError(f"format must be one of {', '.join(FORMATS)}, not {name!r}")
    return name


def _vendor_of(source: Source, dialect: Dialect) -> str | None:
    """What a file says of itself above its rows beats its headings."""
    above = source.lines(0, min(dialect.start, 200)) if isinstance(source, TextFile) else ()
    title = " ".join(cell[:200].lower() for cell in (*above, *dialect.header, *dialect.row))[:9999]
    titled = (n for n, v in VENDORS.items() if v.title_sign and re.search(v.title_sign, title))
    headed = (n for n, v in VENDORS.items() if any(sign <= {*dialect.keys} for sign in v.signs))
    return next(titled, None) or next(headed, None)


def _identify(source: TextFile) -> tuple[str, Callable[[], list[Series]]]:
    """The name of the format, and what reads the file."""
    options = source.options
    name = _stated_format(options)
    if not name and options.header_row is None:
        name = next((each for each, module in _TEXTS.items() if module.recognises(source)), None)
        # Whoever names its columns wants it read as a plain table, whose times are the frames.
        name = "csv" if name == "vicon" and options.names_points() else name
    if name in _TEXTS:
        return name, partial(_TEXTS[name].read, source)
    dialect = find_dialect(source)
    if not name:
        known = (each for each, module in _NUMBERS.items() if module.recognises(source, dialect))
        name = next(known, None) or _vendor_of(source, dialect) or "csv"
        name = "csv" if _is_plain_after_all(name, options, dialect) else name
    if name in _NUMBERS:
        return name, partial(_NUMBERS[name].read, source, dialect)
    return name, lambda: delimited.read(Table.of_text(source, dialect), name)


def _is_plain_after_all(name: str, options: ReadOptions, dialect: Dialect) -> bool:
    """Whether the options say that rows which look like TUM's or KITTI's are something else."""
    if name == "tum" and options.times is not None and dialect.header:
        return True
    if name == "tum" and options.times is None and dialect.width > 8:
        return options.names_points()  # A further column may hold errors.
    return name in ("tum", "kitti") and bool(options.column_choices())
