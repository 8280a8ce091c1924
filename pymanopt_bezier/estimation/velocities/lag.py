"""A first value for the lag of velocities behind the rows, from which a linearisation can go on."""

import numpy as np

from ..._arrays import Array, dot, quantile, running_integral

#: Lags are tried up to this part of the time that the rows cover, and this many usual steps.
_OF_SPAN, _STEPS = 0.1, 200
#: Another lag than 0 must explain this part of what that leaves, or it may be a beat of the motion.
_CLEARLY = 0.2
_MOST_ROWS = 600


def rough_lag(times: Array, moves: Array, own_times: Array, components: Array) -> float:
    """The lag at which the integrals of the velocities best match the moves from row to row.

    Args:
        times: Of the rows.
        moves: Their running sum `(d, rows)`, in the axes of the velocities.
        own_times: Of the velocities.
        components: `(d, velocities)`.
    """
    if len(own_times) < 3 or len(times) < 4:
        return 0.0
    integral, interval = running_integral(own_times, components), quantile(np.diff(times), 0.5)
    step = max(quantile(np.diff(own_times), 0.5), interval / 4)
    reach = min(int(_OF_SPAN * (times[-1] - times[0]) / step), _STEPS) if step else 0
    lags = step * np.arange(-reach, reach + 1)
    inside = np.flatnonzero((times + lags[0] >= own_times[0]) & (times + lags[-1] <= own_times[-1]))
    if len(inside) < 4:
        return 0.0
    # Dense rows are compared a few apart, so that their moves stand out of their noise.
    apart = min(max(round(8 * step / interval - 2), 1), len(inside) // 4) if interval else 1
    first = inside[: -apart : 1 + len(inside) // _MOST_ROWS]
    ends = times[np.array([first, first + apart])]
    seen, scores = moves[:, first + apart] - moves[:, first], []
    for lag in lags:
        at_ends = np.array([np.interp(ends + lag, own_times, each) for each in integral])
        misses = seen - (at_ends[:, 1] - at_ends[:, 0])
        bias = misses.sum(axis=1, keepdims=True) / max((ends[1] - ends[0]).sum(), step)
        misses -= bias * (ends[1] - ends[0])
        scores.append(np.sqrt(dot(misses, misses)).mean())
    good = np.flatnonzero(np.array(scores) * (1 - _CLEARLY) <= min(scores))
    return float(lags[good[np.abs(lags[good]).argmin()]])
