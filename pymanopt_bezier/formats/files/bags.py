"""ROS 1 bags, ROS 2 bags and MCAP files: a series for each topic and each transform.

The messages are decoded by the standard definitions of the rosbags library, so that no code is ever
generated from the text of a file.
"""

from array import array
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import limits
from ..errors import listed, quoted
from ..options import as_list
from ..series import Series
from ..source import Source
from ..tables.bodies import Body
from ..tables.layout import Layout, read_table
from ..tables.table import Table
from .bag_storage import Topic, Wanted, files_of, read_messages

_POSITION, _QUATERNION = ("x", "y", "z"), ("qx", "qy", "qz", "qw")
_FIX = ("lat", "lon", "ele", "status.status", *(f"position_covariance{n}" for n in "014"))
#: The headings of each kind of series. With no topic named, a bag gives the first that it has.
_KINDS = (_POSITION + _QUATERNION, _FIX, _QUATERNION, _POSITION)
_TRANSFORMS, _IMU = "tf2_msgs/msg/TFMessage", "sensor_msgs/msg/Imu"
_READINGS = {"angular_velocity": "rad/s", "linear_acceleration": "m/s^2"}
_ENCODINGS, _XYZ = ("cdr", "ros1"), attrgetter(*_POSITION)


class _Type(NamedTuple):
    headings: tuple[str, ...]
    numbers: Any


def _located(position: str = "", rotation: str = "") -> _Type:
    paths = [f"{position}.{a}" for a in "xyz" if position] + [
        f"{rotation}.{a}" for a in "xyzw" if rotation
    ]
    return _Type(_POSITION * bool(position) + _QUATERNION * bool(rotation), attrgetter(*paths))


def _fix(fix: Any) -> tuple[float, ...]:
    covariance = fix.position_covariance[[0, 1, 4]] * (fix.position_covariance_type != 0)
    return fix.latitude, fix.longitude, fix.altitude, fix.status.status, *covariance


_TYPES = {
    "geometry_msgs/msg/Pose": _located("position", "orientation"),
    "geometry_msgs/msg/PoseStamped": _located("pose.position", "pose.orientation"),
    **dict.fromkeys(
        ["geometry_msgs/msg/PoseWithCovarianceStamped", "nav_msgs/msg/Odometry"],
        _located("pose.pose.position", "pose.pose.orientation"),
    ),
    **dict.fromkeys(
        ["geometry_msgs/msg/TransformStamped", _TRANSFORMS],
        _located("transform.translation", "transform.rotation"),
    ),
    "sensor_msgs/msg/NavSatFix": _Type(_FIX, _fix),
    _IMU: _located(rotation="orientation"),
    "geometry_msgs/msg/QuaternionStamped": _located(rotation="quaternion"),
    "geometry_msgs/msg/PointStamped": _located("point"),
}


def read(source: Source) -> list[Series]:
    wanted = [_rooted(str(name).strip()) for name in as_list(source.options.topic)]
    bag = _Collector(source, {name.partition(":")[0] for name in wanted})
    _read_all(source, bag.wants, bag.keep)
    on_topic, found = Counter(topic for topic, *_ in bag.found), {}
    for (topic, frames, kind), rows in bag.found.items():
        names = {_rooted(topic), _rooted(f"{topic}:{frames}")}
        if names.intersection(wanted) or (
            not wanted and _KINDS.index(_TYPES[kind].headings) == bag.best
        ):
            is_alone = on_topic[topic] == 1 and kind != _TRANSFORMS
            found[topic if is_alone else f"{topic}:{frames}"] = names, _TYPES[kind].headings, rows
    parts = [f"{topic}:{frames}" for topic, frames, _ in bag.found if on_topic[topic] > 1]
    have = f"the topics are {listed([*bag.topics, *parts])}"
    for name in set(wanted).difference(*(names for names, *_ in found.values())):
        raise source.error(None, f"no poses are on the topic {quoted(name)} of --topic; {have}")
    if not found:
        raise source.error(
            None, f"no topic has poses, fixes or orientations as ROS encodes them; {have}"
        )
    others = [
        topic for topic in bag.topics if topic not in {name.partition(":")[0] for name in found}
    ]
    if not wanted and (others or len(found) > 1):
        left = f"left out the topics {listed(others, 8)}; " * bool(others)
        source.notes.append(f"{left}each topic and each transform is a series, and --topic chooses")
    return [series for name, (_, *own) in found.items() for series in _series(source, name, *own)]


def _read_all(source: Source, wants: Wanted, keep: Callable[..., None]) -> None:
    if not (files := files_of(Path(source.path))):
        raise source.error(None, "there is no .mcap or .db3 file in this folder; name a bag")
    for path in files:
        read_messages(source, path, wants, keep)


def imu_table(source: Source, name: str | None) -> Table:
    """The readings on a topic of the type Imu: that which is named, or the only one."""
    found: dict[str, Any] = {}

    def wants(topic: Topic) -> bool:
        if is_imu := _full_name(topic.type) == _IMU and topic.encoding in _ENCODINGS:
            found.setdefault(_rooted(topic.name), (array("d"), array("q")))
        return is_imu and (name is None or _rooted(name) == _rooted(topic.name))

    def keep(topic: Topic, received: int, data: bytes) -> None:
        message, (numbers, counts) = _decoded(topic, data), found[_rooted(topic.name)]
        if len(counts) > 3 * limits.MAX_BAG_POSES:
            raise source.error(
                None, f"the IMU has over {limits.MAX_BAG_POSES:,} messages, the limit"
            )
        for field in _READINGS:
            # So a driver says that it has no such reading.
            is_absent = getattr(message, f"{field}_covariance")[0] < 0
            numbers.extend([np.nan] * 3 if is_absent else _XYZ(getattr(message, field)))
        counts.extend((len(counts) // 3 + 1, _stamp(message.header), received))

    _read_all(source, wants, keep)
    chosen = [each for each, (numbers, _) in found.items() if numbers]
    if len(chosen) != 1:
        topics = f"the IMUs are on {listed([*found])}; choose one with --imu-topic"
        raise source.error(None, topics if found else "no topic has the type sensor_msgs/Imu")
    source.notes.append(f"took the IMU from the topic {quoted(chosen[0])}")
    headings = [f"{field}.{a} [{unit}]" for field, unit in _READINGS.items() for a in "xyz"]
    return _table(source, chosen[0], headings, found[chosen[0]])


def _decoded(topic: Topic, data: bytes) -> Any:
    store = _type_store(topic.encoding)
    return getattr(store, f"deserialize_{topic.encoding}")(data, _full_name(topic.type))


def _stamp(header: Any) -> int:
    return header.stamp.sec * 10**9 + header.stamp.nanosec if header else 0


def _rooted(topic: str) -> str:
    return "/" + topic.lstrip("/")


class _Collector:
    """Gathers the rows of the wanted topics, from one file after another.

    Attributes:
        found: By topic, frames and type: the numbers of the rows, and for each the number of its
            message, its own stamp and the time of its receipt.
        best: The first of `_KINDS` that has been found.
    """

    def __init__(self, source: Source, wanted: set[str]) -> None:
        self.found: dict[tuple[str, str, str], Any] = defaultdict(lambda: (array("d"), array("q")))
        self.topics: dict[str, None] = {}
        self.best, self._source, self._wanted = len(_KINDS), source, wanted
        self._messages, self._total = Counter[str](), 0

    def wants(self, topic: Topic) -> bool:
        self.topics[topic.name] = None
        # A static transform has one pose, and so no curve.
        is_named = (
            _rooted(topic.name) in self._wanted
            if self._wanted
            else not topic.name.endswith("tf_static")
        )
        return is_named and _full_name(topic.type) in _TYPES and topic.encoding in _ENCODINGS

    def keep(self, topic: Topic, received: int, data: bytes) -> None:
        self._messages[topic.name] += 1
        headings, numbers_of = _TYPES[kind := _full_name(topic.type)]
        if _KINDS.index(headings) > self.best and not self._wanted:
            return
        whole = _decoded(topic, data)
        for message in whole.transforms if kind == _TRANSFORMS else [whole]:
            numbers, header = numbers_of(message), getattr(message, "header", None)
            # So an IMU says that it has no orientation.
            if hasattr(message, "orientation_covariance") and (
                message.orientation_covariance[0] < 0 or not any(numbers)
            ):
                continue
            self.best, self._total = min(self.best, _KINDS.index(headings)), self._total + 1
            if self._total > limits.MAX_BAG_POSES:
                cause = f"the bag has over {limits.MAX_BAG_POSES:,} poses, the limit; give --topic"
                raise self._source.error(None, cause)
            frames = (header.frame_id if header else "", getattr(message, "child_frame_id", ""))
            rows, counts = self.found[
                topic.name, ".".join(f.lstrip("/") for f in frames if f), kind
            ]
            rows.extend(numbers)
            counts.extend((self._messages[topic.name], _stamp(header), received))


@cache
def _full_name(kind: str) -> str:
    """ROS 1 spells a type package/Name, and ROS 2 package/msg/Name."""
    parts = kind.split("/")
    return _TRANSFORMS if parts[-1] == "tfMessage" else f"{parts[0]}/msg/{parts[-1]}"


@cache
def _type_store(encoding: str) -> Any:
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS1_NOETIC if encoding == "ros1" else Stores.LATEST)
    if _TRANSFORMS not in store.types:
        store.register(
            get_types_from_msg("geometry_msgs/TransformStamped[] transforms", _TRANSFORMS)
        )
    return store


def _table(source: Source, name: str, headings: Any, rows: Any) -> Table:
    numbers = np.array(rows[0]).reshape(-1, len(headings)).T
    messages, stamps, received = np.array(rows[1], dtype=np.int64).reshape(-1, 3).T
    if not stamps.any():
        source.notes.append(f"{quoted(name)} has no stamps, so the times are those of receipt")
        stamps = received
    columns = {"time [ns]": stamps, **dict(zip(headings, numbers, strict=True))}
    return Table.of_columns(source, columns, messages)


def _series(source: Source, name: str, headings: Any, rows: Any) -> list[Series]:
    bodies = [Body("", position=[1, 2, 3])] if headings == _POSITION else None
    layout = Layout(bodies=bodies, name=name, elevation=3 if headings == _FIX else None)
    return read_table(_table(source, name, headings, rows), layout)
