"""Samples of an IMU that are no readings of the motion: clipped, stuck, garbled or mistimed."""

import numpy as np
import scipy

from ..._arrays import Array, quantile
from ...estimation.sensors.comparisons import SensorSamples
from ...geometry.fields import UNKNOWN_BEYOND

#: At a range's end, samples pile up: this many times as many as have the next value. The peak of a
#: rounded sine has up to 2.4 times.
_PILED = 3
#: All axes have one range, but for their biases and scales.
_OF_THE_LARGEST = 0.8
#: A reading has been stuck if it then jumps by this many times a brisk step.
_JUMP = 5.0
#: An IMU's filter spreads a knock over several samples, and the body then rings. So no knock makes
#: one sample stand this many times as far from both neighbours as any step among so many around it.
_ALONE, _AROUND = 5.0, 8
#: Stamps are evened out over this many samples, more than a packet holds.
_EVENED = 129
#: Stamps within this part of an interval of even ones are left alone.
_EVEN = 0.05


def clipped(readings: Array) -> Array:
    """Which samples `(3, N)` lie at an end of the range on any axis."""
    found, largest = np.zeros(readings.shape[1], dtype=bool), np.abs(readings).max()
    for values in (*readings, *-readings):
        is_top = values == (top := values.max())
        if top > _OF_THE_LARGEST * largest and (is_top[1:] & is_top[:-1]).any():
            others = values[~is_top]
            # An axis that hardly leaves its top is steady.
            if len(others) > len(values) / 2 and is_top.sum() >= _PILED * sum(
                others == others.max()
            ):
                found |= is_top
    return found


def stuck(readings: Array) -> Array:
    """Which samples repeat the last reading, or are zeros, as some loggers fill a dropout."""
    steps = np.abs(np.diff(readings)).max(axis=0)
    firsts = np.flatnonzero(np.append(True, steps > 0))
    sizes = np.diff(firsts, append=readings.shape[1])
    if len(firsts) < readings.shape[1] / 4 or len(firsts) < 2:
        return np.zeros(readings.shape[1], dtype=bool)
    jumps = np.pad(steps[firsts[1:] - 1], 1)
    is_sudden = np.maximum(jumps[:-1], jumps[1:]) > _JUMP * quantile(steps[steps > 0], 0.75)
    is_blank = ~readings[:, firsts].any(axis=0)
    return np.repeat(is_sudden & ((sizes > UNKNOWN_BEYOND) | is_blank), sizes)


def garbled(readings: Array) -> Array:
    """Which samples stand far from both their neighbours, while all around is calm."""
    steps = np.pad(np.linalg.norm(np.diff(readings), axis=0), 1)
    if not steps.any():
        return np.zeros(readings.shape[1], dtype=bool)
    own, across = np.minimum(steps[:-1], steps[1:]), steps[:-1].copy()
    across[1:-1] = np.linalg.norm(readings[:, 2:] - readings[:, :-2], axis=0)
    largest = scipy.ndimage.maximum_filter1d(
        np.pad(steps, _AROUND), _AROUND, origin=-(_AROUND // 2)
    )
    around = np.maximum(largest[: len(own)], largest[_AROUND + 2 :][: len(own)])
    return own > _ALONE * np.maximum(np.maximum(around, across), quantile(steps[steps > 0], 0.5))


def repeated(stamps: Array, readings: Array) -> Array:
    """Which samples are the one before, sent again."""
    return np.append(False, (np.diff(stamps) == 0) & ~np.diff(readings).any(axis=0))


def evened(samples: SensorSamples) -> Array | None:
    """Even stamps, if the samples were taken evenly and stamped when they arrived.

    They then come in packets, or run more smoothly over even stamps than over their own.
    """
    stamps, readings = samples.stamps, samples.readings
    firsts = np.flatnonzero(~samples.cover(stamps)) + 1
    if len(firsts) > len(stamps) / _EVENED:
        return None
    even = np.concatenate([_running_line(each) for each in np.split(stamps, firsts)])
    if np.std(even - stamps) < _EVEN * samples.interval or (np.diff(even) <= 0).any():
        return None

    def roughness(times: Array) -> float:
        share = np.diff(times[:-1]) / (times[2:] - times[:-2] + 1e-300)
        misses = readings[:, 1:-1] - readings[:, :-2] - share * (readings[:, 2:] - readings[:, :-2])
        return quantile((misses**2).sum(axis=0) / (1 + share**2 + (1 - share) ** 2), 0.75)

    in_packets = quantile(np.diff(stamps), 1 / 3) < samples.interval / 10
    return even if in_packets or roughness(even) < (1 - 2 * _EVEN) * roughness(stamps) else None


def _running_line(stamps: Array) -> Array:
    """Their straight line over the count, plus the running mean of what that leaves."""
    if len(stamps) < 3:
        return stamps
    count = np.arange(len(stamps))
    line = np.polyval(np.polyfit(count, stamps, 1), count)
    return line + scipy.ndimage.uniform_filter1d(stamps - line, _EVENED)
