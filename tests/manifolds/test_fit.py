"""One-call fits, on every manifold."""

from functools import cache

import numpy as np
import pytest
from manifold_cases import (
    MANIFOLDS,
    add_noise,
    distances,
    each,
    every_manifold,
    on_geodesic,
    on_smooth_curve,
    over,
    random_isometry,
    random_points,
    random_walk,
    take,
)
from numpy.testing import assert_allclose
from pymanopt.manifolds import (
    Euclidean,
    Grassmann,
    PoincareBall,
    SpecialOrthogonalGroup,
    SymmetricPositiveDefinite,
)

import pymanopt_bezier as pb
from pymanopt_bezier.geometry import geometry_of

TIMES = np.array([0.0, 0.8, 2.0, 2.9, 4.0, 5.3, 6.0])
BETWEEN = np.linspace(0, 6, 26)


def rms(values):
    return np.sqrt(np.mean(values**2))


@cache
def noisy_fit(manifold):
    """Times, the true points, the noise along one axis in the metric, and the fit."""
    rng = np.random.default_rng(5)
    times = np.linspace(0, 6, 80) + rng.uniform(-0.02, 0.02, 80)
    truth, deviation = (
        on_smooth_curve(manifold, rng, times),
        0.05 / geometry_of(manifold).dim ** 0.5,
    )
    curve = pb.fit(manifold, times, add_noise(manifold, rng, truth, deviation))
    return times, truth, deviation, curve


@every_manifold
def test_auto_smoothing_recovers_the_curve_and_the_noise(manifold):
    times, truth, deviation, curve = noisy_fit(manifold)
    assert curve.report.converged
    assert curve.report.iterations <= 40
    assert rms(distances(manifold, curve(times), truth)) < 0.6 * 0.05
    assert curve.report.noise == pytest.approx(deviation / geometry_of(manifold).unit, rel=0.2)


@every_manifold
def test_std_is_the_size_of_the_error(manifold):
    times, truth, _, curve = noisy_fit(manifold)
    error = distances(manifold, curve(times), truth) / geometry_of(manifold).unit
    assert 0.6 < rms(error / curve.std(times)) / geometry_of(manifold).dim ** 0.5 < 1.4


@every_manifold
def test_a_saved_curve_is_the_same_curve(manifold, tmp_path):
    times, _, _, curve = noisy_fit(manifold)
    curve.save(tmp_path / "curve.npz")
    loaded = pb.load(tmp_path / "curve.npz")
    assert str(loaded.spline.manifold) == str(manifold)
    for read in (lambda c: c(times), lambda c: c.velocity(times), lambda c: c.std(times)):
        each(lambda a, b: assert_allclose(a, b, rtol=0, atol=1e-11), read(loaded), read(curve))


@every_manifold
@pytest.mark.parametrize("smoothing", [0, 0.7])
def test_fits_commute_with_isometries(manifold, smoothing, rng):
    points, isometry = random_walk(manifold, rng, 7, 0.5), random_isometry(manifold, rng)
    curve, image = (
        pb.fit(manifold, TIMES, data, smoothing=smoothing) for data in (points, isometry(points))
    )
    assert curve.report.converged
    assert distances(manifold, image(BETWEEN), isometry(curve(BETWEEN))).max() < 1e-6
    if smoothing == 0:
        assert distances(manifold, curve(TIMES), points).max() < 1e-13


@every_manifold
@pytest.mark.parametrize("smoothing", [0, "auto"])
@pytest.mark.parametrize("speed", [0.0, 0.25])
def test_data_on_a_geodesic_give_the_geodesic(manifold, smoothing, speed, rng):
    points = on_geodesic(manifold, rng, speed * (np.append(TIMES, BETWEEN) - 3))
    curve = pb.fit(manifold, TIMES, take(points, slice(7)), smoothing=smoothing)
    assert curve.report.converged
    assert distances(manifold, curve(BETWEEN), take(points, slice(7, None))).max() < 1e-8


@over("so4", "spd3", "grassmann5x2", "grassmann60x2", "poincare", "so3_x_r3", "external")
def test_a_closed_curve_has_no_seam(manifold, rng):
    points = take(random_walk(manifold, rng, 6, 0.3), np.arange(7) % 6)
    curve = pb.fit(manifold, TIMES, points, smoothing=0, closed=True)
    assert curve.report.converged
    g, h = geometry_of(manifold), 1e-4
    before, after = (g.encode(g.pack(curve(t))) for t in (6 - h, h))
    middle = g.to_points(g.geodesic(before, after).point(0.5))
    assert distances(manifold, middle, curve(0.0)) < 2 * h**2


@over("grassmann5x2", "grassmann5x3", "grassmann60x2")
@pytest.mark.parametrize("smoothing", [0, "auto", "cross-validation"])
def test_a_curve_of_subspaces_ignores_their_bases(manifold, smoothing, rng):
    times, p = np.linspace(0, 6, 40), manifold._p
    bases = add_noise(manifold, rng, on_smooth_curve(manifold, rng, times), 0.005)
    changes = np.linalg.qr(rng.normal(size=(40, p, p)))[0] * rng.choice([-1, 1], size=(40, 1, p))
    plain, mixed = (
        pb.fit(manifold, times, data, smoothing=smoothing) for data in (bases, bases @ changes)
    )
    assert plain.report.smoothing == pytest.approx(mixed.report.smoothing, rel=1e-9)
    ours, theirs = mixed(BETWEEN), plain(BETWEEN)
    assert_allclose(ours @ ours.mT, theirs @ theirs.mT, rtol=0, atol=1e-9)
    assert_allclose(
        mixed.velocity(BETWEEN) @ ours.mT, plain.velocity(BETWEEN) @ theirs.mT, rtol=0, atol=1e-8
    )


def test_large_subspaces_give_the_curve_of_the_small_space_that_holds_them(rng):
    small = Grassmann(6, 2)
    bases, embedding = random_walk(small, rng, 7), np.linalg.qr(rng.normal(size=(500, 6)))[0]
    expected = embedding @ pb.fit(small, TIMES, bases, smoothing=0.5)(BETWEEN)
    curve = pb.fit(Grassmann(500, 2), TIMES, embedding @ bases, smoothing=0.5)
    assert distances(Grassmann(500, 2), curve(BETWEEN), expected).max() < 1e-5


def test_rotations_of_space_inside_so4_give_the_quaternions_curve(rng):
    def embedded(matrices):
        padded = np.pad(matrices, [(0, 0), (0, 1), (0, 1)])
        padded[:, 3, 3] = 1
        return padded

    points = random_walk(MANIFOLDS["so3"], rng, 7, 1.2)
    expected = embedded(pb.fit(MANIFOLDS["so3"], TIMES, points, smoothing=0.5)(BETWEEN))
    curve = pb.fit(SpecialOrthogonalGroup(4), TIMES, embedded(points), smoothing=0.5)
    # The two bound their curvature differently, and so may take different quadrature rules.
    assert_allclose(curve(BETWEEN), expected, rtol=0, atol=1e-4)


def test_the_ball_and_the_hyperboloid_give_one_curve(rng):
    def to_ball(points):
        return points[:, 1:] / (1 + points[:, :1])

    points = random_walk(MANIFOLDS["external"], rng, 7, 0.8)
    expected = to_ball(pb.fit(MANIFOLDS["external"], TIMES, points, smoothing=0.5)(BETWEEN))
    curve = pb.fit(PoincareBall(2), TIMES, to_ball(points), smoothing=0.5)
    assert_allclose(curve(BETWEEN), expected, rtol=0, atol=1e-7)


def test_a_product_is_fitted_factor_by_factor(rng):
    turns, positions = random_walk(MANIFOLDS["so3_x_r3"], rng, 7, 0.3)
    curve = pb.fit(MANIFOLDS["so3_x_r3"], TIMES, (turns, positions), smoothing=0.5)
    alone = [
        pb.fit(factor, TIMES, points, smoothing=0.5)
        for factor, points in [(SpecialOrthogonalGroup(3), turns), (Euclidean(3), positions)]
    ]
    assert isinstance(curve(BETWEEN), tuple)
    for joint, rate, own in zip(curve(BETWEEN), curve.velocity(BETWEEN), alone, strict=True):
        assert_allclose(joint, own(BETWEEN), rtol=0, atol=1e-5)
        assert_allclose(rate, own.velocity(BETWEEN), rtol=0, atol=1e-5)


def test_a_row_with_nan_in_one_factor_is_dropped(rng):
    turns, positions = random_walk(MANIFOLDS["so3_x_r3"], rng, 7)
    positions[4, 1] = np.nan
    with pytest.warns(pb.FitWarning):
        curve = pb.fit(MANIFOLDS["so3_x_r3"], TIMES, (turns, positions), smoothing=0)
    assert curve.report.dropped.tolist() == [4]


def test_a_singular_covariance_is_refused_before_fitting():
    with pytest.raises(ValueError, match=r"row 1: .*smallest eigenvalue is 0 "):
        pb.fit(SymmetricPositiveDefinite(2), [0, 1, 2], [np.eye(2), np.ones((2, 2)), np.eye(2)])


def test_perpendicular_subspaces_are_refused_as_neighbours():
    bases = [np.eye(4)[:, :2], np.eye(4)[:, :2], np.eye(4)[:, 1:3]]
    with pytest.raises(ValueError, match=r"rows 1 and 2: .*point between them"):
        pb.fit(Grassmann(4, 2), [0, 1, 2], bases, smoothing=0)


@pytest.mark.parametrize(
    ("stretch", "limit"), [([1e-100] * 3, 1e-9), ([1e-9, 1, 1e9], 1e-9), (None, 1e-6)]
)
def test_covariances_of_any_scale_or_condition(stretch, limit, rng):
    manifold, times = MANIFOLDS["spd3"], np.linspace(0, 6, 40)
    points = add_noise(manifold, rng, on_smooth_curve(manifold, rng, times), 0.05)
    # Without units to explain it, a condition of 1e8 really does cost eight digits.
    mixing = random_points(MANIFOLDS["so3"], rng, 1)[0] * [1, 1e2, 1e4]
    change = mixing if stretch is None else np.diag(stretch)
    plain, changed = (
        pb.fit(manifold, times, data) for data in (points, change @ points @ change.T)
    )
    assert changed.report.converged
    assert distances(manifold, changed(times), change @ plain(times) @ change.T).max() < limit


@pytest.mark.filterwarnings("ignore:outliers")
def test_real_covariances_converge_and_stay_positive_definite(real_data):
    rows = np.loadtxt(real_data / "realized_cov_6x6.csv", delimiter=",", skiprows=1)
    matrices, (i, j) = np.empty((1200, 6, 6)), np.triu_indices(6)
    matrices[:, i, j] = matrices[:, j, i] = rows
    curve = pb.fit(SymmetricPositiveDefinite(6), np.arange(1200), matrices)
    assert curve.report.converged
    assert len(curve.report.dropped) == 0
    between = curve(np.linspace(0, 1199, 4 * 1199 + 1))
    assert_allclose(between, between.mT, rtol=0, atol=0)
    assert np.linalg.eigvalsh(between).min() > np.linalg.eigvalsh(matrices).min()


@over("grassmann5x2", "grassmann60x2")
def test_the_bases_of_a_fitted_curve_are_continuous(manifold, rng):
    bases = random_walk(manifold, rng, 7) @ np.linalg.qr(rng.normal(size=(7, 2, 2)))[0]
    curve = pb.fit(manifold, TIMES, bases, smoothing=0)
    assert_allclose(curve(TIMES[1:] - 1e-9), curve(TIMES[1:]), rtol=0, atol=1e-8)
