"""Small files, all made up, in which a column is easily misread or lost."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb

CASES = Path(__file__).parent / "cases"
QUATERNION = ["qx", "qy", "qz", "qw"]


@pytest.fixture
def fit(run):
    return lambda name, *flags: run("fit", CASES / name, *flags)


def steps_in_degrees(table):
    turns = Rotation.from_quat(table[QUATERNION].to_numpy(copy=True))
    return (turns[:-1].inv() * turns[1:]).as_rotvec(degrees=True)[:, 2]


@pytest.mark.parametrize(
    "name",
    ["euroc_spaces.txt", "tum_extra_columns.txt", "gt_imu.csv", "pose_mm.csv", "ros_pose.csv"],
)
def test_the_same_poses_under_any_header(fit, name):
    table = fit(name, "--smoothing", 0).table
    assert_allclose(table.iloc[:, 1:], np.loadtxt(CASES / "tum.txt")[:, 1:], atol=1e-6)


def test_notes_tell_of_what_is_left_out_and_of_nothing_else(fit):
    assert fit("gt_imu.csv", "-q").err == fit("pose_mm.csv", "-q").err == ""
    assert "'Ptx', 'Pty', 'Ptz', 'Prx', 'Pry', 'Prz'" in fit("tum_extra_columns.txt", "-q").err


def test_an_imu_file_is_vectors_at_nanoseconds(fit):
    table = fit("imu0.csv", "--smoothing", 0, "--step", "100ms").table
    assert list(table)[1::3] == ["w_RS_S_x [rad s^-1]", "a_RS_S_x [m s^-2]"]
    assert np.diff(table["time [ns]"]).tolist() == [10**8] * 3


def test_a_cameras_nanoseconds_meet_seconds(fit):
    table = fit("tum.txt", "--smoothing", 0, "--at", CASES / "cam0.csv").table
    assert_allclose(table.x, [0.1, 0.2, 0.3, 0.4], atol=1e-6)


def test_bare_stamps_of_another_unit_never_hold_the_last_pose(fit):
    Path("at.txt").write_text("1500000000050000000\n1500000000100000000\n")
    result = fit("tum.txt", "--smoothing", 0, "--at", "at.txt", "--outside", "hold")
    assert_allclose(result.table.x, [0.1, 0.2], atol=1e-6)
    assert "to be in ns" in result.err
    refusal = fit("ros_pose.csv", "--at", CASES / "tum.txt", "--outside", "hold").refusal()
    assert "different units" in refusal and "--time-unit" in refusal


def test_a_numbered_quaternion_needs_its_order(fit):
    assert "--quaternion-order" in fit("px4_attitude.csv").refusal()
    table = fit("px4_attitude.csv", "--quaternion-order", "wxyz").table
    assert_allclose(steps_in_degrees(table), [10] * 11, atol=1e-3)


def test_each_joint_is_a_series(fit):
    joints = fit("two_joints.csv").table.groupby("id")
    assert_allclose(steps_in_degrees(joints.get_group("hip")), [10] * 11, atol=1e-3)
    assert_allclose(steps_in_degrees(joints.get_group("knee")), [-10] * 11, atol=1e-3)


def test_ros_stamps_are_those_of_the_header_and_reach_tum_as_seconds(fit):
    result = fit("ros_pose.csv")
    assert result.table.time[0] == 1500000000000000000 and "--time-unit ns" in result.err
    assert "--time-unit ns" in fit("ros_pose.csv", "-o", "out.txt").refusal()
    assert fit("ros_pose.csv", "-o", "out.txt", "--time-unit", "ns").status == 0
    assert_allclose(np.loadtxt("out.txt")[:, 0], np.loadtxt(CASES / "tum.txt")[:, 0], rtol=1e-15)


def test_seconds_and_nanoseconds_are_joined(fit):
    result = fit("ros2_pose.csv", "--time-column", "1,2")
    assert_allclose(np.diff(result.table["time [s]"]), [0.1] * 11, atol=1e-6)
    assert "'7', '8', '9', '10' have unit length" in result.err


def test_a_counter_that_wraps(fit):
    result = fit("counter_wraps.csv", "--time-column", "SampleTimeFine")
    assert np.diff(result.table["time [us]"]).tolist() == [100_000] * 11
    assert_allclose(steps_in_degrees(result.table), [10] * 11, atol=1e-3)
    assert "wraps round at line 8" in result.err


@pytest.mark.parametrize(
    ("name", "rows", "told"),
    [
        ("motive.csv", 11, "warning: wand: left out 1 row (line 13)"),
        ("occluded_zeros.txt", 10, "left out 2 rows (lines 5, 6)"),
        ("ais_no_position.csv", {"999000001": 11}, "left out 1 row (line 6)"),
        ("units_row.csv", {"units_row": 3}, "'category'"),
        ("movebank_outlier_no_visible.csv", {"A": 8}, "1 row with manually-marked-outlier"),
        ("movebank_two_studies.csv", {"1 (North)": 5, "1 (South)": 5}, "2 of 2"),
        ("movebank_r_na.csv", {"900": 5, "901": 4}, "2 of 2"),
        ("hurdat_missing_comma.txt", {"AL012099": 4, "AL022099": 3}, "line 8"),
        ("hurdat_no_hemisphere.txt", {"AL012099": 4, "AL022099": 2}, "left out 1 row (line 8)"),
        ("hurdat_wrong_date.txt", {"AL012099": 15}, "left out 1 row (line 14)"),
        ("gpx_fix_none.gpx", {"a": 4}, "1 row with <fix>none</fix>"),
        ("gpx_1970_stamp.gpx", {"a": 4}, "left out 1 row (line 5)"),
    ],
)
def test_a_bad_row_costs_only_itself(fit, name, rows, told):
    result = fit(name)
    table = result.table
    assert (len(table) if isinstance(rows, int) else table.groupby("id").size().to_dict()) == rows
    assert result.status == 0 and told in result.err


def test_a_wrong_date_does_not_bend_the_storm(fit):
    table = fit("hurdat_wrong_date.txt", "--step", "1h").table
    assert (np.diff(table.lat) > 0).all() and (np.diff(table.lon) < 0).all()


def test_a_planned_track_has_no_times(fit):
    result = fit("gpx_untimed_track.gpx")
    assert (result.status, len(result.table)) == (1, 5)
    assert "skipped plan" in result.err and "no times" in result.err and "0 rows" not in result.err


def degrees_about(axis, table):
    turns = Rotation.from_quat(table[QUATERNION].to_numpy(copy=True))
    return turns.as_rotvec(degrees=True)[:, "xyz".index(axis)] % 360


def figure(name, result):
    """A number of the summary, from the last series that has it."""
    return float(re.findall(rf"{name} (-?\d[\d.e-]*)", result.err)[-1])


@pytest.mark.parametrize("flags", [[], ["--group-by", "Name"]])
def test_a_day_beside_a_time_of_day_and_a_heading_that_comes_twice(fit, flags):
    table = fit("fastgps_day_and_time.csv", *flags).table
    assert table.id.tolist() == ["204417"] * 10
    assert table.time.iloc[[0, -1]].tolist() == ["2021-03-14T07:10:05Z", "2021-03-17T09:10:05Z"]
    assert_allclose(table.lat.iloc[[0, -1]], [57.10, 57.84], atol=1e-3)
    assert (np.diff(table.lat) > 0).all()


def test_a_t_pose_is_no_motion(fit):
    frames = np.loadtxt(CASES / "bvh_t_pose_first.bvh", skiprows=18)
    result = fit("bvh_t_pose_first.bvh", "--cutoff", 6)
    arm = result.table.query("id == 'LeftArm'")
    assert_allclose(arm["time [s]"], 0.0083333 * np.arange(1, 14))
    assert_allclose(degrees_about("z", arm) - 360, frames[1:, 6], atol=1)
    assert "left out frame 1" in result.err and 0.15 < figure("noise", result) < 0.3
    result = fit("bvh_t_pose_first.bvh", "-o", "out.bvh")
    assert figure("smoothing", result) > 0.1 and 0.15 < figure("noise", result) < 0.3
    # Those who retarget the motion need that frame, and it keeps the others at their times.
    written = np.loadtxt("out.bvh", skiprows=18)
    assert written[0].tolist() == frames[0].tolist()
    assert_allclose(written, frames, atol=1)


def test_a_skeleton_with_no_jump_keeps_every_frame(run):
    lines = (CASES / "bvh_t_pose_first.bvh").read_text().splitlines(keepends=True)
    result = run(text="".join(lines[:18] + lines[19:]))
    assert len(result.table) == 2 * 13 and "left out frame" not in result.err


def metres_from(table, latitude, longitude):
    east = (table.lon - longitude) * np.cos(np.radians(latitude))
    return 111_195 * np.hypot(table.lat - latitude, east)


def test_argos_classes_under_another_heading(fit):
    result = fit("argos_location_quality.csv")
    assert "left out 2 rows with Argos class Z" in result.err and len(result.table) == 8
    assert metres_from(result.table, -44.2, 171.5)[0] < 100
    (series,) = pb.read(CASES / "argos_location_quality.csv")
    assert series.lines.tolist() == [2, 3, 4, 6, 7, 8, 10, 11]
    assert series.sigma.tolist() == [8000, 1000, 3000, 500, 4000, 8000, 3000, 250]


@pytest.mark.parametrize("gyro", ["gyro_zyx.csv", "sensor_logger_gyroscope.csv"])
def test_a_gyroscopes_axes_go_by_their_names(fit, gyro):
    flags = "phone_turn.csv", "--time-unit", "ns", "--gyro", CASES / gyro
    result = fit(*flags)
    bias = re.search(r"bias \((.*?)\)", result.err)[1].split(",")
    assert np.abs(np.array(bias, dtype=float)).max() < 0.001 and abs(figure("lag", result)) < 1
    assert result.out == fit(*flags, "--gyro-columns", "x,y,z").out


@pytest.mark.parametrize(
    ("name", "flags", "start", "rate", "low", "period", "tolerance"),
    [
        ("heading_alone.csv", ["--step", 0.5], 351, 1, 0, 360, 0.1),
        ("yaw_radians_alone.csv", ["--step", 0.5], 2.7, 0.05, -np.pi, 2 * np.pi, 0.002),
        (
            "heading_true_carried.csv",
            ["--carry", "HeadingTrue", "--step", "1s"],
            351,
            1,
            0,
            360,
            0.1,
        ),
        (
            "yaw_radians_carried.csv",
            ["--carry", "yaw", "--step", 0.5],
            2.7,
            0.05,
            -np.pi,
            2 * np.pi,
            0.002,
        ),
    ],
)
def test_an_angle_turns_the_short_way(fit, run, name, flags, start, rate, low, period, tolerance):
    result = fit(name, *flags, "--save", "m.npz")
    angles = result.table.iloc[:, -1]
    misses = (angles - start - rate * np.arange(19) + period / 2) % period - period / 2
    assert np.abs(misses).max() < tolerance and angles.between(low, low + period, "left").all()
    assert run("sample", "m.npz", *flags[-2:]).out == result.out


@pytest.mark.parametrize("name", ["quaternion_scalar_xyz.csv", "quaternion_sxyz.csv"])
def test_a_scalar_under_another_name(fit, name):
    assert_allclose(
        degrees_about("z", fit(name, "--step", 0.05).table), range(135, 226, 5), atol=0.01
    )


@pytest.mark.parametrize(
    ("name", "rate", "seconds", "spin"),
    [("xsens_mt_manager.txt", 200, 0.09, 1.745), ("xsens_dot.csv", 120, 0.15, 1.047)],
)
def test_the_two_clocks_of_xsens(fit, name, rate, seconds, spin):
    table = fit(name, "--rate", rate, "--derivatives").table
    ticks = {"time [s]": 1, "time [us]": 1e6}[table.columns[0]]
    assert np.ptp(table.iloc[:, 0]) / ticks == pytest.approx(seconds)
    assert_allclose(degrees_about("z", table), np.linspace(20, 29, 19), atol=0.01)
    assert_allclose(table.wz_body, spin, atol=0.001)


def test_opensim_orientations(fit):
    bodies = fit("opensim_orientations.sto").table.groupby("id")
    pelvis, femur = map(bodies.get_group, ["pelvis_imu", "femur_r_imu"])
    assert_allclose(pelvis["time [s]"], np.arange(10) / 100)
    assert_allclose(degrees_about("z", pelvis), range(10, 29, 2), atol=0.01)
    assert_allclose(degrees_about("x", femur), range(40, 12, -3), atol=0.01)


def test_opensim_markers(fit):
    markers = fit("opensim_markers.trc", "--smoothing", 0).table.groupby("id")
    knee, heel = map(markers.get_group, ["R.Knee", "R.Heel"])
    assert list(knee) == ["time [s]", "x [mm]", "y [mm]", "z [mm]", "id"]
    assert_allclose(knee.iloc[0, :4].tolist(), [0, 410, 505, 130])
    assert_allclose(knee["time [s]"], np.arange(10) / 100)
    assert_allclose(heel["time [s]"], np.delete(np.arange(10), 6) / 100)


@pytest.mark.parametrize("named", [None, "horizontalAccuracy"])
def test_a_phones_invalid_fixes_are_left_out(fit, named):
    path = CASES / "sensor_logger_location.csv"
    result = fit(path.name, *["--sigma-column", named] * bool(named))
    (series,) = pb.read(path, sigma_column=named)
    assert series.lines.tolist() == [2, 3, 4, 5, *range(8, 14)] and (series.sigma == 4.7).all()
    assert metres_from(result.table, *series.values.T).max() < 2 and "left out 2 rows" in result.err
    others = pd.read_csv(path).assign(horizontalAccuracy=4.7)
    assert len(pb.read(others, sigma_column=named)[0].times) == 12
