"""The paper's figures, against values from independent code, to every digit of those."""

from decimal import Decimal

import numpy as np
import pytest
from discretisation import accurate_cost
from geodesic import distance_to_meridian
from paper_data import in_space, on_sphere, orientations, pole_to_pole, set_two
from paper_tools import descend, solve
from pymanopt.manifolds import Euclidean
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb


def digits(text):
    """What rounds to this number."""
    return pytest.approx(float(text), rel=0, abs=0.5 * 10.0 ** Decimal(text).as_tuple().exponent)


def rivals(case, fidelity=40):
    data = case.manifold, case.times, case.points
    makers = pb.baselines.tangent_spline, pb.baselines.blended_spline
    return [make(*data, fidelity=fidelity) for make in makers]


@pytest.mark.parametrize(
    ("case", "value"),
    [(in_space(1601), "18.882792"), (set_two(100), "10.612187"), (on_sphere(27), "10.910317")],
)
def test_acceleration_at_the_start(case, value):
    assert case.cost(case.start) == digits(value)
    assert case.score(case.start, 0) == digits(value)


@pytest.mark.parametrize(
    ("case", "lam", "value", "stops"),
    [
        (in_space(1601), 50, "4.981218", {"gradient": 1e-9, "step": 1e-15}),
        (set_two(100), 10, "2.649696", {}),
        (on_sphere(27), 10, "2.790827", {}),
        (orientations(401), 10, "4.296834", {}),
    ],
    ids=["space", "set two", "set one", "rotations"],
)
def test_optimum_by_conjugate_gradients_and_by_the_papers_descent(case, lam, value, stops):
    assert case.cost(solve(case, lam), lam) == digits(value)
    assert case.cost(descend(case, lam, **stops)[0], lam) == digits(value)


def test_pole_to_pole_ends_on_the_geodesic():
    case = pole_to_pole(201)
    assert distance_to_meridian(case.start) > 0.5
    assert distance_to_meridian(solve(case, np.inf)) < 1e-9
    assert distance_to_meridian(descend(case, np.inf)[0]) < 2.2e-6


@pytest.mark.parametrize(
    ("lam", "samples", "value"),
    [
        (np.inf, 100, "4.133897"),
        (10, 100, "1.659181"),
        (1, 101, "0.07726"),
        (0.1, 101, "9.78e-4"),
        (0.01, 101, "1.0024e-5"),
        (0.001, 101, "1.0049e-7"),
        (0, 101, "0e-16"),
    ],
)
def test_acceleration_for_each_lambda(lam, samples, value):
    case = set_two(samples)
    assert case.cost(solve(case, lam)) == digits(value)


def test_rivals_cost_more_on_the_sphere():
    case = on_sphere(27)
    tangent, blended = rivals(case)
    assert case.score(tangent, 10) == digits("7.3293")
    assert case.score(blended, 10) == digits("3.316141")
    for start in (case.start, tangent):
        assert case.score(solve(case, 10, start), 10) == digits("2.790827")


def test_tangent_space_curve_built_from_stock_maps():
    case = on_sphere(27)
    sphere, base = case.manifold, case.points[0]
    logs = np.array([sphere.log(base, point) for point in case.points])

    def cost(samples):
        flat = type(case)(Euclidean(3), logs, samples, in_space().start)
        control = np.array(
            [[sphere.exp(base, vector) for vector in each] for each in solve(flat, 10).segments]
        )
        for i in (0, 1):
            control[i, 3] = control[i + 1, 0] = sphere.pair_mean(control[i, 2], control[i + 1, 1])
        return case.score(pb.BezierSpline(sphere, control), 10)

    assert case.score(rivals(case)[0], 10) == pytest.approx(cost(None), rel=1e-8)
    # The sixth decimal depends on whether the flat problem is solved exactly or on samples.
    assert cost(1601) == digits("7.329263")


def score_by_scipy(case, curve, lam):
    """`case.score` on rotations, without Pymanopt's slow matrix logarithm for each sample."""
    times, step = np.linspace(0, case.times[-1], case.samples, retstep=True)
    turns = Rotation.from_matrix(curve(times))
    middles = turns[:-2] * (turns[:-2].inv() * turns[2:]) ** 0.5
    bends = (middles.inv() * turns[1:-1]).magnitude()
    misses = Rotation.from_matrix(curve(case.times).mT @ case.points).magnitude()
    return 2 * (np.sum(bends**2) / step**3 + lam / 2 * np.sum(misses**2))


def test_rivals_cost_more_on_rotations_but_only_just():
    case, coarse = orientations(401), orientations(11)
    curves = solve(case, 10), *rivals(case)
    for curve in curves:
        assert coarse.score(curve, 10) == pytest.approx(score_by_scipy(coarse, curve, 10), rel=1e-9)
    ours, tangent, blended = (score_by_scipy(case, curve, 10) for curve in curves)
    assert ours == digits("4.296834")
    assert blended == digits("4.296893")
    assert ours < blended < tangent < (1 + 1e-4) * ours


def test_rotations_are_the_papers_products():
    def turn(i, j, angle):
        matrix = np.eye(3)
        matrix[i, i] = matrix[j, j] = np.cos(angle * np.pi)
        matrix[i, j], matrix[j, i] = np.sin(angle * np.pi), -np.sin(angle * np.pi)
        return matrix

    firsts = [turn(0, 1, 4 / 9), turn(0, 2, -1 / 8) @ turn(0, 1, 1 / 18), turn(0, 1, 5 / 9)]
    np.testing.assert_allclose(orientations().points, firsts @ turn(1, 2, -1 / 2), atol=1e-14)


@pytest.mark.parametrize("make", [on_sphere, set_two, orientations])
def test_difference_models_agree_at_801_samples(make):
    case, costs, curves = make(801), [], []
    for difference in ("midpoint", "log"):
        problem = case.problem(10, difference=difference)
        spline = solve(case, 10, difference=difference)
        costs.append(problem.cost(problem.point(spline)))
        curves.append(spline(np.linspace(0, case.times[-1], 50)))
    assert costs[0] != costs[1]
    assert costs[0] == pytest.approx(costs[1], rel=0, abs=1e-3)
    np.testing.assert_allclose(*curves, rtol=0, atol=1e-3)


def test_optimum_falls_as_the_degree_rises():
    case, fine = on_sphere(None), on_sphere(401)
    splines = [solve(case, 10, degree=degree) for degree in (2, 3, 5)]
    for costs in (
        [accurate_cost(case, spline, 10) for spline in splines],
        [fine.score(spline, 10) for spline in splines],
    ):
        assert (np.diff(costs) < -1e-3).all()
