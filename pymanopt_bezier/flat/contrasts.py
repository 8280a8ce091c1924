"""Divided differences of flat rows, which show their noise with no curve to compare them with."""

import numpy as np

from .._arrays import Array


def contrasts(times: Array, values: Array, variances: Array, order: int) -> Array:
    """For each run of `order + 1` rows, the combination that cancels polynomials below that order.

    Times are distinct, `values` is `(count, N)`, and the result is `(count, N − order)`. It is
    scaled so that independent errors of these variances give it the variance 1.
    """
    count = len(times) - order
    runs = [slice(first, first + count) for first in range(order + 1)]
    spans = times[order:] - times[:count]
    total, size = np.zeros((len(values), count)), np.zeros(count)
    for run in runs:
        factor = np.ones(count)
        for other in runs:
            if other is not run:
                factor *= spans / (times[run] - times[other])
        total += factor * values[:, run]
        size += factor * factor * variances[run]
    return total / np.sqrt(size)
