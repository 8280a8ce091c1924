"""Least jerk, tension, a time scale that varies, and the choice among them."""

import numpy as np
import pytest
from dense import Dense
from manifold_cases import add_noise, distances, on_smooth_curve, over
from motions import apart, correlated, jitter, on_the_globe, rms, tumble
from numpy.testing import assert_allclose
from pymanopt.manifolds import Euclidean
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb

PLANE = Euclidean(2)
pytestmark = pytest.mark.filterwarnings("ignore:in the interval")


@pytest.fixture
def rows(rng):
    times = np.cumsum(rng.uniform(0.3, 1.7, 25))
    return times, rng.normal(size=(25, 2)), np.linspace(times[0], times[-1], 777)


@pytest.mark.parametrize("smoothing", [0.1, 0.5, 2, 10])
def test_jerk_matches_a_dense_solve(smoothing, rows, rng):
    (times, points, at), weights = rows, rng.uniform(0.2, 5, 25)
    curve = pb.fit(PLANE, times, points, smoothing=smoothing, weights=weights, penalty="jerk")
    fidelity = 2 * np.ptp(times) / (smoothing**6 * weights.sum())
    assert curve.report.fidelity == pytest.approx(fidelity)
    dense = Dense(times, order=3)
    exact = dense.fit((times, points, fidelity * weights, 0))
    assert_allclose(curve(at), exact(at), atol=1e-6)
    assert_allclose(curve.jerk(at), exact(at, 3), atol=1e-3 * np.abs(exact(at, 3)).max())
    variance = curve.report.noise**2 * weights.mean() * fidelity
    assert_allclose(curve.std(times) ** 2, variance * dense.covariance(times)[:, 0, 0], rtol=1e-3)


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("degree", [3, 6])
def test_interpolating_with_jerk_is_scipys_quintic(closed, degree, rows):
    times, points, at = rows
    points[-1] = points[0]
    curve = pb.fit(PLANE, times, points, smoothing=0, penalty="jerk", closed=closed, degree=degree)
    free = [(3, np.zeros(2)), (4, np.zeros(2))]
    exact = make_interp_spline(times, points, 5, bc_type="periodic" if closed else (free, free))
    assert_allclose(curve(at), exact(at), atol=1e-6)


@pytest.mark.parametrize("degrees", [30, 90])
def test_jerk_keeps_acceleration_continuous_between_far_keyframes(degrees, rng):
    steps = rng.normal(size=(9, 3))
    keys = [Rotation.identity()]
    for step in degrees * steps / np.linalg.norm(steps, axis=1, keepdims=True):
        keys.append(keys[-1] * Rotation.from_rotvec(step, degrees=True))
    times = np.r_[0, np.cumsum(rng.uniform(0.5, 1.5, 9))]
    curve = pb.fit_rotations(times, keys, smoothing=0, penalty="jerk")
    assert apart(curve(times), Rotation.concatenate(keys)).max() < 1e-9
    before, after = (
        curve.angular_acceleration(curve.spline.knots[1:-1] + d) for d in (-1e-9, 1e-9)
    )
    assert (np.linalg.norm(after - before, axis=1) / np.linalg.norm(after, axis=1)).max() < 1e-3


def test_jerk_with_too_few_rows_for_a_parabola_gives_the_geodesic():
    times, values = np.array([0, 1, 10, 20, 21, 22.0]), np.c_[[0, 1, 5, 0, 1, 4.0]]
    for smoothing in (0, 0.3):
        curve = pb.fit(Euclidean(1), times, values, penalty="jerk", smoothing=smoothing, max_gap=5)
        assert_allclose(curve([0.25, 10, 20.5])[:, 0], [0.25, 5, 0.25], atol=1e-9)
        assert np.isfinite(curve.std(np.linspace(0, 22))).all()
    assert pb.fit(Euclidean(1), [0, 1], values[:2], penalty="jerk")(0.3) == pytest.approx(0.3)


@pytest.mark.parametrize("smoothing", [0, 0.1, 0.5, 2])
@pytest.mark.parametrize("tension", [5, 1, 0.2, 0.04])
def test_tension_matches_a_dense_solve(tension, smoothing, rows):
    times, points = rows[0][:12], rows[1][:12]
    at = np.linspace(times[0], times[-1], 777)
    curve = pb.fit(PLANE, times, points, smoothing=smoothing, tension=tension)
    dense = Dense(times, tension=tension, pieces=12 if tension > 0.1 else 36)
    exact = dense.fit((times, points, min(curve.report.fidelity, 1e14), 0))
    assert np.abs(curve(at) - exact(at)).max() < 0.01 * points.std()
    inside = at[5:-5:9]
    ratios = curve.std(inside) / np.sqrt(dense.covariance(inside)[:, 0, 0])
    assert_allclose(ratios, np.median(ratios), rtol=0.15)


def test_tension_crosses_a_long_gap_by_the_geodesic_with_the_band_of_a_random_walk(rng):
    def across(gap):
        times = np.r_[np.arange(100), gap + np.arange(100)] / 50
        curve = pb.fit_rotations(times, turns, tension=0.5, smoothing=0.1)
        return curve, times[[99, 100]]

    turns = jitter(tumble(np.r_[0:100, 170:270] / 50), 0.5, rng)
    curve, (first, last) = across(180_000)
    assert len(curve.breaks) == 0
    rates = curve.angular_velocity(np.linspace(first + 300, last - 300))
    assert np.ptp(rates, axis=0).max() < 1e-2 * np.abs(rates).max()
    assert np.linalg.norm(rates[0]) * (last - first) < np.pi
    short, ends = across(45_000)
    assert curve.std((first + last) / 2) == pytest.approx(2 * short.std(ends.mean()), rel=0.05)


def test_tension_does_not_reach_across_a_break(rows):
    times, points, _ = rows
    times[12:] += 50
    both = pb.fit(PLANE, times, points, fidelity=3, tension=1, max_gap=20)
    alone = pb.fit(PLANE, times[:12], points[:12], fidelity=3, tension=1)
    assert_allclose(both(times[:12]), alone(times[:12]), atol=1e-3)


@pytest.mark.parametrize(("penalty", "order"), [("acceleration", 2), ("jerk", 3)])
def test_a_time_scale_for_each_row_matches_a_dense_solve(penalty, order, rows, rng):
    times, points, at = rows
    scales, shuffled = (
        np.where(times < 12, 2.0, 0.4) * rng.uniform(0.8, 1.2, 25),
        rng.permutation(25),
    )
    curve = pb.fit(
        PLANE, times[shuffled], points[shuffled], smoothing=scales[shuffled], penalty=penalty
    )
    between = (scales[:-1] * scales[1:]) ** order
    dense = Dense(times, order, stiffness=lambda t: between[np.searchsorted(times, t) - 1])
    exact = dense.fit((times, points, 2 * np.ptp(times) / 25, 0))
    assert_allclose(curve(at), exact(at), atol=1e-6)


T = np.arange(1000) / 100


def adaptive_over_auto(truth, rng):
    errors = []
    for _ in range(4):
        noisy = truth * Rotation.from_rotvec(0.01 * rng.normal(size=(1000, 3)))
        curves = (pb.fit_rotations(T, noisy, smoothing=each) for each in ("adaptive", "auto"))
        errors.append([rms(apart(curve(T), truth)) for curve in curves])
    return np.divide(*np.transpose(errors))


def test_adaptive_gains_on_a_rest_and_a_burst(rng):
    burst = np.exp(-(((T - 7.5) / 0.8) ** 2))[:, None] * np.sin(np.outer(T, [12, 9, 7]))
    assert adaptive_over_auto(Rotation.from_rotvec(0.5 * burst), rng).max() <= 0.75


def test_adaptive_loses_nothing_on_steady_motion(rng):
    assert adaptive_over_auto(tumble(T), rng).max() <= 1.05


@over()
@pytest.mark.parametrize(
    "options",
    [{"penalty": "jerk"}, {"tension": 0.5}, {"smoothing": np.geomspace(0.1, 0.3, 12)}],
    ids=["jerk", "tension", "varying"],
)
def test_each_works_on_every_manifold(manifold, options, rng):
    times = np.linspace(0, 2, 12)
    truth = on_smooth_curve(manifold, rng, times)
    noisy = add_noise(manifold, rng, truth, 0.01)
    curve = pb.fit(manifold, times, noisy, **({"smoothing": 0.15} | options))
    assert curve.report.converged
    assert rms(distances(manifold, curve(times), noisy)) < 0.05 + 0.02 * manifold.dim**0.5


def wander(rng, count=300):
    """Hours and metres of a correlated random walk that forgets its velocity within 0.3 hours."""
    path = 100 * np.cumsum(correlated(rng, 20 * count, np.exp(-1 / 6), 2), axis=0)
    return np.arange(20 * count) / 20, path


@pytest.mark.parametrize("options", [{"penalty": "auto"}, {"tension": "auto"}])
@pytest.mark.parametrize("smoothing", ["auto", 0])
def test_a_wandering_animal_gets_tension(options, smoothing, rng):
    hours, path = wander(rng)
    rows = np.sort(rng.choice(len(hours), 300, replace=False))
    inside, truth = slice(rows[0], rows[-1]), np.array(on_the_globe(path))
    chosen, default, true = (
        pb.fit_track(hours[rows], *truth[:, rows], smoothing=smoothing, **each)
        for each in (options, {"tension": None}, {"tension": 0.3})
    )
    assert 0.05 < chosen.report.tension < 1.5
    errors = [rms(np.array(c(hours[inside])) - truth[:, inside]) for c in (chosen, default, true)]
    assert errors[0] < min(errors[1], 1.02 * errors[2])


@pytest.mark.parametrize("rho", [0, 0.7])
def test_a_machine_gets_jerk(rho, rng):
    noisy = tumble(T * 2) * Rotation.from_rotvec(0.01 * correlated(rng, 1000, rho))
    exact = pb.fit_rotations(T, tumble(T * 2), smoothing=0).angular_acceleration(T)
    chosen, default = pb.fit_rotations(T, noisy, penalty="auto"), pb.fit_rotations(T, noisy)
    assert chosen.report.penalty == "jerk"
    assert rms(chosen.angular_acceleration(T) - exact) < 0.8 * rms(
        default.angular_acceleration(T) - exact
    )
    assert pb.fit_rotations(T, noisy, tension="auto").report.penalty == "acceleration"


def test_exact_smooth_keyframes_get_jerk_and_a_few_the_default():
    assert (
        pb.fit_rotations(T[::20], tumble(T[::20]), smoothing=0, penalty="auto").report.penalty
        == "jerk"
    )
    few = pb.fit_rotations(T[::300], tumble(T[::300]), smoothing=0, penalty="auto").report
    assert (few.penalty, few.tension) == ("acceleration", None)


def test_a_warning_about_a_loop_names_the_choice():
    rows = [0, 10, 20, 21, 51, 61, 71], [0, 0, 0, 0.5, 0.5, 0.5, 0.5], np.zeros(7)
    with pytest.warns(pb.FitWarning, match='penalty="auto"'):
        pb.fit_track(*rows, smoothing=0, tension=None)
    assert pb.fit_track(*rows, smoothing=0, penalty="auto")(np.linspace(0, 71))[0].max() < 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"penalty": "snap"}, "penalty must be"),
        ({"penalty": "jerk", "tension": "auto"}, "cannot go with"),
        ({"penalty": "jerk", "samples": 50}, "rules for the acceleration"),
        ({"tension": 0}, "above 0"),
        ({"tension": "tight"}, "tension must be"),
        ({"penalty": "auto", "fidelity": 3}, "another smoothing for each penalty"),
        ({"smoothing": np.ones(4)}, "there are 25 rows"),
        ({"smoothing": np.arange(25.0)}, "row 0: the time scale is 0"),
    ],
)
def test_refusals(options, message, rows):
    with pytest.raises(ValueError, match=message):
        pb.fit(PLANE, *rows[:2], **options)
