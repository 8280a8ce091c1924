"""The data and starting curves of Bergmann and Gousenbourger (2018), with misprints mended."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pymanopt.manifolds import Euclidean, SpecialOrthogonalGroup, Sphere
from pymanopt.manifolds.manifold import Manifold
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb

#: The published values leave out the 2 in the second difference, so they are a quarter of our
#: cost, and the paper's λ is a quarter of our fidelity.
SCALE = 4.0


@dataclass(frozen=True)
class Case:
    """Data at the times 0, 1, 2, ..., and the number of samples that measures a curve on them."""

    manifold: Manifold
    points: np.ndarray
    samples: int | None
    start: pb.BezierSpline

    @property
    def times(self) -> np.ndarray:
        return np.arange(len(self.points), dtype=float)

    def problem(self, lam: float, **options: Any) -> pb.BezierProblem:
        """The problem for the paper's λ."""
        options = {"samples": self.samples, "preconditioned": False, **options}
        return pb.BezierProblem(
            self.manifold, self.times, self.points, fidelity=SCALE * lam, **options
        )

    def cost(self, spline: pb.BezierSpline, lam: float = 0.0) -> float:
        """The cost on the paper's scale. At λ = 0 it is the acceleration term A alone."""
        problem = self.problem(lam)
        return problem.cost(problem.point(spline)) / SCALE

    def score(self, curve: Any, lam: float) -> float:
        """The same cost for any curve, Bézier or not, from Pymanopt's own maps."""
        manifold = self.manifold
        times, step = np.linspace(0, self.times[-1], self.samples, retstep=True)
        points = curve(times)
        bends = [
            manifold.dist(manifold.exp(x, manifold.log(x, z) / 2), y)
            for x, y, z in zip(points, points[1:], points[2:], strict=False)
        ]
        misses = [manifold.dist(*pair) for pair in zip(curve(self.times), self.points, strict=True)]
        return float(np.square(bends).sum() / step**3 + lam / 2 * np.square(misses).sum())


def _through(manifold: Manifold, points: np.ndarray, steps: np.ndarray) -> pb.BezierSpline:
    """The cubics through the points whose inner control points are exp(point, ±step)."""
    before, after = (
        np.array([manifold.exp(p, sign * v) for p, v in zip(points, steps, strict=True)])
        for sign in (-1, 1)
    )
    return pb.BezierSpline(
        manifold, np.stack([points[:-1], after[:-1], before[1:], points[1:]], axis=1)
    )


def _four_points(
    manifold: Manifold, last: np.ndarray, step: np.ndarray, samples: int | None
) -> Case:
    points = np.array([[0, 0, 1], [0, -1, 0], [-1, 0, 0], last], dtype=float)
    steps = np.pi / (8 * np.sqrt(2)) * np.array([[1, -1, 0], [-2, 0, -2], [0, 2, -2], step])
    return Case(manifold, points, samples, _through(manifold, points, steps))


def set_one(manifold: Manifold, samples: int | None) -> Case:
    """Four unit vectors, of which the last is close to the first one's antipode."""
    last = np.array([0, -1, -9]) / np.sqrt(82)
    return _four_points(manifold, last, np.array([np.sqrt(2), 0, 0]), samples)


def in_space(samples: int | None = 1601) -> Case:
    return set_one(Euclidean(3), samples)


def on_sphere(samples: int | None = 27) -> Case:
    return set_one(Sphere(3), samples)


def set_two(samples: int | None = 101) -> Case:
    """The same on the sphere, but ending at the antipode itself."""
    return _four_points(Sphere(3), np.array([0, 0, -1]), np.array([1, -1, 0]), samples)


def pole_to_pole(samples: int | None = 201) -> Case:
    """Three points of one meridian, and a start that swerves to both sides of it."""
    sphere, points = Sphere(3), np.array([[0.0, 0, 1], [0, 1, 0], [0, 0, -1]])
    towards = np.array([[1, 1, 2], [-1, 2, -1], [-1, 1, -2]]) / np.sqrt(6)
    logs = np.array([sphere.log(p, q) for p, q in zip(points, towards, strict=True)])
    return Case(sphere, points, samples, _through(sphere, points, logs * [[3], [1], [-1 / 3]]))


def orientations(samples: int | None = 401) -> Case:
    """Three rotations. The start is the tangent-space spline, as the blended one is not Bézier."""
    # The paper's R_xy(α), R_xz(α) and R_yz(α) turn by −α about z, α about y and −α about x.
    degrees = [[0, -80, 90], [-22.5, -10, 90], [0, -100, 90]]
    group = SpecialOrthogonalGroup(3)
    points = Rotation.from_euler("YZX", degrees, degrees=True).as_matrix()
    start = pb.baselines.tangent_spline(group, [0, 1, 2], points, fidelity=SCALE * 10)
    return Case(group, points, samples, start)
