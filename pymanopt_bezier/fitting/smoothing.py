"""From the options on smoothing and on the penalty to what is given of both."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .._arrays import Array, as_floats
from .._checks import is_auto
from .._clock import read_stamps
from ..cost.penalties import penalty_of
from ..cost.penalty import Penalty
from ..cost.profile import Profile
from ..errors import RowError
from ..geometry.axes import is_euclidean
from .options import OPTIONS, FitOptions, refusal
from .rows import Rows

_MEANING = OPTIONS["smoothing"].meaning


@dataclass(frozen=True)
class Amount:
    """The smoothing: a rule that chooses it, or a time scale, or a fidelity.

    Attributes:
        shares: Each factor's number, or orthonormal rows in flat space, with its own time scale.
        is_least_squares: Whether there is to be none, on knots that are too few to interpolate.
    """

    rule: Literal["auto", "adaptive", "cross-validation"] | None = None
    time_scale: float | None = None
    fidelity: float | None = None
    shares: tuple[tuple[int | Array, float], ...] = ()
    is_least_squares: bool = False

    @property
    def interpolates(self) -> bool:
        return self.time_scale == 0 or self.fidelity == math.inf


def given_penalty(rows: Rows, options: FitOptions) -> tuple[Amount, Penalty]:
    """The amount, and the penalty as far as it is not to be chosen."""
    tension = None
    if options["tension"] is not None and not is_auto(options["tension"]):
        tension = rows.clock.duration(options["tension"], "tension", OPTIONS["tension"].meaning)
    name = "jerk" if options["penalty"] == "jerk" else "acceleration"
    penalty = penalty_of(name, tension, options["samples"], options["difference"])
    penalty.check_on(rows.geometry)
    amount, profile = _amount(rows, options)
    return amount, penalty.with_profile(profile)


def _amount(rows: Rows, options: FitOptions) -> tuple[Amount, Profile | None]:
    smoothing: Any = options["smoothing"]
    if options["fidelity"] is not None:
        return Amount(fidelity=options["fidelity"]), None
    if (cutoff := options["cutoff"]) is not None:
        return Amount(time_scale=1 / (2 * math.pi * cutoff) if cutoff else math.inf), None
    for rule in ("auto", "adaptive", "cross-validation"):
        if isinstance(smoothing, str) and smoothing == rule:
            return Amount(rule), None
    if isinstance(smoothing, tuple) and 1 < len(smoothing) == len(rows.geometry.by_factor()):
        scales = [rows.clock.duration(each, "smoothing", _MEANING) for each in smoothing]
        return _shared(list(enumerate(scales)), smoothing), None
    if np.ndim(smoothing) == 0:
        return Amount(time_scale=rows.clock.duration(smoothing, "smoothing", _MEANING)), None
    if np.shape(smoothing) == (rows.geometry.dim,) * 2 and is_euclidean(rows.geometry):
        return _by_axes(as_floats(smoothing, "smoothing")), None
    time_scale, profile = varying(rows, _time_scales(rows, smoothing))
    return Amount(time_scale=time_scale), profile


def _by_axes(matrix: Array) -> Amount:
    """Its eigenvectors are the axes, and its eigenvalues their time scales."""
    if not (np.isfinite(matrix).all() and np.allclose(matrix, matrix.T)):
        raise refusal("smoothing", matrix)
    scales, vectors = np.linalg.eigh(matrix)
    firsts = np.flatnonzero(np.diff(scales) > 1e-9 * scales[1:]) + 1
    groups = np.split(np.arange(len(scales)), firsts)
    return _shared([(vectors.T[each], float(scales[each].mean())) for each in groups], matrix)


def _shared(shares: list[tuple[Any, float]], given: Any) -> Amount:
    scales = [time_scale for _, time_scale in shares]
    if not 0 < min(scales) <= max(scales) < math.inf:
        raise ValueError(
            f"a smoothing for each factor or axis must be positive and finite, not {given!r}"
        )
    return Amount(time_scale=scales[0], shares=tuple(shares) if min(scales) < max(scales) else ())


def _time_scales(rows: Rows, smoothing: Any) -> Array:
    """Those of the rows, from one for each input row."""
    if np.asarray(smoothing).dtype.kind in "mO":
        smoothing = read_stamps(smoothing, "smoothing")[0]
        if smoothing.dtype.kind == "m":
            second = np.timedelta64(1, "s")
            smoothing = smoothing / second * rows.clock.duration(second, "smoothing", _MEANING)
    scales = as_floats(smoothing, "smoothing")
    if scales.shape != (rows.count,):
        raise ValueError(
            f"smoothing must be {_MEANING}; there are {rows.count} rows, but "
            f"it has shape {scales.shape}"
        )
    scales = scales[rows.numbers]
    if len(wrong := np.flatnonzero(~((scales > 0) & (scales < math.inf)))):
        raise RowError(
            rows.numbers[wrong[:1]],
            f"the time scale is {scales[wrong[0]]:g}, but one for each row must be positive and "
            "finite; to pass through a row, give it the weight inf",
        )
    return scales


def varying(rows: Rows, scales: Array) -> tuple[float, Profile | None]:
    """The geometric mean of the rows' time scales, and how they vary about it."""
    if np.ptp(scales) == 0:
        return float(scales[0]), None
    times, index = np.unique(rows.times, return_inverse=True)
    logs = np.log(scales)
    at_times = np.bincount(index, logs - logs.mean()) / np.bincount(index)
    return math.exp(logs.mean()), Profile(times, np.exp(at_times))


def time_scales_of(rows: Rows, time_scale: float, profile: Profile) -> Array:
    """The option `smoothing` that gives a profile: one time scale for each input row."""
    scales = np.full(rows.count, time_scale)
    scales[rows.numbers] *= np.exp(np.interp(rows.times, profile.times, np.log(profile.scales)))
    return scales
