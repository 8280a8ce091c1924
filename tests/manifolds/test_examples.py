"""The examples and the benchmark on matrix manifolds, at reduced size."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]


def script(name):
    return runpy.run_path(str(ROOT / name))


def test_pod_heat(tmp_path, capsys):
    results = script("examples/pod_heat.py")["main"](
        ["--cells", "10", "--output-dir", str(tmp_path)]
    )
    assert "Simulated" in capsys.readouterr().out
    assert (tmp_path / "pod_heat.png").stat().st_size > 10_000
    near, far = ({name: s.mean(axis=1) for name, s in study.items()} for study in results.values())
    for study in (near, far):
        assert (study["least acceleration"] < study["piecewise geodesic"] / 2).all()
        assert study["least acceleration"][1] > study["POD of the direct solve"][1]
    assert (far["least acceleration"] < far["one tangent space"] / 5).all()


def test_the_plate_cools_at_the_rate_of_its_slowest_mode():
    example = script("examples/pod_heat.py")
    matrix = example["Plate"].build(20, 1.0, 0.0).matrix.toarray()
    rate = (np.linalg.eigvalsh(matrix)[0] - 1) / example["STEP"]
    assert rate == pytest.approx(2 * np.pi**2, rel=3e-3)


def test_wind_field(tmp_path, capsys):
    arguments = ["--cells", "10", "--output-dir", str(tmp_path)]
    ours, in_turn, *others = script("examples/wind_field.py")["main"](arguments).values()
    assert "Simulated" in capsys.readouterr().out
    assert (tmp_path / "wind_field.png").stat().st_size > 10_000
    assert 0.8 * in_turn < ours < in_turn
    assert ours < 0.6 * min(others)


def test_the_wind_fields_errors_are_those_of_the_covariances(rng):
    a, b = rng.normal(size=(2, 1, 9, 3))
    expected = 100 * np.linalg.norm(a @ a.mT - b @ b.mT) / np.linalg.norm(b @ b.mT)
    assert script("examples/wind_field.py")["errors"](a, b) == pytest.approx(expected)


def test_covariance_on_simulated_days(tmp_path, capsys):
    results = script("examples/covariance.py")["main"](
        ["--days", "90", "--output-dir", str(tmp_path)]
    )
    assert "simulated" in capsys.readouterr().out
    assert (tmp_path / "covariance.png").stat().st_size > 10_000
    ours, unsmoothed = results["least acceleration"], results["geodesic between neighbours"]
    assert ours["RMS to truth"] < unsmoothed["RMS to truth"] / 2
    assert ours["indefinite"] == 0


def test_covariance_on_real_days(real_data, tmp_path):
    arguments = [real_data / "realized_cov_6x6.csv", "--days", 150, "--output-dir", tmp_path]
    results = script("examples/covariance.py")["main"](list(map(str, arguments)))
    ours, unsmoothed = results["least acceleration"], results["geodesic between neighbours"]
    assert ours["RMS held out"] < unsmoothed["RMS held out"]
    assert ours["indefinite"] == 0


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["1,0,1,0"] * 12, "4 columns are not the triangle"),
        (["1,0,1"] * 3, "it has 3 days"),
        (["1,0,1"] * 11 + ["1,2,1"], "row 11: the matrix is not positive definite"),
        (["1,0,1"] * 2 + ["1,2,1"] + ["1,0,1"] * 9, "row 2: the matrix is not positive definite"),
        (["1,0,1"] * 11 + ["1,nan,1"], "row 11 .*missing"),
    ],
)
def test_covariance_explains_a_bad_file(rows, message, tmp_path, capsys):
    path = tmp_path / "bad.csv"
    path.write_text("\n".join(["header", *rows]))
    with pytest.raises(SystemExit):
        script("examples/covariance.py")["main"]([str(path), "--output-dir", str(tmp_path)])
    assert re.search(message, capsys.readouterr().err)


@pytest.mark.filterwarnings("ignore:outliers")
def test_the_benchmarks_fits_stop_early_and_near_the_optimum():
    benchmark = script("benchmarks/manifolds.py")
    for name, (manifold, points, _) in benchmark["cases"]().items():
        count = 60 if "20" in name else 300
        curve, short = benchmark["stopped_short"](manifold, np.arange(count), points[:count])
        assert curve.report.converged and curve.report.iterations <= 3
        assert short < 0.05
