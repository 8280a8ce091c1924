"""The problem in flat space: one scalar band matrix, whatever the manifold.

It gives the start, the preconditioner, the choice of smoothing and the uncertainty.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._arrays import Array, dot
from ..curve.constraints import Constraints
from ..geometry.manifolds.euclidean import Line
from . import banded
from .basis import FlatBasis
from .squares import BandedSquares, Squares


class FlatSmoother:
    """Minimises penalty + fidelity · observed, two sums of squares, under linear constraints.

    The penalty's targets are 0. Those of the observations are arguments, `(count, places)`, and
    each of their `count` rows is a problem of its own.
    """

    def __init__(
        self, constraints: Constraints, penalty: Sequence[Squares], observed: Sequence[Squares]
    ) -> None:
        self.constraints, self.basis = constraints, FlatBasis(constraints)
        self.observed = BandedSquares(self.basis, observed, has_targets=True)
        # Constants among the control points act on the unknowns as targets do.
        self.penalty = BandedSquares(self.basis, penalty, has_targets=len(constraints.fixed) > 0)
        self._factored: tuple[float, Array] | None = None

    def shrink(self) -> None:
        """Free the memory that the Hessian can do without."""
        for part in (self.basis, self.observed, self.penalty):
            part.shrink()

    @property
    def between(self) -> Array:
        """For each observation, whether it has a weight and lies strictly inside a segment."""
        return (self.observed.u > 0) & (self.observed.u < 1) & (self.observed.weights > 0)

    def hessian(self, fidelity: float) -> Array:
        """The band of the Hessian. At infinite fidelity all data are pinned, and add nothing."""
        return self._hessians(np.array([fidelity if fidelity < math.inf else 0.0]))

    def _hessians(self, fidelities: Array) -> Array:
        """Several Hessians as the blocks of one matrix, so that one call factors them all."""
        bands = fidelities[:, None, None] * self.observed.band.T
        bands += self.penalty.band.T
        return bands.reshape(len(fidelities) * self.basis.unknowns, self.basis.width).T

    def solve(self, fidelity: float, right_sides: Array) -> Array:
        """Apply the inverse Hessian to each row of `right_sides`, in the order of the unknowns."""
        if self.basis.unknowns == 0:
            return right_sides
        if self._factored is None or self._factored[0] != fidelity:
            self._factored = fidelity, banded.cholesky_of(lambda: self.hessian(fidelity))
        return banded.solve(self._factored[1], right_sides.copy())

    def _right_sides(self, targets: Array, fixed: Array) -> tuple[Array, Array, Array]:
        """The targets less the constants' part in them; the right sides of the two sums."""
        if fixed.shape[1] == 0:
            return targets, self.observed.right_side(targets), np.zeros((1, 1))
        offset = self.constraints.expand(
            Line, np.zeros((len(targets), self.basis.unknowns)), fixed
        ).control
        targets = self.errors(offset, targets)
        return (
            targets,
            self.observed.right_side(targets),
            -self.penalty.right_side(self.penalty.values(offset)),
        )

    def fit(self, fidelity: float, targets: Array, fixed: Array) -> Array:
        """The best control points `(count, slots)`, for targets and constants of `count` rows."""
        _, of_observed, of_penalty = self._right_sides(targets, fixed)
        unknowns = self.solve(
            fidelity, (fidelity if fidelity < math.inf else 0) * of_observed + of_penalty
        )
        return self.constraints.expand(Line, self.basis.to_free(unknowns), fixed).control

    def errors(self, control: Array, targets: Array) -> Array:
        """The targets less the curve at their times, for control points under the constraints."""
        if len(self.constraints.fixed) == 0:
            free = control.take(self.constraints.free, axis=1)
            return targets - self.observed.at_unknowns(self.basis.from_free(free))
        values = self.observed.values(control)
        return np.subtract(targets, values, out=values)

    def cost(self, fidelity: float, control: Array, targets: Array) -> float:
        """The cost of flat control points at a finite fidelity."""
        errors, roughness = self.errors(control, targets), self.penalty.values(control)
        misfit = self.observed.weights @ dot(errors, errors)
        return float(self.penalty.weights @ dot(roughness, roughness) + fidelity * misfit) / 2

    def degrees_of_freedom(self, fidelities: Array) -> Array:
        """The trace of the hat matrix: the derivative of log det Hessian by log fidelity."""
        if self.basis.unknowns == 0:
            return np.zeros(len(fidelities))
        return banded.trace_of_hat(lambda by: self._hessians(fidelities * by), len(fidelities))
