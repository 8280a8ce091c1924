"""Symmetric or Hermitian positive definite matrices, in the affine-invariant metric.

A point X is encoded as any factor A with X = A·Aᴴ, and a tangent vector V there as A⁻¹·V·A⁻ᴴ.
The metric is then the plain dot product, whatever the scale of X; no step can leave the cone;
and rounding grows only with the square root of the condition number.
"""

import copy

import numpy as np
from pymanopt.manifolds import SymmetricPositiveDefinite
from pymanopt.manifolds.manifold import Manifold

from ..._arrays import EPSILON, Array
from ..base import Geometry
from ..jacobi import TINY, Parameter, Weight
from .congruence import CongruenceGeodesic, CongruenceGeometry
from .matrices import (
    adjoint,
    eigenvalues,
    eigh,
    finite_or_nan,
    inverse,
    quick_svd,
    recombine,
    singular_values,
    symmetric_part,
    times,
    to_matrices,
    to_numbers,
)
from .spectral import END, Place

# Beyond this logarithm of a ratio of eigenvalues, the Jacobi weights overflow.
_WIDEST_SPREAD = 600.0
# Entries outside this range leave no room to multiply or divide.
_SMALLEST, _LARGEST = 1e-290, 1e290
# Measuring the curvature pays from this n on, and from this value of rows · n³.
_LARGE, _MUCH_WORK = 20, 5e6


@np.errstate(all="ignore")
def _cholesky(matrices: Array) -> Array:
    """Cholesky factors. Unlike LAPACK's, an indefinite matrix gives NaN and spoils no other."""
    factors = np.zeros(matrices.shape, matrices.dtype)
    for j in range(matrices.shape[-1]):
        known = np.einsum("...ik,...k->...i", factors[..., j:, :j], factors[..., j, :j].conj())
        column = matrices[..., j:, j] - known
        factors[..., j:, j] = column / np.sqrt(column[..., :1].real)
    return finite_or_nan(factors)


def _invert(factors: Array) -> Array:
    """Inverses, after evening out the rows so that the variables' units do not steer pivoting."""
    scale = 1 / np.abs(factors).sum(axis=-1)
    return inverse(factors * scale[..., None]) * scale[..., None, :]


def _ratio(start: Array, end: Array) -> Array:
    """A⁻¹·B, which for equal factors is exactly the identity."""
    ratio = _invert(start) @ end
    ratio[(start == end).all(axis=(-2, -1))] = np.eye(start.shape[-1])
    return ratio


def _correlations(matrices: Array) -> Array:
    """Matrices scaled to a unit diagonal; NaN if that cannot be done."""
    variances = np.einsum("...ii->...i", matrices).real
    usable = (variances >= _SMALLEST) & (variances <= _LARGEST)
    scale = 1 / np.sqrt(np.where(usable, variances, np.nan))
    with np.errstate(over="ignore"):
        return finite_or_nan(matrices * (scale[..., None] * scale[..., None, :]))


def _definite(correlations: Array) -> Array:
    """Whether the smallest eigenvalue is positive by more than rounding could account for."""
    return eigenvalues(symmetric_part(correlations))[..., 0] > 8 * correlations.shape[-1] * EPSILON


class _Stretch(CongruenceGeodesic):
    """With A⁻¹·B = U·exp(Λ/2)·Vᴴ for the factors at the ends, γ(t) has the factor A·U·exp(tΛ/2).

    In that factor's coordinates a parallel vector is constant, and the velocity is Λ.
    """

    curvature_sign = -1.0

    @np.errstate(all="ignore")
    def __init__(self, start: Array, end: Array) -> None:
        self._left, stretches, self._right = quick_svd(_ratio(start, end))
        rates = 2 * np.log(stretches)
        self.rates = np.where(rates[..., :1] - rates[..., -1:] < _WIDEST_SPREAD, rates, np.nan)
        self._axes = start @ self._left

    @property
    def turn(self) -> Array:
        return self._left @ adjoint(self._right)

    @np.errstate(all="ignore")
    def point(self, t: Parameter) -> Array:
        stretches = np.exp(times(t, self.rates / 2))
        return to_numbers(finite_or_nan(self._axes * stretches[..., None, :]))

    def _eigenvectors(self, place: str) -> Array:
        return self._right if place == END else self._left

    def velocity_at(self, place: Place) -> Array:
        if isinstance(place, str):
            axes = self._eigenvectors(place)
            return to_numbers(recombine(axes, self.rates, axes))
        rates = times(np.ones_like(place), self.rates)
        return to_numbers(rates[..., None] * np.eye(rates.shape[-1], dtype=self._axes.dtype))

    def resolve(self, vector: Array, place: Place) -> Array:
        matrices = to_matrices(vector, self.rates.shape[-1], self._axes.dtype)
        if isinstance(place, str):
            axes = self._eigenvectors(place)
            return adjoint(axes) @ matrices @ axes
        return matrices

    def compose(self, components: Array, place: Place, weight: Weight | None = None) -> Array:
        matrices = self.weighted(components, weight)
        if isinstance(place, str):
            axes = self._eigenvectors(place)
            matrices = axes @ matrices @ adjoint(axes)
        return to_numbers(matrices)


class PositiveDefiniteGeometry(CongruenceGeometry):
    parity = 1.0

    def __init__(self, manifold: Manifold) -> None:
        n = int(manifold._n)
        if n < 1:
            raise ValueError(f"{type(manifold).__name__}({n}) has no entries; n must be at least 1")
        super().__init__(manifold, shape=(n, n), arguments=[n], curvature=0.5 if n > 1 else 0.0)
        if not isinstance(manifold, SymmetricPositiveDefinite):
            # Pymanopt's own `dim` counts an imaginary part for the diagonal too.
            self.dtype, self.dim = complex, n * n

    @np.errstate(all="ignore")
    def exp(self, point: Array, vector: Array) -> Array:
        rates, axes = eigh(self.matrices(vector))
        moved = self.matrices(point) @ recombine(axes, np.exp(rates / 2), axes)
        return to_numbers(finite_or_nan(moved))

    def geodesic(self, start: Array, end: Array) -> CongruenceGeodesic:
        return _Stretch(self.matrices(start), self.matrices(end))

    @np.errstate(all="ignore")
    def distance(self, start: Array, end: Array) -> Array:
        logs = np.log(singular_values(_ratio(self.matrices(start), self.matrices(end))))
        return 2 * np.linalg.norm(logs, axis=-1)

    def curved_distance(self, start: Array, end: Array) -> Array:
        return self.distance(start, end)

    def around(self, chain: Array) -> Geometry:
        """For large matrices, the curvature that a sample of short and long steps meets.

        The bound of 1/2 is met only by a step with two nonzero rates. One that stretches all n
        axes meets about 4 / n, so the bound would cost a fit needless nodes, knots and stages.
        """
        n, count = self.shape[0], chain.shape[1]
        if n < _LARGE or count * n**3 < _MUCH_WORK:
            return self
        lags = np.maximum([[1], [count // 16], [count // 4]], 1)
        first = (np.linspace(0, 1, 8) * (count - 1 - lags)).astype(int)
        steps = self.geodesic(chain[:, first.ravel()], chain[:, (first + lags).ravel()])
        met = np.ptp(steps.rates, axis=-1) ** 2 / 4 / np.maximum(steps.squared_length, TINY)
        near = copy.copy(self)
        near.curvature = float(np.clip(np.nan_to_num(met, nan=1.0).max(), 1 / n, self.curvature))
        return near

    def encode(self, packed: Array) -> Array:
        return to_numbers(_cholesky(self.matrices(packed)))

    @np.errstate(all="ignore")
    def decode(self, point: Array) -> Array:
        factors = self.matrices(point)
        return to_numbers(finite_or_nan(symmetric_part(factors @ adjoint(factors))))

    @np.errstate(all="ignore")
    def encode_tangent(self, point: Array, packed: Array) -> Array:
        return self._congruent(_invert(self.matrices(point)), packed)

    def decode_tangent(self, point: Array, vector: Array) -> Array:
        return self._congruent(self.matrices(point), vector)

    def gradient(self, point: Array, packed_gradient: Array) -> Array:
        return self._congruent(adjoint(self.matrices(point)), packed_gradient)

    @np.errstate(all="ignore")
    def _congruent(self, factors: Array, vector: Array) -> Array:
        product = factors @ self.matrices(vector) @ adjoint(factors)
        return to_numbers(finite_or_nan(symmetric_part(product)))

    def project(self, packed: Array) -> tuple[Array, Array]:
        matrices = self.matrices(packed)
        correlations = _correlations(matrices)
        definite = _definite(correlations)
        asymmetry = np.abs(correlations - symmetric_part(correlations)).max(axis=(1, 2))
        nearest = np.where(definite[:, None, None], symmetric_part(matrices), np.eye(self.shape[0]))
        return to_numbers(_cholesky(nearest)), np.where(definite, asymmetry, np.inf)

    def explain(self, point: Array) -> str:
        size, symmetric = np.abs(point).max(), symmetric_part(point)
        if size > _LARGEST or 0 < size < _SMALLEST:
            return f"entries of size {size:.3g} are beyond computing with; change the unit"
        if _definite(_correlations(point)):
            skew = np.abs(_correlations(point) - _correlations(symmetric))
            i, j = np.unravel_index(skew.argmax(), point.shape)
            kind = "Hermitian" if self.dtype is complex else "symmetric"
            return (
                f"the matrix is not {kind}: entry ({i}, {j}) is {point[i, j]:.6g} but entry "
                f"({j}, {i}) is {point[j, i]:.6g}; fill in both triangles"
            )
        values = np.linalg.eigvalsh(symmetric)
        if values[0] < -1e-6 * size:
            cause = "check the order in which the entries were read"
        else:
            cause = (
                "it is singular up to rounding, as a covariance of too few samples is; add a small "
                "multiple of the identity, or use NaN if it is missing"
            )
        return (
            f"the matrix is not positive definite: its smallest eigenvalue is {values[0]:.3g} and "
            f"its largest {values[-1]:.3g}; {cause}"
        )

    def rounding(self, points: Array) -> float:
        # Each entry of X is rounded relative to its own variables, so their units do not count.
        smallest = eigenvalues(_correlations(self.matrices(self.decode(points))))[:, 0].min()
        return EPSILON * self.shape[0] / max(EPSILON, float(smallest))


class UnitDeterminantGeometry(PositiveDefiniteGeometry):
    """Hermitian positive definite matrices of determinant 1. Their geodesics keep it."""

    def __init__(self, manifold: Manifold) -> None:
        super().__init__(manifold)
        self.dim -= 1
        if self.dim < 1:
            raise ValueError(f"the {manifold} is a single point; take n above 1")

    @np.errstate(all="ignore")
    def _scaled(self, points: Array) -> tuple[Array, Array]:
        """The points at determinant 1, and the logarithm of the factor that each was too large."""
        factors = self.matrices(points)
        excess = finite_or_nan(np.linalg.slogdet(factors)[1]) / self.shape[0]
        return to_numbers(factors * np.exp(-excess)[..., None, None]), 2 * excess

    def _traceless(self, matrices: Array) -> Array:
        mean = np.einsum("...ii", matrices)[..., None, None] / self.shape[0]
        return matrices - mean * np.eye(self.shape[0])

    def exp(self, point: Array, vector: Array) -> Array:
        return self._scaled(super().exp(point, vector))[0]

    def tangent(self, point: Array, vector: Array) -> Array:
        return to_numbers(self._traceless(self.matrices(super().tangent(point, vector))))

    def gradient(self, point: Array, packed_gradient: Array) -> Array:
        return self.tangent(point, super().gradient(point, packed_gradient))

    def from_triangle(self, coordinates: Array) -> Array:
        return self._traceless(super().from_triangle(coordinates))

    def basis(self, points: Array) -> Array:
        return np.repeat(Geometry.basis(self, points[:, :1]), points.shape[1], axis=2)

    def project(self, packed: Array) -> tuple[Array, Array]:
        points, defect = super().project(packed)
        points, excess = self._scaled(points)
        return points, np.maximum(defect, np.abs(excess))

    def explain(self, point: Array) -> str:
        points, defect = super().project(self.pack(point)[:, None])
        excess = self._scaled(points)[1][0]
        if defect[0] >= abs(excess):
            return super().explain(point)
        return (
            f"the determinant is 10^{self.shape[0] * excess / np.log(10):.3g}, not 1; divide each "
            "matrix by the n-th root of its determinant, or use HermitianPositiveDefinite"
        )
