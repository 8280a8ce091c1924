"""The weights of Jacobi fields in a symmetric space, and geodesics that apply them.

Along a geodesic of a symmetric space the curvature operator has constant eigenvalues in a
parallel frame. Every derivative of the geodesic is then a parallel transport, with each
eigencomponent scaled by a function of `kappa`: its eigenvalue times the squared length.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .._arrays import Array, dot

Parameter: TypeAlias = Array | float
Weight: TypeAlias = Callable[[Array], Array]

#: Stands in for a zero angle: ratios of sines take their limit, and its square is still normal.
TINY = 1e-100


def _by_sign(kappa: Array, formula: Callable[..., Array]) -> Array:
    """Evaluate `formula(angle, sin, cos)`, with hyperbolic functions where kappa is negative."""
    angle = np.maximum(np.sqrt(np.abs(kappa)), TINY)
    negative = kappa < 0
    if not negative.any():
        return formula(angle, np.sin, np.cos)
    hyperbolic = formula(angle, np.sinh, np.cosh)
    if (kappa <= 0).all():
        return hyperbolic
    return np.where(negative, hyperbolic, formula(angle, np.sin, np.cos))


def end_weight(t: Parameter) -> Weight:
    """sin(t√κ) / sin √κ: how γ(t) follows the end. With 1 − t, how it follows the start."""
    return lambda kappa: _by_sign(kappa, lambda a, sin, cos: sin(t * a) / sin(a))


def log_argument_weight(kappa: Array) -> Array:
    """√κ / sin √κ: how log(p, q) follows q."""
    return _by_sign(kappa, lambda a, sin, cos: a / sin(a))


def log_base_weight(kappa: Array) -> Array:
    """−√κ · cot √κ: how log(p, q) follows p, covariantly."""
    return _by_sign(kappa, lambda a, sin, cos: -a * cos(a) / sin(a))


def weigh_across(vector: Array, heading: Array, kappa: Array, weight: Weight) -> Array:
    """`Geodesic.weigh` at constant curvature: `kappa` across the unit `heading`, 0 along it."""
    across, along = weight(kappa[None]), weight(np.zeros((1,) * (kappa.ndim + 1)))
    return across * vector + ((along - across) * dot(vector, heading)) * heading


class Geodesic(ABC):
    """A batch of shortest geodesics γ, with γ(0) at a start and γ(1) at an end.

    Points and vectors have shape `(size, *batch)`. A parameter `t` is a float or an array that
    broadcasts against `batch`, and may lie outside [0, 1]. Vectors have as many batch axes as
    the geodesics, and broadcast against them too.

    Attributes:
        velocity: γ'(0), the logarithm of the end at the start.
        squared_length: Shape `batch`.
        reach: How far the end is along the way to the start's cut locus: 0 at the start, and 1
            where the shortest geodesic stops being unique. Leave it 0 if there is no cut locus.
    """

    @property
    @abstractmethod
    def velocity(self) -> Array: ...

    @property
    @abstractmethod
    def squared_length(self) -> Array: ...

    @property
    def reach(self) -> Array:
        return np.zeros_like(self.squared_length)

    @property
    def curved_length(self) -> Array:
        """The length to hold against the curvature and the injectivity radius.

        In a product it leaves out the Euclidean factors, whose unit has nothing to do with those.
        Of several copies of one manifold, it is that of the copy that moves furthest.
        """
        return np.sqrt(self.squared_length)

    @abstractmethod
    def point(self, t: Parameter) -> Array:
        """γ(t)."""

    @abstractmethod
    def forward(self, vector: Array, t: Parameter | None = None) -> Array:
        """Transport in parallel from the start to `point(t)`, or with no `t` to the end.

        Where one point has many representatives, such as bases of a subspace, the end is the
        representative that was given, which `point(1.0)` need not be.
        """

    @abstractmethod
    def backward(self, vector: Array, t: Parameter | None = None) -> Array:
        """The inverse of `forward`."""

    def weigh(self, vector: Array, weight: Weight) -> Array:
        """Scale each eigencomponent of a vector at the start by `weight(kappa)`.

        `kappa` is the eigenvalue of X ↦ R(X, γ')γ', positive on a sphere. `weight` takes an
        array of shape `(k, *batch)`, for any k, and broadcasts it against the parameter `t`.
        Only a symmetric space has this method.
        """
        raise NotImplementedError(
            f"{type(self).__name__} has no weigh; write it, or else set symmetric = False on the "
            "geometry and let at(t) return a Station with its own push and pull"
        )

    @property
    def end_velocity(self) -> Array:
        """γ'(1), a vector at the end: minus the logarithm of the start there."""
        return self.forward(self.velocity)

    def at(self, t: Parameter) -> "Station":
        """γ(t) together with its derivatives."""
        return Station(self, t)


class Station:
    """The point γ(t) of a batch of geodesics, as a differentiable function of their two ends."""

    def __init__(self, geodesic: Geodesic, t: Parameter) -> None:
        self.geodesic, self.t = geodesic, t
        self.point = geodesic.point(t)

    @property
    def velocity(self) -> Array:
        """γ'(t)."""
        return self.geodesic.forward(self.geodesic.velocity, self.t)

    @property
    def overshoots(self) -> Array:
        """Whether γ(t) lies so far past the end that the shortest way there is another."""
        return self.geodesic.reach * (self.t - 1) >= 1

    def push(self, at_start: Array, at_end: Array) -> Array:
        """The Jacobi field with the given values at the two ends, at γ(t)."""
        path, t = self.geodesic, self.t
        first = path.weigh(at_start, end_weight(1 - t))
        return path.forward(first + path.weigh(path.backward(at_end), end_weight(t)), t)

    def pull(self, vector: Array) -> tuple[Array, Array]:
        """The adjoint of `push`: from a vector at γ(t) to one at each end."""
        path, t = self.geodesic, self.t
        vector = path.backward(vector, t)
        at_end = path.forward(path.weigh(vector, end_weight(t)))
        return path.weigh(vector, end_weight(1 - t)), at_end

    def pull_together(self, vector: Array) -> tuple[Array, Array]:
        """`pull`, summed over the last axis but one, along which only `t` varies."""
        at_start, at_end = self.pull(vector)
        return at_start.sum(axis=-2, keepdims=True), at_end.sum(axis=-2, keepdims=True)
