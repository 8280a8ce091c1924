"""What a table says of the error of each row: weights, deviations, ellipses and classes."""

import math
from dataclasses import replace

import numpy as np

from ..._arrays import Array
from ...fitting.kinds.tracks import EARTH_RADIUS
from ..coordinates import Coordinates
from ..errors import counted, listed, quoted
from ..row_errors import RowErrors, RowSizes
from ..text.column import MISSING, Column
from ..text.numbers import parse_numbers
from . import headings, vendors
from .point_columns import is_numeric
from .table import Table

_RADIANS = {"rad": 1.0, "deg": math.pi / 180}
_GROUND_METRES = headings.METRES | {unit: size * EARTH_RADIUS for unit, size in _RADIANS.items()}
#: In two dimensions, 95% of a normal scatter lies within this many standard deviations.
_RADIUS_95 = math.sqrt(-2 * math.log(0.05))
_CIRCLES_95 = ("a95", "alpha95", "α95")


def _named(table: Table) -> list[int]:
    return [] if table.is_declined("sigma_column") else table.chosen("sigma_column", 1, 2)


def class_column(table: Table) -> int | None:
    """That of the Argos classes. Under an unusual heading, their letters give them away."""
    usual = table.having(*vendors.CLASS, *table.vendor.classes)
    known = {*vendors.CLASS_ERRORS, *vendors.INVALID_CLASSES}
    for index in (*_named(table)[:1], *usual, *table.having("quality", "class")):
        cells = {_class(cell) for cell in table.column(index).categories[0] if cell not in MISSING}
        if cells & known if index in usual else cells <= known and cells & {*"abz"}:
            return index
    return None


def _class(cell: str) -> str:
    # pandas makes floats of a column of whole numbers in which one is missing.
    return cell.lower().removesuffix(".0")


def leave_out_invalid(table: Table) -> None:
    """The rows that the file itself marks so."""
    if (index := class_column(table)) is not None:
        invalid = table.column(index).among(*vendors.INVALID_CLASSES)
        table.leave_out(invalid, "Argos class Z, which marks a fix as invalid")
    for name, cells in (vendors.NO_FIX | dict(table.vendor.invalid)).items():
        for index in table.having(name):
            if name == "status" and not table.column(index).among("a", "active", *cells).all():
                continue
            marked = table.take(index).among(*cells)
            lifting, lifted = table.vendor.overruled.get(name, ("", ()))
            for other in table.having(lifting) if lifting else ():
                marked &= ~table.take(other).among(*lifted)
            table.leave_out(marked, f"{table.names[index]}={cells[0]}")
    for index in table.having(*vendors.ACCURACY):
        column = table.column(index)
        # Some devices write -1 in every row, for an accuracy that they do not know.
        if is_numeric(column) and not (invalid := parse_numbers(column) < 0).all():
            table.leave_out(invalid, f"a negative {column.name}, an invalid fix")


def named_columns(table: Table) -> list[int]:
    return _named(table) + table.chosen("weight_column", 1) + table.chosen("error_column", 1)


def read_errors(table: Table, points: Coordinates) -> RowErrors:
    """Those that the user named; or else, of a track, those whose meaning is clear."""
    for option, power in (("weight_column", 1), ("error_column", -2)):
        for index in table.chosen(option, 1):
            sizes = _sizes(table.take(index), zero_is_unknown=power < 0)
            return RowErrors(RowSizes(table.names[index], sizes, 1.0, power))
    if not (named := _named(table)):
        is_wanted = points.kind == "track" and not table.is_declined("sigma_column")
        return _of_fixes(table) if is_wanted else RowErrors()
    (first, unit), *second = (_stated(table, index) for index in named)
    is_angle = points.kind == "rotations" or (points.kind == "poses" and unit in _RADIANS)
    if second and (points.kind != "poses" or is_angle):
        raise table.error("only poses take two columns of errors, as POSITION,ROTATION")
    if points.kind == "poses" and not second:
        part = "rotations" if is_angle else "positions"
        table.source.notes.append(f"took the errors for those of the {part} alone")
    if is_angle:
        return RowErrors(rotations=_converted(table, first, unit, "rotations"))
    sigma = _converted(table, first, unit, points.kind, points.unit)
    if points.kind == "track":
        are_classes = named[0] == class_column(table)
        sigma = replace(sigma, values=_by_kind_of_fix(table, sigma.values, are_classes))
    return RowErrors(None, sigma, _converted(table, *second[0], "rotations") if second else None)


def _sizes(column: Column, zero_is_unknown: bool = True) -> Array:
    """Numbers that cannot be negative. Receivers write 0 for an error that they do not know."""
    values = parse_numbers(column)
    for row in np.flatnonzero(values < 0):
        raise column.error(row, "is negative; correct it, or leave it empty")
    return np.where(values == 0, np.nan, values) if zero_is_unknown else values


def _stated(table: Table, index: int) -> tuple[RowSizes, str]:
    """Standard deviations as a column gives them, in "deg", "rad", any other unit or ""."""
    column, notes = table.take(index), table.source.notes
    if index == class_column(table):
        notes.append("took the Argos classes 3, 2, 1, 0, A and B for errors of 0.25 to 8 km")
        return RowSizes(column.name, _by_class(column)), "m"
    values, unit = _sizes(column), headings.angle_unit(column.unit) or column.unit
    if index in table.having(*_CIRCLES_95):
        values, unit = values / _RADIUS_95, unit or "deg"
        notes.append(f"took {quoted(column.name)} for the radius of a 95% circle, in {unit}")
    return RowSizes(column.name, values), unit


def _converted(table: Table, sigma: RowSizes, unit: str, kind: str, own: str = "") -> RowSizes:
    """In the unit `own` of the points. Lengths that state none are in metres."""
    own = headings.angle_unit(own) or own.casefold()
    scales = [(headings.METRES, own or "m"), (_RADIANS, own)]
    if kind == "track":
        scales, own = [(_GROUND_METRES, "m")], "m"
    elif kind == "rotations":
        scales, own, unit = (
            [(_RADIANS, "rad")],
            "rad",
            unit or table.source.options.angle_unit or "",
        )
    for sizes, target in scales:
        if unit in sizes and target in sizes:
            return replace(sigma, values=sigma.values * sizes[unit] / sizes[target])
    if unit not in ("", own) and (own or kind == "poses"):
        raise table.error(
            f"column {quoted(sigma.name)} is in {unit}, which is no unit for the errors of "
            f"{kind}{f' in {own}' * bool(own)}; name another with --sigma-column"
        )
    return sigma


def _by_class(column: Column) -> Array:
    classes, codes = column.categories
    return np.array([vendors.CLASS_ERRORS.get(_class(each), np.nan) for each in classes])[codes]


def _by_kind_of_fix(table: Table, metres: Array, are_classes: bool = False) -> Array:
    """A row that states no error goes by being a GPS fix, or by its Argos class."""
    # A GPS fix may have its number of satellites in the place of a class.
    unknown, gps = np.isnan(metres), vendors.CLASS_ERRORS["g"]
    if (index := class_column(table)) is not None:
        metres = np.where(unknown, _by_class(table.take(index)), metres)
    for index in table.having(*table.vendor.types)[:1]:
        is_gps = table.take(index).containing("gps") & (unknown | are_classes)
        if is_gps.any():
            metres = np.where(is_gps, gps, metres)
            table.source.notes.append(
                f"took {counted(is_gps.sum(), 'GPS row')} to be good to {gps:g} m"
            )
    return metres


def _of_fixes(table: Table) -> RowErrors:
    """Each fix goes by the best that it states."""
    sets = (*vendors.COVARIANCES, *vendors.ELLIPSES, vendors.RADIUS, vendors.RADIUS_IF_LENGTH)
    if class_column(table) is None and not any(table.having(*keys) for keys in sets):
        return RowErrors()
    taken: list[int] = []

    def numbers(index: int) -> Array:
        column = table.column(index)
        values = parse_numbers(column) if is_numeric(column) else np.full(len(table.lines), np.nan)
        taken.extend([index] * bool(np.nan_to_num(values).any()))
        values = np.where(np.abs(values) < 1e15, values, np.nan)
        return values * headings.METRES.get(column.unit, 1.0)

    matrices = np.full((len(table.lines), 2, 2), np.nan)
    for keys in (*vendors.COVARIANCES, *vendors.ELLIPSES):
        if len(indices := table.having(*keys)) == 3:
            a, b, c = map(numbers, indices)
            entries = [a, b, b, c] if keys in vendors.COVARIANCES else _ellipse(a, b, c)
            matrices = np.stack(entries, axis=1).reshape(-1, 2, 2)
    variances = np.trace(matrices.T) / 2
    # Beyond a ratio of 10,000 between its axes, an ellipse has lost the shorter one to rounding.
    is_stated = (variances > 0) & (np.linalg.det(np.nan_to_num(matrices)) > 4e-8 * variances**2)
    matrices[~is_stated], metres = np.nan, np.sqrt(np.where(is_stated, variances, np.nan))
    lengths = [i for i in table.having(*vendors.RADIUS_IF_LENGTH) if table.column(i).unit]
    for index in reversed(table.having(*vendors.RADIUS) + lengths):
        if (table.column(index).unit or "m") in headings.METRES:
            metres = np.where((radii := numbers(index)) > 0, radii, metres)
    if (classes := class_column(table)) is not None:
        metres, taken = _by_kind_of_fix(table, metres), [classes, *taken]
    if np.isnan(metres).all():
        return RowErrors()
    table.used.update(taken)
    names = listed([table.names[index] for index in sorted(taken)])
    table.source.notes.append(f"took the errors from {names}; --sigma-column none ignores them")
    return RowErrors(None, RowSizes(table.names[taken[-1]], metres, None), None, matrices)


def _ellipse(major: Array, minor: Array, bearing: Array) -> list[Array]:
    """A covariance in east and north, row by row. Argos's semi-axes are √2 standard deviations."""
    east, north = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
    along, across = (np.where(axis > 0, axis**2 / 2, np.nan) for axis in (major, minor))
    mixed = (along - across) * east * north
    return [along * east**2 + across * north**2, mixed, mixed, along * north**2 + across * east**2]
