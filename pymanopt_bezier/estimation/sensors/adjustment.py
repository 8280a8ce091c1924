"""Gauss–Newton steps on a correction, in the directions that the motion shows.

Each step is generalised least squares on the misses of a comparison, under their likeliest noise.
The numbers are admitted in turn, so that of two which the motion confounds, the first takes all.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._arrays import Array
from ..reinsch import Reinsch
from .comparisons import Comparison, Effects
from .correction import Correction
from .noise import NoiseLikelihood, NoisePair, white_variance

_ROUNDS = 16
#: A step that saves less deviance than this is within a standard error, and leaves its square.
_SETTLED = 1.0
#: An estimate this many standard errors from neutral is no chance, however rough it is.
_SIGNIFICANT = 4.0
#: With fewer numbers than this left over, the misses cannot tell their own noise.
FEWEST_MISSES = 6
#: Dense rows are averaged over this many samples, if so many means remain. Above that frequency
#: both instruments are filtered, each in its own way, and that would pass for a scale.
_AVERAGED, _FEWEST_MEANS = 16, 64


@dataclass(frozen=True)
class Unknown:
    """Some numbers of a correction that are to be estimated, if the motion shows them.

    Attributes:
        directions: The combinations of them that are open, as orthonormal columns.
        limit: The largest standard error at which an estimate near neutral is still worth having.
        margin: The readings' noise passes for motion too. The motion must show this many times as
            much, and an estimate is then biased by no more than the inverse of this.
    """

    directions: Array
    limit: float
    margin: float = 10.0


@dataclass(frozen=True)
class Adjustment:
    """A correction that was found.

    Attributes:
        hidden: For each unknown that stayed neutral in some directions, those as columns.
        fitted: How many numbers were estimated.
    """

    correction: Correction
    hidden: dict[str, Array]
    fitted: int = 0
    is_settled: bool = True


def misses_likelihood(
    comparison: Comparison, misses: Array, joins: Array, fitted: int, width: int = 1
) -> NoiseLikelihood:
    floor = (1e-13 * max(np.abs(comparison.moves).max(), comparison.unit)) ** 2
    floor /= float(np.median(comparison.variances))
    batch = comparison.batch(misses, joins, width)
    return NoiseLikelihood(batch, comparison.order, comparison.dim, floor, fitted)


def averaged_rows(comparison: Comparison) -> int:
    """How many rows cover the samples within which the two instruments' filters differ."""
    return int(_AVERAGED * comparison.samples.interval / comparison.interval)


def drift_per_variance(comparison: Comparison) -> float:
    """The intensity of the misses' drift, for readings whose white noise has the variance 1."""
    return comparison.samples.interval * comparison.interval ** (2 * comparison.order - 1)


def adjusted(
    comparison: Comparison,
    start: Correction,
    unknowns: dict[str, Unknown],
    shown: dict[str, int],
    is_plausible: Callable[[Correction], bool],
) -> Adjustment:
    """From a start, in which some directions of the unknowns are known to be `shown`."""
    found, names, shown = Adjustment(start, {}), list(unknowns), dict(shown)
    if not names:
        return found
    joins, of_noise = comparison.joins(start), Effects()
    white = white_variance(comparison.samples)
    width = min(averaged_rows(comparison), len(joins) // _FEWEST_MEANS)
    for done in range(_ROUNDS):
        # Rows that came and went with the lag could keep the steps from settling.
        joins &= comparison.joins(found.correction)
        misses, effects = comparison.linearised(found.correction, names)
        of_noise = of_noise or _effects_of_noise(comparison, start, effects, white)
        likelihood = misses_likelihood(comparison, misses, joins, found.fitted, width)
        noise = likelihood.likeliest()
        columns = [misses[None], *effects.values(), *of_noise.values()]
        gram = _gram(comparison, np.concatenate(columns), joins, noise, width)
        # What looks like noise but does not make the integral drift is motion, such as vibration.
        expected = white * comparison.unit**2 * drift_per_variance(comparison)
        size = (len(gram) + 1) // 2
        spurious = gram[size:, size:] * min(noise.intensity / expected, 1.0)
        basis, hidden = _admitted(unknowns, shown, gram[:size, :size], spurious, likelihood.count)
        pull = basis.T @ gram[1:size, 0]
        multiples = np.linalg.solve(basis.T @ gram[1:size, 1:size] @ basis, pull)
        steps = np.split(basis @ multiples, np.cumsum([len(each) for each in effects.values()]))
        correction = found.correction.moved(dict(zip(names, steps[:-1], strict=True)))
        is_same = done > 0 and found.fitted == len(pull)
        found = Adjustment(correction, hidden, len(pull), is_plausible(correction))
        if not found.is_settled or (is_same and multiples @ pull < _SETTLED):
            return found
    return Adjustment(found.correction, found.hidden, found.fitted, False)


def _effects_of_noise(
    comparison: Comparison, correction: Correction, effects: Effects, variance: float
) -> Effects:
    """What more noise of the readings' own level would add to the effects."""
    readings = comparison.samples.readings
    # A small part of it keeps the change linear.
    noise = np.random.default_rng(0).normal(0, 1e-2 * variance**0.5, readings.shape)
    shaken = comparison.with_readings(readings + noise).linearised(correction, list(effects))[1]
    return {name: 1e2 * (shaken[name] - each) for name, each in effects.items()}


def _gram(
    comparison: Comparison, columns: Array, joins: Array, noise: NoisePair, width: int
) -> Array:
    """The inner products of columns `(size, count, rows)`, under the inverse covariance."""
    batch = comparison.batch(columns.reshape(-1, columns.shape[-1]), joins, width)
    system = Reinsch(batch, comparison.order)
    multipliers = system.multipliers(system.factor(np.array([[noise.ratio]])))
    gram = (
        np.reshape(system.contrasts, (len(columns), -1)) @ multipliers.reshape(len(columns), -1).T
    )
    return (gram + gram.T) / 2 / noise.intensity


def _admitted(
    unknowns: dict[str, Unknown], shown: dict[str, int], gram: Array, spurious: Array, count: int
) -> tuple[Array, dict[str, Array]]:
    """The directions to step in, with the information 1 each, and those that are hidden.

    `gram` is that of the misses and then the effects, and `spurious` that of the noise's effects.
    `shown` is brought up to date: what was once admitted stays so.
    """
    normal, pull, first = gram[1:, 1:], gram[1:, 0], 0
    basis, hidden = np.zeros((len(normal), 0)), {}
    for name, unknown in unknowns.items():
        size = len(unknown.directions)
        own = np.eye(len(normal))[:, first : first + size] @ unknown.directions
        first += size
        # What the earlier ones can absorb, such as a lag of steady motion, tells nothing.
        apart = own - basis @ (basis.T @ normal @ own)
        values, vectors = np.linalg.eigh(apart.T @ normal @ apart)
        values, vectors = values[::-1], vectors[:, ::-1]
        rounding = 1e-10 * np.trace(own.T @ normal @ own) + 1e-300
        noise = np.einsum("ik,ij,jk->k", own @ vectors, spurious, own @ vectors)
        is_telling = (pull @ apart @ vectors) ** 2 > _SIGNIFICANT**2 * values
        is_shown = (values > unknown.limit**-2) | is_telling
        is_shown &= values > unknown.margin * noise
        is_shown &= count >= FEWEST_MISSES or not first > size
        is_shown[: shown.get(name, 0)] = True
        is_shown &= values > rounding
        shown[name] = int(np.cumprod(is_shown).sum())
        basis = np.hstack([basis, apart @ vectors[:, is_shown] / np.sqrt(values[is_shown])])
        if not is_shown.all():
            hidden[name] = unknown.directions @ vectors[:, ~is_shown]
    return basis, hidden
