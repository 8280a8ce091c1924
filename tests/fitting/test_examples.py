import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def printed_by(tmp_path, monkeypatch, capsys):
    def run(name, *arguments, unit="°"):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments), f"--output-dir={tmp_path}"])
        runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        plt.close("all")
        assert (tmp_path / f"{name}.png").stat().st_size > 10_000
        return [float(number) for number in re.findall(rf"([\d.]+){unit}", capsys.readouterr().out)]

    return run


def test_the_camera_keeps_out_of_the_cone(printed_by):
    without, with_term = printed_by("camera_and_sun")
    assert without < 25 < with_term


def test_the_interval_of_a_crossing_is_hours_long_and_narrows_with_more_fixes(printed_by):
    (sparse,), (full,) = (printed_by("storm_crossing", "--every", n, unit=" min") for n in (3, 1))
    assert 60 < full < sparse < 600


def test_held_out_rows_of_the_simulated_file(printed_by):
    given, auto, slerp, spline = printed_by("held_out_rotations")
    assert auto < given < slerp < spline


def test_held_out_rows_of_a_real_file(printed_by, real_data):
    file = real_data / "tum_fr1_xyz_groundtruth.txt"
    given, _, slerp, _ = printed_by("held_out_rotations", file)
    assert given <= 0.58
    assert slerp == pytest.approx(1.25, abs=0.05)


def test_an_imu_helps_in_the_simulation(printed_by):
    mounting, alone, fused = printed_by("poses_and_imu")
    assert mounting == pytest.approx(90, abs=0.1)
    assert fused < 0.2 * alone


def test_an_imu_helps_on_a_real_flight(printed_by, real_data):
    files = (real_data / f"euroc_v102_{name}_head.csv" for name in ("groundtruth", "imu"))
    alone, fused = printed_by("poses_and_imu", *files, unit=" mm")
    assert fused < 0.5 * alone


def test_stated_errors_help_a_simulated_seal(printed_by):
    direct, fitted = printed_by("argos_and_gps", unit=" km")
    assert fitted < 0.7 * direct


@pytest.mark.filterwarnings("ignore:outliers")
def test_stated_errors_help_a_real_seal(printed_by, real_data):
    file = real_data / "seal_argos_and_gps.csv"
    direct, fitted = printed_by("argos_and_gps", file, unit=" km")
    assert fitted < 0.95 * direct
