"""How far the rows near each time miss what their neighbours predict, beside what a model says.

A band of one intensity is right on average. These ratios make it right where motion is lively or
calm, and over intervals so long that motion at the rows' own pace says little about them.
"""

from collections.abc import Callable

import numpy as np
import scipy

from .._arrays import Array, dot, quantile
from .batch import SIMULTANEOUS, Batch
from .reinsch import Reinsch

#: Fewer predictions cannot show a level.
_FEWEST = 6
#: Rows are averaged over so many time scales, so that motion has about the part in their misses
#: that it has in the errors of the curve.
_CELL = 2.0
#: The half-widths in rows of the windows, each of which corrects the wider one before it.
_REACHES = 32, 8, 1
#: Neighbours' misses share their rows, so that a window holds this part as many independent ones.
_INDEPENDENT = 0.5
#: Errors whose level varies have longer tails than normal ones of their local variance, and mostly
#: lie along one axis. Each window that is followed, and each longer scale, adds this to its log.
_WIDER = 0.25
#: Each scale for long intervals is this many times the last.
_COARSER = 2.0
#: Double precision resolves a band whose parts differ by this factor in variance.
_RANGE = 1e12


def local_intensities(
    series: Batch,
    dim: int,
    order: int,
    tension: float,
    smoothing: float,
    intensity: float,
    liveliness: Callable[[Array], Array],
) -> tuple[Array, Array] | None:
    """For one series: the intensity that each row shows, and that for each interval after a row.

    Args:
        series: The rows, whose errors have the variances intensity · λ / weight.
        dim: How many axes their coordinates span.
        order: Of the penalised derivative.
        tension: As in `Findings`.
        smoothing: λ.
        intensity: That of the model.
        liveliness: From times to the factor that the model already has on the intensity.

    Returns:
        None if the rows are too few, or lie on a curve that costs nothing.
    """

    def at_scale(width: float) -> Callable[[Array], Array] | None:
        rows = means
        if width:
            # Means over so long would hide the motion that is missed there.
            rows = means.take(means.opens | (np.diff(means.times // width, prepend=-1) > 0))
        memory = None if order > 2 else np.array([tension])
        system = Reinsch(rows, order, memory, liveliness(rows.times))
        errors, precisions = system.left_out(np.array([smoothing]))
        known = precisions > 0
        squares = (dot(errors, errors) * precisions / dim)[known]
        if len(squares) < _FEWEST or not squares.any():
            return None
        # Slow errors hide from any prediction, so where the curve smooths, the model's level holds.
        if not width and _CELL ** (2 * order) * smoothing > 1:
            squares *= max(intensity / squares.mean(), 1.0)
        logs = _local_logs(squares, dim)
        return lambda times: np.exp(np.interp(times, rows.times[known], logs))

    width = max(_CELL * smoothing ** (1 / (2 * order)), SIMULTANEOUS)
    means = series.merged(width)[0]
    if (finest := at_scale(0.0)) is None:
        return None
    steps = series.steps[1:]
    middles = series.times[:-1] + steps / 2
    # A dash spoils the predictions of both its ends, so that the worse of them shows it.
    at_rows = finest(series.times)
    own = between = np.maximum(at_rows[:-1], at_rows[1:])
    # A row that is left out leaves an interval of twice the width.
    width = max(width, quantile(steps, 0.5))
    while (is_long := steps > 2 * _COARSER**0.5 * width).any():
        width *= _COARSER
        if (coarser := at_scale(width)) is None:
            break
        between = np.where(is_long, np.maximum(coarser(middles) * np.exp(_WIDER), own), between)
    return at_rows, between


def _local_logs(squares: Array, dim: int) -> Array:
    """Of a local mean, which follows each window only as far as chance cannot explain it."""
    squares = np.maximum(squares, squares.max() / _RANGE)
    logs = np.full(len(squares), np.log(squares.mean()))
    for reach in _REACHES:
        window = reach + 0.5 - np.abs(np.arange(-reach, reach + 1))
        window /= window.sum()
        chance = 2 * (window @ window) / (min(dim, 3) * _INDEPENDENT)
        # The logarithm of a mean of few squares falls short by half its variance.
        change = (
            np.log(scipy.ndimage.convolve1d(squares, window, mode="mirror")) + chance / 2 - logs
        )
        logs += max(1 - 1.3 * chance / (np.mean(change**2) + 1e-12), 0.0) * (change + _WIDER)
    return logs
