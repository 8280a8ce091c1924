"""The readers against other programs' readers, on public recordings."""

import gpxpy
import numpy as np
import pandas as pd
import pytest
from evo.tools import file_interface
from numpy.testing import assert_array_equal

from pymanopt_bezier.formats import FormatError, read


@pytest.mark.parametrize(
    "name", ["fr1_xyz_groundtruth", "fr1_xyz_rgbdslam", "fr2_desk_groundtruth_excerpt"]
)
def test_tum_as_evo_reads_it(real_data, name):
    path = real_data / f"tum_{name}.txt"
    (series,) = read(path)
    expected = file_interface.read_tum_trajectory_file(path)
    assert (series.kind, series.time_unit) == ("poses", "s")
    assert_array_equal(series.times, expected.timestamps)
    assert_array_equal(series.values, expected.positions_xyz)
    assert_array_equal(series.rotations, expected.orientations_quat_wxyz[:, [1, 2, 3, 0]])


def test_euroc_keeps_nanoseconds_and_moves_w_last(real_data):
    path = real_data / "euroc_v102_groundtruth_head.csv"
    (series,) = read(path)
    expected = pd.read_csv(path)
    assert (series.times.dtype, series.time_unit) == (np.int64, "ns")
    assert_array_equal(series.times, expected.iloc[:, 0])
    assert_array_equal(series.values, expected.iloc[:, 1:4])
    assert_array_equal(series.rotations, expected.iloc[:, [5, 6, 7, 4]])


def test_kitti_as_evo_reads_it(real_data):
    path, times = real_data / "kitti_00_poses.txt", real_data / "kitti_00_times.txt"
    (series,) = read(path, times=times)
    expected = np.array(file_interface.read_kitti_poses_file(path).poses_se3)
    assert_array_equal(series.times, np.loadtxt(times))
    assert_array_equal(series.rotations, expected[:, :3, :3])
    assert_array_equal(series.values, expected[:, :3, 3])
    with pytest.raises(FormatError, match="--times"):
        read(path)


@pytest.mark.parametrize(("basin", "fixes"), [("atlantic", 1054), ("pacific", 1303)])
def test_hurdat2_by_its_published_column_positions(real_data, basin, fixes):
    path = real_data / f"hurdat2_{basin}_excerpt.txt"
    storms = read(path)
    text = path.read_text().splitlines()
    assert (len(storms), sum(len(storm.times) for storm in storms)) == (30, fixes)
    for storm in storms:
        header = text[storm.lines[0] - 2]
        assert (storm.name, storm.title) == (header[:8], header[18:28].strip())
        rows = [text[line - 1] for line in storm.lines]
        assert_array_equal(
            storm.times, pd.to_datetime([r[:14] for r in rows], format="%Y%m%d, %H%M")
        )
        assert_array_equal(storm.values[:, 0], [float(r[23:27]) for r in rows])
        east = [float(r[30:35]) * {"E": 1, "W": -1}[r[35]] for r in rows]
        assert_array_equal(storm.values[:, 1], east)


def test_movebank_leaves_out_and_counts_hidden_rows(real_data):
    path = real_data / "movebank_oystercatchers.csv"
    birds = read(path)
    table = pd.read_csv(path, parse_dates=["timestamp"])
    groups = table[table.visible].groupby("individual-local-identifier")
    hidden, errors, columns, unstated = birds[0].notes
    assert "states no error in 1 row, first on line 90" in unstated
    assert errors.startswith("took the errors from 'location-error-numerical'")
    assert hidden == "left out 4 rows with visible=false"
    assert columns.startswith("left out the columns 'event-id', 'bar:barometric-pressure'")
    for bird, (name, rows) in zip(birds, groups, strict=True):
        assert bird.name == str(name)
        assert_array_equal(bird.times, rows.timestamp)
        assert_array_equal(bird.values, rows[["location-lat", "location-long"]])
        stated = rows["location-error-numerical"].where(lambda errors: errors > 0)
        assert_array_equal(bird.sigma, stated.fillna(stated.median()))
        assert_array_equal(bird.lines, rows.index + 2)


def test_gpx_as_gpxpy_reads_it(real_data):
    path = real_data / "track_1.gpx"
    tracks = [track for track in gpxpy.parse(path.read_text()).tracks if track.get_points_no()]
    for series, track in zip(read(path), tracks, strict=True):
        points = list(track.walk(only_points=True))
        assert series.name == track.name
        assert series.values.tolist() == [[p.latitude, p.longitude] for p in points]
        assert series.times.tolist() == [p.time.replace(tzinfo=None) for p in points]


def test_poles_by_plate_with_their_errors(real_data):
    path = real_data / "poles_torsvik.csv"
    plates = read(path, group_by="plate", error_column="A95")
    groups = pd.read_csv(path).groupby("Plate", sort=False)
    for plate, (name, rows) in zip(plates, groups, strict=True):
        errors = rows.a95.where(rows.a95 > 0, rows.a95[rows.a95 > 0].median())
        assert plate.name == name
        assert_array_equal(plate.times, rows.Age)
        assert_array_equal(plate.values, rows[["Lat", "Lon"]])
        assert_array_equal(plate.weights, 1 / errors**2)
