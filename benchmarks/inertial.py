"""An IMU beside the poses: time, memory, and accuracy on a simulation and on real recordings."""

import warnings
from functools import partial

import numpy as np
import recordings
from recordings import rms
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation, RotationSpline
from sensors import show
from tools import best_times, in_fresh_process, motion, peak_megabytes, recording

import pymanopt_bezier as pb

MOUNTING = Rotation.from_euler("zyx", [90, 3, -2], degrees=True)
LAG, LEVER_ARM, GRAVITY = 0.023, np.array([0.05, -0.1, 0.03]), np.array([0.2, -0.3, -9.8])
#: Real recordings keep every so many poses, which leaves 10 Hz of BROAD's.
EVERY = 28


def simulated(samples: int) -> partial:
    """The fit of a lively body's IMU at 200 Hz, and of every tenth pose with 1 mm and 0.1°."""

    def place(t: np.ndarray) -> np.ndarray:
        return np.sin(np.outer(t, [2.1, 3.3, 4.7])) * [0.5, 0.3, 0.1]

    rng, times, h = np.random.default_rng(0), np.arange(samples) / 200, 1e-3
    turns = [motion(2.5 * (times + each)) for each in (-h, 0, h)]
    before, at, after = (
        place(times + each) + turn.apply(LEVER_ARM)
        for each, turn in zip((-h, 0, h), turns, strict=True)
    )
    rates = (turns[0].inv() * turns[2]).as_rotvec() / (2 * h)
    forces = turns[1].inv().apply((before - 2 * at + after) / h**2 - GRAVITY)
    rates = 1.02 * MOUNTING.inv().apply(rates) + rng.normal(0.02, 0.003, rates.shape)
    forces = MOUNTING.inv().apply(forces) + rng.normal(0.1, 0.03, forces.shape)
    noise = rng.normal(size=(2, len(times[::10]), 3))
    rotations = turns[1][::10] * Rotation.from_rotvec(0.1 * noise[1], degrees=True)
    poses = place(times[::10]) + 1e-3 * noise[0], rotations
    return partial(pb.fit_poses, times[::10], poses, imu=pb.Imu(times + LAG, rates, forces))


def time_and_memory(samples: int) -> tuple[float, float, float]:
    rival = partial(RotationSpline, *recording(samples))
    return *best_times(simulated(samples), rival, repeats=2), peak_megabytes()


def position_errors(name: str) -> np.ndarray:
    """Over the poses alone at their best smoothing: clean, with noise, and in dropouts."""
    own = {key: each.astype(float) for key, each in recordings.motions()[name].items()}
    times, places = own["time"], own["position"]
    turns = Rotation.from_quat(own["quaternion"], scalar_first=True)
    imu, rows = (
        pb.Imu(times, own["gyroscope"], own["accelerometer"]),
        np.arange(0, len(times), EVERY),
    )
    inside = (times > times[rows[1]]) & (times < times[rows[-2]])
    lost = inside & (times % 5 > 3) & (times % 5 < 4) & (times < times[-1] - 2)

    def ratio(kept: np.ndarray, scored: np.ndarray, sigma: float) -> float:
        noise = np.random.default_rng(0).normal(0, sigma, (2, len(kept), 3))
        poses = places[kept] + noise[0], turns[kept] * Rotation.from_rotvec(noise[1])

        def error(**options: object) -> float:
            curve = pb.fit_poses(times[kept], poses, **options)
            return rms(curve.position(times[scored]) - places[scored])

        scales = np.r_[0, np.geomspace(0.025, 0.2, 7)]
        return error(imu=imu) / min(error(smoothing=each, robust=False) for each in scales)

    return np.array(
        [ratio(rows, inside, 0), ratio(rows, inside, 5e-3), ratio(rows[~lost[rows]], lost, 0)]
    )


def rotation_errors(times: np.ndarray, rotations: Rotation, gyroscope: np.ndarray) -> np.ndarray:
    """Between the poses that are kept, over that of interpolation."""
    kept, inner = slice(None, None, EVERY), slice(EVERY, EVERY * ((len(times) - 1) // EVERY - 1))

    def error(**options: object) -> float:
        curve = pb.fit_rotations(times[kept], rotations[kept], **options)
        return rms((curve(times[inner]).inv() * rotations[inner]).as_rotvec())

    return np.array([error(imu=pb.Imu(times, gyroscope)) / error(smoothing=0)])


def rate_errors(times: np.ndarray, rotations: Rotation, gyroscope: np.ndarray) -> np.ndarray:
    """Of both rates between the samples, with the raw gyroscope over without it."""
    inner, velocity = recordings.true_rates(times, rotations, gyroscope)
    true, at = CubicSpline(inner, velocity), np.linspace(inner[0], inner[-1], 10_007)

    def errors(**options: object) -> np.ndarray:
        curve = pb.fit_rotations(times, rotations, **options)
        misses = curve.angular_velocity(at) - true(at), curve.angular_acceleration(at) - true(at, 1)
        return np.array([rms(each) for each in misses])

    return errors(imu=pb.Imu(times, gyroscope)) / errors()


def main(sizes: tuple[int, ...] = (25_000, 100_000, 400_000)) -> None:
    for samples in sizes:
        ours, rival, megabytes = in_fresh_process(time_and_memory, samples)
        print(
            f"{samples:,} IMU samples with every tenth pose: {ours:.1f} s, {ours / rival:.1f} "
            f"times RotationSpline on as many rows; the process peaks at {megabytes:.0f} MB"
        )
    found = simulated(4000)().calibration
    tilt = np.linalg.norm(np.cross(found.gravity, GRAVITY)) / (GRAVITY @ GRAVITY)
    turn = np.degrees((found.mounting.inv() * MOUNTING).magnitude())
    print(
        f"From 20 s, the mounting is off by {turn:.2f}°, the lever arm by "
        f"{1e3 * np.linalg.norm(found.lever_arm - LEVER_ARM):.1f} mm, the lag by "
        f"{1e3 * abs(found.lag - LAG):.2f} ms and gravity by {np.degrees(tilt):.2f}°"
    )
    if recordings.are_absent():
        return
    with warnings.catch_warnings(action="ignore", category=pb.FitWarning):
        whole = {n: partial(position_errors, n) for n in recordings.motions() if "broad" in n}
        show("Positions over the poses alone: clean, with noise, in dropouts", whole, {"auto": {}})
        captures = {k: [each[:3000] for each in v] for k, v in recordings.captures().items()}
        sparse = {name: partial(rotation_errors, *each) for name, each in captures.items()}
        show("Rotations over the poses alone", sparse, {"auto": {}})
        dense = {name: partial(rate_errors, *each) for name, each in captures.items()}
        show("Both rates from all poses and a gyroscope, over without", dense, {"auto": {}})


if __name__ == "__main__":
    main()
