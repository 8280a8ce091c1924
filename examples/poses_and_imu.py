"""From poses and the raw file of an IMU to a calibration and a smooth trajectory.

With no files, both are simulated and written first. Otherwise give a file of poses and that of
their IMU, such as EuRoC's ground truth and its imu0/data.csv. Only every so many poses are fitted,
so that the others can judge the result.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb

POSES, UNITS = ["x [m]", "y [m]", "z [m]", "qx", "qy", "qz", "qw"], {"gyro": "deg/s", "acc": "g"}


def simulate(folder: Path) -> tuple[Path, Path]:
    """A shaking body. Its IMU is turned by 90°, 11 cm off its origin, biased, and 23 ms late."""
    mounting, lever_arm, h = Rotation.from_euler("z", 90, degrees=True), [0.05, -0.1, 0], 1e-4

    def attitude(t: np.ndarray) -> Rotation:
        shake = np.sin(np.outer(t, [23, 17, 29])) * [0.02, 0.03, 0.01]
        return Rotation.from_rotvec(np.c_[np.sin(t), np.cos(1.3 * t), t / 2] + shake)

    def place(t: np.ndarray) -> np.ndarray:
        return np.sin(np.outer(t, [1.1, 0.8, 1.9])) + 0.005 * np.sin(np.outer(t, [19, 26, 22]))

    rng, times = np.random.default_rng(0), np.arange(2001) / 200
    rates = (attitude(times - h).inv() * attitude(times + h)).as_rotvec() / (2 * h)
    before, at, after = (
        place(t) + attitude(t).apply(lever_arm) for t in (times - h, times, times + h)
    )
    forces = attitude(times).inv().apply((before - 2 * at + after) / h**2 + [0, 0, 9.81])
    rates = mounting.inv().apply(rates) + rng.normal([0.02, -0.01, 0.005], 0.005, rates.shape)
    forces = mounting.inv().apply(forces) + rng.normal([0.1, 0.05, -0.2], 0.05, forces.shape)
    turns = attitude(times) * Rotation.from_rotvec(rng.normal(0, 0.02, rates.shape), degrees=True)
    poses = np.c_[times, place(times) + rng.normal(0, 2e-4, rates.shape), turns.as_quat()]

    paths = folder / "simulated_poses.csv", folder / "simulated_imu.csv"
    sensors = [f"{name}_{axis} [{unit}]" for name, unit in UNITS.items() for axis in "xyz"]
    tables = poses, np.c_[times + 0.023, np.degrees(rates), forces / 9.80665]
    for path, table, headings in zip(paths, tables, (POSES, sensors), strict=True):
        np.savetxt(path, table, "%.7f", ",", header=",".join(["time [s]", *headings]), comments="")
    return paths


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, metavar="POSES IMU")
    parser.add_argument("--every", type=int, default=20, help="keep every so many poses")
    parser.add_argument("--output-dir", type=Path, default=Path("output"))
    arguments = parser.parse_args()
    if len(arguments.files) not in (0, 2):
        parser.error("give both files, or neither")
    arguments.output_dir.mkdir(parents=True, exist_ok=True)

    of_poses, of_imu = arguments.files or simulate(arguments.output_dir)
    series = pb.read(of_poses)[0]
    imu = pb.read_imu(of_imu, series)
    rows = slice((len(series.times) - 1) // arguments.every * arguments.every + 1)
    times, places = series.times[rows], series.values[rows]
    turns, kept = Rotation.from_quat(series.rotations[rows]), slice(None, None, arguments.every)
    given, unit = (times[kept], (places[kept], turns[kept])), series.time_unit
    alone = pb.fit_poses(*given, time_unit=unit)
    fused = pb.fit_poses(*given, time_unit=unit, imu=imu)

    print(fused.calibration, "\nRMS error at all the poses:", sep="\n")
    for name, curve in {"poses alone": alone, "with the IMU": fused}.items():
        metres = imu.position_unit * np.linalg.norm(curve.position(times) - places, axis=1)
        degrees = np.degrees((curve.rotation(times).inv() * turns).magnitude())
        millimetres, angle = (np.sqrt(np.mean(each**2)) for each in (1e3 * metres, degrees))
        print(f"{name:14}{millimetres:8.3f} mm{angle:8.3f}°")
    fused.to_frame(times, derivatives=True).to_csv(arguments.output_dir / "poses.csv", index=False)

    shown = np.flatnonzero((imu.times >= times[len(times) // 2]) & (imu.times <= times[-1]))[:300]
    stamps = imu.times[shown]
    figure, axes = plt.subplots(2, sharex=True, figsize=(8, 4.8), layout="constrained")
    labels = "gyroscope (rad/s)", "accelerometer (m/s²)"
    measured = imu.gyroscope[shown], imu.accelerometer[shown]
    for ax, label, readings, predicted in zip(
        axes, labels, measured, fused.imu(stamps), strict=True
    ):
        for axis, name in enumerate("xyz"):
            ax.plot(shown, readings[:, axis], ".", color=f"C{axis}", ms=4, alpha=0.5, label=name)
        ax.plot(shown, predicted, "k", linewidth=0.7, label=["predicted", None, None])
        ax.set_ylabel(label)
    axes[0].legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    axes[1].set_xlabel("sample of the IMU")
    figure.savefig(arguments.output_dir / "poses_and_imu.png", dpi=110)
    print(f"wrote poses.csv and poses_and_imu.png to {arguments.output_dir}")


if __name__ == "__main__":
    main()
