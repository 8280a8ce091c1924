"""Pauses, bursts and dropped frames: little work, and no absurd curve in silence."""

import warnings

import numpy as np
import pytest
from manifold_cases import over, random_walk
from motions import about_z, apart, jitter, rms, tumble, wobble
from pymanopt.manifolds import Euclidean
from pymanopt.optimizers import ConjugateGradient

import pymanopt_bezier as pb


@pytest.mark.parametrize("options", [{}, {"smoothing": 0.1}, {"smoothing": 0}, {"robust": True}])
def test_a_pause_is_crossed_directly_with_a_warning(options, rng, work):
    times = np.arange(1000) / 50
    noisy, paused = jitter(tumble(times), 1, rng), times + 3600 * (times >= 10)
    with pytest.warns(pb.FitWarning, match="from 9.98 to 3610.0.*max_gap") as caught:
        curve = pb.fit_rotations(paused, noisy, **options)
    assert [(each.message.code, each.message.rows) for each in caught] == [("pause", (499, 500))]
    assert curve.report.converged
    assert work() < 20_000
    assert curve.breaks.tolist() == [[9.98, 3610]]
    unbroken = pb.fit_rotations(times, noisy, **options)
    errors = [rms(apart(c(t), tumble(times))) for c, t in ((curve, paused), (unbroken, times))]
    assert errors[0] < 1.1 * errors[1]


def in_threes(count, spacing):
    return np.arange(count) // 3 * 0.03 + np.arange(count) % 3 * spacing


@pytest.mark.parametrize("count", [30, 900])
def test_interpolating_tight_packets_is_refused_at_once(count, work):
    with pytest.raises(pb.RowError, match=r"rows \d+ and \d+: .*smooth more") as caught:
        pb.fit_rotations(in_threes(count, 1e-6), wobble(np.arange(count) / 100), smoothing=0)
    assert caught.value.rows[0] // 3 == caught.value.rows[1] // 3
    assert work() == 0


@pytest.mark.parametrize("count", [30, 900])
def test_packets_that_make_the_curve_loop_get_a_warning_and_limited_work(count, work):
    with pytest.warns(pb.FitWarning, match=r"rows \d+, \d+.*smooth more|not converged") as caught:
        pb.fit_rotations(in_threes(count, 3e-6), wobble(np.arange(count) / 100), smoothing=0)
    assert {each.message.code for each in caught} == {"not-converged", "strays"}
    assert work() < 400_000


def test_auto_smooths_packets_enough_not_to_loop():
    curve = pb.fit_rotations(in_threes(900, 3e-6), wobble(np.arange(900) / 100))
    assert np.linalg.norm(curve.angular_velocity(np.linspace(0, 8.9, 5000)), axis=1).max() < 2


def test_an_optimizer_of_ones_own_has_no_limit(monkeypatch, rng):
    for name in ("_ALLOWANCE", "_PATIENCE"):
        monkeypatch.setattr(f"pymanopt_bezier.solver.budget.{name}", 1e-9)
    times = np.arange(60) * 0.1
    noisy = jitter(tumble(times), 2, rng)
    with pytest.warns(pb.ConvergenceWarning):
        pb.fit_rotations(times, noisy, smoothing=1)
    optimizer = ConjugateGradient(verbosity=0)
    assert pb.fit_rotations(times, noisy, smoothing=1, optimizer=optimizer).report.converged


@over("so3", "spd3", "sphere")
@pytest.mark.parametrize("seed", range(6))
def test_tiny_robust_fits_on_bunched_stamps_end_soon(manifold, seed, work):
    rng, count = np.random.default_rng(seed), 5 if manifold.dim > 3 else 40
    times = np.cumsum(rng.choice([1, 0.001], count))
    with warnings.catch_warnings(action="ignore", category=pb.FitWarning):
        curve = pb.fit(manifold, times, random_walk(manifold, rng, count), robust=True)
    assert curve.report.converged
    assert work() < 10_000


@pytest.mark.parametrize("smoothing", ["auto", 0.1, 0])
@pytest.mark.parametrize(
    ("step", "dropped"),
    [
        (70, [300, 301]),
        (70, [300, 301, 302]),
        (100, [300]),
        (70, [1, 2, 597, 598]),
        (100, range(5, 590, 4)),
    ],
)
def test_a_fast_spin_goes_on_through_dropped_frames(step, dropped, smoothing, rng):
    frames = np.delete(np.arange(600), dropped)
    curve = pb.fit_rotations(
        frames / 50, jitter(about_z(step * frames), 0.5, rng), smoothing=smoothing
    )
    every = np.arange(600)
    assert apart(curve(every / 50), about_z(step * every)).max() < (2 if smoothing else 4)


def test_a_loop_in_an_ordinary_interval_is_named():
    times, north = [0, 10, 20, 21, 51, 61, 71], [0, 0, 0, 0.5, 0.5, 0.5, 0.5]
    with pytest.warns(pb.FitWarning) as caught:
        track = pb.fit_track(times, north, np.zeros(7), smoothing=0, tension=None)
    assert "from 21 to 51" in str(caught[0].message)
    assert "max_gap" in str(caught[0].message)
    assert caught[0].message.rows == (3, 4)
    assert track(np.linspace(21, 51))[0].max() == pytest.approx(2.9, abs=0.05)


def test_an_overshoot_beyond_all_the_data_is_named_and_a_slight_one_is_not():
    with pytest.warns(pb.FitWarning, match="swings out"):
        pb.fit(Euclidean(1), [0, 0.3, 2, 2.3, 4], np.c_[[0, 90, 90, 0, 0]], smoothing=0)
    pb.fit(Euclidean(1), range(5), np.c_[[0, 90, 90, 0, 0]], smoothing=0)


def test_a_curve_that_runs_away_from_light_rows_is_named():
    times, values = [0, 1, 2, 1000], np.c_[[0, 1, 2, 1.0]]
    with pytest.warns(pb.FitWarning, match="further from the data") as caught:
        pb.fit(Euclidean(1), times, values, weights=[1, 1, 1, 1e-12], smoothing=100)
    assert caught[0].message.rows == (3,)


@pytest.mark.filterwarnings("ignore:the smoothing was lowered")
def test_a_fast_spin_on_many_knots_has_the_statistics_of_a_line(rng):
    frames = np.arange(600)
    curve = pb.fit_rotations(
        frames, about_z(70 * frames + 0.01 * rng.normal(size=600)), smoothing=np.inf
    )
    assert curve.report.degrees_of_freedom == pytest.approx(2, abs=0.01)
    assert curve.std(299.5) == pytest.approx(curve.report.noise / np.sqrt(600), rel=0.01)
