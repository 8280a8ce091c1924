"""How a kind of curve speaks to its user: its units, its vectors and its columns."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._arrays import Array, Points
from .._clock import Clock
from ..estimation.rounding import cells
from ..estimation.screening import Possible
from ..geometry import Geometry
from ..geometry.axes import is_euclidean, is_rotations

#: Optical trackers err by a few hundredths of a degree, and few sensors of attitude by over five.
_ATTITUDE_ERRORS = np.radians([0.05, 5.0])
_HOUR = 3600.0


def flattened(points: Points) -> Array:
    """One row for each time: matrices row by row, and the factors of a product side by side."""
    if isinstance(points, tuple | list):
        return np.column_stack([flattened(factor) for factor in points])
    flat = points.reshape(len(points), -1)
    return np.ascontiguousarray(flat).view(float) if np.iscomplexobj(flat) else flat


def _as_given(point: Array, velocity: Any, name: str) -> Points:
    return velocity


@dataclass(frozen=True)
class Conventions:
    """The defaults are those of a curve on any manifold, in Pymanopt's own terms.

    Attributes:
        unit: The name of the unit of distance.
        scale: The user's distances for each of the geometry's own units.
        to_tangent: From an encoded point `(size, 1)`, a velocity in the user's terms and the name
            of that option to Pymanopt's tangent vector.
        columns: The names of a point's coordinates in a table, if the kind fixes them.
        to_columns: From what the curve returns for n times to those coordinates, `(n, columns)`.
        without_jumps: The same coordinates in a form that runs on from each row to the next.
        rates: For each method of the curve that gives a rate, the names of its columns, or one
            pattern in which {} stands for the name of each coordinate.
        deviations: The names of the columns of the standard deviations, by derivative.
        open_options: Those that this kind chooses by default, with the values that choose nothing.
        error: The usual error of a sensor that the rows do not show as noise, in the user's unit.
        fastest: A jump at up to this speed, in that unit a second, may be motion.
        is_blank: Which encoded points are what such a sensor writes when it has no reading.
        written: From encoded points to the columns in which they were written, and the distance
            for a unit of each.
    """

    unit: str = ""
    scale: float = 1.0
    to_tangent: Callable[[Array, Any, str], Points] = _as_given
    columns: tuple[str, ...] = ()
    to_columns: Callable[[Any], Array] = flattened
    without_jumps: Callable[[Array], Array] = np.asarray
    rates: Mapping[str, tuple[str, ...] | str] = field(
        default_factory=lambda: {"velocity": "{}_velocity", "acceleration": "{}_acceleration"}
    )
    deviations: tuple[str, ...] = "curve_std", "velocity_std", "acceleration_std"
    open_options: Mapping[str, Any] = field(default_factory=dict)
    error: float = math.nan
    fastest: float = 0.0
    is_blank: Callable[[Array], Array] | None = None
    written: Callable[[Array], tuple[Array, Array]] | None = None

    def length(self, geometry: Geometry) -> float:
        """The user's distance for a distance of 1 in the geometry's metric."""
        return self.scale / geometry.unit

    def unit_on(self, geometry: Geometry) -> str:
        """A geometry that has a unit of its own counts radians in it."""
        return self.unit or ("rad" if geometry.unit != 1 else "")

    def errors(self, geometry: Geometry) -> tuple[float, float]:
        """In the geometry's metric, the variances `FlatSeries.typical` and `largest`."""
        if is_rotations(geometry):
            typical, largest = (_ATTITUDE_ERRORS * geometry.unit) ** 2
            return typical, largest
        return (self.error / self.length(geometry)) ** 2, math.inf

    def rounding(self, geometry: Geometry, points: Array) -> Array | float:
        """The variance that writing the points to a grid has added along each axis."""
        if self.written is None and not is_euclidean(geometry):
            return 0.0
        columns, units = (points, 1.0) if self.written is None else self.written(points)
        return (cells(columns) * units) ** 2 / 12

    def possible(self, clock: Clock) -> Possible:
        """Times of no known unit may well be hours, which allows more than seconds would."""
        is_known = bool(clock.dated or clock.time_unit)
        speed = self.fastest / self.scale * (1.0 if is_known else _HOUR)
        return Possible(speed, is_known or speed == 0, self.is_blank)
