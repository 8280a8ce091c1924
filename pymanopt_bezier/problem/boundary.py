"""What holds at the ends of a curve: a closed seam, or given velocities."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from .._arrays import Array, Points, dot
from ..cost.positions import Positions
from ..errors import RowError
from ..flat.contrasts import contrasts
from ..geometry import Geometry
from ..geometry.admission import require_symmetry

# The part of a given velocity that may stick out of the tangent space, as rounding leaves it.
OFF_TANGENT = 1e-3
#: Differences of this order stand for the noise, and noise passes the test of the ends this rarely.
_ORDER, _FALSE_ALARM = 4, 1e-4
OPEN_ENDS = (
    "closed=True ends the curve where it starts, but these points differ; if the cycle goes on "
    "after the last row, give its length as period"
)


@dataclass(frozen=True)
class Boundary:
    """Boundary conditions; by default both ends are free.

    Attributes:
        velocities: For the start and the end, None or the data point there and the velocity at
            it, both encoded as `(size, 1)`.
    """

    closed: bool = False
    velocities: tuple[tuple[Array, Array] | None, tuple[Array, Array] | None] = (None, None)

    def __post_init__(self) -> None:
        if self.closed and any(self.clamped):
            raise ValueError("a closed curve has no ends, so leave out the end velocities")

    @property
    def clamped(self) -> tuple[bool, bool]:
        return self.velocities[0] is not None, self.velocities[1] is not None


def refuse_open_ends(positions: Positions, ends: Array) -> None:
    """Raise if the rows at the two ends of a closed curve plainly observe different points.

    They do if they are further apart than half a step, and than the noise could make them.
    """
    times, first = np.unique(positions.times, return_index=True)
    geometry, points = positions.geometry, positions.points
    if len(times) <= _ORDER or times[0] != ends[0] or times[-1] != ends[1]:
        return
    apart, *steps = geometry.distance(points[:, first[[0, 0, -1]]], points[:, first[[-1, 1, -2]]])
    weights = positions.weights[first]
    if apart <= min(steps) / 2 or weights.min() == np.inf:
        return
    rough = contrasts(times, positions.unrolling.values[:, first], 1 / weights + 1e-300, _ORDER)
    # Neighbouring contrasts share their rows, and are worth about a third as many independent ones.
    limit = fdtri(geometry.dim, geometry.dim * max(rough.shape[1] / 3, 1), 1 - _FALSE_ALARM)
    if apart**2 > limit * dot(rough, rough).mean() * (1 / weights[[0, -1]]).sum():
        raise RowError(positions.rows[first[[0, -1]]], OPEN_ENDS)


def segment_degrees(degree: Array, count: int, boundary: Boundary) -> Array:
    """The degree of each of `count` segments."""
    if degree.ndim and len(degree) != count:
        raise ValueError(f"there are {count} segments, but degree lists {len(degree)}")
    if degree.min() == 1 and (count > 1 or boundary.closed or any(boundary.clamped)):
        raise ValueError(
            "degree 1 is a geodesic, with no freedom for a C¹ join or a given velocity; use it "
            "for a single open segment (knots=[first, last]), or raise the degree"
        )
    return np.full(count, degree)


def check_velocity(
    geometry: Geometry, point: Array, velocity: Points | None, name: str, project: bool = False
) -> tuple[Array, Array] | None:
    """One of `Boundary.velocities`, from Pymanopt's tangent vector at an encoded point.

    With `project`, the vector may belong to another point, and only its tangent part is kept.
    """
    if velocity is None:
        return None
    require_symmetry(geometry, name, "leave it out, or pin a row close to that end")
    packed = geometry.pack(velocity, name)
    if packed.ndim != 1 or not np.isfinite(packed).all():
        raise ValueError(f"{name} must be one tangent vector, with finite entries")
    vector = geometry.tangent(point, geometry.encode_tangent(point, packed[:, None]))
    off = np.abs(geometry.decode_tangent(point, vector)[:, 0] - packed).max()
    if off > OFF_TANGENT * np.abs(packed).max() and not project:
        raise ValueError(
            f"{name} must be a tangent vector at the data point at that end, in Pymanopt's "
            f"convention for the {geometry.manifold}, but it is off by {off:.3g}"
        )
    return point, vector
