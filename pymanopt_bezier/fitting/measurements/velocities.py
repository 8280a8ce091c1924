"""Measured velocities, as a caller gives them."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

from ..._checks import check_flag, is_auto
from ..._clock import signed_seconds
from .calibration import Calibration
from .imu import check_calibration


@dataclass(frozen=True, eq=False)
class Velocities:
    """Measured velocities, for the option `velocities` of any fit.

    Rows that hold NaN, or fall outside the curve's range, are left out.

    Attributes:
        times: Of the kind of the fit's own times, at any rate.
        vectors: For rotations, angular velocities `(n, 3)`. For tracks, (east, north) in metres.
            In Euclidean space, plain vectors. On other manifolds, Pymanopt's tangent vectors at
            the rows that have those times. They are per unit of time, and so per second for dates
            and with `time_unit`.
        sigma: Their standard deviation along one axis, or one for each. None estimates it, and 0
            makes the curve meet them exactly.
        frame: Of angular velocities: "body", as a gyroscope reads them, or "world".
        bias: A vector to take off them all, or "auto" to estimate it.
        lag: How much later than the rows they are stamped, or "auto" to estimate it.
        calibrate: Whether angular velocities in the body frame are a gyroscope, as in `Imu`. If
            there are enough of them and `sigma` is not 0, all that is not given is then estimated.
            Otherwise a `bias` or `lag` of None is 0.
        calibration: What is known of that gyroscope.
    """

    times: Any
    vectors: Any
    _: KW_ONLY
    sigma: Any = None
    frame: str = "body"
    bias: Any = None
    lag: Any = None
    calibrate: bool = True
    calibration: Calibration | None = None

    def __post_init__(self) -> None:
        if self.frame not in ("body", "world"):
            raise ValueError(f'frame must be "body" or "world", not {self.frame!r}')
        for name in ("bias", "lag"):
            value = getattr(self, name)
            is_time = name == "lag" and signed_seconds(value) is not None
            if isinstance(value, str) and not (is_auto(value) or is_time):
                raise ValueError(f'{name} must be "auto" or its value, not {value!r}')
        if isinstance(self.lag, float) and not math.isfinite(self.lag):
            raise ValueError(f"lag must be finite, not {self.lag}")
        check_flag(self.calibrate, "calibrate")
        check_calibration(self.calibration)

    def __repr__(self) -> str:
        return f"<Velocities at {len(self.times)} times, bias={self.bias}, lag={self.lag}>"
