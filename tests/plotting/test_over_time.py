import subprocess
import sys

import numpy as np
import pytest
from manifold_cases import add_noise, every_manifold, on_smooth_curve, over
from matplotlib.dates import ConciseDateFormatter
from pymanopt.manifolds import Euclidean, Grassmann, Sphere
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb

TIMES = np.concatenate([np.linspace(0, 3, 40), np.linspace(5, 8, 40)])


def curves(ax):
    return [line for line in ax.lines if line.get_linestyle() == "-"]


def marks(ax, marker="o"):
    return [line for line in ax.lines if line.get_marker() == marker]


def values(lines):
    return np.column_stack([line.get_ydata() for line in lines])


def band(ax, index, time):
    """The half-width of a band at the drawn time nearest to `time`, and that time."""
    x, y = ax.collections[index].get_paths()[0].vertices.T
    time = x[np.abs(x - time).argmin()]
    return np.ptp(y[x == time]) / 2, time


def noisy_rotations(rng, rotation_vectors):
    return Rotation.from_rotvec(rotation_vectors) * Rotation.from_rotvec(
        rng.normal(0, 0.02, rotation_vectors.shape)
    )


def test_vectors_show_curve_data_outliers_and_band(ax, rng):
    points = np.column_stack([np.sin(TIMES), TIMES]) + rng.normal(0, 0.05, (80, 2))
    points[[7, 50]] += 5
    order = rng.permutation(80)
    curve = pb.fit(Euclidean(2), 10 + TIMES[order], points[order], robust=True)
    assert curve.plot(ax) is ax
    np.testing.assert_allclose(values(curves(ax)), curve(curves(ax)[0].get_xdata()), atol=1e-12)
    np.testing.assert_allclose(values(marks(ax, "x")), points[[7, 50]])
    np.testing.assert_allclose(values(marks(ax)), np.delete(points, [7, 50], axis=0))
    for time in (11, 14):
        half, time = band(ax, 1, time)
        assert half == pytest.approx(1.96 * curve.std(time), rel=1e-4)
    assert band(ax, 0, 14)[0] > 1.5 * band(ax, 0, 11)[0]
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend == ["x", "y", "data", "outliers", "95% band"]


@every_manifold
def test_every_manifold_is_drawn_without_jumps(manifold, ax, rng):
    if isinstance(manifold, Sphere) and manifold.dim == 2:
        manifold = Sphere(4)
    points = add_noise(manifold, rng, on_smooth_curve(manifold, rng, TIMES), 0.002)
    if isinstance(manifold, Grassmann):
        points = points @ np.linalg.qr(rng.normal(size=(points.mT @ points).shape))[0]
    pb.fit(manifold, TIMES, points, smoothing=0.1).plot(ax)
    drawn, data = values(curves(ax)), values(marks(ax))
    assert 1 <= drawn.shape[1] == len(ax.collections) <= 6
    swing = np.ptp(drawn, axis=0).max()
    assert np.abs(np.diff(drawn, axis=0)).max() < 0.05 * swing
    at_rows = drawn[np.searchsorted(curves(ax)[0].get_xdata(), TIMES)]
    assert np.abs(data - at_rows).max() < 0.05 * swing


@over("spd3", "poincare", "so4", "sphere40")
def test_band_of_an_entry_matches_random_points(manifold, ax, rng):
    points = add_noise(manifold, rng, on_smooth_curve(manifold, rng, TIMES), 0.01)
    curve = pb.fit(manifold, TIMES, points, smoothing=0.2)
    curve.plot(ax)
    half, time = band(ax, 1, 1.5)
    metric = curve.std(time) * (2**0.5 if "Special" in type(manifold).__name__ else 1)
    cloud = add_noise(manifold, rng, np.repeat(curve([time]), 4000, axis=0), metric)
    label = curves(ax)[1].get_label()
    index = (1,) if label == "y" else tuple(map(int, label.strip("[]").split(",")))
    assert half == pytest.approx(1.96 * cloud[:, *index].std(), rel=0.05)


@pytest.mark.parametrize("axis", [(0.1, 0.4, 1), (0, 1, 0)], ids=["angles", "quaternions"])
def test_rotations_spin_without_jumps(axis, ax, rng):
    rotations = noisy_rotations(rng, 1.2 * np.outer(TIMES, axis))
    signed = rotations.as_quat() * rng.choice([-1, 1], (80, 1))
    curve = pb.fit_rotations(TIMES, signed, order="xyzw", smoothing=0.3)
    curve.plot(ax)
    if axis[2]:
        unit, read = 57.3, lambda rows: Rotation.from_euler("ZYX", rows, degrees=True)
        write = lambda turns: turns.as_euler("ZYX", degrees=True)  # noqa: E731
    else:
        unit, read, write = 0.5, Rotation.from_quat, Rotation.as_quat
    drawn, times, data = values(curves(ax)), curves(ax)[0].get_xdata(), values(marks(ax))
    assert (read(drawn).inv() * curve(times)).magnitude().max() < 1e-10
    assert (read(data).inv() * rotations).magnitude().max() < 1e-10
    assert np.abs(np.diff(drawn, axis=0)).max() < 0.1 * unit
    assert np.abs(data - drawn[np.searchsorted(times, TIMES)]).max() < 0.2 * unit
    for index in range(drawn.shape[1]):
        half, time = band(ax, index, 1.0)
        cloud = curve(time) * Rotation.from_rotvec(rng.normal(0, curve.std(time), (4000, 3)))
        assert half == pytest.approx(1.96 * write(cloud)[:, index].std(), rel=0.05)


def test_dates_get_a_date_axis(ax, rng):
    dates = np.datetime64("2021-03-01T00:00", "ns") + np.arange(30) * np.timedelta64(6, "h")
    pb.fit(Euclidean(1), dates, rng.normal(size=(30, 1))).plot(ax)
    assert isinstance(ax.xaxis.get_major_formatter(), ConciseDateFormatter)
    assert (marks(ax)[0].get_xdata() == dates).all()
    with pytest.raises(ValueError, match="holds numbers, but the curve's times are dates"):
        pb.fit(Euclidean(1), range(30), rng.normal(size=(30, 1))).plot(ax)


@pytest.mark.parametrize("origin", [1_700_000_000_000_000_001, np.datetime64("2024-05-01", "ns")])
def test_nanoseconds_stay_apart_and_curves_share_an_origin(origin, ax, rng):
    for start in (0, 600):
        ticks = start + 10 * np.arange(30)
        stamps = origin + (ticks if isinstance(origin, int) else ticks.astype("m8[ns]"))
        pb.fit(Euclidean(1), stamps, rng.normal(size=(30, 1)), time_unit="ns").plot(ax)
        np.testing.assert_allclose(marks(ax)[-1].get_xdata(), 1e-9 * (start + 10 * np.arange(30)))
    assert ax.get_xlabel().startswith(f"time (s) since {str(origin)[:10]}")


def test_durations_and_days_beyond_the_calendar(ax, rng):
    points = rng.normal(size=(5, 1))
    pb.fit(Euclidean(1), np.arange(1, 6).astype("m8[m]"), points).plot(ax)
    np.testing.assert_allclose(marks(ax)[0].get_xdata(), 60 * np.arange(1, 6))
    ax.clear()
    pb.fit(Euclidean(1), np.datetime64("-3000-01-01") + np.arange(5), points).plot(ax)
    np.testing.assert_allclose(marks(ax)[0].get_xdata(), 86400 * np.arange(5))


def test_a_long_series_is_thinned_but_keeps_its_spike(ax, rng):
    points = rng.normal(0, 0.1, (100_000, 1))
    points[54_321] = 9
    pb.fit(Euclidean(1), np.arange(100_000), points, smoothing=300, robust=False).plot(ax)
    assert max(len(line.get_xdata()) for line in ax.lines) < 13_000
    assert [54_321, 9] in marks(ax)[0].get_xydata().tolist()


def test_interpolation_breaks_and_a_saved_curve(ax, rng, tmp_path):
    points = np.sin(TIMES)[:, None]
    curve = pb.fit(Euclidean(1), TIMES, points, smoothing=0, max_gap=1)
    curve.name = r"_cost $\nosuch$"
    curve.save(tmp_path / "curve.npz")
    pb.load(tmp_path / "curve.npz").plot(ax)
    line = curves(ax)[0]
    assert np.interp(4, *line.get_data()) == pytest.approx((np.sin(3) + np.sin(5)) / 2)
    assert ax.get_title() == curve.name


def test_the_band_of_a_long_gap_does_not_squash_the_curve(ax, rng):
    times = np.concatenate([np.arange(40), 400 + np.arange(40)])
    points = np.sin(times / 3)[:, None] + rng.normal(0, 0.05, (80, 1))
    pb.fit(Euclidean(1), times, points, smoothing=1, max_gap=100).plot(ax)
    assert band(ax, 0, 200)[0] > 20
    assert 1.2 < ax.get_ylim()[1] < 2


@pytest.mark.parametrize("given", ["none", "one", "placed", "two"])
def test_poses_end_up_on_two_axes(given, ax, rng):
    positions = np.outer(np.sin(TIMES), [1, 2, 3]) + rng.normal(0, 0.02, (80, 3))
    curve = pb.fit_poses(TIMES, (positions, noisy_rotations(rng, 0.1 * positions)))
    if given == "placed":
        ax = ax.figure.add_axes((0.1, 0.1, 0.5, 0.5))
    axes = {"none": None, "two": ax.figure.subplots(2)}.get(given, ax)
    top, bottom = result = curve.plot(axes)
    assert isinstance(result, np.ndarray)
    assert top.get_position().y0 > bottom.get_position().y1
    np.testing.assert_allclose(values(marks(top)), positions)
    assert [line.get_label() for line in curves(bottom)] == ["yaw", "pitch", "roll"]
    if axes is ax:
        assert top is ax
        assert curve.plot(ax)[1] is bottom
    with pytest.raises(ValueError, match="poses take two Axes"):
        curve.plot([top] * 3)


def test_wrong_arguments(ax):
    curve = pb.fit(Euclidean(1), [0, 1], [[0], [1]])
    with pytest.raises(TypeError, match="plot_curve draws a BezierSpline"):
        pb.plotting.plot_fit(curve.spline)
    with pytest.raises(TypeError, match="one matplotlib Axes"):
        curve.plot(ax.figure)
    with pytest.raises(ValueError, match="ordinary Axes"):
        curve.plot(ax.figure.add_subplot(projection="3d"))


def test_matplotlib_loads_on_demand_and_pyplot_only_for_a_new_figure():
    program = """
import sys, pymanopt_bezier as pb
curve = pb.fit_track([0, 1], [0, 1], [0, 1])
assert "pymanopt_bezier.plotting" not in sys.modules
from matplotlib.figure import Figure
curve.plot(Figure().subplots())
assert "matplotlib.pyplot" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
