"""From what a sensor wrote to what the body did."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..._arrays import Array


@dataclass(frozen=True)
class Correction:
    """A vector v of the time t reads scale · mountingᵀ·v + bias, at t + lag + drift · (t − epoch).

    Attributes:
        mounting: The matrix that turns the sensor's axes into the body's, or None for no turn.
        lever_arm: Where an accelerometer is, in the body's axes. `gravity` is in the world's.
    """

    bias: Array
    lag: float = 0.0
    drift: float = 0.0
    mounting: Array | None = None
    scale: Array = field(default_factory=partial(np.ones, 1))
    lever_arm: Array = field(default_factory=partial(np.zeros, 3))
    gravity: Array = field(default_factory=partial(np.zeros, 3))
    epoch: float = 0.0

    def stamps(self, times: Array) -> Array:
        return times + self.lag + self.drift * (times - self.epoch)

    def times(self, stamps: Array) -> Array:
        """The inverse of `stamps`."""
        return (stamps - self.lag + self.drift * self.epoch) / (1 + self.drift)

    def readings(self, vectors: Array) -> Array:
        """For vectors `(count, N)`."""
        turned = vectors if self.mounting is None else self.mounting.T @ vectors
        return self.scale[:, None] * turned + self.bias[:, None]

    def vectors(self, readings: Array) -> Array:
        """The inverse of `readings`."""
        vectors = (readings - self.bias[:, None]) / self.scale[:, None]
        return vectors if self.mounting is None else self.mounting @ vectors

    @property
    def axes(self) -> Array:
        """The sensor's, as columns."""
        return np.eye(len(self.bias)) if self.mounting is None else self.mounting

    def moved(self, steps: Mapping[str, Array]) -> "Correction":
        """The step of the mounting is a rotation vector in the body's axes."""
        changes: dict[str, Any] = {}
        for name, step in steps.items():
            if name == "mounting":
                changes[name] = Rotation.from_rotvec(step).as_matrix() @ self.axes
            else:
                value = getattr(self, name)
                changes[name] = value + (step if np.ndim(value) else step.item())
        return replace(self, **changes)
