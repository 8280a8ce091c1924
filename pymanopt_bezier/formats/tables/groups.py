"""Which series each row of a table belongs to."""

import unicodedata
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import counted, listed, quoted
from ..text.column import Column
from ..text.stamps import Stamps
from . import headings
from .table import Table, unguard


@dataclass(frozen=True)
class Groups:
    """The names of the series, each row's number among them, and the column that they came from."""

    names: list[str]
    codes: NDArray[np.intp]
    column: Column

    @classmethod
    def of(cls, column: Column) -> "Groups":
        texts, codes = column.categories
        return cls([unguard(text) for text in texts], codes, column)

    def members(self, stamps: Stamps) -> dict[str, NDArray[np.intp]]:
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
        for names in by_case.values():
            if len(names) > 1:
                source.notes.append(f"{listed(names)} differ only in case, and are kept apart")
        return members


def find_groups(table: Table, stamps: Stamps) -> Groups | None:
    stated = table.source.options.group_by
    if stated is not None:
        if stated in ("", "none") and stated not in table.names:
            return None
        return Groups.of(table.take_text(table.chosen("group_by", 1)[0]))
    for name in headings.GROUP:
        index = table.usual([name], "group_by")
        if index is None or not _repeats(column := table.column(index)):
            continue
        # "track" may also be a bearing.
        if not (name == "track" and "." in "".join(column.categories[0])):
            return Groups.of(table.take_text(index))
    return _other_groups(table, stamps)


def _repeats(column: Column) -> bool:
    """A column that numbers or labels the rows names no series."""
    texts, codes = column.categories
    return any(text and count > 1 for text, count in zip(texts, np.bincount(codes), strict=True))


def _other_groups(table: Table, stamps: Stamps) -> Groups | None:
    """A heading such as "ship_id", or any other "…_id" whose groups cover the same times."""
    subjects, others = [], []
    for index, name in enumerate(table.dialect.header):
        words = [word for word in headings.words(name) if not word.isdigit()]
        if index in table.used or not words:
            continue
        is_identifier = words[-1] in headings.IDENTIFIER
        stem = table.keys[index].removesuffix("id")
        if table.keys[index] in headings.VAGUE_SUBJECTS:
            others.append(index)
        elif stem in headings.SUBJECTS or (is_identifier and headings.SUBJECTS.intersection(words)):
            subjects.append(index)
        elif is_identifier:
            others.append(index)
    for index in subjects + others:
        column = table.column(index)
        texts, codes = column.categories
        is_name = not any("." in text and text.replace(".", "").isdigit() for text in texts[:100])
        if not (1 < len(texts) <= len(codes) / 2 and all(texts) and is_name):
            continue
        if index in subjects or _overlap(stamps, codes):
            table.source.notes.append(
                f"took column {quoted(column.name)} to tell the series apart; --group-by none "
                "joins them"
            )
            return Groups.of(table.take_text(index))
    return None


def _overlap(stamps: Stamps, codes: NDArray[np.intp]) -> bool:
    """Whether the time stands still or goes back in the file, but hardly within a group."""
    times = stamps.values
    if (times[1:] > times[:-1]).all() or (times[1:] < times[:-1]).all():
        return False
    order = np.argsort(codes, kind="stable")
    within = np.diff(codes[order]) == 0
    stalls = (times[order][1:] <= times[order][:-1]) & within
    return bool(10 * stalls.sum() < (times[1:] <= times[:-1]).sum())
