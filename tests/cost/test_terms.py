"""Each term by itself: its value against SciPy, and its gradient against differences."""

from dataclasses import replace

import numpy as np
import pytest
from costs import cost_of
from manifold_cases import MANIFOLDS, encoded, on_geodesic, random_walk, unit_vectors
from numpy.testing import assert_allclose
from pymanopt.manifolds import Euclidean
from scipy.integrate import quad
from scipy.interpolate import BPoly

from pymanopt_bezier.cost.acceleration import Acceleration
from pymanopt_bezier.cost.jerk import Jerk
from pymanopt_bezier.cost.polygon import PolygonEnergy
from pymanopt_bezier.cost.profile import Profile
from pymanopt_bezier.cost.rates import Rates
from pymanopt_bezier.cost.tension import Tension
from pymanopt_bezier.curve import Mesh
from pymanopt_bezier.curve.path import Path
from pymanopt_bezier.geometry import geometry_of
from pymanopt_bezier.geometry.fields import Translations

KNOTS, TIMES = np.array([0.0, 0.7, 2.0, 3.1]), np.array([0.0, 0.4, 0.7, 1.9, 3.1])
LINE = geometry_of(Euclidean(1))
#: Each penalty, with its factors on the squares of the first three derivatives.
PENALTIES = {
    "acceleration": (Acceleration(), (0, 1, 0)),
    "by logarithms": (Acceleration(difference="log"), (0, 1, 0)),
    "tension": (Tension(memory=0.5), (4, 1, 0)),
    "jerk": (Jerk(), (0, 0, 1)),
    "twice as stiff": (Acceleration(profile=Profile(KNOTS, np.full(4, 2.0))), (0, 16, 0)),
}


def total(terms, geometry, control):
    gradient = np.zeros(control.shape)
    value = sum(term(geometry, control, gradient) for term in terms)
    assert sum(term(geometry, control, None) for term in terms) == value
    return value, gradient


def flat_curve(degree, rng):
    mesh = Mesh(KNOTS, np.full(3, degree))
    control = rng.normal(size=(1, mesh.slots))
    return mesh, control, BPoly(control[0, mesh.slots_of(np.arange(3))], KNOTS)


@pytest.mark.parametrize("name", PENALTIES)
def test_the_three_forms_of_a_penalty_are_its_integral(name, rng):
    penalty, factors = PENALTIES[name]
    mesh, control, curve = flat_curve(penalty.degree, rng)
    expected = sum(
        factor * quad(lambda t, k=order: curve(t, k) ** 2, 0, 3.1, points=KNOTS)[0]
        for order, factor in enumerate(factors, 1)
    )
    by_squares = 0
    for each in penalty.squares(mesh):
        shares = mesh.shares(each.segment, each.u, each.derivative)
        values = (shares * control[0, mesh.slots_of(each.segment)]).sum(axis=0)
        by_squares += each.weights @ values**2 / 2
    by_terms = total(penalty.terms(mesh, np.zeros(3), 1)[0], LINE, control)[0]
    assert_allclose(
        [by_squares, by_terms, penalty.value(Path(LINE, mesh, control))], expected, 1e-6
    )


@pytest.mark.parametrize("name", ["acceleration", "tension", "jerk"])
def test_a_time_scale_halves_its_period(name):
    penalty, factors = PENALTIES[name]
    # Under a tension T, the frequency ω passes by 1 / (1 + τ⁴·(ω⁴ + ω² / T²)).
    time_scale = 0.3 / (1 + 0.3**2 * factors[0]) ** 0.25
    fidelity = penalty.fidelity(time_scale, 0.01)
    stiffness = sum(factor / 0.3 ** (2 * order) for order, factor in enumerate(factors, 1))
    assert fidelity / 2 / 0.01 == pytest.approx(stiffness)
    assert penalty.time_scale(fidelity, 0.01) == pytest.approx(time_scale)


def test_rows_and_velocities_cost_their_weighted_squares(rng):
    (mesh, control, curve), (values, weights) = flat_curve(3, rng), rng.uniform(1, 2, (2, 5))
    positions = cost_of(Euclidean(1), TIMES, values[:, None], weights=weights).positions
    squares = np.zeros(5)
    value = total(positions.terms(mesh, 6.0, squares), LINE, control)[0]
    assert_allclose(squares, (curve(TIMES) - values) ** 2)
    assert value == pytest.approx(3 * weights @ squares)
    rates = Rates(LINE, TIMES, Translations(LINE, values[None], values[None]), weights)
    value = total(rates.terms(mesh, 6.0), LINE, control)[0]
    assert value == pytest.approx(3 * weights @ (curve(TIMES, 1) - values) ** 2, rel=1e-6)


@pytest.mark.parametrize("manifold", ["sphere", "so3"])
@pytest.mark.parametrize("name", [*PENALTIES, "rows", "ellipses", "velocities"])
def test_each_gradient_matches_differences(manifold, name, rng):
    manifold, mesh = MANIFOLDS[manifold], Mesh(KNOTS, np.full(3, 5))
    both = cost_of(manifold, np.arange(21), random_walk(manifold, rng, 21, 0.15)).positions
    geometry, control, points = both.geometry, both.points[:, :16], both.points[:, 16:]
    rows = replace(both, times=TIMES, points=points, weights=np.ones(5))
    roots = rng.normal(size=(5, geometry.dim, geometry.dim))
    fields = Translations(geometry, points, unit_vectors(geometry, rng, points))
    if name in PENALTIES:
        terms = PENALTIES[name][0].terms(mesh, Path(geometry, mesh, control).turns(), 4)[0]
    else:
        terms = {
            "rows": rows,
            "ellipses": replace(rows, matrices=(roots @ roots.mT).T),
            "velocities": Rates(geometry, TIMES, fields, np.ones(5)),
        }[name].terms(mesh, 2.0)
    direction = unit_vectors(geometry, rng, control)
    costs = [
        total(terms, geometry, geometry.exp(control, k * 1e-3 * direction))[0]
        for k in (-2, -1, 1, 2)
    ]
    slope = geometry.inner(control, total(terms, geometry, control)[1], direction).sum()
    assert slope == pytest.approx(np.dot(costs, [1, -8, 8, -1]) / 12e-3, rel=1e-5)


@pytest.mark.parametrize("manifold", ["sphere", "so3", "spd3", "grassmann5x2", "so3_x_r3"])
def test_a_nearly_straight_cubic_costs_by_its_polygon_what_it_does_by_its_curve(manifold, rng):
    """Without its terms in the curvature, the polygon's value would be 0.2% to 2% off."""
    manifold, mesh = MANIFOLDS[manifold], Mesh(KNOTS[:2], np.full(1, 3))
    geometry = geometry_of(manifold)
    control = encoded(geometry, on_geodesic(manifold, rng, 0.2 * np.arange(4)))
    control = geometry.exp(control, 1e-3 * unit_vectors(geometry, rng, control))
    rules = [Acceleration(straight=turn).terms(mesh, np.ones(1), 4)[0] for turn in (2.0, 0.0)]
    assert isinstance(rules[0][0], PolygonEnergy)
    (value, gradient), (_, exact) = (total(terms, geometry, control) for terms in rules)
    assert value == pytest.approx(Acceleration().value(Path(geometry, mesh, control)), rel=5e-4)
    assert np.linalg.norm(gradient - exact) < 2e-3 * np.linalg.norm(exact)
