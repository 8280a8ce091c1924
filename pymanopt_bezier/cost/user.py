"""A term that the user writes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Array
from ..curve import Mesh
from ..curve.casteljau import Sweeps, probes
from ..geometry import Geometry


@dataclass(frozen=True)
class ExtraCost:
    """A function of the curve's points at some times."""

    times: Array
    function: Callable[..., Any]


def split_extra_cost(extra_cost: Any) -> tuple[Any, Callable[..., Any]]:
    """The times and the function of a user's term."""
    if not (
        isinstance(extra_cost, tuple | list) and len(extra_cost) == 2 and callable(extra_cost[1])
    ):
        raise ValueError(
            "extra_cost must be a pair (times, function), where the function takes the curve's "
            "points at those times and returns one number"
        )
    return extra_cost[0], extra_cost[1]


class UserTerm:
    """A user's function of points of the curve, differentiated by autograd."""

    stiffness = 0.0

    def __init__(self, mesh: Mesh, extra: ExtraCost, size: int) -> None:
        from autograd import value_and_grad

        def checked(points: Any) -> Any:
            value = extra.function(points)
            if value is None or math.prod(getattr(value, "shape", ())) != 1:
                raise ValueError("the function of extra_cost must return one number, such as a sum")
            return value

        self._shape, self._function = extra.times.shape, value_and_grad(checked)
        self._plan = list(probes(mesh, extra.times.ravel(), size))

    def __call__(self, geometry: Geometry, control: Array, gradient: Array | None) -> float:
        sweeps = Sweeps(geometry, control, self._plan)
        points = sweeps.point.reshape(len(control), *self._shape)
        value, slopes = self._function(geometry.to_points(points))
        # By a complex number, autograd gives the conjugate of the direction of steepest ascent.
        slopes = tuple(map(np.conj, slopes)) if isinstance(slopes, tuple) else np.conj(slopes)
        packed = geometry.pack(slopes, "the gradient of extra_cost")
        if not np.isfinite(packed).all():
            return math.inf
        sweeps.pull(geometry.gradient(sweeps.point, packed.reshape(len(packed), -1)), gradient)
        return float(np.reshape(value, ()))
