"""Made-up bags that are easily misread.

Every series has ten rows 0.1 s apart, and every rotation turns 10° a row about z.
"""

import struct

import numpy as np
from rosbags.rosbag2 import CompressionFormat, CompressionMode, Writer
from rosbags.rosbag2.writer import zstd
from rosbags.typesys import Stores, get_typestore

ROS1, ROS2 = get_typestore(Stores.ROS1_NOETIC), get_typestore(Stores.ROS2_HUMBLE)
START, ROWS = 1_700_000_000, range(10)


def new(kind, *fields, store=ROS2):
    return store.types[kind.replace("/", "_msgs/msg/")](*fields)


def header(i, frame, store=ROS2):
    stamp = store.types["builtin_interfaces/msg/Time"](START, i * 10**8)
    return new("std/Header", *[i] * (store is ROS1), stamp, frame, store=store)


def turn(i, store=ROS2):
    half = np.radians(5 * i)
    return new("geometry/Quaternion", 0.0, 0.0, np.sin(half), np.cos(half), store=store)


def pose(i, store=ROS2):
    point = new("geometry/Point", i / 10, 0.0, 0.0, store=store)
    body = new("geometry/Pose", point, turn(i, store), store=store)
    return new("geometry/PoseStamped", header(i, "map", store), body, store=store)


def transform(i, child, y):
    body = new("geometry/Transform", new("geometry/Vector3", i / 10, y, 0.0), turn(i))
    return new("geometry/TransformStamped", header(i, "world"), child, body)


def imu(i):
    rate, force = (new("geometry/Vector3", 0.0, 0.0, z) for z in (np.radians(100), 9.81))
    none = np.zeros(9)
    return new("sensor/Imu", header(i, "imu"), turn(i), none, rate, none, force, none)


def fix(i):
    """Message 5 has the status -1, no fix."""
    status, place = (-1, (0.0, 0.0)) if i == 4 else (0, (48.1 + i * 1e-5, 11.5))
    state = new("sensor/NavSatStatus", status, 1)
    return new("sensor/NavSatFix", header(i, "gps"), state, *place, 520.0, np.zeros(9), 0)


def received(message):
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec + 10**6


def bag(path, topic, messages, compressed=False):
    writer, kind = Writer(path, version=8), messages[0].__msgtype__
    if compressed:
        writer.set_compression(CompressionMode.FILE, CompressionFormat.ZSTD)
    with writer:
        connection = writer.add_connection(topic, kind, typestore=ROS2)
        for each in messages:
            writer.write(connection, received(each), ROS2.serialize_cdr(each, kind))


def mcap(path, profile, store):
    """rosbags writes only the profile ros2, so the records are laid out here."""

    def sized(data):
        return struct.pack("<I", len(data)) + data

    def record(code, start, *texts, end=b""):
        body = start + b"".join(sized(text.encode()) for text in texts) + end
        return struct.pack("<BQ", code, len(body)) + body

    kind, version = "geometry_msgs/msg/PoseStamped", 1 if store is ROS1 else 2
    name, encoding = (kind.replace("/msg", ""), "ros1") if version == 1 else (kind, "cdr")
    definition = store.generate_msgdef(kind, ros_version=version)[0]
    records = [
        record(1, b"", profile, "make_bags"),
        record(3, struct.pack("<H", 1), name, f"ros{version}msg", definition),
        record(4, struct.pack("<HH", 1, 1), "/pose", encoding, end=bytes(4)),
    ]
    for i in ROWS:
        message = pose(i, store)
        data = bytes(getattr(store, f"serialize_{encoding}")(message, kind))
        records.append(record(5, struct.pack("<HIQQ", 1, i, *[received(message)] * 2), end=data))
    magic = b"\x89MCAP0\r\n"
    path.write_bytes(b"".join([magic, *records, record(15, bytes(4)), record(2, bytes(20)), magic]))


def write_bags(folder):
    folder.mkdir(parents=True, exist_ok=True)
    both = [transform(i, *child) for i in ROWS for child in (("cart", 1.0), ("wand", -1.0))]
    bag(folder / "two_children", "/bodies", both)
    bag(folder / "imu_only", "/imu/data", [imu(i) for i in ROWS])
    bag(folder / "navsatfix_only", "/gps/fix", [fix(i) for i in ROWS])
    # A compressed bag with its unpacked copy beside it. metadata.yaml names only the first.
    bag(folder / "zstd_and_db3", "/pose", [pose(i) for i in ROWS], compressed=True)
    for packed in list((folder / "zstd_and_db3").glob("*.zstd")):
        packed.with_suffix("").write_bytes(zstd.decompress(packed.read_bytes()))
    mcap(folder / "profile_ros1.mcap", "ros1", ROS1)
    mcap(folder / "profile_empty.mcap", "", ROS2)
    mcap(folder / "profile_ros2.mcap", "ros2", ROS2)
    return folder
