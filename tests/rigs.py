"""A simulated body with an IMU, by SciPy's rotations and differences alone."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from motions import apart, jitter, rms, tumble
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb

H = 1e-4


def swaying(t):
    return np.sin(np.outer(t, [2.1, 3.3, 4.7]) + np.arange(3)) * [0.5, 0.3, 0.1]


def still(t):
    return np.zeros((len(t), 3))


def level(t):
    return Rotation.identity(len(t))


def yawing(t):
    return Rotation.from_rotvec(np.outer(np.sin(1.3 * t) + 0.5 * np.sin(3.1 * t), [0, 0, 1]))


@dataclass(frozen=True)
class Rig:
    """The truth. By default all is a little off, and the motion is lively."""

    attitude: Callable = lambda t: tumble(2.5 * t)
    place: Callable = swaying
    mounting: Rotation = field(
        default_factory=lambda: Rotation.from_euler("zyx", [90, 3, -2], degrees=True)
    )
    lag: float = 0.023
    drift: float = 0.0
    scale: tuple = (1.02, 0.99, 1.01)
    gyroscope_bias: tuple = (0.02, -0.03, 0.01)
    accelerometer_bias: tuple = (0.1, -0.2, 0.15)
    lever_arm: tuple = (0.05, -0.1, 0.03)
    gravity: tuple = (0.2, -0.3, -9.8)

    def readings(self, t):
        """Of the gyroscope and the accelerometer, at true times."""
        rates = (self.attitude(t - H).inv() * self.attitude(t + H)).as_rotvec() / (2 * H)
        before, at, after = (
            self.place(t + each) + self.attitude(t + each).apply(self.lever_arm)
            for each in (-H, 0, H)
        )
        forces = self.attitude(t).inv().apply((before - 2 * at + after) / H**2 - self.gravity)
        rates, forces = (self.mounting.inv().apply(each) for each in (rates, forces))
        return self.scale * rates + self.gyroscope_bias, forces + self.accelerometer_bias

    def samples(self, t, rng, noise=(0.003, 0.03)):
        """Stamps, and both noisy readings."""
        exact = zip(self.readings(t), noise, strict=True)
        noisy = (each + rng.normal(0, sigma, each.shape) for each, sigma in exact)
        return t + self.lag + self.drift * t, *noisy

    def imu(self, t, rng, **options):
        return pb.Imu(*self.samples(t, rng), **options)

    def poses(self, t, rng, metres=0.001, degrees=0.1):
        places = self.place(t) + rng.normal(0, metres, (len(t), 3))
        return places, jitter(self.attitude(t), degrees, rng)

    def errors(self, curve, t):
        """In metres along one axis, and in degrees."""
        return rms(curve.position(t) - self.place(t)), rms(
            apart(curve.rotation(t), self.attitude(t))
        )
