"""The local band, that of the rates, and draws."""

import pickle

import numpy as np
import pytest
from dense import Dense
from manifold_cases import add_noise, distances, every_manifold, on_smooth_curve
from motions import apart, jitter, off_the_globe, on_the_globe, rms, tumble
from numpy.testing import assert_allclose
from pymanopt.manifolds import Euclidean, Product, SpecialOrthogonalGroup, Sphere
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb
from pymanopt_bezier.geometry import geometry_of

PLANE = Euclidean(2)
GAPPED = np.r_[np.arange(200), 230 + np.arange(200)] / 40


def rates(motion, t):
    return (motion(t - 1e-5).inv() * motion(t + 1e-5)).as_rotvec() / 2e-5


def spread(values):
    """The root mean square over draws and axes."""
    return np.sqrt(np.mean(np.square(values), axis=(0, -1)))


def dense_posterior(times, at, order, derivative, precision, tension=np.inf):
    dense = Dense(times, order, tension, pieces=24 if order == 2 else 8)
    design = dense.basis(times)
    inverse = np.linalg.inv(dense.penalty.T @ dense.penalty + precision * design.T @ design)
    return dense.basis(at, derivative) @ inverse @ dense.basis(at, derivative).T


@pytest.mark.parametrize(
    ("options", "order", "derivative"),
    [
        ({}, 2, 1),
        ({"tension": 2.0}, 2, 1),
        ({"penalty": "jerk"}, 3, 1),
        ({"penalty": "jerk"}, 3, 2),
    ],
)
def test_the_band_of_a_rate_against_a_dense_posterior(options, order, derivative, rng):
    times = np.cumsum(rng.uniform(0.5, 2, 12))
    at = np.linspace(times[0], times[-1], 77)
    curve = pb.fit(
        PLANE, times, rng.normal(size=(12, 2)), sigma=0.3, scatter=0, fidelity=1, **options
    )
    dense = dense_posterior(times, at, order, derivative, 1 / 0.09, options.get("tension", np.inf))
    assert_allclose(curve.std(at, derivative) ** 2, dense.diagonal(), rtol=0.06)
    assert_allclose(curve.covariance(at, derivative)[:, 1, 1], curve.std(at, derivative) ** 2)


@pytest.mark.parametrize("derivative", [2, -1, 0.5, "1"])
def test_a_rate_without_a_variance_is_refused(derivative):
    with pytest.raises(ValueError, match='penalty="jerk"'):
        pb.fit(PLANE, [0, 1, 2], np.eye(3, 2), smoothing=0).std(0.5, derivative)


@pytest.mark.parametrize(("penalty", "order"), [("acceleration", 2), ("jerk", 3)])
def test_draws_against_a_dense_posterior(penalty, order, rng):
    times = np.r_[0, 1, 1.5, 3, 4, 9, 10, 10.4, 12]
    at, points = np.linspace(0, 12, 21), rng.normal(size=(9, 4))
    curve = pb.fit(Euclidean(4), times, points, sigma=0.3, scatter=0, fidelity=1, penalty=penalty)
    errors = np.hstack([each(at) - curve(at) for each in curve.draws(1000, rng)])
    expected = dense_posterior(times, at, order, 0, 1 / 0.09)
    scale = np.sqrt(expected.diagonal())
    assert np.abs(errors.mean(axis=1) / scale).max() < 0.06
    assert np.abs((np.cov(errors) - expected) / np.outer(scale, scale)).max() < 0.08


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"smoothing": 0},
        {"penalty": "jerk"},
        {"tension": 0.3},
        {"covariance": "auto"},
        {"smoothing": "adaptive"},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:in the gap")
def test_draws_of_rotations_spread_as_the_band_says(options, rng):
    noise = 0.01 if options.get("smoothing") == 0 else 0.5
    curve = pb.fit_rotations(GAPPED, jitter(tumble(GAPPED), noise, rng), **options)
    at, draws = np.r_[0.01, 2.013, 4.96, 5.05, 5.3, 5.6, 8.3121], curve.draws(500, rng)
    errors = [(curve(at).inv() * each(at)).as_rotvec() for each in draws]
    assert_allclose(spread(errors), curve.std(at), rtol=0.08)
    errors = [each.angular_velocity(at) - curve.angular_velocity(at) for each in draws]
    assert_allclose(spread(errors), curve.std(at, 1), rtol=0.2)


@every_manifold
def test_draws_on_every_manifold(manifold, rng):
    times, geometry = np.linspace(0, 2, 14), geometry_of(manifold)
    points = add_noise(manifold, rng, on_smooth_curve(manifold, rng, times), 0.005)
    curve = pb.fit(manifold, times, points, smoothing=0.15)
    count = 1 + 60 // geometry.dim
    away = [distances(manifold, each(times), curve(times)) for each in curve.draws(count, rng)]
    assert rms(away / curve.std(times)) / geometry.unit == pytest.approx(
        geometry.dim**0.5, rel=0.15
    )


def test_draws_keep_what_was_asked_for(rng):
    times, keys = np.arange(6.0), Rotation.random(6, rng=rng) ** 0.3
    for options in (
        {"start_velocity": [0, 0, 1.0], "end_velocity": [1.0, 0, 0]},
        {"overshoot": False},
    ):
        curve = pb.fit_rotations(times, keys, smoothing=0, **options)
        (draw,) = curve.draws(1, 3)
        assert apart(draw(times), keys).max() < 1e-9 < 0.1 < apart(draw(2.5), curve(2.5))
        assert_allclose(
            draw.angular_velocity(times + 1e-9, extrapolate="geodesic"),
            draw.angular_velocity(times - 1e-9, extrapolate="geodesic"),
            atol=1e-6,
        )
        if "end_velocity" in options:
            assert_allclose(draw.angular_velocity([0, 5]), [[0, 0, 1], [1, 0, 0]], atol=1e-6)


def test_draws_of_a_closed_curve_have_no_seam(rng):
    angles = np.arange(120) / 120 * 2 * np.pi
    points = np.c_[np.cos(angles), np.sin(angles), 0.8 + 0 * angles] + rng.normal(0, 0.01, (120, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    curve = pb.fit(Sphere(3), angles, points, period=2 * np.pi, smoothing=0.25)
    at = np.r_[-0.05, 0, 0.05, 3]
    errors = [each.velocity(at) - curve.velocity(at) for each in curve.draws(200, rng)]
    assert_allclose(spread(errors) * 1.5**0.5, curve.std(at, 1), rtol=0.2)


def test_draws_of_unlike_columns_and_factors(rng):
    t = np.arange(300) / 30
    columns = np.c_[np.sin(5 * t), t] + rng.normal(0, [0.01, 2], (300, 2))
    curve = pb.fit(PLANE, t, columns)
    errors = np.array([each(5.0) - curve(5.0) for each in curve.draws(400, rng)])
    assert_allclose(errors.std(axis=0), np.diag(curve.covariance(5.0)) ** 0.5, rtol=0.15)
    both = Product([SpecialOrthogonalGroup(3), Euclidean(1)])
    turns = jitter(tumble(9 * t), 0.05, rng).as_matrix()
    curve = pb.fit(both, t, (turns, columns[:, 1:]))
    found = np.std([each(5.0)[1] for each in curve.draws(300, rng)])
    # That one of the four axes has nearly all of the variance.
    assert found == pytest.approx(2 * curve.std(5.0), rel=0.15)


def test_like_factors_in_unlike_units_keep_their_own_errors(rng):
    t, both = np.arange(300) / 30, Product([Euclidean(2), Euclidean(2)])
    one, other = np.sin(np.outer(t, [1, 1.2])) + rng.normal(0, 0.05, (2, 300, 2))
    curve = pb.fit(both, t, (one, 1000 * other))
    assert np.ndim(curve.report.options["smoothing"]) == 0
    small, large = np.std([each(5.0) for each in curve.draws(200, rng)], axis=0).mean(axis=1)
    assert large / small == pytest.approx(1000, rel=0.3)


def test_draws_are_curves_of_the_kind_and_repeat_with_their_seed(rng, tmp_path):
    dates = np.datetime64("2025-01-01") + np.arange(40).astype("m8[h]")
    walk = np.cumsum(rng.normal(0, 100, (40, 2)), axis=0)
    poses = pb.fit_poses(dates, (walk[:, [0, 1, 1]], jitter(tumble(np.arange(40) / 9), 1, rng)))
    for curve in (pb.fit_track(dates, *on_the_globe(walk)), poses):
        curve.name = "one"
        curve.save(tmp_path / "curve.npz")
        expected = curve.draws(2, 7)[1].to_frame("20min", derivatives=True)
        for again in (pb.load(tmp_path / "curve.npz"), pickle.loads(pickle.dumps(curve))):
            draw = again.draws(2, np.random.default_rng(7))[1]
            assert (type(draw), draw.name) == (type(curve), "one")
            draw.save(tmp_path / "draw.npz")
            found = pb.load(tmp_path / "draw.npz").to_frame("20min", derivatives=True)
            assert_allclose(found.iloc[:, 1:], expected.iloc[:, 1:], rtol=1e-5, atol=1e-9)
        assert curve.draws(0) == []
    assert {"velocity_std", "angular_velocity_std"} <= set(expected)
    with pytest.raises(ValueError, match="count"):
        poses.draws(2.5)


@pytest.mark.parametrize("sigma", [None, 3.0])
def test_the_band_follows_rests_and_dashes(sigma, rng):
    is_lively = np.arange(2000) // 100 % 4 == 0
    path = np.cumsum(rng.normal(size=(2000, 2)) * np.where(is_lively, 3000, 30)[:, None], axis=0)
    hours, held = np.arange(2000.0), slice(1, -1, 2)
    fixes = on_the_globe(path[::2] + rng.normal(0, 3, (1000, 2)))
    curve = pb.fit_track(hours[::2], *fixes, sigma=sigma)
    errors = off_the_globe(*curve(hours[held])) - path[held]
    inside = np.abs(errors) < 1.96 * curve.std(hours[held])[:, None]
    for chosen in (is_lively[held], ~is_lively[held]):
        assert 0.9 < inside[chosen].mean() < 0.997
    if sigma:
        assert_allclose(np.median(curve.std(hours[::2])), sigma, rtol=0.3)
    plain = pb.fit_track(hours[::2], *fixes, sigma=sigma, band="constant")
    assert plain.std(51.0) == pytest.approx(plain.std(251.0)) != curve.std(251.0)


@pytest.mark.parametrize("degrees", [0.02, 1])
def test_the_band_covers_the_angular_velocity(degrees, rng):
    curve = pb.fit_rotations(GAPPED, jitter(tumble(GAPPED), degrees, rng))
    at = np.linspace(0, GAPPED[-1], 999)
    errors = curve.angular_velocity(at) - rates(tumble, at)
    assert np.mean(np.abs(errors) < 1.96 * curve.std(at, 1)[:, None]) > 0.9
    assert np.median(curve.std(at, 1)) < 4 * rms(errors)


@pytest.mark.filterwarnings("ignore:outliers")
def test_the_band_covers_real_gyroscopes(real_data):
    covered = []
    for file in sorted(real_data.glob("motion/*.npz")):
        times, quaternions, gyroscope = (
            np.load(file)[n][:2000] for n in ("time", "quaternion", "gyroscope")
        )
        curve, at = pb.fit_rotations(times, quaternions, order="wxyz"), times[30:-30]
        ours, readings = curve.angular_velocity(at), CubicSpline(times, gyroscope)
        designs = (np.c_[readings(at + lag), 1 + 0 * at] for lag in np.arange(-20, 20) / 2000)
        errors = min((each @ np.linalg.lstsq(each, ours)[0] - ours for each in designs), key=rms)
        covered.append(np.mean(np.abs(errors) < 1.96 * curve.std(at, 1)[:, None]))
    assert np.mean(covered) > 0.9


def test_a_band_that_is_not_asked_for_is_not_computed(rng, monkeypatch):
    monkeypatch.delattr("pymanopt_bezier.fitting.band.local_intensities")
    curve = pb.fit_rotations(GAPPED, jitter(tumble(GAPPED), 1, rng))
    with pytest.raises(NameError):
        curve.std(1.0)
