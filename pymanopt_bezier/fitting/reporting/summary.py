"""From a solution to the result of a fit: its residuals, its noise level and its report."""

import math
from typing import Any

import numpy as np

from ..._arrays import Array
from ..._checks import is_auto
from ...cost.accelerations import Accelerations
from ...cost.positions import Positions, squared_errors
from ...cost.total import INTERPOLATION, Cost
from ...curve.path import Path
from ...estimation.estimator import WHITE_WITHIN
from ...solver.continuation import Solution
from ..choosing.choice import Choice
from ..estimate import Estimate
from ..report import Report
from ..result import FitResult
from ..rows import Rows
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


def summarise(estimate: Estimate) -> FitResult:
    solution, choice, used = estimate.solution, estimate.choice, estimate.rows
    request, discretisation = choice.request, solution.discretisation
    rows, conventions, geometry = request.everything, request.conventions, used.geometry
    cost, positions = discretisation.cost, discretisation.positions
    posterior, residuals = Posterior.of(solution), solution.residuals
    value, freedom, noise, variance = solution.value, 0.0, 0.0, choice.variance
    smoothing = INTERPOLATION if cost.interpolates else solution.smoothing
    if not cost.interpolates:
        squares = float(positions.finite_weights @ residuals**2)
        if positions.matrices is not None:
            squares = float(squared_errors(solution.path, positions.design, positions.points).sum())
        # The curve serves for a lower fidelity than was solved for, at which it costs less.
        value += min(solution.smoothing.fidelity - solution.solved.fidelity, 0.0) / 2 * squares
        if request.amount.is_least_squares:
            value, smoothing = squares / 2, INTERPOLATION
        freedom, of_rows = _freedom(solution, posterior)
        seen, noise = noise_of(positions, squares, of_rows)
        if choice.covariance is not None:
            noise = math.sqrt(np.trace(choice.covariance) / geometry.dim)
        variance = variance or seen
    if variance is None:
        intensity = _intensity_of_interpolant(solution, pieces=len(used.breaks) + 1)
    else:
        # The cost is then 2 · intensity times minus the log of the posterior density.
        intensity = variance * posterior.fidelity / 2
    band_factor = band_factor_of(choice, variance)
    intensity *= band_factor**2
    is_matrix = choice.band is not None and choice.band.ndim > 0
    pins = int(discretisation.pinned.sum())
    length, outlying = request.length, np.zeros(len(rows.numbers), dtype=bool)
    if len(used.numbers) < len(rows.numbers):
        outlying = ~np.isin(rows.numbers, used.numbers)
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
        band_factor=band_factor,
        penalty=cost.penalty.name,
        tension=cost.penalty.tension and float(cost.penalty.tension),
        options=repeating_options(choice, band_factor),
        **_about_errors(choice, length),
        notes=((EDGE_NOTES[choice.edge],) if choice.edge else ())
        + (request.sensor.notes if request.sensor else ()),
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
        choice.band if is_matrix else None,
        liveliness=("motion" if request.errors is not None and not cost.interpolates else "both")
        if choice.has_local_band
        else (),
    )


def band_factor_of(choice: Choice, variance: float | None) -> float:
    """Given, or from the variance that the band would otherwise take the errors to have."""
    if choice.band is not None:
        return 1.0 if choice.band.ndim else float(choice.band)
    is_wider = variance and choice.power > WHITE_WITHIN * variance
    return math.sqrt(choice.power / variance) if variance and is_wider else 1.0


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
    if solution.freedom is not None:
        return solution.freedom, solution.freedom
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


def _about_errors(choice: Choice, length: float) -> dict[str, Any]:
    """The report's fields on stated errors and on velocities, in the user's units."""
    given, sensor, found = choice.request.options, choice.request.sensor, dict[str, Any]()
    if choice.request.errors is not None:
        found["scatter"] = math.sqrt(choice.scatter) * length
    if choice.covariance is not None:
        found["covariance"] = choice.covariance * length**2
    elif given["covariance"] is not None and not is_auto(given["covariance"]):
        found["covariance"] = np.array(given["covariance"], dtype=float)
    if sensor is not None and choice.correction is not None:
        variance = ((choice.rate_variance or 0.0) + choice.unseen_variance) * sensor.length**2
        if sensor.variances is not None and variance:
            variance = 1 / float(np.mean(1 / sensor.variances))
        found |= {"lag": choice.correction.lag, "calibration": choice.calibration}
        found["bias"] = choice.correction.bias if sensor.in_axes else None
        kind = "acceleration" if isinstance(choice.rates, Accelerations) else "velocity"
        found[f"{kind}_noise"] = math.sqrt(variance)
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
    conditions = int(discretisation.pinned.sum()) + sum(boundary.clamped)
    conditions += sum(len(each.times) for each in cost.designs[1:])
    penalty = solution.value if cost.extra is None else cost.penalty.value(solution.path)
    return intensity_between_pins(cost, penalty, conditions + boundary.closed, pieces)


def intensity_between_pins(cost: Cost, penalty: float, conditions: int, pieces: int = 1) -> float:
    """That estimate, from the value of the penalty and the number of all conditions."""
    left = conditions - cost.penalty.nullity * pieces
    return max(penalty / cost.positions.geometry.dim, 0.0) / left if left > 0 else 0.0
