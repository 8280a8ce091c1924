"""Long batches take other formulas than short ones, which must be as accurate."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymanopt.manifolds import SpecialOrthogonalGroup, Sphere
from scipy.spatial.transform import Rotation

from pymanopt_bezier._arrays import median, ranks, scan
from pymanopt_bezier.geometry.manifolds.chords import ChordStation
from pymanopt_bezier.geometry.manifolds.quaternions import QuaternionGeometry, product
from pymanopt_bezier.geometry.manifolds.sphere import SphereGeometry, sine_and_cosine


@pytest.mark.parametrize("largest", [0.0, 1e-100, 1e-9, 1e-3, 0.05, 0.5, 0.51, 3.0])
def test_sine_and_cosine_are_exact_to_rounding(largest):
    angles = np.linspace(-largest, largest, 5001)
    sine, cosine = sine_and_cosine(angles)
    assert_allclose(sine, np.sin(angles), rtol=1e-15)
    assert_allclose(cosine, np.cos(angles), rtol=0, atol=1e-15)


@pytest.mark.parametrize("largest", [1e-8, 0.01, 0.99, 1.1, 3.1])
def test_arcs_between_quaternions_of_any_sign_agree_with_scipy(largest):
    rng, geometry = np.random.default_rng(0), QuaternionGeometry(SpecialOrthogonalGroup(3))
    first, angles = Rotation.random(3000, rng), np.linspace(0, largest, 3000)
    steps = angles[:, None] * Rotation.random(3000, rng).apply([1, 0, 0])
    start = first.as_quat().T
    end = (first * Rotation.from_rotvec(steps)).as_quat().T * rng.choice([-1, 1], 3000)
    arc = geometry.geodesic(start, end)
    for lengths in (geometry.distance(start, end), np.sqrt(arc.squared_length)):
        assert_allclose(lengths / np.sqrt(2), angles, rtol=0, atol=5e-15)
    expected = first * Rotation.from_rotvec(0.3 * steps)
    assert (Rotation.from_quat(arc.point(0.3).T).inv() * expected).magnitude().max() < 5e-15


@pytest.mark.parametrize("largest", [0.0, 1e-12, 1e-7, 1e-3, 0.19])
@pytest.mark.parametrize(
    "geometry", [SphereGeometry(Sphere(4)), QuaternionGeometry(SpecialOrthogonalGroup(3))]
)
def test_the_series_in_the_chord_agrees_with_trigonometry(geometry, largest):
    rng, count = np.random.default_rng(0), 200

    def tangent(point):
        vector = rng.normal(size=point.shape)
        return vector - (vector * point).sum(axis=0) * point

    start = Rotation.random(count, rng).as_quat().T[:, None]
    heading, angles = tangent(start), np.linspace(0, largest, count)
    end = np.cos(angles) * start + np.sin(angles) * heading / np.linalg.norm(heading, axis=0)
    if geometry.projective:
        end *= rng.choice([-1, 1], count)
    t = rng.uniform(-0.1, 1.1, (3, count))
    ours, theirs = geometry.stations(t)(start, end), geometry.geodesic(start, end).at(t)
    assert isinstance(ours, ChordStation)
    moves, force = (tangent(start), tangent(end)), tangent(theirs.point)
    for reading in (
        lambda station: station.point,
        lambda station: station.velocity,
        lambda station: station.push(*moves),
        lambda station: station.pull(force),
        lambda station: station.pull_together(force),
    ):
        assert_allclose(reading(ours), reading(theirs), rtol=0, atol=1e-14)


@pytest.mark.parametrize("count", [1, 2, 37, 128, 129, 3001])
def test_running_products_of_quaternions_agree_with_scipy(count):
    steps = Rotation.random(count, np.random.default_rng(0))
    running = Rotation.from_quat(scan(steps.as_quat().T, product).T)
    assert (running[0].inv() * steps[0]).magnitude() < 1e-15
    if count > 1:
        assert ((running[:-1] * steps[1:]).inv() * running[1:]).magnitude().max() < 1e-13


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("knots", [0, 1, 300])
def test_ranks_are_those_of_searchsorted(side, knots):
    rng = np.random.default_rng(0)
    grid, values = np.sort(rng.integers(5, 95, knots)), rng.integers(0, 100, 5000).astype(float)
    for each in (values, np.sort(values), np.append(np.sort(values), np.nan)):
        assert_array_equal(ranks(grid, each, side), np.searchsorted(grid, each, side))


@pytest.mark.parametrize("count", [1, 2, 7, 10])
def test_the_median_is_numpys(count):
    values = np.random.default_rng(0).normal(size=count)
    assert median(values) == np.median(values)
