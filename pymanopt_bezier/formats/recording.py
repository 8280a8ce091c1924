"""From the rows of a file to its series, less the rows that are no measurements."""

import unicodedata
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from ..errors import name_rows
from . import clocks
from .coordinates import Coordinates
from .errors import FormatError, counted
from .row_errors import RowErrors
from .series import Carried, Series
from .source import Source
from .stand_ins import Mask, impossible_rows, stand_in_rows
from .text.stamps import Stamps

_UNLESS = "(if that is not so, give --missing none)"


@dataclass(frozen=True)
class Recording:
    """The rows of a file, before they are parted into series.

    Attributes:
        carried: The columns that go along with the curve.
        segments: For each row a number that changes wherever the recording was paused.
        slips: Rows that the reader could not make out, for each cause.
        strict: Whether the format always has its rows in order of time.
        blank_is_hidden: Whether a row with no numbers is a frame in which the body was not seen.
    """

    source: Source
    stamps: Stamps
    points: Coordinates
    lines: NDArray[np.int64]
    carried: tuple[Carried, ...] = ()
    errors: RowErrors = field(default_factory=RowErrors)
    segments: NDArray[Any] | None = None
    blank_is_hidden: bool = False
    slips: dict[str, Mask] = field(default_factory=dict)
    strict: bool = False

    def series(self, rows: Any = slice(None), name: str = "", title: str = "") -> list[Series]:
        """The series made of these rows: one, and another wherever their clock starts again."""
        screen, remarks, source = _Screen(self, rows), list[str](), self.source
        sizes = [e.of(rows, source, screen.lines, remarks) if e else None for e in self.errors[:3]]
        segments = None if self.segments is None else self.segments[rows]
        by_row = [*sizes, self.errors.covariance_of(rows, sizes[1]), segments]
        screen.drop_blanks()
        screen.drop_impossible(sizes[0])
        found: list[Series] = []
        for kept in screen.follow_clock():
            points = screen.points[kept]
            if points.kind == "poses" and len(points.parts[0]) and np.isnan(points.parts[0]).all():
                # As a joint has them, in a table that it shares with the root of its skeleton.
                points = Coordinates("rotations", rotations=points.rotations)
                source.note_once("no positions", "a series with no positions is of rotations")
            weights, *sigmas, covariance, segments = (a if a is None else a[kept] for a in by_row)
            is_pair = points.kind == "poses" and any(self.errors[1:3])
            series = Series(
                name=unicodedata.normalize("NFC", name or source.stem),
                title=title,
                **vars(points),
                weights=weights,
                sigma=tuple(sigmas) if is_pair else sigmas[points.kind == "rotations"],
                covariance=covariance,
                path=source.path,
                lines=screen.lines[kept],
                warnings=() if found else tuple(screen.warnings),
                _stamps=screen.stamps[kept],
                _segments=segments,
                _carried=tuple(column[rows][kept] for column in self.carried),
                _weight_warnings=() if found else tuple(remarks),
                _refusal=screen.refusal,
            )
            found.append(series)
        return found


class _Screen:
    """The rows of one series, and which of them are kept."""

    def __init__(self, recording: Recording, rows: Any) -> None:
        self.recording, self.source = recording, recording.source
        self.stamps, self.points = recording.stamps[rows], recording.points[rows]
        self.lines, self.kept = recording.lines[rows], np.ones(len(self.stamps.values), dtype=bool)
        self.warnings: list[str] = []
        self.refusal: FormatError | None = None
        self._slips = [(marked[rows], cause) for cause, marked in recording.slips.items()]
        self._blank = np.all([np.isnan(part).all(axis=1) for part in self.points.parts], axis=0)

    def _named(self, rows: Any) -> str:
        return name_rows(self.lines[rows], self.source.noun)

    def _drop(self, rows: Mask, cause: str) -> None:
        if (rows := rows & self.kept).any():
            self.warnings.append(
                f"left out {counted(rows.sum(), 'row')} ({self._named(rows)}): {cause}"
            )
            self.kept &= ~rows

    def drop_blanks(self) -> None:
        """Rows that say themselves that they have no value do not count against the series."""
        timeless = self.stamps.missing & ~np.any([rows for rows, _ in self._slips], axis=0)
        self._drop(timeless, "the series has no times" if timeless.all() else "there is no time")
        if self.recording.blank_is_hidden:
            self._drop(self._blank, "the body was not tracked")
        if self.source.options.missing_zero:
            zeros = [~part.any(axis=1) for part in self.points.parts]
            self._drop(np.any(zeros, axis=0), "the point is all zeros, which --missing names")

    def drop_impossible(self, weights: Array | None) -> None:
        """Each costs its own row. If there are too many, the fault is in how the file is read."""
        timed = ~self.stamps.missing
        causes = [*self._slips, *impossible_rows(self.points)]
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

    def follow_clock(self) -> list[Any]:
        """The rows that are kept of each recording."""
        source, strict, rows = self.source, self.recording.strict, np.flatnonzero(self.kept)
        chosen: Any = slice(None) if len(rows) == len(self.kept) else rows
        stamps = self.stamps[chosen]
        if len(rows) < 3 or (stamps.values[1:] >= stamps.values[:-1]).all():
            return [chosen]
        stamps, wraps, period = clocks.unwrapped(stamps)
        if len(wraps):
            values = self.stamps.values.astype(stamps.values.dtype)
            values[chosen] = stamps.values
            self.stamps, where = replace(stamps, values=values), self._named(rows[wraps])
            source.note_once(
                "wrap", f"the clock wraps round at {where}, so {period:,} was added from there on"
            )
        is_one = strict or source.options.group_by in ("", "none")
        starts = [] if is_one else clocks.restarts(stamps, self.points[chosen])
        if starts:
            cause = "so another series begins there; --group-by none joins them"
            source.note_once(
                "restart", f"the clock starts again at {self._named(rows[starts])}, {cause}"
            )
        wrong, late, recordings = np.zeros_like(self.kept), list[int](), np.split(rows, starts)
        for own in recordings:
            slipped, unsorted = clocks.find_disorder(self.stamps[own], self.points[own], strict)
            wrong[own[slipped]] = source.options.doubts_rows
            late += sorted(own[unsorted + slipped * (not source.options.doubts_rows)])
        self._drop(wrong, f"the time is out of order, and does not suit the point {_UNLESS}")
        if late:
            source.note_once(
                "late", f"the time goes back at {self._named(late)}; the rows were sorted"
            )
        return [own[self.kept[own]] for own in recordings]
