"""--gyro: from a file of angular velocities to the option of the fit."""

import os
from argparse import Namespace
from dataclasses import replace

from ..fitting import Velocities
from ..formats import FormatError, Series
from ..formats.gyroscope import read_gyroscope
from ..formats.options import ReadOptions
from ..formats.series import stamps_of
from ..formats.text.stamps import likely_unit
from .clocks import converted

#: What the user said of the input's rows holds for the rates too, if they are in that file.
_ON_ROWS = ("times", "time_column", "header_row", "group_by")


def velocities(
    arguments: Namespace, options: ReadOptions, series: list[Series]
) -> tuple[Velocities | None, list[str]]:
    """With their bias and lag left to the fit, and the remarks on their file."""
    path, first = arguments.gyro, series[0]
    if path is None:
        if arguments.gyro_columns is not None:
            raise ValueError("--gyro-columns names columns of the file of --gyro; give that too")
        return None, []
    if first.rotations is None or len(series) > 1:
        found = f"{len(series)} series; choose one with --id" if len(series) > 1 else first.kind
        raise ValueError(
            f"--gyro is for one series of rotations or poses, but the input has {found}"
        )
    like = stamps_of(first)
    if unit := likely_unit(like):
        raise ValueError(
            f"--gyro needs to know the unit of the input's times; give --time-unit {unit}"
        )
    own, name = replace(options.on_spelling(), encoding=options.encoding), None
    if os.path.realpath(path) == os.path.realpath(arguments.input):
        own, name = replace(own, **{each: getattr(options, each) for each in _ON_ROWS}), first.name
    gyroscope = read_gyroscope(path, own, arguments.gyro_columns, name)
    stamps = gyroscope.stamps
    if stamps.are_dates != like.are_dates:
        raise FormatError(
            path, None, "its times and those of the input must both be dates, or neither"
        )
    remarks = [f"{path}: {remark}" for remark in gyroscope.remarks]
    if not like.have_unit:
        like = replace(like, unit="s")
        remarks.append("--gyro takes the times for seconds; if they are not, give --time-unit")
    if unit := likely_unit(stamps):
        stamps = replace(stamps, unit=unit)
        remarks.append(f"{path}: took the times for Unix times in {unit}")
    return Velocities(converted(stamps, like), gyroscope.rates, bias="auto", lag="auto"), remarks
