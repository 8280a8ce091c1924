"""Movebank event tables: one series for each animal, without the rows marked as outliers."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from ..series import Series
from ..tables.groups import Groups
from ..tables.layout import Layout, read_table
from ..tables.table import Table
from ..text.column import Column, distinct

_IDENTIFIERS = ("individuallocalidentifier", "individualid", "taglocalidentifier", "tagid")
_STUDY = ("studyname", "studyid")
_OUTLIER_MARKS = ("manuallymarkedoutlier", "algorithmmarkedoutlier", "importmarkedoutlier")


def recognises(keys: list[str]) -> bool:
    own = (*_OUTLIER_MARKS, _IDENTIFIERS[0], _IDENTIFIERS[2])
    return {"locationlat", "locationlong"} <= set(keys) or not set(own).isdisjoint(keys)


def read(table: Table) -> list[Series]:
    if (index := table.usual(["visible"], "format")) is not None:
        column = table.take(index)
        table.leave_out(~_is_true(column) & ~column.missing, "visible=false")
    # Movebank works `visible` out from these, and lets the owner's "valid" overrule them.
    for name in _OUTLIER_MARKS:
        if (index := table.usual([name], "format")) is not None:
            marked = _is_true(table.take(index))
            if (valid := table.usual(["manuallymarkedvalid"], "format")) is not None:
                marked &= ~_is_true(table.take(valid))
            table.leave_out(marked, f"{table.names[index]}=true")
    return read_table(table, Layout(groups=_animals if _identifiers(table) else None))


def _is_true(column: Column) -> NDArray[np.bool_]:
    true = column.among("true", "t", "1", "1.0", "yes")
    for row in np.flatnonzero(
        ~true & ~column.among("false", "f", "0", "0.0", "no") & ~column.missing
    ):
        raise column.error(row, "is neither true nor false")
    return true


def _identifiers(table: Table) -> list[int]:
    found = (table.usual([name], "group_by") for name in _IDENTIFIERS)
    return [index for index in found if index is not None]


def _animals(table: Table) -> Groups:
    """A tag that is on no animal has only its own identifier, and each study has its own names."""
    columns = [table.take_text(index) for index in _identifiers(table)]
    # R writes NA for an empty cell.
    level = np.argmax([~column.missing for column in columns], axis=0)
    numbers = np.choose(level, [column.categories[1] for column in columns])
    identity = numbers * len(columns) + level
    study = None
    if (index := table.usual(_STUDY, "group_by")) is not None:
        study = table.take(index)
        identity = identity * len(study.categories[0]) + study.categories[1]
    firsts, codes = distinct(identity)
    spellings = [Groups.of(column).names for column in columns]
    names = [spellings[level[row]][numbers[row]] for row in firsts]
    studies = [study.cells[row] if study else "" for row in firsts]
    in_study = Counter(zip(names, studies, strict=True))
    names = [
        f"{columns[level[row]].name} {name}" if level[row] and in_study[name, where] > 1 else name
        for name, where, row in zip(names, studies, firsts, strict=True)
    ]
    overall = Counter(names)
    names = [
        f"{name} ({where})" if name and overall[name] > 1 else name
        for name, where in zip(names, studies, strict=True)
    ]
    return Groups(names, codes, columns[0])
