"""What a writer takes."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..fitting.kinds.columns import time_heading
from .text.stamps import Stamps

_BLOCK_ROWS = 20_000


@dataclass(frozen=True)
class Samples:
    """One curve at increasing times.

    Attributes:
        name: The name of the series.
        kind: As for `Series`.
        stamps: The times, shape (n,).
        columns: The names of the coordinates.
        values: The coordinates, shape (n, len(columns)).
        derived: Further columns by name, each of shape (n,), such as rates.
        cuts: The rows that follow a gap, across which no line is to be drawn.
        carried: Columns of the input by name, each of shape (n,): floats with NaN where the
            value is unknown, or strings.
        elevation: The name in `carried` of the elevation, and its unit in metres.
        skeleton: As for `Origin`.
        unit: That of the positions, or "".
    """

    name: str
    kind: str
    stamps: Stamps
    columns: tuple[str, ...]
    values: NDArray[np.float64]
    derived: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    cuts: tuple[int, ...] = ()
    carried: dict[str, NDArray[Any]] = field(default_factory=dict)
    elevation: tuple[str, float] | None = None
    skeleton: str = ""
    unit: str = ""

    def runs(self) -> list[slice]:
        """The stretches between gaps."""
        edges = sorted({0, *self.cuts, len(self.values)})
        return [slice(start, stop) for start, stop in pairwise(edges)]

    def blocks(self, run: slice = slice(None)) -> Iterator[slice]:
        """A stretch in pieces small enough to turn into text at once."""
        start, stop, _ = run.indices(len(self.values))
        for first in range(start, stop, _BLOCK_ROWS):
            yield slice(first, min(first + _BLOCK_ROWS, stop))


@dataclass(frozen=True)
class Content:
    """What is going to be written, which is known before any fit; see `Writer.objection`.

    Attributes:
        kinds: Those of the series.
        series: How many there are.
        stamps: The times of one of them.
        further: The flag that asks for further columns, or "".
        source: The format that the rows came from, if that is known.
        skeleton: As for `Samples`.
    """

    kinds: set[str]
    series: int
    stamps: Stamps
    further: str = ""
    source: str = ""
    skeleton: str = ""

    def objection_to_kind(self, kind: str, format: str) -> str | None:
        """Why a format of one kind of series cannot hold this."""
        if others := " or ".join(sorted(self.kinds - {kind})):
            held = "tracks" if kind == "track" else kind
            choice = "choose with --id, or " * (kind in self.kinds)
            return f"a {format} file holds {held}, not {others} data; {choice}write .csv"
        return None

    def objection_to_columns(self, format: str) -> str | None:
        """Why a format that has no room for further columns cannot hold this."""
        if self.further:
            return f"a {format} file has no columns for {self.further}; write .csv"
        return None

    def objection_to_poses(self, format: str) -> str | None:
        """Why a format of just one series of poses cannot hold this."""
        if self.kinds == {"poses"} and self.series > 1:
            advice = "choose with --id, or write .csv"
            return f"a {format} file holds one series, not {self.series}; {advice}"
        return self.objection_to_kind("poses", format) or self.objection_to_columns(format)


def as_columns(curves: list[Samples]) -> tuple[list[str], list[list[Any]]]:
    """The headings of one table for all curves, and each one's columns, or None for some."""
    tables = [
        {
            (time_heading(each.stamps.written_unit), 0): each.stamps.values,
            **{(name, 1): own for name, own in zip(each.columns, each.values.T, strict=True)},
            **{(name, 2): own for name, own in (each.derived | each.carried).items()},
            ("id", 3): np.broadcast_to(np.array(each.name, dtype=object), len(each.values)),
        }
        for each in curves
    ]
    # A skeleton has poses and rotations, and the latter leave the columns of position empty.
    keys = [*dict.fromkeys(key for table in sorted(tables, key=len, reverse=True) for key in table)]
    keys.remove(name := ("id", 3))
    # Tracks always begin with their name; other kinds end with it, and only if there are several.
    keys = [name, *keys] if curves[0].kind == "track" else keys + [name] * (len(curves) > 1)
    return [name for name, _ in keys], [[*map(table.get, keys)] for table in tables]


def as_text(values: NDArray[Any]) -> list[str]:
    """Numbers as the shortest text that reads back the same, which is empty for an unknown one."""
    if values.dtype.kind != "f":
        return values.tolist()
    cells = list(map(repr, values.tolist()))
    return np.where(np.isnan(values), "", cells).tolist() if np.isnan(values).any() else cells
