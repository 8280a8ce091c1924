"""Time zones as people name them. pandas and dateutil would take UTC+2 for west of Greenwich."""

import re
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

from ..errors import quoted
from .column import Column, plain, split_heading

# Hours east of Greenwich. CST, IST, BST and the like stand for several zones, so they are absent.
_HOURS = {
    **dict.fromkeys(["Z", "UT", "UTC", "GMT", "WET"], 0),
    **{"WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "SAST": 2, "MSK": 3, "HKT": 8},
    **{"SGT": 8, "AWST": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"EDT": -4, "EST": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8, "AKDT": -8, "AKST": -9},
    "HST": -10,
}
_OFFSET = re.compile(r"(?:UTC?|GMT)? ?([-+])(\d\d?):?([0-5]\d)?(?::00)?(?: ?[(\[A-Z].*)?")
#: Such as Asia/Tokyo and Etc/GMT-2, in upper case.
PLACE = r"[A-Z]{2,}(?:/[A-Z][\w+-]*)+"
_IN_HEADING = re.compile(
    r"(?<![A-Z])((?:AFRICA|AMERICA|ANTARCTICA|ARCTIC|ASIA|ATLANTIC|AUSTRALIA|BRAZIL|CANADA|CHILE"
    r"|ETC|EUROPE|INDIAN|MEXICO|PACIFIC|US)/[\w/ +-]+|(?:UTC|GMT) ?[-+]\d\d?(?::?\d\d)?"
    rf"|{'|'.join(name for name in _HOURS if len(name) > 2)})(?![A-Z])"
)
UNKNOWN = "has a time zone that is unknown or ambiguous; write an offset such as +02:00"


@cache
def _places() -> dict[str, str]:
    return {name.upper(): name for name in available_timezones() - {"localtime"}}


def zone_named(text: str) -> tzinfo | None:
    """That of +09:00, UTC+9, JST or Asia/Tokyo; or None."""
    text = plain(text).upper().strip("[]() ")
    if offset := _OFFSET.fullmatch(text):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(size * int(offset[1] + "1")) if size <= timedelta(hours=18) else None
    if (abbreviation := re.split(r" ?[(\[]", text)[0]) in _HOURS:
        return timezone(timedelta(hours=_HOURS[abbreviation]))
    name = _places().get(text.replace(" ", "_")) if text else None
    return ZoneInfo(name) if name else None


def zone_in_heading(column: Column) -> tzinfo | None:
    """That of a heading such as "time (CET)", "time [Asia/Tokyo]" or "Date Time, GMT+02:00"."""
    found = _IN_HEADING.search(plain(column.name).upper())
    zone = zone_named(column.unit) or zone_named(found[0] if found else "")
    if found and zone is None:
        raise column.source.error(None, f"the heading {quoted(column.name)} {UNKNOWN}")
    if zone is None and re.fullmatch("[a-z]{1,3}[sd]t|local.*", column.unit):
        column.source.notes.append(
            f"the zone of {quoted(column.name)} is unknown or ambiguous, so dates with no zone of "
            "their own were taken for UTC; put an offset in the heading, as in `time (UTC+1)`"
        )
    return zone


def zones_in_column(column: Column) -> tuple[list[tzinfo], NDArray[np.intp]]:
    """The zones that a column names, and each row's number among them. A number counts hours."""
    cells, codes = column.categories
    unit = split_heading(column.name)[1] or re.split(r"[\W_]", column.name.lower())[-1]
    seconds = 60 if unit.startswith("min") else 1 if re.fullmatch("s|sec.*", unit) else 3600
    zones = []
    for code, cell in enumerate(cells):
        zone = zone_named(cell)
        if re.fullmatch(r"[-+]?\d{1,5}([.,]\d+)?", cell) and not (
            zone and len(cell) == 5 and seconds == 3600
        ):
            east = float(cell.replace(",", ".")) * seconds
            zone = timezone(timedelta(seconds=east)) if abs(east) <= 18 * 3600 else None
        if zone is None:
            raise column.error(np.argmax(codes == code), UNKNOWN)
        zones.append(zone)
    return zones, codes


def to_utc(column: Column, local: NDArray[np.datetime64], zone: tzinfo) -> NDArray[np.datetime64]:
    """The instants at which the clocks of a zone showed the times of a column."""
    import pandas as pd

    if zone == UTC:
        return local
    shown = pd.DatetimeIndex(local)
    times = shown.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    for row in np.flatnonzero(times.isna() & ~shown.isna())[:1]:
        # The order of the rows may tell the two passes of an hour apart. The error for when it
        # does not is pytz's or a ValueError, with the version of pandas.
        with suppress(Exception):
            return shown.tz_localize(zone, ambiguous="infer").tz_convert(None).to_numpy()
        cause = f"came twice or never in {zone}, as the clocks changed; write its offset after it"
        raise column.error(row, cause)
    return times.tz_convert(None).to_numpy()
