"""Many short series as one problem: end to end, with a break between each and the next.

A break costs nothing and ties nothing, so every series has the optimum that it has alone. Each runs
on its own clock, in which its mean interval is 1, and its cost is scaled to about 1 for each row.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from pymanopt.manifolds.manifold import Manifold

from .._arrays import Array
from ..cost.penalties import penalty_of
from ..cost.positions import Positions
from ..cost.profile import Stepwise
from ..cost.quadrature import NodeEnergy
from ..cost.total import Cost, Smoothing
from ..curve import Mesh
from ..curve.path import Path
from ..flat import banded
from ..flat.unrolling import Course, Unrolling
from ..geometry.registry import describe
from ..problem.boundary import Boundary
from ..problem.descent import Goal, minimise
from ..problem.discretisation import Discretisation
from ..problem.objective import Objective
from ..problem.start import CLOSE_TURN, LOOP, FlatFit
from .continuation import NEARLY_GEODESIC, Solution, full_tolerance
from .first_stage import within_reach
from .knots import KnotPlan
from .thinning import worth_thinning

#: Series whose numbers differ by more than this factor would round each other.
_ALIKE = 1e3
#: A start that is close needs a few evaluations.
_MOST_EVALUATIONS = 40


@dataclass(frozen=True)
class Piece:
    """One series, on the knots that it has alone."""

    discretisation: Discretisation
    smoothing: Smoothing

    @property
    def company(self) -> Hashable:
        """What it must share with the others of its problem."""
        cost = self.discretisation.cost
        return company_of(cost.positions), cost.penalty.name, cost.interpolates


@lru_cache(8)
def _identity(manifold: Manifold) -> tuple[type, str]:
    return type(manifold), repr(describe(manifold))


def company_of(positions: Positions) -> Hashable | None:
    """What rows must share to lie end to end; None if they cannot, or are many by themselves."""
    geometry, points = positions.geometry, positions.points
    # Frames must be carried from any point to any other, and lose no digits.
    has_frames = geometry.symmetric and geometry.complete and not geometry.spreads
    is_whole = len(geometry.beyond_span(points[:, :1])) == len(points)
    if worth_thinning(positions) or not (has_frames and is_whole):
        return None
    return _identity(geometry.manifold), round(math.log(positions.rounding + 1e-300, _ALIKE))


def unroll_together(company: Sequence[Positions]) -> list[Unrolling]:
    """Unroll each, in frames that are carried along all of them at once."""
    geometry = company[0].geometry
    frames = geometry.frames(np.hstack([each.points for each in company]))
    stops = np.cumsum([len(each.times) for each in company]).tolist()
    own = zip(company, stops, strict=True)
    return [each.unroll(frames.take(np.arange(stop - len(each.times), stop))) for each, stop in own]


def as_piece(cost: Cost, plan: KnotPlan, asked: Smoothing) -> Piece | None:
    """None if it may need more than one descent from its flat fit."""
    positions, penalty = cost.positions, cost.penalty
    is_plain = len(cost.observations) == 1 and positions.matrices is None and cost.extra is None
    is_plain &= penalty == penalty_of(penalty.name, penalty.tension)
    is_free = plan.given is None and plan.boundary == Boundary() and plan.degree.min() > 2
    if not (is_plain and is_free and company_of(positions)) or positions.bursts:
        return None
    time_scale = asked.time_scale
    if time_scale != within_reach(cost, asked) or time_scale > NEARLY_GEODESIC * positions.extent:
        return None
    own = plan.discretise(cost, time_scale, thin=False)
    is_resolved = time_scale <= penalty.stiffest / 2 * own.mesh.lengths.min()
    return Piece(own, asked) if is_resolved and not positions.unrolling.winds else None


class _Joined(Discretisation):
    """Its pieces have each been found close to their flat fits, and within double precision."""

    spacing = 1.0

    def workable(self, smoothing: Smoothing) -> Smoothing:
        return smoothing

    def turning(self, sides: Array, smoothing: Smoothing) -> float:
        return 0.0


class _Chain:
    """Attributes that are plurals have one entry for each piece; `firsts` have one more."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.pieces, own = pieces, [each.discretisation for each in pieces]
        rows, penalty = [each.positions for each in own], own[0].cost.penalty
        self.first_rows = np.cumsum([0, *(len(each.times) for each in rows)])
        self.first_knots = np.cumsum([0, *(len(each.mesh.knots) for each in own)])
        self._units = np.array([each.interval for each in rows])
        lengths = np.array([each.mesh.knots[-1] - each.mesh.knots[0] for each in own]) / self._units
        self._origins = np.array([each.mesh.knots[0] for each in own])
        self._starts = np.cumsum(lengths + 1) - lengths
        knots = self._on_one_clock([each.mesh.knots for each in own])
        link = np.ones(1, dtype=np.intp)
        degrees = np.concatenate([part for each in own for part in (each.mesh.degrees, link)])
        mesh = Mesh(knots, degrees[:-1])

        scales = np.array([each.smoothing.time_scale for each in pieces]) / self._units
        stiffness = (1 + 8 * scales**penalty.power) / self._roughness(rows)
        self.factors = stiffness * self._units ** (penalty.power - 1)
        fidelities = [each.smoothing.fidelity for each in pieces] * self.factors
        weights = np.concatenate([each.weights for each in rows])
        weights *= np.repeat(fidelities, np.diff(self.first_rows))
        tensions = [each.cost.penalty.tension or math.inf for each in own] / self._units
        if tensions.min() < math.inf:
            memories: Any = self.by_segment(tensions)
            penalty = penalty_of(penalty.name, 1.0)
            penalty = replace(penalty, memory=memories)  # type: ignore[type-var]
        profile = Stepwise(knots, self.by_segment(stiffness) ** (1 / penalty.power))

        anchors = [each.unrolling.anchors for each in rows]
        course = self._on_one_clock([a[0] for a in anchors]), np.hstack([a[1] for a in anchors])
        positions = Positions(
            rows[0].geometry,
            self._on_one_clock([each.times for each in rows]),
            np.hstack([each.points for each in rows]),
            weights,
            np.arange(len(weights)),
            knots[-1],
            knots[-1],
            course=Course(course),
        )
        self.joined = _Joined(Cost(penalty.with_profile(profile), (positions,)), mesh, Boundary())
        self.smoothing = Smoothing(1.0, 1.0) if positions.total_weight else pieces[0].smoothing

    def _on_one_clock(self, times: list[Array]) -> Array:
        piece = np.repeat(np.arange(len(times)), list(map(len, times)))
        own = (np.concatenate(times) - self._origins[piece]) / self._units[piece]
        return self._starts[piece] + own

    def _roughness(self, rows: list[Positions]) -> Array:
        """About the mean squared second difference of each."""
        bends = (np.diff(each.unrolling.values, 2) for each in rows)
        squares = np.array([np.vdot(each, each) for each in bends]) / np.diff(self.first_rows)
        return np.maximum(squares, 1e-12 * squares.max()) if squares.any() else squares + 1

    def by_segment(self, values: Array) -> Array:
        """A piece's value holds for the break after it too."""
        return np.repeat(values, np.diff(self.first_knots))[:-1]

    def over_segments(self, values: Array, reduce: np.ufunc) -> Array:
        """For each piece, the break after it aside."""
        values = np.append(values, 0.0)
        values[self.first_knots[1:] - 1] = 0
        return reduce.reduceat(values, self.first_knots[:-1])

    def are_close(self, sides: Array) -> Array:
        """Whether each piece turns little within a segment, and within its time scale."""
        mesh, root = self.joined.mesh, math.sqrt(self.joined.geometry.curvature)
        turns = root * mesh.degrees * mesh.per_segment(sides, np.maximum)
        own = (each.discretisation.usual_time_scale(each.smoothing) for each in self.pieces)
        speeds = self.over_segments(turns / mesh.lengths, np.maximum) / self._units
        return (self.over_segments(turns, np.maximum) <= LOOP) & (speeds * list(own) <= CLOSE_TURN)

    def freedom(self) -> Array:
        flat, mesh = self.joined.flat, self.joined.mesh
        slopes = banded.slopes_of_pivots(lambda by: banded.cholesky(flat.hessian(by))[0] ** 2)
        firsts = mesh.junctions[self.first_knots[:-1]]
        piece = np.searchsorted(firsts, flat.constraints.free, side="right") - 1
        return np.bincount(piece, slopes, len(self.pieces))


def solve_pieces(pieces: Sequence[Piece]) -> list[Solution | None]:
    """Of one `company`. A piece gets None if it has to be solved alone."""
    chain = _Chain(pieces)
    joined, flat = chain.joined, FlatFit(chain.joined, chain.smoothing)
    if not (is_close := chain.are_close(flat.sides)).all():
        close = [each for each, is_kept in zip(pieces, is_close, strict=True) if is_kept]
        found = iter(solve_pieces(close) if close else ())
        return [next(found) if is_kept else None for is_kept in is_close]
    free = flat.wrapped()
    objective = Objective(joined, chain.smoothing, free)
    goal = Goal(full_tolerance(pieces[0].discretisation.cost), False, _MOST_EVALUATIONS)
    descent = minimise(objective, free, goal)
    if not descent.converged:
        raise FloatingPointError("some piece keeps the others from converging")
    path, residuals = joined.path(descent.free), objective.residuals(descent.free)
    energies = np.zeros(joined.mesh.count)
    for term in objective.penalty:
        assert isinstance(term, NodeEnergy)
        term.add_by_segment(joined.geometry, path.control, energies)
    misfits = joined.positions.finite_weights * residuals**2 / 2
    values = chain.over_segments(energies, np.add) + np.add.reduceat(misfits, chain.first_rows[:-1])
    slots, rows = joined.mesh.junctions[chain.first_knots[:-1]].tolist(), chain.first_rows.tolist()
    figures = zip((values / chain.factors).tolist(), chain.freedom().tolist(), strict=True)
    solutions: list[Solution | None] = []
    for i, (piece, (value, freedom)) in enumerate(zip(pieces, figures, strict=True)):
        own, smoothing = piece.discretisation, piece.smoothing
        control = path.control[:, slots[i] : slots[i] + own.mesh.slots].copy()
        curve, misses = (
            Path(own.geometry, own.mesh, control),
            residuals[rows[i] : rows[i + 1]].copy(),
        )
        solutions.append(
            Solution(
                own, curve, smoothing, smoothing, value, misses, descent.iterations, freedom=freedom
            )
        )
    return solutions
