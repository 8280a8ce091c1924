"""Leaving out the rows that cannot be real, and breaking the curve where they jump."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from .._arrays import Array, blockwise
from ..cost.positions import squared_errors
from ..errors import RowError
from ..estimation.jumps import APART, Steps, noise_limit
from ..estimation.screening import FEWEST_ROWS, screen
from ..geometry import Geometry
from ..geometry.admission import coincide
from .estimate import Estimate
from .request import Request
from .rows import Rows

#: The two keys of a cut are this part of the interval before them apart in the curve's own time.
_CUT = 1e-9
#: Two recordings differ by this part of all that they span. Two sensors of one motion do not.
_OF_THE_EXTENT = 0.25


def screened(request: Request) -> Request:
    """Without the outliers, and with breaks at the jumps."""
    options, rows = request.options, request.rows
    if options["outliers"] is not None:
        request = request.without(_listed(rows, options["outliers"]))
    if request.screens and len(request.rows.times) >= FEWEST_ROWS:
        for geometry, part in rows.geometry.by_factor():
            request = _screened_in(request, geometry, part, options["outliers"] is None)
    if options["robust"] is not False and request.interpolates:
        request = _with_cuts(request)
    return request


def _listed(rows: Rows, outliers: Any) -> Array:
    numbers = np.asarray(outliers)
    are_numbers = numbers.ndim == 1 and (numbers.size == 0 or numbers.dtype.kind in "iu")
    if not are_numbers or ((numbers < 0) | (numbers >= rows.count)).any():
        raise ValueError(f"outliers must list row numbers from 0 to {rows.count - 1}")
    listed = np.isin(rows.numbers, numbers)
    if len(np.unique(rows.times[~listed])) < 2:
        raise ValueError("outliers leaves fewer than two distinct times; list fewer rows")
    return listed


def _screened_in(request: Request, geometry: Geometry, part: slice, drops: bool) -> Request:
    """By one factor of a product, so that another's large numbers cannot hide its jumps."""
    rows = request.rows
    variances, least = 1 / rows.weights, np.full(len(rows.times), np.mean(request.rounding))
    if request.errors is not None:
        variances = request.errors[rows.numbers].means
        least += variances
    pieces = rows.times[rows.breaks].searchsorted(rows.times)

    def steps_of(kept: Any) -> Steps:
        kept = slice(None) if kept.all() else kept
        own = rows.times[kept], rows.points[part, kept], variances[kept], least[kept]
        return Steps(geometry, *own, pieces[kept][1:] == pieces[kept][:-1])

    droppable = (rows.weights < math.inf) & drops
    outliers, jumps = screen(steps_of, droppable, request.conventions.possible(rows.clock))
    if outliers.any() and np.ptp(rows.times[~outliers]) == 0:
        return request
    return request.without(outliers).with_jumps(jumps)


def _with_cuts(request: Request) -> Request:
    """Two keys at one time, whose distance dwarfs the steps beside them. The later one holds it."""
    rows, distance = request.rows, request.rows.geometry.distance
    first = np.flatnonzero(rows.intervals[1:-1] == 0) + 1
    first = first[(rows.intervals[first - 1] > 0) & (rows.intervals[first + 1] > 0)]
    if len(first) == 0 or (np.diff(rows.numbers) < 0).any():
        return request
    before, one, other, after = (rows.points[:, first + k] for k in range(-1, 3))
    beside = np.maximum(distance(before, one), distance(other, after))
    first = first[(distance(one, other) > APART * beside) & ~coincide(rows.geometry, one, other)]
    times = rows.times.copy()
    times[first] -= np.maximum(_CUT * rows.intervals[first - 1], 8 * np.spacing(times[-1]))
    return request.on(replace(rows, times=times)).with_jumps((times[first] + times[first + 1]) / 2)


def across_ellipses(estimate: Estimate) -> Array:
    """The numbers of the rows that are wild only across their narrow ellipses of error.

    Their neighbours' errors hide that from the steps, so it takes a curve to see it.
    """
    request, solution = estimate.choice.request, estimate.solution
    positions = solution.discretisation.positions
    is_open = request.screens and request.options["outliers"] is None and solution.converged
    if positions.matrices is None or not is_open or len(positions.rows) < FEWEST_ROWS:
        return positions.rows[:0]
    squares = squared_errors(solution.path, positions.design, positions.points)
    # Such a row drags the curve off its neighbours too.
    is_worst = squares == scipy.ndimage.maximum_filter1d(squares, 7)
    return positions.rows[is_worst & (squares > noise_limit(squares, positions.geometry.dim))]


def refuse_two_recordings(rows: Rows) -> None:
    """Raise if the rows take turns between two motions, as two recordings on one clock do."""
    count, given = len(rows.times), np.argsort(rows.numbers, kind="stable")
    as_given = rows.times[given]
    restarts = (as_given[1:] < as_given[:-1]).nonzero()[0] + 1
    if rows.period is not None or count < FEWEST_ROWS or 4 * (len(restarts) + 1) > count:
        return

    def usual(first: Array, second: Array) -> float:
        some = slice(None, None, 1 + len(first) // 500)
        ends = rows.points[:, first[some]], rows.points[:, second[some]]
        return float(np.median(blockwise(rows.geometry.distance, *ends)))

    every = np.arange(count)
    if len(restarts):
        runs = np.empty(count, dtype=np.intp)
        runs[given] = np.searchsorted(restarts, every, side="right")
        turns = np.flatnonzero(np.diff(runs))
        # Blocks that are merely out of order change runs only once each.
        if len(turns) < 2 * len(restarts) + FEWEST_ROWS / 2:
            return
        own = [each for each in np.split(given, restarts)[:20] if len(each) > 3]
        within = max((usual(each[:-1], each[1:]) for each in own), default=math.inf)
        row, cause = given[restarts[0]], "the times start again here"
    else:
        if 3 * np.count_nonzero(2 * count * rows.intervals < rows.times[-1]) < count:
            return
        turns, within = every[:-1], usual(every[:-2], every[2:]) or math.inf
        row, cause = 1, "from here on every other row belongs elsewhere"
    apart = usual(turns, turns + 1)
    extent = 2 * usual(every, np.full(count, count // 2))
    if apart > APART * within and apart > _OF_THE_EXTENT * extent:
        raise RowError(
            rows.numbers[[row]],
            f"{cause}, and rows at nearly the same time lie far apart, as those of two recordings "
            "on one clock do; fit each by itself, as fit_many does, or give robust=False for the "
            "curve between them",
        )
