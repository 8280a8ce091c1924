"""ROS 1 bags, ROS 2 bags and MCAP files: a series for each topic of poses and each transform.

The rosbags library reads them. The messages are decoded by its standard definitions, so that no
code is ever generated from the text of a file.
"""

import os
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cache, partial
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from .. import binary, chunks, limits
from ..coordinates import Coordinates
from ..errors import FormatError, listed, quoted
from ..options import as_list
from ..recording import Recording
from ..series import Series
from ..source import Source
from ..text.stamps import Stamps

_TRANSFORMS = "tf2_msgs/msg/TFMessage"
_POSE = ("position", "orientation")
_TRANSFORM = ("transform.translation", "transform.rotation")
#: Where each type of message has its position and its rotation.
_FIELDS = {
    "geometry_msgs/msg/Pose": _POSE,
    "geometry_msgs/msg/PoseStamped": tuple(f"pose.{name}" for name in _POSE),
    "geometry_msgs/msg/PoseWithCovarianceStamped": tuple(f"pose.pose.{name}" for name in _POSE),
    "nav_msgs/msg/Odometry": tuple(f"pose.pose.{name}" for name in _POSE),
    "geometry_msgs/msg/TransformStamped": _TRANSFORM,
    _TRANSFORMS: _TRANSFORM,
}
_NUMBERS = {
    kind: attrgetter(*(f"{position}.{a}" for a in "xyz"), *(f"{rotation}.{a}" for a in "xyzw"))
    for kind, (position, rotation) in _FIELDS.items()
}
_STORAGE_FILES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")


def recognises(path: str | os.PathLike[str]) -> bool:
    """A ROS 2 bag is a folder, which may also be named by its metadata.yaml."""
    path = Path(path)
    if path.is_dir() or path.name == "metadata.yaml":
        return bool(_storage_files(path))
    head = binary.head(path)
    if head.startswith(binary.SQLITE):
        return path.suffix == ".db3"
    return head.startswith((binary.ROS1_BAG, binary.MCAP)) or path.name.endswith(_STORAGE_FILES[2:])


def includes(path: str, other: Path) -> bool:
    """Whether a file is part of the ROS 2 recording that `path` belongs to, or would become so."""
    if not recognises(path):
        return False
    folder = Path(path) if Path(path).is_dir() else Path(path).parent
    parts = [*_storage_files(folder), folder / "metadata.yaml"]
    if other.exists() and any(part.exists() and part.samefile(other) for part in parts):
        return True
    # SQLite keeps the latest messages in files of its own beside the database.
    is_own_name = other.name.endswith((*_STORAGE_FILES, ".db3-wal", ".db3-shm", ".db3-journal"))
    return (is_own_name or other.name == "metadata.yaml") and other.parent.samefile(folder)


def _storage_files(path: Path) -> list[Path]:
    if not (path.is_dir() or path.name == "metadata.yaml"):
        return [path]
    folder = path if path.is_dir() else path.parent
    files = [each for each in folder.glob("*") if each.name.endswith(_STORAGE_FILES)]
    # The parts of a recording end in _0, _1 and on to _10.
    return sorted(files, key=lambda each: (len(each.name), each.name))


class _Poses:
    """The poses of one series as they are found."""

    def __init__(self) -> None:
        self.numbers = array("d")
        #: For each: the number of its message, its own stamp and the time of its receipt.
        self.counts = array("q")
        self.frames: set[str] = set()


def read(source: Source) -> list[Series]:
    try:
        import rosbags  # noqa: F401
    except ImportError:
        raise source.error(
            None,
            "this is a ROS bag or an MCAP file, which needs the rosbags library; install it with "
            "`pip install rosbags`, or install this package with its extra `bags`",
        ) from None
    wanted = ["/" + str(name).strip().lstrip("/") for name in as_list(source.options.topic)]
    collector = _Collector(source, wanted)
    files = _storage_files(Path(source.path))
    if not files:
        raise source.error(None, "there is no .mcap or .db3 file in this folder; name a bag")
    for path in files:
        with _opened(source, path) as reader:
            collector.add(reader)
    found = {
        name: poses
        for name, poses in collector.found.items()
        if not wanted or {_rooted(name), _rooted(name).partition(":")[0]}.intersection(wanted)
    }
    _account(source, collector, wanted, list(found))
    return [_series(source, name, poses) for name, poses in found.items()]


def _rooted(topic: str) -> str:
    return "/" + topic.lstrip("/")


@contextmanager
def _opened(source: Source, path: Path) -> Iterator[Any]:
    """A reader of one file, under which all damage comes out as one error."""
    from rosbags.rosbag1 import Reader
    from rosbags.rosbag2.storage_mcap import McapReader
    from rosbags.rosbag2.storage_sqlite3 import Sqlite3Reader

    readers = {binary.ROS1_BAG: Reader, binary.MCAP: McapReader, binary.SQLITE: Sqlite3Reader}
    os.stat(path)  # A file that is absent is not damaged.
    try:
        with chunks.checked(source, path) as plain:
            head = binary.head(plain)
            kind = next((kind for magic, kind in readers.items() if head.startswith(magic)), None)
            if kind is None:
                raise source.error(None, "this is no ROS bag and no MCAP file; leave out --format")
            reader: Any = kind(plain)
            reader.open()
            with closing(reader):
                yield reader
    except (FormatError, PermissionError):
        raise
    # rosbags, SQLite and the decompressors each have their own errors for a damaged file.
    except Exception as error:
        raise source.error(
            None,
            f"the bag is damaged or was not closed ({type(error).__name__}: {quoted(str(error))}); "
            "mend it with `rosbag reindex` or `mcap recover`",
        ) from None


class _Collector:
    """Gathers the poses of the wanted topics, from one file after another."""

    def __init__(self, source: Source, wanted: list[str]) -> None:
        self.found: dict[str, _Poses] = defaultdict(_Poses)
        self.usable: dict[str, None] = {}
        self.others: dict[str, None] = {}
        self._source, self._topics = source, {name.partition(":")[0] for name in wanted}
        self._messages: dict[str, int] = defaultdict(int)
        self._total = 0

    def add(self, reader: Any) -> None:
        decoders = {}
        for connection in reader.connections:
            topic, decoder = connection.topic, _decoder(connection)
            # A static transform has one pose, and so no curve.
            is_static = topic.endswith("tf_static") and not self._topics
            (self.usable if decoder and not is_static else self.others)[topic] = None
            if decoder and not is_static and (not self._topics or _rooted(topic) in self._topics):
                decoders[connection.id] = decoder
        chosen = [each for each in reader.connections if each.id in decoders]
        for connection, received, data in reader.messages(chosen) if chosen else ():
            kind, decode = decoders[connection.id]
            message = decode(chunks.unpacked_message(self._source, data))
            self._messages[connection.topic] += 1
            for each in message.transforms if kind == _TRANSFORMS else [message]:
                self._keep(connection.topic, kind, each, received)

    def _keep(self, topic: str, kind: str, message: Any, received: int) -> None:
        self._total += 1
        if self._total > limits.MAX_BAG_POSES:
            raise self._source.error(
                None, f"the bag has over {limits.MAX_BAG_POSES:,} poses, the limit; give --topic"
            )
        header = getattr(message, "header", None)
        frame = header.frame_id.lstrip("/") if header else ""
        name = topic
        if kind == _TRANSFORMS:
            name = f"{topic}:{frame}.{message.child_frame_id.lstrip('/')}"
        poses = self.found[name]
        poses.numbers.extend(_NUMBERS[kind](message))
        stamp = header.stamp.sec * 10**9 + header.stamp.nanosec if header else 0
        poses.counts.extend((self._messages[topic], stamp, received))
        poses.frames.add(frame)


def _decoder(connection: Any) -> tuple[str, Callable[[bytes], Any]] | None:
    """The type of a topic's messages and what decodes them, if they hold poses."""
    # ROS 1 spells a type package/Name, and ROS 2 package/msg/Name.
    parts = str(connection.msgtype).split("/")
    package, name = parts[0], parts[-1]
    kind = _TRANSFORMS if name == "tfMessage" else f"{package}/msg/{name}"
    encoding = getattr(connection.ext, "serialization_format", "ros1")
    if kind not in _FIELDS or encoding not in ("cdr", "ros1"):
        return None
    store = _type_store(encoding)
    return kind, partial(getattr(store, f"deserialize_{encoding}"), typename=kind)


@cache
def _type_store(encoding: str) -> Any:
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS1_NOETIC if encoding == "ros1" else Stores.LATEST)
    if _TRANSFORMS not in store.types:
        store.register(
            get_types_from_msg("geometry_msgs/TransformStamped[] transforms", _TRANSFORMS)
        )
    return store


def _account(source: Source, collector: _Collector, wanted: list[str], names: list[str]) -> None:
    """Refuse a topic that has no poses, and tell of those that were left out."""
    usable, others = list(collector.usable), list(collector.others)
    have = f"those of poses are {listed(usable)}" if usable else f"the topics are {listed(others)}"
    present = {part for name in names for part in (_rooted(name), _rooted(name).partition(":")[0])}
    for name in wanted:
        if name not in present:
            if transforms := [each for each in collector.found if ":" in each]:
                have += f", with the transforms {listed(transforms)}"
            raise source.error(None, f"no poses are on the topic {quoted(name)} of --topic; {have}")
    if not names:
        raise source.error(
            None, f"no topic has poses, odometry or transforms as ROS encodes them; {have}"
        )
    if others and not wanted:
        source.notes.append(f"left out the topics {listed(others, 8)}, which have no moving poses")
    if len(names) > 1 and not wanted:
        source.notes.append("each topic and each transform is a series; --topic chooses one")


def _series(source: Source, name: str, poses: _Poses) -> Series:
    numbers = np.array(poses.numbers).reshape(-1, 7)
    messages, stamps, received = np.array(poses.counts, dtype=np.int64).reshape(-1, 3).T.copy()
    if not stamps.any():
        source.notes.append(f"{quoted(name)} has no stamps, so the times are those of receipt")
        stamps = received
    points = Coordinates.poses(numbers[:, :3], numbers[:, 3:])
    series = Recording(source, Stamps(stamps, "ns"), points, messages).series(name=name)
    if len(poses.frames) > 1:
        warning = f"the poses are in different frames, {listed(sorted(poses.frames), 5)}"
        return replace(series, warnings=(*series.warnings, warning))
    return series
