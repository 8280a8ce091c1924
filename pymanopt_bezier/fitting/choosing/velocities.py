"""Choosing the correction and the weight of a sensor's velocities or accelerations."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._arrays import Array
from ..._checks import is_auto
from ...cost.rates import Rates
from ...cost.total import Cost
from ...estimation.estimator import WHITE_WITHIN, estimate
from ...estimation.screening import FEWEST_ROWS
from ...estimation.sensors.adjustment import Adjustment
from ...estimation.sensors.agreement import unconfirmed
from ...estimation.sensors.alignment import aligned, stride
from ...estimation.sensors.calibration import UNEXPLAINED, Calibrated, calibrated
from ...estimation.sensors.comparisons import Comparison, SensorSamples
from ...estimation.sensors.correction import Correction
from ...estimation.sensors.noise import white_variance
from ...estimation.sensors.sparse import adjusted_sparse, weighed_sparse
from ...estimation.sensors.weighing import Alone, Levels, weighed
from ...estimation.series import Question
from ...geometry.admission import require_symmetry
from ...geometry.fields import Spins
from ...solver.progress import Progress
from ..measurements.accelerometer import Accelerometer
from ..measurements.calibration import completed
from ..measurements.errors import StatedErrors
from ..measurements.imu import Imu
from ..measurements.sensor import FEWEST_SAMPLES, Sensor
from ..request import Request
from .choice import Choice
from .questions import flat_series

#: An exact velocity between pins weighs this many times as much as the curve resists it. More
#: would slow the descent; `constrained.py` takes out what this leaves.
_EXACT = 1e4
#: Samples follow the motion if their fourth differences leave under this part of their variance. A
#: sine then has nine samples in a period, and their integral is within 4% of its own.
_FOLLOWED = 1e-3
#: An IMU filters out what its rate cannot follow, unless it was thinned to below 20 Hz.
_SLOWEST_IMU = 0.05
#: If dropouts take more than this part of the intervals, the penalty must suit the rows that are
#: alone there. Fewer knots then keep the curve from swinging, but let vibration pass for drift.
_PATCHY = 0.02


def with_velocities(choice: Choice, progress: Progress) -> Choice | Request:
    """Estimate what is open, and then take a given smoothing as it is.

    If the sensor shows up outliers, the request without them comes back, to be chosen for anew.
    """
    progress.show("calibrating the sensor", 0.0)
    fusion = _Fusion(choice)
    sensor, cost, found = fusion.sensor, fusion.cost, fusion.calibrated()
    if len(outliers := fusion.outliers(found.adjustment.correction)):
        return choice.request.without(np.isin(choice.request.rows.numbers, outliers))
    if found.fault and isinstance(sensor.given, Imu):
        kind = ("gyroscope", "accelerometer")[fusion.comparison.order - 1]
        raise ValueError(f"the {kind}'s readings {found.fault}")
    rates, calibration = sensor.rates(found.adjustment.correction), sensor.calibration
    if calibration is not None:
        calibration = completed(calibration, sensor.names, found.adjustment, set(sensor.directions))
        has_dropouts = fusion.comparison.joins(found.adjustment.correction)[1:-1] == 0
        is_patchy = has_dropouts.sum() > len(sensor.rows.breaks) + _PATCHY * len(has_dropouts)
        rates = replace(rates, fill_segments=bool(is_patchy) and rates.outnumber(cost.positions))
    choice = replace(
        choice, correction=found.adjustment.correction, calibration=calibration, fault=found.fault
    )
    if sensor.is_exact:
        return replace(choice, rates=_exactly(rates, cost, choice), rate_variance=0.0)
    progress.show("weighing the sensor", 0.5)
    leads, is_stated = fusion.leads(rates), sensor.variances is not None
    choice, widening = replace(choice, rates=rates, rate_variance=1.0), 0.0
    if not is_stated or not (fusion.are_rows_stated and not choice.is_chosen):
        levels = fusion.levels(found.adjustment, rates, is_stated)
        widening = levels.widening
        if not is_stated:
            # With pins, the drift has nothing to be weighed against but the penalty.
            unseen = 0.0 if cost.interpolates else levels.unseen
            variance = levels.of_readings + levels.unseen - unseen
            rates = replace(rates, weights=rates.weights / variance)
            choice = replace(choice, rates=rates, rate_variance=variance, unseen_variance=unseen)
    if cost.interpolates:
        # With no smoothing to say how rough the motion is, likelihood weighs the sensor.
        scale = fusion.levels(found.adjustment, rates, True).fidelity
        rates = replace(rates, weights=scale * rates.weights)
        smoothing = replace(cost, observations=(cost.positions, rates)).interpolation
        return replace(choice, rates=rates, smoothing=smoothing, variance=scale)
    if not fusion.are_rows_stated:
        choice = _with_level(choice, levels.of_rows)
    if leads:
        choice = replace(choice, power=widening, edge=0)
    return choice.at_fidelity(levels.fidelity) if choice.is_chosen else choice.as_given()


class _Fusion:
    """A sensor beside rows that have made their own choice.

    Samples that follow the motion are integrated, and compared with the rows. Sparser ones are
    compared with the curve of the rows.
    """

    def __init__(self, choice: Choice) -> None:
        self._choice, request = choice, choice.request
        assert request.sensor is not None
        self.sensor: Sensor = request.sensor
        self.cost = request.cost
        self.are_rows_stated = self.cost.interpolates or (
            choice.errors is not None and not request.seeks_scatter
        )

    @cached_property
    def comparison(self) -> Comparison:
        return self.sensor.comparison(self.cost.positions)

    @cached_property
    def _alone(self) -> Alone:
        """Also where the caller has given a smoothing."""
        choice, cost = self._choice, self.cost
        if cost.interpolates:
            return Alone(0.0, math.inf, 0.0, False)
        fidelity, power, is_correlated = (
            choice.smoothing.fidelity,
            choice.power,
            choice.is_correlated,
        )
        if not choice.is_chosen:
            series = flat_series(choice.request, with_scatter=True)
            own = estimate([series], Question(cost.penalty.power // 2))[0]
            fidelity, power = own.fidelity, own.power
            is_correlated = power > WHITE_WITHIN * own.variance
        return Alone(cost.at_fidelity(fidelity).time_scale, fidelity, power, is_correlated)

    def leads(self, rates: Rates) -> bool:
        """Whether the samples hold every frequency that the rows' own smoothing passes."""
        if rates.derivative == 2 or rates.outnumber(self.cost.positions):
            return True
        interval = self.cost.positions.span / len(rates.times)
        return len(rates.times) >= FEWEST_SAMPLES and interval < math.pi * self._alone.time_scale

    def _follows_motion(self, count: int) -> bool:
        samples, positions = self.sensor.samples, self.cost.positions
        if count < FEWEST_SAMPLES:
            return False
        if isinstance(self.sensor, Accelerometer):
            return True
        return (
            (isinstance(self.sensor.given, Imu) and samples.interval <= _SLOWEST_IMU)
            or count >= 2 * len(positions.times)
            or white_variance(samples) < _FOLLOWED * float(samples.readings.var(axis=1).mean())
            or positions.span / count < math.pi * self._alone.time_scale
        )

    def calibrated(self) -> Calibrated:
        sensor, given = self.sensor, self.sensor.given
        start, directions = sensor.start, sensor.directions
        count = len(sensor.timed(start)[0])
        if self._follows_motion(count):
            return calibrated(self.comparison, start, directions, isinstance(given, Imu))
        names: set[str] = {
            n for n in ("bias", "lag") if n in directions and is_auto(getattr(given, n, "auto"))
        }
        hidden, found = (
            {n: each for n, each in directions.items() if n not in names},
            Adjustment(start, {}),
        )
        if "lag" in names:
            apart = stride(self.comparison, start)[0]
            rough = aligned(self.comparison, start, {"lag"}, apart).correction
            start = rough if sensor.covers(rough) else start
        if names:
            stated = self.are_rows_stated, sensor.variances is not None and not sensor.is_exact
            plan = self._choice.request.plan
            found = adjusted_sparse(
                self.cost, plan, sensor, start, names, self._alone.fidelity, stated
            )
        found = replace(found, hidden=hidden | found.hidden)
        if not found.is_settled:
            return Calibrated(found, UNEXPLAINED)
        if count < max(FEWEST_SAMPLES, len(self.cost.positions.times) / 2):
            return Calibrated(found)
        return Calibrated(found, calibrated(self.comparison, found.correction, {}, False).fault)

    def outliers(self, correction: Correction) -> Array:
        """The numbers of the rows that leave the sensor's integral, which holds all real motion."""
        request, rows = self._choice.request, self.cost.positions.rows
        is_open = request.screens and request.options["outliers"] is None
        count = len(self.sensor.timed(correction)[0])
        if not (is_open and len(rows) >= FEWEST_ROWS and self._follows_motion(count)):
            return rows[:0]
        return rows[unconfirmed(self.comparison, correction, ~self.cost.positions.pinned)]

    def levels(self, found: Adjustment, rates: Rates, is_stated: bool) -> Levels:
        """`is_stated` says whether the weights of the rates are inverse variances."""
        cost, are_stated = self.cost, self.are_rows_stated
        if not self.leads(rates):
            plan, stated = self._choice.request.plan, (are_stated, is_stated)
            return weighed_sparse(cost, plan, rates, self._alone.fidelity, stated)[1]
        if isinstance(rates.fields, Spins):
            vectors = rates.fields.rates * rates.geometry.unit
        else:
            vectors = rates.targets(cost.positions.unrolling)
        of_rows = float(not cost.interpolates) if are_stated else None
        of_readings = 1 / float(rates.weights.mean()) if is_stated else None
        readings, order = (
            SensorSamples(rates.times, vectors),
            cost.penalty.power // 2 - rates.derivative,
        )
        return weighed(
            self.comparison,
            found,
            readings,
            order,
            (of_rows, of_readings),
            self._alone,
            not rates.fill_segments,
        )


def _with_level(choice: Choice, level: float) -> Choice:
    """With the variances of the rows about `level` times what their weights now say."""
    rows, errors = choice.request.rows, choice.errors
    if errors is not None:
        usual = 1 / float(rows.weights[rows.weights < math.inf].mean())
        return choice.with_errors(errors, max(choice.scatter + (level - 1) * usual, 0.0))
    levels = np.full(rows.count, math.inf)
    levels[rows.numbers] = level / rows.weights
    return choice.with_errors(StatedErrors(levels), 0.0)


def _exactly(rates: Rates, cost: Cost, choice: Choice) -> Rates:
    """At a pinned row a velocity is a constraint; elsewhere, a heavy term."""
    positions = cost.positions
    if (np.diff(rates.times) == 0).any():
        raise ValueError("two exact velocities share a time; leave one out, or give them a sigma")
    at_pins = np.isin(rates.times, positions.times[positions.pinned])
    if not at_pins.all():
        require_symmetry(
            positions.geometry, "a velocity away from a pinned row", "give smoothing=0"
        )
    times, index = np.unique(np.append(rates.times, positions.times), return_inverse=True)
    intervals = np.pad(np.diff(times), 1, mode="edge")
    longest = np.maximum(intervals[:-1], intervals[1:])[index[: len(rates.times)]]
    own = cost.penalty.fidelity(longest, longest) * longest**2
    if not cost.interpolates:
        # The rows resist too.
        own = own / max(choice.smoothing.fidelity, cost.fidelity(positions.extent))
        own += longest**2 * positions.finite_weights.max()
    return replace(rates, weights=np.where(at_pins, 0.0, _EXACT * own))
