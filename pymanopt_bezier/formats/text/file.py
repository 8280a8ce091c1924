"""From a path to lines of text, whatever the compression, encoding and line ends."""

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
from itertools import pairwise
from typing import IO

import numpy as np
from numpy.typing import NDArray

from .. import binary, limits
from ..options import ReadOptions
from ..source import Source

_BLOCK_BYTES = 1 << 20
_HEAD_BYTES = 10_000
_GZIP = b"\x1f\x8b"
# The deflate method shrinks nothing by more than this factor.
_MOST_COMPRESSION = 1032
#: A table has too few words for one national encoding to be told from another.
_ENCODINGS = (
    *("utf-8", "utf-8-sig", "cp1252"),
    *(f"utf-{bits}{order}" for bits in (16, 32) for order in ("", "-le", "-be")),
)


class TextFile(Source):
    """A text file being read.

    Attributes:
        data: The content in UTF-8, with a newline at the end of every line.
        head: Its first few thousand characters, which is enough to tell most formats.
        is_ended: Whether the file's last line had its end.
    """

    def __init__(
        self, path: str | os.PathLike[str], options: ReadOptions, is_secondary: bool = False
    ) -> None:
        super().__init__(path, options, is_secondary=is_secondary)
        text = self._decode(self._content())
        # Ctrl-Z ends a file of DOS, and zeros one whose writer lost its power.
        text = text.rstrip("\x1a\0").replace("\ufeff", "")
        if "\0" in text:  # They may fill a cell up, but pandas would end it at one in its middle.
            text = re.sub(r'(?<!\0)\0++(?=[\s",;|])', "", text).replace("\0", "\ufffd")
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        if not text or text.isspace():
            raise self.error(None, "the file is empty")
        self.head, self.is_ended = text[:_HEAD_BYTES], text.endswith("\n")
        self.data = text.encode("utf-8", "replace") + b"\n" * (not self.is_ended)

    @cached_property
    def text(self) -> str:
        return self.data.decode()

    @cached_property
    def starts(self) -> NDArray[np.intp]:
        """Where each line begins in `data`, and where the last one has ended."""
        most = limits.MAX_INPUT_LINES
        if len(self.data) > most and self.data.count(b"\n") > most:
            raise self.error(None, f"the file is over the limit of {most:,} lines; split it")
        starts, most = line_starts(self.data), limits.MAX_LINE_CHARACTERS
        for index in np.flatnonzero(np.diff(starts) > most).tolist():
            if (length := len(self.data[starts[index] : starts[index + 1] - 1].decode())) > most:
                raise self.error(
                    index + 1,
                    f"the line has {length:,} characters, over the limit of {most:,}; put one row "
                    "on each line",
                )
        return starts

    def line(self, index: int) -> str:
        """Line `index + 1` of the file without its end, or "" if there is none."""
        return next(self.lines(index), "")

    def lines(self, start: int = 0, stop: int | None = None) -> Iterator[str]:
        for begin, end in pairwise(self.starts[start : None if stop is None else stop + 1]):
            yield self.data[begin : end - 1].decode()

    def hand_over(self, start: int, stop: int) -> memoryview:
        """The lines of a table. Only those above it are kept, to free the memory."""
        data, starts = self.data, self.starts
        self.data, self.starts = data[: starts[start]], starts[: start + 1].copy()
        return memoryview(data)[starts[start] : starts[stop]]

    def _content(self) -> bytes:
        with nullcontext(sys.stdin.buffer) if self.path == "-" else open(self.path, "rb") as file:
            is_file = file.seekable() and self.path != "-"
            self._check_size(size := os.fstat(file.fileno()).st_size if is_file else 0)
            data = b"".join(self._blocks(file, size))
        try:
            if data.startswith(_GZIP):
                if len(data) * _MOST_COMPRESSION > limits.MAX_INPUT_BYTES:
                    # A pass that keeps nothing, so that too much is refused before it fills memory.
                    deque(self._blocks(gzip.GzipFile(fileobj=io.BytesIO(data))), maxlen=0)
                data = b"".join(self._blocks(gzip.GzipFile(fileobj=io.BytesIO(data))))
        except (OSError, EOFError, zlib.error) as error:
            raise self.error(None, f"the gzip file is damaged ({error})") from None
        # The colours of output captured from a terminal.
        return re.sub(rb"\x1b\[[\d;]*m", b"", data) if b"\x1b" in data else data

    def _check_size(self, size: int) -> None:
        if size > limits.MAX_INPUT_BYTES:
            raise self.error(None, limits.too_large())

    def _blocks(self, file: IO[bytes] | gzip.GzipFile, known_size: int = 0) -> Iterator[bytes]:
        """Read in blocks, since a pipe or an archive does not tell its size."""
        block, size = file.read(max(_BLOCK_BYTES, known_size)), 0
        if objection := binary.objection(block):
            raise self.error(None, objection)
        while block:
            self._check_size(size := size + len(block))
            yield block
            block = file.read(_BLOCK_BYTES)

    def _decode(self, data: bytes) -> str:
        encoding = self.options.encoding
        if encoding is None:
            import chardet

            seen = _HEAD_BYTES if data.isascii() else len(data)
            found = chardet.detect(data, max_bytes=seen, include_encodings=_ENCODINGS)
            # A stray control character is enough for chardet to name no encoding.
            encoding = found["encoding"] or "utf-8"
            if found["encoding"] is None and b"\0" in data[:64]:
                cause = f"this is a binary file ({found['mime_type']}); unpack it, or export CSV"
                raise self.error(None, cause)
            if "1252" in encoding and not data.isascii():
                self.notes.append(
                    "the file is not UTF-8 and was read as Windows-1252; "
                    "if names look wrong, give --encoding"
                )
        try:
            return data.decode(encoding)
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            cause = f"the bytes here are not {encoding} text; if the file is text, give --encoding"
            raise self.error(line, cause) from None
        except LookupError:
            cause = f"{encoding!r} is not a known encoding; give one with --encoding"
            raise self.error(None, cause) from None


def line_starts(data: bytes) -> NDArray[np.intp]:
    return np.append(0, np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1)
