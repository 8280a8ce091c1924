"""What the makers of some tables mean by their headings, which are given here as keys."""

from collections.abc import Mapping
from dataclasses import dataclass, field

_TRUE, _FALSE = ("true", "t", "1", "1.0", "yes"), ("false", "f", "0", "0.0", "no")
_OUTLIER_MARKS = ("manuallymarkedoutlier", "algorithmmarkedoutlier", "importmarkedoutlier")
#: The cells with which a receiver marks a fix as invalid. The last two are NMEA's and ROS's.
NO_FIX = {
    "fix": ("none", "no fix"),
    "fixtype": ("0", "none", "no fix"),
    "fixquality": ("0", "invalid"),
    "status": ("v", "void"),
    **dict.fromkeys(["statusstatus", "fieldstatusstatus"], ("-1",)),
}
#: The horizontal error of a fix, in metres unless the heading says otherwise. Phones write a
#: negative one for an invalid fix.
ACCURACY = ("horizontalaccuracy", "locationhorizontalaccuracy", "gpshorizontalaccuracy")
RADIUS = (
    *("errorradius", "argoserrorradius", *ACCURACY, "horizontalerror"),
    *("locationerrornumerical", "eobshorizontalaccuracyestimate"),
)
#: With no unit, these may as well be a dilution of precision, a percentage or millimetres.
RADIUS_IF_LENGTH = ("accuracy", "hacc", "haccuracy", "eph")
#: The semi-major and the semi-minor axis of an Argos ellipse, and the bearing of the first.
ELLIPSES = (
    ("errorsemimajoraxis", "errorsemiminoraxis", "errorellipseorientation"),
    ("semimajoraxis", "semiminoraxis", "ellipseorientation"),
    ("argossemimajor", "argossemiminor", "argosorientation"),
    ("smaj", "smin", "eor"),
)
#: The variance to the east, the covariance, and the variance to the north in ROS's NavSatFix.
COVARIANCES = tuple(tuple(f"{path}positioncovariance{n}" for n in "014") for path in ("", "field"))
CLASS = (
    "argoslc",
    "lc",
    "locationclass",
    "argosclass",
    "loclass",
    "locclass",
    "locationquality",
    "locquality",
)
#: Rough errors of the Argos location classes, in metres. Argos states bounds for classes 3 to 1
#: alone, and the fitted scatter makes up for what these leave out. G marks a GPS fix, and some
#: archives write numbers for the letters.
CLASS_ERRORS = {
    "g": 30.0,
    "3": 250.0,
    "2": 500.0,
    "1": 1000.0,
    "0": 4000.0,
    "a": 3000.0,
    "b": 8000.0,
}
CLASS_ERRORS |= {"-1": CLASS_ERRORS["a"], "-2": CLASS_ERRORS["b"]}
INVALID_CLASSES = ("z", "-3", "-9")


@dataclass(frozen=True)
class Vendor:
    """One maker's kind of table.

    Attributes:
        signs: Sets of headings, any one of which tells it.
        title_sign: A pattern in the title, the headings and a row that tells it as well.
        units: For a pattern of headings, the unit of those that state none.
        quaternion_order, euler_axes: As the options, which overrule them.
        identifiers: A row's series is named by the first of these that has a value.
        study: Names are distinct only within one of these.
        title: The second name of a series.
        invalid: The cells that mark a row as invalid.
        overruled: For such a mark, the heading and the cells that lift it.
        noted: For a heading, a word in its cells and what to tell of the tracks that have it.
        classes, types: Further headings of the Argos class, and those of a type such as "GPS".
        in_utc: Whether the times are in UTC, whatever zone a column names.
    """

    signs: tuple[set[str], ...] = ()
    title_sign: str = ""
    units: Mapping[str, str] = field(default_factory=dict)
    quaternion_order: str = ""
    euler_axes: str = ""
    identifiers: tuple[str, ...] = ()
    study: tuple[str, ...] = ()
    title: tuple[str, ...] = ()
    invalid: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    overruled: Mapping[str, tuple[str, tuple[str, ...]]] = field(default_factory=dict)
    noted: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    classes: tuple[str, ...] = ()
    types: tuple[str, ...] = ("sensortype",)
    in_utc: bool = False


EUROC = ["prsrx", "prsry", "prsrz", "qrsw", "qrsx", "qrsy", "qrsz"]
_XSENS = (
    "quatq0",
    "oriincq0",
    "oriincw",
    "velincx",
    "roll",
    "mat11",
    "statusword",
    "sampletimecoarse",
)
_MT_UNITS = {"sampletimefine": "100us", "roll|pitch|yaw": "deg", "gyr[xyz]": "rad/s"}
_DOT_UNITS = {"sampletimefine": "us", "euler[xyz]": "deg", "gyr[xyz]": "deg/s"}
#: They are asked in this order, and their names are those of `--format`.
VENDORS = {
    "movebank": Vendor(
        (
            {"locationlat", "locationlong"},
            *(
                {key}
                for key in (*_OUTLIER_MARKS, "individuallocalidentifier", "taglocalidentifier")
            ),
        ),
        identifiers=("individuallocalidentifier", "individualid", "taglocalidentifier", "tagid"),
        study=("studyname", "studyid"),
        invalid={"visible": _FALSE, **dict.fromkeys(_OUTLIER_MARKS, _TRUE)},
        overruled=dict.fromkeys(_OUTLIER_MARKS, ("manuallymarkedvalid", _TRUE)),
        in_utc=True,
    ),
    "wildlife": Vendor(
        ({"deployid", "ptt", "date", "latitude", "longitude"},),
        identifiers=("deployid", "ptt"),
        classes=("quality",),
        types=("type",),
    ),
    "ibtracs": Vendor(
        ({"sid", "isotime", "lat", "lon"},),
        identifiers=("sid",),
        title=("name",),
        noted={
            "tracktype": ("spur", "of the type spur: another view of a storm with a main track")
        },
    ),
    "euroc": Vendor(({*EUROC},), units={"timestamp|time|t": "ns"}),
    "xsens-dot": Vendor(
        tuple({"sampletimefine", key} for key in ("quatw", "eulerx", "dqw")),
        "devicetag:|xsens dot",
        _DOT_UNITS,
        euler_axes="ZYX",
    ),
    "xsens-mt": Vendor(
        tuple({counter, key} for counter in ("sampletimefine", "packetcounter") for key in _XSENS),
        "mt manager|productcode: mt",
        _MT_UNITS,
        quaternion_order="wxyz",
        euler_axes="ZYX",
    ),
    "mot": Vendor((), r"\bendheader\b", {"time": "s"}),
    "sensor-logger": Vendor((), r"seconds.elapsed.*\b1(\W?\d){18}\b", {"time": "ns"}),
}
