"""Series that are integrated white noise plus white noise, and how much there is of each.

That is what the rows less a sensor's integral are taken for: the sensor's noise makes them drift,
and the rows add their own. It is also what the penalty takes the readings themselves for.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._arrays import quantile
from ..batch import SIMULTANEOUS, Batch
from ..reinsch import Reinsch
from .comparisons import SensorSamples

#: λ, the ratio of the two noises, runs from where the white one is lost beside the other to where
#: one band matrix loses its digits, in steps that a cubic follows.
_LEAST, _MOST, _STEP = 1e-4, 1e10, 4.0
#: More samples than this would not make a variance better than 1%. Of more, stretches are read.
_MOST_SAMPLES, _STRETCH = 2**14, 2**8
#: Differences of this order leave little of any motion that the samples resolve.
_OF_NOISE = 4


@dataclass(frozen=True)
class NoisePair:
    """Along one axis, on times that count in the series' intervals.

    Attributes:
        intensity: Of the white noise that is integrated.
        variance: Of the one that is added, for a weight of 1.
        deviance: −2 log likelihood, but for a constant.
    """

    intensity: float
    variance: float
    deviance: float

    @property
    def ratio(self) -> float:
        return self.variance / self.intensity


class NoiseLikelihood:
    """Of a series whose derivative of some order is white, as a table over λ.

    Args:
        batch: One series, with distinct times.
        order: Of that derivative.
        dim: The number of its axes.
        floor: The variance that rounding may leave in its values.
        fitted: How many numbers have been fitted to it.

    Attributes:
        count: The numbers that are left to judge by.
        ratios: λ, rising.
        residuals: For each, the mean square that a smoothing spline leaves along one axis.
    """

    def __init__(self, batch: Batch, order: int, dim: int, floor: float, fitted: int = 0) -> None:
        from scipy.interpolate import CubicSpline

        system, size = Reinsch(batch, order), len(batch.times)
        real = dim * int(system.is_real.sum())
        self.count = max(real - fitted, 0)
        weight = math.exp(np.log(batch.weights).mean())
        most = min(max(float(np.ptp(batch.times)), 2.0) ** (2 * order), _MOST)
        logs = np.arange(math.log(_LEAST), math.log(most * _STEP), math.log(_STEP))
        table = np.empty((len(logs), 3))
        for row, log in zip(table, logs, strict=True):
            ratio = np.array([[weight * math.exp(log)]])
            factor = system.factor(ratio)
            multipliers = system.multipliers(factor)
            squares = float((multipliers[:, 0] * system.contrasts).sum())
            squares += max(real, 1) * floor / (1 + math.exp(log)) + 1e-290
            left = batch.squares(system.residuals(multipliers, ratio)).sum() / dim / size
            row[:] = 2 * dim * np.log(factor[0]).sum(), math.log(squares), math.log(left + 1e-290)
        fine = np.linspace(logs[0], logs[-1], 32 * len(logs))
        volumes, squares_at, residuals = CubicSpline(logs, table)(fine).T
        self._volumes, self._squares = volumes * self.count / max(real, 1), np.exp(squares_at)
        self.ratios, self.residuals = weight * np.exp(fine), np.exp(residuals)

    def likeliest(
        self, intensity: float | None = None, variance: float | None = None, within: float = 0.0
    ) -> NoisePair:
        """With either of the two as given. It is the least λ `within` a deviance of the best."""
        ratios = self.ratios
        if variance:
            intensities = variance / ratios
        else:
            intensities = (
                intensity + 0 * ratios if intensity else self._squares / max(self.count, 1)
            )
        deviances = self._volumes + self.count * np.log(intensities) + self._squares / intensities
        if intensity and variance:
            at = np.interp(math.log(variance / intensity), np.log(ratios), deviances)
            return NoisePair(intensity, variance, float(at))
        best = 0 if variance == 0 else int(np.argmax(deviances <= deviances.min() + within))
        found = float(intensities[best])
        own = found * float(ratios[best]) if variance is None else variance
        return NoisePair(found, own, float(deviances[best]))


def as_batch(samples: SensorSamples) -> Batch:
    """Enough of the samples to show their noise, on times that count in their interval."""
    count, stamps = len(samples.stamps), samples.stamps
    opens, series = np.append(True, ~samples.cover(stamps)), np.zeros(count, dtype=np.intp)
    times = (stamps - stamps[0]) / samples.interval
    batch = Batch(times, samples.readings, np.ones(count), series, opens, 1)
    return batch.sample(_MOST_SAMPLES, _STRETCH)[0].merged(SIMULTANEOUS)[0]


def white_variance(samples: SensorSamples) -> float:
    """Of one reading along one coordinate. The median ignores knocks and dropouts."""
    order = min(_OF_NOISE, len(samples.stamps) - 1)
    squares = np.diff(samples.readings, order) ** 2 / math.comb(2 * order, order)
    windows = squares[:, : squares.shape[1] // 16 * 16].reshape(len(squares), -1, 16)
    usual = quantile(windows.mean(axis=(0, 2)), 0.5) if windows.size else float(squares.mean())
    return usual + (1e-12 * float(np.abs(samples.readings).max())) ** 2 + 1e-200
