"""An inertial measurement unit, as a caller gives it."""

import math
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any

import numpy as np

from .calibration import Calibration


@dataclass(frozen=True, eq=False)
class Imu:
    """Raw readings in the sensor's own axes and clock, for `imu` in `fit_poses` or `fit_rotations`.

    The fit calibrates them. Samples that hold NaN, are clipped, stuck or garbled, or fall outside
    the curve's range are left out.

    Attributes:
        times: Of the kind of the fit's own times, at any rate. Without a unit they are seconds.
        gyroscope: `(n, 3)`, in rad/s.
        accelerometer: `(n, 3)`, in m/s² and with gravity, so that at rest it reads 9.81 upwards.
        sigma: The standard deviations of a reading along one axis: a pair, for the gyroscope and
            for the accelerometer. None, for both or for either, estimates them.
        calibration: The numbers that are known, such as an earlier fit's `calibration`.
        position_unit: The metres in a unit of the positions, such as 0.001 for millimetres.
    """

    times: Any
    gyroscope: Any
    accelerometer: Any = None
    _: KW_ONLY
    sigma: Any = None
    calibration: Calibration | None = None
    position_unit: float = 1.0

    def __post_init__(self) -> None:
        if np.ndim(self.times) != 1:
            raise ValueError(f"the IMU's times must be a list, not of shape {np.shape(self.times)}")
        for name in ("gyroscope", "accelerometer")[: 1 + (self.accelerometer is not None)]:
            if (shape := np.shape(getattr(self, name))) != (len(self.times), 3):
                raise ValueError(
                    f"the IMU has {len(self.times)} times, so its {name} must have the shape "
                    f"({len(self.times)}, 3), not {shape}"
                )
        is_pair = isinstance(self.sigma, tuple | list) and len(self.sigma) == 2
        if self.sigma is not None and not (is_pair and all(map(_is_positive_or_none, self.sigma))):
            raise ValueError(
                "the IMU's sigma must be a pair of positive numbers or None, for the gyroscope and "
                f"for the accelerometer, not {self.sigma!r}"
            )
        if self.position_unit is None or not _is_positive_or_none(self.position_unit):
            raise ValueError(
                "position_unit must be the metres in a unit of the positions, such as 0.001, not "
                f"{self.position_unit!r}"
            )
        check_calibration(self.calibration)

    def __repr__(self) -> str:
        sensors = "a gyroscope" + " and an accelerometer" * (self.accelerometer is not None)
        return f"<Imu with {sensors} at {len(self.times)} times>"


def _is_positive_or_none(value: Any) -> bool:
    return value is None or (isinstance(value, Real) and 0 < float(value) < math.inf)


def check_calibration(calibration: Any) -> None:
    if not isinstance(calibration, Calibration | None):
        raise ValueError(
            "calibration must be None, an earlier fit's calibration or a "
            f"pymanopt_bezier.Calibration, not a {type(calibration).__name__}"
        )
