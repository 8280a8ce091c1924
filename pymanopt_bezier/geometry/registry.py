"""The table that gives each Pymanopt manifold its geometry."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from pymanopt import manifolds
from pymanopt.manifolds.manifold import Manifold

from .._arrays import Array
from .base import Geometry

_FACTORIES: dict[type, Callable[[Any], Geometry]] = {}
#: The key that marks an array among a description's arguments.
_ARRAY = "ndarray"

_NO_GEODESICS = {
    manifolds.FixedRankEmbedded: "PSDFixedRank for covariances, or Grassmann for their subspaces",
    manifolds.Elliptope: "PSDFixedRank, or Oblique for the transposed factors",
}


class UnknownManifoldError(LookupError):
    """A description names a manifold that has not been registered."""


def register_geometry(manifold_class: type, factory: Callable[[Any], Geometry]) -> None:
    """Let curves live on a class of Pymanopt manifolds, and on its subclasses.

    A subclass that changes the metric or the tangent spaces needs a registration of its own.

    Args:
        manifold_class: A subclass of Pymanopt's `Manifold`.
        factory: Makes the `Geometry` of one such manifold; usually the geometry's class.
    """
    if not (isinstance(manifold_class, type) and issubclass(manifold_class, Manifold)):
        raise TypeError(f"expected a subclass of Pymanopt's Manifold, not {manifold_class!r}")
    _FACTORIES[manifold_class] = factory


def _registered(manifold: Manifold) -> type:
    """The nearest class of a manifold that has a geometry."""
    for base in type(manifold).__mro__:
        if base in _FACTORIES:
            return base
    name = type(manifold).__name__
    for kind, others in _NO_GEODESICS.items():
        if isinstance(manifold, kind):
            raise ValueError(
                f"{name} has no known geodesics, which Bézier curves are made of; use {others}"
            )
    if isinstance(manifold, Manifold):
        cause = f"{name} is not supported; to add it, see register_geometry"
    elif isinstance(manifold, type):
        cause = f"expected a manifold such as Sphere(3), not the class {manifold.__name__} itself"
    else:
        cause = f"expected a Pymanopt manifold such as Sphere(3), not an object of type {name}"
    supported = ", ".join(sorted(known.__name__ for known in _FACTORIES))
    raise ValueError(f"{cause}. The supported manifolds are {supported}")


def geometry_of(manifold: Manifold) -> Geometry:
    """The registered geometry of a Pymanopt manifold."""
    base = _registered(manifold)
    _refuse_changes(manifold, base)
    return _FACTORIES[base](manifold)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Pymanopt draws from NumPy's global generator, so that one is lent and then given back."""
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002


def _refuse_changes(manifold: Manifold, base: Any) -> None:
    """Refuse a manifold whose metric or tangent spaces are not those of its registered class."""
    for method, meaning in (("inner_product", "metric"), ("projection", "tangent spaces")):
        own, inherited = getattr(manifold, method), getattr(base, method)
        if getattr(own, "__func__", None) is inherited:
            continue
        with seeded(0):
            point, other = manifold.random_point(), base.random_point(manifold)
            u, v = (manifold.random_tangent_vector(point) for _ in range(2))
        calls = [(other,)] if method == "projection" else [(u, u), (u, v)]
        ours, theirs = (
            np.concatenate([_numbers(function(point, *vectors)) for vectors in calls])
            for function in (own, partial(inherited, manifold))
        )
        if ours.shape != theirs.shape or np.abs(ours - theirs).max() > 1e-9 * np.abs(theirs).max():
            raise ValueError(
                f"{type(manifold).__name__} has its own {method}, so the geodesics of "
                f"{base.__name__} do not suit its {meaning}; give it a Geometry with "
                f"register_geometry, or pass a plain {base.__name__}"
            )


def _numbers(value: Any) -> Array:
    if isinstance(value, tuple | list):
        return np.concatenate([_numbers(each) for each in value])
    return np.ravel(value)


def describe(manifold: Manifold, arrays: bool = True) -> dict[str, Any]:
    """A JSON description from which `rebuild` makes the manifold again.

    Without `arrays`, arguments that are arrays give only their shapes. That suits a comparison,
    since many arrays may stand for one manifold.
    """
    name = _registered(manifold).__name__
    if isinstance(manifold, manifolds.Product):
        return {"name": name, "factors": [describe(each, arrays) for each in manifold.manifolds]}
    geometry = geometry_of(manifold)
    arguments = [
        {_ARRAY: each.tolist() if arrays else each.shape} if isinstance(each, np.ndarray) else each
        for each in geometry.arguments
    ]
    keywords = {"keywords": dict(geometry.keywords)} if geometry.keywords else {}
    return {"name": name, "arguments": arguments, **keywords}


def rebuild(description: dict[str, Any]) -> Manifold:
    """Make a described manifold. Only registered classes are ever called."""
    if "factors" in description:
        return manifolds.Product([rebuild(factor) for factor in description["factors"]])
    arguments = [
        np.array(each[_ARRAY]) if isinstance(each, dict) and _ARRAY in each else each
        for each in description["arguments"]
    ]
    for known in reversed(_FACTORIES):
        if known.__name__ == description["name"]:
            return known(*arguments, **description.get("keywords", {}))
    raise UnknownManifoldError(
        f"its manifold {description['name']!r} is unknown; call register_geometry for it first"
    )
