"""Tall matrices, large covariances, long steps and many copies take no needless work."""

import runpy
from pathlib import Path

import autograd.numpy as anp
import numpy as np
import pytest
from manifold_cases import add_noise, adjoint, distances, each, on_smooth_curve, random_walk, turns
from numpy.testing import assert_allclose
from pymanopt.manifolds import (
    ComplexCircle,
    ComplexGrassmann,
    Euclidean,
    Grassmann,
    Product,
    PSDFixedRank,
    Sphere,
    Stiefel,
    SymmetricPositiveDefinite,
)
from scipy.linalg import expm

import pymanopt_bezier as pb
from pymanopt_bezier.fitting.kinds.fitted_curve import result_of
from pymanopt_bezier.geometry.manifolds.tall import TallGeometry

ROOT = Path(__file__).resolve().parents[2]
TIMES, BETWEEN = np.linspace(0, 3, 6), np.linspace(0, 3, 11)
TALL = Grassmann(70, 2)


def numbers_in_a_point(curve):
    return len(result_of(curve).points)


@pytest.fixture
def direct(monkeypatch):
    """Fits in all the dimensions of the manifold."""

    def fit(*arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr(TallGeometry, "within_span", lambda self, packed: self)
            return pb.fit(*arguments, **options)

    return fit


def noisy(manifold, rng):
    return add_noise(manifold, rng, on_smooth_curve(manifold, rng, TIMES), 0.003)


@pytest.mark.parametrize(
    "manifold",
    [
        TALL,
        ComplexGrassmann(70, 1),
        Grassmann(70, 1, k=2),
        PSDFixedRank(70, 2),
        Stiefel(70, 2),
        Product([TALL, Euclidean(2)]),
    ],
    ids=str,
)
def test_the_fit_in_the_span_of_the_data_is_the_direct_fit(manifold, direct, rng, tmp_path):
    points = noisy(manifold, rng)
    curve, whole = (fit(manifold, TIMES, points, smoothing=0.3) for fit in (pb.fit, direct))
    assert numbers_in_a_point(curve) < numbers_in_a_point(whole) / 4
    curve.save(tmp_path / "curve.npz")
    for same in (curve, curve.spline, pb.load(tmp_path / "curve.npz")):
        assert distances(manifold, same(BETWEEN), whole(BETWEEN)).max() < 1e-6
        each(lambda *two: assert_allclose(*two, atol=1e-5), same.velocity(1.0), whole.velocity(1.0))
    assert_allclose(curve.std(BETWEEN), whole.std(BETWEEN), rtol=1e-5)
    assert curve.report.noise == pytest.approx(whole.report.noise, rel=1e-5)
    problem = pb.BezierProblem(manifold, TIMES, points, fidelity=curve.report.fidelity)
    assert problem.converged(problem.point(curve.spline))


def test_what_pulls_the_curve_out_of_the_span_is_followed(direct, rng):
    points = noisy(TALL, rng)
    velocity = TALL.projection(points[0], rng.normal(0, 0.05, (70, 2)))
    term = [1.0], lambda bases: -anp.sum(bases[:, 0] ** 2)
    for options in ({"start_velocity": velocity}, {"extra_cost": term}):
        curve, whole = (
            fit(TALL, TIMES, points, smoothing=0, **options) for fit in (pb.fit, direct)
        )
        assert distances(TALL, curve(BETWEEN), whole(BETWEEN)).max() < 1e-6


def test_bad_rows_of_tall_matrices_are_named(rng):
    points = noisy(TALL, rng)
    points[1, 3, 0] = np.nan
    with pytest.warns(pb.FitWarning, match="row 1"):
        assert pb.fit(TALL, TIMES, points, smoothing=0).report.converged
    for factor, message in [(3, "not orthonormal"), (1e300, "not orthonormal"), (np.inf, "inf")]:
        with pytest.raises(pb.RowError, match=f"row 2: .*{message}"):
            pb.fit(TALL, TIMES[2:], points[2:] * np.array([1, 1, factor, 1])[:, None, None])


@pytest.mark.parametrize(("n", "with_sphere"), [(6, True), (11, False)])
def test_nearly_singular_covariances_get_no_knots_that_only_harm(n, with_sphere, work, rng):
    manifold, times, turn = SymmetricPositiveDefinite(n), np.arange(5.0), rng.normal(size=(n, n))
    factors = expm(0.1 * times[:, None, None] * (turn - turn.T)) @ rng.normal(size=(n, 2))
    points = factors @ factors.mT + 0.001 * np.eye(n)
    if with_sphere:
        manifold, points = Product([manifold, Sphere(3)]), (points, random_walk(Sphere(3), rng, 5))
    plain, plain_work = pb.fit(manifold, times, points, smoothing=0, knots=times), work()
    curve = pb.fit(manifold, times, points, smoothing=0)
    assert curve.report.converged
    assert curve.report.cost <= plain.report.cost * (1 + 1e-9)
    assert work() - plain_work < 2 * plain_work


def test_heavy_smoothing_of_a_few_large_points_gets_the_work_that_it_needs():
    manifold, rng = Grassmann(200, 2), np.random.default_rng(2)
    bases = [np.linalg.qr(rng.normal(size=(200, 2)))[0]]
    for _ in range(13):
        step = manifold.projection(bases[-1], rng.normal(size=(200, 2)))
        bases.append(manifold.exp(bases[-1], 0.15 * step / np.linalg.norm(step)))
    assert pb.fit(manifold, range(14), np.array(bases), smoothing=np.inf).report.converged


def test_large_covariances_keep_their_curve_on_fewer_knots(rng):
    """They are those of a small manifold, repeated along the diagonal and turned."""
    small, times = SymmetricPositiveDefinite(2), np.linspace(0, 6, 130)
    points = add_noise(small, rng, on_smooth_curve(small, rng, times, 0.2), 0.02)
    axes = turns(small, rng, 40)

    def enlarged(matrices):
        return axes @ np.kron(matrices, np.eye(20)) @ adjoint(axes)

    manifold = SymmetricPositiveDefinite(40)
    curve = pb.fit(manifold, times, enlarged(points), smoothing=0.4)
    expected = enlarged(pb.fit(small, times, points, smoothing=0.4)(BETWEEN))
    assert curve.report.converged
    assert len(curve.spline.knots) < 40
    assert distances(manifold, curve(BETWEEN), expected).max() < 0.01 * np.median(
        curve.report.residuals
    )


def test_many_copies_need_no_more_knots_than_one(rng):
    times = np.arange(20.0)
    angles = np.outer(times, rng.uniform(-2, 2, 300))
    curve = pb.fit(ComplexCircle(300), times, np.exp(1j * angles), smoothing=0)
    assert len(curve.spline.knots) == 20
    assert_allclose(curve(times[1:] - 0.5), np.exp(0.5j * (angles[1:] + angles[:-1])), atol=1e-9)


def test_the_benchmark_at_a_small_size():
    benchmark = runpy.run_path(str(ROOT / "benchmarks" / "large_matrices.py"))
    assert benchmark["subspaces"](400, 3, 5)["apart"] < 1e-6
    assert benchmark["covariances"]("auto", 4, 30)["converged"]
