"""From a request to what the estimation is asked, and about which flat rows."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ..._arrays import Array, quantile
from ..._checks import is_auto
from ...cost.positions import Positions
from ...estimation.series import FlatSeries, Question
from ...flat.unrolling import Course
from ...geometry.admission import coincide
from ...geometry.axes import frames_of_axes, is_euclidean
from ..options import chooses_penalty
from ..request import Request

#: A row that follows its equal within this part of a usual interval is that row, sent again.
_RESENT = 0.05
_MANY_AXES = 256


def question_of(request: Request) -> Question:
    options, amount = request.options, request.amount
    rule = None if request.cost.interpolates else amount.rule
    chooses = chooses_penalty(options) and not amount.is_least_squares
    is_plain = options["samples"] is None and options["difference"] == "midpoint"
    is_flat = rule is not None and request.may_share and is_euclidean(request.rows.geometry)
    is_asked = is_auto(options["covariance"]) and not request.interpolates
    return Question(
        request.penalty.power // 2,
        rule,
        tension=chooses,
        jerk=chooses and is_plain and options["penalty"] == "auto",
        scatter=request.seeks_scatter,
        axes="apart" if is_asked else "unlike" if is_flat else "pooled",
    )


def flat_series(request: Request, in_axes: bool = False, with_scatter: bool = False) -> FlatSeries:
    """Its rows, unrolled in parallel frames or else in the axes of the option `covariance`."""
    rows, positions, conventions = request.rows, request.cost.positions, request.conventions
    geometry, is_stated = rows.geometry, request.errors is not None and not request.interpolates
    if in_axes:
        positions = replace(positions, course=Course(frames=partial(frames_of_axes, geometry)))
    variances = 1 / positions.weights if positions.total_weight else np.ones(len(positions.times))
    if request.errors is not None and request.seeks_scatter and not with_scatter:
        variances = request.errors[positions.rows].means
    kept: Array | slice = slice(None)
    if len(copies := _copies(positions)):
        # A row and its copies hold the curve as that many rows do, with the error of one.
        kept = np.delete(np.arange(len(variances)), copies)
        variances[kept] /= np.diff(kept, append=len(variances))
    times, typical, largest = positions.times[kept], *conventions.errors(geometry)
    time_scale = 0.0 if request.interpolates else request.amount.time_scale
    values = positions.unrolling.values[:, kept]
    if len(values) > max(_MANY_AXES, 2 * len(times)):
        # Other axes, as many as the rows, hold all that their lengths and angles show.
        values = np.asarray(np.linalg.qr(values, mode="r"))
    return FlatSeries(
        times,
        values,
        geometry.dim,
        variances[kept],
        is_stated,
        np.searchsorted(times, rows.times[rows.breaks], side="right") - 1,
        positions.span / len(times),
        positions.flat_rounding / 1e3,
        typical,
        largest,
        request.rounding,
        math.nan if time_scale is None else time_scale,
        request.penalty.tension or math.inf,
    )


def _copies(positions: Positions) -> Array:
    """A row that merely repeats the one before would predict it, and so argue for no noise."""
    intervals, points = np.diff(positions.times), positions.points
    if intervals.min() > _RESENT * intervals.max():
        return np.zeros(0, dtype=np.intp)
    later = np.flatnonzero(intervals <= _RESENT * quantile(intervals, 0.9)) + 1
    if len(later) == 0:
        return later
    return later[coincide(positions.geometry, points[:, later - 1], points[:, later])]
