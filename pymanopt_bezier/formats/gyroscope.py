"""Angular velocities from a table, such as the file of an IMU."""

import math
import re
from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from .errors import FormatError, counted, listed, quoted
from .files import bag_storage
from .options import ReadOptions
from .reading import open_table
from .series import Series, refusal_of, stamps_of, with_distinct_names
from .tables import headings
from .tables.bodies import Body
from .tables.layout import Layout, read_stamps, read_table
from .tables.table import Table
from .tables.time_columns import read_time_column
from .text.column import key, plain, split_heading
from .text.stamps import Stamps

#: As keys: a stem and an axis, as in gyro_x; or an axis and a stem, as in xgyro and yaw_rate.
_AXIS = re.compile(r"(.*?)([xyz])(?:body|axis)?|([xyz]|roll|pitch|yaw)((?:gyr|rate|speed).*)")
_ABOUT = {name: axis for axis, name in headings.EULER.items()}
#: The stems of w_RS_S_x, Gyr_X, gx, omega_x, rotationRateX and field.angular_velocity.x.
_GYROSCOPE = re.compile(
    r"(?!.*(cov|bias|std|accel))(.*(gyr|ang(ular)?vel|rate(?!d)|omega).*|w[a-z]{0,3}|g)"
)
#: Such as rad s^-1, deg/h, °/s, _deg_s, degrees per second, mdps and rpm, anywhere in a heading.
_UNIT = re.compile(
    r"(?<![a-z])(?:(?P<milli>m|milli)?(?P<angle>deg(?:rees?)?|°|dps|rad(?:ians?)?)"
    r"(?:[ _./·*]*(?:per|p)?[ _]*(?P<time>s|secs?|seconds?|min|minutes?|h|hr|hours?)(?:\^?-1)?)?"
    r"|(?P<rpm>rpm))(?![a-z])"
)
_SECONDS = {"s": 1, "m": 60, "h": 3600}


@dataclass(frozen=True)
class Gyroscope:
    """Rates `(n, 3)` in radians a second, and what the reader has to say of their file."""

    stamps: Stamps
    rates: Array
    remarks: tuple[str, ...]


def read_gyroscope(
    path: str, options: ReadOptions, columns: str | None = None, series_name: str | None = None
) -> Gyroscope:
    """Read a table of times and rates.

    Args:
        path: The file.
        options: How to read it.
        columns: The names of the three rates, between commas, if their headings do not tell.
        series_name: If the file is the input itself, the series that is fitted.
    """
    if bag_storage.recognises(path):
        raise FormatError(path, None, "--gyro takes a table; export the topic of the IMU as CSV")
    table = open_table(path, options, is_secondary=series_name is None)
    is_timed = table.dialect.header or options.time_column or options.times
    stamps = read_stamps(table) if is_timed else read_time_column(table, [0])
    indices = _rate_columns(table, columns)
    names = [table.names[index] for index in indices]
    sizes = [_radians_a_second(table, name) for name in names]
    for index in indices:  # They are no lengths, to be put into one unit.
        table.names[index] = f"column {index + 1}"
    table.used.update(indices)
    found = with_distinct_names(read_table(table, Layout(stamps, [Body("", position=indices)])))
    series = found[0] if len(found) == 1 else _chosen(table, found, series_name or "")
    if refusal := refusal_of(series):
        raise refusal
    assert series.values is not None
    assumed = "" if all(sizes) else ", in rad/s"
    remarks = [f"took the angular velocities from {listed(names)}{assumed}", *series.warnings]
    whole = ~np.isnan(series.values).any(axis=1)
    if not whole.any():
        raise table.error(f"no row has all of {listed(names)}; name others with --gyro-columns")
    if not whole.all():
        remarks.append(
            f"left out {counted((~whole).sum(), 'row')} with a rate missing, first on line "
            f"{series.lines[~whole][0]}"
        )
    rates = series.values[whole] * [size or 1.0 for size in sizes]
    return Gyroscope(stamps_of(series)[whole], rates, tuple(remarks))


def _chosen(table: Table, groups: list[Series], name: str) -> Series:
    """The group of a series, whose name may go on with that of a body."""
    own = [each for each in groups if f"{name} ".startswith(f"{each.name} ")]
    if not own:
        known = listed([each.name for each in groups], 5)
        raise table.error(f"--gyro takes the rates of one body, but here are those of {known}")
    return max(own, key=lambda each: len(each.name))


def _rate_columns(table: Table, columns: str | None) -> list[int]:
    if columns is not None:
        indices = [table.index(name.strip(), "gyro_columns") for name in columns.split(",")]
    elif not (indices := _by_heading(table)) and len(table.names) == 4:
        others = [index for index in range(4) if index not in table.used]
        # Only headings that name no axis leave it to their order.
        indices = others * (not any(_AXIS.fullmatch(key(table.names[i])) for i in others))
    if len(indices) != 3:
        raise table.error("name the three angular velocities with --gyro-columns", show=True)
    return indices


def _by_heading(table: Table) -> list[int]:
    """The one set of axes that is called a gyroscope's; or else the only set, if no other's."""
    families: dict[str, dict[str, int]] = {}
    for index, heading in enumerate(table.dialect.header):
        if found := _AXIS.fullmatch(key(_UNIT.sub("", plain(heading).lower()))):
            stem, axis = (found[1], found[2]) if found[2] else ("rate" + found[4], found[3])
            families.setdefault(stem, {})[_ABOUT.get(axis, axis)] = index
    whole = {stem: [axes[a] for a in "xyz"] for stem, axes in families.items() if len(axes) == 3}
    rates = [each for stem, each in whole.items() if _GYROSCOPE.fullmatch(stem)]
    if not rates and table.source.is_secondary and len(whole) == 1:
        rates = [own for stem, own in whole.items() if not re.search("acc|mag|pos|^[aqt]$", stem)]
    return rates[0] if len(rates) == 1 else []


def _radians_a_second(table: Table, heading: str) -> float | None:
    """The size of the unit that a heading states, or None if it states none."""
    if unit := _UNIT.search(plain(heading).lower()):
        if unit["rpm"]:
            return 2 * math.pi / 60
        angle = 1.0 if unit["angle"].startswith("rad") else math.pi / 180
        return angle / _SECONDS[(unit["time"] or "s")[0]] / (1000 if unit["milli"] else 1)
    # The _s of gyro_x_s is as well a frame, so only a unit in brackets is sure to be one.
    if re.search(r"[\[(]", heading) and split_heading(heading)[1] not in (
        "",
        "1/s",
        "s^-1",
        "body",
    ):
        raise table.error(
            f"{quoted(heading)} is in no unit of angular velocity, such as rad/s or deg/s; "
            "convert the rates, or name other columns with --gyro-columns"
        )
    return None
