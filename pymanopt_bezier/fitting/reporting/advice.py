"""The warnings of a fit: what deserves a look, and what to try."""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from string import Template

import numpy as np

from ..._arrays import Array
from ..._checks import is_auto
from ...errors import ConvergenceWarning, FitWarning, warn
from ...solver.continuation import Solution
from ..estimate import Estimate
from ..options import chooses_penalty
from ..report import Report
from ..request import Request
from ..result import FitResult
from ..rows import Rows
from .strays import diameter_of, far_rows, keeps_close, strays

#: Fewer rows than this cannot show that velocities disagree with them.
_TO_DISAGREE = 10


def warn_about_rows(requests: list[Request], reports: list[Report]) -> None:
    """For all parts of a curve at once: the rows that are not in it, and its jumps."""
    dropped, outliers = (
        reduce(np.union1d, (getattr(each, name) for each in reports))
        for name in ("dropped", "outliers")
    )
    if len(dropped):
        text = f"rows that hold NaN were left out: {len(dropped)} ($rows); see report.dropped"
        warn("dropped", Template(text), rows=dropped)
    # Whoever asks for the screening, or lists the outliers, expects them.
    options, rows = requests[0].options, requests[0].rows
    if not is_auto(options["robust"]) or options["outliers"] is not None:
        return
    jumps = rows.at_jumps[rows.stamps[rows.at_jumps] != rows.stamps[rows.at_jumps + 1]]
    way_out = "$not_robust fits all rows as motion"
    if len(jumps):
        place = _place("interval", rows, np.column_stack([jumps, jumps + 1]))
        way_out = f"{place} the rows jump to a new level, so its sides were fitted apart; {way_out}"
    if len(outliers):
        text = f"outliers were left out: {len(outliers)} ($rows); {way_out}"
        warn("outliers", Template(text), rows=outliers)
    elif len(jumps):
        warn("jumps", Template(way_out), rows=rows.numbers[jumps + 1])


def warn_about(estimates: list[Estimate], results: list[FitResult]) -> None:
    """Of the shares of one curve, only the first that has anything to say speaks."""
    for estimate, result in zip(estimates, results, strict=True):
        report, length = result.report, estimate.choice.request.length
        if remarks := list(_remarks(estimate, report.noise / length, report.residuals / length)):
            for remark in remarks:
                remark()
            return


def _remarks(estimate: Estimate, noise: float, residuals: Array) -> Iterator[Callable[[], None]]:
    """The warnings of an estimate, given its noise and residuals in the geometry's metric."""
    rows, solution = estimate.rows, estimate.solution
    if not solution.converged and _leaves_manifold(solution):
        yield partial(
            warn,
            "not-converged",
            "the curve overshoots to the edge of the manifold, where a matrix loses rank, and is "
            "not smooth there; smooth more, add rows near the edge, or lower the rank",
            ConvergenceWarning,
        )
    elif solution.too_coarse:
        yield partial(
            warn,
            "coarse-knots",
            "the knots are too far apart for this motion: a control point lies past the cut "
            "locus of its neighbour, so the curve may not follow the data; give more knots or "
            "leave them out (smoothing=inf gives geodesic regression at any length)",
            FitWarning if solution.converged else ConvergenceWarning,
        )
    elif not solution.converged:
        text = (
            f"the fit has not converged after {solution.iterations} iterations, so this is only "
            "the best curve found; try less smoothing, $max_gap "
            "if there are long gaps, more smoothing if stamps come in bursts, or the default "
            "knots; an optimizer of your own has no limit on its work"
        )
        yield partial(warn, "not-converged", Template(text), ConvergenceWarning)
    if solution.limited:
        yield partial(
            warn,
            "smoothing-lowered",
            f"the smoothing was lowered to {solution.smoothing.time_scale:.4g}, the most that "
            "double precision can resolve on knots this close together; if you gave the knots or "
            "pinned rows, space them further apart",
        )
    if len(rows.pauses):
        pairs = np.column_stack([rows.pauses, rows.pauses + 1])
        text = (
            f"{_place('gap', rows, pairs)} a smooth curve would wind round the manifold, so the "
            "sides were fitted apart and joined by the direct path; give $max_gap to ask for that, "
            "or $penalty_auto for a smooth way across"
        )
        yield partial(warn, "pause", Template(text), rows=rows.numbers[pairs[0]])
    choice, cost = estimate.choice, solution.discretisation.cost
    # Exact velocities, or many, may rightly take a curve far from its rows.
    is_led = choice.rates is not None and (
        not choice.rate_variance
        or (choice.rates.outnumber(cost.positions) and len(rows.times) >= _TO_DISAGREE)
    )
    if not (is_led or keeps_close(estimate)):
        yield from _on_strays(estimate, noise, residuals)
    if choice.fault:
        yield partial(warn, "velocities", f"the velocities {choice.fault}")


def _on_strays(estimate: Estimate, noise: float, residuals: Array) -> Iterator[Callable[[], None]]:
    rows, request = estimate.rows, estimate.choice.request
    untried = not chooses_penalty(request.options) and request.penalty.tension is None
    remedy = "$penalty_auto may find a curve that does not, and " * untried
    diameter = diameter_of(estimate)
    in_gaps, elsewhere = strays(estimate, noise, diameter)
    if len(in_gaps):
        text = (
            f"{_place('gap', rows, in_gaps)} the curve strays further from the direct path than "
            f"that path is long; {remedy}a shorter $max_gap crosses such gaps by the direct path"
        )
        yield partial(warn, "strays", Template(text), rows=rows.numbers[in_gaps[0]])
    if len(elsewhere):
        text = (
            f"{_place('interval', rows, elsewhere)} the curve swings out far beyond the data, "
            "between $rows, to keep up a speed that it has nearby; smooth more if close stamps "
            f"cause that speed; {remedy}a shorter $max_gap takes the direct path"
            + "; for keyframes there is $no_overshoot"
            * request.interpolates
        )
        yield partial(warn, "strays", Template(text), rows=rows.numbers[elsewhere[0]])
    elif not len(in_gaps) and len(far := far_rows(estimate, residuals, diameter)):
        text = (
            f"at {rows.stamps[far[0]]} the curve is further from the data than they span, because "
            "$rows can do little to hold it; smooth less, or make the weights less unequal"
        )
        yield partial(warn, "strays", Template(text), rows=rows.numbers[far[:1]])


def _place(noun: str, rows: Rows, pairs: Array) -> str:
    first, last = rows.stamps[pairs[0]]
    others = f", and in {len(pairs) - 1} more," * (len(pairs) > 1)
    return f"in the {noun} from {first} to {last}{others}"


def _leaves_manifold(solution: Solution) -> bool:
    """Whether a side of the polygon goes most of the way to where its geodesic ends."""
    path = solution.path
    return not path.geometry.complete and (solution.too_coarse or path.reaches().max() > 0.9)
