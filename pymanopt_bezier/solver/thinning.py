"""How few knots leave a smoothed curve where it is, to 1% of the noise level."""

import math

import numpy as np

from .._arrays import Array, dot, nearest, quantile
from ..cost.positions import Positions
from ..cost.total import Cost
from ..geometry.fields import UNKNOWN_BEYOND
from ..problem.start import FlatFit

#: Below this many rows every time is a knot, unless it nearly coincides with another: the fixed
#: costs of a fit then outweigh what fewer unknowns would save.
FEW_ROWS = 200
#: A point of more numbers than this is large, and its row counts as several.
LARGE_POINT = 1000
#: The length of a segment that holds many rows, in time scales. Its rows then bend a cubic by at
#: most 0.8⁴ / 192 = 0.2% of their residuals; see `Penalty.in_time_scales`.
_SPACING = 0.8
#: Knots fall on rows, so some segments come out longer. Above this length, at which the bend is
#: 1.1 / 192 = 0.6%, one is halved. It is just over 1 so that rows τ apart are no borderline case.
_LONGEST = 1.1**0.25
#: The most that leaving knots out may move one segment, as a part of the noise level. The manual
#: promises 1%, and the shifts of neighbouring segments add up.
_ALLOWED_SHIFT = 0.004
#: Chance puts a few segments of any long recording over that. While they are under this share, and
#: within this factor, they add up with no neighbour and are not worth another fit.
_LONE, _LONE_SHIFT = 0.002, 1.75
#: A curve forgets an error as exp(−t / (τ√2)). So an interval over the first of these, in time
#: scales, is bridged from the velocities at its ends alone, and the rows within the second set
#: those velocities. The bridge magnifies any error in them, so knots there are _NEAR_GAP finer.
_BRIDGED, _GAP_MARGIN, _NEAR_GAP = 3.0, 4.0, 4.0
#: On a curved manifold the optimum between two knots is no Bézier curve. It leaves one by a
#: multiple of curvature · length² · the polygon's largest second difference; on the sphere that
#: multiple measures up to 1/100, and this one leaves a margin for errors that add up.
_CURVED_ERROR = 1 / 20
#: The most pieces that one round of refinement cuts a segment into; the next round sees better.
_MOST_PIECES = 8
#: The most by which the logarithm of a varying time scale may change within a segment.
_SCALE_CHANGE = 0.05
#: The most segments over which accelerations are integrated from row to row. The condition number
#: goes as the fourth power of that.
_MOST_INTEGRATED = 400


def worth_thinning(positions: Positions) -> bool:
    """Whether there are so many rows, or such large ones, that fewer knots save time."""
    size, count = positions.points.shape
    return count * max(size / LARGE_POINT, 1) >= FEW_ROWS


def _local(cost: Cost, times: Array, weights: Array) -> Array:
    """The weights that would have the same effect if the time scale did not vary."""
    profile = cost.penalty.profile
    return weights if profile is None else weights / profile.at(times) ** cost.penalty.power


def _in_new_cells(measure: Array, long: float = math.inf) -> Array:
    """Of the times round intervals of these measures: the two ends, and one for each whole unit.

    So are both ends of an interval that is `long`.
    """
    # The offset keeps evenly spaced rows off the cell borders, where rounding would decide.
    cells = np.floor(np.cumsum(measure) + 0.0123)
    kept = np.concatenate([[True], cells[:1] > 0, cells[1:] > cells[:-1]])
    kept[:-1] |= measure > long
    kept[1:] |= measure > long
    kept[-1] = True
    return kept


def thinned(cost: Cost, times: Array, time_scale: float) -> Array:
    """A subset of the distinct times, about _SPACING local time scales apart.

    The local time scale is shorter where the rows are denser or weigh more.
    """
    positions, in_time_scales = cost.positions, cost.penalty.in_time_scales
    weights = positions.finite_weights
    if positions.matrices is not None:
        weights = np.trace(positions.matrices)
    pull = np.cumsum(_local(cost, positions.times, weights)) * cost.fidelity(time_scale)
    if len(times) < len(pull):
        pull = pull[np.searchsorted(positions.times, times, side="right") - 1]
    intervals, fineness = np.diff(times), np.ones(len(times))
    gaps = np.flatnonzero(intervals > _BRIDGED * time_scale)
    if len(gaps):
        edges = np.unique(times[gaps[:, None] + np.arange(2)])
        fineness[np.abs(times - edges[nearest(edges, times)]) < _GAP_MARGIN * time_scale] = (
            _NEAR_GAP
        )
    measure = in_time_scales(np.diff(pull), intervals) * fineness[1:] / _SPACING
    if cost.penalty.profile is not None:
        # A segment has one stiffness, so a change in the time scale needs knots too.
        measure += np.abs(np.diff(np.log(cost.penalty.profile.at(times)))) / _SCALE_CHANGE
    kept = _in_new_cells(measure)
    kept[gaps] = kept[gaps + 1] = True
    while True:
        index = np.flatnonzero(kept)
        first, last = index[:-1], index[1:]
        lengths = in_time_scales(pull[last - 1] - pull[first], times[last] - times[first])
        over = lengths * np.minimum(fineness[first], fineness[last]) > _LONGEST
        if not over.any():
            return times[kept]
        first, last = first[over], last[over]
        # Slightly off the middle, which may lie exactly between two rows.
        middle = nearest(times, (times[first] + 1.001 * times[last]) / 2.001)
        kept[np.clip(middle, first + 1, last - 1)] = True


def thinned_for_rates(cost: Cost, times: Array, weights: Array, time_scale: float) -> Array:
    """The same for the distinct times of measured velocities, which have these weights."""
    return times[_in_new_cells(_among_rates(cost, times, weights, time_scale), 1.0)]


def _among_rates(cost: Cost, times: Array, weights: Array, time_scale: float) -> Array:
    """The part of a segment that each interval between them is worth."""
    assert cost.rates is not None
    pull = _local(cost, times, weights * cost.at_time_scale(time_scale).fidelity)[1:]
    return cost.penalty.in_time_scales(pull, np.diff(times), cost.rates.derivative) / _SPACING


def filled_by_rates(
    cost: Cost, times: Array, weights: Array, time_scale: float, count: int
) -> tuple[Array, Array]:
    """The same with `count` or more in a segment, and the times `(n, 2)` round their dropouts."""
    assert cost.rates is not None
    intervals, rows = np.diff(times), cost.positions.times
    measure = np.minimum(_among_rates(cost, times, weights, time_scale), 1 / count)
    if cost.rates.derivative == 2:
        between = np.diff(rows)[np.searchsorted(rows[1:-1], times[1:])]
        measure = np.minimum(measure, _MOST_INTEGRATED * intervals / (between + 1e-300))
    dropouts = np.flatnonzero(intervals > UNKNOWN_BEYOND * quantile(intervals, 0.5))
    measure[dropouts] = 2.0
    return times[_in_new_cells(measure, 1.0)], times[dropouts[:, None] + np.arange(2)]


def pieces_for_accuracy(flat: FlatFit) -> Array:
    """Into how many pieces to cut each segment, to stay close to the curve on all the knots."""
    discretisation, positions = flat.discretisation, flat.discretisation.positions
    mesh, geometry, smoother = discretisation.mesh, discretisation.geometry, discretisation.flat
    penalty, rows = discretisation.cost.penalty, slice(len(positions.times))
    segment, u = smoother.observed.segment[rows], smoother.observed.u[rows]
    between, weights = smoother.between[rows], positions.finite_weights
    # Velocities hold the segments between the rows, and have their own knots.
    if not worth_thinning(positions) or not between.any() or discretisation.cost.rates:
        return np.ones(mesh.count)
    errors = smoother.errors(flat.control, discretisation.cost.targets())[:, rows]
    # The shift of a large point is spread over all its axes, as the noise is.
    axes = geometry.dim if len(positions.points) <= LARGE_POINT else 1
    variance = weights @ dot(errors, errors) / positions.total_weight / axes
    allowed = _ALLOWED_SHIFT * math.sqrt(variance) + 100 * positions.rounding
    errors *= flat.smoothing.fidelity * weights
    shift = penalty.knot_error(mesh, segment, u, errors)
    bends = np.append(positions.unrolling.lengths(np.diff(flat.control, 2, axis=1)), 0.0)
    bends[mesh.junctions[1:] - 1] = 0
    length, bend = mesh.per_segment(flat.sides), mesh.per_segment(bends, np.maximum)
    shift += _CURVED_ERROR * geometry.curvature * length**2 * bend
    shift *= (mesh.degrees >= penalty.degree) & (np.bincount(segment, between, mesh.count) > 0)
    if shift.max() <= _LONE_SHIFT * allowed and np.mean(shift > allowed) < _LONE:
        return np.ones(mesh.count)
    return np.minimum(np.ceil((shift / allowed) ** (1 / penalty.power)), _MOST_PIECES)
