"""Finding the intervals in which a curve loops or overshoots far beyond its rows."""

import numpy as np

from ..._arrays import Array, blocks, blockwise, nearest
from ...curve.path import Path
from ...geometry import Geometry
from ...geometry.admission import resolution
from ..estimate import Estimate

#: A curve that stays within this many times the noise of the geodesic does not stray.
_NOTICEABLE = 10.0
#: Outside a gap it must also swing out by this many times the longest step within _NEARBY
#: intervals, or else by more than all the data span.
_DWARFS, _NEARBY = 3.0, 2
#: A spline rings after a sudden step, by under a tenth of it, for so many intervals.
_RINGS = 16
#: The rows with the largest residuals that are looked at.
_FEW = 4
_NO_PAIRS = np.zeros((0, 2), dtype=np.intp)


def keeps_close(estimate: Estimate) -> bool:
    """Whether it is plain, from the lengths of the steps alone, that the curve does not stray."""
    rows, solution = estimate.rows, estimate.solution
    steps = blockwise(rows.geometry.distance, rows.points[:, :-1], rows.points[:, 1:])
    longest = steps.max()
    if len(rows.gaps) or solution.residuals.max() > longest:
        return False
    steps[1:] = np.maximum(steps[1:], steps[:-1])
    allowed = np.minimum(_DWARFS * steps, min(longest, rows.geometry.injectivity_radius))
    return bool((_travelled(solution.path, rows.times) <= 2 * allowed).all())


def diameter_of(estimate: Estimate) -> float:
    """About the largest distance between the rows that were fitted."""
    rows = estimate.rows
    return _diameter(rows.geometry, _sample(rows.points))


def strays(estimate: Estimate, noise: float, diameter: float) -> tuple[Array, Array]:
    """The pairs of rows `(count, 2)` between which the curve strays: round gaps, and elsewhere.

    It strays if it goes further from the geodesic between its two ends than that is long. The
    worst pair comes first.
    """
    rows, path = estimate.rows, estimate.solution.path
    geometry, points, times = rows.geometry, rows.points, rows.times
    least = min(_NOTICEABLE * noise, diameter) + resolution(geometry, points)
    # A curve can go only half as far out as it travels.
    reach = _travelled(path, times) / 2
    suspect = np.flatnonzero(reach > least)
    if len(suspect) == 0:
        return _NO_PAIRS, _NO_PAIRS
    in_gap = np.zeros(len(times) - 1, dtype=bool)
    in_gap[rows.bridged] = True
    allowed = np.full(len(suspect), least)
    if not in_gap[suspect].all():
        steps = np.pad(blockwise(geometry.distance, points[:, :-1], points[:, 1:]), _RINGS)
        shifts = np.arange(-_RINGS, _RINGS + 1)[:, None]
        factors = np.where(np.abs(shifts) <= _NEARBY, _DWARFS, 0.1)
        dwarfing = np.minimum((factors * steps[suspect + _RINGS + shifts]).max(axis=0), diameter)
        allowed = np.where(in_gap[suspect], least, np.maximum(dwarfing, least))
    if estimate.choice.request.penalty.tension is not None:
        # The curve runs on for as long as its tension says, and then takes the direct path.
        allowed = np.where(in_gap[suspect], max(least, diameter), allowed)
    suspect, allowed = suspect[reach[suspect] > allowed], allowed[reach[suspect] > allowed]
    found, away = np.zeros(len(suspect), dtype=bool), np.zeros(len(suspect))
    for part in blocks(len(suspect), 17 * len(points)):
        away[part], direct = _excursions(path, times[suspect[part]], times[suspect[part] + 1])
        found[part] = away[part] > np.maximum(direct, allowed[part])
    # No point of a compact manifold is far from any other, but a full turn is a loop all the same.
    found |= _winds(estimate, times[suspect], times[suspect + 1])
    order = np.argsort(-away, kind="stable")
    suspect, found = suspect[order], found[order]
    pairs = np.column_stack([suspect, suspect + 1])
    return pairs[found & in_gap[suspect]], pairs[found & ~in_gap[suspect]]


def _travelled(path: Path, times: Array) -> Array:
    """A bound on the length of the curve in each interval, from the sides of its polygon."""
    mesh = path.mesh
    sides = blockwise(path.geometry.distance, path.control[:, :-1], path.control[:, 1:])
    lengths = mesh.degrees * mesh.per_segment(sides, np.maximum)
    return np.diff(np.interp(times, mesh.knots, np.append(0, np.cumsum(lengths))))


def _winds(estimate: Estimate, first: Array, last: Array) -> Array:
    """Whether the curve is a full turn longer between two times than the unrolled rows are."""
    path, positions = estimate.solution.path, estimate.solution.discretisation.positions
    turn = 2 * path.geometry.injectivity_radius
    if turn == np.inf or len(first) == 0:
        return np.zeros(len(first), dtype=bool)
    along = np.append(0, np.cumsum(path.sides()))
    length = np.diff(np.interp([first, last], path.mesh.slot_times, along), axis=0)[0]
    values = positions.unrolling.values
    ends = [values[:, nearest(positions.times, each)] for each in (first, last)]
    return length > turn + positions.unrolling.lengths(ends[1] - ends[0])


def far_rows(estimate: Estimate, residuals: Array, diameter: float) -> Array:
    """The rows at which the curve is further from all the data than those span, the worst first.

    Rows of very little weight do not hold it back. `residuals` is in the order of the input.
    """
    rows, geometry = estimate.rows, estimate.rows.geometry
    kept, discretisation = np.arange(len(rows.times)), estimate.solution.discretisation
    if discretisation.cost.extra or any(discretisation.boundary.clamped):
        # The caller has asked for more than a curve near the rows.
        return kept[:0]
    misses = residuals[rows.numbers]
    if misses.max() <= diameter:
        return kept[:0]
    worst = np.argpartition(-misses, min(_FEW, len(kept) - 1))[:_FEW]
    worst = worst[np.argsort(-misses[worst])]
    some = rows.points[:, np.append(_sample(kept), worst)]
    limit = _diameter(geometry, some) + resolution(geometry, some)
    on_curve = estimate.solution.path.point(rows.times[worst])
    away = [geometry.distance(point[:, None], some).min() for point in on_curve.T]
    return worst[np.greater(away, limit)]


def _sample(items: Array) -> Array:
    return items[..., :: 1 + items.shape[-1] // 500]


def _diameter(geometry: Geometry, points: Array) -> float:
    """At least half the largest distance between the points, and usually all of it."""
    furthest = points[:, [geometry.distance(points[:, :1], points).argmax()]]
    return float(geometry.distance(furthest, points).max())


def _excursions(path: Path, first: Array, last: Array) -> tuple[Array, Array]:
    """How far the curve goes from the geodesic between each two times, and that one's length."""
    geometry = path.geometry
    times = first + np.linspace(0, 1, 17)[:, None] * (last - first)
    points = path.point(np.minimum(times, last).ravel()).reshape(-1, *times.shape)
    start = points[:, :1]
    chord = geometry.geodesic(start, points[:, -1:])
    along = geometry.inner(start, geometry.log(start, points), chord.velocity)
    foot = np.clip(along, 0, chord.squared_length) / np.maximum(chord.squared_length, 1e-300)
    return geometry.distance(chord.point(foot), points).max(axis=0), np.sqrt(
        chord.squared_length[0]
    )
