"""Rotations in SciPy's terms."""

import math
from typing import Any, Literal, TypeAlias, Unpack

import numpy as np
import scipy
from pymanopt.manifolds import SpecialOrthogonalGroup
from scipy.spatial.transform import Rotation

from ..._arrays import Array, Points, as_floats, dot
from ...curve.quantity import Quantity
from ...geometry import geometry_of
from ...geometry.admission import Encoder
from ...geometry.manifolds.quaternions import (
    align_signs,
    angular_rate,
    conjugate,
    product,
    quaternion_rate,
)
from ...geometry.manifolds.sphere import normalize
from ..conventions import Conventions
from ..measurements.calibration import Calibration
from ..options import FitOptions, checked, lists_options
from ..pipeline import Part
from ..task import Task
from .fitted_curve import FittedCurve

GEOMETRY = geometry_of(SpecialOrthogonalGroup(3))
Order: TypeAlias = Literal["xyzw", "wxyz"]


def _body_rate_to_tangent(point: Array, velocity: Any, name: str) -> Points:
    rate = as_floats(velocity, name)
    if rate.shape == (3, 3):
        return rate
    if rate.shape != (3,):
        raise ValueError(f"{name} must be an angular velocity in the body frame, of shape (3,)")
    return GEOMETRY.to_vectors(point[:, 0], quaternion_rate(point[:, 0], rate))


def _without_flips(quaternions: Array) -> Array:
    return align_signs(quaternions.T).T


ROTATIONS = Conventions(
    unit="rad",
    to_tangent=_body_rate_to_tangent,
    columns=("qx", "qy", "qz", "qw"),
    to_columns=Rotation.as_quat,
    without_jumps=_without_flips,
    rates={
        "angular_velocity": ("wx_body", "wy_body", "wz_body"),
        "angular_acceleration": ("alphax_body", "alphay_body", "alphaz_body"),
    },
    deviations=("rotation_std", "angular_velocity_std", "angular_acceleration_std"),
)


class RotationCurve(FittedCurve):
    """A curve of rotations. Angles are in radians."""

    kind = "rotations"
    _conventions = ROTATIONS

    def __call__(self, t: Any, extrapolate: str | None = None) -> Rotation:
        """The rotations. Their quaternions never flip sign from one time to the next."""
        points, shape = self._evaluate(t, extrapolate, Quantity())
        if len(shape) > 1 and scipy.__version__.startswith("1.16."):
            raise ValueError(
                f"t has shape {shape}, but before SciPy 1.17 rotations can only be a list; pass "
                "t.ravel(), or upgrade SciPy"
            )
        if shape and (dot(points[:, :-1], points[:, 1:]) < 0).any():
            points = align_signs(points)
        # Normalising here takes a fifth of the time that `Rotation.from_quat` takes over it.
        points /= np.sqrt(dot(points, points))
        return Rotation(points.T.reshape(*shape, 4), normalize=False, copy=False)

    @property
    def calibration(self) -> Calibration | None:
        """That of the fit's IMU or gyroscope, if it had one."""
        return self.report.calibration

    def angular_velocity(
        self, t: Any, frame: str = "body", extrapolate: str | None = None
    ) -> Array:
        """Rotation vectors per unit of time, `(..., 3)`.

        In the "body" frame this is what a gyroscope on the object reads, ω with Ṙ = R·[ω]×. In
        the "world" frame it is R·ω.
        """
        return self._rate(t, frame, extrapolate, 1)

    def angular_acceleration(
        self, t: Any, frame: str = "body", extrapolate: str | None = None
    ) -> Array:
        """The derivative by time of `angular_velocity` in the same frame, `(..., 3)`."""
        return self._rate(t, frame, extrapolate, 2)

    def _rate(self, t: Any, frame: str, extrapolate: str | None, order: int) -> Array:
        if frame not in ("body", "world"):
            raise ValueError(f'frame must be "body" or "world", not {frame!r}')
        quantity = Quantity(order, angular_rate if frame == "body" else _world_rate)
        rates, shape = self._evaluate(t, extrapolate, quantity)
        return rates.T.reshape(*shape, 3)


def _world_rate(point: Array, vector: Array) -> Array:
    return 2 * product(vector, conjugate(point))[:3]


class _Quaternions:
    """An `Encoder` of quaternions, which need no detour through matrices."""

    def project(self, packed: Array) -> tuple[Array, Array]:
        return normalize(packed)

    def unpack(self, packed: Array) -> Array:
        return packed

    def explain(self, point: Array) -> str:
        length = math.hypot(*point)
        if length == 0:
            return "the quaternion is zero, which is no rotation; if it is missing, use NaN"
        return (
            f"the quaternion has length {length:.6g}, not 1; check that the four columns are the "
            "quaternion's, or divide by the length"
        )


def pack_rotations(rotations: Any, order: str | None) -> tuple[Encoder, Array]:
    """SciPy's rotations, matrices or quaternions as packed rows, with their encoder."""
    if order is not None and order not in ("xyzw", "wxyz"):
        raise ValueError(f'order must be "xyzw" or "wxyz", not {order!r}')
    if isinstance(rotations, list | tuple) and rotations and isinstance(rotations[0], Rotation):
        rotations = Rotation.concatenate(rotations)
    if isinstance(rotations, Rotation):
        rotations, order = np.atleast_2d(rotations.as_quat()), "xyzw"
    array = as_floats(rotations, "rotations")
    if array.shape[1:] == (3, 3):
        return GEOMETRY, GEOMETRY.pack(array)
    if array.shape[1:] != (4,):
        raise ValueError(
            "rotations must be a SciPy Rotation, matrices of shape (n, 3, 3) or quaternions of "
            f"shape (n, 4), not of shape {array.shape}; for Euler angles or rotation vectors, use "
            "Rotation.from_euler or Rotation.from_rotvec"
        )
    if order is None:
        raise ValueError(
            'quaternions need order="xyzw" (scalar last, as in SciPy and ROS) or order="wxyz" '
            "(scalar first); the numbers alone cannot tell which"
        )
    return _Quaternions(), array.T if order == "xyzw" else array.T[[1, 2, 3, 0]]


@lists_options()
def fit_rotations(
    times: Any, rotations: Any, *, order: Order | None = None, **options: Unpack[FitOptions]
) -> RotationCurve:
    """The smoothest curve through or near time-stamped rotations.

    Args:
        times: As in `fit`.
        rotations: A SciPy `Rotation`, matrices `(n, 3, 3)` or quaternions `(n, 4)`. Arrays may
            mark a missing row with NaN.
        order: For quaternions, "xyzw" or "wxyz".
        **options: Those of `fit`. End velocities are angular velocities in the body frame. Of
            an `imu`, the gyroscope is used.
    """
    return task(times, rotations, order=order, **options).run()


def task(
    times: Any, rotations: Any, *, order: str | None = None, **options: Any
) -> Task[RotationCurve]:
    """That of `fit_rotations`."""
    own = checked("fit_rotations", options)
    encoder, packed = pack_rotations(rotations, order)
    return Task({"rotation": Part(GEOMETRY, encoder, times, packed, own, ROTATIONS)}, RotationCurve)
