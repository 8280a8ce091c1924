import pickle

import numpy as np
import pytest
from manifold_cases import distances, every_manifold, on_geodesic, on_smooth_curve, over, take
from paper_data import on_sphere, set_two
from pymanopt.manifolds import Euclidean, Grassmann, SpecialOrthogonalGroup, Sphere
from scipy.interpolate import CubicSpline, make_smoothing_spline
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb
from pymanopt_bezier.baselines import blended_spline, tangent_spline

both = pytest.mark.parametrize("rival", [tangent_spline, blended_spline])
TIMES = np.array([0.5, 1.0, 1.8, 2.1, 3.0, 4.2])
GRID = np.linspace(0.5, 4.2, 41)


@both
@pytest.mark.parametrize("count", [7, 150])
@pytest.mark.parametrize("fidelity", [0.3, 200, np.inf])
def test_flat_space_gives_scipys_spline(rival, fidelity, count, rng):
    times, points = np.cumsum(rng.uniform(0.2, 1.5, count)), rng.normal(size=(count, 2, 2))
    if fidelity == np.inf:
        expected = CubicSpline(times, points, bc_type="natural")
    else:
        expected = make_smoothing_spline(times, points, lam=2 / fidelity)
    at = rng.uniform(times[0], times[-1], (40, 3))
    curve = rival(Euclidean(2, 2), times, points, fidelity=fidelity)
    np.testing.assert_allclose(curve(at), expected(at), atol=1e-10)
    np.testing.assert_allclose(curve(times[-1]), expected(times[-1]), atol=1e-10)


@both
def test_a_repeated_time_counts_twice(rival, rng):
    values, rows = rng.normal(size=(6, 1)), [0, 1, 2, 2, 3, 4, 5]
    expected = make_smoothing_spline(TIMES, values, np.bincount(rows), lam=2 / 5)
    curve = rival(Euclidean(1), TIMES[rows], values[rows], fidelity=5)
    np.testing.assert_allclose(curve(GRID), expected(GRID), atol=1e-11)


@over("sphere", "so3", "spd3")
def test_blended_spline_from_stock_maps(manifold, rng):
    points = on_smooth_curve(manifold, rng, TIMES, 0.7)
    curve = blended_spline(manifold, TIMES, points, fidelity=8)
    flat = [
        make_smoothing_spline(TIMES, [manifold.log(base, p) for p in points], lam=2 / 8)
        for base in points
    ]
    for i, u in [(0, 0.2), (2, 0.7), (4, 0.45)]:
        t = TIMES[i] + u * (TIMES[i + 1] - TIMES[i])
        a, b = (manifold.exp(points[j], flat[j](t)) for j in (i, i + 1))
        expected = manifold.exp(a, (3 * u**2 - 2 * u**3) * manifold.log(a, b))
        np.testing.assert_allclose(curve(t), expected, atol=1e-7)


@both
@every_manifold
def test_a_geodesic_is_kept_and_data_are_interpolated(rival, manifold, rng):
    line = on_geodesic(manifold, rng, 0.3 * np.concatenate([TIMES, GRID]))
    curve = rival(manifold, TIMES, take(line, slice(6)), fidelity=3)
    assert distances(manifold, curve(GRID), take(line, slice(6, None))).max() < 1e-9
    points = on_smooth_curve(manifold, rng, TIMES, 0.4)
    curve = rival(manifold, TIMES, points, fidelity=np.inf)
    assert distances(manifold, curve(TIMES), points).max() < 1e-9


@both
@pytest.mark.parametrize("fidelity", [5, np.inf])
def test_velocity_is_continuous_at_uneven_knots(rival, fidelity, rng):
    points = on_smooth_curve(Sphere(3), rng, TIMES, 0.8)
    curve, knots, step = rival(Sphere(3), TIMES, points, fidelity=fidelity), TIMES[1:-1], 1e-7
    jumps = (curve(knots + step) - 2 * curve(knots) + curve(knots - step)) / step
    assert np.abs(jumps).max() < 1e-5


@both
def test_two_points_and_pickling(rival):
    curve = rival(Sphere(3), [0, 2], np.eye(3)[:2], fidelity=1)
    copy = pickle.loads(pickle.dumps(curve))
    np.testing.assert_allclose(copy(1.0), [0.5**0.5, 0.5**0.5, 0], atol=1e-12)
    assert copy.knots.tolist() == [0, 2]
    with pytest.raises(ValueError, match="outside the curve's range"):
        curve(2.5)


@both
def test_an_opposite_point_is_refused_with_the_reason(rival):
    case = set_two()
    half_turn = Rotation.from_rotvec(np.outer([0, 1, 2, np.pi], [0, 0.6, 0.8])).as_matrix()
    for manifold, points in ((case.manifold, case.points), (SpecialOrthogonalGroup(3), half_turn)):
        with pytest.raises(pb.RowError, match=r"base point 0 are opposite.*no logarithm") as error:
            rival(manifold, case.times, points, fidelity=40)
        assert error.value.rows == (0, 3)


@both
def test_the_reason_is_that_of_the_manifold(rival):
    lines = np.array([[1, 0], [0.6, 0.8], [0, 1]])[..., None]
    with pytest.raises(pb.RowError, match=r"rows 0 and 2: .*principal angle of 90°"):
        rival(Grassmann(2, 1), range(3), lines, fidelity=1)


def test_only_the_blended_spline_minds_a_later_opposite_pair():
    points = np.array([[1.0, 0, 0], [0, 0, 1], [0, 1, 0], [0, 0, -1]])
    assert isinstance(tangent_spline(Sphere(3), range(4), points, fidelity=4), pb.BezierSpline)
    with pytest.raises(pb.RowError, match="rows 1 and 3"):
        blended_spline(Sphere(3), range(4), points, fidelity=4)


@both
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fidelity": 0}, "positive fidelity"),
        ({"fidelity": -1}, "fidelity must be"),
        ({"times": [0, 2, 1, 3]}, "row 2: times must be in order"),
        ({"points": 2 * on_sphere().points}, "row 0"),
    ],
)
def test_bad_input(rival, change, message):
    arguments = {"times": range(4), "points": on_sphere().points, "fidelity": 1} | change
    with pytest.raises(ValueError, match=message):
        rival(Sphere(3), **arguments)
