"""Each kind of silent misreading, in several forms, beside the files that only look like it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation
from simulated_files import motive

import pymanopt_bezier as pb
from pymanopt_bezier.formats import FormatError
from pymanopt_bezier.formats.imu import ImuOptions, read_readings
from pymanopt_bezier.formats.options import ReadOptions


def table(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("time (Asia/Tokyo),x\n2024-07-01 10:00,1\n", "01:00"),
        ("time [etc/gmt-2],x\n2024-07-01 10:00,1\n", "08:00"),
        ("date,time America/New_York,x\n2024-07-01,10:00,1\n", "14:00"),
        ("time (Japan),x\n2024-07-01 10:00,1\n", "01:00"),
        ("time,x\n2024-07-01 10:00 Europe/Paris,1\n", "08:00"),
        ("time,x\n2024-07-01T10:00[Europe/Paris],1\n", "08:00"),
        ("time,timezone,x\n2024-07-01 10:00,+09:00,1\n", "01:00"),
        ("time,tz,x\n2024-07-01 10:00,Asia/Kolkata,1\n", "04:30"),
        ("time,UTC offset,x\n2024-07-01 10:00,-3.5,1\n", "13:30"),
        ("time,offset,x\n2024-07-01 10:00,+09:00,1\n", "01:00"),
        ("time,utc_offset,x\n2024-07-01 10:00,+0530,1\n", "04:30"),
        ("time,utc_offset (min),x\n2024-07-01 10:00,540,1\n", "01:00"),
        ("time,timezone,x\n2024-07-01T10:00Z,+09:00,1\n", "10:00"),
        ("time (UTC),timezone,x\n2024-07-01 10:00,+09:00,1\n", "10:00"),
    ],
)
def test_a_zone_is_applied_wherever_it_is_named(read_text, text, expected):
    (series,) = read_text(text)
    assert (series.times[0], series.columns) == (np.datetime64(f"2024-07-01T{expected}"), ("x",))


def test_the_order_of_the_rows_tells_the_two_passes_of_an_hour(read_text):
    clocks = [
        f"2024-10-27 {each}" for each in ("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")
    ]
    (series,) = read_text(table(**{"time (Europe/Paris)": clocks, "a": 1}))
    assert (np.diff(series.times) == np.timedelta64(30, "m")).all()
    frame = pd.DataFrame({"time (Europe/Paris)": pd.to_datetime(clocks), "a": 1})
    assert_array_equal(pb.read(frame)[0].times, series.times)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time (Asia/Tokio),x\n2024-07-01 10:00,1\n", "unknown or ambiguous"),
        ("time,tz,x\n2024-07-01 10:00,JST,1\n2024-07-01 11:00,IST,1\n", "line 3.*ambiguous"),
        ("time,utc_offset,x\n2024-07-01 10:00,-300,1\n", "line 2.*ambiguous"),
        ("time (Europe/Paris),x\n2024-10-27 02:30,1\n", "line 2.*twice or never"),
        ("month,day,time,a\n1,31,10:00,1\n", "no year"),
        ("time,lat,lon,horizontalAccuracy\n0,1,2,4\n1,1,2,5\n2,1,2,(1)\n", "line 4.*not a number"),
        ("t,x [px],y [m]\n0,1,2\n", "do not convert"),
        ("start,end,time,a\n2024-01-01,2024-01-02,10:00,1\n", "could each be the date"),
        ("t,a,b,c,d\n0,0.6,0,0,0.8\n1,0.8,0,0,0.6\n2,-0.8,0,0,-0.6\n", "--quaternion-columns"),
    ],
)
def test_what_cannot_be_told_is_refused(read_text, text, cause):
    with pytest.raises(FormatError, match=cause):
        read_text(text)


def test_a_time_of_day_goes_with_its_day(read_text):
    (dated,) = read_text("Datum,Time,a\n31.01.2024,18:00,1\n01.02.2024,07:00,2\n")
    (counted,) = read_text("day,time,a\n1,18:00,1\n2,07:00,2\n")
    assert (np.diff(dated.times) == np.timedelta64(13, "h")).all()
    assert np.diff(counted.times) == 13 * 3600


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("year,doy,a\n2024,60.25,1\n", "2024-02-29T06:00"),
        ("Year,DOY,Time,a\n2024,366,18:30,1\n", "2024-12-31T18:30"),
        ("year,doy,hour,a\n2023,60,6,1\n", "2023-03-01T06:00"),
        ("date,t_min,a\n2024-01-01,-3,1\n", "2024-01-01"),
    ],
)
def test_a_date_from_other_parts(read_text, text, expected):
    assert read_text(text)[0].times == np.datetime64(expected)


def test_the_axes_of_a_point_come_in_one_unit(read_text):
    (vectors,) = read_text("t,x [mm],y [m],z [cm]\n0,1,2,3\n")
    assert vectors.columns == ("x [mm]", "y [mm]", "z [mm]")
    assert_allclose(vectors.values, [[1, 2000, 30]])
    assert_allclose(
        read_text("t,east [km],north [m],up [yd]\n0,1,2,1\n")[0].values, [[1, 2e-3, 9.144e-4]]
    )
    header = "t,a_x_m,a_y_cm,a_z_m,a_roll_deg,a_pitch_rad,a_yaw_deg,"
    header += "b_x_ft,b_y_ft,b_z_ft,b_roll_deg,b_pitch_deg,b_yaw_deg"
    a, b = read_text(f"{header}\n0,1,2,3,0,0.5,0,10,0,0,0,0,0\n", euler_axes="ZYX")
    assert (a.unit, b.unit) == ("m", "m")
    assert_allclose(np.r_[a.values, b.values], [[1, 0.02, 3], [3.048, 0, 0]])
    assert_allclose(Rotation.from_quat(a.rotations).as_rotvec(), [[0, 0.5, 0]])


STEPS = np.arange(12)
TWICE = {
    "time": np.tile(STEPS, 2),
    "lat": np.tile(STEPS / 100, 2),
    "lon": np.repeat([1, 1.001], 12),
}


@pytest.mark.parametrize("interleaved", [False, True])
@pytest.mark.parametrize(
    ("heading", "labels"),
    [("trial", [1, 2]), ("Versuch", ["a", "b"]), ("k", [5, 3]), ("dose", [0.5, 0.25])],
)
def test_a_column_under_any_heading_tells_two_tracks_apart(read_text, heading, labels, interleaved):
    frame = pd.DataFrame(TWICE | {heading: np.repeat(labels, 12), "sats": np.arange(24) % 3})
    frame = frame.sort_values("time", kind="stable") if interleaved else frame
    found = read_text(frame.to_csv(index=False))
    assert [(s.name, {*s.values[:, 1]}) for s in found] == [
        (str(labels[0]), {1}),
        (str(labels[1]), {1.001}),
    ]
    assert len(read_text(frame.to_csv(index=False), group_by="none")) == 1


def test_trials_within_subjects_and_paths_on_stamps_of_their_own(read_text):
    both = pd.concat(
        [pd.DataFrame(TWICE | {"id": name, "run": np.repeat([1, 2], 12)}) for name in "ab"]
    )
    assert [each.name for each in pb.read(both)] == ["a 1", "a 2", "b 1", "b 2"]
    rows = np.arange(24)
    found = read_text(table(t=rows, a=rows / 10 + 50 * (rows % 2), k=rows % 2))
    assert [(each.columns, len(each.times)) for each in found] == [(("a",), 12)] * 2


def test_a_count_within_each_tick_tells_no_series_apart(read_text, rng):
    rows = np.arange(400)
    at_rest = {"t": rows // 4, "x": rng.normal(size=400), "y": 0.5}
    for others in (
        rows % 4,
        rng.permutation(rows) // 4,
        [f"k{n}" for n in rng.permutation(rows) // 4],
    ):
        assert len(read_text(table(**at_rest, other=others))) == 1
    assert len(read_text(table(t=rows // 4, x=rows / 10, y=0.5, subframe=rows % 4))) == 1


@pytest.mark.parametrize(
    ("times", "values", "lengths"),
    [
        ([0, 1, 2] * 3, range(9), [3, 3, 3]),
        (np.r_[STEPS, STEPS[:7] + 0.3], np.r_[STEPS, STEPS[:7] + 0.1], [12, 7]),
        (np.r_[STEPS + 100, STEPS], range(24), [12, 12]),
        (np.r_[STEPS, STEPS + 4], np.r_[STEPS, STEPS + 4], [24]),
        (np.r_[STEPS + 12, STEPS], np.r_[STEPS + 12, STEPS], [24]),
        (np.r_[STEPS, STEPS + 3.5], np.r_[STEPS, STEPS + 3.6], [24]),
    ],
    ids=["short", "like path", "no overlap", "two downloads", "swapped halves", "two sensors"],
)
def test_only_another_recording_is_another_series(read_text, times, values, lengths):
    assert [len(each.times) for each in read_text(table(t=times, a=values))] == lengths


WHOLE = "t,a,b\n" + "".join(f"{n},1.50,-50.0{n}\n" for n in range(9))
DATED = "a,time\n" + "".join(f"1,2024-01-01 10:0{n}:30\n" for n in range(9))


@pytest.mark.parametrize(
    "text",
    [
        *(WHOLE + "9,1.50,-50.01"[:length] for length in (1, 4, 8, 9, 10, 11, 12)),
        (WHOLE + "9,1.50,-5").replace(",", " "),
        DATED + "1,2024-01-01 10:1",
        WHOLE.replace("\n", ',"c"\n') + '9,1.50,-50.01,"c',
    ],
    ids=lambda text: text.rpartition("\n")[2],
)
def test_a_row_in_which_the_file_is_cut_off_is_left_out(read_text, text):
    (series,) = read_text(text)
    assert len(series.times) == 9 and "line 11, in the middle of which" in series.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        WHOLE + "9,1.50,-50.01",
        WHOLE + "9,1.50,-5\n",
        "t,a\n0,1.25\n1,1.75\n2,2.25\n3,3",
        "t,a\n0,1005\n1,1006\n2,1005\n3,999",
        "t,a\n0,12\n1,11\n2,10\n3,9",
    ],
)
def test_a_last_row_that_may_be_whole_stays(read_text, text):
    assert len(read_text(text)[0].times) == len(text.splitlines()) - 1


def test_a_motive_take_that_lacks_a_cell_or_some_frames(read_text):
    lines = motive().splitlines(keepends=True)
    cells = lines[10].split(",")
    with pytest.raises(FormatError, match="line 11: 18 cells where the header has 19"):
        read_text("".join([*lines[:10], ",".join(cells[:3] + cells[4:]), *lines[11:]]))
    short = read_text(motive().replace("Take Name", "Total Exported Frames,250,Take Name"))
    assert "announces 250 frames but has 6" in short[0].notes[0]


@pytest.mark.parametrize(
    ("heading", "start", "step", "low", "period"),
    [
        ("wind_dir", 300, 11, 0, 360),
        ("COG (deg T)", 20, -7, 0, 360),
        ("roll", 150, 6, -180, 360),
        ("phase", 5.5, 0.3, 0, 2 * np.pi),
        ("crank [rad]", 2, 1, -np.pi, 2 * np.pi),
    ],
)
def test_an_angle_is_fitted_on_the_circle(heading, start, step, low, period, rng):
    times, fine = rng.permutation(STEPS), np.arange(0.25, 11, 0.5)
    frame = pd.DataFrame({"t": times, heading: (start + step * times - low) % period + low})
    found = pb.read(frame)[0].fit(smoothing=0).to_frame(fine)[heading]
    assert_allclose(found, (start + step * fine - low) % period + low, atol=1e-9)


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("yaw", [0.5, -2.1, 1.9, -1.2, 1.6, -0.3]),
        ("joint [deg]", [0, 10, 220, 230, 240, 250]),
        ("yaw_rate", [170, 175, 179, -179, -175, -170]),
        ("heat [°C]", [350, 355, 359, 1, 5, 10]),
        ("heading", [5, 1, 6, 2, 5, 1]),
    ],
)
def test_other_numbers_do_not_wrap(heading, values):
    curve = pb.read(pd.DataFrame({"t": range(6), heading: values}))[0].fit(smoothing=0)
    assert_allclose(curve(range(6))[:, 0], values, atol=1e-9)


def test_an_outlier_opposite_its_neighbours_is_no_whole_turn():
    headings = (350.0 + 2 * STEPS + 181 * (STEPS == 8)) % 360
    headings[9] -= 6
    curve = pb.read(pd.DataFrame({"t": STEPS, "heading": headings}))[0].fit(smoothing=0)
    assert_allclose(np.ptp(curve([0, 11])), 22)


@pytest.mark.parametrize(
    "names", ["real,i,j,k", "qr,qi,qj,qk", "q0,qx,qy,qz", "q_s,q_x,q_y,q_z", "cos,X,Y,Z"]
)
def test_the_neighbour_that_brings_three_axes_to_length_one_is_a_scalar(read_text, names):
    turns = Rotation.from_rotvec(np.outer(STEPS, [0.1, 0.2, -0.1]))
    frame = pd.DataFrame(turns.as_quat(scalar_first=True), columns=names.split(",")).assign(t=STEPS)
    assert_allclose(pb.read(frame)[0].rotations, turns.as_quat())
    if not names.startswith("q"):
        assert pb.read(frame * 2)[0].kind == "vectors"


@pytest.mark.parametrize(
    ("header", "title", "factor"),
    [
        ("time,Z,Y,X", "", 1),
        ("time,yaw_rate,pitch_rate,roll_rate", "", 1),
        ("time,zgyro,ygyro,xgyro", "", 1),
        ("time,rotationRateZ,rotationRateY,rotationRateX", "", 1),
        ("SampleTimeFine,Gyr_Z,Gyr_Y,Gyr_X", "DeviceTag:,1\n", np.pi / 180),
    ],
)
def test_a_gyroscopes_axes_in_any_order(tmp_path, header, title, factor):
    (tmp_path / "g.csv").write_text(f"{title}{header}\n0,3,2,1\n1,3,2,1\n")
    rates = read_readings(str(tmp_path / "g.csv"), ReadOptions(), ImuOptions(accelerometer=False))[
        1
    ]
    assert_allclose(rates, factor * np.array([[1, 2, 3]] * 2))


def test_an_accelerometer_is_no_gyroscope(tmp_path):
    (tmp_path / "g.csv").write_text("time,acc_x,acc_y,acc_z\n0,3,2,1\n1,3,2,1\n")
    with pytest.raises(FormatError, match="--gyro-columns"):
        read_readings(str(tmp_path / "g.csv"), ReadOptions(), ImuOptions(accelerometer=False))


def test_the_angles_of_xsens_need_no_flags(read_text):
    expected = Rotation.from_euler("ZYX", [30, 20, 10], degrees=True).as_quat()
    for names, unit in (("Roll,Pitch,Yaw", "s"), ("Euler_X,Euler_Y,Euler_Z", "us")):
        (series,) = read_text(f"PacketCounter,SampleTimeFine,{names}\n1,100,10,20,30\n")
        assert series.time_unit == unit
        assert_allclose(series.rotations[0], expected)


def test_units_of_time_in_a_row_of_units_and_in_opensims_storage(read_text):
    assert read_text("time,a\nmin,m\n0,1\n1,2\n")[0].time_unit == "min"
    assert read_text("knee\nnRows=2\nendheader\ntime\ta\n0\t1\n1\t2\n")[0].time_unit == "s"
    (a,) = read_text("DataType=Vec3\nendheader\ntime\ta\n0\t~[1,2,3]\n1\t~[4,5,6]\n")
    assert a.values.tolist() == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    ("heading", "cells", "lines"),
    [
        ("status", "AVAA", [2, 4, 5]),
        ("status", "IVXI", [2, 3, 4, 5]),
        ("fix_type", "3303", [2, 3, 5]),
        ("Horizontal Accuracy (m)", [-1, 4, 5, 6], [3, 4, 5]),
    ],
)
def test_a_fix_that_is_marked_as_invalid_is_left_out(read_text, heading, cells, lines):
    assert read_text(table(**FIXES, **{heading: [*cells]}))[0].lines.tolist() == lines


@pytest.mark.parametrize(
    ("heading", "cell", "expected"),
    [
        ("k", "12A", "12A"),
        ("k", "+4912345", "+4912345"),
        ("mmsi", "211", "211"),
        ("course", "005", 5),
    ],
)
def test_a_carried_identifier_stays_text(read_text, heading, cell, expected):
    (series,) = read_text(f"t,a,{heading}\n0,1,{cell}\n", carry=heading)
    assert series.carried[heading].tolist() == [expected]


FIXES = {"time": range(4), "lat": [1, 1.1, 1.2, 1.3], "lon": 2}


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"horizontal_accuracy": [3, 5, None, 7]}, [3, 5, 5, 7]),
        ({"accuracy [ft]": 10}, [3.048] * 4),
        ({"argos:error-radius": [200, 0, -1, 900], "argos:lc": [*"3A21"]}, [200, 3000, 500, 900]),
        ({"hdop": 1.5, "accuracy": 4, "quality": [1, 2, 1, 1]}, None),
        ({"horizontalAccuracy": "good"}, None),
        ({"lc": "forest"}, None),
    ],
)
def test_errors_of_a_clear_meaning_are_used_unasked(columns, expected):
    frame = pd.DataFrame(FIXES | columns)
    (series,) = pb.read(frame)
    assert series.sigma is None if expected is None else np.allclose(series.sigma, expected)
    assert (series.fit().report.scatter is None) == (expected is None)
    assert pb.read(frame, sigma_column="none")[0].sigma is None


def test_an_argos_ellipse_is_a_covariance_in_east_and_north():
    ellipses = {"smaj": [200, 200, 200, None], "smin": [20, 20, 20, None], "eor": [0, 90, 45, None]}
    (series,) = pb.read(pd.DataFrame(FIXES | ellipses | {"lc": "3"}))
    expected = [np.diag([200, 20_000]), np.diag([20_000, 200]), [[10_100, 9900], [9900, 10_100]]]
    assert_allclose(series.covariance, [*expected, 250**2 * np.eye(2)], atol=1e-9)
    assert_allclose(series.fit().report.options["covariance"], series.covariance)
    assert "covariance" not in series.fit(sigma=100).report.options
