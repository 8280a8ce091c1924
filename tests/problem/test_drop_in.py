"""`optimizer.run(problem)` with no start and no settings, and the problem as part of another."""

import itertools
import pickle
import runpy
import warnings
from pathlib import Path

import numpy as np
import pymanopt
import pytest
from manifold_cases import (
    MANIFOLDS,
    add_noise,
    distances,
    each,
    encoded,
    every_manifold,
    on_geodesic,
    on_smooth_curve,
    over,
    random_walk,
    take,
    unit_vectors,
)
from numpy.testing import assert_allclose
from pymanopt.manifolds import Euclidean, Product, Sphere
from pymanopt.optimizers import ConjugateGradient, SteepestDescent, TrustRegions
from scipy.interpolate import make_smoothing_spline

import pymanopt_bezier as pb
from pymanopt_bezier.geometry import geometry_of

SPHERE, SO3 = MANIFOLDS["sphere"], MANIFOLDS["so3"]
TIMES = np.array([0.0, 0.8, 2.0, 2.7, 4.0])
OPTIMIZERS = SteepestDescent, ConjugateGradient, TrustRegions
EXAMPLE = Path(__file__).parents[2] / "examples" / "sensor_mounting.py"


@pytest.fixture(autouse=True)
def _seed_pymanopt():
    np.random.seed(1)  # noqa: NPY002


def announced(*rows, **options):
    """The problem, which must warn exactly if it scales its cost."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        problem = pb.BezierProblem(*rows, **options)
    assert [each.message.code for each in caught] == ["cost-scale"] * (problem.cost_scale != 1)
    return problem


def assert_all_reach(problem, least, optimizers=OPTIMIZERS):
    for optimizer in optimizers:
        result = optimizer(verbosity=0).run(problem)
        assert result.iterations <= 60, optimizer
        assert problem.cost_scale * result.cost == pytest.approx(least, rel=1e-6, abs=0), optimizer
        assert problem.converged(result.point)


@pytest.mark.parametrize(
    ("manifold", "count", "spacing", "fidelity"),
    [
        (SO3, 5, 0.01, 1e7),
        (SO3, 5, 1000, 10),
        (SO3, 100, 1000, 1e-8),
        (SPHERE, 5, 1000, np.inf),
        (SPHERE, 100, 0.01, 10),
        (SPHERE, 1000, 1000, 1e-8),
    ],
    ids=str,
)
def test_stock_optimizers_converge_at_any_size_and_spacing(manifold, count, spacing, fidelity, rng):
    times = np.arange(count) * spacing
    truth = on_smooth_curve(manifold, rng, 0.3 * np.arange(count), 0.8)
    points = add_noise(manifold, rng, truth, 0.03)
    problem = announced(manifold, times, points, fidelity=fidelity)
    least = pb.fit(manifold, times, points, fidelity=fidelity, knots=times).report.cost
    assert_all_reach(problem, least)


@pytest.mark.parametrize("count", [6, 40])
@pytest.mark.parametrize("unit", [1e-6, 1e-4, 0.01, 1, 8, 20, 60, 1e9])
def test_the_cost_is_the_papers_wherever_pymanopt_can_resolve_it(count, unit, rng):
    times, points = np.arange(count), random_walk(SO3, rng, count, 0.8)
    least = pb.fit(SO3, times, points, fidelity=10).report.cost / unit**3
    problem = announced(SO3, unit * times, points, fidelity=10 / unit**3)
    assert (problem.cost_scale == 1) == (1e-4 < least < 1e14)
    for optimizer, start in itertools.product(OPTIMIZERS, (None, problem.initial_point())):
        result = optimizer(verbosity=0).run(problem, initial_point=start)
        assert result.iterations <= 60
        assert problem.cost_scale * result.cost == pytest.approx(least, rel=1e-4, abs=0)
        assert start is not None or problem.converged(result.point)


@pytest.mark.parametrize("size", [1e-9, 1e9])
def test_in_flat_space_they_find_scipys_spline_in_any_unit(size, rng):
    times, values = 50 * TIMES, size * rng.normal(size=(5, 2))
    problem = announced(Euclidean(2), times, values, fidelity=1e-4)
    t, expected = np.linspace(0, 200, 17), make_smoothing_spline(times, values, lam=2e4)
    for optimizer in OPTIMIZERS:
        spline = problem.spline(optimizer(verbosity=0).run(problem).point)
        assert_allclose(spline(t), expected(t), atol=1e-4 * size)


@every_manifold
def test_conjugate_gradients_need_nothing_on_any_manifold(manifold, rng):
    times, points = 1000 * TIMES, random_walk(manifold, rng, 5, 0.4)
    problem = announced(manifold, times, points, fidelity=1e-8)
    least = pb.fit(manifold, times, points, fidelity=1e-8, knots=times).report.cost
    assert_all_reach(problem, least, [ConjugateGradient])


@pytest.mark.parametrize("options", [{"closed": True}, {"degree": 5}, {"end_velocity": [0, 0, 0]}])
def test_they_converge_under_other_constraints(options, rng):
    points = random_walk(SPHERE, rng, 5, 0.6)
    problem = announced(SPHERE, TIMES, points, fidelity=9, **options)
    least = pb.fit(SPHERE, TIMES, points, fidelity=9, knots=TIMES, **options).report.cost
    assert_all_reach(pickle.loads(pickle.dumps(problem)), least)


@over("euclidean", "so3", "psd")
@pytest.mark.parametrize("options", [{"penalty": "jerk"}, {"tension": 300.0}], ids=str)
@pytest.mark.parametrize("smoothing", [0, 400])
def test_they_converge_under_other_penalties(manifold, options, smoothing, rng):
    times, points = 1000 * TIMES, random_walk(manifold, rng, 5, 0.4)
    report = pb.fit(manifold, times, points, smoothing=smoothing, **options).report
    problem = announced(manifold, times, points, fidelity=report.fidelity, **options)
    assert_all_reach(problem, report.cost)


@pytest.mark.parametrize("speed", [0.0, 0.3])
@pytest.mark.parametrize("fidelity", [0, 5, np.inf])
def test_a_least_cost_of_zero_is_reached(speed, fidelity, rng):
    points = on_geodesic(SPHERE, rng, speed * TIMES)
    problem = announced(SPHERE, TIMES, points, fidelity=fidelity)
    for optimizer in OPTIMIZERS:
        with np.errstate(all="ignore"):
            result = optimizer(verbosity=0).run(problem)
        assert result.iterations <= 60
        assert problem.converged(result.point)
        assert distances(SPHERE, problem.spline(result.point)(TIMES), points).max() < 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_in_the_plain_metric_no_start_is_needed_either(seed):
    points = random_walk(SO3, np.random.default_rng(seed), 5, 1.5)
    problem = pb.BezierProblem(SO3, TIMES, points, fidelity=10, preconditioned=False)
    assert problem.cost_scale == 1
    first, second = problem.manifold.random_point(), problem.manifold.random_point()
    assert 0.01 < problem.manifold.dist(first, second) < 1
    assert problem.manifold.dist(first, problem.initial_point()) < 0.5
    least = pb.fit(SO3, TIMES, points, fidelity=10, knots=TIMES).report.cost
    assert_all_reach(problem, least, [ConjugateGradient, TrustRegions])


@pytest.mark.parametrize(("spacing", "size"), [(1000, "small"), (1e-3, "large")])
def test_a_cost_that_defeats_the_default_tolerance_is_announced(spacing, size, rng):
    points = random_walk(SO3, rng, 5, 1.5)
    with pytest.warns(pb.FitWarning, match=f"so {size}.*preconditioned=False") as caught:
        problem = pb.BezierProblem(SO3, spacing * TIMES, points, preconditioned=False)
    assert caught[0].message.code == "cost-scale"
    result = TrustRegions(verbosity=0, max_iterations=25).run(problem)
    assert (result.iterations == 25) == (size == "large")
    if size == "small":
        assert not problem.converged(ConjugateGradient(verbosity=0).run(problem).point)


def test_the_verdict_is_the_share_of_the_cost_still_to_gain(rng):
    problem = pb.BezierProblem(Euclidean(2), TIMES, rng.normal(size=(5, 2)), fidelity=3)
    best, other = problem.initial_point(), problem.manifold.random_point()
    share = 1 - problem.cost(best) / problem.cost(other)
    assert problem.converged(best)
    assert problem.converged(other, 1.01 * share)
    assert not problem.converged(other, 0.99 * share)
    assert not problem.converged(other * np.nan)


@over("sphere", "so3", "spd3", "grassmann5x2", "grassmann60x2", "so3_x_r3", "external")
@pytest.mark.parametrize("preconditioned", [False, True])
def test_derivatives_by_the_free_points_match_differences(manifold, preconditioned, rng):
    points, g = random_walk(manifold, rng, 5, 0.6), geometry_of(manifold)
    problem = pb.BezierProblem(manifold, TIMES, points, fidelity=5, preconditioned=preconditioned)
    product, t, h = problem.manifold, np.array([0.0, 0.3, 0.8, 1.1, 2.9, 4.0]), 1e-5
    x = problem.initial_point()
    x = product.exp(x, 0.1 * unit_moves(product, rng, x))
    v, curve = unit_moves(product, rng, x), encoded(g, problem.spline(x)(t))
    ahead, behind = (product.exp(x, step * v) for step in (h, -h))

    costs = [problem.cost(product.exp(x, k * 1e-3 * v)) for k in (-2, -1, 1, 2)]
    slope = np.dot(costs, [1, -8, 8, -1]) / 12e-3
    gradient = problem.riemannian_gradient(x)
    assert product.inner_product(x, gradient, v) == pytest.approx(slope, rel=1e-5)

    ends = [g.log(curve, encoded(g, problem.spline(moved)(t))) for moved in (ahead, behind)]
    rate = (ends[0] - ends[1]) / (2 * h)
    pushed = g.encode_tangent(curve, g.pack(problem.differential(x, t, v)))
    assert_allclose(pushed, rate, atol=1e-8)

    force = unit_vectors(g, rng, curve)
    pulled = problem.adjoint_differential(x, t, g.to_vectors(curve, force))
    work = g.inner(curve, force, rate).sum()
    assert product.inner_product(x, pulled, v) == pytest.approx(work, abs=1e-7)


def test_both_derivatives_ignore_what_is_not_tangent(rng):
    points = random_walk(SPHERE, rng, 5, 0.6)
    problem = pb.BezierProblem(SPHERE, TIMES, points, fidelity=5, preconditioned=False)
    x, t = problem.initial_point(), np.array([0.3, 2.9])
    v, force = rng.normal(size=x.shape), rng.normal(size=(2, 3))
    pushed, pulled = problem.differential(x, t, v), problem.adjoint_differential(x, t, force)
    assert_allclose(pushed, problem.differential(x, t, problem.manifold.projection(x, v)))
    assert np.sum(pushed * force) == pytest.approx(np.sum(v * pulled))


def test_so_does_the_differential_of_a_spline(rng):
    points, moves = random_walk(SPHERE, rng, 4, 0.6), rng.normal(size=(4, 3))
    spline, tangent = pb.BezierSpline(SPHERE, [points]), list(map(SPHERE.projection, points, moves))
    assert_allclose(spline.differential(0.3, [moves]), spline.differential(0.3, [tangent]))


def unit_moves(product, rng, point):
    at = product.encode(point)
    return product.decode_tangent(at, unit_vectors(product.geometry, rng, at))


def test_the_metric_gives_autograd_the_same_gradient(rng):
    points = random_walk(SPHERE, rng, 5, 0.6)
    problem = announced(SPHERE, TIMES, points, fidelity=5)
    product, x = problem.manifold, problem.initial_point()
    height = pymanopt.Problem(product, pymanopt.function.autograd(product)(lambda x: x[:, 2].sum()))
    v = product.random_tangent_vector(x)
    slope = product.inner_product(x, height.riemannian_gradient(x), v)
    assert slope == pytest.approx(v[:, 2].sum(), rel=1e-9)
    assert product.dist(x, product.exp(x, 0.3 * v)) == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("manifold", "count"),
    [(MANIFOLDS["so3_x_r3"], 5), (MANIFOLDS["so3_x_r3"], 2), (Product([Sphere(3)] * 2), 2)],
    ids=["five", "as-many-as-factors", "and-of-one-shape"],
)
def test_a_point_on_a_product_may_have_an_entry_for_each_factor(manifold, count, rng):
    problem = pb.BezierProblem(manifold, TIMES[:count], random_walk(manifold, rng, count))
    stacks = problem.manifold.random_point()
    entries = [list(take(stacks, i)) for i in range(len(problem.manifold.manifolds))]
    assert problem.cost(entries) == problem.cost(stacks) == problem.cost(list(stacks))
    each(assert_allclose, problem.spline(entries)(0.5), problem.spline(stacks)(0.5))
    assert problem.converged(TrustRegions(verbosity=0).run(problem, initial_point=entries).point, 1)
    with pytest.raises(ValueError, match=f"expected {count} free control points"):
        problem.cost(entries + entries[:1])


def test_the_manifold_can_be_a_factor_of_another_product(rng):
    manifold = MANIFOLDS["so3_x_r3"]
    points = random_walk(manifold, rng, 5)
    problem = pb.BezierProblem(manifold, TIMES, points, fidelity=1, preconditioned=False)
    joint = Product([problem.manifold.as_factor(), Euclidean(3)])
    cost = pymanopt.function.autograd(joint)(
        lambda turns, places, centre: ((places - centre) ** 2).sum() + ((centre - 1) ** 2).sum()
    )
    (_, places), _ = ConjugateGradient(verbosity=0).run(pymanopt.Problem(joint, cost)).point
    assert_allclose(places, 1, atol=1e-5)


def test_the_mounting_example(tmp_path, capsys):
    scores = runpy.run_path(str(EXAMPLE))["main"](["--output-dir", str(tmp_path)])
    assert "min grad norm reached" in capsys.readouterr().out
    assert (tmp_path / "sensor_mounting.png").stat().st_size > 10_000
    assert scores["mounting"] < 0.6
    assert scores["both"] < 0.8 * scores["tracker alone"]
