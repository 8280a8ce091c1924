"""The flat smoothing spline in Reinsch's form, for a whole batch at many smoothings in one band.

The contrasts c = Qᵀy of neighbouring rows cancel every curve that costs nothing. If the penalised
derivative is white noise of intensity 1, and the rows have errors of the variances λ / weight, then
c has the banded covariance R + λ·QᵀW⁻¹Q. One factorisation of that gives the residuals, the
likelihood and the degrees of freedom, with no knots and one unknown for each row. For rows one
interval apart, λ is τ to the power of the penalty.
"""

import math

import numpy as np

from .._arrays import Array
from ..curve.mesh import gauss_rule
from ..flat import banded
from .batch import Batch

#: The step in log λ of a difference.
_NUDGE = 1e-3


class Reinsch:
    """Contrast `i` is that of the rows from `i` on; where their piece has too few, it is void.

    Args:
        batch: Its times must be distinct within each piece.
        order: Of the penalised derivative.
        tension: For the order 2, the time within which velocity is forgotten, for each row.
        liveliness: The intensity of the white noise, in the interval after each row.

    Attributes:
        is_real: Whether each contrast is not void.
        contrasts: Of the values, `(count, N)`.
    """

    def __init__(
        self,
        batch: Batch,
        order: int,
        tension: Array | None = None,
        liveliness: Array | None = None,
    ) -> None:
        self.batch, self.order, size = batch, order, len(batch.times)
        pieces = np.cumsum(np.append(batch.opens, np.ones(order, dtype=bool)))
        self.is_real = pieces[order:] == pieces[:size]
        steps = np.ones(size + order)
        steps[: size - 1] = np.where(batch.opens[1:], 1.0, batch.steps[1:])
        # The time over which the noise enters, at the intensity 1.
        spans = steps if liveliness is None else steps * np.append(liveliness, np.ones(order))
        if tension is None:
            self._factors, self._motion = _polynomial(steps, spans, order, size)
        else:
            self._factors, self._motion = _under_tension(steps[: size + 1], spans, tension)
        self._factors *= self.is_real
        for offset, diagonal in enumerate(self._motion):
            diagonal *= self.is_real & _from(self.is_real, offset)
        self._motion[0] += ~self.is_real
        self._noise = np.zeros((order + 1, size))
        for k, factor in enumerate(self._factors):
            scaled = factor * _from(1 / batch.weights, k)
            for offset in range(k + 1):
                self._noise[offset] += scaled * _from(self._factors[k - offset], offset)
        self.contrasts = sum(f * _from(batch.values, k) for k, f in enumerate(self._factors))

    def factor(self, smoothings: Array) -> Array:
        """The Cholesky factors `(order + 1, K, N)`, for λ of the shape `(K, 1)` or `(K, N)`.

        λ may differ from series to series, but not within one.
        """

        def build() -> Array:
            band = smoothings[:, :, None] * self._noise.T
            band[..., : self.order] += self._motion.T
            return band.reshape(-1, self.order + 1).T

        return banded.cholesky_of(build).reshape(self.order + 1, len(smoothings), -1)

    def multipliers(self, factor: Array) -> Array:
        """The contrasts times their inverse covariance, `(count, K, N)`."""
        sides = np.tile(self.contrasts, factor.shape[1])
        return banded.solve(factor.reshape(len(factor), -1), sides).reshape(-1, *factor.shape[1:])

    def fits(self, smoothings: Array) -> tuple[Array, Array]:
        """The multipliers, and each contrast's part in the degrees of freedom, `(K, N)`."""
        factor, other = self.factor(smoothings), self.factor(smoothings * math.exp(_NUDGE))
        stopped = 2 * np.log(other[0] / factor[0]) / _NUDGE
        return self.multipliers(factor), np.maximum(self.is_real - stopped, 1e-9)

    def _pulls(self, multipliers: Array) -> Array:
        total = self._factors[0] * multipliers
        for k in range(1, self.order + 1):
            total[..., k:] += self._factors[k, :-k] * multipliers[..., :-k]
        return total

    def residuals(self, multipliers: Array, smoothings: Array) -> Array:
        """The rows less the curve, `(count, K, N)`."""
        total = self._pulls(multipliers)
        total *= smoothings / self.batch.weights
        return total

    def left_out(self, smoothing: Array) -> tuple[Array, Array]:
        """Each row less what the others predict, `(count, N)`, and the precision of that error.

        It is 0 for a row that no contrast holds. `smoothing` is λ, of the shape `(1,)` or `(N,)`.
        """
        factor, factors = self.factor(smoothing[None]), self._factors
        inverse, precisions = banded.inverse_band(factor[:, 0]), np.zeros(factors.shape[1])
        for k in range(self.order + 1):
            total = factors[k] * inverse[0]
            for offset in range(1, k + 1):
                total += 2 * _from(factors[k - offset], offset) * inverse[offset]
            precisions[k:] += (factors[k] * total)[: len(total) - k]
        precisions = np.maximum(precisions, 0.0)
        return self._pulls(self.multipliers(factor))[:, 0] / (precisions + 1e-300), precisions

    def roughness(self, multipliers: Array) -> Array:
        """The part of the penalty that belongs to each contrast, for multipliers `(count, N)`."""
        return np.einsum("in,in->n", multipliers, banded.multiply(self._motion, multipliers))


def _from(values: Array, first: int) -> Array:
    """The entries from `first` on, and as many zeros after them."""
    if first == 0:
        return values
    shifted = np.zeros_like(values)
    shifted[..., :-first] = values[..., first:]
    return shifted


def _polynomial(steps: Array, spans: Array, order: int, size: int) -> tuple[Array, Array]:
    """Divided differences `(order + 1, N)`, and the band of their covariance.

    Each is the integral of the penalised derivative against a B-spline (Peano's kernel), so the
    covariance is the Gram matrix of those.
    """
    edges = np.zeros((order + 1, size))
    for k in range(order):
        edges[k + 1] = edges[k] + steps[k : k + size]
    factors = np.empty_like(edges)
    for k in range(order + 1):
        others = (edges[k] - edges[other] for other in range(order + 1) if other != k)
        factors[k] = math.factorial(order - 1) * edges[-1] / math.prod(others)
    if order == 2:
        return factors, np.array([(spans[:size] + spans[1:-1]) / 3, spans[1:-1] / 6])
    nodes, shares = gauss_rule(order)
    # For each of its intervals, the B-spline at the nodes there, by the Cox–de Boor recursion.
    pieces = []
    for interval in range(order):
        at = edges[interval] + nodes[:, None] * steps[interval : interval + size]
        level = [np.full(at.shape, float(k == interval)) for k in range(order)]
        for span in range(1, order):
            rises = [(at - edges[k]) / (edges[k + span] - edges[k]) for k in range(len(level))]
            level = [
                rises[k] * level[k] + (1 - rises[k + 1]) * level[k + 1]
                for k in range(len(level) - 1)
            ]
        pieces.append(level[0])
    band = np.zeros((order, size))
    for offset in range(order):
        for k in range(offset, order):
            products = pieces[k] * _from(pieces[k - offset], offset)
            band[offset] += spans[k : k + size] * (shares @ products)
    return factors, band


def _under_tension(steps: Array, spans: Array, tension: Array) -> tuple[Array, Array]:
    """The same for a velocity that decays within the tension T, as an Ornstein–Uhlenbeck process.

    The contrast is the velocity at the middle row as the next step shows it, less that which the
    step before leads one to expect. As T grows, this becomes the difference of the two slopes.
    """
    before, after = (_OneStep(each, tension) for each in (steps[:-1], steps[1:]))
    back = before.decay / before.reach
    factors = np.array([back, -back - 1 / after.reach, 1 / after.reach])
    first, second = spans[: len(back)], spans[1 : len(back) + 1]
    own = first * before.as_earlier + second * after.as_later
    return factors, np.array([own, second * after.shared])


class _OneStep:
    """For a step of length h, in which white noise enters a velocity that decays within T.

    Attributes:
        decay: What is left of a velocity.
        reach: How far a velocity of 1 leads.
        as_later: The variance that the step gives the contrast whose second step it is, over h;
            likewise `as_earlier`, and `shared` for their covariance.
    """

    def __init__(self, step: Array, tension: Array) -> None:
        x = np.maximum(step / tension, 1e-12)
        lost, self.decay = -np.expm1(-x), np.exp(-x)
        self.reach = step * lost / x
        # The variance of the move over reach², for h = 1. The closed form cancels for short steps.
        series = (1 / 3 - x / 4 + 7 * x * x / 60 - x**3 / 24) * (x / lost) ** 2
        move = np.where(x < 0.01, series, (x - lost - lost * lost / 2) / (x * lost * lost))
        both, velocity = lost / (2 * x), lost * (2 - lost) / (2 * x)
        self.as_later = move
        self.shared = both - self.decay * move
        self.as_earlier = velocity - 2 * self.decay * both + self.decay**2 * move
