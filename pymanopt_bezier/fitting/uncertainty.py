"""Pointwise uncertainty, from the Bayesian reading of a smoothing spline (Wahba 1983).

The penalised derivative is taken as white noise of some intensity, and the rows as the curve plus
independent errors. The posterior covariance of the unknowns is then 2 · intensity times the
inverse of the flat Hessian.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Array, blocks, median
from ..cost.observations import Design, held_junctions
from ..cost.penalty import Penalty
from ..curve import Mesh
from ..curve.constraints import Constraints
from ..curve.path import Path
from ..flat.banded import SelectedInverse, trace_of_hat
from ..flat.basis import FlatBasis
from ..flat.blocks import by_axis, observed_band, spread
from ..flat.smoother import FlatSmoother
from ..geometry.axes import carried_frames
from ..solver.continuation import NEARLY_GEODESIC, Solution


@dataclass(frozen=True)
class Posterior:
    """All that the variance of a curve depends on. Nothing is computed until it is asked for.

    Attributes:
        pinned: For each junction, whether it is fixed.
        designs: Of the positions, and then of any other observations.
    """

    mesh: Mesh
    pinned: Array
    closed: bool
    clamped: tuple[bool, bool]
    penalty: Penalty
    designs: tuple[Design, ...]
    fidelity: float

    @classmethod
    def of(cls, solution: Solution) -> "Posterior":
        discretisation, smoothing = solution.discretisation, solution.solved
        cost, boundary = discretisation.cost, discretisation.boundary
        # Towards geodesic regression the flat matrix only loses digits; its inverse has settled.
        longest = cost.at_time_scale(NEARLY_GEODESIC * cost.positions.extent)
        return cls(
            discretisation.mesh,
            discretisation.pinned,
            boundary.closed,
            boundary.clamped,
            cost.penalty,
            cost.designs,
            max(smoothing.fidelity, longest.fidelity),
        )

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value for name, value in vars(self).items() if name in self.__dataclass_fields__
        }

    @cached_property
    def settled(self) -> "Posterior":
        return self.coarser() or self

    def coarser(self) -> "Posterior | None":
        """The same on fewer knots, if these are so close that the flat matrix would lose digits."""
        mesh, (positions, *others) = self.mesh, self.designs
        if others or self.penalty.profile or not 0 < self.fidelity < np.inf:
            return None
        # A geodesic says nothing of the time that the rows cover; nor does a long segment.
        usual = median(mesh.lengths)
        covered = np.minimum(mesh.lengths, 10 * usual).sum()
        scale = self.penalty.time_scale(self.fidelity, covered / positions.weights.sum())
        cell = scale / self.penalty.stiffest**0.5
        if usual > cell / 4:
            return None
        kept = self.pinned | (np.diff(mesh.knots // cell, prepend=-np.inf) > 0)
        is_edge = (np.diff(mesh.degrees) != 0) | (
            np.maximum(mesh.lengths[:-1], mesh.lengths[1:]) > cell
        )
        kept[1:-1] |= is_edge
        kept[-1] = True
        mesh = Mesh(mesh.knots[kept], mesh.degrees[kept[:-1]])
        return replace(self, mesh=mesh, pinned=self.pinned[kept])

    def constraints(self) -> Constraints:
        held, continuity = held_junctions(self.mesh, self.designs), self.penalty.continuity
        return Constraints(self.mesh, self.pinned, self.closed, self.clamped, continuity, held)

    def flat(self) -> FlatSmoother:
        observed = [design.squares(self.mesh) for design in self.designs]
        return FlatSmoother(self.constraints(), self.penalty.squares(self.mesh), observed)

    @cached_property
    def _parts(self) -> tuple[FlatBasis, SelectedInverse | None, Array]:
        """The unknowns, the inverse Hessian, and for each segment whether it holds no rows."""
        flat = self.flat()
        inverse = SelectedInverse(flat.hessian(self.fidelity)) if flat.basis.unknowns else None
        empty = np.bincount(flat.observed.segment, flat.between, self.mesh.count) == 0
        return flat.basis, inverse, empty

    def _rows(self, times: Array, order: int, width: int) -> Iterator[tuple[slice, Array, Array]]:
        """In blocks: a derivative as rows on the unknowns, and the first unknown of each."""
        basis, (segment, u) = self._parts[0], self.mesh.locate(times)
        for part in blocks(len(times), max(width**2 // 16, 1)):
            rows = basis.on_windows(self.mesh.shares(segment[part], u[part], order), segment[part])
            yield part, rows, basis.first[segment[part]]

    def bridge(self, times: Array, order: int) -> Array:
        """Inside a segment with no rows, the truth may do more than a polynomial can show."""
        segment, u = self.mesh.locate(times)
        return self.penalty.bridge_variance(self.mesh, segment, u, order) * self._parts[2][segment]

    def variance(self, times: Array, order: int = 0) -> Array:
        """Of a derivative along one axis, for a unit intensity and errors with no direction."""
        own = self.settled
        (basis, inverse, _), result = own._parts, own.bridge(times, order)
        if inverse is not None:
            for part, rows, first in own._rows(times, order, basis.width):
                result[part] += 2 * inverse.quadratic_form(rows, first)
        return np.maximum(result, 0.0)


@dataclass(frozen=True)
class Shares:
    """For a curve whose factors or axes have smoothings of their own: the figures of each.

    Attributes:
        dims: How many axes it has.
        directions: In flat space, those axes as rows.
    """

    dims: Array
    fidelities: Array
    intensities: Array
    directions: Array | None


class UnequalPosterior:
    """A `Posterior` whose positions have matrices for weights. The curve gives it frames."""

    def __init__(self, posterior: Posterior, path: Path) -> None:
        self._posterior, self._path, self._dim = posterior, path, path.geometry.dim
        self.frames, flat = carried_frames(path.geometry, path.control), posterior.flat()
        matrices = posterior.designs[0].matrices_in(self.frames, path)
        self._penalty = spread(flat.penalty.band, self._dim)
        self._observed = posterior.fidelity * observed_band(flat, self._dim, matrices)

    def degrees_of_freedom(self) -> float:
        """The mean over the axes."""
        return float(trace_of_hat(lambda by: self._penalty + by * self._observed)[0]) / self._dim

    @property
    def hessian(self) -> Array:
        return self._penalty + self._observed

    @cached_property
    def _inverse(self) -> SelectedInverse:
        return SelectedInverse(self.hessian)

    def covariance(self, times: Array, order: int) -> Array:
        """`(N, dim, dim)` in the axes along the curve, for a unit intensity."""
        dim, axes = self._dim, self._path.axes_in(self.frames, times)
        result = np.multiply.outer(self._posterior.bridge(times, order), np.eye(dim))
        for part, rows, first in self._posterior._rows(times, order, len(self._penalty)):
            along = np.array([by_axis(rows, axes[:, axis, part]) for axis in range(dim)]).T
            result[part] += 2 * along.mT @ self._inverse.blocks(dim * first) @ along
        return result
