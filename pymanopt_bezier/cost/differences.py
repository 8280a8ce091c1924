"""Differences of a few points on a manifold, which stand for derivatives, with their gradients."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .._arrays import Array
from ..geometry import Geometry, Station
from ..geometry.jacobi import log_argument_weight, log_base_weight

Arrays = Sequence[Array]


@dataclass(frozen=True)
class Difference:
    """A difference of `order + 1` points that are equally spaced in time.

    Attributes:
        energy: From the points and weights to each weight · ‖difference‖², and their gradients.
        linearised: From the points to where the difference is a vector, and to the map from their
            velocities to its own. The points that it compares are taken as close, so that the
            derivative of their logarithm is a transport.
    """

    order: int
    energy: Callable[[Geometry, Arrays, Array], tuple[Array, Arrays]]
    linearised: Callable[[Geometry, Arrays], tuple[Array, Callable[[Arrays], Array]]]


def _first(geometry: Geometry, points: Arrays, weights: Array) -> tuple[Array, Arrays]:
    """Weight · d²(x, y)."""
    gap = geometry.geodesic(*points)
    value = weights * gap.squared_length
    return value, (-2 * weights * gap.velocity, 2 * weights * gap.end_velocity)


def _first_linearised(
    geometry: Geometry, points: Arrays
) -> tuple[Array, Callable[[Arrays], Array]]:
    gap = geometry.geodesic(*points)
    return points[1], lambda moves: moves[1] - gap.forward(moves[0])


def _midpoint(geometry: Geometry, points: Arrays, weights: Array) -> tuple[Array, Arrays]:
    """Weight · (2·d(γ(½; x, z), y))²."""
    x, y, z = points
    middle = geometry.stations(0.5)(x, z)
    gap = geometry.geodesic(middle.point, y)
    at_x, at_z = middle.pull(-8 * weights * gap.velocity)
    value = 4 * weights * gap.squared_length
    return value, (at_x, 8 * weights * gap.end_velocity, at_z)


def _midpoint_linearised(
    geometry: Geometry, points: Arrays
) -> tuple[Array, Callable[[Arrays], Array]]:
    x, y, z = points
    middle = geometry.stations(0.5)(x, z)
    gap = geometry.geodesic(middle.point, y)
    return y, lambda moves: 2 * (moves[1] - gap.forward(middle.push(moves[0], moves[2])))


def _log(geometry: Geometry, points: Arrays, weights: Array) -> tuple[Array, Arrays]:
    """Weight · ‖log(y, x) + log(y, z)‖²."""
    x, y, z = points
    legs = geometry.geodesic(y, x), geometry.geodesic(y, z)
    second = legs[0].velocity + legs[1].velocity
    force = 2 * weights * second
    at_x, at_z = (leg.forward(leg.weigh(force, log_argument_weight)) for leg in legs)
    at_y = legs[0].weigh(force, log_base_weight) + legs[1].weigh(force, log_base_weight)
    return weights * geometry.inner(y, second, second), (at_x, at_y, at_z)


def _quarters(geometry: Geometry, points: Arrays) -> tuple[Station, Station]:
    """Two points halfway along in time, which lie a quarter of the third difference apart."""
    return geometry.stations(0.75)(*points[::2]), geometry.stations(0.25)(*points[1::2])


def _third(geometry: Geometry, points: Arrays, weights: Array) -> tuple[Array, Arrays]:
    """Weight · (4·d(γ(¾; x₀, x₂), γ(¼; x₁, x₃)))²."""
    even, odd = _quarters(geometry, points)
    value, (at_even, at_odd) = _first(geometry, (even.point, odd.point), 16 * weights)
    (at_0, at_2), (at_1, at_3) = even.pull(at_even), odd.pull(at_odd)
    return value, (at_0, at_1, at_2, at_3)


def _third_linearised(
    geometry: Geometry, points: Arrays
) -> tuple[Array, Callable[[Arrays], Array]]:
    even, odd = _quarters(geometry, points)
    where, first = _first_linearised(geometry, (even.point, odd.point))
    return where, lambda moves: 4 * first((even.push(*moves[::2]), odd.push(*moves[1::2])))


FIRST_DIFFERENCE = Difference(1, _first, _first_linearised)
SECOND_DIFFERENCES = {
    "midpoint": Difference(2, _midpoint, _midpoint_linearised),
    "log": Difference(2, _log, _midpoint_linearised),
}
THIRD_DIFFERENCE = Difference(3, _third, _third_linearised)
