"""One call from dirty, time-stamped rows to a curve."""

from .kinds.fitted_curve import FittedCurve
from .kinds.loading import load, load_curves, save_curves
from .kinds.manifold import fit
from .kinds.poses import PoseCurve, fit_poses
from .kinds.rotations import RotationCurve, fit_rotations
from .kinds.tracks import TrackCurve, fit_track
from .many.calls import fit_many
from .measurements.calibration import Calibration
from .measurements.imu import Imu
from .measurements.velocities import Velocities
from .report import Report

__all__ = [
    "Calibration",
    "FittedCurve",
    "Imu",
    "PoseCurve",
    "Report",
    "RotationCurve",
    "TrackCurve",
    "Velocities",
    "fit",
    "fit_many",
    "fit_poses",
    "fit_rotations",
    "fit_track",
    "load",
    "load_curves",
    "save_curves",
]
