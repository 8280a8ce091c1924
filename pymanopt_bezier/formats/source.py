"""What is being read: a text file, a bag or a pandas table."""

import os
from pathlib import Path
from typing import Any

from .errors import FormatError, counted
from .options import ReadOptions


class Source:
    """The origin of some rows, and what the user said and is to be told about it.

    Attributes:
        path: The file as the user named it; "-" is standard input.
        options: What the user said about it.
        noun: What the numbers of its rows count: "line", "message" or "row".
        is_secondary: Whether it only goes with the input, as the files of --at and --imu do. A
            unit of time in its own heading then beats `time_unit`, which is about the input.
        notes: What the readers left out or assumed, for the user to see.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        options: ReadOptions,
        noun: str = "line",
        is_secondary: bool = False,
    ) -> None:
        self.path = os.fspath(path)
        self.options = options
        self.noun = noun
        self.is_secondary = is_secondary
        self.notes: list[str] = []
        self._noted: dict[str, tuple[int, str, int]] = {}

    @property
    def stem(self) -> str:
        """The name of a series that has none of its own."""
        name = os.fsencode(self.path).decode("utf-8", "replace").removesuffix(".gz")
        return "stdin" if self.path == "-" else Path(name).stem

    def error(self, line: Any, cause: str) -> FormatError:
        return FormatError(self.path, line, cause, self.noun)

    def note_once(self, topic: str, note: str) -> None:
        """A note that every series may call for. The first stands for the rest, which it counts."""
        place, first, others = self._noted.get(topic, (len(self.notes), note, -1))
        self._noted[topic] = place, first, others + 1
        rest = f" (and likewise in {counted(others + 1, 'more place')})" * (others >= 0)
        self.notes[place : place + 1] = [first + rest]
