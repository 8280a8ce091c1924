"""Options and other plain values as JSON, with their arrays kept beside it."""

from dataclasses import fields
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..._arrays import Array
from ..measurements.calibration import Calibration
from ..measurements.imu import Imu
from ..measurements.velocities import Velocities

_RECORDS: dict[str, Any] = {"velocities": Velocities, "imu": Imu, "calibration": Calibration}


def encode(value: Any, name: str, arrays: dict[str, Array]) -> Any:
    """What stands for a value in the header. Its arrays go to `arrays`, under `name` and below."""
    if isinstance(value, np.ndarray):
        arrays[name] = value
        return {"array": name}
    if isinstance(value, Rotation):
        return encode(value.as_matrix(), name, arrays)
    for key, kind in _RECORDS.items():
        if isinstance(value, kind):
            own = {each.name: getattr(value, each.name) for each in fields(value)}
            return {key: encode(own, name, arrays)}
    if isinstance(value, dict):
        return {"items": {key: encode(v, f"{name}.{key}", arrays) for key, v in value.items()}}
    if isinstance(value, tuple):
        return [encode(each, f"{name}.{i}", arrays) for i, each in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def decode(value: Any, prefix: str, arrays: dict[str, Array]) -> Any:
    """The inverse of `encode`, for arrays whose names have gained a prefix."""
    if isinstance(value, list):
        return tuple(decode(each, prefix, arrays) for each in value)
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[prefix + value["array"]]
    for key in _RECORDS.keys() & value.keys():
        return _RECORDS[key](**decode(value[key], prefix, arrays))
    return {key: decode(each, prefix, arrays) for key, each in value["items"].items()}
