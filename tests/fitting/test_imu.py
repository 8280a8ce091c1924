"""An IMU beside the poses: its calibration, its faults and its fusion."""

import pickle
import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from dense import Dense
from motions import apart, rms, tumble
from numpy.testing import assert_allclose
from pymanopt.manifolds import Euclidean
from rigs import Rig, level, still, swaying, yawing
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb
from pymanopt_bezier.fitting.measurements.faults import garbled

ROWS, FAST, RIG = np.arange(121) / 10, np.arange(1201) / 100, Rig()
INNER = FAST[10:-10]


def turn(*degrees):
    return Rotation.from_euler("zyx", degrees, degrees=True)


def fitted(rig=RIG, spoil=lambda *samples: samples, rows=ROWS, **options):
    rng = np.random.default_rng(3)
    imu = pb.Imu(*spoil(*rig.samples(FAST, rng)))
    return pb.fit_poses(rows, rig.poses(rows, rng), imu=imu, **options)


@cache
def lively():
    rng = np.random.default_rng(3)
    imu, poses = RIG.imu(FAST, rng), RIG.poses(ROWS, rng)
    return imu, poses, pb.fit_poses(ROWS, poses, imu=imu)


def assert_same(first, second, times=INNER, own_times=INNER):
    assert_allclose(first.position(own_times), second.position(times), atol=1e-7)
    assert apart(first.rotation(own_times), second.rotation(times)).max() < 1e-5


def test_every_number_is_found():
    found = lively()[2].calibration
    assert apart(found.mounting, RIG.mounting) < 0.15
    assert found.lag == pytest.approx(RIG.lag, abs=5e-4)
    assert_allclose(found.scale, RIG.scale, atol=2e-3)
    assert_allclose(found.gyroscope_bias, RIG.gyroscope_bias, atol=3e-3)
    assert_allclose(found.accelerometer_bias, RIG.accelerometer_bias, atol=0.02)
    assert_allclose(found.lever_arm, RIG.lever_arm, atol=2e-3)
    assert_allclose(found.gravity, RIG.gravity, atol=0.015)
    assert (list(found.neutral), found.drift) == (["drift"], 0)


def test_the_curve_gains_and_its_band_covers_the_truth():
    _, poses, curve = lively()
    assert (
        np.divide(RIG.errors(curve, FAST), RIG.errors(pb.fit_poses(ROWS, poses), FAST)) < 0.5
    ).all()
    turns = (curve.rotation(FAST).inv() * RIG.attitude(FAST)).as_rotvec()
    for misses, std in zip(
        (curve.position(FAST) - swaying(FAST), turns), curve.std(FAST), strict=True
    ):
        assert 0.85 < np.mean(np.abs(misses) < 1.96 * std[:, None]) < 0.995
    assert curve.rotation.report.velocity_noise == pytest.approx(0.003, rel=0.15)
    assert curve.position.report.noise == pytest.approx(0.001, rel=0.15)


def test_it_predicts_the_raw_readings_at_their_own_stamps():
    curve = lively()[2]
    for predicted, true, noise in zip(
        curve.imu(INNER + RIG.lag), RIG.readings(INNER), (0.003, 0.03), strict=True
    ):
        assert rms(predicted - true) < 1.5 * noise
    assert curve.imu(ROWS)[1].shape == (121, 3)
    with pytest.raises(ValueError, match="outside the curve's range"):
        curve.imu(13.0)


def test_a_dense_solve_agrees(rng):
    times = np.cumsum(rng.uniform(0.5, 1.5, 9))
    own = np.linspace(times[0] + 0.1, times[-1] - 0.1, 25)
    places = np.sin(np.outer(times, [1, 0.7, 0.4])) + rng.normal(0, 0.05, (9, 3))
    vectors = -np.sin(np.outer(own, [1, 0.7, 0.4])) * [1, 0.49, 0.16] + rng.normal(0, 0.1, (25, 3))
    attitude, zero, bias, gravity = (
        turn(20, 30, 40),
        np.zeros(3),
        np.array([0.3, 0, -0.2]),
        (1, 0, -9),
    )
    known = pb.Calibration(
        lag="250ms",
        drift=0.01,
        mounting=RIG.mounting,
        scale=1,
        gyroscope_bias=zero,
        accelerometer_bias=bias,
        lever_arm=(1, 2, 3),
        gravity=gravity,
    )
    forces = (attitude * RIG.mounting).inv().apply(vectors - gravity) + bias
    stamps = own + 0.25 + 0.01 * (own - times[0])
    imu = pb.Imu(stamps, 0 * forces, forces, sigma=(0.01, 0.1), calibration=known)
    poses = places, attitude * Rotation.identity(9)
    curve = pb.fit_poses(times, poses, imu=imu, fidelity=0.7, sigma=0.05, scatter=0).position
    dense, at = Dense(np.r_[times, own], 3), np.linspace(times[0], times[-1], 300)
    exact = dense.fit((times, places, 0.7 / 0.05**2, 0), (own, vectors, 0.7 / 0.1**2, 2))
    assert_allclose(curve(at), exact(at), atol=1e-5)
    assert_allclose(curve.std(times) ** 2, 0.7 * dense.covariance(times)[:, 0, 0], rtol=1e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {"lag": 2.7, "mounting": turn(30, 0, 180)},
        {"lag": -0.9, "drift": 4e-3, "scale": (0.9, 1.1, 1)},
    ],
    ids=["late", "drifting"],
)
def test_a_clock_and_a_mounting_that_are_far_off(changes):
    rig = replace(RIG, **changes)
    found = fitted(rig).calibration
    assert apart(found.mounting, rig.mounting) < 0.15
    assert found.lag == pytest.approx(rig.lag, abs=1e-3)
    assert found.drift == pytest.approx(rig.drift, abs=1e-4)


def test_the_accelerometer_carries_the_position_through_a_dropout():
    rows, lost = ROWS[(ROWS < 5) | (ROWS > 6.5)], FAST[500:650]
    assert RIG.errors(fitted(rows=rows), lost)[0] < 0.003


def test_at_rest_only_the_bias_and_gravity_are_shown():
    curve = fitted(Rig(level, still, mounting=Rotation.identity()))
    found = curve.calibration
    assert set(found.neutral) == set(found.numbers()) - {"gyroscope_bias", "gravity"}
    assert (found.lag, found.drift, found.mounting.magnitude()) == (0, 0, 0)
    assert not np.any([found.scale - 1, found.lever_arm, found.accelerometer_bias])
    assert_allclose(found.gyroscope_bias, RIG.gyroscope_bias, atol=1e-3)
    assert "lever arm           (0, 0, 0) m (neutral: not shown by the motion)" in str(found)
    assert rms(curve.position(FAST)) < 4e-4


def test_rotation_about_one_axis_hides_what_lies_along_it():
    rig = Rig(yawing, still, mounting=turn(0, 4, -3))
    found = fitted(rig).calibration
    for name in ("mounting", "lever_arm", "accelerometer_bias"):
        assert_allclose(np.abs(found.neutral[name]), [[0, 0, 1]], atol=0.1)
    assert apart(found.mounting, rig.mounting) < 0.3
    assert_allclose(found.lever_arm, [0.05, -0.1, 0], atol=3e-3)
    assert "neutral about (0, 0, 1)" in str(found)


def spinning(t):
    return Rotation.from_rotvec(np.outer(t, [0, 0, 2]))


@pytest.mark.parametrize(
    ("attitude", "mounting"),
    [(yawing, turn(180, 0, 0)), (level, turn(10, 70, 0)), (spinning, turn(40, 0, 180))],
)
def test_the_accelerometer_shows_what_the_gyroscope_cannot(attitude, mounting):
    rig = Rig(attitude, mounting=mounting, lag=0.06)
    curve = fitted(rig)
    assert not {"lag", "mounting"} & set(curve.calibration.neutral)
    assert apart(curve.calibration.mounting, mounting) < 0.3
    assert curve.calibration.lag == pytest.approx(0.06, abs=1e-3)
    assert np.less(rig.errors(curve, FAST), [6e-4, 0.07]).all()


def during(fill):
    def spoil(stamps, *readings):
        lost = ((stamps > 5) & (stamps < 6))[:, None]
        return stamps, *(np.where(lost, fill(each), each) for each in readings)

    return spoil


def garbage(stamps, *readings):
    return stamps, *(each + 60 * (np.arange(len(each))[:, None] % 300 == 77) for each in readings)


@pytest.mark.parametrize(
    ("spoil", "note"),
    [
        (garbage, "were garbled"),
        (lambda t, rates, forces: (t, rates.clip(-3, 3), forces.clip(-10, 10)), "were clipped"),
        (during(lambda readings: 0), "were stuck"),
        (during(lambda readings: readings[500]), "were stuck"),
        (lambda t, *readings: (np.ceil(t / 0.04) * 0.04, *readings), "stamped on arrival"),
        (lambda *samples: (np.repeat(each, 2, axis=0) for each in samples), ""),
        (lambda *samples: (np.delete(each, slice(500, 600), axis=0) for each in samples), ""),
    ],
    ids=["garbage", "clipped", "zeros", "held", "packets", "twice", "dropout"],
)
def test_faulty_samples_do_no_harm(spoil, note):
    curve = fitted(spoil=spoil)
    assert np.less(RIG.errors(curve, FAST), [7e-4, 0.11]).all()
    assert_allclose(curve.calibration.scale, RIG.scale, atol=5e-3)
    for report in curve.reports.values():
        assert [note in each for each in report.notes] == [True] * bool(note)


def test_uneven_samples_keep_their_stamps(rng):
    imu = RIG.imu(np.sort(FAST + rng.uniform(-0.004, 0.004, len(FAST))), rng)
    assert pb.fit_rotations(ROWS, lively()[1][1], imu=imu).report.notes == ()


def another(t, *_):
    return t, *Rig(lambda t: tumble(1.7 * t + 40)).readings(t)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda t, rates, forces: (t, np.degrees(rates), forces), "gyroscope.* in degrees"),
        (lambda t, rates, forces: (t, rates * [1, -1, 1], forces), "wrong sign"),
        (lambda t, rates, forces: (t, 2 * rates, forces), r"2\.0\d times.* another unit"),
        (lambda t, rates, forces: (t, rates, forces / 9.81), "accelerometer.* in g;"),
        (lambda t, rates, forces: (t, rates, 100 * forces), "give them in m/s²"),
        (lambda t, rates, forces: (t, rates, -forces), "point up"),
        (lambda t, rates, forces: (t, rates, forces[:, [1, 2, 0]]), "other axes"),
        (lambda t, *readings: (t + 100, *readings), "same clock"),
        (another, "another recording"),
        (lambda t, *_: (t, *Rig(level, still).readings(t)), "another recording"),
    ],
)
def test_readings_that_do_not_belong_are_refused_with_the_cause(spoil, cause):
    with pytest.raises(ValueError, match=cause):
        fitted(spoil=spoil)


def test_readings_without_gravity_need_that_said():
    imu, poses = replace(RIG, gravity=(0, 0, 0)).imu(FAST, np.random.default_rng(0)), lively()[1]
    with pytest.raises(ValueError, match=r"gravity=\(0, 0, 0\)"):
        pb.fit_poses(ROWS, poses, imu=imu)
    curve = pb.fit_poses(
        ROWS, poses, imu=replace(imu, calibration=pb.Calibration(gravity=(0, 0, 0)))
    )
    assert RIG.errors(curve, FAST)[0] < 6e-4


def test_millimetres_need_their_unit():
    imu, (places, turns), curve = lively()
    with pytest.raises(ValueError, match=r"about 0\.001\d? m.*position_unit"):
        pb.fit_poses(ROWS, (1000 * places, turns), imu=imu)
    small = pb.fit_poses(ROWS, (1000 * places, turns), imu=replace(imu, position_unit=1e-3))
    assert_allclose(small.position(INNER) / 1000, curve.position(INNER), atol=1e-5)
    assert_allclose(small.imu(INNER)[1], curve.imu(INNER)[1], atol=0.01)
    again = pb.fit_poses(ROWS, (1000 * places, turns), **small.options)
    assert_allclose(again.position(INNER), small.position(INNER), atol=1e-4)


def test_dates_give_the_same():
    def dates(seconds):
        return np.datetime64("2025-03-01") + np.round(seconds * 1e9).astype("m8[ns]")

    imu, poses, curve = lively()
    dated = pb.fit_poses(dates(ROWS), poses, imu=replace(imu, times=dates(imu.times)))
    assert_same(dated, curve, own_times=dates(INNER))
    assert_allclose(dated.imu(dates(INNER)), curve.imu(INNER), atol=1e-3)


@pytest.mark.filterwarnings("ignore:rows that hold NaN")
@pytest.mark.parametrize("part", [0, 1])
def test_parts_may_start_at_different_rows(part, rng):
    rig = replace(RIG, drift=5e-3)
    places, turns = rig.poses(ROWS, rng)
    poses = [places, turns.as_quat()]
    poses[part][:30] = np.nan
    curve = pb.fit_poses(ROWS, poses, order="xyzw", imu=rig.imu(FAST, rng))
    assert rig.errors(curve, FAST[300:])[0] < 6e-4
    assert rms(curve.imu(INNER[300:] * 1.005 + rig.lag)[1] - rig.readings(INNER[300:])[1]) < 0.05


def test_options_saving_and_many_repeat_the_fit(tmp_path):
    imu, poses, curve = lively()
    curve.save(tmp_path / "curve.npz")
    loaded = pb.load(tmp_path / "curve.npz")
    copies = [
        loaded,
        pickle.loads(pickle.dumps(curve)),
        pb.fit_poses(ROWS, poses, **loaded.options),
    ]
    for copy in copies + pb.fit_many(pb.fit_poses, [(ROWS, poses)], imu=imu):
        assert_same(copy, curve)
        assert_allclose(copy.std(INNER), curve.std(INNER), rtol=1e-5)
        assert_allclose(copy.imu(INNER), curve.imu(INNER), atol=1e-3)
        assert str(copy.calibration) == str(curve.calibration)
    assert len(loaded.plot()) == 2
    assert 0.003 < rms(curve.position.std(INNER, 2)) < 0.1
    assert 1e-4 < rms(curve.position.draws(1, 0)[0](INNER) - curve.position(INNER)) < 1e-3


def test_a_calibration_serves_a_recording_that_could_not_show_it(rng):
    known, rig = lively()[2].calibration, Rig(level)
    imu = rig.imu(FAST[:101], rng, calibration=known)
    curve = pb.fit_poses([0, 0.5, 1], rig.poses(np.array([0, 0.5, 1]), rng), imu=imu)
    assert str(curve.calibration) == str(known)
    assert rig.errors(curve, FAST[:101])[0] < 2e-3


def test_given_numbers_stay_and_the_rest_are_found():
    imu, poses, _ = lively()
    given = pb.Calibration(lag="23ms", mounting=RIG.mounting.as_matrix(), gravity=RIG.gravity)
    found = pb.fit_poses(ROWS, poses, imu=replace(imu, calibration=given)).calibration
    assert (found.lag, tuple(found.gravity)) == (0.023, RIG.gravity)
    assert apart(found.mounting, RIG.mounting) < 1e-9
    assert_allclose(found.lever_arm, RIG.lever_arm, atol=2e-3)


def test_a_gyroscope_in_velocities_is_the_same_unless_told_not_to_be():
    imu, (_, turns), curve = lively()
    gyroscope = pb.Velocities(imu.times, imu.gyroscope)
    for options in ({"imu": imu}, {"velocities": gyroscope}):
        alone = pb.fit_rotations(ROWS, turns, **options)
        assert apart(alone(FAST), curve.rotation(FAST)).max() < 1e-9
        assert alone.calibration.lever_arm is None
    with pytest.warns(pb.FitWarning, match="disagree"):
        raw = pb.fit_rotations(ROWS, turns, velocities=replace(gyroscope, calibrate=False))
    assert (raw.calibration, raw.report.lag, raw.report.bias.any()) == (None, 0, False)


@pytest.mark.parametrize(
    "options",
    [
        {"smoothing": 0},
        {"penalty": "auto"},
        {"tension": 2},
        {"sigma": (0.001, 0.002)},
        {"covariance": "auto"},
    ],
    ids=str,
)
def test_it_goes_with_other_options(options):
    curve = fitted(**options)
    assert np.less(
        RIG.errors(curve, FAST), [1.1e-3, 0.17] if "smoothing" in options else [6e-4, 0.07]
    ).all()
    assert curve.position.report.penalty == "jerk"


def test_a_break_has_no_samples():
    curve = fitted(rows=ROWS[(ROWS < 5) | (ROWS > 7)], max_gap=1)
    assert len(curve.breaks) == 1
    assert RIG.errors(curve, FAST[(FAST < 4.9) | (FAST > 7.1)])[0] < 6e-4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda imu, poses: pb.Imu(FAST, imu.gyroscope.T), r"shape \(1201, 3\), not \(3, 1201\)"),
        (lambda imu, poses: replace(imu, sigma=0.1), "must be a pair"),
        (lambda imu, poses: replace(imu, calibration={}), "not a dict"),
        (lambda imu, poses: pb.Calibration(mounting=-np.eye(3)), "mounting must be"),
        (lambda imu, poses: pb.Calibration(lag="soon"), "lag must be"),
        (lambda imu, poses: pb.Calibration(gravity=9.81), "gravity must be 3 finite"),
        (
            lambda imu, poses: pb.fit(Euclidean(3), ROWS, poses[0], imu=imu),
            "fit_rotations and fit_poses",
        ),
        (
            lambda imu, poses: pb.fit_poses(ROWS, poses, imu=imu, tension=(1, None)),
            "position's tension",
        ),
        (
            lambda imu, poses: pb.fit_poses(
                ROWS, poses, imu=imu, velocities=pb.Velocities(FAST, imu.gyroscope)
            ),
            "not both",
        ),
        (
            lambda imu, poses: pb.fit_poses(
                ROWS,
                poses,
                imu=replace(imu, accelerometer=imu.accelerometer / (FAST[:, None] != 1)),
            ),
            "row 100",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message), np.errstate(divide="ignore"):
        call(*lively()[:2])


def test_a_real_flight(real_data):
    (truth,) = pb.read(real_data / "euroc_v102_groundtruth_head.csv")
    listed = np.loadtxt(real_data / "euroc_v102_groundtruth_head.csv", delimiter=",")[:, 11:14]
    imu = pb.read_imu(real_data / "euroc_v102_imu_head.csv", truth)
    poses = truth.values[::100], truth.rotations[::100]
    curve = pb.fit_poses(truth.times[::100], poses, order="xyzw", time_unit="ns", imu=imu)
    assert_allclose(curve.calibration.gyroscope_bias, listed.mean(axis=0), atol=0.003)
    assert rms(curve.position(truth.times[:2400]) - truth.values[:2400]) < 5e-4


def test_a_real_imu_fits_its_own_recording_and_no_other(real_data):
    first, second = (
        np.loadtxt(real_data / f"broad_{name}.csv", delimiter=",", skiprows=1)[:1500]
        for name in ("07a", "02a")
    )

    def fit(table, readings, every):
        rows, imu = table[::every], pb.Imu(table[:, 0], readings[:, 8:11], readings[:, 11:14])
        with warnings.catch_warnings(action="ignore", category=pb.FitWarning):
            return pb.fit_poses(rows[:, 0], (rows[:, 1:4], rows[:, 4:8]), order="wxyz", imu=imu)

    for table, other, every in ((first, second, 28), (second, first, 1)):
        assert fit(table, table, every).calibration.lag == pytest.approx(0.00425, abs=1e-3)
        with pytest.raises(ValueError, match="another recording"):
            fit(table, other, every)


def test_real_knocks_and_vibration_are_not_taken_for_garbage(real_data):
    files = sorted((real_data / "motion").glob("broad_*.npz"))
    assert files
    for file in files:
        with np.load(file) as recording:
            assert not any(garbled(recording[n].T).any() for n in ("gyroscope", "accelerometer"))


def test_the_sensors_show_up_wild_poses_that_could_pass_for_motion():
    imu, (places, turns), clean = lively()
    places, wrong = places.copy(), np.isin(np.arange(len(ROWS)), [30, 77])
    places[wrong] += 0.05
    poses = places, turns * Rotation.from_rotvec(np.outer(wrong, [0, 0.08, 0]))
    assert not any(len(each.outliers) for each in pb.fit_poses(ROWS, poses).reports.values())
    with pytest.warns(pb.FitWarning, match="30, 77"):
        curve = pb.fit_poses(ROWS, poses, imu=imu)
    assert [each.outliers.tolist() for each in curve.reports.values()] == [[30, 77]] * 2
    assert np.less(RIG.errors(curve, FAST), 1.1 * np.array(RIG.errors(clean, FAST))).all()
    assert_same(pb.fit_poses(ROWS, poses, **curve.options), curve)
