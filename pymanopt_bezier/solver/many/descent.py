"""One descent for a chain of series, in which each takes its own steps and stops by itself.

In the metric of the flat Hessian, a whole step of steepest descent is all but a Newton step. It
needs no length and no earlier direction, which the series would have to agree on. A series that
such steps do not bring quickly to its optimum is given up, and left to the single fit.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pymanopt
from pymanopt.optimizers import SteepestDescent

from ..._arrays import Array, blockwise, dot
from ...cost.differences import Arrays
from ...cost.quadrature import NodeEnergy
from ...curve.constraints import Expansion
from ...curve.path import Path
from ...flat import banded
from ...geometry import Geometry
from ...problem.adapter import OVERRIDDEN_COST
from ...problem.power import EncodedPower
from .chain import Chain

#: A series has converged when ⟨g, Pg⟩ is this part of its cost; or the second part, if rounding
#: lets it fall no further.
_TOLERANCE, _LOOSEST = 1e-13, 1e-10
#: Each step must leave at most this part of ⟨g, Pg⟩, and there may be so many.
_PROGRESS, _MOST_STEPS = 0.25, 12
#: When no more than this part of the series is still moving, those go on in a chain of their own.
_STRAGGLERS = 0.4


@dataclass(frozen=True)
class Optimum:
    """Of one series.

    Attributes:
        control: Encoded, with a knot at each row.
        residuals: The distance of each row from the curve.
    """

    control: Array
    cost: float
    residuals: Array
    iterations: int


class _Objective:
    """The cost of each series, and the gradient of their sum."""

    def __init__(self, chain: Chain, fidelities: Array, control: Array) -> None:
        self._chain, self._weights = chain, chain.rows.spread(fidelities) * chain.weights
        turns = Path(chain.geometry, chain.mesh, control).turns()
        self._terms = chain.penalty.terms(chain.mesh, turns, len(control))[1]

    def __call__(self, control: Array) -> tuple[Array, Array, Array]:
        """The costs, the gradient by the slots, and the squared residuals."""
        geometry, junctions = self._chain.geometry, self._chain.mesh.junctions
        error = geometry.geodesic(control.take(junctions, axis=1), self._chain.points)
        by_row, by_slot = self._weights * error.squared_length / 2, np.zeros(control.shape)
        by_slot[:, junctions] = -self._weights * error.velocity
        for term in self._terms:
            assert isinstance(term, NodeEnergy)
            _itemised(term, by_row)(geometry, control, by_slot)
        return self._chain.rows.sum(by_row), by_slot, error.squared_length


def _itemised(term: NodeEnergy, by_segment: Array) -> NodeEnergy:
    """The same term of second differences, which also adds its value to each segment's."""

    def energy(geometry: Geometry, points: Arrays, weights: Array) -> tuple[float, Arrays]:
        value, forces = term.difference.energy(geometry, points, weights)
        # A square w·‖d‖² pulls on its middle point with the force 4w·d.
        squares = geometry.inner(points[1], forces[1], forces[1]) / (16 * weights)
        by_segment[term.segments] += squares.sum(axis=0)
        return value, forces

    return replace(term, difference=replace(term.difference, energy=energy))


class _Problem(pymanopt.Problem):
    """The sum of the costs. Its gradient is preconditioned, and 0 for a series that has stopped.

    It is also the line searcher, which takes each step whole.
    """

    def __init__(self, chain: Chain, fidelities: Array, start: Array, steps: Array) -> None:
        self._chain, self._factor = chain, banded.cholesky(chain.hessian(fidelities))
        self._constraints, self._pins = chain.flat.constraints, chain.points[:, chain.pinned]
        self._point, self._expansion = start, self._expand(start)
        control = self._expansion.control
        self._objective = _Objective(chain, fidelities, control)
        self._anchors, self._frames = (
            start,
            chain.geometry.frames(control).take(self._constraints.free),
        )
        self.steps, self._decrements = steps.copy(), np.full(len(steps), math.inf)
        self.moving, self.converged = np.ones(len(steps), bool), np.zeros(len(steps), bool)
        self._judge()
        manifold = EncodedPower(chain.geometry, start.shape[1])
        super().__init__(manifold, OVERRIDDEN_COST)

    def __deepcopy__(self, memo: object) -> "_Problem":
        # Optimizers copy their line searcher.
        return self

    def _expand(self, free: Array) -> Expansion:
        return self._constraints.expand(self._chain.geometry.geodesic, free, self._pins)

    def _judge(self) -> None:
        """Evaluate at the current point, and stop the series that are done or get nowhere."""
        geometry, unknowns, free = self._chain.geometry, self._chain.unknowns, self._point
        self._costs, by_slot, self._squares = self._objective(self._expansion.control)
        gradient = geometry.tangent(free, self._expansion.pull(by_slot))
        way = None if free is self._anchors else geometry.geodesic(self._anchors, free)
        slopes = self._frames.coordinates(way.backward(gradient) if way else gradient)
        # NaN would pass from one block of the band to the next.
        is_finite = np.isfinite(self._costs + unknowns.sum(slopes.sum(axis=0)))
        slopes = np.where(unknowns.spread(is_finite), slopes, 0.0)
        moves = banded.solve(self._factor, slopes.copy())
        decrements = unknowns.sum(dot(slopes, moves))
        # In a product, large numbers in a flat factor can hide a curved one's part of the cost.
        bends = unknowns.sum(self._frames.curved_lengths(moves) ** 2) / unknowns.counts
        is_stuck = ~(decrements < _PROGRESS * self._decrements) | (self.steps >= _MOST_STEPS)
        tolerance = np.where(is_stuck, _LOOSEST, _TOLERANCE)
        is_close = (decrements <= tolerance * self._costs) & is_finite
        is_close &= geometry.curvature * bends <= _LOOSEST
        self.converged |= self.moving & is_close
        self.moving &= ~(is_close | is_stuck) & is_finite
        self._decrements = decrements
        goes_on = self.moving.mean() > _STRAGGLERS
        moves = self._frames.vectors(np.where(unknowns.spread(self.moving & goes_on), moves, 0.0))
        self._gradient = way.forward(moves) if way else moves

    def cost(self, point: Array) -> float:
        return float(self._costs[self.moving | self.converged].sum())

    def riemannian_gradient(self, point: Array) -> Array:
        return self._gradient

    def search(self, objective: Any, manifold: Any, x: Array, d: Array, *_: float) -> Any:
        """The length of the step and the new point, at which the problem is then evaluated."""
        if not d.any():
            return 0.0, x
        moved = blockwise(self._chain.geometry.exp, x, d)
        self._point = np.where(self._chain.unknowns.spread(self.moving), moved, x)
        self._expansion, self.steps = self._expand(self._point), self.steps + self.moving
        self._judge()
        return 1.0, self._point

    def optima(self) -> list[Optimum | None]:
        """Of the series that have converged to a curve which stays with its rows."""
        chain, control = self._chain, self._expansion.control
        is_good = self.converged & chain.keeps_close(control, np.sqrt(self._squares))
        found = zip(
            chain.slots.split(control),
            self._costs.tolist(),
            chain.rows.split(np.sqrt(self._squares)),
            self.steps.tolist(),
            strict=True,
        )
        return [Optimum(*each) if ok else None for each, ok in zip(found, is_good, strict=True)]


def descend(chain: Chain, fidelities: Array, start: Array, steps: Array) -> list[Optimum | None]:
    """From free points that have taken so many steps to the optimum, where a series gets there."""
    problem = _Problem(chain, fidelities, start, steps)
    optimizer = SteepestDescent(
        line_searcher=problem, verbosity=0, max_time=math.inf, min_gradient_norm=0.0
    )
    free = optimizer.run(problem, initial_point=start).point
    optima, moving, steps = problem.optima(), problem.moving, problem.steps
    # A Pymanopt problem refers to itself, so its arrays would wait for the garbage collector.
    problem.__dict__.clear()
    if 0 < len(rest := np.flatnonzero(moving)) < len(moving):
        free = free[:, chain.unknowns.spread(moving)]
        later = descend(chain.take(rest), fidelities[rest], free, steps[rest])
        for series, optimum in zip(rest, later, strict=True):
            optima[series] = optimum
    return optima
