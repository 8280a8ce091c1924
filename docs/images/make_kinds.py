"""Draw the picture on the page of each kind of data, from the simulation in that page's code."""

import argparse
import contextlib
import io
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from matplotlib.figure import Figure
from scipy.linalg import subspace_angles

import pymanopt_bezier as pb

DOCS = Path(__file__).resolve().parents[1]
ROWS, FIT = {"color": "0.6"}, {"color": "tab:blue"}


def run(page: str, blocks: int = 1) -> SimpleNamespace:
    """The variables that a page's first blocks of code leave."""
    text, names = (DOCS / f"{page}.md").read_text("utf-8"), {}
    with contextlib.chdir(DOCS.parent), contextlib.redirect_stdout(io.StringIO()):
        for code in re.findall(r"^```python\n(.*?)^```", text, re.M | re.S)[:blocks]:
            exec(code, names)
    return SimpleNamespace(**names)


def rotations(figure: Figure) -> None:
    curve, (left, right) = run("rotations").curve, figure.subplots(1, 2, width_ratios=(3, 2))
    curve.plot(left)
    pb.plotting.plot_speed(curve, right)
    figure.suptitle("Simulated rotations with 2.3° of noise")


def poses(figure: Figure) -> None:
    run("poses").curve.plot(figure.subplots(1, 2))
    figure.suptitle("A simulated camera with 5 mm and 1° of noise")


def tracks(figure: Figure) -> None:
    curve, (left, right) = run("tracks").curve, figure.subplots(1, 2)
    curve.plot(left)
    pb.plotting.plot_speed(curve, right)
    figure.suptitle("A simulated storm with a fix every six hours")


def covariances(figure: Figure) -> None:
    page = run("covariances")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(5, 2))
    page.curve.plot(top).set_xlabel("")
    turn = np.linspace(0, 2 * np.pi, 60)
    for day in range(4, 100, 9):
        for matrix, style in ((page.covariances[day], ROWS), (page.curve(day), FIT)):
            x, y = 3 * np.linalg.cholesky(matrix) @ [np.cos(turn), np.sin(turn)]
            bottom.plot(day + x, y, **style)
    bottom.set(xlabel="day", yticks=[])
    bottom.set_aspect("equal", adjustable="datalim")
    bottom.legend(["row", "curve"], loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.suptitle("Simulated covariances of 20 samples each")


def subspaces(figure: Figure) -> None:
    page, (left, right) = run("subspaces", 2), figure.subplots(1, 2)
    at = np.linspace(page.widths[0], page.widths[-1], 151)
    true = [page.x ** np.arange(3) * np.exp(-((page.x / width) ** 2)) for width in at]
    polygon = pb.BezierSpline(
        page.curve.manifold, np.stack([page.bases[:-1], page.bases[1:]], axis=1), page.widths
    )
    for curve, style in ((polygon, ROWS), (page.curve, FIT)):
        angles = [subspace_angles(*pair)[0] for pair in zip(curve(at), true, strict=True)]
        left.plot(at, np.degrees(angles), **style)
    left.legend(["piecewise geodesic", "least acceleration"], frameon=False)
    left.set(title="Simulated subspaces", xlabel="width", ylabel="largest angle to the truth (°)")

    shapes = page.preshapes(page.photographed)[..., 0], page.growth(page.ages)[..., 0]
    for place, row in enumerate(range(0, 60, 14)):
        upright = shapes[1][row] * np.exp(-1j * np.angle(np.vdot(page.corners, shapes[1][row])))
        for outline, height, style in ((shapes[0][row], 1.2, ROWS), (upright, 0, FIT)):
            closed = np.append(outline, outline[0])
            right.plot(place + closed.real, height + closed.imag, ".-", **style)
            right.plot(place + closed[0].real, height + closed[0].imag, "k.")
    right.set(title="Simulated shapes, with the first landmark in black", xlabel="age")
    right.set_xticks(range(5), [f"{age:.2f}" for age in page.ages[::14]])
    right.set_yticks([0, 1.2], ["curve,\nturned", "rows"])
    right.set_aspect("equal", adjustable="datalim")


def numbers(figure: Figure) -> None:
    page, (left, right), year = run("numbers"), figure.subplots(1, 2), np.arange(366)
    direction, speed = page.curve(year)
    for rows, curve, ax in (
        (np.angle(page.direction, deg=True) % 360, np.angle(direction, deg=True) % 360, left),
        (page.speed, speed, right),
    ):
        curve[1:][np.abs(np.diff(curve, axis=0)) > 180] = np.nan
        ax.plot(page.days % 365, rows, ".", markersize=3, **ROWS)
        ax.plot(year, curve, **FIT)
        ax.set_xlabel("day of the year")
    left.set(ylabel="direction (°)", yticks=range(0, 361, 90))
    right.set_ylabel("speed (m/s)")
    figure.suptitle("Three simulated years of wind")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output-dir", type=Path, default=Path(__file__).parent)
    folder = parser.parse_args().output_dir
    for draw in (rotations, poses, tracks, covariances, subspaces, numbers):
        figure = Figure(figsize=(10, 3.4), layout="constrained")
        draw(figure)
        for ax in figure.axes:
            ax.spines[["top", "right"]].set_visible(False)
        figure.savefig(folder / f"{draw.__name__}.png", dpi=85)
