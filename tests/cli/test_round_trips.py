"""What the command writes, it reads back to the same times, units and values."""

import json
import re
from pathlib import Path

import gpxpy
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pymanopt_bezier as pb

TRACK = "time,lat,lon\n2024-01-01,1,179\n2024-01-02,2,-179\n2024-01-03T00:00:00.5,3,-178\n"
POSES = "{},x [mm],y [mm],z [mm],qx,qy,qz,qw\n{},1,2,3,0,0,0,1\n{},4,5,6,0,0.6,0,0.8\n"
NS = 1_700_000_000_000_000_001
TABLES = ["csv", "tsv", "parquet"]
INPUTS = {
    "dates": (TRACK, [*TABLES, "gpx", "geojson"]),
    "minutes": (
        "id,time (min),lat,lon\n007,0,1,2\n007,5,2,3\n7,0,3,4\n7,1.5,4,5\n",
        [*TABLES, "geojson"],
    ),
    "milliseconds": (POSES.format("time [ms]", 0, 1000), TABLES),
    "nanoseconds": (POSES.format("timestamp [ns]", NS, NS + 10**9), TABLES),
    "decimal seconds": (
        POSES.format("t", "1700000000.000000001", "1700000001.000000001"),
        [*TABLES, "txt"],
    ),
    "seconds": (POSES.format("time_s", 0.5, 1.5), [*TABLES, "txt"]),
    "no unit": (POSES.format("t", 0, 7), TABLES),
    "vectors": ("t_hours,depth [ft],=a\n0,1,2\n1,3,5\n", TABLES),
}


@pytest.mark.parametrize(
    ("name", "ending"), [(name, ending) for name, (_, own) in INPUTS.items() for ending in own]
)
def test_the_same_series_from_our_own_output(run, name, ending):
    further = ["--derivatives"] * (ending != "txt")
    assert run("--smoothing", 0, *further, "-o", f"out.{ending}", text=INPUTS[name][0]).status == 0
    for ours, first in zip(pb.read(f"out.{ending}"), pb.read("in.csv"), strict=True):
        for field in ("kind", "time_unit", "unit", "columns", *["name"] * (first.kind == "track")):
            assert getattr(ours, field) == getattr(first, field)
        assert_array_equal(ours.times, first.times)
        for field in ("values", *["rotations"] * (first.kind == "poses")):
            assert_allclose(getattr(ours, field), getattr(first, field), atol=1e-9)


def test_a_rate_means_the_same_for_our_own_output(run):
    first = run("--rate", 10, text=POSES.format("time [ms]", 0, 1000))
    assert list(first.table)[:2] == ["time [ms]", "x [mm]"] and len(first.table) == 11
    assert_allclose(run("--rate", 10, text=first.out).table, first.table, atol=1e-9)


def test_kitti_has_metres(run):
    run("--smoothing", 0, "-o", "out.kitti", text=POSES.format("t", 0, 1))
    assert_allclose(
        np.loadtxt("out.kitti")[:, 3::4], [[0.001, 0.002, 0.003], [0.004, 0.005, 0.006]]
    )


@pytest.mark.parametrize("ending", ["csv", "parquet", "gpx", "geojson"])
def test_carried_columns_keep_their_names_units_and_text(run, ending):
    names = ["温度", "湿度", "a b", "a_b", "A_b", "p [hPa]", "code", "serial", "lot"]
    rows = (f"2024-01-0{n},1,{n},1,2,3,4,5,6,007,9007199254740993,0{n}\n" for n in (1, 2))
    text, carry = f"date,lat,lon,{','.join(names)}\n{''.join(rows)}", ",".join(names)
    assert run("--carry", carry, "-o", f"out.{ending}", text=text).status == 0
    carried = pb.read(f"out.{ending}", carry=carry)[0].carried
    assert [carried[name][0] for name in names] == [*range(1, 7), "007", "9007199254740993", "01"]
    if ending == "gpx":
        tags = re.findall(r"<pb:([^ >]+)", Path("out.gpx").read_text("utf-8"))
        assert tags[:2] == names[:2] and len(set(tags)) == len(names)


def test_a_carried_unit_stays_in_its_heading(run):
    text = "date,lat,lon,alt [ft],ship_id\n2024-01-01,0,0,1000,1\n2024-01-03,1,0,2000,2\n"
    table = run("--carry", "alt,ship_id", "--step", "1d", text=text).table
    assert (table["alt [ft]"].tolist(), table.ship_id.tolist()) == ([1000, 1500, 2000], [1, 1, 2])


@pytest.mark.parametrize(
    ("heading", "unit", "seconds"),
    [("time (min)", "min", 60), ("Time [h]", "h", 3600), ("time_days", "d", 86_400)],
)
def test_minutes_hours_and_days_are_units(run, heading, unit, seconds):
    text = f"{heading},a\n0,0\n1,{seconds}\n2,{2 * seconds}\n"
    table = run("--step", f"{seconds // 2}s", "--derivatives", text=text).table
    assert table[f"time [{unit}]"].tolist() == [0, 0.5, 1, 1.5, 2]
    assert_allclose(table.a_velocity, 1)
    assert run("--step", 0.5, "--derivatives", text=text).table.equals(table)


def gpx(*segments):
    """Fixes at these minutes, of a walk to the east and then to the north."""
    point = '<trkpt lat="{}" lon="{}"><time>{}Z</time></trkpt>'
    parts = [
        "".join(
            point.format(
                1e-3 * n * i, 1e-3 * n * (1 - i), np.datetime64("2024-01-01T00:00:00") + 60 * m
            )
            for n, m in enumerate(minutes)
        )
        for i, minutes in enumerate(segments)
    ]
    return f"<gpx><trk><trkseg>{'</trkseg><trkseg>'.join(parts)}</trkseg></trk></gpx>"


@pytest.mark.parametrize(
    ("second", "rows"), [([1444, 1446, 1448], 5 + 5), ([7, 9, 19], 5 + 13)], ids=["day", "short"]
)
def test_no_rows_between_segments(run, second, rows):
    result = run("--step", "60s", "--save", "m.npz", text=gpx([0, 2, 4], second))
    assert len(result.table) == rows and "warning" not in result.err
    assert run("sample", "m.npz", "--step", "60s").out == result.out
    assert len(pb.load("m.npz").to_frame("1min")) == rows
    for ending in ("gpx", "geojson"):
        run("fit", "in.csv", "-o", f"out.{ending}")
        assert len(run("fit", f"out.{ending}", "--step", "60s").table) == rows
    assert len(gpxpy.parse(Path("out.gpx").read_text()).tracks[0].segments) == 2
    assert len(run("fit", "in.csv", "--step", "60s", "--max-gap", "2d").table) == second[-1] + 1


@pytest.mark.parametrize(
    "damage",
    [{"values": None}, {"values": [None, None]}, {"times": None}, {"times": [1, 0]}, {"turn": 3}],
    ids=json.dumps,
)
def test_a_model_whose_carried_values_are_damaged_is_refused(run, damage):
    run("--carry", "b", "--save", "m.npz", text="t,a,b\n0,0,5\n1,1,6\n")
    curve = pb.load("m.npz")
    curve.metadata["carried"][0] |= damage
    curve.save("m.npz")
    assert "carried column 'b' is damaged" in run("sample", "m.npz").refusal()


def test_parquet_lists_times_and_its_damage_is_named(run):
    pd.DataFrame({"time [ms]": [250, 500]}).to_parquet("at.parquet")
    table = run("--at", "at.parquet", text=POSES.format("time [s]", 0, 1)).table
    assert_allclose(table["x [mm]"], [1.75, 2.5])
    Path("cut.parquet").write_bytes(Path("at.parquet").read_bytes()[:-9])
    assert "Parquet file is damaged" in run("fit", "cut.parquet").refusal()
