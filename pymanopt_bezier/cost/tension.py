"""The penalty ∫ ‖D²B/dt²‖² + ‖B′‖² / T² dt.

It is the smoother of a correlated random walk, whose velocity is forgotten within the time T. In
flat space the optimum is made of 1, t and exp(±t / T): between rows that are far apart, a straight
line with a bend of length T at each end.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._arrays import Array
from ..curve import Mesh
from ..curve.mesh import cuts
from ..curve.path import Path
from ..flat.squares import Squares
from .acceleration import Acceleration
from .derivative import integral_of_squares
from .differences import FIRST_DIFFERENCE
from .quadrature import node_energy, speed_rule
from .term import SegmentTerm, Term

#: A cubic of length h misses the optimum by ‖B″‖·h⁴ / (384·T²). Cutting an interval into n with
#: n⁴ ≥ _FINE·(h / T)² keeps that near 1/8000 of ‖B″‖·h², which is of the size of the data's steps.
_FINE = 20.0
#: Past this many T, an interval is straight between its bends. They get knots at these distances
#: in T from each end, as far as those fit: a cubic passes a part of any error on to the next.
_STRAIGHT_BEYOND, _BENDS = 8.0, np.array([1, 3.6, 12, 80, 600, 5e3, 4e4, 3e5])[:, None]
#: A bend shorter than this part of its interval is a corner to any eye, and is cut no finer.
_SHARPEST = 1e-6


@dataclass(frozen=True)
class Tension(Acceleration):
    """A `Penalty`, with T as `memory`."""

    memory: float = field(kw_only=True)

    @property
    def tension(self) -> float:
        return self.memory

    @property
    def nullity(self) -> int:
        return 1

    def _pull(self, mesh: Mesh) -> Array:
        """The factor on squared speed. A break, which is a geodesic, must not pull at its sides."""
        return self.stiffness(mesh) / self.memory**2 * ((mesh.degrees > 1) | (mesh.count == 1))

    def value(self, path: Path) -> float:
        return super().value(path) + path.integral(1, self._pull(path.mesh))

    def terms(
        self, mesh: Mesh, turns: Array, size: int
    ) -> tuple[Sequence[Term], Sequence[SegmentTerm]]:
        terms, roughness = super().terms(mesh, turns, size)
        speed = node_energy(mesh, turns, size, FIRST_DIFFERENCE, speed_rule, self._pull(mesh))
        return [*terms, *speed], [*roughness, *speed]

    def squares(self, mesh: Mesh) -> list[Squares]:
        return [*super().squares(mesh), integral_of_squares(mesh, 1, self._pull(mesh))]

    def inner_knots(self, starts: Array, lengths: Array, shortest: float) -> Array:
        memory = np.maximum(max(self.memory, shortest), _SHARPEST * lengths)
        long = lengths > _STRAIGHT_BEYOND * memory
        bends = _BENDS * memory
        used = long & (bends < 0.46 * lengths)
        pieces = np.ceil((_FINE * (lengths / memory) ** 2) ** 0.25) * ~long
        even = cuts(starts, lengths, pieces)
        return np.concatenate([even, (starts + bends)[used], (starts + lengths - bends)[used]])

    def bridge_variance(self, mesh: Mesh, segment: Array, u: Array, derivative: int = 0) -> Array:
        """It passes from that without tension to that of a random walk, T²·h·u·(1 − u).

        Of the latter, a cubic shows the first two terms of the Legendre series of its velocity.
        The velocity's own variance passes to T / 2.
        """
        swing = u * (1 - u)
        shown = (3 + 5 * (1 - 2 * u) ** 2) * swing * (mesh.degrees[segment] > 1)
        walk = (self.memory**2 * mesh.lengths / self.stiffness(mesh))[segment] * swing * (1 - shown)
        if derivative:
            walk = self.memory / 2 / self.stiffness(mesh)[segment]
        smooth = super().bridge_variance(mesh, segment, u, derivative)
        return smooth * walk / np.maximum(smooth + walk, 1e-300)
