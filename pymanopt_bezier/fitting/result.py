"""Everything that a fitted curve knows."""

from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._arrays import Array
from .._clock import Clock
from ..cost.observations import Design
from ..curve.mesh import wrapped
from ..curve.path import Path
from ..curve.table import Tables
from ..geometry.admission import coincide, resolution
from ..problem.mean import frechet_variance
from .report import Report
from .uncertainty import Posterior, Shares, UnequalPosterior


@dataclass(frozen=True)
class FitResult:
    """A curve with its clock, its uncertainty, its report and the rows that it was fitted to.

    Attributes:
        intensity: Of the penalised derivative, which scales the posterior's variance.
        stamps: The times of the rows, in order and as the caller gave them.
        points: Of the rows, encoded.
        outlying: For each row, whether it was left out as an outlier.
        breaks: The index of the row before each interval that is crossed directly.
        band: A matrix by which the errors of the curve are to be multiplied, if its axes differ.
        shares: They stand in for the posterior's fidelity and for `intensity`.
    """

    path: Path
    clock: Clock
    posterior: Posterior
    intensity: float
    stamps: Array
    points: Array
    outlying: Array
    breaks: Array
    report: Report
    band: Array | None = None
    shares: Shares | None = None

    def __post_init__(self) -> None:
        vars(self.report)["_explained"] = partial(
            _explained, self.path, self.posterior.designs[0], self.points, self.outlying
        )

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def times_of(self, rows: Array | slice) -> Array:
        """The float times at which the curve passes these rows."""
        times, knots = self.clock.offsets(self.stamps[rows]), self.path.mesh.knots
        return np.clip(wrapped(times, knots) if self.path.closed else times, knots[0], knots[-1])

    def on_own_sides(self, times: Array) -> Array:
        """The row before a break belongs to the piece that it ends, and not to the break."""
        if len(self.breaks) == 0:
            return times
        mesh = self.path.mesh
        starts = mesh.knots[1:-1][(mesh.degrees[1:] == 1) & (mesh.degrees[:-1] > 1)]
        return np.where(np.isin(times, starts), np.nextafter(times, -np.inf), times)

    @cached_property
    def tables(self) -> Tables:
        return Tables(self.path)

    @cached_property
    def _unequal(self) -> UnequalPosterior | None:
        has_matrices = self.posterior.designs[0].matrices is not None
        return UnequalPosterior(self.posterior, self.path) if has_matrices else None

    @cached_property
    def _of_shares(self) -> list[Posterior]:
        fidelities = np.zeros(0) if self.shares is None else self.shares.fidelities
        return [replace(self.posterior, fidelity=float(each)) for each in fidelities]

    def _by_axis(self, shares: Shares, times: Array) -> Array:
        """The variances `(dim, N)`."""
        variances = np.array([each.variance(times) for each in self._of_shares])
        return np.repeat(shares.intensities[:, None] * variances, shares.dims, axis=0)

    def deviation(self, times: Array) -> Array:
        """The standard deviation at float times, in the geometry's metric: the RMS of the axes."""
        if self.shares is not None:
            return np.sqrt(self._by_axis(self.shares, times).mean(axis=0))
        if self._unequal is None:
            return np.sqrt(self.intensity * self.posterior.variance(times))
        return np.sqrt(np.trace(self.covariance(times).T) / self.path.geometry.dim)

    def covariance(self, times: Array) -> Array:
        """`(N, dim, dim)`, in the axes along the curve."""
        if self.shares is not None and (axes := self.shares.directions) is not None:
            return np.einsum("ki,kn,kj->nij", axes, self._by_axis(self.shares, times), axes)
        if self._unequal is None:
            return np.multiply.outer(self.deviation(times) ** 2, np.eye(self.path.geometry.dim))
        covariance = self.intensity * self._unequal.covariance(times)
        return covariance if self.band is None else self.band @ covariance @ self.band.T


def _explained(path: Path, design: Design, points: Array, outlying: Array) -> float:
    """`Report.r_squared`. A pinned row counts as much as the heaviest of the others."""
    points, weights = points[:, ~outlying], design.weights
    if not weights.any():
        return 1.0
    weights = np.where(weights > 0, weights, weights.max())
    if len(weights) < points.shape[1]:
        # A pin that repeats another is not in the design.
        again = coincide(path.geometry, points[:, :-1], points[:, 1:])
        points = np.delete(points, np.flatnonzero(again)[: points.shape[1] - len(weights)], axis=1)
    total = frechet_variance(path.geometry, points, weights)
    if total <= resolution(path.geometry, points) ** 2:
        return 1.0
    return 1 - float(np.average(path.distances(design.times, points) ** 2, weights=weights)) / total
