"""With no options: rounded, rough and unlike data, and real recordings."""

import numpy as np
import pytest
from motions import apart, jitter, off_the_globe, on_the_globe, rms, tumble, walk
from numpy.testing import assert_allclose
from pymanopt.manifolds import Euclidean, Product, SpecialOrthogonalGroup
from scipy.spatial.transform import Rotation, Slerp
from scipy.stats import gmean, special_ortho_group

import pymanopt_bezier as pb


def path(t):
    return np.c_[np.sin(0.6 * t), 1.5 * np.cos(0.45 * t), 0.07 * t]


def speeds(motion, t):
    return (motion(t + 1e-5) - motion(t - 1e-5)) / 2e-5


def over_best(error, interval):
    scales = interval * 2.0 ** np.arange(-1, 7)
    return error() / min(error(smoothing=each, robust=False) for each in scales)


@pytest.mark.parametrize("cell", [0.001, 0.01, 0.03, 0.1, 0.2])
def test_values_on_a_grid(cell, rng):
    t = np.arange(1200) / 80
    rows = np.round((path(t) + rng.random(3)) / cell) * cell

    def error(**options):
        return rms(pb.fit(Euclidean(3), t, rows, **options).velocity(t) - speeds(path, t))

    assert over_best(error, 1 / 80) < 2


@pytest.mark.parametrize("decimals", [4, 5])
def test_a_slow_track_on_the_grid_of_its_file(decimals):
    t = np.arange(1500) / 5
    fixes = np.round(on_the_globe(walk(t) / 4), decimals)

    def error(**options):
        return rms(pb.fit_track(t, *fixes, **options).velocity(t) - speeds(walk, t) / 4)

    assert over_best(error, 1 / 5) < 2


@pytest.mark.parametrize(
    ("rate", "tick"), [(30, 0.01), (30, 0.0156), (60, 0.01), (100, 0.1), (25, 0.05)]
)
def test_stamps_from_a_coarse_clock(rate, tick, rng):
    t = np.arange(900) / rate
    rows, at = jitter(tumble(t), 0.01, rng), t[30:-30]
    true = (tumble(at - 1e-5).inv() * tumble(at + 1e-5)).as_rotvec() / 2e-5

    def error(**options):
        curve = pb.fit_rotations(np.round(t / tick) * tick, rows, **options)
        return rms(curve.angular_velocity(at) - true)

    assert over_best(error, 1 / rate) < 2


@pytest.mark.parametrize("degrees", [0.01, 0.3, 1])
def test_stated_errors_bound_the_residuals(degrees, rng):
    t, true = np.arange(150.0), Rotation.from_rotvec(rng.normal(0, 0.15, (150, 3)))
    rows = jitter(true, degrees, rng)
    curve = pb.fit_rotations(t, rows, sigma=np.radians(degrees))
    assert rms(apart(curve(t), true)) < 1.3 * rms(apart(rows, true))


def test_stated_errors_keep_a_track_at_its_fixes(rng):
    hours, metres = np.arange(200.0) * 4, rng.normal(0, 2000, (200, 2))
    curve = pb.fit_track(hours, *on_the_globe(metres), sigma=10)
    assert rms(off_the_globe(*curve(hours)) - metres) < 12


@pytest.mark.parametrize("shape", ["heavy tails", "a level that varies"])
def test_noise_that_is_not_steady(shape, rng):
    t = np.arange(800) / 40
    noise = rng.standard_t(3, (800, 3))
    if shape != "heavy tails":
        noise = rng.normal(size=(800, 3)) * np.exp(np.sin(t))[:, None]

    def error(**options):
        curve = pb.fit(Euclidean(3), t, path(t) + 0.02 * noise, **options | {"robust": False})
        return rms(curve(t) - path(t))

    assert over_best(error, 1 / 40) < 1.1


def columns(noise, rng):
    t = np.arange(500) / 50
    true = np.c_[np.sin(5 * t), 900 + 0.3 * t, np.cos(0.4 * t)]
    return t, true, true + rng.normal(0, [0.01, noise, 0.01], (500, 3))


@pytest.mark.parametrize("noise", [0.01, 0.3, 5, 1000])
def test_each_column_does_nearly_as_well_as_alone(noise, rng):
    t, true, rows = columns(noise, rng)
    together = pb.fit(Euclidean(3), t, rows)(t) - true
    for k in (0, 2):
        alone = pb.fit(Euclidean(1), t, rows[:, [k]])(t)[:, 0] - true[:, k]
        assert rms(together[:, k]) < 1.3 * rms(alone)


def test_turning_and_scaling_the_columns_changes_nothing(rng, tmp_path):
    t, _, rows = columns(2, rng)
    turn, curve = special_ortho_group.rvs(3, random_state=rng), pb.fit(Euclidean(3), t, rows)
    assert_allclose(
        pb.fit(Euclidean(3), t, 1e3 * rows @ turn)(t) @ turn.T / 1e3, curve(t), atol=1e-5
    )
    curve.save(tmp_path / "curve.npz")
    for again in (
        pb.fit(Euclidean(3), t, rows, **curve.report.options),
        pb.load(tmp_path / "curve.npz"),
    ):
        assert_allclose(again(t), curve(t), atol=1e-7)
        assert_allclose(again.covariance(t), curve.covariance(t), rtol=1e-4, atol=1e-10)
    deviations = np.diag(curve.covariance(5.0)) ** 0.5
    assert deviations[1] > 20 * deviations[0]


@pytest.mark.parametrize("pace", [0.1, 1])
def test_the_unit_of_one_factor_changes_nothing(pace, rng):
    t, both = np.arange(600) / 30, Product([SpecialOrthogonalGroup(3), Euclidean(3)])
    rows, places = jitter(tumble(2 * t), 0.5, rng), path(pace * t) + rng.normal(0, 0.01, (600, 3))
    small, large = (pb.fit(both, t, (rows.as_matrix(), unit * places))(t) for unit in (1e-3, 1e3))
    assert_allclose(small[0], large[0], atol=1e-4)
    assert_allclose(small[1] * 1e3, large[1] / 1e3, atol=1e-4)
    alone = pb.fit_rotations(t, rows)(t)
    error = rms(apart(Rotation.from_matrix(large[0]), tumble(2 * t)))
    assert error < 1.15 * rms(apart(alone, tumble(2 * t)))


def captures(real_data):
    for file in sorted(real_data.glob("motion/*.npz")):
        arrays = np.load(file)
        yield arrays["time"], Rotation.from_quat(arrays["quaternion"], scalar_first=True)


def test_sparse_clean_capture_beats_slerp(real_data):
    ratios = []
    for times, true in captures(real_data):
        kept = slice(None, None, round(1 / 20 / np.median(np.diff(times))))
        at, true = times[times <= times[kept][-1]][::3], (true, true[kept])
        curves = pb.fit_rotations(times[kept], true[1], robust=False), Slerp(times[kept], true[1])
        ours, linear = (np.hypot(rms(apart(c(at), true[0][::3][: len(at)])), 0.1) for c in curves)
        ratios.append(ours / linear)
    assert gmean(ratios) < 0.85 and max(ratios) < 1.15


@pytest.mark.parametrize("name", ["02a", "02b", "07a", "07b"])
def test_dense_positions_give_what_the_accelerometer_read(name, real_data):
    table = np.loadtxt(real_data / f"broad_{name}.csv", delimiter=",", skiprows=1)
    times, poses = table[:, 0], (table[:, 1:4], table[:, 4:8])

    def error(**options):
        curve = pb.fit_poses(times, poses, order="wxyz", **options)
        # The IMU is stamped 4.25 ms late.
        return np.std(curve.imu(times[30:-30] - 0.00425)[1] - table[30:-30, 11:14], axis=0).sum()

    assert over_best(error, 0.0035) < 1.5


@pytest.mark.parametrize("every", [7, 10])
def test_clean_positions_at_a_video_rate_keep_their_motion(every, real_data):
    """The truth is itself no better than 0.1 mm."""
    for file in sorted(real_data.glob("motion/broad*.npz")):
        times, true = (np.load(file)[name][:4971] for name in ("time", "position"))
        given = Euclidean(3), times[::every], true[::every]
        curves = pb.fit(*given, robust=False), pb.fit(*given, smoothing=0)
        ours, exact = (np.hypot(rms(curve(times) - true), 1e-4) for curve in curves)
        assert ours < 1.2 * exact


@pytest.mark.filterwarnings("ignore::pymanopt_bezier.FitWarning")
def test_clean_capture_has_next_to_no_outliers_at_any_rate(real_data):
    for times, rotations in captures(real_data):
        for every in (1, 2, 5, 9, 19, 39, 57):
            curve = pb.fit_rotations(times[::every], rotations[::every], smoothing=every / 300)
            assert len(curve.report.outliers) <= 0.005 * len(times[::every])
            assert len(curve.breaks) == 0
