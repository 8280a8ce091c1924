"""Smooth a series of covariance matrices, and compare with simpler methods on held-out days.

With no path, the matrices are simulated. A file is a CSV with one header line and one day a row,
holding the lower triangle column by column.
"""

import argparse
import math
from collections.abc import Callable
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from pymanopt.manifolds import Euclidean, SymmetricPositiveDefinite

import pymanopt_bezier as pb

OURS = "least acceleration"
RETURNS_A_DAY = 78


def read_matrices(path: Path) -> np.ndarray:
    rows = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)
    n = math.isqrt(2 * rows.shape[1])
    if n < 2 or n * (n + 1) != 2 * rows.shape[1]:
        raise ValueError(
            f"{rows.shape[1]} columns are not the triangle of a 2 × 2 or larger matrix"
        )
    matrices, (i, j) = np.empty((len(rows), n, n)), np.triu_indices(n)
    matrices[:, i, j] = matrices[:, j, i] = rows
    # Held-out days never reach a fit, so check every day here.
    for row, matrix in enumerate(matrices):
        if not np.isfinite(matrix).all():
            raise ValueError(f"row {row} has a missing value; the comparison needs every day")
        if (smallest := np.linalg.eigvalsh(matrix)[0]) <= 0:
            raise ValueError(
                f"row {row}: the matrix is not positive definite, with the eigenvalue "
                f"{smallest:.3g}; is the lower triangle written column by column?"
            )
    return matrices


def simulate(days: int) -> tuple[np.ndarray, np.ndarray]:
    """Sample covariances of four assets that share one factor, and the true ones."""
    rng, t = np.random.default_rng(0), np.arange(days)[:, None]
    crisis = np.exp(-(((t - 0.6 * days) / 12) ** 2))
    loadings = (1 + 0.6 * np.sin(t / 25 + np.arange(4))) * (1 + 3 * crisis)
    own = np.exp(0.5 * np.cos(t / 18 + 2 * np.arange(4)))
    truth = 4e-5 * (loadings[:, :, None] * loadings[:, None] + own[:, None] * np.eye(4))
    returns = np.linalg.cholesky(truth) @ rng.normal(size=(days, 4, RETURNS_A_DAY))
    return returns @ returns.mT / RETURNS_A_DAY, truth


def of_eigenvalues(function: Callable, matrices: np.ndarray) -> np.ndarray:
    values, axes = np.linalg.eigh(matrices)
    return axes * function(values)[:, None] @ axes.mT


def rms_distance(estimates: np.ndarray, targets: np.ndarray) -> float:
    """In the affine-invariant metric; infinite if an estimate is not positive definite."""
    whiten = of_eigenvalues(lambda values: values**-0.5, targets)
    ratios = np.linalg.eigvalsh(whiten @ estimates @ whiten)
    return math.sqrt((np.log(ratios) ** 2).sum(axis=1).mean()) if ratios.min() > 0 else math.inf


def rivals(days: np.ndarray, matrices: np.ndarray) -> dict[str, Callable]:
    """Simpler ways to estimate the matrix of any day."""
    n = matrices.shape[-1]
    logs = pb.fit(Euclidean(n, n), days, of_eigenvalues(np.log, matrices))
    legs = [matrices[i : i + 2] for i in range(len(days) - 1)]
    return {
        "spline of matrix logarithms": lambda t: of_eigenvalues(np.exp, logs(t)),
        "spline of the entries": pb.fit(Euclidean(n, n), days, matrices, robust=False),
        "geodesic between neighbours": pb.BezierSpline(SymmetricPositiveDefinite(n), legs, days),
    }


def plot(matrices: np.ndarray, curves: dict[str, Callable], title: str, path: Path) -> None:
    views = {
        "daily volatility of asset 0 (%)": lambda m: 100 * np.sqrt(np.abs(m[:, 0, 0])),
        "correlation of assets 0 and 1": lambda m: m[:, 0, 1] / abs(m[:, 0, 0] * m[:, 1, 1]) ** 0.5,
        "smallest eigenvalue": lambda m: np.linalg.eigvalsh(m)[:, 0],
    }
    t = np.linspace(0, len(matrices) - 1, 2 * len(matrices))
    values = {name: curve(t) for name, curve in curves.items()}
    figure, axes = plt.subplots(3, figsize=(11, 8), sharex=True, layout="constrained")
    for ax, (label, view) in zip(axes, views.items(), strict=True):
        ax.plot(view(matrices), ".", color="0.7", markersize=3, label="data")
        for name, estimates in values.items():
            ax.plot(t, view(estimates), linewidth=2.2 if name == OURS else 0.9, label=name)
        ax.set_ylabel(label)
    axes[0].set(title=title, yscale="log")
    axes[2].set(xlabel="day", yscale="log")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=120)
    plt.close(figure)


def main(arguments: list[str] | None = None) -> dict[str, dict[str, float]]:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", nargs="?", type=Path, help="a CSV of daily covariances")
    parser.add_argument("--days", type=int, help="use only this many (400 if simulated)")
    parser.add_argument("--output-dir", type=Path, default=Path("output"))
    options = parser.parse_args(arguments)
    if options.days is not None and options.days < 10:
        parser.error("--days must be at least 10")
    try:
        if options.path is None:
            matrices, truth = simulate(options.days or 400)
        else:
            matrices, truth = read_matrices(options.path)[: options.days], None
        if len(matrices) < 10:
            raise ValueError(f"it has {len(matrices)} days, and the comparison needs 10")
        days, n = np.arange(len(matrices), dtype=float), matrices.shape[-1]
        held = (days % 5 == 2) & (days < days[-1])
        # A weight of 0 holds a day out and keeps the numbering of the rows.
        curve = pb.fit(SymmetricPositiveDefinite(n), days, matrices, weights=1.0 * ~held)
    except (OSError, ValueError) as error:
        parser.error(f"{options.path}: {error}")

    title = f"{len(days)} covariances of {n} assets, " + (
        f"from {options.path.name}" if options.path else "simulated"
    )
    print(f"{title}; every fifth day is held out\n\n{curve.report}\n")
    curves = {OURS: curve, **rivals(days[~held], matrices[~held])}
    between, results = np.linspace(0, days[-1], 4 * len(days) - 3), {}
    for name, estimate in curves.items():
        results[name] = {"RMS held out": rms_distance(estimate(days[held]), matrices[held])}
        if truth is not None:
            results[name]["RMS to truth"] = rms_distance(estimate(days), truth)
        results[name]["indefinite"] = (np.linalg.eigvalsh(estimate(between))[:, 0] <= 0).sum()
    print(f"{'':30}" + "".join(f"{heading:>14}" for heading in results[OURS]))
    for name, scores in results.items():
        print(f"{name:30}" + "".join(f"{score:14.4g}" for score in scores.values()))
    print(
        f"Distances are affine-invariant; indefinite matrices are counted at {len(between)} times."
    )

    del curves["geodesic between neighbours"]
    plot(matrices, curves, title, options.output_dir / "covariance.png")
    print(f"Saved {options.output_dir / 'covariance.png'}")
    return results


if __name__ == "__main__":
    main()
