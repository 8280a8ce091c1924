"""Stated errors, and the estimates of what they leave open."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._arrays import Array, as_floats
from ..._checks import check_deviations
from ...errors import RowError
from ...geometry import Geometry
from ...geometry.axes import require_axes
from ..options import FitOptions

#: A covariance may be this far from symmetric, and this near to singular, relative to its size.
_ASYMMETRY, _SINGULAR = 1e-6, 1e-13


@dataclass(frozen=True)
class StatedErrors:
    """Variances in the geometry's metric: `(N,)`, or `(N, dim, dim)` in the user's axes."""

    variances: Array

    def __getitem__(self, rows: Array) -> "StatedErrors":
        return replace(self, variances=self.variances[rows])

    @property
    def means(self) -> Array:
        """For each row, the mean over the axes."""
        variances = self.variances
        return variances if variances.ndim == 1 else np.trace(variances.T) / variances.shape[1]

    def weights(self, scatter: float) -> tuple[Array, Array | None]:
        """Those of a `Design`, and its matrices, with a variance added along every axis."""
        with np.errstate(divide="ignore"):
            weights = 1 / (self.means + scatter)
        if self.variances.ndim == 1:
            return weights, None
        total = self.variances + scatter * np.eye(self.variances.shape[1])
        return weights, np.ascontiguousarray(np.linalg.inv(total).T)


def stated_errors(
    geometry: Geometry, options: FitOptions, count: int, length: float
) -> tuple[StatedErrors | None, Any]:
    """The errors of all input rows, and weights that mark the rows which they leave out."""
    if options["sigma"] is not None:
        stated = StatedErrors((check_deviations(options["sigma"], count, "sigma") / length) ** 2)
    elif options["covariance"] is not None:
        require_axes(geometry, "covariance", "give sigma")
        if isinstance(options["covariance"], str):
            return None, None
        stated = StatedErrors(_matrices(options["covariance"], count, geometry.dim) / length**2)
    else:
        return None, options["weights"]
    means = stated.means
    return stated, np.where(np.isnan(means), np.nan, means < math.inf)


def _matrices(covariance: Any, count: int, dim: int) -> Array:
    given = as_floats(covariance, "covariance")
    if given.shape not in ((dim, dim), (count, dim, dim)):
        raise ValueError(
            f'covariance must be "auto", or of shape ({dim}, {dim}) or ({count}, {dim}, {dim}), '
            f"not {given.shape}; for standard deviations along the axes, give "
            "numpy.diag(sigma**2)"
        )
    stack = given.reshape(-1, dim, dim)
    missing, useless = np.isnan(stack).sum(axis=(1, 2)) > 0, np.isinf(stack).sum(axis=(1, 2)) > 0
    stack = np.where((missing | useless)[:, None, None], np.eye(dim), stack)
    values, sizes = np.linalg.eigvalsh(stack), np.abs(stack).max(axis=(1, 2))
    faults = {
        "is not symmetric": np.abs(stack - stack.mT).max(axis=(1, 2)) > _ASYMMETRY * sizes,
        "is not positive definite, so some direction would have no error": (
            values[:, 0] <= _SINGULAR * sizes
        ),
    }
    for fault, wrong in faults.items():
        if wrong.any():
            text = f"the covariance {fault}; mend it, or use NaN to leave a row out"
            raise RowError([int(wrong.argmax())], text) if given.ndim == 3 else ValueError(text)
    stack = (stack + stack.mT) / 2
    stack[useless], stack[missing] = math.inf, math.nan
    return np.broadcast_to(stack, (count, dim, dim))
