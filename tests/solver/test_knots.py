"""Which knots a fit gets."""

import numpy as np
import pytest
from costs import cost_of, plan_of
from motions import about_z
from numpy.testing import assert_array_equal
from pymanopt.manifolds import Euclidean, SpecialOrthogonalGroup
from scipy.interpolate import make_smoothing_spline

from pymanopt_bezier.cost.jerk import Jerk
from pymanopt_bezier.solver.budget import Budget
from pymanopt_bezier.solver.continuation import solve
from pymanopt_bezier.solver.first_stage import linearise, wrap
from pymanopt_bezier.solver.progress import Progress

TIMES = np.arange(600.0)


def solved(cost, plan, time_scale, budget=None):
    smoothing = cost.at_time_scale(time_scale)
    start = wrap(linearise(cost, plan, smoothing), plan)
    return solve(start, plan, smoothing, None, budget or Budget(), Progress(False))


@pytest.mark.parametrize("time_scale", [3.0, 20.0])
def test_few_knots_keep_scipys_spline_to_a_hundredth_of_the_noise(time_scale, rng):
    values = 5 * np.sin(TIMES / 40) + rng.normal(size=600)
    solution = solved(cost_of(Euclidean(1), TIMES, values[:, None]), plan_of(TIMES), time_scale)
    expected = make_smoothing_spline(TIMES, values, lam=time_scale**4 * 600 / 599)(TIMES)
    assert solution.path.mesh.count < 2.5 * 600 / time_scale
    assert np.abs(solution.path.point(TIMES)[0] - expected).max() < 0.01
    assert np.allclose(solution.residuals, np.abs(solution.path.point(TIMES)[0] - values))


def test_pins_are_knots_and_a_break_is_one_geodesic(rng):
    weights = np.where(TIMES == 77, np.inf, 1.0)
    cost = cost_of(Euclidean(1), TIMES, rng.normal(size=(600, 1)), weights=weights)
    mesh = plan_of(TIMES, breaks=[300, 301]).discretise(cost, 20.0, True).mesh
    assert {0, 77, 300, 301, 599} <= set(mesh.knots)
    assert_array_equal(mesh.knots[:-1][mesh.degrees == 1], [300])


def test_a_long_side_is_cut_before_it_reaches_the_cut_locus():
    times = np.r_[0:5, 30:35].astype(float)
    cost = cost_of(SpecialOrthogonalGroup(3), times, about_z(20 * times).as_matrix())
    solution = solved(cost, plan_of(times), 1.0)
    assert solution.path.reaches().max() < 0.5
    assert solution.residuals.max() < 1e-9


def test_knots_are_too_few_if_the_unknowns_are_fewer_than_the_times():
    knots, cubic = np.array([0.0, 4.5, 9.0]), cost_of(Euclidean(1), TIMES, TIMES[:, None]).penalty
    for penalty, closed, unknowns in [(cubic, False, 6), (cubic, True, 4), (Jerk(), False, 9)]:
        plan = plan_of(knots, given=knots, closed=closed)
        assert not plan.are_too_few(penalty, np.linspace(0.1, 9, unknowns))
        assert plan.are_too_few(penalty, np.linspace(0.1, 9, unknowns + 1))


def test_a_spent_budget_ends_the_descent_unconverged(rng):
    times = np.arange(12.0)
    rotations = (
        about_z(30 * times).as_matrix() @ about_z(40 * np.sin(times)).as_matrix()[:, [1, 2, 0]]
    )
    cost = cost_of(SpecialOrthogonalGroup(3), times, rotations[:, :, [1, 2, 0]] @ rotations)
    full, cut = (solved(cost, plan_of(times), 2.0, each) for each in (None, Budget(300)))
    assert full.converged
    assert not cut.converged
    assert cut.iterations < full.iterations
    assert cut.value > full.value
