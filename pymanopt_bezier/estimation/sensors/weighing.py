"""How much to trust the rows, a sensor that shows all their motion, and the penalty.

The misses of the sensor's integral tell its noise from that of the rows. So its slow errors count
as noise, since it is they that the rows see; its jitter alone would blame them on the rows. The
penalty then gets the weight at which it smooths the readings as they need.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import bernoulli

from ..._arrays import Array
from ...flat.contrasts import contrasts
from .adjustment import FEWEST_MISSES, Adjustment, drift_per_variance, misses_likelihood
from .comparisons import Comparison, SensorSamples
from .correction import Correction
from .noise import NoiseLikelihood, NoisePair, as_batch, white_variance

#: Readings keep the noise level that they show by themselves, unless the rows make another one
#: likelier by this much deviance: chance does so once in 200 times.
CONTRADICTED = 8.0
#: A larger one needs only two standard errors, and either is taken at the top of that range: slow
#: errors are usual, and a curve loses more by leaving its rows than by following them.
_TWO_ERRORS = 4.0
#: Rows up to this many samples apart are dense enough for their errors to matter to the rates.
_DENSE = 5.0
#: The rows' errors have at most this many times the power by which they miss the integral.
_OF_THE_MISS = 2.0
#: Readings are smoothed over up to this many samples, at which under 1% of a correction swings.
_SOFTEST = 4.0
#: A sensor is trusted for no more than this many of its samples, which bounds the condition.
_MOST_RECKONED = 1e4


@dataclass(frozen=True)
class Levels:
    """Variances along one axis, in the geometry's metric.

    Attributes:
        of_rows: That of a row of weight 1, and `of_readings` that of the usual reading.
        fidelity: Under weights that are inverse variances.
        unseen: The part of the readings' noise that passes for motion between the samples.
        widening: The factor by which the correction's own errors raise the curve's variance.
    """

    of_rows: float
    of_readings: float
    fidelity: float
    unseen: float = 0.0
    widening: float = 1.0


@dataclass(frozen=True)
class Alone:
    """What the rows show by themselves.

    Attributes:
        power: The variance of white errors of weight 1 that would blur the curve as theirs do.
    """

    time_scale: float
    fidelity: float
    power: float
    is_correlated: bool


def weighed(
    comparison: Comparison,
    found: Adjustment,
    readings: SensorSamples,
    order: int,
    stated: tuple[float | None, float | None],
    alone: Alone,
    may_swing: bool,
) -> Levels:
    """Find the levels.

    Args:
        comparison: Of the rows and the sensor.
        found: Its correction.
        readings: Corrected, in flat coordinates and in the geometry's metric.
        order: Of the derivative of the readings that is penalised.
        stated: The variances of a row and of a reading, where they are not to be estimated.
        alone: The rows' own choice.
        may_swing: Whether the knots let the curve do between the samples what they do not show.
    """
    of_readings = stated[1]
    dim, interval = comparison.dim, readings.interval
    white = of_readings or white_variance(readings) * len(readings.readings) / dim
    own = NoiseLikelihood(as_batch(readings), order, dim, 1e-3 * white)
    # By the Euler–Maclaurin formula, the motion between samples adds this over λ to their noise.
    between = may_swing * abs(float(bernoulli(2 * order)[-1])) / math.factorial(2 * order)
    ratio, unit = own.likeliest(variance=white).ratio, drift_per_variance(comparison)
    expected = unit * white * (1 + between / ratio if of_readings else 1.0)
    noise = _of_misses(comparison, found, expected, stated, alone)
    total = noise.intensity / unit
    if of_readings is None:
        if total < white:
            ratio = own.likeliest(variance=total).ratio
        if may_swing:
            # The rows correct the readings by about this much. A curve that kept closer to them
            # could make the correction only by swinging between the samples.
            between_rows = max(comparison.interval * _reach(comparison, noise), interval)
            time_scales = own.ratios ** (1 / (2 * order))
            allowed = total * interval / between_rows / np.maximum(time_scales, 1) ** 2
            is_harmless = (own.residuals <= allowed) & (time_scales <= _SOFTEST)
            ratio = float(own.ratios[is_harmless].max(initial=ratio))
        of_readings = total / (1 + between / ratio)
    fidelity = 2 * of_readings / ratio / interval ** (2 * order - 1)
    if not may_swing:
        fidelity = max(fidelity, 2 * _roughness(readings, comparison.interval, order, dim, white))
    # Each fitted number passes as much of the noise to the curve as a degree of freedom does.
    freedom = comparison.order + len(comparison.times) / (2 * _reach(comparison, noise) - 1)
    widening = 1 + found.fitted / dim / freedom
    return Levels(noise.variance, of_readings, fidelity, max(total - of_readings, 0.0), widening)


def _roughness(
    readings: SensorSamples, interval: float, order: int, dim: int, white: float
) -> float:
    """The penalty's intensity at the rows' interval, which must hold where they are alone."""
    apart = max(min(round(interval / readings.interval), len(readings.stamps) // 8), 1)
    few = SensorSamples(readings.stamps[::apart], readings.readings[:, ::apart])
    sparse = NoiseLikelihood(as_batch(few), order, dim, 1e-3 * white)
    return sparse.likeliest(variance=white).intensity / few.interval ** (2 * order - 1)


def _reach(comparison: Comparison, noise: NoisePair) -> float:
    """Over how many rows the sensor is trusted."""
    ratio = noise.ratio * float(np.median(comparison.variances))
    return max(ratio ** (1 / (2 * comparison.order)), 1.0)


def _of_misses(
    comparison: Comparison,
    found: Adjustment,
    expected: float,
    stated: tuple[float | None, float | None],
    alone: Alone,
) -> NoisePair:
    """For a drift of the expected intensity, if that is stated or the rows allow it."""
    variance, joins = stated[0], comparison.joins(found.correction)
    misses = comparison.linearised(found.correction, [])[0]
    likelihood = misses_likelihood(comparison, misses, joins, found.fitted)
    if likelihood.count < FEWEST_MISSES:
        unseen = expected / float(np.median(comparison.variances))
        return NoisePair(expected, max(alone.power, unseen) if variance is None else variance, 0.0)

    def likeliest(likelihood: NoiseLikelihood, variance: float | None) -> NoisePair:
        kept, free = (likelihood.likeliest(each, variance) for each in (expected, None))
        # Each fitted number has taken up some of the drift, which so looks less than it is.
        needed = _TWO_ERRORS if free.intensity > expected else CONTRADICTED + 2 * found.fitted
        if stated[1] or kept.deviance - free.deviance <= needed:
            return kept
        return likelihood.likeliest(None, variance, within=_TWO_ERRORS)

    noise = likeliest(likelihood, variance)
    if variance is None:
        own = noise.variance
        if (rest := _unfiltered(comparison, found.correction, misses, joins)) is not None:
            of_rest = misses_likelihood(comparison, rest, joins, found.fitted)
            own = min(own, likeliest(of_rest, None).variance)
        if alone.is_correlated and comparison.interval < _DENSE * comparison.samples.interval:
            # Correlated errors would pass for drift, and so enter the rates. But what the sensor
            # confirms is motion, however much it looked like errors.
            apart = max(round(2 * alone.time_scale / comparison.interval), 1)
            left = _bends(comparison, misses, joins, apart)
            own = max(own, min(alone.power, _OF_THE_MISS * _mean_square(left) / comparison.dim))
        noise = noise if own == noise.variance else likeliest(likelihood, own)
    longest = _MOST_RECKONED * comparison.samples.interval / comparison.interval
    excess = max(_reach(comparison, noise) / longest, 1.0) ** (2 * comparison.order)
    return noise if stated[1] else replace(noise, intensity=noise.intensity * excess)


def _unfiltered(
    comparison: Comparison, correction: Correction, misses: Array, joins: Array
) -> Array | None:
    """The misses, less the part that follows the second derivative of the motion, if any does.

    That part is no noise of the rows: one of the two instruments is filtered more than the other.
    """
    step = max(comparison.samples.interval, comparison.interval / 8)
    shifted = (replace(correction, lag=correction.lag + each) for each in (-step, step))
    early, late = (comparison.linearised(each, [])[0] for each in shifted)
    blur = early - 2 * misses + late
    x, y = (_bends(comparison, each, joins, 1).ravel() for each in (blur, misses))
    # Neighbouring differences overlap, so about half of them count.
    if len(x) / 2 * (x @ y) ** 2 <= CONTRADICTED * (x @ x) * (y @ y):
        return None
    return misses - (x @ y) / (x @ x) * blur


def _bends(comparison: Comparison, values: Array, joins: Array, apart: int) -> Array:
    """The second differences of rows so far apart, on the scale of a row of weight 1."""
    rows = comparison.every(apart)
    if len(rows) < 3:
        return values[:, :0]
    found = contrasts(comparison.times[rows], values[:, rows], comparison.variances[rows], 2)
    return found[:, comparison.unbroken(rows, joins, 2)]


def _mean_square(vectors: Array) -> float:
    return float((vectors**2).sum()) / max(vectors.shape[1], 1)
