"""The files of a bag and their messages. No library gets a piece that unpacks past the limit."""

import bz2
import io
import os
import struct
import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any, NamedTuple

from .. import binary, limits
from ..errors import FormatError, quoted
from ..source import Source

_BLOCK_BYTES = 1 << 20
_ENDINGS = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
_INDEX = "metadata.yaml"


class Topic(NamedTuple):
    name: str
    type: str
    encoding: str


#: Each with the time of its receipt.
Messages = Iterator[tuple[Topic, int, bytes]]
Wanted = Callable[[Topic], bool]


def recognises(path: str | os.PathLike[str]) -> bool:
    """A ROS 2 bag is a folder, which may also be named by its metadata.yaml."""
    path = Path(path)
    if path.is_dir() or path.name == _INDEX:
        return bool(files_of(path))
    head = binary.head(path) if str(path) != "-" else b""
    if head.startswith(binary.SQLITE):
        return path.suffix == ".db3"
    return head.startswith((binary.ROS1_BAG, binary.MCAP)) or path.name.endswith(_ENDINGS[2:])


def files_of(path: Path) -> list[Path]:
    """Those that the folder's index names, and not the copies that someone has made beside them."""
    if not (path.is_dir() or path.name == _INDEX):
        return [path]
    index = (path if path.is_dir() else path.parent) / _INDEX
    files = [each for each in index.parent.glob("*") if each.name.endswith(_ENDINGS)]
    named = index.read_text("utf-8", "replace") if index.is_file() else ""
    files = [each for each in files if each.name in named] or files
    files = [each for each in files if Path(f"{each}.zstd") not in files]
    # The parts of a recording end in _0, _1 and on to _10.
    return sorted(files, key=lambda each: (len(each.name), each.name))


def includes(path: str, other: Path) -> bool:
    """Whether a file is part of the ROS 2 recording that `path` belongs to, or would become so."""
    if not recognises(path):
        return False
    folder = Path(path) if Path(path).is_dir() else Path(path).parent
    parts = [*files_of(folder), folder / _INDEX]
    if other.exists() and any(part.exists() and part.samefile(other) for part in parts):
        return True
    # SQLite keeps the latest messages in files of its own beside the database.
    is_own_name = other.name.endswith((*_ENDINGS, ".db3-wal", ".db3-shm", ".db3-journal"))
    return (is_own_name or other.name == _INDEX) and other.parent.samefile(folder)


def read_messages(source: Source, path: Path, wanted: Wanted, keep: Callable[..., None]) -> None:
    """Give each message of one file to `keep`. All damage comes out as one error."""
    os.stat(path)  # A file that is absent is not damaged.
    try:
        import_module("rosbags")
        with TemporaryDirectory() as folder:
            if binary.head(path).startswith(binary.ZSTD):
                with open(path, "rb") as file, open(path := Path(folder, "plain"), "wb") as copy:
                    copy.writelines(_unpacked(source, "zstd", file, limits.MAX_INPUT_BYTES))
            reader = _of_mcap if binary.head(path).startswith(binary.MCAP) else _of_rosbag
            for topic, received, data in reader(source, path, wanted):
                if data[:4] == binary.ZSTD:  # ROS 2 may compress each message by itself.
                    data = b"".join(_unpacked(source, "zstd", io.BytesIO(data)))
                keep(topic, received, data)
    except (FormatError, PermissionError):
        raise
    except ImportError:
        raise source.error(
            None,
            "this is a ROS bag or an MCAP file, which needs more libraries; install them with "
            "`pip install rosbags mcap`, or install this package with its extra `bags`",
        ) from None
    # The readers, SQLite and the decompressors each have their own errors for a damaged file.
    except Exception as error:
        raise source.error(
            None,
            f"the bag is damaged or was not closed ({type(error).__name__}: {quoted(str(error))}); "
            "mend it with `rosbag reindex` or `mcap recover`",
        ) from None


def _of_mcap(source: Source, path: Path, wanted: Wanted) -> Messages:
    """rosbags takes only the profile ros2."""
    from mcap import records, stream_reader

    types, topics = {0: ""}, {}
    with open(path, "rb") as file:
        for outer in stream_reader.StreamReader(file, emit_chunks=True).records:
            inner: list[Any] = [outer]
            if isinstance(outer, records.Chunk):
                data = outer.data
                if outer.compression:
                    data = b"".join(_unpacked(source, outer.compression, io.BytesIO(data)))
                inner = stream_reader.breakup_chunk(replace(outer, compression="", data=data))
            for each in inner:
                if isinstance(each, records.Schema):
                    types[each.id] = each.name
                elif isinstance(each, records.Channel):
                    topic = Topic(each.topic, types[each.schema_id], each.message_encoding)
                    topics[each.id] = wanted(topic) and topic
                elif isinstance(each, records.Message) and (own := topics[each.channel_id]):
                    yield own, each.log_time, each.data


def _of_rosbag(source: Source, path: Path, wanted: Wanted) -> Messages:
    from rosbags.rosbag1 import Reader
    from rosbags.rosbag2.storage_sqlite3 import Sqlite3Reader

    if is_ros1 := binary.head(path).startswith(binary.ROS1_BAG):
        _measure_chunks(source, path)
    elif not binary.head(path).startswith(binary.SQLITE):
        raise source.error(None, "this is no ROS bag and no MCAP file; leave out --format")
    reader: Any = (Reader if is_ros1 else Sqlite3Reader)(path)
    reader.open()
    with closing(reader):
        topics = {
            each.id: Topic(
                each.topic, each.msgtype, getattr(each.ext, "serialization_format", "ros1")
            )
            for each in reader.connections
        }
        chosen = [each for each in reader.connections if wanted(topics[each.id])]
        for connection, received, data in reader.messages(chosen) if chosen else ():
            yield topics[connection.id], received, data


def _measure_chunks(source: Source, path: Path) -> None:
    with open(path, "rb") as file:
        file.seek(len(b"#ROSBAG V2.0\n"))
        while len(start := file.read(4)) == 4:
            header = file.read(min(struct.unpack("<I", start)[0], _BLOCK_BYTES))
            (size,) = struct.unpack("<I", file.read(4))
            end = file.tell() + size
            method = header.partition(b"compression=")[2][:3].decode("latin-1")
            if method in ("bz2", "lz4"):
                data = io.BytesIO(file.read(min(size, path.stat().st_size)))
                deque(_unpacked(source, method, data), maxlen=0)
            file.seek(end)


def _unpacked(source: Source, method: str, file: IO[bytes], limit: int = 0) -> Iterator[bytes]:
    # rosbags brings both libraries.
    zstd = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
    library = bz2 if method == "bz2" else import_module("lz4.frame" if method == "lz4" else zstd)
    size, limit = 0, limit or limits.MAX_CHUNK_BYTES
    with library.open(file, "rb") as content:
        while block := content.read(_BLOCK_BYTES):
            if (size := size + len(block)) > limit:
                raise source.error(
                    None,
                    f"a compressed piece of the bag unpacks to over {limit / 1024**2:,g} MiB, the "
                    "limit; convert the bag to one that is not compressed",
                )
            yield block
