"""A term of the cost, which reads one block of the curve and adds its own gradient.

A term's forward and backward sweeps run together, so its levels stay in cache and are then
dropped: memory does not grow with the number of samples.
"""

from typing import Protocol

from .._arrays import Array
from ..geometry import Geometry


class Term(Protocol):
    @property
    def stiffness(self) -> float:
        """The sum of the factors on its squared distances, by which it magnifies rounding."""

    def __call__(self, geometry: Geometry, control: Array, gradient: Array | None) -> float:
        """Return the term's value, and add its gradient to `gradient` `(size, slots)`, if given."""


class SegmentTerm(Term, Protocol):
    """A sum of squares in which each square depends on one segment alone."""

    @property
    def segments(self) -> Array:
        """The segments that it reads."""

    def gauss_newton(self, geometry: Geometry, control: Array, directions: list[Array]) -> Array:
        """The Gauss–Newton matrices `(segments, k, k)` in k directions `(size, slots)`."""
