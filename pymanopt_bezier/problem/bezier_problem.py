"""The strict, public problem."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymanopt.manifolds.manifold import Manifold

from .._arrays import EPSILON, Array, Points, as_floats, blockwise
from .._checks import check_extent, check_fidelity, check_flag, check_period, check_weights
from ..cost.penalties import penalty_of
from ..cost.positions import Positions
from ..cost.total import Cost, Smoothing
from ..cost.user import ExtraCost, split_extra_cost
from ..curve import BezierSpline, Mesh
from ..curve.constraints import Expansion
from ..curve.mesh import check_degree, check_knots, phases
from ..curve.path import Path
from ..curve.spline import check_times, path_of, pulled, pushed, spline_of
from ..errors import RowError, warn
from ..geometry import geometry_of
from ..geometry.admission import (
    STRICT,
    admit,
    pack_rows,
    refuse_opposite_neighbours,
    require_finite,
)
from ..geometry.registry import describe
from .adapter import CurveProblem
from .boundary import Boundary, check_velocity, refuse_open_ends, segment_degrees
from .descent import Goal, minimise, stages
from .discretisation import Discretisation
from .objective import Objective
from .power import Power
from .preconditioner import Preconditioner
from .scales import Scales
from .start import FlatFit

#: The stages of a start for heavy smoothing need only keep to the right valley.
_ON_THE_WAY = Goal(1e-6, most_evaluations=60)


class BezierProblem(CurveProblem):
    """The smoothest C¹ Bézier curve through or near data, as a Pymanopt problem.

    The cost is ∫‖D²B/dt²‖² dt + fidelity / 2 · Σ wᵢ · d²(B(tᵢ), dᵢ), in the manifold's own metric,
    after Bergmann and Gousenbourger (2018). Input must be clean; `fit` is the lenient layer.

    The problem's own `manifold` is a `Product` with one factor for each free control point. Its
    points are those control points stacked along the first axis, and its `random_point` is near
    `initial_point()`.

    Args:
        manifold: A supported Pymanopt manifold.
        times: Finite floats in order. They may repeat if the fidelity is finite.
        points: One point of the manifold for each time, stacked along the first axis.
        fidelity: Larger values follow the data more closely. `inf` interpolates, and 0 drops the
            data term.
        penalty: "acceleration", or "jerk" for ∫‖D³B/dt³‖² dt in its place, on a curve whose
            acceleration is continuous. Unlike `fit`, the problem chooses nothing.
        tension: A time T adds ∫‖dB/dt‖² / T² dt to the acceleration.
        weights: The wᵢ, not squared. 0 leaves a row out; `inf` makes the curve pass through it.
        degree: One whole number, or one for each segment. Jerk raises it to at least 5.
        samples: None integrates each segment by Gauss–Legendre nodes. A number gives Bergmann
            and Gousenbourger's rule, with that many equally spaced samples over the whole range.
        difference: The second difference: "midpoint", 2·d(γ(½; x, z), y), or "log",
            ‖log(y, x) + log(y, z)‖.
        knots: The times of the junctions; by default the distinct times, and under tension
            some between them. They must span the times, and include any at which the curve must
            pass through a point.
        period: Close the curve, C¹, after this time from the first knot. All times then count
            modulo the period, in any order.
        closed: The same with the range of the knots as the period.
        start_velocity: A tangent vector at the first data point. If the curve starts elsewhere,
            its velocity is this vector carried there in parallel.
        end_velocity: The same at the last data point.
        extra_cost: `(times, function)` adds `function(spline(times))` to the cost. Write the
            function with `autograd.numpy`.
        preconditioned: The metric of the problem's manifold is the preconditioner's inverse, in
            which Pymanopt's optimizers need no start and no settings. False gives each factor its
            own metric, as in the paper's descent.

    Attributes:
        cost_scale: The factor from `cost` to F. It is 1, unless F is too small or too large for
            Pymanopt's absolute tolerances, and a warning then says so.
    """

    def __init__(
        self,
        manifold: Manifold,
        times: ArrayLike,
        points: Points,
        *,
        fidelity: float = math.inf,
        penalty: str = "acceleration",
        tension: float | None = None,
        weights: ArrayLike | None = None,
        degree: int | Sequence[int] = 3,
        samples: int | None = None,
        difference: str = "midpoint",
        knots: ArrayLike | None = None,
        closed: bool = False,
        period: float | None = None,
        start_velocity: Points | None = None,
        end_velocity: Points | None = None,
        extra_cost: tuple[ArrayLike, Callable[..., Any]] | None = None,
        preconditioned: bool = True,
    ) -> None:
        fidelity = check_fidelity(fidelity)
        closed = check_flag(closed, "closed")
        preconditioned = check_flag(preconditioned, "preconditioned")
        roughness = penalty_of(penalty, tension, samples, difference)
        cycle = None
        if period is not None:
            start = as_floats(times if knots is None else knots, "times").ravel()[:1].sum()
            cycle = np.array([start, start + check_period(period)])
            knots = None if knots is None else np.union1d(_folded(check_knots(knots), cycle), cycle)
        positions, all_times = strict_positions(manifold, times, points, fidelity, weights, cycle)
        geometry, encoded, extra = positions.geometry, positions.points, None
        roughness.check_on(geometry)
        degrees = roughness.degrees(check_degree(degree))
        if knots is None:
            knots = np.unique(all_times if cycle is None else np.append(all_times, cycle))
            if degrees.ndim == 0 and degrees > 1:
                knots = np.union1d(knots, roughness.inner_knots(knots[:-1], np.diff(knots), 0.0))
        knots = check_knots(knots)
        check_times(all_times, knots, "times")
        if closed and cycle is None:
            refuse_open_ends(positions, knots[[0, -1]])
        if extra_cost is not None:
            at, function = split_extra_cost(extra_cost)
            at = at if cycle is None else _folded(as_floats(at, "the times of extra_cost"), cycle)
            extra = ExtraCost(check_times(at, knots, "the times of extra_cost"), function)
        velocities = (
            check_velocity(geometry, encoded[:, :1], start_velocity, "start_velocity"),
            check_velocity(geometry, encoded[:, -1:], end_velocity, "end_velocity"),
        )
        cost = Cost(roughness, (positions,), extra)
        boundary = Boundary(closed or cycle is not None, velocities)
        mesh = Mesh(knots, segment_degrees(degrees, len(knots) - 1, boundary))
        discretisation = Discretisation(cost, mesh, boundary)
        scales = self._set_up(discretisation, cost.at_fidelity(fidelity), preconditioned)
        if preconditioned:
            scales.warn_about_scale()
        else:
            scales.warn_about_tolerance()

    def _set_up(
        self, discretisation: Discretisation, smoothing: Smoothing, preconditioned: bool
    ) -> Scales:
        """All that follows the checks on input, which an unpickled problem has passed before."""
        self._discretisation, cost = discretisation, discretisation.cost
        workable = discretisation.workable(smoothing)
        flat = FlatFit(discretisation, workable)
        while not flat.is_close():
            flat = FlatFit(discretisation, cost.at_time_scale(flat.smoothing.time_scale / 2))
        start = flat.wrapped()
        if preconditioned:
            first, extent = flat.smoothing.time_scale, cost.positions.extent
            for stage in stages(first, workable.time_scale, extent)[:-1]:
                objective = Objective(discretisation, cost.at_time_scale(stage), start)
                start = minimise(objective, start, _ON_THE_WAY).free
        self._start = start
        objective = Objective(discretisation, smoothing, start)
        self._inverse_hessian = Preconditioner(objective, reuse=False)
        scales = Scales(objective, self._inverse_hessian, start)
        if cost.extra is not None and not scales.finite:
            raise ValueError(
                "extra_cost or its gradient is not finite at the initial point; keep the "
                "arguments of roots, logarithms and arccos inside their domains"
            )
        self._preconditioned, self._first_cost = preconditioned, scales.cost
        metric, spread = scales.metric() if preconditioned else (None, scales.spread())
        manifold = Power(discretisation.geometry, start.shape[1], metric, (start, spread))
        super().__init__(objective, manifold, self._newton_step)
        if metric is not None:
            self.cost_scale = scales.cost_scale
        self._stretch = None if metric is None else self.cost_scale / metric.scale
        return scales

    def __reduce__(self) -> tuple[Any, ...]:
        own, smoothing = self._discretisation, self._objective.smoothing
        return _restore, (own.cost, own.mesh, own.boundary, smoothing, self._preconditioned)

    def _newton_step(self, point: Points, tangent_vector: Points) -> Points:
        """The preconditioner. In its own metric it is no more than a factor."""
        free = self._visit(point).free
        vector = self.manifold.encode_tangent(free, tangent_vector)
        if self._stretch is None:
            return self.manifold.decode_tangent(free, self._inverse_hessian(free, vector))
        return self.manifold.decode_tangent(free, self._stretch * vector)

    def converged(self, point: Points, tolerance: float = 1e-6) -> bool:
        """Whether at most this part of the cost is still to be gained, as far as rounding shows.

        The gain is estimated as ⟨g, Pg⟩ / 2, from the gradient g and the preconditioner P. So
        the verdict has no unit, and is about the nearest local minimum.
        """
        free, cost, gradient = self._evaluate(point)
        if cost == math.inf:
            return False
        objective, step = self._objective, self._inverse_hessian(free, gradient)
        gain = blockwise(objective.geometry.inner, free, gradient, step).sum() / 2
        # With no data term the least cost is 0, and all that is left is always still to gain.
        least = tolerance * self._first_cost if objective.smoothing.fidelity == 0 else 0.0
        allowed = tolerance * max(abs(cost), least) + objective.slack(cost)
        return bool(gain <= allowed) and len(self._discretisation.expand(free).kinks()) == 0

    def differential(self, point: Points, t: ArrayLike, tangent_vector: Points) -> Points:
        """How the curve moves when the free points move: tangent vectors at `spline(point)(t)`.

        The control points that follow from the free ones, by the C¹ rule, move with them.
        """
        free, expansion, path = self._expanded(point)
        moves = path.geometry.tangent(free, self.manifold.encode_tangent(free, tangent_vector))
        return pushed(path, t, expansion.push(moves))

    def adjoint_differential(self, point: Points, t: ArrayLike, vectors: Points) -> Points:
        """The adjoint of `differential`: a tangent vector of `manifold` at `point`.

        If `vectors` are the Riemannian gradients of a function of the curve's points at `t`,
        this is that function's gradient by the free points, in the metric of `manifold`.
        """
        free, expansion, path = self._expanded(point)
        gradient = path.geometry.tangent(free, expansion.pull(pulled(path, t, vectors)))
        return self.manifold.decode_tangent(free, self.manifold.raised(free, gradient))

    def _expanded(self, point: Points) -> tuple[Array, Expansion, Path]:
        """The encoded free points, checked, with all control points and their curve."""
        discretisation, free = self._discretisation, self._start
        if self.manifold.count:
            free = admit(discretisation.geometry, self.manifold.pack(point), STRICT)
        return free, discretisation.expand(free), discretisation.path(free)

    def initial_point(self) -> Points:
        """A start close to the optimum: the flat fit to the unrolled data, wrapped back."""
        return self.manifold.decode(self._start)

    def spline(self, point: Points) -> BezierSpline:
        """The curve that has these free control points."""
        _, expansion, path = self._expanded(point)
        kinks, mesh = expansion.kinks(), path.mesh
        if len(kinks):
            warn(
                "coarse-knots",
                f"the curve is not C¹ at time {mesh.knots[mesh.owners[kinks[0]]]:g}, where a "
                "control point lies past the cut locus of its junction; add knots in the longer "
                "segment next to it, as fit does",
            )
        return spline_of(path)

    def point(self, spline: BezierSpline) -> Points:
        """The free control points of a curve; the inverse of `spline`.

        A curve on other knots or degrees is approximated by one with its points and velocities
        at this problem's knots. One that breaks this problem's conditions is made to meet them.
        """
        discretisation = self._discretisation
        if not isinstance(spline, BezierSpline):
            raise TypeError(f"expected a BezierSpline, not {type(spline).__name__}")
        geometry, path = discretisation.geometry, path_of(spline)
        alike = describe(spline.manifold, False) == describe(geometry.manifold, False)
        if not alike or geometry.project(geometry.decode(path.control))[1].max() > STRICT:
            raise ValueError(
                f"the spline is on the {spline.manifold}, but the data are on "
                f"{'another' if alike else 'the'} {geometry.manifold}"
            )
        check_times(discretisation.mesh.knots, path.mesh.knots, "the problem's knots")
        return self.manifold.decode(discretisation.free_points(path))


def _restore(
    cost: Cost, mesh: Mesh, boundary: Boundary, smoothing: Smoothing, preconditioned: bool
) -> BezierProblem:
    problem = BezierProblem.__new__(BezierProblem)
    problem._set_up(Discretisation(cost, mesh, boundary), smoothing, preconditioned)
    return problem


def _folded(times: Array, cycle: Array) -> Array:
    """Their phases. Those that differ only by the rounding of the times become equal."""
    slack = 4 * EPSILON * max(np.abs(times).max(initial=0.0), np.abs(cycle).max())
    found = phases(times, cycle[0], cycle[1] - cycle[0], slack)
    distinct = np.unique(found)
    distinct = distinct[np.diff(distinct, prepend=-np.inf) > slack]
    return distinct[np.searchsorted(distinct, found, side="right") - 1]


def strict_positions(
    manifold: Manifold,
    times: ArrayLike,
    points: Points,
    fidelity: float,
    weights: Any = None,
    cycle: Array | None = None,
) -> tuple[Positions, Array]:
    """The rows of clean input that have a weight, and the times of all rows.

    `cycle` is the start and the end of a period, into which the times are folded.
    """
    geometry = geometry_of(manifold)
    times, packed = as_floats(times, "times"), pack_rows(geometry, points)
    if times.shape != packed.shape[1:]:
        raise ValueError(f"there are {packed.shape[1]} points, but times has shape {times.shape}")
    rows, weights = np.arange(len(times)), check_weights(weights, len(times))
    require_finite(times[None], rows, "time")
    require_finite(np.minimum(weights, 1.0)[None], rows, "weight")
    if cycle is not None:
        times = _folded(times, cycle)
        rows = np.argsort(times, kind="stable")
    steps = np.diff(times[rows])
    if (steps < 0).any():
        row = int(np.argmax(steps < 0)) + 1
        raise RowError(
            [row],
            f"times must be in order, but {times[row]} follows {times[row - 1]}; sort the rows, "
            "or use fit, which does",
        )
    if fidelity == math.inf and cycle is None and (steps == 0).any():
        row = int(np.argmax(steps == 0))
        raise RowError(
            [row, row + 1],
            f"the time {times[row]} repeats, which interpolation does not allow; give a finite "
            "fidelity, or use fit, which merges equal points",
        )
    rows = rows[weights[rows] > 0]
    if len(rows) < 2 or times[rows[0]] == times[rows[-1]]:
        raise ValueError("a curve needs points at two or more distinct times, with weights above 0")
    encoded = admit(geometry, packed, STRICT).take(rows, axis=1)
    refuse_opposite_neighbours(geometry, encoded, rows)
    geometry = geometry.around(encoded)
    weights = weights[rows] if fidelity < math.inf else np.full(len(rows), math.inf)
    span = float(np.ptp(times[rows] if cycle is None else cycle))
    check_extent(span)
    return Positions(geometry, times[rows], encoded, weights, rows, span, span), times
