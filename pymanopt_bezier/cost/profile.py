"""A stiffness that varies along the curve, for a time scale that does."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from ..curve import Mesh


@dataclass(frozen=True)
class Profile:
    """The time scale at some times, as a multiple of the one that sets the fidelity.

    Between two of the times it is their geometric mean, and beyond them that of the nearest two.

    Attributes:
        times: Two or more, strictly increasing.
    """

    times: Array
    scales: Array

    def at(self, times: Array) -> Array:
        interval = np.searchsorted(self.times[1:-1], times, side="right")
        return np.sqrt(self.scales[interval] * self.scales[interval + 1])

    def stiffness(self, mesh: Mesh, power: int) -> Array:
        """The factor on the penalty in each segment: a harmonic mean, as for springs in series."""
        inside = (self.times > mesh.knots[0]) & (self.times < mesh.knots[-1])
        edges = np.union1d(mesh.knots, self.times[inside])
        compliance = np.diff(edges) / self.at(edges[:-1]) ** power
        return mesh.lengths / np.add.reduceat(compliance, np.searchsorted(edges, mesh.knots[:-1]))


class Stepwise(Profile):
    """With one of the `scales` for each interval between the times, which may repeat."""

    def at(self, times: Array) -> Array:
        return self.scales[np.searchsorted(self.times[1:-1], times, side="right")]
