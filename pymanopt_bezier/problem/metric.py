"""The preconditioner's inverse as a Riemannian metric.

The gradient in this metric is the preconditioned one, and its squared norm is about twice the cost
that is still to be gained. It is a Sobolev gradient, like that of Samir, Absil, Srivastava and
Klassen (2012).
"""

import math

import numpy as np

from .._arrays import Array, blockwise
from ..geometry import Geometry
from .preconditioner import Preconditioner

#: Pymanopt's default `min_gradient_norm`.
GRADIENT_TOLERANCE = 1e-6
_RESIDUAL, _MOST_ROUNDS = 1e-10, 200


class HessianMetric:
    """⟨u, H·v⟩ / scale at encoded free points, where H is the inverse of the preconditioner.

    Attributes:
        scale: A step of length 1 from the optimum adds about half of this to the objective.
        typical_dist: Trust regions begin with an eighth of it.
        resolution: The norm of a gradient that promises no more than the cost's rounding.
    """

    def __init__(self, geometry: Geometry, preconditioner: Preconditioner) -> None:
        self._geometry, self._preconditioner = geometry, preconditioner
        self.scale, self.typical_dist, self.resolution = 1.0, 1.0, 0.0
        # The last gradient, and H times it. Nearly every inner product is with that gradient.
        self._known: tuple[Array | None, Array] = None, np.zeros(0)

    def _plain(self, free: Array, u: Array, v: Array) -> float:
        return float(blockwise(self._geometry.inner, free, u, v).sum())

    def gradient(self, free: Array, plain: Array) -> Array:
        """The gradient in this metric, from that in the factors' own."""
        image = self.scale * plain
        gradient = self._preconditioner(free, image)
        self._known = gradient, image
        return gradient

    def inner(self, free: Array, u: Array, v: Array) -> float:
        gradient, image = self._known
        if u is gradient:
            u, v = v, u
        return self._plain(free, u, image if v is gradient else self._times(free, v)) / self.scale

    def shown(self, norm: np.float64) -> np.float64:
        """A norm below the resolution is shown as that far below Pymanopt's tolerance.

        No optimizer that compares costs can follow so slight a gradient, and `TrustRegions` has no
        other rule by which to stop.
        """
        if GRADIENT_TOLERANCE < self.resolution > norm:
            return norm * (GRADIENT_TOLERANCE / self.resolution)
        return norm

    def _times(self, free: Array, vector: Array) -> Array:
        """H·v.

        The band matrix is H, unless its frames have more coordinates than the manifold has
        dimensions. It then preconditions the conjugate gradients that find H·v.
        """
        direction = self._preconditioner(free, vector, invert=False)
        if self._preconditioner.inverts_its_matrix:
            return direction
        first = size = self._plain(free, vector, direction)
        if not 0 < first < math.inf:
            return direction
        result = np.zeros(vector.shape)
        for _ in range(_MOST_ROUNDS):
            image = self._preconditioner(free, direction)
            step = size / self._plain(free, direction, image)
            result, vector = result + step * direction, vector - step * image
            eased = self._preconditioner(free, vector, invert=False)
            size, before = self._plain(free, vector, eased), size
            if not size > _RESIDUAL**2 * first:
                break
            direction = eased + size / before * direction
        return result
