"""Checks on points as they enter the library, and what counts as the same point."""

import math
from typing import Any, Protocol

import numpy as np

from .._arrays import Array, Points, blocks
from ..errors import RowError
from .base import Geometry

#: The defect that the strict layer accepts: what single precision leaves.
STRICT = 1e-6
#: The defect that `fit` mends: what a file with two decimals leaves.
LENIENT = 2e-2
#: Points this close to opposite, in radians, have no usable shortest geodesic.
OPPOSITE = 1e-7


class Encoder(Protocol):
    """How a caller's points become encoded ones. Every `Geometry` is one."""

    def project(self, packed: Array) -> tuple[Array, Array]: ...

    def unpack(self, packed: Array) -> Any: ...

    def explain(self, point: Any) -> str: ...


def pack_rows(geometry: Geometry, points: Points, name: str = "points") -> Array:
    """Pack a stack of points, which must have exactly one leading axis."""
    if getattr(geometry, "shape", None) == (1,) and np.ndim(points) == 1:
        points = np.asanyarray(points)[:, None]
    packed = geometry.pack(points, name)
    if packed.ndim != 2:
        raise ValueError(
            f"{name} must be a stack of points of the {geometry.manifold} along one leading "
            f"axis, but it has {packed.ndim - 1} leading axes"
        )
    return packed


def require_finite(packed: Array, rows: Array, what: str = "point") -> None:
    """Raise for the first column that holds NaN or an infinity."""
    finite = np.isfinite(packed)
    if not finite.all():
        column = np.argmin(finite.all(axis=0))
        value = packed[np.argmin(finite[:, column]), column]
        way_out = "leave the row out" if np.isnan(value) else "look for a division by zero"
        raise RowError([rows[column]], f"the {what} holds {value}; {way_out}")


def admit(encoder: Encoder, packed: Array, tolerance: float, rows: Array | None = None) -> Array:
    """Encode packed points, projecting those within `tolerance` and raising for any other."""
    rows = np.arange(packed.shape[1]) if rows is None else rows
    require_finite(packed, rows)
    encoded = []
    for part in blocks(packed.shape[1], len(packed)):
        points, defect = encoder.project(np.array(packed[:, part], order="C"))
        if not (defect <= tolerance).all():
            column = part.start + np.argmin(defect <= tolerance)
            raise RowError([rows[column]], encoder.explain(encoder.unpack(packed[:, column])))
        encoded.append(points)
    return np.concatenate(encoded, axis=1)


def first_opposite(geometry: Geometry, starts: Array, ends: Array) -> int | None:
    """The first pair of points `(size, N)` that no single shortest geodesic joins, if any."""
    if geometry.has_cut_locus:
        for part in blocks(starts.shape[1], len(starts)):
            reach = geometry.geodesic(starts[:, part], ends[:, part]).reach
            opposite = (1 - reach) * math.pi <= OPPOSITE
            if opposite.any():
                return part.start + int(opposite.argmax())
    return None


def refuse_opposite_neighbours(geometry: Geometry, points: Array, rows: Array) -> None:
    """Raise for the first consecutive points that are opposite each other."""
    pair = first_opposite(geometry, points[:, :-1], points[:, 1:])
    if pair is not None:
        raise RowError(
            rows[pair : pair + 2],
            f"these neighbours are {geometry.opposite}, so no one way from the first to the second "
            "is shortest; add a point between them",
        )


def resolution(geometry: Geometry, points: Array) -> float:
    """The distance that computing with these points `(size, N)` may leave between equal ones."""
    return 1e4 * geometry.rounding(points)


def coincide(geometry: Geometry, first: Array, second: Array) -> Array:
    """Whether pairs of points `(size, N)` are the same, but for what computing them leaves."""
    return geometry.distance(first, second) <= resolution(geometry, first)


def require_symmetry(geometry: Geometry, option: str, way_out: str) -> None:
    """Refuse an option whose formulas hold only in a symmetric space."""
    if not geometry.symmetric:
        raise ValueError(
            f"{option} needs a symmetric space, and the {geometry.manifold} is none; {way_out}"
        )
