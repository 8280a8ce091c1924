"""The digits of stamps, which no library's parser keeps whole: a float drops nanoseconds."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from .column import Column, distinct, plain

Letters = NDArray[np.uint8]
#: No stamp is longer, and every cell takes the room of the longest.
LONGEST_STAMP = 100
_TO_SHAPE = bytes.maketrans(b"123456789", b"0" * 9)


def by_shape(column: Column) -> Iterator[tuple[NDArray[np.intp], str, Letters]]:
    """Sets of cells that differ only in digits: their rows, their text with zeros, their bytes."""
    cells = column.content
    if cells.dtype.kind != "S" or not cells.tobytes().isascii():
        whole = plain("\0".join(column.cells)).encode("utf-8", "replace").split(b"\0")
        cells = np.array(whole, f"S{min(max(map(len, whole)), LONGEST_STAMP) + 1}")
    shapes = np.frombuffer(cells.tobytes().translate(_TO_SHAPE), cells.dtype)
    changes = np.append(True, shapes[1:] != shapes[:-1])
    codes = distinct(shapes[changes])[1][changes.cumsum() - 1]
    letters = np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), -1)
    for rows in np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1]):
        shape = shapes[rows[0]].decode("latin-1")
        yield rows, shape, letters if len(rows) == len(cells) else letters[rows]


def number_at(letters: Letters, places: Iterable[int]) -> NDArray[np.int64]:
    """The number that the digits in these places make, in each row."""
    number = np.zeros(len(letters), dtype=np.int64)
    for place in places:
        number *= 10
        number += letters[:, place] - ord("0")
    return number
