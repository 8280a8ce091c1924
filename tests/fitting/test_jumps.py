"""With no options: outliers, jumps, cuts and two recordings, and motion that looks like them."""

import numpy as np
import pandas as pd
import pytest
from manifold_cases import add_noise, encoded, every_manifold, on_smooth_curve
from motions import about_z, apart, jitter, rms, tumble, walk
from numpy.testing import assert_allclose
from pymanopt.manifolds import Euclidean
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb
from pymanopt_bezier import cli
from pymanopt_bezier.geometry import geometry_of

TIMES = np.arange(900) / 30


def warned(code, function, *arguments, **options):
    with pytest.warns(pb.FitWarning) as caught:
        curve = function(*arguments, **options)
    assert [each.message.code for each in caught] == [code]
    return curve


def ratio(rows, wrong):
    curve = warned("outliers", pb.fit_rotations, TIMES, rows)
    clean = pb.fit_rotations(TIMES[~wrong], rows[~wrong], robust=False)
    at = TIMES[~wrong].take([0, -1])
    at = TIMES[(at[0] <= TIMES) & (at[1] >= TIMES)]
    return rms(apart(curve(at), tumble(at))) / rms(apart(clean(at), tumble(at)))


@pytest.mark.parametrize("share", [0.003, 0.02, 0.1, 0.25])
def test_garbage_rows(share, rng):
    wrong, rows = rng.random(900) < share, jitter(tumble(TIMES), 0.5, rng).as_quat()
    wrong[77] = True
    rows[wrong] = rng.normal(size=(wrong.sum(), 4))
    assert ratio(Rotation.from_quat(rows), wrong) < 1.2


@pytest.mark.parametrize("share", [0.02, 0.1, 0.3])
@pytest.mark.parametrize("degrees", [20, 60, 180])
def test_a_marker_that_flips(share, degrees, rng):
    wrong = rng.random(900) < share
    assert ratio(jitter(tumble(TIMES), 0.7, rng) * about_z(degrees * wrong), wrong) < 1.5


@pytest.mark.parametrize("share", [0.05, 0.1])
def test_many_flips_stand_out_though_each_is_slight(share, rng):
    wrong = rng.random(900) < share
    assert ratio(jitter(tumble(TIMES), 0.7, rng) * about_z(15 * wrong), wrong) < 1.5


@pytest.mark.parametrize("hertz", [8, 14, 25, 40])
@pytest.mark.parametrize("degrees", [1, 4, 15])
def test_a_knock_stays(degrees, hertz, rng):
    t = np.arange(1000) / 100
    since = np.maximum(t - 5.003, 0)
    ring = about_z(degrees * np.sin(2 * np.pi * hertz * since) * np.exp(-since / 0.05))
    curve = pb.fit_rotations(t, jitter(tumble(t) * ring, 0.02, rng))
    assert len(curve.report.outliers) == len(curve.breaks) == 0


@pytest.mark.parametrize("bursts", [1, 10])
@pytest.mark.parametrize("size, pace, brevity", [(0.73, 77, 8.9), (0.53, 41, 2.7), (0.84, 68, 5.1)])
def test_a_smooth_burst_amid_calm_stays_and_hides_no_fault(size, pace, brevity, bursts):
    t = np.arange(2000) / 100
    middles = np.linspace(0, 20, bursts + 2)[1:-1, None]
    swell = np.exp(-((brevity * (t - middles)) ** 2)).sum(axis=0)
    values = (np.sin(t / 2) + size * swell * np.sin(pace * t))[:, None]
    curve = pb.fit(Euclidean(1), t, values)
    assert len(curve.report.outliers) == len(curve.breaks) == 0
    assert_allclose(curve(t), values, atol=0.02)
    values[40] += 10
    assert list(warned("outliers", pb.fit, Euclidean(1), t, values).report.outliers) == [40]


@pytest.mark.parametrize("stay", [2, 5, 30, 200, 397])
@pytest.mark.parametrize("degrees", [0.5, 8])
def test_a_migration_is_motion(stay, degrees, rng):
    lat, lon = 36 + np.cumsum(rng.standard_t(3, (2, 400)), axis=1) * 0.004
    lat[stay:] -= degrees
    curve = pb.fit_track(6.0 * np.arange(400), lat, lon)
    assert len(curve.report.outliers) == len(curve.breaks) == 0


def test_an_impossible_speed_breaks_a_track(rng):
    seconds = np.arange(300.0)
    lat, lon = 50 + (walk(seconds) + rng.normal(size=(300, 2))).T / 1e5
    curve = warned("jumps", pb.fit_track, seconds, lat + 0.1 * (seconds > 99), lon, time_unit="s")
    assert_allclose(curve.breaks, [(99, 100)])


@pytest.mark.parametrize("row", [12, 450, 880])
@pytest.mark.parametrize("metres", [0.3, 50])
def test_a_relocalisation_is_a_break_of_both_parts(row, metres, rng, tmp_path):
    places = walk(20 * TIMES)[:, [0, 1, 0]] / 200 + rng.normal(0, 0.003, (900, 3))
    places[row:, 0] += metres
    curve = warned("jumps", pb.fit_poses, TIMES, (places, jitter(tumble(TIMES), 0.1, rng)))
    curve.save(tmp_path / "curve.npz")
    for part in (curve.position, curve.rotation, pb.load(tmp_path / "curve.npz")):
        assert_allclose(part.breaks, [TIMES[row - 1 : row + 1]])
    assert np.abs(curve.position.velocity(TIMES)).max() < 1


@every_manifold
def test_jumps_and_cuts_on_every_manifold(manifold, rng):
    times, geometry = np.linspace(0, 0.1, 60), geometry_of(manifold)
    points = encoded(
        geometry, add_noise(manifold, rng, on_smooth_curve(manifold, rng, times), 1e-4)
    )
    elsewhere = encoded(
        geometry, add_noise(manifold, rng, on_smooth_curve(manifold, rng, times + 1), 1e-4)
    )
    points[:, 30:] = elsewhere[:, 30:]
    points = geometry.to_points(points)
    assert_allclose(warned("jumps", pb.fit, manifold, times, points).breaks, [times[29:31]])
    times[30:] -= times[1]
    assert len(pb.fit(manifold, times, points, smoothing=0).breaks) == 1


def test_a_cut_gives_the_two_shots(rng):
    shots = [
        (t, np.sin(np.outer(t, [1, 2])) + 30 * t[0])
        for t in (np.arange(5) / 4, 1 + np.arange(6) / 4)
    ]
    times, keys = map(np.concatenate, zip(*shots, strict=True))
    whole = pb.fit(Euclidean(2), times, keys, smoothing=0)
    for own, values in shots:
        at = np.linspace(own[0], own[-1])[:-1]
        assert_allclose(whole(at), pb.fit(Euclidean(2), own, values, smoothing=0)(at), atol=1e-6)
    with pytest.raises(pb.RowError):
        pb.fit(Euclidean(2), times, keys, smoothing=0, robust=False)


def test_the_command_writes_no_row_between_two_levels(rng, tmp_path, capsys):
    values = np.sin(TIMES) + 10 * (TIMES > 15.01) + rng.normal(0, 0.01, 900)
    pd.DataFrame({"time": TIMES, "a": values}).to_csv(tmp_path / "in.csv", index=False)
    flags = ["fit", str(tmp_path / "in.csv"), "-o", str(tmp_path / "out.csv"), "--rate", "500"]
    for more, is_between in (([], False), (["--no-robust"], True)):
        assert cli.main(flags + more) == 0
        assert pd.read_csv(tmp_path / "out.csv").a.between(2, 8).any() == is_between
        assert ("--no-robust" in capsys.readouterr().err) != is_between


@pytest.mark.parametrize("order", ["one after the other", "sorted"])
def test_two_recordings_are_refused(order, rng):
    times, rows = (
        np.r_[TIMES, TIMES + 1e-3],
        Rotation.concatenate([tumble(TIMES), tumble(TIMES + 9)]),
    )
    index = np.argsort(times) if order == "sorted" else np.arange(1800)
    with pytest.raises(pb.RowError, match="two recordings") as refusal:
        pb.fit_rotations(times[index], jitter(rows, 0.3, rng)[index])
    assert list(refusal.value.rows) == [1 if order == "sorted" else 900]


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("offset", [0, 0.01])
def test_two_sensors_of_one_motion_fit(offset, shuffled, rng):
    times = np.r_[TIMES, TIMES + offset]
    times = rng.permutation(times) if shuffled else times
    curve = pb.fit_rotations(times, jitter(tumble(times), 1, rng))
    assert rms(apart(curve(TIMES), tumble(TIMES))) < 0.6


@pytest.mark.filterwarnings("ignore::pymanopt_bezier.FitWarning")
def test_wild_fixes_of_a_bird_and_a_seal(real_data):
    birds = pd.read_csv(real_data / "movebank_oystercatchers.csv", parse_dates=["timestamp"])
    bird = birds[birds["individual-local-identifier"] == birds["individual-local-identifier"][1376]]
    curve = pb.fit_track(bird.timestamp, bird["location-lat"], bird["location-long"])
    assert 1376 in bird.index[curve.report.outliers] and len(curve.report.outliers) <= 3
    seal = pd.read_csv(real_data / "seal_argos_and_gps.csv").query("Type == 'FastGPS'")
    curve = pb.fit_track(pd.to_datetime(seal.Date, format="mixed"), seal.Latitude, seal.Longitude)
    assert seal.Latitude.argmin() in curve.report.outliers and len(curve.report.outliers) <= 5


@pytest.mark.parametrize("heavy", [1, 2, 5])
def test_a_heavy_row_beside_a_close_stamp_takes_little_work(heavy, rng):
    times, weights = np.r_[0, 1, 1 + 1e-5, 3:8], np.where(np.arange(8) == heavy, 1e8, 1)
    curve = pb.fit_rotations(
        times, jitter(tumble(times), 10, rng), weights=weights, smoothing=np.inf
    )
    assert curve.report.converged and curve.report.iterations < 80
