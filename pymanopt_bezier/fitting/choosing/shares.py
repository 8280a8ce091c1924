"""Columns and factors whose noise or pace differ widely, and which so get their own smoothings."""

from dataclasses import replace

import numpy as np

from ..._arrays import Array
from ...estimation.estimator import differs_widely, estimate
from ...estimation.series import Axes, Question
from .choice import Choice, Share
from .questions import flat_series

#: Axes whose time scales lie within this factor share one, which loses them under 2%.
_ALIKE = 1.4
#: All shares have the same knots, on which double precision resolves time scales this far apart.
_MOST_RATIO = 100.0


def _with_shares(choice: Choice, shares: list[Share]) -> Choice:
    request = choice.request
    finest = min(each.time_scale for each in shares)
    if choice.is_chosen:
        longest = max(finest, request.cost.positions.interval) * _MOST_RATIO ** (
            4 / request.penalty.power
        )
        shares = [replace(each, time_scale=min(each.time_scale, longest)) for each in shares]
    dims = [request.of_share(each.part).rows.geometry.dim for each in shares]
    mean = np.exp(np.average(np.log([each.time_scale for each in shares]), weights=dims))
    smoothing = request.cost.at_time_scale(float(mean))
    return replace(choice, smoothing=smoothing, shares=tuple(shares), edge=0)


def _time_scales(choice: Choice, fidelities: Array) -> Array:
    return np.array([choice.request.cost.at_fidelity(each).time_scale for each in fidelities])


def by_axes(choice: Choice, axes: Axes) -> Choice:
    """Of flat space."""
    scales, shares = _time_scales(choice, axes.fidelities), list[Share]()
    left = np.argsort(scales)
    while len(left):
        # The band of a share has one width, so its axes must be alike in their noise too.
        noise = np.log(axes.variances[left] / axes.variances[left[0]])
        is_alike = (scales[left] <= _ALIKE * scales[left[0]]) & (np.abs(noise) < np.log(4))
        own, left = left[is_alike], left[~is_alike]
        # Shares that are saved as one matrix are told apart by their time scales.
        scale = float(np.exp(np.log(scales[own]).mean())) * (1 + 1e-6 * len(shares))
        shares.append(Share(axes.directions[own], scale, float(axes.powers[own].mean())))
    return _with_shares(choice, shares) if len(shares) > 1 else choice


def by_factors(choice: Choice, question: Question) -> Choice:
    """Each factor is estimated alone, and their losses are pooled, whatever their units."""
    request = choice.request
    question = Question(
        request.penalty.power // 2,
        question.rule and "auto" if question.rule == "adaptive" else question.rule,
    )
    factors = [factor for factor, _ in request.rows.geometry.by_factor()]
    found = [estimate([flat_series(request.of_share(i))], question)[0] for i in range(len(factors))]
    logs, dims = np.log([each.fidelity for each in found]), np.array([each.dim for each in factors])
    grid = np.linspace(logs.min(), logs.max(), 65)
    losses = np.array([np.interp(-grid, -each.losses[0], each.losses[1]) for each in found])
    best = (dims @ losses).argmin()
    finer = np.exp(np.maximum(grid[best] - logs, 0) / request.penalty.power)
    if not differs_widely(losses[:, best], finer * [each.freedom for each in found]).any():
        power = np.average([each.power for each in found], weights=dims)
        return replace(choice, power=float(power), edge=0).at_fidelity(np.exp(grid[best]))
    scales = _time_scales(choice, np.exp(logs)).tolist()
    return _with_shares(choice, [Share(i, scales[i], each.power) for i, each in enumerate(found)])


def given_shares(choice: Choice) -> Choice:
    """From the options `smoothing` and `band_factor`."""
    given, shares = choice.request.options["band_factor"], []
    factors = np.asarray(1.0 if given is None else given)
    for part, time_scale in choice.request.amount.shares:
        factor = factors
        if factors.ndim:
            factor = factors[part] if isinstance(part, int) else part[0] @ factors @ part[0]
        shares.append(Share(part, time_scale, band_factor=float(factor)))
    return _with_shares(choice, shares)
