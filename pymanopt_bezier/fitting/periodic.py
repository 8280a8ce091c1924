"""Folding the rows of any number of cycles into one period."""

from dataclasses import replace

import numpy as np

from .._arrays import quantile
from .._checks import check_period
from ..curve.mesh import phases
from .options import FitOptions
from .rows import Rows, merged


def folded(rows: Rows, options: FitOptions) -> Rows:
    """The rows in order of phase, on a clock that starts at the first of them.

    Their `full_range` is then one period, from the seam on. The seam lies at a given knot, or else
    at the first row; but never after a long interval, which might have to be a gap or a break.
    """
    if options["period"] is None:
        return rows
    clock = rows.clock
    period = check_period(clock.duration(options["period"], "period", "a length of time"))
    slack = clock.slack(rows.stamps, rows.times[-1] + period)
    distinct = np.unique(phases(rows.times, 0.0, period, slack))
    if distinct[-1] <= 2 * slack:
        raise ValueError(
            f"all rows fall at one phase of the period {period:g}, and a curve needs two or more; "
            "check the period and its unit"
        )
    intervals, seam = np.diff(distinct, prepend=distinct[-1] - period), 0.0
    usual = quantile(intervals[intervals > 2 * slack], 0.5)
    if options["knots"] is not None and np.size(options["knots"]):
        seam = clock.read(options["knots"], "knots", period)[1].min()
    elif intervals[0] > min(2 * usual, rows.max_gap):
        seam = distinct[np.argmax(intervals == usual)]
    times = phases(rows.times, seam, period, slack)
    order = np.argsort(times, kind="stable")
    origin = rows.times[order[0]]
    start = seam - times[order[0]]
    numbers, idle_times, idle_points = rows.bystanders
    return replace(
        rows,
        clock=replace(clock, origin=rows.stamps[order[0]]),
        stamps=rows.stamps[order],
        times=merged(times[order] - times[order[0]]),
        points=rows.points[:, order],
        weights=rows.weights[order],
        numbers=rows.numbers[order],
        bystanders=(numbers, phases(idle_times - origin, start, period, slack), idle_points),
        full_range=np.array([start, start + period]),
        period=period,
    )
