"""Flat optima by dense linear algebra on SciPy's B-splines, with none of the package's code."""

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import solve_triangular


class Dense:
    """Splines of degree 2m − 1 with m − 1 continuous derivatives, and their penalty.

    `pieces` cuts each interval that many times, and `stiffness` is a function of time.
    """

    def __init__(self, knots, order=2, tension=np.inf, pieces=1, stiffness=np.ones_like):
        knots = np.unique(knots)
        knots = np.interp(
            np.arange((len(knots) - 1) * pieces + 1) / pieces, range(len(knots)), knots
        )
        degree = 2 * order - 1
        padded = np.sort(np.r_[np.repeat(knots, order), np.repeat(knots[[0, -1]], order)])
        self.basis = BSpline(padded, np.eye(len(padded) - degree - 1), degree)
        nodes, shares = np.polynomial.legendre.leggauss(degree + 1)
        at = (knots[:-1, None] + np.outer(np.diff(knots), (nodes + 1) / 2)).ravel()
        roots = np.sqrt(np.outer(np.diff(knots), shares).ravel() * stiffness(at))[:, None]
        self.penalty = np.vstack(
            [roots * self.basis(at, order), roots * self.basis(at, 1) / tension]
        )

    def fit(self, *measured):
        """Each is (times, values, precisions, derivative); a precision is a number or a matrix."""
        dim = measured[0][1].shape[1]
        root = np.linalg.qr(self.penalty, mode="r")
        rows, sides = [np.kron(root, np.eye(dim))], [np.zeros(len(root) * dim)]
        for times, values, precisions, derivative in measured:
            if np.ndim(precisions) < 2:
                precisions = np.multiply.outer(precisions, np.eye(dim))
            roots = np.linalg.cholesky(np.broadcast_to(precisions, (len(times), dim, dim))).mT
            design = np.einsum("nk,nij->nikj", self.basis(times, derivative), roots)
            rows.append(design.reshape(len(times) * dim, -1))
            sides.append(np.einsum("nij,nj->ni", roots, values).ravel())
        count = rows[0].shape[1]
        both = np.linalg.qr(np.c_[np.vstack(rows), np.concatenate(sides)], mode="r")[:count]
        self._factor = both[:, :-1]
        coefficients = solve_triangular(self._factor, both[:, -1]).reshape(-1, dim)
        return BSpline(self.basis.t, coefficients, self.basis.k)

    def covariance(self, times):
        """Of the last fit, if its precisions were the true ones: `(times, dim, dim)`."""
        dim = len(self._factor) // self.basis.c.shape[1]
        spread = solve_triangular(
            self._factor, np.kron(self.basis(times), np.eye(dim)).T, trans="T"
        )
        spread = spread.reshape(-1, len(times), dim)
        return np.einsum("kni,knj->nij", spread, spread)
