"""The account of a fit that the user reads."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from .._arrays import Array
from ..fitting import Report
from ..fitting.kinds.poses import AnyCurve
from ..fitting.report import WIDENED
from ..formats import Series
from ..formats.errors import counted
from ..formats.series import origin_of, stamps_of


def label(series: Series) -> str:
    return f"{series.name} {series.title}".strip()


def rows_by_line(series: Series, rows: Array, noun: str = "row") -> str:
    """Such as "2 rows (lines 7, 9)"."""
    lines = ", ".join(map(str, series.lines[rows[:10]])) + ", ..." * (len(rows) > 10)
    place = origin_of(series).noun + "s" * (len(rows) > 1)
    return f"{counted(len(rows), noun)} ({place} {lines})"


def describe(series: Series, curve: AnyCurve) -> Iterator[str]:
    """A line for each fitted part of the curve."""
    stamps = stamps_of(series)
    for part, report in curve.reports.items():
        facts = [counted(len(series.times), "row")]
        if report.smoothing == 0:
            facts.append("interpolated")
        else:
            facts.append(f"smoothing {_time(report.smoothing, stamps.have_unit)}")
            if math.isfinite(report.noise):
                facts.append(f"noise {_distance(report.noise, report.distance_unit)}")
        facts += _model(report, stamps.have_unit)
        if report.band_factor > WIDENED and report.lag is None:
            facts.append("errors correlated")
        if len(report.gaps):
            facts.append(counted(len(report.gaps), "gap"))
        if len(report.outliers):
            facts.append(rows_by_line(series, report.outliers, "outlier"))
        if not report.converged:
            facts.append("NOT CONVERGED")
        yield f"{_part_label(series, curve, part)}: {', '.join(facts)}"
    if calibration := getattr(curve, "calibration", None):
        yield f"{label(series)} calibration:"
        yield from (f"  {name} {value}" for name, value in calibration.lines().items())


def _model(report: Report, in_seconds: bool) -> Iterator[str]:
    """A phrase for each part of the model that is not the default."""
    if len(scales := report.time_scales) > 1:
        yield f"varying from {_time(scales.min(), in_seconds)} to {_time(scales.max(), in_seconds)}"
    if report.penalty != "acceleration":
        yield f"penalty {report.penalty}"
    if report.tension is not None:
        yield f"tension {_time(report.tension, in_seconds)}"
    if report.scatter is not None and report.smoothing:
        yield f"scatter {_distance(report.scatter, report.distance_unit)}"
    if report.velocity_noise is not None:
        yield f"gyroscope noise {report.velocity_noise:.2g} rad/s"
    if report.acceleration_noise is not None:
        yield f"accelerometer noise {report.acceleration_noise:.2g} m/s²"


def fit_notes(fitted: Iterable[tuple[Series, AnyCurve]]) -> Iterator[str]:
    """What the reports have to say, each thing once with the series that it holds for."""
    names = defaultdict(list)
    for series, curve in fitted:
        for part, report in curve.reports.items():
            for note in report.notes:
                names[note].append(_part_label(series, curve, part))
    for note, own in names.items():
        rest = f" and {len(own) - 3:,} more" * (len(own) > 3)
        yield f"note: {', '.join(own[:3])}{rest}: {note}"


def _part_label(series: Series, curve: AnyCurve, part: str) -> str:
    return label(series) + f" {part}" * (len(curve.reports) > 1)


def _time(amount: float, in_seconds: bool) -> str:
    """Spelled so that it can be given back to --smoothing."""
    if not in_seconds or math.isinf(amount):
        return f"{amount:.3g}"
    for unit, seconds in (("d", 86400), ("h", 3600), ("min", 60)):
        if amount >= 2 * seconds:
            return f"{amount / seconds:.3g}{unit}"
    return f"{amount:.3g}s"


def _distance(amount: float, unit: str) -> str:
    if unit == "m":
        return f"{amount / 1000:.4g} km" if amount >= 1000 else f"{amount:.3g} m"
    return f"{math.degrees(amount):.3g} deg" if unit == "rad" else f"{amount:.3g}"
