"""Velocities that are too few to integrate: their weight, bias and lag, given the rows' curve."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from ..._arrays import quantile
from ...cost.rates import Rates
from ...cost.total import Cost
from ...solver.knots import KnotPlan
from .adjustment import Adjustment
from .correction import Correction
from .likelihood import Likelihood
from .weighing import CONTRADICTED, Levels

#: The rounds of linearising, weighing and correcting. Two or three nearly always do.
_ROUNDS = 8
#: A correction that saves less than this many variances is within its own standard error.
_SETTLED = 0.3
#: The lag is sought within this many intervals of the rows from its first value.
_REACH = 10
#: The least time scale of either kind, in its own intervals.
_LEAST = 0.05


class Correctable(Protocol):
    """Measured velocities that may still have to be corrected."""

    def rates(self, correction: Correction) -> Rates:
        """With weights that are all positive."""

    def covers(self, correction: Correction) -> bool:
        """Whether any of them would be left within the curve's range."""

    def biases(self, correction: Correction) -> list[Rates]:
        """What a bias of 1 along each axis would be by itself."""


def weighed_sparse(
    cost: Cost, plan: KnotPlan, rates: Rates, fidelity: float, stated: tuple[bool, bool]
) -> tuple[Likelihood, Levels]:
    """The velocities get the weight at which they are likeliest, given the rows.

    `fidelity` is the rows' own, and `stated` says whether the weights of the rows, and those of the
    velocities, are inverse variances.
    """
    positions, (low, high) = cost.positions, _factors(cost, rates)
    finest = min(cost.at_fidelity(fidelity).time_scale, positions.extent)
    likelihood = Likelihood(
        cost.with_rates(rates), plan, finest or _LEAST * positions.interval, high
    )
    alone, is_known = likelihood(fidelity, 0), stated[0] and fidelity < math.inf
    scale = factor = fidelity if is_known else alone.scale
    if alone.count < 1 and not is_known:
        # Too few rows to show anything: the velocities are then taken at their word.
        scale = factor = high
    elif not stated[1]:
        factor = _least(lambda f: (likelihood(fidelity, f) - alone).deviance(scale), low, high)
    return likelihood, Levels(scale / fidelity, scale / factor, scale)


def adjusted_sparse(
    cost: Cost,
    plan: KnotPlan,
    sensor: Correctable,
    start: Correction,
    names: set[str],
    fidelity: float,
    stated: tuple[bool, bool],
) -> Adjustment:
    """Estimate those of "bias" and "lag" that are named, weighing and correcting in turn."""
    correction, positions = start, cost.positions
    reach = min(_REACH * positions.interval, positions.extent / 10)
    for _ in range(_ROUNDS * bool(names)):
        likelihood, levels = weighed_sparse(cost, plan, sensor.rates(correction), fidelity, stated)
        units = sensor.biases(correction) if "bias" in names else []
        biases = [each.targets(likelihood.unrolling) for each in units]
        scale = levels.fidelity
        steps, saved = likelihood.offsets(
            fidelity, scale / levels.of_readings, biases, "lag" in names
        )
        parts = {"bias": steps[: len(biases)], "lag": steps[-1:]}
        correction = correction.moved({name: parts[name] for name in names})
        if abs(correction.lag - start.lag) > reach or not sensor.covers(correction):
            # The motion does not show the lag, or the velocities are not those of this motion.
            rest = adjusted_sparse(cost, plan, sensor, start, names - {"lag"}, fidelity, stated)
            return replace(rest, hidden={"lag": np.eye(1)}, is_settled=saved < CONTRADICTED * scale)
        if saved < _SETTLED * scale:
            return Adjustment(correction, {})
    return Adjustment(correction, {}, is_settled=not names)


def _factors(cost: Cost, rates: Rates) -> tuple[float, float]:
    """Those on the weights at which velocities are smoothed over all rows, and not at all."""
    positions, intervals = cost.positions, np.diff(rates.times)
    usual = quantile(intervals[intervals > 0], 0.5) if intervals.any() else positions.extent
    longest = max(min(positions.extent, cost.penalty.stiffest / 10 * usual), usual)
    low, high = (
        cost.penalty.fidelity(time_scale, usual) * time_scale**2 / rates.weights.mean()
        for time_scale in (longest, _LEAST * min(usual, positions.interval))
    )
    return low, high


def _least(function: Callable[[float], float], low: float, high: float) -> float:
    """Where a function of a positive number is least, to 10%: by a scan, and then by halving."""
    count = math.ceil(math.log(high / low) / math.log(50)) + 1
    grid = np.linspace(math.log(low), math.log(high), max(count, 2))
    values = {x: function(math.exp(x)) for x in grid.tolist()}
    step = grid[1] - grid[0]
    for _ in range(3):
        best, step = min(values, key=values.__getitem__), step / 2
        for x in (best - step, best + step):
            if grid[0] <= x <= grid[-1]:
                values[x] = function(math.exp(x))
    best = min(values, key=values.__getitem__)
    sides = [value for x, value in sorted(values.items()) if abs(x - best) < 1.5 * step]
    if len(sides) == 3 and (bend := sides[0] - 2 * sides[1] + sides[2]) > 0:
        best += step * (sides[0] - sides[2]) / (2 * bend)
    return math.exp(best)
