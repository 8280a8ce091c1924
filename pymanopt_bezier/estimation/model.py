"""The model of the errors and the motion: which part of a spectrum is which, and how surely.

An explanation says that the finest bands, up to some band, hold errors, and the rest motion.

- Noise is stationary, and has one of a few colours. So its bands fit closely, and are not bursty.
- Motion has a spectrum whose slope wanders, and so does its burstiness. It fits anything loosely.
- Other errors look like motion: those of a tracker, and rounding. Only their size and a steep rise
  after them tell them apart.

The priors are empirical: docs/smoothing.md says on what they were settled and tested.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from .colours import CORNERS, FILTERED, KINDS, ONSETS, UNSTEADY, colours
from .spectrum import WINDOW, Spectrum


@dataclass(frozen=True)
class Priors:
    """Odds are logarithms, against the rows being all motion. Pairs are a mean and a deviation.

    A slope is β, where the power goes as ω^−β: 0 for white noise, 2 for a random walk, and 4 for
    white acceleration. Burstiness is the logarithm of its ratio to what chance gives.
    """

    #: The slope of motion at the Nyquist rate, and how far it wanders from band to band.
    slope: tuple[float, float] = 2.6, 2.5
    bend: float = 2.0
    #: Motion that is flatter than this is too fast for the rows, and between them acts as noise.
    aliasing: float = 0.5
    #: Likewise its burstiness; and how far that of noise, and its log power, may be off.
    bursts: tuple[float, float] = 0.55, 1.4
    steadiness: float = 0.24
    tolerance: float = 0.03
    #: The odds of white, unsteady, autoregressive and filtered noise.
    noise: tuple[float, float, float, float] = 0.3, -4.3, -3.4, -1.0
    #: Those for noise that shows in only two bands, over which any spectrum is nearly level.
    narrow: float = -3.2
    #: Those for noise that has not levelled off where it ends, and so may be the foot of motion.
    unfinished: float = -2.5
    #: The odds that what looks like coloured noise is motion all the same, such as a random
    #: walk: for a tracked body, and for all else.
    mimic: tuple[float, float] = -2.8, -1.5
    #: Coloured noise is believed only below motion whose slope shows inertia, by passing this.
    inertia: float = 2.6
    #: That slope is first lowered by so many of its standard errors: few for a tracked body.
    caution: tuple[float, float] = 0.4, 1.2
    #: How much it counts that a later band has less power than the noise.
    shortfall: float = 0.65
    #: Errors that look like motion: their odds, the octave at which they end, and the odds for each
    #: unit of the slope there. The first are for a known kind of sensor, and the second for others.
    tracker: tuple[float, float] = 1.7, 1.5
    memory: tuple[float, float] = 0.9, 1.7
    memory_spread: float = 0.56
    steepness: tuple[float, float] = 1.1, 0.6
    #: Where no unit tells their size, they must show as a shoulder: a slope below this, which is
    #: hardly steeper than that of white acceleration.
    shoulder: float = 4.5
    #: They are not burstier than this, where a step or a bounce is.
    burstiest: float = 6.0
    #: The logarithm of their size: over the sensor's typical error, or else over a step.
    size: tuple[float, float] = 0.3, 1.0
    relative_size: tuple[float, float] = -2.55, 1.2
    #: Even rows that are all motion are no better than this part of a tracker's variance.
    immaterial: float = 0.01
    #: Bands overlap, so that neighbours differ by this part of the variance that they would if not.
    overlap: float = 0.35


PRIORS = Priors()
#: Errors rarely exceed stated ones by the first factor; below a rise, by the second.
_BEYOND_STATED = 1.5, 5.0
#: The odds of errors that are known to be there.
_CERTAIN = 8.0
#: Explanations less likely than this are not followed up.
_NEGLIGIBLE = 1e-4
#: The stairs of a rounding have the slope 2, so a band that rises by more than this holds motion.
_STAIRS = 4.0
_LN2 = math.log(2)


@dataclass(frozen=True)
class Knowledge:
    """What is known of the errors beside the rows: variances along one axis, `(series, 1)`.

    Attributes:
        typical: That of a tracker of this kind, which may be 0; NaN if the data have no unit.
        largest: The most that noise plausibly has; `inf` if the data have no unit.
        stated: What the caller states, or 0.
        rounding: That which the rounding of values and stamps has certainly added.
        step: The mean square of a step from row to row.
        rows: Their number.
    """

    typical: Array
    largest: Array
    stated: Array
    rounding: Array
    step: Array
    rows: Array

    def __getitem__(self, series: Array | slice) -> "Knowledge":
        return Knowledge(*(each[series] for each in vars(self).values()))


@dataclass(frozen=True)
class Explanations:
    """Those that are likely, in order of series.

    Attributes:
        series: Which one each explains.
        probability: They sum to 1 for each series.
        motion: The power of the motion in each band.
        errors: That of the errors, as `Spectrum.spared` weighs it.
        immaterial: A sum of squared errors that is nothing beside those that such rows have.
        is_noise: Whether those are stationary noise, and not the kind that looks like motion.
    """

    series: Array
    probability: Array
    motion: Array
    errors: Array
    immaterial: Array
    is_noise: Array


def explain(spectrum: Spectrum, known: Knowledge, order: int) -> Explanations:
    """The posterior, for spectra that have two or more bands."""
    motion = _Motion(spectrum, known, order)
    noise = _Noise(spectrum, motion, known, order)
    tracker = _like_motion(spectrum, motion, known)
    count, bands = spectrum.power.shape
    exact = np.logaddexp(motion.total, noise.as_motion) - _shown(spectrum, known)
    odds = np.hstack([noise.odds.reshape(count, -1), tracker + motion.total, exact])
    odds = np.exp(odds - odds.max(axis=1, keepdims=True))
    series, which = np.nonzero(odds > _NEGLIGIBLE)
    colour, last = np.divmod(which, bands)
    is_noise, is_tracker = colour < len(KINDS), colour == len(KINDS)
    power, centres = spectrum.power[series], spectrum.centres[series]
    each, is_later = np.arange(len(series)), np.arange(bands) > last[:, None]

    # Errors that are known of, but do not show, are white as far as the bands have room for them.
    variance = np.maximum(known.stated, known.rounding)[series, 0]
    aliased = np.where(known.stated > 0, 0.0, motion.aliased)[series]
    errors = np.minimum(np.maximum(variance[:, None], aliased), power)
    moving = power - errors
    share = 1 / (1 + 2 ** (6 * (centres[each, last][:, None] + 0.4 - centres)))
    at_knee = power[each, last][:, None]
    fading = np.where(is_later, at_knee, power + share * (at_knee / 2 - power))
    errors[is_tracker], moving[is_tracker] = fading[is_tracker], (share * power)[is_tracker]
    chosen = series[is_noise], colour[is_noise]
    level = noise.levels[*chosen, last[is_noise]]
    own, seen = level[:, None] * noise.shapes[chosen], power[is_noise]
    errors[is_noise] = np.where(noise.holds[chosen], level[:, None] * noise.spared[chosen], seen)
    moving[is_noise] = is_later[is_noise] * (np.maximum(seen - own, 0) + 1e-3 * own)
    weights = odds[series, which]
    probability = weights / np.bincount(series, weights)[series]
    immaterial = PRIORS.immaterial * (np.nan_to_num(known.typical) * known.rows)[series, 0]
    immaterial *= ~(is_noise | is_tracker)
    return Explanations(series, probability, moving, errors, immaterial, ~is_tracker)


def _shown(spectrum: Spectrum, known: Knowledge) -> Array:
    """The odds against the rows being all motion, where a rounding would fill their finest band."""
    return _CERTAIN * np.minimum(known.rounding / spectrum.power[:, :1], 1.0)


def _student(deviation: Array, variance: Array | float, freedom: float = 6.0) -> Array:
    """The log density but for a constant. Heavy tails keep any one band from deciding."""
    squares = deviation * deviation / (freedom * variance)
    return -(freedom + 1) / 2 * np.log1p(squares) - np.log(variance) / 2


def _softly(margin: Array) -> Array:
    """The log probability that a margin of so many of its own doubts is real."""
    return -np.logaddexp(0, -margin)


def _before(values: Array, first: Array | float) -> Array:
    """For each band, the value of the one before."""
    shifted = np.empty_like(values)
    shifted[..., 1:], shifted[..., :1] = values[..., :-1], first
    return shifted


class _Motion:
    """The log likelihood of each band as motion, given the bands before it.

    Attributes:
        chance: The variance that chance gives the log power of each band.
        of_power: That likelihood for its power, and `of_bursts` for its burstiness.
        steady: The same for its burstiness if it is noise.
        rise: The slope over the octave that starts at each band, less its standard error.
    """

    def __init__(self, spectrum: Spectrum, known: Knowledge, order: int) -> None:
        self.is_there, self.logs = spectrum.modes > 0, np.log(spectrum.power)
        modes, centres = np.maximum(spectrum.modes, 0.1), spectrum.centres * _LN2
        self.chance = PRIORS.overlap * 2 / (spectrum.axes * modes)
        steps = np.maximum(centres - _before(centres, -np.inf), 0.03)
        steps[:, 0] = 1
        self.slopes = slopes = (self.logs - _before(self.logs, 0.0)) / steps
        expected = _before(slopes.clip(-2, 4 * order), 0.0)
        spread = np.full(slopes.shape[1], PRIORS.bend)
        expected[:, 1:2], spread[1:2] = PRIORS.slope
        variance = (spread * steps) ** 2 + (self.chance + _before(self.chance, 0.0)) / 4
        self.of_power = _student((slopes - expected) * steps, variance) * self.is_there
        self.of_power[:, 0] = 0

        # The slope of the fine bands, by least squares.
        shares = spectrum.modes * (spectrum.octaves < 0.5) + 1e-9
        offsets = centres - np.average(centres, axis=1, weights=shares, keepdims=True)
        slope = (shares * offsets * self.logs).sum(1) / ((shares * offsets**2).sum(1) + 1e-6)
        least = np.where(modes > 2, spectrum.power, spectrum.power[:, :1]).min(
            axis=1, keepdims=True
        )
        self.aliased = least * np.exp(_softly((PRIORS.aliasing - slope[:, None]) / 0.15))

        # Normal noise gives a window's log power a variance of about 2 / (3 · its values).
        others = np.maximum(modes // WINDOW - 1, 0)
        by_chance = (others + 1e-9) / (3 * modes)
        # Many axes would show changes of level that are too slight to matter.
        beyond = np.maximum(spectrum.burstiness, 0) / by_chance - 1 / spectrum.axes
        bursts = np.log(1 + beyond * np.minimum(spectrum.axes, 3) / 1.3)
        doubt, shows = 1.5 / np.maximum(others, 1), (others > 0) & self.is_there
        wander = bursts - _before(bursts, PRIORS.bursts[0])
        self.of_bursts = shows * _student(wander, PRIORS.bursts[1] ** 2 + doubt)
        excess = np.maximum(bursts, 0.3 * bursts)
        self.steady = shows * _student(excess, PRIORS.steadiness**2 + doubt, 4)

        each = self.of_power + self.of_bursts
        self.total = each.sum(axis=1, keepdims=True)
        self.after = self.total - np.cumsum(each, axis=1)
        self.rise, sure = np.full((2, *slopes.shape), -9.0)
        gain, octave = self.logs[:, 2:] - self.logs[:, :-2], steps[:, 2:] + steps[:, 1:-1]
        error = np.sqrt(self.chance[:, 2:] + self.chance[:, :-2])
        caution = np.where(known.typical > 0, *PRIORS.caution)
        for rise, errors in ((self.rise, 1 / 3), (sure, caution)):
            np.divide(gain - errors * error, octave, rise[:, :-2], where=self.is_there[:, 2:])
        # Whether anything steep follows, as a log probability.
        steepest = np.maximum.accumulate(sure[:, ::-1], axis=1)[:, ::-1]
        self.has_inertia = _softly((steepest - PRIORS.inertia) / 0.4)


class _Noise:
    """Explanations by stationary noise. Arrays are `(series, colour, its last band)`.

    Attributes:
        levels: Its variance.
        odds: The log posterior, but for a constant.
        as_motion: That of all of them together, if what looks like noise is motion.
    """

    def __init__(self, spectrum: Spectrum, motion: _Motion, known: Knowledge, order: int) -> None:
        self.shapes, self.spared = colours(spectrum.centres, order)
        self.holds = holds = spectrum.octaves[:, None] > ONSETS[:, None]
        # What a filter has cut off still leaks into the bands after it.
        variance = PRIORS.tolerance**2 + 0.01 * (KINDS == FILTERED)[:, None]
        # The power of unsteady noise comes from fewer of its rows.
        variance = variance + motion.chance[:, None] * np.where(KINDS == UNSTEADY, 3, 1)[:, None]
        misses, weights = motion.logs[:, None] - np.log(self.shapes), holds / variance + 1e-12
        known_to = np.cumsum(weights, axis=2)
        so_far = np.cumsum(weights * misses, axis=2) / known_to
        self.levels = np.cumsum(weights * np.exp(misses), axis=2) / known_to
        fits = _student(misses - _before(so_far, 0.0), variance + _before(1 / known_to, 0.0), 20)
        each = np.where(_before(holds, False), fits, motion.of_power[:, None])
        is_steady = holds & (KINDS != UNSTEADY)[:, None]
        each += np.where(is_steady, motion.steady[:, None], motion.of_bursts[:, None])
        odds = np.cumsum(each, axis=2) + motion.after[:, None]
        # No later band has less power than the noise, and none that is cut off has more.
        over, bands = np.log(self.levels)[..., None] - misses[:, :, None], np.arange(odds.shape[2])
        over *= np.where(holds[:, :, None], bands > bands[:, None], -1.0)
        over = np.maximum(over, 0)
        # This is the log likelihood of a gamma variable that falls so far short of its mean.
        over = (over + np.expm1(-over)) / (variance[:, :, None] + 1 / known_to[..., None] + 0.02)
        odds -= PRIORS.shortfall * (over @ motion.is_there[:, None, :, None])[..., 0]
        odds += (np.array(PRIORS.noise) - np.log(np.bincount(KINDS)))[KINDS, None]
        shows = holds & ((spectrum.modes[:, None] > WINDOW) | (KINDS != FILTERED)[:, None])
        counts = np.cumsum(shows, axis=2) * motion.is_there[:, None]
        odds += np.array([-np.inf, -np.inf, PRIORS.narrow, 0.0])[np.minimum(counts, 3)]
        is_unfinished = spectrum.octaves[:, None] < CORNERS[:, None]
        odds += PRIORS.unfinished * is_unfinished * np.exp(motion.has_inertia[:, None])
        # Only stated errors can show that white rows are motion.
        may_mimic = ((KINDS > UNSTEADY) | (known.stated > 0))[:, :, None]
        coloured = np.where(may_mimic, odds, -np.inf).reshape(len(odds), -1)
        self.as_motion = np.logaddexp.reduce(coloured, axis=1, keepdims=True)
        self.as_motion += np.where(known.typical > 0, *PRIORS.mimic)
        odds[:, KINDS > UNSTEADY] += motion.has_inertia[:, None]
        self.odds = odds + _plausible(self.levels, known, motion)


def _plausible(variances: Array, known: Knowledge, motion: _Motion) -> Array:
    """The log prior of errors of these variances `(series, any, bands)`, where that is not flat."""
    logs = np.log(variances) / 2
    with np.errstate(divide="ignore"):
        largest, stated, least = (
            np.log(each)[:, None] / 2 for each in (known.largest, known.stated, known.rounding)
        )
    beyond = logs - np.where(known.stated[:, None] > 0, stated, np.inf)
    near, far = (_softly((math.log(each) - beyond) / 0.12) for each in _BEYOND_STATED)
    found = np.maximum(near, far + motion.has_inertia[:, None])
    return found + _softly((largest - logs) / 0.4) + _softly((logs - least + 0.5) / 0.05)


def _like_motion(spectrum: Spectrum, motion: _Motion, known: Knowledge) -> Array:
    """The log prior of other errors that end at each band."""
    variances = np.cumsum(spectrum.removed * spectrum.power, axis=1) / known.rows + 1e-300
    sizes, has_unit = np.log(variances) / 2, known.typical >= 0

    def by_kind(pair: tuple[float, float]) -> Array:
        return np.where(has_unit, *pair)

    mean, spread = map(by_kind, zip(PRIORS.size, PRIORS.relative_size, strict=True))
    usual = np.log(np.where(has_unit, known.typical + 1e-300, known.step)) / 2 + mean
    steep = _before(motion.rise, 0.0).clip(0, 6.5) - 5
    odds = by_kind(PRIORS.tracker) + _student(sizes - usual, spread**2, 30)
    odds += _student(spectrum.octaves - by_kind(PRIORS.memory), PRIORS.memory_spread**2)
    odds += by_kind(PRIORS.steepness) * steep
    # Smooth, exact motion falls off as steeply as the bands can show, all the way down.
    climb = spectrum.centres - spectrum.centres[:, :1]
    odds += _softly((7.2 - (motion.logs - motion.logs[:, :1]) / (_LN2 * climb + 1e-9)) / 0.3)
    # The finer bands reach past the Nyquist rate, which flattens any spectrum.
    is_clear = spectrum.octaves > 0
    flattest = np.minimum.accumulate(np.where(is_clear, motion.slopes, 99.0), axis=1)
    odds += _softly((PRIORS.shoulder - flattest * is_clear) / 0.2) * ~has_unit
    odds += _softly((PRIORS.burstiest - np.maximum.accumulate(spectrum.burstiness, axis=1)) / 0.5)
    # A few rows of any smooth motion end in a steep rise.
    later = spectrum.modes.sum(axis=1, keepdims=True) - np.cumsum(spectrum.modes, axis=1)
    odds += _softly(later - 2 * WINDOW)
    if known.rounding.any():
        # Most of a rounding lies below the motion, whatever its spectrum.
        misses = sizes - np.log(known.rounding + 1e-300) / 2
        rounded = _student(misses + 0.1, 0.15**2, 30) + PRIORS.steepness[0] * steep
        rounded += _shown(spectrum, known) / 2 + _softly((_STAIRS - motion.slopes) / 0.5)
        odds = np.where(known.rounding > 0, np.logaddexp(odds, rounded), odds)
    odds += _plausible(variances[:, None], known, motion)[:, 0]
    odds[:, 0] = -np.inf
    return np.where(motion.is_there, odds, -np.inf)
