"""From what a series got in a batch to its result."""

import numpy as np

from ...cost.total import Cost
from ...curve import Mesh
from ...curve.path import Path
from ...solver.many.solving import Shared
from ..report import Report
from ..reporting.repetition import repeating_options
from ..reporting.summary import EDGE_NOTES, intensity_between_pins, noise_of
from ..request import Request
from ..result import FitResult
from ..settling.settled import Settled
from ..uncertainty import Posterior


def result_of(request: Request, cost: Cost, shared: Shared) -> FitResult:
    """That of `summarise`, for rows with no gaps, outliers or stated errors."""
    rows, positions, choice, optimum = request.rows, cost.positions, shared.choice, shared.optimum
    geometry, fidelity, count = rows.geometry, choice.smoothing.fidelity, len(rows.times)
    if cost.interpolates:
        intensity, noise = intensity_between_pins(cost, optimum.cost, count), 0.0
    else:
        squares = float(rows.weights @ optimum.residuals**2)
        variance, noise = noise_of(positions, squares, shared.degrees_of_freedom)
        intensity = variance * fidelity / 2
    length, none = request.conventions.length(geometry), np.zeros(0, dtype=np.intp)
    residuals = np.full(rows.count, np.nan)
    residuals[rows.numbers] = optimum.residuals * length
    report = Report(
        converged=True,
        iterations=optimum.iterations,
        cost=optimum.cost,
        smoothing=float(choice.smoothing.time_scale),
        fidelity=float(fidelity),
        degrees_of_freedom=shared.degrees_of_freedom,
        noise=noise * length,
        residuals=residuals,
        outliers=none,
        dropped=rows.dropped,
        gaps=[],
        distance_unit=request.conventions.unit_on(geometry),
        time_unit="s" if rows.clock.dated or rows.clock.time_unit else "",
        options=repeating_options(rows, Settled(request, choice), none),
        notes=(EDGE_NOTES[choice.edge],) if choice.edge else (),
    )
    mesh, no_row = Mesh(rows.times, np.full(count - 1, cost.penalty.degree)), np.zeros(count, bool)
    return FitResult(
        Path(geometry, mesh, geometry.align(optimum.control)),
        rows.clock,
        Posterior(
            mesh, positions.pinned, False, (False, False), cost.penalty, cost.designs, fidelity
        ),
        intensity,
        rows.stamps,
        rows.points,
        no_row,
        none,
        report,
    )
