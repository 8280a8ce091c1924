"""Columns of the input that follow the curve: wind, pressure, elevation and the like.

They are kept in the curve's metadata, so that `sample` writes them as `fit` does.
"""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .._clock import Clock
from ..fitting.kinds.columns import is_turn, wrapped
from ..fitting.kinds.poses import AnyCurve
from ..formats import FormatError, Series, angles
from ..formats.errors import quoted
from ..formats.series import Carried, carried_by
from ..formats.tables import headings
from ..formats.text.column import split_heading


def attach(curve: AnyCurve, series: Series) -> None:
    if columns := carried_by(series):
        times = _offsets(curve, series.times)
        curve.metadata["carried"] = [_record(column, times) for column in columns]


def _offsets(curve: AnyCurve, times: NDArray[Any]) -> Array:
    return Clock(curve.origin, curve.time_unit).offsets(times)


def _record(column: Carried, times: Array) -> dict[str, Any]:
    """The known values of a column in order of time, with one for each time."""
    is_text = column.values.dtype.kind != "f"
    known = np.ones(len(times), dtype=bool) if is_text else np.isfinite(column.values)
    order = np.flatnonzero(known)[np.argsort(times[known], kind="stable")]
    times, firsts, counts = np.unique(times[order], return_index=True, return_counts=True)
    values, turn = column.values[order], None
    if is_text:
        values = values[firsts]
    elif len(values):
        if turn := angles.turn_of(_heading(column.name, column.unit), values):
            values = angles.unwrapped(values, turn[1])
        values = np.add.reduceat(values / np.repeat(counts, counts), firsts)
    facts = {"name": column.name, "unit": column.unit, "asked": column.asked, "turn": turn}
    return facts | {"labelled": True, "times": times.tolist(), "values": values.tolist()}


def _heading(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit and not split_heading(name)[1] else name


def check(path: str, curve: AnyCurve) -> None:
    """Refuse the columns of a saved curve unless they are as `attach` leaves them."""
    for record in _records(curve):
        times, values, turn = record["times"], record["values"], record["turn"]
        if not (
            _are_numbers(times)
            and (np.diff(times) > 0).all()
            and (
                _are_numbers(values) or (isinstance(values, list) and {*map(type, values)} == {str})
            )
            and len(values) == len(times)
            and (turn is None or is_turn(turn))
            and isinstance(record["unit"], str)
        ):
            cause = f"its carried column {quoted(str(record['name']))} is damaged; fit it again"
            raise FormatError(path, None, cause)


def _are_numbers(items: Any) -> bool:
    are_plain = isinstance(items, list) and {*map(type, items)} <= {int, float}
    return are_plain and all(map(sys.float_info.max.__ge__, map(abs, items)))


def names(curve: AnyCurve, asked: bool) -> list[str]:
    """Those of the columns that the user named, or of those that came unasked."""
    return [each["name"] for each in _records(curve) if each["asked"] == asked]


def _records(curve: AnyCurve) -> list[dict[str, Any]]:
    """The metadata is also the user's to fill, so only what has our form counts."""
    records = curve.metadata.get("carried")
    fields = {"name", "unit", "asked", "turn", "times", "values"}
    if not isinstance(records, list):
        return []
    return [each for each in records if isinstance(each, dict) and fields <= set(each)]


def evaluate(
    curve: AnyCurve, times: NDArray[Any], taken: set[str], with_unasked: bool
) -> tuple[dict[str, NDArray[Any]], tuple[str, float] | None]:
    """The columns at these times under names not `taken`, and which of them is the elevation."""
    columns, elevation = dict[str, NDArray[Any]](), None
    for record in _records(curve):
        if not (record["asked"] or with_unasked):
            continue
        name = str(record["name"])
        # The first release saved units in lower case, and some that its file did not state.
        unit = record["unit"] if record.get("labelled") else ""
        while name in taken or _heading(name, unit) in {*columns, *taken}:
            name += "_input"
        name = _heading(name, unit)
        # Beyond the ends of the curve, a column stays as it is there.
        at = np.clip(_offsets(curve, times), *_offsets(curve, curve.times[[0, -1]]))
        columns[name] = _interpolate(record, at)
        metres = headings.METRES.get(record["unit"].casefold() or "m")
        is_height = headings.ELEVATION.intersection(headings.words(name))
        if is_height and metres and elevation is None and columns[name].dtype.kind == "f":
            elevation = name, metres
    return columns, elevation


def _interpolate(record: dict[str, Any], at: Array) -> NDArray[Any]:
    """Text holds until the next row. Numbers follow a monotone cubic, which never overshoots."""
    from scipy.interpolate import PchipInterpolator

    times, values = np.array(record["times"], dtype=float), record["values"]
    if not len(times):
        return np.full(len(at), np.nan)
    before = np.maximum(np.searchsorted(times, at, side="right") - 1, 0)
    if isinstance(values[0], str):
        return np.array(values, dtype=object)[before]
    values, found = np.array(values, dtype=float), np.full(len(at), np.nan)
    if len(times) > 1:
        with np.errstate(all="ignore"):
            found = PchipInterpolator(times, values, extrapolate=False)(at)
        # Rounding alone could take a peak of 150 to 150.00000000000003.
        sides = values[before], values[np.minimum(before + 1, len(times) - 1)]
        found = np.clip(found, np.minimum(*sides), np.maximum(*sides))
    found = np.where(times[before] == at, values[before], found)
    return wrapped(found, record["turn"]) if record["turn"] else found
