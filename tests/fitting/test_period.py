"""Closed curves, least squares on few knots, and the share of the variance that a fit explains."""

import pickle

import numpy as np
import pytest
from motions import apart, jitter, rms
from numpy.testing import assert_allclose
from pymanopt.manifolds import Euclidean, SpecialOrthogonalGroup, Sphere
from pymanopt.optimizers import SteepestDescent
from scipy.interpolate import CubicSpline, make_lsq_spline
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb

LINE, MONTHS = Euclidean(1), np.arange(12.0)


def sway(months):
    angle = 2 * np.pi * np.asarray(months) / 12
    return Rotation.from_rotvec(0.5 * np.c_[np.sin(angle), np.cos(angle), 0.3 * np.sin(2 * angle)])


@pytest.mark.parametrize("smoothing", ["auto", 0])
def test_twelve_phases_give_the_whole_year(smoothing, rng):
    rows, at = jitter(sway(MONTHS), 0.5, rng), np.linspace(-30, 30, 500)
    curve = pb.fit_rotations(MONTHS, rows, period=12, smoothing=smoothing)
    assert rms(apart(curve(at), sway(at))) < 1.2
    with pytest.raises(pb.RowError, match=r"rows 0 and 11: closed=True.*period"):
        pb.fit_rotations(MONTHS, rows, closed=True, smoothing=smoothing)


@pytest.mark.parametrize("seed", range(20))
def test_closed_is_the_period_from_the_first_row_to_the_last(seed):
    times, at = np.linspace(0, 12, 9 + 5 * seed), np.linspace(-3, 20, 50)
    rows = jitter(sway(times), 5, np.random.default_rng(seed))
    closed, folded = (
        pb.fit_rotations(times, rows, smoothing=0.7, **o)
        for o in ({"closed": True}, {"period": 12})
    )
    assert apart(closed(at), folded(at)).max() < 1e-3


def test_interpolation_is_scipys_periodic_spline(rng):
    phases, values = np.sort(rng.uniform(0, 5, 9)), rng.normal(size=(9, 1))
    times, at = phases + 5 * rng.integers(-3, 4, 9), np.linspace(-20, 20, 99)
    expected = CubicSpline(
        np.r_[phases, phases[0] + 5], np.r_[values, values[:1]], bc_type="periodic"
    )
    curve = pb.fit(LINE, times, values, period=5, smoothing=0)
    assert_allclose(curve(at), expected(at), atol=1e-9)
    assert_allclose(curve.velocity(at), expected(at, 1), atol=1e-8)
    assert_allclose(curve.spline(at - curve.origin), expected(at), atol=1e-9)
    problem = pb.BezierProblem(LINE, times, values, period=5)
    spline = problem.spline(SteepestDescent(verbosity=0).run(problem).point)
    assert_allclose(spline(at), expected(at), atol=1e-4)


def test_smoothing_passes_each_harmonic_as_the_time_scale_says():
    times = np.arange(300) * 0.1
    curve = pb.fit(LINE, times, np.sin(2 * np.pi * times)[:, None], period=3, cutoff=1)
    assert_allclose(curve(times)[:, 0], np.sin(2 * np.pi * times) / 2, atol=1e-3)


def test_the_rows_of_several_years_inform_one(rng, tmp_path):
    days = np.sort(rng.choice(3650, 400, replace=False))
    dates, truth = np.datetime64("2001-03-05") + days, sway(days / 365.25 * 12)
    curve = pb.fit_rotations(dates, jitter(truth, 3, rng), period=np.timedelta64(8766, "h"))
    assert rms(apart(curve(dates), truth)) < 1.2
    assert_allclose(curve.report.noise, np.radians(3), rtol=0.1)
    assert_allclose(curve.times.astype(float), dates.astype(float))
    curve.save(tmp_path / "year.npz")
    again = pb.fit_rotations(dates, jitter(truth, 0, rng), **curve.report.options)
    assert again.report.options["period"] == 8766 * 3600
    for copy in (pb.load(tmp_path / "year.npz"), pickle.loads(pickle.dumps(curve))):
        assert apart(copy(dates), curve(dates)).max() < 1e-9
        assert_allclose(copy.std(dates), curve.std(dates))
        assert copy.report.r_squared == pytest.approx(curve.report.r_squared)
    assert curve.plot() is not None


def test_a_phase_that_winds_once_a_cycle(rng):
    angles = 2 * np.pi * MONTHS / 12 + rng.normal(0, 0.01, 12)
    curve = pb.fit(Sphere(2), MONTHS, np.c_[np.cos(angles), np.sin(angles)], period=12)
    assert_allclose(np.linalg.norm(curve.velocity(MONTHS + 0.5), axis=1), np.pi / 6, rtol=0.05)


def test_a_long_interval_at_the_seam_is_a_break_like_any_other():
    times = np.linspace(0, 6, 61)
    curve = pb.fit(LINE, times, times[:, None] ** 2, period=12, max_gap=1, smoothing=0)
    assert curve.breaks.tolist() == [[6, 0]]
    assert_allclose(curve([7.5, 9, 3])[:, 0], [27, 18, 9])


def test_velocities_and_a_term_of_ones_own_count_modulo_the_period():
    times, later = np.arange(4.0), np.arange(4.0) + 8
    values, slopes = np.array([[0.0], [1], [0], [-1]]), np.array([[2.0], [0], [-3], [0]])
    exact = pb.Velocities(later, slopes, sigma=0)
    curve = pb.fit(LINE, times, values, period=4, smoothing=0, velocities=exact)
    assert_allclose(curve.velocity(times), slopes, atol=1e-9)
    pull = [9.5], lambda points: 1e6 * (points[0, 0] - 5) ** 2
    assert pb.fit(LINE, times, values, period=4, smoothing=1, extra_cost=pull)(1.5)[
        0
    ] == pytest.approx(5, 0.01)


@pytest.mark.parametrize(
    ("period", "message"), [(0, "period must"), (np.inf, "period must"), (1, "one phase")]
)
def test_a_period_that_cannot_be_is_refused(period, message):
    with pytest.raises(ValueError, match=message):
        pb.fit_rotations(MONTHS, sway(MONTHS), period=period)


@pytest.mark.parametrize("options", [{"smoothing": 0}, {"fidelity": np.inf}])
def test_few_knots_give_scipys_least_squares(options, rng):
    times, knots = np.r_[0, np.sort(rng.uniform(0, 8, 198)), 8], np.linspace(0, 8, 5)
    values, weights = np.sin(times) + rng.normal(0, 0.1, 200), rng.uniform(1, 3, 200)
    curve = pb.fit(LINE, times, values[:, None], knots=knots, weights=weights, **options)
    padded = np.r_[0, 0, np.repeat(knots, 2), 8, 8]
    expected, report = make_lsq_spline(times, values, padded, w=weights**0.5)(times), curve.report
    squares = weights @ (values - expected) ** 2
    assert_allclose(curve.spline.knots + curve.origin, knots, atol=1e-12)
    assert_allclose(curve(times)[:, 0], expected, atol=1e-8)
    assert (report.smoothing, report.fidelity, report.options["smoothing"]) == (0, np.inf, 0)
    assert_allclose([report.degrees_of_freedom, report.cost], [10, squares / 2], rtol=1e-4)
    total = weights @ (values - np.average(values, weights=weights)) ** 2
    assert report.r_squared == pytest.approx(1 - squares / total)
    assert np.all((curve.std(times) > 0.01) & (curve.std(times) < 0.1))


def test_least_squares_on_rotations_with_an_empty_segment_and_a_period(rng):
    times = np.r_[rng.uniform(0, 5, 100), rng.uniform(7, 24, 200)]
    rows = jitter(sway(times), 1, rng)
    for knots, period in ((np.arange(0, 25.0), None), (np.arange(0.5, 12, 1.5), 12)):
        curve = pb.fit_rotations(times, rows, knots=knots, period=period, smoothing=0)
        assert curve.report.converged
        assert len(curve.spline.knots) == len(knots) + bool(period)
        assert rms(apart(curve(times), sway(times))) < 0.8


def test_r_squared_is_about_the_frechet_mean(rng):
    times = np.linspace(0, 12, 80)
    rows = jitter(sway(times), 8, rng)
    least = minimize(lambda v: np.sum(apart(Rotation.from_rotvec(v), rows) ** 2), np.zeros(3)).fun
    curve = pb.fit(SpecialOrthogonalGroup(3), times, rows.as_matrix(), smoothing=1)
    expected = 1 - np.sum(apart(Rotation.from_matrix(curve(times)), rows) ** 2) / least
    assert curve.report.r_squared == pytest.approx(expected, rel=1e-8)
    assert pb.fit_rotations(times, rows, smoothing=0).report.r_squared == 1
    assert pb.fit(LINE, times, np.ones((80, 1)), smoothing=1).report.r_squared == 1
