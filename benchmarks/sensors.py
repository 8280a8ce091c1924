"""Accuracy on real recordings, with their own noise, against an independent truth.

Every figure is a ratio of errors, so lower is better and none depends on the machine.
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import recordings
from pymanopt.manifolds import Euclidean
from recordings import rms
from scipy.interpolate import CubicSpline
from scipy.signal import butter, filtfilt, lfilter
from scipy.spatial.transform import Rotation, Slerp
from scipy.stats import gmean

import pymanopt_bezier as pb

#: From the options of a fit to its errors.
Errors = Callable[..., np.ndarray]
RULES = {
    "auto": {},
    "cross-validation": {"smoothing": "cross-validation"},
    "penalty=auto": {"penalty": "auto"},
}


def against_the_best(errors: Errors, times: np.ndarray) -> Errors:
    """Divide by the least error of the default curve, at time scales of 1/4 to 32 intervals."""
    scales = np.median(np.diff(times)) * np.geomspace(0.25, 32, 15)
    least = np.min([errors(smoothing=scale, robust=False) for scale in scales], axis=0)
    return lambda **options: errors(**options) / least


def rate_errors(times: np.ndarray, rotations: Rotation, gyroscope: np.ndarray) -> Errors:
    """Of angular velocity and acceleration."""
    step = np.median(np.diff(times))
    inner, velocity = recordings.true_rates(times, rotations, gyroscope)
    below_30_hertz = filtfilt(*butter(4, 30, fs=1 / step), velocity, axis=0)
    acceleration = np.gradient(below_30_hertz, inner, axis=0)

    def errors(**options: object) -> np.ndarray:
        curve = pb.fit_rotations(times, rotations, **options)
        return np.array(
            [
                rms(curve.angular_velocity(inner) - velocity),
                rms(curve.angular_acceleration(inner) - acceleration),
            ]
        )

    return against_the_best(errors, times)


def sparse_errors(times: np.ndarray, true: Rotation, **options: object) -> np.ndarray:
    """The capture's own 0.1°, which the rows share with the truth, is added to both errors."""
    ratios = []
    for hertz in (30, 15):
        kept = slice(None, None, round(1 / hertz / np.median(np.diff(times))))
        inside = times <= times[kept][-1]
        curves = (
            pb.fit_rotations(times[kept], true[kept], **options),
            Slerp(times[kept], true[kept]),
        )
        misses = ((curve(times[inside]).inv() * true[inside]).as_rotvec() for curve in curves)
        ratios.append(np.divide(*(np.hypot(rms(each), np.radians(0.1)) for each in misses)))
    return np.array(ratios)


def noisy_errors(times: np.ndarray, true: Rotation) -> Errors:
    """On 1,000 rows at about 100 Hz, with 1° on each axis: white, and with a correlation of 0.7."""
    every = round(0.01 / np.median(np.diff(times)))
    times, true = times[::every][:1000], true[::every][:1000]
    white = np.random.default_rng(0).normal(0, np.radians(1), (len(times), 3))
    noises = white, lfilter([0.51**0.5], [1, -0.7], white, axis=0)

    def errors(**options: object) -> np.ndarray:
        rows = (true * Rotation.from_rotvec(each) for each in noises)
        curves = (pb.fit_rotations(times, each, **options) for each in rows)
        return np.array([rms((curve(times).inv() * true).as_rotvec()) for curve in curves])

    return against_the_best(errors, times)


def step_errors(estimate: recordings.Poses, truth: recordings.Poses) -> Errors:
    """Of the move and the turn from frame to frame, away from the truth's dropouts."""
    known, times = truth[0] - truth[0][0], estimate[0] - truth[0][0]
    covered = (times >= 0) & (times <= known[-1])
    times, places, turns = times[covered], estimate[1][covered], estimate[2][covered]
    intervals = np.diff(known)
    around = intervals[np.searchsorted(known[1:-1], times)]
    scored = np.convolve(around > 3 * np.median(intervals), np.ones(8), "same")[1:] == 0
    true = pb.fit_poses(known, truth[1:], smoothing=0.012, max_gap=0.5)(times)
    offsets = true.translation - true.translation.mean(axis=0), places - places.mean(axis=0)
    places = Rotation.align_vectors(*offsets)[0].apply(places)

    def steps(places: np.ndarray, turns: Rotation) -> np.ndarray:
        both = np.diff(places, axis=0), (turns[:-1].inv() * turns[1:]).as_rotvec()
        return np.array(both)[:, scored]

    def errors(**options: object) -> np.ndarray:
        curves = (
            pb.fit(Euclidean(3), times, places, **options),
            pb.fit_rotations(times, turns, **options),
        )
        misses = steps(*(curve(times) for curve in curves)) - steps(true.translation, true.rotation)
        return np.array([rms(each) for each in misses])

    return against_the_best(errors, times)


def unit_vectors(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    angles = np.c_[lon, np.negative(lat)]
    return Rotation.from_euler("ZY", angles, degrees=True).apply([1.0, 0, 0])


def track_errors(trials: list, **options: object) -> np.ndarray:
    """The mean error at held-out fixes, over that of great circles."""
    ours = circles = 0.0
    for given, held in trials:
        hours = given.hours.to_numpy()
        held = held[held.hours.between(hours[0], hours[-1])]
        at, sigma = held.hours.to_numpy(), given.sigma.to_numpy(float)
        known = {"sigma": sigma} if np.isfinite(sigma).all() else {}
        curve = pb.fit_track(hours, given.lat, given.lon, **known, **options)
        chords = np.c_[*(np.interp(at, hours, x) for x in unit_vectors(given.lat, given.lon).T)]
        chords /= np.linalg.norm(chords, axis=1, keepdims=True)
        true = unit_vectors(held.lat, held.lon)
        ours += np.linalg.norm(unit_vectors(*curve(at)) - true, axis=1).sum()
        circles += np.linalg.norm(chords - true, axis=1).sum()
    return np.array([ours / circles])


def accelerometer_errors(name: str, **options: object) -> np.ndarray:
    """Of what the poses imply, less a constant bias. The IMU is stamped 4.25 ms late."""
    table = recordings.broad(name)
    times, places, inner = table[:, 0], table[:, 1:4], slice(30, -30)
    turns = Rotation.from_quat(table[:, 4:8], scalar_first=True)
    measured = CubicSpline(times, table[:, 11:14])(times[inner] + 0.00425)

    def error(implied: np.ndarray) -> float:
        return rms(implied - measured - (implied - measured).mean(axis=0))

    def filtered(order: int, hertz: float) -> np.ndarray:
        smooth = filtfilt(*butter(order, hertz, fs=1 / np.median(np.diff(times))), places, axis=0)
        acceleration = np.gradient(np.gradient(smooth, times, axis=0), times, axis=0)
        return turns.inv().apply(acceleration + np.array([0, 0, 9.81]))[inner]

    best = min(
        error(filtered(order, hertz)) for order in (2, 4) for hertz in np.geomspace(3, 48, 9)
    )
    ours = pb.fit_poses(times, (places, turns), **options).imu(times[inner])[1]
    return np.array([error(ours) / best])


def show(title: str, trials: dict[str, Errors], variants: dict[str, dict]) -> None:
    print(f"\n{title}")
    for name, options in variants.items():
        for row in np.transpose([errors(**options) for errors in trials.values()]):
            worst = list(trials)[row.argmax()]
            print(f"  {name:18} {gmean(row):5.2f}, at worst {row.max():5.2f} ({worst})", flush=True)


def main() -> None:
    if recordings.are_absent():
        return
    with warnings.catch_warnings(action="ignore", category=pb.FitWarning):
        captures = recordings.captures()
        rates = {k: rate_errors(*(each[:3000] for each in v)) for k, v in captures.items()}
        show("Angular velocity, then acceleration, over the best smoothing", rates, RULES)
        sparse = {k: partial(sparse_errors, *v[:2]) for k, v in captures.items()}
        show("Between rows at 30 Hz, then at 15 Hz, over Slerp", sparse, RULES)
        noisy = {k: noisy_errors(*v[:2]) for k, v in captures.items()}
        show("With white noise, then with AR(1) noise, over the best smoothing", noisy, RULES)
        steps = {name: step_errors(*each) for name, each in recordings.odometries().items()}
        show("Steps of position, then of rotation, over the best smoothing", steps, RULES)
        tracks = {k: partial(track_errors, v) for k, v in recordings.track_trials().items()}
        show("Held-out fixes, over great circles", tracks, RULES)
        imu = {name: partial(accelerometer_errors, name) for name in recordings.BROAD}
        show("The accelerometer, over the best Butterworth filter", imu, RULES)


if __name__ == "__main__":
    main()
