"""The usual names of columns, as `column.key` reduces them, the most telling first."""

import re
from collections.abc import Iterator
from itertools import pairwise

from ..text.column import key, split_heading

TIME = (
    *("timestamp", "datetime", "isotime", "time", "t", "stamp", "timestamps", "times"),
    *("utc", "utctime", "gpstime", "unixtime", "epoch", "fieldheaderstamp", "headerstamp"),
    *(f"{name}{unit}" for name in ("timestamp", "time") for unit in ("ns", "us", "ms", "s")),
    *("seconds", "secs", "sec", "elapsed", "elapsedtime", "secondselapsed", "age"),
)
DATE = ("date", "utcdate", "gpsdate")
ZONE = ("tz", "timezone", "utcoffset")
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
    *(
        "seriesid",
        "id",
        "individual",
        "animal",
        "track",
        "storm",
        "series",
        "mmsi",
        "plate",
        "name",
    ),
)
# What a column of identifiers may be the identifier of, as in "ship_id" or "bird".
SUBJECTS = frozenset(
    """agent aircraft animal bird boat body buoy callsign child collar deploy deployment device
    drifter drone fish flight float icao imo individual object particle person platform player ptt
    robot seal serial ship storm subject tag target taxi track traj trajectory trip user vehicle
    vessel whale""".split()  # noqa: SIM905
)
#: On their own, these are as often a measurement or a label.
VAGUE_SUBJECTS = frozenset(["body", "child", "float", "object", "serial", "tag", "target", "user"])
IDENTIFIER = frozenset(["id", "identifier", "name", "number", "num", "no"])
#: Where x and y, and perhaps z, follow one of these, they alone are a table's plain vectors.
POSITION_PREFIXES = (
    *("", "t", "p", "pos", "position", "translation", "prsr"),
    *("poseposition", "fieldposeposition", "fieldposeposeposition"),
)
EULER = {"x": "roll", "y": "pitch", "z": "yaw"}
ELEVATION = frozenset(["ele", "elev", "elevation", "alt", "altitude", "height"])
_BEARING_WORDS = frozenset(
    ["heading", "course", "cog", "bearing", "azimuth", "yaw", "direction", "dir"]
)
#: The length of each unit in metres.
METRES = {
    **{"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nmi": 1852.0},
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
    """Whether the unit of a heading is "deg", "rad" or neither."""
    return {"rad": "rad", "deg": "deg", "°": "deg"}.get(unit[:3])


def is_bearing(heading: str) -> bool:
    """Whether this is an angle that goes round, so that 1° follows 359°."""
    return not _BEARING_WORDS.isdisjoint(words(heading)[-1:])


def tells_time(heading: str) -> bool:
    """Whether a heading is a usual one for times, or has such a word as "BaseDateTime" has."""
    name = key(heading)
    if name in TIME or name.endswith(("datetime", "timestamp")):
        return True
    return not _TIME_WORDS.isdisjoint(words(heading))
