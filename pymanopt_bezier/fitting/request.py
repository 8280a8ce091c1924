"""From a caller's options, in their own units, to what the solver needs."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pymanopt.manifolds import Euclidean

from .._arrays import Array, nearest
from .._checks import is_auto
from ..cost.penalty import Penalty
from ..cost.total import Cost, Smoothing
from ..cost.user import ExtraCost
from ..curve.mesh import check_degree, check_knots, phases
from ..curve.spline import check_times
from ..flat.unrolling import Course
from ..geometry import geometry_of
from ..problem.boundary import Boundary, check_velocity
from ..solver.knots import KnotPlan, snapped
from .conventions import Conventions
from .measurements.errors import StatedErrors
from .measurements.sensor import Sensor, make_sensor
from .options import FitOptions, closes
from .rows import Rows
from .smoothing import Amount, given_penalty

#: Options that tie the directions of a point together, or state their noise as one.
_TYING = (
    *("start_velocity", "end_velocity", "extra_cost", "velocities", "imu"),
    *("sigma", "covariance"),
)


@dataclass(frozen=True, eq=False)
class Request:
    """Rows and options that have been checked against each other.

    Attributes:
        everything: The valid rows, and `rows` those of them that are no outliers.
        amount: Of smoothing.
        extra: The user's term, on float times.
        knots: With no conditions at the ends yet; see `plan`.
        errors: Of all input rows, if they are stated. The rows do not yet have their weights.
        rounding: The variance that writing the rows to a grid has added along each axis.
    """

    everything: Rows
    rows: Rows
    options: FitOptions
    conventions: Conventions
    amount: Amount
    penalty: Penalty
    extra: ExtraCost | None
    knots: KnotPlan
    errors: StatedErrors | None
    sensor: Sensor | None
    rounding: Array | float

    @property
    def interpolates(self) -> bool:
        return self.amount.interpolates

    @property
    def length(self) -> float:
        return self.conventions.length(self.rows.geometry)

    @property
    def screens(self) -> bool:
        """By default not where the caller has said how closely to follow the rows."""
        if not is_auto(self.options["robust"]):
            return bool(self.options["robust"])
        amount = self.amount
        return not (amount.interpolates or amount.is_least_squares or amount.fidelity is not None)

    @property
    def seeks_scatter(self) -> bool:
        """Whether a scatter that adds to the stated errors is to be estimated."""
        options = self.options
        by_default = options["scatter"] is None and options["sigma"] is not None
        return (by_default or is_auto(options["scatter"])) and not self.interpolates

    @property
    def may_share(self) -> bool:
        """Whether the directions of a point could be fitted apart."""
        if self.sensor is not None:
            return False
        return all(value is None for name, value in self.options.items() if name in _TYING)

    @cached_property
    def cost(self) -> Cost:
        """That of the positions."""
        weights = self.rows.weights
        positions = self.rows.positions(weights + math.inf if self.interpolates else weights)
        if self.penalty.tension is not None or not self.options["overshoot"]:
            positions = replace(positions, course=Course(is_direct=True))
        return Cost(self.penalty, (positions,), self.extra)

    @cached_property
    def plan(self) -> KnotPlan:
        """An outlier is no place to carry a velocity from, so one is projected to the next row."""
        rows, velocities = self.rows, []
        given = self.options["start_velocity"], self.options["end_velocity"]
        for end, name in ((0, "start_velocity"), (-1, "end_velocity")):
            velocity, point = given[end], rows.points[:, [end]]
            if velocity is not None:
                velocity = self.conventions.to_tangent(point, velocity, name)
            is_moved = rows.numbers[end] != self.everything.numbers[end]
            velocities.append(check_velocity(rows.geometry, point, velocity, name, is_moved))
        boundary = Boundary(closes(self.options), (velocities[0], velocities[1]))
        return replace(self.knots, breaks=rows.pairs(rows.breaks), boundary=boundary)

    def given_smoothing(self) -> Smoothing:
        """Under the weights as they are."""
        amount = self.amount
        if amount.fidelity is not None:
            return self.cost.at_fidelity(amount.fidelity)
        return self.cost.at_time_scale(amount.time_scale or 0.0)

    def on(self, rows: Rows) -> "Request":
        return replace(self, rows=rows, sensor=self.sensor and replace(self.sensor, rows=rows))

    def with_penalty(self, penalty: Penalty) -> "Request":
        return self if penalty == self.penalty else replace(self, penalty=penalty)

    def with_errors(self, errors: StatedErrors, scatter: float) -> "Request":
        """With weights from the errors of all input rows, and a variance that adds to them."""
        weights, matrices = errors[self.rows.numbers].weights(scatter)
        return self.on(replace(self.rows, weights=weights, matrices=matrices))

    def without(self, lost: Array) -> "Request":
        """As if these rows were missing, but for the range that the curve must cover."""
        return self.on(self.rows.without(lost)) if lost.any() else self

    def with_jumps(self, times: Array) -> "Request":
        """With breaks in the intervals that hold these times."""
        rows = self.rows
        return self.on(replace(rows, jumps=np.union1d(rows.jumps, times))) if len(times) else self

    def with_pauses(self, before: Array) -> "Request":
        """With breaks in the intervals that follow these rows."""
        return self.on(replace(self.rows, pauses=np.union1d(self.rows.pauses, before)))

    def of_share(self, part: int | Array) -> "Request":
        """For one factor of a product, or for orthonormal rows in flat space."""

        def of(rows: Rows) -> Rows:
            numbers, times, idle = rows.bystanders
            if isinstance(part, int):
                geometry, own = rows.geometry.by_factor()[part]
                points, idle = rows.points[own], idle[own]
            else:
                geometry, points, idle = (
                    geometry_of(Euclidean(len(part))),
                    part @ rows.points,
                    part @ idle,
                )
            return replace(
                rows, geometry=geometry, points=points, bystanders=(numbers, times, idle)
            )

        rows = of(self.rows)
        rounding = self.conventions.rounding(rows.geometry, rows.points)
        everything = rows if self.rows is self.everything else of(self.everything)
        return replace(self, everything=everything, rows=rows, rounding=rounding)


def make_request(
    rows: Rows, options: FitOptions, conventions: Conventions, errors: StatedErrors | None
) -> Request:
    """Put the options on the rows' clock, and refuse those that do not suit the rows."""
    amount, penalty = given_penalty(rows, options)
    if not (options["overshoot"] or amount.interpolates):
        raise ValueError(
            "overshoot=False is for keyframes that the curve passes through; give smoothing=0"
        )
    # Leaving out an end row must not change the period of a closed curve.
    ends, given = rows.full_range if closes(options) else rows.times[[0, -1]], None
    degrees = check_degree(options["degree"])
    if options["knots"] is not None:
        given = _given_knots(rows, options["knots"], ends)
        ends = given[[0, -1]]
    elif degrees.ndim:
        given = np.union1d(rows.times, ends)
    elif degrees == 1:
        given = ends
    extra = None
    if options["extra_cost"] is not None:
        at, slack = rows.read(options["extra_cost"][0], "the times of extra_cost")
        at = check_times(at, ends, "the times of extra_cost, from the origin,", slack)
        extra = ExtraCost(at, options["extra_cost"][1])
    knots = KnotPlan(ends, np.zeros((0, 2)), degrees, given, Boundary(closes(options)))
    if amount.interpolates and given is not None and knots.are_too_few(penalty, rows.times):
        # The penalty is left only what no row decides.
        time_scale = float(np.diff(given).min()) / penalty.stiffest
        amount = Amount(time_scale=time_scale, is_least_squares=True)
    sensor = None
    if (measured := options["velocities"] or options["imu"]) is not None:
        sensor = make_sensor(measured, rows, ends, conventions.length(rows.geometry))
    is_exact = amount.interpolates and options["robust"] is not True
    rounding = 0.0 if is_exact else conventions.rounding(rows.geometry, rows.points)
    request = Request(
        rows, rows, options, conventions, amount, penalty, extra, knots, errors, sensor, rounding
    )
    if amount.shares and not request.may_share:
        raise ValueError(
            f"a smoothing for each factor or axis fits them apart, which {', '.join(_TYING)} do "
            "not allow; give one smoothing"
        )
    return request


def _given_knots(rows: Rows, knots: Any, ends: Array) -> Array:
    """The caller's knots as float times, with the ends added if they do not reach them."""
    _, given, slack = rows.clock.read(knots, "knots", ends[1])
    if given.ndim != 1 or len(given) > 1:
        check_knots(given)
    if rows.period is not None:
        given = np.unique(phases(given, ends[0], rows.period, slack))
    # A knot that is a row's time but for rounding becomes that time.
    closest = rows.times[nearest(rows.times, given)]
    given = snapped(np.where(np.abs(closest - given) <= slack, closest, given), ends)
    return np.union1d(given, [given.min(initial=ends[0]), given.max(initial=ends[1])])
