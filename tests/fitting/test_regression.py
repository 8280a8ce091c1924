"""Geodesic regression, against Pymanopt's own distances and NumPy's straight line."""

import numpy as np
import pytest
from manifold_cases import on_geodesic
from numpy.testing import assert_allclose
from pymanopt.manifolds import Euclidean, Grassmann, Sphere
from pymanopt.optimizers import SteepestDescent

import pymanopt_bezier as pb

TIMES = np.linspace(0, 1, 7)


def test_on_a_large_manifold_no_nearby_geodesic_fits_better(rng):
    manifold = Grassmann(60, 3)
    rows = np.linalg.qr(on_geodesic(manifold, rng, 1.7 * TIMES) + rng.normal(0, 0.01, (7, 60, 3))).Q
    curve = pb.fit(manifold, TIMES, rows, smoothing=np.inf)
    assert curve.report.converged and curve.report.iterations < 40

    def squares(first, last):
        way = manifold.log(first, last)
        return sum(
            manifold.dist(manifold.exp(first, t * way), row) ** 2
            for t, row in zip(TIMES, rows, strict=True)
        )

    ends = curve([0, 1])
    assert squares(*ends) == pytest.approx((curve.report.residuals**2).sum())
    for shift in rng.normal(0, 1e-5, (5, 2, 60, 3)):
        assert squares(*np.linalg.qr(ends + shift).Q) > squares(*ends)


@pytest.mark.filterwarnings("ignore::pymanopt_bezier.ConvergenceWarning")
def test_one_that_passes_the_cut_locus_is_not_taken_the_short_way(rng):
    rows = on_geodesic(Sphere(70), rng, 4 * TIMES)
    brief = SteepestDescent(verbosity=0, max_iterations=2)
    curve = pb.fit(Sphere(70), TIMES, rows, smoothing=np.inf, optimizer=brief)
    assert_allclose(curve.spline.knots, TIMES)


def test_single_numbers_may_come_as_a_plain_list(rng):
    values = rng.normal(size=7)
    line = pb.fit(Euclidean(1), TIMES, values.tolist(), smoothing=np.inf)
    assert_allclose(line(TIMES)[:, 0], np.polyval(np.polyfit(TIMES, values, 1), TIMES), atol=1e-7)
