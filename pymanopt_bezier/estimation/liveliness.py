"""How lively the motion is along a series, and a time scale that follows that.

At the maximum of the restricted likelihood, the penalty for each degree of freedom equals the
variance of the noise. The ratio of the two in a stretch is therefore the motion's intensity there,
over the one that the smoothing assumes.
"""

import math

import numpy as np

from .._arrays import Array
from .batch import SIMULTANEOUS, Batch
from .reinsch import Reinsch

#: A stretch reaches this many degrees of freedom to each side, so it is long where motion is slow.
_REACH = 6.0
#: Asking for the ratio 1 everywhere is a fixed-point iteration, as in the Fellner–Schall method.
#: Each of its rounds goes this many times as far as it should, since the curve yields to it.
_ROUNDS, _PACE = 6, 1.5
#: The time scale stays within these multiples of the constant one.
_FINEST, _COARSEST = 1 / 6, 32.0
#: The powers of the profile that are tried, since likelihood varies more than is best for smooth
#: motion, and the octaves of a common factor on it.
_POWERS, _OVERALL = (0.5, 0.75, 1.0), np.arange(-1, 1.6, 0.25)
#: What the profile itself is taken to cost, as a part of the curve's degrees of freedom.
_CHARGE = 0.12
_FEWEST_ROWS = 30


def local_means(amounts: Array, freedom: Array, reach: float) -> Array:
    """Amounts for each degree of freedom, under a triangular kernel that reaches so many."""
    along = np.append(0, np.cumsum(freedom))
    edges = np.clip(along[:-1] + freedom / 2 + np.array([[-reach], [reach]]) / 2, 0, along[-1])
    for _ in range(2):
        totals = np.interp(edges, along, np.append(0, np.cumsum(amounts)))
        density = np.maximum(totals[1] - totals[0], 0) / (edges[1] - edges[0])
        amounts = density * freedom
    return density


def varying_scales(
    series: Batch, order: int, tension: float, smoothing: float, noise: float, is_white: bool
) -> Array | None:
    """For each row of one series, a factor on the time scale; None if none lowers Mallows's Cp.

    `noise` is the variance of white errors of weight 1 that would blur the curve as the real ones
    do, over all axes. Where those are not white, following them would look ever better, so the
    time scale only grows.
    """
    power = 2 * order
    rows, index = series.merged(max(smoothing ** (1 / power) * _FINEST, SIMULTANEOUS))
    if len(rows.times) < _FEWEST_ROWS:
        return None
    memory = None if tension == math.inf else np.array([tension])
    least, scales = _FINEST if is_white else 1.0, np.ones(len(rows.times))

    def varied(scales: Array) -> Reinsch:
        return Reinsch(rows, order, memory, scales**-power)

    for _ in range(_ROUNDS):
        system = varied(scales)
        multipliers, freedom = system.fits(np.array([[smoothing]]))
        penalty = smoothing * system.roughness(multipliers[:, 0])
        # Pure noise gives a ratio of 1 / power, so no stretch can show less.
        ratios = np.maximum(local_means(penalty, freedom[0], _REACH) / noise, 1 / power)
        scales = np.clip(scales * np.roll(ratios, 1) ** (-_PACE / power), least, _COARSEST)
        scales[0] = scales[1]

    def risks(scales: Array, octaves: Array, charge: float) -> Array:
        system, smoothings = varied(scales), smoothing * 2 ** (power * octaves[:, None])
        multipliers, freedom = system.fits(smoothings)
        misfits = rows.squares(system.residuals(multipliers, smoothings)).sum(axis=1)
        return misfits + 2 * (1 + charge) * noise * freedom.sum(axis=1)

    best, lowest = None, risks(scales**0, np.zeros(1), 0.0)[0]
    octaves = _OVERALL if is_white else _OVERALL[_OVERALL >= 0]
    for each in _POWERS:
        found = risks(scales**each, octaves, _CHARGE)
        if found.min() < lowest:
            best, lowest = scales**each * 2 ** octaves[found.argmin()], found.min()
    return None if best is None else best[index]
