"""Series of flat rows, end to end. One series is the batch of one."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arrays import Array, dot

#: Rows closer than this part of the mean interval are taken as simultaneous.
SIMULTANEOUS = 4e-3


@dataclass(frozen=True)
class Batch:
    """Rows in order of series, and then of time.

    Attributes:
        times: In the mean intervals of their series, from its first row.
        values: Flat coordinates, `(count, N)`.
        weights: Finite and positive, with a mean of about 1 in each series.
        series: The number of each row's series.
        opens: Whether a row is the first of a piece: of a series, or after a break.
        count: The number of series. Some may have no rows.
    """

    times: Array
    values: Array
    weights: Array
    series: Array
    opens: Array
    count: int

    @cached_property
    def starts(self) -> Array:
        """Where each series starts, and last where all have ended."""
        return np.searchsorted(self.series, np.arange(self.count + 1))

    @property
    def sizes(self) -> Array:
        return np.diff(self.starts)

    @cached_property
    def steps(self) -> Array:
        """The time since the row before; 0 at the first of a piece."""
        steps = np.zeros(len(self.times))
        steps[1:] = self.times[1:] - self.times[:-1]
        return steps * ~self.opens

    def spread(self, values: Array) -> Array:
        """From `(..., count)` to something that broadcasts as a value for each row."""
        return values if self.count == 1 else values.take(self.series, axis=-1)

    def sums(self, values: Array) -> Array:
        """From `(..., N)` to the sum over each series, `(..., count)`."""
        if self.count == 1:
            return values.sum(axis=-1, keepdims=True)
        totals, filled = np.zeros((*values.shape[:-1], self.count)), self.sizes > 0
        totals[..., filled] = np.add.reduceat(values, self.starts[:-1][filled], axis=-1)
        return totals

    def take(self, kept: Array) -> "Batch":
        """The rows of a mask."""
        if kept.all():
            return self
        pieces = np.cumsum(self.opens)[kept]
        return Batch(
            self.times[kept],
            self.values[:, kept],
            self.weights[kept],
            self.series[kept],
            np.diff(pieces, prepend=0) > 0,
            self.count,
        )

    def sample(self, most: int, stretch: int) -> tuple["Batch", Array | None]:
        """Of a series with more rows than `most`, about that many, in evenly spread stretches.

        Returns:
            That batch and, if any was cut, how many rows lie between each of its own and a cut.
        """
        if self.sizes.max() <= most:
            return self, None
        ranks = np.arange(len(self.times)) - self.starts[self.series]
        number, share = ranks // stretch, np.minimum(most / np.maximum(self.sizes, 1), 1.0)
        share = share[self.series]
        kept = np.floor(number * share) > np.floor((number - 1) * share)
        opens = self.opens | ((ranks % stretch == 0) & (share < 1))
        depths = np.where(share < 1, np.minimum(ranks % stretch, -(ranks + 1) % stretch), stretch)
        return replace(self, opens=opens).take(kept), depths[kept]

    def merged(self, width: float | Array) -> tuple["Batch", Array]:
        """With the rows in each cell of a width as their mean, and no two within a quarter of it.

        There is one width, or one for each series.

        Returns:
            That batch, and for each row here the row that it has joined.
        """
        width = self.spread(width) if isinstance(width, np.ndarray) else width
        is_close = (self.steps < width) & ~self.opens
        if not is_close.any():
            return self, np.arange(len(self.times))
        # The offset keeps evenly spaced rows off the cell borders, where rounding would decide.
        cells = np.floor(self.times / width + 0.0123)
        firsts = ~is_close | (np.diff(cells, prepend=0.0) > 0)
        batch, index = self._means(firsts), np.cumsum(firsts) - 1
        width = np.broadcast_to(width, firsts.shape)[firsts]
        firsts = batch.opens | (batch.steps >= width / 4)
        return batch._means(firsts), (np.cumsum(firsts) - 1)[index]

    def _means(self, firsts: Array) -> "Batch":
        if firsts.all():
            return self
        at = np.flatnonzero(firsts)
        weights = np.add.reduceat(self.weights, at)
        times = np.add.reduceat(self.weights * self.times, at) / weights
        values = np.add.reduceat(self.weights * self.values, at, axis=1) / weights
        return Batch(times, values, weights, self.series[at], self.opens[at], self.count)

    def squares(self, values: Array) -> Array:
        """The weighted squared length of flat vectors `(count, ..., N)` at the rows."""
        return self.weights * dot(values, values)
