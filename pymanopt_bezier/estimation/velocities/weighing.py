"""How much to trust positions and velocities.

The more numerous of the two kinds sets its own smoothing. The other gets the weight at which it is
likeliest, given the first. A gyroscope's slow errors of scale and alignment then count as its
noise, since it is they that the rows see; the likelihood of both at once would go by its far
smaller jitter, and blame the rows.

Two bounds keep the curve from ringing. One that met every velocity could make up for those slow
errors only by swinging between the samples, so velocities that drift are smoothed a little. And
correlated errors of the rows would pass for such drift, so rows keep the variance that they show
by themselves.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy.special import bernoulli

from ..._arrays import Array, dot, quantile
from ...cost.rates import Rates
from ...cost.total import Cost
from .likelihood import Likelihood

#: Velocities keep the noise level that they show by themselves, unless the rows make another one
#: likelier by this much deviance: chance does so once in 200 times.
CONTRADICTED = 8.0
#: The least time scale of either kind, in its own intervals.
LEAST = 0.05
#: Velocities that are sparse for their motion drift through no sensor's fault, by up to this many
#: times the square of the trapezoid rule's error. For white acceleration it is 6 times.
_BEYOND_SAMPLING = 10.0
#: Velocities drift if the rows show this many times the variance in them that they do themselves.
_DRIFTING = 4.0
#: They are then smoothed over the first of these times, in their intervals, that moves them by less
#: than its share of that variance. At one interval, under a tenth of a correction goes into swings.
_SOFTER = {4.0: 1 / 256, 2.0: 1 / 64} | dict.fromkeys((1.0, 0.7, 0.5, 0.35, 0.25), 1 / 4)
#: The rows' errors have at most this many times the power by which they miss the velocities.
_OF_THE_MISS = 2.0
_MOST_RECKONED, _STEP = 1e4, 0.1


@dataclass(frozen=True)
class Unknowns:
    """What is to be estimated. Weights are inverse variances for a noise level that is not."""

    of_rows: bool
    of_rates: bool
    bias: bool
    lag: bool


@dataclass(frozen=True)
class Knee:
    """For rows with correlated errors: the octave of their time scale, and the errors' power."""

    octave: float
    power: float


@dataclass(frozen=True)
class Fusion:
    """A measurement's variance is scale / (its kind's factor · its weight).

    Attributes:
        knee: That of the rows by themselves, if their errors are correlated.
        own: The factor at which the velocities are likeliest by themselves, once it is known.
    """

    of_rows: float
    of_rates: float
    scale: float
    bias: Array
    lag: float
    is_settled: bool = True
    knee: Knee | None = None
    own: float = 0.0


def range_for_rates(cost: Cost, rates: Rates) -> tuple[float, float]:
    """The factors at which velocities are smoothed over all the recording, and not at all."""
    positions, usual = cost.positions, _usual_interval(cost, rates)
    shortest = LEAST * min(usual, positions.interval)
    longest = min(positions.extent, cost.penalty.stiffest / 10 * usual)
    return _factor(cost, rates, usual, max(longest, usual)), _factor(cost, rates, usual, shortest)


def _usual_interval(cost: Cost, rates: Rates) -> float:
    intervals = np.diff(rates.times)
    return quantile(intervals[intervals > 0], 0.5) if intervals.any() else cost.positions.extent


def _factor(cost: Cost, rates: Rates, interval: float, time_scale: float) -> float:
    """The one at which velocities so far apart are smoothed over a time scale."""
    return cost.penalty.fidelity(time_scale, interval) * time_scale**2 / rates.weights.mean()


def rows_given_rates(
    likelihood: Likelihood,
    cost: Cost,
    last: Fusion,
    unknowns: Unknowns,
    bounds: tuple[float, float],
) -> Fusion:
    """For velocities that outnumber the rows."""
    rates = cost.rates
    assert rates is not None

    def deviance(factor: float) -> float:
        return likelihood(0, factor).deviance(None if unknowns.of_rates else factor)

    # Neither a bias nor a lag changes how rough the velocities are.
    own, interval = last.own or _least(deviance, *bounds), _usual_interval(cost, rates)
    rows_at = partial(_Rows, likelihood, cost, unknowns, replace(last, own=own))
    softly = partial(_factor, cost, rates, interval)
    least = last.knee.power if last.knee and unknowns.of_rows else 0.0
    if not last.own and (unknowns.bias or unknowns.lag):
        # The first weights only serve to find those.
        return rows_at(min(own, softly(interval))).free(least)[1]
    rows, dim = rows_at(own), cost.positions.geometry.dim
    lowest, seen = rows.free()
    # The variance that the rows show in each velocity, as white noise that drifts as much.
    per_scale = 1 / own / rates.weights.mean() + between_samples(rates, cost, 1.0)
    drift, by_sampling = per_scale * seen.scale, _BEYOND_SAMPLING * _trapezoid_error(cost, rates)
    if least and last.knee:
        # What the velocities confirm is motion, however much it looked like errors.
        walked = drift * interval * cost.positions.interval * 4**last.knee.octave
        apart = seen.scale / seen.of_rows + walked * cost.positions.weights.mean()
        least = min(least, _OF_THE_MISS * apart) if drift > by_sampling else 0.0
    if not unknowns.of_rates:
        return rows.at_scale(own, least)[1]
    scale = _by_residuals(likelihood, own)
    harmless = max(_DRIFTING * scale / own, by_sampling) / per_scale
    harmless = max(harmless, rows.least_scale())
    if seen.scale > harmless and dim * (rows.at_scale(harmless)[0] - lowest) > CONTRADICTED:
        for steps, share in _SOFTER.items():
            factor = softly(steps * interval)
            if factor < own and _squares(likelihood, factor) < share * drift * len(rates.times):
                rows, scale = rows_at(factor), _by_residuals(likelihood, factor)
                break
    free, kept = rows.free(least), rows.at_scale(scale, least)
    return (free if dim * (kept[0] - free[0]) > CONTRADICTED else kept)[1]


class _Rows:
    """The likeliest weight of the rows, given the velocities at one factor.

    Each answer is a deviance and the fusion that has it. `least` bounds the variance of a row of
    weight 1, unless that is stated.
    """

    def __init__(
        self, likelihood: Likelihood, cost: Cost, unknowns: Unknowns, last: Fusion, factor: float
    ) -> None:
        self._cost, self._last = cost, replace(last, of_rates=factor)
        self._are_stated = not (unknowns.of_rows or cost.interpolates)
        alone = likelihood(0, factor)
        self._given = cache(lambda of_rows: likelihood(of_rows, factor) - alone)

    def free(self, least: float = 0.0) -> tuple[float, Fusion]:
        """With the scale that suits the rows best."""
        if self._are_stated:
            return self._best(lambda of_rows: of_rows)
        return self._best(lambda f: max(self._given(f).scale, least * f if least else 0.0))

    def at_scale(self, scale: float, least: float = 0.0) -> tuple[float, Fusion]:
        if self._are_stated:
            return self._answer(scale, scale)
        return self._best(lambda _: scale, scale / least if least else math.inf)

    def least_scale(self) -> float:
        """Below it lies a drift too slight for the rows to show."""
        return 0.0 if self._cost.interpolates else self._given(self._loosest()).scale

    def _loosest(self) -> float:
        positions, rates = self._cost.positions, self._cost.rates
        assert rates is not None
        # Velocities are trusted for no longer than this, which keeps the condition under 1e8.
        longest = positions.extent * min(1, _MOST_RECKONED / len(rates.times))
        return float(
            self._last.of_rates * rates.weights.sum() / positions.total_weight / longest**2
        )

    def _best(
        self, scale: Callable[[float], float], most: float = math.inf
    ) -> tuple[float, Fusion]:
        if self._cost.interpolates:
            return self._answer(math.inf, scale(math.inf))
        tight = min(self._cost.fidelity(LEAST * self._cost.positions.interval), most)
        loose = min(self._loosest(), tight / 2)
        best = _least(lambda f: self._given(f).deviance(scale(f)), loose, tight)
        return self._answer(best, scale(best))

    def _answer(self, of_rows: float, scale: float) -> tuple[float, Fusion]:
        found = replace(self._last, of_rows=of_rows, scale=scale)
        return self._given(of_rows).deviance(scale), found


def _trapezoid_error(cost: Cost, rates: Rates) -> float:
    """Its square in the mean velocity of an interval, along one axis: the upper quartile."""
    errors = np.diff(rates.targets(cost.positions.unrolling), 2) / 12
    return quantile(dot(errors, errors), 0.75) / cost.positions.geometry.dim


def _squares(likelihood: Likelihood, factor: float) -> float:
    """Σ w·r² of the velocities alone, for each axis: the derivative of the cost by the factor."""
    below, above = (likelihood(0, factor * math.exp(k * _STEP)) for k in (-1, 1))
    return _slope(below.cost, above.cost) / factor


def _slope(below: float, above: float) -> float:
    """The derivative by log factor, from the values _STEP to either side."""
    return (above - below) / (2 * math.sinh(_STEP))


def between_samples(rates: Rates, cost: Cost, scale: float) -> float:
    """The noise that would make an integral drift as much as the motion between samples does.

    Where velocities change by more than their noise from one to the next, the likelihood cannot
    tell the two apart. By the Euler–Maclaurin formula the factor is 1/12, or 1/720 for jerk.
    """
    power, interval = cost.penalty.power, quantile(np.diff(rates.times), 0.5)
    return float(
        scale
        * abs(bernoulli(power)[power - 2])
        / math.factorial(power - 2)
        / 2
        * interval ** (power - 3)
    )


def _by_residuals(likelihood: Likelihood, factor: float) -> float:
    """The scale of the velocities alone, as Σ w·r² / tr (1 − hat)².

    The likeliest one is too low for motion that is smoother than the penalty expects. With ′ for
    the derivative by log factor, those two are cost′ and −volume′ − volume″.
    """
    below, at, above = (likelihood(0, factor * math.exp(k * _STEP)) for k in (-1, 0, 1))
    slope = _slope(below.volume, above.volume)
    bend = (above.volume - 2 * at.volume + below.volume) / (2 * math.cosh(_STEP) - 2)
    squares = _slope(below.cost, above.cost)
    return squares / (-slope - bend) if squares > 0 and -slope - bend > 1 else at.scale


def rates_given_rows(
    likelihood: Likelihood, last: Fusion, unknowns: Unknowns, bounds: tuple[float, float]
) -> Fusion:
    alone = likelihood(last.of_rows, 0)
    is_stated = not unknowns.of_rows and last.of_rows < math.inf
    scale = last.of_rows if is_stated else alone.scale
    if alone.count < 1 and not is_stated:
        # Too few rows to show anything: the velocities are then taken at their word.
        return replace(last, of_rates=bounds[1], scale=bounds[1])
    if not unknowns.of_rates:
        return replace(last, of_rates=scale, scale=scale)
    factor = _least(lambda f: (likelihood(last.of_rows, f) - alone).deviance(scale), *bounds)
    return replace(last, of_rates=factor, scale=scale)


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
