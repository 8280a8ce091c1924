"""What an IMU would read on a curve of poses."""

from typing import Any

import numpy as np

from ..._arrays import Array, median
from ...curve.mesh import wrapped
from ...curve.quantity import Quantity
from ...estimation.sensors.comparisons import turned
from ...geometry.manifolds.quaternions import angular_rate
from ..result import FitResult
from .accelerometer import Attitudes
from .calibration import OF_ACCELEROMETER, OF_GYROSCOPE, Calibration, correction_of


def readings_of(
    position: FitResult, rotation: FitResult, calibration: Calibration, t: Any
) -> tuple[Array, Array]:
    """Of the gyroscope and of the accelerometer, at stamps of their own clock."""
    gyroscope = correction_of(calibration, OF_GYROSCOPE)
    accelerometer = correction_of(calibration, OF_ACCELEROMETER)
    given, stamps, slack = rotation.clock.read(t, "t", rotation.path.mesh.knots[-1])
    both = np.array([gyroscope.times(stamps.ravel()), stamps.ravel()])

    def times_in(part: FitResult) -> Array:
        """A row's time is a fair stamp to ask for, even if the lag puts it just past an end."""
        own, knots = both + part.clock.offsets(rotation.clock.origin[None]), part.path.mesh.knots
        own = wrapped(own, knots) if part.path.closed else own
        inside = np.clip(own, knots[0], knots[-1])
        if (is_outside := (np.abs(inside - own) > slack).all(axis=0)).any():
            raise ValueError(
                f"the time {given.flat[is_outside.argmax()]} is outside the curve's range, "
                f"[{part.stamps[0]}, {part.stamps[-1]}]"
            )
        return part.on_own_sides(inside[0])

    metres = getattr(rotation.report.options.get("imu"), "position_unit", 1.0)
    times, attitudes = times_in(rotation), Attitudes(rotation.path)
    rates = rotation.tables.read(Quantity(1, angular_rate), times)
    forces = position.tables.read(Quantity(2), times_in(position))[-3:]
    forces = metres * forces - accelerometer.gravity[:, None]
    forces += attitudes.swing(accelerometer.lever_arm, times, median(rotation.path.mesh.lengths))
    forces = turned(attitudes(times).swapaxes(0, 1), forces)
    shape = (*stamps.shape, 3)
    return gyroscope.readings(rates).T.reshape(shape), accelerometer.readings(forces).T.reshape(
        shape
    )
