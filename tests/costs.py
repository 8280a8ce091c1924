"""The package's own costs and plans for simulated rows, for tests of its inner layers."""

import numpy as np

from pymanopt_bezier.cost.acceleration import Acceleration
from pymanopt_bezier.cost.total import Cost
from pymanopt_bezier.problem.bezier_problem import strict_positions
from pymanopt_bezier.problem.boundary import Boundary
from pymanopt_bezier.solver.knots import KnotPlan


def cost_of(manifold, times, points, penalty=None, weights=None, fidelity=1.0):
    positions = strict_positions(manifold, times, points, fidelity, weights)[0]
    return Cost(penalty or Acceleration(), (positions,))


def plan_of(times, breaks=(), given=None, closed=False):
    breaks = np.reshape(breaks, (-1, 2)).astype(float)
    return KnotPlan(np.array([times[0], times[-1]]), breaks, np.array(3), given, Boundary(closed))
