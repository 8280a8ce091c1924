"""The usual names of columns, as `column.key` reduces them, the most telling first."""

import re
from collections.abc import Iterator
from itertools import pairwise

from ..text.column import key, split_heading

TIME = (
    *("timestamp", "datetime", "isotime", "time", "t", "stamp", "timestamps", "times"),
    *("utc", "utctime", "gpstime", "unixtime", "epoch", "fieldheaderstamp", "headerstamp"),
    *(f"{name}{unit}" for name in ("timestamp", "time") for unit in ("ns", "us", "ms", "s")),
    *("timemin", *(name + unit for name in ("time", "t") for unit in ("minutes", "hours", "days"))),
    *(
        "seconds",
        "secs",
        "sec",
        "elapsed",
        "elapsedtime",
        "secondselapsed",
        "age",
        "sampletimefine",
    ),
)
DATE = ("date", "utcdate", "gpsdate")
DAY_OF_YEAR = ("doy", "dayofyear", "yday", "julianday")
ZONE = ("tz", "timezone", "utcoffset", "tzoffset", "timezoneoffset", "gmtoffset", "utcoffsetmin")
CALENDAR = (
    ("year", "yyyy", "yr"),
    ("month", "mon"),
    ("day",),
    ("hour", "hr"),
    ("minute", "min"),
    ("second", "seconds", "sec"),
)
# Counters serve as time only where nothing better is there.
COUNTER = ("frame", "year", "day", "days", "hour", "hours", "minutes")
LATITUDE = ("lat", "latitude", "locationlat", "decimallatitude", "gpslatitude", "gpslat", "plat")
LONGITUDE = (
    *("lon", "longitude", "long", "lng", "locationlong", "decimallongitude"),
    *("gpslongitude", "gpslon", "plon", "plong"),
)
GROUP = (
    *("individuallocalidentifier", "trackid", "stormid", "sid", "animalid", "individualid"),
    *("seriesid", "id", "individual", "animal", "track", "storm", "series"),
    *("mmsi", "plate", "name"),
)
# What a column of identifiers may be the identifier of, as in "ship_id" or "bird".
SUBJECTS = frozenset(
    """agent aircraft animal bird boat body buoy callsign child collar deploy deployment device
    drifter drone fish flight float icao imo individual object particle person platform player ptt
    robot seal serial ship storm subject tag target taxi track traj trajectory trip user vehicle
    vessel whale""".split()  # noqa: SIM905
)
#: On their own, these are as often a measurement or a label of one part of a series.
_LABELS = frozenset(
    """body child episode float object recording rep repetition run serial session tag take target
    trial user""".split()  # noqa: SIM905
)
_IDENTIFIER = frozenset(["id", "identifier", "name", "number", "num", "no"])
#: With one of these, a heading is about a rate or an error, and not about where something is.
DERIVED = frozenset(
    """acc accel acceleration accuracy bias cov covariance delta diff dot err error force gyr gyro
    rate residual sd sigma speed std stddev stdev torque twist uncertainty var variance vel
    velocity""".split()  # noqa: SIM905
)
#: Where x and y, and perhaps z, follow one of these, they alone are a table's plain vectors.
POSITION_PREFIXES = (
    *("", "t", "p", "pos", "position", "translation", "prsr"),
    *("poseposition", "fieldposeposition", "fieldposeposeposition"),
)
EULER = {"x": "roll", "y": "pitch", "z": "yaw"}
ELEVATION = frozenset(["ele", "elev", "elevation", "alt", "altitude", "height"])
_BEARING = re.compile(
    r"\w*(heading|course|bearing|azimuth|yaw|dir|direction)(true|mag\w*|deg)?|cog|hdg|compass"
)
_ANGLE = re.compile(
    r"\w*(angle|phase|roll|pitch)|theta|p[hs]i|euler|rot(ation)?|lon(gitude)?|track|wd"
)
#: The length of each unit in metres.
METRES = {
    **{"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "μm": 1e-6, "dm": 0.1},
    **{"nmi": 1852.0, "mi": 1609.344, "yd": 0.9144},
    **{
        prefix + name: size
        for prefix, size in (("", 1.0), ("kilo", 1e3), ("centi", 1e-2), ("milli", 1e-3))
        for name in ("meter", "meters", "metre", "metres")
    },
    **dict.fromkeys(["ft", "feet"], 0.3048),
    **dict.fromkeys(["in", "inch", "inches"], 0.0254),
}
_TIME_WORDS = frozenset(["time", "timestamp", "timestamps", "datetime", "stamp", "date"])

KNOWN = frozenset((*TIME, *DATE, *COUNTER, *LATITUDE, *LONGITUDE, *GROUP, *EULER.values())).union(
    *CALENDAR, (prefix + axis for prefix in ("", "t", "p", "q") for axis in "xyzw")
) - {"tw", "pw"}

_WORD = re.compile(r"[^\W\d_]+|\d+")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


def word_spans(name: str) -> Iterator[tuple[int, int]]:
    """Where the words are in "pose.position.x", "LeftHipRotX" or "q[0]"."""
    for found in _WORD.finditer(name):
        cuts = (found.start() + cut.start() for cut in _CAMEL.finditer(found[0]))
        yield from pairwise([found.start(), *cuts, found.end()])


def words(heading: str) -> list[str]:
    """The words of a heading in lower case, without its unit."""
    name = split_heading(heading)[0]
    return [name[start:stop].casefold() for start, stop in word_spans(name)]


def angle_unit(unit: str) -> str | None:
    """Whether the unit of a heading is "deg", "rad" or neither, as deg/s and °C are."""
    found = re.match(r"(?i)(rad|deg|°)(?!.*(/|-\d|per\b)|(rees?)?[ _]?[cfk](\b|els|ahr))", unit)
    return found and {"°": "deg"}.get(found[1], found[1].lower())


def is_bearing(heading: str) -> bool:
    """Whether this is an angle that goes round, so that 1° follows 359°."""
    return is_angle(heading) and any(map(_BEARING.fullmatch, words(heading)))


def is_angle(heading: str) -> bool:
    own = words(heading)
    is_named = any(_BEARING.fullmatch(word) or _ANGLE.fullmatch(word) for word in own)
    return is_named and DERIVED.isdisjoint(own)


def identifies(heading: str) -> str:
    """A heading such as "ship_id" names a "subject", and any other identifier some "other"."""
    own, name = [word for word in words(heading) if not word.isdigit()], key(heading)
    if name in _LABELS or own[-1:] in (["code"], ["mmsi"]):
        return "other"
    is_identifier = not _IDENTIFIER.isdisjoint(own[-1:])
    if name.removesuffix("id") in SUBJECTS or (is_identifier and SUBJECTS.intersection(own)):
        return "subject"
    return "other" * is_identifier


def tells_time(heading: str) -> bool:
    """Whether a heading is a usual one for times, or has such a word as "BaseDateTime" has."""
    name = key(heading)
    if name in TIME or name.endswith(("datetime", "timestamp")):
        return True
    return name not in ZONE and not _TIME_WORDS.isdisjoint(words(heading))
