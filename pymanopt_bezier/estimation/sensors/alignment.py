"""A first lag, drift and mounting, from which a linearisation can go on.

The steps from row to row are the sensor's own steps, turned by the mounting. So short stretches of
the rows are slid along the readings, each under the rotation that suits it best, and the lags at
which they match lie on a line.
"""

import math
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.spatial.transform import Rotation

from ..._arrays import Array, dot, quantile
from .comparisons import Comparison
from .correction import Correction

#: So many stretches of up to so many steps are read, each at up to so many lags to either side.
_STRETCHES, _STEPS, _LAGS, _DIPS = 8, 64, 1000, 8
#: Lags lie this part of a step, or of the readings' time scale, apart. Fewer steps than the second
#: match anything.
_FINENESS, FEWEST_STEPS = 0.25, 8
#: A guess must leave under this part of the variance that a plainer one leaves.
_CLEARLY = 0.5
#: Matches that differ by less than this part of the variance may differ by the grid of lags alone.
_TIE = 2e-3
#: Steps stand out of the rows' noise once they have this many times the variance of the shortest.
_GROWN = 16.0
#: Chance seldom makes one variance of steps this many times another.
_FASTER = 1.5
#: No clock is off by more than this.
MOST_DRIFT = 0.02


def stride(comparison: Comparison, correction: Correction) -> tuple[int, bool]:
    """How many rows apart their moves stand out of their noise, and whether they plainly move."""
    times, values, order = comparison.times, comparison.moves, comparison.order
    joins, variances = comparison.joins(correction), list[float]()
    while not variances or variances[-1] <= _GROWN * variances[0]:
        rows = comparison.every(2 ** len(variances))
        if comparison.unbroken(rows, joins, order).sum() < 2 * FEWEST_STEPS:
            break
        moves = differences(times[rows], values[:, rows], order)
        moves = moves - np.median(moves, axis=1, keepdims=True)
        variances.append(quantile(dot(moves, moves), 0.75) * 4 ** (order * len(variances)))
    if not variances:
        return 1, False
    found, apart = np.array(variances), 2 ** np.arange(len(variances))
    # The moves of noise grow no faster than those of a random walk.
    is_moving = bool((found > _FASTER * apart * found[0]).any())
    return int(apart[np.argmax(found >= min(found.max() / 2, _GROWN * found[0]))]), is_moving


def differences(times: Array, values: Array, order: int) -> Array:
    """Mean velocities from row to row, or mean accelerations."""
    for k in range(1, order + 1):
        values = k * np.diff(values) / (times[k:] - times[:-k])
    return values


@dataclass(frozen=True)
class Alignment:
    """A rough correction.

    Attributes:
        turn: The rotation from the readings' axes to those of the rows.
        shown: For each number that is plainly not neutral, in how many directions it is shown.
    """

    correction: Correction
    turn: Rotation
    shown: dict[str, int]


def aligned(
    comparison: Comparison,
    start: Correction,
    names: set[str],
    apart: int,
    most_bias: float = math.inf,
) -> Alignment:
    """With the lag and the drift, if they are among the names, and for rows so far apart."""
    rows, shown, turn = comparison.every(apart), dict[str, int](), Rotation.identity()
    if len(rows) <= FEWEST_STEPS or len(comparison.samples.stamps) < 3:
        return Alignment(start, turn, shown)
    steps = _Matching(comparison, rows, "mounting" in names or start.mounting is not None)
    if "lag" in names:
        lag, drift = steps.clock(start, "drift" in names)
        shown |= {name: 1 for name, value in (("lag", lag), ("drift", drift)) if value}
        start = replace(start, lag=start.lag + lag, drift=start.drift + drift)
    if "mounting" in names:
        turn, shown["mounting"] = steps.rotation(start, most_bias)
    return Alignment(start, turn, shown)


class _Matching:
    """Between some of the rows."""

    def __init__(self, comparison: Comparison, rows: Array, may_turn: bool) -> None:
        self._comparison, self._may_turn = comparison, may_turn
        self._times, self._seen = comparison.times[rows], comparison.steps(rows)
        self._lengths = np.diff(self._times)
        self._usual = quantile(self._lengths, 0.5)
        self._size = int(np.clip(len(self._lengths) // _STRETCHES, 2 * FEWEST_STEPS, _STEPS))
        # A long step would outweigh all others, and may hide whole turns.
        self._usable = self._lengths <= 4 * quantile(self._lengths, 0.9)
        self._usable &= np.diff(np.searchsorted(comparison.breaks, rows)) == 0

    def _pairs(self, part: slice, stamps: Array) -> tuple[Array, Array, Array]:
        """Both kinds of step `(count, steps, lags)`, 0 if either is void, and their lengths."""
        used = self._usable[part, None] & self._comparison.samples.cover(stamps)
        reckoned = self._comparison.reckoned_steps(stamps)
        return self._seen[:, part, None] * used, reckoned * used, self._lengths[part, None] * used

    def _unexplained(
        self, first: int, start: Correction, lags: Array, drifts: Array | float = 0.0
    ) -> Array:
        """For each lag and drift, the part of a stretch's variance that the readings leave."""
        times = self._times[first : first + self._size + 1, None]
        stamps = start.stamps(times) + lags + drifts * (times - start.epoch)
        *both, lengths = self._pairs(slice(first, first + self._size), stamps)
        seen, reckoned = (_centred(each, lengths) for each in both)
        if self._may_turn:
            cross = seen.transpose(2, 0, 1) @ reckoned.T
            shared = np.sqrt(np.abs(np.linalg.eigvalsh(cross.mT @ cross))).sum(axis=1)
        else:
            shared = np.maximum(dot(seen, reckoned).sum(axis=0), 0.0)
        sizes = dot(seen, seen).sum(axis=0) * dot(reckoned, reckoned).sum(axis=0)
        # Steady motion leaves nothing but rounding to compare.
        sizes += (1e-9 * dot(both[0], both[0]).sum(axis=0)) ** 2 + 1e-300
        counts = np.count_nonzero(lengths, axis=0)
        # Few steps match better by chance.
        left = (1 - shared**2 / sizes) * counts / np.maximum(counts - FEWEST_STEPS / 2, 1)
        return np.where(counts >= max(counts.max() / 2, FEWEST_STEPS), left.clip(0, 1), 1.0)

    def _match(self, first: int, start: Correction) -> tuple[float, float]:
        """The lag at which a stretch matches, and what it then leaves."""
        step = _FINENESS * min(self._usual, self._comparison.samples.time_scale)
        reach = int(min(np.ptp(self._times) / 2 / step, _LAGS))
        lags = step * np.arange(-reach, reach + 1)
        left = self._unexplained(first, start, lags)
        dips = np.flatnonzero((left[1:-1] < left[:-2]) & (left[1:-1] <= left[2:])) + 1
        if len(dips) == 0:
            return 0.0, 1.0
        # The dips that are deepest, and those nearest to 0, are read again more finely.
        dips = np.union1d(*(dips[each.argsort()[:_DIPS]] for each in (left[dips], abs(lags[dips]))))
        lags = (lags[dips, None] + step * np.linspace(-0.5, 0.5, 17)).ravel()
        left = self._unexplained(first, start, lags).reshape(len(dips), -1)
        lags = lags.reshape(left.shape)[np.arange(len(dips)), left.argmin(axis=1)]
        best = _plainest(left.min(axis=1), np.abs(lags))
        return float(lags[best]), float(left[best].min())

    def _liveliest(self) -> Array:
        """The first step of one stretch in each part of the recording."""
        rates = self._seen / self._lengths
        changes = np.linalg.norm(np.diff(rates), axis=0) * self._usable[1:] * self._usable[:-1]
        total = np.cumsum(np.append(0, np.minimum(changes, quantile(changes, 0.99))))
        if len(total) <= self._size:
            return np.zeros(1, dtype=np.intp)
        sums = total[self._size - 1 :] - total[: 1 - self._size]
        parts = np.array_split(np.arange(len(sums)), min(len(total) // self._size, _STRETCHES))
        return np.array([each[sums[each].argmax()] for each in parts if len(each)])

    def clock(self, start: Correction, may_drift: bool) -> tuple[float, float]:
        """What to add to the lag and the drift. Among equal matches, as of a beat, the least."""
        firsts = self._liveliest()
        found = np.array([self._match(first, start) for first in firsts])
        if not (matches := found[:, 1] < _CLEARLY).any():
            return 0.0, 0.0
        firsts, lags = firsts[matches], found[matches, 0]
        ends = np.minimum(firsts + self._size, len(self._times) - 1)
        middles = (self._times[firsts] + self._times[ends]) / 2 - start.epoch
        lines = [(0.0, 0.0), *((lag, 0.0) for lag in lags)]
        for i, j in combinations(range(len(lags) * may_drift), 2):
            if abs(lags[j] - lags[i]) < MOST_DRIFT * (middles[j] - middles[i]):
                drift = (lags[j] - lags[i]) / (middles[j] - middles[i])
                lines.append((lags[i] - drift * middles[i], drift))
        lag, drift = np.array(lines).T
        # A stretch at an end may lie outside the samples.
        table = np.array([self._unexplained(first, start, lag, drift) for first in firsts])
        left = np.sort(table, axis=0)[: math.ceil(len(table) * 2 / 3)].mean(axis=0)
        best = _plainest(left, np.abs(lag) + np.abs(drift) * np.ptp(self._times))
        return float(lag[best]), float(drift[best])

    def rotation(self, start: Correction, most_bias: float) -> tuple[Rotation, int]:
        """By Kabsch's method, and about how many axes it is plainly needed."""
        stamps = start.stamps(self._times)[:, None]
        *both, lengths = self._pairs(slice(None), stamps)
        seen, reckoned = (_centred(each, lengths)[..., 0] for each in both)
        best, axes = Rotation.identity(), 0
        if np.count_nonzero(lengths) < FEWEST_STEPS:
            return best, axes
        left, _, right = np.linalg.svd(seen @ reckoned.T)
        whole = left * [1, 1, np.linalg.det(left @ right)] @ right
        # Motion about one axis fixes only that axis, to which the least rotation then leads.
        least = Rotation.align_vectors(left[:, 0], right[0])[0]
        misses, rounding = ((seen - reckoned) ** 2).sum(), 1e-9 * (both[0] ** 2).sum()
        for count, turn in ((2, least), (3, Rotation.from_matrix(whole))):
            own = ((seen - turn.as_matrix() @ reckoned) ** 2).sum()
            if own < _CLEARLY * misses - rounding:
                best, axes, misses = turn, count, own
        mean, own = (each[..., 0].sum(axis=1) / lengths.sum() for each in both)
        if not axes and np.linalg.norm(mean - own) > most_bias < min(
            map(np.linalg.norm, (mean, own))
        ):
            # A steady spin shows its axis only where no bias could explain the readings.
            best = Rotation.align_vectors(mean, own)[0]
        return best, axes


def _centred(steps: Array, lengths: Array) -> Array:
    """Less the steady rate that fits them best, which takes a bias out."""
    steady = (steps * lengths).sum(axis=1, keepdims=True) / ((lengths**2).sum(axis=0) + 1e-300)
    return steps - steady * lengths


def _plainest(left: Array, sizes: Array) -> int:
    """The smallest of the guesses that no other clearly beats."""
    good = np.flatnonzero(left <= left.min() / _CLEARLY + _TIE)
    return int(good[sizes[good].argmin()])
