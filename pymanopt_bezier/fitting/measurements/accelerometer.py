"""From an accelerometer's readings to accelerations of the body's origin."""

from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import Array, as_floats, blockwise
from ...cost.accelerations import Accelerations
from ...cost.positions import Positions
from ...cost.rates import Rates
from ...curve.path import Path
from ...estimation.sensors.comparisons import AccelerometerComparison, Comparison, turned
from ...estimation.sensors.correction import Correction
from ...geometry.fields import Translations
from ..result import FitResult
from ..rows import Rows
from .calibration import OF_ACCELEROMETER, SHARED, correction_of, open_directions
from .imu import Imu
from .sensor import FEWEST_SAMPLES, Sensor, checked_samples, require_overlap


@dataclass(frozen=True)
class Attitudes:
    """A curve of rotations, on a clock on which it starts at `epoch`."""

    path: Path
    epoch: float = 0.0

    def __call__(self, times: Array) -> Array:
        """The matrices `(3, 3, N)`."""
        points = self.path.point(np.clip(times - self.epoch, *self.path.mesh.knots[[0, -1]]))
        return blockwise(self.path.geometry.decode, points).reshape(3, 3, -1)

    def swing(self, lever_arm: Array, times: Array, step: float) -> Array:
        """The acceleration of a point of the body about its origin, in the world's axes.

        It is a second difference over the samples' interval. The curve's own second derivative
        jumps at the knots, where the samples are, and its values there do not add up to its turn.
        """
        if not lever_arm.any():
            return np.zeros((3, len(times)))
        first, last = self.path.mesh.knots[[0, -1]] + self.epoch
        step = min(step, (last - first) / 2)
        times = np.clip(times, first + step, last - step)
        places = [turned(self(times + k * step), lever_arm[:, None]) for k in (-1, 0, 1)]
        return (places[0] - 2 * places[1] + places[2]) / step**2


@dataclass(frozen=True, kw_only=True)
class Accelerometer(Sensor):
    """A sensor of positions, given the rotations."""

    attitudes: Attitudes
    names = OF_ACCELEROMETER

    def rates(self, correction: Correction) -> Rates:
        kept, times = self.timed(correction)
        forces = turned(self.attitudes(times), correction.vectors(self.samples.readings[:, kept]))
        swing = self.attitudes.swing(correction.lever_arm, times, self.samples.interval)
        vectors, geometry = forces + correction.gravity[:, None] - swing, self.rows.geometry
        fields = Translations(geometry, np.zeros_like(vectors), vectors / self.length)
        return Accelerations(geometry, times, fields, self.weights(kept))

    def comparison(self, positions: Positions) -> Comparison:
        rows = self.compared_rows(positions, positions.points)
        return AccelerometerComparison(
            *rows, self.samples, attitudes=self.attitudes, metre=1 / self.length
        )


def make_accelerometer(imu: Imu, rows: Rows, ends: Array, rotation: FitResult) -> Accelerometer:
    """It takes over the gyroscope's clock and mounting, and may find what that left neutral."""
    known, name = rotation.report.calibration, "the accelerometer's readings"
    assert known is not None
    epoch = float(rows.clock.offsets(rotation.clock.origin[None])[0])
    start = replace(correction_of(known, OF_ACCELEROMETER), epoch=epoch)
    directions, given = open_directions(known, OF_ACCELEROMETER), imu.calibration
    for each in SHARED:
        if each in known.neutral and getattr(given, each, None) is None:
            directions[each] = known.neutral[each].T
    if "lag" not in directions:
        directions.pop("drift", None)
    readings, sigma = as_floats(imu.accelerometer, name).T, imu.sigma and imu.sigma[1]
    samples, variances, notes, _ = checked_samples(
        imu.times, readings, sigma, rows, ends, start, name, screens=True
    )
    # Where the attitude is unknown, so is the direction of the force.
    edges = rotation.clock.offsets(rotation.stamps[rotation.breaks[:, None] + np.arange(2)])
    edges = edges + samples.interval * np.array([-1, 1])
    first, last = rotation.path.mesh.knots[[0, -1]]
    times = start.times(samples.stamps) - epoch
    kept = np.searchsorted(np.sort(edges[:, 0]), times) == np.searchsorted(edges[:, 1], times)
    kept &= ((times >= first) | (first + epoch <= ends[0])) & (
        (times <= last) | (last + epoch >= ends[1])
    )
    sensor = Accelerometer(
        imu,
        rows,
        ends,
        replace(samples, stamps=samples.stamps[kept], readings=samples.readings[:, kept]),
        None if variances is None else variances[kept],
        start,
        directions,
        length=float(imu.position_unit),
        calibration=known,
        notes=notes,
        attitudes=Attitudes(rotation.path, epoch),
    )
    require_overlap(sensor, name, FEWEST_SAMPLES)
    return sensor
