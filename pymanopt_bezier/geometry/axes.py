"""The axes in which users state vectors and errors at a point, on manifolds that have such axes."""

import numpy as np

from .._arrays import Array
from .base import Geometry
from .frames import BasisFrames, Frames
from .manifolds.euclidean import EuclideanGeometry
from .manifolds.quaternions import QuaternionGeometry, product
from .manifolds.sphere import SphereGeometry


def has_axes(geometry: Geometry) -> bool:
    """Euclidean space has its coordinates, SO(3) the body frame, and the globe east and north."""
    is_globe = type(geometry) is SphereGeometry and geometry.shape == (3,)
    return is_globe or is_euclidean(geometry) or is_rotations(geometry)


def require_axes(geometry: Geometry, option: str, way_out: str) -> None:
    if not has_axes(geometry):
        raise ValueError(
            f"{option} needs axes, which only Euclidean data, rotations in space and the globe "
            f"have, and not the {geometry.manifold}; {way_out}"
        )


def is_euclidean(geometry: Geometry) -> bool:
    return type(geometry) is EuclideanGeometry and geometry.dtype is float


def is_rotations(geometry: Geometry) -> bool:
    return isinstance(geometry, QuaternionGeometry)


def axes(geometry: Geometry, points: Array, frame: str = "body") -> Array:
    """Orthonormal tangent vectors `(size, dim, N)` at points `(size, N)`.

    Only rotations have a choice of `frame`: "body" or "world".
    """
    if is_rotations(geometry):
        units = np.eye(4, 3)[:, :, None] / (2 * geometry.unit)
        pair = np.broadcast_arrays(points[:, None], units)
        return product(*pair) if frame == "body" else product(*pair[::-1])
    if is_euclidean(geometry):
        return np.broadcast_to(np.eye(len(points))[:, :, None], (len(points), *points.shape))
    longitude = np.arctan2(points[1], points[0])
    east = np.array([-np.sin(longitude), np.cos(longitude), np.zeros_like(longitude)])
    return np.stack([east, np.cross(points, east, axis=0)], axis=1)


def frames_of_axes(geometry: Geometry, points: Array, frame: str = "body") -> BasisFrames:
    basis = axes(geometry, points, frame)
    return BasisFrames(basis, geometry.lower(points[:, None], basis))


def carried_frames(geometry: Geometry, chain: Array) -> Frames:
    """Parallel frames with exactly `dim` coordinates, which a geometry's own need not have."""
    if is_euclidean(geometry):
        return frames_of_axes(geometry, chain)
    return Geometry.frames(geometry, chain)
