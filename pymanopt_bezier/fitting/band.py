"""The band of a fitted curve: its posterior, under the errors that the rows show near each time."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from pymanopt.manifolds import Euclidean

from .._arrays import Array
from ..cost.profile import Stepwise
from ..curve.path import Path
from ..estimation.local_errors import local_intensities
from ..estimation.series import FlatSeries, batch_of
from ..flat.unrolling import Course, Unrolling
from ..geometry import Geometry, geometry_of
from .uncertainty import Posterior, Shares, UnequalPosterior


@dataclass(frozen=True)
class Liveliness:
    """Factors on the variance: of each fitted row's error, and of the motion in each interval."""

    noise: Array
    motion: Array


@dataclass(frozen=True)
class Component:
    """Some of a point's directions, which have one posterior.

    Attributes:
        part: Of an encoded point, or in flat space orthonormal rows.
        geometry: Of that part.
    """

    posterior: Posterior
    intensity: float
    geometry: Geometry
    part: slice | Array

    def of(self, points: Array) -> Array:
        return points[self.part] if isinstance(self.part, slice) else self.part @ points

    def liveliness(self, points: Array, breaks: Array, has_stated_errors: bool) -> Liveliness:
        """From the fitted rows, and the index of the one before each break."""
        penalty, fidelity = self.posterior.penalty, self.posterior.fidelity
        times, weights = self.posterior.designs[0].times, self.posterior.designs[0].weights
        course, interval = Course(is_direct=penalty.tension is not None), np.ptp(times) / len(times)
        values = Unrolling(
            self.geometry, times, self.of(points), bool(weights.any()), course
        ).values
        variances = np.divide(1, weights, np.zeros(len(times)), where=weights > 0)
        series = FlatSeries(times, values, self.geometry.dim, variances, False, breaks, interval, 0)
        (batch, (unit,)), power = batch_of([series], np.zeros(1)), penalty.power

        def modelled(at: Array) -> Array:
            profile = penalty.profile
            return profile.at(times[0] + interval * at) ** -power if profile else np.ones(len(at))

        scale, tension = interval ** (power - 1), (penalty.tension or math.inf) / interval
        smoothing, usual = 2 / (fidelity * unit * scale), scale * self.intensity
        found = local_intensities(
            batch, series.dim, power // 2, tension, smoothing, usual, modelled
        )
        if found is None or usual == 0:
            return Liveliness(np.ones(len(times)), np.ones(len(times) - 1))
        noise, motion = (each / usual for each in found)
        return Liveliness(noise ** (not has_stated_errors), motion)

    def under(self, liveliness: Liveliness) -> "Component":
        own, (positions, *others) = self.posterior.settled, self.posterior.designs
        times, scales = positions.times, liveliness.motion ** (-1 / own.penalty.power)
        if own.penalty.profile is not None:
            scales = scales * own.penalty.profile.at(times[:-1])
        matrices = None if positions.matrices is None else positions.matrices / liveliness.noise
        positions = replace(
            positions, weights=positions.weights / liveliness.noise, matrices=matrices
        )
        penalty = own.penalty.with_profile(Stepwise(times, scales))
        return replace(self, posterior=replace(own, penalty=penalty, designs=(positions, *others)))


def of_factors(path: Path, posterior: Posterior, intensity: float, points: Array) -> Shares:
    """Under one smoothing each factor still has errors of its own size, as its residuals show."""
    design, factors = posterior.designs[0], path.geometry.by_factor()
    on_curve, dims = path.point(design.times), np.array([each.dim for each, _ in factors])
    squares = np.array(
        [design.weights @ g.distance(on_curve[p], points[p]) ** 2 for g, p in factors]
    )
    ratios = squares / dims / (squares.sum() / dims.sum()) if squares.all() else np.ones(len(dims))
    return Shares(dims, np.full(len(dims), posterior.fidelity), intensity * ratios, None)


def components(
    geometry: Geometry, posterior: Posterior, intensity: float, shares: Shares | None
) -> list[Component]:
    if shares is None:
        return [Component(posterior, intensity, geometry, slice(None))]
    parts: list[tuple[Geometry, slice | Array]] = list(geometry.by_factor())
    if shares.directions is not None:
        groups = np.split(shares.directions, np.cumsum(shares.dims)[:-1])
        parts = [(geometry_of(Euclidean(len(each))), each) for each in groups]
    figures = zip(shares.fidelities.tolist(), shares.intensities.tolist(), parts, strict=True)
    return [Component(replace(posterior, fidelity=f), own, *part) for f, own, part in figures]


@dataclass(frozen=True)
class Band:
    """Variances at float times, in the geometry's metric, of the curve or of a derivative.

    Attributes:
        matrix: By which the errors are to be multiplied, if the axes differ.
    """

    path: Path
    components: list[Component]
    matrix: Array | None

    @cached_property
    def _unequal(self) -> UnequalPosterior | None:
        posterior = self.components[0].posterior
        has_matrices = posterior.designs[0].matrices is not None
        return UnequalPosterior(posterior, self.path) if has_matrices else None

    def _variances(self, times: Array, order: int) -> list[Array]:
        return [each.intensity * each.posterior.variance(times, order) for each in self.components]

    def deviation(self, times: Array, order: int = 0) -> Array:
        """The root mean square over the axes."""
        if self._unequal is not None:
            return np.sqrt(np.trace(self.covariance(times, order).T) / self.path.geometry.dim)
        dims = [each.geometry.dim for each in self.components]
        return np.sqrt(np.average(self._variances(times, order), axis=0, weights=dims))

    def covariance(self, times: Array, order: int = 0) -> Array:
        """`(N, dim, dim)`, in the axes along the curve."""
        if self._unequal is not None:
            own = self.components[0].intensity * self._unequal.covariance(times, order)
            return own if self.matrix is None else self.matrix @ own @ self.matrix.T
        axes = [each.of(np.eye(self.path.geometry.dim)) for each in self.components]
        projectors = [each.T @ each for each in axes]
        return np.einsum("kn,kij->nij", self._variances(times, order), projectors)
