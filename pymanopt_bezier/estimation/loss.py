"""The criterion: the time scale of least expected loss, over all explanations of the rows."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from .batch import SIMULTANEOUS, Batch
from .model import Explanations
from .reinsch import Reinsch
from .spectrum import STEP, Spectrum

#: The velocity's share in the loss, beside the points. Errors that look like motion are slow, so
#: that no smoothing takes much of them out of the points; there it is the rates that gain.
_OF_RATES, _OF_RATES_ALONE = 0.1, 0.9
#: Between the rows, even the best curve misses this part of the motion in the finest three bands.
_UNSEEN = 0.35
#: A loss is the logarithm of a squared error over its least. It counts for ever less beyond this,
#: so that no far-fetched explanation can veto the others.
_RUIN = 4.0
#: Past this octave one band matrix of all rows loses too many digits for cross-validation.
_LONGEST = 6.0


@dataclass(frozen=True)
class Losses:
    """For each series, the expected loss at the edges of its bands, `(series, bands + 1)`.

    Attributes:
        octaves: Of those edges. Past its last band a series repeats the last.
        values: Above the least.
    """

    octaves: Array
    values: Array

    def best(self) -> Array:
        """The octave of the least loss; ±inf at an end, since the least may lie beyond."""
        series, least = np.arange(len(self.values))[:, None], self.values.argmin(axis=1)[:, None]
        around = series, (least + np.arange(-1, 2)).clip(0, self.values.shape[1] - 1)
        (finer, at, coarser), (left, middle, right) = self.octaves[around].T, self.values[around].T
        # The vertex of the parabola through the three.
        back, on = (at - finer) * (right - middle), (coarser - at) * (left - middle)
        shift = ((coarser - at) * on - (at - finer) * back) / (2 * (back + on) + 1e-300)
        return np.where(finer == at, -np.inf, np.where(coarser == at, np.inf, at + shift))

    def at(self, octaves: Array) -> Array:
        return between(self.octaves, self.values, octaves)


def between(grids: Array, values: Array, at: Array) -> Array:
    """`np.interp` for each row."""
    series = np.arange(len(grids))
    after = (grids < at[:, None]).sum(axis=1).clip(1, grids.shape[1] - 1)
    low, high = grids[series, after - 1], grids[series, after]
    share = (at.clip(low, high) - low) / np.maximum(high - low, 1e-300)
    return values[series, after - 1] * (1 - share) + values[series, after] * share


def _edges(spectrum: Spectrum) -> Array:
    return np.hstack([spectrum.octaves[:, :1] - STEP / 2, spectrum.octaves + STEP / 2])


def expected_losses(spectrum: Spectrum, found: Explanations, order: int) -> Losses:
    """A curve loses the motion in the bands that it removes, and keeps the errors in the others."""
    own = spectrum[found.series]
    # The velocity weighs each band by its squared frequency.
    lost = found.motion * own.removed * np.array([np.ones_like(own.power), 4.0**-own.centres])
    rates = 4.0 ** -np.maximum(own.octaves + 0.3, own.centres)
    errors = found.errors * np.array([np.ones_like(rates), rates])
    unseen = _UNSEEN * lost[..., :3].sum(axis=2, keepdims=True)
    unseen += np.array([1, 1 / 4])[:, None, None] * found.immaterial[:, None]
    # A curve that costs nothing still keeps as many modes as the order.
    kept = np.concatenate([errors * own.spared, order * errors[..., -1:]], axis=2)
    risks = np.cumsum(np.concatenate([unseen, lost], axis=2), axis=2)
    risks = np.log(risks + np.cumsum(kept[..., ::-1], axis=2)[..., ::-1] + 1e-300)
    points, rates = risks - risks.min(axis=2, keepdims=True)
    share = np.where(found.is_noise, _OF_RATES, _OF_RATES_ALONE)[:, None]
    losses = _RUIN * np.log1p((points + share * (rates - points)) / _RUIN)
    firsts = np.flatnonzero(np.diff(found.series, prepend=-1))
    values = np.add.reduceat(found.probability[:, None] * losses, firsts)
    return Losses(_edges(spectrum), values - values.min(axis=1, keepdims=True))


def cross_validation(spectrum: Spectrum) -> Losses:
    """For independent errors, log Σ w·r² / (n − df)² (Craven and Wahba 1979)."""
    values = np.log(spectrum.misfit / np.maximum(spectrum.stopped, 1e-9) ** 2)
    return Losses(spectrum.octaves + STEP / 2, values - values.min(axis=1, keepdims=True))


def least_score(batch: Batch, order: int, near: Array) -> Array:
    """The octaves at which that score is least, which may be in a dip narrower than a band."""
    rows = batch.merged(SIMULTANEOUS)[0]
    octaves = near.clip(-_LONGEST, _LONGEST) + STEP / 4 * np.arange(-2, 3)[:, None]
    system, smoothings = Reinsch(rows, order), rows.spread(4 ** (order * octaves))
    multipliers, freedom = system.fits(smoothings)
    misfits = rows.sums(rows.squares(system.residuals(multipliers, smoothings)))
    scores = misfits / (rows.sums(system.is_real - freedom) ** 2 + 1e-18)
    found = Losses(octaves.T, scores.T).best().clip(octaves[0], octaves[-1])
    return np.where(np.abs(near) < _LONGEST, found, near)
