"""The flat smoother against SciPy's splines, and the unrolling against closed forms."""

import numpy as np
import pytest
from costs import cost_of, plan_of
from motions import about_z
from numpy.testing import assert_allclose
from pymanopt.manifolds import Euclidean, SpecialOrthogonalGroup, Sphere
from scipy.interpolate import CubicSpline, make_smoothing_spline

from pymanopt_bezier.flat.contrasts import contrasts

TIMES = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, 15))


@pytest.mark.parametrize("fidelity", [0.01, 1.0, 300.0])
def test_fit_and_freedom_are_those_of_scipys_smoothing_spline(fidelity, rng):
    values, weights = rng.normal(size=(15, 2)), rng.uniform(0.5, 2, 15)
    cost = cost_of(Euclidean(2), TIMES, values, weights=weights)
    flat = plan_of(TIMES).discretise(cost, 1.0, False).flat
    hat = make_smoothing_spline(TIMES, np.eye(15), weights, lam=2 / fidelity)(TIMES)
    control = flat.fit(fidelity, values.T, np.zeros((2, 0)))
    assert_allclose(control[:, ::3].T, hat @ values, atol=1e-10)
    assert_allclose(flat.errors(control, values.T).T, values - hat @ values, atol=1e-10)
    assert_allclose(flat.degrees_of_freedom(np.array([fidelity])), np.trace(hat), rtol=1e-4)


@pytest.mark.parametrize("ends", ["natural", "periodic"])
def test_pinned_rows_give_scipys_cubic_spline(ends, rng):
    values = rng.normal(size=(15, 1))
    values[-1] = values[0]
    cost = cost_of(Euclidean(1), TIMES, values, fidelity=np.inf)
    flat = plan_of(TIMES, closed=ends == "periodic").discretise(cost, 0.0, False).flat
    control = flat.fit(np.inf, values.T, values.T)[0]
    slopes = 3 * (control[1::3] - control[:-1:3]) / np.diff(TIMES)
    assert_allclose(slopes, CubicSpline(TIMES, values[:, 0], bc_type=ends)(TIMES[:-1], 1))


def test_a_steady_spin_unrolls_to_a_line_of_its_whole_length():
    rotations = about_z(60 * TIMES).as_matrix()
    flat = cost_of(SpecialOrthogonalGroup(3), TIMES, rotations).positions.unrolling.values
    lengths = np.linalg.norm(flat - flat[:, :1], axis=0)
    assert_allclose(lengths, np.sqrt(2) * np.radians(60) * (TIMES - TIMES[0]))


def test_a_parallel_of_the_globe_unrolls_to_the_circle_of_its_tangent_cone():
    angles, latitude = np.linspace(0, 3, 600), 0.7
    points = np.c_[np.cos(angles), np.sin(angles), np.full(600, np.tan(latitude))]
    cost = cost_of(Sphere(3), angles, points * np.cos(latitude), fidelity=np.inf)
    unrolling, radius = cost.positions.unrolling, 1 / np.tan(latitude)
    chords = np.linalg.norm(unrolling.values - unrolling.values[:, :1], axis=0)
    assert_allclose(chords, 2 * radius * np.sin(angles * np.sin(latitude) / 2), rtol=1e-5)
    assert_allclose(unrolling.wrap(angles, unrolling.values), cost.positions.points, atol=1e-12)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_contrasts_cancel_polynomials_and_have_unit_variance(order, rng):
    variances, powers = rng.uniform(1, 9, 15), TIMES ** np.arange(order + 1)[:, None]
    found = contrasts(TIMES, powers, variances, order)
    assert_allclose(found[:-1], 0, atol=1e-10)
    assert np.abs(found[-1]).min() > 0.01
    factors = contrasts(TIMES, np.eye(15), variances, order)
    assert_allclose(variances @ factors**2, 1)
