"""Two approximate inverses of the Hessian, both banded in frames along the control polygon."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .._arrays import Array
from ..curve.constraints import Expansion
from ..curve.path import Path
from ..flat import banded, blocks
from ..geometry.axes import carried_frames
from .objective import Objective

#: From a vector, and whether to invert the matrix, to the matrix or its inverse times the vector.
Apply = Callable[[Array, bool], Array]

#: The largest dimension for the curved Hessian, whose blocks have this many rows.
MAX_CURVED_DIMENSION = 64
_MAX_CURVED_BAND = 50_000_000
#: Room for what turning does not show: long residuals, and frames from a nearby point.
_LEAST_MISMATCH = 0.02


class Preconditioner:
    """A symmetric positive definite map of tangent vectors that is close to the inverse Hessian.

    The flat Hessian ignores curvature, which is harmless until the curve covers a good part of
    a radius of curvature within the time scale. Beyond that, and on a closed curve, whose frames
    do not meet at the seam, the penalty's exact Gauss–Newton matrix takes its place.

    Args:
        objective: The cost.
        reuse: Whether frames and factors from a nearby point may serve again.

    Attributes:
        curved: Whether the Gauss–Newton matrix is in use.
        inverts_its_matrix: Whether the map that was last built is that matrix's exact inverse.
    """

    def __init__(self, objective: Objective, reuse: bool) -> None:
        self._objective, self._geometry = objective, objective.geometry
        discretisation = objective.discretisation
        smoothing = discretisation.workable(objective.smoothing)
        self._fidelity = smoothing.fidelity
        self._reuse_radius = 0.05 / (1 + objective.turning**2) if reuse else 0.0
        matrices = discretisation.positions.matrices
        if matrices is not None:
            # Turning a narrow ellipse by more than its aspect ratio spoils it.
            aspect = math.sqrt((discretisation.positions.weights / np.trace(matrices)).min())
            self._reuse_radius = min(self._reuse_radius, aspect / 4)
        self._built: tuple[Array, Apply] | None = None
        self.curved = self._needs_curvature = False
        self.inverts_its_matrix = True
        # A curved build costs about dim gradients, so large manifolds put it off for longer.
        worthwhile = objective.turning > 0.3 * math.sqrt(self._geometry.dim)
        # A very stiff curve magnifies even a slight error in the flat matrix's softest modes.
        stiffness = smoothing.time_scale / discretisation.spacing
        if worthwhile or stiffness > 5 * self._geometry.dim or discretisation.boundary.closed:
            self.include_curvature()

    @property
    def mismatch(self) -> float:
        """An upper estimate of the part of the way to the optimum that a full step leaves.

        The flat Hessian of rows alone lacks only curvature, which enters with the square of the
        turning. For any other matrix or cost nothing is known, and this is infinite.
        """
        objective, discretisation = self._objective, self._objective.discretisation
        cost = discretisation.cost
        is_plain = len(cost.observations) == 1 and cost.positions.matrices is None
        # With C² joins the flat matrix is much further off than the turning says.
        is_plain &= cost.penalty.continuity == 1
        if self._needs_curvature or objective.is_sampled or cost.extra or not is_plain:
            return math.inf
        return max(objective.most_turning**2, _LEAST_MISMATCH)

    def include_curvature(self) -> bool:
        """Switch to the Gauss–Newton matrix, if there is one to afford; say if that is a change."""
        basis, geometry = self._objective.discretisation.flat.basis, self._geometry
        self._needs_curvature = True
        affordable = basis.unknowns * basis.width * geometry.dim**2 <= _MAX_CURVED_BAND
        if self.curved or not (
            geometry.curvature and geometry.dim <= MAX_CURVED_DIMENSION and affordable
        ):
            return False
        self.curved, self._built = True, None
        return True

    def __call__(self, free: Array, vector: Array, invert: bool = True) -> Array:
        """Apply the map; or, without `invert`, the matrix that stands for the Hessian."""
        geometry = self._geometry
        if free.shape[1] == 0:
            return vector
        if self._built is not None:
            anchor, apply = self._built
            if np.array_equal(anchor, free):
                return apply(vector, invert)
            if self._reuse_radius:
                moves = geometry.geodesic(anchor, free)
                if math.sqrt(geometry.curvature) * moves.curved_length.max() <= self._reuse_radius:
                    return moves.forward(apply(moves.backward(vector), invert))
        expand = self._objective.discretisation.expand
        positions = self._objective.discretisation.positions
        if self.curved or positions.matrices is not None:
            apply = self._in_blocks(expand(free))
        else:
            apply = self._flat(expand(free).control)
        self._built = free.copy(), apply
        return apply(vector, invert)

    def _flat(self, control: Array) -> Apply:
        flat, fidelity = self._objective.discretisation.flat, self._fidelity
        frames = self._objective.discretisation.cost.frames(control, self._geometry.frames).take(
            flat.constraints.free
        )
        one = frames.take(np.zeros(1, dtype=np.intp)).coordinates(np.zeros((len(control), 1)))
        self.inverts_its_matrix = len(one) == self._geometry.dim

        def apply(vector: Array, invert: bool) -> Array:
            right_sides = flat.basis.from_free(frames.coordinates(vector))
            if invert:
                result = flat.solve(fidelity, right_sides)
            else:
                result = banded.multiply(flat.hessian(fidelity), right_sides)
            return frames.vectors(flat.basis.to_free(result))

        return apply

    def _in_blocks(self, expansion: Expansion) -> Apply:
        """For a matrix that ties the axes together: by curvature, or by unequal errors."""
        geometry, discretisation = self._geometry, self._objective.discretisation
        flat, control = discretisation.flat, expansion.control
        basis, dim, at_slots = (
            flat.basis,
            geometry.dim,
            discretisation.cost.frames(control, partial(carried_frames, geometry)),
        )
        frames, self.inverts_its_matrix = at_slots.take(expansion.constraints.free), True
        if self.curved:
            directions = [
                expansion.push(frames.vectors(axis[:, None] * colour))
                for colour in basis.colours()
                for axis in np.eye(dim)
            ]
            self._objective.evaluations += dim
            band = self._penalty_band(control, directions)
        else:
            band = blocks.spread(flat.penalty.band, dim)
        if self._fidelity < math.inf:
            path, positions = Path(geometry, discretisation.mesh, control), discretisation.positions
            matrices = positions.design.matrices_in(at_slots, path, positions.points)
            band += self._fidelity * blocks.observed_band(flat, dim, matrices)
        factor = banded.cholesky(band)

        def apply(vector: Array, invert: bool) -> Array:
            right_side = basis.from_free(frames.coordinates(vector)).T.reshape(1, -1)
            if invert:
                result = banded.solve(factor, right_side)
            else:
                result = banded.multiply(band, right_side)
            return frames.vectors(basis.to_free(result.reshape(-1, dim).T))

        return apply

    def _penalty_band(self, control: Array, directions: list[Array]) -> Array:
        """The penalty's Gauss–Newton matrix, from one direction for each colour and axis."""
        geometry, basis = self._geometry, self._objective.discretisation.flat.basis
        dim, width = geometry.dim, len(directions)
        band = np.zeros((width, basis.unknowns * dim))
        for term in self._objective.roughness:
            parts = term.gauss_newton(geometry, control, directions)
            # Directions come by colour; the band wants them in the order of each window.
            colours = basis.window_colours(term.segments).T
            order = (dim * colours[:, :, None] + np.arange(dim)).reshape(len(parts), width)
            each = np.arange(len(parts))[:, None, None]
            parts = parts[each, order[:, :, None], order[:, None, :]]
            banded.add_blocks(band, parts, dim * basis.first[term.segments])
        return band
