"""Columns of angles that wrap round, so that 1° follows 359°."""

import math

import numpy as np

from .._arrays import Array
from .tables import headings
from .text.column import split_heading

#: Where the range of an angle begins, and how long it is.
Turn = tuple[float, float]
#: A rounded 3.14159 may be 3.142.
_ROUNDING = 1.002


def turn_of(heading: str, values: Array) -> Turn | None:
    """The range of a column whose values, which are in order of time, are seen to wrap round."""
    values, stated = values[np.isfinite(values)], split_heading(heading)[1]
    unit, is_bearing = headings.angle_unit(stated), headings.is_bearing(heading)
    if len(values) < 2 or not (unit or (headings.is_angle(heading) and not stated)):
        return None
    for name, period in (("rad", 2 * math.pi), ("deg", 360.0)):
        fits = max(np.abs(values).max(), np.ptp(np.clip(values, -999, 999))) <= _ROUNDING * period
        # Whole numbers are no radians.
        if (
            not fits
            or unit not in (None, name)
            or not (unit or name == "deg" or (values % 1).any())
        ):
            continue
        steps = np.abs(np.diff(values))
        jumps, longest = steps[steps > period / 2], steps[steps <= period / 2].max(initial=0)
        if not len(jumps):
            continue
        # A joint may turn by more than half in a step, and a yaw of ±3 may be in degrees. There the
        # jumps must stand apart from the other steps, and look like those once they are wrapped.
        is_evident = jumps.min() > 2 * longest and period - np.median(jumps) <= 3 * longest
        is_sure = is_bearing and (unit or name == "deg" or np.ptp(values) > 0.95 * period)
        if is_evident or is_sure:
            return -period / 2 if values.min() < 0 else 0.0, period
    return None


def unwrapped(values: Array, period: float) -> Array:
    """The same angles, in order of time, each on the turn that is nearest to those before it."""
    known = np.flatnonzero(np.isfinite(values))
    steps = (np.diff(values[known]) + period / 2) % period - period / 2
    # A row on the far side of the circle from both neighbours is an outlier, and no whole turn.
    is_far = np.abs(steps) > period / 3
    is_outlier = np.pad(is_far[:-1] & is_far[1:] & (is_far.mean() < 0.5), 1)[: len(known)]
    steady = known[~is_outlier]
    guide = np.interp(np.arange(len(values)), steady, np.unwrap(values[steady], period=period))
    return values + period * np.rint((guide - np.nan_to_num(values, posinf=0, neginf=0)) / period)
