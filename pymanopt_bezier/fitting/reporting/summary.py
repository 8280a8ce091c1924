"""From a solution to the result of a fit: its residuals, its noise level and its report."""

import math
from typing import Any

import numpy as np

from ..._arrays import Array
from ..._checks import is_auto
from ...cost.positions import Positions, squared_errors
from ...cost.total import INTERPOLATION, Cost
from ...curve.path import Path
from ...solver.continuation import Solution
from ..conventions import Conventions
from ..estimate import Estimate
from ..report import Report
from ..result import FitResult
from ..rows import Rows
from ..settling.settled import Settled
from ..uncertainty import Posterior, UnequalPosterior
from .repetition import repeating_options

EDGE_NOTES = {
    -1: (
        "the choice of smoothing ended at the least that it tries, so the curve all but "
        "interpolates; if the rows are noisy, their errors cannot be told from the motion, the "
        "noise level and the band are too small, and you should give a smoothing or a cutoff"
    ),
    1: (
        "the choice of smoothing ended at the most that it tries, so all but a geodesic was taken "
        "for noise; if the rows are too few for the motion, give a smoothing or a cutoff"
    ),
}


def summarise(rows: Rows, estimate: Estimate, conventions: Conventions) -> FitResult:
    """`rows` are all those of the fit, of which the estimate may lack some."""
    solution, settled, used = estimate.solution, estimate.settled, estimate.rows
    discretisation, geometry, choice = solution.discretisation, rows.geometry, settled.choice
    cost, positions = discretisation.cost, discretisation.positions
    posterior, residuals = Posterior.of(solution), solution.residuals
    value, freedom, noise, variance = solution.value, 0.0, 0.0, settled.variance
    smoothing = INTERPOLATION if cost.interpolates else solution.smoothing
    if not cost.interpolates:
        squares = float(positions.finite_weights @ residuals**2)
        if positions.matrices is not None:
            squares = float(squared_errors(solution.path, positions.design, positions.points).sum())
        # The curve serves for a lower fidelity than was solved for, at which it costs less.
        value += min(solution.smoothing.fidelity - solution.solved.fidelity, 0.0) / 2 * squares
        if choice.is_least_squares:
            value, smoothing = squares / 2, INTERPOLATION
        freedom, of_rows = _freedom(solution, posterior)
        seen, noise = noise_of(positions, squares, of_rows)
        if settled.covariance is not None:
            noise = math.sqrt(np.trace(settled.covariance) / geometry.dim)
        variance = variance or seen
    if variance is None:
        intensity = _intensity_of_interpolant(solution, pieces=len(used.breaks) + 1)
    else:
        # The cost is then 2 · intensity times minus the log of the posterior density.
        intensity = variance * posterior.fidelity / 2
    intensity *= choice.inflation
    pins = int(discretisation.constraints.pinned.sum())
    length, outlying = conventions.length(geometry), estimate.outlying
    if len(outlying) < len(rows.numbers):
        outlying = ~np.isin(rows.numbers, used.numbers[~outlying])
    gaps, outliers = used.gaps, np.sort(rows.numbers[outlying])
    if used.bursts and positions.span == used.bursts.span:
        gaps = np.setdiff1d(gaps, used.rhythm)
    report = Report(
        converged=solution.converged,
        iterations=solution.iterations,
        cost=float(value),
        smoothing=float(smoothing.time_scale),
        fidelity=float(smoothing.fidelity),
        degrees_of_freedom=freedom + max(pins - discretisation.boundary.closed, 0),
        noise=noise * length,
        residuals=_by_input_row(rows, solution, residuals) * length,
        outliers=outliers,
        dropped=rows.dropped,
        gaps=[(used.stamps[i], used.stamps[i + 1]) for i in gaps],
        distance_unit=conventions.unit_on(geometry),
        time_unit="s" if rows.clock.dated or rows.clock.time_unit else "",
        band_factor=math.sqrt(choice.inflation),
        penalty=cost.penalty.name,
        tension=cost.penalty.tension and float(cost.penalty.tension),
        options=repeating_options(rows, settled, outliers),
        **_about_errors(settled, length),
        notes=(EDGE_NOTES[choice.edge],) if choice.edge else (),
    )
    path = Path(
        geometry, discretisation.mesh, geometry.align(solution.path.control), posterior.closed
    )
    return FitResult(
        path,
        rows.clock,
        posterior,
        intensity,
        rows.stamps,
        rows.points,
        outlying,
        _breaks(rows, used),
        report,
        settled.band,
    )


def noise_of(positions: Positions, squares: float, freedom: float) -> tuple[float, float]:
    """Along one axis, the variance of a row of weight 1 and the deviation of one of mean weight.

    The first is Σ wᵢ rᵢ² / (dim · (n − df)).
    """
    count = np.count_nonzero(positions.finite_weights)
    left = float(count - freedom)
    variance = squares / positions.geometry.dim / left if left > 1e-6 else 0.0
    return variance, math.sqrt(variance * count / positions.total_weight)


def _freedom(solution: Solution, posterior: Posterior) -> tuple[float, float]:
    """The degrees of freedom for each axis: all of them, and those that the positions take."""
    flat, positions = solution.discretisation.flat, solution.discretisation.positions
    if positions.matrices is not None:
        total = UnequalPosterior(posterior, solution.path).degrees_of_freedom()
    else:
        flat = coarser.flat() if (coarser := posterior.coarser()) else flat
        total = float(flat.degrees_of_freedom(np.array([posterior.fidelity]))[0])
    if len(posterior.designs) == 1:
        return total, total
    leverage = posterior.fidelity / 2 * posterior.variance(positions.times)
    return total, float(np.minimum(positions.finite_weights * leverage, 1).sum())


def _about_errors(settled: Settled, length: float) -> dict[str, Any]:
    """The report's fields on stated errors and on velocities, in the user's units."""
    given, sensor, found = settled.request.options, settled.request.sensor, dict[str, Any]()
    if settled.request.errors is not None:
        found["scatter"] = math.sqrt(settled.scatter) * length
    if settled.covariance is not None:
        found["covariance"] = settled.covariance * length**2
    elif given["covariance"] is not None and not is_auto(given["covariance"]):
        found["covariance"] = np.array(given["covariance"], dtype=float)
    if sensor is not None and settled.bias is not None:
        variance = (settled.rate_variance or 0.0) + settled.unseen_variance
        if sensor.variances is not None and variance:
            variance = 1 / float(np.mean(1 / sensor.variances))
        found |= {"velocity_noise": math.sqrt(variance) * length, "lag": settled.lag}
        found["bias"] = settled.bias * length if sensor.in_axes else None
    return found


def _breaks(rows: Rows, used: Rows) -> Array:
    """The intervals of all rows that lie in a break of those used."""
    if len(used.times) == len(rows.times):
        return used.breaks
    middles = (rows.times[:-1] + rows.times[1:]) / 2
    return np.flatnonzero(np.searchsorted(used.pairs(used.breaks).ravel(), middles) % 2)


def _by_input_row(rows: Rows, solution: Solution, fitted: Array) -> Array:
    """The residuals of the fitted rows, with those of the valid rows that were left out."""
    residuals, path = np.full(rows.count, np.nan), solution.path
    residuals[solution.discretisation.positions.rows] = fitted
    idle = np.isnan(residuals[rows.numbers])
    left_out = rows.numbers[idle], rows.times[idle], rows.points[:, idle]
    for numbers, times, points in (left_out, rows.bystanders):
        inside = (times >= path.mesh.knots[0]) & (times <= path.mesh.knots[-1])
        if inside.any():
            residuals[numbers[inside]] = path.distances(times[inside], points[:, inside])
    return residuals


def _intensity_of_interpolant(solution: Solution, pieces: int) -> float:
    """With no residuals to go by, the estimate of greatest likelihood: penalty / (dim · m).

    m counts the conditions that the curve meets, less those that each piece meets at no cost.
    """
    discretisation = solution.discretisation
    cost, boundary = discretisation.cost, discretisation.boundary
    conditions = int(discretisation.constraints.pinned.sum()) + sum(boundary.clamped)
    conditions += sum(len(each.times) for each in cost.designs[1:])
    penalty = solution.value if cost.extra is None else cost.penalty.value(solution.path)
    return intensity_between_pins(cost, penalty, conditions + boundary.closed, pieces)


def intensity_between_pins(cost: Cost, penalty: float, conditions: int, pieces: int = 1) -> float:
    """That estimate, from the value of the penalty and the number of all conditions."""
    settled = conditions - cost.penalty.nullity * pieces
    return max(penalty / cost.positions.geometry.dim, 0.0) / settled if settled > 0 else 0.0
