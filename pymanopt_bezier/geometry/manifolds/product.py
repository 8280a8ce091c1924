"""Products of supported manifolds. A point holds its factors' numbers, one after another."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from pymanopt.manifolds import Product

from ..._arrays import Array, Points
from ..base import Geometry
from ..frames import Frames
from ..jacobi import Geodesic, Parameter, Station, Weight
from ..registry import geometry_of


def _slices(lengths: Iterable[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(lengths, initial=0))]


def _join(pieces: Iterable[Array]) -> Array:
    """Concatenate along the first axis, broadcasting the others."""
    pieces = list(pieces)
    batch = np.broadcast_shapes(*(piece.shape[1:] for piece in pieces))
    return np.concatenate([np.broadcast_to(piece, (len(piece), *batch)) for piece in pieces])


def _each(owners: Sequence[Any], parts: list[slice], *arrays: Array) -> Iterator[tuple[Any, ...]]:
    """For each factor, its own object followed by its share of every array."""
    for owner, part in zip(owners, parts, strict=True):
        yield owner, *(array[part] for array in arrays)


class _ProductGeodesic(Geodesic):
    def __init__(self, paths: list[Geodesic], parts: list[slice], curved: list[int]) -> None:
        self.paths, self.parts, self._curved = paths, parts, curved

    @property
    def velocity(self) -> Array:
        return _join(path.velocity for path in self.paths)

    @property
    def end_velocity(self) -> Array:
        return _join(path.end_velocity for path in self.paths)

    @property
    def squared_length(self) -> Array:
        return np.sum([path.squared_length for path in self.paths], axis=0)

    @property
    def curved_length(self) -> Array:
        return np.sqrt(np.sum([self.paths[i].curved_length ** 2 for i in self._curved], axis=0))

    @property
    def reach(self) -> Array:
        return np.max([path.reach for path in self.paths], axis=0)

    def point(self, t: Parameter) -> Array:
        return _join(path.point(t) for path in self.paths)

    def forward(self, vector: Array, t: Parameter | None = None) -> Array:
        return _join(path.forward(v, t) for path, v in _each(self.paths, self.parts, vector))

    def backward(self, vector: Array, t: Parameter | None = None) -> Array:
        return _join(path.backward(v, t) for path, v in _each(self.paths, self.parts, vector))

    def weigh(self, vector: Array, weight: Weight) -> Array:
        return _join(path.weigh(v, weight) for path, v in _each(self.paths, self.parts, vector))

    def at(self, t: Parameter) -> Station:
        return _ProductStation(self, t)


class _ProductStation(Station):
    def __init__(self, geodesic: _ProductGeodesic, t: Parameter) -> None:
        self.geodesic, self.t = geodesic, t
        self._stations, self._parts = [path.at(t) for path in geodesic.paths], geodesic.parts
        self.point = _join(station.point for station in self._stations)

    @property
    def velocity(self) -> Array:
        return _join(station.velocity for station in self._stations)

    @property
    def overshoots(self) -> Array:
        return np.any([station.overshoots for station in self._stations], axis=0)

    def push(self, at_start: Array, at_end: Array) -> Array:
        shares = _each(self._stations, self._parts, at_start, at_end)
        return _join(station.push(*ends) for station, *ends in shares)

    def pull(self, vector: Array) -> tuple[Array, Array]:
        pulled = [station.pull(v) for station, v in _each(self._stations, self._parts, vector)]
        return _join(ends[0] for ends in pulled), _join(ends[1] for ends in pulled)


class _ProductFrames(Frames):
    def __init__(
        self, frames: list[Frames], parts: list[slice], flat_parts: list[slice], curved: list[int]
    ) -> None:
        self._frames, self._parts, self._flat_parts = frames, parts, flat_parts
        self._curved = curved

    def curved_lengths(self, coordinates: Array) -> Array:
        own = [
            self._frames[i].curved_lengths(coordinates[self._flat_parts[i]]) for i in self._curved
        ]
        return np.sqrt(np.sum(np.square(own), axis=0))

    def coordinates(self, vectors: Array) -> Array:
        return _join(own.coordinates(v) for own, v in _each(self._frames, self._parts, vectors))

    def vectors(self, coordinates: Array) -> Array:
        shares = _each(self._frames, self._flat_parts, coordinates)
        return _join(own.vectors(flat) for own, flat in shares)

    def take(self, index: Array) -> Frames:
        taken = [own.take(index) for own in self._frames]
        return _ProductFrames(taken, self._parts, self._flat_parts, self._curved)


class ProductGeometry(Geometry):
    """Outside, points and vectors are tuples with one array for each factor.

    Attributes:
        factors: The geometries of the factors.
    """

    def __init__(self, manifold: Product, factors: Sequence[Geometry] = ()) -> None:
        self.factors = list(factors) or [geometry_of(factor) for factor in manifold.manifolds]
        counts = [factor.packed_size for factor in self.factors]
        self._packed_parts = _slices(counts)
        self.symmetric = all(factor.symmetric for factor in self.factors)
        self.complete = all(factor.complete for factor in self.factors)
        opposites = (factor.opposite for factor in self.factors if factor.has_cut_locus)
        self.opposite = ", or ".join(dict.fromkeys(opposites))
        # `project` encodes any numbers at all, and so shows how many each factor computes with.
        probes = _each(self.factors, self._packed_parts, np.ones((sum(counts), 1)))
        self._parts = _slices(len(factor.project(probe)[0]) for factor, probe in probes)
        straight = [not f.curvature and f.injectivity_radius == math.inf for f in self.factors]
        # The factors that count in `curved_length`: all but the Euclidean ones, if any is left.
        self._curved = [i for i, flat in enumerate(straight) if not flat or all(straight)]
        super().__init__(
            manifold,
            shape=(sum(counts),),
            arguments=[],
            curvature=max(factor.curvature for factor in self.factors),
            injectivity_radius=min(factor.injectivity_radius for factor in self.factors),
        )
        self.dim = sum(factor.dim for factor in self.factors)

    @property
    def spreads(self) -> bool:
        return any(factor.spreads for factor in self.factors)

    def by_factor(self) -> list[tuple[Geometry, slice]]:
        return list(zip(self.factors, self._parts, strict=True))

    def _encoded(self, *arrays: Array) -> Iterator[tuple[Any, ...]]:
        return _each(self.factors, self._parts, *arrays)

    def _packed(self, packed: Array) -> Iterator[tuple[Any, ...]]:
        return _each(self.factors, self._packed_parts, packed)

    def _mixed(self, point: Array, packed: Array) -> Iterator[tuple[Any, ...]]:
        for (factor, own), part in zip(self._encoded(point), self._packed_parts, strict=True):
            yield factor, own, packed[part]

    def exp(self, point: Array, vector: Array) -> Array:
        return _join(factor.exp(*own) for factor, *own in self._encoded(point, vector))

    def geodesic(self, start: Array, end: Array) -> Geodesic:
        paths = [factor.geodesic(*own) for factor, *own in self._encoded(start, end)]
        return _ProductGeodesic(paths, self._parts, self._curved)

    def tangent(self, point: Array, vector: Array) -> Array:
        return _join(factor.tangent(*own) for factor, *own in self._encoded(point, vector))

    def lower(self, point: Array, vector: Array) -> Array:
        return _join(factor.lower(*own) for factor, *own in self._encoded(point, vector))

    def gradient(self, point: Array, packed_gradient: Array) -> Array:
        return _join(factor.gradient(*own) for factor, *own in self._mixed(point, packed_gradient))

    def encode(self, packed: Array) -> Array:
        return _join(factor.encode(own) for factor, own in self._packed(packed))

    def decode(self, point: Array) -> Array:
        return _join(factor.decode(own) for factor, own in self._encoded(point))

    def encode_tangent(self, point: Array, packed: Array) -> Array:
        return _join(factor.encode_tangent(*own) for factor, *own in self._mixed(point, packed))

    def decode_tangent(self, point: Array, vector: Array) -> Array:
        return _join(factor.decode_tangent(*own) for factor, *own in self._encoded(point, vector))

    def project(self, packed: Array) -> tuple[Array, Array]:
        points, defects = zip(*(f.project(own) for f, own in self._packed(packed)), strict=True)
        return _join(points), np.max(defects, axis=0)

    def explain(self, point: Points) -> str:
        packed = self.pack(point)[:, None]
        worst = int(np.argmax([factor.project(own)[1][0] for factor, own in self._packed(packed)]))
        return f"in factor {worst}, {self.factors[worst].explain(point[worst])}"

    def align(self, chain: Array) -> Array:
        return _join(factor.align(own) for factor, own in self._encoded(chain))

    def _with(self, factors: list[Geometry]) -> Geometry:
        return self if factors == self.factors else ProductGeometry(self.manifold, factors)

    def around(self, chain: Array) -> Geometry:
        return self._with([factor.around(own) for factor, own in self._encoded(chain)])

    def within_span(self, packed: Array) -> Geometry:
        return self._with([factor.within_span(own) for factor, own in self._packed(packed)])

    def beyond_span(self, points: Array) -> Array:
        return _join(factor.beyond_span(own) for factor, own in self._encoded(points))

    def rounding(self, points: Array) -> float:
        return math.hypot(*(factor.rounding(own) for factor, own in self._encoded(points)))

    def basis(self, points: Array) -> Array:
        basis = np.zeros((len(points), self.dim, points.shape[1]))
        columns = _slices(factor.dim for factor in self.factors)
        for factor, part, own in zip(self.factors, self._parts, columns, strict=True):
            basis[part, own] = factor.basis(points[part])
        return basis

    def frames(self, chain: Array) -> Frames:
        frames = [factor.frames(own) for factor, own in self._encoded(chain)]
        probes = _each(frames, self._parts, np.zeros_like(chain[:, :1]))
        counts = [len(own.take(np.array([0])).coordinates(zero)) for own, zero in probes]
        return _ProductFrames(frames, self._parts, _slices(counts), self._curved)

    def pack(self, points: Points, name: str = "points") -> Array:
        count = len(self.factors)
        if not isinstance(points, tuple | list) or len(points) != count:
            found = (
                f"has {len(points)} entries"
                if isinstance(points, tuple | list)
                else f"is of type {type(points).__name__}"
            )
            raise ValueError(
                f"on a Product, {name} must be a tuple of {count} arrays, one for each factor with "
                f"its points stacked along the first axis, but it {found}"
            )
        pieces = [factor.pack(points[i], f"{name}[{i}]") for i, factor in enumerate(self.factors)]
        for i, piece in enumerate(pieces):
            if piece.shape[1:] != pieces[0].shape[1:]:
                raise ValueError(
                    f"every factor needs the same number of points, but {name}[0] has the leading "
                    f"shape {pieces[0].shape[1:]} and {name}[{i}] has {piece.shape[1:]}"
                )
        return np.concatenate(pieces)

    def unpack(self, packed: Array) -> Points:
        return tuple(factor.unpack(own) for factor, own in self._packed(packed))
