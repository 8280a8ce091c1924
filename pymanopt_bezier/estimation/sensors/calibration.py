"""Calibrating each kind of sensor against the rows: align, adjust, and check."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from ..._arrays import Array, dot
from .adjustment import Adjustment, Unknown, adjusted
from .agreement import agreement
from .alignment import FEWEST_STEPS, MOST_DRIFT, aligned, stride
from .comparisons import AccelerometerComparison, Comparison, GyroscopeComparison
from .correction import Correction

GRAVITY = 9.81
UNEXPLAINED = (
    "disagree with the rows; they may be of another recording or body, in another frame, or on a "
    "clock that is far off"
)
#: The standard errors up to which estimates are worth having: about what a sensor that is mounted
#: and stamped with care is off by. A lag's is one sample. They are admitted in this order.
_SHARED = {"lag": math.nan, "mounting": math.radians(1.0)}
_LIMITS = {
    1: {"bias": math.inf, **_SHARED, "scale": 0.003, "drift": 1e-5},
    2: {"gravity": math.inf, "bias": 0.05, "lever_arm": 0.02, **_SHARED, "drift": 1e-5},
}
#: Noise in the readings makes their scale look too large by the inverse of this.
_MARGIN_OF_SCALE = 300.0
#: No gyroscope is off by this factor, or by this many rad/s. Gravity is never off by the last part.
_MOST_SCALE, _MOST_BIAS, _OFF_GRAVITY = 1.5, 0.7, 0.15
#: A sound IMU may miss the rows by this many rad/s and m/s², since its biases wander.
_WANDER = {1: 0.02, 2: 0.3}
#: A body must turn by more than this, or its errors of attitude could pass for the turning that
#: tells a lever arm from a position, and a bias from gravity.
_LEAST_TURNING = math.radians(2.0)


@dataclass(frozen=True)
class Calibrated:
    """The outcome for one sensor.

    Attributes:
        fault: If the readings disagree with the rows: what they do, and the likely cause.
    """

    adjustment: Adjustment
    fault: str = ""


def _unknowns(comparison: Comparison, directions: dict[str, Array]) -> dict[str, Unknown]:
    limits = _LIMITS[comparison.order] | {"lag": comparison.samples.interval}
    found = {n: Unknown(directions[n], limit) for n, limit in limits.items() if n in directions}
    if "scale" in found:
        found["scale"] = replace(found["scale"], margin=_MARGIN_OF_SCALE)
    return found


def calibrated(
    comparison: Comparison, start: Correction, directions: dict[str, Array], is_imu: bool
) -> Calibrated:
    """For the numbers that have open `directions`. Only an IMU's readings have a known unit."""
    if isinstance(comparison, AccelerometerComparison):
        return _of_accelerometer(comparison, start, directions)
    found = _of_velocities(comparison, start, directions, is_imu)
    if found is not None:
        return Calibrated(found)
    return Calibrated(Adjustment(start, directions), _fault(comparison, start, directions, is_imu))


def _fault(
    comparison: Comparison, start: Correction, directions: dict[str, Array], is_imu: bool
) -> str:
    def would_agree(factor: float) -> bool:
        changed = comparison.with_readings(factor * comparison.samples.readings)
        return _of_velocities(changed, start, directions, is_imu) is not None

    if text := _too_few(comparison, start):
        return text
    if isinstance(comparison, GyroscopeComparison):
        ratio = _ratio(comparison, start)
        if ratio > _MOST_SCALE and would_agree(math.radians(1)):
            return (
                "are in degrees a second, and must be in radians; convert them, or in a file "
                "head them [deg/s]"
            )
        if would_agree(-1):
            return (
                "follow the rows only in a mirror; an axis has the wrong sign, or two are swapped"
            )
    else:
        ratio = agreement(comparison, start).ratio
    if ratio > _MOST_SCALE or ratio < 1 / _MOST_SCALE:
        return (
            f"disagree with the rows, whose rates they are {ratio:.3g} times; they or the times "
            "are in another unit, or they are of another recording"
        )
    return UNEXPLAINED


def _too_few(comparison: Comparison, start: Correction) -> str:
    if (count := int(comparison.joins(start).sum())) > FEWEST_STEPS:
        return ""
    return (
        f"disagree with the rows, and cover only {count} of their intervals with no dropout or "
        "clipping, too few to find out why; give more rows, or the calibration"
    )


def _ratio(comparison: Comparison, start: Correction) -> float:
    """Of a gyroscope's speeds to the rows'. Readings that are too large would wrap round."""
    flat = Comparison(**{name: getattr(comparison, name) for name in Comparison.__match_args__})
    apart = stride(comparison, start)[0]
    rows = comparison.every(apart)
    stamps = start.stamps(comparison.times[rows])
    both, used = (flat.reckoned_steps(stamps), comparison.steps(rows)), flat.samples.cover(stamps)
    reckoned, seen = (math.sqrt(dot(each, each)[used].sum()) for each in both)
    return reckoned / seen if seen else math.inf


def _of_velocities(
    comparison: Comparison, start: Correction, directions: dict[str, Array], is_imu: bool
) -> Adjustment | None:
    def is_plausible(correction: Correction) -> bool:
        is_near = abs(correction.drift) < MOST_DRIFT or "drift" not in directions
        if "scale" in directions:
            is_near &= all(1 / _MOST_SCALE < each < _MOST_SCALE for each in correction.scale)
        return is_near and bool(comparison.joins(correction).any() >= comparison.joins(start).any())

    apart = stride(comparison, start)[0]
    rough = aligned(comparison, start, set(directions), apart, _MOST_BIAS if is_imu else math.inf)
    first = rough.correction
    if "mounting" in directions:
        first = replace(first, mounting=rough.turn.as_matrix())
    found = adjusted(
        comparison, first, _unknowns(comparison, directions), rough.shown, is_plausible
    )
    if is_imu and "bias" in directions and np.abs(found.correction.bias).max() > _MOST_BIAS:
        return None
    least = _WANDER[1] * is_imu
    return (
        found if found.is_settled and agreement(comparison, found.correction, least).holds else None
    )


def _of_accelerometer(
    comparison: AccelerometerComparison, start: Correction, directions: dict[str, Array]
) -> Calibrated:
    """For readings in m/s². The clock and the mounting are open as far as a gyroscope left them."""
    first, shown, unturned = start, dict[str, int](), dict[str, Array]()
    if shared := directions.keys() & {"lag", "mounting"}:
        first, shown = _aligned(comparison, start, directions, shared)
    if "gravity" in directions:
        first = replace(first, gravity=-comparison.forces(first).mean(axis=1))
    mean = comparison.at_rows.mean(axis=2)
    spreads, axes = np.linalg.eigh(np.eye(3) - mean.T @ mean)
    is_turned, directions = spreads > _LEAST_TURNING**2, dict(directions)
    for name, own in (("lever_arm", axes), ("bias", first.axes.T @ axes)):
        if name in directions and not is_turned.all():
            directions[name], unturned[name] = own[:, is_turned], own[:, ~is_turned]
    unknowns = _unknowns(comparison, {n: each for n, each in directions.items() if each.size})
    found = adjusted(comparison, first, unknowns, shown, lambda each: abs(each.drift) < MOST_DRIFT)
    for name, own in unturned.items():
        found.hidden[name] = np.hstack([own, found.hidden.get(name, own[:, :0])])
    gravity = float(np.linalg.norm(found.correction.gravity))
    is_sound = "gravity" not in directions or abs(gravity / GRAVITY - 1) < _OFF_GRAVITY
    if is_sound and found.is_settled and agreement(comparison, found.correction, _WANDER[2]).holds:
        return Calibrated(found)
    return Calibrated(found, _accelerometers_fault(comparison, first))


def _aligned(
    comparison: AccelerometerComparison,
    start: Correction,
    directions: dict[str, Array],
    names: set[str],
) -> tuple[Correction, dict[str, int]]:
    """A body that hardly turns, or about one axis, turns a wrong mounting's error with it."""
    apart = stride(comparison, start)[0]
    if len(np.unique(comparison.times)) <= 4 * apart:
        return start, {}
    clock = Correction(np.zeros(3), start.lag, start.drift, epoch=start.epoch)
    names |= directions.keys() & {"drift"}
    rough = aligned(comparison.of_velocities(start, apart), clock, names, 1)
    start = replace(start, lag=rough.correction.lag, drift=rough.correction.drift)
    if rough.shown.get("mounting"):
        attitude = Rotation.from_matrix(comparison.at_rows[..., len(comparison.times) // 2])
        turn, own = (attitude.inv() * rough.turn * attitude).as_rotvec(), directions["mounting"]
        start = start.moved({"mounting": own @ own.T @ turn})
    return start, rough.shown


def _accelerometers_fault(comparison: AccelerometerComparison, start: Correction) -> str:
    pull = float(np.linalg.norm(comparison.forces(start).mean(axis=1)))
    usual = float(np.median(np.linalg.norm(comparison.samples.readings, axis=0)))
    if abs(pull - 1) < _OFF_GRAVITY and usual < GRAVITY / 2:
        return (
            f"show a gravity of {pull:.3g}, so they are in g; multiply them by {GRAVITY}, or in a "
            "file head them [g]"
        )
    if pull < _OFF_GRAVITY * GRAVITY and usual < (1 - _OFF_GRAVITY) * GRAVITY:
        return (
            f"show a gravity of {pull:.2g} m/s²; give the raw readings, or a calibration with "
            "gravity=(0, 0, 0) if it has been taken out"
        )
    if pull > _MOST_SCALE * GRAVITY:
        return f"show a gravity of {pull:.4g}, not {GRAVITY}; give them in m/s²"
    if text := _too_few(comparison, start):
        return text
    found = agreement(comparison, start)
    if found.correlation < -1 / 2:
        return "run against the accelerations of the rows; at rest they must point up, not down"
    if found.correlation > 1 / 2 and not 1 / _MOST_SCALE < found.ratio < _MOST_SCALE:
        return (
            f"show that a unit of the positions is about {found.ratio / comparison.metre:.2g} m; "
            "give them in metres, or state their unit (position_unit, or a heading such as x [mm])"
        )
    return (
        "disagree with the positions; they may be of another recording, or in other axes than the "
        "gyroscope's, or the positions are not in metres, or not in the rotations' world frame"
    )
