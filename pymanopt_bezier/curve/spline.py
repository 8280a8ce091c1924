"""The public curve, in Pymanopt's shapes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymanopt.manifolds.manifold import Manifold

from .._arrays import EPSILON, Array, Points, as_floats, blockwise
from ..errors import RowError
from ..geometry import Geometry, geometry_of
from ..geometry.admission import STRICT, admit, first_opposite, pack_rows
from .casteljau import Sweeps, probes
from .mesh import Mesh, check_knots, wrapped
from .path import Path
from .quantity import Quantity
from .table import Tables


def check_times(t: ArrayLike, knots: Array, name: str = "t", slack: float = 0.0) -> Array:
    """Float times within the knots. One that rounding has pushed just outside is moved in."""
    times = as_floats(t, name)
    first, last = knots[0], knots[-1]
    slack = max(slack, 4 * EPSILON * max(abs(first), abs(last)))
    outside = ~((times >= first - slack) & (times <= last + slack))
    if outside.any():
        raise ValueError(
            f"{name} holds {times[outside].flat[0]}, which is outside the curve's range "
            f"[{first}, {last}]"
        )
    return np.clip(times, first, last)


def _times_on(path: Path, t: ArrayLike) -> Array:
    knots = path.mesh.knots
    return check_times(wrapped(as_floats(t, "t"), knots) if path.closed else t, knots)


def to_points(geometry: Geometry, points: Array, batch: tuple[int, ...]) -> Points:
    """Encoded points `(size, N)` as Pymanopt's, with leading axes `batch`."""
    packed = blockwise(geometry.decode, points)
    return geometry.unpack(packed.reshape(len(packed), *batch))


def to_vectors(geometry: Geometry, points: Array, vectors: Array, batch: tuple[int, ...]) -> Points:
    """As `to_points`, for tangent vectors."""
    packed = blockwise(geometry.decode_tangent, points, vectors)
    return geometry.unpack(packed.reshape(len(packed), *batch))


def in_pymanopts_terms(
    geometry: Geometry, order: int, rows: Array, batch: tuple[int, ...]
) -> Points:
    """The rows of `Quantity(order)` as points or as tangent vectors."""
    if order == 0:
        return to_points(geometry, rows, batch)
    size = len(rows) // 2
    return to_vectors(geometry, rows[:size], rows[size:], batch)


class BezierSpline:
    """A composite Bézier curve on a manifold, evaluated by De Casteljau's algorithm.

    Times are a scalar or an array of any shape and order, within the knots, unless the curve
    comes from a closed fit or problem. Results have that shape in front of the manifold's own. At
    a knot, derivatives are those of the later segment.

    Args:
        manifold: A supported Pymanopt manifold.
        segments: For each segment, its degree + 1 control points, both ends included. Each
            segment starts where the one before it ends.
        knots: The times of the junctions, one more than the segments; by default 0, 1, 2, ...
    """

    def __init__(
        self, manifold: Manifold, segments: Sequence[Points], knots: ArrayLike | None = None
    ) -> None:
        geometry = geometry_of(manifold)
        parts = [pack_rows(geometry, each, f"segments[{i}]") for i, each in enumerate(segments)]
        degrees = np.array([part.shape[1] - 1 for part in parts], dtype=np.intp)
        if len(parts) == 0 or degrees.min() < 1:
            raise ValueError("a spline needs one or more segments of two or more control points")
        knots = check_knots(np.arange(len(parts) + 1) if knots is None else knots)
        if len(knots) != len(parts) + 1:
            raise ValueError(f"{len(parts)} segments need {len(parts) + 1} knots, not {len(knots)}")
        control = _join(geometry, np.concatenate(parts, axis=1), degrees)
        self._path = Path(geometry, Mesh(knots, degrees), control)

    def __getstate__(self) -> dict[str, Any]:
        return {"_path": self._path}

    def __repr__(self) -> str:
        mesh = self._path.mesh
        return (
            f"<BezierSpline on the {self.manifold}: {mesh.count} segments from "
            f"{mesh.knots[0]:g} to {mesh.knots[-1]:g}>"
        )

    @property
    def manifold(self) -> Manifold:
        return self._path.geometry.manifold

    @property
    def knots(self) -> Array:
        """The times of the junctions."""
        return self._path.mesh.knots.copy()

    @cached_property
    def segments(self) -> list[Points]:
        """The control points of each segment: copies, so changing them leaves the curve alone."""
        return self._by_segment(blockwise(self._path.geometry.decode, self._path.control))

    def _by_segment(self, packed: Array) -> list[Points]:
        junctions, unpack = self._path.mesh.junctions.tolist(), self._path.geometry.unpack
        pairs = pairwise(junctions)
        return [unpack(packed[:, first : last + 1].copy(order="F")) for first, last in pairs]

    @cached_property
    def _tables(self) -> Tables:
        return Tables(self._path)

    def _read(self, t: ArrayLike, order: int) -> Points:
        times = _times_on(self._path, t)
        rows = self._tables.read(Quantity(order), times.ravel())
        return in_pymanopts_terms(self._path.geometry, order, rows, times.shape)

    def __call__(self, t: ArrayLike) -> Points:
        """The points of the curve."""
        return self._read(t, 0)

    def velocity(self, t: ArrayLike) -> Points:
        """The derivative by time, a tangent vector at `self(t)`."""
        return self._read(t, 1)

    def acceleration(self, t: ArrayLike) -> Points:
        """The covariant derivative of the velocity, a tangent vector at `self(t)`."""
        return self._read(t, 2)

    def jerk(self, t: ArrayLike) -> Points:
        """The covariant derivative of the acceleration, a tangent vector at `self(t)`."""
        return self._read(t, 3)

    def energy(self) -> float:
        """The integral of squared acceleration, to better than 1e-4 relatively."""
        path = self._path
        return replace(path, geometry=path.geometry.around(path.control)).energy()

    def differential(self, t: ArrayLike, directions: Sequence[Points]) -> Points:
        """The velocity of `self(t)` when the control points move: a tangent vector there.

        Args:
            t: Times.
            directions: A tangent vector at each control point, shaped like `segments`. A
                junction appears in two segments, and must have the same vector in both.
        """
        path, geometry = self._path, self._path.geometry
        parts = [pack_rows(geometry, each, f"directions[{i}]") for i, each in enumerate(directions)]
        if [part.shape[1] - 1 for part in parts] != path.mesh.degrees.tolist():
            raise ValueError("directions must hold one vector for each point of each segment")
        for i in range(1, len(parts)):
            before, after = parts[i - 1][:, -1], parts[i][:, 0]
            if np.abs(before - after).max() > STRICT * np.abs(before).max():
                raise ValueError(
                    f"directions[{i - 1}][-1] and directions[{i}][0] move the same junction, so "
                    "they must be equal"
                )
        packed = np.concatenate([parts[0][:, :1], *(part[:, 1:] for part in parts)], axis=1)
        moves = geometry.encode_tangent(path.control, packed)
        return pushed(path, t, geometry.tangent(path.control, moves))

    def adjoint_differential(self, t: ArrayLike, vectors: Points) -> list[Points]:
        """The adjoint of `differential`: from tangent vectors at `self(t)` to the control points.

        Every control point counts as free. For the unknowns of a problem, which the C¹ rule ties
        to the others, use `BezierProblem.adjoint_differential`.

        Returns:
            Vectors shaped like `segments`. A junction's vector appears in both of its segments;
            count it once in an inner product.
        """
        path = self._path
        total = pulled(path, t, vectors)
        return self._by_segment(path.geometry.decode_tangent(path.control, total))


def pushed(path: Path, t: ArrayLike, by_slot: Array) -> Points:
    """Pymanopt's vectors along a curve, from encoded velocities of all its control points."""
    times = _times_on(path, t)
    return to_vectors(path.geometry, *path.push(times.ravel(), by_slot), times.shape)


def pulled(path: Path, t: ArrayLike, vectors: Points) -> Array:
    """The adjoint of `pushed`."""
    geometry, times = path.geometry, _times_on(path, t)
    packed = geometry.pack(vectors, "vectors")
    if packed.shape[1:] != times.shape:
        raise ValueError(f"t has shape {times.shape}, but vectors has {packed.shape[1:]}")
    plan = list(probes(path.mesh, times.ravel(), len(path.control)))
    sweeps, total = Sweeps(geometry, path.control, plan), np.zeros(path.control.shape)
    forces = geometry.encode_tangent(sweeps.point, packed.reshape(len(packed), -1))
    sweeps.pull(geometry.tangent(sweeps.point, forces), total)
    return total


def spline_of(path: Path) -> BezierSpline:
    """The public form of a curve whose points need no check."""
    spline = BezierSpline.__new__(BezierSpline)
    control = path.geometry.beyond_span(path.control)
    if len(control) != len(path.control):
        # Its control points may be moved in any direction, not only within the span of the data.
        path = replace(path, geometry=geometry_of(path.geometry.manifold), control=control)
    spline._path = path
    return spline


def path_of(spline: BezierSpline) -> Path:
    """The inverse of `spline_of`."""
    return spline._path


def _join(geometry: Geometry, packed: Array, degrees: Array) -> Array:
    """Check the control points of all segments, and keep each junction once."""
    starts = np.cumsum(degrees + 1) - degrees - 1

    def name(column: int) -> str:
        segment = np.searchsorted(starts, column, side="right") - 1
        return f"segments[{segment}][{column - starts[segment]}]"

    try:
        points = admit(geometry, packed, STRICT)
    except RowError as error:
        raise ValueError(f"{name(error.rows[0])}: {error.cause}") from None
    if len(starts) > 1:
        jumps = geometry.distance(points[:, starts[1:] - 1], points[:, starts[1:]])
        apart = jumps > STRICT / EPSILON * geometry.rounding(points)
        if apart.any():
            column = starts[1:][apart.argmax()]
            raise ValueError(
                f"{name(column - 1)} and {name(column)} are {jumps[apart.argmax()]:.3g} apart; "
                "each segment must start where the one before it ends"
            )
    pair = first_opposite(geometry, points[:, :-1], points[:, 1:])
    if pair is not None:
        raise ValueError(
            f"{name(pair)} and {name(pair + 1)} are {geometry.opposite}, so no one geodesic "
            "joins them; move one, or split the segment"
        )
    return np.ascontiguousarray(np.delete(points, starts[1:], axis=1))
