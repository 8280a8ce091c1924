"""What a table says of the error of each row: weights, standard deviations and Argos classes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Array
from ...fitting.kinds.tracks import EARTH_RADIUS
from ..coordinates import Coordinates
from ..errors import FormatError, counted, quoted
from ..text.column import MISSING, Column, key
from ..text.numbers import parse_numbers
from . import headings
from .table import Table

#: The headings of Movebank and aniMotum, among others.
_CLASS_KEYS = ("argoslc", "lc", "locationclass", "argosclass", "loclass", "locclass")
_TYPE_KEYS = ("sensortype",)
#: Rough errors of the Argos location classes, in metres. Argos states bounds for classes 3 to 1
#: alone, and the fitted scatter makes up for what these leave out. G marks a GPS fix.
_CLASSES = {"g": 30.0, "3": 250.0, "2": 500.0, "1": 1000.0, "0": 4000.0, "a": 3000.0, "b": 8000.0}
#: The numbers that some archives write for the lettered classes.
_CLASSES |= {"-1": _CLASSES["a"], "-2": _CLASSES["b"]}
_RADIANS = {"rad": 1.0, "deg": math.pi / 180}
#: In two dimensions, 95% of a normal scatter lies within this many standard deviations.
_RADIUS_95 = math.sqrt(-2 * math.log(0.05))
_CIRCLES_95 = ("a95", "alpha95", "α95")


class FixColumns(NamedTuple):
    """The columns of each fix's Argos class and of its type, such as "GPS", if there are any."""

    argos_class: int | None = None
    fix_type: int | None = None

    @classmethod
    def named(cls, table: Table, classes: Sequence[str], types: Sequence[str]) -> "FixColumns":
        """The first column that has one of these keys, for each of the two."""
        present = ([name for name in keys if name in table.keys] for keys in (classes, types))
        return cls(*(table.keys.index(names[0]) if names else None for names in present))

    def completed(self, table: Table) -> "FixColumns":
        """With the usual headings for what is not known, and the classes that the user named."""
        usual = self.named(table, _CLASS_KEYS, _TYPE_KEYS)
        found = FixColumns(*(b if a is None else a for a, b in zip(self, usual, strict=True)))
        stated = table.chosen("sigma_column", 1, 2)
        if stated and _are_classes(table.column(stated[0])):
            return found._replace(argos_class=stated[0])
        return found


def _are_classes(column: Column) -> bool:
    """Whether a column holds Argos classes, some of them letters, under any heading."""
    texts = {text.lower() for text in column.categories[0] if text not in MISSING}
    return texts <= {"z", *_CLASSES} and not texts.isdisjoint("abz")


@dataclass(frozen=True)
class RowSizes:
    """A standard deviation or a weight for each row, which is NaN where `column` states none."""

    column: Column
    values: Array
    #: For a series in which no row states one.
    default: float = 0.0

    def of(self, rows: Any) -> tuple[Array, tuple[str, ...]]:
        """Those of one series, with their median for the unknown ones, and a warning of that."""
        column, values = self.column, self.values[rows]
        if not (unknown := np.isnan(values)).any():
            return values, ()
        usable = values[np.isfinite(values)]
        median = float(np.median(usable)) if len(usable) else self.default
        warning = (
            f"column {quoted(column.name)} states no error in {counted(unknown.sum(), 'row')}, "
            f"first on {column.source.noun} {column.lines[rows][unknown][0]}; "
            + (f"the median, {median:g}, stands in" if len(usable) else "they count equally")
        )
        return np.where(unknown, median, values), (warning,)


def _sizes(column: Column, are_errors: bool) -> Array:
    """Numbers that cannot be negative. Receivers write 0 for an error that they do not know."""
    values = parse_numbers(column)
    for row in np.flatnonzero(values < 0):
        raise column.error(row, "is negative; correct it, or leave it empty")
    return np.where(values == 0, np.nan, values) if are_errors else values


def read_weights(table: Table) -> RowSizes | None:
    """The column of `weight_column`, or that of `error_column`."""
    options = table.source.options
    for index in table.chosen("weight_column", 1) + table.chosen("error_column", 1):
        column = table.take(index)
        return RowSizes(column, _sizes(column, options.error_column is not None), 1.0)
    return None


class _Stated(NamedTuple):
    """Standard deviations as a column gives them, in "deg", "rad", any other unit or ""."""

    column: Column
    values: Array
    unit: str


def read_sigmas(
    table: Table, fixes: FixColumns, points: Coordinates
) -> tuple[RowSizes | None, RowSizes | None]:
    """The errors that `sigma_column` states for the values of the points, and for the rotations."""
    stated = [_stated(table, index, fixes) for index in table.chosen("sigma_column", 1, 2)]
    if not stated:
        return None, None
    first, is_angle = stated[0], stated[0].unit in _RADIANS
    if len(stated) == 2:
        if points.kind != "poses" or is_angle:
            raise table.error("only poses take two columns of errors, as POSITION,ROTATION")
        return _of_values(table, first, points), _of_rotations(table, stated[1])
    if points.kind == "track":
        return _of_track(table, first, fixes), None
    if points.kind == "poses":
        part = "rotations" if is_angle else "positions"
        table.source.notes.append(
            f"took the errors for those of the {part}; POSITION,ROTATION gives both"
        )
    if points.kind == "rotations" or (points.kind == "poses" and is_angle):
        return None, _of_rotations(table, first)
    return _of_values(table, first, points), None


def _stated(table: Table, index: int, fixes: FixColumns) -> _Stated:
    column, notes = table.take(index), table.source.notes
    if index == fixes.argos_class:
        notes.append("took the Argos classes 3, 2, 1, 0, A and B for errors of 0.25 to 8 km")
        return _Stated(column, _by_class(table, index), "m")
    values, unit = _sizes(column, are_errors=True), headings.angle_unit(column.unit) or column.unit
    if key(column.name) in _CIRCLES_95:
        values, unit = values / _RADIUS_95, unit or "deg"
        notes.append(f"took {quoted(column.name)} for the radius of a 95% circle, in {unit}")
    return _Stated(column, values, unit)


def _wrong_unit(table: Table, stated: _Stated, points: str) -> FormatError:
    return table.error(
        f"column {quoted(stated.column.name)} is in {stated.unit}, which is no unit for the errors "
        f"of {points}; name another with --sigma-column"
    )


def _of_rotations(table: Table, stated: _Stated) -> RowSizes:
    """In radians."""
    unit = stated.unit or table.source.options.angle_unit or "rad"
    if unit not in _RADIANS:
        raise _wrong_unit(table, stated, "rotations")
    return RowSizes(stated.column, stated.values * _RADIANS[unit])


def _of_values(table: Table, stated: _Stated, points: Coordinates) -> RowSizes:
    """In the unit of the positions or vectors. Lengths that state none are in metres."""
    column, values, unit = stated
    own = headings.angle_unit(points.unit) or points.unit
    for sizes, target in ((headings.METRES, own or "m"), (_RADIANS, own)):
        if unit in sizes and target in sizes:
            return RowSizes(column, values * sizes[unit] / sizes[target])
    if unit not in ("", own) and (own or points.kind == "poses"):
        raise _wrong_unit(table, stated, f"{points.kind} in {own}" if own else points.kind)
    return RowSizes(column, values)


def _of_track(table: Table, stated: _Stated, fixes: FixColumns) -> RowSizes:
    """In metres. A row that states none goes by its Argos class, or by being a GPS fix."""
    column, values, unit = stated
    metres = _RADIANS[unit] * EARTH_RADIUS if unit in _RADIANS else headings.METRES.get(unit or "m")
    if metres is None:
        raise _wrong_unit(table, stated, "a track")
    values = np.where(np.isnan(values), _by_class(table, fixes.argos_class), values * metres)
    if fixes.fix_type is not None:
        types, codes = table.take(fixes.fix_type).categories
        is_gps = np.array(["gps" in each.lower() for each in types])[codes] & np.isnan(values)
        if is_gps.any():
            values = np.where(is_gps, _CLASSES["g"], values)
            table.source.notes.append(
                f"took {counted(is_gps.sum(), 'GPS row')} to be good to {_CLASSES['g']:g} m"
            )
    return RowSizes(column, values)


def _by_class(table: Table, index: int | None) -> Array:
    if index is None:
        return np.full(len(table.lines), np.nan)
    classes, codes = table.take(index).categories
    # pandas makes floats of a column of whole numbers in which one is missing.
    names = (each.lower().removesuffix(".0") for each in classes)
    return np.array([_CLASSES.get(name, np.nan) for name in names])[codes]
