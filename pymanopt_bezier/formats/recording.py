"""From the rows of a file to its series, less the rows that are no measurements."""

import unicodedata
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from ..errors import name_rows
from . import clocks
from .coordinates import Coordinates
from .errors import FormatError, counted
from .series import Carried, Series
from .source import Source
from .stand_ins import Mask, impossible_rows, stand_in_rows
from .text.stamps import Stamps

_UNLESS = "(if that is not so, give --missing none)"


class ErrorColumn(Protocol):
    """A column of weights or of standard deviations."""

    def of(self, rows: Any) -> tuple[Array, tuple[str, ...]]:
        """Those of a series' rows, and the warnings that go with these."""


@dataclass(frozen=True)
class Recording:
    """The rows of a file, before they are parted into series.

    Attributes:
        carried: The columns that go along with the curve.
        sigmas: The stated errors of the values and those of the rotations, as far as there are any.
        slips: Rows that the reader could not make out, for each cause.
        strict: Whether the format always has its rows in order of time.
        blank_is_hidden: Whether a row with no numbers is a frame in which the body was not seen.
    """

    source: Source
    stamps: Stamps
    points: Coordinates
    lines: NDArray[np.int64]
    carried: tuple[Carried, ...] = ()
    weights: ErrorColumn | None = None
    sigmas: tuple[ErrorColumn | None, ErrorColumn | None] = (None, None)
    slips: dict[str, Mask] = field(default_factory=dict)
    strict: bool = False
    blank_is_hidden: bool = False

    def series(self, rows: Any = slice(None), name: str = "", title: str = "") -> Series:
        """The series made of these rows."""
        weights, weight_warnings = self.weights.of(rows) if self.weights else (None, ())
        if weights is not None and self.source.options.error_column is not None:
            with np.errstate(over="ignore", divide="ignore"):
                weights = 1 / weights**2
        screen = _Screen(self.source, self.stamps[rows], self.points[rows], self.lines[rows])
        slips = {cause: marked[rows] for cause, marked in self.slips.items()}
        screen.drop_blanks(self.blank_is_hidden, list(slips.values()))
        screen.drop_impossible(slips, weights)
        screen.follow_clock(self.strict)
        kept: Any = slice(None) if screen.kept.all() else screen.kept
        points = screen.points[kept]
        if points.kind == "poses" and len(points.parts[0]) and np.isnan(points.parts[0]).all():
            # As a joint has them, in a table that it shares with the root of its skeleton.
            points = Coordinates("rotations", rotations=points.rotations)
            self.source.note_once("no positions", "a series with no positions is of rotations")
        by_part: list[Array | None] = [None, None]
        for part, column in enumerate(self.sigmas):
            if column is not None:
                values, warnings = column.of(rows)
                by_part[part], weight_warnings = values[kept], weight_warnings + warnings
        sigma = tuple(by_part) if points.kind == "poses" else by_part[points.kind == "rotations"]
        return Series(
            name=unicodedata.normalize("NFC", name or self.source.stem),
            title=title,
            kind=points.kind,
            values=points.values,
            columns=points.columns,
            rotations=points.rotations,
            weights=None if weights is None else weights[kept],
            sigma=sigma if any(self.sigmas) else None,
            path=self.source.path,
            lines=screen.lines[kept],
            warnings=tuple(screen.warnings),
            _stamps=screen.stamps[kept],
            _carried=tuple(column[rows][kept] for column in self.carried),
            _weight_warnings=weight_warnings,
            _refusal=screen.refusal,
        )


class _Screen:
    """The rows of one series, and which of them are kept."""

    def __init__(
        self, source: Source, stamps: Stamps, points: Coordinates, lines: NDArray[np.int64]
    ) -> None:
        self.source, self.stamps, self.points, self.lines = source, stamps, points, lines
        self.kept = np.ones(len(lines), dtype=bool)
        self.warnings: list[str] = []
        self.refusal: FormatError | None = None
        self._blank = np.all([np.isnan(part).all(axis=1) for part in points.parts], axis=0)

    def _named(self, rows: Any) -> str:
        return name_rows(self.lines[rows], self.source.noun)

    def _drop(self, rows: Mask, cause: str) -> None:
        rows = rows & self.kept
        if rows.any():
            self.warnings.append(
                f"left out {counted(rows.sum(), 'row')} ({self._named(rows)}): {cause}"
            )
            self.kept &= ~rows

    def drop_blanks(self, are_hidden: bool, slips: list[Mask]) -> None:
        """Rows that say themselves that they have no value do not count against the series."""
        slipped = np.any([np.zeros_like(self.kept), *slips], axis=0)
        timeless = self.stamps.missing & ~slipped
        self._drop(timeless, "the series has no times" if timeless.all() else "there is no time")
        if are_hidden:
            self._drop(self._blank, "the body was not tracked")
        if self.source.options.missing_zero:
            zeros = [~part.any(axis=1) for part in self.points.parts]
            self._drop(np.any(zeros, axis=0), "the point is all zeros, which --missing names")

    def drop_impossible(self, slips: dict[str, Mask], weights: Array | None) -> None:
        """Each costs its own row. If there are too many, the fault is in how the file is read."""
        timed = ~self.stamps.missing
        causes = [*((rows, cause) for cause, rows in slips.items()), *impossible_rows(self.points)]
        if self.source.options.doubts_rows:
            unset = timed.copy()
            unset[timed] = clocks.unset_rows(self.stamps[timed])
            doubted = [*stand_in_rows(self.points), (unset, "the clock had not been set")]
            causes += [(rows, f"{cause} {_UNLESS}") for rows, cause in doubted]
        counting = self.kept if weights is None else self.kept & (weights != 0)
        causes = [(rows & counting, cause) for rows, cause in causes if (rows & counting).any()]
        if not causes:
            return
        wrong = np.any([rows for rows, _ in causes], axis=0)
        total = (counting & (wrong | ~self._blank)).sum()
        if 3 * wrong.sum() <= total:
            for rows, cause in causes:
                self._drop(rows, cause)
            return
        rows, cause = max(causes, key=lambda each: each[0].sum())
        self.refusal = self.source.error(
            self.lines[rows][0],
            f"{cause}; {wrong.sum():,} of {counted(total, 'row')} are impossible, which is over a "
            "third; check the columns, or give --missing VALUE if a number stands for no value",
        )
        self.kept &= timed

    def follow_clock(self, strict: bool) -> None:
        rows = np.flatnonzero(self.kept)
        chosen: Any = slice(None) if len(rows) == len(self.kept) else rows
        stamps = self.stamps[chosen]
        if len(rows) < 3 or (stamps.values[1:] >= stamps.values[:-1]).all():
            return
        stamps, wraps, period = clocks.unwrapped(stamps)
        if len(wraps):
            values = self.stamps.values.astype(stamps.values.dtype)
            values[chosen] = stamps.values
            self.stamps = replace(stamps, values=values)
            self.source.note_once(
                "wrap",
                f"the clock wraps round at {self._named(rows[wraps])}, so {period:,} was added "
                "from there on",
            )
        disorder = clocks.find_disorder(stamps, self.points[chosen], strict)
        wrong, late = np.zeros_like(self.kept), disorder.late
        if self.source.options.doubts_rows:
            wrong[rows[disorder.wrong]] = True
            self._drop(wrong, f"the time is out of order, and does not suit the point {_UNLESS}")
        else:
            late = sorted(late + disorder.wrong)
        if late:
            where = self._named(rows[late])
            self.source.note_once("late", f"the time goes back at {where}; the rows were sorted")
        if disorder.resets:
            self.warnings.append(
                f"the clock runs backwards at {self._named(rows[disorder.resets])}, and the rows "
                "were sorted by time; if another recording begins there, split the file or give "
                "--group-by"
            )
