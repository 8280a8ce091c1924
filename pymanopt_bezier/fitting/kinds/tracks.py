"""Tracks on the globe, in degrees and metres."""

import math
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike
from pymanopt.manifolds import Sphere

from ..._arrays import Array, Points, as_floats, blockwise
from ...curve.quantity import Quantity
from ...geometry import geometry_of
from ...geometry.axes import axes, frames_of_axes
from ...geometry.latlon import direction, latitude_longitude
from ..conventions import Conventions
from ..options import FitOptions, checked, lists_options
from ..pipeline import Part
from ..task import Task
from .fitted_curve import FittedCurve

#: The Earth's mean radius in metres.
EARTH_RADIUS = 6_371_008.8
# Longitudes may run on past the date line for a few turns; a larger number is not one.
_LARGEST_LONGITUDE = 3600.0
_GEOMETRY = geometry_of(Sphere(3))


def _ground_velocity_to_tangent(point: Array, velocity: Any, name: str) -> Points:
    components = as_floats(velocity, name)
    if components.shape != (2,):
        raise ValueError(f"{name} must be (east, north), in metres per unit of time")
    return axes(_GEOMETRY, point)[..., 0] @ components / EARTH_RADIUS


def _as_written(points: Array) -> tuple[Array, Array]:
    degrees = latitude_longitude(points)
    return degrees, np.radians([1.0, math.cos(math.radians(degrees[0, 0]))])


def _at_null_island(points: Array) -> Array:
    """Within a kilometre of 0°, 0°, which receivers write before their first fix."""
    return (points[0] > 0) & (np.hypot(points[1], points[2]) < 1000 / EARTH_RADIUS)


TRACK = Conventions(
    unit="m",
    scale=EARTH_RADIUS,
    to_tangent=_ground_velocity_to_tangent,
    columns=("lat", "lon"),
    rates={"speed": ("speed",), "heading": ("heading",)},
    deviations=("std", "speed_std"),
    open_options={"tension": None},
    # A satellite fix is metres off, but that drifts too slowly for any smoothing to take it out.
    error=0.0,
    # The speed of sound.
    fastest=340.0,
    is_blank=_at_null_island,
    written=_as_written,
)


class TrackCurve(FittedCurve):
    """A track on a spherical Earth. Distances are in metres."""

    kind = "track"
    _conventions = TRACK

    def __call__(self, t: Any, extrapolate: str | None = None) -> tuple[Array, Array]:
        """Latitude and longitude in degrees, the latter in [−180, 180)."""
        points, shape = self._evaluate(t, extrapolate, Quantity())
        latitude, longitude = blockwise(latitude_longitude, points)
        longitude[longitude >= 180] = -180.0
        return latitude.reshape(shape)[()], longitude.reshape(shape)[()]

    def velocity(self, t: Any, extrapolate: str | None = None) -> Array:
        """East and north components in metres per unit of time, `(..., 2)`."""
        return self._east_and_north(t, extrapolate, 1)

    def acceleration(self, t: Any, extrapolate: str | None = None) -> Array:
        """East and north components of the acceleration along the ground, `(..., 2)`."""
        return self._east_and_north(t, extrapolate, 2)

    def jerk(self, t: Any, extrapolate: str | None = None) -> Array:
        """East and north components of the jerk along the ground, `(..., 2)`."""
        return self._east_and_north(t, extrapolate, 3)

    def speed(self, t: Any, extrapolate: str | None = None) -> Array:
        """Metres per unit of time."""
        return np.linalg.norm(self.velocity(t, extrapolate), axis=-1)

    def heading(self, t: Any, extrapolate: str | None = None) -> Array:
        """Degrees clockwise from north, in [0, 360). It has no meaning where the speed is 0."""
        velocity = self.velocity(t, extrapolate)
        # The second remainder turns the 360 that rounding can give into 0.
        return np.degrees(np.arctan2(velocity[..., 0], velocity[..., 1])) % 360 % 360

    def _east_and_north(self, t: Any, extrapolate: str | None, order: int) -> Array:
        parts, shape = self._evaluate(t, extrapolate, Quantity(order, _along_the_ground))
        return (EARTH_RADIUS * parts).T.reshape(*shape, 2)


def _along_the_ground(points: Array, vectors: Array) -> Array:
    return frames_of_axes(_GEOMETRY, points).coordinates(vectors)


class _LatitudeLongitude:
    """An `Encoder` of latitudes and longitudes."""

    def project(self, packed: Array) -> tuple[Array, Array]:
        valid = (np.abs(packed[0]) <= 90 + 1e-6) & (np.abs(packed[1]) <= _LARGEST_LONGITUDE)
        return direction(*packed), np.where(valid, 0.0, np.inf)

    def unpack(self, packed: Array) -> Array:
        return packed

    def explain(self, point: Array) -> str:
        if abs(point[0]) > 90:
            return (
                f"the latitude {point[0]:g} is outside [-90, 90]; latitude and longitude may be "
                "swapped or not in degrees, or it may mark a missing fix, which should be NaN"
            )
        return (
            f"the longitude {point[1]:g} is not an angle in degrees; convert projected "
            "coordinates, and use NaN for a missing fix"
        )


@lists_options(tension="auto")
def fit_track(
    times: Any, latitude: ArrayLike, longitude: ArrayLike, **options: Unpack[FitOptions]
) -> TrackCurve:
    """The smoothest track through or near time-stamped positions on the globe.

    Args:
        times: As in `fit`.
        latitude: Degrees north.
        longitude: Degrees east, in any range, such as −180 to 180 or 0 to 360.
        **options: Those of `fit`. End velocities are (east, north), in metres per unit of time.
            `tension` is "auto" by default, since animals and vehicles stop and turn.
    """
    return task(times, latitude, longitude, **options).run()


def _may_have_tension(options: FitOptions) -> bool:
    """It cannot go with these, and would shrink a single great circle to a point."""
    smoothing = options["smoothing"]
    is_geodesic = (isinstance(smoothing, float) and smoothing == math.inf) or options["cutoff"] == 0
    is_plain = options["penalty"] == "acceleration" and options["overshoot"]
    has_bends = np.min(np.asarray(options["degree"])) > 1
    return is_plain and has_bends and options["fidelity"] is None and not is_geodesic


def task(times: Any, latitude: ArrayLike, longitude: ArrayLike, **options: Any) -> Task[TrackCurve]:
    """That of `fit_track`."""
    own = checked("fit_track", options)
    if "tension" not in options and _may_have_tension(own):
        own["tension"] = "auto"
    north, east = as_floats(latitude, "latitude"), as_floats(longitude, "longitude")
    if north.ndim != 1 or north.shape != east.shape:
        raise ValueError(
            f"latitude and longitude must be lists of one length, not of shapes {north.shape} "
            f"and {east.shape}"
        )
    part = Part(_GEOMETRY, _LatitudeLongitude(), times, np.array([north, east]), own, TRACK)
    return Task({"track": part}, TrackCurve)
