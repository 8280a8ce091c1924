"""Speed and acceleration over time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._arrays import Array
from ..fitting.kinds.fitted_curve import FittedCurve, conventions_of, result_of
from .canvas import BAND_ALPHA, flat_axes
from .sampling import BAND, grid
from .time_axis import time_axis
from .traces import Drawable, Trace

# The step of the differences on a curve that has no derivatives, as a part of its segment.
_STEP = 1e-4


def plot_speed(curve: Drawable, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw the norm of the velocity over time. It is level on a geodesic.

    Args:
        curve: A `BezierSpline` or a baseline's curve, measured in the manifold's metric; or a
            fitted curve, measured in its own terms: radians of rotation, metres on a track.
            That gets its 95% band.
        ax: An Axes, or None for a new figure.
        **style: For the line, as in `Axes.plot`.
    """
    return _plot_rate(curve, ax, 1, style)


def plot_acceleration(curve: Drawable, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw the norm of the covariant acceleration over time; arguments as for `plot_speed`.

    A curve that was fitted with `penalty="jerk"` gets its 95% band.
    """
    return _plot_rate(curve, ax, 2, style)


def _plot_rate(curve: Drawable, ax: Axes | None, order: int, style: dict[str, Any]) -> Axes:
    trace = Trace(curve)
    ax, times = flat_axes(ax, (5.6, 3.2)), grid(trace.knots)
    label = "speed" if order == 1 else "acceleration"
    if order == 2 and len(trace.knots) < len(times) / 4:
        # Acceleration may jump at a knot, so read it on both sides.
        times = np.union1d(times, np.nextafter(trace.knots[1:], -np.inf))
    norms = _norms(trace, times, order)
    half = None
    if isinstance(curve, FittedCurve):
        result, length = result_of(curve), conventions_of(curve).length(trace.geometry)
        if order <= result.posterior.penalty.continuity:
            half = BAND * length * result.uncertainty.deviation(times, order)
        norms *= length
        times, report = time_axis(ax, result.clock, times), curve.report
        if report.distance_unit:
            per = f"/{report.time_unit}" if report.time_unit else " per unit of time"
            label += f" ({report.distance_unit}{per}{'²' * (order - 1)})"
    else:
        ax.set_xlabel("time")
    ax.plot(times, norms, **style)
    if half is not None:
        look: dict[str, Any] = {"color": ax.lines[-1].get_color(), "alpha": BAND_ALPHA, "lw": 0}
        limits, high = ax.dataLim.frozen(), norms + half
        ax.fill_between(times, np.maximum(norms - half, 0), high, **look)
        # In a long gap the band runs off the Axes, rather than squash the curve.
        ax.dataLim.set(limits)
        ax.update_datalim([(0, min(high.max(), 1.5 * norms.max()))], updatex=False)
    # The axis reaches 0, or rounding in a constant speed would fill the picture.
    ax.lines[-1].sticky_edges.y.append(0)
    ax.update_datalim([(0, 0)], updatex=False)
    ax.set(ylabel=label, xmargin=0.01)
    return ax


def _norms(trace: Trace, times: Array, order: int) -> Array:
    geometry, path = trace.geometry, trace.path
    if path is not None:
        points, vectors = path.velocity(times) if order == 1 else path.acceleration(times)
    else:
        knots = trace.knots
        segment = np.searchsorted(knots[1:-1], times, side="right")
        step = _STEP * np.diff(knots)[segment]
        times = np.clip(times, knots[segment] + step, knots[segment + 1] - step)
        points = trace.points(times)
        ahead, behind = (geometry.log(points, trace.points(times + s)) for s in (step, -step))
        vectors = (ahead - behind) / (2 * step) if order == 1 else (ahead + behind) / step**2
    return np.sqrt(np.maximum(geometry.inner(points, vectors, vectors), 0))
