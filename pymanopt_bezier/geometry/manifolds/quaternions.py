"""Rotations of the plane as unit complex numbers, and of space as unit quaternions."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from pymanopt.manifolds import SpecialOrthogonalGroup

from ..._arrays import Array, blockwise, dot, scan
from ..frames import Frames
from .sphere import RoundGeometry, normalize

_CONJUGATE = np.array([-1.0, -1.0, -1.0, 1.0])
# In Pymanopt's metric a rotation by θ has length √2·θ, and it turns its quaternion by θ/2.
_QUATERNION_METRIC = 8.0
#: Up to this many numbers, the calls of NumPy in a product cost more than its arithmetic.
_FEW = 4000


def _by_components(p: Array, q: Array) -> Array:
    px, py, pz, pw = p
    qx, qy, qz, qw = q
    return np.array(
        [
            pw * qx + px * qw + py * qz - pz * qy,
            pw * qy + py * qw + pz * qx - px * qz,
            pw * qz + pz * qw + px * qy - py * qx,
            pw * qw - px * qx - py * qy - pz * qz,
        ]
    )


_TABLE = _by_components(np.eye(4)[:, :, None], np.eye(4)[:, None]).reshape(4, 16)


def product(p: Array, q: Array) -> Array:
    """Hamilton's product of quaternions `(4, *batch)`, with the scalar last."""
    if p.size > _FEW or p.shape != q.shape:
        return _by_components(p, q)
    return (_TABLE @ (p[:, None] * q).reshape(16, -1)).reshape(p.shape)


def conjugate(q: Array) -> Array:
    return q * _CONJUGATE.reshape(4, *(1,) * (q.ndim - 1))


def angular_rate(point: Array, vector: Array) -> Array:
    """The body-frame rotation vector `(3, *batch)` of a tangent vector at a quaternion."""
    return 2 * product(conjugate(point), vector)[:3]


def quaternion_rate(point: Array, rate: Array) -> Array:
    """The inverse of `angular_rate`."""
    return product(point, _pure(rate)) / 2


def rotation_vectors(quaternions: Array) -> Array:
    """The shortest ones `(3, *batch)`, for quaternions of any length and sign."""
    sines = np.sqrt(dot(quaternions[:3], quaternions[:3])) + 1e-300
    angles = np.copysign(2 * np.arctan2(sines, np.abs(quaternions[3])), quaternions[3])
    return quaternions[:3] / sines * angles


def _pure(vector: Array) -> Array:
    return np.concatenate([vector, np.zeros_like(vector[:1])])


def align_signs(quaternions: Array) -> Array:
    """Choose signs along a chain `(4, N)` so that each quaternion is on its predecessor's side."""
    signs = np.ones(quaternions.shape[1])
    signs[1:][dot(quaternions[:, :-1], quaternions[:, 1:]) < 0] = -1
    return quaternions * np.cumprod(signs)


def explain_rotation(matrix: Array) -> str:
    """Why a square matrix is not a rotation."""
    with np.errstate(all="ignore"):
        determinant = np.linalg.det(matrix)
        error = np.abs(matrix.T @ matrix - np.eye(len(matrix))).max()
    if determinant < 0 and error < 0.1:
        return (
            f"the matrix is a reflection (determinant {determinant:.3g}), not a rotation; look "
            "for a left-handed frame or a flipped axis"
        )
    return (
        f"the matrix is not a rotation: RᵀR differs from the identity by {error:.3g} and its "
        f"determinant is {determinant:.3g}; look for a scale factor or misplaced entries"
    )


def rotation_constants(manifold: SpecialOrthogonalGroup) -> dict[str, Any]:
    """What `Geometry` is told about a rotation group of any size."""
    n = int(manifold._n)
    return {
        "shape": (n, n),
        "arguments": [n],
        "curvature": {2: 0.0, 3: 1 / _QUATERNION_METRIC}.get(n, 0.25),
        "injectivity_radius": math.sqrt(2) * math.pi,
        "unit": math.sqrt(2),
    }


class _RotationGeometry(RoundGeometry):
    def __init__(self, manifold: SpecialOrthogonalGroup) -> None:
        super().__init__(manifold, **rotation_constants(manifold))

    def project(self, packed: Array) -> tuple[Array, Array]:
        packed = np.clip(packed, -2.0, 2.0)
        points = self.encode(packed)
        return points, np.abs(self.decode(points) - packed).max(axis=0)

    def explain(self, point: Array) -> str:
        return explain_rotation(point)

    def gradient(self, point: Array, packed_gradient: Array) -> Array:
        body = self.unpack(self.decode(point)).mT @ self.unpack(packed_gradient)
        return self.encode_tangent(point, self.pack(body))


class PlaneRotationGeometry(_RotationGeometry):
    """SO(2), encoded as (cos, sin)."""

    metric = 2.0

    def encode(self, packed: Array) -> Array:
        return normalize(np.array([packed[0] + packed[3], packed[2] - packed[1]]))[0]

    def decode(self, point: Array) -> Array:
        return np.array([point[0], -point[1], point[1], point[0]])

    def encode_tangent(self, point: Array, packed: Array) -> Array:
        return (packed[2] - packed[1]) / 2 * np.array([-point[1], point[0]])

    def decode_tangent(self, point: Array, vector: Array) -> Array:
        rate = point[0] * vector[1] - point[1] * vector[0]
        return np.array([0 * rate, -rate, rate, 0 * rate])


class _QuaternionFrames(Frames):
    """Each frame is the isometry v ↦ left · v · right, which takes its point to 1."""

    def __init__(self, left: Array, right: Array) -> None:
        self._left, self._right = left, right

    def coordinates(self, vectors: Array) -> Array:
        def apply(left: Array, vector: Array, right: Array) -> Array:
            return math.sqrt(_QUATERNION_METRIC) * product(product(left, vector), right)[:3]

        return blockwise(apply, self._left, vectors, self._right)

    def vectors(self, coordinates: Array) -> Array:
        def apply(left: Array, flat: Array, right: Array) -> Array:
            vector = _pure(flat / math.sqrt(_QUATERNION_METRIC))
            return product(product(conjugate(left), vector), conjugate(right))

        return blockwise(apply, self._left, coordinates, self._right)

    def take(self, index: Array) -> Frames:
        return _QuaternionFrames(self._left.take(index, axis=1), self._right.take(index, axis=1))


class _ChainFrames(Frames):
    """The same with no `right` yet: most callers want it only at some of the points."""

    def __init__(self, left: Array, chain: Array) -> None:
        self._left, self._chain = left, chain

    @staticmethod
    def _at(left: Array, points: Array) -> Frames:
        # The sign of each point passes into `right`, and so cancels that of its vectors.
        return _QuaternionFrames(left, blockwise(lambda *p: conjugate(product(*p)), left, points))

    @cached_property
    def _all(self) -> Frames:
        return self._at(self._left, self._chain)

    def coordinates(self, vectors: Array) -> Array:
        return self._all.coordinates(vectors)

    def vectors(self, coordinates: Array) -> Array:
        return self._all.vectors(coordinates)

    def take(self, index: Array) -> Frames:
        return self._at(self._left.take(index, axis=1), self._chain.take(index, axis=1))


class QuaternionGeometry(_RotationGeometry):
    """SO(3), encoded as unit quaternions (x, y, z, w) of either sign."""

    metric = _QUATERNION_METRIC
    projective = True

    def encode(self, packed: Array) -> Array:
        a, b, c, d, e, f, g, h, i = packed
        # For a rotation this table is 4·q·qᵀ. For a matrix near one, its leading eigenvector is
        # the nearest rotation, and the power method gains the defect's digits at every step.
        table = np.array(
            [
                [1 + a - e - i, b + d, c + g, h - f],
                [b + d, 1 - a + e - i, f + h, c - g],
                [c + g, f + h, 1 - a - e + i, d - b],
                [h - f, c - g, d - b, 1 + a + e + i],
            ]
        )
        best = np.einsum("ii...->i...", table).argmax(axis=0)
        quaternion = np.take_along_axis(table, best[None, None], axis=0)[0]
        for _ in range(3):
            quaternion = np.einsum("ij...,j...->i...", table, quaternion)
        return normalize(quaternion)[0]

    def decode(self, point: Array) -> Array:
        x, y, z, w = math.sqrt(2) * point
        return np.array(
            [
                *(1 - y * y - z * z, x * y - z * w, x * z + y * w),
                *(x * y + z * w, 1 - x * x - z * z, y * z - x * w),
                *(x * z - y * w, y * z + x * w, 1 - x * x - y * y),
            ]
        )

    def encode_tangent(self, point: Array, packed: Array) -> Array:
        return quaternion_rate(point, (packed[[7, 2, 3]] - packed[[5, 6, 1]]) / 2)

    def decode_tangent(self, point: Array, vector: Array) -> Array:
        x, y, z = angular_rate(point, vector)
        zero = np.zeros_like(x)
        return np.array([zero, -z, y, z, zero, -x, -y, x, zero])

    def align(self, chain: Array) -> Array:
        return align_signs(chain)

    def frames(self, chain: Array) -> Frames:
        # Transport from p to q = h·h·p multiplies by h on the left and by p̄·h·p on the right.
        def half_step(start: Array, end: Array) -> Array:
            step = product(start, conjugate(end))
            step[3] += np.where(step[3] < 0, -1.0, 1.0)
            return normalize(step)[0]

        steps = np.empty(chain.shape)
        steps[:, 0] = conjugate(chain[:, 0])
        steps[:, 1:] = blockwise(half_step, chain[:, :-1], chain[:, 1:])
        left = scan(steps, product)
        left /= np.sqrt(dot(left, left))
        return _ChainFrames(left, chain)
