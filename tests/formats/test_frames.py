"""A pandas table is read like the file that it would be saved as."""

import io

import geopandas
import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal

import pymanopt_bezier as pb

TIMES = pd.date_range("2024-03-31 00:30", periods=4, freq="h", tz="Europe/Paris").as_unit("ns")
UTC = TIMES.tz_convert(None).to_numpy()


def track(**changes):
    columns = {"id": list("aabb"), "time": TIMES, "lat": [0.1, 1 / 3, 2, 3], "lon": [4.0, 5, 6, 7]}
    return pd.DataFrame(columns | changes)


@pytest.mark.parametrize(
    "frame",
    [
        track(),
        track().convert_dtypes(),
        track().astype({"id": "category", "lat": object}),
        track().set_index("time"),
        track().set_index(["id", "time"]),
        track().set_index("time").rename_axis(None),
        track().rename(columns={"time": "when"}),
        track().set_axis([9, 7, 5, 3]),
        track(time=TIMES.astype(str)),
        track(time=TIMES.to_pydatetime().astype(object)),
        track(time=TIMES.tz_convert(None).to_period("min")),
    ],
)
def test_any_layout_of_a_track(frame):
    before = frame.copy()
    first, second = pb.read(frame)
    assert (first.name, second.name, second.lines.tolist()) == ("a", "b", [2, 3])
    assert first.values.tolist() == [[0.1, 4], [1 / 3, 5]]
    assert_array_equal(np.append(first.times, second.times), UTC)
    first.values[:] = 0
    pd.testing.assert_frame_equal(frame, before)


def test_every_digit_of_the_times_is_kept():
    fine = TIMES + pd.Timedelta(1, "ns")
    assert_array_equal(
        pb.read(track(time=fine), group_by="none")[0].times, UTC + np.timedelta64(1, "ns")
    )
    stamps = pd.array([1700000000000000001, None, 1700000000000000003], dtype="Int64")
    (series,) = pb.read(pd.DataFrame({"t": stamps, "a": [1, 2, 3]}), time_unit="ns")
    assert series.times.tolist() == [stamps[0], stamps[2]] and "(row 1)" in series.warnings[0]
    (series,) = pb.read(pd.Series([1.0, 2.0], pd.to_timedelta([0, 1500], "ms"), name="depth"))
    assert (series.times.tolist(), series.time_unit, series.columns) == ([0, 1.5], "s", ("depth",))


def test_keywords_missing_values_and_errors():
    frame = track(
        lon=pd.array([4, None, 6, 7], dtype="Float64"), sd=[1, 2, 1, 1], wind=[3, 4, 5, 6]
    )
    first, _ = pb.read(frame, error_column="sd", carry="wind")
    assert_array_equal([first.values[:, 1], first.weights], [[4, np.nan], [1, 0.25]])
    assert first.carried["wind"].tolist() == [3, 4]
    with pytest.raises(pb.FormatError, match="table, row 2: 'x' in column 'lat'"):
        pb.read(track(lat=[1, 2, "x", 4]))
    with pytest.raises(pb.FormatError, match="no rows"):
        pb.read(track()[:0])


def test_two_levels_of_columns_are_bodies():
    columns = pd.MultiIndex.from_product([["hip", "knee"], ["qx", "qy", "qz", "qw"]])
    frame = pd.DataFrame([[0, 0, 0, 1] * 2] * 2, pd.Index([0.0, 0.5], name="t"), columns)
    assert [(s.name, s.kind) for s in pb.read(frame)] == [
        ("hip", "rotations"),
        ("knee", "rotations"),
    ]


def test_a_table_in_which_pandas_took_the_units_for_data():
    text = "time,lat,lon\n ,degrees_north,degrees_east\n2020-01-01,1,2\n2020-01-02,2,3\n"
    (series,) = pb.read(pd.read_csv(io.StringIO(text)))
    assert (series.values.tolist(), series.lines.tolist()) == ([[1, 2], [2, 3]], [1, 2])


@pytest.mark.parametrize(
    "name",
    [
        "movebank_oystercatchers.csv",
        "seal_argos_and_gps.csv",
        "ibtracs_south_atlantic.csv",
        "euroc_v102_groundtruth_head.csv",
        "poles_torsvik.csv",
    ],
)
def test_real_tables_as_their_files(real_data, name):
    found = pb.read(pd.read_csv(real_data / name))
    for ours, theirs in zip(found, pb.read(real_data / name), strict=True):
        assert ours.name == theirs.name or len(found) == 1
        for field in ("times", "time_unit", "values", "rotations"):
            assert_array_equal(getattr(ours, field), getattr(theirs, field))


def test_a_geometry_in_any_crs_is_a_track(tmp_path):
    points = geopandas.points_from_xy([11, 11.1], [48, 48.2], crs="EPSG:4326")
    frame = geopandas.GeoDataFrame({"time": [0, 1], "temp": [5, 6], "hdop": 1.5}, geometry=points)
    frame.to_crs("EPSG:32632").to_parquet(tmp_path / "a.parquet")
    (tmp_path / "a.json").write_text(frame.to_json())
    frame.to_csv(tmp_path / "a.csv")
    for each in (frame, frame.to_crs("EPSG:3857"), *tmp_path.iterdir()):
        (series,) = pb.read(each, carry="temp")
        assert (series.kind, series.carried["temp"].tolist()) == ("track", [5, 6])
        assert_allclose(series.values, [[48, 11], [48.2, 11.1]])
    assert pb.read(frame, value_columns="temp")[0].columns == ("temp",)
    with pytest.raises(pb.FormatError, match="no CRS"):
        pb.read(frame.set_crs(None, allow_override=True))
    with pytest.raises(pb.FormatError, match="row 0: the geometry is a Polygon"):
        pb.read(frame.set_geometry(frame.to_crs("EPSG:3857").buffer(1)))


@pytest.mark.parametrize(
    "convert",
    [
        polars.from_pandas,
        pyarrow.Table.from_pandas,
        lambda table: table.set_index("time").to_xarray(),
    ],
)
def test_whatever_converts_itself_to_pandas(convert):
    first, second = pb.read(convert(track(time=UTC)))
    assert (first.name, second.values.tolist()) == ("a", [[2, 6], [3, 7]])
    assert_array_equal(np.append(first.times, second.times), UTC)


def test_the_units_of_xarray_are_heeded():
    times = xarray.Variable("time", [0, 5], {"units": "ms"})
    depth = xarray.DataArray([1.0, 2], {"time": times}, name="depth", attrs={"units": "ft"})
    for each in (depth, depth.to_dataset()):
        (series,) = pb.read(each)
        assert (series.time_unit, series.columns) == ("ms", ("depth [ft]",))


def test_a_duration_may_be_text():
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta([0, 1, 2, 10, 11], "h")
    line = times, np.arange(5.0), np.zeros(5)
    curve = pb.fit_track(*line, smoothing="30 min", tension="2h", max_gap="6h")
    assert (curve.report.smoothing, curve.report.tension, len(curve.breaks)) == (1800, 7200, 1)
    for step in ("1h", pd.Timedelta("1h")):
        assert_array_equal(curve.to_frame(step).time, times)
    with pytest.raises(ValueError, match="the times have no unit"):
        pb.fit_track(range(5), *line[1:], max_gap="6h")
    with pytest.raises(ValueError, match="over 20,000,000 rows"):
        curve.to_frame("1us")


def test_the_table_of_a_curve_has_the_units_of_its_file():
    (series,) = pb.read(pd.DataFrame({"time [ms]": [0, 1000], "depth [ft]": [0, 4]}))
    table = series.fit().to_frame("250ms")
    assert list(table) == ["time [ms]", "depth [ft]"]
    assert_allclose(table, np.outer(range(5), [250, 1]), atol=1e-9)
