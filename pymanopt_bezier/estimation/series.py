"""What the estimation is given, and what it gives back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._arrays import Array, joined
from .batch import Batch

#: A weight counts for no more than this many times what nine tenths of them stay below: the curve
#: all but passes through such a row. The least is this part of that.
_HEAVIEST, _LIGHTEST = 30.0, 1e-6


@dataclass(frozen=True)
class Question:
    """What is open. It is the same for all series of a batch.

    Attributes:
        order: Of the penalised derivative.
        rule: How to choose the smoothing; None if it is given.
        tension: Whether to choose one, and `jerk` whether that penalty is a candidate too.
        scatter: Whether to seek a variance that adds to the stated ones.
        axes: Whether to give each principal axis its own smoothing: never, where their needs differ
            widely, or always.
    """

    order: int = 2
    rule: Literal["auto", "adaptive", "cross-validation"] | None = "auto"
    tension: bool = False
    jerk: bool = False
    scatter: bool = False
    axes: Literal["pooled", "unlike", "apart"] = "pooled"


@dataclass(frozen=True)
class FlatSeries:
    """Unrolled rows in order of time. Variances are along one axis, in the unit of the values.

    Attributes:
        values: `(count, N)`, in which there may be more coordinates than `dim`.
        variances: Of the rows: stated ones, or else only their ratios. 0 pins a row.
        breaks: The index of the row before each break.
        interval: The mean time between rows, gaps aside.
        resolution: The error that computing with the values may leave.
        typical: The variance of the errors of such a sensor, and `largest` the most that is
            plausible, if the values have a unit.
        rounding: The variance that the rounding of the values has added along each coordinate.
        time_scale: The one given, if any; likewise `tension`.
    """

    times: Array
    values: Array
    dim: int
    variances: Array
    are_stated: bool
    breaks: Array
    interval: float
    resolution: float
    typical: float = math.nan
    largest: float = math.inf
    rounding: Array | float = 0.0
    time_scale: float = math.nan
    tension: float = math.inf


@dataclass(frozen=True)
class Axes:
    """Orthonormal directions, as rows, and for each its own figures as in `Findings`."""

    directions: Array
    fidelities: Array
    powers: Array
    variances: Array


@dataclass(frozen=True)
class Findings:
    """For one series. A row's weight is 1 / (its variance + the scatter).

    Attributes:
        fidelity: Under those weights. It is NaN if the smoothing was given.
        tension: `inf` for none.
        power: The variance of white errors of weight 1 that would blur the curve as the real ones.
        variance: That of a row of weight 1, as the residuals show it.
        freedom: The curve's degrees of freedom, over all axes.
        edge: −1 or 1 if the least loss lies at the least or the largest time scale, else 0.
        losses: Logarithms of the fidelity, falling, and the expected loss at each.
        scales: For each row, its own time scale over the common one, if that varies.
        axes: If they have their own smoothings.
    """

    fidelity: float
    order: int
    tension: float
    scatter: float
    power: float
    variance: float
    freedom: float
    edge: int
    losses: tuple[Array, Array]
    scales: Array | None = None
    axes: Axes | None = None


def batch_of(series: Sequence[FlatSeries], scatters: Array) -> tuple[Batch, Array]:
    """The batch, and by what each series' weights were divided."""
    sizes = np.array([len(each.times) for each in series])
    numbers, firsts = np.repeat(np.arange(len(series)), sizes), np.cumsum(sizes) - sizes
    times = joined([(each.times - each.times[0]) / each.interval for each in series])
    opens = np.zeros(len(times), dtype=bool)
    opens[firsts] = True
    opens[joined([each.breaks + 1 + first for each, first in zip(series, firsts, strict=True)])] = 1
    variances = joined([each.variances for each in series]) + scatters[numbers]
    tight = np.minimum.reduceat(variances, firsts)
    if (np.maximum.reduceat(variances, firsts) > tight).any() or not tight.all():
        ranked = variances[np.lexsort((variances, numbers))]
        pins = np.add.reduceat(variances == 0, firsts)
        tight = ranked[np.minimum(firsts + pins + (sizes - pins) // 10, firsts + sizes - 1)]
        tight = np.where(tight > 0, tight, 1.0)[numbers]
        variances = variances.clip(tight / _HEAVIEST, tight / _LIGHTEST)
    units = np.add.reduceat(1 / variances, firsts) / sizes
    values = joined([each.values for each in series])
    return Batch(times, values, 1 / variances / units[numbers], numbers, opens, len(series)), units
