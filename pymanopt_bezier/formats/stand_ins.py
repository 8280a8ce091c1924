"""Points that cannot be, and the numbers that devices write when they have no value."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from ..geometry.admission import LENIENT
from .coordinates import Coordinates

Mask = NDArray[np.bool_]

#: The sizes of the usual stand-ins.
_CODES = (999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 32767, 32768, 65535, 99999, 999999)
#: Those of NDI's trackers and of netCDF, and the largest floats. They are printed rounded.
_FILLS = (3.697314e28, 1e30, 9.96921e36, 3.402823e38, 1.797693e308)
#: A point of zeros is a stand-in if it lies this many long steps from its neighbours.
_FAR = 10.0
_ONE_DEGREE = np.radians(1.0)


def impossible_rows(points: Coordinates) -> Iterator[tuple[Mask, str]]:
    """The rows of one series that are no measurement, for one cause after another."""
    values, rotations = points.values, points.rotations
    if rotations is not None:
        yield from _no_rotations(rotations)
    if values is None:
        return
    if points.kind == "track":
        yield (
            np.abs(values[:, 0]) > 90 + 1e-6,
            "the latitude is outside [-90, 90], as it is for no fix, or if latitude and longitude "
            "are swapped",
        )
        yield np.abs(values[:, 1]) > 3600, "the longitude is not an angle in degrees"
    if (infinite := np.isinf(values)).any():
        yield np.asarray(infinite.any(axis=1)), "a number is infinite"


def stand_in_rows(points: Coordinates) -> Iterator[tuple[Mask, str]]:
    """The rows that could be measurements, but look like what a device writes for none."""
    if (values := points.values) is None:
        return
    if np.abs(values).max(initial=0, where=~np.isnan(values)) >= _CODES[0]:
        codes = np.any([are_codes(column) for column in values.T], axis=0)
        yield codes, "a number such as -999 stands for no value"
    if points.kind != "vectors":
        yield _far_zeros(points), "the position is all zeros, far from its neighbours"


def _no_rotations(rotations: Array) -> Iterator[tuple[Mask, str]]:
    with np.errstate(over="ignore", invalid="ignore"):
        if rotations.ndim == 2:
            lengths = np.sqrt(np.einsum("ij,ij->i", rotations, rotations))
            yield lengths == 0, "the quaternion is zero, as trackers write it for a hidden body"
            yield np.abs(lengths - 1) > LENIENT, "the quaternion does not have length 1"
        else:
            # Well beyond what a fit mends, so that no row is lost that it would have taken.
            defects = np.abs(rotations @ rotations.mT - np.eye(3)).max(axis=(1, 2))
            wrong = (defects > 5 * LENIENT) | (np.linalg.det(rotations) < 0)
            yield wrong | np.isinf(rotations).any(axis=(1, 2)), "the matrix is no rotation"


def are_codes(column: Array) -> Mask:
    """Whether each number is a usual stand-in, and lies far outside the range of the others."""
    sizes = np.abs(column)
    suspect = np.isin(sizes, _CODES)
    if (huge := sizes > _FILLS[0] / 2).any():
        suspect[huge] |= (np.abs(sizes[huge, None] / _FILLS - 1) < 1e-5).any(axis=1)
    others = column[~suspect & np.isfinite(column)]
    if not suspect.any() or len(others) < 2:
        return np.zeros_like(suspect)
    low, high = others.min(), others.max()
    with np.errstate(over="ignore"):
        outside = np.maximum(low - column, column - high)
        return suspect & (outside >= high - low) & (outside >= sizes / 2)


def _far_zeros(points: Coordinates) -> Mask:
    """The origin is also a real place, so it counts only where the path jumps there."""
    assert points.values is not None
    far = points.values[:, 0] == 0
    far[far] = ~points.values[far].any(axis=1)
    if not far.any():
        return far
    zeros, others = (
        np.flatnonzero(far),
        np.flatnonzero(~far & np.isfinite(points.values).all(1)),
    )
    if len(others) < 3:
        return np.zeros_like(far)
    reach = _FAR * np.quantile(points.separation(others[:-1], others[1:]), 0.9)
    after = np.searchsorted(others, zeros)
    sides = others[np.maximum(after - 1, 0)], others[np.minimum(after, len(others) - 1)]
    nearest = np.minimum(*(points.separation(zeros, side) for side in sides))
    if points.kind == "track":
        far[zeros] = nearest > max(reach, _ONE_DEGREE)
    else:
        # An estimate of poses begins at the origin, and keyframes that hold still may return to it.
        far[zeros] = (nearest > reach) & (reach > 0) & (after > 0)
    return far
