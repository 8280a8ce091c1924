"""The smoothest curve through or near time-stamped data on a manifold."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__
from .curve import BezierSpline
from .errors import ConvergenceWarning, FitWarning, RowError
from .fitting import (
    Calibration,
    FittedCurve,
    Imu,
    PoseCurve,
    Report,
    RotationCurve,
    TrackCurve,
    Velocities,
    fit,
    fit_many,
    fit_poses,
    fit_rotations,
    fit_track,
    load,
    load_curves,
    save_curves,
)
from .geometry import Frames, Geodesic, Geometry, Station, check_geometry, register_geometry
from .problem import ArmijoLineSearcher, BezierProblem

if TYPE_CHECKING:
    from . import baselines, plotting
    from .formats import FormatError, Series, read, read_imu

__all__ = [
    "ArmijoLineSearcher",
    "BezierProblem",
    "BezierSpline",
    "Calibration",
    "ConvergenceWarning",
    "FitWarning",
    "FittedCurve",
    "FormatError",
    "Frames",
    "Geodesic",
    "Geometry",
    "Imu",
    "PoseCurve",
    "Report",
    "RotationCurve",
    "RowError",
    "Series",
    "Station",
    "TrackCurve",
    "Velocities",
    "__version__",
    "baselines",
    "check_geometry",
    "fit",
    "fit_many",
    "fit_poses",
    "fit_rotations",
    "fit_track",
    "load",
    "load_curves",
    "plotting",
    "read",
    "read_imu",
    "register_geometry",
    "save_curves",
]

# These are imported on first use, so that a program that only fits does not pay for them.
_LAZY_MODULES = ("baselines", "plotting")
_LAZY_FORMATS = ("FormatError", "Series", "read", "read_imu")


def __getattr__(name: str) -> Any:
    if name in _LAZY_MODULES:
        return import_module(f".{name}", __name__)
    if name in _LAZY_FORMATS:
        return getattr(import_module(".formats", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
