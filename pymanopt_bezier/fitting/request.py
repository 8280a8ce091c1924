"""From a caller's options, in their own units, to what the solver needs."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays import Array, nearest
from .._checks import is_auto
from ..cost.penalty import Penalty
from ..cost.total import Cost
from ..cost.user import ExtraCost
from ..curve.mesh import check_degree, check_knots, phases
from ..curve.spline import check_times
from ..flat.unrolling import Course
from ..problem.boundary import Boundary, check_velocity
from ..solver.choice.choice import SmoothingRule
from ..solver.choice.models import automatically_for_any
from ..solver.knots import KnotPlan, snapped
from .conventions import Conventions
from .measurements.errors import StatedErrors
from .measurements.sensor import Sensor, make_sensor
from .options import FitOptions, closes, screens
from .rows import Rows
from .smoothing import least_squares, smoothing_rule


@dataclass(frozen=True)
class Request:
    """Rows and options that have been checked against each other.

    Attributes:
        choose: The rule for the smoothing.
        interpolates: Whether every row is to be pinned.
        extra: The user's term, on float times.
        knots: With the boundary conditions that hold if neither end row is an outlier.
        errors: Of all input rows, if they are stated. The rows do not yet have their weights.
        trimmed: Whether the first row, and the last, has been taken out of `rows`.
    """

    rows: Rows
    options: FitOptions
    conventions: Conventions
    choose: SmoothingRule
    penalty: Penalty
    interpolates: bool
    extra: ExtraCost | None
    knots: KnotPlan
    errors: StatedErrors | None
    sensor: Sensor | None
    trimmed: tuple[bool, bool] = (False, False)

    @property
    def seeks_scatter(self) -> bool:
        """Whether a scatter that adds to the stated errors is to be estimated."""
        options = self.options
        by_default = options["scatter"] is None and options["sigma"] is not None
        return (by_default or is_auto(options["scatter"])) and not self.interpolates

    def cost(self, outlying: Array) -> Cost:
        """The cost of the positions, without these rows."""
        weights = np.where(outlying, 0.0, math.inf if self.interpolates else self.rows.weights)
        positions = self.rows.positions(weights)
        if self.penalty.tension is not None or not self.options["overshoot"]:
            positions = replace(positions, course=Course(is_direct=True))
        return Cost(self.penalty, (positions,), self.extra)

    def with_errors(self, errors: StatedErrors, scatter: float) -> "Request":
        """With weights from the errors of all input rows, and a variance that adds to them."""
        weights, matrices = errors[self.rows.numbers].weights(scatter)
        return self._on(replace(self.rows, weights=weights, matrices=matrices))

    def plan(self, outlying: Array) -> KnotPlan:
        """The plan without these rows: an outlier is no place to carry a velocity from."""
        if not (screens(self.options) and any(self.knots.boundary.clamped)):
            return self.knots
        anchors, moved = np.flatnonzero(~outlying)[[0, -1]], outlying[[0, -1]] | self.trimmed
        boundary = _boundary(self.rows, self.options, self.conventions, anchors, moved)
        return replace(self.knots, boundary=boundary)

    def without(self, lost: Array) -> "Request":
        """As if these rows were missing, but for the range that the curve must cover."""
        if not lost.any():
            return self
        return replace(self._on(self.rows.without(lost)), trimmed=(lost[0], lost[-1]))

    def with_pauses(self, before: Array) -> "Request":
        """With breaks in the intervals that follow these rows."""
        return self._on(replace(self.rows, pauses=np.union1d(self.rows.pauses, before)))

    def _on(self, rows: Rows) -> "Request":
        knots = replace(self.knots, breaks=rows.pairs(rows.breaks))
        return replace(
            self, rows=rows, knots=knots, sensor=self.sensor and replace(self.sensor, rows=rows)
        )

    def for_screening(self) -> "Request":
        """The fit that outliers are judged by: a smoothed one that follows nothing but the rows."""
        if self.interpolates:
            options = self.options | {"overshoot": True}
            return replace(
                self, options=options, choose=automatically_for_any, interpolates=False, extra=None
            )
        return self if self.extra is None else replace(self, extra=None)


def make_request(
    rows: Rows, options: FitOptions, conventions: Conventions, errors: StatedErrors | None
) -> Request:
    """Put the options on the rows' clock, and refuse those that do not suit the rows."""
    choose, penalty, interpolates = smoothing_rule(rows, options)
    if not (options["overshoot"] or interpolates):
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
    # Until the outliers are known, a velocity may belong to another point than the end row's.
    boundary = _boundary(
        rows, options, conventions, np.array([0, -1]), np.full(2, screens(options))
    )
    knots = KnotPlan(ends, rows.pairs(rows.breaks), degrees, given, boundary)
    if interpolates and knots.are_too_few(penalty, rows.times):
        choose, interpolates = least_squares, False
    sensor = None
    if options["velocities"] is not None:
        sensor = make_sensor(options["velocities"], rows, ends, conventions.length(rows.geometry))
    return Request(
        rows, options, conventions, choose, penalty, interpolates, extra, knots, errors, sensor
    )


def _boundary(
    rows: Rows, options: FitOptions, conventions: Conventions, anchors: Array, moved: Array
) -> Boundary:
    """With each end's velocity at its row of `anchors`; where `moved`, it is projected there."""

    def end_velocity(end: int, name: str, velocity: Any) -> tuple[Array, Array] | None:
        if velocity is None:
            return None
        point = rows.points[:, [anchors[end]]]
        tangent = conventions.to_tangent(point, velocity, name)
        return check_velocity(rows.geometry, point, tangent, name, project=moved[end])

    start = end_velocity(0, "start_velocity", options["start_velocity"])
    end = end_velocity(1, "end_velocity", options["end_velocity"])
    return Boundary(closes(options), (start, end))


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
