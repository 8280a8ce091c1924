"""Polynomials that stand in for De Casteljau's algorithm, where they equal it to rounding.

The segments are cut into cells, and a quantity is interpolated at Chebyshev nodes in each. A cell
is trusted if its last two Chebyshev coefficients are negligible, which is to say that the other
nodes already predict two of them. Cells are tabulated in fixed pages, when a call first needs them.

Which way a time goes depends on the curve and on that call, never on earlier calls, so the same
call always gives the same bits.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev

from .._arrays import Array, blocks, quantile
from .path import Path
from .quantity import Quantity

#: For each order of derivative, the size of a negligible coefficient, relative to that of the
#: points. The error is smaller by the decay of two more terms. Acceleration and jerk are
#: differences, whose own rounding must pass.
_TOLERANCES = (1e-12, 1e-13, 1e-11, 1e-9)
#: A coefficient below this share of the tolerance is rounding, and is not kept.
_ROUNDING = 1e-3
#: With more nodes, Horner's rule would lose digits.
_MOST_NODES = 17
#: Into how many cells a segment may be cut, how many cells are tried, and what share must pass.
_CUTS, _TRIED, _ENOUGH = (1, 4, 16), 48, 0.8
#: A page has this many cells, over the numbers in a point.
_PAGE = 2048
#: A node costs this share of a time, since the nodes of a cell share their first geodesics.
_NODE_COST = 0.7
#: Fewer times than this do not repay the trial.
_MANY = 3000
#: The most numbers in a point for any table, and for one that serves single times. On points
#: that small, a page costs as much as a few calls, which are nearly all overhead.
_LARGEST, _LARGEST_FOR_ONE = 64, 4


@cache
def _rule(count: int) -> tuple[Array, Array, Array]:
    """Nodes in [0, 1], and the matrices from values to Chebyshev's terms, and on to powers."""
    nodes = chebyshev.chebpts2(count)
    to_powers = np.eye(count)
    to_powers[:2, 1] = -1, 2
    for k in range(2, count):
        to_powers[:, k] = -2 * to_powers[:, k - 1] - to_powers[:, k - 2]
        to_powers[1:, k] += 4 * to_powers[:-1, k - 1]
    return (nodes + 1) / 2, np.linalg.inv(chebyshev.chebvander(nodes, count - 1)), to_powers


@dataclass(frozen=True)
class _Page:
    """Neighbouring cells.

    Attributes:
        edges: Their times, `(cells + 1,)`.
        powers: Coefficients `(terms, rows, cells)`, for a parameter from 0 to 1 in each cell.
        trusted: Whether each cell passed its check.
    """

    edges: Array
    powers: Array
    trusted: Array

    def at_sorted(self, times: Array) -> tuple[Array, Array]:
        """The values at increasing times, and which of them are trusted."""
        first, last = np.searchsorted(self.edges[1:-1], times[[0, -1]], side="right")
        cells, edges = slice(first, last + 1), self.edges[first : last + 2]
        starts = np.searchsorted(times, edges)
        starts[-1] = len(times)
        # Repeating each cell's numbers for its run of times is quicker than indexing.
        counts = starts[1:] - starts[:-1]
        u = (times - edges[:-1].repeat(counts)) / (edges[1:] - edges[:-1]).repeat(counts)
        values = self.powers[-1, :, cells].repeat(counts, axis=1)
        for term in self.powers[-2::-1, :, cells]:
            values *= u
            values += term.repeat(counts, axis=1)
        return values, self.trusted[cells].repeat(counts)

    def at(self, cell: int, time: float) -> Array:
        """The values at one time, `(rows, 1)`."""
        u = (time - self.edges[cell]) / (self.edges[cell + 1] - self.edges[cell])
        return (u ** np.arange(len(self.powers)) @ self.powers[:, :, cell])[:, None]


class _Table:
    """One quantity along one curve."""

    def __init__(self, path: Path, quantity: Quantity) -> None:
        self._path, self._quantity = path, quantity
        self._cells_per_page = _PAGE // len(path.control)
        self._pages: dict[int, _Page] = {}

    def _expand(self, starts: Array, ends: Array, count: int) -> tuple[Array, Array, Array]:
        """Interpolate at `count` nodes in each of some cells.

        Returns:
            The values at the starts `(rows, cells)`, the Chebyshev coefficients of the change from
            there `(rows, count, cells)`, and their sizes over the tolerance `(count, cells)`.
        """
        quantity, to_terms = self._quantity, _rule(count)[1]
        points, vectors, pace = self._at_nodes(starts, ends, count)
        size = len(points)
        values = quantity.of(points.reshape(size, -1), vectors.reshape(size, -1))
        values = values.reshape(-1, *points.shape[1:])
        # Taking off the first value keeps it exact, and a curve that rests exactly at rest.
        terms = to_terms[:, 1:] @ (values[:, 1:] - values[:, :1])

        # Each coordinate has its own scale, lest a large one hide the errors of the others.
        scales = np.abs(points).max(axis=1)
        largest = scales.max(axis=0, keepdims=True)
        scales = largest if quantity.convert else np.maximum(scales, np.minimum(largest, 1))
        if quantity.order:
            scales = scales * pace if quantity.convert else np.concatenate([scales, scales * pace])
        limits = np.maximum(_TOLERANCES[quantity.order] * scales, np.finfo(float).tiny)
        sizes = np.abs(terms)
        sizes *= 1 / limits[:, None]
        return values[:, 0], terms, sizes.max(axis=0)

    def _at_nodes(self, starts: Array, ends: Array, count: int) -> tuple[Array, Array, Array]:
        """Points and derivatives `(size, count, cells)`, and the factor from u to time in those."""
        path, order, nodes = self._path, self._quantity.order, _rule(count)[0]
        segments, u = path.mesh.locate(starts)
        lengths = path.mesh.lengths[segments]
        widths, pace = (ends - starts) / lengths, lengths**-order
        # Cells that are whole segments share their parameters, and start at a control point.
        are_whole = (widths == 1).all()
        u = nodes[:, None] if are_whole else u + np.multiply.outer(nodes, widths)
        if order == 0 and are_whole:
            firsts = path.control.take(path.mesh.junctions[segments], axis=1)
            points = np.concatenate([firsts[:, None], path.within(segments, u[1:], 0)[0]], axis=1)
            return points, points, pace
        points, vectors = path.within(segments, u, order)
        return points, vectors * pace, pace

    @cached_property
    def _layout(self) -> tuple[Array, int] | None:
        """The edges of the cells and the nodes in each, by trial; None if no table would do."""
        mesh = self._path.mesh
        # A segment in flat space is thus exact, however little it moves.
        fewest = mesh.distinct_degrees[-1] + 3
        for cuts in _CUTS if fewest <= _MOST_NODES else ():
            inner = mesh.knots[:-1, None] + np.multiply.outer(mesh.lengths, np.arange(cuts) / cuts)
            edges = np.unique(np.append(inner, mesh.knots[-1])) if cuts > 1 else mesh.knots
            tried = np.linspace(0, len(edges) - 2, min(_TRIED, len(edges) - 1)).astype(int)
            large = ~(self._expand(edges[tried], edges[tried + 1], _MOST_NODES)[2] <= 1)
            needed = (large * np.arange(_MOST_NODES)[:, None]).max(axis=0) + 3
            needed = needed[needed <= _MOST_NODES]
            if len(needed) >= _ENOUGH * len(tried):
                return edges, max(fewest, int(quantile(needed, 0.95)))
        return None

    def _page(self, number: int, edges: Array, count: int) -> _Page:
        if number not in self._pages:
            edges = edges[number * self._cells_per_page :][: self._cells_per_page + 1]
            first, terms, sizes = self._expand(edges[:-1], edges[1:], count)
            trusted = np.maximum(sizes[-2], sizes[-1]) <= 1
            kept = 1 + np.flatnonzero(((sizes > _ROUNDING) & trusted).any(axis=1)).max(initial=0)
            powers = (_rule(count)[2][:kept, :kept] @ terms[:, :kept]).swapaxes(0, 1)
            powers[0] = first
            self._pages[number] = _Page(edges, powers, trusted)
        return self._pages[number]

    def at_one(self, times: Array) -> Array:
        if self._layout is not None:
            edges, count = self._layout
            place = int(edges[1:-1].searchsorted(times[0], side="right"))
            number, cell = divmod(place, self._cells_per_page)
            page = self._page(number, edges, count)
            if page.trusted[cell]:
                return page.at(cell, times[0])
        return self._quantity.along(self._path, times)

    def at_many(self, times: Array) -> Array:
        if self._layout is None:
            return self._quantity.along(self._path, times)
        if (times[1:] >= times[:-1]).all():
            return self._at_sorted(times, *self._layout)
        order = np.argsort(times)
        ranks = np.empty_like(order)
        ranks[order] = np.arange(len(order))
        return self._at_sorted(times[order], *self._layout).take(ranks, axis=1)

    def _at_sorted(self, times: Array, edges: Array, count: int) -> Array:
        firsts = np.arange(0, len(edges) - 1, self._cells_per_page)
        bounds = np.append(np.searchsorted(times, edges[firsts]), len(times))
        costs = _NODE_COST * count * np.diff(firsts, append=len(edges) - 1)
        repaid = np.flatnonzero(np.diff(bounds) >= costs).tolist()
        pages = {number: self._page(number, edges, count) for number in repaid}
        if not pages:
            return self._quantity.along(self._path, times)
        rows = pages[repaid[0]].powers.shape[1]
        values, done = np.empty((rows, len(times))), np.zeros(len(times), dtype=bool)
        for number, page in pages.items():
            start, stop = bounds[number : number + 2]
            for block in blocks(stop - start, 2 * rows):
                part = slice(start + block.start, start + block.stop)
                values[:, part], done[part] = page.at_sorted(times[part])
        rest = np.flatnonzero(~done)
        if len(rest):
            values[:, rest] = self._quantity.along(self._path, times[rest])
        return values


class Tables:
    """Reads quantities along a curve, by table where that is quicker. Keep it out of pickles."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._tables: dict[Quantity, _Table] = {}

    def read(self, quantity: Quantity, times: Array) -> Array:
        """The quantity's rows at times `(N,)` within the knots."""
        size = len(self._path.control)
        if len(times) == 1 and size <= _LARGEST_FOR_ONE:
            return self._table(quantity).at_one(times)
        if len(times) >= _MANY and size <= _LARGEST:
            return self._table(quantity).at_many(times)
        return quantity.along(self._path, times)

    def _table(self, quantity: Quantity) -> _Table:
        if quantity not in self._tables:
            self._tables[quantity] = _Table(self._path, quantity)
        return self._tables[quantity]
