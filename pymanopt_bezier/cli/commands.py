"""The `fit` and `sample` commands."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ..fitting.kinds.loading import load_curves, save_curves
from ..fitting.kinds.poses import AnyCurve
from ..formats import FormatError, Series, read
from ..formats.errors import counted, listed
from ..formats.options import ReadOptions
from ..formats.reading import read_times
from ..formats.samples import Content
from ..formats.series import origin_of, pauses_of, stamps_of
from . import carrying, figure, imu
from .arguments import READING_FLAGS
from .batch import Attempt, fit_all
from .console import print_line
from .destinations import Destinations, naming
from .evaluation import evaluate, kind_of, skeleton_of
from .fit_options import fit_options
from .schedule import EvenSteps, Listed, Schedule, Span
from .selection import select
from .summary import describe, fit_notes, label

_MOST_SERIES_LISTED = 40


def fit(arguments: Namespace) -> int:
    destinations = Destinations(arguments)
    series = read(arguments.input, **_reading_options(arguments))
    names = [(each.name, each.title) for each in series]
    series = [series[index] for index in select(arguments.input, names, arguments.id)]

    first, kinds = series[0], {each.kind for each in series}
    if "track" in kinds and len(kinds) > 1:
        raise FormatError(arguments.input, None, "tracks go with no other series; choose with --id")
    origin, stamps = origin_of(first), stamps_of(first)
    further = _further(arguments, bool(arguments.carry))
    destinations.check(Content(kinds, len(series), stamps, further, origin.format, origin.skeleton))
    options = [fit_options(arguments, each, "poses" in kinds) for each in series]
    measured, on_imu = imu.read_imu(arguments, ReadOptions(**_reading_options(arguments)), series)
    if measured is not None:
        options[0]["imu"] = measured
    max_gap = arguments.max_gap.on(stamps) if arguments.max_gap else None
    schedule = _schedule(arguments)
    schedule.check(
        [Span.expected(stamps_of(each), max_gap or pauses_of(each)[1]) for each in series]
    )

    attempts = fit_all(series, options, arguments.jobs, arguments.quiet)
    curves = []
    for each, attempt in zip(series, attempts, strict=True):
        if attempt.curve is not None:
            curves.append(attempt.curve)
            carrying.attach(attempt.curve, each)
            if skeleton := origin_of(each).skeleton:
                attempt.curve.metadata["skeleton"] = skeleton
    if not curves:
        raise _failure(series, attempts)
    remarks = schedule.check([Span.of_curve(curve) for curve in curves])
    written = _deliver(curves, schedule, destinations, arguments.derivatives, remarks)

    for remark in (*first.notes, *on_imu, *remarks):
        print_line(f"note: {remark}")
    for each, attempt in zip(series, attempts, strict=True):
        if attempt.error is not None:
            print_line(f"skipped {label(each)}: {attempt.error}")
        elif attempt.curve and not arguments.quiet and len(series) <= _MOST_SERIES_LISTED:
            for line in describe(each, attempt.curve):
                print_line(line)
        for warning in attempt.warnings:
            print_line(f"warning: {label(each)}: {warning}")
    if not arguments.quiet:
        pairs = zip(series, attempts, strict=True)
        for line in fit_notes((each, a.curve) for each, a in pairs if a.curve is not None):
            print_line(line)
        print_line(f"fitted {len(curves):,} of {len(series):,} series; {written}")
    return 0 if len(curves) == len(series) and all(map(_converged, curves)) else 1


def sample(arguments: Namespace) -> int:
    path = arguments.input
    destinations = Destinations(arguments)
    curves = load_curves(path)
    for number, curve in enumerate(curves, start=1):
        curve.name = curve.name or Path(path).stem + f" ({number})" * (number > 1)
    names = [(curve.name, str(curve.metadata.get("title", ""))) for curve in curves]
    curves = [curves[index] for index in select(path, names, arguments.id)]
    kinds = {kind_of(curve) for curve in curves}
    # The joints of a skeleton share a table, though only some of them have positions.
    manifolds = {str(getattr(c, "manifold", "")) for c in curves if c.kind == "manifold"}
    if len(manifolds) > 1 or ("track" in kinds and len(kinds) > 1) or not curves:
        raise FormatError(path, None, "its curves are not all of one kind; choose with --id")

    for curve in curves:
        carrying.check(path, curve)
    spans = [Span.of_curve(curve) for curve in curves]
    further = _further(arguments, any(carrying.names(curve, asked=True) for curve in curves))
    skeleton = skeleton_of(curves[0])
    for span in spans[:1] if skeleton else spans:
        destinations.check(Content(kinds, len(curves), span.stamps, further, skeleton=skeleton))
    schedule = _schedule(arguments)
    remarks = schedule.check(spans)
    written = _deliver(curves, schedule, destinations, arguments.derivatives, remarks)
    for remark in remarks:
        print_line(f"note: {remark}")
    unconverged = [curve.name for curve in curves if not _converged(curve)]
    for name in unconverged:
        print_line(f"warning: {name}: the fit had not converged when it was saved")
    if not arguments.quiet:
        print_line(written)
    return 1 if unconverged else 0


def _converged(curve: AnyCurve) -> bool:
    return all(report.converged for report in curve.reports.values())


def _reading_options(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name, None) for name in READING_FLAGS}


def _further(arguments: Namespace, carries: bool) -> str:
    """The flag that asks for further columns, or ""."""
    return "--derivatives" if arguments.derivatives else "--carry" * carries


def _schedule(arguments: Namespace) -> Schedule:
    if arguments.align and not arguments.step:
        raise ValueError("--align moves a grid, and there is none; give --step or --rate")
    if arguments.at is not None:
        stamps, lines = read_times(arguments.at, ReadOptions(**_reading_options(arguments)))
        return Listed(arguments.at, stamps, lines, arguments.outside)
    return EvenSteps(arguments.step, arguments.align) if arguments.step else Schedule()


def _failure(series: list[Series], attempts: list[Attempt]) -> FormatError:
    """The one message for a file in which nothing could be fitted."""
    error = attempts[0].error
    assert error is not None
    if len(series) == 1:
        return error
    cause = f"{error.cause} (in {label(series[0])}; all {len(series):,} series failed)"
    return FormatError(error.path, error.line, cause, origin_of(series[0]).noun)


def _deliver(
    curves: list[AnyCurve],
    schedule: Schedule,
    destinations: Destinations,
    derivatives: bool,
    remarks: list[str],
) -> str:
    """Write every output, add to `remarks`, and return a phrase on what was written."""
    writer = destinations.writer
    found = [evaluate(curve, schedule, derivatives, writer.keeps_elevation) for curve in curves]
    samples = [each for each in found if each is not None]
    if not samples:
        raise ValueError(schedule.none_left)
    if empty := [curve.name for curve, each in zip(curves, found, strict=True) if each is None]:
        remarks.append(f"none of the times falls within {listed(empty, 5)}")
    if not writer.keeps_elevation and any(carrying.names(curve, asked=False) for curve in curves):
        remarks.append("the elevations are written only to GPX, unless `fit` is given --carry ele")
    remarks += [writer.note] * bool(writer.note)
    if destinations.model is not None:
        with naming(destinations.model):
            save_curves(destinations.model, curves)
    if destinations.plot is not None:
        with naming(destinations.plot):
            remarks += figure.draw(destinations.plot, curves)
    destinations.write_rows(samples)
    rows = sum(len(each.values) for each in samples)
    return f"wrote {counted(rows, 'row')} to {destinations.output or 'standard output'}"
