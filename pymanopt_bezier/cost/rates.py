"""Measured velocities of the curve."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .._arrays import Array
from ..curve import Mesh
from ..curve.casteljau import Probe, Sweep, probes
from ..curve.path import Path
from ..flat.unrolling import Unrolling
from ..geometry import Geometry
from ..geometry.fields import Fields
from .differences import FIRST_DIFFERENCE
from .observations import Design
from .positions import Positions
from .quadrature import SPEED_STEP
from .term import Term

_FEWEST = 20


@dataclass(frozen=True)
class Rates:
    """`Observations` of velocity, in order of time.

    Attributes:
        weights: As in `Design`. A velocity that is met exactly must be at a pinned row.
        fill_segments: Whether each segment is to hold as many of them as it has unknowns. It then
            cannot swing between them, however little the penalty weighs.
    """

    derivative: ClassVar[int] = 1
    geometry: Geometry
    times: Array
    fields: Fields
    weights: Array
    fill_segments: bool = False

    @property
    def design(self) -> Design:
        return Design(self.times, self.weights, self.derivative)

    def outnumber(self, positions: Positions) -> bool:
        """Whether they show as much of the motion as the rows, and enough to show their noise."""
        return len(self.times) >= max(0.9 * len(positions.times), _FEWEST)

    def terms(self, mesh: Mesh, fidelity: float) -> list[Term]:
        used, terms = np.flatnonzero(self.weights), list[Term]()
        steps = SPEED_STEP * np.array([[-0.5], [0.5]])
        for index, probe in probes(mesh, self.times[used], 8):
            rows = used[index]
            segment = mesh.locate(self.times[rows])[0]
            durations = SPEED_STEP * mesh.lengths[segment]
            if probe.degree == 0:
                # At a knot, the first side of the polygon has the velocity of the curve.
                probe, durations = replace(probe, degree=1), durations / mesh.degrees[segment]
            weights = fidelity / 2 * self.weights[rows] / durations**2
            stencil = replace(probe, u=probe.u + steps)
            terms.append(_Drift(stencil, self.fields.take(rows), durations, weights))
        return terms

    def targets(self, unrolling: Unrolling) -> Array:
        return unrolling.coordinates(self.times, self.fields.at)

    def misses(self, path: Path) -> tuple[Array, Array]:
        """The curve's points, and by how much its velocities there fall short."""
        points, vectors = path.velocity(self.times)
        return points, self.fields.at(points) - vectors


@dataclass(frozen=True)
class _Drift:
    """Σ weight · d²(where the measured motion leads in a short time, where the curve goes)."""

    probe: Probe
    fields: Fields
    durations: Array
    weights: Array

    @property
    def stiffness(self) -> float:
        return float(self.weights.sum())

    def __call__(self, geometry: Geometry, control: Array, gradient: Array | None) -> float:
        sweep = Sweep(geometry, control, self.probe)
        led, pull = self.fields.flow(sweep.point[:, 0], self.durations)
        value, forces = FIRST_DIFFERENCE.energy(geometry, (led, sweep.point[:, 1]), self.weights)
        sweep.pull(np.stack([pull(forces[0]), forces[1]], axis=1), gradient)
        return float(value.sum())
