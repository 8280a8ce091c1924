"""Where continuation begins: the knots, and a time scale at which the flat fit is close."""

import math
from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from ..cost.total import Cost, Smoothing
from ..problem.discretisation import Discretisation
from ..problem.objective import Objective
from ..problem.start import LOOP, FlatFit
from .knots import MOST_REFINEMENTS, KnotPlan
from .thinning import worth_thinning

#: At this many lengths of the recording, a time scale gives geodesic regression to 1e-8.
_GEODESIC = 30.0
#: At this many, it gives a curve of no jerk to 1e-6. Quintics on a manifold come no closer to one.
_PARABOLA = 2.0
#: At this part of the shortest interval, it gives interpolation to 1e-11.
_INTERPOLATING = 1e-3
#: A time scale of more segments than this makes the curve stiff. A rough descent bears twice that.
_STIFF = 2.0
#: Wrapping may raise the cost of a stiff start by this factor before a softer one is taken.
_WRAPPING_LOSS = 1.05
#: A descent soon makes up for a start that costs this many times as much, over the dimension.
_RECOVERABLE = 200.0


@dataclass(frozen=True)
class Start:
    """Free points near the optimum at a time scale.

    Attributes:
        wraps_round: Whether the caller's knots are too few to follow the flat fit.
    """

    discretisation: Discretisation
    time_scale: float
    free: Array
    wraps_round: bool


def linearise(cost: Cost, plan: KnotPlan, asked: Smoothing) -> FlatFit:
    """The flat fit at the largest time scale, up to that asked for, at which it is close."""
    cost = cost.with_positions(cost.positions.seen_at(asked.time_scale))
    first = time_scale = within_reach(cost, asked)
    thin = worth_thinning(cost.positions)
    flat = None
    while flat is None or not flat.is_close():
        softer = FlatFit(plan.discretise(cost, first, thin, time_scale), cost.at_time_scale(first))
        # Close stamps make a softer curve loop, and that is a worse start than a stiff one.
        if flat is not None and softer.loops_more_than(flat):
            break
        flat, first = softer, min(first / 2, cost.positions.extent)
    return flat


def within_reach(cost: Cost, asked: Smoothing) -> float:
    """A time scale that gives the curve asked for, and is not needlessly extreme."""
    if asked.time_scale == 0:
        return 0.0
    intervals = np.diff(cost.positions.times)
    least = _INTERPOLATING * float(intervals[intervals > 0].min())
    lengths = _GEODESIC if cost.penalty.continuity == 1 else _PARABOLA
    return min(max(asked.time_scale, least), lengths * cost.positions.extent)


def wrap(flat: FlatFit, plan: KnotPlan, is_rough: bool = False) -> Start:
    """From `linearise`'s fit to a start on the manifold, on all the knots that it needs."""
    cost = flat.discretisation.cost
    for _ in range(MOST_REFINEMENTS):
        mesh = plan.refined(flat)
        if mesh is flat.discretisation.mesh:
            break
        finer = FlatFit(flat.discretisation.on(mesh), flat.smoothing)
        if _only_harms(flat, finer):
            break
        flat.discretisation.forget_flat()
        flat = finer
    discretisation = flat.discretisation
    first = min(flat.smoothing.time_scale, discretisation.longest_time_scale)
    if first != flat.smoothing.time_scale:
        flat = FlatFit(discretisation, cost.at_time_scale(first))
    while True:
        discretisation, first, free = flat.discretisation, flat.smoothing.time_scale, flat.wrapped()
        stiff = _STIFF * (1 + is_rough) * discretisation.spacing
        # Dense velocities hold the curve far more tightly than the time scale of the rows says.
        is_held = cost.positions.course.anchors is not None
        if discretisation.geometry.curvature == 0 or first <= stiff or is_held:
            break
        # Over many segments a stiff curve magnifies every flaw that wrapping leaves in the start.
        objective = Objective(discretisation, flat.smoothing, free)
        excess = objective.value(free) / (flat.cost() + objective.floor)
        if not excess > _WRAPPING_LOSS:
            break
        mesh = plan.without_slivers(discretisation, first)
        if mesh is not discretisation.mesh:
            flat = FlatFit(discretisation.on(mesh), flat.smoothing)
            continue
        first = max(first / max(excess ** (1 / cost.penalty.power), 2), stiff)
        softer = FlatFit(discretisation, cost.at_time_scale(first))
        if softer.loops_more_than(flat):
            break
        flat = softer
    wraps_round = plan.given is not None and _wraps_round(flat, free)
    discretisation.open.flat.shrink()
    cost.positions.unrolling.shrink()
    return Start(discretisation, flat.smoothing.time_scale, free, wraps_round)


def _only_harms(coarse: FlatFit, fine: FlatFit) -> bool:
    """Whether knots that cut long sides would cost a descent far more than they can gain.

    With no cut locus near, the coarse curve is valid too, and rarely costs 0.1% more. Wrapping
    puts the added knots far from where they belong, since negative curvature magnifies its errors.
    """
    geometry = coarse.discretisation.geometry
    long = math.sqrt(geometry.curvature) * coarse.sides.max() > LOOP
    if not (long and geometry.spreads):
        return False
    free = coarse.wrapped()
    if len(coarse.discretisation.expand(free).kinks()):
        return False
    if (
        geometry.injectivity_radius < math.inf
        and coarse.discretisation.path(free).reaches().max() > 0.5
    ):
        return False
    allowed = _RECOVERABLE / geometry.dim
    return allowed <= 1 or _cost(fine, fine.wrapped()) > allowed * _cost(coarse, free)


def _cost(flat: FlatFit, free: Array) -> float:
    return Objective(flat.discretisation, flat.smoothing, free).value(free)


def _wraps_round(flat: FlatFit, free: Array) -> bool:
    """Whether a side of the flat polygon goes past a cut locus, and so comes back shorter."""
    sides, discretisation = flat.sides, flat.discretisation
    long = sides > discretisation.geometry.injectivity_radius
    return bool(long.any() and (discretisation.path(free).sides() < 0.9 * sides)[long].any())
