"""The points in a table: tracks, rotations, poses or plain vectors."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..._arrays import Array
from ..coordinates import POSITION, Coordinates, quaternions_of
from ..errors import listed, quoted
from ..stand_ins import are_codes
from ..text.column import Column, key, split_heading
from ..text.numbers import parse_degrees, parse_numbers
from . import headings
from .bodies import Body, angle_unit, find_bodies, have_unit_length, sample
from .dialect import is_value
from .families import find_families
from .table import Table

_NO_NUMBER = re.compile(r"\.[A-Za-z]{2,4}$|\d[-/:]\d")
_COMPASS = re.compile("(east|north)(ing)?|up|down|alt(itude)?|height")
_POINT = re.compile(r"(?i)(?:SRID=4326;)?POINT ?Z?M? ?\( ?([^ )]+) ([^ )]+)")
#: The points of each thing in a table, under its name. One that is alone has the name "".
Points = list[tuple[str, Coordinates]]


def read_points(table: Table) -> Points:
    """Read the points from the columns that serve as nothing else."""
    options = table.source.options
    if chosen := table.chosen("value_columns"):
        return [("", _vectors(table, chosen))]
    wants_bodies = options.quaternion_columns or options.euler_columns or options.rotvec_columns
    wants_bodies = wants_bodies or options.euler_axes or options.position_columns
    if not wants_bodies and (track := _usual_track(table)):
        return [("", track)]
    if bodies := find_bodies(table):
        return [(body.name, read_body(table, body)) for body in bodies]
    if chosen := table.chosen("position_columns", 3):
        return [("", _vectors(table, chosen))]
    return (
        _other_tracks(table)
        or _well_known_text(table)
        or [("", _vectors(table, _other_columns(table)))]
    )


def read_body(table: Table, body: Body) -> Coordinates:
    if not body.are_lengths:
        return Coordinates("vectors", table.numbers(body.position), POSITION)
    positions, unit = _lengths(table, body.position) if body.position else (None, "")
    if not body.form:
        return Coordinates("vectors", positions, POSITION, unit=unit)
    rotations = table.numbers(body.rotation)
    if body.form == "matrix":
        rotations = rotations.reshape(-1, 3, 3)
    elif body.form != "quaternion":
        usual = angle_unit(table, body.rotation) or body.angle_unit
        if usual is None and body.form == "rotvec" and not (np.abs(rotations) > 2 * np.pi).any():
            usual = "rad"
            table.source.note_once("radians", "took the rotation vectors to be in radians")
        if usual is None:
            raise table.error("the angles could be degrees or radians; give --angle-unit")
        in_degrees = [(angle_unit(table, [index]) or usual) == "deg" for index in body.rotation]
        radians = np.where(in_degrees, np.radians(rotations), rotations)
        rotations = quaternions_of(radians, body.axes)
    return Coordinates.of_body(positions, rotations, unit)


def _lengths(table: Table, indices: list[int]) -> tuple[Array, str]:
    """The axes of a position, all in the first unit that one of them states."""
    units = [split_heading(table.names[index], keep_case=True)[1] for index in indices]
    first = next(filter(None, units), "")
    factors = [_ratio(unit, first) for unit in units]
    if None in factors:
        names = listed([table.names[index] for index in indices])
        raise table.error(f"{names} are in units that do not convert; put them into one")
    values = table.numbers(indices)
    return values if set(factors) == {1} else _scaled(values, factors), first


def _ratio(unit: str, wanted: str) -> float | None:
    sizes = [headings.METRES.get(each.casefold()) for each in (unit, wanted)]
    if sizes[0] and sizes[1]:
        return sizes[0] / sizes[1]
    return 1.0 if unit.casefold() in ("", wanted.casefold()) else None


def _scaled(values: Array, factors: Any) -> Array:
    """A number that stands for no value stays as it is, to be found."""
    return np.where(np.transpose([*map(are_codes, values.T)]), values, values * factors)


def in_one_unit(points: Points) -> Points:
    """The bodies of a table share the headings of an output, and so the unit of the first."""
    first = next((each.unit for _, each in points if each.unit), "")
    for place, (name, each) in enumerate(points):
        if each.unit and each.values is not None and (factor := _ratio(each.unit, first) or 1) != 1:
            points[place] = name, replace(each, values=_scaled(each.values, factor), unit=first)
    return points


def _usual_track(table: Table) -> Coordinates | None:
    latitude = table.usual(headings.LATITUDE, "latitude_column")
    longitude = table.usual(headings.LONGITUDE, "longitude_column")
    if latitude is None and longitude is None:
        return None
    if latitude is None or longitude is None:
        absent = "latitude" if latitude is None else "longitude"
        families = find_families(table.dialect.header)
        others = {f.members[absent[:3]] for f in families if absent[:3] in f.members}
        if len(others) != 1:
            raise table.error(f"no column is a {absent}; name it with --{absent}-column", show=True)
        return _track(table, *(min(others) if i is None else i for i in (latitude, longitude)))
    return _track(table, latitude, longitude)


def _other_tracks(table: Table) -> Points:
    """Pairs such as gps_lat and gps_lon, but not the lateral and longitudinal a_lat and a_lon."""
    pairs = [
        (family.label, indices)
        for family in find_families(table.dialect.header, table.used)
        if (indices := family.named(["lat", "lon"]))
        and not family.twins
        and (not table.column(indices[0]).unit or _has_angles(table, indices[0]))
        and not {"g", "a", "v"}.intersection(family.body)
    ]
    return [(label * (len(pairs) > 1), _track(table, *indices)) for label, indices in pairs]


def _well_known_text(table: Table) -> Points:
    """POINT (lon lat), as a GeoDataFrame or a database writes its geometry to CSV."""
    import pandas as pd

    for index in (i for i in range(len(table.names)) if _POINT.match(table.first(i))):
        column = table.take(index)
        cells = (
            pd.Series(column.cells, dtype=object).str.extract(_POINT).fillna("").to_numpy(object)
        )
        east, north = (parse_numbers(replace(column, content=own)) for own in cells.T)
        return [("", Coordinates.track(north, east))]
    return []


def _has_angles(table: Table, index: int) -> bool:
    return bool(angle_unit(table, [index]) or re.match("°|dd|dec|wgs", table.column(index).unit))


def _track(table: Table, latitude: int, longitude: int) -> Coordinates:
    return Coordinates.track(_degrees(table, latitude, "NS"), _degrees(table, longitude, "EW"))


def _degrees(table: Table, index: int, hemispheres: str) -> Array:
    """Degrees, heeding a heading such as "lon (°W)" and a next column of N and S or E and W."""
    column = table.take(index)
    degrees = parse_degrees(column, hemispheres)
    if angle_unit(table, [index]) == "rad":
        degrees = np.degrees(degrees)
    plus, minus = map(str.lower, hemispheres)
    beside = min(index + 1, len(table.names) - 1)
    has_letters = table.first(beside).lower() in (plus, minus)
    if has_letters and (letters := table.column(beside)).among("", plus, minus).all():
        table.used.add(index + 1)
        for row in np.flatnonzero((degrees < 0) & letters.among(plus)):
            raise column.error(row, f"is negative but marked {hemispheres[0]}; correct one")
        return np.where(letters.among(minus), -np.abs(degrees), degrees)
    negative = {"NS": "s|south", "EW": "w|west"}[hemispheres]
    if not re.fullmatch(rf"(°|deg|degrees)?[ _]?({negative})", column.unit):
        return degrees
    for row in np.flatnonzero(degrees < 0):
        raise column.error(row, "has a direction of its own; take the one out of the heading")
    return -degrees


def _other_columns(table: Table) -> list[int]:
    """x, y and z if they are there, or else every named column that holds mostly numbers."""
    free = {name: index for index, name in enumerate(table.keys) if index not in table.used}
    sets = (
        [free[prefix + axis] for axis in axes]
        for axes in ("xyz", "xy")
        for prefix in headings.POSITION_PREFIXES
        if all(prefix + axis in free and table.keys.count(prefix + axis) == 1 for axis in axes)
    )
    indices = next(filter(None, sets), None) or [
        index
        for index, name in enumerate(table.names)
        if index not in table.used
        and name
        and key(name) not in (*headings.TIME, *headings.DATE, "id", "index", "unnamed0")
        and not (
            "curvestd" in free
            and re.fullmatch(".+_(velocity|acceleration)|(curve|velocity|acceleration)_std", name)
        )
        and _has_numbers(table, index)
    ]
    if not indices:
        raise table.error(
            "no columns of latitude and longitude, of a quaternion or of numbers were found; name "
            "them with --latitude-column and --longitude-column, or --value-columns",
            show=True,
        )
    names = listed([table.names[index] for index in indices])
    table.source.notes.append(f"read {names} as plain vectors; --value-columns chooses others")
    _note_quaternions(table, indices)
    return indices


def _note_quaternions(table: Table, indices: list[int]) -> None:
    """Tell of four neighbours whose headings hide that they are a quaternion."""
    rows = sample(table, indices) if 4 <= len(indices) <= 100 else np.zeros((0, 0))
    for start in reversed(range(rows.shape[1] - 3)):
        four = rows[:, start : start + 4]
        if len(four) > 2 and have_unit_length(four) and (np.ptp(four, axis=0) > 0).sum() > 1:
            names = listed([table.names[index] for index in indices[start : start + 4]])
            remark = (
                f"the columns {names} have unit length; if they are a quaternion, which plain "
                "vectors do not keep, give --quaternion-columns and --quaternion-order"
            )
            whole = np.clip(table.numbers(indices[start : start + 4]), -9, 9)
            if (np.sum(whole[1:] * whole[:-1], axis=1) < -0.5).any():
                raise table.error(f"{remark}; their sign flips, so else give --value-columns")
            table.source.notes.append(remark)
            return


def _has_numbers(table: Table, index: int) -> bool:
    top = table.excerpt(index, slice(1000))
    return is_numeric(top if top.first else table.column(index))


def is_numeric(column: Column) -> bool:
    """Whether most cells are meant as numbers, which "0001.png" and "2024-01-31" are not."""
    if column.content.dtype.kind in "fi":
        return not column.missing.all()
    cells = column[np.flatnonzero(~column.missing)[:1000]].cells
    return 2 * sum(is_value(cell) and not _NO_NUMBER.search(cell) for cell in cells) > len(cells)


def _vectors(table: Table, indices: list[int]) -> Coordinates:
    names = [table.names[i] if table.dialect.header else f"column{i + 1}" for i in indices]
    for name in names:
        if names.count(name) > 1:
            raise table.error(f"two columns are called {quoted(name)}; rename one of them")
    units = [split_heading(name, keep_case=True)[1] for name in names]
    unit = next(filter(None, units), "")
    are_axes = any(f.named("xy") and len(f.members) == len(names) for f in find_families(names))
    if not (are_axes or (len(names) > 1 and all(_COMPASS.fullmatch(key(n)) for n in names))):
        return Coordinates("vectors", table.numbers(indices), tuple(names), unit=unit)
    values, unit = _lengths(table, indices)
    names = [
        name if own in ("", unit) else f"{split_heading(name)[0]} [{unit}]"
        for name, own in zip(names, units, strict=True)
    ]
    return Coordinates("vectors", values, tuple(names), unit=unit)
