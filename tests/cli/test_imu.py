"""--imu, and the files that it reads."""

from pathlib import Path

import made_up_bags
import numpy as np
import pandas as pd
import pytest
from motions import rms
from numpy.testing import assert_allclose
from rigs import Rig

import pymanopt_bezier as pb

RIG, ROWS, FAST = Rig(), np.arange(61) / 10, np.arange(601) / 100
START = made_up_bags.START


@pytest.fixture
def samples(run, rng):
    """Writes poses.csv in millimetres, and gives the IMU's stamps and readings."""
    places, turns = RIG.poses(ROWS, rng)
    headings = ["time [s]", "x [mm]", "y [mm]", "z [mm]", "qx", "qy", "qz", "qw"]
    rows = np.c_[START + ROWS, 1000 * places, turns.as_quat()]
    pd.DataFrame(rows, columns=headings).to_csv("poses.csv", index=False)
    stamps, rates, forces = RIG.samples(FAST, rng)
    return START * 10**9 + np.round(stamps * 1e9).astype(int), rates, forces


def write(samples, gyroscope="gyro_{}", accelerometer="acc_{}", units=(1, 1)):
    stamps, rates, forces = samples
    headings = [each.format(axis) for each in (accelerometer, gyroscope) for axis in "xyz"]
    table = pd.DataFrame(np.c_[forces / units[1], rates / units[0]], columns=headings)
    table.assign(**{"timestamp [ns]": stamps}).to_csv("imu.csv", index=False)


def test_from_two_files_to_a_calibration_and_a_trajectory(run, samples):
    write(samples, "Gyroscope {} (deg/s)", "Accelerometer {} (g)", (np.pi / 180, 9.80665))
    result = run("fit", "poses.csv", "--imu", "imu.csv", "--rate", 100, "--save", "poses.npz")
    assert rms(result.table.iloc[:, 1:4].to_numpy() / 1000 - RIG.place(FAST)) < 6e-4
    assert "accelerometer noise" in result.err
    found = pb.load("poses.npz").calibration
    assert_allclose(found.lever_arm, RIG.lever_arm, atol=0.005)
    assert all(" ".join(line.split()) in result.err for line in str(found).splitlines())
    assert "lever arm" not in run("fit", "poses.csv", "--gyro", "imu.csv").err


@pytest.mark.parametrize(
    ("heading", "size"),
    [
        ("a_RS_S_{} [m s^-2]", 1),
        ("linear_acceleration.{}", 1),
        ("Acc_{} [m/s²]", 1),
        ("accel_{}_mps2", 1),
        ("a{} (m/s/s)", 1),
        ("acc_{}_g", 9.80665),
        ("{}acc [mG]", 0.00980665),
        ("Accel {} (cm/s^2)", 0.01),
    ],
)
def test_the_headings_and_units_of_an_accelerometer(heading, size, samples):
    write(samples, "g_{}", heading, (1, size))
    imu = pb.read_imu("imu.csv", pb.read("poses.csv")[0])
    assert_allclose(np.c_[imu.gyroscope, imu.accelerometer], np.c_[samples[1:]], atol=1e-9)
    assert_allclose(imu.times - START, FAST + RIG.lag, atol=1e-6)


def test_a_bag(run, samples):
    def message(stamp, *readings):
        time = made_up_bags.ROS2.types["builtin_interfaces/msg/Time"](*divmod(int(stamp), 10**9))
        rate, force = (made_up_bags.new("geometry/Vector3", *each) for each in readings)
        fields = made_up_bags.turn(0), np.zeros(9), rate, np.zeros(9), force, np.zeros(9)
        return made_up_bags.new("sensor/Imu", made_up_bags.new("std/Header", time, "imu"), *fields)

    made_up_bags.bag(
        Path("bag"), "/imu/data", [message(*each) for each in zip(*samples, strict=True)]
    )
    write(samples)
    result = run("fit", "poses.csv", "--imu", "bag")
    assert "from the topic '/imu/data'" in result.err
    assert_allclose(
        result.table, run("fit", "poses.csv", "--imu", "imu.csv").table, rtol=0, atol=1e-6
    )
    assert (
        "are on '/imu/data'"
        in run("fit", "poses.csv", "--imu", "bag", "--imu-topic", "raw").refusal()
    )
    onto_bag = "-o", "bag/metadata.yaml", "--output-format", "csv"
    assert "overwrite --imu" in run("fit", "poses.csv", "--imu", "bag", *onto_bag).refusal()


@pytest.mark.parametrize(
    ("spelling", "flags", "message"),
    [
        ({"units": (np.pi / 180, 1)}, [], "in degrees a second"),
        ({"units": (1, 9.81)}, [], "so they are in g"),
        ({"accelerometer": "FreeAcc_{}"}, [], "with --accel-columns, or give the file as --gyro"),
        ({"accelerometer": "acc_{} [LSB]"}, [], "no unit of acceleration"),
        ({}, ["--imu-topic", "imu"], "is for a bag"),
        ({}, ["--accel-columns", "p,q,r"], "--accel-columns"),
    ],
)
def test_refusals(spelling, flags, message, run, samples):
    write(samples, **spelling)
    assert message in run("fit", "poses.csv", "--imu", "imu.csv", *flags).refusal()


def test_a_bad_reading_is_named_by_its_line_and_heading(run, samples):
    write(samples)
    table = pd.read_csv("imu.csv", dtype=str)
    table.loc[3, "gyro_y"] = "oops"
    table.to_csv("imu.csv", index=False)
    message = run("fit", "poses.csv", "--imu", "imu.csv").refusal()
    assert "line 5" in message and "'gyro_y'" in message
