"""The errors of SciPy, csaps, a Butterworth filter and our fits on real motion capture."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import peers
import recordings
from recordings import rms
from scipy.spatial.transform import Rotation, RotationSpline, Slerp
from scipy.stats import gmean

import pymanopt_bezier as pb

#: From a way to build a curve to its error on one recording.
Error = Callable[[Callable], float]
SIX_HERTZ, TWENTY_HERTZ = 1 / (2 * np.pi * np.array([6, 20]))
UNTUNED = {
    "RotationSpline": RotationSpline,
    "Slerp": Slerp,
    "csaps, its default": peers.csaps,
    'ours, "auto"': pb.fit_rotations,
    'ours, penalty="auto"': partial(pb.fit_rotations, penalty="auto"),
}
FILTERS = {
    "Butterworth, 6 Hz": partial(peers.butterworth, smoothing=SIX_HERTZ),
    "Butterworth, 20 Hz": partial(peers.butterworth, smoothing=TWENTY_HERTZ),
}
TUNED = {
    "Butterworth, best": peers.butterworth,
    "Butterworth of order 4, best": partial(peers.butterworth, order=4),
    "csaps, best": peers.csaps,
    "ours, best": pb.fit_rotations,
}


def body_rates(curve: peers.Curve, t: np.ndarray, step: float = 1e-5) -> np.ndarray:
    """By central differences, which treat every kind of curve alike."""
    return (curve(t - step).inv() * curve(t + step)).as_rotvec() / (2 * step)


def against_the_gyroscope(times: np.ndarray, rotations: Rotation, gyroscope: np.ndarray) -> Error:
    """In degrees a second."""
    t, truth = recordings.true_rates(times, rotations, gyroscope)
    return lambda build: np.degrees(rms(body_rates(build(times, rotations), t) - truth))


def between_kept_rows(times: np.ndarray, rotations: Rotation, every: int) -> Error:
    """In degrees, at the rows that are left out."""
    held = np.flatnonzero(np.arange(len(times) - every) % every)

    def error(build: Callable) -> float:
        curve = build(times[::every], rotations[::every])
        return np.degrees(rms((curve(times[held]).inv() * rotations[held]).magnitude()))

    return error


def show(title: str, trials: dict[str, tuple[Error, float]], untuned: dict[str, Callable]) -> None:
    """Each trial has its interval between rows. Tuning sees the truth, as no user can."""
    rows = {name: [error(build) for error, _ in trials.values()] for name, build in untuned.items()}
    scales = np.geomspace(0.33, 8, 19)
    for name, build in TUNED.items():
        rows[name] = [
            min(error(partial(build, smoothing=step * scale)) for scale in scales)
            for error, step in trials.values()
        ]
    print(f"\n{title}\n{'':30}", *(f"{name:>10}" for name in [*trials, "geom. mean"]))
    for name, errors in rows.items():
        print(f"{name:30}", *(f"{each:10.3g}" for each in (*errors, gmean(errors))), flush=True)


def main() -> None:
    if recordings.are_absent():
        return
    rates, angles = {}, {}
    for name, (times, rotations, gyroscope) in recordings.with_gyroscopes().items():
        step = float(np.median(np.diff(times)))
        every = round(0.1 / step)
        print(f"{name}: {len(times):,} rows at {1 / step:.0f} Hz, {rms(gyroscope):.1f} rad/s")
        rates[name] = against_the_gyroscope(times, rotations, gyroscope), step
        angles[name] = between_kept_rows(times, rotations, every), every * step
    with warnings.catch_warnings(action="ignore", category=pb.FitWarning):
        show("RMS error of angular velocity, °/s", rates, UNTUNED | FILTERS)
        interpolant = {"ours, smoothing=0": partial(pb.fit_rotations, smoothing=0)}
        show("RMS angle between rows kept at 10 Hz, °", angles, UNTUNED | interpolant)


if __name__ == "__main__":
    main()
