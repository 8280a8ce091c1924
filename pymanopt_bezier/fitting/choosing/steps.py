"""From requests to their choices. Those that ask the same question are estimated together."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._arrays import Array
from ...cost.penalties import penalty_of
from ...cost.total import INTERPOLATION
from ...estimation.estimator import WHITE_WITHIN, estimate
from ...estimation.series import Axes, Findings, FlatSeries, Question
from ...solver.progress import Progress
from ..measurements.errors import StatedErrors
from ..request import Request
from ..smoothing import varying
from .choice import Choice
from .questions import flat_series, question_of
from .shares import by_axes, by_factors, given_shares
from .velocities import with_velocities

#: Under `covariance="auto"`, the most by which the time scale of an axis may differ from the common
#: one, and the least variance of an axis, as a part of the largest. An exact one would be singular.
_MOST_RATIO, _LEAST_VARIANCE = 4.0, 1e-6


def choose(requests: Sequence[Request], progress: Progress) -> list[Choice]:
    progress.show("choosing the smoothing", 0.0)
    choices = list(map(_with_stated_errors, requests))
    batches: dict[tuple[Question, object], list[tuple[int, FlatSeries]]] = defaultdict(list)
    for number, choice in enumerate(choices):
        question = question_of(choice.request)
        if question.rule or question.tension or question.scatter or question.axes != "pooled":
            series = flat_series(choice.request, question.axes == "apart")
            kind = len(series.values), series.dim, series.are_stated
            batches[question, kind].append((number, series))
        else:
            choices[number] = choice.as_given()
    for (question, _), batch in batches.items():
        found = estimate([series for _, series in batch], question)
        for (number, series), findings in zip(batch, found, strict=True):
            choices[number] = _with_findings(choices[number], question, findings)
            if findings.scales is not None and not choices[number].shares:
                choices[number] = _varying(choices[number], series.times, findings.scales)
    return [_finished(each, progress) for each in choices]


def _with_stated_errors(request: Request) -> Choice:
    """A scatter that is still to be found starts out large enough that no row is pinned."""
    choice, errors, given = (
        Choice(request, INTERPOLATION),
        request.errors,
        request.options["scatter"],
    )
    if errors is None:
        return choice
    if request.seeks_scatter:
        return choice.with_errors(errors, float(errors[request.rows.numbers].means.max()) or 1.0)
    scatter = (given / request.length) ** 2 if isinstance(given, float) else 0.0
    return choice.with_errors(errors, scatter)


def _with_findings(choice: Choice, question: Question, found: Findings) -> Choice:
    request, options = choice.request, choice.request.options
    if question.tension:
        name, tension = ("acceleration", "jerk")[found.order - 2], found.tension
        penalty = penalty_of(
            name,
            None if tension == math.inf else tension,
            options["samples"],
            options["difference"],
        )
        request = request.with_penalty(penalty.with_profile(request.penalty.profile))
        choice = replace(choice, request=request)
    if question.scatter:
        assert request.errors is not None
        choice = choice.with_errors(request.errors, found.scatter)
    if question.rule is None or choice.request.cost.interpolates:
        choice = choice.as_given()
    else:
        # Only cross-validation ends at its least time scale for want of a reason.
        edge = found.edge * (found.edge > 0 or question.rule == "cross-validation")
        choice = replace(choice, is_chosen=True, power=found.power, edge=edge)
        choice = replace(choice, is_correlated=found.power > WHITE_WITHIN * found.variance)
        choice = choice.at_fidelity(found.fidelity)
    if question.axes == "apart":
        return _with_covariance(choice, found)
    if found.axes is not None:
        return by_axes(choice, found.axes)
    if choice.is_chosen and request.may_share and len(request.rows.geometry.by_factor()) > 1:
        return by_factors(choice, question)
    return choice


def _varying(choice: Choice, times: Array, factors: Array) -> Choice:
    """By way of one time scale for each row, so that those repeat the curve."""
    request, rows = choice.request, choice.request.everything
    scales = np.interp(rows.times, times, factors) * choice.smoothing.time_scale
    time_scale, profile = varying(rows, scales)
    request = request.with_penalty(request.penalty.with_profile(profile))
    return replace(choice, request=request, smoothing=request.cost.at_time_scale(time_scale))


def _with_covariance(choice: Choice, found: Findings) -> Choice:
    """A chosen smoothing is chosen for each axis, since the best τ grows slower than √noise.

    The weights that give those time scales are then no inverse variances, and the band makes up
    for the difference.
    """
    request, dim = choice.request, choice.request.rows.geometry.dim
    alike = (np.full(dim, each) for each in (found.fidelity, found.power, found.variance))
    axes = found.axes or Axes(np.eye(dim), *alike)

    def matrix(diagonal: Array) -> Array:
        return axes.directions.T * diagonal @ axes.directions

    variances = np.maximum(axes.variances, _LEAST_VARIANCE * axes.variances.max())
    effective, fidelity = variances, 0.0
    if choice.is_chosen:
        ratio = _MOST_RATIO**request.penalty.power
        fidelities = axes.fidelities.clip(found.fidelity / ratio, found.fidelity * ratio)
        fidelity = math.exp(np.log(variances * fidelities).mean())
        effective = fidelity / fidelities
    matrices = np.broadcast_to(matrix(effective), (request.rows.count, dim, dim))
    choice = replace(choice.with_errors(StatedErrors(matrices), 0.0), covariance=matrix(variances))
    if not choice.is_chosen:
        return choice.as_given()
    band = matrix(np.sqrt(np.maximum(axes.powers, variances) / effective))
    return replace(choice, power=0.0, band=band).at_fidelity(fidelity)


def _finished(choice: Choice, progress: Progress) -> Choice:
    request, factor = choice.request, choice.request.options["band_factor"]
    if request.amount.shares:
        return given_shares(choice)
    if request.sensor is not None:
        if isinstance(fused := with_velocities(choice, progress), Request):
            return choose([fused], progress)[0]
        choice = fused
    if factor is None:
        return choice
    shares = tuple(replace(each, band_factor=float(np.asarray(factor))) for each in choice.shares)
    return replace(choice, band=np.asarray(factor), shares=shares)
