"""Draw penalties.png: each kind of smoothness beside the default, on simulated data."""

import argparse
import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pymanopt.manifolds import Euclidean

import pymanopt_bezier as pb

DEFAULT, OTHER = {"color": "0.6", "label": "default"}, {"color": "tab:blue"}


def both(times: np.ndarray, values: np.ndarray, shared: dict, **own: object) -> list:
    manifold = Euclidean(values.shape[1])
    with warnings.catch_warnings(action="ignore", category=pb.FitWarning):
        return [pb.fit(manifold, times, values, **shared | each) for each in ({}, own)]


def track(ax: Axes) -> None:
    hours = np.array([0, 1, 2, 2.3, 2.6, 12, 12.3, 13, 20, 20.3, 21])
    east, north = (
        [0, 1, 2, 2.5, 2.7, 6, 6.5, 7, 9, 9.1, 10],
        [0, 0.4, 0, 0.5, 1.1, 1, 0.6, 1, 0, 0.5, 1],
    )
    at = np.linspace(0, 21, 900)
    default, taut = both(hours, np.c_[east, north], {"smoothing": 0}, tension=0.2)
    ax.plot(*default(at).T, **DEFAULT)
    ax.plot(*taut(at).T, **OTHER, label="tension=0.2")
    ax.plot(east, north, "k.")
    ax.set(title="A path in the plane, with gaps", xlabel="east", ylabel="north")


def machine(ax: Axes) -> None:
    times = np.arange(200) / 50
    values = np.sin(4 * times) + 0.01 * np.random.default_rng(0).normal(size=200)
    default, jerk = both(times, values[:, None], {}, penalty="jerk")
    ax.plot(times, default.acceleration(times), **DEFAULT)
    ax.plot(times, jerk.acceleration(times), **OTHER, label='penalty="jerk"')
    ax.plot(times, -16 * np.sin(4 * times), "k:", label="truth")
    ax.set(title="A machine", xlabel="time", ylabel="acceleration")


def burst(ax: Axes) -> None:
    times = np.arange(600) / 100
    values = np.exp(-4 * (times - 4.5) ** 2) * np.sin(20 * times)
    values += 0.1 * np.random.default_rng(0).normal(size=600)
    default, adaptive = both(times, values[:, None], {}, smoothing="adaptive")
    ax.plot(times, values, ".", color="0.85", markersize=2)
    ax.plot(times, default(times), **DEFAULT)
    ax.plot(times, adaptive(times), **OTHER, label='smoothing="adaptive"')
    ax.set(title="A rest and a burst", xlabel="time", ylabel="position")


def keyframes(ax: Axes) -> None:
    times, degrees, at = (
        np.array([0, 0.3, 2, 2.3, 4]),
        np.c_[[0, 90, 90, 0, 0]],
        np.linspace(0, 4, 400),
    )
    default, held = both(times, degrees, {"smoothing": 0}, overshoot=False)
    ax.plot(at, default(at), **DEFAULT)
    ax.plot(at, held(at), **OTHER, label="overshoot=False")
    ax.plot(times, degrees, "k.")
    ax.set(title="Keyframes with holds", xlabel="time", ylabel="angle (°)")


def draw() -> Figure:
    figure = Figure(figsize=(10, 6), layout="constrained")
    for ax, panel in zip(
        figure.subplots(2, 2).flat, (track, machine, burst, keyframes), strict=True
    ):
        panel(ax)
        ax.legend(loc="upper left" if panel is burst else "upper right", fontsize="small")
        ax.spines[["top", "right"]].set_visible(False)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output-dir", type=Path, default=Path(__file__).parent)
    draw().savefig(parser.parse_args().output_dir / "penalties.png", dpi=100)
