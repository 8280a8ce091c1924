"""Calls that mypy must accept, and calls that it must catch. `make lint` checks them.

An ignore that is not needed is an error, so each one below shows that its fault is seen.
"""

from datetime import timedelta
from typing import Any

import numpy as np

import pymanopt_bezier as pb


def calls(rows: Any) -> None:
    pb.fit(rows, rows, rows, smoothing=timedelta(seconds=1), weights=np.ones(3), degree=[3, 4])
    pb.fit_poses(rows, rows, cutoff=(6, 10), penalty=("jerk", "auto"), order="wxyz")
    pb.fit_many(pb.fit_track, rows, tension="auto", errors="return")
    pb.fit(rows, rows, rows, smothing=1)  # type: ignore[call-arg]
    pb.fit_rotations(rows, rows, robust="no")  # type: ignore[arg-type]
    pb.fit_track(rows, rows, rows, cutoff=(6, 10))  # type: ignore[arg-type]
    pb.fit_poses(rows, rows, penalty="snap")  # type: ignore[arg-type]
    pb.fit_many(pb.fit_track, rows, tensoin=1)  # type: ignore[call-overload]
