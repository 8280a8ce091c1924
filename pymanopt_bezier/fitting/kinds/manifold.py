"""One call for data on any supported manifold."""

from typing import Any, Unpack

from pymanopt.manifolds.manifold import Manifold

from ..._arrays import Array, Points, joined
from ...geometry import Geometry, geometry_of
from ...geometry.admission import pack_rows
from ..conventions import Conventions
from ..options import FitOptions, checked, lists_options
from ..pipeline import Part
from ..task import Task
from .fitted_curve import FittedCurve


@lists_options()
def fit(
    manifold: Manifold, times: Any, points: Points, **options: Unpack[FitOptions]
) -> FittedCurve:
    """The curve of least acceleration through or near time-stamped points on a manifold.

    Rows may come in any order and share times. Those that hold NaN are left out with a warning,
    and points that rounding has moved off the manifold are projected.

    Args:
        manifold: A supported Pymanopt manifold.
        times: Floats, integers, `datetime64`, `datetime` or pandas values.
        points: One for each time, stacked along the first axis; on a `Product`, a tuple with
            one such array for each factor.
        smoothing: "auto" to choose it, also where errors are correlated; "cross-validation" to
            choose it for independent ones; a time scale τ, at which wiggles of period 2πτ are
            halved; 0 to interpolate; or `inf` for geodesic regression. "adaptive" chooses one
            that varies along the recording, and an array gives one for each row. A tuple gives
            one for each factor of a `Product`, and on Euclidean data a symmetric matrix gives
            one for each eigenvector. A number is in the unit of the times, or in seconds for
            dates and with `time_unit`.
        cutoff: The frequency that is halved, 1 / (2πτ), in place of `smoothing`. It is in cycles
            per unit of time, and so in hertz for dates and with `time_unit`.
        fidelity: The factor λ on the data term, in place of `smoothing`.
        penalty: "acceleration"; "jerk", on quintic segments with continuous acceleration; or "auto"
            for the best of those two and of acceleration under tension.
        tension: A time T, within which velocity is forgotten, so that long intervals are crossed
            along the geodesic; or "auto".
        overshoot: False, when interpolating, keeps the curve between neighbouring keyframes.
        weights: Relative inverse variances. 0 leaves a row out, and `inf` pins the curve to it.
        sigma: In place of weights, standard deviations along one axis: one, or one for each row.
        covariance: In place of those, `(d, d)`, `(n, d, d)` or "auto", in the coordinates of
            Euclidean data, the body frame of rotations, or east and north on the globe.
        scatter: A standard deviation that adds to stated errors in quadrature, or "auto". By
            default it is estimated for `sigma`, and 0 for `covariance`.
        velocities: Measured ones, as a `Velocities`.
        imu: For `fit_rotations` and `fit_poses`: raw readings, as an `Imu`.
        band_factor: How many times wider to make `std`, in place of what "auto" finds.
        band: "local" lets `std` follow the errors that the rows show near each time, and "constant"
            gives it one intensity. "auto" is local where the smoothing is chosen or 0.
        robust: Whether to leave out outliers, and to break the curve at jumps. "auto" does so
            unless the fit interpolates or is given a fidelity.
        outliers: The numbers of the outliers, if they are known.
        max_gap: Fit the two sides of any longer interval apart, and join them by the geodesic.
        degree: One whole number, or one for each segment.
        knots: Times of the junctions, of the same kind as `times`; by default they are chosen.
            The first and last time and those of pinned rows are always added.
            With `smoothing=0`, knots that are too few to interpolate give least squares.
        period: Close the curve, C¹, after this time. Times count modulo the period, so the rows of
            several cycles all inform one, and the curve may be read at any time.
        closed: The same with the period from the first row to the last, which observe one point.
        start_velocity: A tangent vector at the first point. If the curve starts elsewhere, its
            velocity is this vector carried there in parallel.
        end_velocity: The same at the last point.
        extra_cost: `(times, function)` adds `function` of the curve's points at those times to
            the cost. Write it with `autograd.numpy`. "auto" chooses without regard to it.
        samples: As in `BezierProblem`.
        difference: As in `BezierProblem`.
        time_unit: "ns", "us", "ms", "s", "min", "h" or "d", for times that are numbers.
        tolerance: The part of its own `std` by which the curve may stop short of the optimum.
            "auto" is 0, or 0.03 where that saves time and the smoothing is chosen.
        optimizer: A Pymanopt optimizer that uses gradients, in place of the default
            preconditioned conjugate gradients.
        progress: Show a bar on standard error.

    Raises:
        ValueError: For bad input. A `RowError` names the rows at fault.
    """
    return task(manifold, times, points, **options).run()


def task(manifold: Manifold, times: Any, points: Points, **given: Any) -> Task[FittedCurve]:
    """That of `fit`."""
    options = checked("fit", given)
    geometry = geometry_of(manifold)
    packed = pack_rows(geometry, points)
    geometry = _narrowed(geometry, packed, options)
    return Task(
        {"curve": Part(geometry, geometry, times, packed, options, Conventions())}, FittedCurve
    )


def _narrowed(geometry: Geometry, packed: Array, options: FitOptions) -> Geometry:
    """The geometry within the span of the data, if nothing can pull the curve out of it."""
    given = {"start_velocity": options["start_velocity"], "end_velocity": options["end_velocity"]}
    vectors = [geometry.pack(each, name) for name, each in given.items() if each is not None]
    pulled_out = options["extra_cost"] is not None or options["velocities"] is not None
    if pulled_out or any(vector.ndim != 1 for vector in vectors):
        return geometry
    return geometry.within_span(joined([packed, *(vector[:, None] for vector in vectors)]))
