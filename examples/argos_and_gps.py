"""Fit an animal's Argos fixes with their stated errors, and score the track against its GPS.

With no file the animal is simulated. Otherwise give a Wildlife Computers table of locations from a
tag that has both.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import lfilter

import pymanopt_bezier as pb

KM_PER_DEGREE = 111.195
#: Dates, latitudes and longitudes `(n, 2)`, stated errors in metres, and which rows are GPS fixes.
Fixes = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


def simulated() -> Fixes:
    """Ten days of a seal that forgets its course within an hour. Its radii leave out 300 m."""
    rng, minutes = np.random.default_rng(0), 14_400
    speeds = lfilter([0.004], [1, -np.exp(-1 / 60)], rng.normal(size=(minutes, 2)), axis=0)
    rows, is_gps = np.sort(rng.choice(minutes, 900, replace=False)), rng.random(900) < 0.3
    sigma = np.where(is_gps, 30, rng.lognormal(np.log(700), 1.0, 900))
    errors = np.hypot(sigma, 300 * ~is_gps)[:, None] / 1000 * rng.normal(size=(900, 2))
    kilometres = np.cumsum(speeds, axis=0)[rows] + errors
    degrees = [53, 173] + kilometres / KM_PER_DEGREE / [1, np.cos(np.radians(53))]
    return np.datetime64("2099-01-01T00:00") + rows, degrees, sigma, is_gps


def from_file(path: Path) -> Fixes:
    tag = pb.read(path, sigma_column="Error radius", carry="Type")[0]
    is_gps = tag.carried["Type"] == "FastGPS"
    used = is_gps | (tag.carried["Type"] == "Argos")
    return tag.times[used], tag.values[used], tag.sigma[used], is_gps[used]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path)
    parser.add_argument("--output-dir", type=Path, default=Path("output"))
    arguments = parser.parse_args()

    dates, degrees, sigma, is_gps = from_file(arguments.file) if arguments.file else simulated()
    argos = dates[~is_gps], *degrees[~is_gps].T
    scored = is_gps & (dates >= argos[0].min()) & (dates <= argos[0].max())
    curves = {
        "direct paths": pb.fit_track(*argos, max_gap=1e-3),
        "sigma and penalty": pb.fit_track(*argos, sigma=sigma[~is_gps], penalty="auto"),
    }
    best = curves["sigma and penalty"]
    print(best.report, f"\nMean distance from {scored.sum()} GPS fixes:", sep="\n")
    for name, curve in curves.items():
        north, east = (np.transpose(curve(dates[scored])) - degrees[scored]).T
        east = ((east + 180) % 360 - 180) * np.cos(np.radians(degrees[scored, 0]))
        print(f"{name:20}{KM_PER_DEGREE * np.hypot(north, east).mean():.2f} km")

    figure, ax = plt.subplots(figsize=(8, 7), layout="constrained")
    best.plot(ax)
    ax.plot(degrees[scored, 1], degrees[scored, 0], "+", color="tab:red", markersize=4, label="GPS")
    ax.set_title("The track from the Argos fixes alone, with its 95% band")
    ax.legend()
    arguments.output_dir.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.output_dir / "argos_and_gps.png", dpi=150)
    print(f"wrote {arguments.output_dir / 'argos_and_gps.png'}")


if __name__ == "__main__":
    main()
