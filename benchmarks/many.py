"""A thousand short tracks in one call, beside loops of csaps and of single fits."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from csaps import csaps

import pymanopt_bezier as pb
from pymanopt_bezier.fitting.kinds.tracks import EARTH_RADIUS
from pymanopt_bezier.geometry.latlon import direction

Track = tuple[np.ndarray, np.ndarray, np.ndarray]


def tracks(count: int, fixes: int) -> list[Track]:
    """Like storms: a fix about every six hours, a velocity that wanders, and 0.1° of noise."""
    rng, found = np.random.default_rng(0), []
    for _ in range(count):
        hours = rng.uniform(5, 7, fixes)
        velocity = rng.normal(0, 0.04, (2, 1)) + np.cumsum(rng.normal(0, 0.012, (2, fixes)), axis=1)
        north, east = np.cumsum(velocity * hours, axis=1) + rng.normal(0, 0.1, (2, fixes))
        found.append((np.cumsum(hours), 20 + north, -60 + east))
    return found


def processor_time(call: Callable[[], Any]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def apart(curve: pb.TrackCurve, single: pb.TrackCurve) -> float:
    """The largest distance between two tracks, in noise levels of the second."""
    t = np.linspace(single.times[0], single.times[-1], 200)
    chords = np.linalg.norm(direction(*curve(t)) - direction(*single(t)), axis=0)
    return EARTH_RADIUS * chords.max() / single.report.noise


def main(count: int = 1000, fixes: int = 30, repeats: int = 3) -> None:
    series, singles = tracks(count, fixes), []
    calls = {
        "a loop of csaps, fixed smoothing": lambda: [
            csaps(times, np.array(degrees), smooth=0.1) for times, *degrees in series
        ],
        "fit_many": lambda: pb.fit_many(pb.fit_track, series),
        "fit_many, with sigma": lambda: pb.fit_many(pb.fit_track, series, sigma=1e4),
        "fit_many, tension=None": lambda: pb.fit_many(pb.fit_track, series, tension=None),
    }
    # They take turns, so that other load falls on all alike.
    rounds = [[processor_time(call) for call in calls.values()] for _ in range(repeats)]
    seconds = dict(zip(calls, np.min(rounds, axis=0), strict=True))
    seconds["a loop of fit_track"] = processor_time(
        lambda: singles.extend(pb.fit_track(*each) for each in series)
    )
    print(f"{count:,} tracks of {fixes} fixes, in processor time")
    peer = next(iter(seconds.values()))
    for name, each in seconds.items():
        print(f"{name:<34}{each:7.2f} s, ratio {each / peer:5.2f}")
    worst = max(map(apart, pb.fit_many(pb.fit_track, series), singles))
    print(f"fit_many is within {worst:.3%} of the noise level of the loop's curves")


if __name__ == "__main__":
    main()
