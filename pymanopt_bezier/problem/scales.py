"""How large a problem's cost and steps are, beside the absolute ones that Pymanopt assumes."""

import math

import numpy as np

from .._arrays import Array, blockwise
from ..errors import warn
from .metric import GRADIENT_TOLERANCE, HessianMetric
from .objective import Objective
from .preconditioner import Preconditioner

#: The costs that Pymanopt's defaults resolve, in the best metric. Its line searchers begin with a
#: step of length 1, and may try none under 1e-3; its optimizers stop at a gradient of 1e-6. Below
#: the least cost, one of the two can leave 1e-4 of it. Above the largest, rounding can hide the
#: gain of that first step.
_LEAST_COST, _LARGEST_COST = 1e-4, 1e14
#: How far a random start is from the best one: in the preconditioner's metric, or else in radii
#: of curvature. Pymanopt's default line searchers need room for a first step.
_NEARBY = 0.1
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

    @property
    def cost_scale(self) -> float:
        """What the cost must be divided by for Pymanopt to resolve it, under a preconditioner."""
        # On data that lie on a geodesic there is nothing to resolve.
        is_small = 100 * self._objective.floor < self.cost < _LEAST_COST
        return self.cost if is_small or self.cost > _LARGEST_COST else 1.0

    def metric(self) -> tuple[HessianMetric, float]:
        """The metric for that cost, and a length for random steps from the start in it.

        It is the Hessian of the cost. For a cost under 1 it is stretched, by as much as leaves
        equal room for the shortest step of the line searchers and for the tolerance.
        """
        metric, divided = (
            HessianMetric(self._geometry, self._preconditioner),
            self.cost / self.cost_scale,
        )
        size = max(divided, _LEAST_COST)
        metric.scale = self.cost_scale * math.sqrt(min(size, 1.0))
        metric.typical_dist = 8 * math.sqrt(2 * size)
        least_gain = self._objective.resolution(self.cost)
        metric.resolution = math.sqrt(least_gain * metric.scale) / self.cost_scale
        return metric, _NEARBY * math.sqrt(divided / size)

    def warn_about_scale(self) -> None:
        if self.cost_scale != 1:
            warn(
                "cost-scale",
                f"the cost is {self.cost:.2g} at the start, which Pymanopt's absolute tolerances "
                "cannot resolve, so it is divided by problem.cost_scale; the optimum is the same, "
                "and its cost F is problem.cost_scale * result.cost",
            )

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
        return _NEARBY * min(radius, geometry.injectivity_radius) / max(largest, 1.0)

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
            f"min_gradient_norm of {GRADIENT_TOLERANCE:g} {effect}; leave out "
            "preconditioned=False, or set that tolerance yourself and check the result with "
            "problem.converged",
        )
