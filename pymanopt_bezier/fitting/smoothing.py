"""From the options on smoothing and on the penalty to a rule that settles both."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Array, as_floats
from .._checks import is_auto
from .._clock import read_stamps
from ..cost.penalties import penalty_of
from ..cost.penalty import Penalty
from ..cost.profile import Profile
from ..cost.total import Cost
from ..errors import RowError
from ..solver.choice.adaptive import adaptively
from ..solver.choice.choice import Choice, SmoothingRule
from ..solver.choice.models import among_penalties, automatically_for_any
from ..solver.choice.rules import by_cross_validation
from ..solver.knots import KnotPlan
from ..solver.progress import Progress
from .options import OPTIONS, FitOptions, chooses_penalty
from .rows import Rows

_NAMED_RULES = {
    "auto": automatically_for_any,
    "adaptive": automatically_for_any,
    "cross-validation": by_cross_validation,
}
_MEANING = OPTIONS["smoothing"].meaning


def smoothing_rule(rows: Rows, options: FitOptions) -> tuple[SmoothingRule, Penalty, bool]:
    """The rule that the options ask for, its first penalty, and whether it interpolates."""
    tension = None
    if options["tension"] is not None and not is_auto(options["tension"]):
        tension = rows.clock.duration(options["tension"], "tension", OPTIONS["tension"].meaning)
    name = "jerk" if options["penalty"] == "jerk" else "acceleration"
    penalty = penalty_of(name, tension, options["samples"], options["difference"])
    penalty.check_on(rows.geometry)
    rule, profile, interpolates = _for_one_penalty(rows, options)
    if chooses_penalty(options):
        is_plain = options["samples"] is None and options["difference"] == "midpoint"
        rule = among_penalties(rule, options["penalty"] == "auto" and is_plain)
    if isinstance(options["smoothing"], str) and options["smoothing"] == "adaptive":
        rule = _by_rows(adaptively(rule), rows)
    return rule, penalty.with_profile(profile), interpolates


def least_squares(cost: Cost, plan: KnotPlan, progress: Progress) -> Choice:
    """The limit of no smoothing on few knots. The penalty is left only what no row decides."""
    assert plan.given is not None
    time_scale = float(np.diff(plan.given).min()) / cost.penalty.stiffest
    return Choice(cost.at_time_scale(time_scale), is_least_squares=True)


def _by_rows(rule: SmoothingRule, rows: Rows) -> SmoothingRule:
    """Pass a chosen profile through one time scale for each row, so that those repeat it."""

    def choose(cost: Cost, plan: KnotPlan, progress: Progress) -> Choice:
        choice = rule(cost, plan, progress)
        if choice.penalty is None or choice.penalty.profile is None:
            return choice
        scales = time_scales_of(rows, choice.smoothing.time_scale, choice.penalty.profile)
        time_scale, profile = _varying(rows, scales[rows.numbers])
        cost = replace(cost, penalty=choice.penalty.with_profile(profile))
        return replace(choice, smoothing=cost.at_time_scale(time_scale), penalty=cost.penalty)

    return choose


def _for_one_penalty(rows: Rows, options: FitOptions) -> tuple[SmoothingRule, Profile | None, bool]:
    smoothing: Any = options["smoothing"]
    fidelity, profile = options["fidelity"], None
    if fidelity is not None:
        return lambda cost, *_: Choice(cost.at_fidelity(fidelity)), None, fidelity == math.inf
    if options["cutoff"] is not None:
        time_scale = 1 / (2 * math.pi * options["cutoff"]) if options["cutoff"] else math.inf
    elif isinstance(smoothing, str) and smoothing in _NAMED_RULES:
        return _NAMED_RULES[smoothing], None, False
    elif np.ndim(smoothing):
        time_scale, profile = _varying(rows, _time_scales(rows, smoothing))
    else:
        time_scale = rows.clock.duration(smoothing, "smoothing", _MEANING)
    return lambda cost, *_: Choice(cost.at_time_scale(time_scale)), profile, time_scale == 0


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


def _varying(rows: Rows, scales: Array) -> tuple[float, Profile | None]:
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
