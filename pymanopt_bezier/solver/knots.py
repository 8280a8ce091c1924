"""The choice of knots: as few as leave the curve where it is, and as many as keep it valid."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array, nearest, quantile
from ..cost.penalty import Penalty
from ..cost.positions import Positions
from ..cost.total import Cost
from ..curve import Mesh
from ..curve.mesh import cuts
from ..errors import RowError
from ..problem.boundary import Boundary, segment_degrees
from ..problem.discretisation import Discretisation
from ..problem.start import FlatFit
from .thinning import (
    filled_by_rates,
    pieces_for_accuracy,
    thinned,
    thinned_for_rates,
    worth_thinning,
)

#: The most rounds of refinement, before a descent and again after each.
MOST_REFINEMENTS = 4
#: A side of the polygon may reach the first part of the way to the cut locus, which leaves room for
#: the descent to stretch it. A longer one is cut to the second.
_LONG_SIDE, _SHORT_SIDE = 1 / 2, 1 / 8
#: A given knot this close to a required one, as a part of its segments, is taken to mean it.
_SLIVER = 1e-3
#: Rows this close, as a part of the time scale and of a segment within _FEW_CLOSE of them, can
#: share a knot: they then bend the curve wrongly by about its square, times their residuals.
_CLOSE, _FEW_CLOSE = 1 / 20, 8
#: Fewer velocities than this keep a knot each.
_MANY_RATES = 2000
#: The most knots that one interval may gain: some 750 turns round the manifold.
_MOST_ADDED = 4000


@dataclass(frozen=True)
class KnotPlan:
    """What is settled about the knots before the smoothing is known.

    Attributes:
        ends: The first and last time that the curve must cover.
        breaks: Intervals `(count, 2)` that are one geodesic each.
        degree: One degree, or one for each segment.
        given: The caller's knots, which are then kept as they are.
        boundary: What holds at the ends.
    """

    ends: Array
    breaks: Array
    degree: Array
    given: Array | None
    boundary: Boundary

    def are_too_few(self, penalty: Penalty, times: Array) -> bool:
        """Whether the caller's knots leave fewer unknowns than there are distinct times."""
        if self.given is None:
            return False
        degrees = segment_degrees(penalty.degrees(self.degree), len(self.given) - 1, self.boundary)
        shared = (penalty.continuity + 1) * (len(degrees) - 1 + self.boundary.closed)
        unknowns = (degrees + 1).sum() - shared - sum(self.boundary.clamped)
        is_knot = np.isin(times, snapped(self.given, times))
        return bool(unknowns < len(np.unique(times)) and not is_knot.all())

    def _required(self, positions: Positions) -> Array:
        pins = positions.times[positions.pinned]
        return np.unique(np.concatenate([self.ends, self.breaks.ravel(), pins]))

    def _mesh(self, cost: Cost, knots: Array, shortest: float = 0.0) -> Mesh:
        """Give the segments degrees. Breaks are geodesics, as are pieces that cannot bend."""
        degree = cost.penalty.degrees(self.degree)
        if self.given is not None and degree.ndim:
            # A knot that was added to the caller's cuts a segment, whose parts keep its degree.
            listed = Mesh(self.given, segment_degrees(degree, len(self.given) - 1, self.boundary))
            degrees = listed.degrees[listed.locate((knots[:-1] + knots[1:]) / 2)[0]]
        else:
            degrees = segment_degrees(degree, len(knots) - 1, self.boundary)
        if cost.penalty.nullity > 2 and not self.boundary.closed:
            degrees[self._unsettled(cost, knots)] = 1
        if len(self.breaks) == 0:
            return Mesh(knots, degrees)
        straight = np.isin(knots[:-1], self.breaks[:, 0])
        edged = np.concatenate([[True], straight, [True]])
        degrees[straight | (edged[:-2] & edged[2:] & (np.diff(knots) < shortest))] = 1
        for given, end, name in zip(self.boundary.clamped, (0, -1), ("start", "end"), strict=True):
            if given and degrees[end] == 1:
                raise ValueError(
                    f"max_gap leaves the row at the {name} alone, so there is no "
                    f"{name}_velocity to set; raise max_gap or leave the velocity out"
                )
        return Mesh(knots, degrees)

    def _unsettled(self, cost: Cost, knots: Array) -> Array:
        """Whether a segment lies in a piece with too few measurements to settle a free curve."""
        times = [np.unique(each.times) for each in cost.designs]
        times.append(self.ends[np.array(self.boundary.clamped)])
        pieces = np.searchsorted(self.breaks[:, 0], np.concatenate(times))
        counts = np.bincount(pieces, minlength=len(self.breaks) + 1)
        return counts[np.searchsorted(self.breaks[:, 0], knots[:-1])] < cost.penalty.nullity

    def discretise(
        self, cost: Cost, time_scale: float, thin: bool, widest: float | None = None
    ) -> Discretisation:
        """Choose knots for a time scale.

        Args:
            cost: The observations and the penalty.
            time_scale: What the knots must resolve; 0 when interpolating.
            thin: Whether to leave out all the knots that this time scale allows.
            widest: The largest time scale that the knots will serve, if not `time_scale`.
        """
        times, required = cost.positions.times, self._required(cost.positions)
        if self.given is not None:
            given = snapped(self.given, required)
            unbroken = np.searchsorted(self.breaks.ravel(), given) % 2 == 0
            mesh = self._mesh(cost, np.union1d(given[unbroken], required))
        else:
            # Four knots in a time scale resolve it, however much stiffness they then bring.
            shortest = min(_shortest(cost, widest or time_scale), time_scale / 4)
            knots = times[np.concatenate([[True], times[1:] > times[:-1]])]
            profile, stiff = (
                cost.penalty.profile,
                cost.penalty.stiffest / 10 * cost.positions.interval,
            )
            thin = thin or (profile is not None and time_scale * profile.scales.max() > stiff)
            thin = thin and bool(cost.penalty.degrees(self.degree) >= cost.penalty.degree)
            if thin and time_scale:
                knots = thinned(cost, knots, time_scale)
            if cost.rates is not None and cost.rates.weights.any():
                knots = self._with_rates(cost, knots, time_scale)
            # A piece between breaks that is a hundredth of τ long is straight to 1e-8.
            mesh = self._mesh(cost, _apart(knots, required, shortest), 5 * shortest)
            mesh = self._with_inner_knots(cost, mesh, time_scale, shortest)
        return Discretisation(cost, mesh, self.boundary)

    def fixed(self, cost: Cost, knots: Array, time_scale: float) -> "KnotPlan":
        """With these as its given knots, less any that are too close for a time scale."""
        required = self._required(cost.positions)
        return replace(self, given=_apart(knots, required, _shortest(cost, time_scale)))

    def _with_rates(self, cost: Cost, knots: Array, time_scale: float) -> Array:
        """Add knots at measured velocities. Among many of those, they stand in for close ones."""
        assert cost.rates is not None
        times, index = np.unique(cost.rates.times, return_inverse=True)
        usual = quantile(np.diff(times), 0.5) if len(times) > 1 else cost.positions.interval
        closest = min(usual, cost.positions.interval) * _SLIVER
        weights = np.bincount(index, cost.rates.weights)
        if cost.rates.fill_segments and len(times) > 1:
            count = max(int(cost.penalty.degrees(self.degree)) - cost.penalty.continuity, 1)
            times, dropouts = filled_by_rates(cost, times, weights, time_scale, count)
            # The rows keep their knots only where there are no samples.
            edges = np.concatenate([times[:1], dropouts.ravel(), times[-1:]])
            knots, closest = knots[np.searchsorted(edges, knots) % 2 == 0], usual
            required = self._required(cost.positions)
            times = times[
                np.abs(times - required[nearest(required, times)]) > (count - 0.5) * usual
            ]
        elif len(times) >= _MANY_RATES:
            times = thinned_for_rates(cost, times, weights, time_scale)
            closest = min(usual, cost.positions.interval) / 2
        required = self._required(cost.positions)
        times = times[np.searchsorted(self.breaks.ravel(), times) % 2 == 0]
        return _apart(knots, _apart(times, required, closest), closest)

    def _with_inner_knots(self, cost: Cost, mesh: Mesh, time_scale: float, shortest: float) -> Mesh:
        """Cut the segments with no rows as the penalty needs; smoothing flattens short ones."""
        if cost.penalty.tension is None:
            return mesh
        times = cost.positions.times
        before = np.searchsorted(times, mesh.knots[:-1] + shortest, side="right")
        empty = (np.searchsorted(times, mesh.knots[1:] - shortest) <= before) & (mesh.degrees > 1)
        empty &= mesh.lengths > time_scale
        added = cost.penalty.inner_knots(mesh.knots[:-1][empty], mesh.lengths[empty], shortest)
        return self._with(mesh, np.union1d(mesh.knots, added))

    def refined(self, flat: FlatFit) -> Mesh:
        """The mesh of a flat fit, with more knots wherever that fit shows a need."""
        discretisation = flat.discretisation
        mesh, times = discretisation.mesh, discretisation.positions.times
        if self.given is not None or (
            _radius(discretisation) == math.inf and not worth_thinning(discretisation.positions)
        ):
            return mesh
        added = cuts(mesh.knots, mesh.lengths, pieces_for_accuracy(flat))
        if len(added):
            shortest = _shortest(discretisation.cost, flat.smoothing.time_scale)
            knots = _apart(np.unique(times[nearest(times, added)]), mesh.knots, shortest)
            return self._with(mesh, knots)
        return self.shortened(discretisation, flat.sides)

    def without_slivers(self, discretisation: Discretisation, time_scale: float) -> Mesh:
        """The mesh, less the knots that all but coincide with another at this time scale."""
        mesh = discretisation.mesh
        if self.given is not None or mesh.lengths.min() >= _CLOSE * time_scale / 2:
            return mesh
        # A run of even segments is no sliver, however short they are.
        longest = np.pad(mesh.lengths, _FEW_CLOSE)
        longest = np.lib.stride_tricks.sliding_window_view(longest, 2 * _FEW_CLOSE).max(axis=1)
        optional = longest * _CLOSE > np.minimum(
            np.append(mesh.lengths, math.inf), np.append(math.inf, mesh.lengths)
        )
        required = np.union1d(self._required(discretisation.positions), mesh.knots[~optional])
        return self._with(mesh, _apart(mesh.knots[optional], required, _CLOSE * time_scale))

    def shortened(self, discretisation: Discretisation, sides: Array) -> Mesh:
        """The mesh, with segments cut until these sides of its polygon are safely short."""
        mesh, radius = discretisation.mesh, _radius(discretisation)
        longest = mesh.per_segment(sides, np.maximum) * (mesh.degrees > 1)
        if self.given is not None or longest.max() <= _LONG_SIDE * radius:
            return mesh
        pieces = np.where(
            longest > _LONG_SIDE * radius, np.ceil(longest / (_SHORT_SIDE * radius)), 1.0
        )
        if pieces.max() > _MOST_ADDED:
            raise too_fast(discretisation, int(pieces.argmax()))
        return self._with(mesh, np.union1d(mesh.knots, cuts(mesh.knots, mesh.lengths, pieces)))

    def _with(self, mesh: Mesh, knots: Array) -> Mesh:
        if len(knots) == len(mesh.knots):
            return mesh
        return Mesh(knots, mesh.degrees[mesh.locate(knots[:-1])[0]])


def snapped(knots: Array, targets: Array) -> Array:
    """Move knots onto sorted targets from which only a sliver of a segment would part them."""
    if len(knots) == 0:
        return knots
    lengths = np.concatenate([[math.inf], np.diff(knots), [math.inf]])
    room = np.minimum(np.minimum(lengths[:-1], lengths[1:]), targets[-1] - targets[0])
    closest = targets[nearest(targets, knots)]
    return np.where(np.abs(closest - knots) <= _SLIVER * room, closest, knots)


def _shortest(cost: Cost, time_scale: float) -> float:
    """The shortest segment to keep: twice that at which the Hessian would be singular."""
    return 2 * time_scale / cost.penalty.stiffest


def _apart(optional: Array, required: Array, shortest: float) -> Array:
    """The required knots, and those others that are about `shortest` from any kept before."""
    if shortest and len(optional) > 1 and np.diff(optional).min() < shortest:
        cells = np.floor((optional - optional[0]) / shortest)
        optional = optional[np.concatenate([[True], cells[1:] > cells[:-1]])]
        optional = optional[np.concatenate([[True], np.diff(optional) >= shortest / 2])]
    clear = np.abs(optional - required[nearest(required, optional)]) > shortest / 2
    return np.sort(np.concatenate([optional[clear], required]), kind="stable")


def _radius(discretisation: Discretisation) -> float:
    """The length at which a side of a polygon meets a cut locus, or bends as much as there."""
    geometry = discretisation.geometry
    bent = math.pi / math.sqrt(geometry.curvature) if geometry.curvature else math.inf
    return min(bent, geometry.injectivity_radius)


def too_fast(discretisation: Discretisation, segment: int) -> RowError:
    """Name the shorter of the two intervals that flank a segment which would wind."""
    positions = discretisation.positions
    before, after = nearest(positions.times, discretisation.mesh.knots[segment : segment + 2])
    flanks = np.clip([before - 1, after], 0, len(positions.times) - 2)
    first = flanks[np.argmin(positions.times[flanks + 1] - positions.times[flanks])]
    return RowError(
        positions.rows[first : first + 2],
        "the motion between these rows is so fast that a smooth curve would swing round the "
        "manifold in the long interval nearby; if their stamps came in a burst, smooth more or "
        'use smoothing="auto", and otherwise give max_gap',
    )
