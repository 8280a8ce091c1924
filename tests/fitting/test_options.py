"""The one declaration of the options: what it refuses, and who sees it."""

import inspect
import re
from pathlib import Path

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean
from pymanopt.optimizers import NelderMead
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb
from pymanopt_bezier.fitting.options import DEFAULTS

TIMES, PLACES = np.arange(6.0), np.sin(np.arange(18.0)).reshape(6, 3) / 10
TURNS = Rotation.from_rotvec(PLACES)
FITS = {
    pb.fit: (Euclidean(3), TIMES, PLACES),
    pb.fit_rotations: (TIMES, TURNS),
    pb.fit_track: (TIMES, *PLACES.T[:2]),
    pb.fit_poses: (TIMES, (PLACES, TURNS)),
}


@pytest.mark.parametrize("function", FITS)
@pytest.mark.parametrize("name", DEFAULTS)
def test_text_and_strange_objects_are_refused_by_name(function, name):
    for value in ("no", {"a": 1}, -1, 1j):
        with pytest.raises(ValueError, match=name):
            function(*FITS[function], **{name: value})


@pytest.mark.parametrize(
    "options",
    [
        *({"robust": 1}, {"closed": None}, {"progress": 0.5}, {"smoothing": True}),
        *({"smoothing": None}, {"cutoff": np.nan}, {"degree": 3.0}, {"samples": 30.5}),
        *({"weights": 2.0}, {"sigma": True}, {"time_unit": "weeks"}, {"optimizer": NelderMead()}),
    ],
    ids=lambda options: next(iter(options)),
)
def test_so_is_a_value_that_is_nearly_right(options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} must be"):
        pb.fit(*FITS[pb.fit], **options)


@pytest.mark.parametrize("name", ["closed", "preconditioned", "period", "fidelity", "tension"])
def test_the_problem_checks_its_own(name):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        pb.BezierProblem(*FITS[pb.fit], **{name: "no"})


def test_numpys_numbers_serve_as_pythons():
    given = {"smoothing": np.array(2), "robust": np.False_, "degree": np.int8(4)}
    assert pb.fit(*FITS[pb.fit], **given).report.options["degree"] == 4


@pytest.mark.parametrize("function", FITS)
def test_every_function_shows_and_takes_every_option(function):
    shown = inspect.signature(function).parameters
    assert (
        function(*FITS[function], **{name: shown[name].default for name in DEFAULTS})(1) is not None
    )
    with pytest.raises(TypeError, match="no option 'smothing'; did you mean smoothing"):
        function(*FITS[function], smothing=1)


def test_the_manual_and_the_docstring_list_every_option():
    page = (Path(__file__).parents[2] / "docs" / "fitting.md").read_text("utf-8")
    table = page.split("## Options")[1].split("\n## ")[0]
    cells = " ".join(re.findall(r"^\| (.*?) \|", table, re.M))
    listed = dict(re.findall(r"`(\w+)=?([^`]*)`", cells))
    assert {name: eval(text or "None") for name, text in listed.items()} == DEFAULTS
    assert [name for name in DEFAULTS if f"\n        {name}: " not in pb.fit.__doc__] == []
