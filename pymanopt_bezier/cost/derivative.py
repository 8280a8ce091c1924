"""What the penalties ∫‖DᵐB/dtᵐ‖² dt of all orders m have in common.

In flat space the optimum B solves ±B⁽²ᵐ⁾ = fidelity / 2 · Σ wᵢ rᵢ δ(t − tᵢ), for residuals rᵢ. For
m = 2 that is the equation of a beam under point loads, whose words appear below.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from .._arrays import Array, blocks, blockwise, dot
from ..curve import Mesh
from ..curve.mesh import gauss_rule
from ..flat.squares import Squares
from .profile import Profile

#: Velocities bend a cubic less than their own order would say, since its velocity can still bow.
_VELOCITY_LOAD = 0.75


def sag(order: int, edge: Any) -> Any:
    """Of the middle of a clamped segment of length 1, under a unit load this far from an end.

    By Boggio's formula it is ∫ (s·(s + ½ − edge))ᵐ⁻¹ ds / (m − 1)!², from 0 to edge / 2.
    """
    k, end, apart = order - 1, edge / 2, 0.5 - edge
    # Products, since NumPy's powers above the square are many times slower.
    terms = (
        math.prod([apart] * (k - j) + [end] * j, start=math.comb(k, j) / (order + j))
        for j in range(order)
    )
    return math.prod([end] * order, start=sum(terms)) / math.factorial(k) ** 2


@cache
def _unexplained(terms: int, times: int) -> Polynomial:
    """The variance on [0, 1] of a repeated integral of white noise, less some Legendre terms'."""
    total = Polynomial.basis(2 * times - 1) / (2 * times - 1) / math.factorial(times - 1) ** 2
    for k in range(terms):
        own = Legendre.basis(k, (0, 1)).convert(kind=Polynomial).integ(times)
        total = total - (2 * k + 1) * own**2
    return total


def integral_of_squares(mesh: Mesh, derivative: int, factors: Array) -> Squares:
    """Σ factor · ∫‖B⁽ᵈ⁾‖² over the segments. K − d + 1 Gauss–Legendre nodes make it exact."""
    nodes, shares = gauss_rule(max(mesh.distinct_degrees[-1] - derivative + 1, 1))
    segment = np.repeat(np.arange(mesh.count), len(nodes))
    weights = np.outer(2 * mesh.lengths * factors, shares).ravel()
    return Squares(segment, np.tile(nodes, mesh.count), weights, derivative)


@dataclass(frozen=True)
class SquaredDerivative:
    """All of a `Penalty` but its name and its terms on the manifold."""

    order: ClassVar[int]
    profile: Profile | None = field(default=None, kw_only=True)

    @property
    def tension(self) -> float | None:
        return None

    @property
    def power(self) -> int:
        return 2 * self.order

    @property
    def degree(self) -> int:
        return 2 * self.order - 1

    @property
    def continuity(self) -> int:
        return self.order - 1

    @property
    def nullity(self) -> int:
        return self.order

    @property
    def stiffest(self) -> float:
        """The Hessian's condition number is then about 1e12."""
        return 10.0 ** (12 / self.power)

    def with_profile(self, profile: Profile | None) -> Self:
        return replace(self, profile=profile)

    def roughly(self, turn: float) -> Self:
        return self

    def degrees(self, asked: Array) -> Array:
        return asked

    def stiffness(self, mesh: Mesh) -> Array:
        """The factor on the integral in each segment."""
        if self.profile is None:
            return np.ones(mesh.count)
        return self.profile.stiffness(mesh, self.power)

    def fidelity(self, time_scale: Any, interval: float) -> Any:
        """2·interval / τ²ᵐ, with which even rows pass the frequency ω by 1 / (1 + (ωτ)²ᵐ)."""
        # A power of a Python float raises where a quotient just becomes 0 or infinite.
        fidelity = 2 * interval
        for _ in range(self.power):
            fidelity = fidelity / time_scale
        return fidelity

    def time_scale(self, fidelity: float, interval: float) -> float:
        return (2 * interval / fidelity) ** (1 / self.power) if fidelity else math.inf

    def squares(self, mesh: Mesh) -> list[Squares]:
        return [integral_of_squares(mesh, self.order, self.stiffness(mesh))]

    def spacing(self, mesh: Mesh, pinned: Array, span: float) -> float:
        """A segment of length h adds h¹⁻²ᵐ to the Hessian, and span / h even ones span / h²ᵐ."""
        lengths, odd = mesh.lengths, self.power - 1.0
        # A short segment at a pin can only swing about it, which saves two powers of its length.
        eased = lengths * (np.maximum(lengths, lengths.mean()) / lengths) ** (2 / odd)
        lengths = np.where(pinned[:-1] | pinned[1:], eased, lengths)
        entries = (self.stiffness(mesh) * lengths**-odd)[mesh.degrees > 1]
        return float(span / entries.sum()) ** (1 / self.power)

    def in_time_scales(self, pull: Array, lengths: Array, derivative: int = 0) -> Array:
        """(pull / 2 · h²ᵐ⁻¹)^(1/2m), which is h / τ for even rows, scaled to a beam's sag.

        Its 2m-th power over 192 is the most that the rows inside a segment can bend it, as a
        part of their residuals: a clamped beam sags by h³ / 192 under a load at its middle.
        """
        order = self.order - derivative
        load = _VELOCITY_LOAD**2 if order == 1 else 192 * sag(order, 0.5)
        # In two steps, since NumPy is many times quicker at the powers ½ and 1 than at others.
        return lengths * np.sqrt(load / 2 * pull / lengths) ** (1 / order)

    def knot_error(self, mesh: Mesh, segment: Array, u: Array, forces: Array) -> Array:
        """The sag of each segment at its middle; a load is half a force."""
        firsts = np.flatnonzero(np.diff(segment, prepend=-1))
        halves = blockwise(lambda u: sag(self.order, np.minimum(u, 1 - u)) / 2, u)
        parts = blocks(len(forces), len(u))
        sums = np.vstack([np.add.reduceat(forces[axes] * halves, firsts, axis=1) for axes in parts])
        sags = np.zeros(mesh.count)
        sags[segment[firsts]] = np.sqrt(dot(sums, sums))
        return sags * mesh.lengths ** (self.power - 1) / self.stiffness(mesh)

    def inner_knots(self, starts: Array, lengths: Array, shortest: float) -> Array:
        return starts[:0]

    def bridge_variance(self, mesh: Mesh, segment: Array, u: Array, derivative: int = 0) -> Array:
        """Of white noise integrated m times, given m derivatives at both ends.

        Those fix the noise's first m Legendre terms. A geodesic gives only its ends, which leaves
        the m-th power of u·(1 − u). Segments of a higher degree than is needed have control points
        to spare, and show the variance themselves.
        """
        degrees, times = mesh.degrees[segment], self.order - derivative
        bridge = _unexplained(self.order, times)(np.minimum(u, 1 - u))
        if derivative == 0:
            direct = (u * (1 - u)) ** self.order / (self.power - 1) / math.factorial(times - 1) ** 2
            bridge = np.where(degrees > 1, bridge, direct)
        bridge *= mesh.lengths[segment] ** (2 * times - 1) / self.stiffness(mesh)[segment]
        return bridge * (degrees <= self.degree)
