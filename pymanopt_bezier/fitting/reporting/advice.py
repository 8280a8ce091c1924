"""The warnings of a fit: what deserves a look, and what to try."""

from string import Template

import numpy as np

from ..._arrays import Array
from ...errors import ConvergenceWarning, FitWarning, warn
from ...solver.continuation import Solution
from ..estimate import Estimate
from ..measurements.agreement import can_disagree, disagree
from ..options import chooses_penalty
from ..rows import Rows
from .strays import diameter_of, far_rows, strays


def warn_about_dropped(dropped: Array) -> None:
    if len(dropped):
        text = Template(
            f"rows that hold NaN were left out: {len(dropped)} ($rows); see report.dropped"
        )
        warn("dropped", text, rows=dropped)


def warn_about(estimate: Estimate, noise: float, residuals: Array) -> None:
    """Warn about an estimate, given its noise level and residuals in the geometry's metric."""
    rows, solution = estimate.rows, estimate.solution
    if not solution.converged and _leaves_manifold(solution):
        warn(
            "not-converged",
            "the curve overshoots to the edge of the manifold, where a matrix loses rank, and is "
            "not smooth there; smooth more, add rows near the edge, or lower the rank",
            ConvergenceWarning,
        )
    elif solution.too_coarse:
        warn(
            "coarse-knots",
            "the knots are too far apart for this motion: a control point lies past the cut "
            "locus of its neighbour, so the curve may not follow the data; give more knots or "
            "leave them out (smoothing=inf gives geodesic regression at any length)",
            FitWarning if solution.converged else ConvergenceWarning,
        )
    elif not solution.converged:
        text = (
            f"the fit has not converged after {solution.iterations} iterations, so this is only "
            "the best curve found; try less smoothing, $robust if some rows are wild, $max_gap "
            "if there are long gaps, more smoothing if stamps come in bursts, or the default "
            "knots; an optimizer of your own has no limit on its work"
        )
        warn("not-converged", Template(text), ConvergenceWarning)
    if solution.limited:
        warn(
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
        warn("pause", Template(text), rows=rows.numbers[pairs[0]])
    settled, cost = estimate.settled, solution.discretisation.cost
    # Exact velocities, or many, may rightly take a curve far from its rows.
    is_led = settled.rates is not None and (
        not settled.rate_variance
        or (settled.rates.outnumber(cost.positions) and can_disagree(cost))
    )
    if not is_led:
        _warn_about_strays(estimate, noise, residuals)
    if not settled.has_offsets or disagree(cost):
        warn(
            "velocities",
            "the velocities disagree with the rows; check their unit (radians, not degrees), their "
            "frame and axes, and their clock, and whether they have a bias or a lag",
        )


def _warn_about_strays(estimate: Estimate, noise: float, residuals: Array) -> None:
    rows, request = estimate.rows, estimate.settled.request
    untried = not chooses_penalty(request.options) and request.penalty.tension is None
    remedy = "$penalty_auto may find a curve that does not, and " * untried
    diameter = diameter_of(estimate)
    in_gaps, elsewhere = strays(estimate, noise, diameter)
    if len(in_gaps):
        text = (
            f"{_place('gap', rows, in_gaps)} the curve strays further from the direct path than "
            f"that path is long; {remedy}a shorter $max_gap crosses such gaps by the direct path"
        )
        warn("strays", Template(text), rows=rows.numbers[in_gaps[0]])
    if len(elsewhere):
        text = (
            f"{_place('interval', rows, elsewhere)} the curve swings out far beyond the data, "
            "between $rows, to keep up a speed that it has nearby; smooth more if close stamps "
            f"cause that speed; {remedy}a shorter $max_gap takes the direct path"
            + "; for keyframes there is $no_overshoot"
            * request.interpolates
        )
        warn("strays", Template(text), rows=rows.numbers[elsewhere[0]])
    elif not len(in_gaps) and len(far := far_rows(estimate, residuals, diameter)):
        text = (
            f"at {rows.stamps[far[0]]} the curve is further from the data than they span, because "
            "$rows can do little to hold it; smooth less, or make the weights less unequal"
        )
        warn("strays", Template(text), rows=rows.numbers[far[:1]])


def _place(noun: str, rows: Rows, pairs: Array) -> str:
    first, last = rows.stamps[pairs[0]]
    others = f", and in {len(pairs) - 1} more," * (len(pairs) > 1)
    return f"in the {noun} from {first} to {last}{others}"


def _leaves_manifold(solution: Solution) -> bool:
    """Whether a side of the polygon goes most of the way to where its geodesic ends."""
    path = solution.path
    return not path.geometry.complete and (solution.too_coarse or path.reaches().max() > 0.9)
