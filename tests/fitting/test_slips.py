"""What a newcomer's slips get: a message with the way out."""

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean, SpecialOrthogonalGroup, Sphere
from pymanopt.optimizers import SteepestDescent
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb

LINE, VALUES = Euclidean(1), np.sin(np.arange(12.0))[:, None]
DATES = np.datetime64("2025-09-01T00") + 6 * np.arange(12)
STAMPS = 1_700_000_000 * 10**9 + 10**7 * np.arange(12)


@pytest.mark.parametrize(
    ("times", "options", "remedy"),
    [
        (DATES, {"smoothing": 6}, "counts in seconds"),
        (DATES, {"max_gap": 12}, "max_gap breaks .* 21600 s apart"),
        (STAMPS, {"smoothing": 0.1}, "time_unit"),
        (STAMPS, {"cutoff": 5}, "time_unit"),
        (STAMPS, {"velocities": pb.Velocities(STAMPS[:3], np.ones(3))}, "time_unit"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*in the interval")
def test_a_time_in_another_unit_gets_a_warning(times, options, remedy):
    with pytest.warns(pb.FitWarning, match=remedy) as caught:
        pb.fit(LINE, times, VALUES, **options)
    assert caught[0].message.code == "time-unit"
    with pytest.warns(pb.FitWarning, match=f"series [01]: .*{remedy}"):
        pb.fit_many(pb.fit, [(LINE, times, VALUES)] * 2, **options)


@pytest.mark.parametrize(
    ("times", "options"),
    [
        (DATES, {"smoothing": np.timedelta64(6, "h"), "max_gap": 43200}),
        (DATES, {"max_gap": 1e-3}),
        (STAMPS, {"smoothing": 0}),
        (STAMPS, {"velocities": pb.Velocities(STAMPS[:3], np.full(3, 1e-7))}),
        (STAMPS, {"smoothing": 1e7}),
        (STAMPS, {"cutoff": 5, "time_unit": "ns"}),
        (np.arange(12.0), {"smoothing": 1e-6}),
    ],
)
def test_a_time_that_may_be_meant_gets_none(times, options, recwarn):
    pb.fit(LINE, times, VALUES, **options)
    assert len(recwarn) == 0


def test_a_class_a_rotation_or_a_result_in_the_wrong_place():
    with pytest.raises(ValueError, match="not the class Sphere itself"):
        pb.fit(Sphere, range(3), np.eye(3))
    with pytest.raises(ValueError, match=r"as_matrix\(\)"):
        pb.BezierProblem(SpecialOrthogonalGroup(3), range(3), Rotation.identity(3))
    problem = pb.BezierProblem(Sphere(3), range(3), np.eye(3), preconditioned=True)
    result = SteepestDescent(verbosity=0, max_iterations=1).run(problem)
    for method in (problem.spline, problem.converged):
        with pytest.raises(ValueError, match=r"give its \.point"):
            method(result)
