"""--imu and --gyro: from a file of readings to the option of the fit."""

from argparse import Namespace

from ..fitting import Imu
from ..formats import Series
from ..formats.imu import ImuOptions, imu_for, options_beside
from ..formats.options import ReadOptions, flag

_ON_THE_FILE = ("gyro_columns", "accel_columns", "imu_topic")


def read_imu(
    arguments: Namespace, options: ReadOptions, series: list[Series]
) -> tuple[Imu | None, list[str]]:
    """With its calibration left to the fit, and the remarks on its file."""
    path, given = arguments.imu or arguments.gyro, {n: getattr(arguments, n) for n in _ON_THE_FILE}
    for name, value in given.items():
        if value is not None and (path is None or (name == "accel_columns" and arguments.gyro)):
            raise ValueError(f"{flag(name)} is about the file of --imu; give that too")
    if path is None:
        return None, []
    if len(series) > 1:
        raise ValueError(
            f"an IMU is for one series of rotations or poses, but the input has {len(series)}; "
            "choose one with --id"
        )
    own = ImuOptions(**given, accelerometer=arguments.imu is not None)
    return imu_for(series[0], path, options_beside(series[0], path, options), own)
