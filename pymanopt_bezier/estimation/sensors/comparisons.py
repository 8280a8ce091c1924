"""The rows against the integral of a sensor's readings: dead reckoning, with no curve between.

Readings run straight from sample to sample. What the rows and the integral differ by is the rows'
noise, the sensor's integrated noise, and the effect of whatever the correction has wrong.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import scipy

from ..._arrays import Array, blockwise, dot, quantile, running_integral, scan
from ...geometry import Geometry
from ...geometry.fields import UNKNOWN_BEYOND, Spins
from ...geometry.manifolds.quaternions import align_signs, conjugate, product, rotation_vectors
from ..batch import SIMULTANEOUS, Batch
from .correction import Correction

#: For each number of a correction, what a unit of it adds to the integral: `(size, count, rows)`.
Effects = dict[str, Array]
#: Misses are averaged over so many rows, where their mean keeps this much of its squared length.
_AVERAGED, _COHERENT = 33, 0.98
#: Over this many samples, motion stands out of their noise.
_FEW = 8
_NO_TURN = np.array([[0.0], [0.0], [0.0], [1.0]])


@dataclass(frozen=True)
class SensorSamples:
    """Readings `(count, N)`, in the order of their stamps."""

    stamps: Array
    readings: Array

    @cached_property
    def interval(self) -> float:
        """The usual one, which stamps that come in packets share out among them."""
        apart = max(min(len(self.stamps) // 8, 32), 1)
        spans = self.stamps[apart:] - self.stamps[:-apart]
        return quantile(spans[spans > 0], 0.5) / apart if spans.any() else 1.0

    @cached_property
    def time_scale(self) -> float:
        """That within which the readings change by their spread, and at least a few samples."""
        apart = min(_FEW, len(self.stamps) - 1)
        changes = np.mean((self.readings[:, apart:] - self.readings[:, :-apart]) ** 2) + 1e-300
        return (
            _FEW * self.interval * max(float(self.readings.var(axis=1).mean() / changes), 1) ** 0.5
        )

    @cached_property
    def _dropouts(self) -> tuple[Array, Array]:
        """The first and the last stamp of each. The times before and after all are two more."""
        intervals = np.diff(self.stamps)
        usual = max(self.interval, quantile(intervals, 0.9) if len(intervals) else 0.0)
        before = np.flatnonzero(intervals > UNKNOWN_BEYOND * usual)
        starts, ends = self.stamps[np.append(before, -1)], self.stamps[np.append(0, before + 1)]
        return np.append(-np.inf, starts + usual / 2), np.append(ends - usual / 2, np.inf)

    def cover(self, stamps: Array) -> Array:
        """Whether they cover each interval between stamps that rise along the first axis."""
        starts, ends = self._dropouts
        return np.searchsorted(starts, stamps[1:]) == np.searchsorted(ends, stamps[:-1])

    def at(self, stamps: Array, values: Array | None = None) -> Array:
        """The readings, or other values that the samples have, at stamps of any shape."""
        values = self.readings if values is None else values
        place = np.interp(stamps, self.stamps, np.arange(len(self.stamps)))
        before = np.minimum(place.astype(np.intp), max(len(self.stamps) - 2, 0))
        first = values.take(before, axis=1)
        return first + (place - before) * (values.take(before + 1, axis=1, mode="clip") - first)


@dataclass(frozen=True)
class _Quadrature:
    """The midpoint rule on the times of both the rows and the samples.

    Attributes:
        rows: The place of each row among the `edges`.
        vectors: The corrected readings in the middle of each cell, and `slopes` their derivatives.
    """

    edges: Array
    rows: Array
    vectors: Array
    slopes: Array

    @classmethod
    def of(cls, times: Array, samples: SensorSamples, correction: Correction) -> "_Quadrature":
        own = correction.times(samples.stamps)
        edges = np.union1d(times, own[(own > times[0]) & (own < times[-1])])
        ends = correction.vectors(samples.at(correction.stamps(edges)))
        middles, slopes = (ends[:, 1:] + ends[:, :-1]) / 2, np.diff(ends) / np.diff(edges)
        return cls(edges, np.searchsorted(edges, times), middles, slopes)

    @cached_property
    def middles(self) -> Array:
        return (self.edges[1:] + self.edges[:-1]) / 2

    def integral(self, values: Array, order: int) -> Array:
        """From values `(count, cells)` to their `order`-fold integral at the rows."""
        lengths, total = np.diff(self.edges), np.zeros((len(values), len(self.edges)))
        np.cumsum(values * lengths, axis=1, out=total[:, 1:])
        return (running_integral(self.edges, total) if order == 2 else total)[:, self.rows]

    def effects(self, name: str, correction: Correction) -> Array:
        """The derivatives of `vectors` by the numbers of that name, `(size, count, cells or 1)`."""
        if name in ("lag", "drift"):
            since = self.middles - correction.epoch if name == "drift" else 1.0
            return (self.slopes * since / (1 + correction.drift))[None]
        if name == "mounting":
            return np.array([np.cross(axis, self.vectors, axisb=0, axisc=0) for axis in np.eye(3)])
        by_bias = -(correction.axes / correction.scale).T[:, :, None]
        return by_bias if name == "bias" else by_bias * (correction.axes.T @ self.vectors)[:, None]


@dataclass(frozen=True)
class Comparison:
    """Rows and velocities that are both in flat coordinates, in the geometry's metric.

    Attributes:
        times: Of the rows, in order.
        values: `(count, rows)`.
        variances: Of the rows, relative and positive.
        breaks: The index of the row before each break.
        dim: The number of axes, which may be less than `count`.
        biases: If a bias is sought, the flat form `(size, count, N)` of each of its units.
    """

    #: The derivative that the sensor reads.
    order: ClassVar[int] = 1
    times: Array
    values: Array
    variances: Array
    breaks: Array
    dim: int
    samples: SensorSamples
    biases: Array | None = None

    @property
    def interval(self) -> float:
        """The usual time between rows."""
        intervals = np.diff(self.times)
        return max(quantile(intervals, 0.5), quantile(intervals[intervals > 0], 0.9) / 10)

    @property
    def unit(self) -> float:
        """The length, in the geometry's metric, of a unit of the readings."""
        return 1.0

    @property
    def moves(self) -> Array:
        """The way that the rows take, in the coordinates of the misses."""
        return self.values

    def every(self, apart: int) -> Array:
        """The indices of rows that lie so many distinct times apart."""
        return np.flatnonzero(np.diff(self.times, prepend=-np.inf))[::apart]

    def with_readings(self, readings: Array) -> "Comparison":
        return replace(self, samples=SensorSamples(self.samples.stamps, readings))

    def joins(self, correction: Correction) -> Array:
        """Whether the sensor shows the whole way from each row to the next."""
        joined = self.samples.cover(correction.stamps(self.times))
        joined[self.breaks] = False
        return joined

    def unbroken(self, rows: Array, joins: Array, order: int) -> Array:
        """For each run of `order + 1` of some rows, whether the sensor shows the whole way."""
        pieces = np.cumsum(np.append(True, ~joins))[rows]
        return pieces[order:] == pieces[:-order]

    def batch(self, values: Array, joins: Array, width: int = 1) -> Batch:
        """Values at the rows, in pieces, and as the means of so many. Times count in `interval`."""
        series, opens = np.zeros(len(self.times), dtype=np.intp), np.append(True, ~joins)
        batch = Batch(self.times / self.interval, values, 1 / self.variances, series, opens, 1)
        return batch.merged(width if width > 1 else SIMULTANEOUS)[0]

    def linearised(self, correction: Correction, names: list[str]) -> tuple[Array, Effects]:
        """The rows less the integral, `(count, rows)`, and the effects of some numbers on it."""
        samples, effects = self.samples, Effects()
        clock = replace(correction, bias=np.zeros(len(samples.readings)))
        if self.biases is not None:
            readings = samples.readings - np.tensordot(correction.bias, self.biases, 1)
            samples = SensorSamples(samples.stamps, readings)
        rule = _Quadrature.of(self.times, samples, clock)
        for name in names:
            if name == "bias" and self.biases is not None:
                parts = [samples.at(clock.stamps(rule.middles), -each) for each in self.biases]
            else:
                parts = list(rule.effects(name, clock))
            effects[name] = np.array([rule.integral(each, 1) for each in parts])
        return self.values - rule.integral(rule.vectors, 1), effects

    def steps(self, rows: Array) -> Array:
        """The moves between some rows, in the axes of `reckoned_steps`."""
        return np.diff(self.values[:, rows])

    def reckoned_steps(self, stamps: Array) -> Array:
        """The moves that the raw readings give between stamps that rise along the first axis."""
        return np.diff(self.samples.at(stamps, self._integral), axis=1)

    @cached_property
    def _integral(self) -> Array:
        return running_integral(self.samples.stamps, self.samples.readings)


def turned(matrices: Array, vectors: Array) -> Array:
    """Matrices `(3, 3, N)` times vectors `(3, N)`, or times one `(3, 1)`."""
    return np.einsum("ijn,jn->in", matrices, np.broadcast_to(vectors, matrices.shape[1:]))


@dataclass(frozen=True, kw_only=True)
class GyroscopeComparison(Comparison):
    """Quaternions, and angular velocities in a frame. Errors stay put in the other frame."""

    geometry: Geometry
    frame: str

    @property
    def unit(self) -> float:
        return self.geometry.unit

    def _then(self, first: Array, second: Array) -> Array:
        """The first turn, and after it the second about the axes of the readings."""
        return blockwise(product, *((first, second) if self.frame == "body" else (second, first)))

    def _attitudes(self, rates: Array, durations: Array) -> Array:
        spins = Spins(self.geometry, rates, self.frame)
        return scan(np.hstack([_NO_TURN, spins.turns(durations)]), spins.apply)

    def _way(self, chain: Array) -> Array:
        """The running sum of its steps."""
        steps = rotation_vectors(self._then(chain[:, 1:], conjugate(chain[:, :-1])))
        return self.unit * np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))

    @cached_property
    def moves(self) -> Array:
        return self._way(self.values)

    def linearised(self, correction: Correction, names: list[str]) -> tuple[Array, Effects]:
        rule, effects = _Quadrature.of(self.times, self.samples, correction), Effects()
        reckoned = self._attitudes(rule.vectors, np.diff(rule.edges))
        offsets = self._then(self.values, conjugate(reckoned[:, rule.rows]))
        if names:
            # Between two rows the attitude is reckoned from the first.
            first = np.repeat(offsets[:, :-1], np.diff(rule.rows), axis=1)
            middles = self._then(first, reckoned[:, 1:] + reckoned[:, :-1])
            middles /= np.linalg.norm(middles, axis=0)
            matrices = self.unit * blockwise(self.geometry.decode, middles).reshape(3, 3, -1)
            matrices = matrices if self.frame == "body" else matrices.swapaxes(0, 1)
        for name in names:
            parts = rule.effects(name, correction)
            effects[name] = np.array([rule.integral(turned(matrices, each), 1) for each in parts])
        # Steps between noisy rows would add a drift of their own, since turns do not commute.
        mean = scipy.ndimage.uniform_filter1d(align_signs(offsets), _AVERAGED, mode="nearest")
        mean = np.where(dot(mean, mean) > _COHERENT, mean, offsets)
        rest = rotation_vectors(self._then(offsets, conjugate(mean)))
        return self._way(mean) + self.unit * rest, effects

    def _steps(self, chain: Array) -> Array:
        return rotation_vectors(self._then(conjugate(chain[:, :-1]), chain[:, 1:]))

    def steps(self, rows: Array) -> Array:
        return self._steps(self.values[:, rows])

    def reckoned_steps(self, stamps: Array) -> Array:
        return self._steps(self.samples.at(stamps, self._integral))

    @cached_property
    def _integral(self) -> Array:
        rates = self.samples.readings
        return self._attitudes((rates[:, 1:] + rates[:, :-1]) / 2, np.diff(self.samples.stamps))


@dataclass(frozen=True, kw_only=True)
class AccelerometerComparison(Comparison):
    """Positions p, and specific forces f: (p + R·lever_arm)″ = R·f + gravity.

    Attributes:
        attitudes: From times to the matrices R, `(3, 3, N)`.
        metre: Its length in the unit of the positions.
    """

    order: ClassVar[int] = 2
    attitudes: Callable[[Array], Array]
    metre: float

    @property
    def unit(self) -> float:
        return self.metre

    @cached_property
    def at_rows(self) -> Array:
        return self.attitudes(self.times)

    def linearised(self, correction: Correction, names: list[str]) -> tuple[Array, Effects]:
        rule, effects = _Quadrature.of(self.times, self.samples, correction), Effects()
        matrices = self.attitudes(rule.middles)
        for name in names:
            if name == "gravity":
                effects[name] = np.eye(3)[:, :, None] * (self.times - self.times[0]) ** 2 / 2
            elif name == "lever_arm":
                effects[name] = -self.at_rows.swapaxes(0, 1)
            else:
                parts = (turned(matrices, each) for each in rule.effects(name, correction))
                effects[name] = np.array([rule.integral(each, 2) for each in parts])
        reckoned = rule.integral(turned(matrices, rule.vectors) + correction.gravity[:, None], 2)
        reckoned -= turned(self.at_rows, correction.lever_arm[:, None])
        misses = self.values - self.values[:, :1] - self.metre * reckoned
        return misses, {name: self.metre * each for name, each in effects.items()}

    def forces(self, correction: Correction) -> Array:
        """R·f at the samples."""
        matrices = self.attitudes(correction.times(self.samples.stamps))
        return turned(matrices, correction.vectors(self.samples.readings))

    def of_velocities(self, correction: Correction, apart: int) -> Comparison:
        """A rough one: the mean velocities between rows so far apart, against R·f."""
        rows = self.every(apart)
        times, ones = self.times[rows], np.ones(len(rows) - 1)
        slopes = np.diff(self.values[:, rows]) / np.diff(times) / self.metre
        samples = SensorSamples(self.samples.stamps, self.forces(correction))
        broken = np.searchsorted(rows, self.breaks, side="right") - np.array([[1], [2]])
        broken = broken[(broken >= 0) & (broken < len(ones) - 1)]
        return Comparison((times[1:] + times[:-1]) / 2, slopes, ones, broken, 3, samples)
