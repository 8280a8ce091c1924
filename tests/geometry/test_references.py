"""The maps against 50-digit arithmetic, SciPy and closed forms, where rounding does most harm."""

import math

import mpmath
import numpy as np
import pytest
from manifold_cases import (
    MANIFOLDS,
    encoded,
    over,
    random_points,
    rotations,
    unit_vectors,
)
from numpy.testing import assert_allclose
from pymanopt.manifolds import (
    Grassmann,
    PoincareBall,
    SpecialOrthogonalGroup,
    Sphere,
    SymmetricPositiveDefinite,
)
from scipy.linalg import block_diag, expm, expm_frechet
from scipy.spatial.transform import Rotation

from pymanopt_bezier.geometry import geometry_of, jacobi
from pymanopt_bezier.geometry.admission import first_opposite

EPSILON = np.finfo(float).eps


@pytest.fixture(autouse=True)
def fifty_digits():
    with mpmath.workdps(50):
        yield


def exact(array):
    return mpmath.matrix(array.tolist())


def rounded(matrix):
    return np.array(matrix.tolist(), dtype=float)


def spectral(matrix, function):
    values, axes = mpmath.eigsy((matrix + matrix.T) / 2)
    return axes * mpmath.diag([function(value) for value in values]) * axes.T


class Joined:
    """The geodesic between two of Pymanopt's points, with results in Pymanopt's shapes."""

    def __init__(self, manifold, start, end):
        self.geometry = g = geometry_of(manifold)
        self.start, self.end = encoded(g, start), encoded(g, end)
        self.path = g.geodesic(self.start, self.end)
        self.log = g.to_vectors(self.start, self.path.velocity)
        self.length = math.sqrt(self.path.squared_length)

    def point(self, t):
        return self.geometry.to_points(self.path.point(t))

    def follow_end(self, t, vector):
        """How γ(t) moves, as a vector there, when the end moves along a vector."""
        g, station = self.geometry, self.path.at(t)
        at_end = g.encode_tangent(self.end, g.pack(vector))
        return g.to_vectors(station.point, station.push(0 * self.start, at_end))


@pytest.mark.parametrize("size", [0.0, 1e-300, 1e-30, 1e-16, 1e-8, 1e-3, 1.0, 9.0])
def test_jacobi_weights(size):
    kappa = np.array([size, -size])
    roots = [mpmath.sqrt(mpmath.mpf(value) or mpmath.mpf("1e-400")) for value in kappa]
    for weight, formula in [
        (jacobi.end_weight(0.3), lambda a: mpmath.sin(0.3 * a) / mpmath.sin(a)),
        (jacobi.log_argument_weight, lambda a: a / mpmath.sin(a)),
        (jacobi.log_base_weight, lambda a: -a * mpmath.cot(a)),
    ]:
        expected = [float(mpmath.re(formula(root))) for root in roots]
        assert_allclose(weight(kappa), expected, rtol=4 * EPSILON)


@pytest.mark.parametrize("angle", [1e-15, 1e-8, 1e-4, 1.0, math.pi - 1e-3, math.pi - 1e-6])
def test_sphere_angles(angle, rng):
    start, heading = rotations(rng, 4)[:2]
    end = math.cos(angle) * start + math.sin(angle) * heading
    joined = Joined(Sphere(4), start, end)
    a, b = (exact(point) / mpmath.norm(exact(point)) for point in (start, end))
    assert joined.length == pytest.approx(float(mpmath.acos((a.T * b)[0])), abs=4 * EPSILON)
    # Towards the antipode the heading itself is this sensitive to the rounding of the end.
    limit = 8 * EPSILON * angle / math.sin(angle)
    assert_allclose(joined.log, angle * heading, rtol=0, atol=limit)


@pytest.mark.parametrize("angle", [1e-15, 1e-8, 1e-4, 1.0, math.pi - 1e-3, math.pi - 1e-6])
def test_rotations_of_space_match_scipy(angle, rng):
    start, (x, y, z) = Rotation.random(rng=rng), angle * rotations(rng, 3)[0]
    end = start * Rotation.from_rotvec([x, y, z])
    joined = Joined(SpecialOrthogonalGroup(3), start.as_matrix(), end.as_matrix())
    assert_allclose(joined.log, [[0, -z, y], [z, 0, -x], [-y, x, 0]], rtol=0, atol=4e-15)
    third = start * Rotation.from_rotvec(np.array([x, y, z]) / 3)
    assert_allclose(joined.point(1 / 3), third.as_matrix(), rtol=0, atol=4e-15)


NEARLY_PI = math.pi - 1e-6


@pytest.mark.parametrize(
    ("n", "angles"),
    [
        (2, [1e-12]),
        (2, [NEARLY_PI]),
        (4, [1e-9, 1e-14]),
        (4, [0.7, 0.7]),
        (4, [2.5, -2.5]),
        (4, [1.0, 0.0]),
        (4, [1.05, 0.0]),
        (4, [math.pi / 2, math.pi / 2]),
        (4, [NEARLY_PI, 1e-9]),
        (5, [1.0, math.pi - 1.0]),
        (5, [NEARLY_PI, 0.4]),
        (7, [0.3, 0.3, 0.3 + 1e-9]),
        (8, [3.0, 2.0, 2.0, 0.0]),
    ],
)
def test_rotations_with_chosen_angles(n, angles, rng):
    start, axes = rotations(rng, n, 2)
    planes = [[[0, -angle], [angle, 0]] for angle in angles] + [[[0]]] * (n % 2)
    spin = axes @ block_diag(*planes) @ axes.T
    joined = Joined(SpecialOrthogonalGroup(n), start, start @ rounded(mpmath.expm(exact(spin))))
    assert_allclose(joined.log, spin, rtol=0, atol=2e-14)
    assert_allclose(joined.point(0.3), start @ expm(0.3 * spin), rtol=0, atol=2e-14)
    assert joined.path.reach == pytest.approx(np.abs(angles).max() / math.pi, abs=1e-14)

    change = rng.normal(size=(n, n))
    change -= change.T
    at_end, between = (expm(-t * spin) @ expm_frechet(t * spin, t * change)[1] for t in (1, 0.3))
    # At δ from a half turn the eigenvectors mix by ε/δ, and a weight of 1/δ acts on that squared.
    mixing = 5 * EPSILON**2 / (math.pi - np.abs(angles).max()) ** 3
    assert_allclose(joined.follow_end(0.3, at_end), between, rtol=0, atol=1e-13 + mixing)


@pytest.mark.parametrize(
    ("n", "angles"),
    [
        (7, [1e-9, 1e-12, 0.0]),
        (7, [1e-8, 2e-8, 3e-8]),
        (7, [1e-4, 1e-4, 2e-4]),
        (7, [0.6, 0.6, 0.6]),
        (7, [1.2, 1e-9, 0.0]),
        (7, [0.5, 0.5 + 1e-9, 1.5]),
        (7, [math.pi / 2 - 1e-6, 0.3, 1e-9]),
        (4, [0.9, 0.0, 0.0]),
        (300, [1.0, 0.2]),
    ],
)
def test_subspaces_with_chosen_angles(n, angles, rng):
    p, space = len(angles), rotations(rng, n)
    mix, other = rotations(rng, p, 2)
    start, complement = space[:, :p], space[:, p:]
    block = np.eye(n - p, p) * angles @ mix

    def generator(block):
        return complement @ block @ start.T - start @ block.T @ complement.T

    def basis(t):
        return (start @ mix.T * np.cos(np.multiply(t, angles)) @ mix) + complement @ (
            np.eye(n - p, p) * np.sin(np.multiply(t, angles)) @ mix
        )

    joined = Joined(Grassmann(n, p), start, basis(1) @ other)
    assert_allclose(joined.log, complement @ block, rtol=0, atol=1e-14)
    assert_allclose(joined.point(0.3), basis(0.3), rtol=0, atol=1e-14)
    assert joined.length == pytest.approx(math.hypot(*angles), abs=1e-14)
    # Single angles come from their cosines, which fix their squares; only their norm is finer.
    assert joined.path.reach**2 == pytest.approx((2 * max(angles) / math.pi) ** 2, abs=1e-14)

    change = generator(rng.normal(size=block.shape))

    def rate(t):
        moved = expm_frechet(t * generator(block), t * change)[1] @ start
        return moved - basis(t) @ (basis(t).T @ moved)

    assert_allclose(joined.follow_end(0.3, rate(1) @ other), rate(0.3), rtol=0, atol=1e-13)


def exact_positive_geodesic(start, end, t):
    root = spectral(start, mpmath.sqrt)
    whitened = root**-1 * end * root**-1
    length = mpmath.mnorm(spectral(whitened, mpmath.log), "f")
    return root * spectral(whitened, lambda value: value**t) * root, float(length)


def positive_error(point, reference):
    """The norm at `point` of a small symmetric error."""
    whiten = spectral(point, lambda value: 1 / mpmath.sqrt(value))
    return float(mpmath.mnorm(whiten * reference * whiten, "f"))


@pytest.mark.parametrize(
    "rates", [[0, 0, 0], [1e-9, 1e-12, 0], [1, 1, 1], [2, 2, -1], [1, 1 + 1e-9, 3], [6, 0, -6]]
)
@pytest.mark.parametrize("condition", [1.0, 1e3, 1e8])
def test_positive_definite_matrices(rates, condition, rng):
    axes, other = rotations(rng, 3, 2)
    factor = axes * condition ** np.array([0, 0.2, 0.5])
    start, end = factor @ factor.T, factor @ (other * np.exp(rates)) @ other.T @ factor.T
    start, end = (start + start.T) / 2, (end + end.T) / 2
    joined = Joined(SymmetricPositiveDefinite(3), start, end)
    limit = 10 * joined.geometry.rounding(np.stack([joined.start, joined.end], axis=1))
    assert limit < 100 * EPSILON * max(np.linalg.cond(start), np.linalg.cond(end))
    point, length = exact_positive_geodesic(exact(start), exact(end), 0.3)
    assert joined.length == pytest.approx(length, abs=limit)
    assert positive_error(point, exact(joined.point(0.3)) - point) < limit

    change = rng.normal(size=(3, 3))
    change = np.linalg.cholesky(end) @ (change + change.T) @ np.linalg.cholesky(end).T
    h = mpmath.mpf("1e-20")
    rate = (
        exact_positive_geodesic(exact(start), exact(end) + h * exact(change), 0.3)[0] - point
    ) / h
    assert positive_error(point, exact(joined.follow_end(0.3, change)) - rate) < 3 * limit


def test_two_ill_conditioned_matrices_far_apart(rng):
    axes = rotations(rng, 3, 2)
    start, end = axes * [1, 1e4, 1e8] @ axes.mT
    start, end = (start + start.T) / 2, (end + end.T) / 2
    joined = Joined(SymmetricPositiveDefinite(3), start, end)
    point, length = exact_positive_geodesic(exact(start), exact(end), 0.5)
    assert joined.length == pytest.approx(length, abs=1e8 * EPSILON)
    assert positive_error(point, exact(joined.point(0.5)) - point) < 1e8 * EPSILON


@pytest.mark.parametrize("units", [[1e-130] * 3, [1e130] * 3, [1e-12, 1, 1e12], [1e60, 1, 1e-60]])
def test_the_units_of_a_covariance_do_not_matter(units, rng):
    manifold, scale = SymmetricPositiveDefinite(3), np.outer(units, units)
    start, end = random_points(manifold, rng, 2)
    start[0, 1:] = start[1:, 0] = 1e-11
    plain, scaled = Joined(manifold, start, end), Joined(manifold, start * scale, end * scale)
    assert_allclose(scaled.log / scale, plain.log, rtol=0, atol=1e-14)
    assert_allclose(scaled.point(0.3) / scale, plain.point(0.3), rtol=0, atol=1e-14)
    g = scaled.geometry
    assert g.project(g.pack([start * scale]))[1] == 0
    assert g.rounding(scaled.start[:, None]) < 30 * EPSILON


def exact_ball_distance(a, b):
    room = (1 - mpmath.norm(a) ** 2) * (1 - mpmath.norm(b) ** 2)
    return mpmath.acosh(1 + 2 * mpmath.norm(a - b) ** 2 / room)


@pytest.mark.parametrize("radius", [0.0, 0.5, 1 - 1e-4, 1 - 1e-9])
@pytest.mark.parametrize("apart", [1e-13, 1e-8, 1e-3, 2.5])
def test_the_ball_up_to_its_rim(radius, apart, rng):
    first, second = rotations(rng, 3)[:2]
    start = radius * first
    end = max(radius, apart / 3) * (math.cos(apart) * first + math.sin(apart) * second)
    joined = Joined(PoincareBall(3), start, end)
    limit = 4 * joined.geometry.rounding(np.stack([start, end], axis=1))
    length = exact_ball_distance(exact(start), exact(end))
    assert joined.length == pytest.approx(float(length), abs=limit)
    for t in (0.3, 0.98, -0.02, 1.02):
        point = joined.point(t)
        near_rim = max(limit, 4 * joined.geometry.rounding(point[:, None]))
        for given, share in [(start, t), (end, 1 - t)]:
            error = exact_ball_distance(exact(given), exact(point)) - abs(share) * length
            assert abs(error) < near_rim


def test_transport_round_an_octant_turns_by_its_area():
    g, vector = geometry_of(Sphere(3)), np.array([0.0, 1.0, 0.0])
    corners = np.eye(3)
    for i in range(3):
        vector = g.transport(corners[i], corners[(i + 1) % 3], vector)
    assert_allclose(vector, [0, 0, 1], atol=1e-15)


@pytest.mark.parametrize(
    ("name", "start", "end"),
    [
        ("sphere", [0, 0, 1], [0, 0, -1]),
        ("so2", np.eye(2), -np.eye(2)),
        ("so3", np.eye(3), np.diag([-1, -1, 1])),
        ("so4", np.eye(4), -np.eye(4)),
        ("so5", np.eye(5), np.diag([1, -1, 1, -1, 1])),
        ("grassmann5x2", np.eye(5)[:, :2], np.eye(5)[:, 1:3]),
        ("so3_x_r3", (np.eye(3), np.zeros(3)), (np.diag([-1, -1, 1]), np.ones(3))),
    ],
)
def test_the_cut_locus_is_recognised(name, start, end):
    joined = Joined(MANIFOLDS[name], start, end)
    assert joined.path.reach == pytest.approx(1, abs=1e-15)
    assert first_opposite(joined.geometry, joined.start[:, None], joined.end[:, None]) == 0


@over("sphere", "so3", "so4", "so5", "grassmann5x2", "grassmann5x3", "so3_x_r3")
def test_geodesics_are_shortest_until_reach_is_one(manifold, rng):
    g = geometry_of(manifold)
    start = encoded(g, random_points(manifold, rng, 20))
    heading = unit_vectors(g, rng, start)
    cut = 1 / g.geodesic(start, g.exp(start, heading)).reach
    assert cut.min() >= g.injectivity_radius * (1 - 1e-12)
    before, after = (g.distance(start, g.exp(start, f * cut * heading)) for f in (1 - 1e-6, 1.01))
    assert_allclose(before, (1 - 1e-6) * cut, rtol=1e-13)
    assert (after < 1.01 * cut * (1 - 1e-6)).all()
