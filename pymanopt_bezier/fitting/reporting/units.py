"""Noticing lengths of time that were meant in another unit than the fit takes them in."""

import math
from string import Template

import numpy as np

from ..._arrays import blockwise, dot, quantile
from ..._clock import TICKS_PER_SECOND
from ...errors import warn
from ..request import Request

#: Unix time passes this in milliseconds in 1973, and in seconds only in the year 5138.
_FINER_THAN_SECONDS = 1e11
#: A time scale under this part of the usual interval leaves the rows as they are.
_NO_EFFECT = 0.01
#: Velocities are in another unit if they would cover this many times the rows' longest step.
_TOO_FAST = 100.0
_DAY = 86_400


def warn_about_units(request: Request) -> None:
    """For dates and Unix stamps, whose own unit is seldom the one that people think in."""
    rows, clock = request.rows, request.rows.clock
    is_bare = not (clock.dated or clock.time_unit)
    if is_bare and abs(clock.origin) < _FINER_THAN_SECONDS:
        return
    options, intervals = request.options, np.diff(rows.times)
    time_scale = (
        1 / (2 * math.pi * options["cutoff"]) if options["cutoff"] else options["smoothing"]
    )
    usual = quantile(intervals[intervals > 0], 0.5)
    # A max_gap that is too short in any unit asks for the direct paths.
    longest = TICKS_PER_SECOND["ns"] if is_bare else _DAY
    if isinstance(time_scale, int | float) and 0 < time_scale < _NO_EFFECT * usual:
        effect = "the smoothing is too slight to have any effect"
    elif len(rows.breaks) == np.count_nonzero(intervals) > 1 and usual < longest * rows.max_gap:
        effect = "$max_gap breaks the curve between all rows"
    elif is_bare and _far_too_fast(request, usual):
        effect = "the velocities count for each unit of the times"
    else:
        return
    remedy = (
        'they look like Unix stamps, so give time_unit="ns", "us" or "ms" to count in seconds'
        if is_bare
        else "a length of time with no unit counts in seconds"
    )
    unit = "" if is_bare else " s"
    warn("time-unit", Template(f"{effect}: the rows are {usual:g}{unit} apart, and {remedy}"))


def _far_too_fast(request: Request, interval: float) -> bool:
    rows, sensor = request.rows, request.sensor
    if sensor is None:
        return False
    steps = blockwise(rows.geometry.distance, rows.points[:, :-1], rows.points[:, 1:])
    vectors = sensor.samples.readings / sensor.length
    speed = math.sqrt(quantile(dot(vectors, vectors), 0.5))
    return bool(speed * interval > _TOO_FAST * steps.max() > 0)
