"""The price of the band and of draws, in fits of the same rows; and what the band covers."""

import warnings
from functools import partial

import numpy as np
import recordings
from tools import best_times, recording

import pymanopt_bezier as pb


def compare(rows: int, **options: object) -> None:
    times, rotations = recording(rows)
    fit = partial(pb.fit_rotations, times, rotations, **options)
    plain, band, draws = best_times(fit, lambda: fit().std(times), lambda: fit().draws(100, 0))
    print(
        f"{rows:,} rotations, {options or 'no options'}: std at the rows {band / plain - 1:.1f} "
        f"fits, 100 draws {draws / plain - 1:.1f} fits"
    )


def shares(errors: np.ndarray, deviations: np.ndarray, speeds: np.ndarray) -> np.ndarray:
    """Of the errors along each axis in the 95% band: overall, and in the fastest tenth."""
    inside = np.abs(errors) < 1.96 * deviations[:, None]
    return np.array([inside.mean(), inside[speeds >= np.quantile(speeds, 0.9)].mean()])


def of_capture(times: np.ndarray, true: object, kind: str) -> np.ndarray:
    every = round((0.1 if kind == "at 10 Hz" else 0.01) / np.median(np.diff(times)))
    given = np.arange(len(times)) % every == 0
    if kind == "in dropouts":
        given &= times % 2 < 5 / 3
    held = ~given & (times > times[given][0]) & (times < times[given][-1])
    held &= (kind == "at 10 Hz") | (times % 2 > 5 / 3)
    curve, at = pb.fit_rotations(times[given], true[given]), times[held]
    speeds = np.linalg.norm(curve.angular_velocity(at), axis=1)
    return shares((curve(at).inv() * true[held]).as_rotvec(), curve.std(at), speeds)


def of_track(given: object, held: object) -> np.ndarray:
    held = held[held.hours.between(given.hours.min(), given.hours.max())]
    curve = pb.fit_track(given.hours, given.lat, given.lon)
    north, east = curve(held.hours)
    errors = 111_195 * np.c_[(held.lon - east) * np.cos(np.radians(north)), held.lat - north]
    return shares(errors, curve.std(held.hours), curve.speed(held.hours))


def main() -> None:
    for options in ({}, {"smoothing": 0}):
        compare(10_000, **options)
    if recordings.are_absent():
        return
    captures, found = recordings.captures().values(), {}
    with warnings.catch_warnings(action="ignore", category=pb.FitWarning):
        for kind in ("at 10 Hz", "in dropouts"):
            found[f"capture {kind}"] = [of_capture(*each[:2], kind) for each in captures]
        for name, trials in recordings.track_trials().items():
            if name.startswith(("buffalo", "coati")):
                found[name] = [of_track(*each) for each in trials]
    for name, each in found.items():
        print(
            "{}: the band covers {:.0%}, and {:.0%} of the fastest".format(name, *np.mean(each, 0))
        )


if __name__ == "__main__":
    main()
