"""The power of rows at any times and weights in bands of time scales, and how bursty it is there.

A smoother passes each of its eigenvectors by a = 1 / (1 + (ωτ)ᵖ), which defines the frequency ω of
that mode. From one time scale to the next, the residuals gain a band of modes round ω = 1/τ. That
gain, over what white noise of variance 1 would give, estimates the spectrum there, with no
resampling and no taper.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from .._arrays import Array
from .batch import SIMULTANEOUS, Batch
from .reinsch import Reinsch

#: The octaves from each band to the next. A band is wider, so this resolves all that it shows.
STEP = 0.5
#: For even rows, bands start at this octave of their interval, which is past the Nyquist rate.
_FINEST = -2.0
#: From the first octave on, and again after so many, rows are averaged in cells as long as the time
#: scale. That bounds both the work and the condition of the band matrix.
_FIRST_MEANS, _NEXT_MEANS = 3.0, 4.0
#: More rows than this would not make a band's power better than 2%. Of a longer series, stretches
#: of so many are read, less a margin at each end, where a spline misses the motion.
_MOST_ROWS, _STRETCH, _MARGIN = 2**14, 2**9, 2**6
#: The modes in a window, whose power is compared with that of the other windows.
WINDOW = 4.0
#: A band with fewer modes holds only the tails of its neighbours.
_FEWEST_MODES = 0.2
#: The step in log λ of the differences that count modes. They err by a sixth of its square.
_NUDGE = 0.05


@dataclass(frozen=True)
class Spectrum:
    """Arrays `(series, bands)`, from fine to coarse. Bands past a series' last have no modes.

    Attributes:
        octaves: log₂ of the time scale at the middle of each band, in mean intervals.
        centres: The same for the modes that it really holds, which near the Nyquist rate differ.
        modes: How many of them were read, for each axis.
        removed: What white noise of variance 1 would add to the squared residuals of one axis, as
            the time scale passes the band: Δ Σ(1 − a)².
        spared: What it would then take off the squared error of the curve: −Δ Σa².
        power: The variance of white noise that would add as much as the rows do.
        burstiness: The logarithm of the windows' mean power over their geometric mean.
        misfit: The squared residuals of one axis, at the band's coarse edge.
        stopped: Σ(1 − a) there: the rows less the degrees of freedom.
        axes: How many there are, `(series, 1)`.
    """

    octaves: Array
    centres: Array
    modes: Array
    removed: Array
    spared: Array
    power: Array
    burstiness: Array
    misfit: Array
    stopped: Array
    axes: Array

    def __getitem__(self, series: Array | slice) -> "Spectrum":
        return Spectrum(*(each[series] for each in vars(self).values()))

    @classmethod
    def join(cls, spectra: Sequence["Spectrum"]) -> "Spectrum":
        return cls(*(np.vstack([getattr(s, each.name) for s in spectra]) for each in fields(cls)))


class Bands:
    """The rows of a batch, filtered at every time scale that they can show.

    Args:
        batch: The rows.
        order: Of the penalised derivative.
        floor: For each series, the power that the rounding of its numbers can leave.
    """

    def __init__(self, batch: Batch, order: int, floor: Array) -> None:
        self._floor, self._levels = floor[:, None], list[_Level]()
        rows = batch.merged(SIMULTANEOUS)[0]
        shortest, longest = np.ones((2, batch.count))
        np.minimum.at(shortest, rows.series, np.where(rows.opens, 1.0, rows.steps))
        np.maximum.at(longest, rows.series, rows.times)
        # Two rows a short step apart have a mode at about the root of that step, and the slowest
        # mode of n even rows has about the time scale n / 5.
        self._finest = np.minimum(np.ceil(np.log2(shortest) / 2), 0.0)[:, None] + _FINEST
        self._coarsest = STEP * np.maximum(np.ceil(np.log2(longest / 2.5) / STEP), 1)[:, None]
        low, high = float(self._finest.min()), _FIRST_MEANS
        while low < self._coarsest.max():
            rows = rows.merged(2**low)[0] if self._levels else rows
            edges = np.arange(low, min(high, self._coarsest.max()) + STEP / 2, STEP)
            self._levels.append(_Level(rows, order, edges))
            low, high = high, high + _NEXT_MEANS

    def spectrum(self, dim: int, axes: Array | None = None, floor: Array | None = None) -> Spectrum:
        """Of `dim` axes: all of them, or their combinations `(series, combinations, count)`."""
        parts = zip(*(level.read(axes) for level in self._levels), strict=True)
        octaves, centres, modes, removed, spared, gained, burstiness, stopped = (
            np.concatenate(each).T for each in parts
        )
        least = self._floor if floor is None else floor[:, None]
        power = gained / dim / removed + least
        first = self._levels[0]
        misfit = first.misfit(axes)[:, None] / dim + np.cumsum(power * removed, axis=1)
        stopped = first.stopped[:, None] + np.cumsum(stopped, axis=1)
        is_own = (octaves > self._finest) & (octaves < self._coarsest) & (modes > _FEWEST_MODES)
        # Each series has its own bands first, and then its last again, with no modes.
        counts, rank = is_own.sum(axis=1, keepdims=True), np.arange(octaves.shape[1])
        order = np.argsort(~is_own, axis=1, kind="stable")
        series = np.arange(len(order))[:, None]
        order = order[series, np.minimum(rank, np.maximum(counts - 1, 0))]
        table = np.array([octaves, centres, modes, removed, spared, power, burstiness])
        table = np.concatenate([table, [misfit, stopped]])[:, series, order]
        table[0] = np.maximum(table[0], self._finest + STEP / 2)
        table[2:5] *= rank < counts
        return Spectrum(*[*table, np.full((len(order), 1), dim)])

    def scatter(self, octaves: Array) -> Array:
        """Σ w·r·rᵀ `(series, count, count)` of the residuals near an octave for each series."""
        total = np.zeros(1)
        for level in self._levels:
            is_here = (octaves >= level.edges[0]) | (level is self._levels[0])
            total = np.where(is_here[:, None, None], level.scatter(octaves), total)
        return total


class _Level:
    """The bands between some octaves. Arrays have the bands or their edges on the first axis."""

    def __init__(self, rows: Batch, order: int, edges: Array) -> None:
        self.edges, (self._rows, depths) = edges, rows.sample(_MOST_ROWS, _STRETCH)
        system, self._power, sums = Reinsch(self._rows, order), 2 * order, self._rows.sums
        smoothings = 2.0 ** (self._power * edges[:, None])
        factor = system.factor(smoothings)
        self._residuals = system.residuals(system.multipliers(factor), smoothings)
        # By log λ, the derivative of log det is Σ(1 − a), and its own derivative is Σa(1 − a).
        # Each row's pivot has its share of both.
        below, above = (
            2 * np.log(system.factor(smoothings * math.exp(each))[0] / factor[0])
            for each in (-_NUDGE, _NUDGE)
        )
        self._unread = np.ones(rows.count)
        if depths is not None:
            for each in (self._residuals, below, above):
                each *= depths >= _MARGIN
            self._unread = rows.sizes / np.maximum(sums(1.0 * (depths >= _MARGIN)), 1)
        stopped = (above - below) / (2 * math.sinh(_NUDGE))
        halved = sums(above + below) / (2 * math.cosh(_NUDGE) - 2)
        self.stopped = sums(stopped[0]) * self._unread
        self._shares = np.maximum(stopped[1:] - stopped[:-1], 0.0)
        self._modes = np.maximum(np.diff(sums(stopped), axis=0), 0.0)
        self._removed = np.maximum(self._modes - (halved[1:] - halved[:-1]), 1e-12)
        self._spared = np.maximum(2 * self._modes - self._removed, 1e-12)

    def _along(self, axes: Array | None, edges: slice = slice(None)) -> Array:
        residuals = self._residuals[:, edges]
        if axes is None:
            return residuals
        if len(axes) == 1:
            return np.tensordot(axes[0], residuals, 1)
        return np.einsum("nij,jkn->ikn", axes[self._rows.series], residuals)

    def misfit(self, axes: Array | None) -> Array:
        return self._rows.sums(self._rows.squares(self._along(axes, slice(1))))[0] * self._unread

    def scatter(self, octaves: Array) -> Array:
        rows = self._rows
        edge = np.clip(np.rint((octaves - self.edges[0]) / STEP), 0, len(self.edges) - 1)
        residuals = self._residuals[
            :, edge.astype(np.intp)[rows.series], np.arange(len(rows.times))
        ]
        if rows.count == 1:
            return ((rows.weights * residuals) @ residuals.T)[None]
        return rows.sums(rows.weights * residuals * residuals[:, None]).T

    def read(self, axes: Array | None) -> tuple[Array, ...]:
        rows, residuals = self._rows, self._along(axes)
        misfits = rows.sums(rows.squares(residuals))
        octaves = np.repeat(self.edges[1:, None] - STEP / 2, rows.count, axis=1)
        return (
            octaves,
            # These two weigh each mode by a(1 − a)² and by a²(1 − a): their ratio is a mean (ωτ)ᵖ.
            octaves + np.log2(self._spared / self._removed) / self._power,
            self._modes,
            self._removed * self._unread,
            self._spared * self._unread,
            np.maximum(misfits[1:] - misfits[:-1], 0.0) * self._unread,
            self._burstiness(rows.squares(residuals[:, 1:] - residuals[:, :-1])),
            self._modes * self._unread,
        )

    def _burstiness(self, energies: Array) -> Array:
        """Windows hold equal numbers of modes, so that stationary noise fills them alike."""
        rows, shares = self._rows, self._shares
        modes = rows.sums(shares) + 1e-300
        windows = np.maximum(modes // WINDOW, 1).astype(np.intp)
        firsts = (np.cumsum(windows) - windows.ravel()).reshape(windows.shape)
        before = np.cumsum(shares, axis=1) - shares / 2 - rows.spread(np.cumsum(modes, 1) - modes)
        index = (before * rows.spread(windows / modes)).clip(0, rows.spread(windows - 1))
        index, count = (index.astype(np.intp) + rows.spread(firsts)).ravel(), windows.sum()
        held, energy = (np.bincount(index, each.ravel(), count) for each in (shares, energies))
        even = np.repeat((rows.sums(energies) / modes).ravel(), windows.ravel()) * held + 1e-300
        # A window of exact rest counts as one of a hundredth of the usual amplitude.
        logs = held * np.log(energy / even + 1e-4)
        return -np.add.reduceat(logs, firsts.ravel()).reshape(modes.shape) / modes
