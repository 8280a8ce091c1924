"""The command's flags."""

from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction
from typing import Any, NoReturn

from .._version import __version__
from ..curve.mesh import MAX_DEGREE
from ..formats.options import CHOICES, flag
from ..formats.reading import FORMATS
from ..formats.writing import WRITERS
from . import durations
from .console import printable

# The keywords of `read`, each with its placeholder and its help.
READING_FLAGS = {
    "format": ("NAME", f"{', '.join(FORMATS)} (default: told from the content)"),
    "times": ("FILE", "one time for each row, for KITTI poses or a table without times"),
    "topic": ("NAME", "only this topic of a bag, or /tf:PARENT.CHILD; may be repeated"),
    "header_row": ("N", "the line that has the headings, or 0 if none has"),
    "missing": (
        "VALUE",
        "what stands for no value; may be repeated; none keeps every possible row",
    ),
    "encoding": ("NAME", "such as cp1251 (default: UTF-8, UTF-16 or Windows-1252)"),
    "decimal": (None, "the decimal mark, where 1,234 could be read in two ways"),
    "date_order": (None, "the order of day, month and year, where it is in doubt"),
    "time_unit": (None, "the unit of numeric times"),
    "time_column": ("NAME", "the times; or SEC,NANOSEC; or DATE,TIME; or YEAR,MONTH,DAY[,HOUR...]"),
    "latitude_column": ("NAME", "the latitudes; any column may also be given by its number"),
    "longitude_column": ("NAME", "the longitudes"),
    "position_columns": ("X,Y,Z", "the positions of poses"),
    "quaternion_columns": ("A,B,C,D", "the quaternions"),
    "quaternion_order": (None, "the order of those four columns"),
    "euler_columns": ("A,B,C", "Euler angles, in the order of --euler-axes"),
    "euler_axes": ("AXES", "such as ZYX; upper case for moving axes, lower case for fixed ones"),
    "rotvec_columns": ("X,Y,Z", "rotation vectors: the axis times the angle"),
    "angle_unit": (None, "the unit of Euler angles, rotation vectors, latitudes and longitudes"),
    "value_columns": ("A,B,...", "fit these columns as plain vectors"),
    "weight_column": ("NAME", "relative inverse variances; inf pins a row"),
    "error_column": ("NAME", "errors, which give the weights 1/error^2"),
    "sigma_column": (
        "NAME",
        "standard deviations, in the unit of the heading or else metres or radians; or Argos "
        "classes; poses take POSITION,ROTATION too; none ignores those that a track states",
    ),
    "group_by": ("NAME", "the column that tells the series apart, or none"),
    "carry": ("NAME", "write this column too, interpolated without overshoot; may be repeated"),
}
_REPEATED = ("topic", "missing", "carry")


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """One line, since the usage of this many flags would bury it."""
        self.exit(2, f"{self.prog}: error: {printable(message)} (see --help)\n")


def _jobs(text: str) -> int:
    if text != "-1" and not (text.isdecimal() and int(text) > 0):
        raise ArgumentTypeError(f"{text!r} is not a positive number, or -1 for every core")
    return int(text)


def _line(text: str) -> int:
    if not (text.isdecimal() and len(text) < 12):
        raise ArgumentTypeError(f"{text!r} is not the number of a line, or 0 for none")
    return int(text)


def _degree(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= MAX_DEGREE):
        raise ArgumentTypeError(f"{text!r} is not a whole number from 1 to {MAX_DEGREE}, the limit")
    return int(text)


def _penalty(text: str) -> str:
    if (name := text.strip().lower()) not in ("acceleration", "jerk", "auto"):
        raise ArgumentTypeError(f"{text!r} is not acceleration, jerk or auto")
    return name


def build_parser() -> ArgumentParser:
    parser = _Parser(
        prog="pymanopt-bezier",
        description="Smooth and resample poses, rotations, tracks on the globe and vectors.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    epilog = (
        "TIME is a number in the file's unit (seconds for dates and for finer stamps), "
        "or has a unit: 20ms, 30min, 6h, 2d. Exit status: 0 done, 1 some series failed or did "
        "not converge, 2 bad input."
    )

    summary = "fit a curve to each series in a file"
    fit = commands.add_parser(
        "fit", help=summary, description=summary, epilog=epilog, usage="%(prog)s INPUT [options]"
    )
    fit.add_argument(
        "input",
        metavar="INPUT",
        help="a table, a ROS bag or a file of any --format below; - for standard input",
    )
    _add_output_flags(fit).add_argument(
        "--save", metavar="MODEL", help="keep the curves in an .npz file, for `sample`"
    )
    _add_fitting_flags(fit)
    reading = fit.add_argument_group("reading")
    for name, (placeholder, text) in READING_FLAGS.items():
        reading.add_argument(
            flag(name),
            action="append" if name in _REPEATED else "store",
            type=_line if name == "header_row" else str,
            metavar=placeholder,
            choices=CHOICES.get(name),
            help=text,
        )

    summary = "evaluate the curves that `fit --save` kept"
    sample = commands.add_parser(
        "sample", help=summary, description=summary, epilog=epilog, usage="%(prog)s MODEL [options]"
    )
    sample.add_argument("input", metavar="MODEL", help="a file from `fit --save` or `curve.save`")
    _add_output_flags(sample)
    reading = sample.add_argument_group("reading the file of --at")
    for name in ("decimal", "date_order", "time_unit"):
        reading.add_argument(flag(name), choices=CHOICES[name], help=READING_FLAGS[name][1])
    sample.set_defaults(save=None, times=None, imu=None, gyro=None)
    return parser


def _add_fitting_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("fitting")
    add, amount = group.add_argument, group.add_mutually_exclusive_group().add_argument
    amount(
        "--smoothing",
        type=durations.one_or_two(durations.smoothing),
        metavar="auto|TIME",
        help="the time scale below which detail is noise; 0 interpolates, inf fits a geodesic, "
        "adaptive lets it vary, and cross-validation chooses for independent errors; poses take "
        "POSITION,ROTATION too (default: auto)",
    )
    amount(
        "--cutoff",
        type=durations.one_or_two(durations.period),
        metavar="HZ",
        help="the frequency that is halved, in place of --smoothing; poses take "
        "POSITION,ROTATION too",
    )
    add(
        "--penalty",
        type=durations.one_or_two(_penalty),
        metavar="NAME",
        help="acceleration, jerk, or auto for the best, with tension (default: acceleration)",
    )
    add(
        "--tension",
        type=durations.one_or_two(durations.tension),
        metavar="auto|TIME",
        help="forget velocity within this time, and so cross long intervals by the direct path",
    )
    add(
        "--no-overshoot",
        action="store_true",
        help="pass through the rows, stay between them, and rest between equal ones",
    )
    sensor = group.add_mutually_exclusive_group().add_argument
    sensor("--imu", metavar="FILE", help="a table or a bag of raw readings, to calibrate and fuse")
    sensor("--gyro", metavar="FILE", help="the same without the accelerometer")
    add("--gyro-columns", metavar="X,Y,Z", help="in that file, if the headings do not tell")
    add("--accel-columns", metavar="X,Y,Z", help="likewise")
    add("--imu-topic", metavar="NAME", help="in that bag, if it has several IMUs")
    add(
        "--robust",
        action=BooleanOptionalAction,
        default="auto",
        help="leave out outliers, and break the curve at jumps (default: unless it interpolates)",
    )
    add(
        "--max-gap",
        type=durations.duration,
        metavar="TIME",
        help="fit the two sides of a longer interval apart, and write no rows inside it",
    )
    add(
        "--degree",
        type=_degree,
        metavar="N",
        help="the degree of the segments (default: 3, or 5 for jerk)",
    )
    add(
        "--jobs", type=_jobs, default=1, metavar="N", help="the number of processes; -1: every core"
    )


def _add_output_flags(parser: ArgumentParser) -> Any:
    group = parser.add_argument_group("output")
    add = group.add_argument
    add(
        "-o",
        "--output",
        help="a .csv, .tsv, .parquet, .txt (TUM), .kitti, .bvh, .gpx or .geojson file (default: "
        "CSV on standard output)",
    )
    add("--output-format", type=str.lower, choices=WRITERS, help="overrule the extension")
    when = group.add_mutually_exclusive_group().add_argument
    when("--rate", dest="step", type=durations.period, metavar="HZ", help="rows each second")
    when("--step", type=durations.duration, metavar="TIME", help="the time between rows")
    when("--at", metavar="FILE", help="the times in this file (default: those of the input)")
    add(
        "--align",
        action="store_true",
        help="put the grid on whole multiples of the step, such as 00:00 and 06:00",
    )
    add(
        "--outside",
        choices=("error", "skip", "hold", "geodesic"),
        default="error",
        help="what a time of --at gets beyond the ends of the data (default: error)",
    )
    add(
        "--id",
        action="append",
        metavar="NAME",
        help="only this series; may be repeated, and may hold the wildcards * and ?",
    )
    add("--derivatives", action="store_true", help="add rates and uncertainty")
    add("--plot", metavar="IMAGE", help="draw the curves in a .png, .svg or .pdf file")
    add("-q", "--quiet", action="store_true", help="show only notes, warnings and errors")
    return group
