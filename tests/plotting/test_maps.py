from itertools import combinations

import numpy as np
import pytest
from cartopy import crs
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from pymanopt.manifolds import Euclidean, Sphere

import pymanopt_bezier as pb

RADIUS = 6_371_008.8


def tracks(ax):
    return [line for line in ax.lines if line.get_linestyle() == "-" and line.get_zorder() == 2]


def fixes(ax, marker="o"):
    return [line.get_xydata() for line in ax.lines if line.get_marker() == marker]


def labels(axis):
    axis.figure.draw_without_rendering()
    return [text.get_text() for text in axis.get_ticklabels()]


def shades(ax, places):
    """How dark the band alone makes these places on the map."""
    for line in ax.lines:
        line.set_visible(False)
    ax.set_axis_off()
    ax.figure.set_dpi(150)
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    x, y = ax.transData.transform(places).astype(int).T
    return 255 - pixels[y, x, :3].min(axis=1).astype(int)


def test_tracks_join_up_at_the_date_line(ax):
    longitudes = [[170, 176, -177, -171], [-160, -165, -170, -178], [185, 179, 175, 172]]
    for latitude, longitude in zip((10, 15, 20), longitudes, strict=True):
        assert pb.fit_track(range(4), [latitude] * 4, longitude, smoothing=0).plot(ax) is ax
    assert len({line.get_color() for line in tracks(ax)}) == 3
    for line, marks, longitude in zip(tracks(ax), fixes(ax), longitudes, strict=True):
        assert np.abs(np.diff(line.get_xdata())).max() < 0.2
        np.testing.assert_allclose((marks[:, 0] - longitude + 1) % 360, 1, atol=1e-9)
    assert ax.dataLim.width == pytest.approx(30)
    assert {"170°E", "180°", "170°W"} <= set(labels(ax.xaxis))
    assert ax.get_aspect() == pytest.approx(1 / np.cos(np.radians(15)), rel=1e-3)


def test_a_walk_gets_distinct_labels(ax):
    pb.fit_track([0, 1], [-45.7701, -45.7709], [14.3561, 14.3569]).plot(ax)
    for axis, start, letter in ((ax.xaxis, "14.35", "E"), (ax.yaxis, "45.7", "S")):
        texts = labels(axis)
        assert len(set(texts)) == len(texts) > 1
        assert all(text.startswith(start) and text.endswith(letter) for text in texts)


def test_an_orbit_leaves_one_edge_and_enters_at_the_other(ax):
    t = np.arange(60)
    pb.fit_track(t, 40 * np.sin(0.3 * t), 15 * t + 1, smoothing=0).plot(ax)
    x = tracks(ax)[0].get_xdata()
    assert np.isnan(x).sum() == 2
    assert np.nanmax(np.abs(np.diff(x))) < 3
    assert 180 <= np.nanmax(x) < 183 and -183 < np.nanmin(x) <= -180
    np.testing.assert_allclose(fixes(ax)[0][:, 0], (15 * t + 181) % 360 - 180, atol=1e-9)


@pytest.mark.parametrize("pole", [1, -1])
def test_a_track_over_a_pole_is_straight_on_a_polar_map(pole, ax):
    pb.fit_track(range(4), pole * np.array([75, 85, 85, 75]), [90, 90, -90, -90]).plot(ax)
    x, y = tracks(ax)[0].get_data()
    assert np.abs(y).max() < 1e-6 and (np.diff(x) <= 1e-12).all()
    np.testing.assert_allclose(fixes(ax)[0][:, 0], [15, 5, -5, -15], atol=1e-9)
    # Seen from above, east is anticlockwise round the north pole and clockwise round the south.
    pb.fit_track([0, 1], [pole * 40] * 2, [0, 20]).plot(ax)
    (x0, y0), (x1, y1) = fixes(ax)[1]
    assert pole * (x0 * y1 - x1 * y0) > 0
    assert ax.get_xlim()[1] > 50


def test_a_polar_track_on_a_shared_map_goes_round_by_the_top(ax):
    pb.fit_track([0, 1], [0, 10], [0, 10]).plot(ax)
    pb.fit_track([0, 1], [60, 60], [0, 179.99]).plot(ax)
    x, y = tracks(ax)[1].get_data()
    assert np.abs(np.diff(x)).max() <= 3
    assert y[(x > 5) & (x < 175)].min() > 89.9


@pytest.mark.parametrize("latitude", [0, 60])
def test_the_band_has_the_radius_of_a_95_percent_disc_and_one_shade(latitude, ax, rng):
    t = np.linspace(0, 1, 12)
    north, east = latitude + 3 * t + rng.normal(0, 0.6, 12), 180 + rng.normal(0, 0.6, 12)
    curve = pb.fit_track(t, north, east, smoothing=0.3)
    curve.plot(ax)
    ax.margins(0.4)
    at = np.linspace(0.4, 0.6, 9)
    (north, east), heading = curve(at), np.radians(curve.heading(at))
    across = np.array([np.cos(heading) / np.cos(np.radians(north)), -np.sin(heading)])
    across *= np.degrees(np.sqrt(-2 * np.log(0.05)) * curve.std(at) / RADIUS)
    centre = np.array([east - 360 * np.round((east - ax.dataLim.x0) / 360), north])
    places = np.hstack([centre + part * across for part in (-0.9, 0, 0.9, -1.1, 1.1)])
    inside, outside = np.split(shades(ax, places.T), [27])
    assert inside.min() == inside.max() > 20 and outside.max() == 0


def test_a_band_that_holds_the_pole_spans_all_longitudes(ax):
    pb.fit_track([0, 1], [0, 10], [-80, 80]).plot(ax)
    curve = pb.fit_track(range(5), [89, 78, 89, 78, 89], [0] * 5, smoothing=5)
    assert np.degrees(1.96 * curve.std(0) / RADIUS) > 91.5 - curve(0)[0]
    curve.plot(ax)
    assert shades(ax, [(-75, 89.3), (75, 89.3)]).min() > 20
    assert shades(ax, [(75, 75)]).max() == 0


def test_names_are_plain_text_and_outliers_are_crossed(ax, rng):
    t, names = np.arange(60), ["_hidden", r"$\nosuch$ & 5%"]
    for name in names:
        north = 0.1 * t + rng.normal(0, 0.02, 60)
        north[30] = 12
        curve = pb.fit_track(t, north, 0.2 * t + rng.normal(0, 0.02, 60), robust=True)
        curve.name = name
        curve.plot(ax)
    texts = [text.get_text() for text in ax.get_legend().get_texts()]
    assert texts == [*names, "data", "outliers", "95% band"]
    assert fixes(ax, "x")[1][:, 1] == pytest.approx([12])
    assert sum(isinstance(patch, PathPatch) for patch in ax.patches) == 2
    ax.legend()


def test_many_tracks_lose_their_names_and_shared_axes_render(ax):
    axes = ax.figure.subplots(1, 2, sharex=True, sharey=True)
    for number in range(12):
        curve = pb.fit_track([0, 1], [number, number], [5, 5])
        curve.name = f"bird {number}"
        curve.plot(axes[0])
    assert [text.get_text() for text in axes[0].get_legend().get_texts()] == ["data"]


def test_a_gap_whose_band_would_flood_the_map_is_dotted(ax, rng):
    t = np.concatenate([np.arange(40), 400 + np.arange(40)])
    north, east = np.sin(t / 3) + rng.normal(0, 0.05, 80), (t % 400) / 20 + 5 * (t > 100)
    curve = pb.fit_track(t, north, east, smoothing=1, max_gap=100)
    assert np.degrees(curve.std(200) / RADIUS) > 10
    curve.plot(ax)
    (dotted,) = (line.get_xdata() for line in ax.lines if line.get_linestyle() == ":")
    np.testing.assert_allclose(dotted[np.isfinite(dotted)][[0, -1]], curve([39, 400])[1])
    assert ax.get_legend().get_texts()[-1].get_text() == "band too wide"
    at_row, in_gap = shades(ax, np.transpose(curve([20, 200])[::-1]))
    assert at_row > 20 and in_gap == 0


def test_a_loop_in_a_gap_does_not_set_the_scale(ax, rng):
    t = np.concatenate([np.arange(40), 4000 + np.arange(40)])
    with pytest.warns(pb.FitWarning):
        curve = pb.fit_track(
            t, (t % 4000) / 100 + rng.normal(0, 0.01, 80), t / 1e4, smoothing=5, tension=None
        )
    assert curve(np.linspace(40, 4000, 50))[0].max() > 3
    curve.plot(ax)
    assert ax.dataLim.height < 0.6


def test_in_a_crowd_the_tracks_are_named_at_their_ends_and_the_bands_fade(ax, rng):
    def add(number):
        # They leave one colony, and every other one ends beside its neighbour.
        bearing = 2 * np.pi * (number // 2) / 8
        north, east = np.outer([np.cos(bearing), np.sin(bearing)], np.arange(10))
        curve = pb.fit_track(range(10), north + rng.normal(0, 0.05, 10), east, smoothing=1)
        curve.name = f"$seal {number}"
        curve.plot(ax)

    ax.figure.set_dpi(100)
    add(0)
    alone = ax.patches[0].get_alpha()
    for number in range(1, 16):
        add(number)
    ax.figure.draw_without_rendering()
    assert [text.get_text() for text in ax.texts if text.get_visible()] == [
        f"$seal {number}" for number in range(16)
    ]
    boxes = [text.get_window_extent() for text in ax.texts]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    at_ends = [
        np.allclose(t.xy, line.get_xydata()[-1])
        for t, line in zip(ax.texts, tracks(ax), strict=True)
    ]
    assert sum(at_ends) >= 12
    assert max(patch.get_alpha() for patch in ax.patches) < alone / 3


DEGREES = crs.PlateCarree()
PROJECTIONS = [
    DEGREES,
    crs.Robinson(100),
    crs.Mercator(180),
    crs.Orthographic(150, 30),
    crs.NorthPolarStereo(),
    crs.InterruptedGoodeHomolosine(),
    crs.LambertConformal(),
]


@pytest.fixture(params=PROJECTIONS, ids=lambda each: type(each).__name__)
def projected(request, ax):
    figure = ax.figure
    ax.remove()
    return figure.add_subplot(projection=request.param)


def test_a_lap_of_the_globe_in_any_projection(projected, rng):
    t = np.arange(40)
    north, east = (
        30 + 15 * np.sin(0.3 * t) + rng.normal(0, 4, 40),
        5 + 9.5 * t + rng.normal(0, 4, 40),
    )
    curve = pb.fit_track(t, north, east, smoothing=1.5)
    assert curve.plot(projected) is projected
    projected.set_global()
    projection = projected.projection
    width = np.ptp(projection.x_limits)

    def places(latitude, longitude):
        return projection.transform_points(DEGREES, longitude, latitude)[:, :2]

    expected = places(north, east)
    seen = np.isfinite(expected).all(axis=1)
    np.testing.assert_allclose(fixes(projected)[0][seen], expected[seen], atol=1e-6 * width)
    line = tracks(projected)[0].get_xydata()
    assert np.nanmax(np.hypot(*np.diff(line, axis=0).T)) < 0.01 * width

    def beside(share):
        """Places to the north of the curve, at this share of the band's reach."""
        at = np.linspace(1, 38, 60)
        at = at[np.abs(curve.heading(at) - 90) < 20]
        latitude, longitude = curve(at)
        found = places(
            latitude + share * np.degrees(np.sqrt(-2 * np.log(0.05)) * curve.std(at) / RADIUS),
            longitude,
        )
        found = found[np.isfinite(found).all(axis=1)]
        assert len(found) > 5
        return found

    on_curve = beside(0)
    assert np.nanmin(np.linalg.norm(line[:, None] - on_curve, axis=2), axis=0).max() < 0.005 * width
    (band,) = (patch.get_path() for patch in projected.patches)
    polygons = [Path(corners) for corners in band.to_polygons()]
    for share, is_inside in ((0.8, True), (-0.8, True), (1.5, False), (-1.5, False)):
        points = beside(share)
        covered = np.any([each.contains_points(points) for each in polygons], axis=0)
        assert np.mean(covered == is_inside) > 0.9


def test_cartopys_axes_take_a_hidden_track_and_refuse_what_is_no_map(ax):
    globe = ax.figure.add_subplot(projection=crs.Orthographic(0, 0))
    pb.fit_track(range(4), [0, 1, 0, 1], [170, 175, 180, 185], smoothing=1).plot(globe)
    assert np.isnan(tracks(globe)[0].get_xydata()).all() and not globe.patches
    pb.fit(Sphere(3), [0, 1], [[1, 0, 0], [0.8, 0.6, 0]]).plot(globe)
    assert tracks(globe)[1].get_xdata()[-1] == pytest.approx(0.6 * 6_378_137)
    with pytest.raises(ValueError, match="ordinary Axes"):
        pb.fit(Euclidean(1), [0, 1], [[0], [1]]).plot(globe)
