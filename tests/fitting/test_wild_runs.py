"""Runs of outliers, and motion that jumps."""

import numpy as np
import pytest
from motions import about_z, apart, jitter, off_the_globe, on_the_globe, rms, tumble, walk, wobble
from pymanopt.manifolds import Euclidean
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb

pytestmark = pytest.mark.filterwarnings("ignore:in the gap")
SECONDS, TIMES = np.arange(1000.0), np.arange(1000) / 100


@pytest.mark.parametrize("smoothing", ["auto", 5])
@pytest.mark.parametrize("scatter", [0, 1e-4])
@pytest.mark.parametrize(
    "rows", [range(3), range(20), range(200), range(998, 1000), range(900, 1000)], ids=str
)
def test_a_receiver_without_a_fix(rows, scatter, smoothing, rng):
    fixes = np.array(on_the_globe(walk(SECONDS) + 3 * rng.normal(size=(1000, 2))))
    fixes[:, rows] = scatter * rng.normal(size=(2, len(rows)))
    curve = pb.fit_track(SECONDS, *fixes, robust=True, smoothing=smoothing)
    assert curve.report.outliers.tolist() == list(rows)
    good = np.delete(SECONDS, rows)
    found = off_the_globe(*curve(good))
    assert rms(found - walk(good)) < 1
    without = pb.fit_track(good, *np.delete(fixes, rows, axis=1), smoothing=smoothing)
    assert np.abs(found - off_the_globe(*without(good))).max() < 0.1
    assert curve.report.residuals[rows].min() > 5e6


FAULTS = {
    "identity": lambda good, rng: Rotation.identity(len(good)),
    "frozen": lambda good, rng: good[np.zeros(len(good), dtype=int)],
    "anything": lambda good, rng: Rotation.random(len(good), rng=rng),
    "flipped": lambda good, rng: good * Rotation.from_rotvec([0, 2.8, 0]),
}


def spoiled(noisy, runs, fault, rng):
    quaternions = noisy.as_quat()
    for rows in runs:
        quaternions[rows] = FAULTS[fault](noisy[rows], rng).as_quat()
    return Rotation.from_quat(quaternions)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("smoothing", ["auto", 0.1, 0])
@pytest.mark.parametrize("runs", [[(400, 450)], [(400, 550)], [(300, 380), (420, 500)]], ids=str)
def test_long_runs_are_bridged_as_if_they_were_missing(runs, smoothing, fault, rng):
    noisy, runs = jitter(wobble(TIMES), 0.3, rng), [np.arange(*run) for run in runs]
    noisy = spoiled(noisy, runs, fault, rng)
    curve = pb.fit_rotations(TIMES, noisy, robust=True, smoothing=smoothing)
    # The first row of a frozen run is a good one.
    wild = np.concatenate([rows[fault == "frozen" :] for rows in runs])
    np.testing.assert_array_equal(curve.report.outliers, wild)
    kept = np.delete(np.arange(1000), wild)
    missing = pb.fit_rotations(TIMES[kept], noisy[kept], smoothing=smoothing)
    assert apart(curve(TIMES), missing(TIMES)).max() < 1e-9
    assert curve.report.gaps == missing.report.gaps


def test_max_gap_counts_a_long_run_as_a_gap_and_the_file_keeps_its_rows(rng, tmp_path):
    noisy = spoiled(jitter(wobble(TIMES), 0.3, rng), [np.arange(400, 550)], "identity", rng)
    pb.fit_rotations(TIMES, noisy, robust=True, max_gap=1).save(tmp_path / "curve.npz")
    curve = pb.load(tmp_path / "curve.npz")
    assert (curve.breaks[0, 0], curve.breaks[-1, 1], len(curve.times)) == (3.99, 5.5, 1000)
    assert np.ptp(curve.angular_velocity(TIMES[400:550]), axis=0).max() < 1e-9


@pytest.mark.parametrize("start", [40, 500, 900])
@pytest.mark.parametrize("moving", [False, True])
def test_a_step_to_a_new_level_is_motion(start, moving, rng):
    truth = tumble(TIMES * moving) * about_z(40.0 * (np.arange(1000) >= start))
    assert len(pb.fit_rotations(TIMES, jitter(truth, 0.3, rng), robust=True).report.outliers) <= 4


@pytest.mark.parametrize("noise", [0, 0.3])
def test_rests_and_square_waves_are_motion(noise, rng):
    for degrees in (40 * np.clip(np.sin(TIMES), 0, 0.7), 40.0 * (TIMES % 2 < 1)):
        curve = pb.fit_rotations(TIMES, jitter(about_z(degrees), noise, rng), robust=True)
        assert len(curve.report.outliers) <= 20


def test_a_trip_between_two_long_steps_is_motion(rng):
    steps = rng.normal(size=(300, 2))
    steps[100:140:4] *= 3 / np.linalg.norm(steps[100:140:4], axis=1, keepdims=True) + 0.5
    steps[[99, 140]] = [[11, 0], [-11, 0]]
    steps[100:140] -= steps[100:140].mean(axis=0)
    curve = pb.fit(Euclidean(2), SECONDS[:300], steps.cumsum(axis=0), robust=True)
    assert len(curve.report.outliers) <= 4


def test_a_real_seal_keeps_its_trip(real_data):
    (seal,) = pb.read(real_data / "seal_argos_and_gps.csv")
    curve = seal.fit(robust=True, smoothing=600, tension=600)
    assert np.isin(np.arange(76, 111), curve.report.outliers).sum() <= 4


def test_a_pinned_row_is_never_lost(rng):
    noisy = spoiled(jitter(wobble(TIMES), 0.3, rng), [np.arange(100, 200)], "frozen", rng)
    weights = np.where(np.arange(1000) == 150, np.inf, 1.0)
    assert 150 not in pb.fit_rotations(TIMES, noisy, robust=True, weights=weights).report.outliers


def test_a_huge_spike_does_not_take_the_rows_beyond_it_along(rng):
    times = np.linspace(0, 12, 120)
    values = np.sin(times)[:, None] + rng.normal(0, 0.01, (120, 1))
    values[[20, 70]] = 100
    assert pb.fit(Euclidean(1), times, values, robust=True).report.outliers.tolist() == [20, 70]


@pytest.mark.parametrize("flip", [1, -1])
def test_good_rows_beyond_a_long_interval_at_an_end_stay(flip, rng):
    times = flip * np.r_[0, 0.2, 0.4, 2.5 + np.arange(38) / 5]
    truth = Rotation.from_rotvec(0.4 * np.sin(np.outer(times, [0.6, 1.2, 0.6]) + np.arange(3)))
    assert len(pb.fit_rotations(times, jitter(truth, 0.2, rng), robust=True).report.outliers) == 0
