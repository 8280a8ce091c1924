"""What the rest of the library may ask of one kind of measurement."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._arrays import Array, nearest
from ..curve import Mesh
from ..curve.path import Path
from ..flat.squares import Squares
from ..flat.unrolling import Unrolling
from ..geometry.frames import Frames
from .term import Term


@dataclass(frozen=True)
class Design:
    """When and how well something was measured: all that the curve's variance depends on.

    Attributes:
        times: In order.
        weights: Finite relative inverse variances; 0 for a measurement that is met exactly.
        derivative: 0 for points, 1 for velocities and 2 for accelerations.
        matrices: For points whose errors differ by direction, the inverse covariances
            `(dim, dim, N)` in each point's axes. The weights then only stand for them where one
            number has to do: they are dim / trace(covariance).
    """

    times: Array
    weights: Array
    derivative: int = 0
    matrices: Array | None = None

    def squares(self, mesh: Mesh) -> Squares:
        """The misfit in flat space, at a fidelity of 1."""
        return Squares(*mesh.locate(self.times), self.weights, self.derivative)

    def matrices_in(self, frames: Frames, path: Path, points: Array | None = None) -> Array | None:
        """The matrices, turned into frames at the slots of a curve; see `Path.axes_in`."""
        if self.matrices is None:
            return None
        axes = path.axes_in(frames, self.times, points)
        return np.einsum("ijn,jkn,lkn->iln", axes, self.matrices, axes)


def held_junctions(mesh: Mesh, designs: Sequence[Design]) -> Array:
    """The junctions at which a velocity is met exactly."""
    times = [each.times[each.weights == 0] for each in designs if each.derivative == 1]
    return nearest(mesh.knots, np.concatenate([[], *times]))


class Observations(Protocol):
    """Measurements of one kind, which add fidelity / 2 · Σ weight · residual² to the cost."""

    @property
    def design(self) -> Design: ...

    def terms(self, mesh: Mesh, fidelity: float) -> Sequence[Term]:
        """Their part of the cost on the manifold."""

    def targets(self, unrolling: Unrolling) -> Array:
        """The measurements in the flat coordinates of the positions, `(count, N)`."""
