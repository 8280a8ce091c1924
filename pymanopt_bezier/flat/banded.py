"""Symmetric positive definite band matrices.

A band has shape `(width, N)`, and `band[d, j]` is the entry in row `j + d` and column `j`.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs, dtbtrs

from .._arrays import Array

# The step in log fidelity of the central difference that gives the degrees of freedom. Its
# relative error is at most step² / 6; a smaller step would lose more to rounding.
_LOG_STEP = 0.02


def add_squares(band: Array, rows: Array, first: Array, weights: Array) -> None:
    """Add Σ weight · row · rowᵀ, for `rows[:, i]` placed from column `first[i]` on."""
    width, low = len(band), int(first.min())
    span = int(first.max()) + width - low
    columns, weighted = first - low + np.arange(width)[:, None], rows * weights
    for offset in range(width):
        products = weighted[: width - offset] * rows[offset:]
        sums = np.bincount(columns[: width - offset].ravel(), products.ravel(), span)
        band[offset, low : low + span] += sums


def add_blocks(band: Array, blocks: Array, first: Array) -> None:
    """Add symmetric blocks `(count, width, width)` on the diagonal, from the given columns on."""
    width, low = len(band), int(first.min())
    span = int(first.max()) + width - low
    row, column = np.tril_indices(width)
    cells = (first - low)[:, None] + (row - column) * span + column
    sums = np.bincount(cells.ravel(), blocks[:, row, column].ravel(), width * span)
    band[:, low : low + span] += sums.reshape(width, span)


def multiply(band: Array, vectors: Array) -> Array:
    """The matrix times each row of `vectors`, which has shape `(count, N)`."""
    result, size = band[0] * vectors, band.shape[1]
    for offset, diagonal in enumerate(band[1:size], 1):
        result[:, offset:] += diagonal[:-offset] * vectors[:, :-offset]
        result[:, :-offset] += diagonal[:-offset] * vectors[:, offset:]
    return result


def cholesky(band: Array) -> Array:
    """The lower factor. A matrix that rounding has made indefinite gets a larger diagonal."""
    return cholesky_of(lambda: np.array(band, order="F"))


def cholesky_of(build: Callable[[], Array]) -> Array:
    """The same with no copy, for a function that gives a new band each time."""
    for shift in (0.0, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6, 1e-3, 1.0):
        work = build()
        if shift:
            work[0] += shift * np.where(work[0] > 0, work[0], work[0].max())
        factor, failed = dpbtrf(work, lower=1, overwrite_ab=1)
        if not failed:
            return factor
    raise np.linalg.LinAlgError("the band matrix is not positive definite")


def trace_of_hat(hessians: Callable[[float], Array], count: int = 1) -> Array:
    """The derivative of log det Hessian by the logarithm of a factor on its observations.

    `hessians(factor)` gives a new band, which may hold `count` matrices of one size in a row.
    """
    slopes = slopes_of_pivots(lambda by: cholesky_of(lambda: hessians(by))[0] ** 2)
    return slopes.reshape(count, -1).sum(axis=1)


def slopes_of_pivots(pivots: Callable[[float], Array]) -> Array:
    """The terms of `trace_of_hat`, given the pivots of the Hessian as a function of that factor."""
    return np.log(pivots(math.exp(_LOG_STEP)) / pivots(math.exp(-_LOG_STEP))) / (2 * _LOG_STEP)


def solve(factor: Array, right_sides: Array) -> Array:
    """Solve for each row of `right_sides`, which has shape `(count, N)` and may be overwritten."""
    return dpbtrs(factor, right_sides.T, lower=1, overwrite_b=1)[0].T


def solve_transposed(factor: Array, right_sides: Array) -> Array:
    """The same for the transpose of the factor alone."""
    return dtbtrs(factor, right_sides.T, uplo="L", trans="T", overwrite_b=1)[0].T


def inverse_band(factor: Array) -> Array:
    """The band of the inverse, from the Cholesky factor of a narrow matrix.

    Takahashi's recurrence gives each entry from those after it. That is a triangular system, which
    is itself banded if the entries are taken column by column.
    """
    width, size = factor.shape
    ratios, reach = factor[1:] / factor[0], max(width * (width - 1), 1)
    system = np.zeros((size, width, reach + 1))
    system[..., 0] = 1
    for offset in range(width):
        for k in range(1, width):
            # The entry between the rows j + k and j + offset, in the column of the earlier.
            ahead = min(k, offset) * width + abs(k - offset) - offset
            system[: size - max(k, offset), offset, ahead] = ratios[k - 1, : size - max(k, offset)]
    sides = np.zeros((size, width))
    sides[:, 0] = factor[0] ** -2.0
    band = system.reshape(-1, reach + 1).T
    found = dtbtrs(band, sides.reshape(-1, 1), uplo="L", trans="T", diag="U", overwrite_b=1)[0]
    return found.reshape(size, width).T


def windows(band: Array, first: Array, symmetric: bool = True) -> Array:
    """The diagonal blocks `(len(first), width, width)` that start at the given columns."""
    row, column = np.indices((len(band), len(band)))
    blocks = band[np.abs(row - column), first[:, None, None] + np.minimum(row, column)]
    return blocks if symmetric else np.tril(blocks)


class SelectedInverse:
    """Diagonal blocks of the inverse of a band matrix, each in constant time: selected inversion.

    A block as wide as the band separates the unknowns before it from those after it. The
    Cholesky factors from the two ends hold what eliminating either side leaves of the block.
    """

    def __init__(self, band: Array) -> None:
        self._band, self._forward = band, cholesky(band)
        size = band.shape[1]
        mirrored = np.zeros_like(band)
        for offset, diagonal in enumerate(band):
            mirrored[offset, : size - offset] = diagonal[: size - offset][::-1]
        self._backward = cholesky(mirrored)

    def solve(self, right_sides: Array) -> Array:
        return solve(self._forward, right_sides)

    def quadratic_form(self, rows: Array, first: Array) -> Array:
        """rowᵀ · inverse · row, for rows placed as in `add_squares`."""
        return np.einsum("in,nij,jn->n", rows, self.blocks(first), rows)

    def blocks(self, first: Array) -> Array:
        """The blocks `(len(first), width, width)` of the inverse, from the given columns on."""
        width, size = self._band.shape
        starts, which = np.unique(first, return_inverse=True)
        left = windows(self._forward, starts, symmetric=False)
        right = windows(self._backward, size - width - starts, symmetric=False)[:, ::-1, ::-1]
        schur = left @ left.mT + right @ right.mT - windows(self._band, starts)
        return np.linalg.inv(schur)[which]
