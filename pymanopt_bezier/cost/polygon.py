"""The energy of nearly straight cubics, from their control polygons alone.

It takes three geodesics for a segment, where a rule on the curve itself takes over thirty. In flat
space it is exact, and elsewhere it is right to first order in curvature · length².
"""

from dataclasses import dataclass

import numpy as np

from .._arrays import Array, blocks
from ..curve import Mesh
from ..curve.casteljau import add_at
from ..geometry import Geometry
from ..geometry.jacobi import log_argument_weight, log_base_weight


@dataclass(frozen=True)
class PolygonEnergy:
    """Σ weight · (‖a‖² + ⟨a, b⟩ + ‖b‖²), for the two second differences of each polygon.

    The Jacobi fields of De Casteljau's steps raise the part in a + b by κ / 2, and that in a − b by
    11 κ / 30, where κ is the curvature times the squared length of a side.
    The gradient leaves out how the transport from a to b turns, which is of second order in those.

    Attributes:
        slots: Of the control points, `(4, segments)`.
    """

    slots: Array
    weights: Array

    @property
    def stiffness(self) -> float:
        return 3 * float(self.weights.sum())

    def __call__(self, geometry: Geometry, control: Array, gradient: Array | None) -> float:
        points = [control.take(each, axis=1) for each in self.slots]
        first, middle, last = map(geometry.geodesic, points[:-1], points[1:])
        a, b = middle.velocity - first.end_velocity, last.velocity - middle.end_velocity
        b = middle.backward(b)
        even = middle.weigh(a + b, lambda kappa: 3 / 2 + 3 / 4 * kappa)
        odd = middle.weigh(a - b, lambda kappa: 1 / 2 + 11 / 60 * kappa)
        on_a, on_b = self.weights * (even + odd), self.weights * (even - odd)
        if gradient is not None:
            early, late = first.backward(on_a), middle.forward(on_b)
            # A logarithm follows its own base, and the point at the other end of its side.
            base, other = log_base_weight, log_argument_weight
            forces = (
                first.weigh(early, other),
                first.forward(first.weigh(early, base))
                + middle.weigh(on_a, base)
                + middle.weigh(on_b, other),
                middle.forward(middle.weigh(on_a, other) + middle.weigh(on_b, base))
                + last.weigh(late, base),
                last.forward(last.weigh(late, other)),
            )
            add_at(gradient, self.slots, np.stack(forces, axis=1))
        return float(
            np.sum(geometry.inner(points[1], a, on_a) + geometry.inner(points[1], b, on_b)) / 2
        )


def polygon_energy(mesh: Mesh, size: int, factors: Array) -> list[PolygonEnergy]:
    """Σ factor · ∫‖B″‖² over the cubics whose factor is not 0, given the numbers in a point."""
    chosen = np.flatnonzero(factors)
    slots = mesh.junctions[chosen] + np.arange(4)[:, None]
    weights = 12 * factors[chosen] / mesh.lengths[chosen] ** 3
    return [PolygonEnergy(slots[:, part], weights[part]) for part in blocks(len(chosen), 4 * size)]
