"""From a fitted curve to the rows that are written."""

from dataclasses import replace

from ..fitting.kinds.columns import tabulate, unit_of
from ..fitting.kinds.poses import AnyCurve
from ..formats.samples import Samples
from . import carrying
from .schedule import Schedule, Span


def kind_of(curve: AnyCurve) -> str:
    """The kind of series that the curve is written as."""
    return "vectors" if curve.kind == "manifold" else curve.kind


def skeleton_of(curve: AnyCurve) -> str:
    skeleton = curve.metadata.get("skeleton")
    return skeleton if isinstance(skeleton, str) else ""


def evaluate(
    curve: AnyCurve, schedule: Schedule, derivatives: bool, with_elevation: bool
) -> Samples | None:
    """The curve at the times that the schedule gives it, or None if it gives none."""
    span = Span.of_curve(curve)
    times = schedule.times(span)
    if not len(times):
        return None
    own = times.view("m8[ns]") if curve.times.dtype.kind == "m" else times
    columns, values, derived = tabulate(curve, own, schedule.extrapolate, derivatives)
    stamps = replace(span.stamps, values=times)
    taken = {"id", "time", "times", *columns, *derived}
    carried, elevation = carrying.evaluate(curve, own, taken, with_elevation)
    return Samples(
        curve.name,
        kind_of(curve),
        stamps,
        columns,
        values,
        derived,
        span.cuts(times),
        carried,
        elevation,
        skeleton_of(curve),
        unit_of(curve),
    )
