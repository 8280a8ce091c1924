"""Time stamps of any kind, and the float times that a curve runs on."""

import datetime
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ._arrays import EPSILON, Array, as_floats
from ._checks import check_number

TICKS_PER_SECOND = {
    **{unit: Fraction(10**power) for unit, power in (("s", 0), ("ms", 3), ("us", 6), ("ns", 9))},
    **{unit: Fraction(1, seconds) for unit, seconds in (("min", 60), ("h", 3600), ("d", 86_400))},
}
#: The unit for each way to spell it.
TIME_UNITS = {
    spelling: unit
    for unit, spellings in {
        "s": "sec secs second seconds",
        "ms": "msec msecs millis millisecond milliseconds",
        "us": "μs usec usecs microsec micros microsecond microseconds",
        "ns": "nsec nsecs nanosec nanosecs nanos nanosecond nanoseconds",
        "min": "mins minute minutes",
        "h": "hr hrs hour hours",
        "d": "day days",
    }.items()
    for spelling in (unit, *spellings.split())
}
_QUANTITY = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d\d?)?|\d+/0*[1-9]\d*) ?([a-zμ]*)", re.ASCII)
_SECOND = np.timedelta64(1, "s")
_KIND_NAMES = {"M": "dates", "m": "durations"}


def read_stamps(times: Any, name: str = "times") -> tuple[Array, Array]:
    """Stamps as float64, int64, datetime64 or timedelta64, and which of them are missing."""
    missing: Any = False
    if getattr(getattr(times, "dtype", None), "tz", None) is not None:
        times = getattr(times, "dt", times).tz_convert(None)
    elif isinstance(times, np.ma.MaskedArray):
        times, missing = times.data, np.ma.getmaskarray(times)
    elif hasattr(times, "isna") and getattr(getattr(times, "dtype", None), "kind", "") in (
        "i",
        "u",
    ):
        # Converted as a whole, pandas' integers with a gap would pass through floats.
        times, missing = times.fillna(0).to_numpy(), np.asarray(times.isna())
    stamps = np.asarray(times)
    if stamps.dtype.kind == "O":
        stamps, absent = _from_objects(stamps, name)
        missing = missing | absent
    kind = stamps.dtype.kind
    if kind in "Mm":
        if np.datetime_data(stamps.dtype)[0] in ("Y", "M", "generic"):
            stamps = stamps.astype(f"{kind}8[D]")
        return stamps, np.isnat(stamps) | missing
    if kind in "iu" and not (kind == "u" and (stamps >= 2**63).any()):
        return stamps.astype(np.int64, copy=False), np.zeros(stamps.shape, dtype=bool) | missing
    if kind in "US":
        raise ValueError(
            f"{name} holds text; convert it to numbers or dates, such as with "
            'numpy.array(times, dtype="datetime64") or pandas.to_datetime'
        )
    stamps = as_floats(stamps, name)
    return stamps, np.isnan(stamps) | missing


def _from_objects(objects: Array, name: str) -> tuple[Array, Array]:
    def convert(item: Any) -> Any:
        # NaN and NaT differ from themselves, and pandas' NA does not even say whether it does.
        if item is None or not isinstance(item == item, bool | np.bool_) or item != item:
            return None
        if hasattr(item, "to_numpy"):
            return item.to_numpy()
        if isinstance(item, datetime.datetime) and item.tzinfo is not None:
            item = item.astimezone(datetime.UTC).replace(tzinfo=None)
        if isinstance(item, datetime.date):
            return np.datetime64(item)
        return np.timedelta64(item) if isinstance(item, datetime.timedelta) else item

    items = [convert(item) for item in objects.ravel()]
    kinds = {type(item) for item in items if item is not None}
    if len(kinds) > 1 and kinds & {np.datetime64, np.timedelta64}:
        raise ValueError(f"{name} mixes dates or durations with other values; use one kind")
    # A stand-in of the same type, since NaN would turn integers into floats.
    blank = next((item for item in items if item is not None), 0)
    stamps = np.array([blank if item is None else item for item in items])
    absent = np.array([item is None for item in items], dtype=bool)
    return stamps.reshape(objects.shape), absent.reshape(objects.shape)


def check_time_unit(time_unit: str | None) -> None:
    if time_unit is not None and (
        not isinstance(time_unit, str) or time_unit not in TICKS_PER_SECOND
    ):
        units = ", ".join(TICKS_PER_SECOND)
        raise ValueError(f"time_unit must be None or one of {units}, not {time_unit!r}")


def split_quantity(text: str) -> tuple[Fraction, str] | None:
    """The number and the unit, or "", of text such as "20 ms" or "1/30"."""
    found = _QUANTITY.fullmatch(text.strip().casefold()) if len(text) < 60 else None
    return (Fraction(found[1]), found[2]) if found else None


def seconds_in(value: Any) -> Fraction | None:
    """The length of a timedelta or of text such as "6h", and None for anything else."""
    if isinstance(value, datetime.timedelta | np.timedelta64):
        seconds = float(read_stamps(value)[0] / _SECOND)
        return Fraction(repr(seconds)) if np.isfinite(seconds) else None
    amount, unit = (isinstance(value, str) and split_quantity(value)) or (Fraction(0), "")
    return amount / TICKS_PER_SECOND[TIME_UNITS[unit]] if unit in TIME_UNITS else None


def signed_seconds(value: Any) -> float | None:
    """The same for a shift in time, whose text may have a sign."""
    text = value.strip() if isinstance(value, str) else ""
    seconds = seconds_in(text[1:] if text.startswith(("-", "+")) else value)
    return None if seconds is None else float(-seconds if text.startswith("-") else seconds)


@dataclass(frozen=True)
class Clock:
    """Counts time from an origin: in seconds for dates or a known unit, else as the stamps do.

    Attributes:
        origin: A NumPy scalar of the stamps' type.
        time_unit: The unit of stamps that are numbers, if known.
    """

    origin: Any
    time_unit: str | None

    @property
    def dated(self) -> bool:
        return self.origin.dtype.kind in "Mm"

    @property
    def ticks_per_second(self) -> float:
        return float(TICKS_PER_SECOND[self.time_unit or "s"])

    def offsets(self, stamps: Array, name: str = "times") -> Array:
        """Float times. The origin comes off first, so nanoseconds since 1970 stay distinct."""
        kind, own = stamps.dtype.kind, self.origin.dtype.kind
        if stamps.size == 0:
            return np.zeros(stamps.shape)
        if (kind in "Mm" or self.dated) and kind != own:
            raise ValueError(
                f"{name} holds {_KIND_NAMES.get(kind, 'numbers')}, but the curve's times are "
                f"{_KIND_NAMES.get(own, 'numbers')}, such as {self.origin}"
            )
        if self.dated:
            # Whole seconds apart from fractions: NumPy overflows silently in mixed units.
            whole, start = stamps.astype(f"{kind}8[s]"), self.origin.astype(f"{kind}8[s]")
            fraction = (stamps - whole) / _SECOND - (self.origin - start) / _SECOND
            return (whole - start) / _SECOND + fraction
        if kind == own == "i":
            high = (stamps >> 32) - (self.origin >> 32)
            ticks = high * 2.0**32 + ((stamps & 0xFFFFFFFF) - (self.origin & 0xFFFFFFFF))
        else:
            rounded = float(self.origin)
            ticks = stamps - rounded - (int(self.origin) - int(rounded) if own == "i" else 0)
        return ticks / self.ticks_per_second

    def read(self, times: Any, name: str, extent: float) -> tuple[Array, Array, float]:
        """A caller's times as stamps and as floats, and the error that rounding may give them."""
        if self.origin.dtype.kind == "M" and np.asarray(times).dtype.kind == "U":
            times = np.asarray(times, dtype="datetime64")
        stamps, missing = read_stamps(times, name)
        offsets = np.asarray(self.offsets(stamps, name))
        if missing.any() or not np.isfinite(offsets).all():
            raise ValueError(f"{name} holds a time that is missing or infinite; leave it out")
        return stamps, offsets, self.slack(stamps, extent)

    def slack(self, stamps: Array, extent: float) -> float:
        """The error that rounding may give the offsets of such stamps, up to `extent`."""
        if stamps.dtype.kind == "f" and not self.dated:
            extent += abs(float(self.origin)) / self.ticks_per_second
        return 4 * EPSILON * extent

    def stamps(self, offsets: Array) -> Array:
        """The inverse of `offsets`, for plots and messages: floats or microseconds."""
        if self.dated:
            return self.origin + np.round(offsets * 1e6).astype("m8[us]")
        return float(self.origin) + offsets * self.ticks_per_second

    def duration(self, value: Any, name: str, meaning: str) -> float:
        """A number in the curve's unit; or, if that is seconds, a timedelta or text like "6h"."""
        if (seconds := seconds_in(value)) is None:
            return check_number(value, name, meaning)
        if not (self.dated or self.time_unit):
            what = repr(value) if isinstance(value, str) else "a timedelta"
            raise ValueError(f"{name} is {what}, but the times have no unit; give time_unit")
        return check_number(float(seconds), name, meaning)
