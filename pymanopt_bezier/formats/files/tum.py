"""TUM RGB-D trajectories: `timestamp tx ty tz qx qy qz qw`, in seconds and metres."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ..samples import Content, Samples, as_text
from ..series import Series
from ..tables import headings
from ..tables.bodies import Body, have_unit_length, sample
from ..tables.dialect import SPACE, Dialect, is_remark
from ..tables.families import axes_named, find_families
from ..tables.layout import Layout, read_table
from ..tables.table import Table
from ..text.column import key
from ..text.file import TextFile
from ..text.stamps import Stamps, likely_unit, parse_stamps

_HEADER = "timestamp tx ty tz qx qy qz qw"
# As Unix seconds this is the year 5138, so larger stamps are in some finer unit.
_LARGEST_SECONDS = 1e11


def recognises(source: TextFile, dialect: Dialect) -> bool:
    width, header = len(dialect.row), dialect.header
    if width < 8 or not dialect.has_numbers(width):
        return False
    is_spaced = dialect.separator in (SPACE, "\t")
    has_components = any(len(family.members) > 2 for family in find_families(header))
    if has_components or len(headings.KNOWN.intersection(dialect.keys)) >= 3:
        axes = axes_named(" ".join(header[1:8]))
        is_comment = is_remark(source.line((dialect.header_line or 1) - 1))
        # With tabs and headings of its own it is a table, whose times need not be seconds.
        is_table = dialect.separator == "\t" and not is_comment and dialect.keys[1:2] != ["tx"]
        return (
            is_spaced
            and not is_table
            and headings.tells_time(header[0])
            and axes in ("xyzxyzw", "xyzwxyz")
            and (width == 8 or (is_comment and not set(dialect.keys) & set(headings.GROUP)))
        )
    # With commas and no header it could as well be EuRoC's order, which has w first.
    remarks = filter(is_remark, source.lines(0, dialect.start))
    if any(key(line) == key(_HEADER) for line in remarks):
        return True
    if (width == 8 and not header) or not is_spaced:
        return is_spaced
    quaternion = [cell.replace(",", ".") for cell in dialect.row[4:8]]
    with suppress(ValueError):
        is_unit = have_unit_length(np.clip(np.array([quaternion], dtype=float), -9, 9))
        return is_unit and (width == 8 or (width != 12 and not header and not source.options.times))
    return False


def read(source: TextFile, dialect: Dialect) -> list[Series]:
    table = Table.of_numbers(source, dialect, 8, f"a TUM row is the 8 numbers `{_HEADER}`")
    stated = source.options.quaternion_order or _order_above(source, dialect)
    quaternion = [5, 6, 7, 4] if stated == "wxyz" else [4, 5, 6, 7]
    lengths = np.linalg.norm(sample(table, quaternion), axis=1)
    if not (source.options.format or stated) and 2 * (abs(lengths - 1) > 0.1).sum() > len(lengths):
        raise source.error(
            table.lines[0],
            "the rows have 8 numbers as in a TUM file, but the last four are no unit quaternion; "
            "add a header, or name the columns by number with --time-column and --value-columns",
        )
    stamps = parse_stamps(table.take(0), "s")
    assumed = stamps.unit == "s" and not source.options.time_unit and not stamps.are_dates
    is_odd = assumed and (stamps.values > _LARGEST_SECONDS).any()
    if is_odd:
        stamps = Stamps(stamps.values)
        unit = likely_unit(stamps) or "UNIT"
        source.notes.append(f"the stamps are too large to be seconds; give --time-unit {unit}")
    if (is_odd or len(table.names) > 8) and not (stated or source.options.format):
        source.notes.append(
            "took columns 5 to 8 for qx qy qz qw, as in TUM; if w is first, give "
            "--quaternion-order wxyz"
        )
    body = Body("", "quaternion", quaternion, [1, 2, 3])
    return read_table(table, Layout(stamps, [body], ""))


def _order_above(source: TextFile, dialect: Dialect) -> str | None:
    """Some programs write w first, and say so in a comment that need not be a proper header."""
    above = [*source.lines(max(dialect.start - 200, 0), dialect.start)]
    for line in (" ".join(dialect.header[4:8]), *reversed(above)):
        if order := re.search("xyz(wxyz|xyzw)|^(wxyz|xyzw)$", axes_named(line[:300])):
            return order[1] or order[2]
        if re.search("wxyz|qwqxqyqz|scalarfirst|wfirst", re.sub(r"\W", "", line.lower())):
            return "wxyz"
    return None


def objection(content: Content) -> str | None:
    stamps = content.stamps
    is_large = not stamps.have_unit and (stamps.values > _LARGEST_SECONDS).any()
    # Stamps that came from a TUM file go back as they came.
    if is_large and content.source not in ("tum", "") and content.kinds == {"poses"}:
        return (
            "a TUM file has seconds, but these stamps are too large for that and have no unit; "
            f"give --time-unit {likely_unit(stamps) or 'UNIT'}"
        )
    return content.objection_to_poses("TUM")


def write(curves: list[Samples]) -> Iterator[str]:
    (samples,) = curves
    # Metres go without saying.
    unit = f" [{' '.join(samples.unit.split())}]" * (samples.unit not in ("", "m"))
    yield f"# timestamp tx{unit} ty{unit} tz{unit} qx qy qz qw\n"
    for rows in samples.blocks():
        columns = [samples.stamps[rows].seconds_text(), *map(as_text, samples.values[rows].T)]
        yield "\n".join(map(" ".join, zip(*columns, strict=True))) + "\n"
