"""How well the automatic choices do, on simulated motion and on real recordings."""

from functools import cache, partial

import numpy as np
import pytest
from motions import about_z, apart, jitter, recording, rms, tumble
from pymanopt.manifolds import SpecialOrthogonalGroup
from scipy.spatial import geometric_slerp
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb

pytestmark = pytest.mark.filterwarnings("ignore:in the gap", "ignore:outliers")
RECORDINGS = ["fr1_xyz_groundtruth", "fr1_xyz_rgbdslam", "fr2_desk", "euroc", "kitti"]
MOTIONS = ["simulated", *RECORDINGS]


@pytest.fixture
def motion(request, name):
    """The times and rotations of a real recording, or of a simulated one with a gap."""
    if name != "simulated":
        return recording(request.getfixturevalue("real_data"), name)
    times = np.r_[np.arange(2000), np.arange(2100, 3100)] * 0.02
    return times, tumble(times)


def held_out_error(times, truth, curve):
    return rms(apart(curve(times), truth))


def least_error(fit, error, auto):
    """Over ten time scales round the automatic one, by walking downhill from the middle two."""
    scales = auto.report.smoothing * 2 ** np.linspace(-1.5, 1.5, 10)
    at = cache(lambda index: error(fit(smoothing=scales[index])))
    best, step = (4, -1) if at(4) < at(5) else (5, 1)
    while 0 <= best + step < len(scales) and at(best + step) < at(best):
        best += step
    return at(best)


@pytest.mark.parametrize("name", MOTIONS)
def test_auto_is_close_to_the_best_smoothing(motion, name, rng):
    (times, truth), ratios = motion, []
    # How far to thin the rows while 100 remain, and the noise to add.
    furthest = {"fr1_xyz_rgbdslam": 7, "kitti": 10}.get(name, 25)
    for every, degrees in 3 * [(3, 3.0), (5, 0.5), (7, 0.5), (7, 2.0), (10, 1.5), (25, 1.0)]:
        if every > furthest:
            continue
        kept = np.arange(0, len(times), every)
        held, noisy = np.setdiff1d(np.arange(kept[-1]), kept), jitter(truth[kept], degrees, rng)
        auto = pb.fit_rotations(times[kept], noisy)
        error = partial(held_out_error, times[held], truth[held])
        least = least_error(partial(pb.fit_rotations, times[kept], noisy), error, auto)
        ratios.append(error(auto) / least)
    assert np.mean(ratios) <= 1.03
    assert max(ratios) <= 1.16


def shift_without_thinning(times, noisy, **options):
    """How far the curve is from that with a knot at every time, as a part of the noise level."""
    options |= {"tolerance": 0}
    curve, t = pb.fit_rotations(times, noisy, **options), np.linspace(times[0], times[-1], 20_000)
    options |= {"smoothing": curve.report.smoothing, "knots": np.unique(times)}
    full = pb.fit_rotations(times, noisy, **options)
    return apart(curve(t), full(t)).max() / np.degrees(curve.report.noise)


@pytest.mark.parametrize("name", MOTIONS)
@pytest.mark.parametrize("degrees", [0.05, 1.0])
def test_leaving_knots_out_moves_the_curve_by_under_a_hundredth_of_the_noise(motion, degrees, rng):
    times, truth = motion
    # With little noise, one segment across the longest gap would pass the cut locus.
    options = {"max_gap": 5.0} if degrees < 1 else {}
    assert shift_without_thinning(times, jitter(truth, degrees, rng), **options) < 0.01


def test_knots_stay_where_a_step_leaves_large_residuals(rng):
    times = np.arange(2000) * 0.01
    noisy = jitter(about_z(40.0 * (times > 10)), 0.1, rng)
    assert shift_without_thinning(times, noisy, smoothing=0.1, robust=False) < 0.01


def test_knots_stay_next_to_a_gap_whose_bridge_magnifies_their_error(rng):
    times = np.r_[np.arange(500), np.arange(3500, 4000)] * 0.01
    noisy = jitter(about_z(0 * times), 0.01, rng)
    assert shift_without_thinning(times, noisy, smoothing=0.05) < 0.01


def test_below_200_rows_only_coinciding_stamps_lose_their_knot(rng):
    times = np.sort(np.r_[np.arange(190) * 0.01, 0.5 + 1e-7])
    curve = pb.fit_rotations(times, jitter(tumble(times), 1, rng), smoothing=0.3)
    np.testing.assert_allclose(curve.spline.knots, np.arange(190) * 0.01)


def test_held_out_rows_of_a_real_recording(real_data, rng):
    times, truth = recording(real_data, "fr1_xyz_groundtruth")
    held = np.arange(len(times)) % 5 == 2
    curve = pb.fit_rotations(times[~held], jitter(truth, 1, rng)[~held], smoothing=0.05)
    assert rms(apart(curve(times[held]), truth[held])) <= 0.58


def test_storms_between_fixes_beat_great_circles(real_data):
    def unit(latitude, longitude):
        north, east = np.radians(latitude), np.radians(longitude)
        return np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]

    ours, direct = [], []
    for file in real_data.glob("hurdat2_*"):
        for block in "".join(
            line if line[0].isdigit() else "|" for line in file.read_text().splitlines(True)
        ).split("|"):
            rows = [[cell.strip() for cell in line.split(",")] for line in block.splitlines()]
            rows = [row for row in rows if row[1] in ("0000", "0600", "1200", "1800")]
            rows = rows[: len(rows) - 1 + len(rows) % 2]
            if len(rows) < 5:
                continue
            north, east = np.array(
                [[float(c[:-1]) * (-1) ** (c[-1] in "SW") for c in row[4:6]] for row in rows]
            ).T
            hours, points = 6.0 * np.arange(len(rows)), unit(north, east)
            curve = pb.fit_track(hours[::2], north[::2], east[::2], smoothing=0)
            ours += list(np.linalg.norm(unit(*curve(hours[1::2])) - points[1::2], axis=1))
            for a, b, c in zip(points[:-2:2], points[1::2], points[2::2], strict=True):
                direct.append(np.linalg.norm(geometric_slerp(a, c, 0.5) - b))
    assert len(ours) > 1000
    assert np.mean(ours) <= 0.86 * np.mean(direct)


@pytest.mark.parametrize("degrees", [0.2, 3.0])
def test_the_noise_level_and_the_band_are_right(degrees, rng):
    times = np.cumsum(rng.uniform(0.005, 0.035, 5000))
    noisy = jitter(tumble(times), degrees, rng)
    curve = pb.fit_rotations(times, noisy)
    errors = (curve(times).inv() * tumble(times)).as_rotvec()
    assert np.degrees(curve.report.noise) == pytest.approx(degrees, rel=0.05)
    assert 0.90 <= np.mean(np.abs(errors) < 1.96 * curve.std(times)[:, None]) <= 0.99
    again = pb.fit_rotations(times, noisy, **curve.report.options)
    assert apart(again(times), curve(times)).max() < 1e-12
    converged = pb.fit_rotations(times, noisy, smoothing=curve.report.smoothing)
    assert rms(np.radians(apart(converged(times), curve(times))) / curve.std(times)) < 0.05 * 3**0.5


def test_doubled_rows_do_not_fool_the_choice(rng):
    times = np.arange(300) * 0.02
    noisy, twice = jitter(tumble(times), 1, rng), np.tile(np.arange(300), 2)
    doubled = pb.fit_rotations(times[twice], noisy[twice]).report.smoothing
    assert doubled == pytest.approx(pb.fit_rotations(times, noisy).report.smoothing, rel=1e-3)


def test_dense_and_very_noisy_rows(rng):
    times = np.arange(50_000) * 1e-4
    curve = pb.fit_rotations(times, jitter(tumble(times), 5, rng))
    assert curve.report.converged
    assert rms(apart(curve(times), tumble(times))) < 0.25


def test_heavy_smoothing_converges_and_improves_on_the_curve_before(rng):
    times = np.linspace(0, 40, 2000)
    noisy, before = jitter(tumble(times), 1, rng), None

    def cost(curve, fidelity):
        return curve.spline.energy() + fidelity * (curve.report.residuals**2).sum()

    for smoothing in (1, 2, 4, 8):
        curve = pb.fit_rotations(times, noisy, smoothing=smoothing)
        fidelity = curve.report.fidelity
        assert curve.report.converged
        assert curve.report.cost == pytest.approx(cost(curve, fidelity), rel=1e-4)
        assert before is None or cost(curve, fidelity) < cost(before, fidelity)
        before = curve


def test_infinite_smoothing_finds_a_geodesic_of_many_turns(rng):
    times = np.linspace(0, 30, 600)
    curve = pb.fit_rotations(times, jitter(about_z(70 * times), 3, rng), smoothing=np.inf)
    assert curve.report.converged
    assert curve.report.fidelity == 0
    assert np.ptp(curve.angular_velocity(times), axis=0).max() < 1e-7
    assert apart(curve(times), about_z(70 * times)).max() < 1


def test_fit_solves_the_public_problem(rng):
    times = np.cumsum(rng.uniform(0.3, 0.8, 12))
    matrices = jitter(tumble(times), 5, rng).as_matrix()
    curve = pb.fit(SpecialOrthogonalGroup(3), times, matrices, fidelity=4.0)
    problem = pb.BezierProblem(SpecialOrthogonalGroup(3), times - times[0], matrices, fidelity=4.0)
    point = problem.point(curve.spline)
    assert problem.cost(point) == pytest.approx(curve.report.cost, rel=1e-10)
    newton_step = problem.preconditioner(point, problem.riemannian_gradient(point))
    assert np.abs(newton_step).max() < 1e-7


def spoiled(rotations, rows, rng):
    quaternions = rotations.as_quat()
    quaternions[rows] = Rotation.random(len(rows), rng=rng).as_quat()
    return Rotation.from_quat(quaternions)


@pytest.mark.parametrize("name", MOTIONS)
def test_robust_fits_find_random_rows(motion, rng):
    times, truth = motion
    noisy, rows = jitter(truth, 1, rng), rng.choice(len(times), len(times) // 20, replace=False)
    curve = pb.fit_rotations(times, spoiled(noisy, rows, rng), robust=True)
    clean = rms(apart(pb.fit_rotations(times, noisy)(times), truth))
    assert rms(apart(curve(times), truth)) <= 1.15 * clean
    assert np.isin(rows, curve.report.outliers).mean() >= 0.99
    assert len(np.setdiff1d(curve.report.outliers, rows)) <= 0.01 * (len(times) - len(rows))


@pytest.mark.parametrize("smoothing", ["auto", 0, 0.15])
def test_robust_fits_find_ends_half_turns_mild_outliers_and_stuck_runs(smoothing, rng):
    times, degrees = np.arange(600) * 0.02, np.zeros(600)
    degrees[[0, 100, 200, 599]], degrees[300:315] = [90, 180, 12, -60], 100
    noisy = jitter(tumble(times), 1, rng) * about_z(degrees)
    curve = pb.fit_rotations(times, noisy, robust=True, smoothing=smoothing)
    np.testing.assert_array_equal(curve.report.outliers, np.flatnonzero(degrees))
