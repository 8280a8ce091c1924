"""Fitting the shares of a point apart, and joining their curves.

The cost is a sum over the factors of a product, or over orthogonal axes. So each can be solved by
itself, and on common knots their control points together are those of one curve.
"""

import math
from dataclasses import replace

import numpy as np

from .._arrays import Array
from ..curve.path import Path
from .choosing.choice import Choice
from .estimate import Estimate
from .reporting.repetition import repeating_options
from .result import FitResult
from .uncertainty import Shares
from .winding import begin


def on_common_knots(choice: Choice) -> list[Choice]:
    """A choice for each share, with all the knots and the breaks that any of them needs."""

    def of_shares() -> list[Choice]:
        requests = [request.of_share(each.part) for each in choice.shares]
        return [
            Choice(
                own,
                own.cost.at_time_scale(share.time_scale),
                power=share.power,
                band=None if share.band_factor is None else np.array(share.band_factor),
                variance=choice.variance,
            )
            for own, share in zip(requests, choice.shares, strict=True)
        ]

    request = choice.request
    while True:
        begun = [begin(each, each.cost()) for each in of_shares()]
        pauses = np.unique(np.concatenate([each.request.rows.pauses for each, *_ in begun]))
        if len(pauses) == len(request.rows.pauses):
            break
        request = request.with_pauses(pauses)
    if request.knots.given is None:
        knots = np.unique(
            np.concatenate([start.discretisation.mesh.knots for _, start, _ in begun])
        )
        longest = max(each.time_scale for each in choice.shares)
        request = replace(request, knots=request.plan.fixed(request.cost, knots, longest))
    return of_shares()


def joined_result(choice: Choice, estimates: list[Estimate], results: list[FitResult]) -> FitResult:
    """The figures of the report are means over the axes, but for the sums of cost and steps."""
    everything, first = choice.request.everything, results[0]
    geometry, parts = everything.geometry, [each.part for each in choice.shares]
    reports, dims = [each.report for each in results], [each.path.geometry.dim for each in results]
    control = np.concatenate([each.path.control for each in results])
    directions = None if isinstance(parts[0], int) else np.vstack(parts)
    lengths = np.array([[each.choice.request.length] for each in estimates]) / choice.request.length

    def in_common(values: list[float] | list[Array]) -> Array:
        """Squares, in the unit of the whole."""
        return (np.reshape(values, (len(values), -1)) / lengths) ** 2

    def as_option(values: list[float]) -> tuple[float, ...] | Array:
        if directions is None:
            return tuple(values)
        return directions.T * np.repeat(values, dims) @ directions

    factors = [each.band_factor for each in reports]
    options = repeating_options(choice, 1.0)
    options["smoothing"] = as_option([each.smoothing for each in reports])
    if max(factors) != 1 or min(factors) != 1:
        options["band_factor"] = as_option(factors)
    report = replace(
        first.report,
        converged=all(each.converged for each in reports),
        iterations=sum(each.iterations for each in reports),
        cost=sum(each.cost for each in reports),
        smoothing=choice.smoothing.time_scale,
        fidelity=choice.smoothing.fidelity,
        degrees_of_freedom=float(np.average([r.degrees_of_freedom for r in reports], weights=dims)),
        noise=math.sqrt(
            np.average(in_common([each.noise for each in reports])[:, 0], weights=dims)
        ),
        residuals=np.sqrt(in_common([each.residuals for each in reports]).sum(axis=0)),
        distance_unit=choice.request.conventions.unit_on(geometry),
        band_factor=float(np.average(factors, weights=dims)),
        options=options,
    )
    shares = Shares(
        np.array(dims),
        np.array([each.posterior.fidelity for each in results]),
        np.array([each.intensity for each in results]),
        directions,
    )
    control = control if directions is None else directions.T @ control
    path = Path(geometry, first.path.mesh, control, first.path.closed)
    return replace(first, path=path, points=everything.points, report=report, shares=shares)
