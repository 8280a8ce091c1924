"""Every script runs at reduced size, prints its comparison and saves its figure."""

import re
import runpy
import sys
from argparse import Namespace
from functools import partial
from pathlib import Path

import numpy as np
import paper_data
import pymanopt
import pytest
import run_all
from autograd_cost import sphere_cost
from data_term import sweep
from matplotlib.figure import Figure
from matplotlib.image import imread
from paper_tools import save, solve
from pymanopt.manifolds import Sphere
from solvers import noisy_path

import pymanopt_bezier as pb

FOLDER = Path(paper_data.__file__).parent
#: For each script, lines that it must print.
LINES = {
    "euclidean": [r"conjugate gradients +4.981218 +4.981218", r"descent .* cut short"],
    "geodesic": [r"conjugate gradients +2.2e-6 +\d\.\d+e-1\d"],
    "data_term": [r"λ = 0.001 +1.6240e-7 +1.0049e-07", r"sweep of 12 +1.0814e-5 +1.002\de-05"],
    "tangent_space": [r"tangent space +7.3293 +7.3292", r"refuses: rows 0 and 3"],
    "rotations": [r"blended +0.6464 +4.29"],
    "discretisation": [r"log difference +2.78", r"degree 5 +2.78"],
    "solvers": [
        *(rf"{name}, drop-in .*\d  converged" for name in ("Descent", "Gradient", "Regions")),
        r"ConjugateGradient .*\d  converged",
        r"TrustRegions .*\d  converged",
        r"autograd, preconditioned .*\d  converged",
        *(rf"{name} .*NOT CONVERGED" for name in ("Descent", "NelderMead", "Swarm", "alone")),
    ],
}


def run(script, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [str(script), *map(str, arguments)])
    runpy.run_path(str(script), run_name="__main__")


def is_picture(path):
    return imread(path)[..., :3].std() > 0.03


@pytest.mark.parametrize("name", LINES)
def test_experiment(name, tmp_path, monkeypatch, capsys):
    def save_as_pdf_too(figure, name, options):
        save(figure, name, options)
        figure.set_layout_engine("none")
        save(figure, name, Namespace(**vars(options) | {"format": "pdf"}))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("paper_tools.save", save_as_pdf_too)
    run(FOLDER / f"{name}.py", monkeypatch, "--quick")
    printed = capsys.readouterr().out
    for line in LINES[name]:
        assert re.search(line, printed), printed
    assert is_picture(tmp_path / "output" / f"{name}.png")
    assert (tmp_path / "output" / f"{name}.pdf").read_bytes().startswith(b"%PDF")


def test_one_command_runs_every_experiment(tmp_path, monkeypatch):
    scripts = {
        path.stem for path in FOLDER.glob("*.py") if "\ndef main(" in path.read_text("utf-8")
    }
    assert {module.__name__ for module in run_all.EXPERIMENTS} == scripts == set(LINES)
    # Each has run above, so here most of them only save an empty figure under their name.
    for name in scripts - {"geodesic"}:
        monkeypatch.setattr(f"{name}.main", partial(save, Figure(), name))
    run(FOLDER / "run_all.py", monkeypatch, "--quick", "--format", "pdf", "--output-dir", tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {f"{name}.pdf" for name in LINES}


@pytest.mark.parametrize("name", ["overview", "penalties"])
def test_the_pictures_of_the_manual_can_be_made_again(name, tmp_path, monkeypatch):
    script = FOLDER.parents[1] / "docs" / "images" / f"make_{name}.py"
    run(script, monkeypatch, "--output-dir", tmp_path)
    assert is_picture(tmp_path / f"{name}.png")


def test_the_picture_of_each_kind_of_data_can_be_made_again(tmp_path, monkeypatch):
    script = FOLDER.parents[1] / "docs" / "images" / "make_kinds.py"
    run(script, monkeypatch, "--output-dir", tmp_path)
    for name in ("rotations", "poses", "tracks", "covariances", "subspaces", "numbers"):
        assert is_picture(tmp_path / f"{name}.png")


def test_warm_starts_reach_the_same_curves_as_cold_ones():
    case, lambdas, times = paper_data.set_two(), np.linspace(10, 0.01, 5), np.linspace(0, 3, 20)
    for lam, spline in zip(lambdas, sweep(case, lambdas), strict=True):
        np.testing.assert_allclose(spline(times), solve(case, lam)(times), atol=1e-5)


def test_autograd_agrees_with_the_closed_form_gradient(rng):
    data = noisy_path(7)
    problem = pb.BezierProblem(Sphere(3), range(7), data, fidelity=3, samples=6 * 5 + 1)
    product, start = problem.manifold, problem.initial_point()
    point = product.exp(start, product.to_tangent_space(start, rng.normal(0, 0.1, start.shape)))
    other = pymanopt.Problem(product, pymanopt.function.autograd(product)(sphere_cost(data, 3, 5)))
    assert other.cost(point) == pytest.approx(problem.cost(point), rel=1e-11)
    np.testing.assert_allclose(
        other.riemannian_gradient(point), problem.riemannian_gradient(point), atol=1e-8
    )
