"""The picture of a fitted curve, with its data and its uncertainty."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .._arrays import Array
from ..fitting.kinds.fitted_curve import FittedCurve, result_of
from ..fitting.kinds.poses import AnyCurve, PoseCurve
from ..fitting.result import FitResult
from .canvas import (
    BAND_ALPHA,
    OUTLIER,
    UNKNOWN,
    dots,
    draw_rows,
    flat_axes,
    is_projected,
    new_axes,
    next_color,
    remember,
    set_legend,
    set_title,
)
from .charts import chart
from .globe import globe, is_globe
from .maps import draw_track, map_times, unknown_stretches
from .sampling import BAND, DISC, Sample, sample
from .time_axis import time_axis


def plot_fit(curve: AnyCurve, ax: Any = None) -> Any:
    """Draw a fitted curve with its data, its outliers and its 95% band; `curve.plot` calls this.

    A track goes on a map and a curve on `Sphere(3)` on the globe; several may share an Axes.
    On Cartopy's Axes, both go on that map.
    Anything else is drawn over time: rotations as yaw, pitch and roll, or as the quaternion if the
    pitch passes 80°; a circle as its angle; other points as their six entries that vary most.

    The band is pointwise: ±1.96 `std` over time, and 2.448 `std` to every side on a map. Where it
    would flood the map it is left out, and the track is dotted. `curve.name` is the title, or on a
    map the label. The first curve on an Axes sets the projection, the view or the origin of time.

    Of more than 6,000 rows a share is drawn, with the spikes. The curve is read at some thousands
    of times, so zooming in shows no more detail.

    Args:
        curve: What `fit`, `fit_rotations`, `fit_track`, `fit_poses` or `load` returned.
        ax: An Axes, or None for a new figure. Poses take two, or split the one that they get.

    Returns:
        The Axes; for poses, an array of those of the position and of the rotation.
    """
    if not isinstance(curve, FittedCurve | PoseCurve):
        raise TypeError(
            f"expected a fitted curve, not {type(curve).__name__}; plot_curve draws a BezierSpline"
        )
    if isinstance(curve, PoseCurve):
        return _plot_poses(curve, ax)
    result, name = result_of(curve), str(curve.name)
    if curve.kind == "track" or (is_projected(ax) and is_globe(result.path.geometry)):
        ax = ax if is_projected(ax) else flat_axes(ax, (6.4, 4.8))
        drawn = sample(result, DISC, map_times(result.path))
        unknown = unknown_stretches(drawn)
        line = draw_track(ax, drawn, unknown, next_color(ax), name)
        _name_lines(ax, line, name, _key(drawn, unknown.any()))
    elif is_globe(result.path.geometry):
        ax, drawn = flat_axes(ax, (5.6, 4.5)), sample(result, DISC)
        _name_lines(ax, _draw_on_globe(ax, drawn), name, _key(drawn))
    else:
        ax = flat_axes(ax)
        _draw_over_time(ax, result)
        set_title(ax, name)
    return ax


def _key(drawn: Sample, unknown: Any = False) -> list[tuple[Any, str]]:
    """The legend's entries for what is drawn round the curves."""
    entries: list[tuple[Any, str]] = [(Line2D([], [], **dots(100, "0.4")), "data")]
    if drawn.outlying.any():
        entries.append((Line2D([], [], color="0.4", **OUTLIER), "outliers"))
    if drawn.radius.any():
        entries.append((Patch(facecolor="0.4", alpha=BAND_ALPHA), "95% band"))
    if unknown:
        entries.append((Line2D([], [], color="0.4", **UNKNOWN), "band too wide"))
    return entries


def _name_lines(ax: Axes, line: Line2D, name: str, entries: list[tuple[Any, str]]) -> None:
    """Keep one legend for all the curves that share an Axes."""
    named: list[tuple[Any, str]] = remember(ax, "names", list)
    key: dict[str, Any] = remember(ax, "key", dict)
    key |= {label: handle for handle, label in entries}
    if name:
        line.set_label(name.replace("$", r"\$"))
        named.append((line, name))
    set_legend(ax, named, [(handle, label) for label, handle in key.items()])


def _draw_on_globe(ax: Axes, drawn: Sample) -> Line2D:
    stage, color = globe(ax, drawn.points), next_color(ax)
    line = stage.plot(drawn.points, color=color, linewidth=1.6)
    draw_rows(lambda rows, **style: stage.plot(drawn.data[:, rows], **style), drawn.outlying, color)
    if drawn.radius.any():
        stage.band(drawn, color)
    stage.frame(np.hstack([drawn.points, drawn.data]))
    return line


def _draw_over_time(ax: Axes, result: FitResult) -> None:
    drawn = sample(result, BAND)
    coordinates, times = chart(drawn), time_axis(ax, result.clock, drawn.times)

    low, high = coordinates.curve.min(), coordinates.curve.max()
    usual = np.median((coordinates.slopes * drawn.radius)[:, drawn.places])
    room = max(0.25 * (high - low), 3 * usual)

    def draw(name: str, values: Array, slopes: Array, data: Array) -> tuple[Line2D, str]:
        (line,) = ax.plot(times, values, linewidth=1.3, label=name)
        color, half, at = line.get_color(), slopes * drawn.radius, times[drawn.places]
        draw_rows(
            lambda rows, **style: ax.plot(at[rows], data[rows], **style), drawn.outlying, color
        )
        if half.any():
            look: dict[str, Any] = {"color": color, "alpha": BAND_ALPHA, "linewidth": 0}
            edges, limits = np.array([values - half, values + half]), ax.dataLim.frozen()
            ax.fill_between(times, edges[0], edges[1], **look)
            # In a long gap the band runs off the Axes, rather than squash the curve.
            ax.dataLim.set(limits)
            reach = np.clip([edges.min(), edges.max()], low - room, high + room)
            ax.update_datalim([(0, y) for y in reach], updatex=False)
        return line, name

    names = map(draw, coordinates.names, coordinates.curve, coordinates.slopes, coordinates.data)
    set_legend(ax, list(names), _key(drawn))
    ax.set(ylabel=coordinates.label, xmargin=0.01)


def _plot_poses(curve: PoseCurve, ax: Any) -> Any:
    if ax is None:
        ax = new_axes((6.8, 5.4), rows=2)
    axes = _split(flat_axes(ax)) if isinstance(ax, Axes) else list(np.ravel(ax))
    if len(axes) != 2:
        raise ValueError(f"poses take two Axes, for position and rotation, not {len(axes)}")
    top, bottom = map(flat_axes, axes)
    _draw_over_time(top, result_of(curve.position))
    _draw_over_time(bottom, result_of(curve.rotation))
    top.set_ylabel("position")
    stacked = top.get_position().y0 > bottom.get_position().y0
    if stacked and top.get_shared_x_axes().joined(top, bottom):
        top.set_xlabel("")
        top.tick_params(labelbottom=False)
        top.xaxis.get_offset_text().set_visible(False)
    set_title(top, str(curve.name))
    return np.array([top, bottom], dtype=object)


def _split(ax: Axes) -> list[Axes]:
    """Shrink an Axes to the upper half of its place, and put a new one in the lower half."""

    def lower_half() -> Axes:
        if (place := ax.get_subplotspec()) is not None:
            halves = place.subgridspec(2, 1)
            ax.set_subplotspec(halves[0])
            return ax.figure.add_subplot(halves[1], sharex=ax)
        left, bottom, width, height = ax.get_position().bounds
        ax.set_position((left, bottom + 0.53 * height, width, 0.47 * height))
        return ax.figure.add_axes((left, bottom, width, 0.47 * height), sharex=ax)

    return [ax, remember(ax, "lower half", lower_half)]
