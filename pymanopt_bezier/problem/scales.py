"""How large a problem's cost and steps are, beside the absolute ones that Pymanopt assumes."""

import math

import numpy as np

from .._arrays import Array, blockwise
from ..errors import warn
from .metric import HessianMetric
from .objective import Objective
from .preconditioner import Preconditioner

#: Pymanopt's default `min_gradient_norm`.
GRADIENT_TOLERANCE = 1e-6
#: How far a random start is from the best one: in the preconditioner's metric, or else in radii
#: of curvature. Pymanopt's default line searchers need room for a first step.
NEARBY = 0.1
#: `GRADIENT_TOLERANCE` is too loose if it can leave both this part of the cost and this part of a
#: side of the control polygon.
_LOOSE_COST, _LOOSE_SIDE = 1e-3, 1e-3
#: It is too tight if the gradient's rounding is this many times as large.
_TIGHT = 30.0


class Scales:
    """Measurements at the start of a descent.

    Args:
        objective: The cost.
        preconditioner: Its approximate inverse Hessian.
        start: Encoded free points.

    Attributes:
        finite: Whether the cost can be evaluated there.
        cost: The absolute value of the cost there, but never 0.
    """

    def __init__(self, objective: Objective, preconditioner: Preconditioner, start: Array) -> None:
        self._objective, self._geometry = objective, objective.geometry
        self._preconditioner, self._start = preconditioner, start
        cost, self._gradient = objective(start)
        self.finite = cost < math.inf
        self.cost = (max(abs(cost), objective.floor) if self.finite else 0.0) or 1.0

    def metric(self) -> HessianMetric:
        """One in which a gradient within Pymanopt's tolerance leaves 1e-12 of the cost to gain.

        Where rounding hides more than that, the metric grows until the tolerance can be met.
        """
        hidden = self._objective.slack(self.cost) / self.cost
        scale = self.cost / max(1.0, hidden / GRADIENT_TOLERANCE**2)
        return HessianMetric(self._geometry, self._preconditioner, scale, self.cost)

    def _norm(self, vectors: Array) -> float:
        return math.sqrt(blockwise(self._geometry.inner, self._start, vectors, vectors).sum())

    def _direction(self) -> Array:
        """A unit vector with no pattern, the same in every run."""
        noise = np.random.default_rng(0).standard_normal(self._start.shape)
        vectors = self._geometry.tangent(self._start, noise)
        return vectors / self._norm(vectors)

    def _side(self) -> float:
        """The mean length of a side of the control polygon."""
        control = self._objective.discretisation.expand(self._start).control
        return float(blockwise(self._geometry.distance, control[:, :-1], control[:, 1:]).mean())

    def spread(self) -> float:
        """A length for random steps from the start that moves no control point far."""
        if self._start.size == 0:
            return 0.0
        geometry, expansion = self._geometry, self._objective.discretisation.expand(self._start)
        largest = expansion.longest_move(geometry, self._direction())
        radius = geometry.curvature**-0.5 if geometry.curvature else self._side() or 1.0
        return NEARBY * min(radius, geometry.injectivity_radius) / max(largest, 1.0)

    def warn_about_tolerance(self) -> None:
        """Warn if Pymanopt's default tolerance says nothing about the optimum."""
        if self._start.size == 0 or not self.finite:
            return
        geometry, start, direction = self._geometry, self._start, self._direction()
        nudged = blockwise(geometry.exp, start, geometry.rounding(start) * direction)
        again = blockwise(geometry.transport, nudged, start, self._objective(nudged)[1])
        for _ in range(3):
            # The power method: how far a gradient of norm 1 can be from the optimum.
            direction = self._preconditioner(start, direction)
            softness = self._norm(direction)
            direction = direction / softness
        distance = softness * GRADIENT_TOLERANCE
        leaves_cost = distance * GRADIENT_TOLERANCE / 2 > _LOOSE_COST * self.cost
        if leaves_cost and distance > _LOOSE_SIDE * (self._side() or math.inf):
            size, effect = "small", "can be met far from the optimum"
        elif self._norm(again - self._gradient) > _TIGHT * GRADIENT_TOLERANCE:
            size, effect = "large", "lies below the gradient's rounding"
        else:
            return
        warn(
            "cost-scale",
            f"the cost is so {size}, {self.cost:.2g} at the start, that Pymanopt's default "
            f"min_gradient_norm of {GRADIENT_TOLERANCE:g} {effect}; pass preconditioned=True, or "
            "set that tolerance yourself and check the result with problem.converged",
        )
