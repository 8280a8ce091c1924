"""A subclass gets its parent's geometry only if that is its own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pymanopt.manifolds import Euclidean, Product, Sphere, SymmetricPositiveDefinite

import pymanopt_bezier as pb
from pymanopt_bezier.geometry import geometry_of, registry

TIMES, POINTS = [0, 1, 2], np.array([np.eye(2), 2 * np.eye(2), np.diag([1.0, 3.0])])


class Frobenius(SymmetricPositiveDefinite):
    def inner_product(self, point, u, v):
        return np.sum(u * v)


class Doubled(Euclidean):
    def inner_product(self, point, u, v):
        return 2 * super().inner_product(point, u, v)


class Diagonal(Euclidean):
    def projection(self, point, vector):
        return np.diag(np.diag(vector))


class Weighted(Product):
    def inner_product(self, point, u, v):
        return np.sum(u[0] * v[0]) + 9 * np.sum(u[1] * v[1])


class Rewritten(Euclidean):
    def inner_product(self, point, u, v):
        return np.sum(u * v)


@pytest.mark.parametrize("make", [pb.fit, pb.BezierProblem])
@pytest.mark.parametrize(
    ("manifold", "method"),
    [
        (Frobenius(2), "inner_product"),
        (Doubled(2, 2), "inner_product"),
        (Diagonal(2, 2), "projection"),
        (Product([Sphere(3), Frobenius(2)]), "inner_product"),
        (Weighted([Sphere(3), Euclidean(2)]), "inner_product"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_another_metric_or_tangent_space_is_refused(make, manifold, method):
    with pytest.raises(ValueError, match=f"has its own {method}.*register_geometry"):
        make(manifold, TIMES, POINTS)


def test_a_metric_that_is_set_on_one_object_is_refused():
    manifold = Euclidean(2, 2)
    manifold.inner_product = lambda point, u, v: 3 * np.sum(u * v)
    with pytest.raises(ValueError, match="has its own inner_product"):
        geometry_of(manifold)


def test_the_same_metric_in_other_words_is_accepted():
    before = np.random.get_state()  # noqa: NPY002
    ours, plain = (
        pb.fit(kind(2, 2), TIMES, POINTS, smoothing=0) for kind in (Rewritten, Euclidean)
    )
    assert_allclose(ours(0.5), plain(0.5))
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002


@pytest.mark.parametrize(("parent", "size"), [(Euclidean, 2), (Sphere, 3)])
def test_a_subclass_has_its_parents_axes(parent, size):
    points = np.eye(size)[[0, 1, 0]]
    options = {"smoothing": 0.5, "covariance": np.diag([1.0, 9.0])}
    own = type("Own", (parent,), {})
    ours, plain = (pb.fit(kind(size), TIMES, points, **options) for kind in (own, parent))
    assert_allclose(ours(0.5), plain(0.5))
    assert_allclose(ours.covariance(0.5), plain.covariance(0.5))


def test_a_registered_subclass_is_accepted(monkeypatch):
    class DoubledGeometry(type(geometry_of(Euclidean(1)))):
        def lower(self, point, vector):
            return 2 * vector

    monkeypatch.setattr(registry, "_FACTORIES", dict(registry._FACTORIES))
    pb.register_geometry(Doubled, DoubledGeometry)
    assert geometry_of(Doubled(2)).inner(np.zeros(2), np.ones(2), np.ones(2)) == 4
    with pytest.raises(ValueError, match="covariance needs axes"):
        pb.fit(Doubled(2), TIMES, POINTS[:, 0], covariance=np.eye(2))
