"""The penalty ∫‖D²B/dt²‖² dt.

It is that of R. Bergmann and P.-Y. Gousenbourger, "A variational model for data fitting on
manifolds by minimizing the acceleration of a Bézier curve", Frontiers in Applied Mathematics and
Statistics 4 (2018).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Self

from .._arrays import Array
from ..curve import Mesh
from ..curve.path import Path
from ..geometry import Geometry
from ..geometry.admission import require_symmetry
from .derivative import SquaredDerivative
from .differences import SECOND_DIFFERENCES
from .polygon import polygon_energy
from .quadrature import acceleration_rule, grid_energy, node_energy, rough_rule
from .term import SegmentTerm, Term

MAX_SAMPLES = 10_000_000


@dataclass(frozen=True)
class Acceleration(SquaredDerivative):
    """A `Penalty`, with the rule for its integral as `BezierProblem` describes it."""

    samples: int | None = None
    difference: str = "midpoint"
    #: Cubics that turn by less than this many radii of curvature count by their polygons.
    straight: float = 0.0

    name = "acceleration"
    order = 2

    def __post_init__(self) -> None:
        samples = self.samples
        if samples is not None and not (
            isinstance(samples, Integral) and 3 <= samples <= MAX_SAMPLES
        ):
            raise ValueError(
                f"samples must be None or a whole number from 3 to {MAX_SAMPLES:,}, not {samples!r}"
            )
        if not isinstance(self.difference, str) or self.difference not in SECOND_DIFFERENCES:
            raise ValueError(f'difference must be "midpoint" or "log", not {self.difference!r}')
        if samples is not None and self.profile is not None:
            raise ValueError("samples needs one time scale for all rows; leave one of them out")

    def check_on(self, geometry: Geometry) -> None:
        """Refuse a rule that this geometry cannot compute."""
        if self.difference == "log":
            require_symmetry(geometry, 'difference="log"', 'use the default, "midpoint"')

    def roughly(self, turn: float) -> Self:
        is_default = self.samples is None and self.difference == "midpoint"
        return replace(self, straight=turn * is_default)

    def value(self, path: Path) -> float:
        return path.integral(2, self.stiffness(path.mesh))

    def terms(
        self, mesh: Mesh, turns: Array, size: int
    ) -> tuple[Sequence[Term], Sequence[SegmentTerm]]:
        difference = SECOND_DIFFERENCES[self.difference]
        factors, is_high = self.stiffness(mesh), max(mesh.distinct_degrees) > 3
        if self.straight and not is_high:
            is_straight = (turns < self.straight) & (mesh.degrees == 3)
            rest = factors * ~is_straight
            nodes = node_energy(mesh, turns, size, difference, acceleration_rule, rest)
            return [*polygon_energy(mesh, size, factors * is_straight), *nodes], ()
        nodes = node_energy(mesh, turns, size, difference, acceleration_rule, factors)
        if is_high and self.samples is None:
            return nodes, node_energy(mesh, turns, size, difference, rough_rule, factors)
        if self.samples is None:
            return nodes, nodes
        return grid_energy(mesh, self.samples, size, difference), nodes
