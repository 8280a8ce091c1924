"""A pandas table is read like the file that it would be saved as."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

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
