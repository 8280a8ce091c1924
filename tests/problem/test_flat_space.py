"""In flat space every variant of the problem has a classical answer."""

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean
from scipy.interpolate import CubicSpline, make_lsq_spline, make_smoothing_spline
from solving import optimum

import pymanopt_bezier as pb

PLANE = Euclidean(2)


def by_problem(times, points, **options):
    return optimum(pb.BezierProblem(PLANE, times, points, **options))


def by_fit(times, points, fidelity=np.inf, **options):
    curve = pb.fit(PLANE, times, points, fidelity=fidelity, **options)
    assert curve.report.converged
    return curve


@pytest.fixture(params=[by_problem, by_fit])
def solve(request):
    return request.param


def noise_at_uneven_times(rng):
    return 3 + np.cumsum(rng.uniform(0.1, 1.0, 25)), rng.normal(size=(25, 2))


@pytest.fixture
def data(rng):
    return noise_at_uneven_times(rng)


def agree(curve, reference, times):
    t = np.linspace(times[0], times[-1], 400)
    np.testing.assert_allclose(curve(t), reference(t), atol=1e-8)


@pytest.mark.parametrize("degree", [3, 5, [3, 4, 5] * 8])
@pytest.mark.parametrize("fidelity", [1e-3, 5.0, 1e4])
def test_smoothing_spline(solve, data, degree, fidelity, rng):
    weights = rng.uniform(0.2, 5, 25)
    curve = solve(*data, fidelity=fidelity, weights=weights, degree=degree)
    agree(curve, make_smoothing_spline(*data, weights, lam=2 / fidelity), data[0])


def test_natural_spline(solve, data):
    agree(solve(*data), CubicSpline(*data, bc_type="natural"), data[0])


def test_periodic_spline(solve, data):
    data[1][-1] = data[1][0]
    agree(solve(*data, closed=True), CubicSpline(*data, bc_type="periodic"), data[0])


@pytest.mark.parametrize(("start", "end"), [([1, 2], [0, -3]), ([1, 2], None), (None, [0, -3])])
def test_clamped_spline(solve, data, start, end):
    conditions = [(2, [0, 0]) if given is None else (1, given) for given in (start, end)]
    curve = solve(*data, start_velocity=start, end_velocity=end)
    agree(curve, CubicSpline(*data, bc_type=conditions), data[0])


def test_closed_smoothing_damps_a_sine_as_theory_says(solve):
    # With both ends at half weight the rows are even round the loop, where a wave of frequency ω
    # is scaled by 1 / (1 + (ωτ)⁴), up to aliasing.
    times, tau = np.linspace(0, 2 * np.pi, 121), 0.4
    wave = np.c_[np.sin(3 * times), np.cos(3 * times)]
    weights = np.r_[0.5, np.ones(119), 0.5]
    curve = solve(times, wave, fidelity=4 * np.pi / (120 * tau**4), weights=weights, closed=True)
    np.testing.assert_allclose(curve(times), wave / (1 + (3 * tau) ** 4), atol=1e-6)


def test_least_squares_line(solve, data):
    curve = solve(*data, fidelity=1.0, degree=1, knots=data[0][[0, -1]])
    slope, intercept = np.polyfit(*data, 1)
    agree(curve, lambda t: np.outer(t, slope) + intercept, data[0])


@pytest.mark.parametrize("seed", [20180726, *range(8)])
def test_infinite_smoothing_is_the_least_squares_line(seed):
    data = noise_at_uneven_times(np.random.default_rng(seed))
    slope, intercept = np.polyfit(*data, 1)
    curve = pb.fit(PLANE, *data, smoothing=np.inf)
    agree(curve, lambda t: np.outer(t, slope) + intercept, data[0])
    assert curve.report.degrees_of_freedom == pytest.approx(2, abs=1e-3)


@pytest.mark.filterwarnings("ignore:the cost is so large")
@pytest.mark.parametrize("degree", [2, 3])
def test_few_knots_give_spline_regression(solve, data, degree):
    knots = np.linspace(data[0][0], data[0][-1], 4)
    padded = np.repeat(knots, [degree + 1, degree - 1, degree - 1, degree + 1])
    curve = solve(*data, fidelity=1e11, knots=knots, degree=degree)
    agree(curve, make_lsq_spline(*data, padded, degree), data[0])


def test_repeated_times_count_as_their_mean(solve, data, rng):
    times, points = data
    offsets = rng.normal(size=points.shape)
    doubled = np.stack([points + offsets, points - offsets], axis=1).reshape(-1, 2)
    curve = solve(np.repeat(times, 2), doubled, fidelity=2.0)
    agree(curve, make_smoothing_spline(times, points, lam=0.5), times)


def test_weights_of_zero_and_infinity(solve, data):
    weights = np.ones(25)
    weights[[4, 11]] = 0, np.inf
    kept = weights > 0
    heavy = np.minimum(weights, 1e12)[kept]
    reference = make_smoothing_spline(data[0][kept], data[1][kept], heavy, lam=2)
    agree(solve(*data, fidelity=1.0, weights=weights), reference, data[0])


def test_a_quadratic_term_of_the_users_acts_as_one_more_row(solve, data):
    times, points = data
    target = np.array([3.0, -2.0])
    pull = times[[7]], lambda at: 2.5 * ((at - target) ** 2).sum()
    weights, merged = np.ones(25), points.copy()
    weights[7], merged[7] = 6, (points[7] + 5 * target) / 6
    reference = make_smoothing_spline(times, merged, weights, lam=2)
    curve, t = solve(times, points, fidelity=1.0, extra_cost=pull), np.linspace(*times[[0, -1]])
    np.testing.assert_allclose(curve(t), reference(t), atol=1e-6)


def test_the_report_has_the_hat_matrixs_trace_and_std_its_diagonal(data):
    times, points = data
    hat = make_smoothing_spline(times, np.eye(25), lam=2 / 3.0)(times)
    curve = by_fit(times, points, fidelity=3.0)
    variance = ((points - hat @ points) ** 2).sum() / 2 / (25 - hat.trace())
    assert curve.report.degrees_of_freedom == pytest.approx(hat.trace(), rel=1e-4)
    assert curve.report.noise == pytest.approx(np.sqrt(variance), rel=1e-4)
    np.testing.assert_allclose(curve.std(times), np.sqrt(variance * hat.diagonal()), rtol=1e-4)
    assert curve.report.smoothing == pytest.approx((2 * np.ptp(times) / (3.0 * 25)) ** 0.25)


def test_std_between_rows_is_that_of_a_weightless_row_there(data):
    times, points = data
    curve, t = by_fit(times, points, fidelity=3.0), 0.7 * times[9] + 0.3 * times[10]
    weights = np.insert(np.ones(25), 10, 1e-6)
    spike = make_smoothing_spline(np.insert(times, 10, t), np.eye(26)[10], weights, lam=2 / 3.0)
    assert curve.std(t) == pytest.approx(curve.report.noise * np.sqrt(spike(t) / 1e-6), rel=1e-4)


def test_cross_validation_minimises_its_score(rng):
    times = np.cumsum(rng.uniform(0.1, 0.3, 80))
    points = np.c_[np.sin(times), np.cos(0.7 * times)] + 0.1 * rng.normal(size=(80, 2))

    def score(fidelity):
        hat = make_smoothing_spline(times, np.eye(80), lam=2 / fidelity)(times)
        return ((points - hat @ points) ** 2).sum() / (80 - hat.trace()) ** 2

    chosen = pb.fit(PLANE, times, points, smoothing="cross-validation").report.fidelity
    assert score(chosen) < min(score(chosen * 1.1), score(chosen / 1.1))
