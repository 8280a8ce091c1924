"""Settling in turn the smoothing, the scatter, the axes of the errors and the velocities."""

import math
from dataclasses import replace

import numpy as np

from ..._arrays import Array, quantile
from ..._checks import is_auto
from ...solver.noise.principal_axes import principal_axes
from ...solver.noise.scatter import scatter_from
from ...solver.progress import Progress
from ..measurements.errors import StatedErrors
from ..request import Request
from .settled import Settled
from .velocities import with_velocities

#: Weighing and choosing in turn settles the scatter in so many rounds, to _CLOSE of a variance.
_ROUNDS, _CLOSE = 5, 0.05


def settle(request: Request, outlying: Array, progress: Progress) -> Settled:
    options = request.options
    if request.errors is None:
        settled = _chosen(request, outlying, progress)
    else:
        settled = _with_scatter(request, request.errors, outlying, progress)
    if is_auto(options["covariance"]) and not request.interpolates:
        settled = _with_axes(settled, outlying, progress)
    if request.sensor is not None:
        settled = with_velocities(settled, outlying, progress)
    if options["band_factor"] is not None:
        factor = np.asarray(options["band_factor"])
        choice = replace(settled.choice, inflation=1.0 if factor.ndim else float(factor) ** 2)
        settled = replace(settled, choice=choice, band=factor if factor.ndim else None)
    return settled


def _chosen(request: Request, outlying: Array, progress: Progress) -> Settled:
    choice = request.choose(request.cost(outlying), request.plan(outlying), progress)
    return Settled(replace(request, penalty=choice.penalty or request.penalty), choice)


def _with_scatter(
    request: Request, errors: StatedErrors, outlying: Array, progress: Progress
) -> Settled:
    given, stated = request.options["scatter"], errors[request.rows.numbers].means[~outlying]
    seeks, length = request.seeks_scatter, request.conventions.length(request.rows.geometry)
    scatter = (given / length) ** 2 if isinstance(given, float) else 0.0
    if seeks:
        scatter = quantile(stated, 0.5) or float(stated.max()) or 1.0
    for done in range(_ROUNDS + 1):
        settled = _chosen(request.with_errors(errors, scatter), outlying, progress)
        cost, plan = settled.request.cost(outlying), request.plan(outlying)
        if not seeks or done == _ROUNDS or cost.positions.pinned.any():
            break
        time_scale = min(settled.choice.smoothing.time_scale, 2 * cost.positions.extent)
        found = scatter_from(cost, plan, time_scale, stated)
        if found == scatter:
            break
        # The weights hardly change any more, so the next round is the last.
        seeks = (
            abs(found - scatter) > _CLOSE * (quantile(stated, 0.1) + found) and np.ptp(stated) > 0
        )
        scatter = found
    return settled.with_errors(errors, scatter)


def _with_axes(settled: Settled, outlying: Array, progress: Progress) -> Settled:
    """A chosen smoothing is chosen for each axis, since the best τ grows slower than √noise.

    The weights that give those time scales are then no inverse variances, and the band makes up
    for the difference.
    """
    request, choice = settled.request, settled.choice
    axes = principal_axes(request.cost(outlying), request.plan(outlying), progress)
    effective, factors, fidelity = axes.variances, np.ones(len(axes.variances)), 0.0
    if choice.is_chosen:
        fidelities = choice.smoothing.fidelity / axes.scales**request.penalty.power
        fidelity = math.exp(np.log(axes.variances * fidelities).mean())
        effective = fidelity / fidelities
        factors = np.sqrt(axes.inflations * axes.variances / effective)
    matrices = np.broadcast_to(axes.matrix(effective), (request.rows.count, *axes.directions.shape))
    settled = replace(
        settled.with_errors(StatedErrors(matrices), 0.0), covariance=axes.matrix(axes.variances)
    )
    if not choice.is_chosen:
        return settled.as_given(outlying)
    settled = replace(settled, choice=replace(choice, inflation=1.0), band=axes.matrix(factors))
    return settled.at_fidelity(fidelity, outlying)
