"""Manifolds that are one another in disguise give one curve, whichever form the data take."""

import numpy as np
import pytest
from manifold_cases import (
    MANIFOLDS,
    SPANNING,
    add_noise,
    adjoint,
    distances,
    on_smooth_curve,
    over,
    random_walk,
    turns,
)
from numpy.testing import assert_allclose
from pymanopt import manifolds
from pymanopt.manifolds import Product, PSDFixedRank, SpecialOrthogonalGroup, Sphere, Stiefel
from scipy.interpolate import CubicSpline

import pymanopt_bezier as pb
from pymanopt_bezier.geometry import geometry_of

TIMES = np.array([0.0, 0.8, 2.0, 2.9, 4.0, 5.3, 6.0])
BETWEEN = np.linspace(0, 6, 26)


def test_only_two_of_pymanopts_classes_are_refused():
    refused, sizes = [], {"Euclidean": (2,), "Product": ([Sphere(3)],)}
    sizes |= {"FixedRankEmbedded": (4, 3, 2), "SphereSubspaceIntersection": (SPANNING,)}
    sizes["SphereSubspaceComplementIntersection"] = (SPANNING,)
    for name in manifolds.__all__:
        two = name.endswith(("Grassmann", "Oblique", "Stiefel", "Elliptope")) or "Rank" in name
        arguments = sizes.get(name, (4, 2) if two or name == "Positive" else (3,))
        try:
            geometry_of(getattr(manifolds, name)(*arguments))
        except ValueError:
            refused.append(name)
    assert (len(manifolds.__all__), refused) == (24, ["Elliptope", "FixedRankEmbedded"])


def realified(matrices):
    return np.block([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])


def bloch(lines):
    a, b = lines[:, 0, 0], lines[:, 1, 0]
    return np.c_[2 * (a.conj() * b).real, 2 * (a.conj() * b).imag, abs(a) ** 2 - abs(b) ** 2]


def factors(points):
    return tuple(points.swapaxes(0, 1))


SO3, AXES = MANIFOLDS["so3"], np.linalg.qr(SPANNING).Q
#: A manifold, another, and a map that takes the geodesics of the first to those of the second.
KIN = {
    "unitary": (MANIFOLDS["unitary"], SpecialOrthogonalGroup(4), realified),
    "hpd": (MANIFOLDS["hpd"], manifolds.SymmetricPositiveDefinite(4), realified),
    "special_hpd": (MANIFOLDS["special_hpd"], manifolds.HermitianPositiveDefinite(3), np.asarray),
    "complex_grassmann": (MANIFOLDS["complex_grassmann"], manifolds.Grassmann(8, 4), realified),
    "bloch": (manifolds.ComplexGrassmann(2, 1), Sphere(3), bloch),
    "subsphere": (MANIFOLDS["subsphere"], Sphere(3), lambda points: points @ AXES),
    "oblique": (MANIFOLDS["oblique"], Product([Sphere(3)] * 2), lambda points: factors(points.mT)),
    "so3_twice": (MANIFOLDS["so3_twice"], Product([SO3, SO3]), factors),
    "one_column": (Sphere(4), Stiefel(4, 1), lambda points: points[..., None]),
    "square": (SO3, Stiefel(3, 3), np.asarray),
    "real_factors": (MANIFOLDS["psd"], manifolds.PSDFixedRankComplex(4, 2), lambda y: 1j * y),
}


@pytest.mark.parametrize("name", KIN)
def test_kindred_manifolds_give_one_curve(name, rng):
    manifold, other, image = KIN[name]
    points = random_walk(manifold, rng, 7, 0.4)
    ours = pb.fit(manifold, TIMES, points, smoothing=0.4)
    theirs = pb.fit(other, TIMES, image(points), smoothing=0.4)
    # They bound their curvature differently, and so may take different quadrature rules.
    assert distances(other, image(ours(BETWEEN)), theirs(BETWEEN)).max() < 1e-4


@pytest.mark.parametrize(
    ("name", "there", "back"),
    [
        ("complex", np.asarray, np.asarray),
        ("symmetric", np.asarray, np.asarray),
        ("skew", np.asarray, np.asarray),
        ("positive", np.log, np.exp),
        ("phases", lambda z: np.unwrap(np.angle(z), axis=0), lambda angles: np.exp(1j * angles)),
    ],
)
def test_flat_manifolds_give_scipys_spline(name, there, back, rng):
    points = random_walk(MANIFOLDS[name], rng, 7, 1.0)
    expected = back(CubicSpline(TIMES, there(points), bc_type="natural")(BETWEEN))
    curve = pb.fit(MANIFOLDS[name], TIMES, points, smoothing=0)
    assert_allclose(curve(BETWEEN), expected, rtol=0, atol=1e-9)


@over("psd", "complex_psd", "complex_grassmann", "grassmann_twice")
@pytest.mark.parametrize("smoothing", [0, 0.5])
def test_a_curve_ignores_which_factor_or_basis_is_passed(manifold, smoothing, rng):
    points = random_walk(manifold, rng, 7, 0.5)
    changes = turns(manifold, rng, 2, *points.shape[:-2]) * rng.choice(
        [-1, 1], points[..., :1, :].shape
    )
    plain, mixed = (
        pb.fit(manifold, TIMES, data, smoothing=smoothing) for data in (points, points @ changes)
    )
    for rate in (lambda c: c(BETWEEN), lambda c: c.velocity(BETWEEN)):
        ours, theirs = (rate(curve) @ adjoint(curve(BETWEEN)) for curve in (mixed, plain))
        assert_allclose(ours, theirs, rtol=0, atol=1e-6)
    assert_allclose(mixed(TIMES[1:] - 1e-9), mixed(TIMES[1:]), rtol=0, atol=1e-8)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_low_rank_factors_may_have_any_unit(unit, rng):
    manifold, times = MANIFOLDS["psd"], np.linspace(0, 6, 40)
    points = add_noise(manifold, rng, on_smooth_curve(manifold, rng, times, 1.5), 0.05)
    plain, scaled = (pb.fit(manifold, times, size * points) for size in (1, unit))
    assert distances(manifold, scaled(times) / unit, plain(times)).max() < 1e-6
    assert scaled.spline.energy() == pytest.approx(unit**2 * plain.spline.energy(), rel=1e-6)


def test_a_curve_that_would_lose_rank_is_announced(rng):
    points = [np.eye(3, 2) * [1, size] for size in (1, 1, 0.02, 0.02, 1, 1)]
    points += rng.normal(0, 1e-3, (6, 3, 2))
    with pytest.warns(pb.ConvergenceWarning, match="loses rank"):
        curve = pb.fit(PSDFixedRank(3, 2), range(6), points, smoothing=0)
    assert not curve.report.converged
    problem = pb.BezierProblem(PSDFixedRank(3, 2), range(6), points, preconditioned=True)
    assert not problem.converged(problem.initial_point())


@pytest.mark.parametrize(
    ("name", "points", "message"),
    [
        ("stiefel", [np.eye(5, 2), np.eye(5, 2) * [1, -1]], "a column changes its sign"),
        ("psd", [np.eye(4)[:, :2], np.eye(4)[:, 1:3]], "ranges meet at a right angle"),
        ("grassmann5x2", [np.eye(5)[:, :2], np.eye(5)[:, 1:3]], "a principal angle of 90°"),
        (
            "spd_x_grassmann",
            ([np.eye(2)] * 2, [np.eye(4)[:, :2], np.eye(4)[:, 1:3]]),
            "neighbours are subspaces with a principal angle of 90°, so",
        ),
    ],
)
def test_neighbours_with_no_shortest_way_are_refused(name, points, message):
    with pytest.raises(pb.RowError, match=f"rows 0 and 1: .*{message}"):
        pb.fit(MANIFOLDS[name], [0, 1], points, smoothing=0)


@over("psd", "stiefel")
@pytest.mark.parametrize("option", ["difference", "end_velocity"])
def test_options_that_need_symmetry_are_refused(manifold, option, rng):
    points = random_walk(manifold, rng, 7)
    value = "log" if option == "difference" else 0 * points[0]
    with pytest.raises(ValueError, match=f"{option}.* needs a symmetric space"):
        pb.fit(manifold, TIMES, points, **{option: value})


def test_a_curve_on_another_subsphere_is_no_start(rng):
    here, there = MANIFOLDS["subsphere"], manifolds.SphereSubspaceIntersection(np.eye(5, 3))
    problem = pb.BezierProblem(here, TIMES, random_walk(here, rng, 7))
    same = manifolds.SphereSubspaceIntersection(SPANNING[:, ::-1])
    spline = pb.BezierSpline(same, problem.spline(problem.initial_point()).segments, TIMES)
    assert_allclose(problem.point(spline), problem.initial_point(), atol=1e-14)
    with pytest.raises(ValueError, match="the data are on another"):
        problem.point(pb.fit(there, TIMES, random_walk(there, rng, 7), smoothing=0).spline)
