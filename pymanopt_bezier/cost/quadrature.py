"""The integral of a squared derivative on a manifold, as sums of squared differences."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._arrays import Array, blocks
from ..curve import Mesh
from ..curve.casteljau import Probe, Sweep, Sweeps, probes
from ..curve.mesh import gauss_rule
from ..geometry import Geometry
from .differences import Difference

#: Groups of stencils: their centres, the step within each as a part of the segment, their weights.
Stencils = list[tuple[Array, Array | float, Array]]
#: From a degree, the nodes to add for a segment's turn, and whether it is nearly straight,
#: which may change the steps but nothing else.
Rule = Callable[[int, int, bool], Stencils]

#: The step of a second difference.
_STEP = 0.01
# A stencil multiplies rounding by width⁻², and errs by about (width · turn)². On a cubic that
# turns by less than this many radians a wide one is therefore the more accurate.
_STRAIGHT, _WIDE = 0.01, 0.1
#: Segments that turn further than each of these, in radians, get one more node.
_TURNS = (0.3, 1.5, 3.0)
#: A first difference errs by 1e-8 at this step, and magnifies rounding no more than a second.
SPEED_STEP = 3e-4
#: The steps of third differences: a narrow one, and a wide one that takes out its error.
_NARROW, _BROAD = 0.04, 0.2


@dataclass(frozen=True)
class NodeEnergy:
    """A derivative at nodes. The probe lists every stencil's first point, then every second...

    Attributes:
        weights: The factor on each squared difference, `(nodes, segments)`.
    """

    segments: Array
    probe: Probe
    weights: Array
    difference: Difference

    def split(self, samples: Array) -> list[Array]:
        nodes = len(self.weights)
        return [samples[:, first : first + nodes] for first in range(0, samples.shape[1], nodes)]

    @property
    def stiffness(self) -> float:
        return float(np.abs(self.weights).sum())

    def __call__(self, geometry: Geometry, control: Array, gradient: Array | None) -> float:
        sweep = Sweep(geometry, control, self.probe)
        value, forces = self.difference.energy(geometry, self.split(sweep.point), self.weights)
        sweep.pull(np.concatenate(forces, axis=1), gradient)
        return float(value.sum())

    def add_by_segment(self, geometry: Geometry, control: Array, totals: Array) -> None:
        """Add each segment's part of the value."""
        points = self.split(Sweep(geometry, control, self.probe).point)
        totals[self.segments] += self.difference.energy(geometry, points, self.weights)[0].sum(0)

    def gauss_newton(self, geometry: Geometry, control: Array, directions: list[Array]) -> Array:
        """2·JᵀWJ, where J is the derivative of the differences along the directions."""
        sweep = Sweep(geometry, control, self.probe)
        where, derivative = self.difference.linearised(geometry, self.split(sweep.point))
        columns, lowered = np.empty((2, len(directions), *where.shape))
        for i, direction in enumerate(directions):
            columns[i] = derivative(self.split(sweep.push(direction)))
            lowered[i] = 2 * self.weights * geometry.lower(where, columns[i])
        shape = len(directions), -1, len(self.segments)
        left, right = (a.reshape(shape).transpose(2, 0, 1).copy() for a in (columns, lowered))
        return left @ right.mT


def _extrapolated(count: int, step: float) -> Stencils:
    """Gauss–Legendre nodes with two steps, whose leading errors cancel."""
    nodes, shares = gauss_rule(count)
    return [(nodes, step, 4 / 3 * shares), (nodes, 2 * step, -1 / 3 * shares)]


def speed_rule(degree: int, more: int, straight: bool) -> Stencils:
    nodes, shares = gauss_rule(degree + more)
    return [(nodes, SPEED_STEP, shares)]


def acceleration_rule(degree: int, more: int, straight: bool) -> Stencils:
    if degree > 3:
        # Above degree 3 a stencil is not exact even in flat space.
        return _extrapolated(degree - 1 + more, _STEP * (4 / degree) ** 2)
    nodes, shares = gauss_rule(2 + more)
    return [(nodes, _WIDE if straight else _STEP, shares)]


def rough_rule(degree: int, more: int, straight: bool) -> Stencils:
    """With half the nodes and no negative weight, for a Gauss–Newton matrix."""
    nodes, shares = gauss_rule(degree - 1 + more)
    return [(nodes, _STEP * min(4 / degree, 1) ** 2, shares)]


def jerk_rule(degree: int, more: int, straight: bool) -> Stencils:
    """For a quintic that turns little, four stencils that are exact in flat space.

    A third difference of step δ reads the jerk α + βx + γx² as α + βx + γ·(x² + δ²/4). Matching
    the terms in α², β², αγ and γ² of the integral gives three weights and the outer nodes.
    """
    if more:
        # Where a segment turns far, a negative weight could reward a kink.
        return rough_jerk_rule(degree, more, straight)
    if degree > 5:
        return _extrapolated(degree - 2, _STEP * (5 / degree) ** 2)
    narrow, broad = _NARROW**2 / 4, _BROAD**2 / 4
    square = 3 / 20 - 2 * narrow + 12 * narrow * broad
    outer, correction = 1 / (24 * square), -narrow / (broad - narrow)
    nodes = 0.5 + square**0.5 * np.array([-1, 0, 1, 0])
    shares = np.array([outer, 1 - 2 * outer - correction, outer, correction])
    return [(nodes, np.array([_NARROW, _NARROW, _NARROW, _BROAD]), shares)]


def rough_jerk_rule(degree: int, more: int, straight: bool) -> Stencils:
    """Good to 1e-4, and with no negative weight that could spoil its Gauss–Newton matrix."""
    nodes, shares = gauss_rule(degree - 2 + more)
    return [(nodes, _STEP * (5 / degree) ** 2, shares)]


def node_energy(
    mesh: Mesh, turns: Array, size: int, difference: Difference, rule: Rule, factors: Array
) -> list[NodeEnergy]:
    """Σ factor · the energy of each segment, given its turn and the numbers in a point."""
    grades, order, terms = len(_TURNS) + 1, difference.order, []
    kinds, straight = grades * mesh.degrees + np.searchsorted(_TURNS, turns), turns <= _STRAIGHT
    kinds[(mesh.degrees < order) | (factors == 0)] = 0
    for kind in np.flatnonzero(np.bincount(kinds[kinds > 0])).tolist():
        degree, more = divmod(kind, grades)
        # Straight segments differ only in their step. They come last, so one block has both steps.
        chosen = np.concatenate(
            [np.flatnonzero((kinds == kind) & s) for s in (~straight, straight)]
        )
        both = zip(rule(degree, more, False), rule(degree, more, True), strict=True)
        for (nodes, usual, shares), (_, wide, _) in both:
            for part in blocks(len(chosen), size * degree * len(nodes) * (order + 1)):
                segments = chosen[part]
                is_wide = straight[segments]
                is_wide = is_wide[:1] if is_wide[0] == is_wide[-1] else is_wide
                step = np.where(is_wide, np.reshape(wide, (-1, 1)), np.reshape(usual, (-1, 1)))
                u = np.vstack([nodes[:, None] + (k - order / 2) * step for k in range(order + 1)])
                spans = step ** (2 * order) * mesh.lengths[segments] ** (2 * order - 1)
                weights = shares[:, None] * factors[segments] / spans
                probe = Probe(degree, mesh.junctions[segments], u)
                terms.append(NodeEnergy(segments, probe, weights, difference))
    return terms


@dataclass(frozen=True)
class GridEnergy:
    """Acceleration on a run of equally spaced samples: Bergmann and Gousenbourger's rule."""

    plan: list[tuple[Array, Probe]]
    weights: Array
    difference: Difference

    @property
    def stiffness(self) -> float:
        return float(np.abs(self.weights).sum())

    def __call__(self, geometry: Geometry, control: Array, gradient: Array | None) -> float:
        sweeps = Sweeps(geometry, control, self.plan)
        parts = slice(None, -2), slice(1, -1), slice(2, None)
        x, y, z = (sweeps.point[:, part] for part in parts)
        value, forces = self.difference.energy(geometry, (x, y, z), self.weights)
        total = np.zeros(sweeps.point.shape)
        for part, force in zip(parts, forces, strict=True):
            total[:, part] += force
        sweeps.pull(total, gradient)
        return float(value.sum())


def grid_energy(mesh: Mesh, samples: int, size: int, difference: Difference) -> list[GridEnergy]:
    """Σ d₂² / Δt³ over `samples` times that span the knots."""
    times, step = np.linspace(mesh.knots[0], mesh.knots[-1], samples, retstep=True)
    terms = []
    # Neighbouring runs read two samples twice, so a run is never very short.
    for part in blocks(samples - 2, min(size * mesh.distinct_degrees[-1], 1000)):
        plan = list(probes(mesh, times[part.start : part.stop + 2], size))
        weights = np.broadcast_to(step**-3, part.stop - part.start)
        terms.append(GridEnergy(plan, weights, difference))
    return terms
