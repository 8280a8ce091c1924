"""Measured velocities beside the rows."""

import numpy as np
import pytest
import recordings
from dense import Dense
from manifold_cases import add_noise, distances, on_smooth_curve, over
from motions import apart, jitter, off_the_globe, on_the_globe, rms, tumble, walk
from numpy.testing import assert_allclose
from pymanopt.manifolds import Euclidean, Grassmann
from scipy.interpolate import CubicHermiteSpline, CubicSpline
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb
from pymanopt_bezier.geometry import geometry_of

PLANE = Euclidean(2)
ROWS, FAST = np.arange(201) / 10, np.arange(4001) / 200


def rates(times, frame="body"):
    before, after = tumble(times - 1e-5), tumble(times + 1e-5)
    return (before.inv() * after if frame == "body" else after * before.inv()).as_rotvec() / 2e-5


@pytest.mark.parametrize(("penalty", "order"), [("acceleration", 2), ("jerk", 3)])
@pytest.mark.parametrize("count", [6, 40])
def test_a_dense_solve_agrees(penalty, order, count, rng):
    times, own = (
        np.cumsum(rng.uniform(0.5, 1.5, 12)),
        np.linspace(2, 9, count) + rng.uniform(0, 0.05, count),
    )
    points, vectors = np.c_[np.sin(times), times], np.c_[np.cos(own), np.ones(count)]
    points, vectors = (x + 0.1 * rng.normal(size=x.shape) for x in (points, vectors))
    sigma, bias = rng.uniform(0.1, 0.3, count), np.array([0.3, -0.1])
    measured = pb.Velocities(own + 0.25, vectors + bias, sigma=sigma, bias=bias, lag=0.25)
    curve = pb.fit(
        PLANE,
        times,
        points,
        fidelity=0.7,
        sigma=0.2,
        scatter=0,
        velocities=measured,
        penalty=penalty,
    )
    dense, at = Dense(np.r_[times, own], order), np.linspace(times[0], times[-1], 300)
    exact = dense.fit((times, points, 0.7 / 0.04, 0), (own, vectors, 0.7 / sigma**2, 1))
    assert_allclose(curve(at), exact(at), atol=1e-6)
    assert_allclose(curve.std(times) ** 2, 0.7 * dense.covariance(times)[:, 0, 0], rtol=1e-3)


def test_keyframes_with_tangents_are_hermites_cubic(rng):
    times, (points, vectors) = np.cumsum(rng.uniform(0.5, 1.5, 7)), rng.normal(size=(2, 7, 2))
    curve = pb.fit(
        PLANE, times, points, smoothing=0, velocities=pb.Velocities(times, vectors, sigma=0)
    )
    at = np.linspace(times[0], times[-1], 99)
    assert_allclose(curve(at), CubicHermiteSpline(times, points, vectors)(at), atol=1e-12)


@pytest.mark.parametrize("frame", ["body", "world"])
@pytest.mark.parametrize(
    "options", [{"smoothing": 0}, {"smoothing": 0.3}, {}, {"smoothing": 0, "penalty": "jerk"}]
)
@pytest.mark.parametrize("own", [[0, 2, 3, 6], [0.4, 2, 5.5]], ids=["at rows", "between"])
def test_exact_angular_velocities_are_met(frame, options, own, rng):
    times, wanted = np.arange(7.0), rates(np.array(own), frame) + 0.2
    measured = pb.Velocities(own, wanted, sigma=0, frame=frame)
    curve = pb.fit_rotations(times, jitter(tumble(times), 2, rng), velocities=measured, **options)
    assert_allclose(curve.angular_velocity(own, frame), wanted, atol=1e-6)


@over()
def test_tangent_vectors_on_every_manifold(manifold, rng):
    fine, times, at = np.linspace(0, 3, 61), np.linspace(0, 3, 5), np.linspace(0.1, 2.9, 15)
    truth = pb.fit(manifold, fine, on_smooth_curve(manifold, rng, fine), smoothing=0)
    keys, vectors = truth(times), truth.velocity(times)
    exact = pb.fit(
        manifold, times, keys, smoothing=0, velocities=pb.Velocities(times, vectors, sigma=0)
    )
    plain = pb.fit(manifold, times, keys, smoothing=0)
    errors = [rms(distances(manifold, each(at), truth(at))) for each in (exact, plain)]
    assert errors[0] < 0.5 * errors[1]
    noisy = pb.Velocities(times, vectors, sigma=1e-3)
    if not geometry_of(manifold).symmetric:
        with pytest.raises(ValueError, match="needs a symmetric space"):
            pb.fit(manifold, times, keys, velocities=noisy)
        return
    near = pb.fit(manifold, times, keys, sigma=1e-3, scatter=0, smoothing=0.01, velocities=noisy)
    assert distances(manifold, near(at), exact(at)).max() < 1e-4


@pytest.mark.parametrize("frame", ["body", "world"])
@pytest.mark.parametrize("lag", [0.012, -0.3])
def test_noise_bias_and_lag_are_found(frame, lag, rng):
    bias, poses = np.array([0.02, -0.05, 0.01]), jitter(tumble(ROWS), 0.5, rng)
    gyroscope = rates(FAST, frame) + bias + 0.01 * rng.normal(size=(len(FAST), 3))
    measured = pb.Velocities(FAST + lag, gyroscope, frame=frame, bias="auto", lag="auto")
    curve = pb.fit_rotations(ROWS, poses, velocities=measured)
    report = curve.report
    assert_allclose(report.bias, bias, atol=2e-3)
    assert report.lag == pytest.approx(lag, abs=1.5e-3)
    assert report.velocity_noise == pytest.approx(0.01, rel=0.1)
    assert report.noise == pytest.approx(np.radians(0.5), rel=0.1)
    assert report.iterations <= 10
    errors = (curve(FAST).inv() * tumble(FAST)).as_rotvec()
    assert rms(errors) < 0.5 * rms(
        (pb.fit_rotations(ROWS, poses)(FAST).inv() * tumble(FAST)).as_rotvec()
    )
    assert np.mean(np.abs(errors) < 1.96 * curve.std(FAST)[:, None]) > 0.8


@pytest.mark.parametrize(
    "options",
    [
        *({"smoothing": each} for each in (0, 0.05, "adaptive", "cross-validation")),
        *({"penalty": each} for each in ("jerk", "auto")),
        {"tension": 2},
        {"sigma": 1e-3},
        {"covariance": "auto"},
        {"weights": np.where(ROWS == 5, np.inf, 1.0)},
        {"max_gap": 0.5},
    ],
    ids=str,
)
def test_a_gyroscope_helps_with_any_option(options, rng):
    def shaken(t):
        return tumble(t) * Rotation.from_rotvec(np.outer(0.05 * np.sin(25 * t), [1, 0, 0]))

    gyroscope = (shaken(FAST - 1e-5).inv() * shaken(FAST + 1e-5)).as_rotvec() / 2e-5
    measured = pb.Velocities(FAST, gyroscope + 0.01 * rng.normal(size=gyroscope.shape))
    curve = pb.fit_rotations(ROWS, jitter(shaken(ROWS), 0.1, rng), velocities=measured, **options)
    assert curve.report.converged
    assert rms(apart(curve(FAST), shaken(FAST))) < 0.2


def test_a_gyroscope_carries_the_curve_past_wild_rows_and_through_a_dropout(rng):
    kept = (ROWS < 8) | (ROWS > 14)
    poses = jitter(tumble(ROWS), 0.2, rng).as_quat()[kept]
    poses[[20, 100]] = Rotation.random(2, rng=rng).as_quat()
    measured = pb.Velocities(
        FAST, rates(FAST) + 0.03 + 0.005 * rng.normal(size=(4001, 3)), bias="auto"
    )
    curve = pb.fit_rotations(ROWS[kept], poses, order="xyzw", velocities=measured, robust=True)
    assert curve.report.outliers.tolist() == [20, 100]
    assert apart(curve(FAST), tumble(FAST)).max() < 0.4


@pytest.mark.parametrize("every", [1, 10])
def test_velocities_over_ground(every, rng):
    seconds = np.arange(600.0)
    dates = np.datetime64("2025-01-01") + seconds.astype("m8[s]")
    fixes = on_the_globe(walk(seconds) + 3 * rng.normal(size=(600, 2)))
    true = (walk(seconds + 1e-3) - walk(seconds - 1e-3)) / 2e-3
    measured = pb.Velocities(dates[::every], (true + 0.05 * rng.normal(size=true.shape))[::every])
    curves = pb.fit_track(dates, *fixes, velocities=measured), pb.fit_track(dates, *fixes)
    errors = [rms(off_the_globe(*each(dates)) - walk(seconds)) for each in curves]
    assert errors[0] < (0.6 if every == 1 else 0.95) * errors[1]


@pytest.mark.parametrize(
    "spoil", [np.degrees, np.negative, lambda w: w[:, [1, 0, 2]], lambda w: rates(FAST, "world")]
)
def test_another_unit_or_frame_gets_a_warning(spoil, rng):
    with pytest.warns(pb.FitWarning) as caught:
        pb.fit_rotations(
            ROWS, jitter(tumble(ROWS), 0.2, rng), velocities=pb.Velocities(FAST, spoil(rates(FAST)))
        )
    assert "velocities" in [each.message.code for each in caught]


@pytest.mark.parametrize("sigma", [None, 0])
def test_a_lag_that_cannot_be_found_gets_a_warning(sigma, rng):
    measured = pb.Velocities(FAST[::40], rates(1.3 * FAST[::40] + 3), sigma=sigma, lag="auto")
    with pytest.warns(pb.FitWarning, match="disagree"):
        pb.fit_rotations(ROWS, jitter(tumble(ROWS), 0.2, rng), velocities=measured)


@pytest.mark.parametrize("calibrate", [True, False])
def test_a_lag_may_be_text(calibrate):
    curves = [
        pb.fit_rotations(
            ROWS[:30],
            tumble(ROWS[:30]),
            time_unit="s",
            velocities=pb.Velocities(
                FAST[:600] - 0.02, rates(FAST[:600]), lag=lag, calibrate=calibrate
            ),
        )
        for lag in ("-20ms", np.timedelta64(-20, "ms"))
    ]
    assert [each.report.lag for each in curves] == [-0.02, -0.02]
    assert apart(curves[0](FAST[:580]), tumble(FAST[:580])).max() < 1e-3


def test_a_body_at_rest_gets_no_warning(rng):
    measured = pb.Velocities(FAST, 0.01 * rng.normal(size=(4001, 3)), bias="auto", lag="auto")
    curve = pb.fit_rotations(ROWS, jitter(Rotation.identity(201), 0.2, rng), velocities=measured)
    assert rms(np.degrees(curve(ROWS).magnitude())) < 0.12


def test_rows_with_nan_or_outside_are_left_out():
    gyroscope = rates(FAST)
    gyroscope[7] = np.nan
    with pytest.warns(pb.FitWarning, match="velocities that hold NaN"):
        curve = pb.fit_rotations(
            ROWS[20:99], tumble(ROWS[20:99]), velocities=pb.Velocities(FAST[::-1], gyroscope[::-1])
        )
    assert apart(curve(FAST[400:1900]), tumble(FAST[400:1900])).max() < 1e-3


@pytest.mark.parametrize(
    ("measured", "message"),
    [
        (lambda: (FAST, rates(FAST)), "must be pymanopt_bezier.Velocities"),
        (lambda: pb.Velocities(FAST, rates(FAST)[:, :2]), r"shape \(n, 3\)"),
        (lambda: pb.Velocities(FAST[1:], rates(FAST)), "4001 velocities"),
        (lambda: pb.Velocities(FAST + 100, rates(FAST)), "same clock"),
        (lambda: pb.Velocities(FAST, rates(FAST), frame="camera"), "frame must be"),
        (lambda: pb.Velocities(FAST, rates(FAST), bias=[1, 2]), "3 finite numbers"),
        (lambda: pb.Velocities(FAST, rates(FAST), sigma=-1), "0 or more"),
        (lambda: pb.Velocities([1, 1], np.eye(3)[:2], sigma=0), "share a time"),
    ],
)
def test_refusals(measured, message):
    with pytest.raises(ValueError, match=message):
        pb.fit_rotations(ROWS, tumble(ROWS), velocities=measured())


def test_a_tangent_vector_needs_its_row(rng):
    manifold, times = Grassmann(4, 2), np.arange(5.0)
    points = add_noise(manifold, rng, on_smooth_curve(manifold, rng, times / 5), 0.01)
    with pytest.raises(ValueError, match="no row has the time"):
        pb.fit(manifold, times, points, velocities=pb.Velocities([0.5], 0 * points[:1]))
    with pytest.raises(ValueError, match="no tangent vectors"):
        pb.fit(manifold, times, points, velocities=pb.Velocities([1.0], points[1:2]))


def test_the_imu_of_a_body_on_a_turntable():
    times = np.linspace(0, 3, 301)
    turns = Rotation.from_rotvec(np.outer(2 * times, [0, 0, 1])) * Rotation.from_euler(
        "x", 90, degrees=True
    )
    poses = pb.fit_poses(times, (turns.apply([0.5, 0, 0]), turns), smoothing=0)
    gyroscope, accelerometer = poses.imu(times[50:-50])
    assert_allclose(gyroscope, [[0, 2, 0]] * 201, atol=1e-9)
    assert_allclose(accelerometer, [[-2, 9.81, 0]] * 201, atol=1e-3)
    assert_allclose(poses.imu(1.0, gravity=(0, 0, 0))[1], [-2, 0, 0], atol=1e-3)


@pytest.mark.parametrize("name", ["02a", "07b"])
def test_a_real_gyroscope_between_sparse_poses(name, real_data):
    table = np.loadtxt(real_data / f"broad_{name}.csv", delimiter=",", skiprows=1)[:2997]
    times, turns = table[:, 0], Rotation.from_quat(table[:, 4:8], scalar_first=True)
    measured = pb.Velocities(times, table[:, 8:11], bias="auto", lag="auto")
    fused, plain = (
        pb.fit_rotations(times[::28], turns[::28], **o)
        for o in ({"velocities": measured}, {"smoothing": 0})
    )
    assert rms(apart(fused(times), turns)) < 0.25 * rms(apart(plain(times), turns))
    assert fused.report.lag == pytest.approx(0.00425, abs=1e-3)
    assert fused.report.iterations <= 20


@pytest.mark.parametrize("name", ["02a", "07a", "stick"])
@pytest.mark.parametrize("every", [1, 4])
@pytest.mark.filterwarnings("ignore:outliers")
def test_a_real_gyroscope_beside_dense_poses_improves_the_rates(name, every, real_data):
    times, turns, gyroscope = (each[:1500] for each in recordings.with_gyroscopes()[name])
    inner, velocity = recordings.true_rates(times, turns, gyroscope)
    true, at = CubicSpline(inner, velocity), np.linspace(inner[0], inner[-1], 5003)
    measured = pb.Velocities(times, gyroscope, bias="auto", lag="auto")
    fused, plain = (
        pb.fit_rotations(times[::every], turns[::every], velocities=each)
        for each in (measured, None)
    )
    for order, rate in enumerate(("angular_velocity", "angular_acceleration")):
        errors = [rms(getattr(each, rate)(at) - true(at, order)) for each in (fused, plain)]
        assert errors[0] < errors[1]


def test_an_error_of_scale_does_not_make_the_curve_swing_between_samples(rng):
    readings = 1.02 * rates(FAST) + 1e-3 * rng.normal(size=(4001, 3))
    measured = pb.Velocities(FAST, readings, calibrate=False)
    curve = pb.fit_rotations(ROWS, jitter(tumble(ROWS), 0.005, rng), velocities=measured)
    at = np.linspace(1, 19, 5003)
    true = (rates(at + 1e-3) - rates(at - 1e-3)) / 2e-3
    assert rms(curve.angular_acceleration(at) - true) < 0.5 * rms(true)


def test_the_bias_of_a_real_gyroscope(real_data):
    (truth,) = pb.read(real_data / "euroc_v102_groundtruth_head.csv")
    table = np.loadtxt(real_data / "euroc_v102_groundtruth_head.csv", delimiter=",")
    imu = np.loadtxt(real_data / "euroc_v102_imu_head.csv", delimiter=",")
    turns = Rotation.from_quat(table[::20, 4:8], scalar_first=True)
    measured = pb.Velocities(imu[:, 0], imu[:, 1:4], bias="auto", lag="auto")
    poses = pb.fit_poses(
        truth.times[::20], (table[::20, 1:4], turns), velocities=measured, time_unit="ns"
    )
    assert_allclose(poses.rotation.report.bias, table[:, 11:14].mean(axis=0), atol=0.005)


def test_exact_velocities_that_the_knots_cannot_meet_are_refused(rng):
    measured = pb.Velocities(ROWS[1:9], rng.normal(size=(8, 2)), sigma=0)
    with pytest.raises(ValueError, match="meets all the exact velocities"):
        pb.fit(PLANE, ROWS, np.c_[ROWS, ROWS], smoothing=1, knots=[10], velocities=measured)


def test_noise_below_the_change_from_sample_to_sample_is_still_reported(rng):
    times = np.arange(15_000) / 50
    measured = pb.Velocities(times, rates(times) + 0.01 * rng.normal(size=(15_000, 3)))
    poses = jitter(tumble(times[::10]), 0.1, rng)
    report = pb.fit_rotations(times[::10], poses, velocities=measured).report
    assert report.velocity_noise == pytest.approx(0.01, rel=0.2)
