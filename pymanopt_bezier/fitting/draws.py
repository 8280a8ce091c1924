"""Curves drawn from the posterior: flat draws of the errors, rolled onto the fitted curve."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from .._arrays import Array, blockwise, median
from ..curve import Mesh
from ..curve.constraints import Constraints, clamp
from ..curve.mesh import cuts
from ..curve.path import Path
from ..flat import banded
from ..geometry import Geometry, geometry_of
from ..geometry.frames import LARGEST_BASIS, Frames
from .band import Band, Component
from .uncertainty import Posterior, UnequalPosterior

#: A segment is cut if it cannot show this part of the variance of the velocity at its middle. The
#: pieces then leave out about as much; longer segments get more, up to the last number.
_UNSHOWN, _FEWEST_PIECES, _MOST_PIECES = 0.1, 4, 32

#: From a generator to vectors at the free points.
Errors = Callable[[np.random.Generator], Array]


def on_knots_for_draws(band: Band, posterior: Posterior) -> Posterior:
    """With knots in the intervals in which the truth may do more than one polynomial can."""
    mesh = posterior.mesh
    middles, is_cut = mesh.knots[:-1] + mesh.lengths / 2, np.zeros(mesh.count, dtype=bool)
    for own in (each.posterior for each in band.components):
        is_cut |= own.bridge(middles, 1) > _UNSHOWN * own.variance(middles, 1)
    pieces = np.ceil(_FEWEST_PIECES * np.sqrt(mesh.lengths / median(mesh.lengths)) - 0.5)
    pieces = pieces.clip(_FEWEST_PIECES, _MOST_PIECES) * (is_cut & (mesh.degrees > 1))
    knots = np.union1d(mesh.knots, cuts(mesh.knots, mesh.lengths, pieces))
    pinned = np.isin(knots, mesh.knots[posterior.pinned])
    return replace(
        posterior, mesh=Mesh(knots, mesh.degrees[mesh.locate(knots[:-1])[0]]), pinned=pinned
    )


def drawn_paths(band: Band, finer: Posterior, rng: np.random.Generator) -> Iterator[Path]:
    """Endlessly, on the knots of `finer`."""
    # The truth need not lie in the span of the rows.
    geometry = geometry_of(band.path.geometry.manifold)
    control = band.path.geometry.beyond_span(band.path.control)
    path = replace(band.path, geometry=geometry, control=control).subdivided(finer.mesh)
    constraints = finer.constraints()
    free, fixed = path.control[:, constraints.free], _constants(path, constraints, finer.clamped)
    sources = []
    factors = geometry.by_factor() if len(band.components) > 1 else [(geometry, slice(None))]
    for number, each in enumerate(band.components):
        each = replace(
            each, posterior=replace(each.posterior, mesh=finer.mesh, pinned=finer.pinned)
        )
        if isinstance(each.part, slice):
            each = replace(each, geometry=factors[number][0], part=factors[number][1])
        sources.append((each.part, _errors(each, path, band.matrix)))
    while True:
        vectors = np.zeros(free.shape)
        for part, errors in sources if free.size else ():
            if isinstance(part, slice):
                vectors[part] = errors(rng)
            else:
                vectors += part.T @ errors(rng)
        moved = blockwise(geometry.exp, free, vectors) if free.size else free
        control = constraints.expand(geometry.geodesic, moved, fixed).control
        yield replace(path, control=geometry.align(control))


def _constants(path: Path, constraints: Constraints, clamped: tuple[bool, bool]) -> Array:
    """Those that keep the curve's pins, held velocities and end velocities."""
    geometry, control, ends = path.geometry, path.control, []
    for is_given, pair in zip(clamped, ([0, 1], [-1, -2]), strict=True):
        if is_given:
            end, inner = control[:, pair[:1]], control[:, pair[1:]]
            ends.append(clamp(geometry, end, geometry.log(end, inner)))
    return np.hstack([control, *ends]).take(_among(constraints, path.mesh.slots), axis=1)


def _among(constraints: Constraints, slots: int) -> Array:
    """For each constant its slot, or if it has none, its place after the slots."""
    is_beyond = constraints.fixed >= slots
    return np.where(is_beyond, slots + np.cumsum(is_beyond) - 1, constraints.fixed)


def _errors(component: Component, path: Path, matrix: Array | None) -> Errors:
    """With the Hessian L·Lᵀ, the solution of Lᵀ·x = z has its inverse for a covariance."""
    posterior, geometry = component.posterior, component.geometry
    flat, scale = posterior.flat(), math.sqrt(2 * component.intensity)
    slots, control = flat.constraints.free, component.of(path.control)
    if len(slots) == 0:
        return lambda rng: control[:, :0]
    if posterior.designs[0].matrices is None:
        frames, factor = geometry.frames(control), banded.cholesky(flat.hessian(posterior.fidelity))
        count = len(frames.take(slots[:1]).coordinates(np.zeros((len(control), 1))))
        shape = count, len(slots)
    else:
        unequal = UnequalPosterior(posterior, path)
        frames, factor = unequal.frames, banded.cholesky(unequal.hessian)
        count, shape = geometry.dim, (1, factor.shape[1])
    turns = _untwisting(geometry, path, control, frames, count) if path.closed else None
    if matrix is not None:
        axes = path.axes_in(frames, path.mesh.slot_times)
        turns = np.einsum("ijn,jk,lkn->iln", axes, matrix, axes)
    at_free = frames.take(slots)

    def errors(rng: np.random.Generator) -> Array:
        found = banded.solve_transposed(factor, rng.normal(0, scale, shape))
        found = flat.basis.to_free(found if len(found) == count else found.reshape(-1, count).T)
        if turns is not None:
            found = np.einsum("ijn,jn->in", turns[..., slots], found)
        return at_free.vectors(found)

    return errors


def _untwisting(
    geometry: Geometry, path: Path, control: Array, frames: Frames, count: int
) -> Array | None:
    """Matrices at the slots that spread along a closed curve the turn by which its frames miss."""
    if geometry.curvature == 0 or count > LARGEST_BASIS:
        return None
    first, last = (np.full(count, slot) for slot in (0, path.mesh.slots - 1))
    arrived = frames.take(last).vectors(np.eye(count))
    turn = frames.take(first).coordinates(
        geometry.transport(control[:, last], control[:, first], arrived)
    )
    values, vectors = np.linalg.eig(turn)
    along = (path.mesh.slot_times - path.mesh.knots[0]) / np.ptp(path.mesh.knots)
    # Coordinates that no tangent vector has come back as 0.
    phases = np.exp(-1j * np.outer(np.angle(values) * (np.abs(values) > 0.5), along))
    return np.einsum("ik,kn,kj->ijn", vectors, phases, np.linalg.pinv(vectors)).real
