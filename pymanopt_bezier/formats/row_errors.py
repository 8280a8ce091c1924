"""The weights and the stated errors of a file's rows."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array


@dataclass(frozen=True)
class RowSizes:
    """A number for each row, which is NaN where the column `name` states none.

    Attributes:
        default: For a series in which no row states one; None leaves it without.
        power: That of the numbers which is wanted: errors give weights by -2.
    """

    name: str
    values: Array
    default: float | None = 0.0
    power: int = 1

    def of(self, rows: Any) -> tuple[Array | None, Array, str]:
        """Those of a series, with their median for the unknown; which those are; and a phrase."""
        values = self.values[rows]
        unknown, usable = np.isnan(values), values[np.isfinite(values)]
        median = float(np.median(usable)) if len(usable) and unknown.any() else self.default
        if unknown.all() and median is None:
            return None, unknown[:0], ""
        values = np.where(unknown, median or 0.0, values)
        phrase = f"the median, {median or 0:g}, stands in" if len(usable) else "they count equally"
        with np.errstate(over="ignore", divide="ignore"):
            return values if self.power > 0 else 1 / values**-self.power, unknown, phrase


class RowErrors(NamedTuple):
    """`sigmas` are those of the values and of the rotations. `covariance` is NaN where unknown."""

    weights: RowSizes | None = None
    sigmas: tuple[RowSizes | None, RowSizes | None] = (None, None)
    covariance: Array | None = None
