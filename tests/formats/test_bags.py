"""Bags that rosbags wrote, against what went in and what evo reads."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from evo.tools import file_interface
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up_bags import ROWS, bag, fix, imu, pose, write_bags
from numpy.testing import assert_allclose, assert_array_equal
from rosbags import rosbag1, rosbag2
from scipy.spatial.transform import Rotation
from simulated_files import PLACES, STAMPS, TURNS, write_bag

from pymanopt_bezier.formats import FormatError, limits, read

COMPRESSED = [
    ("ros1", "BZ2"),
    ("ros1", "LZ4"),
    ("sqlite3", "MESSAGE"),
    ("mcap", "FILE"),
    ("mcap", "STORAGE"),
]
PLAIN = [("ros1", None), ("sqlite3", None), ("mcap", None)]


@pytest.fixture(scope="module")
def bags(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bags")
    return {
        kind: write_bag(folder / "_".join(map(str, kind)), *kind) for kind in PLAIN + COMPRESSED
    }


def storage_file(path):
    return (
        path if path.is_file() else next(each for each in path.iterdir() if each.suffix != ".yaml")
    )


@pytest.mark.parametrize("kind", PLAIN + COMPRESSED)
def test_every_topic_of_poses_and_every_transform(bags, kind):
    for path in {bags[kind], storage_file(bags[kind])}:
        found = {series.name: series for series in read(path)}
        assert set(found) == {"/pose", "/amcl", "/odom", "/vicon", "/tf:map.base", "/tf:map.other"}
        for name, series in found.items():
            assert_array_equal(series.times, STAMPS)
            assert_array_equal(series.values, -PLACES if "other" in name else PLACES)
            assert_array_equal(series.rotations, TURNS.as_quat())
            assert series.time_unit == "ns" and "'/chatter'" in series.notes[0]


@pytest.mark.parametrize("kind", PLAIN)
@pytest.mark.parametrize("topic", ["/pose", "/amcl", "/odom", "/vicon"])
def test_as_evo_reads_them(bags, kind, topic):
    with (rosbag1 if kind[0] == "ros1" else rosbag2).Reader(bags[kind]) as reader:
        expected = file_interface.read_bag_trajectory(reader, topic)
    (series,) = read(bags[kind], topic=topic)
    assert_allclose(series.times / 1e9, expected.timestamps, rtol=1e-15)
    assert_array_equal(series.values, expected.positions_xyz)
    assert_array_equal(np.roll(series.rotations, 1, axis=1), expected.orientations_quat_wxyz)


def test_choosing_topics(bags):
    path = bags[PLAIN[0]]
    assert [s.name for s in read(path, topic=["odom", "/tf:map.base"])] == ["/odom", "/tf:map.base"]
    assert len(read(path, topic="/tf")) == 2
    for topic, shown in (("/chatter", "'/odom'"), ("/tf:map.arm", "'/tf:map.base'")):
        with pytest.raises(FormatError, match=f"--topic.*{shown}"):
            read(path, topic=topic)


def test_a_bag_without_poses_names_its_topics(tmp_path):
    with pytest.raises(FormatError, match=r"no topic has poses.*'/chatter'"):
        read(write_bag(tmp_path / "a", "mcap", topics=["/chatter"]))


def test_stamps_that_were_not_set(tmp_path):
    (series,) = read(write_bag(tmp_path / "a", "ros1", topics=["/pose"], stamps=0 * STAMPS))
    assert_array_equal(series.times, STAMPS + 7_000_000)
    assert "receipt" in series.notes[0]
    stamps = STAMPS * [1, 1, 0, 1, 1, 1]
    (series,) = read(write_bag(tmp_path / "b", "ros1", topics=["/pose"], stamps=stamps))
    assert len(series.times) == 5 and "(message 3)" in series.warnings[0]


def test_without_rosbags_the_way_out_is_named(bags, monkeypatch):
    monkeypatch.setitem(sys.modules, "rosbags", None)
    with pytest.raises(FormatError, match=r"MCAP.*pip install rosbags"):
        read(storage_file(bags["mcap", None]))


@pytest.mark.parametrize("kind", COMPRESSED)
def test_a_piece_that_unpacks_past_the_limit(bags, kind, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CHUNK_BYTES", 500)
    monkeypatch.setattr(limits, "MAX_INPUT_BYTES", 500)
    with pytest.raises(FormatError, match="the limit"):
        read(bags[kind])


def test_too_many_poses(bags, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BAG_POSES", 10)
    with pytest.raises(FormatError, match="the limit; give --topic"):
        read(bags[PLAIN[0]])
    assert len(read(bags[PLAIN[0]], topic="/pose")[0].times) == 6


@pytest.fixture(scope="module")
def made_up(tmp_path_factory):
    return write_bags(tmp_path_factory.mktemp("made_up"))


def assert_turns_by_ten_degrees(series):
    turns = Rotation.from_quat(series.rotations).as_rotvec(degrees=True)
    assert_allclose(turns, np.outer(ROWS, [0, 0, 10]), atol=1e-12)
    assert (np.diff(series.times).tolist(), series.warnings) == ([10**8] * 9, ())


def test_each_child_frame_of_a_topic_is_a_series(made_up):
    cart, wand = read(made_up / "two_children")
    assert (cart.name, wand.name) == ("/bodies:world.cart", "/bodies:world.wand")
    for series, y in ((cart, 1), (wand, -1)):
        assert_turns_by_ten_degrees(series)
        assert (series.values[:, 1] == y).all()


@pytest.mark.parametrize(
    "name", ["zstd_and_db3", "profile_ros1.mcap", "profile_empty.mcap", "profile_ros2.mcap"]
)
def test_the_same_poses_however_they_are_stored(made_up, name):
    (series,) = read(made_up / name)
    assert_turns_by_ten_degrees(series)
    assert (series.values[:, 0].tolist(), series.notes) == ([i / 10 for i in ROWS], ())


def test_a_converted_copy_in_the_folder_is_no_part_of_the_bag(made_up, tmp_path):
    bag(tmp_path / "a", "/pose", [*map(pose, ROWS)])
    (tmp_path / "a" / "copy.mcap").write_bytes((made_up / "profile_ros2.mcap").read_bytes())
    assert_turns_by_ten_degrees(*read(tmp_path / "a"))


def test_an_imu_gives_rotations_unless_it_says_that_it_has_none(made_up, tmp_path):
    (series,) = read(made_up / "imu_only")
    assert series.kind == "rotations"
    assert_turns_by_ten_degrees(series)
    messages = [replace(imu(i), orientation_covariance=np.full(9, -1.0)) for i in ROWS]
    bag(tmp_path / "a", "/imu", messages)
    with pytest.raises(FormatError, match="no topic has poses"):
        read(tmp_path / "a")


def test_satellite_fixes_give_a_track_with_their_covariance(made_up, tmp_path):
    (series,) = read(made_up / "navsatfix_only")
    assert (series.kind, series.values[0].tolist(), series.sigma) == ("track", [48.1, 11.5], None)
    assert series.lines.tolist() == [1, 2, 3, 4, 6, 7, 8, 9, 10]
    assert "left out 1 row with status.status=-1" in series.notes[0]
    stated = {"position_covariance": np.diag([4.0, 9, 25]).ravel(), "position_covariance_type": 2}
    bag(tmp_path / "a", "/fix", [replace(fix(i), **stated) for i in ROWS])
    assert_array_equal(read(tmp_path / "a")[0].covariance, [np.diag([4, 9])] * 9)


EDITS = st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 1, 4, 8, 10**6]), st.binary(max_size=8))


@settings(max_examples=200)
@given(st.sampled_from(PLAIN + COMPRESSED), st.lists(EDITS, min_size=1, max_size=3), st.booleans())
def test_a_mangled_bag_gives_a_result_or_the_clear_error(bags, read_text, kind, edits, in_place):
    file = storage_file(bags[kind])
    content = file.read_bytes()
    for where, length, scrap in edits:
        start = int(where * len(content))
        content = content[:start] + scrap + content[start + (len(scrap) if in_place else length) :]
    try:
        found = read_text(content, "data" + "".join(file.suffixes))
    except FormatError as error:
        assert "data" in error.path and "\n" not in str(error)
    else:
        assert all(len(each.times) == len(each.rotations) == len(each.lines) for each in found)
