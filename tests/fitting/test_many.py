"""`fit_many` gives what a loop of single fits gives."""

import pickle
import warnings

import numpy as np
import pytest
from pymanopt.manifolds import (
    Euclidean,
    Grassmann,
    Product,
    Sphere,
    SphereSubspaceIntersection,
    SymmetricPositiveDefinite,
)
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb
from pymanopt_bezier.fitting import pipeline
from pymanopt_bezier.fitting.kinds.fitted_curve import conventions_of, result_of


@pytest.fixture
def alone(monkeypatch):
    """The number of rows of each part that went to the single fit."""
    counts, solve = [], pipeline.solve

    def counted(start, *others):
        counts.append(len(start.discretisation.positions.times))
        return solve(start, *others)

    monkeypatch.setattr(pipeline, "solve", counted)
    return counts


def wander(rng, count, dim, pace, noise):
    """Uneven times, and a smooth path with noise."""
    times = np.cumsum(rng.uniform(0.5, 1.5, count))
    path = pace * 5 * np.sin(np.outer(times, rng.uniform(0.1, 0.3, dim)) + rng.uniform(0, 6, dim))
    return times, path + noise * rng.normal(size=path.shape)


def track(rng, count=30):
    times, degrees = wander(rng, count, 2, 0.5, rng.choice([0.01, 0.1, 0.5]))
    return times, rng.uniform(-70, 70) + degrees[:, 0], rng.uniform(-180, 180) + degrees[:, 1]


def turns(rng, count):
    times, vectors = wander(rng, count, 3, 0.03, 0.02)
    return times, Rotation.random(rng=rng) * Rotation.from_rotvec(vectors)


def poses(rng, count):
    times, rotations = turns(rng, count)
    return times, (wander(rng, count, 3, 1.0, 0.3)[1], rotations)


def vectors(rng, count):
    return Euclidean(2), *wander(rng, count, 2, 1.0, 0.3)


def product(rng, count, manifold=Product([Sphere(3), Euclidean(1)])):  # noqa: B008
    times, points = wander(rng, count, 4, 0.02, 0.01)
    directions = points[:, :3] + rng.normal(size=3) * 2
    return (
        manifold,
        times,
        (directions / np.linalg.norm(directions, axis=1)[:, None], points[:, 3:]),
    )


def planes(rng, count):
    times, points = wander(rng, count, 8, 0.02, 0.01)
    return Grassmann(4, 2), times, np.linalg.qr(np.eye(4, 2) + points.reshape(-1, 4, 2))[0]


def assert_alike(curve, expected):
    """Within 1% of the noise level, with the same report and the same band."""
    assert type(curve) is type(expected)
    for ours, theirs in zip(curve._on_manifolds, expected._on_manifolds, strict=True):
        path, other, report = result_of(ours).path, result_of(theirs).path, theirs.report
        t = np.linspace(*other.mesh.knots[[0, -1]], 150)
        length = conventions_of(theirs).length(path.geometry)
        # An interpolant has no noise level, and is to agree to 1e-8 rad instead.
        allowed = 0.01 * report.noise if report.smoothing else 1e-8 * length
        assert path.distances(t, other.point(t)).max() * length <= allowed + 1e-12
        for name in ("smoothing", "noise", "degrees_of_freedom", "cost", "band_factor"):
            assert getattr(ours.report, name) == pytest.approx(getattr(report, name), rel=0.01)
        for name in ("converged", "notes", "gaps", "distance_unit", "time_unit", "penalty"):
            assert getattr(ours.report, name) == getattr(report, name)
        assert ours.report.options.keys() == report.options.keys()
        np.testing.assert_array_equal(ours.report.dropped, report.dropped)
        np.testing.assert_allclose(ours.report.residuals, report.residuals, atol=allowed)
        t = ours.times[:-1] + np.diff(ours.times) / 2
        np.testing.assert_allclose(ours.std(t), theirs.std(t), rtol=0.01)


def caught(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as found:
        warnings.simplefilter("always")
        return function(*arguments, **options), [each.message for each in found]


def assert_as_a_loop(function, series, **options):
    curves, said = caught(pb.fit_many, function, series, **options)
    expected = []
    for number, (curve, each) in enumerate(zip(curves, series, strict=True)):
        *arguments, own = each if isinstance(each[-1], dict) else (*each, {})
        single, messages = caught(function, *arguments, **options | own)
        assert_alike(curve, single)
        expected += [(number, m.code, m.rows, f"series {number}: {m}") for m in messages]
    assert [(m.series, m.code, m.rows, str(m)) for m in said] == expected
    return said


@pytest.mark.parametrize(
    ("function", "make"),
    [
        (pb.fit_track, track),
        (pb.fit_rotations, turns),
        (pb.fit_poses, poses),
        (pb.fit, vectors),
        (pb.fit, product),
        (pb.fit, planes),
    ],
)
def test_every_kind_shares_its_work(rng, alone, function, make):
    series = [make(rng, count) for count in (30, 9, 70, 30, 17)]
    pb.fit_many(function, series)
    assert alone == []
    assert_as_a_loop(function, series)


@pytest.mark.parametrize(
    "options",
    [
        {"smoothing": 0},
        {"smoothing": 0.3},
        {"smoothing": 6.0},
        {"smoothing": "cross-validation"},
        {"cutoff": 0.1},
        {"fidelity": 3.0},
        {"weights": np.geomspace(1, 20, 25)},
        {"time_unit": "ms", "max_gap": 1.0},
        {"sigma": np.geomspace(1e3, 3e4, 25)},
        {"tension": None},
        {"tension": 2.0},
        {"penalty": "auto"},
        {"robust": True},
        {"max_gap": 1.45},
    ],
    ids=lambda options: next(iter(options)),
)
def test_plain_options_share(rng, alone, options):
    series = [track(rng, 25) for _ in range(4)]
    pb.fit_many(pb.fit_track, series, **options)
    assert alone == []
    assert_as_a_loop(pb.fit_track, series, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"smoothing": np.inf},
        {"smoothing": np.linspace(1, 2, 12)},
        {"smoothing": "adaptive"},
        {"penalty": "jerk"},
        {"robust": True},
        {"sigma": 3000.0},
        {"max_gap": 1.2},
        {"weights": [1.0] * 11 + [0.0]},
        {"weights": [1.0] * 11 + [np.inf]},
    ],
    ids=lambda options: next(iter(options)),
)
def test_other_options_are_heeded(rng, options):
    assert_as_a_loop(pb.fit_track, [track(rng, 12) for _ in range(2)], **options)


def test_manifolds_of_one_name_are_not_mixed(rng):
    series = []
    for _ in range(2):
        basis = np.linalg.qr(rng.normal(size=(5, 3))).Q
        times, points = wander(rng, 12, 3, 0.02, 0.01)
        points = (points + 1) @ basis.T
        points /= np.linalg.norm(points, axis=1, keepdims=True)
        series.append((SphereSubspaceIntersection(basis), times, points))
    assert_as_a_loop(pb.fit, series)


def test_a_manifold_that_cannot_share(rng):
    times, logs = wander(rng, 8, 2, 0.1, 0.05)
    points = np.exp(logs)[:, None] * np.eye(2)
    assert_as_a_loop(pb.fit, [(SymmetricPositiveDefinite(2), times, k * points) for k in (1, 9)])


def test_random_walks_whose_smoothing_the_likelihood_raises(rng):
    steps = [(rng.lognormal(0, 0.5, 50), rng.standard_t(3, (50, 3))) for _ in range(12)]
    assert_as_a_loop(pb.fit, [(Euclidean(3), t.cumsum(), x.cumsum(axis=0)) for t, x in steps])


def test_real_storms(real_data, alone):
    storms = pb.read(real_data / "hurdat2_atlantic_excerpt.txt")
    series = [(each.times, *each.values.T) for each in storms[::2] if len(each.times) > 1]
    caught(pb.fit_many, pb.fit_track, series)
    assert len(alone) <= len(series) / 10
    assert_as_a_loop(pb.fit_track, series)


def test_each_series_may_have_options_of_its_own(rng, alone):
    own = (
        {"smoothing": 0.5},
        {"weights": rng.uniform(1, 3, 30)},
        {"smoothing": "auto"},
        {},
        {"smoothing": 0},
    )
    series = [(*track(rng), each) for each in own]
    curves = pb.fit_many(pb.fit_track, series, smoothing=2.0)
    assert [curves[i].report.smoothing for i in (0, 1, 3)] == [0.5, 2.0, 2.0] and alone == []
    assert_as_a_loop(pb.fit_track, series, smoothing=2.0)


def test_warnings_name_their_series(rng):
    series = [track(rng) for _ in range(4)]
    series[1][1][4] = np.nan
    # A dash just before a long wait makes the curve swing out, with no gap and no close stamps.
    series[3] = np.array([0, 1, 2, 2.3, 9, 16, 17]), np.array([0, 0, 0, 1, 1, 1, 1]), np.zeros(7)
    said = assert_as_a_loop(pb.fit_track, series, smoothing=0.15, tension=None)
    assert [(each.series, each.code) for each in said] == [(1, "dropped"), (3, "strays")]
    with pytest.warns(pb.FitWarning, match="^rows that hold NaN") as record:
        pb.fit_many(pb.fit_track, series[:1]), pb.fit_track(*series[1])
    assert record[0].message.series is None
    with pytest.warns(pb.FitWarning) as record:
        pb.fit_many(pb.fit_track, series[:2])
    assert record[0].filename == __file__


def test_bad_and_hard_series_leave_the_others_alone(rng, alone):
    good = [track(rng) for _ in range(4)]
    times, north, east = track(rng, 20)
    others = [
        (times, north + 200, east),
        (times[:1], north[:1], east[:1]),
        (times, north),
        (times[:6], rng.uniform(-60, 60, 6), rng.uniform(-60, 60, 6)),
        (times, 0 * north, 0 * east),
        (np.append(times[:-1], 1e4), north, east),
    ]
    expected = pb.fit_many(pb.fit_track, good)
    mixed = caught(pb.fit_many, pb.fit_track, good[:2] + others + good[2:], errors="return")[0]
    assert 30 not in alone
    for curve, same in zip(mixed[:2] + mixed[-2:], expected, strict=True):
        np.testing.assert_allclose(curve(curve.times), same(same.times), rtol=0, atol=1e-9)
    assert [type(each) for each in mixed[2:5]] == [pb.RowError, ValueError, TypeError]
    for number, error in enumerate(mixed[2:5], start=2):
        copy = pickle.loads(pickle.dumps(error))
        assert copy.series == number and str(copy).startswith(f"series {number}: ")
    assert "(times, latitude, longitude)" in str(mixed[4]) and mixed[2].rows == (0,)
    for curve, each in zip(mixed[5:8], others[3:], strict=True):
        assert_alike(curve, caught(pb.fit_track, *each)[0])
    with pytest.raises(pb.RowError, match="series 4: row 0: the latitude"):
        pb.fit_many(pb.fit_track, good + others)


def test_series_in_any_units_do_not_round_each_other(rng, alone):
    manifold, times, points = vectors(rng, 20)
    units = [(1.0, 1.0), (1e-20, 1e60), (1e20, 1e-30), (1.0, 1.0)]
    curves = pb.fit_many(pb.fit, [(manifold, a * times, b * points) for a, b in units])
    assert alone == []
    for curve, (a, b) in zip(curves, units, strict=True):
        np.testing.assert_allclose(curve(a * times) / b, curves[0](times), atol=1e-7)


def test_a_series_that_overflows_keeps_no_other_from_sharing(rng, alone):
    series = [vectors(rng, count) for count in (12, 14, 15, 16, 20)]
    manifold, times, points = series[2]
    series[2] = manifold, 1e-48 * times, 1e99 * points, {"weights": np.full(15, 1e300)}
    results = caught(pb.fit_many, pb.fit, series, errors="return")[0]
    assert alone in ([], [15]) and isinstance(results[2], ValueError)
    assert_alike(results[3], pb.fit(*series[3]))


def test_a_brisk_series_converges_among_calm_ones(rng, alone):
    series = [turns(rng, 25) for _ in range(6)]
    times, rotations = series[2]
    series[2] = times, Rotation.from_rotvec(np.outer(times, [0, 0, 0.2])) * rotations
    pb.fit_many(pb.fit_rotations, series, smoothing=3.0)
    assert alone == []
    assert_as_a_loop(pb.fit_rotations, series, smoothing=3.0)


def test_a_shared_curve_is_saved_and_repeated(rng, tmp_path):
    series = [track(rng) for _ in range(2)]
    curves = pb.fit_many(pb.fit_track, series)
    pb.save_curves(tmp_path / "tracks.npz", curves)
    for curve, loaded, each in zip(
        curves, pb.load_curves(tmp_path / "tracks.npz"), series, strict=True
    ):
        assert_alike(loaded, curve)
        assert_alike(pb.fit_track(*each, **curve.report.options), curve)


def test_any_iterable(rng, monkeypatch):
    monkeypatch.setattr("pymanopt_bezier.fitting.many.calls._MOST_SERIES", 2)
    series = [track(rng, count) for count in (12, 8, 10, 9, 11)]
    curves = pb.fit_many(pb.fit_track, (list(each) for each in series))
    assert [len(curve.times) for curve in curves] == [12, 8, 10, 9, 11]
    assert pb.fit_many(pb.fit_track, []) == pb.fit_many(pb.fit, iter(())) == []


def test_a_generator_may_fill_the_same_arrays_again(rng):
    series = [track(rng, 10) for _ in range(3)]

    def refilled():
        buffer = np.empty((3, 10))
        for each in series:
            buffer[:] = each
            yield tuple(buffer)

    for curve, each in zip(pb.fit_many(pb.fit_track, refilled()), series, strict=True):
        assert_alike(curve, pb.fit_track(*each))


def test_one_bar_for_all(rng, capsys):
    pb.fit_many(pb.fit_track, [track(rng) for _ in range(3)], progress=True)
    shown = capsys.readouterr().err
    assert "3 series: 100%" in shown and "fitting" not in shown


def test_a_wrong_call_is_refused_at_once():
    with pytest.raises(TypeError, match="fit_rotations, fit_track or fit_poses"):
        pb.fit_many(len, [])
    with pytest.raises(ValueError, match='"raise" or "return"'):
        pb.fit_many(pb.fit_track, [], errors="ignore")
    with pytest.raises(TypeError, match="no option 'smooth'"):
        pb.fit_many(pb.fit_track, [], errors="return", smooth=1)
