"""Two quick rivals of the least-acceleration curve, which fit flat splines in tangent spaces.

Neither iterates, and in flat space both are the natural cubic smoothing spline. They take the
clean input of `BezierProblem`, and put a knot at each distinct time.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from pymanopt.manifolds.manifold import Manifold

from ._arrays import Array, Points, blocks
from ._checks import check_fidelity
from .cost.acceleration import Acceleration
from .cost.total import Cost
from .curve import BezierSpline, Mesh
from .curve.mesh import bernstein
from .curve.path import Path
from .curve.spline import check_times, spline_of, to_points
from .errors import RowError
from .geometry import Geometry
from .geometry.admission import first_opposite
from .problem.bezier_problem import strict_positions
from .problem.boundary import Boundary
from .problem.discretisation import Discretisation

__all__ = ["BlendedSpline", "blended_spline", "tangent_spline"]


def tangent_spline(
    manifold: Manifold, times: ArrayLike, points: Points, *, fidelity: float
) -> BezierSpline:
    """The flat spline in the tangent space at the first point, after Arnould et al. (2015).

    Its control points are mapped back by the exponential, and each inner junction then moves to
    the place between its neighbours that makes the curve C¹. At infinite fidelity the junctions
    stay on the data, and the control point after each one moves instead. The result is good only
    while the data stay near the first point.

    Raises:
        RowError: If a point is opposite the first, where it has no logarithm.
    """
    discretisation, fidelity = _cubic_discretisation(manifold, times, points, fidelity)
    geometry, mesh = discretisation.geometry, discretisation.mesh
    flat = _flat_splines(discretisation, fidelity, np.array([0]))[:, 0]
    control = geometry.exp(discretisation.positions.points[:, :1], flat)
    if fidelity == math.inf:
        return spline_of(discretisation.path(control[:, discretisation.constraints.free]))
    inner, before, after = mesh.junctions[1:-1], mesh.lengths[:-1], mesh.lengths[1:]
    if len(inner):
        sides = geometry.geodesic(control[:, inner - 1], control[:, inner + 1])
        control[:, inner] = sides.point(before / (before + after))
    return spline_of(Path(geometry, mesh, control))


class BlendedSpline:
    """What `blended_spline` returns: a C¹ curve to call on times, though not a Bézier curve.

    Attributes:
        manifold: The Pymanopt manifold.
    """

    def __init__(self, geometry: Geometry, mesh: Mesh, bases: Array, control: Array) -> None:
        """`control[:, side, k, i]` is segment i's k-th flat control point at knot i + side."""
        self.manifold = geometry.manifold
        self._geometry, self._mesh, self._bases, self._control = geometry, mesh, bases, control

    def __repr__(self) -> str:
        first, last = self._mesh.knots[[0, -1]]
        return f"<BlendedSpline on the {self.manifold} from {first:g} to {last:g}>"

    @property
    def knots(self) -> Array:
        """The distinct times of the data."""
        return self._mesh.knots.copy()

    def __call__(self, t: ArrayLike) -> Points:
        """The points at times within the knots: a scalar, or an array in any order."""
        times, geometry = check_times(t, self._mesh.knots), self._geometry
        segments, parameters = self._mesh.locate(times.ravel())
        points = np.empty((len(self._bases), times.size))
        for part in blocks(times.size, len(points)):
            segment, u = segments[part], parameters[part]
            flat = np.einsum("iskn,kn->sin", self._control[..., segment], bernstein(3, u))
            ends = (geometry.exp(self._bases[:, segment + side], flat[side]) for side in (0, 1))
            points[:, part] = geometry.geodesic(*ends).point(u * u * (3 - 2 * u))
        return to_points(geometry, points, times.shape)


def blended_spline(
    manifold: Manifold, times: ArrayLike, points: Points, *, fidelity: float
) -> BlendedSpline:
    """The blended cubic spline of Gousenbourger, Massart and Absil (2018).

    A flat spline is fitted to all the data in the tangent space at each knot's point. Between
    two knots the curve passes from the one's spline to the other's along geodesics, with the
    weight 3u² − 2u³. Time grows with the square of the number of points.

    Raises:
        RowError: If any two points are opposite each other.
    """
    discretisation, fidelity = _cubic_discretisation(manifold, times, points, fidelity)
    mesh, encoded = discretisation.mesh, discretisation.positions.points
    bases = np.searchsorted(discretisation.positions.times, mesh.knots)
    # Each knot's spline is needed on the segment before it and on the one after it.
    windows = np.clip(mesh.junctions + np.arange(-3, 4)[:, None], 0, mesh.slots - 1)
    near = np.empty((len(encoded), *windows.shape))
    for part in blocks(len(bases), encoded.size):
        flat = _flat_splines(discretisation, fidelity, bases[part])
        near[..., part] = flat[:, np.arange(flat.shape[1]), windows[:, part]]
    control = np.stack([near[:, 3:, :-1], near[:, :4, 1:]], axis=1)
    return BlendedSpline(discretisation.geometry, mesh, encoded[:, bases], control)


def _cubic_discretisation(
    manifold: Manifold, times: ArrayLike, points: Points, fidelity: float
) -> tuple[Discretisation, float]:
    fidelity = check_fidelity(fidelity)
    if fidelity == 0:
        raise ValueError(
            "at fidelity 0 every straight line is a best flat spline; give a positive fidelity"
        )
    positions, times = strict_positions(manifold, times, points, fidelity)
    cost, knots = Cost(Acceleration(), (positions,)), np.unique(times)
    discretisation = Discretisation(cost, Mesh(knots, np.full(len(knots) - 1, 3)), Boundary())
    return discretisation, discretisation.workable(cost.at_fidelity(fidelity)).fidelity


def _flat_splines(discretisation: Discretisation, fidelity: float, bases: Array) -> Array:
    """Control points `(size, len(bases), slots)` in the tangent spaces at these rows."""
    geometry, points = discretisation.geometry, discretisation.positions.points
    size, count = points.shape
    starts, ends = np.repeat(points[:, bases], count, axis=1), np.tile(points, len(bases))
    pair = first_opposite(geometry, starts, ends)
    if pair is not None:
        base, other = bases[pair // count], pair % count
        raise RowError(
            [base, other],
            f"point {other} and the base point {base} are {geometry.opposite}, so the point has "
            "no logarithm in that tangent space; BezierProblem and fit need none",
        )
    values = geometry.log(starts, ends).reshape(-1, count)
    control = discretisation.flat.fit(fidelity, values, values[:, discretisation.positions.pinned])
    return control.reshape(size, len(bases), -1)
