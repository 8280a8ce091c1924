"""Small tools for arrays that keep their coordinates on the first axis."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
#: Points or tangent vectors in Pymanopt's shapes: an array, or a tuple of them on a product.
Points: TypeAlias = Any

EPSILON = float(np.finfo(float).eps)

# With this many numbers in an array, a kernel's temporaries stay in cache and NumPy's
# overhead for each call is still small.
_BLOCK_NUMBERS = 100_000
# Below these sizes the calls cost more than the work that a cleverer way would save.
_LONG, _SHORT_SCAN = 2_000, 512


@cache
def keep_freed_memory() -> None:
    """Have glibc reuse freed arrays of up to 16 MB, as it does once it has seen one that large.

    Until then it gives each back to the system, and their page faults take a third of the time of a
    fit of a few thousand rows. This block is never touched.
    """
    np.empty(2_000_000)


def dot(u: Array, v: Array) -> Array:
    """Sum the products over the first axis, broadcasting the others."""
    return np.einsum("i...,i...->...", u, v)


def blocks(count: int, numbers_each: int) -> Iterator[slice]:
    """Cut `range(count)` into even slices that fit in cache, given the size of one item."""
    pieces = -(-count // max(1, _BLOCK_NUMBERS // numbers_each))
    for piece in range(pieces):
        yield slice(piece * count // pieces, (piece + 1) * count // pieces)


def blockwise(function: Callable[..., Array], *arrays: Array) -> Array:
    """Apply a function that treats columns alike and apart, in blocks that fit in cache."""
    if arrays[0].size <= _BLOCK_NUMBERS:
        return function(*arrays)
    parts = list(blocks(arrays[0].shape[-1], arrays[0][..., :1].size))
    return in_parts(parts, lambda part: function(*(a[..., part] for a in arrays)))


def in_parts(parts: Sequence[slice], function: Callable[[slice], Array]) -> Array:
    """Join what a function gives for consecutive slices, holding one of its results at a time."""
    first = function(parts[0])
    if len(parts) == 1:
        return first
    result = np.empty((*first.shape[:-1], parts[-1].stop), first.dtype)
    for part in parts:
        result[..., part] = first if part is parts[0] else function(part)
    return result


def put(target: Array, columns: Array, values: Array) -> None:
    """`target[:, columns] = values`, which for long rows is several times faster row by row."""
    if len(columns) < _LONG:
        target[:, columns] = values
        return
    for row, new in zip(target, values, strict=True):
        row[columns] = new


def scan(items: Array, combine: Callable[[Array, Array], Array]) -> Array:
    """Running products along the last axis, in linear work and a logarithmic number of calls.

    `combine(earlier, later)` must be associative and act on each column.
    """
    count = items.shape[-1]
    if count < 2:
        return items
    if items.size <= _SHORT_SCAN:
        # Doubling the reach of every column takes more work, but half the calls.
        result, reach = items.copy(), 1
        while reach < count:
            result[..., reach:] = combine(result[..., :-reach], result[..., reach:])
            reach *= 2
        return result
    even = np.ascontiguousarray(items[..., ::2])
    pairs = blockwise(combine, even[..., : count // 2], np.ascontiguousarray(items[..., 1::2]))
    pairs = scan(pairs, combine)
    result = np.empty_like(items)
    result[..., 0] = items[..., 0]
    result[..., 1::2] = pairs
    if count > 2:
        result[..., 2::2] = blockwise(combine, pairs[..., : (count - 1) // 2], even[..., 1:])
    return result


def ranks(grid: Array, values: Array, side: Literal["left", "right"] = "left") -> Array:
    """`np.searchsorted`. Many sorted values are placed by looking up the grid among them."""
    is_long = np.ndim(values) == 1 and len(values) > max(2 * len(grid), _LONG)
    if not (is_long and (values[1:] >= values[:-1]).all()):
        return np.searchsorted(grid, values, side)
    firsts = np.searchsorted(values, grid, "right" if side == "left" else "left")
    return np.repeat(np.arange(len(grid) + 1), np.diff(firsts, prepend=0, append=len(values)))


def running_integral(times: Array, values: Array) -> Array:
    """Of values `(count, N)` from the first time to each, by the trapezoidal rule."""
    steps = (values[:, 1:] + values[:, :-1]) / 2 * np.diff(times)
    return np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))


def nearest(grid: Array, values: Array) -> Array:
    """For each value, the index of the closest entry of a sorted grid."""
    return ranks((grid[:-1] + grid[1:]) / 2, values)


def as_floats(values: Any, name: str) -> Array:
    """Convert to float64, with masked entries as NaN; refuse what is not real numbers."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(float), np.nan)
        array = np.asarray(values)
        if array.dtype.kind == "O" and hasattr(values, "isna"):
            # A pandas table gives objects where it has pd.NA, which a Series turns into NaN.
            array = np.where(np.asarray(values.isna()), np.nan, array)
        if array.dtype.kind not in "cmM":
            return array.astype(float, copy=False)
        found = f"their type is {array.dtype}"
    except (TypeError, ValueError) as error:
        found = str(error)
        if hasattr(values, "as_matrix"):
            found = f"this is a {type(values).__name__}; if it belongs here, give its .as_matrix()"
    raise ValueError(f"{name} must be real numbers in an array of one shape, but: {found}")


def quantile(values: Array, share: float) -> float:
    """The entry at or just above a quantile; on short arrays far quicker than NumPy's."""
    rank = math.ceil(share * (len(values) - 1))
    return float(np.partition(values, rank)[rank])


def median(values: Array) -> float:
    """NumPy's median of a list without NaN, at a tenth of its fixed cost."""
    middle = [(len(values) - 1) // 2, len(values) // 2]
    return float(np.partition(values, middle)[middle].sum() / 2)


def joined(arrays: Sequence[Array]) -> Array:
    """Concatenate along the last axis, without copying an array that is alone."""
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays, axis=-1)
