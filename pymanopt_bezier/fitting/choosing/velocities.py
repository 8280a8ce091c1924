"""Choosing the weight, the bias and the lag of measured velocities."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import Array
from ..._checks import is_auto
from ...cost.rates import Rates
from ...cost.total import Cost
from ...estimation.estimator import WHITE_WITHIN, estimate
from ...estimation.series import Question
from ...estimation.velocities.fusion import fuse
from ...estimation.velocities.weighing import Fusion, Knee, Unknowns, between_samples
from ...geometry.admission import require_symmetry
from ...solver.progress import Progress
from ..measurements.errors import StatedErrors
from ..measurements.sensor import Sensor
from .choice import Choice
from .questions import flat_series

#: An exact velocity between pins weighs this many times as much as the curve resists it. More
#: would slow the descent; `constrained.py` takes out what this leaves.
_EXACT = 1e4


def with_velocities(choice: Choice, progress: Progress) -> Choice:
    """Estimate what is open as the likelihood has it, and then take a given smoothing as it is."""
    request, sensor = choice.request, choice.request.sensor
    assert sensor is not None
    cost = request.cost
    is_stated = cost.interpolates or (choice.errors is not None and not request.seeks_scatter)
    offsets = is_auto(sensor.given.bias), is_auto(sensor.given.lag)
    unknowns = Unknowns(not is_stated, sensor.variances is None, *offsets)
    found = _fused(choice, sensor, unknowns, progress)
    rates = sensor.rates(found.bias, found.lag)
    choice = replace(choice, bias=found.bias, lag=found.lag, has_offsets=found.is_settled)
    if sensor.is_exact:
        return replace(choice, rates=_exactly(rates, cost, choice), rate_variance=0.0)
    rate_variance = found.scale / found.of_rates if unknowns.of_rates else 1.0
    rates = replace(rates, weights=rates.weights / rate_variance)
    choice = replace(choice, rates=rates, rate_variance=rate_variance)
    if unknowns.of_rates and rates.outnumber(cost.positions):
        choice = replace(choice, unseen_variance=between_samples(rates, cost, found.scale))
    if cost.interpolates:
        return _between_pins(choice, progress)
    if not is_stated:
        choice = _with_level(choice, found.scale / found.of_rows)
    if rates.outnumber(cost.positions):
        choice = replace(choice, power=0.0, edge=0)
    if choice.is_chosen:
        return choice.at_fidelity(found.scale)
    return choice.as_given()


def _fused(choice: Choice, sensor: Sensor, unknowns: Unknowns, progress: Progress) -> Fusion:
    """From the smoothing that the rows choose alone, also where the caller has given another."""
    cost, plan = choice.request.cost, choice.request.plan
    is_open = unknowns.of_rates or unknowns.bias or unknowns.lag
    fidelity, power, knee = choice.smoothing.fidelity, choice.power * choice.is_correlated, None
    if not (choice.is_chosen or cost.interpolates) and (unknowns.of_rows or is_open):
        series = flat_series(choice.request, with_scatter=True)
        own = estimate([series], Question(cost.penalty.power // 2))[0]
        fidelity, power = own.fidelity, own.power * (own.power > WHITE_WITHIN * own.variance)
    if power:
        knee = Knee(
            math.log2(cost.at_fidelity(fidelity).time_scale / cost.positions.interval), power
        )
    start = Fusion(fidelity, 1.0, 1.0, sensor.bias, sensor.first_lag(), knee=knee)
    is_chosen = choice.is_chosen or fidelity != choice.smoothing.fidelity
    if sensor.is_exact:
        # Only the bias and the lag are wanted, but those need the level of the velocities' misses.
        is_needed, unknowns = unknowns.bias or unknowns.lag, replace(unknowns, of_rates=True)
    else:
        is_needed = is_chosen or is_open
    return fuse(cost, plan, sensor, start, unknowns, progress) if is_needed else start


def _with_level(choice: Choice, level: float) -> Choice:
    """With the variances of the rows about `level` times what their weights now say."""
    rows, errors = choice.request.rows, choice.errors
    if errors is not None:
        usual = 1 / float(rows.weights[rows.weights < math.inf].mean())
        return choice.with_errors(errors, max(choice.scatter + (level - 1) * usual, 0.0))
    levels = np.full(rows.count, math.inf)
    levels[rows.numbers] = level / rows.weights
    return choice.with_errors(StatedErrors(levels), 0.0)


@dataclass(frozen=True)
class _Corrected:
    """`Correctable` velocities with nothing left to correct."""

    final: Rates

    def rates(self, bias: Array, lag: float) -> Rates:
        return self.final

    def covers(self, lag: float) -> bool:
        return True

    def biases(self, lag: float) -> list[Rates]:
        return []


def _between_pins(choice: Choice, progress: Progress) -> Choice:
    """With no smoothing to say how rough the motion is, likelihood weighs the velocities."""
    request, rates = choice.request, choice.rates
    assert rates is not None
    start, known = (
        Fusion(math.inf, 1.0, 1.0, np.zeros(0), 0.0),
        Unknowns(False, False, False, False),
    )
    cost = request.cost
    scale = fuse(cost, request.plan, _Corrected(rates), start, known, progress).of_rates
    rates = replace(rates, weights=scale * rates.weights)
    smoothing = replace(cost, observations=(cost.positions, rates)).interpolation
    return replace(choice, rates=rates, smoothing=smoothing, variance=scale)


def _exactly(rates: Rates, cost: Cost, choice: Choice) -> Rates:
    """At a pinned row a velocity is a constraint; elsewhere, a heavy term."""
    positions = cost.positions
    if (np.diff(rates.times) == 0).any():
        raise ValueError("two exact velocities share a time; leave one out, or give them a sigma")
    at_pins = np.isin(rates.times, positions.times[positions.pinned])
    if not at_pins.all():
        require_symmetry(
            positions.geometry, "a velocity away from a pinned row", "give smoothing=0"
        )
    times, index = np.unique(np.append(rates.times, positions.times), return_inverse=True)
    intervals = np.pad(np.diff(times), 1, mode="edge")
    longest = np.maximum(intervals[:-1], intervals[1:])[index[: len(rates.times)]]
    own = cost.penalty.fidelity(longest, longest) * longest**2
    if not cost.interpolates:
        # The rows resist too.
        own = own / max(choice.smoothing.fidelity, cost.fidelity(positions.extent))
        own += longest**2 * positions.finite_weights.max()
    return replace(rates, weights=np.where(at_pins, 0.0, _EXACT * own))
