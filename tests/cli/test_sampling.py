"""Which rows are written, on motions whose right values are known."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pymanopt.manifolds import Sphere
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb


def turning(stamps, degrees, header="time"):
    """Poses that turn about z and move along x, by one unit for each degree."""
    rows = (
        f"{stamp},{angle},0,0,0,0,{np.sin(np.radians(angle / 2))},{np.cos(np.radians(angle / 2))}"
        for stamp, angle in zip(stamps, degrees, strict=True)
    )
    return "\n".join([f"{header},x,y,z,qx,qy,qz,qw", *rows])


def stamps_of(result):
    assert result.status == 0, result.err
    return [line.partition(",")[0] for line in result.out.splitlines()[1:]]


NS = 1700000000000000000


@pytest.mark.parametrize(
    ("stamps", "flags", "expected"),
    [
        ([3, 1, 3], [], ["1", "3"]),
        ([0, 5], ["--step", 2], ["0", "2", "4"]),
        ([0, 1], ["--rate", 2], ["0.0", "0.5", "1.0"]),
        ([0, 1], ["--step", "1e30"], ["0"]),
        ([0.1, 0.4], ["--rate", 10], ["0.1", "0.2", "0.3", "0.4"]),
        ([1305031098.6659, 1305031098.68], ["--rate", 100], ["1305031098.6659", "1305031098.6759"]),
        ([NS, NS + 101], ["--step", 50], [str(NS + ticks) for ticks in (0, 50, 100)]),
        (
            [NS + 1, NS + 10**9],
            ["--time-unit", "ns", "--rate", 3],
            [str(NS + ticks) for ticks in (1, 333333334, 666666668)],
        ),
        (
            ["1700000000.000000001", "1700000000.7"],
            ["--step", "500ms"],
            ["1700000000.000000001", "1700000000.500000001"],
        ),
        (
            ["1851-06-25 02:00+02:00", "1851-06-25 00:45"],
            ["--step", "30min"],
            ["1851-06-25T00:00:00Z", "1851-06-25T00:30:00Z"],
        ),
        ([0, 1, 7, 12, 13, 14], ["--step", 2, "--max-gap", 3], ["0", "12", "14"]),
        ([0, 1, 10**12, 10**12 + 1], ["--step", 1, "--max-gap", 3], None),
    ],
)
def test_grids(run, stamps, flags, expected):
    result = run(*flags, text=turning(stamps, [0] * len(stamps)))
    assert stamps_of(result) == (expected or list(map(str, stamps)))


def test_values_rates_and_signs_through_a_half_turn(run):
    text = turning([0, 1, 2], [170, 178, 186])
    table = run("--smoothing", 0, "--rate", 2, "--derivatives", text=text).table
    assert list(table)[:8] == ["time", "x", "y", "z", "qx", "qy", "qz", "qw"]
    half = np.radians(170 + 8 * table.time) / 2
    assert_allclose(table[["qz", "qw"]] * np.sign(table.qz[0]), np.c_[np.sin(half), np.cos(half)])
    assert_allclose(table[["vx", "wz_body"]], [[8, np.radians(8)]] * 5)
    assert_allclose(table[["ax", "alphaz_body", "wx_body"]], 0, atol=1e-9)


def test_signs_stay_continuous_on_a_coarse_grid(run):
    table = run("--step", 5, text=turning(range(21), range(0, 1050, 50))).table
    quaternions = table[["qx", "qy", "qz", "qw"]].to_numpy()
    assert (np.sum(quaternions[1:] * quaternions[:-1], axis=1) > 0).all()


def test_a_track_across_the_date_line(run):
    text = "time,lat,lon\n2024-01-01 00:00,0,178E\n2024-01-01 06:00,0,178W\n"
    table = run("--step", "2h", "--derivatives", text=text).table
    assert list(table) == ["id", "time", "lat", "lon", "speed", "heading", "std", "speed_std"]
    assert_allclose(table.lon, [178, 179 + 1 / 3, -179 - 1 / 3, -178])
    assert_allclose(table[["speed", "heading"]], [[6371008.8 * np.radians(4) / 21600, 90]] * 4)
    assert run("--step", "2h", "--derivatives", "-o", "out.GeoJSON", text=text).status == 0
    (feature,) = json.loads(Path("out.GeoJSON").read_text())["features"]
    east, west = feature["geometry"]["coordinates"]
    assert (east[-1][0], west[0][0]) == (180, -180)


def test_vectors_keep_their_headings_and_report_their_uncertainty(run, rng):
    noisy = np.sin(np.arange(100) / 10) + rng.normal(0, 0.05, 100)
    text = "t,depth\n" + "".join(f"{t},{value}\n" for t, value in enumerate(noisy))
    table = run("--derivatives", text=text).table
    rates, deviations = ["depth_velocity", "depth_acceleration"], ["curve_std", "velocity_std"]
    assert list(table) == ["time", "depth", *rates, *deviations]
    error = table.depth_velocity - np.cos(table.time / 10) / 10
    assert np.mean(np.abs(error) < 2 * table.velocity_std) > 0.85
    error = table.depth - np.sin(table.time / 10)
    assert table.curve_std.max() < 0.05
    assert np.mean(np.abs(error) < 2 * table.curve_std) > 0.85


def test_robust_names_the_line_of_a_wild_row(run, rng):
    values = rng.normal(0, 0.01, 60) + 5 * (np.arange(60) == 30)
    text = "t,a\n" + "".join(f"{t},{value}\n" for t, value in enumerate(values))
    result = run("--robust", text=text)
    assert "1 outlier (line 32)" in result.err
    assert abs(result.table.a[30]) < 0.05


def test_a_large_error_takes_away_a_rows_pull(run):
    text = "t,a,sd\n0,0,1\n1,1,1\n2,50,1e6\n3,3,1\n4,4,1\n"
    assert abs(run("--error-column", "sd", "--smoothing", 1, text=text).table.a[2] - 2) < 1e-3


@pytest.mark.parametrize(
    ("outside", "expected"), [("skip", [5]), ("hold", [5, 20]), ("geodesic", [5, 30])]
)
def test_listed_times(run, outside, expected):
    Path("at.txt").write_text("3\n0.5\n")
    text = turning([0, 1, 2], [0, 10, 20])
    message = run("--at", "at.txt", text=text).refusal()
    assert "at.txt, line 1" in message and "0 to 2" in message
    assert_allclose(run("--at", "at.txt", "--outside", outside, text=text).table.x, expected)


@pytest.mark.parametrize(
    "listed", [f"{NS + 250_000_000}\n", "1700000000.25 0 0 0 0 0 0 1\n", "t [ms]\n1700000000250\n"]
)
def test_listed_times_are_converted_from_a_known_unit(run, listed):
    Path("at.txt").write_text(listed)
    result = run("--at", "at.txt", text=turning([NS, NS + 10**9], [0, 40], "time [ns]"))
    assert stamps_of(result) == [str(NS + 250_000_000)]
    assert_allclose(result.table.x, [10])


def test_each_series_takes_the_listed_dates_in_its_range(run):
    Path("at.txt").write_text("2 Jan 2024 12:00\n6 Jan 2024 00:00\n")
    text = "id,date,a\np,2024-01-01,0\np,2024-01-03,4\nq,2024-01-05,0\nq,2024-01-07,2\n"
    table = run("--at", "at.txt", text=text).table
    assert table.id.tolist() == ["p", "q"]
    assert_allclose(table.a, [3, 1])
    Path("at.txt").write_text("5\n")
    assert "numbers" in run("--at", "at.txt", text=text).refusal()


def test_a_saved_model_gives_the_same_rows(run, examples):
    flags = ["--step", "5h", "--derivatives"]
    fitted = run("fit", examples / "data/simulated_storms.txt", "--save", "m.npz", *flags)
    assert (fitted.status, run("sample", "m.npz", *flags).out) == (0, fitted.out)
    assert set(run("sample", "m.npz", "--id", "simulated-2").table.id) == {"CP022099"}


def test_curves_saved_from_python_can_be_sampled(run):
    days = np.array(["2024-01-01", "2024-01-02"], dtype="datetime64[D]")
    pb.fit_rotations(days, Rotation.from_rotvec([[0, 0, 0], [0, 0, 1]])).save("turn.npz")
    assert_allclose(
        abs(run("sample", "turn.npz", "--step", "12h").table.qz), np.sin([0, 0.25, 0.5]), atol=1e-15
    )
    pb.fit(Sphere(3), [0.0, 1.0], np.eye(3)[:2]).save("arc.npz")
    middle = run("sample", "arc.npz", "--rate", 2).table.iloc[1]
    assert_allclose(middle, [0.5, 0.5**0.5, 0.5**0.5, 0], atol=1e-12)


def test_a_curve_on_durations_is_sampled_in_seconds(run):
    pb.fit(Sphere(3), np.array([0, 2], dtype="timedelta64[s]"), np.eye(3)[:2]).save("arc.npz")
    table = run("sample", "arc.npz", "--rate", 2, "--derivatives").table
    assert_allclose(table.value2, np.sin(table["time [s]"] * np.pi / 4), atol=1e-12)
    assert table["time [s]"].tolist() == [0, 0.5, 1, 1.5, 2]


def test_listed_times_in_a_gap_get_no_row(run):
    text = turning([0, 1, 10, 11], [0, 1, 10, 11])
    Path("at.txt").write_text("1\n5\n10.5\n")
    assert stamps_of(run("--at", "at.txt", "--max-gap", 2, text=text)) == ["1.0", "10.5"]
    Path("at.txt").write_text("5\n")
    assert "in a gap" in run("--at", "at.txt", "--max-gap", 2, text=text).refusal()


def test_the_heading_of_the_listed_times_beats_the_unit_of_the_input(run):
    Path("at.csv").write_text("time [ms]\n50500\n51250\n")
    text = "t,a\n50,0\n51,1\n52,2\n"
    assert "--time-unit" in run("--at", "at.csv", text=text).refusal()
    table = run("--at", "at.csv", "--time-unit", "s", "--smoothing", 0, text=text).table
    assert table["time [s]"].tolist() == [50.5, 51.25]
    assert table.a.tolist() == pytest.approx([0.5, 1.25])
