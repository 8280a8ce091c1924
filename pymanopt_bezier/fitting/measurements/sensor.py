"""From a caller's velocities to observations."""

import datetime
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._arrays import Array, as_floats, blockwise, nearest
from ..._checks import check_deviations, is_auto
from ..._clock import read_stamps
from ...cost.rates import Rates
from ...curve.mesh import wrapped
from ...errors import list_rows, warn
from ...estimation.velocities.lag import rough_lag
from ...geometry.admission import require_symmetry
from ...geometry.axes import frames_of_axes, has_axes, is_rotations
from ...geometry.fields import Fields, Spins, Translations
from ...problem.boundary import OFF_TANGENT
from ..rows import Rows
from .velocities import Velocities


@dataclass(frozen=True)
class Sensor:
    """Velocities that have been checked, in order of time.

    Attributes:
        rows: The rows, from whose points the velocities get theirs.
        ends: The first and last time of the curve.
        times: Before any lag is taken off.
        vectors: In the geometry's metric: their components in the axes, or else encoded vectors.
        variances: Stated, in that metric, or None.
        bias: Stated, in that metric; 0 if it is to be estimated, as is `lag`.
    """

    given: Velocities
    rows: Rows
    ends: Array
    times: Array
    vectors: Array
    in_axes: bool
    variances: Array | None
    bias: Array
    lag: float

    @property
    def is_exact(self) -> bool:
        return self.variances is not None and not self.variances.any()

    def inside(self, lag: float) -> Array:
        """The velocities that the curve covers. A break is no part of it: it cannot bend."""
        times, slack = self.times - lag, self.rows.clock.slack(self.rows.stamps, self.ends[1])
        breaks = self.rows.pairs(self.rows.breaks) + np.array([slack, -slack])
        unbroken = np.searchsorted(breaks.ravel(), times) % 2 == 0
        return np.flatnonzero(
            unbroken & (times >= self.ends[0] - slack) & (times <= self.ends[1] + slack)
        )

    def covers(self, lag: float) -> bool:
        return len(self.inside(lag)) > 0

    def _rates(self, vectors: Array, lag: float) -> Rates:
        rows, geometry, kept = self.rows, self.rows.geometry, self.inside(lag)
        times, vectors = np.clip(self.times[kept] - lag, *self.ends), vectors[:, kept]
        closest = nearest(rows.times, times)
        is_same = np.abs(rows.times[closest] - times) <= rows.clock.slack(rows.stamps, self.ends[1])
        times, anchors = np.where(is_same, rows.times[closest], times), rows.points[:, closest]
        fields: Fields
        if not self.in_axes:
            fields = Translations(geometry, anchors, vectors)
        elif is_rotations(geometry):
            fields = Spins(geometry, vectors / geometry.unit, self.given.frame)
        else:
            anchors = _between(rows, times)
            fields = Translations(
                geometry, anchors, frames_of_axes(geometry, anchors).vectors(vectors)
            )
        weights = np.ones(len(kept))
        if self.variances is not None and not self.is_exact:
            weights = 1 / self.variances[kept]
        return Rates(geometry, times, fields, weights)

    def rates(self, bias: Array, lag: float) -> Rates:
        return self._rates(self.vectors - bias[:, None], lag)

    def biases(self, lag: float) -> list[Rates]:
        units = np.eye(len(self.bias))[:, :, None]
        return [self._rates(np.broadcast_to(unit, self.vectors.shape), lag) for unit in units]

    def first_lag(self) -> float:
        """The stated lag, or a rough one from these rows."""
        if not is_auto(self.given.lag):
            return self.lag
        geometry, points = self.rows.geometry, self.rows.points
        steps = blockwise(geometry.log, points[:, :-1], points[:, 1:])
        steps = frames_of_axes(geometry, points[:, :-1], self.given.frame).coordinates(steps)
        moves = np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))
        lag = rough_lag(self.rows.times, moves, self.times, self.vectors)
        return lag if self.covers(lag) else 0.0


def _between(rows: Rows, times: Array) -> Array:
    """Points on the geodesics from row to row."""
    place = np.interp(times, rows.times, np.arange(len(rows.times)))
    before = np.minimum(place.astype(int), len(rows.times) - 2)
    return rows.geometry.geodesic(rows.points[:, before], rows.points[:, before + 1]).point(
        place - before
    )


def make_sensor(given: Velocities, rows: Rows, ends: Array, length: float) -> Sensor:
    """`length` is the user's distance for a distance of 1 in the geometry's metric."""
    geometry, name = rows.geometry, "the times of the velocities"
    stamps, missing = read_stamps(given.times, name)
    in_axes = has_axes(geometry) and _are_components(given.vectors, rows)
    if in_axes:
        vectors = as_floats(given.vectors, "the velocities")
        vectors = vectors.reshape(len(vectors), -1).T / length
    else:
        vectors = _tangent_vectors(given, rows)
    if stamps.shape != vectors.shape[1:] or stamps.ndim != 1:
        raise ValueError(
            f"there are {vectors.shape[-1]} velocities, but their times have shape {stamps.shape}"
        )
    missing, variances = missing | np.isnan(vectors).any(axis=0), None
    if given.sigma is not None:
        variances = (
            check_deviations(given.sigma, len(stamps), "the velocities' sigma") / length
        ) ** 2
        missing |= np.isnan(variances)
    kept = np.flatnonzero(~missing & (True if variances is None else variances < math.inf))
    times = rows.clock.offsets(stamps[kept], name)
    if len(wrong := kept[np.isinf(vectors[:, kept]).any(axis=0) | np.isinf(times)]):
        raise ValueError(f"velocities must be finite, and these are not: {list_rows(wrong)}")
    if missing.any():
        listed = list_rows(np.flatnonzero(missing))
        warn("dropped", f"velocities that hold NaN were left out: {listed}")
    bias, lag = _bias(given.bias, len(vectors)) / length, _lag(given.lag, rows)
    if rows.period is not None:
        times = wrapped(times - lag, ends) + lag
    order = np.argsort(times, kind="stable")
    times, kept = times[order], kept[order]
    vectors, variances = vectors[:, kept], None if variances is None else variances[kept]
    if not in_axes:
        vectors = _at_rows(rows, times, vectors, kept)
        bias = np.zeros(len(vectors))
    sensor = Sensor(given, rows, ends, times, vectors, in_axes, variances, bias, lag)
    if variances is not None and not (sensor.is_exact or variances.all()):
        raise ValueError(
            "the velocities' sigma must be 0 for all of them or for none; give the exact ones a "
            "small one"
        )
    if not sensor.is_exact:
        require_symmetry(geometry, "velocities with noise", "give sigma=0 and smoothing=0")
    if not sensor.covers(lag):
        raise ValueError(
            "none of the velocities falls within the times of the rows; check that both have the "
            "same clock and unit, or give the lag"
        )
    return sensor


def _are_components(vectors: Any, rows: Rows) -> bool:
    """Or else Pymanopt's tangent vectors."""
    geometry, shape = rows.geometry, np.shape(vectors)[1:]
    if geometry.curvature == 0:
        expected = [geometry.shape, *[()] * (geometry.dim == 1)]
    else:
        expected = [(geometry.dim,)]
    if np.ndim(vectors) == 0 or shape not in [*expected, geometry.shape]:
        wanted = ", ".join(map(str, ["n", *expected[0]]))
        raise ValueError(f"the velocities must have the shape ({wanted}), not {np.shape(vectors)}")
    return shape in expected


def _tangent_vectors(given: Velocities, rows: Rows) -> Array:
    if given.bias is not None or is_auto(given.lag) or given.lag:
        raise ValueError(
            "velocities that are tangent vectors belong to the rows at their times, and so can "
            "have no bias and no lag; leave those out"
        )
    return rows.geometry.pack(given.vectors, "the velocities")


def _at_rows(rows: Rows, times: Array, packed: Array, numbers: Array) -> Array:
    """Encode tangent vectors, each at the row that has its time."""
    geometry, closest = rows.geometry, nearest(rows.times, times)
    inside = (times >= rows.times[0]) & (times <= rows.times[-1])
    apart = np.abs(rows.times[closest] - times) > rows.clock.slack(rows.stamps, rows.times[-1])
    if (apart & inside).any():
        raise ValueError(
            f"on the {geometry.manifold} a velocity must be a tangent vector at a row, but no row "
            f"has the time of these: {list_rows(numbers[apart & inside])}; leave them out"
        )
    points = rows.points[:, closest]
    vectors = geometry.tangent(points, geometry.encode_tangent(points, packed))
    off = np.abs(geometry.decode_tangent(points, vectors) - packed).max(axis=0)
    if len(wrong := numbers[inside & (off > OFF_TANGENT * np.abs(packed).max(initial=0))]):
        raise ValueError(
            f"these velocities are no tangent vectors at their rows, in Pymanopt's convention for "
            f"the {geometry.manifold}: {list_rows(wrong)}"
        )
    return vectors


def _bias(bias: Any, dim: int) -> Array:
    if bias is None or is_auto(bias):
        return np.zeros(dim)
    vector = as_floats(bias, "bias").ravel()
    if vector.shape != (dim,) or not np.isfinite(vector).all():
        raise ValueError(f'bias must be "auto" or {dim} finite numbers, not {bias!r}')
    return vector


def _lag(lag: Any, rows: Rows) -> float:
    if lag is None or is_auto(lag):
        return 0.0
    if not isinstance(lag, datetime.timedelta | np.timedelta64):
        lag = as_floats(lag, "lag")
    size = rows.clock.duration(abs(lag), "lag", '"auto" or a length of time')
    return size if abs(lag) == lag else -size
