"""--penalty, --tension, --no-overshoot, --sigma-column and --gyro."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from motions import apart, jitter, tumble
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb
from pymanopt_bezier.formats.imu import ImuOptions, read_readings
from pymanopt_bezier.formats.options import ReadOptions

RNG = np.random.default_rng(0)
TIMES = np.r_[np.arange(40), 400 + np.arange(40)] / 10
VALUES = np.c_[np.sin(TIMES), np.cos(TIMES)] + 0.05 * RNG.normal(size=(80, 2))
TRACK = pd.DataFrame({"time": TIMES, "lat": VALUES[:, 0], "lon": VALUES[:, 1]})


@pytest.mark.parametrize(
    ("flags", "options", "said"),
    [
        (["--penalty", "jerk", "--max-gap", 5], {"penalty": "jerk", "max_gap": 5}, "penalty jerk"),
        (["--tension", 0.5], {"tension": 0.5}, "tension 0.5"),
        (["--tension", "auto"], {"tension": "auto"}, "smoothing"),
        (
            ["--penalty", "auto", "--smoothing", "adaptive"],
            {"penalty": "auto", "smoothing": "adaptive"},
            "smoothing",
        ),
        (["--no-overshoot"], {"smoothing": 0, "overshoot": False}, "interpolated"),
    ],
)
@pytest.mark.filterwarnings("ignore:in the gap")
def test_the_flags_are_the_options(flags, options, said, run):
    result = run(*flags, "--save", "m.npz", text=TRACK.to_csv(index=False))
    expected = np.transpose(pb.fit_track(TIMES, *VALUES.T, **options)(TIMES))
    assert_allclose(result.table[["lat", "lon"]], expected, atol=1e-7)
    assert said in result.err
    assert run("sample", "m.npz").out == result.out


def test_with_tension_rows_are_written_in_a_gap(run):
    result = run("--tension", 0.2, "--step", 1, "--derivatives", text=TRACK.to_csv(index=False))
    assert result.table.time.tolist() == list(range(44))
    assert np.ptp(result.table.speed[10:35]) < 0.01 * result.table.speed[20]
    assert "warning" not in result.err


def test_a_loop_names_the_flags(run):
    assert "--penalty auto" in run("--tension", "none", text=TRACK.to_csv(index=False)).err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--no-overshoot", "--smoothing", 1], "leave the smoothing out"),
        (["--penalty", "jerk", "--tension", 1], "cannot go with"),
        (["--gyro", "in.csv"], "rotations or poses"),
        (["--gyro-columns", "a,b,c"], "give that too"),
        (["--sigma-column", "lat", "--error-column", "lat"], "not both"),
    ],
)
def test_refusals(flags, message, run):
    assert message in run(*flags, text=TRACK.to_csv(index=False)).refusal()


@pytest.mark.parametrize(
    ("heading", "factor"),
    [("err", 1), ("err [km]", 1e3), ("err (deg)", 111195.08), ("a95", 111195.08 / 2.44775)],
)
def test_the_unit_of_a_tracks_errors(heading, factor):
    (series,) = pb.read(TRACK.assign(**{heading: np.arange(80) + 1.0}), sigma_column=heading)
    assert_allclose(series.sigma, factor * (np.arange(80) + 1), rtol=1e-5)
    assert series.fit(max_gap=5).report.scatter is not None
    assert series.fit(max_gap=5, weights=np.ones(80)).report.scatter is None


def test_the_errors_of_poses():
    table = pd.DataFrame(tumble(TIMES).as_quat(), columns=["qx", "qy", "qz", "qw"])
    table = table.assign(
        time=TIMES,
        **{f"{x} [mm]": TIMES for x in "xyz"},
        **{"e [cm]": 1, "a [deg]": 2, "e [kg]": 1},
    )
    both, turn = (pb.read(table, sigma_column=each)[0] for each in ("e [cm],a [deg]", "a [deg]"))
    assert_allclose(np.array(both.sigma)[:, 0], [10, np.radians(2)])
    assert turn.sigma[0] is None
    assert "those of the rotations" in " ".join(turn.notes)
    with pytest.raises(pb.FormatError, match="no unit for the errors"):
        pb.read(table, sigma_column="e [kg]")


ARGOS = """date,lat,lon,sensor-type,grade,radius
2020-01-01 00:00,10.0,20.0,argos,3,200
2020-01-01 01:00,10.1,20.1,gps,,
2020-01-01 02:00,50.0,90.0,argos,Z,0
2020-01-01 03:00,10.3,20.3,argos,B,5000
2020-01-01 04:00,10.4,20.4,argos,A,
2020-01-01 05:00,10.5,20.5,argos,,
"""


def test_argos_classes_radii_and_gps(run):
    result = run("--sigma-column", "grade", text=ARGOS)
    assert "left out 1 row with Argos class Z" in result.err
    assert "states no error in 1 row, first on line 7" in result.err
    assert pb.read("in.csv", sigma_column="grade")[0].sigma.tolist() == [250, 30, 8000, 3000, 1625]
    Path("lc.csv").write_text(ARGOS.replace("grade", "lc"))
    assert pb.read("lc.csv", sigma_column="radius")[0].sigma.tolist() == [200, 30, 5000, 3000, 1600]


@pytest.mark.parametrize(
    ("header", "flags", "factor"),
    [
        (
            "#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y [rad s^-1],w_RS_S_z [rad s^-1],a,b,c",
            [],
            1,
        ),
        ("time [ns],Gyr_X (deg/s),Gyr_Y (deg/s),Gyr_Z (deg/s),ax,ay,az", [], 180 / np.pi),
        ("time,gx,gy,gz,ax,ay,az", [], 1),
        ("time [ns],p,q,r,ax,ay,az", ["--gyro-columns", "p,q,r"], 1),
    ],
)
def test_a_gyroscope_in_nanoseconds_joins_poses_in_seconds(header, flags, factor, run, rng):
    rows, fast = np.arange(51) / 5, np.arange(1001) / 100
    poses = np.c_[
        1.7e9 + rows, np.outer(rows, [1, 0, 0]), jitter(tumble(rows), 0.05, rng).as_quat()
    ]
    np.savetxt("poses.txt", poses, fmt="%.6f")
    rates = pb.fit_rotations(fast, tumble(fast), smoothing=0).angular_velocity(fast)
    rates = factor * (rates + [0.02, 0, 0] + 0.002 * rng.normal(size=rates.shape))
    imu = pd.DataFrame(
        np.c_[rates, 0 * rates], index=1_700_000_000_020_000_000 + 10**7 * np.arange(1001)
    )
    Path("imu.csv").write_text(f"{header}\n{imu.to_csv(header=False)}")
    result = run("fit", "poses.txt", "--gyro", "imu.csv", *flags, "--rate", 100)
    assert "bias (0.02" in result.err or "bias (0.019" in result.err
    assert float(result.err.split("lag ")[1].split()[0]) == pytest.approx(20, abs=1)
    turns = Rotation.from_quat(result.table[["qx", "qy", "qz", "qw"]].to_numpy(copy=True))
    assert apart(turns, tumble(fast)).max() < 0.08
    assert (
        "would overwrite --gyro"
        in run("fit", "poses.txt", "--gyro", "imu.csv", "-o", "imu.csv").refusal()
    )


def test_real_files(run, real_data):
    flight = real_data / "euroc_v102_groundtruth_head.csv"
    result = run("fit", flight, "--gyro", real_data / "euroc_v102_imu_head.csv", "-o", "out.csv")
    assert_allclose(
        bias_in(result), np.loadtxt(flight, delimiter=",")[:, 11:14].mean(axis=0), atol=0.005
    )
    (seal,) = pb.read(real_data / "seal_argos_and_gps.csv", sigma_column="Error radius")
    assert np.count_nonzero(seal.sigma == 30) >= 875


EULER = "t,x,y,z,roll,pitch,yaw"
IN_DEGREES = {"euler_axes": "ZYX", "angle_unit": "deg"}


@pytest.mark.parametrize(
    ("header", "options", "expected"),
    [
        (f"{EULER},e [cm]", IN_DEGREES, (0.01, None)),
        (f"{EULER},e", IN_DEGREES, (1, None)),
        (f"{EULER},e,a", IN_DEGREES | {"sigma_column": "e,a"}, (1, np.pi / 180)),
        (f"{EULER},e [rad]", IN_DEGREES, (None, 1)),
        ("t,lat,lon,e", {"angle_unit": "rad"}, 1),
        ("t,lat,lon,e [feet]", {}, 0.3048),
        ("t,range [km],x,y,e [mm]", {"carry": "range"}, 0.001),
        ("t,x [millimeters],y [millimeters],e [cm]", {}, 10),
        ("t,x [km],y [km],lc", {"sigma_column": "lc"}, 1),
        ("t,x,y,lc", {"sigma_column": "lc"}, 1000),
        ("t,a [deg],e [rad]", {}, 180 / np.pi),
        ("t,a [kg],e [kg]", {}, 1),
    ],
)
def test_stated_errors_come_in_the_unit_of_their_points(header, options, expected):
    table = pd.DataFrame(1.0, range(3), header.split(",")).assign(t=range(3))
    sigma = pb.read(table, **{"sigma_column": "e"} | options)[0].sigma
    if isinstance(sigma, tuple):
        assert tuple(None if each is None else each[0] for each in sigma) == pytest.approx(expected)
    else:
        assert_allclose(sigma, expected)


def test_errors_that_cannot_be_put_into_the_unit_of_their_points_are_refused():
    table = pd.DataFrame({"t": [0, 1], "mass [kg]": 1, "e [g]": 1})
    with pytest.raises(
        pb.FormatError, match="in g, which is no unit for the errors of vectors in kg"
    ):
        pb.read(table, sigma_column="e")


@pytest.mark.parametrize(
    ("heading", "classes"), [("lc", [3.0, 1.0, None, -1.0]), ("grade", ["3", "1", "NA", "A"])]
)
def test_argos_classes_with_one_missing(heading, classes):
    (series,) = pb.read(TRACK[:4].assign(**{heading: classes}), sigma_column=heading)
    assert series.sigma.tolist() == [250, 1000, 1000, 3000]


def rates_under(pattern, columns=None):
    Path("g.csv").write_text(
        f"t,{','.join(map(pattern.format, 'xyz'))},heat\n0,1,1,1,9\n1,1,1,1,9\n"
    )
    return read_readings("g.csv", ReadOptions(), ImuOptions(columns, accelerometer=False))[1]


@pytest.mark.parametrize(
    ("pattern", "degrees"),
    [
        ("gyro_{}_dps", 1),
        ("gyro_{}_deg_s", 1),
        ("Gyro {} deg/s", 1),
        ("gyro_deg_{}", 1),
        ("Gyr_{} [°/s]", 1),
        ("gyro_{} (mdps)", 1e-3),
        ("gyro_{} [deg/h]", 1 / 3600),
        ("gyro_{} [rpm]", 6),
        ("gyro_{} [mrad/s]", 0.18 / np.pi),
        ("gyro_{}_rad_s", 180 / np.pi),
        ("w{}_body", 180 / np.pi),
    ],
)
def test_the_unit_of_a_gyroscope(pattern, degrees, run):
    assert_allclose(rates_under(pattern), np.radians(degrees))
    assert_allclose(rates_under(pattern, "2,3,4"), np.radians(degrees))


@pytest.mark.parametrize("pattern", ["g{} [m/s^2]", "gyro_{} [LSB]"])
def test_what_is_no_rate_is_refused(pattern, run):
    with pytest.raises(pb.FormatError, match="no unit of angular velocity"):
        rates_under(pattern)


def spinning(rate, **further):
    """A body that turns about z, with a gyroscope whose bias about x is 0.1."""
    times, rng = np.arange(30) / 10, np.random.default_rng(1)
    turns = jitter(Rotation.from_rotvec(np.outer(rate * times, [0, 0, 1])), 1e-3, rng)
    table = pd.DataFrame(turns.as_quat(), columns=["qx", "qy", "qz", "qw"])
    table[["gx", "gy", "gz"]] = rng.normal([0.1, 0, rate], 1e-3, (30, 3))
    return table.assign(time=times, **further)


def bias_in(result):
    return np.array(result.err.split("bias (")[1].split(")")[0].split(","), dtype=float)


def test_the_gyroscope_in_the_input_is_that_of_the_chosen_series(run):
    both = pd.concat([spinning(1, id="a"), spinning(-0.5, id="b")])
    result = run("--id", "b", "--gyro", "in.csv", text=both.to_csv(index=False))
    assert_allclose(bias_in(result), [0.1, 0, 0], atol=0.005)
    assert "takes the times for seconds" in result.err
    Path("b.csv").write_text(spinning(1).to_csv(index=False))
    assert "rates of one body" in run("fit", "b.csv", "--gyro", "in.csv").refusal()


def test_a_gyroscope_with_no_header_or_with_a_unit_of_its_own(run):
    table = spinning(1)
    table.assign(time=1000 * table.time).to_csv("ms.csv", index=False)
    rates = table[["time", "gx", "gy", "gz"]].copy()
    rates.loc[5, "gy"] = np.nan
    rates.rename(columns={"time": "time [s]"}).to_csv("s.csv", index=False)
    rates.assign(time=1000 * rates.time).to_csv("bare.csv", index=False, header=False)
    for name, line in (("s.csv", 7), ("bare.csv", 6)):
        result = run("fit", "ms.csv", "--time-unit", "ms", "--gyro", name)
        assert_allclose(bias_in(result), [0.1, 0, 0], atol=0.005)
        assert f"1 row with a rate missing, first on line {line}" in result.err
    empty = table.assign(gz=np.nan).to_csv(index=False)
    assert "no row has all of" in run("--gyro", "in.csv", text=empty).refusal()
    stamped = table.assign(time=17 * 10**17 + 10**8 * np.arange(30)).to_csv(index=False)
    assert "--time-unit ns" in run("--gyro", "in.csv", text=stamped).refusal()
