"""Another penalty, other observations and a geometry without symmetry need no other change."""

from dataclasses import dataclass

import numpy as np
import pytest
from manifold_cases import (
    Hyperbola,
    Hyperboloid,
    HyperboloidGeometry,
    add_noise,
    distances,
    on_smooth_curve,
)
from numpy.testing import assert_allclose
from pymanopt.manifolds import Euclidean, Product
from scipy.interpolate import BSpline

import pymanopt_bezier as pb
from pymanopt_bezier.cost.acceleration import Acceleration
from pymanopt_bezier.cost.observations import Design
from pymanopt_bezier.cost.total import Cost
from pymanopt_bezier.curve.mesh import gauss_rule
from pymanopt_bezier.fitting.uncertainty import Posterior
from pymanopt_bezier.flat.squares import Squares
from pymanopt_bezier.geometry import registry
from pymanopt_bezier.problem.bezier_problem import strict_positions
from pymanopt_bezier.problem.boundary import Boundary
from pymanopt_bezier.solver.budget import Budget
from pymanopt_bezier.solver.continuation import solve
from pymanopt_bezier.solver.first_stage import linearise, wrap
from pymanopt_bezier.solver.knots import KnotPlan
from pymanopt_bezier.solver.progress import Progress


@dataclass
class FlatTerm:
    """A sum of squares as a term, which in flat space is the same thing."""

    mesh: object
    squares: Squares
    targets: object = 0.0
    stiffness = 0.0

    def __call__(self, geometry, control, gradient):
        segment, u, derivative = self.squares.segment, self.squares.u, self.squares.derivative
        matrix = np.zeros((len(u), self.mesh.slots))
        cells = np.arange(len(u)), self.mesh.slots_of(segment)
        np.add.at(matrix, cells, self.mesh.shares(segment, u, derivative))
        errors = control @ matrix.T - self.targets
        gradient += (errors * self.squares.weights) @ matrix
        return float((errors**2 * self.squares.weights).sum()) / 2


class Taut(Acceleration):
    """∫‖B″‖² + ‖B′‖²."""

    def squares(self, mesh):
        nodes, shares = gauss_rule(3)
        segment, u = np.repeat(np.arange(mesh.count), 3), np.tile(nodes, mesh.count)
        speed = Squares(segment, u, np.outer(2 * mesh.lengths, shares).ravel(), derivative=1)
        return [*super().squares(mesh), speed]

    def terms(self, mesh, turns, size):
        return [FlatTerm(mesh, each) for each in self.squares(mesh)], []


@dataclass
class Slopes:
    design: Design
    values: np.ndarray

    def terms(self, mesh, fidelity):
        scaled = Design(self.design.times, fidelity * self.design.weights, 1)
        return [FlatTerm(mesh, scaled.squares(mesh), self.values)]

    def targets(self, unrolling):
        return self.values

    def residuals(self, path):
        return np.linalg.norm(path.velocity(self.design.times)[1] - self.values, axis=0)


def test_a_penalty_and_observations_from_outside_match_a_dense_solve(rng):
    times, between = np.cumsum(rng.uniform(0.5, 1.5, 12)), np.linspace(2, 8, 9)
    points, slopes, fidelity = rng.normal(size=(12, 2)), rng.normal(size=(9, 2)), 7.0
    positions, _ = strict_positions(Euclidean(2), times, points, fidelity)
    cost = Cost(Taut(), (positions, Slopes(Design(between, np.full(9, 3.0), 1), slopes.T)))
    plan = KnotPlan(times[[0, -1]], np.zeros((0, 2)), np.array(3), None, Boundary())
    smoothing = cost.at_fidelity(fidelity)
    start = wrap(linearise(cost, plan, smoothing), plan)
    solution = solve(start, plan, smoothing, None, Budget(), Progress(False))

    # C¹ cubics are B-splines with double knots.
    knots = np.sort(np.r_[times, times, times[[0, 0, -1, -1]]])
    basis, (nodes, shares) = BSpline(knots, np.eye(24), 3), np.polynomial.legendre.leggauss(4)
    at = (times[:-1, None] + np.outer(np.diff(times), (nodes + 1) / 2)).ravel()
    weights = np.outer(np.diff(times), shares).ravel()
    hessian = sum(basis(at, k).T * weights @ basis(at, k) for k in (1, 2))
    hessian += fidelity * (
        basis(times).T @ basis(times) + 3 * basis(between, 1).T @ basis(between, 1)
    )
    pull = fidelity * (basis(times).T @ points + 3 * basis(between, 1).T @ slopes)
    assert_allclose(
        solution.path.point(at).T, basis(at) @ np.linalg.solve(hessian, pull), atol=1e-9
    )
    # The flat start is already the optimum only if the flat smoother has both of them too.
    assert (solution.converged, solution.iterations) == (True, 0)
    variance = 2 * np.diag(basis(times) @ np.linalg.solve(hessian, basis(times).T))
    assert_allclose(Posterior.of(solution).variance(times), variance, rtol=1e-9)


class Undeclared(Hyperboloid):
    """The hyperboloid, with a geometry that does not let on that it is symmetric."""


class OwnStation(pb.Station):
    def __init__(self, geodesic, known, t):
        super().__init__(geodesic, t)
        self.push, self.pull = known.push, known.pull


class Unweighed(Hyperbola):
    weigh = pb.Geodesic.weigh

    def __init__(self, start, end):
        super().__init__(start, end)
        self.known = Hyperbola(start, end)

    def at(self, t):
        return OwnStation(self, self.known.at(t), t)


class UndeclaredGeometry(HyperboloidGeometry):
    symmetric = False

    def geodesic(self, start, end):
        return Unweighed(start, end)


@pytest.fixture
def undeclared(monkeypatch):
    monkeypatch.setitem(registry._FACTORIES, Undeclared, UndeclaredGeometry)
    return Undeclared(2)


@pytest.mark.parametrize("options", [{}, {"smoothing": 0}, {"smoothing": 1, "closed": True}])
def test_fits_need_no_symmetry(undeclared, options, rng):
    times, known = np.linspace(0, 6, 20), Hyperboloid(2)
    points = add_noise(known, rng, on_smooth_curve(known, rng, times), 0.05)
    ours, theirs = (pb.fit(each, times, points, **options) for each in (undeclared, known))
    assert distances(known, ours(times[1:] - 0.1), theirs(times[1:] - 0.1)).max() < 1e-12


def test_the_check_follows_the_flag(undeclared, monkeypatch):
    pb.check_geometry(undeclared)
    pb.check_geometry(Product([undeclared, Euclidean(2)]))
    monkeypatch.setattr(UndeclaredGeometry, "symmetric", True)
    with pytest.raises(ValueError, match="has no weigh"):
        pb.check_geometry(undeclared)


def test_the_check_still_finds_wrong_jacobi_fields(undeclared, monkeypatch):
    monkeypatch.setattr(Hyperbola, "weigh", lambda self, v, weight: weight(0 * v[:1]) * v)
    with pytest.raises(ValueError, match="Jacobi field from push"):
        pb.check_geometry(undeclared)


@pytest.mark.parametrize("make", [pb.fit, pb.BezierProblem])
@pytest.mark.parametrize("option", [{"difference": "log"}, {"end_velocity": np.zeros(3)}])
def test_options_that_need_symmetry_are_refused(undeclared, make, option, rng):
    times = np.arange(4.0)
    with pytest.raises(ValueError, match=rf"{next(iter(option))}.* needs a symmetric space"):
        make(undeclared, times, on_smooth_curve(Hyperboloid(2), rng, times), **option)
