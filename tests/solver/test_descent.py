"""Pymanopt's optimizers take every step, unchanged, and the report counts those steps."""

import numpy as np
import pytest
from motions import apart, jitter, tumble
from pymanopt.manifolds import Euclidean
from pymanopt.optimizers import ConjugateGradient, SteepestDescent, TrustRegions

import pymanopt_bezier as pb
from pymanopt_bezier.problem.descent import stages

OPTIMIZERS = SteepestDescent, ConjugateGradient, TrustRegions


@pytest.fixture
def runs(monkeypatch):
    """The points at which each run of an optimizer started, turned and ended."""
    found = []
    for kind in (SteepestDescent, ConjugateGradient):

        def run(self, problem, *, initial_point, original=kind.run):
            assert "_check_stopping_criterion" not in vars(self)
            self._log_verbosity = 1
            result = original(self, problem, initial_point=initial_point)
            found.append([initial_point, *result.log["iterations"]["point"], result.point])
            return result

        monkeypatch.setattr(kind, "run", run)
    return found


@pytest.mark.parametrize(
    ("count", "options"),
    [
        (2000, {"tolerance": 0}),
        (2000, {"smoothing": 0}),
        (30, {"smoothing": 0.1}),
        (300, {"smoothing": 3}),
    ],
    ids=str,
)
def test_the_iterations_are_the_moves_of_pymanopts_optimizers(count, options, runs, rng):
    times = np.arange(count) * 0.02
    curve = pb.fit_rotations(times, jitter(tumble(times), 1, rng), **options)
    moves = sum(not np.array_equal(a, b) for run in runs for a, b in zip(run, run[1:]))  # noqa: B905, RUF007
    assert curve.report.converged
    assert curve.report.iterations == moves > 0
    control = curve._result.path.control
    assert np.isin(np.abs(runs[-1][-1]), np.abs(control)).all()


def test_a_start_within_the_tolerance_takes_no_step(runs, rng):
    curve = pb.fit(Euclidean(2), np.arange(500), rng.normal(size=(500, 2)), smoothing=3)
    assert (curve.report.converged, curve.report.iterations, runs) == (True, 0, [])


@pytest.mark.parametrize("kind", OPTIMIZERS)
@pytest.mark.parametrize("unit", [1e-3, 1e9])
def test_a_callers_optimizer_needs_no_settings_and_is_not_changed(kind, unit, rng):
    times = np.arange(60) * 0.1
    rotations, optimizer = jitter(tumble(times), 2, rng), kind(verbosity=0)
    searcher = getattr(optimizer, "_line_searcher", None)
    curve = pb.fit_rotations(unit * times, rotations, smoothing=0.5 * unit, optimizer=optimizer)
    expected = pb.fit_rotations(times, rotations, smoothing=0.5)
    assert curve.report.converged
    assert curve.report.iterations < 60
    assert apart(curve(unit * times), expected(times)).max() < 1e-3
    assert getattr(optimizer, "_line_searcher", None) is searcher


def test_stages_double_within_the_extent_and_then_quadruple():
    assert stages(1, 100, 4) == [1, 2, 4, 16, 64, 100]
    assert stages(3, 3, 4) == [3]
