"""The Fréchet mean: the constant curve of least squares."""

import numpy as np
import pymanopt
from pymanopt.optimizers import ConjugateGradient

from .._arrays import Array, blockwise
from ..geometry import Geometry
from .adapter import OVERRIDDEN_COST
from .line_search import ArmijoLineSearcher
from .power import EncodedPower

#: Widely spread points have several local means, so the search starts at the best of so many.
_CANDIDATES = 16


def frechet_variance(geometry: Geometry, points: Array, weights: Array) -> float:
    """The least weighted mean of the squared distances from one point to points `(size, N)`."""
    some = slice(None, None, 1 + len(weights) // _CANDIDATES)
    few, shares = points[:, some], weights[some]
    spreads = [geometry.distance(few, few[:, [i]]) ** 2 @ shares for i in range(len(shares))]
    problem, start = _Spread(geometry, points, weights), few[:, [np.argmin(spreads)]]
    # The variance errs by the square of the gradient's norm.
    norm = 1e-5 * np.sqrt(problem.cost(start))
    if norm == 0:
        return 0.0
    optimizer = ConjugateGradient(
        line_searcher=ArmijoLineSearcher(), min_gradient_norm=norm, max_iterations=30, verbosity=0
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return 2 * float(optimizer.run(problem, initial_point=start).cost)


class _Spread(pymanopt.Problem):
    """Half that mean. In flat space its Hessian is 1."""

    def __init__(self, geometry: Geometry, points: Array, weights: Array) -> None:
        self._geometry, self._points, self._shares = geometry, points, weights / weights.sum()
        super().__init__(EncodedPower(geometry, 1), OVERRIDDEN_COST)

    def cost(self, point: Array) -> float:
        distances = blockwise(lambda rows: self._geometry.distance(point, rows), self._points)
        return distances**2 @ self._shares / 2

    def riemannian_gradient(self, point: Array) -> Array:
        logs = blockwise(lambda rows: self._geometry.log(point, rows), self._points)
        return -(logs @ self._shares)[:, None]
