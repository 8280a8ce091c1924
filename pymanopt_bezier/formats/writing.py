"""Choosing the format of an output file, and writing it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO

from .errors import FormatError
from .files import bvh, delimited, geojson, gpx, kitti, parquet, tum
from .samples import Content, Samples


@dataclass(frozen=True)
class Writer:
    """An output format.

    Attributes:
        extensions: Those that select it.
        objection: Why the format cannot hold some content, or None if it can.
        text: The file, piece by piece.
        keeps_elevation: Whether it takes the elevations of a GPX input without being asked.
        note: What the user is to be told of it.
    """

    extensions: tuple[str, ...]
    objection: Callable[[Content], str | None]
    text: Callable[[list[Samples]], Iterator[str] | Iterator[bytes]]
    keeps_elevation: bool = False
    note: str = ""

    def write(self, file: BinaryIO, curves: list[Samples]) -> None:
        for piece in self.text(curves):
            file.write(piece if isinstance(piece, bytes) else piece.encode("utf-8", "replace"))


WRITERS = {
    "csv": Writer((".csv",), delimited.objection, delimited.write),
    "tsv": Writer((".tsv",), delimited.objection, partial(delimited.write, separator="\t")),
    "parquet": Writer((".parquet",), parquet.objection, parquet.write),
    "tum": Writer((".txt", ".tum"), tum.objection, tum.write),
    "kitti": Writer(
        (".kitti",),
        kitti.objection,
        kitti.write,
        note="KITTI has metres and no times; a CSV output with the same flags has the times",
    ),
    "bvh": Writer((".bvh",), bvh.objection, bvh.write),
    "gpx": Writer((".gpx",), gpx.objection, gpx.write, keeps_elevation=True),
    "geojson": Writer((".geojson", ".json"), geojson.objection, geojson.write),
}


def writer_for(path: str) -> Writer:
    """The format that the extension stands for; CSV if there is none."""
    extension = Path(path).suffix.lower() or ".csv"
    for writer in WRITERS.values():
        if extension in writer.extensions:
            return writer
    known = ", ".join(each for writer in WRITERS.values() for each in writer.extensions)
    raise FormatError(
        path, None, f"{extension} is no output format; use {known}, or give --output-format"
    )
