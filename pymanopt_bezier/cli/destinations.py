"""Where the results go."""

import errno
import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .._atomic import atomic_write
from ..formats import FormatError
from ..formats.files import bag_storage
from ..formats.samples import Content, Samples
from ..formats.writing import WRITERS, writer_for
from . import figure
from .console import silence


class Destinations:
    """The outputs of one run. Making one checks them, so that a mistake costs no fit."""

    def __init__(self, arguments: Namespace) -> None:
        self.output = None if arguments.output == "-" else arguments.output
        self.plot = arguments.plot
        self.model = arguments.save
        self.writer = WRITERS.get(arguments.output_format) or writer_for(self.output or "")
        taken = {"the input": arguments.input, "--times": arguments.times, "--at": arguments.at}
        taken |= {"--imu": arguments.imu, "--gyro": arguments.gyro}
        for role, path in (("-o", self.output), ("--plot", self.plot), ("--save", self.model)):
            if path is not None:
                _check_path(role, path, taken)
                taken[role] = path
        if self.plot is not None:
            figure.image_format(self.plot)

    def check(self, content: Content) -> None:
        if objection := self.writer.objection(content):
            raise FormatError(self.output or "standard output", None, objection)

    def write_rows(self, curves: list[Samples]) -> None:
        try:
            if self.output is not None:
                with naming(self.output), atomic_write(self.output) as file:
                    self.writer.write(file, curves)
            elif sys.stdout is not None:
                with naming("standard output"):
                    self.writer.write(sys.stdout.buffer, curves)
                    sys.stdout.buffer.flush()
        except OSError as error:
            if self.output is None:
                silence(sys.stdout)
            # A reader that stops early, such as `head`, has all that it wants.
            if not isinstance(error, BrokenPipeError):
                raise


@contextmanager
def naming(path: str) -> Iterator[None]:
    """Put the file's name on an error that has none, such as that of a full disk."""
    try:
        yield
    except OSError as error:
        error.filename = error.filename or path
        raise


def _check_path(role: str, path: str, taken: dict[str, str | None]) -> None:
    target = Path(os.path.realpath(path))
    if not path or target.is_dir():
        raise FormatError(path, None, f"{role} needs the name of a file, not of a folder")
    if os.path.exists(path) and not os.path.isfile(path):
        return
    if not target.parent.is_dir():
        raise FormatError(path, None, "its folder does not exist; create the folder first")
    if not os.access(target.parent, os.W_OK) or (
        target.exists() and not os.access(target, os.W_OK)
    ):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), path)
    for other_role, other in taken.items():
        if other is not None and (_same_file(target, other) or bag_storage.includes(other, target)):
            raise FormatError(path, None, f"{role} would overwrite {other_role}; give another name")


def _same_file(target: Path, other: str) -> bool:
    try:
        status = os.fstat(sys.stdin.fileno()) if other == "-" else os.stat(other)
        return os.path.samestat(target.stat(), status)
    except (OSError, ValueError):
        return target == Path(os.path.realpath(other))
