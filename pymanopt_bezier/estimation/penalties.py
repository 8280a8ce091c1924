"""The choice among penalties: by how far each row lies from what the others predict.

The mean distance decides, and not its square: animals rest and dash, and a few dashes would rule.
"""

import numpy as np

from .._arrays import Array, dot
from .batch import SIMULTANEOUS, Batch
from .reinsch import Reinsch

#: The tensions that are tried, in usual intervals.
_TENSIONS = 4.0 ** np.arange(2, -3, -1)
#: Another penalty must beat the default by this many standard errors of their difference.
_SURE = 0.5
_FEWEST_ROWS = 3
#: More rows would not tell two penalties apart by 1%. Of a longer series, stretches are read.
_MOST_ROWS, _STRETCH = 4096, 256
#: Even rows show no time scale under this part of their interval.
_NYQUIST = 0.4


def under_tension(smoothings: Array, tensions: Array) -> Array:
    """The λ that removes what λ = τ⁴ does without tension: at the cutoff, or the Nyquist rate."""
    return smoothings / (1 + np.maximum(smoothings**0.5, _NYQUIST**2) / tensions**2)


def best_penalties(
    batch: Batch, smoothings: Array, for_jerk: Array | None, are_given: bool
) -> tuple[Array, Array]:
    """For each series the tension, which is `inf` for none, and whether jerk is better still.

    Rows are first averaged over the time scale, within which their errors may be alike.

    Args:
        batch: The rows.
        smoothings: λ for least acceleration.
        for_jerk: λ for least jerk, if that is a candidate.
        are_given: Whether λ holds under any tension as it stands.
    """
    rows = batch.merged(np.maximum(smoothings**0.25, SIMULTANEOUS))[0].sample(_MOST_ROWS, _STRETCH)[
        0
    ]
    # No curve is asked to go beyond its rows. A poor row counts for less, as 1 / σ.
    is_inner = ~(rows.opens | np.append(rows.opens[1:], True))
    counts = rows.sums(is_inner)
    means = rows.spread(rows.sums(rows.weights) / rows.sizes)
    shares = is_inner * np.sqrt(np.minimum(rows.weights / means, 1))
    logs = np.log(np.where(rows.opens, 1.0, rows.steps))
    usual = np.exp(rows.sums(logs) / np.maximum(rows.sums(~rows.opens), 1))
    tensions = np.append(np.inf, _TENSIONS)[:, None] * np.maximum(usual, smoothings**0.25)
    each = (
        smoothings + 0 * tensions.clip(max=1) if are_given else under_tension(smoothings, tensions)
    )
    copies, size = len(tensions), len(rows.times)
    tiled = Batch(
        np.tile(rows.times, copies),
        np.tile(rows.values, copies),
        np.tile(rows.weights, copies),
        np.arange(copies).repeat(size) * rows.count + np.tile(rows.series, copies),
        np.tile(rows.opens, copies),
        copies * rows.count,
    )
    system = Reinsch(tiled, 2, tiled.spread(tensions.ravel()))
    errors = system.left_out(tiled.spread(each.ravel()))[0]
    distances = np.sqrt(dot(errors, errors)).reshape(copies, size)
    if for_jerk is not None:
        errors, precisions = Reinsch(rows, 3).left_out(rows.spread(for_jerk))
        own = np.where(precisions > 0, np.sqrt(dot(errors, errors)), distances[0])
        distances = np.vstack([distances, own])
    # No row shows what happens in a gap, so there a velocity is not trusted to last for ever.
    has_gap = rows.sums(rows.steps > rows.spread(tensions[1])) > 0
    gains = shares * (np.where(rows.spread(has_gap), distances[1], distances[0]) - distances)
    totals, squares = rows.sums(gains), rows.sums(gains * gains)
    doubts = np.sqrt(np.maximum(squares - totals**2 / np.maximum(counts, 1), 0))
    # Rounding alone must not make one better, on rows that lie on a geodesic.
    least = 1e-9 * rows.sums(np.abs(rows.values).sum(axis=0))
    is_sure = (totals > _SURE * doubts + least) & (counts >= _FEWEST_ROWS + (for_jerk is not None))
    best = np.where(is_sure.any(axis=0), np.where(is_sure, totals, 0.0).argmax(axis=0), has_gap)
    return tensions[best % copies, np.arange(rows.count)], best == copies
