"""Public recordings through the whole command, checked with other programs' readers."""

from pathlib import Path

import gpxpy
import numpy as np
import pandas as pd
import pytest
from evo.tools import file_interface
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from pymanopt_bezier.formats import read


def assert_same_poses(found, expected):
    turns = [
        Rotation.from_quat(each.orientations_quat_wxyz, scalar_first=True)
        for each in (found, expected)
    ]
    assert_allclose(found.positions_xyz, expected.positions_xyz, rtol=0, atol=1e-9)
    # The matrices of KITTI are orthogonal only to 2e-7.
    assert (turns[0].inv() * turns[1]).magnitude().max() < 1e-6
    quaternions = found.orientations_quat_wxyz
    assert (np.sum(quaternions[1:] * quaternions[:-1], axis=1) > 0).all()


@pytest.mark.parametrize("name", ["groundtruth", "rgbdslam"])
def test_tum_comes_back(run, real_data, name):
    path = real_data / f"tum_fr1_xyz_{name}.txt"
    assert run("fit", path, "--smoothing", 0, "-o", "out.txt").status == 0
    found, expected = map(file_interface.read_tum_trajectory_file, ("out.txt", path))
    assert_array_equal(found.timestamps, expected.timestamps)
    assert_same_poses(found, expected)


def test_euroc_comes_back_digit_for_digit(run, real_data):
    path = real_data / "euroc_v102_groundtruth_head.csv"
    stamps = [line.partition(",")[0] for line in path.read_text().splitlines()[1:]]
    out = run("fit", path, "--smoothing", 0, "--save", "model.npz").out
    assert [line.partition(",")[0] for line in out.splitlines()[1:]] == stamps
    assert run("sample", "model.npz", "-o", "out.txt").status == 0
    seconds = [line.split()[0] for line in Path("out.txt").read_text().splitlines()[1:]]
    assert seconds == [f"{stamp[:10]}.{stamp[10:]}" for stamp in stamps]
    expected = file_interface.read_euroc_csv_trajectory(path)
    assert_same_poses(file_interface.read_tum_trajectory_file("out.txt"), expected)


def test_kitti_comes_back(run, real_data):
    path, times = real_data / "kitti_00_poses.txt", real_data / "kitti_00_times.txt"
    assert run("fit", path, "--times", times, "--smoothing", 0, "-o", "out.txt").status == 0
    found = file_interface.read_tum_trajectory_file("out.txt")
    assert_array_equal(found.timestamps, np.loadtxt(times))
    assert_same_poses(found, file_interface.read_kitti_poses_file(path))


def test_a_repeated_stamp_is_named_by_its_lines_and_can_be_smoothed(run, real_data):
    path = real_data / "tum_fr2_desk_groundtruth_excerpt.txt"
    assert "lines 8062 and 8063" in run("fit", path, "--smoothing", 0).refusal()
    result = run("fit", path, "--smoothing", 0.05, "--max-gap", 0.5, "--rate", 50)
    assert result.status == 0
    given, written = np.loadtxt(path)[:, 0], result.table["time [s]"].to_numpy()
    for row in np.flatnonzero(np.diff(given) > 0.5):
        assert not ((written > given[row]) & (written < given[row + 1])).any()
    assert np.diff(written).max() > 11.9


@pytest.mark.parametrize(
    ("name", "skipped"),
    [
        ("hurdat2_atlantic_excerpt.txt", "AL021851"),
        ("hurdat2_pacific_excerpt.txt", "EP231989"),
        ("movebank_oystercatchers.csv", None),
    ],
)
def test_tracks_come_back(run, real_data, name, skipped):
    result = run("fit", real_data / name, "--smoothing", 0)
    assert result.status == (1 if skipped else 0)
    assert (f"skipped {skipped}" if skipped else "4 rows with visible=false") in result.err
    expected = [series for series in read(real_data / name) if series.name != skipped]
    for (name, rows), series in zip(result.table.groupby("id", sort=False), expected, strict=True):
        assert name == series.name
        assert_array_equal(pd.to_datetime(rows.time).dt.tz_convert(None), series.times)
        difference = rows[["lat", "lon"]].to_numpy() - series.values
        assert np.abs((difference + 180) % 360 - 180).max() < 1e-9


def test_gpx_comes_back(run, real_data):
    path = real_data / "track_1.gpx"
    assert run("fit", path, "--smoothing", 0, "-o", "out.gpx").status == 0
    found, expected = (
        list(gpxpy.parse(Path(each).read_text()).walk(only_points=True))
        for each in ("out.gpx", path)
    )
    assert [point.time for point in found] == [point.time for point in expected]
    places = [[[p.latitude, p.longitude] for p in points] for points in (found, expected)]
    assert_allclose(*places, rtol=0, atol=1e-9)


def test_poles_with_repeated_ages_need_no_flags(run, real_data):
    path = real_data / "poles_jupp.csv"
    result = run("fit", path)
    assert result.status == 0
    assert_array_equal(result.table.time, np.unique(pd.read_csv(path).Time))
    assert "lines 3 and 4" in run("fit", path, "--smoothing", 0).refusal()


@pytest.mark.parametrize(
    ("name", "series", "rows"),
    [
        ("ais_suez_excerpt.csv", 12, 1969),
        ("elephant_seals_argos.csv", 4, 4162),
        ("euroc_v102_estimate.txt", 1, 803),
        ("euroc_v102_imu_head.csv", 1, 2538),
        ("ibtracs_south_atlantic.csv", 3, 119),
        ("optitrack_motive_take.csv", 1, 250),
        ("repoimu_11_excerpt.csv", 1, 2000),
        ("broad_07a.csv", 1, 3000),
        ("seal_argos_and_gps.csv", 1, 3023),
    ],
)
def test_exports_need_no_flags(run, real_data, name, series, rows):
    result = run("fit", real_data / name)
    assert (result.status, len(result.table)) == (0, rows)
    assert f"fitted {series} of {series} series" in result.err
    assert ("qw" in result.table) == any(
        part in name for part in ("estim", "opti", "repo", "broad")
    )


def test_poles_by_plate(run, real_data):
    path = real_data / "poles_torsvik.csv"
    result = run("fit", path, "--group-by", "Plate", "--error-column", "a95")
    assert result.status == 0
    assert "line 269" in result.err
    expected = pd.read_csv(path).groupby("Plate").Age.nunique()
    assert result.table.groupby("id").size().to_dict() == expected.to_dict()
