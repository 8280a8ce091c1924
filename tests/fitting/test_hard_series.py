"""Whatever the series: little work, and a curve near its rows, or else a warning or a refusal."""

import warnings

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean, Sphere, SymmetricPositiveDefinite
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb


def intervals(rng, count):
    even = np.ones(count)
    return rng.choice(
        [
            even,
            rng.exponential(size=count) + 1e-3,
            rng.choice([1, 1e-3], count),
            np.where(np.arange(count) % 4, 1e-4, 4),
            np.where(rng.random(count) < 3 / count, 10 ** rng.uniform(1, 5), even),
            10 ** rng.uniform(-2, 2, count),
        ]
    )


def coordinates(rng, times):
    """Three of them, each within about half a unit of 0 but for wild rows."""
    count = len(times)
    u = rng.choice([times / times[-1], np.linspace(0, 1, count)])[:, None]
    waves = np.sin(u * rng.uniform(1, 12, 3) + rng.uniform(0, 6, 3))
    drift = np.cumsum(rng.normal(size=(count, 3)), axis=0) / np.sqrt(count)
    motion = rng.choice([waves, np.clip(waves, 0, 0.6), np.sign(waves), drift, 0 * waves])
    noise = rng.choice([rng.normal(size=(count, 3)), rng.standard_t(1.5, (count, 3))])
    return np.clip(0.4 * motion + rng.choice([0, 1e-4, 0.02]) * noise, -1.2, 1.2)


def further_options(rng, times, kind):
    usual, dim = np.median(np.diff(times)), 2 if kind == 2 else 3
    choices = [{"penalty": "jerk"}, {"penalty": "auto"}, {"smoothing": "adaptive"}]
    choices += [{"tension": usual * 10 ** rng.uniform(-2, 2)}, {"smoothing": 0, "overshoot": False}]
    choices += [{"weights": None, "sigma": 10 ** rng.uniform(-4, 0, len(times))}]
    if kind < 3:
        own = np.sort(rng.uniform(times[0], times[-1], rng.choice([3, 100])))
        vectors = rng.normal(size=(len(own), dim)) / (times[-1] - times[0])
        choices += [{"weights": None, "covariance": "auto"}]
        choices += [{"velocities": pb.Velocities(own, vectors, bias="auto", lag="auto")}]
    return choices[rng.integers(len(choices))]


def hard_series(seed):
    """A function that makes the fit, with its times, points and options."""
    rng = np.random.default_rng(seed)
    count = rng.choice([5, 12, 40, 300])
    times = np.cumsum(intervals(rng, count)) * 10.0 ** rng.integers(-3, 4)
    x, usual = coordinates(rng, times), np.quantile(np.diff(times), 0.9)
    options = {"robust": rng.random() < 0.4, "period": None}
    if rng.random() < 0.15:
        options["period"] = np.ptp(times)
    options["smoothing"] = ["auto", "auto", 0, usual * 10 ** rng.uniform(-2, 1)][rng.integers(4)]
    if rng.random() < 0.3:
        options["weights"] = 10 ** rng.uniform(-6, 6, count)
    if rng.random() < 0.25:
        options["max_gap"] = 3 * usual
    kind = rng.integers(4)
    if seed % 2:
        options |= further_options(np.random.default_rng(seed), times, kind)
    if kind == 0:
        rotations = Rotation.from_rotvec(x)
        return lambda: pb.fit_rotations(times, rotations, **options), times, rotations, options
    up = np.c_[x[:, :2], np.ones(count)]
    manifold, points = [
        (Euclidean(3), x),
        (Sphere(3), up / np.linalg.norm(up, axis=1, keepdims=True)),
        (SymmetricPositiveDefinite(2), expm(x[:, [[0, 1], [1, 2]]])),
    ][kind - 1]
    return lambda: pb.fit(manifold, times, points, **options), times, points, options


def numbers(points):
    points = points.as_matrix() if isinstance(points, Rotation) else points
    return points.reshape(len(points), -1)


@pytest.mark.parametrize("seed", range(160))
def test_each_ends_near_its_rows_or_says_why_not(seed, work):
    fit, times, rows, options = hard_series(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pb.FitWarning)
        try:
            curve = fit()
        except ValueError as refusal:
            if "velocities" in options and "none of the velocities falls" in str(refusal):
                assert "max_gap" in options
                return
            assert options["smoothing"] != "auto" or options.get("penalty") == "jerk"
            assert "smooth" in str(refusal)
            return
    assert work() < 400_000
    between = (times[:-1] + np.linspace(0, 1, 7)[:, None] * np.diff(times)).clip(max=times[-1])
    points = numbers(curve(between.ravel()))
    assert np.isfinite(points).all()
    assert np.isfinite(curve.std(times)).all()
    if not caught:
        assert curve.report.converged
        rows = numbers(rows)
        reach = np.linalg.norm(np.ptp(rows, axis=0))
        assert np.linalg.norm(points - rows.mean(axis=0), axis=1).max() <= 3 * reach + 1e-6
