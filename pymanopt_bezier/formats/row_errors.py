"""The weights and the stated errors of a file's rows."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from .errors import counted, quoted
from .source import Source


@dataclass(frozen=True)
class RowSizes:
    """A number for each row, which is NaN where the column `name` states none.

    Attributes:
        default: For a series in which no row states one. None, for a column that nobody asked for,
            leaves the series without.
        power: That of the numbers which is wanted: errors give weights by -2.
    """

    name: str
    values: Array
    default: float | None = 0.0
    power: int = 1

    def of(self, rows: Any, source: Source, lines: Any, warnings: list[str]) -> Array | None:
        """Those of a series on these lines, with their median for the unknown ones."""
        values = self.values[rows]
        if (unknown := np.isnan(values)).all() and self.default is None:
            return None
        if unknown.any():
            usable = values[np.isfinite(values)]
            median = float(np.median(usable)) if len(usable) else self.default or 0.0
            values = np.where(unknown, median, values)
            remark = (
                f"column {quoted(self.name)} states no error in {counted(unknown.sum(), 'row')}, "
                f"first on {source.noun} {lines[unknown][0]}; "
                + (f"the median, {median:g}, stands in" if len(usable) else "they count equally")
            )
            source.note_once("errors", remark) if self.default is None else warnings.append(remark)
        with np.errstate(over="ignore", divide="ignore"):
            return values if self.power > 0 else 1 / values**-self.power


class RowErrors(NamedTuple):
    """The errors of the values and of the rotations apart. `covariance` is NaN where unknown."""

    weights: RowSizes | None = None
    values: RowSizes | None = None
    rotations: RowSizes | None = None
    covariance: Array | None = None

    def covariance_of(self, rows: Any, sigma: Array | None) -> Array | None:
        """That of a series, which is a circle in the rows that state only a `sigma`."""
        if self.covariance is None or sigma is None or np.isnan(own := self.covariance[rows]).all():
            return None
        return np.where(np.isnan(own), sigma[:, None, None] ** 2 * np.eye(2), own)
