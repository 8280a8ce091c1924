"""Measured accelerations of a curve in flat space."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Array, blocks, dot
from ..curve import Mesh
from ..curve.casteljau import add_at
from ..geometry import Geometry
from .rates import Rates
from .term import Term


@dataclass(frozen=True)
class Accelerations(Rates):
    """`Observations` whose fields hold accelerations. They need a penalty on the jerk."""

    derivative = 2

    def terms(self, mesh: Mesh, fidelity: float) -> list[Term]:
        (segment, u), terms = mesh.locate(self.times), list[Term]()
        vectors = self.fields.at(np.zeros((self.geometry.dim, len(u))))
        for part in blocks(len(u), 3 * (mesh.distinct_degrees[-1] + 1)):
            shares, slots = mesh.shares(segment[part], u[part], 2), mesh.slots_of(segment[part])
            terms.append(
                _LinearMisfit(slots, shares, vectors[:, part], fidelity * self.weights[part])
            )
        return terms


@dataclass(frozen=True)
class _LinearMisfit:
    """½ Σ weight · ‖Σ share · control point − target‖², for shares `(k, N)` that add up to 0."""

    slots: Array
    shares: Array
    targets: Array
    weights: Array

    @property
    def stiffness(self) -> float:
        return float(self.weights @ dot(self.shares, self.shares))

    def __call__(self, geometry: Geometry, control: Array, gradient: Array | None) -> float:
        points = control.take(self.slots, axis=1)
        errors = np.einsum("ikn,kn->in", points - points[:, :1], self.shares) - self.targets
        if gradient is not None:
            add_at(gradient, self.slots, (self.weights * errors)[:, None] * self.shares)
        return float(self.weights @ dot(errors, errors)) / 2
