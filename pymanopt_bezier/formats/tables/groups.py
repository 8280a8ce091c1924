"""Which series each row of a table belongs to."""

import unicodedata
from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..coordinates import Coordinates
from ..errors import counted, listed, quoted
from ..text.column import Column, distinct
from ..text.stamps import Stamps
from . import headings
from .table import Table, unguard

Codes = NDArray[np.intp]
#: So many stretches of so many rows show whether a column tells series apart.
_STRETCHES, _STRETCH_ROWS = 8, 500
_MOST_VALUES = 20


class Groups(NamedTuple):
    """The names of the series, each row's number among them, and the column that they came from."""

    names: list[str]
    codes: Codes
    column: Column

    @classmethod
    def of(cls, column: Column) -> "Groups":
        texts, codes = column.categories
        return cls([unguard(text) for text in texts], codes, column)

    def members(self, stamps: Stamps) -> dict[str, Codes]:
        """The rows of each group, in the order in which the groups first appear."""
        source, numbers = self.column.source, dict[str, int]()
        spellings = (unicodedata.normalize("NFC", name) for name in self.names)
        codes = np.array([numbers.setdefault(name, len(numbers)) for name in spellings])[self.codes]
        order = np.argsort(codes.astype(np.min_scalar_type(len(numbers))), kind="stable")
        members = dict(zip(numbers, np.split(order, np.bincount(codes).cumsum()), strict=False))
        nameless = members.pop("", order[:0])
        for row in nameless[~stamps.missing[nameless]]:
            raise source.error(
                self.column.lines[row],
                f"column {quoted(self.column.name)} is empty, so the row is in no series; "
                "fill it in, or give --group-by none",
            )
        if len(nameless):
            source.notes.append(f"left out {counted(len(nameless), 'row')} with no name or time")
        by_case = defaultdict(list)
        for name in members:
            by_case[name.casefold()].append(name)
        for names in (each for each in by_case.values() if len(each) > 1):
            source.notes.append(f"{listed(names)} differ only in case, and are kept apart")
        return members


def find_groups(table: Table, stamps: Stamps) -> Groups | None:
    """Those that the user, the vendor or a heading names."""
    if table.source.options.group_by is not None:
        chosen = [] if table.is_declined("group_by") else table.chosen("group_by", 1)
        return Groups.of(table.take_text(chosen[0])) if chosen else None
    if identifiers := table.having(*table.vendor.identifiers):
        return _of_vendor(table, [*map(table.take_text, identifiers)])
    for name in headings.GROUP:
        # A heading that comes again over other cells is that of a part, such as a satellite.
        columns = [*map(table.column, table.having(name))]
        if not columns or any((each.cells != columns[0].cells).any() for each in columns[1:]):
            continue
        texts, codes = columns[0].categories
        # A column that numbers the rows names no series, and "track" may also be a bearing.
        repeats = any(text and n > 1 for text, n in zip(texts, np.bincount(codes), strict=True))
        if repeats and not (name == "track" and "." in "".join(texts)):
            return Groups.of(table.take_text(table.keys.index(name)))
    roles = [(headings.identifies(name), index) for index, name in enumerate(table.dialect.header)]
    for role, index in sorted((each for each in roles if each[0]), key=lambda e: e[0] != "subject"):
        are_labels = index not in table.used and _are_labels(column := table.column(index))
        if are_labels and (role == "subject" or _overlap(stamps, column.categories[1])):
            return _noted(table, index)
    return None


def _of_vendor(table: Table, columns: list[Column]) -> Groups:
    """A tag that is on no animal has only its own identifier, and each study has its own names."""
    levels = np.argmax([~column.missing for column in columns], axis=0)
    identity = np.choose(levels, [each.categories[1] for each in columns]) * len(columns) + levels
    study = next(map(table.take, table.having(*table.vendor.study)), None)
    firsts, codes = distinct(identity * len(levels) + (study.categories[1] if study else 0))
    studies = study[firsts].cells.tolist() if study else [""] * len(firsts)
    names = [unguard(columns[levels[row]].cells[row]) for row in firsts]
    in_study = Counter(zip(names, studies, strict=True))
    for place, level in enumerate(levels[firsts]):
        if level and in_study[names[place], studies[place]] > 1:
            names[place] = f"{columns[level].name} {names[place]}"
    overall = Counter(filter(None, names))
    names = [f"{n} ({at})" if overall[n] > 1 else n for n, at in zip(names, studies, strict=True)]
    for heading, (word, remark) in table.vendor.noted.items():
        for index in table.having(heading):
            count = len({*codes[table.column(index).containing(word)]})
            table.source.notes += [f"{counted(count, 'track')} {remark}"] * bool(count)
    return Groups(names, codes, columns[0])


def _noted(table: Table, index: int) -> Groups:
    note = f"took column {quoted(table.names[index])} to tell the series apart"
    table.source.notes.append(f"{note}; --group-by none joins them")
    return Groups.of(table.take_text(index))


def _are_labels(column: Column) -> bool:
    """Whether there are few distinct cells, none of them empty or a fraction."""
    if column.content.dtype.kind == "M" or (not column.is_text and column.has_fractions):
        return False
    texts, codes = column.categories
    is_fraction = any("." in text and text.replace(".", "").isdigit() for text in texts[:100])
    return 1 < len(texts) <= len(codes) / 2 and all(texts) and not is_fraction


def _overlap(stamps: Stamps, codes: Codes) -> bool:
    """Whether the time stands still or goes back in the file, but hardly within a group."""
    times, order = stamps.values, np.argsort(codes, kind="stable")
    stalls = (times[order][1:] <= times[order][:-1]) & (np.diff(codes[order]) == 0)
    return bool(10 * stalls.sum() < (times[1:] <= times[:-1]).sum())


def finer_groups(
    table: Table, stamps: Stamps, groups: Groups | None, points: Coordinates
) -> Groups | None:
    """Those of a column under any heading, if it parts rows that cannot be one series.

    Such rows keep repeating their times, or leap to and fro between two paths.
    """
    options = table.source.options
    # A column that was taken for one of a few plain values may be the label of the others.
    is_guess = points.kind == "vectors" and not options.value_columns
    values = points.columns if is_guess and 1 < len(points.columns) <= _MOST_VALUES else ()
    free = [i for i, name in enumerate(table.names) if i not in table.used or name in values]
    if options.group_by is not None or table.vendor.identifiers or not free:
        return None
    coarse = np.zeros(len(table.lines), dtype=np.intp) if groups is None else groups.codes
    rows = np.lexsort([stamps.numbers, coarse])
    rows = np.concatenate([each[:_STRETCH_ROWS] for each in np.array_split(rows, _STRETCHES)])
    rows = rows[~stamps.missing[rows] & np.nan_to_num(points[rows].parts[0]).any(axis=1)]
    times, points = stamps.values[rows], points[rows]
    for index in free:
        column = table.excerpt(index, rows)
        labels = distinct(column.content)[1]
        count = labels.max(initial=0) + 1
        if not 1 < count <= len(rows) / 2 or (index in table.used and not _are_labels(column)):
            continue
        own, finer = points.without(column.name), coarse[rows] * len(rows) + labels
        (repeats, step), (fewer, shorter) = (_steps(times, own, c) for c in (coarse[rows], finer))
        # A count within each tick of a coarse clock parts the times too, but shortens no step.
        is_count = not (column.is_text or headings.identifies(column.name))
        is_count = is_count and shorter > step * (1.5 if count < 4 else 0.7)
        # So does a column of many values, none of which lasts through the times.
        lasts = len(set(finer)) <= 2 * len(set(coarse[rows])) * len(rows) / (len(rows) - repeats)
        parts_times = 4 * repeats >= len(rows) and 10 * fewer < repeats and lasts and not is_count
        if (parts_times or step > 5 * shorter > 0) and not column.missing.any():
            found = _noted(table, index)
            firsts, codes = distinct(coarse * len(found.names) + found.codes)
            parts = [found] if groups is None else [groups, found]
            names = [" ".join(each.names[each.codes[row]] for each in parts) for row in firsts]
            return Groups(names, codes, found.column)
    return None


def _steps(times: Any, points: Coordinates, codes: Codes) -> tuple[int, float]:
    """How often a time repeats within a group, and how long the longer steps are there."""
    order = np.argsort(codes, kind="stable")
    within = np.diff(codes[order]) == 0
    before, after = order[:-1][within], order[1:][within]
    steps = np.nan_to_num(points.separation(before, after)) if within.any() else [0.0]
    return (times[before] == times[after]).sum(), float(np.quantile(steps, 0.75))
