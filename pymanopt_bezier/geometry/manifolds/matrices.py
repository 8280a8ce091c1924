"""Stacks of matrices `(*batch, rows, columns)`, as the matrix manifolds compute with them.

An optimizer's trial step may overflow. Such a matrix becomes NaN, which passes through all
later arithmetic without a warning or an exception, and leaves the rest of its stack alone.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..._arrays import Array, blockwise, scan
from ..frames import multiply
from ..jacobi import Parameter

# Singular values within this factor of 1 lose two digits at most by being squared.
_QUICK_RANGE = 3.0


def to_matrices(numbers: Array, rows: int, dtype: DTypeLike = float) -> Array:
    """From `(size, *batch)` to a stack that BLAS can read; no copy if `to_numbers` made it.

    A complex entry takes two numbers.
    """
    last = numbers.transpose(*range(1, numbers.ndim), 0)
    if last.strides[-1] != last.itemsize:
        last = np.ascontiguousarray(last)
    return last.reshape(*last.shape[:-1], rows, len(numbers) // rows).view(dtype)


def to_numbers(matrices: Array) -> Array:
    """The inverse of `to_matrices`."""
    if matrices.dtype.kind == "c":
        matrices = np.ascontiguousarray(matrices).view(float)
    *batch, rows, columns = matrices.shape
    return matrices.reshape(*batch, rows * columns).transpose(len(batch), *range(len(batch)))


def times(t: Parameter, values: Array) -> Array:
    """Scale lists of values `(*batch, k)` by a parameter that broadcasts against `batch`."""
    return np.asarray(t)[..., None] * values


def per_matrix(values: Parameter) -> Array:
    """Numbers of shape `batch`, ready to scale the matrices of a stack."""
    return np.asarray(values)[..., None, None]


def squared_norms(matrices: Array) -> Array:
    return np.einsum("...ij,...ij->...", matrices.conj(), matrices).real


def adjoint(matrices: Array) -> Array:
    """Conjugate transposes."""
    return matrices.mT.conj()


def column_norms(matrices: Array) -> Array:
    return np.sqrt(np.einsum("...ij,...ij->...j", matrices.conj(), matrices).real)


def recombine(left: Array, values: Array, right: Array) -> Array:
    """left · diag(values) · rightᴴ."""
    return (left * values[..., None, :]) @ adjoint(right)


def symmetric_part(matrices: Array) -> Array:
    """For complex matrices, the Hermitian part."""
    return 0.5 * matrices + 0.5 * adjoint(matrices)


def skew_part(matrices: Array) -> Array:
    return 0.5 * matrices - 0.5 * adjoint(matrices)


def finite_or_nan(values: Array) -> Array:
    """Turn infinities into NaN."""
    finite = np.isfinite(values)
    return values if finite.all() else np.where(finite, values, np.nan)


def _where_usable(factorize: Callable[[Array], Any], matrices: Array, usable: Array) -> Any:
    """The factors of the usable matrices, and NaN for those of the others."""
    if usable.all():
        return factorize(matrices)
    factors = factorize(np.where(usable[..., None, None], matrices, np.eye(*matrices.shape[-2:])))
    for factor in factors:
        factor[~usable] = np.nan
    return factors


def _finite(matrices: Array) -> Array:
    return np.asarray(np.isfinite(matrices).all(axis=(-2, -1)))


def eigh(matrices: Array) -> tuple[Array, Array]:
    """Rising eigenvalues and the eigenvectors of Hermitian matrices."""
    return _where_usable(np.linalg.eigh, matrices, _finite(matrices))


def eigenvalues(matrices: Array) -> Array:
    """Those alone, in under half the time."""
    return _where_usable(lambda usable: [np.linalg.eigvalsh(usable)], matrices, _finite(matrices))[
        0
    ]


def svd(matrices: Array) -> tuple[Array, Array, Array]:
    """U, falling singular values and V (not its transpose) of the thin decomposition."""
    left, values, right = _where_usable(
        lambda usable: np.linalg.svd(usable, full_matrices=False), matrices, _finite(matrices)
    )
    return left, values, adjoint(right)


@np.errstate(all="ignore")
def quick_svd(matrices: Array) -> tuple[Array, Array, Array]:
    """As `svd`, and twice as fast for matrices whose columns are roughly orthonormal.

    Those go by the eigenvectors of MᵀM, which squares their small condition number.
    """
    squares, right = eigh(adjoint(matrices) @ matrices)
    values, right = np.sqrt(squares[..., ::-1]), np.ascontiguousarray(right[..., ::-1])
    left = matrices @ (right / values[..., None, :])
    hard = ~((values[..., 0] < _QUICK_RANGE) & (values[..., -1] > 1 / _QUICK_RANGE))
    if hard.any():
        left[hard], values[hard], right[hard] = svd(matrices[hard])
    return left, values, right


@np.errstate(all="ignore")
def singular_values(matrices: Array) -> Array:
    """Those of `quick_svd`, rising."""
    values = np.sqrt(eigenvalues(adjoint(matrices) @ matrices))
    hard = ~((values[..., -1] < _QUICK_RANGE) & (values[..., 0] > 1 / _QUICK_RANGE))
    if hard.any():
        values[hard] = svd(matrices[hard])[1][..., ::-1]
    return values


def inverse(matrices: Array) -> Array:
    """Inverses, with NaN for a singular matrix."""
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        with np.errstate(all="ignore"):
            regular = np.asarray(np.isfinite(np.linalg.slogdet(matrices)[1]))
        return _where_usable(lambda usable: [np.linalg.inv(usable)], matrices, regular)[0]


def polar(matrices: Array) -> tuple[Array, Array]:
    """The nearest matrices with orthonormal columns, and the singular values."""
    left, values, right = quick_svd(matrices)
    return left @ adjoint(right), values


def running_products(step: Callable[[Array, Array], Array], chain: Array) -> Array:
    """The products I, S₁, S₁·S₂, … along a chain of points `(size, N)`, as a stack of N.

    `step(starts, ends)` gives the square matrices S that belong to pairs of neighbours.
    """
    steps = blockwise(lambda *ends: np.moveaxis(step(*ends), 0, -1), chain[:, :-1], chain[:, 1:])
    steps = np.concatenate([np.eye(len(steps))[:, :, None], steps], axis=-1)
    return np.ascontiguousarray(np.moveaxis(scan(steps, multiply), -1, 0))
