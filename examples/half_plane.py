"""Add a manifold that Pymanopt lacks, check it, and fit simulated data on it.

The normal distributions on the line form a hyperbolic plane. Here a point is a pair (x, y) with
y > 0, and the metric is (dx² + dy²) / y². With x = mean / √2 and y = deviation, that is half the
Fisher metric.
"""

import numpy as np
from pymanopt.manifolds.manifold import Manifold

import pymanopt_bezier as pb


class HalfPlane(Manifold):
    def __init__(self):
        super().__init__("hyperbolic half-plane", 2)

    def inner_product(self, point, u, v):
        return u @ v / point[1] ** 2

    def norm(self, point, vector):
        return np.linalg.norm(vector) / point[1]

    def projection(self, point, vector):
        return vector

    def zero_vector(self, point):
        return np.zeros(2)

    def random_point(self):
        return np.array([np.random.normal(), np.random.lognormal(sigma=0.5)])  # noqa: NPY002

    def random_tangent_vector(self, point):
        vector = np.random.normal(size=2)  # noqa: NPY002
        return vector / self.norm(point, vector)


def to_complex(pair):
    return pair[0] + 1j * pair[1]


def to_pair(number):
    return np.stack([number.real, number.imag])


def from_disc(centre, w):
    return centre + 2j * centre.imag * w / (1 - w)


class Semicircle(pb.Geodesic):
    """A batch of geodesics. A point's numbers lie along the first axis, so `end[1]` is every y.

    The formulas use complex numbers, and a disc centred on the start, in which the geodesic is a
    radius.
    """

    def __init__(self, start, end):
        self.start, end = to_complex(start), to_complex(end)
        step = end - self.start
        self.length = 2 * np.arcsinh(abs(step) / (2 * np.sqrt(self.start.imag * end.imag)))
        # The angle of 0 is 0, so equal points get a heading too.
        self.heading = np.exp(1j * np.angle(step / (end - self.start.conj())))

    @property
    def velocity(self):
        return to_pair(1j * self.heading * self.length * self.start.imag)

    @property
    def squared_length(self):
        return self.length**2

    def in_disc(self, t):
        return self.heading * np.tanh((1 if t is None else t) * self.length / 2)

    def point(self, t):
        return to_pair(from_disc(self.start, self.in_disc(t)))

    def transport_factor(self, t):
        w = self.in_disc(t)
        return (1 - abs(w) ** 2) / (1 - w) ** 2

    def forward(self, vector, t=None):
        return to_pair(to_complex(vector) * self.transport_factor(t))

    def backward(self, vector, t=None):
        return to_pair(to_complex(vector) / self.transport_factor(t))

    def weigh(self, vector, weight):
        # The curvature is 0 along the geodesic and −1 across it.
        along, across = weight(np.stack([0 * self.length, -(self.length**2)]))
        parts = to_complex(vector) / (1j * self.heading)
        return to_pair((along * parts.real + 1j * across * parts.imag) * 1j * self.heading)


class HalfPlaneGeometry(pb.Geometry):
    """The maps that need no second point."""

    def __init__(self, manifold):
        super().__init__(manifold, shape=(2,), arguments=[], curvature=1.0)

    def geodesic(self, start, end):
        return Semicircle(start, end)

    def exp(self, point, vector):
        step = to_complex(vector) / (1j * point[1])
        w = np.tanh(abs(step) / 2) * np.exp(1j * np.angle(step))
        return to_pair(from_disc(to_complex(point), w))

    def tangent(self, point, vector):
        return vector

    def lower(self, point, vector):
        return vector / point[1] ** 2

    def gradient(self, point, packed_gradient):
        return packed_gradient * point[1] ** 2

    def project(self, packed):
        valid = packed[1] > 0
        return np.where(valid, packed, 1.0), np.where(valid, 0.0, np.inf)

    def explain(self, point):
        return f"the deviation is {point[1]:g}, but it must be positive"

    def rounding(self, points):
        return np.finfo(float).eps * float(np.max(1 + abs(points[0]) / points[1]))


def main():
    pb.register_geometry(HalfPlane, HalfPlaneGeometry)
    pb.check_geometry(HalfPlane())

    rng = np.random.default_rng(0)
    days = np.arange(60.0)
    batches = rng.normal(np.sin(days / 8), np.exp(np.cos(days / 12) - 1), size=(30, 60))
    points = np.column_stack([batches.mean(axis=0) / np.sqrt(2), batches.std(axis=0, ddof=1)])
    print(pb.fit(HalfPlane(), days, points).report)


if __name__ == "__main__":
    main()
