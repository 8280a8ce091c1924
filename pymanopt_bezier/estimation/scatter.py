"""The variance that stated errors leave out."""

import numpy as np
from scipy.special import chdtr, chdtri

from .._arrays import Array, dot
from .batch import SIMULTANEOUS, Batch
from .reinsch import Reinsch

#: A squared error counts for no more than normal ones stay below with this chance, so that a few
#: wild fixes or dashes do not pass for the scatter of all.
_WINSORISED = 0.9
#: The search spans twelve powers of ten, and halves that so often.
_SPAN, _BISECTIONS = 1e-12, 18


def scatters_at(
    batch: Batch, order: int, smoothings: Array, tensions: Array, stated: Array, dim: int
) -> Array:
    """For each series, what must be added to the stated variances to account for the residuals.

    It solves Σ (z² − E z²) / variance = 0 for the studentised residuals z at λ: the equation of the
    greatest likelihood, with z² capped.
    """
    rows, index = batch.merged(SIMULTANEOUS)
    system = Reinsch(rows, order, rows.spread(tensions) if order == 2 else None)
    errors, precisions = system.left_out(rows.spread(smoothings))
    free = np.minimum(precisions * rows.spread(smoothings) / rows.weights, 1.0)
    residuals = batch.values - (rows.values - free * errors)[:, index]
    free = 1 - ((1 - free) / rows.weights)[index] * batch.weights
    squares, counts = dot(residuals, residuals) / np.maximum(free, 1e-12), free > 1e-12
    cap = chdtri(dim, 1 - _WINSORISED)
    expected = dim * chdtr(dim + 2, cap) + cap * (1 - _WINSORISED)
    high = np.maximum.reduceat(squares * counts, batch.starts[:-1]) + 1e-290
    low = least = _SPAN * high
    for _ in range(_BISECTIONS):
        middle = np.sqrt(low) * np.sqrt(high)
        variances = stated + batch.spread(middle)
        scores = counts * (np.minimum(squares / variances, cap) - expected) / variances
        is_small = batch.sums(scores) > 0
        low, high = np.where(is_small, middle, low), np.where(is_small, high, middle)
    return np.where(low > least, high, 0.0)
