"""A test of a registered geometry against differences, identities and its Pymanopt manifold."""

import json
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from pymanopt.manifolds import ComplexCircle, Product
from pymanopt.manifolds.manifold import Manifold

from .._arrays import EPSILON, Array, Points, dot
from .admission import STRICT, admit, pack_rows
from .base import Geometry
from .jacobi import Station, log_argument_weight, log_base_weight
from .registry import describe, geometry_of, rebuild, seeded

_COUNT = 6
_STEP = 1e-4
# Where an incomplete manifold's geodesics are tried, in both directions, before they are used.
_AHEAD = np.linspace(-2.0, 2.0, 16)
# Central differences with that step are good to about its square; a wrong formula is far worse.
_DIFFERENCES = 1e-5
# `basis` is only ever asked of small manifolds, and would not fit in memory on large ones.
_LARGEST_TESTED_BASIS = 200


class _Failure(Exception):
    """A property does not hold."""


def check_geometry(
    manifold: Manifold, *, points: Points = None, seed: int = 0, tolerance: float = 1e-9
) -> None:
    """Test the geometry that is registered for a manifold, and raise if anything is wrong.

    It tests the conversions, exp, log, transport, the Jacobi fields and their adjoints, equal
    and nearly equal points, broadcasting, bases, frames, the declared constants, and agreement
    with the manifold's own metric and, where it has them, its `exp`, `log` and `dist`.

    Args:
        manifold: A manifold whose class has been passed to `register_geometry`, or a built-in one.
        points: A stack of points to test at. By default `manifold.random_point` draws them.
        seed: Fixes all random draws. NumPy's global random state is left as it was.
        tolerance: The error allowed in identities that should hold to rounding.

    Raises:
        ValueError: Names every property that fails, with the size of its error.
    """
    geometry = geometry_of(manifold)
    failures: list[str] = []
    cause = None
    with seeded(seed), np.errstate(divide="raise", over="raise", invalid="raise"):
        trial = _Specimen(geometry, points, np.random.default_rng(seed), tolerance)
        for name, check in _CHECKS.items():
            try:
                check(trial)
            except _Failure as failure:
                failures.append(f"{name}: {failure}")
            except Exception as error:
                failures.append(f"{name}: raised {type(error).__name__}: {error}")
                cause = cause or error
            if failures and check is _Specimen.prepare:
                break
    if failures:
        heading = f"{type(geometry).__name__} fails on the {manifold}:"
        raise ValueError("\n- ".join([heading, *failures])) from cause


def _has_sound_exp(manifold: Manifold) -> bool:
    """Pymanopt's `ComplexCircle.exp` drops the imaginary parts of its result."""
    factors = manifold.manifolds if isinstance(manifold, Product) else [manifold]
    return all(type(factor).exp is not ComplexCircle.exp for factor in factors)


def _frozen(array: Array) -> Array:
    """A copy that makes any method raise which writes to its argument."""
    array = np.array(array)
    array.flags.writeable = False
    return array


def _require(holds: Any, claim: str) -> None:
    if not np.all(holds):
        raise _Failure(f"it is not true that {claim}")


class _Specimen:
    """Random geodesics well inside the cut locus, and the properties that they must have."""

    def __init__(
        self, geometry: Geometry, points: Points, rng: np.random.Generator, tolerance: float
    ) -> None:
        self.geometry, self.manifold = geometry, geometry.manifold
        self.rng, self.tolerance = rng, tolerance
        self.given = None if points is None else pack_rows(geometry, points)
        if self.given is not None and not self.given.size:
            raise ValueError("points is empty; give at least one point, or None to draw them")

    def unit_vectors(self, points: Array) -> Array:
        vectors = self.geometry.tangent(points, _frozen(self.rng.normal(size=points.shape)))
        return _frozen(vectors / np.sqrt(self.geometry.inner(points, vectors, vectors)))

    def small(self, error: Any, claim: str, tolerance: float | None = None) -> None:
        worst, allowed = float(np.max(np.abs(error))), tolerance or self.tolerance
        if not worst <= allowed:
            raise _Failure(f"{claim}, but the error is {worst:.2g} (allowed: {allowed:.2g})")

    def equal(self, at: Array, u: Array, v: Array, claim: str, limit: float | None = None) -> None:
        """Compare vectors by the metric, and by their numbers, which also shows a normal part."""
        error = np.broadcast_to(u - v, np.broadcast_shapes(at.shape, u.shape, v.shape))
        self.small(np.sqrt(np.abs(self.geometry.inner(at, error, error))), claim, limit)
        self.small(error / max(1.0, self.scale, float(np.abs(v).max())), claim, limit)

    def same_points(self, p: Array, q: Array, claim: str) -> None:
        self.small(self.geometry.distance(p, q), claim)

    def rate(self, function: Callable[[float], Array]) -> Array:
        step = _STEP * self.room
        return (function(step) - function(-step)) / (2 * step)

    def room_along(self, vectors: Array) -> float:
        """A part of these vectors that keeps well clear of where their geodesics end."""
        g, room = self.geometry, 1.0
        while room > 1e-6:
            ends = g.exp(self.start[:, None], room * _AHEAD[:, None] * vectors[:, None])
            if g.geodesic(self.start[:, None], ends).reach.max() < 0.5:
                break
            room /= 2
        return room

    def prepare(self) -> None:
        g = self.geometry
        if self.given is None:
            self.given = np.stack([g.pack(self.manifold.random_point()) for _ in range(_COUNT)], 1)
        self.packed = _frozen(self.given[:, np.arange(_COUNT) % self.given.shape[1]])
        self.start = _frozen(admit(g, self.packed, STRICT))
        longest = min(1.5, 0.7 * g.injectivity_radius, 1.5 / math.sqrt(g.curvature or 1.0))
        headings = self.unit_vectors(self.start)
        self.room = 1.0 if g.complete else self.room_along(longest * headings)
        self.length = self.room * longest * np.linspace(0.3, 1.0, _COUNT)
        self.velocity = _frozen(self.length * headings)
        # Encoding afresh may pick another representative of the end, as real data would.
        self.end = _frozen(g.encode(g.decode(g.exp(self.start, self.velocity))))
        self.path = g.geodesic(self.start, self.end)
        self.t = _frozen(np.array([0.3, 0.0, 1.0, 1.4, -0.3, 0.65]))
        self.at_start, self.at_end = self.unit_vectors(self.start), self.unit_vectors(self.end)
        self.scale = float(np.abs(self.at_start).max())

    def conversions(self) -> None:
        g, start, size = self.geometry, self.start, np.abs(self.packed).max()
        self.small(g.pack(g.unpack(self.packed)) - self.packed, "pack must invert unpack")
        for name, point in [("encode", g.encode(self.packed)), ("project", start)]:
            error = (g.decode(point) - self.packed) / (size or 1.0)
            self.small(error, f"{name} and then decode must keep a point", STRICT)
        self.small(g.project(_frozen(g.decode(self.end)))[1], "exp must stay on the manifold")
        again = g.encode_tangent(start, _frozen(g.decode_tangent(start, self.at_start)))
        self.equal(start, again, self.at_start, "encode_tangent must invert decode_tangent")
        again = g.tangent(start, self.at_start)
        self.equal(start, again, self.at_start, "tangent must keep a tangent vector")
        junk = _frozen(self.rng.normal(size=self.packed.shape))
        _require(np.isfinite(g.project(junk)[0]), "project gives finite points for any numbers")

    def exp_and_log(self) -> None:
        g, path, t = self.geometry, self.path, self.t
        self.equal(self.start, path.velocity, self.velocity, "log must invert exp")
        self.small(path.squared_length - self.length**2, "squared_length must be ‖velocity‖²")
        self.same_points(
            path.point(t), g.exp(self.start, t * self.velocity), "γ(t) must be exp(tv)"
        )
        self.same_points(path.at(t).point, path.point(t), "at(t).point must be point(t)")
        back = -g.log(self.end, self.start)
        self.equal(self.end, path.end_velocity, back, "end_velocity must be −log(end, start)")
        station = path.at(t)
        rate = self.rate(lambda h: g.log(station.point, path.point(t + h)))
        self.equal(station.point, station.velocity, rate, "at(t).velocity must be γ'", _DIFFERENCES)

    def transport(self) -> None:
        g, path, u, v = self.geometry, self.path, self.at_start, self.unit_vectors(self.start)
        for t, there in [(None, self.end), (self.t, _frozen(path.point(self.t)))]:
            moved = _frozen(path.forward(u, t))
            self.equal(there, g.tangent(there, moved), moved, "forward must give a tangent vector")
            change = g.inner(there, moved, path.forward(v, t)) - g.inner(self.start, u, v)
            self.small(change, "forward must keep inner products")
            self.equal(self.start, path.backward(moved, t), u, "backward must invert forward")
        claim = "forward must carry the velocity along the geodesic"
        station = path.at(self.t)
        self.equal(station.point, path.forward(path.velocity, self.t), station.velocity, claim)
        if not g.symmetric:
            return
        # In a symmetric space, the reflection in the midpoint is minus the parallel transport.
        middle = _frozen(path.point(0.5))

        def reflected(h: float) -> Array:
            return g.log(self.end, g.exp(middle, -g.log(middle, g.exp(self.start, h * u))))

        claim = "forward must be the parallel transport of a symmetric space"
        self.equal(self.end, path.forward(u), -self.rate(reflected), claim, _DIFFERENCES)

    def jacobi_fields(self) -> None:
        g, station, u, v = self.geometry, self.path.at(self.t), self.at_start, self.at_end

        def moved(h: float) -> Array:
            varied = g.geodesic(g.exp(self.start, h * u), g.exp(self.end, h * v))
            return g.log(station.point, varied.point(self.t))

        closed_form = [("weigh", Station(self.path, self.t))] if g.symmetric else []
        for name, own in [*closed_form, ("push", station)]:
            claim = f"the Jacobi field from {name} must match differences of geodesics"
            self.equal(station.point, own.push(u, v), self.rate(moved), claim, _DIFFERENCES)

    def derivatives_of_log(self) -> None:
        g, path, u, v = self.geometry, self.path, self.at_start, self.at_end
        if not g.symmetric:
            return

        def moved(h: float) -> Array:
            start = g.exp(self.start, h * u)
            return g.transport(start, self.start, g.log(start, g.exp(self.end, h * v)))

        rate = path.weigh(u, log_base_weight) + path.weigh(path.backward(v), log_argument_weight)
        claim = "weigh must give the derivative of log"
        self.equal(self.start, rate, self.rate(moved), claim, _DIFFERENCES)

    def adjoints(self) -> None:
        g, station = self.geometry, self.path.at(self.t)
        probe = self.unit_vectors(station.point)
        first, last = station.pull(probe)
        pulled = g.inner(self.start, first, self.at_start) + g.inner(self.end, last, self.at_end)
        pushed = g.inner(station.point, probe, station.push(self.at_start, self.at_end))
        self.small(pulled - pushed, "pull must be the adjoint of push")
        for at, vector in [(self.start, first), (self.end, last)]:
            self.equal(at, g.tangent(at, vector), vector, "pull must give tangent vectors")

    def close_points(self) -> None:
        g, start, u = self.geometry, self.start, self.at_start
        rounding = g.rounding(start)
        _require(0 < rounding < math.inf, "rounding is positive and finite")
        limit = 100 * max(rounding, EPSILON)
        for length in (0.0, 1e-12, 1e-8, 1e-5):
            end = _frozen(g.exp(start, length * u) if length else start)
            path = g.geodesic(start, end)
            claim = f"at distance {length:g}, {{}} must be accurate to 100 times `rounding`"
            self.equal(start, path.velocity, length * u, claim.format("log"), limit)
            self.small(np.sqrt(path.squared_length) - length, claim.format("the length"), limit)
            station = path.at(self.t)
            at_start, _ = station.pull(_frozen(path.forward(u, self.t)))
            claim = f"at distance {length:g}, the Jacobi weights must be those of flat space"
            self.equal(start, at_start, (1 - self.t) * u, claim)

    def broadcasting(self) -> None:
        g, t = self.geometry, np.array([[0.2], [0.9]])
        path = g.geodesic(self.start[:, None, None], self.end[:, None, None])
        station = path.at(t)
        shape = (len(self.start), 1, 2, _COUNT)
        _require(station.point.shape == shape, "t broadcasts against the batch axes")
        scales = np.array([1.0, -2.0, 0.5])[:, None, None]
        pushed = station.push(*(scales * v[:, None, None] for v in (self.at_start, self.at_end)))
        pulled = station.pull(pushed)
        for row in range(2):
            # A point may come out as another representative, so vectors are compared at the ends.
            plain = self.path.at(float(t[row, 0]))
            self.same_points(station.point[:, 0, row], plain.point, "a batch must match its parts")
            expected = plain.pull(plain.push(self.at_start, self.at_end))
            for at, many, one in zip((self.start, self.end), pulled, expected, strict=True):
                self.equal(at, many[:, 1, row], -2 * one, "vectors must broadcast")
        single = g.geodesic(self.start[:, 0], self.end[:, 0])
        claim = "a geodesic with no batch axes must work"
        self.same_points(single.point(0.3)[:, None], self.path.point(0.3)[:, :1], claim)

    def constants(self) -> None:
        g, path, v = self.geometry, self.path, self.at_start
        for _ in range(8 if g.symmetric else 0):
            # The power method: the growth of v is at most the largest |kappa|, and nears it.
            v = path.weigh(v, lambda kappa: kappa)
            growth = np.sqrt(np.abs(g.inner(self.start, v, v)))
            bound = g.curvature * self.length**2 + self.tolerance
            _require(growth <= bound, "curvature bounds the absolute sectional curvature")
            v = g.tangent(self.start, v / np.maximum(growth, 1e-3))
        furthest = self.length / g.injectivity_radius + self.tolerance if g.complete else 1.0
        _require(
            (path.reach >= 0) & (path.reach <= furthest), "reach ≤ length / injectivity_radius"
        )
        if math.isfinite(g.injectivity_radius):
            _require(path.reach > 0, "reach is positive where there is a cut locus")
        if g.complete and (math.isfinite(g.injectivity_radius) or g.curvature == 0):
            far = 0.99 * min(g.injectivity_radius, 10.0)
            error = g.distance(self.start, g.exp(self.start, far * self.at_start)) / far - 1
            self.small(error, "geodesics must be shortest up to injectivity_radius", _DIFFERENCES)
        description = describe(self.manifold)
        again = geometry_of(rebuild(json.loads(json.dumps(description))))
        _require((again.shape, again.dim) == (g.shape, g.dim), "arguments rebuild the manifold")

    def basis(self) -> None:
        g, at = self.geometry, self.start[:, None]
        if g.dim <= _LARGEST_TESTED_BASIS:
            basis = g.basis(self.start)
            _require(basis.shape == (len(at), g.dim, _COUNT), "basis has the shape (size, dim, N)")
            lowered = g.lower(at, basis)
            gram = np.einsum("ijn,ikn->njk", basis, lowered)
            self.small(gram - np.eye(g.dim), "basis must be orthonormal")
            again = np.einsum("ijn,kjn,kn->in", basis, lowered, self.at_start, optimize=True)
            self.equal(self.start, again, self.at_start, "basis must span the tangent space")

    def frames(self) -> None:
        g, step = self.geometry, self.length[0] / 30
        links = [self.start[:, :1]]
        for _ in range(_COUNT):
            moved = g.exp(links[-1], step * self.unit_vectors(links[-1]))
            links.append(g.encode(g.decode(moved)))
        chain = _frozen(np.concatenate(links, axis=1))
        self.same_points(g.align(chain), chain, "align must keep the points")
        frames, u, v = g.frames(chain), self.unit_vectors(chain), self.unit_vectors(chain)
        flat = _frozen(frames.coordinates(u))
        change = dot(flat, frames.coordinates(v)) - g.inner(chain, u, v)
        self.small(change, "coordinates must keep inner products")
        other = _frozen(self.rng.normal(size=flat.shape))
        vectors = frames.vectors(other)
        self.equal(chain, g.tangent(chain, vectors), vectors, "vectors must be tangent")
        self.small(g.inner(chain, vectors, u) - dot(other, flat), "vectors must be the adjoint")
        later = frames.take(np.arange(1, _COUNT + 1))
        self.small(later.coordinates(u[:, 1:]) - flat[:, 1:], "take must keep the frames")
        # Redundant coordinates stand in for transport by projecting, which is first-order right.
        limit = None if len(flat) == g.dim else (step / self.room) ** 2 * max(1.0, g.curvature)
        carried = g.transport(chain[:, :-1], chain[:, 1:], u[:, :-1])
        claim = "frames must be parallel along the chain"
        self.equal(chain[:, 1:], later.vectors(flat[:, :-1]), carried, claim, limit)

    def gradient(self) -> None:
        g, u = self.geometry, self.at_start

        def bump(h: float) -> Array:
            return g.decode(g.exp(self.start, h * u))

        slope = _frozen(self.rng.normal(size=self.packed.shape))
        gradient = g.gradient(self.start, slope)
        size = np.sqrt(g.inner(self.start, gradient, gradient))
        error = (g.inner(self.start, gradient, u) - dot(slope, self.rate(bump))) / size.max()
        self.small(error, "gradient must match differences of a linear function", _DIFFERENCES)
        unit = gradient / size.max()
        self.equal(self.start, g.tangent(self.start, unit), unit, "gradient must be tangent")

    def pymanopt(self) -> None:
        g, manifold = self.geometry, self.manifold
        for i in range(_COUNT):
            at, v = self.start[:, i : i + 1], self.velocity[:, i : i + 1]
            start, end = (g.to_points(point[:, i]) for point in (self.start, self.end))
            u, velocity = (g.to_vectors(at[:, 0], w[:, i]) for w in (self.at_start, self.velocity))
            error = manifold.inner_product(start, u, velocity) - g.inner(
                at, self.at_start[:, i : i + 1], v
            )
            self.small(error, "the metric must be the manifold's inner_product")
            # Stock maps lose up to half their digits, but that is enough to show a convention.
            with suppress(NotImplementedError):
                error = manifold.dist(start, end) - self.length[i]
                self.small(error, "distances must be the manifold's dist", _DIFFERENCES)
            with suppress(NotImplementedError):
                theirs = g.encode_tangent(at, g.pack(manifold.log(start, end))[:, None])
                self.equal(at, theirs, v, "log must be the manifold's", _DIFFERENCES)
            if not _has_sound_exp(manifold):
                continue
            with suppress(NotImplementedError):
                theirs = g.encode(g.pack(manifold.exp(start, velocity))[:, None])
                error = g.distance(theirs, self.end[:, i : i + 1])
                self.small(error, "exp must be the manifold's", _DIFFERENCES)


_CHECKS: dict[str, Callable[[_Specimen], None]] = {
    "drawing points and geodesics": _Specimen.prepare,
    "conversions": _Specimen.conversions,
    "exp and log": _Specimen.exp_and_log,
    "transport": _Specimen.transport,
    "Jacobi fields": _Specimen.jacobi_fields,
    "derivatives of log": _Specimen.derivatives_of_log,
    "adjoints": _Specimen.adjoints,
    "close points": _Specimen.close_points,
    "broadcasting": _Specimen.broadcasting,
    "constants": _Specimen.constants,
    "basis": _Specimen.basis,
    "frames": _Specimen.frames,
    "gradient": _Specimen.gradient,
    "Pymanopt's conventions": _Specimen.pymanopt,
}
