"""One fit, from a caller's rows to its result: clean, screen, settle, solve, report."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._arrays import Array
from ..cost.observations import Design
from ..cost.positions import squared_errors
from ..cost.total import Cost
from ..geometry import Geometry
from ..geometry.admission import Encoder
from ..problem.boundary import refuse_open_ends
from ..solver.continuation import solve
from ..solver.progress import Progress
from .constrained import between_keyframes, meeting_velocities
from .conventions import Conventions
from .estimate import Estimate
from .measurements.errors import stated_errors
from .options import FitOptions, screens
from .periodic import folded
from .reporting.advice import warn_about, warn_about_dropped
from .reporting.summary import summarise
from .reporting.units import warn_about_units
from .request import Request, make_request
from .result import FitResult
from .rows import Rows, clean
from .screening.lost_runs import lost_runs
from .screening.outliers import OutlierScreen
from .settling.settled import Settled
from .settling.steps import settle
from .uncertainty import Posterior
from .winding import begin

#: Fitting and judging in turn nearly always settles within four rounds.
_MOST_ROUNDS = 12


def fit_part(
    geometry: Geometry,
    encoder: Encoder,
    times: Any,
    packed: Array,
    options: FitOptions,
    conventions: Conventions,
    announce_dropped: bool = True,
) -> FitResult:
    """Fit points `(numbers, count)` that `encoder` can turn into the geometry's."""
    length = conventions.length(geometry)
    errors, weights = stated_errors(geometry, options, packed.shape[1], length)
    rows = clean(
        geometry, encoder, times, packed, weights, options["time_unit"], options["max_gap"]
    )
    rows = folded(rows, options)
    request = make_request(rows, options, conventions, errors)
    warn_about_units(request)
    with Progress(options["progress"]) as progress:
        request, outlying, estimate = _screen(request, progress)
        estimate = estimate or _settle_and_solve(request, outlying, progress)
        result = summarise(rows, estimate, conventions)
        progress.show("done", 1.0)
    if announce_dropped:
        warn_about_dropped(rows.dropped)
    warn_about(estimate, result.report.noise / length, result.report.residuals / length)
    return result


def _screen(request: Request, progress: Progress) -> tuple[Request, Array, Estimate | None]:
    """Take out long runs of outliers, and then fit and judge in turn until a verdict repeats.

    Returns:
        The request without those runs, which of its rows are outliers too, and the fit that
        showed it if that is also the one requested.
    """
    options = request.options
    if not screens(options):
        return request, np.zeros(len(request.rows.times), dtype=bool), None
    if options["outliers"] is not None:
        listed = _listed(request.rows, options["outliers"])
        lost = listed & lost_runs(request.rows) if options["robust"] else listed & False
        return request.without(lost), listed[~lost], None
    request = request.without(lost_runs(request.rows))
    rows, screening = request.rows, request.for_screening()
    screen = OutlierScreen(rows)
    outlying, seen = screen.suspects(), set()
    while True:
        estimate = _settle_and_solve(screening, outlying, progress)
        seen.add(outlying.tobytes())
        solution, posterior = estimate.solution, Posterior.of(estimate.solution)
        # A fit that did not converge is no judge, and another round would be as slow.
        if posterior.fidelity == math.inf or not solution.converged:
            break
        weights, matrices = estimate.rows.weights, estimate.rows.matrices
        residuals = solution.path.distances(rows.times, rows.points)
        if matrices is not None:
            design = Design(rows.times, weights, matrices=matrices)
            residuals = np.sqrt(squared_errors(solution.path, design, rows.points) / weights)
        spread = posterior.fidelity / 2 * posterior.variance(rows.times)
        judged = screen.judge(outlying, weights, residuals, spread)
        if judged.tobytes() in seen or len(seen) == _MOST_ROUNDS:
            break
        outlying = judged
    return request, outlying, estimate if screening is request else None


def _listed(rows: Rows, outliers: Any) -> Array:
    numbers = np.asarray(outliers)
    are_numbers = numbers.ndim == 1 and (numbers.size == 0 or numbers.dtype.kind in "iu")
    if not are_numbers or ((numbers < 0) | (numbers >= rows.count)).any():
        raise ValueError(f"outliers must list row numbers from 0 to {rows.count - 1}")
    listed = np.isin(rows.numbers, numbers)
    if len(np.unique(rows.times[~listed])) < 2:
        raise ValueError("outliers leaves fewer than two distinct times; list fewer rows")
    return listed


def _settle_and_solve(request: Request, outlying: Array, progress: Progress) -> Estimate:
    settled = settle(request, outlying, progress)
    cost = settled.cost(outlying)
    if request.options["closed"] and request.options["period"] is None:
        refuse_open_ends(cost.positions, request.knots.ends)
    solve_for = partial(_solve, settled, outlying, progress)
    if not request.options["overshoot"]:
        return between_keyframes(solve_for, cost, request.plan(outlying))
    if settled.rate_variance == 0:
        return meeting_velocities(solve_for, cost)
    return solve_for(cost)


def _solve(settled: Settled, outlying: Array, progress: Progress, cost: Cost) -> Estimate:
    request, choice, start, budget = begin(settled.request, cost, outlying, settled.choice)
    plan, optimizer = request.plan(outlying), request.options["optimizer"]
    solution = solve(start, plan, choice.smoothing, optimizer, budget, progress)
    return Estimate(replace(settled, request=request, choice=choice), outlying, solution)
