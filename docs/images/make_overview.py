"""Draw overview.png, the picture in the README, from the paper's data and a simulation."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from pymanopt.manifolds import Sphere
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb


def draw() -> Figure:
    figure = Figure(figsize=(10, 3.9), layout="constrained")
    axes = figure.subplot_mosaic("a.b\na.c", width_ratios=(1, 0.03, 1.35), height_ratios=(5, 1))

    points = np.array([[0, 0, 1], [0, -1, 0], [-1, 0, 0], [0, 0, -1]])
    fidelities = np.geomspace(1, 1000, 14)
    family = [pb.fit(Sphere(3), range(4), points, fidelity=each) for each in fidelities]
    pb.plotting.plot_family(family, fidelities, axes["a"], data=points, view=(10, -130))
    axes["a"].set_title("From a geodesic to interpolation", y=1.07)

    rng = np.random.default_rng(3)
    times = np.sort(np.concatenate([rng.uniform(0, 4.5, 90), rng.uniform(6, 10, 80)]))
    waves = [70 * np.sin(0.6 * times) + 30, 28 * np.cos(1.1 * times), 30 * np.sin(times) - 65]
    noise = rng.normal(0, 4, (len(times), 3))
    noise[[25, 70, 140]] = rng.normal(0, 30, (3, 3))
    truth = Rotation.from_euler("ZYX", np.transpose(waves), degrees=True)
    curve = pb.fit_rotations(times, truth * Rotation.from_rotvec(noise, degrees=True), robust=True)
    curve.name = "Simulated rotations with a gap and outliers"
    curve.plot(axes["b"]).set_xlabel("")
    axes["b"].spines[["top", "right"]].set_visible(False)
    pb.plotting.plot_frames(curve, axes["c"], times=np.linspace(0.3, 9.5, 12), size=14)
    axes["c"].set_axis_off()
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output-dir", type=Path, default=Path(__file__).parent)
    draw().savefig(parser.parse_args().output_dir / "overview.png", dpi=110)
