"""Headings are understood with any prefix, index, path or unit, and none is dropped unsaid."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from pymanopt_bezier.formats import FormatError

TURNS = Rotation.from_rotvec([[0.1, 0.2, 0.3], [0.2, 0.1, 0.5], [0.4, -0.1, 0.6]])
PLACES = np.arange(9.0).reshape(3, 3) + 1


def table(header, *blocks, separator=","):
    rows = np.column_stack([np.arange(3), *blocks]).tolist()
    return "\n".join([header, *(separator.join(map(repr, row)) for row in rows)])


def spelled(pattern, components):
    return ",".join(pattern.format(c, c.upper()) for c in components)


@pytest.mark.parametrize(
    ("position", "quaternion"),
    [
        ("pos_{}_mm", "q{}"),
        ("{}_cm", "q_{}"),
        ("Position {1} (m)", "Rotation {1}"),
        ("transform.translation.{}", "transform.rotation.{}"),
        ("/odom/pose/pose/position/{}", "/odom/pose/pose/orientation/{}"),
        ("cam_t{}", "cam_q{}"),
        ("head_{}", "head_q{}"),
        ("HeadPos{1}", "HeadRot{1}"),
        ("{}_world", "q{}_world"),
        ("{1}position", "{1}quat"),
        ("p_WB_{}", "q_WB_{}"),
        ("utm_{}", "imu.orientation.{}"),
        ("gt_p{}", "gt_{}"),
        ("{}1", "q{}1"),
    ],
)
def test_a_pose_under_any_spelling(read_text, position, quaternion):
    header = f"time,{spelled(position, 'xyz')},{spelled(quaternion, 'wxyz')}"
    (series,) = read_text(table(header, PLACES, TURNS.as_quat(scalar_first=True)))
    assert (series.kind, series.name, series.notes) == ("poses", "data", ())
    assert_array_equal(series.values, PLACES)
    assert_array_equal(series.rotations, TURNS.as_quat())


@pytest.mark.parametrize("pattern", ["q[{}]", "q({})", "quat_{}", "attitude.q.{}", "data{}"])
def test_an_indexed_quaternion_is_no_plain_vector(read_text, pattern):
    header = f"t,{spelled('position[{}]', '012')},{spelled(pattern, '0123')}"
    text = table(header, PLACES, TURNS.as_quat(scalar_first=True))
    with pytest.raises(FormatError, match="--quaternion-order"):
        read_text(text)
    (series,) = read_text(text, quaternion_order="wxyz")
    assert_array_equal(np.c_[series.values, series.rotations], np.c_[PLACES, TURNS.as_quat()])


@pytest.mark.parametrize(
    "header",
    [
        "# time [s] x [m] y [m] z [m] q_w q_x q_y q_z",
        "# t (s) px py pz w x y z",
        "# stamp cam_x cam_y cam_z cam_qw cam_qx cam_qy cam_qz",
        "# timestamp, tx, ty, tz, qw, qx, qy, qz",
        "% columns: time, position (x y z), quaternion (w x y z)",
        "# poses, scalar first",
    ],
)
def test_a_comment_that_puts_w_first_is_heeded(read_text, header):
    (series,) = read_text(table(header, PLACES, TURNS.as_quat(scalar_first=True), separator=" "))
    assert_array_equal(series.rotations, TURNS.as_quat())


@pytest.mark.parametrize(
    ("left", "right", "names"),
    [
        ("L_Hip_", "R_Hip_", ["L_Hip", "R_Hip"]),
        ("Left Hand.", "Right Hand.", ["Left Hand", "Right Hand"]),
        ("body1_", "body2_", ["body1", "body2"]),
    ],
)
def test_each_body_gets_its_own_position(read_text, left, right, names):
    parts = [(left + "q{}", "xyzw"), (right + "q{}", "xyzw"), (right + "{}", "xyz")]
    header = ",".join(["t", *(spelled(*part) for part in parts)])
    first, second = read_text(table(header, TURNS.as_quat(), TURNS.inv().as_quat(), PLACES))
    assert [(s.name, s.kind) for s in (first, second)] == [
        (names[0], "rotations"),
        (names[1], "poses"),
    ]
    assert_array_equal(np.c_[second.values, second.rotations], np.c_[PLACES, TURNS.inv().as_quat()])


def test_two_rows_of_headings(read_text):
    header = "Time (s),Vicon,,,,Gyroscope,,\n,W,X,Y,Z,X,Y,Z"
    (series,) = read_text(table(header, TURNS.as_quat(scalar_first=True), PLACES))
    assert_array_equal(series.rotations, TURNS.as_quat())
    assert series.time_unit == "s" and "'Gyroscope X'" in series.notes[0]


@pytest.mark.parametrize("others", ["gyro_{}", "angular_velocity.{}", "a{}", "position_std_{}"])
def test_rates_and_errors_are_no_position_but_are_named(read_text, others):
    (series,) = read_text(table(f"t,qx,qy,qz,qw,{spelled(others, 'xyz')}", TURNS.as_quat(), PLACES))
    assert series.kind == "rotations" and repr(others.format("z")) in series.notes[0]


@pytest.mark.parametrize("header", ["t,q1,q2,q3,q4", "t,ax,ay,az,aw", "t,a_lat,a_long,u,v"])
def test_numbers_that_only_sound_like_a_manifold_stay_vectors(read_text, header):
    assert read_text(table(header, PLACES, PLACES[:, 0]))[0].kind == "vectors"


@pytest.mark.parametrize(
    ("pattern", "degrees", "options"),
    [
        ("rotvec_{}", False, {}),
        ("Rotation vector {1} [deg]", True, {}),
        ("axis_angle.{}", True, {"angle_unit": "deg"}),
        ("r{}", False, {}),
        ("u{}", False, {"rotvec_columns": "ux,uy,uz"}),
    ],
)
def test_rotation_vectors(read_text, pattern, degrees, options):
    text = table(f"t,x,y,z,{spelled(pattern, 'xyz')}", PLACES, TURNS.as_rotvec(degrees))
    (series,) = read_text(text, **options)
    assert_allclose(np.c_[series.values, series.rotations], np.c_[PLACES, TURNS.as_quat()])
    assert degrees or "radians" in series.notes[0]


@pytest.mark.parametrize("names", ["rx,ry,rz", "Euler_X,Euler_Y,Euler_Z", "a_roll,a_pitch,a_yaw"])
def test_angles_that_may_be_eulers_wait_for_their_axes(read_text, names):
    text = table(f"t,x,y,z,{names}", PLACES, TURNS.as_euler("ZYX", degrees=True)[:, ::-1])
    with pytest.raises(FormatError, match="--euler-axes"):
        read_text(text)
    assert_allclose(
        read_text(text, euler_axes="ZYX", angle_unit="deg")[0].rotations, TURNS.as_quat()
    )


def test_three_numbers_called_a_rotation_wait_to_be_told_what_they_are(read_text):
    text = table("t,rot_x,rot_y,rot_z", TURNS.as_rotvec())
    with pytest.raises(FormatError, match="--euler-axes or --rotvec-columns"):
        read_text(text)
    assert read_text(text, value_columns="2,3,4")[0].kind == "vectors"
    assert read_text(text, euler_axes="XYZ", angle_unit="rad")[0].kind == "rotations"


def test_a_matrix_with_indices(read_text):
    header = ",".join(["t", *(f"Mat[{row}][{column}]" for row in "123" for column in "123")])
    (series,) = read_text(table(header, TURNS.as_matrix().reshape(3, 9)))
    assert_array_equal(series.rotations, TURNS.as_matrix())


@pytest.mark.parametrize(
    "header",
    [
        "FIXDATETIME,lat,lon",
        "fix_time,gps.latitude,gps.longitude",
        "SampleTime,Lat_WGS84,Lon_WGS84",
        "t,lat,position_long",
    ],
)
def test_tracks_and_times_under_longer_names(read_text, header):
    (series,) = read_text(table(header, PLACES[:, :2]))
    assert (series.kind, series.times.tolist()) == ("track", [0, 1, 2])
    assert_array_equal(series.values, PLACES[:, :2])


def test_two_possible_times_are_left_to_the_user(read_text):
    with pytest.raises(FormatError, match=r"'start_time', 'end_time'.*--time-column"):
        read_text("start_time,end_time,a\n1,2,3\n")


@pytest.mark.parametrize(
    "names", ["sec,nanosec", "header.stamp.secs,header.stamp.nsecs", "stamp_sec,stamp_nsec"]
)
def test_seconds_and_their_fraction(read_text, names):
    (series,) = read_text(f"{names},a\n1700000000,5,1\n1700000001,999999999,2\n")
    assert series.times.tolist() == [1700000000000000005, 1700000001999999999]
    assert series.columns == ("a",)


def test_a_header_stamp_that_was_never_set_yields_to_the_receipt(read_text):
    assert read_text("%time,field.header.stamp,field.x\n5,0,1\n6,0,2\n")[0].times.tolist() == [5, 6]


@pytest.mark.parametrize(
    ("heading", "times", "count"),
    [
        ("ship_id", "0123", 2),
        ("Bird", "0123", 2),
        ("tag", "0123", 1),
        ("unit_id", "0101", 2),
        ("lap_id", "0123", 1),
    ],
)
def test_series_are_told_apart_by_any_identifier(read_text, heading, times, count):
    rows = (f"{name},{time},1,2" for name, time in zip("aabb", times, strict=True))
    found = read_text("\n".join([f"{heading},t,lat,lon", *rows]))
    assert len(found) == count and repr(heading) in found[0].notes[0]


@pytest.mark.parametrize("units", ["s,m,1", "s,1e-3,1/s", "-,m s-1,10^3 kg", "s,1,1"])
def test_a_row_of_units_may_hold_numbers(read_text, units):
    assert read_text(f"t,a,b\n{units}\n0,5,6\n1,7,8\n")[0].values.tolist() == [[5, 6], [7, 8]]


def test_a_bad_first_row_is_not_taken_for_units(read_text):
    with pytest.raises(FormatError, match=r"line 2.*'x'"):
        read_text("t,a,b\n1,x,1\n2,5,6\n3,7,8\n")


def test_the_header_row_can_be_named(read_text):
    text = "time,x,y\nwhen,10,20\n0,1,2\n1,3,4\n"
    (series,) = read_text(text, header_row=2, time_column="when")
    assert (series.columns, series.lines.tolist()) == (("10", "20"), [3, 4])
    assert len(read_text("0,1\n1,3\n", header_row=0, time_column="1")[0].times) == 2
    with pytest.raises(FormatError, match="--header-row"):
        read_text(text, header_row=9)


WILDLIFE = (
    "DeployID,Ptt,Date,Type,Quality,Latitude,Longitude,Error radius,Error Semi-major axis,"
    "Error Semi-minor axis,Error Ellipse orientation\n"
    "seal,7,02:54:02.5 21-Sep-2016,FastGPS,,52.8,173.2,,,,\n"
    "seal,7,05:40:02 21-Sep-2016,Argos,1,52.7,173.3,900,2000,300,85\n"
    "seal,7,06:40:02 21-Sep-2016,Argos,Z,12.7,173.3,,,,\n"
    ",8,06:40:02 21-Sep-2016,Argos,B,50,170,,,,\n"
)
MOVEBANK = (
    "timestamp,location-lat,location-long,sensor-type,argos:lc,argos:error-radius,argos:semi-major,"
    "argos:semi-minor,argos:orientation,individual-local-identifier,algorithm-marked-outlier,"
    "manually-marked-valid\n"
    "2016-09-21 02:54:02.5,52.8,173.2,FastGPS,,,,,,seal,true,true\n"
    "2016-09-21 05:40:02,52.7,173.3,Argos,1,900,2000,300,85,seal,,\n"
    "2016-09-21 06:40:02,12.7,173.3,Argos,A,,,,,seal,true,\n"
    "2016-09-21 06:40:02,50,170,Argos,B,,,,,8,,\n"
)


@pytest.mark.parametrize(
    ("text", "grade", "radius", "ellipse"),
    [
        (WILDLIFE, "Quality", "Error radius", "9,10,11"),
        (MOVEBANK, "argos:lc", "argos:error-radius", "7,8,9"),
    ],
)
def test_argos_errors_stay_with_their_rows(read_text, text, grade, radius, ellipse):
    seal, other = read_text(text)
    assert (seal.name, other.name, seal.lines.tolist()) == ("seal", "8", [2, 3])
    assert seal.times[0] == np.datetime64("2016-09-21T02:54:02.5")
    assert seal.notes[0].startswith("left out 1 row with")
    assert read_text(text, sigma_column=radius)[0].sigma.tolist() == [30, 900]
    assert read_text(text, sigma_column=grade)[0].sigma.tolist() == [30, 1000]
    carried = read_text(text, carry=f"{grade},{ellipse}")[0].carried
    assert [values[1] for values in carried.values()] == ["1", 2000, 300, 85]


def test_a_tag_is_not_the_animal_of_the_same_number(read_text):
    text = "timestamp,location-lat,location-long,individual-id,tag-id\n0,1,2,1,5\n1,1,2,,1\n"
    assert [each.name for each in read_text(text)] == ["1", "tag-id 1"]


def test_ibtracs_goes_by_its_identifier(read_text):
    text = (
        "SID,NAME,ISO_TIME,LAT,LON,USA_WIND,USA_SSHS,TRACK_TYPE\n"
        " , , ,degrees_north,degrees_east,kts,1, \n"
        "2099001S01001,ANN,2099-01-01 00:00:00,-1,1, ,-2,main\n"
        "2099002S01001,ANN,2099-01-02 00:00:00,-1,190,45,0,spur-merge\n"
    )
    first, second = read_text(text, carry="usa_wind")
    assert [(s.name[:7], s.title) for s in (first, second)] == [
        ("2099001", "ANN"),
        ("2099002", "ANN"),
    ]
    assert_array_equal([s.carried["usa_wind"][0] for s in (first, second)], [np.nan, 45])
    assert "1 track of the type spur" in first.notes[0]


@pytest.mark.parametrize("columns", [None, "5,6,7"])
@pytest.mark.parametrize("stem", ["", "hip_"])
def test_euler_angles_keep_the_position_of_the_same_stem(read_text, stem, columns):
    header = ",".join(["t", *(stem + name for name in ("x", "y", "z", "yaw", "pitch", "roll"))])
    text = table(header, PLACES, TURNS.as_euler("ZYX"))
    (series,) = read_text(text, euler_axes="ZYX", euler_columns=columns, angle_unit="rad")
    assert series.kind == "poses"
    assert_array_equal(series.values, PLACES)
    assert_allclose(series.rotations, TURNS.as_quat())
