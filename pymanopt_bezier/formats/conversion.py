"""The times of one file on the clock of another."""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._clock import TICKS_PER_SECOND
from .text.stamps import Stamps


def as_fraction(time: Any) -> Fraction:
    """A stamp as the decimal number that it was in the file."""
    return Fraction(repr(Stamps(np.asarray(time)).numbers.item()))


def converted(stamps: Stamps, like: Stamps) -> NDArray[Any]:
    """The values in the type and unit of others. Numbers of no known unit are in theirs."""
    if stamps.are_dates:
        return stamps.values.astype(like.values.dtype)
    unit = stamps.unit or ("s" if like.as_seconds else like.unit)
    ratio = like.ticks_per_unit / TICKS_PER_SECOND[unit or "s"]
    if like.unit is None and not stamps.as_seconds:
        ratio = Fraction(1)
    if like.values.dtype.kind == "i":
        if ratio == 1 and stamps.values.dtype.kind == "i":
            return stamps.values
        if like.unit == "ns" and np.abs(stamps.values).max() * float(ratio) < 9e18:
            return np.array([round(as_fraction(time) * ratio) for time in stamps.values])
    if stamps.values.dtype.kind == "i":
        whole, rest = np.divmod(stamps.values, ratio.denominator)
        return (whole + rest / ratio.denominator) * ratio.numerator
    return stamps.values * ratio.numerator / ratio.denominator
