"""What a fit found."""

import math
import pickle
import textwrap
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Array
from ..errors import list_rows
from .measurements.calibration import Calibration

#: A band that is widened by less than this is not worth a word.
WIDENED = 1.05


def without_code(options: dict[str, Any]) -> dict[str, Any]:
    """Any optimizer finds the same curve; but a fit without its term must fail, not differ."""
    kept = {name: value for name, value in options.items() if name != "optimizer"}
    return kept | {"extra_cost": "not saved: give it again"} if "extra_cost" in kept else kept


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The outcome of a fit. Printing it gives a short table.

    Attributes:
        converged: Whether the optimizer reached the optimum.
        iterations: The steps that Pymanopt's optimizers took, over all stages of the last fit.
        cost: The value of the cost, in Pymanopt's metric and the curve's unit of time. For least
            squares on few knots, it is half the weighted sum of squares.
        smoothing: The time scale, given or chosen; if it varies, its geometric mean.
        fidelity: The factor on the data term that this scale stands for.
        degrees_of_freedom: The effective number of points that the curve has for each axis:
            2 for a geodesic, and the number of rows when interpolating.
        noise: The estimated standard deviation, along one axis, of a row of mean weight. It is
            0 when interpolating.
        residuals: For each input row, its distance from the curve; NaN if it has none.
        outliers: The input rows that the screening left out.
        dropped: The input rows that held NaN.
        gaps: The first and last time of each gap, in the type of the input times.
        distance_unit: The unit of `noise` and `residuals`, if it has a name.
        time_unit: "s" if `smoothing` is in seconds; empty if it is in the times' own unit.
        band_factor: How many times wider `std` is than independent errors would make it. Only
            `smoothing="auto"` raises it above 1.
        notes: What deserves to be known about a smoothing that was chosen, in sentences.
        penalty: "acceleration" or "jerk", given or chosen.
        tension: Given or chosen, or None.
        scatter: The standard deviation that was added to stated errors, if there were any.
        covariance: That of the errors, given or estimated, or None.
        velocity_noise: The standard deviation of measured velocities, given or estimated, or None.
        acceleration_noise: The same for an accelerometer.
        bias: What was taken off their readings.
        lag: What was taken off their times.
        calibration: That of an IMU or a gyroscope, or None.
        options: The keywords that repeat this fit, with nothing left to choose.
    """

    converged: bool
    iterations: int
    cost: float
    smoothing: float
    fidelity: float
    degrees_of_freedom: float
    noise: float
    residuals: Array
    outliers: Array
    dropped: Array
    gaps: list[tuple[Any, Any]]
    distance_unit: str
    time_unit: str
    band_factor: float = 1.0
    notes: tuple[str, ...] = ()
    penalty: str = "acceleration"
    tension: float | None = None
    scatter: float | None = None
    covariance: Array | None = None
    velocity_noise: float | None = None
    bias: Array | None = None
    lag: float | None = None
    acceleration_noise: float | None = None
    calibration: Calibration | None = None
    options: dict[str, Any] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        """A curve must cross between processes even if a function among its options cannot."""
        try:
            pickle.dumps([self.options.get(name) for name in ("extra_cost", "optimizer")])
        except (pickle.PicklingError, AttributeError, TypeError):
            return vars(self) | {"options": without_code(self.options)}
        return vars(self)

    @cached_property
    def r_squared(self) -> float:
        """1 less the residuals' share of the rows' variance about their Fréchet mean.

        Both are weighted, and leave out the outliers. It is computed when it is first asked for.
        """
        return vars(self)["_explained"]()

    @property
    def time_scales(self) -> Array:
        """That of each row, factor or axis, if they have their own; otherwise just one."""
        scales = np.atleast_1d(self.options.get("smoothing", self.smoothing))
        return np.linalg.eigvalsh(scales) if scales.ndim == 2 else scales

    @property
    def cutoff(self) -> float:
        """The frequency that is halved, 1 / (2π·smoothing), in cycles per unit of time."""
        return 1 / (2 * math.pi * self.smoothing) if self.smoothing else math.inf

    def __repr__(self) -> str:
        unit, measured = self.distance_unit, self.residuals[np.isfinite(self.residuals)]
        lines = {
            "converged": f"{'yes' if self.converged else 'NO'}, after {self.iterations} iterations",
            "smoothing": f"{self.smoothing:.6g} {self.time_unit}",
            "cutoff": f"{self.cutoff:.4g} {'Hz' * bool(self.time_unit)}",
            "fidelity": f"{self.fidelity:.6g}",
            "degrees of freedom": f"{self.degrees_of_freedom:.1f}",
            "noise": f"{self.noise:.4g} {unit}",
            "residuals": f"median {np.median(measured):.4g}, largest {measured.max():.4g} {unit}",
            "cost": f"{self.cost:.6g}",
            "rows": f"{len(self.residuals)}",
            "outliers": list_rows(self.outliers),
            "dropped": list_rows(self.dropped),
            "gaps": f"{len(self.gaps)}",
        }
        lines |= self._more_lines()
        if self.band_factor > WIDENED:
            cause = "correlated errors" if self.calibration is None else "the calibration's errors"
            lines["band"] = f"widened {self.band_factor:.3g} times for {cause}"
        if self.notes:
            lines["note"] = f"\n{'':20}".join(textwrap.wrap("; ".join(self.notes), 76))
        return "\n".join(f"{name:<20}{value}".rstrip() for name, value in lines.items())

    def _more_lines(self) -> dict[str, str]:
        """On all that is not the default."""
        unit, lines = self.distance_unit, {}
        if len(scales := self.time_scales) > 1:
            lines["varying from"] = f"{scales.min():.3g} to {scales.max():.3g} {self.time_unit}"
        if self.penalty != "acceleration":
            lines["penalty"] = self.penalty
        if self.tension is not None:
            lines["tension"] = f"{self.tension:.4g} {self.time_unit}"
        if self.scatter is not None:
            lines["scatter"] = f"{self.scatter:.4g} {unit}"
        if self.covariance is not None and self.covariance.ndim == 2:
            lines["noise by axis"] = f"{_listed(np.sqrt(np.diag(self.covariance)))} {unit}"
        if self.velocity_noise is not None:
            lines["velocity noise"] = f"{self.velocity_noise:.4g}"
        if self.acceleration_noise is not None:
            lines["acceleration noise"] = f"{self.acceleration_noise:.4g}"
        if self.bias is not None and self.bias.any():
            lines["bias"] = _listed(self.bias)
        if self.lag:
            lines["lag"] = f"{self.lag:.4g} {self.time_unit}"
        return lines


def _listed(values: Array) -> str:
    return ", ".join(f"{value:.4g}" for value in values)
