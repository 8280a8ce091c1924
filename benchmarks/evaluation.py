"""The time to evaluate curves and their rates, beside SciPy's curves through the same rows."""

import copy
from collections.abc import Callable
from functools import partial

import numpy as np
from pymanopt.manifolds import Euclidean
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import RotationSpline, Slerp
from tools import best_times, recording

import pymanopt_bezier as pb

REPEATS = 5


def compare(name: str, curve: object, method: str, t: np.ndarray, peer: Callable) -> None:
    """A first call builds the tables that it needs, and later calls find them there."""
    unused = [copy.deepcopy(curve) for _ in range(REPEATS)]
    getattr(curve, method)(t)
    first, later, theirs = best_times(
        lambda: getattr(unused.pop(), method)(t),
        lambda: getattr(curve, method)(t),
        partial(peer, t),
        repeats=REPEATS,
    )
    print(f"  {name:42}{first / theirs:8.2f}{later / theirs:8.2f}{1e3 * theirs:10.0f}", flush=True)


def one_by_one(name: str, curve: Callable, t: np.ndarray, peer: Callable) -> None:
    """The loop starts on a curve that has never been called."""
    unused = [copy.deepcopy(curve) for _ in range(REPEATS)]

    def loop(each: Callable) -> None:
        for time in t.tolist():
            each(time)

    alone = [copy.deepcopy(curve) for _ in range(REPEATS)]
    ours, theirs, first = best_times(
        lambda: loop(unused.pop()), partial(loop, peer), lambda: alone.pop()(t[0]), repeats=REPEATS
    )
    print(
        f"  {name:42}{ours / theirs:8.2f} of {1e6 * theirs / len(t):.0f} µs; "
        f"the very first call takes {1e3 * first:.1f} ms"
    )


def main(rows: int = 100_000) -> None:
    times, rotations = recording(rows)
    t = np.linspace(times[0], times[-1], 5 * rows)
    spline, slerp = RotationSpline(times, rotations), Slerp(times, rotations)
    fit = partial(pb.fit_rotations, times, rotations)
    curves = {
        "smoothing=0.1": fit(smoothing=0.1),
        '"auto"': fit(),
        'smoothing=0.1, "jerk"': fit(smoothing=0.1, penalty="jerk"),
        "smoothing=0": fit(smoothing=0),
    }
    print(f"{f'{len(t):,} times, over RotationSpline':44}{'first':>8}{'later':>8}{'peer ms':>10}")
    for name, curve in curves.items():
        compare(f"rotations, {name}", curve, "__call__", t, spline)
        compare("  angular velocity", curve, "angular_velocity", t, partial(spline, order=1))
    smooth = curves["smoothing=0.1"]
    rate = partial(spline, order=2)
    compare("angular acceleration, smoothing=0.1", smooth, "angular_acceleration", t, rate)
    shuffled = np.random.default_rng(0).permutation(t)
    compare("rotations in random order, smoothing=0.1", smooth, "__call__", shuffled, spline)
    places = rotations.apply([1.0, 0, 0])
    poses = pb.fit_poses(times, (places, rotations), smoothing=0.1)
    compare("poses, smoothing=0.1", poses, "__call__", t, spline)

    print("The same times, over CubicSpline of three coordinates")
    flat = CubicSpline(times, places)
    track = pb.fit_track(times, 45 + places[:, 0], places[:, 1], smoothing=0.1)
    points = pb.fit(Euclidean(3), times, places, smoothing=0.1)
    for name, curve in {"Euclidean(3)": points, "a track": track}.items():
        compare(f"{name}, smoothing=0.1", curve, "__call__", t, flat)
        compare("  velocity", curve, "velocity", t, partial(flat, nu=1))

    print("2,000 calls of one time each, over Slerp")
    for name, curve in curves.items():
        one_by_one(f"in turn, {name}", curve, t[:2000], slerp)
    one_by_one("at random, smoothing=0.1", smooth, shuffled[:2000], slerp)


if __name__ == "__main__":
    main()
