"""The curve that `fit` returns."""

import os
from collections.abc import Sequence
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from pymanopt.manifolds.manifold import Manifold

from ..._arrays import Array, Points
from ..._clock import seconds_in
from ...curve import BezierSpline
from ...curve.mesh import wrapped
from ...curve.quantity import Quantity
from ...curve.spline import in_pymanopts_terms, spline_of
from ...geometry.axes import require_axes
from ..conventions import Conventions
from ..report import Report
from ..result import FitResult
from ..saving.form import Saved, write
from .columns import OnManifold, even_times, tabulate, time_heading

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes


class Curve:
    """What all fitted curves have in common.

    Attributes:
        kind: "manifold", "rotations", "track" or "poses".
        name: A label of your own, saved with the curve.
        metadata: A dictionary of your own, saved with the curve as JSON.
    """

    kind: ClassVar[str]

    def __init__(self, parts: dict[str, FitResult]) -> None:
        self._parts = parts
        self._result = next(iter(parts.values()))
        self.name = ""
        self.metadata: dict[str, Any] = {}

    def __repr__(self) -> str:
        first, last = self._result.stamps.min(), self._result.stamps.max()
        return f"<{type(self).__name__} of {len(self._result.stamps)} rows from {first} to {last}>"

    @property
    def reports(self) -> dict[str, Report]:
        """The report of each part: "position" and "rotation" for poses, else just one."""
        return {name: result.report for name, result in self._parts.items()}

    @property
    def origin(self) -> Any:
        """The first time, from which `spline` counts."""
        return self._result.clock.origin

    @property
    def time_unit(self) -> str | None:
        """The unit that was given for times that are numbers."""
        return self._result.clock.time_unit

    @property
    def times(self) -> Array:
        """The distinct times of the rows, in order and in the type that they came in."""
        return np.unique(self._result.stamps)

    @property
    def breaks(self) -> Array:
        """The first and last time of each interval that is crossed directly, as `(count, 2)`."""
        return self._result.stamps[self._result.breaks[:, None] + np.arange(2)]

    @property
    def _on_manifolds(self) -> Sequence[OnManifold]:
        raise NotImplementedError

    def to_frame(
        self, t: Any, derivatives: bool = False, extrapolate: str | None = None
    ) -> "pandas.DataFrame":
        """The curve at some times as a pandas table, with the columns that the command writes.

        Args:
            t: One time, a list of them, or the step of an even grid, such as "1h". They become the
                column "time", with the unit of the curve's file if that had one.
            derivatives: Whether to add the rates and the standard deviation.
            extrapolate: As when the curve is called.
        """
        import pandas

        # On a curve of durations, a timedelta is a time.
        if seconds_in(t) is not None and (isinstance(t, str) or self.origin.dtype.kind != "m"):
            t = even_times(self, t)
        stamps = np.atleast_1d(self._result.clock.read(t, "t", 0.0)[0])
        if stamps.ndim != 1:
            raise ValueError(f"t must be one time or a list of them, not of shape {stamps.shape}")
        names, values, derived = tabulate(self, stamps, extrapolate, derivatives)
        # Times with a zone keep it.
        times = pandas.Index(t) if getattr(getattr(t, "dtype", None), "tz", None) else stamps
        columns = [times, *values.T, *derived.values()]
        table = pandas.DataFrame(dict(enumerate(columns)))
        is_read = "columns" in self.metadata and not self._result.clock.dated
        return table.set_axis(
            [time_heading(self.time_unit if is_read else None), *names, *derived], axis=1
        )

    def draws(self, count: int, rng: "int | np.random.Generator | None" = None) -> list[Self]:
        """Curves of this kind, drawn from the posterior, which give any quantity its interval.

        Each keeps this curve's rows, report and band. `rng` is a seed or a generator.
        """
        if isinstance(count, bool) or not isinstance(count, Integral) or count < 0:
            raise ValueError(f"count must be a whole number, 0 or more, not {count!r}")
        rng, curves = np.random.default_rng(rng), []
        for own in zip(*(each.draws(count, rng) for each in self._parts.values()), strict=True):
            curves.append(self._with(dict(zip(self._parts, own, strict=True))))
            curves[-1].name, curves[-1].metadata = self.name, dict(self.metadata)
        return curves

    def _with(self, parts: dict[str, FitResult]) -> Self:
        return type(self)(parts)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the curve, its report and its rows to a file that `load` reads back."""
        write(path, [saved_form(self)])


class FittedCurve(Curve):
    """A curve on a manifold, which takes times of the kind that it was fitted to.

    Times are a scalar or an array, in any order. One outside the range of an open curve raises,
    unless `extrapolate` is "geodesic" (go on at the end's velocity) or "hold" (stay at the end).
    A closed curve is "periodic" by default. Rates are per second for dates and where `time_unit`
    was given, and otherwise per unit of the times.
    """

    kind = "manifold"
    _conventions = Conventions()

    def __init__(self, parts: dict[str, FitResult], conventions: Conventions | None = None) -> None:
        super().__init__(parts)
        if conventions is not None:
            self._conventions = conventions

    def _with(self, parts: dict[str, FitResult]) -> Self:
        return type(self)(parts, self._conventions)

    @property
    def report(self) -> Report:
        return self._result.report

    @property
    def manifold(self) -> Manifold:
        return self._result.path.geometry.manifold

    @cached_property
    def spline(self) -> BezierSpline:
        """The curve in Pymanopt's terms, on float times counted from `origin`."""
        return spline_of(self._result.path)

    def __call__(self, t: Any, extrapolate: str | None = None) -> Points:
        """The points of the curve."""
        return self._in_pymanopts_terms(t, extrapolate, 0)

    def velocity(self, t: Any, extrapolate: str | None = None) -> Points:
        """Tangent vectors at `self(t)`, in Pymanopt's convention."""
        return self._in_pymanopts_terms(t, extrapolate, 1)

    def acceleration(self, t: Any, extrapolate: str | None = None) -> Points:
        """Covariant accelerations: tangent vectors at `self(t)`, in Pymanopt's convention."""
        return self._in_pymanopts_terms(t, extrapolate, 2)

    def jerk(self, t: Any, extrapolate: str | None = None) -> Points:
        """The covariant derivative of `acceleration`. On cubic segments it jumps at the knots."""
        return self._in_pymanopts_terms(t, extrapolate, 3)

    def std(self, t: Any, derivative: int = 0) -> Array:
        """The standard deviation of the curve along one axis, in the unit of `report.noise`.

        If the axes differ, it is their root mean square. With `derivative` 1 it is that of the
        velocity, which for rotations is the angular one. With 2 it is that of the acceleration,
        which only `penalty="jerk"` makes finite.
        """
        times, shape, length = self._for_the_band(t, derivative)
        return (length * self._result.uncertainty.deviation(times, derivative)).reshape(shape)[()]

    def covariance(self, t: Any, derivative: int = 0) -> Array:
        """The same as matrices `(..., d, d)`, in the axes of the option `covariance`."""
        require_axes(self._result.path.geometry, "covariance(t)", "use std(t)")
        times, shape, length = self._for_the_band(t, derivative)
        matrices = length**2 * self._result.uncertainty.covariance(times, derivative)
        return matrices.reshape(*shape, *matrices.shape[1:])

    @property
    def _highest_derivative(self) -> int:
        """Of those that have a standard deviation."""
        return self._result.posterior.penalty.continuity

    def _for_the_band(self, t: Any, derivative: int) -> tuple[Array, tuple[int, ...], float]:
        """Float times, the shape of `t`, and the user's distance for one of the metric."""
        if not isinstance(derivative, Integral) or not 0 <= derivative <= self._highest_derivative:
            raise ValueError(
                f'derivative must be 0 or 1, or 2 for a curve fitted with penalty="jerk", not '
                f"{derivative!r}; the penalised derivative is taken as white noise, and so has no "
                "finite variance"
            )
        result, (times, _, shape) = self._result, self._within(t, None)
        times = result.on_own_sides(times) if derivative else times
        return times, shape, self._conventions.length(result.path.geometry)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the curve with its data and uncertainty, in the way that suits it."""
        from ...plotting import plot_fit

        return plot_fit(self, ax)

    @property
    def _on_manifolds(self) -> Sequence[OnManifold]:
        return [self]

    def _covers(self, t: Any) -> Array:
        return (self._within(t, "hold")[1] == 0) | self._result.path.closed

    def _within(self, t: Any, extrapolate: str | None) -> tuple[Array, Array, tuple[int, ...]]:
        """Float times moved into the range, how far outside each was, and the shape of `t`."""
        result = self._result
        first, last = result.path.mesh.knots[0], result.path.mesh.knots[-1]
        modes = ["geodesic", "hold", *["periodic"] * result.path.closed]
        choices = " or ".join(f'"{mode}"' for mode in modes)
        if extrapolate is not None and extrapolate not in modes:
            raise ValueError(f"extrapolate must be None or {choices}, not {extrapolate!r}")
        stamps, times, slack = result.clock.read(t, "t", last - first)
        flat = times.ravel()
        if result.path.closed and extrapolate in (None, "periodic"):
            flat = wrapped(flat, result.path.mesh.knots)
        if flat.size and first <= flat.min() and flat.max() <= last:
            return flat, np.zeros(len(flat)), times.shape
        inside = np.clip(flat, first, last)
        beyond = flat - inside
        beyond[np.abs(beyond) <= slack] = 0
        if extrapolate is None and beyond.any():
            low, high = result.stamps[[0, -1]]
            if first < 0 or last > result.clock.offsets(result.stamps[-1:])[0]:
                low, high = result.clock.stamps(np.array([first, last]))
            raise ValueError(
                f"the time {stamps.flat[np.argmax(beyond != 0)]} is outside the curve's range, "
                f"[{low}, {high}]; to evaluate there, pass extrapolate={choices}"
            )
        return inside, beyond, times.shape

    def _evaluate(
        self, t: Any, extrapolate: str | None, quantity: Quantity
    ) -> tuple[Array, tuple[int, ...]]:
        """The quantity's rows `(rows, N)`, and the shape of `t`."""
        path = self._result.path
        times, beyond, shape = self._within(t, extrapolate)
        times = self._result.on_own_sides(times) if quantity.order else times
        rows = self._result.tables.read(quantity, times)
        if extrapolate is not None and beyond.any():
            for end, chosen in ((0, beyond < 0), (-1, beyond > 0)):
                if not chosen.any():
                    continue
                if extrapolate == "geodesic":
                    rows[:, chosen] = quantity.beyond(path, end, beyond[chosen])
                else:
                    rows[:, chosen] = quantity.at_rest(path, path.mesh.knots[[end]])
        return rows, shape

    def _in_pymanopts_terms(self, t: Any, extrapolate: str | None, order: int) -> Points:
        rows, shape = self._evaluate(t, extrapolate, Quantity(order))
        return in_pymanopts_terms(self._result.path.geometry, order, rows, shape)


# What the package's other parts need of a curve, and its users do not.


def result_of(curve: FittedCurve) -> FitResult:
    return curve._result


def conventions_of(curve: FittedCurve) -> Conventions:
    return curve._conventions


def saved_form(curve: Curve) -> Saved:
    return Saved(curve.kind, curve.name, curve.metadata, curve._parts)
