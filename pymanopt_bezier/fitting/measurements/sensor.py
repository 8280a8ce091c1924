"""From a caller's velocities, or a gyroscope's, to observations."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ..._arrays import Array, as_floats, nearest
from ..._checks import check_deviations, is_auto
from ..._clock import read_stamps, signed_seconds
from ...cost.positions import Positions
from ...cost.rates import Rates
from ...curve.mesh import wrapped
from ...errors import list_rows, warn
from ...estimation.sensors.comparisons import Comparison, GyroscopeComparison, SensorSamples
from ...estimation.sensors.correction import Correction
from ...geometry.admission import require_symmetry
from ...geometry.axes import frames_of_axes, has_axes, is_rotations
from ...geometry.fields import Fields, Spins, Translations
from ...problem.boundary import OFF_TANGENT
from ..rows import Rows
from .calibration import OF_GYROSCOPE, Calibration, correction_of, open_directions
from .faults import clipped, evened, garbled, repeated, stuck
from .imu import Imu
from .velocities import Velocities

#: Fewer samples than this show neither their own noise nor their faults.
FEWEST_SAMPLES = 20
#: Beside others, a pinned row counts as one with this part of their least variance.
_PINNED = 1e-4


@dataclass(frozen=True)
class Sensor:
    """Velocities that have been checked, in order of time.

    Attributes:
        rows: The rows, from whose points the velocities get theirs.
        ends: The first and last time of the curve.
        samples: The caller's components in the axes, or else encoded vectors.
        variances: Stated, in the caller's unit, or None.
        start: With all that is given of the correction, and otherwise neutral.
        directions: For each number of it that is to be estimated, the open ones as columns.
        length: The caller's distance for a distance of 1 in the geometry's metric.
        calibration: As far as it is known, if this is a part of an IMU.
        notes: On the samples that were left out.
    """

    #: From the names in the calibration to those in the correction.
    names: ClassVar[dict[str, str]] = OF_GYROSCOPE
    given: Velocities | Imu
    rows: Rows
    ends: Array
    samples: SensorSamples
    variances: Array | None
    start: Correction
    directions: dict[str, Array]
    _: KW_ONLY
    length: float = 1.0
    in_axes: bool = True
    frame: str = "body"
    calibration: Calibration | None = None
    notes: tuple[str, ...] = ()

    @property
    def is_exact(self) -> bool:
        return self.variances is not None and not self.variances.any()

    def with_calibration(self, calibration: Calibration) -> "Sensor":
        """With more of it given."""
        directions = open_directions(calibration, self.names)
        start = correction_of(calibration, self.names)
        return replace(self, start=start, directions=directions, calibration=calibration)

    def timed(self, correction: Correction) -> tuple[Array, Array]:
        """The samples that the curve covers, and their times. A break cannot bend, and has none."""
        rows, times = self.rows, correction.times(self.samples.stamps)
        slack = rows.clock.slack(rows.stamps, self.ends[1])
        breaks = rows.pairs(rows.breaks) + np.array([slack, -slack])
        inside = (times >= self.ends[0] - slack) & (times <= self.ends[1] + slack)
        kept = np.flatnonzero(inside & (np.searchsorted(breaks.ravel(), times) % 2 == 0))
        times = np.clip(times[kept], *self.ends)
        closest = rows.times[nearest(rows.times, times)]
        return kept, np.where(np.abs(closest - times) <= slack, closest, times)

    def covers(self, correction: Correction) -> bool:
        return len(self.timed(correction)[0]) > 0

    def weights(self, kept: Array) -> Array:
        if self.variances is None or self.is_exact:
            return np.ones(len(kept))
        return self.length**2 / self.variances[kept]

    def _fields(self, times: Array, vectors: Array) -> Fields:
        rows, geometry = self.rows, self.rows.geometry
        if not self.in_axes:
            return Translations(geometry, rows.points[:, nearest(rows.times, times)], vectors)
        if is_rotations(geometry):
            return Spins(geometry, vectors / self.length / geometry.unit, self.frame)
        anchors = _between(rows, times)
        vectors = frames_of_axes(geometry, anchors).vectors(vectors / self.length)
        return Translations(geometry, anchors, vectors)

    def _rates(self, vectors: Array, correction: Correction) -> Rates:
        kept, times = self.timed(correction)
        fields = self._fields(times, vectors[:, kept])
        return Rates(self.rows.geometry, times, fields, self.weights(kept))

    def rates(self, correction: Correction) -> Rates:
        return self._rates(correction.vectors(self.samples.readings), correction)

    def _units(self) -> list[Array]:
        readings = self.samples.readings
        return [np.broadcast_to(each[:, None], readings.shape) for each in np.eye(len(readings))]

    def biases(self, correction: Correction) -> list[Rates]:
        return [self._rates(correction.axes @ each, correction) for each in self._units()]

    def compared_rows(
        self, positions: Positions, values: Array
    ) -> tuple[Array, Array, Array, Array, int]:
        """The first fields of a `Comparison`."""
        variances, rows = 1 / positions.weights, self.rows
        least = variances[variances > 0].min() * _PINNED if variances.any() else 1.0
        breaks = np.searchsorted(positions.times, rows.times[rows.breaks], side="right") - 1
        return positions.times, values, np.maximum(variances, least), breaks, rows.geometry.dim

    def comparison(self, positions: Positions) -> Comparison:
        geometry, samples = self.rows.geometry, self.samples
        if self.in_axes and is_rotations(geometry):
            rows = self.compared_rows(positions, positions.points)
            return GyroscopeComparison(*rows, samples, geometry=geometry, frame=self.frame)
        times, unrolling = (
            np.clip(self.start.times(samples.stamps), *self.ends),
            positions.unrolling,
        )

        def flat(vectors: Array) -> Array:
            return unrolling.coordinates(times, self._fields(times, vectors).at)

        readings = samples.readings
        if "bias" in self.directions:
            biases = np.array([flat(each) for each in self._units()])
        else:
            biases, readings = None, self.start.vectors(readings)
        rows = self.compared_rows(positions, unrolling.values)
        return Comparison(*rows, SensorSamples(samples.stamps, flat(readings)), biases)


def _between(rows: Rows, times: Array) -> Array:
    """Points on the geodesics from row to row."""
    place = np.interp(times, rows.times, np.arange(len(rows.times)))
    before = np.minimum(place.astype(int), len(rows.times) - 2)
    return rows.geometry.geodesic(rows.points[:, before], rows.points[:, before + 1]).point(
        place - before
    )


def make_sensor(given: Velocities | Imu, rows: Rows, ends: Array, length: float) -> Sensor:
    """`length` is the user's distance for a distance of 1 in the geometry's metric."""
    geometry, name, own = rows.geometry, "the velocities", given
    if isinstance(own, Imu):
        if not is_rotations(geometry):
            raise ValueError("imu is for fit_rotations and fit_poses; here, give velocities")
        name, sigma = "the gyroscope's readings", own.sigma and own.sigma[0]
        own = Velocities(own.times, own.gyroscope, sigma=sigma, calibration=own.calibration)
    in_axes = has_axes(geometry) and _are_components(own.vectors, rows)
    if in_axes:
        vectors = as_floats(own.vectors, name)
        vectors = vectors.reshape(len(vectors), -1).T
    else:
        vectors = _tangent_vectors(own, rows)
    is_gyroscope = in_axes and is_rotations(geometry) and own.frame == "body"
    is_exact = own.sigma is not None and not np.nan_to_num(as_floats(own.sigma, "sigma")).any()
    calibration = _calibration(own, rows, is_gyroscope and own.calibrate and not is_exact)
    if calibration is None:
        start = Correction(_bias(own.bias, len(vectors)), _lag(own.lag, rows) or 0.0)
        sizes = {"bias": len(vectors), "lag": 1}
        directions = {n: np.eye(size) for n, size in sizes.items() if is_auto(getattr(own, n))}
    else:
        start = correction_of(calibration, OF_GYROSCOPE)
        directions = open_directions(calibration, OF_GYROSCOPE)
        if rows.period is not None:
            directions.pop("drift", None)
    samples, variances, notes, numbers = checked_samples(
        own.times, vectors, own.sigma, rows, ends, start, name, screens=calibration is not None
    )
    if not in_axes:
        samples = replace(
            samples, readings=_at_rows(rows, samples.stamps, samples.readings, numbers)
        )
        start = Correction(np.zeros(len(samples.readings)))
    sensor = Sensor(
        *(given, rows, ends, samples, variances, start, directions),
        length=length,
        in_axes=in_axes,
        frame=own.frame,
        calibration=calibration,
        notes=notes,
    )
    if variances is not None and not (sensor.is_exact or variances.all()):
        raise ValueError(
            "the velocities' sigma must be 0 for all of them or for none; give the exact ones a "
            "small one"
        )
    if not sensor.is_exact:
        require_symmetry(geometry, "velocities with noise", "give sigma=0 and smoothing=0")
    require_overlap(sensor, name)
    return sensor


def _calibration(given: Velocities, rows: Rows, is_calibrated: bool) -> Calibration | None:
    """That of a gyroscope, as far as it is given."""
    if not is_calibrated:
        if given.calibration is not None:
            raise ValueError(
                "a calibration is for angular velocities in the body frame, with calibrate=True "
                "and a sigma above 0; leave it out"
            )
        return None
    calibration = given.calibration or Calibration()
    if given.bias is not None:
        bias = None if is_auto(given.bias) else _bias(given.bias, 3)
        calibration = replace(calibration, gyroscope_bias=bias)
    return calibration if given.lag is None else replace(calibration, lag=_lag(given.lag, rows))


def checked_samples(
    times: Any,
    readings: Array,
    sigma: Any,
    rows: Rows,
    ends: Array,
    start: Correction,
    name: str,
    screens: bool,
) -> tuple[SensorSamples, Array | None, tuple[str, ...], Array]:
    """The sound ones in order of time, with their variances, notes on the rest, and their numbers.

    `screens` says whether to look for the faults of an IMU.
    """
    stamps, missing = read_stamps(times, f"the times of {name}")
    if stamps.shape != readings.shape[1:] or stamps.ndim != 1:
        raise ValueError(
            f"there are {readings.shape[-1]} velocities, but their times have shape {stamps.shape}"
        )
    missing, variances = missing | np.isnan(readings).any(axis=0), None
    if sigma is not None:
        variances = check_deviations(sigma, len(stamps), "the velocities' sigma") ** 2
        missing |= np.isnan(variances)
    kept = np.flatnonzero(~missing & (True if variances is None else variances < math.inf))
    offsets = rows.clock.offsets(stamps[kept], f"the times of {name}")
    if len(wrong := kept[np.isinf(readings[:, kept]).any(axis=0) | np.isinf(offsets)]):
        raise ValueError(f"{name} must be finite, and these are not: {list_rows(wrong)}")
    if missing.any():
        listed = list_rows(np.flatnonzero(missing))
        warn("dropped", f"{name.removeprefix('the ')} that hold NaN were left out: {listed}")
    order, notes = np.argsort(offsets, kind="stable"), []
    if screens and len(order) >= FEWEST_SAMPLES:
        order = order[~repeated(offsets[order], readings[:, kept[order]])]
        if (even := evened(SensorSamples(offsets[order], readings[:, kept[order]]))) is not None:
            offsets[order] = even
            notes.append(f"{name} seem to be stamped on arrival, so their stamps were evened out")
        for fault, find in (("stuck", stuck), ("garbled", garbled), ("clipped", clipped)):
            if (bad := find(readings[:, kept[order]])).any():
                notes.append(f"{name} were {fault} and left out: {list_rows(kept[order[bad]])}")
                order = order[~bad]
    if rows.period is not None:
        offsets = start.stamps(wrapped(start.times(offsets), ends))
        order = order[np.argsort(offsets[order], kind="stable")]
    kept = kept[order]
    samples = SensorSamples(offsets[order], readings[:, kept])
    return samples, None if variances is None else variances[kept], tuple(notes), kept


def require_overlap(sensor: Sensor, name: str, least: int = 1) -> None:
    if (count := len(sensor.timed(sensor.start)[0])) < least:
        raise ValueError(
            f"{f'only {count}' if count else 'none'} of {name} fall{'' if count else 's'} within "
            "the times of the rows; check that both have the same clock and unit, or give the lag"
        )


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


def _lag(lag: Any, rows: Rows) -> float | None:
    if lag is None or is_auto(lag):
        return None
    meaning = '"auto" or a length of time'
    if (seconds := signed_seconds(lag)) is not None:
        size = lag.strip().lstrip("+-") if isinstance(lag, str) else abs(lag)
        return math.copysign(rows.clock.duration(size, "lag", meaning), seconds)
    number = as_floats(lag, "lag")
    return math.copysign(rows.clock.duration(abs(number), "lag", meaning), number)
