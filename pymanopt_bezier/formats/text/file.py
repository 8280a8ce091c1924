"""From a path to decoded lines, whatever the compression, encoding and line ends."""

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import nullcontext
from functools import cached_property
from typing import IO

import numpy as np

from .. import binary, limits
from ..options import ReadOptions
from ..source import Source
from .lines import Lines, count_lines

_BLOCK_BYTES = 1 << 20
_HEAD_BYTES = 10_000
_GZIP = b"\x1f\x8b"
# The deflate method shrinks nothing by more than this factor.
_MOST_COMPRESSION = 1032
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # It begins with the mark of UTF-16, so it comes first.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,100}encoding\s*=\s*[\"']([\w.-]+)")


class TextFile(Source):
    """A text file being read.

    Attributes:
        head: Its first few thousand characters, which is enough to tell most formats.
    """

    def __init__(
        self, path: str | os.PathLike[str], options: ReadOptions, is_secondary: bool = False
    ) -> None:
        super().__init__(path, options, is_secondary=is_secondary)
        with nullcontext(sys.stdin.buffer) if self.path == "-" else open(path, "rb") as file:
            is_file = file.seekable() and self.path != "-"
            self._check_size(size := os.fstat(file.fileno()).st_size if is_file else 0)
            data = b"".join(self._blocks(file, size))
        if data.startswith(_GZIP):
            data = self._unpack(data)
        if options.encoding or _evident_encoding(data) or not data.isascii():
            data = self._decode(data).replace("\ufeff", "").encode("utf-8", "replace")
        data = data.rstrip(b"\x1a")
        if b"\x1b" in data:  # The colours of output captured from a terminal.
            data = re.sub(rb"\x1b\[[\d;]*m", b"", data)
        self._data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data
        self.head = self._data[:_HEAD_BYTES].decode("utf-8", "ignore")
        if not self.head.strip() and not self.text.strip():
            raise self.error(None, "the file is empty")

    @cached_property
    def text(self) -> str:
        """The content, with every line end as a newline."""
        return self._data.decode()

    @cached_property
    def lines(self) -> Lines:
        """The lines, without their ends. Line n of the file is `lines[n - 1]`."""
        most = limits.MAX_INPUT_LINES
        if len(self._data) > most and count_lines(self._data) > most:
            raise self.error(None, f"the file is over the limit of {most:,} lines; split it")
        lines = Lines(self._data)
        for index in np.flatnonzero(np.diff(lines.breaks) > limits.MAX_LINE_CHARACTERS).tolist():
            if (length := len(lines[index])) > limits.MAX_LINE_CHARACTERS:
                raise self.error(
                    index + 1,
                    f"the line has {length:,} characters, over the limit of "
                    f"{limits.MAX_LINE_CHARACTERS:,}; put one row on each line",
                )
        return lines

    def _check_size(self, size: int) -> None:
        if size > limits.MAX_INPUT_BYTES:
            raise self.error(
                None,
                f"the content is over the limit of {limits.MAX_INPUT_BYTES / 1024**3:g} GiB; "
                "split the file",
            )

    def _blocks(self, file: IO[bytes] | gzip.GzipFile, known_size: int = 0) -> Iterator[bytes]:
        """Read in blocks, since a pipe or an archive does not tell its size."""
        block, size = file.read(max(_BLOCK_BYTES, known_size)), 0
        wide = bool(self.options.encoding or _evident_encoding(block))
        if not block.startswith(_GZIP) and (objection := binary.objection(block, wide)):
            raise self.error(None, objection)
        while block:
            self._check_size(size := size + len(block))
            yield block
            block = file.read(_BLOCK_BYTES)

    def _unpack(self, data: bytes) -> bytes:
        try:
            if len(data) * _MOST_COMPRESSION > limits.MAX_INPUT_BYTES:
                # A pass that keeps nothing, so that too much is refused before it fills memory.
                deque(self._blocks(gzip.GzipFile(fileobj=io.BytesIO(data))), maxlen=0)
            return b"".join(self._blocks(gzip.GzipFile(fileobj=io.BytesIO(data))))
        except (OSError, EOFError, zlib.error) as error:
            raise self.error(None, f"the gzip file is damaged ({error})") from None

    def _decode(self, data: bytes) -> str:
        encoding = self.options.encoding or _evident_encoding(data)
        if encoding is None:
            try:
                return data.decode("utf-8")
            except UnicodeDecodeError:
                declared = _XML_ENCODING.match(data)
                encoding = declared[1].decode() if declared else "utf-8"
            if encoding.lower().startswith("utf"):
                encoding = "windows-1252"
                self.notes.append(
                    "the file is not UTF-8 and was read as Windows-1252; "
                    "if names look wrong, give --encoding"
                )
        try:
            return data.decode(encoding)
        except UnicodeError as error:
            before = data[: getattr(error, "start", 0)]
            raise self.error(
                before.count(b"\n") + 1,
                f"the bytes here are not {encoding} text; if this is a text file, "
                "name its encoding with --encoding",
            ) from None
        except LookupError:
            raise self.error(
                None, f"{encoding!r} is not a known encoding; give one with --encoding"
            ) from None


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits and separators have a zero for every other byte.
    head = data[:2048]
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4:
            return encoding
    return None
