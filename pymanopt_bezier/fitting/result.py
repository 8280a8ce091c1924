"""Everything that a fitted curve knows."""

from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from itertools import islice
from typing import Any, Literal

import numpy as np

from .._arrays import Array
from .._clock import Clock
from ..cost.observations import Design
from ..curve.mesh import wrapped
from ..curve.path import Path
from ..curve.table import Tables
from ..geometry.admission import coincide, resolution
from ..problem.mean import frechet_variance
from .band import Band, Component, Liveliness, components, of_factors
from .draws import drawn_paths, on_knots_for_draws
from .report import Report
from .uncertainty import Posterior, Shares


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
        liveliness: The `local_factors`; or, until they are needed, whether the rows are to give
            them for the motion alone or for their errors too.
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
    liveliness: tuple[Liveliness, ...] | Literal["motion", "both"] = ()

    def __post_init__(self) -> None:
        own = self.path, self.posterior.designs[0], self.points, self.outlying
        vars(self.report).setdefault("_explained", partial(_explained, *own))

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
    def band_shares(self) -> Shares | None:
        is_product = len(self.path.geometry.by_factor()) > 1
        if self.shares is not None or not (is_product and self.liveliness == "both"):
            return self.shares
        points = _fitted(self.path, self.posterior.designs[0], self.points, self.outlying)
        return of_factors(self.path, self.posterior, self.intensity, points)

    @property
    def _components(self) -> list[Component]:
        return components(self.path.geometry, self.posterior, self.intensity, self.band_shares)

    @cached_property
    def local_factors(self) -> tuple[Liveliness, ...]:
        """For each component; none if the band is to have one intensity."""
        if not isinstance(self.liveliness, str):
            return self.liveliness
        design, knots = self.posterior.designs[0], self.times_of(self.breaks)
        breaks = np.unique(np.searchsorted(design.times, knots, side="right") - 1)
        breaks = breaks[(breaks >= 0) & (breaks < len(design.times) - 1)]
        points = _fitted(self.path, design, self.points, self.outlying)
        is_stated = self.liveliness == "motion"
        return tuple(each.liveliness(points, breaks, is_stated) for each in self._components)

    @cached_property
    def uncertainty(self) -> Band:
        own = self._components
        if self.local_factors:
            own = list(map(Component.under, own, self.local_factors))
        return Band(self.path, own, self.band)

    def draws(self, count: int, rng: np.random.Generator) -> list["FitResult"]:
        """Each keeps the rows, the report and the band of this one."""
        finer = on_knots_for_draws(self.uncertainty, self.posterior)
        paths = islice(drawn_paths(self.uncertainty, finer, rng), count)
        points = self.path.geometry.beyond_span(self.points)
        known = replace(self, shares=self.band_shares, liveliness=self.local_factors)
        return [replace(known, path=path, posterior=finer, points=points) for path in paths]


def _fitted(path: Path, design: Design, points: Array, outlying: Array) -> Array:
    """The points of the design. A pin that repeats another is not among them."""
    points = points[:, ~outlying]
    if (more := points.shape[1] - len(design.times)) == 0:
        return points
    again = coincide(path.geometry, points[:, :-1], points[:, 1:])
    return np.delete(points, np.flatnonzero(again)[:more], axis=1)


def _explained(path: Path, design: Design, points: Array, outlying: Array) -> float:
    """`Report.r_squared`. A pinned row counts as much as the heaviest of the others."""
    points, weights = _fitted(path, design, points, outlying), design.weights
    if not weights.any():
        return 1.0
    weights = np.where(weights > 0, weights, weights.max())
    total = frechet_variance(path.geometry, points, weights)
    if total <= resolution(path.geometry, points) ** 2:
        return 1.0
    return 1 - float(np.average(path.distances(design.times, points) ** 2, weights=weights)) / total
