"""From a table to its series: what each column is, as far as its format does not say."""

from dataclasses import dataclass

from ..errors import quoted
from ..recording import Recording
from ..series import Series
from ..text.column import key
from ..text.stamps import Stamps, likely_unit
from . import stated_errors
from .bodies import Body
from .carried import read_carried
from .groups import Groups, find_groups, finer_groups
from .point_columns import in_one_unit, read_body, read_points
from .table import Table
from .time_columns import find_time_columns, read_time_column, times_for_rows


@dataclass(frozen=True)
class Layout:
    """What a format knows of its table. The rest is told from the headings and the options.

    Attributes:
        stamps: The times, where the format has to work them out.
        bodies: The columns of each thing that moves.
        name: The column that names each row's series; or else the name of the only one.
        segment: The column of a number that changes wherever the recording was paused.
        elevation: The column of elevations that a GPX output keeps without being asked.
        blank_is_hidden: As for `Recording`.
    """

    stamps: Stamps | None = None
    bodies: list[Body] | None = None
    name: int | str | None = None
    segment: int | None = None
    elevation: int | None = None
    blank_is_hidden: bool = False


def read_table(table: Table, layout: Layout = Layout()) -> list[Series]:
    """The series in a table: one for each group of rows and each body."""
    source, groups = table.source, None
    if layout.stamps is None:
        stated_errors.leave_out_invalid(table)
    stamps = layout.stamps or read_stamps(table)
    segments = None if layout.segment is None else table.take(layout.segment).categories[1]
    if isinstance(layout.name, int):
        groups = Groups.of(table.take(layout.name))
    elif layout.name is None:
        groups = find_groups(table, stamps)
    table.used.update(stated_errors.named_columns(table))
    carried = read_carried(table, stated_errors.class_column(table), layout.elevation)
    points = [(body.name, read_body(table, body)) for body in layout.bodies or ()]
    points = in_one_unit(points or read_points(table))
    if layout.name is None and (finer := finer_groups(table, stamps, groups, points[0][1])):
        groups, points = finer, [(name, own.without(finer.column.name)) for name, own in points]
    errors = stated_errors.read_errors(table, points[0][1])
    titles = next(map(table.take_text, table.having(*table.vendor.title)), None)
    table.note_unused()
    members = {str(layout.name or ""): slice(None)} if groups is None else groups.members(stamps)
    shared = table.lines, carried, errors, segments, layout.blank_is_hidden
    return [
        series
        for name, rows in members.items()
        for label, own in points
        for series in Recording(source, stamps, own, *shared).series(
            rows, f"{name} {label}".strip(), titles.cells[rows][0] if titles else ""
        )
    ]


def read_stamps(table: Table) -> Stamps:
    """The times of a table's rows, from its own columns or from the file that `times` names."""
    source = table.source
    if source.options.times is not None:
        return times_for_rows(source, len(table.lines), None)
    indices = find_time_columns(table)
    if not indices:
        raise table.error(
            "no column is a time; name it with --time-column, or give a file of times with --times",
            show=True,
        )
    stamps = read_time_column(table, indices)
    if likely := likely_unit(stamps):
        source.notes.append(
            f"the times have no unit, but look like Unix times in {likely}; --time-unit {likely} "
            "makes rates, --smoothing and TUM output go by seconds"
        )
    elif not stamps.have_unit and "date" in key(table.names[indices[0]]):
        source.notes.append(
            f"{quoted(table.names[indices[0]])} holds plain numbers, which have no unit; if they "
            "are a spreadsheet's serial days, save them as dates"
        )
    return stamps
