"""Columns of the input that follow the curve: wind, pressure, elevation and the like.

They are kept in the curve's metadata, so that `sample` writes them as `fit` does.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .._clock import Clock
from ..fitting.kinds.poses import AnyCurve
from ..formats import Series
from ..formats.series import Carried, carried_by
from ..formats.tables import headings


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
        if turn := _turn(column, values):
            values = np.unwrap(values, period=turn[1])
        values = np.add.reduceat(values / np.repeat(counts, counts), firsts)
    facts = {"name": column.name, "unit": column.unit, "asked": column.asked, "turn": turn}
    return facts | {"times": times.tolist(), "values": values.tolist()}


def _turn(column: Carried, values: Array) -> tuple[float, float] | None:
    """For a bearing, which goes round: where its range begins, and how long that is."""
    if not headings.is_bearing(column.name) or np.abs(values).max() > 360:
        return None
    period = 2 * np.pi if headings.angle_unit(column.unit) == "rad" else 360.0
    return -period / 2 if values.min() < 0 else 0.0, period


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
        while name in taken or name in columns:
            name += "_input"
        # Beyond the ends of the curve, a column stays as it is there.
        at = np.clip(_offsets(curve, times), *_offsets(curve, curve.times[[0, -1]]))
        columns[name] = _interpolate(record, at)
        metres = headings.METRES.get(record["unit"] or "m")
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
    if record["turn"]:
        start, period = record["turn"]
        found = found - period * np.floor((found - start) / period)
    return found
