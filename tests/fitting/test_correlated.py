"""smoothing="auto" on errors that are alike from row to row, and on motion that only looks so."""

import numpy as np
import pytest
from manifold_cases import distances, encoded, on_smooth_curve, over
from motions import (
    apart,
    correlated,
    jitter,
    off_the_globe,
    on_the_globe,
    rms,
    tumble,
    walk,
    wobble,
)
from pymanopt.manifolds import Euclidean
from scipy.signal import butter, filtfilt
from scipy.spatial.transform import Rotation, Slerp

import pymanopt_bezier as pb
from pymanopt_bezier.geometry import geometry_of

TIMES = np.arange(600) / 120


def line(times, values, **options):
    return pb.fit(Euclidean(1), times, values[:, None], **options)


def over_best(times, noisy, truth):
    """The automatic curve, and its error over the least at any smoothing."""
    curve = pb.fit_rotations(times, noisy)
    scales = np.diff(times).mean() * 2 ** np.arange(0, 6.1, 0.5)
    others = (pb.fit_rotations(times, noisy, smoothing=s) for s in scales)
    return curve, rms(apart(curve(times), truth)) / min(rms(apart(c(times), truth)) for c in others)


def coverage(curve, times, truth):
    errors = (curve(times).inv() * truth).as_rotvec()
    return np.mean(np.abs(errors) < 1.96 * curve.std(times)[:, None])


def rate_error(curve):
    true = (wobble(TIMES - 1e-6).inv() * wobble(TIMES + 1e-6)).as_rotvec() / 2e-6
    return rms(np.linalg.norm(curve.angular_velocity(TIMES) - true, axis=1))


@pytest.mark.parametrize("rho", [0.5, 0.7, 0.8, 0.9])
@pytest.mark.parametrize(("motion", "rate", "degrees"), [(tumble, 50, 1.0), (wobble, 120, 0.3)])
def test_autoregressive_noise(rho, motion, rate, degrees, rng):
    times = np.arange(1500) / rate
    noise = Rotation.from_rotvec(degrees * correlated(rng, 1500, rho), degrees=True)
    curve, ratio = over_best(times, motion(times) * noise, motion(times))
    assert ratio <= 1.25
    assert 0.8 <= coverage(curve, times, motion(times)) <= 0.999
    # The variance of a long mean of such noise is (1 + ρ) / (1 − ρ) times that of white noise.
    assert curve.report.band_factor == pytest.approx(np.sqrt((1 + rho) / (1 - rho)), rel=0.3)
    assert "correlated" in str(curve.report)


@over("euclidean", "sphere", "spd3", "poincare", "so3_x_r3")
def test_autoregressive_noise_on_other_manifolds(manifold, rng):
    times, geometry = np.linspace(0, 12, 500), geometry_of(manifold)
    truth = on_smooth_curve(manifold, rng, times)
    at = encoded(geometry, truth)
    frames = pb.Geometry.frames(geometry, at)
    noise = frames.vectors(0.01 * correlated(rng, 500, 0.7, geometry.dim).T)
    noisy = geometry.to_points(geometry.exp(at, noise))
    auto, validated = (
        rms(distances(manifold, pb.fit(manifold, times, noisy, smoothing=rule)(times), truth))
        for rule in ("auto", "cross-validation")
    )
    assert auto < 0.7 * validated


def test_independent_noise_gets_the_choice_and_the_band_of_cross_validation(rng):
    ratios = []
    for degrees in (0.1, 0.3, 1, 3):
        noisy = jitter(tumble(TIMES), degrees, rng)
        curve, ratio = over_best(TIMES, noisy, tumble(TIMES))
        validated = pb.fit_rotations(TIMES, noisy, smoothing="cross-validation")
        assert curve.report.smoothing == pytest.approx(validated.report.smoothing, rel=0.15)
        assert (curve.report.band_factor, curve.report.notes) == (1, ())
        ratios.append(ratio)
    assert np.mean(ratios) <= 1.03


def test_rows_that_are_sent_twice(rng):
    noisy = jitter(wobble(TIMES), 0.3, rng)
    once = pb.fit_rotations(TIMES, noisy)
    twice = pb.fit_rotations(np.r_[TIMES, TIMES + 2e-5], Rotation.concatenate([noisy, noisy]))
    assert twice.report.smoothing == pytest.approx(once.report.smoothing, rel=0.02)
    assert rate_error(twice) == pytest.approx(rate_error(once), rel=0.02)
    assert twice.std(2.0) == pytest.approx(once.std(2.0), rel=0.05)


@pytest.mark.parametrize("factor", [2, 3.3, 5])
@pytest.mark.parametrize("held", [False, True])
def test_resampled_rows_are_as_good_as_the_original(factor, held, rng):
    noisy, dense = jitter(wobble(TIMES), 0.3, rng), np.linspace(0, TIMES[-1], int(599 * factor) + 1)
    resampled = noisy[np.round(dense * 120).astype(int)] if held else Slerp(TIMES, noisy)(dense)
    original, curve = pb.fit_rotations(TIMES, noisy), pb.fit_rotations(dense, resampled)
    errors = [rms(apart(each(TIMES), wobble(TIMES))) for each in (original, curve)]
    assert errors[1] < 1.2 * errors[0]
    assert coverage(curve, TIMES, wobble(TIMES)) >= 0.8


def test_noise_that_a_vendor_has_filtered(rng):
    noise = filtfilt(*butter(2, 0.3), rng.normal(0, 0.01, (600, 3)), axis=0)
    assert over_best(TIMES, wobble(TIMES) * Rotation.from_rotvec(noise), wobble(TIMES))[1] < 1.25


@pytest.mark.parametrize("poor", [slice(700, None), slice(300), slice(400, 500)])
def test_right_weights_that_differ_by_orders_of_magnitude(poor, rng):
    times, sigma = np.arange(1000.0), np.full(1000, 0.02)
    sigma[poor] = 3
    misses, covered = [], []
    for _ in range(8):
        fixes = on_the_globe(walk(times) + sigma[:, None] * rng.normal(size=(1000, 2)))
        curve = pb.fit_track(times, *fixes, weights=sigma**-2)
        errors = (off_the_globe(*curve(times)) - walk(times))[poor]
        misses.append(np.linalg.norm(errors, axis=1))
        covered.append(np.abs(errors) < 1.96 * curve.std(times[poor])[:, None])
    assert rms(misses) <= 1.2
    assert np.mean(covered) >= 0.85


T = np.arange(2000) / 100
DETAILS = {
    "a vibration": 0.05 * np.sin(2 * np.pi * 8 * T),
    "a slow vibration": 0.05 * np.sin(2 * np.pi * 2 * T),
    "a step": 1.0 * (T > 9),
    "a burst": 0.3 * np.exp(-((3 * T - 30) ** 2)) * np.sin(20 * T),
    "bounces": np.abs(np.sin(T)),
    "quick moves": np.cumsum(np.exp(-((8 * (T % 4) - 16) ** 2))) / 20,
}


@pytest.mark.parametrize("name", DETAILS)
@pytest.mark.parametrize("noise", [0, 1e-3, 0.02])
def test_fine_motion_on_slow_motion_is_not_taken_for_noise(name, noise, rng):
    truth = np.sin(T / 2) + DETAILS[name]
    values = truth + noise * rng.normal(size=2000)
    auto, validated = (
        rms(line(T, values, smoothing=rule, robust=name != "a step" and "auto")(T)[:, 0] - truth)
        for rule in ("auto", "cross-validation")
    )
    assert auto <= 1.15 * validated + 1e-5


def test_motion_with_few_rows_to_a_swing_is_not_taken_for_filtered_noise(rng):
    times = np.r_[np.arange(80), np.arange(84, 124)] * 0.5
    for _ in range(5):
        curve = pb.fit_rotations(times, jitter(tumble(times), 1, rng))
        assert rms(apart(curve(times), tumble(times))) < 2


def test_the_report_says_when_the_search_ends_at_an_edge(rng, tmp_path):
    drift = line(
        T,
        np.cumsum(np.convolve(rng.normal(size=2000), np.hanning(12), "same")),
        smoothing="cross-validation",
    )
    assert "ended at the least" in drift.report.notes[0]
    assert "ended at the least" in str(drift.report)
    drift.save(tmp_path / "curve.npz")
    assert pb.load(tmp_path / "curve.npz").report.notes == drift.report.notes
    assert "ended at the most" in line(T[:12], (-1.0) ** np.arange(12)).report.notes[0]
    for exact in (np.sin(T), 3 * T, 0 * T):
        assert line(T, exact).report.notes == ()
    assert line(T, np.sin(T), smoothing=1e-3).report.notes == ()


def test_the_smoothing_repeats_the_curve_and_a_file_keeps_its_band(rng, tmp_path):
    values = np.sin(T) + 0.1 * correlated(rng, 2000, 0.8, 1)[:, 0]
    auto = line(T, values)
    again = line(T, values, smoothing=auto.report.smoothing)
    np.testing.assert_array_equal(again(T), auto(T))
    constant = line(T, values, band="constant")
    np.testing.assert_allclose(constant.std(T), auto.report.band_factor * again.std(T))
    auto.save(tmp_path / "curve.npz")
    loaded = pb.load(tmp_path / "curve.npz")
    assert (loaded.std(5.0), loaded.report.band_factor) == (auto.std(5.0), auto.report.band_factor)
    assert auto.report.band_factor > 2


@pytest.mark.parametrize("even", [True, False])
@pytest.mark.filterwarnings("ignore:in the interval")
def test_a_random_walk_is_not_taken_for_noise(even, rng):
    for _ in range(25):
        path = np.cumsum(correlated(rng, 5000, 0.7, 2), axis=0)
        rows = np.arange(0, 5000, 10) if even else np.sort(rng.choice(5000, 500, replace=False))
        assert pb.fit(Euclidean(2), rows, path[rows]).report.smoothing < 20


@pytest.mark.parametrize("every", [7, 14])
def test_sparse_clean_rows_of_a_fast_swing_are_not_taken_for_filtered_noise(every, real_data):
    table = np.loadtxt(real_data / "broad_07a.csv", delimiter=",", skiprows=1)[:2997]
    times, truth = table[:, 0], Rotation.from_quat(table[:, 4:8], scalar_first=True)
    auto, validated = (
        rms(apart(pb.fit_rotations(times[::every], truth[::every], smoothing=rule)(times), truth))
        for rule in ("auto", "cross-validation")
    )
    assert auto < 1.5 * validated
