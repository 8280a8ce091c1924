"""Motive, Vicon and BVH, on a simulated motion and on public recordings."""

import bvhio
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation
from simulated_files import FRAMES, PLACES, TURNS, bvh, motive, rows, vicon

from pymanopt_bezier.formats import FormatError, read


def assert_is_the_motion(series):
    assert (series.kind, series.time_unit) == ("poses", "s")
    assert_allclose(np.c_[series.times, series.values], np.c_[FRAMES / 10, PLACES], atol=1e-15)
    assert_allclose(Rotation.from_quat(series.rotations).as_matrix(), TURNS.as_matrix(), atol=1e-12)


def angles_about_x_y_z(axes):
    return TURNS.as_euler(axes, degrees=True)[:, [axes.index(axis) for axis in "XYZ"]]


SAVED = [
    str,
    lambda text: text.replace(",", ";").replace(".", ","),
    lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
]


@pytest.mark.parametrize("save", SAVED)
@pytest.mark.parametrize(
    "text",
    [
        motive(),
        motive("XYZ", angles_about_x_y_z("XYZ")),
        motive("ZXY", angles_about_x_y_z("ZXY")),
        vicon(),
        vicon(TURNS.as_quat(), ""),
        vicon(TURNS.as_rotvec(degrees=True), "deg", "Segments", "wand"),
    ],
    ids=range(6),
)
def test_a_series_for_each_body(read_text, text, save):
    wand, hip = read_text(save(text))
    assert (wand.name, hip.name) == ("wand", "Bob:Hip")
    assert_is_the_motion(wand)
    assert_array_equal(hip.values, -PLACES)


def test_motive_names_its_markers_and_reads_them_if_they_are_all(read_text):
    assert "1 marker: 'Bob:Knee'" in read_text(motive())[0].notes[0]
    lines = [line.split(",") for line in motive().splitlines()]
    (marker,) = read_text("\n".join(",".join(cells[:2] + cells[16:]) for cells in lines))
    assert (marker.name, marker.kind) == ("Bob:Knee", "vectors")
    assert_array_equal(marker.values, 2 * PLACES)


def test_an_export_can_still_be_read_by_numbered_columns(read_text):
    options = {"quaternion_columns": "3,4,5,6", "position_columns": "7,8,9", "time_column": "2"}
    assert_is_the_motion(*read_text(motive(), **options))


def test_vicon_euler_angles_are_the_users_to_name(read_text):
    text = vicon(angles_about_x_y_z("XYZ"), "deg")
    assert "--euler-axes XYZ" in read_text(text)[0].notes[0]
    assert_is_the_motion(read_text(text, euler_axes="XYZ")[0])


def test_vicon_sections_and_hidden_frames(read_text):
    forces = "Devices\n1000\n,,Plate - Force\nFrame,Sub Frame,Fx\n,,N\n1,0,5\n1,1,6\n\n"
    markers = "\nTrajectories\n10\n,,Bob:Knee,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n"
    markers += rows(FRAMES + 1, 0 * FRAMES, PLACES)
    wand, _ = read_text(forces + vicon() + "7,0\n8,0,,,,,,,,,,,,\n" + markers)
    assert_is_the_motion(wand)
    assert "'devices', 'trajectories'" in wand.notes[0] and "(lines 20, 21)" in wand.warnings[0]
    assert_array_equal(read_text(forces + markers)[0].values, PLACES)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (range(13, -1, -1), "line 1.*begins with `Frame,Sub Frame`"),
        ([*range(2, 14), 0, 1], "line 1.*begins with `Frame,Sub Frame`"),
        ([0, 1, *range(3, 14)], "line 3.*not above the first of its columns"),
    ],
)
def test_vicon_columns_that_were_moved_from_under_their_names(read_text, columns, message):
    lines = vicon().splitlines()
    moved = [",".join(np.array(line.split(","))[list(columns)]) for line in lines[3:]]
    with pytest.raises(FormatError, match=message):
        read_text("\n".join(lines[:3] + moved))


@pytest.mark.parametrize("heading", ["subframe", "Sub Frame"])
def test_a_plain_table_with_some_of_vicon_s_words(read_text, heading):
    (series,) = read_text(f"Trajectories\ntime,x,{heading}\n0,1,0\n1,2,0\n2,4,0\n")
    assert_array_equal(np.c_[series.times, series.values[:, 0]], [[0, 1], [1, 2], [2, 4]])


def test_the_motive_take_as_pandas_reads_it(real_data):
    path = real_data / "optitrack_motive_take.csv"
    (body,), table = read(path), pd.read_csv(path, skiprows=6).to_numpy()
    assert body.name == "Rigid Body 1"
    assert_allclose(np.c_[body.times, body.rotations, body.values], table[:, 1:9], rtol=1e-14)


def assert_joints_are_where_bvhio_puts_them(path, frames):
    """Forward kinematics on our rotations, with only the skeleton taken from bvhio."""
    root = bvhio.readAsHierarchy(str(path))
    skeleton = [joint for joint, *_ in bvhio.readAsBvh(str(path)).Root.layout()]
    joints = dict(zip(skeleton, read(path), strict=True))
    for frame in frames:

        def places(joint, place, turn, frame=frame):
            turn = turn * Rotation.from_quat(joints[joint].rotations[frame])
            yield place
            for child in joint.Children:
                yield from places(child, place + turn.apply(np.array(child.Offset)), turn)

        ours = [*places(skeleton[0], joints[skeleton[0]].values[frame], Rotation.identity())]
        theirs = [list(joint.PositionWorld) for joint, *_ in root.loadPose(frame).layout()]
        assert_allclose(ours, theirs, atol=2e-4)  # bvhio has single precision.


def test_bvh_by_forward_kinematics(tmp_path):
    (tmp_path / "a.bvh").write_text(bvh("Arm"))
    assert_joints_are_where_bvhio_puts_them(tmp_path / "a.bvh", range(6))


def test_the_walk_by_forward_kinematics(real_data):
    assert_joints_are_where_bvhio_puts_them(real_data / "walk.bvh", [0, 500, 1063])


@pytest.mark.parametrize(
    "change",
    [
        str,
        lambda text: text.replace("\n{", " {").replace("End Site", "End site").replace("  ", "\t"),
        lambda text: text.replace("rotation", "Rotation").replace("Frames: 6", "Frames:\t6 "),
    ],
)
def test_a_series_for_each_joint(read_text, change):
    hips, arm, hand = read_text(change(bvh()))
    assert_is_the_motion(hips)
    assert (arm.name, arm.kind, hand.name) == ("Left Arm", "rotations", "Hand")


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (bvh().replace("OFFSET 1 2 0.5", "OFFSET 1 2"), 9, "'CHANNELS' stands where a number"),
        (bvh().replace("Yrotation Zrotation X", "Yscale Zrotation X"), 9, "'Yscale'"),
        (bvh().replace("}\nMOTION", "MOTION"), 19, "still open"),
        (bvh().replace("Time: 0.1", "Time: 0"), 21, "Frame Time"),
        (bvh() + "1 2 3\n", 30, "3 cells"),
        (motive("Helical", TURNS.as_rotvec()), 8, "--euler-axes"),
        (motive().replace("Frame,Time", "Row,Time"), 1, "headings"),
        (vicon().replace("\n10\n", "\n0\n"), 2, "frames a second"),
        (vicon(title="Joints"), 1, "Objects, Segments or Trajectories"),
    ],
    ids=range(9),
)
def test_refusals(read_text, text, line, cause):
    with pytest.raises(FormatError, match=cause) as caught:
        read_text(text)
    assert caught.value.line == line


def test_a_bvh_file_that_was_cut_short_says_so(read_text):
    assert "announces 9 frames but has 6" in read_text(bvh().replace("s: 6", "s: 9"))[0].notes[0]
