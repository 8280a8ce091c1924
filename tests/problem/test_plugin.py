"""The problem as Pymanopt's users meet it."""

import pickle
import warnings

import autograd
import autograd.numpy as anp
import numpy as np
import pymanopt
import pytest
from manifold_cases import random_walk
from pymanopt import optimizers
from pymanopt.manifolds import Elliptope, Euclidean, Product, SpecialOrthogonalGroup, Sphere
from scipy.spatial.transform import Rotation, RotationSpline
from solving import optimum

import pymanopt_bezier as pb

SPHERE, SO3 = Sphere(3), SpecialOrthogonalGroup(3)
TIMES = np.array([0.0, 0.8, 2.0, 2.7, 4.0])


@pytest.fixture(autouse=True)
def _seed_pymanopt():
    np.random.seed(1)  # noqa: NPY002


@pytest.fixture
def points(rng):
    return random_walk(SPHERE, rng, 5, 0.6)


def displaced(problem, size=0.2):
    start = problem.initial_point()
    return problem.manifold.exp(start, size * problem.manifold.random_tangent_vector(start))


def plain_cost(free, points, fidelity, samples, difference):
    """The paper's cost on the sphere, written directly from its formulas."""

    def log(p, q):
        across = q - anp.dot(p, q) * p
        sine = anp.linalg.norm(across)
        return anp.arctan2(sine, anp.dot(p, q)) * across / sine

    def between(t, p, q):
        angle = anp.linalg.norm(log(p, q))
        return (anp.sin((1 - t) * angle) * p + anp.sin(t * angle) * q) / anp.sin(angle)

    lengths, segments = np.diff(TIMES), [list(free[:4])]
    for i in range(1, 4):
        before, junction = segments[-1][2:]
        after = between(1 + lengths[i] / lengths[i - 1], before, junction)
        segments.append([junction, after, free[2 * i + 2], free[2 * i + 3]])

    def curve(t):
        i = min(np.searchsorted(TIMES, t, side="right") - 1, 3)
        level, u = segments[i], (t - TIMES[i]) / lengths[i]
        while len(level) > 1:
            level = [between(u, level[k], level[k + 1]) for k in range(len(level) - 1)]
        return level[0]

    grid, step = np.linspace(0, 4, samples, retstep=True)
    values = [curve(t) for t in grid]
    total = sum(fidelity / 2 * anp.sum(log(curve(TIMES[i]), points[i]) ** 2) for i in range(5))
    for x, y, z in zip(values, values[1:], values[2:], strict=False):
        second = log(y, x) + log(y, z) if difference == "log" else 2 * log(y, between(0.5, x, z))
        total = total + anp.sum(second**2) / step**3
    return total


@pytest.mark.parametrize("difference", ["midpoint", "log"])
def test_cost_and_gradient_match_autograd_on_a_plain_cost(points, difference):
    options = {"fidelity": 7.0, "samples": 15, "difference": difference}
    problem = pb.BezierProblem(SPHERE, TIMES, points, preconditioned=False, **options)
    free = displaced(problem)
    cost, slope = autograd.value_and_grad(plain_cost)(free, points, **options)
    slope -= (slope * free).sum(axis=1, keepdims=True) * free
    assert problem.cost(free) == pytest.approx(cost, rel=1e-12)
    np.testing.assert_allclose(problem.riemannian_gradient(free), slope, atol=1e-11)


@pytest.mark.parametrize("manifold", [SPHERE, SO3, Euclidean(2)], ids=str)
def test_the_hessian_is_symmetric_and_gives_the_second_derivative(manifold, rng):
    problem = pb.BezierProblem(manifold, TIMES, random_walk(manifold, rng, 5), fidelity=5.0)
    product, x, h = problem.manifold, displaced(problem), 1e-2
    u, v = product.random_tangent_vector(x), product.random_tangent_vector(x)

    def form(operator, a, b):
        return product.inner_product(x, a, operator(x, b))

    costs = np.array([problem.cost(product.exp(x, k * h * u)) for k in range(-2, 3)])
    second = costs @ [-1, 16, -30, 16, -1] / (12 * h**2)
    hessian = problem.riemannian_hessian
    assert form(hessian, u, u) == pytest.approx(second, rel=1e-6)
    assert form(hessian, u, v) == pytest.approx(form(hessian, v, u), abs=1e-6 * second)
    inverse = problem.preconditioner
    assert form(inverse, u, v) == pytest.approx(form(inverse, v, u), rel=1e-9)
    assert form(inverse, u, u) > 0


@pytest.mark.filterwarnings("ignore:the cost is so small")
def test_on_a_geodesic_the_curved_preconditioner_inverts_the_hessian():
    times = np.arange(12.0)
    circle = np.c_[np.cos(0.5 * times), np.sin(0.5 * times), 0 * times]
    problem = pb.BezierProblem(SPHERE, times, circle, fidelity=1e-3)
    x = problem.initial_point()
    v = problem.preconditioner(x, problem.manifold.random_tangent_vector(x))
    back = problem.preconditioner(x, problem.riemannian_hessian(x, v))
    assert np.linalg.norm(back - v) < 0.02 * np.linalg.norm(v)


@pytest.mark.parametrize("name", ["SteepestDescent", "ConjugateGradient", "TrustRegions"])
def test_unchanged_optimizers_solve_it_from_a_list_of_points(points, name):
    problem = pb.BezierProblem(SPHERE, TIMES, points, fidelity=20.0)
    result = getattr(optimizers, name)(verbosity=0).run(
        problem, initial_point=list(problem.initial_point())
    )
    assert result.cost == pytest.approx(problem.cost(problem.point(optimum(problem))), rel=1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_conjugate_gradients_end_without_a_warning_when_their_last_search_fails(seed):
    points = random_walk(SPHERE, np.random.default_rng(seed), 5)
    problem = pb.BezierProblem(SPHERE, TIMES, points, fidelity=20.0)
    with warnings.catch_warnings(action="error"):
        result = optimizers.ConjugateGradient(verbosity=0).run(
            problem, initial_point=problem.initial_point()
        )
    assert problem.converged(result.point)


@pytest.mark.parametrize(
    ("options", "free"),
    [
        ({}, 5),
        ({"fidelity": 1}, 10),
        ({"fidelity": 1, "degree": 5}, 18),
        ({"degree": 2}, 1),
        ({"fidelity": 1, "degree": 2}, 6),
        ({"fidelity": 1, "degree": [2, 3, 4, 2]}, 9),
        ({"fidelity": 1, "closed": True}, 8),
        ({"degree": 2, "end_velocity": np.zeros(3)}, 0),
    ],
)
def test_one_factor_for_each_free_point(points, options, free):
    problem = pb.BezierProblem(SPHERE, TIMES, points, **options)
    assert isinstance(problem, pymanopt.Problem)
    assert isinstance(problem.manifold, Product)
    assert len(problem.manifold.manifolds) == free
    point = displaced(problem) if free else problem.initial_point()
    spline = problem.spline(point)
    np.testing.assert_allclose(problem.point(spline), point, atol=1e-15)
    inner = TIMES[1:-1]
    np.testing.assert_allclose(spline.velocity(inner - 1e-12), spline.velocity(inner), atol=1e-9)


def test_a_curve_on_other_knots_gives_a_start(points):
    coarse = optimum(pb.BezierProblem(Euclidean(3), TIMES, points))
    fine = pb.BezierProblem(Euclidean(3), TIMES, points, knots=np.union1d(TIMES, [0.3, 3.3]))
    t = np.linspace(0, 4)
    np.testing.assert_allclose(fine.spline(fine.point(coarse))(t), coarse(t), atol=1e-8)


def test_the_product_agrees_with_pymanopts_stack_of_rotations(rng):
    ours = pb.BezierProblem(SO3, TIMES, random_walk(SO3, rng, 5), preconditioned=False).manifold
    stock = SpecialOrthogonalGroup(3, k=5)
    x, y, ambient = ours.random_point(), ours.random_point(), rng.normal(size=(5, 3, 3))
    v = ours.random_tangent_vector(x)
    for name, arguments in {
        "exp": (x, v),
        "log": (x, y),
        "dist": (x, y),
        "norm": (x, v),
        "projection": (x, ambient),
        "embedding": (x, v),
        "euclidean_to_riemannian_gradient": (x, ambient),
        "euclidean_to_riemannian_hessian": (x, ambient, ambient[::-1], v),
    }.items():
        found, expected = (getattr(each, name)(*arguments) for each in (ours, stock))
        np.testing.assert_allclose(found, expected, atol=1e-11, err_msg=name)


def test_steepest_descent_stays_put_on_constant_data():
    problem = pb.BezierProblem(SPHERE, TIMES, np.tile([0.0, 0.6, 0.8], (5, 1)))
    with np.errstate(all="ignore"):
        result = optimizers.SteepestDescent(verbosity=0).run(
            problem, initial_point=problem.initial_point()
        )
    np.testing.assert_allclose(result.point, problem.initial_point())


def test_armijo_takes_the_first_step_that_is_good_enough():
    line, x, searcher = Euclidean(1), np.array([1.0]), pb.ArmijoLineSearcher(0.5, 0.4, 4.0)
    # For x² and d = −2, steps up to 0.6 pass; of 4, 2, 1, ½ that is ½.
    length, point = searcher.search(lambda x: x[0] ** 2, line, x, np.array([-2.0]), 1.0, -4.0)
    assert (length, point[0]) == (1.0, 0.0)
    assert searcher.search(lambda x: np.nan, line, x, np.array([-2.0]), 1.0, -4.0) == (0, x)
    with pytest.raises(ValueError, match="contraction_factor"):
        pb.ArmijoLineSearcher(contraction_factor=1)


@pytest.mark.parametrize(("step", "limit"), [(30, 0.99), (150, 0.95)])
def test_less_acceleration_than_scipys_rotation_spline(step, limit, rng):
    times, t, ratios = np.arange(10.0), np.linspace(0, 9, 9001), []
    for _ in range(5):
        axes = rng.normal(size=(9, 3))
        keys = [Rotation.identity()]
        for axis in axes / np.linalg.norm(axes, axis=1, keepdims=True):
            keys.append(keys[-1] * Rotation.from_rotvec(np.radians(step) * axis))
        keys = Rotation.concatenate(keys)
        ours = pb.fit_rotations(times, keys, smoothing=0).angular_acceleration(t)
        ratios.append((ours**2).sum() / (RotationSpline(times, keys)(t, 2) ** 2).sum())
    assert np.mean(ratios) <= limit
    assert max(ratios) < 1


def test_end_velocities_are_carried_to_where_the_curve_ends(points):
    velocity = SPHERE.projection(points[0], np.array([0.3, -0.2, 0.4]))
    spline = optimum(pb.BezierProblem(SPHERE, TIMES, points, fidelity=2, start_velocity=velocity))
    turn = Rotation.align_vectors(spline(0.0), points[0])[0]
    assert turn.magnitude() > 0.05
    np.testing.assert_allclose(spline.velocity(0.0), turn.apply(velocity), atol=1e-12)


def test_a_problem_pickles_and_its_cache_sees_a_changed_point(points):
    problem = pb.BezierProblem(SPHERE, TIMES, points, fidelity=3.0)
    x, other = problem.initial_point(), displaced(problem)
    before = problem.cost(x)
    x[:] = other
    assert before < problem.cost(x) == pickle.loads(pickle.dumps(problem)).cost(other)
    assert problem.cost(x * np.nan) == np.inf


def test_a_control_point_past_the_cut_locus_is_announced(points):
    problem = pb.BezierProblem(SPHERE, [0, 0.01, 5], points[:3])
    with pytest.warns(pb.FitWarning, match="not C¹ at time 0.01"):
        problem.spline(problem.initial_point())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"times": [0, 2, 1, 3, 4]}, "row 2: times must be in order"),
        ({"times": [0, 1, 1, 3, 4]}, "rows 1 and 2: the time 1.0 repeats"),
        ({"times": [0, 1, np.nan, 3, 4]}, "row 2: the time holds nan"),
        ({"times": [0, 1]}, "5 points, but times has shape"),
        ({"times": np.zeros(5), "fidelity": 1}, "two or more distinct times"),
        ({"points": np.ones((5, 3))}, "row 0: the vector has length 1.73"),
        ({"points": np.ones((5, 2))}, "has shape"),
        ({"points": np.eye(3)[[0, 1, 1, 2, 0]] * [[1], [1], [-1], [1], [1]]}, "rows 1 and 2"),
        ({"weights": [1, 1, -1, 1, 1]}, "row 2: the weight is -1"),
        ({"weights": [1, np.nan, 1, 1, 1]}, "row 1: the weight holds nan"),
        ({"fidelity": -1}, "fidelity must be"),
        ({"degree": 1}, "single open segment"),
        ({"degree": 21}, "from 1 to 20"),
        ({"degree": [3, 3]}, "4 segments, but degree lists 2"),
        ({"penalty": "auto"}, "penalty must be"),
        ({"tension": "auto"}, "tension must be"),
        ({"penalty": "jerk", "tension": 1}, "cannot go with"),
        ({"samples": 2}, "samples must be"),
        ({"difference": "exp"}, "difference must be"),
        ({"knots": [0, 2, 4]}, "row 1: the curve must pass through"),
        ({"knots": [0, 3], "fidelity": 1}, "outside the curve's range"),
        ({"closed": True}, "rows 0 and 4: closed=True.*period"),
        ({"closed": True, "end_velocity": np.zeros(3)}, "no ends"),
        ({"start_velocity": [9, 9, 9]}, "must be a tangent vector"),
        ({"degree": 2, "start_velocity": [0] * 3, "end_velocity": [0] * 3}, "more conditions"),
        ({"extra_cost": np.sum}, "pair"),
        ({"extra_cost": ([1.0], lambda at: anp.log(-anp.sum(at**2)))}, "not finite"),
        ({"manifold": Elliptope(3, 2)}, "no known geodesics.*Oblique"),
    ],
)
def test_bad_input_is_refused_with_its_cause(points, change, message):
    with pytest.raises(ValueError, match=message):
        pb.BezierProblem(**{"manifold": SPHERE, "times": TIMES, "points": points, **change})


def test_long_chains_of_quadratics_are_refused_only_when_interpolating(rng):
    times, values = np.arange(300.0), rng.normal(size=(300, 1))
    with pytest.raises(ValueError, match="at most 100"):
        pb.BezierProblem(Euclidean(1), times, values, degree=2)
    assert pb.fit(Euclidean(1), times, values, degree=2, smoothing=3).report.converged
