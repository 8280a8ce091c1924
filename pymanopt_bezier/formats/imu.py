"""The readings of an IMU, from a table or a bag, on the clock of the poses that they go with."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays import Array
from ..fitting import Imu
from .conversion import converted
from .errors import FormatError, counted, listed
from .files import bag_storage, bags
from .options import ReadOptions, flag
from .reading import open_table
from .series import Series, refusal_of, stamps_of, with_distinct_names
from .source import Source
from .tables.bodies import Body
from .tables.headings import METRES
from .tables.imu_columns import ACCELEROMETER, GYROSCOPE, gyroscope_columns
from .tables.layout import Layout, read_stamps, read_table
from .tables.table import Table
from .tables.time_columns import read_time_column
from .text.stamps import Stamps, likely_unit

#: What was said of the rows of the poses holds for the readings too, if they are in that file.
_ON_ROWS = ("times", "time_column", "header_row", "group_by")


@dataclass(frozen=True)
class ImuOptions:
    """What a user can say about the file of an IMU. Columns are three names, between commas."""

    gyro_columns: str | None = None
    accel_columns: str | None = None
    imu_topic: str | None = None
    accelerometer: bool = True


def read_imu(
    path: str | os.PathLike[str],
    series: Series,
    *,
    gyro_columns: str | None = None,
    accel_columns: str | None = None,
    imu_topic: str | None = None,
    accelerometer: bool = True,
    **options: Any,
) -> Imu:
    """Read an IMU for `series.fit(imu=...)`, with the units that its headings state.

    Args:
        path: A table or a ROS bag. It may be the file of the series.
        series: Rotations or poses from `read`, whose kind of times and unit of length it takes.
        gyro_columns: Three names or numbers between commas, if the headings do not tell. So is
            `accel_columns`.
        imu_topic: In a bag with several.
        accelerometer: Whether poses are to have it too, or only the gyroscope.
        **options: Those of `read` that say how the file is spelled, such as `time_unit`.
    """
    own = ImuOptions(gyro_columns, accel_columns, imu_topic, accelerometer)
    return imu_for(series, os.fspath(path), ReadOptions(**options), own)[0]


def options_beside(series: Series, path: str, options: ReadOptions) -> ReadOptions:
    """Of those with which a series was read, the ones that hold for its IMU."""
    own = replace(options.on_spelling(), encoding=options.encoding)
    shared = _ON_ROWS if _is_own_file(series, path) else ()
    return replace(own, **{name: getattr(options, name) for name in shared})


def _is_own_file(series: Series, path: str) -> bool:
    return os.path.realpath(path) == os.path.realpath(series.path)


def imu_for(
    series: Series, path: str, options: ReadOptions, own: ImuOptions
) -> tuple[Imu, list[str]]:
    """With remarks on what was assumed or left out."""
    if series.rotations is None:
        raise ValueError(f"an IMU is for rotations or poses, but the input has {series.kind}")
    like = stamps_of(series)
    if unit := likely_unit(like):
        raise ValueError(f"an IMU needs the unit of the input's times; give --time-unit {unit}")
    own = replace(own, accelerometer=own.accelerometer and series.values is not None)
    name = series.name if _is_own_file(series, path) else None
    stamps, readings, remarks = read_readings(path, options, own, name)
    if stamps.are_dates != like.are_dates:
        cause = "its times and those of the input must both be dates, or neither"
        raise FormatError(path, None, cause)
    remarks = [f"{path}: {remark}" for remark in remarks]
    if not like.have_unit:
        like = replace(like, unit="s")
        remarks.append("the IMU takes the times for seconds; if they are not, give --time-unit")
    if unit := likely_unit(stamps):
        stamps = replace(stamps, unit=unit)
        remarks.append(f"{path}: took the times for Unix times in {unit}")
    metres, forces = METRES.get(series.unit.casefold(), 1.0), readings[:, 3:]
    forces_or_none = forces if own.accelerometer else None
    return Imu(
        converted(stamps, like), readings[:, :3], forces_or_none, position_unit=metres
    ), remarks


def read_readings(
    path: str, options: ReadOptions, own: ImuOptions, series_name: str | None = None
) -> tuple[Stamps, Array, list[str]]:
    """The times, the readings `(n, 3)` or `(n, 6)` in rad/s and m/s², and remarks.

    `series_name` is that of the series that is fitted, if the file is the input itself.
    """
    if bag_storage.recognises(path):
        table, series_name = (
            bags.imu_table(Source(path, ReadOptions(), "message"), own.imu_topic),
            "",
        )
        remarks = table.source.notes.copy()
    elif own.imu_topic is not None:
        raise FormatError(path, None, "--imu-topic is for a bag, and this is none; leave it out")
    else:
        table, remarks = open_table(path, options, is_secondary=series_name is None), []
    is_timed = table.dialect.header or options.time_column or options.times
    stamps = read_stamps(table) if is_timed else read_time_column(table, [0])
    columns = {GYROSCOPE: gyroscope_columns(table, own.gyro_columns)}
    if own.accelerometer:
        columns[ACCELEROMETER] = ACCELEROMETER.columns(table, own.accel_columns)
    sizes = []
    for instrument, indices in columns.items():
        if len(indices) != 3:
            way_out = ", or give the file as --gyro to do without" * (instrument is ACCELEROMETER)
            cause = f"name the three {instrument.plural} with {flag(instrument.option)}{way_out}"
            raise table.error(cause, show=True)
        names = [table.names[index] for index in indices]
        sizes += [instrument.unit_of(table, name) for name in names]
        assumed = "" if all(sizes[-3:]) else f", in {instrument.default}"
        remarks.append(f"took the {instrument.plural} from {listed(names)}{assumed}")
    series = _series(table, stamps, [i for each in columns.values() for i in each], series_name)
    assert series.values is not None
    readings = series.values * [size or 1.0 for size in sizes]
    has = ~np.isnan(readings).reshape(len(readings), -1, 3).any(axis=2)
    for instrument, whole in zip(columns, has.T, strict=True):
        if not whole.any():
            raise table.error(
                f"no row has all of the {instrument.plural}; name other columns with "
                f"{flag(instrument.option)}"
            )
    remarks += series.warnings
    if not (kept := has.any(axis=1)).all():
        remarks.append(
            f"left out {counted((~kept).sum(), 'row')} with a rate missing, first on "
            f"{table.source.noun} {series.lines[~kept][0]}"
        )
    return stamps_of(series)[kept], readings[kept], remarks


def _series(table: Table, stamps: Stamps, indices: list[int], name: str | None) -> Series:
    """Of the group of a series, whose name may go on with that of a body."""
    table.used.update(indices)
    body = Body("", position=indices, are_lengths=False)
    found = with_distinct_names(read_table(table, Layout(stamps, [body])))
    own = [each for each in found if len(found) == 1 or f"{name} ".startswith(f"{each.name} ")]
    if not own:
        known = listed([each.name for each in found], 5)
        raise table.error(f"an IMU's file has the rates of one body, but here are those of {known}")
    series = max(own, key=lambda each: len(each.name))
    if refusal := refusal_of(series):
        raise refusal
    return series
