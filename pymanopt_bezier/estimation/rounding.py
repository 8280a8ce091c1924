"""The errors that rounding has left in the values and in the stamps."""

import numpy as np
import scipy

from .._arrays import Array, dot
from .batch import SIMULTANEOUS, Batch

#: A grid shows in at least so many moves of a few cells, each this close to a whole number of them.
_FEWEST_MOVES, _FEW_CELLS, _OFF_GRID = 8, 6.5, 0.1
#: Its cell is a rounding only if the values cross so many. Two or three levels may be states.
_FEWEST_CELLS = 4.5
#: Rows that are sent evenly are taken to be so over this many to either side.
_REACH = 8


def cells(columns: Array) -> Array:
    """For each column `(count, N)`, the cell of the grid that it was written to; 0 if none shows.

    Where the values move by many cells at a step none shows, and none need: their rounding is then
    white noise like any other.
    """
    moves = np.abs(columns[:, 1:] - columns[:, :-1])
    is_move = moves > 1e-11 * np.abs(columns).max(axis=1, keepdims=True)
    if is_move.all():
        return np.zeros(len(columns))
    least = np.where(is_move, moves, np.inf).min(axis=1)
    moves = moves / least[:, None]
    is_near = is_move & (moves < _FEW_CELLS)
    counts, is_off = is_near.sum(axis=1), is_near & (np.abs(moves - np.rint(moves)) > _OFF_GRID)
    # Even steps along a line are on a grid too, but only a rounding makes some stand still.
    is_grid = (counts >= _FEWEST_MOVES) & (is_off.sum(axis=1) <= counts // 20)
    is_grid &= ~is_move.all(axis=1) & (np.ptp(columns, axis=1) > _FEWEST_CELLS * least)
    # A column that hardly moves shares the grid of the others, if its moves fit.
    is_grid |= (np.abs(least[:, None] / least[is_grid] - 1) < 0.01).any(axis=1)
    return np.where(is_grid, least, 0.0)


def timing_variances(batch: Batch) -> Array:
    """For each series, the mean squared error that its stamps put into its rows.

    Stamps that were rounded, or taken on arrival, are uneven where the rows are not: the steps then
    keep their length whatever the stamps say. Such an error lies along the velocity.
    """
    steps, values = batch.steps, batch.values
    unevenness, spans = steps[2:] - steps[1:-1], steps[2:] + steps[1:-1]
    is_uneven = (np.abs(unevenness) > 1e-4 * spans) & ~(batch.opens[2:] | batch.opens[1:-1])
    variances = np.zeros(batch.count)
    if not is_uneven.any():
        return variances
    bends, moves = np.diff(values, 2), values[:, 2:] - values[:, :-2]
    # Were the stamps true, the steps would differ by the velocity times the intervals' difference.
    is_belied = is_uneven & (4 * dot(bends, bends) * spans**2 < dot(moves, moves) * unevenness**2)
    series = batch.series[1:-1]
    belied, uneven = (np.bincount(series, each, batch.count) for each in (is_belied, is_uneven))
    for number in np.flatnonzero((belied > uneven / 2) & (uneven >= _FEWEST_MOVES)):
        own = slice(*batch.starts[number : number + 2])
        variances[number] = _off_an_even_clock(batch.times[own], values[:, own])
    if variances.any():
        # Rows under one stamp count as their mean, which has lost that part of the error.
        means, index = batch.merged(SIMULTANEOUS)
        within = values - means.values[:, index]
        variances -= 1.2 * batch.sums(dot(within, within)) / batch.sizes
    return np.maximum(variances, 0.0)


def _off_an_even_clock(times: Array, values: Array) -> float:
    intervals, steps = np.diff(times), np.diff(values)
    # Rows that arrive in packets are even only over several of them.
    packet = len(intervals) // max(int((intervals > intervals.mean()).sum()), 1)
    reach = min(max(_REACH, 2 * packet), (len(times) - 1) // 2)
    even = scipy.ndimage.uniform_filter1d(times, 2 * reach + 1)[reach:-reach]
    interval = (times[2 * reach :] - times[: -2 * reach]) / (2 * reach)
    squares = ((times[reach:-reach] - even) / (interval + 1e-300)) ** 2
    # Those far beyond the rest are near a gap.
    is_usual = squares <= 12 * np.quantile(squares, 0.6)
    return float(np.mean((squares * dot(steps, steps)[reach : len(times) - reach])[is_usual]))
