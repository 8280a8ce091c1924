"""The options that repeat a fit with nothing left to choose."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..._arrays import as_floats
from ..._clock import read_stamps
from ..choosing.choice import Choice
from ..measurements.imu import Imu
from ..measurements.sensor import Sensor
from ..options import is_default
from ..smoothing import time_scales_of

#: Options that a fit takes as they are given.
_AS_GIVEN = (
    *("overshoot", "robust", "degree", "closed", "start_velocity", "end_velocity"),
    *("samples", "difference", "time_unit", "optimizer"),
)


def repeating_options(choice: Choice, band_factor: float) -> dict[str, Any]:
    """Those that differ from their defaults."""
    request = choice.request
    rows, given, penalty, length = (
        request.everything,
        request.options,
        request.penalty,
        request.length,
    )
    time_scale = choice.smoothing.time_scale
    options: dict[str, Any] = {
        "smoothing": float(time_scale) * (not request.amount.is_least_squares)
    }
    if penalty.profile is not None:
        options["smoothing"] = time_scales_of(rows, time_scale, penalty.profile)
    options |= {"penalty": penalty.name, "tension": penalty.tension and float(penalty.tension)}
    options |= {name: _copy(value) for name, value in given.items() if name in _AS_GIVEN}
    options["extra_cost"] = given["extra_cost"]
    if given["knots"] is not None:
        options["knots"] = np.array(
            read_stamps(given["knots"])[0]
            if np.asarray(given["knots"]).dtype.kind != "U"
            else given["knots"]
        )
    if given["max_gap"] is not None:
        options["max_gap"] = rows.max_gap
    options["period"] = rows.period
    if len(request.rows.numbers) < len(rows.numbers) or given["outliers"] is not None:
        options["outliers"] = np.setdiff1d(rows.numbers, request.rows.numbers)
    if choice.errors is None:
        options["weights"] = (
            None if given["weights"] is None else as_floats(given["weights"], "weights").copy()
        )
    else:
        options |= _errors(choice.errors.variances * length**2)
        options["scatter"] = math.sqrt(choice.scatter) * length
    options["tolerance"] = choice.tolerance or given["tolerance"]
    options["band"] = "local" if choice.has_local_band else given["band"]
    if choice.band is not None and choice.band.ndim:
        options["band_factor"] = choice.band
    elif band_factor != 1:
        options["band_factor"] = band_factor
    if request.sensor is not None:
        options |= _sensor(choice, request.sensor)
    options = {name: value for name, value in options.items() if not is_default(name, value)}
    return {**request.conventions.open_options, **options}


def _sensor(choice: Choice, sensor: Sensor) -> dict[str, Any]:
    """With its own copies of the readings, their noise and their correction."""
    given, correction = sensor.given, choice.correction
    times = np.array(_with_gaps(given.times))
    sigma = math.sqrt(choice.rate_variance or 0.0) * sensor.length
    assert correction is not None and choice.rates is not None
    if isinstance(given, Imu):
        sigmas, own = list(given.sigma or (None, None)), choice.rates.derivative - 1
        sigmas[own] = sigmas[own] or sigma
        readings = {name: _copy(getattr(given, name)) for name in ("gyroscope", "accelerometer")}
        found: dict[str, Any] = {
            "times": times,
            "sigma": tuple(sigmas),
            "calibration": choice.calibration,
        }
        return {"imu": replace(given, **readings | found)}
    has_bias = given.bias is not None or choice.calibration is not None
    velocities = replace(
        given,
        times=times,
        vectors=_copy(given.vectors),
        sigma=sigma if given.sigma is None else _copy(given.sigma),
        bias=correction.bias if has_bias else None,
        lag=correction.lag,
        calibration=choice.calibration,
    )
    return {"velocities": velocities}


def _errors(variances: np.ndarray) -> dict[str, Any]:
    """One value for all rows, if they share it."""
    if (variances == variances[0]).all():
        variances = variances[0]
    if variances.ndim > 1:
        return {"covariance": variances}
    return {"sigma": np.sqrt(variances) if variances.ndim else math.sqrt(variances)}


def _with_gaps(times: Any) -> Any:
    """Plain stamps. Missing ones become NaN or NaT, or for whole numbers a time before all."""
    stamps, missing = read_stamps(times)
    if not missing.any():
        return stamps
    blank = {"f": np.nan, "i": np.iinfo(np.int64).min}.get(stamps.dtype.kind, "NaT")
    return np.where(missing, np.array(blank, dtype=stamps.dtype), stamps)


def _copy(value: Any) -> Any:
    """Numbers as arrays of their own, which no later change by the caller reaches."""
    if value is None or type(value) in (bool, int, str):
        return value
    if isinstance(value, tuple | list) and len({np.shape(each) for each in value}) > 1:
        # On a product these are its factors.
        return tuple(map(_copy, value))
    if isinstance(value, tuple) and any(map(np.ndim, value)):
        return tuple(map(np.array, value))
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ma.MaskedArray) or hasattr(value, "isna"):
        return as_floats(value, "an option").copy()
    return np.array(value) if np.ndim(value) else value
