"""The problem and its curve, on every manifold."""

import math

import autograd.numpy as anp
import numpy as np
import pytest
from manifold_cases import (
    MANIFOLDS,
    distances,
    each,
    encoded,
    every_manifold,
    norms,
    on_geodesic,
    over,
    random_isometry,
    random_walk,
    rotations,
    take,
    unit_vectors,
)
from numpy.testing import assert_allclose
from pymanopt.optimizers import ConjugateGradient, TrustRegions
from scipy.interpolate import CubicSpline

import pymanopt_bezier as pb
from pymanopt_bezier.geometry import geometry_of

TIMES = np.array([0.0, 0.8, 2.0, 2.9, 4.0])


def random_direction(manifold, rng, points):
    g = geometry_of(manifold)
    at = encoded(g, points)
    return g.to_vectors(at, unit_vectors(g, rng, at))


def move(problem, point, direction, length):
    return problem.manifold.exp(point, each(lambda vectors: length * vectors, direction))


def shaken_start(manifold, rng, problem):
    """Free control points that are nowhere near stationary."""
    point = problem.initial_point()
    return move(problem, point, random_direction(manifold, rng, point), 0.1)


def assert_gradient_matches_differences(manifold, rng, problem, point):
    direction, h = random_direction(manifold, rng, point), 1e-3
    far_back, back, on, far_on = (
        problem.cost(move(problem, point, direction, k * h)) for k in (-2, -1, 1, 2)
    )
    gradient = problem.riemannian_gradient(point)
    slope = problem.manifold.inner_product(point, gradient, direction)
    error = slope - (8 * (on - back) - far_on + far_back) / (12 * h)
    assert abs(error) < 1e-8 * problem.manifold.norm(point, gradient)


def rate_of(manifold, spline, t, side):
    """The velocity at spline(t), by a one-sided difference of third order."""
    g, h = geometry_of(manifold), side * 1e-4
    at = encoded(g, spline(t))
    first, second, third = (g.log(at, encoded(g, spline(t + k * h))) for k in (1, 2, 3))
    return g.to_vectors(at, (18 * first - 9 * second + 2 * third) / (6 * h))


@every_manifold
@pytest.mark.parametrize(
    "options",
    [
        {"fidelity": 7.0, "weights": [1, 2, 0.5, 1, 3]},
        {"degree": [3, 4, 3, 5], "difference": "log"},
        {"fidelity": 7.0, "knots": [0, 1.5, 4], "samples": 30},
        {"fidelity": 7.0, "knots": [0, 1.5, 4], "tension": 0.7},
    ],
    ids=["fitting", "interpolating", "between-knots", "tension"],
)
def test_gradient_matches_differences(manifold, options, rng):
    if not geometry_of(manifold).symmetric:
        options = options | {"difference": "midpoint"}
    points = random_walk(manifold, rng, 5, 0.6)
    problem = pb.BezierProblem(manifold, TIMES, points, preconditioned=False, **options)
    assert_gradient_matches_differences(
        manifold, rng, problem, shaken_start(manifold, rng, problem)
    )


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("so4", lambda points: (points[:, 0] * points[:, :, 1]).sum()),
        ("spd3", lambda points: (points[:, 0, 1] ** 2 + points[:, 2, 0]).sum()),
        ("grassmann5x2", lambda points: (points[:, 0] * points[:, 3]).sum()),
        ("poincare", lambda points: (points[:, 0] * points[:, 1]).sum()),
        ("so3_x_r3", lambda points: (points[0][:, 0] * points[1]).sum()),
        ("unitary", lambda points: anp.imag(points[:, 0] * points[:, :, 1]).sum()),
        ("phases", lambda points: anp.real(points[:, 0] * points[:, 1] ** 2).sum()),
        ("positive", lambda points: (points[:, 0] * points[:, 1]).sum()),
        ("complex_psd", lambda points: anp.imag(points[:, 0] * anp.conj(points[:, 1])).sum()),
        ("stiefel", lambda points: (points[:, 0, 0] * points[:, 3, 1]).sum()),
        ("external", lambda points: (points[:, 0] * points[:, 1]).sum()),
    ],
)
def test_gradient_of_a_users_term_matches_differences(name, function, rng):
    manifold, term = MANIFOLDS[name], (np.array([0.3, 2.0, 3.3]), lambda at: 30 * function(at))
    points = random_walk(manifold, rng, 5)
    problem = pb.BezierProblem(manifold, TIMES, points, fidelity=3.0, extra_cost=term)
    assert_gradient_matches_differences(
        manifold, rng, problem, shaken_start(manifold, rng, problem)
    )


@every_manifold
def test_the_curve_is_c1_and_velocity_is_its_derivative(manifold, rng):
    problem = pb.BezierProblem(manifold, TIMES, random_walk(manifold, rng, 5, 0.6), fidelity=9.0)
    spline = problem.spline(shaken_start(manifold, rng, problem))
    times = np.sort([*TIMES, 0.3, 2.5])
    for t, side in [(times[:-1], 1), (times[1:], -1)]:
        error = each(np.subtract, spline.velocity(t), rate_of(manifold, spline, t, side))
        assert norms(manifold, spline(t), error).max() < 1e-8


@every_manifold
@pytest.mark.parametrize("fidelity", [5.0, math.inf])
def test_a_geodesic_has_no_energy(manifold, fidelity, rng):
    thirds = np.interp(np.arange(13) / 3, np.arange(5), TIMES)
    points = on_geodesic(manifold, rng, 0.35 * thirds - 0.7)
    segments = [take(points, slice(first, first + 4)) for first in range(0, 12, 3)]
    spline = pb.BezierSpline(manifold, segments, TIMES)
    assert spline.energy() < 1e-19
    assert distances(manifold, spline(thirds), points).max() < 1e-13
    problem = pb.BezierProblem(manifold, TIMES, take(points, slice(0, 13, 3)), fidelity=fidelity)
    assert problem.cost(problem.point(spline)) < 1e-19


@every_manifold
def test_cost_and_energy_are_invariant_under_isometries(manifold, rng):
    points, isometry = random_walk(manifold, rng, 5, 0.6), random_isometry(manifold, rng)
    here, there = (
        pb.BezierProblem(manifold, TIMES, data, fidelity=9.0) for data in (points, isometry(points))
    )
    point = shaken_start(manifold, rng, here)
    assert there.cost(isometry(point)) == pytest.approx(here.cost(point), rel=1e-9)
    curve, image = here.spline(point), there.spline(isometry(point))
    assert image.energy() == pytest.approx(curve.energy(), rel=1e-9)
    t = np.linspace(0, 4, 14)
    assert distances(manifold, image(t), isometry(curve(t))).max() < 1e-12


@over("so4", "spd3", "grassmann5x2", "poincare", "so3_x_r3", "external")
def test_stock_optimizers_agree(manifold, rng):
    problem = pb.BezierProblem(manifold, TIMES, random_walk(manifold, rng, 5, 0.6), fidelity=9.0)
    start = problem.initial_point()
    limits = {"verbosity": 0, "max_iterations": 40, "min_gradient_norm": 1e-5}
    optimizers = [ConjugateGradient(beta_rule="PolakRibiere", **limits), TrustRegions(**limits)]
    results = [optimizer.run(problem, initial_point=start) for optimizer in optimizers]
    assert results[0].cost < problem.cost(start)
    assert results[0].cost == pytest.approx(results[1].cost, rel=1e-8)
    assert distances(manifold, results[0].point, results[1].point).max() < 1e-4


def flat_family(name, rng):
    """A map from R² onto a flat, totally geodesic sheet, on which eigenvalues always repeat."""
    if name == "spd3":
        factor = rng.normal(size=(3, 3)) + 2 * np.eye(3)
        return lambda x: factor * np.exp(x[:, None, [0, 0, 1]]) @ factor.T
    axes = rotations(rng, 5)
    if name == "grassmann5x2":
        return lambda x: axes[:, :2] * np.cos(x[:, None]) + axes[:, 2:4] * np.sin(x[:, None])

    def rotation(x):
        turn = np.tile(np.eye(5), (len(x), 1, 1))
        turn[:, [0, 2], [0, 2]] = turn[:, [1, 3], [1, 3]] = np.cos(x)
        turn[:, [1, 3], [0, 2]], turn[:, [0, 2], [1, 3]] = np.sin(x), -np.sin(x)
        return axes @ turn

    return rotation


@pytest.mark.parametrize("name", ["spd3", "grassmann5x2", "so5"])
@pytest.mark.parametrize("ratio", [1.0, 1 + 1e-9, -1.0, 0.0])
def test_repeated_eigenvalues(name, ratio, rng):
    manifold, embed = MANIFOLDS[name], flat_family(name, rng)
    flat = np.outer([0.0, 0.5, 0.5, 1.1, 0.6], [1, ratio])
    problem = pb.BezierProblem(manifold, TIMES, embed(flat))
    t = np.linspace(0, 4, 23)
    expected = embed(CubicSpline(TIMES, flat, bc_type="natural")(t))
    start = problem.initial_point()
    assert distances(manifold, problem.spline(start)(t), expected).max() < 1e-11
    assert problem.manifold.norm(start, problem.riemannian_gradient(start)) < 1e-8
    # With other data the same control points are not stationary, but still on the sheet.
    pulled = pb.BezierProblem(
        manifold, TIMES, embed(flat[::-1]), fidelity=4.0, preconditioned=False
    )
    point = pb.BezierProblem(manifold, TIMES, embed(flat), fidelity=4.0).initial_point()
    assert_gradient_matches_differences(manifold, rng, pulled, point)


@over("grassmann5x2", "grassmann5x3", "grassmann60x2")
def test_a_spline_ignores_the_bases_of_its_control_points(manifold, rng):
    control, p = random_walk(manifold, rng, 7), manifold._p

    def rebased(bases):
        return bases @ np.linalg.qr(rng.normal(size=(len(bases), p, p)))[0]

    plain = pb.BezierSpline(manifold, [control[:4], control[3:]])
    mixed = pb.BezierSpline(manifold, [rebased(control[:4]), rebased(control[3:])])
    t = np.linspace(0, 2, 9)
    assert_allclose(mixed(t) @ mixed(t).mT, plain(t) @ plain(t).mT, atol=1e-13)
    for rate in ("velocity", "acceleration"):
        ours, theirs = (getattr(curve, rate)(t) @ curve(t).mT for curve in (mixed, plain))
        assert_allclose(ours, theirs, atol=1e-9)
