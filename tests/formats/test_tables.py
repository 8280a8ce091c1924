"""Which columns are taken for what."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from pymanopt_bezier.formats import FormatError


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("t,qx,qy,qz,qw\n0,1,2,3,4", {}),
        ("qw,qx,qy,qz,time\n4,1,2,3,0", {}),
        ("t,w,x,y,z\n0,4,1,2,3", {}),
        ("t,Orientation.W,Orientation.X,Orientation.Y,Orientation.Z\n0,4,1,2,3", {}),
        ("t,q0,q1,q2,q3\n0,4,1,2,3", {"quaternion_order": "wxyz"}),
        ("t,q0,q1,q2,q3\n0,1,2,3,4", {"quaternion_order": "xyzw"}),
        ("t,aw,ax,ay,az\n0,4,1,2,3", {"quaternion_columns": "aw,ax,ay,az"}),
        (
            "0,4,1,2,3",
            {"time_column": "1", "quaternion_columns": "2,3,4,5", "quaternion_order": "wxyz"},
        ),
    ],
)
def test_quaternions_come_out_with_w_last(read_text, text, options):
    (series,) = read_text(text, **options)
    assert (series.kind, series.rotations.tolist()) == ("rotations", [[1, 2, 3, 4]])


def test_format_settles_poses_without_a_header(read_text):
    text = "5,1,2,3,0.8,0,0.6,0\n"
    assert read_text(text, format="tum")[0].rotations.tolist() == [[0.8, 0, 0.6, 0]]
    assert read_text(text, format="euroc")[0].rotations.tolist() == [[0, 0.6, 0, 0.8]]


def test_euler_angles_and_matrices(read_text):
    expected = Rotation.from_euler("z", 30, True) * Rotation.from_euler("x", 10, True)
    (euler,) = read_text("t,roll,pitch,yaw\n0,10,0,30", euler_axes="ZYX", angle_unit="deg")
    assert_allclose(euler.rotations[0], expected.as_quat(), atol=1e-15)
    header = ",".join(f"R{i}{j}" for i in "123" for j in "123")
    (poses,) = read_text(f"t,tx,ty,tz,{header}\n0,7,8,9,{','.join(map(str, range(9)))}")
    assert poses.values.tolist() == [[7, 8, 9]]
    assert_array_equal(poses.rotations[0], np.arange(9).reshape(3, 3))


def test_vectors_are_the_numeric_columns(read_text):
    text = ",time [ms],a,remark,b\n0,10,1,good,2\n1,20,3,bad,4\n"
    (series,) = read_text(text)
    assert (series.kind, series.columns, series.time_unit) == ("vectors", ("a", "b"), "ms")
    assert series.values.tolist() == [[1, 2], [3, 4]]
    assert read_text(text, value_columns=["b"])[0].values.tolist() == [[2], [4]]


def test_groups_may_be_interleaved_and_keep_their_names_as_text(read_text):
    text = "id,t,lat,lon\n007,0,1,2\n#7,0,3,4\n007,1,5,6\nNA,0,7,8\n"
    found = [(each.name, each.lines.tolist()) for each in read_text(text)]
    assert found == [("007", [2, 4]), ("#7", [3]), ("NA", [5])]
    assert [each.name for each in read_text(text, group_by="none")] == ["data"]


def test_an_id_that_numbers_the_rows_is_no_group(read_text):
    assert len(read_text("id,t,lat,lon\n1,0,1,2\n2,1,3,4\n")) == 1


def test_unknown_errors_take_the_median_of_their_own_series(read_text):
    rows = ["a,0,1,1", "a,1,1,3", "a,2,1,", "a,3,1,0", "b,0,1,10", "b,1,1,"]
    first, second = read_text("\n".join(["id,t,x,sd", *rows]), error_column="sd")
    assert_allclose(first.weights, [1, 1 / 9, 1 / 4, 1 / 4])
    assert_allclose(second.weights, [0.01, 0.01])


def test_weights_may_be_zero_or_infinite(read_text):
    (series,) = read_text("t,a,trust\n0,1,0\n1,1,inf\n2,1,2", weight_column="trust")
    assert (series.columns, series.weights.tolist()) == (("a",), [0, np.inf, 2])


def test_date_and_packed_time_are_joined_when_asked(read_text):
    text = "Date,Time,Lat,Lon\n18510625,0,28.0N,94.8W\n18510625,630,28.0N,95.4W\n"
    with pytest.raises(FormatError, match="--time-column 'Date,Time'"):
        read_text(text)
    assert read_text(text, time_column="Date,Time")[0].times[1] == np.datetime64("1851-06-25T06:30")


def test_movebank_falls_back_on_the_tag(read_text):
    text = (
        "timestamp,location_long,location_lat,visible,tag_local_identifier,"
        "individual_local_identifier\n2024-01-01,1,2,TRUE,t1,\n2024-01-02,3,4,TRUE,t1,gull\n"
        "2024-01-03,5,6,FALSE,t1,gull\n"
    )
    found = [(each.name, each.values.tolist()) for each in read_text(text)]
    assert found == [("t1", [[2, 1]]), ("gull", [[4, 3]])]


def test_lines_count_comments_blanks_and_breaks_inside_cells(read_text):
    (table,) = read_text('t,x,note\n0,1,"two\nlines"\n\n# aside\n1,2,\n')
    (poses,) = read_text("# a\n0 0 0 0 0 0 0 1\n\n # b\n1 0 0 0 0 0 0 1\n")
    assert (table.lines.tolist(), poses.lines.tolist()) == ([2, 6], [2, 5])


def test_times_from_a_second_file(read_text, tmp_path):
    times = tmp_path / "times.txt"
    times.write_text("0,0\n0,25\n")
    assert read_text("a,b\n1,2\n3,4\n", times=times)[0].times.tolist() == [0, 0.25]
    with pytest.raises(FormatError, match=r"2 times but .* 1 row"):
        read_text("1 0 0 0 0 1 0 0 0 0 1 0\n", times=times)


def test_gpx_tracks_join_their_segments_and_get_distinct_names(read_text):
    point = '<g:trkpt lat="1" lon="2"><g:time>2024-01-01T00:00:00Z</g:time></g:trkpt>'
    track = f"<g:trk><g:name>a &amp; b</g:name>{2 * f'<g:trkseg>{point}</g:trkseg>'}</g:trk>"
    found = read_text(f'<g:gpx xmlns:g="urn:x">{2 * track}</g:gpx>')
    assert [(each.name, len(each.times)) for each in found] == [("a & b", 2), ("a & b (2)", 2)]


@pytest.mark.parametrize("header", ["", "# timestamp tx ty tz qx qy qz qw error\n"])
def test_tum_stays_tum_with_a_column_of_errors(read_text, header):
    (series,) = read_text(f"{header}0 1 2 3 0 0 0 1 0.1\n1 1 2 3 0 0 0 1 0.2\n", sigma_column="9")
    assert (series.kind, series.time_unit, series.sigma[0].tolist()) == ("poses", "s", [0.1, 0.2])


def test_decimal_commas_in_rows_that_end_in_empty_cells(read_text):
    text = "t;lat;lon;radius;remark\n0;1,5;2,5;;\n1;1,5;2,5;30;\n2;1,5;2,5;;\n3;1,5;3,5;30;\n"
    assert read_text(text)[0].values.tolist() == [[1.5, 2.5]] * 3 + [[1.5, 3.5]]


def test_serial_days_under_a_heading_of_dates_get_a_note(read_text):
    (series,) = read_text("date,lat,lon\n42038.25,1,2\n42038.5,1,3\n")
    assert series.times.tolist() == [42038.25, 42038.5]
    assert "serial days" in series.notes[0]
