"""The few thousand times and rows of a fit that a picture has room for."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Array, blockwise
from ..fitting.result import FitResult
from ..geometry import Geometry

#: In standard deviations, the half-width that holds 95% of a normal distribution, and the radius of
#: the disc that does in two dimensions.
BAND, DISC = 1.959964, 2.447747
_MOST_ROWS = 6000
_FEWEST_TIMES, _MOST_TIMES, _PER_SEGMENT = 400, 6000, 8


def grid(knots: Array) -> Array:
    """Times that resolve both short and long segments, as far as there is room."""
    count = len(knots) - 1
    places = np.linspace(0, count, min(_PER_SEGMENT * count, _MOST_TIMES) + 1)
    even = np.linspace(knots[0], knots[-1], _FEWEST_TIMES + 1)
    return np.union1d(np.interp(places, np.arange(count + 1), knots), even)


@dataclass(frozen=True)
class Sample:
    """A fit as it is drawn. Points are encoded, and times count from the curve's origin.

    Attributes:
        times: In order; they include those of the rows shown.
        points: The curve at these times.
        radius: Of the 95% band or disc there, in the manifold's metric.
        data: The points of the rows shown.
        places: For each of those rows, the index of its time.
        outlying: For each of those rows, whether it is an outlier.
    """

    geometry: Geometry
    times: Array
    points: Array
    radius: Array
    data: Array
    places: Array
    outlying: Array


def sample(result: FitResult, width: float, extra_times: Array | None = None) -> Sample:
    path, rows = result.path, _shown_rows(result)
    knots = path.mesh.knots
    at = result.times_of(rows)
    times = np.union1d(grid(knots), at if extra_times is None else np.append(at, extra_times))
    return Sample(
        path.geometry,
        times,
        path.geometry.align(path.point(times)),
        width * result.uncertainty.deviation(times),
        result.points[:, rows],
        np.searchsorted(times, at),
        result.outlying[rows],
    )


def _shown_rows(result: FitResult) -> Array:
    """All rows of a short series. Of a long one, an even share, the spikes and the outliers."""
    count = len(result.stamps)
    if count <= _MOST_ROWS:
        return np.arange(count)
    steps = blockwise(result.path.geometry.distance, result.points[:, :-1], result.points[:, 1:])
    width = -(-2 * count // _MOST_ROWS)
    starts = np.arange(0, count, width)
    # A row stands out by as much as it is far from both of its neighbours.
    isolation = np.full(len(starts) * width, -1.0)
    isolation[:count] = np.minimum(np.append(steps, np.inf), np.append(np.inf, steps))
    spikes = starts + isolation.reshape(-1, width).argmax(axis=1)
    outlying = np.flatnonzero(result.outlying)
    return np.unique(np.concatenate([starts, spikes, outlying[:: 1 + len(outlying) // _MOST_ROWS]]))
