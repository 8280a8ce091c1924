"""Noticing readings of another unit, frame, clock or motion than the rows."""

import math
from dataclasses import dataclass, replace

import numpy as np
from pymanopt.manifolds import Euclidean

from ..._arrays import Array, dot, quantile
from ...geometry import geometry_of
from ..jumps import Steps
from ..screening import Possible, screen
from .adjustment import averaged_rows
from .alignment import differences, stride
from .comparisons import Comparison, GyroscopeComparison
from .correction import Correction
from .noise import white_variance

#: Readings disagree if they miss this part of the moves, which no calibration or filter explains.
_MISSED = 0.4
#: The misses must also be this many times what noise explains, and a gain so many errors from 1.
_BEYOND_NOISE = 4.0
#: Two rows that each err by 5° about every axis seldom differ by this many radians.
_NO_ERROR = 0.3
_FEWEST, _LONGER, _BLURRED = 8, 4, 0.01


@dataclass(frozen=True)
class Agreement:
    """Whether readings and rows tell of one motion.

    Attributes:
        ratio: The size of the readings over that of the rows' rates, both less their means.
        correlation: Of the two.
    """

    holds: bool = True
    ratio: float = math.nan
    correlation: float = math.nan


def agreement(comparison: Comparison, correction: Correction, least: float = 0.0) -> Agreement:
    """Over rows far enough apart to show their motion. Misses under `least` are no fault."""
    joins, misses = comparison.joins(correction), comparison.linearised(correction, [])[0]
    apart, is_moving = stride(comparison, correction)
    apart = max(apart, min(averaged_rows(comparison), len(joins) // _LONGER // _FEWEST))
    found = _over(comparison, misses, joins, apart, is_moving, least) or Agreement()
    # Errors that are correlated can pass for motion over one stretch, but fade over a longer one.
    longer = None if found.holds else _over(comparison, misses, joins, _LONGER * apart, True, least)
    return replace(found, holds=True) if longer and longer.holds else found


def _over(
    comparison: Comparison, misses: Array, joins: Array, apart: int, is_moving: bool, least: float
) -> Agreement | None:
    """None if too few rows lie so far apart."""
    order, rows, samples = comparison.order, comparison.every(apart), comparison.samples
    times, whole = comparison.times[rows], comparison.unbroken(rows, joins, order)
    if whole.sum() < _FEWEST:
        return None
    seen, misses = (
        differences(times, each[:, rows], order)[:, whole] / comparison.unit
        for each in (comparison.moves, misses)
    )
    reckoned, miss, duration = seen - misses, _usual(misses), quantile(np.diff(times), 0.5)
    noise = len(samples.readings) * white_variance(samples) * min(samples.interval / duration, 1.0)
    is_missed = miss > max(_MISSED * _usual(seen), _BEYOND_NOISE * math.sqrt(noise), least)
    # Noisy rows miss sound readings too, but not by much, and in a way unrelated to the readings.
    power, related = (reckoned**2).sum() + 1e-300, abs((misses * reckoned).sum())
    chance = math.sqrt(power * np.mean(misses**2))
    is_no_noise = is_moving or related > max(_MISSED * power, _BEYOND_NOISE * chance)
    is_no_noise |= isinstance(comparison, GyroscopeComparison) and miss * duration > _NO_ERROR
    seen, reckoned = (each - each.mean(axis=1, keepdims=True) for each in (seen, reckoned))
    sizes = [float(np.linalg.norm(each)) + 1e-150 for each in (seen, reckoned)]
    correlation = float((seen * reckoned).sum()) / sizes[0] / sizes[1]
    return Agreement(not (is_missed and is_no_noise), sizes[1] / sizes[0], correlation)


def unconfirmed(comparison: Comparison, correction: Correction, droppable: Array) -> Array:
    """A mask of the outliers among the misses. Their jumps may be the sensor's, and so stay."""
    misses, joins = comparison.linearised(correction, [])[0], comparison.joins(correction)
    space, pieces = geometry_of(Euclidean(len(misses))), np.cumsum(np.append(True, ~joins))
    # A filter or a sample's delay may miss this part of a brisk move.
    least = np.full(len(pieces), (_BLURRED * _usual(np.diff(comparison.moves))) ** 2)

    def steps_of(kept: Array) -> Steps:
        own = comparison.times[kept], misses[:, kept], comparison.variances[kept], least[kept]
        return Steps(space, *own, np.diff(pieces[kept]) == 0)

    return screen(steps_of, droppable, Possible())[0]


def _usual(vectors: Array) -> float:
    """The upper quartile of their lengths, which rests do not hide."""
    return math.sqrt(quantile(dot(vectors, vectors), 0.75))
