"""The strict, public problem."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymanopt.manifolds.manifold import Manifold

from .._arrays import Array, Points, as_floats, blockwise
from .._checks import check_extent, check_fidelity, check_weights
from ..cost.penalties import penalty_of
from ..cost.positions import Positions
from ..cost.total import Cost, Smoothing
from ..cost.user import ExtraCost, split_extra_cost
from ..curve import BezierSpline, Mesh
from ..curve.constraints import Expansion
from ..curve.mesh import check_degree, check_knots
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
from .approach import approach
from .boundary import Boundary, check_velocity, segment_degrees
from .discretisation import Discretisation
from .objective import Objective
from .power import Power
from .preconditioner import Preconditioner
from .scales import NEARBY, Scales
from .start import FlatFit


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
        closed: Join the end to the start, C¹. The period is the range of the knots.
        start_velocity: A tangent vector at the first data point. If the curve starts elsewhere,
            its velocity is this vector carried there in parallel.
        end_velocity: The same at the last data point.
        extra_cost: `(times, function)` adds `function(spline(times))` to the cost. Write the
            function with `autograd.numpy`.
        preconditioned: Make the preconditioner's inverse the metric of the problem's manifold,
            and divide the cost by `cost_scale`, its size at the start. Pymanopt's optimizers then
            converge with their default settings, at any size and in any unit of time.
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
        start_velocity: Points | None = None,
        end_velocity: Points | None = None,
        extra_cost: tuple[ArrayLike, Callable[..., Any]] | None = None,
        preconditioned: bool = False,
    ) -> None:
        fidelity = check_fidelity(fidelity)
        roughness = penalty_of(penalty, tension, samples, difference)
        positions, all_times = strict_positions(manifold, times, points, fidelity, weights)
        geometry, encoded, extra = positions.geometry, positions.points, None
        roughness.check_on(geometry)
        degrees = roughness.degrees(check_degree(degree))
        if knots is None:
            knots = np.unique(all_times)
            if degrees.ndim == 0 and degrees > 1:
                knots = np.union1d(knots, roughness.inner_knots(knots[:-1], np.diff(knots), 0.0))
        knots = check_knots(knots)
        check_times(all_times, knots, "times")
        if extra_cost is not None:
            at, function = split_extra_cost(extra_cost)
            extra = ExtraCost(check_times(at, knots, "the times of extra_cost"), function)
        velocities = (
            check_velocity(geometry, encoded[:, :1], start_velocity, "start_velocity"),
            check_velocity(geometry, encoded[:, -1:], end_velocity, "end_velocity"),
        )
        cost, boundary = Cost(roughness, (positions,), extra), Boundary(bool(closed), velocities)
        mesh = Mesh(knots, segment_degrees(degrees, len(knots) - 1, boundary))
        discretisation = Discretisation(cost, mesh, boundary)
        scales = self._set_up(discretisation, cost.at_fidelity(fidelity), bool(preconditioned))
        if not preconditioned:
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
            start = approach(discretisation, start, flat.smoothing.time_scale, workable.time_scale)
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
        metric, spread = (scales.metric(), NEARBY) if preconditioned else (None, scales.spread())
        manifold = Power(discretisation.geometry, start.shape[1], metric, (start, spread))
        preconditioner = _unchanged if preconditioned else self._inverse_hessian
        super().__init__(objective, manifold, preconditioner)
        return scales

    def __reduce__(self) -> tuple[Any, ...]:
        own, smoothing = self._discretisation, self._objective.smoothing
        return _restore, (own.cost, own.mesh, own.boundary, smoothing, self._preconditioned)

    @property
    def cost_scale(self) -> float:
        """The factor from `cost` to the cost in the data's units: 1, unless preconditioned."""
        return self._first_cost if self._preconditioned else 1.0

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
        expansion = discretisation.expand(free)
        path = Path(discretisation.geometry, discretisation.mesh, expansion.control)
        return free, expansion, path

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


def _unchanged(free: Array, vector: Array) -> Array:
    return vector


def _restore(
    cost: Cost, mesh: Mesh, boundary: Boundary, smoothing: Smoothing, preconditioned: bool
) -> BezierProblem:
    problem = BezierProblem.__new__(BezierProblem)
    problem._set_up(Discretisation(cost, mesh, boundary), smoothing, preconditioned)
    return problem


def strict_positions(
    manifold: Manifold, times: ArrayLike, points: Points, fidelity: float, weights: Any = None
) -> tuple[Positions, Array]:
    """The rows of clean input that have a weight, and the times of all rows."""
    geometry = geometry_of(manifold)
    times, packed = as_floats(times, "times"), pack_rows(geometry, points)
    if times.shape != packed.shape[1:]:
        raise ValueError(f"there are {packed.shape[1]} points, but times has shape {times.shape}")
    rows, weights = np.arange(len(times)), check_weights(weights, len(times))
    require_finite(times[None], rows, "time")
    require_finite(np.minimum(weights, 1.0)[None], rows, "weight")
    steps = np.diff(times)
    if (steps < 0).any():
        row = int(np.argmax(steps < 0)) + 1
        raise RowError(
            [row],
            f"times must be in order, but {times[row]} follows {times[row - 1]}; sort the rows, "
            "or use fit, which does",
        )
    if fidelity == math.inf and (steps == 0).any():
        row = int(np.argmax(steps == 0))
        raise RowError(
            [row, row + 1],
            f"the time {times[row]} repeats, which interpolation does not allow; give a finite "
            "fidelity, or use fit, which merges equal points",
        )
    rows = rows[weights > 0]
    if len(rows) < 2 or times[rows[0]] == times[rows[-1]]:
        raise ValueError("a curve needs points at two or more distinct times, with weights above 0")
    encoded = admit(geometry, packed, STRICT).take(rows, axis=1)
    refuse_opposite_neighbours(geometry, encoded, rows)
    geometry = geometry.around(encoded)
    weights = weights[rows] if fidelity < math.inf else np.full(len(rows), math.inf)
    span = float(times[rows[-1]] - times[rows[0]])
    check_extent(span)
    return Positions(geometry, times[rows], encoded, weights, rows, span, span), times
