"""The columns of a gyroscope and of an accelerometer, and their units."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from ..errors import quoted
from ..options import flag
from ..text.column import key, plain, split_heading
from . import headings
from .table import Table

#: As keys: a stem and an axis, as in gyro_x; or an axis and a stem, as in xgyro and yaw_rate.
_AXIS = re.compile(r"(.*?)([xyz])(?:body|axis)?|([xyz]|roll|pitch|yaw)((?:gyr|rate|speed|acc).*)")
_ABOUT = {name: axis for axis, name in headings.EULER.items()}
_SECONDS = {"s": 1, "m": 60, "h": 3600}
_STANDARD_GRAVITY = 9.80665


@dataclass(frozen=True)
class Instrument:
    """How tables speak of one sensor.

    Attributes:
        stems: Of its headings, as keys and less the axis.
        unit: Finds a unit anywhere in a heading, and `size` gives that in `default`.
        option: That which names its columns.
    """

    quantity: str
    plural: str
    stems: re.Pattern[str]
    unit: re.Pattern[str]
    size: Callable[[re.Match[str]], float]
    default: str
    examples: str
    option: str

    def columns(self, table: Table, named: str | None) -> list[int]:
        """Those that are named, or else the one set of axes whose headings are this sensor's."""
        if named is not None:
            return [table.index(name.strip(), self.option) for name in named.split(",")]
        own = [each for stem, each in self.families(table).items() if self.stems.fullmatch(stem)]
        return own[0] if len(own) == 1 else []

    def families(self, table: Table) -> dict[str, list[int]]:
        """By their stem, all columns that come as x, y and z."""
        found: dict[str, dict[str, int]] = {}
        for index, heading in enumerate(table.dialect.header):
            if match := _AXIS.fullmatch(key(self.unit.sub("", plain(heading).lower()))):
                stem, axis = (match[1], match[2]) if match[2] else (match[4], match[3])
                stem = "rate" + stem if stem.startswith("speed") and not match[2] else stem
                found.setdefault(stem, {})[_ABOUT.get(axis, axis)] = index
        return {stem: [axes[a] for a in "xyz"] for stem, axes in found.items() if len(axes) == 3}

    def unit_of(self, table: Table, heading: str) -> float | None:
        """The size of the unit that a heading states, or None if it states none."""
        if unit := self.unit.search(plain(heading).lower()):
            return self.size(unit)
        # The _s of gyro_x_s is as well a frame, so only a unit in brackets is sure to be one.
        stated = split_heading(heading)[1] if re.search(r"[\[(]", heading) else ""
        if stated not in ("", "1/s", "s^-1", "body") and not stated.isdigit():
            raise table.error(
                f"{quoted(heading)} is in no unit of {self.quantity}, such as {self.examples}; "
                f"convert the readings, or name other columns with {flag(self.option)}"
            )
        return None


def _radians_a_second(unit: re.Match[str]) -> float:
    if unit["rpm"]:
        return 2 * math.pi / 60
    angle = 1.0 if unit["angle"].startswith("rad") else math.pi / 180
    return angle / _SECONDS[(unit["time"] or "s")[0]] / (1000 if unit["milli"] else 1)


def _metres_a_second_squared(unit: re.Match[str]) -> float:
    if unit["length"]:
        return headings.METRES[unit["length"]]
    return _STANDARD_GRAVITY / (1000 if unit["milli"] else 1)


GYROSCOPE = Instrument(
    "angular velocity",
    "angular velocities",
    # As in w_RS_S_x, Gyr_X, gx, omega_x, rotationRateX and field.angular_velocity.x.
    re.compile(
        r"(?!.*(cov|bias|std|accel))(.*(gyr|ang(ular)?vel|rate(?!d)|omega).*|w[a-z]{0,3}|g)"
    ),
    # Such as rad s^-1, deg/h, °/s, _deg_s, degrees per second, mdps and rpm.
    re.compile(
        r"(?<![a-z])(?:(?P<milli>m|milli)?(?P<angle>deg(?:rees?)?|°|dps|rad(?:ians?)?)"
        r"(?:[ _./·*]*(?:per|p)?[ _]*(?P<time>s|secs?|seconds?|min|minutes?|h|hr|hours?)"
        r"(?:\^?-1)?)?|(?P<rpm>rpm))(?![a-z])"
    ),
    _radians_a_second,
    "rad/s",
    "rad/s or deg/s",
    "gyro_columns",
)
ACCELEROMETER = Instrument(
    "acceleration",
    "accelerations",
    # As in a_RS_S_x, Acc_X, ax and linear_acceleration.x; not Xsens's FreeAcc, which lacks gravity.
    re.compile(r"(?!.*(cov|bias|std|ang|free|user|accura))(.*(acc|specificforce).*|a[a-z]{0,3})"),
    # Such as m s^-2, m/s/s, _mps2, cm/s², g, G's and mg.
    re.compile(
        r"(?<![a-z])(?:(?P<length>m|cm|mm|ft)[ _./·*]*(?:per|p)?[ _]*(?:s|sec)"
        r"(?:[ _^*]*-?2|[/_p]?s)|(?P<milli>m|milli-?)?g(?:'?s)?)(?![a-z0-9])"
    ),
    _metres_a_second_squared,
    "m/s²",
    "m/s² or g",
    "accel_columns",
)


def gyroscope_columns(table: Table, named: str | None) -> list[int]:
    """A file of its own may also have just one set of axes, or three columns beside the time."""
    if (indices := GYROSCOPE.columns(table, named)) or named is not None:
        return indices
    families = GYROSCOPE.families(table)
    if table.source.is_secondary and len(families) == 1:
        ((stem, own),) = families.items()
        return own * (not re.search("acc|mag|pos|^[aqt]$", stem))
    others = [index for index in range(len(table.names)) if index not in table.used]
    # Only headings that name no axis leave it to their order.
    is_plain = len(table.names) == 4 and not any(
        _AXIS.fullmatch(key(table.names[i])) for i in others
    )
    return others * is_plain
