"""Weighted sums of squares of a flat curve, and their normal equations."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array

from .._arrays import Array, blocks, joined
from . import banded
from .basis import FlatBasis

_FEW_AXES, _LONG = 9, 2000


@dataclass(frozen=True)
class Squares:
    """½ Σ weight · ‖the curve, or a derivative of it, less a target‖², over places in time order.

    Attributes:
        segment: Of each place.
        u: Its parameter in that segment.
        derivative: The order of the derivative by time.
    """

    segment: Array
    u: Array
    weights: Array
    derivative: int = 0


class BandedSquares:
    """Sums of squares as one function of the unknowns. Their places follow one another.

    Args:
        basis: The unknowns.
        sums: One or more.
        has_targets: Whether `right_side` will be needed.

    Attributes:
        band: The Hessian.
    """

    def __init__(self, basis: FlatBasis, sums: Sequence[Squares], has_targets: bool) -> None:
        self._basis, self._sums = basis, sums
        self.segment, self.u = joined([s.segment for s in sums]), joined([s.u for s in sums])
        self.weights = joined([each.weights for each in sums])
        self.band = np.zeros((basis.width, basis.unknowns), order="F")
        kept = np.empty((len(self.u) * has_targets, basis.width))
        for part, rows in self._on_windows():
            banded.add_squares(self.band, rows, basis.first[self.segment[part]], self.weights[part])
            if has_targets:
                kept[part] = rows.T
        if has_targets:
            self._rows = kept

    def _on_windows(self) -> Iterator[tuple[slice, Array]]:
        for part, shares in self._shares() if self._basis.unknowns else ():
            yield part, self._basis.on_windows(shares, self.segment[part])

    @cached_property
    def _rows(self) -> Array:
        kept = np.empty((len(self.u), self._basis.width))
        for part, rows in self._on_windows():
            kept[part] = rows.T
        return kept

    def shrink(self) -> None:
        """Free the rows on the unknowns, which are computed again if they are needed."""
        for name in ("_rows", "_matrix", "_transpose"):
            vars(self).pop(name, None)

    def _shares(self) -> Iterator[tuple[slice, Array]]:
        mesh, first = self._basis.constraints.mesh, 0
        for each in self._sums:
            for part in blocks(len(each.u), max(self._basis.width, 4)):
                shares = mesh.shares(each.segment[part], each.u[part], each.derivative)
                yield slice(first + part.start, first + part.stop), shares
            first += len(each.u)

    def band_with(self, weights: Array) -> Array:
        """The Hessian under other weights."""
        band, first = np.zeros_like(self.band), self._basis.first[self.segment]
        for part in blocks(len(weights), max(self._basis.width, 4)):
            banded.add_squares(band, self._rows[part].T, first[part], weights[part])
        return band

    def windows(self, places: Array | slice) -> tuple[Array, Array]:
        """The map from the unknowns to some places, as `banded.add_squares` takes its rows."""
        return self._rows[places].T, self._basis.first[self.segment[places]]

    @cached_property
    def _matrix(self) -> csr_array:
        return _windowed_matrix(*self.windows(slice(None)), self._basis.unknowns)

    @cached_property
    def _transpose(self) -> csc_array:
        return self._matrix.T

    def values(self, control: Array) -> Array:
        """What is squared, `(count, places)`, for flat control points `(count, slots)`."""
        mesh, result = self._basis.constraints.mesh, np.empty((len(control), len(self.u)))
        for part, shares in self._shares():
            slots = mesh.slots_of(self.segment[part])
            for axes in blocks(len(control), slots.size):
                points = control[axes].take(slots, axis=1)
                np.einsum("ikn,kn->in", points, shares, out=result[axes, part])
        return result

    def at_unknowns(self, unknowns: Array) -> Array:
        """The same for unknowns `(count, unknowns)`, without the part of any constants."""
        return _times(self._matrix, unknowns)

    def right_side(self, targets: Array, weights: Array | None = None) -> Array:
        """Of the normal equations, for targets `(count, places)` and its own weights or others."""
        return _times(self._transpose, targets * (self.weights if weights is None else weights))


def _times(matrix: csr_array | csc_array, vectors: Array) -> Array:
    """The matrix times each row. A few long rows go quicker one by one than transposed."""
    if len(vectors) <= _FEW_AXES and vectors.shape[1] >= _LONG:
        return np.array([matrix @ vector for vector in vectors])
    return (matrix @ vectors.T).T


def _windowed_matrix(values: Array, first: Array, columns: int) -> csr_array:
    """A sparse matrix whose row `i` holds `values[:, i]` from column `first[i]` on.

    Entries that would fall beyond the last column must be zero.
    """
    width, rows = values.shape
    kind = np.int32 if max(values.size, columns + width) < 2**31 else np.int64
    indices = np.empty((rows, width), dtype=kind)
    first = first.astype(kind)
    for offset in range(width):
        np.add(first, offset, out=indices[:, offset])
    np.minimum(indices, columns - 1, out=indices)
    starts = np.arange(rows + 1, dtype=kind) * width
    return csr_array((values.T.ravel(), indices.ravel(), starts), shape=(rows, columns))
