"""Weighing velocities against the rows and correcting them, in turn."""

from dataclasses import replace
from typing import Protocol

from ..._arrays import Array
from ...cost.rates import Rates
from ...cost.total import Cost
from ...solver.knots import KnotPlan
from ...solver.progress import Progress
from .likelihood import Likelihood
from .weighing import (
    CONTRADICTED,
    LEAST,
    Fusion,
    Unknowns,
    range_for_rates,
    rates_given_rows,
    rows_given_rates,
)

#: The rounds of linearising, weighing and correcting. Two or three nearly always do.
_ROUNDS = 8
#: After these the weights stay, lest two sets of them take turns for ever.
_WEIGHINGS = 5
#: A correction that saves less than this many variances is within its own standard error.
_SETTLED, _SLIGHT, _LONG = 0.3, 0.01, 20_000
#: The lag is sought within this many intervals of the rows from its first value.
_REACH = 10


class Correctable(Protocol):
    """Measured velocities that may still have to be corrected."""

    def rates(self, bias: Array, lag: float) -> Rates:
        """Less a bias, at their times less a lag, and with weights that are all positive."""

    def covers(self, lag: float) -> bool:
        """Whether any of them would be left within the curve's range."""

    def biases(self, lag: float) -> list[Rates]:
        """What a bias of 1 along each axis would be by itself."""


def fuse(
    cost: Cost,
    plan: KnotPlan,
    sensor: Correctable,
    start: Fusion,
    unknowns: Unknowns,
    progress: Progress,
) -> Fusion:
    """From the rows' own choice of fidelity, in `start.of_rows`, and a first bias and lag."""
    found, positions = start, cost.positions
    alone = 0.0 if cost.interpolates else cost.at_fidelity(start.of_rows).time_scale
    reach = min(_REACH * positions.interval, positions.extent / 10)
    for done in range(_ROUNDS):
        progress.show("weighing the velocities", done / _ROUNDS)
        rates = sensor.rates(found.bias, found.lag)
        both, (low, high) = cost.with_rates(rates), range_for_rates(cost, rates)
        leads = rates.outnumber(positions)
        finest = LEAST * positions.interval if leads or not alone else alone
        finest = min(finest, positions.extent)
        likelihood = Likelihood(
            both, plan, finest, high if not done else min(16 * max(found.of_rates, found.own), high)
        )
        if done < _WEIGHINGS:
            if leads:
                found = rows_given_rates(likelihood, both, found, unknowns, (low, high))
            else:
                found = rates_given_rows(likelihood, found, unknowns, (low, high))
        if not (unknowns.bias or unknowns.lag):
            return found
        unrolling = both.positions.unrolling
        biases = [each.targets(unrolling) for each in sensor.biases(found.lag) if unknowns.bias]
        steps, saved = likelihood.offsets(found.of_rows, found.of_rates, biases, unknowns.lag)
        bias = found.bias + (steps[: len(biases)] if unknowns.bias else 0)
        lag = found.lag + (float(steps[-1]) if unknowns.lag else 0)
        if abs(lag - start.lag) > reach or not sensor.covers(lag):
            # The motion does not show the lag, or the velocities are not those of this motion.
            rest = fuse(cost, plan, sensor, start, replace(unknowns, lag=False), progress)
            return replace(rest, is_settled=saved < CONTRADICTED * found.scale)
        found = replace(found, bias=bias, lag=lag)
        # After a correction that is small beside the rows' noise, the next would be its square.
        # But the weights were found without it, so only a round that is dear is spared.
        is_slight = done > 0 and saved < _SLIGHT * len(positions.times) * found.scale
        is_slight &= len(rates.times) >= _LONG
        if is_slight or (saved < _SETTLED * found.scale and (done or not leads)):
            return found
    return replace(found, is_settled=False)
