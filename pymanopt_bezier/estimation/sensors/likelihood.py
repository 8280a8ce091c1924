"""The restricted likelihood of positions and velocities together, in flat space."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._arrays import Array, dot
from ...cost.penalty import Penalty
from ...cost.total import Cost
from ...flat import banded
from ...flat.squares import BandedSquares, Squares
from ...problem.boundary import Boundary
from ...solver.knots import KnotPlan

#: The part of a cost that rounding may take, in a solve whose condition number is up to 1e8.
_ROUNDING = 1e-7
#: A row pulls no harder than at a time scale of this part of its shortest interval. The curve then
#: passes through it to 1e-5, which still leaves digits for what it would do without the row.
_TIGHTEST = 1 / 20


def tightest(times: Array, penalty: Penalty) -> Array:
    """For each row, a product of fidelity and weight that stands in for infinity."""
    distinct, index = np.unique(times, return_inverse=True)
    intervals = np.pad(np.diff(distinct), 1, mode="edge")
    shortest = np.minimum(intervals[:-1], intervals[1:])[index]
    return penalty.fidelity(_TIGHTEST * shortest, shortest)


@dataclass(frozen=True)
class Evidence:
    """All that the likelihood of a scale s needs, if a measurement's variance is s / weight.

    Attributes:
        volume: log det Hessian − Σ log weight.
        cost: Twice the least cost, for each axis.
        count: The measurements, less those that a curve meets at no cost.
    """

    volume: float
    cost: float
    count: int

    def __sub__(self, part: "Evidence") -> "Evidence":
        """That of the other measurements, given those of a part."""
        cost = max(self.cost - part.cost, 0) + _ROUNDING * self.cost
        return Evidence(self.volume - part.volume, cost, max(self.count - part.count, 1))

    @property
    def scale(self) -> float:
        """The likeliest."""
        return self.cost / max(self.count, 1)

    def deviance(self, scale: float) -> float:
        """−2 log likelihood for each axis, but for a constant."""
        return self.volume + self.count * math.log(scale) + self.cost / scale


class Likelihood:
    """For any factors on the weights of the positions and of the velocities.

    Args:
        cost: With rates, all of which have a weight. Pinned rows are taken as very heavy ones.
        plan: Its ends are taken as free.
        time_scale: The least that the positions alone will be smoothed at.
        factor: The largest on the velocities.
    """

    def __init__(self, cost: Cost, plan: KnotPlan, time_scale: float, factor: float) -> None:
        positions, rates = cost.positions, cost.rates
        assert rates is not None
        self._dim, self._rows, self._nullity = (
            positions.geometry.dim,
            len(positions.times),
            cost.penalty.nullity * (len(plan.breaks) + 1),
        )
        self._tightest, self._weights = tightest(positions.times, cost.penalty), positions.weights
        self.unrolling = positions.unrolling
        self._rate_weights, self._targets = rates.weights, cost.targets()
        finite = replace(positions, weights=np.where(positions.pinned, 1.0, positions.weights))
        heavy = factor / replace(cost, observations=(finite,)).fidelity(time_scale) * rates.weights
        meshed = replace(cost, observations=(finite, replace(rates, weights=heavy)))
        discretisation = replace(plan, boundary=Boundary()).discretise(meshed, time_scale, True)
        flat, mesh = discretisation.flat, discretisation.mesh
        self._observed, self._basis, self._times = flat.observed, flat.basis, positions.times
        self._penalty = BandedSquares(flat.basis, cost.penalty.squares(mesh), has_targets=True)
        self._of_rates = self._observed.band_with(np.append(np.zeros(self._rows), rates.weights))
        # Costs are taken as changes from one close curve, since the targets may be huge.
        weights = self._all_weights(meshed.fidelity(time_scale), factor)
        self._base = self._solve(self._factor(weights, factor), weights, self._targets)
        self._errors = self._targets - self._observed.at_unknowns(self._base)
        roughness = self._penalty.at_unknowns(self._base)
        self._roughness = float(self._penalty.weights @ dot(roughness, roughness))
        self._stiffness = self._penalty.right_side(roughness)
        self._floor = positions.flat_rounding**2 / 1e6

    @cached_property
    def _slopes(self) -> BandedSquares:
        """The curve's velocity at the rows."""
        places = self._basis.constraints.mesh.locate(self._times)
        return BandedSquares(self._basis, [Squares(*places, np.ones(self._rows), 1)], True)

    def _all_weights(self, of_rows: float, of_rates: float) -> Array:
        weights = np.minimum(of_rows * self._weights, self._tightest)
        return np.append(weights, of_rates * self._rate_weights)

    def _factor(self, weights: Array, of_rates: float) -> Array:
        band = self._penalty.band + of_rates * self._of_rates
        banded.add_squares(band, *self._observed.windows(slice(self._rows)), weights[: self._rows])
        return banded.cholesky(band)

    def _solve(self, factor: Array, weights: Array, targets: Array) -> Array:
        return banded.solve(factor, self._observed.right_side(targets, weights))

    def __call__(self, of_rows: float, of_rates: float) -> Evidence:
        weights = self._all_weights(of_rows, of_rates)
        factor, used = self._factor(weights, of_rates), weights[weights > 0]
        pull = self._observed.right_side(self._errors, weights) - self._stiffness
        at_base = self._roughness + weights @ dot(self._errors, self._errors)
        cost = max(at_base - (pull * banded.solve(factor, pull.copy())).sum(), 1e-13 * at_base)
        cost += self._floor * weights[self._rows :].sum() + 1e-300
        volume = 2 * np.log(factor[0]).sum() - np.log(used).sum()
        return Evidence(float(volume), float(cost) / self._dim, len(used) - self._nullity)

    def offsets(
        self, of_rows: float, of_rates: float, on_rates: list[Array], with_lag: bool
    ) -> tuple[Array, float]:
        """Generalised least squares for what should be taken off the measurements.

        Args:
            of_rows: The factor on the positions.
            of_rates: That on the velocities.
            on_rates: Flat vectors `(count, velocities)`, of each of which a multiple is sought.
            with_lag: Whether to seek, last, the time by which the rows are ahead of the rest.

        Returns:
            The multiples, and the cost that they would save, as in `Evidence`.
        """
        weights = self._all_weights(of_rows, of_rates)
        factor, fitted = self._factor(weights, of_rates), self._observed.at_unknowns
        change = banded.solve(
            factor, self._observed.right_side(self._errors, weights) - self._stiffness
        )
        errors = self._errors - fitted(change)
        columns = [np.pad(each, ((0, 0), (self._rows, 0))) for each in on_rates]
        if with_lag:
            speeds = self._slopes.at_unknowns(self._base + change)
            columns.append(np.pad(speeds, ((0, 0), (0, len(self._rate_weights)))))
        left = [each - fitted(self._solve(factor, weights, each)) for each in columns]
        weighted = (np.array(columns) * weights).reshape(len(columns), -1)
        normal, pull = weighted @ np.reshape(left, weighted.shape).T, weighted @ errors.ravel()
        # What the curve can absorb, such as a lag of steady motion, is left at 0.
        sizes = np.sqrt((weighted * np.reshape(columns, weighted.shape)).sum(axis=1)) + 1e-150
        values, vectors = np.linalg.eigh((normal + normal.T) / 2 / np.outer(sizes, sizes))
        known = vectors[:, values > 1e-12] / sizes[:, None]
        multiples = known @ (known.T @ pull / values[values > 1e-12])
        return multiples, float(multiples @ pull) / self._dim
