"""Keeping a curve from winding round the manifold in a long interval.

A curve of least acceleration carries the velocity at the ends of an interval far into it. After a
pause, or a burst of stamps, that can mean hundreds of turns: useless, and minutes of work. The flat
fit shows this at no cost, before any descent.
"""

import math
from dataclasses import replace

import numpy as np

from .._arrays import Array
from ..cost.total import Cost
from ..problem.preconditioner import MAX_CURVED_DIMENSION
from ..problem.start import LOOP, FlatFit
from ..solver.budget import Budget
from ..solver.first_stage import Start, linearise, wrap
from ..solver.knots import too_fast
from .choosing.choice import Choice
from .request import Request

#: A polygon that swings out by this many radii of curvature takes the curve twice round the
#: manifold, and a descent many seconds.
_HOPELESS = 8 * math.pi
#: A segment has a burst beside it if it is this many times as long as a neighbour.
_BURST = 50.0
#: Rows that merely curve, or are noisy, lengthen the way between their ends by under this factor.
_DETOUR = 1.25


def begin(choice: Choice, cost: Cost) -> tuple[Choice, Start, Budget]:
    """A start that does not wind hopelessly, with the choice that it took.

    A pause in which the curve would wind becomes a break. A burst that makes it loop raises a
    smoothing that was chosen, and is refused at one that was given.
    """
    choice = _on_one_geodesic(choice, cost)
    request = choice.request
    while True:
        plan = request.plan
        flat = linearise(cost, plan, choice.smoothing)
        bulges = np.zeros(1) if plan.given is not None else flat.bulges
        if bulges.max() <= LOOP:
            break
        interval = np.searchsorted(request.rows.times, _middles(flat)) - 1
        in_pause = np.isin(interval, _possible_pauses(request))
        hopeless, time_scale = bulges > _HOPELESS, choice.smoothing.time_scale
        if (hopeless & in_pause).any():
            request = request.with_pauses(interval[hopeless & in_pause])
            spans = request.cost.positions
            cost = cost.with_positions(
                replace(cost.positions, span=spans.span, extent=spans.extent, bursts=spans.bursts)
            )
        elif (
            choice.is_chosen
            and 0 < time_scale <= flat.smoothing.time_scale < cost.positions.extent
            and _caused_by_bursts(flat, ~in_pause & (bulges > LOOP), hopeless)
        ):
            choice = replace(choice, smoothing=cost.at_time_scale(2 * time_scale), edge=0)
        elif hopeless.any():
            raise too_fast(flat.discretisation, int(bulges.argmax()))
        else:
            break
    loops = bool(bulges.max() > LOOP) or (plan.boundary.closed and _seam_may_loop(cost, choice))
    # A caller's optimizer stops by its own rules.
    budget = Budget() if request.options["optimizer"] else Budget.for_rows(cost, loops)
    return replace(choice, request=request), wrap(flat, plan, choice.tolerance > 0), budget


def _on_one_geodesic(choice: Choice, cost: Cost) -> Choice:
    """With a single segment of degree 1, for a regression on a large manifold that one can hold.

    Stiff cubics need the curved preconditioner, which such a manifold cannot afford.
    """
    request, plan, positions = choice.request, choice.request.plan, cost.positions
    is_large = positions.geometry.curvature and positions.geometry.dim > MAX_CURVED_DIMENSION
    if not (is_large and choice.smoothing.fidelity == 0 and cost.penalty.nullity == 2):
        return choice
    is_held = plan.boundary.closed or any(plan.boundary.clamped) or positions.pinned.any()
    if is_held or cost.extra or len(plan.breaks) or plan.given is not None:
        return choice
    # Rows that pass the cut locus take a far longer way to the last one than the shortest.
    geometry, points = positions.geometry, positions.points
    out, back = (geometry.geodesic(points[:, [end]], points) for end in (0, -1))
    ways = out.curved_length + back.curved_length
    if (out.reach + back.reach).max() >= 1 and ways.max() > _DETOUR * ways[0]:
        return choice
    knots = replace(request.knots, given=plan.ends, degree=np.array(1))
    return replace(choice, request=replace(request, knots=knots))


def _seam_may_loop(cost: Cost, choice: Choice) -> bool:
    """The flat fit is open, so it cannot show the speed that a burst at the seam would bring."""
    intervals = np.diff(cost.positions.times)
    at_seam = max(min(intervals[0], intervals[-1]), choice.smoothing.time_scale)
    return bool(intervals.max() > _BURST * at_seam)


def _middles(flat: FlatFit) -> Array:
    mesh = flat.discretisation.mesh
    return mesh.knots[:-1] + mesh.lengths / 2


def _possible_pauses(request: Request) -> Array:
    """The gaps that are no breaks yet, less those between packets."""
    rows = request.rows
    if request.sensor is not None:
        return rows.gaps[:0]
    packets = rows.rhythm if rows.bursts and rows.bursts.are_instants else rows.rhythm[:0]
    return np.setdiff1d(rows.gaps, np.union1d(rows.breaks, packets))


def _caused_by_bursts(flat: FlatFit, loops: Array, hopeless: Array) -> bool:
    """Whether a loop lies beside far shorter segments; else it may be the motion itself."""
    lengths = flat.discretisation.mesh.lengths
    beside = np.pad(lengths, 2, constant_values=np.inf)
    shortest = np.lib.stride_tricks.sliding_window_view(beside, 5).min(axis=1)
    return bool((loops & (hopeless | (lengths > _BURST * shortest))).any())
