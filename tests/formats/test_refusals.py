"""Bad files, and files over the limits, get an error with the line and the cause."""

import gzip
import pickle
import subprocess
import sys
from pathlib import Path

import lz4.frame
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from simulated_files import bvh, motive, vicon, write_bag

from pymanopt_bezier.formats import FormatError, limits, read
from pymanopt_bezier.formats.reading import FORMATS

CASES = Path(__file__).parents[1] / "cli" / "cases"
POSE = "0 1 2 3 0 0 0 1\n"
FIX = "20990625, 0000,  , HU, 28.0N,  94.8W,  80,\n"
POINT = '<trkpt lat="1" lon="2"><time>2024-01-01T00:00:00Z</time></trkpt>\n'
GPX = f"<gpx>\n<trk><name>a</name><trkseg>\n{POINT * 2}</trkseg></trk></gpx>"


@pytest.mark.parametrize(
    ("content", "options", "line", "cause"),
    [
        ("", {}, None, "empty"),
        ("t,lat,lon\n", {}, 1, "no rows"),
        (b"PK\x03\x04rest", {}, None, "save it as CSV"),
        (bytes(500), {}, None, "binary"),
        (bytes(range(256)) * 4, {}, None, "binary"),
        (b"\x02\x50\x1a\x00\x00\x00\x01\x00" + bytes(500), {}, None, "C3D"),
        (b"\x0e\x10\x43\x08\x78\x06\x09\x00.FIT\x96\x85", {}, None, "FIT file"),
        (b"ULog\x01\x12\x35\x01", {}, None, "PX4"),
        (b"\x89HDF\r\n\x1a\n", {}, None, "HDF5"),
        (b"PAR1\x15\x04", {}, None, "Parquet"),
        (b"SQLite format 3\0", {}, None, "SQLite database"),
        (gzip.compress(b"\x89MCAP0\r\n", mtime=0), {}, None, "MCAP file.*unpacked"),
        (b"\x89MCAP0\r\n\x01", {}, None, "damaged"),
        ("t,x\n0,1", {"topic": "/pose"}, None, "--topic does not apply"),
        ("t,x,wind_kt\n0,1,2", {"carry": "wind"}, 1, "is it 'wind_kt'"),
        (gzip.compress(b"t,x\n0,1\n", mtime=0)[:-6], {}, None, "gzip"),
        (b"t,x\n0,\x81\n", {}, 2, "--encoding"),
        ('{"type": "FeatureCollection"}', {}, 1, "GeoJSON"),
        ("t,q0,q1,q2,q3\n0,1,0,0,0", {}, 1, "--quaternion-order"),
        (POSE.replace(" ", ","), {}, 1, "--format tum"),
        ("0 1 2 3 4 5 6 7\n", {}, 1, "no unit quaternion"),
        ("t,qx,qy,qz\n0,1,0,0", {}, 1, "four columns"),
        ("t,x,y,qx,qy,qz,qw\n0,1,2,0,0,0,1", {}, 1, "three columns"),
        ("t,roll,pitch,yaw\n0,1,2,3", {}, 1, "--euler-axes"),
        ("t,roll,pitch,yaw\n0,1,2,3", {"euler_axes": "ZYX"}, 1, "--angle-unit"),
        ("t,lat,lat,lon\n0,1,2,3", {}, 1, "--latitude-column"),
        ("t,lat,east\n0,1,2", {}, 1, "--longitude-column.*'east'"),
        ("when,lat,lon\n0,1,2", {}, 1, "--time-column"),
        ("t,lat,lon\n0,1,2", {"group_by": "bird"}, 1, "no column 'bird'"),
        ("t,lat,lon\n0,1,2\n1,1,2\n2,1,5,2,5", {}, 4, "5 cells.*decimal comma"),
        ("t,lat,lon,speed\n0,1,2,3\n1,2,3\n2,1,2,3", {}, 3, "3 cells"),
        ('t,x,note\n0,1,"a\n1,2,b\n2,3,c', {}, 2, "not closed"),
        ('t,x,note\n0,1,"a\n1,2,b\n2,3,c"\n3,4,d', {}, 2, "not closed"),
        ("id,t,x\na,0,1\na,1,1\n,2,1", {}, 4, "in no series"),
        ("t,x,sd\n0,1,-1", {"error_column": "sd"}, 2, "negative"),
        (POSE * 3 + "3 1 2\n", {}, 4, "3 cells"),
        (POSE * 2 + POSE.replace("2", "two"), {}, 3, "'two'"),
        (POSE * 2 + POSE.replace("0 1 2", "#REF! 1 2"), {}, 3, "#REF!"),
        (POSE, {"format": "kitti"}, 1, "12 numbers"),
        (POSE, {"times": "times.txt"}, None, "--times does not apply"),
        ("AL012099, A, 2,\n" + FIX, {}, 1, "1 row but announces '2'"),
        ("AL012099, A, 1,\n" + FIX.replace("W", ""), {}, 2, "N, S, E or W"),
        (FIX + "AL012099, A, 1,\n" + FIX, {}, 1, "no storm line"),
        (GPX[:-8], {}, 5, "XML is broken"),
        (GPX.replace(' lon="2"', ""), {}, 3, "no lon"),
        (GPX.replace("time>", "desc>"), {}, 3, "needs times"),
        ('<?xml version="1.0"?><kml/>', {}, 1, "not GPX"),
        ('<!DOCTYPE gpx [\n<!ENTITY a "aa">]>' + GPX, {}, 2, "entity"),
        ('<!DOCTYPE gpx [<!ENTITY a SYSTEM "notes.txt">]>' + GPX, {}, 1, "entity"),
        ("<gpx>" + "<a>" * 100, {}, 1, "nested deeper than the limit of 64"),
        pytest.param("t,x\n" + "1" * 100_001, {}, 2, "limit of 100,000", id="long line"),
    ],
)
def test_the_error_names_line_and_cause(read_text, content, options, line, cause):
    with pytest.raises(FormatError, match=cause) as caught:
        read_text(content, **options)
    assert caught.value.line == line
    assert "data.txt" in str(caught.value)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_huge_file_is_refused_unread(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(limits.MAX_INPUT_BYTES + 1)
    with pytest.raises(FormatError, match="limit of 2 GiB"):
        read(tmp_path / "huge.csv")


def test_the_size_limit_holds_after_unpacking(read_text, monkeypatch):
    monkeypatch.setattr(limits, "MAX_INPUT_BYTES", 10_000)
    with pytest.raises(FormatError, match="over the limit"):
        read_text(gzip.compress(POSE.encode() * 10_000))


CAPPED = """
import resource, sys
from pymanopt_bezier.formats import FormatError, read
import chardet, mcap, pandas, rosbags.rosbag2, rosbags.typesys
with open("/proc/self/statm") as status:
    room = int(status.read().split()[0]) * resource.getpagesize() + 200 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (room, room))
for path in sys.argv[1:]:
    try:
        print(len(read(path)), "series")
    except FormatError as error:
        print(error.cause)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is set as Linux does it")
def test_the_limits_hold_under_a_cap_on_memory(tmp_path):
    """Each file is small, and claims or unpacks to far more than the 200 MB that are free."""
    joint = "JOINT a\n{\nOFFSET 0 0 0\n"
    cases = {
        gzip.compress(POSE.encode() * 2**20) * 130: "over the limit of 2 GiB",
        bvh().replace("Frames: 6", f"Frames: {10**14}"): "3 series",
        bvh().replace("  JOINT Left", joint * 20_000 + "JOINT Left"): "10,000 joints",
        bvh().replace("CHANNELS 6", f"CHANNELS {10**12}"): "up to 6 channels",
        bvh() + "0 " * 60_000: "limit of 100,000",
        motive() + "0," * 60_000: "limit of 100,000",
        vicon() + "0," * 60_000: "limit of 100,000",
        "t,a,remark\n" + "0,1,b\n" * 50_000 + "1,2," + "c" * 90_000: "1 series",
    }
    for number, content in enumerate(cases):
        (tmp_path / str(number)).write_bytes(content.encode() if number else content)
    # A chunk of this bag is replaced by one of 2 GiB of zeros.
    bag = write_bag(tmp_path / "bag", "ros1", "LZ4", ["/pose"])
    head, mark, rest = bag.read_bytes().partition(b"\x04\x22\x4d\x18")
    bomb = lz4.frame.compress(bytes(2**24)) * 128
    bag.write_bytes(head[:-4] + len(bomb).to_bytes(4, "little") + bomb + mark + rest)
    paths = [*(tmp_path / str(number) for number in range(len(cases))), bag]
    answers = subprocess.check_output(
        [sys.executable, "-c", CAPPED, *paths], text=True
    ).splitlines()
    for answer, expected in zip(answers, [*cases.values(), "256 MiB, the limit"], strict=True):
        assert expected in answer


def test_too_many_lines(read_text, monkeypatch):
    monkeypatch.setattr(limits, "MAX_INPUT_LINES", 100)
    with pytest.raises(FormatError, match="limit of 100 lines"):
        read_text("t,x\n0,1" + "\n" * 200)


def test_gpx_on_one_long_line_is_read(read_text):
    text = GPX.replace(POINT, POINT * 1000).replace("\n", "")
    assert len(text) > limits.MAX_LINE_CHARACTERS
    assert len(read_text(text)[0].times) == 2000


SEEDS = [
    "# timestamp tx ty tz qx qy qz qw\n" + "1700000000.123456789 1 2 3 0 0.6 0 0.8\n" * 3,
    "#timestamp,p_RS_R_x,p_RS_R_y,p_RS_R_z,q_RS_w,q_RS_x,q_RS_y,q_RS_z\n"
    + "1700000000123456789,1,2,3,1,0,0,0\n" * 2,
    "1 0 0 0 0 1 0 0 0 0 1 0\n" * 2,
    "AL012099, A, 2,\n" + FIX * 2,
    GPX,
    "visible,timestamp,location-long,location-lat,tag-id\n" + 'true,2024-01-01 10:00,1,2,"a"\n' * 2,
    "Title\nid;date;time;lat;lon\n" + "a;31 Jan 2024;6:30 pm;33°30'S;1,5E\n" * 2,
    "year,month,day,hour,a,b\n2024,1,31,6,1e3,\n2024,2,1,6,2,3\n",
    "t\tx\ty\tz\tqw\tqx\tqy\tqz\n0.5\t1\t2\t3\t1\t0\t0\t0\n",
    "sec,nanosec,a_q[0],a_q[1],a_q[2],a_q[3],b_rx,b_ry,b_rz\n" + "1,5,0,0,0,2,0.1,0.2,0.3\n" * 2,
    "DeployID,Ptt,Date,Quality,Latitude,Longitude,Error radius\n"
    + "a,7,05:40:02 21-Sep-2016,B,52.7,173.3,900\n" * 3,
    "SID,NAME,ISO_TIME,LAT,LON,CAT\n , , ,degrees_north,degrees_east,1\n"
    + "2099001S01001,ANN,2099-01-01 00:00:00,-1,1, \n" * 3,
    "t,lat,lon\n65534,1,1\n65535,2,-999\n0,3,1\n1,0,0\n2,4,1\n3,5,1\n4,6,1\n",
    "time (Asia/Tokyo),tz,lat,lon,lc,smaj,smin,eor,run\n"
    + "".join(f"2024-01-01 0{n % 3}:00,+9,{n},2,B,90,9,45,{n // 3}\n" for n in range(6)),
    '{"type": "Feature", "properties": {"coordTimes": [0, 1]}, '
    '"geometry": {"type": "LineString", "coordinates": [[1, 2], [3, 4]]}}',
    *(
        (CASES / f"opensim_{name}").read_text()[:500]
        for name in ("markers.trc", "orientations.sto")
    ),
    motive(),
    vicon(),
    bvh(),
]
SCRAPS = [*"\n\r\t ,;\"'#-+.:/<>&09eE°\0²٣", "", "nan", "inf", "1e999", "9" * 25, "\n\n", "lat"]
EDITS = st.tuples(
    st.floats(0, 1),
    st.sampled_from([0, 0, 1, 1, 2, 5, 20, 1000]),
    st.sampled_from(SCRAPS).map(str.encode) | st.binary(max_size=3),
)
FORMAT = st.sampled_from([None] * 2 * len(FORMATS) + list(FORMATS))


@settings(max_examples=900)
@given(st.sampled_from(SEEDS), st.lists(EDITS, min_size=1, max_size=4), FORMAT)
def test_a_mangled_file_gives_a_result_or_the_clear_error(read_text, text, edits, format):
    content = text.encode()
    for where, length, scrap in edits:
        start = int(where * len(content))
        content = content[:start] + scrap + content[start + length :]
    try:
        found = read_text(content, format=format)
    except FormatError as error:
        assert "data.txt" in str(error) and "\n" not in str(error)
    else:
        assert found
        for series in found:
            points = series.rotations if series.values is None else series.values
            assert len(series.times) == len(series.lines) == len(points)
