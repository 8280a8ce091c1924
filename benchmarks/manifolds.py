"""Time and memory of `pb.fit` on matrix manifolds, fitted and then evaluated at the rows.

The peer is the usual shortcut, batched: logarithms at one point, csaps at a given smoothing, and
the way back.
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import recordings
from pymanopt.manifolds import Grassmann, SpecialOrthogonalGroup, SymmetricPositiveDefinite
from pymanopt.manifolds.manifold import Manifold
from tools import allocated_megabytes, best_times

import pymanopt_bezier as pb
from pymanopt_bezier.geometry import geometry_of

ROWS = 400
#: From points to flat coordinates, and the map back.
Chart = Callable[[np.ndarray], tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]]


def of_eigenvalues(function: Callable, matrices: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrices)
    return vectors * function(values)[..., None, :] @ vectors.conj().mT


def turned(skew: np.ndarray) -> np.ndarray:
    return of_eigenvalues(lambda angles: np.exp(-1j * angles), 1j * skew).real


def log_euclidean(points: np.ndarray) -> tuple[np.ndarray, Callable]:
    return of_eigenvalues(np.log, points), partial(of_eigenvalues, np.exp)


def rotation_chart(points: np.ndarray) -> tuple[np.ndarray, Callable]:
    centre = points[len(points) // 2]
    values, vectors = np.linalg.eig(centre.T @ points)
    logs = (vectors * np.log(values + 0j)[:, None] @ vectors.conj().mT).real
    return logs, lambda skew: centre @ turned(skew)


def subspace_chart(points: np.ndarray) -> tuple[np.ndarray, Callable]:
    centre = points[len(points) // 2]
    left, values, right = np.linalg.svd(points @ np.linalg.inv(centre.T @ points) - centre, False)

    def back(vectors: np.ndarray) -> np.ndarray:
        left, angles, right = np.linalg.svd(vectors, False)
        return (
            centre @ right.mT * np.cos(angles)[:, None] + left * np.sin(angles)[:, None]
        ) @ right

    return left * np.arctan(values)[:, None] @ right, back


def peer(chart: Chart, times: np.ndarray, points: np.ndarray) -> np.ndarray:
    from csaps import csaps

    logs, back = chart(points)
    return back(csaps(times, logs, times, smooth=0.01, axis=0))


def waves(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Smooth motion with a tenth as much noise, whose norm is about 1."""
    t = np.arange(ROWS)[:, None, None]
    motion = np.sin(t / rng.uniform(20, 50, shape) + rng.uniform(0, 6, shape))
    return (motion + 0.07 * rng.normal(size=motion.shape)) / np.sqrt(np.prod(shape))


def cases() -> dict[str, tuple[Manifold, np.ndarray, Chart]]:
    rng, found = np.random.default_rng(0), {}
    for n in (3, 20):
        points = of_eigenvalues(np.exp, (logs := waves(rng, n, n)) + logs.mT)
        found[f"SPD({n})"] = SymmetricPositiveDefinite(n), points, log_euclidean
    skew = waves(rng, 4, 4)
    found["SO(4)"] = SpecialOrthogonalGroup(4), turned(skew - skew.mT), rotation_chart
    bases = np.linalg.qr(np.eye(200, 5) + waves(rng, 200, 5)).Q
    found["Grassmann(200, 5)"] = Grassmann(200, 5), bases, subspace_chart
    if not recordings.are_absent():
        table = np.loadtxt(recordings.FOLDER / "realized_cov_6x6.csv", delimiter=",", skiprows=1)
        points, (i, j) = np.empty((len(table), 6, 6)), np.triu_indices(6)
        points[:, i, j] = points[:, j, i] = table
        found["realized covariances"] = SymmetricPositiveDefinite(6), points, log_euclidean
    return found


def stopped_short(manifold: Manifold, times: np.ndarray, points: np.ndarray) -> tuple:
    """The default curve, and how far it is from the optimum along an axis, in its own std."""
    curve, converged = (pb.fit(manifold, times, points, tolerance=each) for each in ("auto", 0))
    apart = np.array(list(map(manifold.dist, curve(times), converged(times))))
    geometry = geometry_of(manifold)
    return curve, np.sqrt(np.mean((apart / curve.std(times)) ** 2) / geometry.dim) / geometry.unit


def compare(name: str, manifold: Manifold, points: np.ndarray, chart: Chart) -> None:
    times = np.arange(float(len(points)))
    fit = partial(pb.fit, manifold, times, points)
    ours, theirs = best_times(lambda: fit()(times), partial(peer, chart, times, points), repeats=5)
    curve, off = stopped_short(manifold, times, points)
    print(
        f"{name:22}{len(times):6,}{curve.report.iterations:7}{ours:9.3f}{ours / theirs:8.1f}"
        f"{allocated_megabytes(fit):9.0f}{off:14.1%}",
        flush=True,
    )


def main() -> None:
    print(
        f"{'':22}{'rows':>6}{'steps':>7}{'CPU s':>9}{'× peer':>8}{'peak MB':>9}{'off, in std':>14}"
    )
    with warnings.catch_warnings(action="ignore", category=pb.FitWarning):
        for name, case in cases().items():
            compare(name, *case)


if __name__ == "__main__":
    main()
