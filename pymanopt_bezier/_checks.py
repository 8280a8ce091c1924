"""Checks of plain arguments, for every layer that takes them from a caller."""

from typing import Any

import numpy as np

from ._arrays import Array, as_floats
from .errors import RowError


def is_auto(value: Any) -> bool:
    """Whether an option that may also be an array is "auto"."""
    return isinstance(value, str) and value == "auto"


def check_flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def check_number(value: Any, name: str, meaning: str) -> float:
    """A real number that is 0 or more, infinity included."""
    if isinstance(value, bool | str) or np.ndim(value) or np.asarray(value).dtype.kind not in "iuf":
        raise ValueError(f"{name} must be {meaning}, not {value!r}")
    if not value >= 0:
        raise ValueError(f"{name} must be {meaning}, not {value}")
    return float(value)


def check_fidelity(fidelity: Any) -> float:
    return check_number(fidelity, "fidelity", "a number from 0 (a geodesic) to inf (interpolation)")


def check_period(period: Any) -> float:
    period = check_number(period, "period", "a length of time")
    if not 0 < period < np.inf:
        raise ValueError(f"period must be a finite length of time above 0, not {period:g}")
    return period


def check_weights(weights: Any, count: int) -> Array:
    """One weight for each row, each 0 or more. NaN is left for the caller to judge."""
    if weights is None:
        return np.ones(count)
    weights = as_floats(weights, "weights")
    if weights.shape != (count,):
        raise ValueError(f"there are {count} times, but weights has shape {weights.shape}")
    if (weights < 0).any():
        row = np.argmax(weights < 0)
        raise RowError(
            [int(row)], f"the weight is {weights[row]:g}; use 0 to leave a row out, or 1/σ² > 0"
        )
    return weights


def check_deviations(sigma: Any, count: int, name: str) -> Array:
    """One standard deviation for each row, from one for all or as many. NaN and inf may stand."""
    given = as_floats(sigma, name)
    if given.shape not in ((), (count,)):
        raise ValueError(
            f"{name} must be one standard deviation, or one for each of the {count} rows, not of "
            f"shape {given.shape}; for errors that differ by axis, there is covariance"
        )
    if given.ndim == 0:
        return np.full(count, check_number(given, name, "a standard deviation, 0 or more"))
    if (given < 0).any():
        row = int(np.argmax(given < 0))
        raise RowError([row], f"{name} is {given[row]:g}; use NaN if it is unknown")
    return given


def check_extent(extent: float) -> None:
    """The cost holds high powers of a time, which must not overflow."""
    if not 1e-50 < extent < 1e50:
        raise ValueError(
            f"the times span {extent:g}, too extreme to compute with; use another unit"
        )
