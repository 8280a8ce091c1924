"""The unknowns of a flat curve, in the order that keeps its matrices banded."""

from functools import cached_property

import numpy as np

from .._arrays import Array
from ..curve.constraints import Constraints
from ..geometry.manifolds.euclidean import Line


class FlatBasis:
    """Flat control points as linear functions of the unknowns, numbered to keep a narrow band.

    Attributes:
        unknowns: Their number.
        order: The free point that each unknown stands for.
        first: For each segment, the first unknown of the `width` that it may depend on.
    """

    def __init__(self, constraints: Constraints) -> None:
        self.constraints, mesh = constraints, constraints.mesh
        self.unknowns = count = len(constraints.free)
        self.order = np.arange(count)
        if constraints.closed:
            # Taking the unknowns from both ends in turn makes a cyclic matrix banded.
            self.order = np.where(self.order % 2, count - 1 - self.order // 2, self.order // 2)
        low, high = np.full(constraints.slots, count), np.full(constraints.slots, -1)
        low[constraints.free[self.order]] = high[constraints.free[self.order]] = np.arange(count)
        for rule in constraints.rules:
            low[rule.target] = np.minimum(low[rule.start], low[rule.end])
            high[rule.target] = np.maximum(high[rule.start], high[rule.end])
        last = mesh.slots - 1
        low = mesh.per_segment(np.minimum(low[:last], low[1 : last + 1]), np.minimum)
        high = mesh.per_segment(np.maximum(high[:last], high[1 : last + 1]), np.maximum)
        self.width = max(int((high - low).max()) + 1, 0)
        self.first = np.minimum(low, count - self.width)

    @cached_property
    def _factors(self) -> tuple[Array, Array, Array]:
        """How the control points of each segment depend on the unknowns in its window.

        Few of those pairs of a point and an unknown have a factor in any segment. For each that
        has, this gives the point, the unknown as a column of the identity, and the factors.
        """
        mesh, every = self.constraints.mesh, np.arange(self.constraints.mesh.count)
        by_colour = self.constraints.expand(Line, self.colours(), 0.0).control
        offsets, used, factors = mesh.slots * self.window_colours(every), [], []
        for slots in mesh.slots_of(every):
            of_point = by_colour.take(offsets + slots)
            used.append(of_point.any(axis=1))
            factors.append(of_point[used[-1]])
        points, unknowns = np.nonzero(used)
        return points, np.eye(self.width)[:, unknowns], np.concatenate(factors)

    def shrink(self) -> None:
        """Free what only `on_windows` needs, and can compute again."""
        vars(self).pop("_factors", None)

    def colours(self) -> Array:
        """Masks `(width, free)`. No segment depends on two free points of the same colour.

        One product with each mask therefore gives a whole banded Jacobian: this is the
        compression of a sparse Jacobian by colouring its columns.
        """
        masks = np.zeros((self.width, self.unknowns))
        masks[np.arange(self.unknowns) % max(self.width, 1), self.order] = 1
        return masks

    def window_colours(self, segment: Array) -> Array:
        """The colour of each unknown in the windows of these segments, `(width, len(segment))`."""
        steps, width = np.arange(self.width), max(self.width, 1)
        return ((steps[:, None] + np.arange(width)) % width).take(
            self.first[segment] % width, axis=1
        )

    def on_windows(self, shares: Array, segment: Array) -> Array:
        """Rewrite `Mesh.shares` on the windows of their segments, `(width, len(segment))`."""
        points, unknowns, factors = self._factors
        products = factors.take(segment, axis=1)
        products *= shares[points]
        return unknowns @ products

    def to_free(self, unknowns: Array) -> Array:
        """Put columns from the order of the unknowns into that of the free points."""
        return unknowns[:, np.argsort(self.order)] if self.constraints.closed else unknowns

    def from_free(self, free: Array) -> Array:
        """The inverse of `to_free`."""
        return free[:, self.order] if self.constraints.closed else free
