"""One fit, from a caller's rows to its result: clean, screen, choose, solve, report."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._arrays import Array, keep_freed_memory
from ..cost.total import Cost
from ..geometry import Geometry
from ..geometry.admission import Encoder
from ..problem.boundary import refuse_open_ends
from ..solver.continuation import solve
from ..solver.progress import Progress
from .choosing.choice import Choice
from .choosing.steps import choose
from .constrained import between_keyframes, meeting_velocities
from .conventions import Conventions
from .estimate import Estimate
from .joining import joined_result, on_common_knots
from .measurements.errors import stated_errors
from .options import FitOptions
from .periodic import folded
from .reporting.advice import warn_about
from .reporting.summary import summarise
from .reporting.units import warn_about_units
from .request import Request, make_request
from .result import FitResult
from .rows import clean
from .screening import across_ellipses, refuse_two_recordings, screened
from .winding import begin


@dataclass(frozen=True, eq=False)
class Part:
    """Rows on one manifold: points `(numbers, count)` that `encoder` turns into the geometry's."""

    geometry: Geometry
    encoder: Encoder
    times: Any
    packed: Array
    options: FitOptions
    conventions: Conventions


def prepare(part: Part) -> Request:
    """All that comes before any choice, and gives no warning."""
    geometry, options, conventions = part.geometry, part.options, part.conventions
    length = conventions.length(geometry)
    errors, weights = stated_errors(geometry, options, part.packed.shape[1], length)
    unit, max_gap = options["time_unit"], options["max_gap"]
    rows = folded(
        clean(geometry, part.encoder, part.times, part.packed, weights, unit, max_gap), options
    )
    request = make_request(rows, options, conventions, errors)
    if options["robust"] is not False and not request.interpolates:
        refuse_two_recordings(rows)
    return screened(request)


def finish(request: Request, done: Choice | Estimate | None = None) -> FitResult:
    """The rest of the fit, with its warnings. Some may have been done with other series."""
    warn_about_units(request)
    keep_freed_memory()
    with Progress(request.options["progress"]) as progress:
        done = done or choose([request], progress)[0]
        choice = done if isinstance(done, Choice) else done.choice
        estimates = _solved(done, progress) if isinstance(done, Choice) else [done]
        if len(outliers := across_ellipses(estimates[0])):
            choice = choose([request.without(np.isin(request.rows.numbers, outliers))], progress)[0]
            estimates = _solved(choice, progress)
        results = list(map(summarise, estimates))
        progress.show("done", 1.0)
    warn_about(estimates, results)
    return joined_result(choice, estimates, results) if choice.shares else results[0]


def _solved(choice: Choice, progress: Progress) -> list[Estimate]:
    """One estimate, or one for each share."""
    request, cost = choice.request, choice.cost()
    if request.options["closed"] and request.options["period"] is None:
        refuse_open_ends(cost.positions, request.knots.ends)
    if choice.shares:
        return [_solve(each, progress, each.cost()) for each in on_common_knots(choice)]
    solve_for = partial(_solve, choice, progress)
    if not request.options["overshoot"]:
        return [between_keyframes(solve_for, cost, request.plan)]
    if choice.rate_variance == 0:
        return [meeting_velocities(solve_for, cost)]
    return [solve_for(cost)]


def _solve(choice: Choice, progress: Progress, cost: Cost) -> Estimate:
    choice, start, budget = begin(choice, cost)
    request = choice.request
    limits = request.options["optimizer"], budget, progress, choice.tolerance
    return Estimate(choice, solve(start, request.plan, choice.smoothing, *limits))
