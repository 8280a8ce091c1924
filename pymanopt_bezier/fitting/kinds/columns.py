"""A curve as columns of numbers, under the names that its kind gives them."""

import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from ..._arrays import Array
from ..._clock import TICKS_PER_SECOND, Clock, seconds_in
from ..conventions import Conventions, flattened

_BLOCK_ROWS = 100_000
_MOST_ROWS = 20_000_000


class OnManifold(Protocol):
    """A curve on one manifold."""

    _conventions: Conventions

    def __call__(self, t: Any, extrapolate: str | None = None) -> Any: ...

    @property
    def _highest_derivative(self) -> int: ...

    def std(self, t: Any, derivative: int = 0) -> Array: ...

    def _covers(self, t: Any) -> Array: ...


class Whole(Protocol):
    """A curve of any kind."""

    metadata: dict[str, Any]

    @property
    def times(self) -> Array: ...

    @property
    def breaks(self) -> Array: ...

    @property
    def time_unit(self) -> str | None: ...

    @property
    def origin(self) -> Any: ...

    @property
    def _on_manifolds(self) -> Sequence[OnManifold]: ...


def tabulate(
    curve: Whole, times: Array, extrapolate: str | None, derivatives: bool
) -> tuple[tuple[str, ...], Array, dict[str, Array]]:
    """The names of the coordinates, their values `(times, names)`, and the further columns.

    The last are the rates and the standard deviation, by name, if `derivatives` asks for them.
    """
    pieces = np.array_split(times, max(math.ceil(len(times) / _BLOCK_ROWS), 1))
    names: tuple[str, ...] = ()
    values, derived = [], dict[str, Array]()
    for part in curve._on_manifolds:
        conventions = part._conventions
        own = np.concatenate([conventions.to_columns(part(t, extrapolate)) for t in pieces])
        own_names = _names(conventions.columns or curve.metadata.get("columns"), own.shape[1])
        unit = unit_of(curve) * (own_names == ("x", "y", "z"))
        names += tuple(f"{name} [{unit}]" if unit else name for name in own_names)
        own = conventions.without_jumps(own)
        for column, turn in zip(own.T, _noted(curve, "turns"), strict=False):
            column[:] = wrapped(column, turn) if is_turn(turn) else column
        values.append(own)
        if derivatives:
            found = [_derived(part, t, own_names, extrapolate) for t in pieces]
            derived |= {name: np.concatenate([each[name] for each in found]) for name in found[0]}
    return names, np.column_stack(values), derived


def time_heading(unit: str | None) -> str:
    return f"time [{unit}]" if unit else "time"


def unit_of(curve: Whole) -> str:
    """That which the curve's file gave its positions, or ""."""
    unit = curve.metadata.get("position_unit")
    return unit if isinstance(unit, str) else ""


def _noted(curve: Whole, name: str) -> list[Any]:
    """A list that a reader left in the metadata, which is also the user's to fill."""
    found = curve.metadata.get(name)
    return found if isinstance(found, list) and "columns" in curve.metadata else []


def is_turn(turn: Any) -> bool:
    """Whether this is the start and the length of an angle's range."""
    is_pair = isinstance(turn, list | tuple) and len(turn) == 2
    return (
        is_pair and all(isinstance(n, int | float) and abs(n) < 1e9 for n in turn) and turn[1] > 0
    )


def wrapped(angles: Array, turn: Sequence[float]) -> Array:
    # Unlike a remainder, this leaves the digits of an angle that is in the range.
    angles = angles - turn[1] * np.floor((angles - turn[0]) / turn[1])
    return np.where(angles == turn[0] + turn[1], turn[0], angles)


def gaps_of(curve: Whole) -> Array:
    """The first and last time of each interval in which no row is to be invented, in order."""
    pauses = [each for each in _noted(curve, "pauses") if isinstance(each, float)]
    if not pauses:
        return curve.breaks
    times = curve.times
    after = np.searchsorted(Clock(curve.origin, curve.time_unit).offsets(times), pauses)
    paused = times[after[(after > 0) & (after < len(times)), None] + np.arange(-1, 1)]
    gaps = np.concatenate([curve.breaks, paused])
    return gaps[np.unique(gaps[:, 0], return_index=True)[1]]


def in_gaps(gaps: Array, times: Array) -> Array:
    return np.searchsorted(gaps[:, 0], times) > np.searchsorted(gaps[:, 1], times, side="right")


def even_times(curve: Whole, step: Any) -> Array:
    """Those of a step such as "1h", from the curve's first time to its last, less its gaps."""
    (first, last), clock = curve.times[[0, -1]], Clock(curve.origin, curve.time_unit)
    seconds = clock.duration(step, "t", "a time, or the step of a grid")
    start, stop = clock.offsets(np.array([first, last]))
    if not stop - start < _MOST_ROWS * seconds:
        raise ValueError(f"a step of {step} would give over {_MOST_ROWS:,} rows; give a longer one")
    counts = np.arange(math.floor((stop - start) / seconds + 1e-9) + 1)
    unit = curve.time_unit or "s"
    if clock.dated:
        unit = "ns" if np.datetime_data(first.dtype)[0] == "ns" else "us"
    ticks = (seconds_in(step) or 0) * TICKS_PER_SECOND[unit]
    offsets = counts * float(ticks.numerator) / ticks.denominator
    if clock.dated or (first.dtype.kind == "i" and (ticks.denominator == 1 or unit == "ns")):
        offsets = np.rint(offsets).astype(f"m8[{unit}]" if clock.dated else np.int64)
    times = np.minimum(first + offsets, last)
    return times[~in_gaps(gaps_of(curve), times)]


def _names(given: object, count: int) -> tuple[str, ...]:
    if isinstance(given, tuple | list) and len(given) == count:
        return tuple(map(str, given))
    return tuple(f"value{number + 1}" for number in range(count))


def _derived(
    curve: OnManifold, times: Array, coordinates: tuple[str, ...], extrapolate: str | None
) -> dict[str, Array]:
    conventions, columns = curve._conventions, dict[str, Array]()
    for method, names in conventions.rates.items():
        rates = flattened(getattr(curve, method)(times, extrapolate=extrapolate)).T
        if isinstance(names, str):
            # On some manifolds a tangent vector has another size than a point.
            axes = coordinates if len(coordinates) == len(rates) else range(1, len(rates) + 1)
            names = tuple(map(names.format, axes))
        columns |= zip(names, rates, strict=True)
    names = conventions.deviations[: curve._highest_derivative + 1]
    return columns | {name: _std(curve, times, order) for order, name in enumerate(names)}


def _std(curve: OnManifold, times: Array, order: int) -> Array:
    """NaN beyond the ends, where the uncertainty is unknown."""
    inside = curve._covers(times)
    deviation = np.full(len(times), np.nan)
    if inside.any():
        deviation[inside] = curve.std(times[inside], order)
    return deviation
