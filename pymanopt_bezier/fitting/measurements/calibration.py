"""The calibration of an IMU, as a caller gives and gets it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..._arrays import Array, as_floats
from ..._clock import signed_seconds
from ...estimation.sensors.adjustment import Adjustment
from ...estimation.sensors.correction import Correction

#: For each of the two sensors: from the names in a `Calibration` to those in a `Correction`.
SHARED = {name: name for name in ("lag", "drift", "mounting")}
OF_GYROSCOPE = SHARED | {"scale": "scale", "gyroscope_bias": "bias"}
OF_ACCELEROMETER = SHARED | {"accelerometer_bias": "bias"}
OF_ACCELEROMETER |= {"lever_arm": "lever_arm", "gravity": "gravity"}
_UNITS = {
    "gyroscope_bias": "rad/s",
    "accelerometer_bias": "m/s²",
    "lever_arm": "m",
    "gravity": "m/s²",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Calibration:
    """How an IMU reads the motion of its body. A fit estimates each number that is None.

    The gyroscope reads scale · mounting⁻¹(ω) + gyroscope_bias, for the angular velocity ω in the
    body frame. The accelerometer reads mounting⁻¹(f) + accelerometer_bias, for the acceleration
    less gravity f at its own place. The time t is stamped t + lag + drift · (t − the first row's).

    Attributes:
        lag: In seconds, or as a timedelta or text such as "20ms".
        drift: How much faster the IMU's clock runs: 1e-5 is ten parts in a million.
        mounting: The SciPy `Rotation` that turns the IMU's axes into the body's, or its matrix.
        scale: Of the gyroscope: one number, or one for each of its axes.
        gyroscope_bias: In rad/s and in the IMU's axes, as `accelerometer_bias` is in m/s².
        lever_arm: Where the accelerometer is, in metres and in the body frame.
        gravity: In m/s² and in the world frame, such as (0, 0, -9.81).
        neutral: The names of those that the motion did not show, and that so stayed neutral. Each
            has as rows the directions in which it did: for the mounting, axes of the body.
    """

    lag: Any = None
    drift: Any = None
    mounting: Any = None
    scale: Any = None
    gyroscope_bias: Any = None
    accelerometer_bias: Any = None
    lever_arm: Any = None
    gravity: Any = None
    neutral: Mapping[str, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, value in self.numbers().items():
            object.__setattr__(self, name, _checked(name, value))

    def numbers(self) -> dict[str, Any]:
        """Those that are not None, by name."""
        own = {each.name: getattr(self, each.name) for each in fields(self)[:-1]}
        return {name: value for name, value in own.items() if value is not None}

    def __repr__(self) -> str:
        lines = self.lines() or {"all": "to be estimated"}
        return "\n".join(f"{name:<20}{value}" for name, value in lines.items())

    def lines(self) -> dict[str, str]:
        """Each number in words."""
        lines = {}
        for name, value in self.numbers().items():
            if name == "lag":
                text = f"{1e3 * value:.4g} ms"
            elif name == "drift":
                text = f"{1e6 * value:.3g} ppm"
            elif name == "mounting":
                turn = value.as_rotvec(degrees=True)
                angle = float(np.linalg.norm(turn))
                text = f"{angle:.4g}° about {_direction(turn / angle)}" if angle else "0°"
            else:
                text = (
                    f"({', '.join(f'{each:.4g}' for each in value + 0.0)}) {_UNITS.get(name, '')}"
                )
            lines[name.replace("_", " ")] = text.rstrip() + self._on_neutral(name)
        return lines

    def _on_neutral(self, name: str) -> str:
        if (hidden := self.neutral.get(name)) is None:
            return ""
        if len(hidden) == hidden.shape[1]:
            return " (neutral: not shown by the motion)"
        if len(hidden) == 1:
            way = "about" if name == "mounting" else "along"
            return f" (neutral {way} {_direction(hidden[0] * np.sign(max(hidden[0], key=abs)))})"
        shown = np.cross(*hidden)
        return f" (neutral but for the axis {_direction(shown * np.sign(max(shown, key=abs)))})"


def _direction(vector: Array) -> str:
    return f"({', '.join(f'{each:g}' for each in vector.round(2) + 0.0)})"


def _checked(name: str, value: Any) -> Any:
    if name == "mounting":
        if not isinstance(value, Rotation) and np.shape(value) == (3, 3):
            matrix = as_floats(value, name)
            if np.allclose(matrix.T @ matrix, np.eye(3), atol=1e-2) and np.linalg.det(matrix) > 0:
                value = Rotation.from_matrix(matrix)
        if not (isinstance(value, Rotation) and value.single):
            raise ValueError(f"mounting must be one SciPy Rotation or its matrix, not {value!r}")
        return value
    if name == "lag" and (seconds := signed_seconds(value)) is not None:
        return seconds
    rules: dict[str, tuple[str, list[tuple[int, ...]], float]] = {
        "lag": ('a number of seconds, or text such as "20ms"', [()], -math.inf),
        "drift": ("a small number, such as 1e-5 for ten parts in a million", [()], -1.0),
        "scale": ("a positive number, or one for each axis", [(), (3,)], 0.0),
    }
    meaning, shapes, least = rules.get(name, ("3 finite numbers", [(3,)], -math.inf))
    numbers = np.array(math.nan) if isinstance(value, str) else as_floats(value, name)
    if numbers.shape not in shapes or not (np.isfinite(numbers) & (numbers > least)).all():
        raise ValueError(f"{name} must be {meaning}, or None to estimate it, not {value!r}")
    return np.array(np.broadcast_to(numbers, 3)) if (3,) in shapes else float(numbers)


def correction_of(calibration: Calibration, names: Mapping[str, str]) -> Correction:
    """For one sensor. What is still to be estimated is neutral."""
    given = {names[name]: each for name, each in calibration.numbers().items() if name in names}
    if "mounting" in given:
        given["mounting"] = given["mounting"].as_matrix()
    neutral: dict[str, Any] = {"bias": np.zeros(3), "scale": np.ones(3)}
    return Correction(**neutral | given)


def open_directions(calibration: Calibration, names: Mapping[str, str]) -> dict[str, Array]:
    """For each number of one sensor's correction that is to be estimated, all its directions."""
    unknown = (own for name, own in names.items() if getattr(calibration, name) is None)
    return {name: np.eye(1 if name in ("lag", "drift") else 3) for name in unknown}


def completed(
    calibration: Calibration, names: Mapping[str, str], found: Adjustment, sought: set[str]
) -> Calibration:
    """With the numbers of one sensor's correction that were sought."""
    numbers, neutral = calibration.numbers(), dict(calibration.neutral)
    for name, own in names.items():
        if own in sought or name not in numbers:
            numbers[name] = getattr(found.correction, "axes" if own == "mounting" else own)
            neutral.pop(name, None)
            if own in found.hidden:
                neutral[name] = found.hidden[own].T
    return Calibration(**numbers, neutral=neutral)
