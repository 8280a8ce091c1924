"""From a table to its series: what each column is, as far as its format does not say."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from ..errors import quoted
from ..recording import Recording
from ..series import Series
from ..text.column import key
from ..text.stamps import Stamps, likely_unit
from .bodies import Body
from .carried import read_carried
from .groups import Groups, find_groups
from .point_columns import read_body, read_points
from .stated_errors import FixColumns, read_sigmas, read_weights
from .table import Table
from .time_columns import find_time_columns, read_time_column, times_for_rows


@dataclass(frozen=True)
class Layout:
    """What a format knows of its table. The rest is told from the headings and the options.

    Attributes:
        time_unit: That of numeric times whose heading has none.
        stamps: The times, where the format has to work them out.
        bodies: The columns of each thing that moves.
        groups: Gives the series of each row, unless the user names a column for that.
        title: The column of each series' second name.
        fixes: The columns that say how good each fix is, if their headings are not the usual ones.
        blank_is_hidden: As for `Recording`.
    """

    time_unit: str | None = None
    stamps: Stamps | None = None
    bodies: list[Body] | None = None
    groups: Callable[[Table], Groups | None] | None = None
    title: int | None = None
    fixes: FixColumns = field(default_factory=FixColumns)
    blank_is_hidden: bool = False

    @classmethod
    def of_bodies(cls, stamps: Stamps, bodies: list[Body], hidden: bool = False) -> "Layout":
        """That of a format in which every row is a frame of the same bodies."""
        return cls(stamps=stamps, bodies=bodies, groups=lambda _: None, blank_is_hidden=hidden)


def read_table(table: Table, layout: Layout = Layout()) -> list[Series]:
    """The series in a table: one for each group of rows and each body."""
    source, fixes = table.source, layout.fixes.completed(table)
    if fixes.argos_class is not None:
        invalid = table.column(fixes.argos_class).among("z")
        table.leave_out(invalid, "Argos class Z, which marks a fix as invalid")
    stamps = layout.stamps or read_stamps(table, layout.time_unit)
    if layout.groups is not None and source.options.group_by is None:
        groups = layout.groups(table)
    else:
        groups = find_groups(table, stamps)
    weights = read_weights(table)
    table.used.update(table.chosen("sigma_column", 1, 2))
    carried = read_carried(table, as_text=fixes)
    if layout.bodies is None:
        points = read_points(table)
    else:
        points = [(body.name, read_body(table, body)) for body in layout.bodies]
    sigmas = read_sigmas(table, fixes, points[0][1])
    titles = None if layout.title is None else table.take_text(layout.title).cells
    table.note_unused()
    members = {"": slice(None)} if groups is None else groups.members(stamps)
    recording = partial(
        Recording,
        source,
        stamps,
        lines=table.lines,
        carried=carried,
        weights=weights,
        sigmas=sigmas,
        blank_is_hidden=layout.blank_is_hidden,
    )
    return [
        recording(coordinates).series(
            rows,
            f"{name} {label}" if name and label else name or label,
            "" if titles is None or isinstance(rows, slice) else titles[rows[0]],
        )
        for name, rows in members.items()
        for label, coordinates in points
    ]


def read_stamps(table: Table, unit: str | None = None) -> Stamps:
    """The times of a table's rows, from its own columns or from the file that `times` names."""
    source = table.source
    if source.options.times is not None:
        return times_for_rows(source, len(table.lines), unit)
    indices = find_time_columns(table)
    if not indices:
        raise table.error(
            "no column is a time; name it with --time-column, or give a file of times with --times",
            show=True,
        )
    stamps = read_time_column(table, indices, unit)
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
