"""Fitting many series, so that one failure does not stop the rest."""

import math
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from itertools import chain
from multiprocessing import resource_tracker
from typing import Any

import numpy as np

from ..errors import FitWarning, name_rows, reword
from ..fitting.kinds.poses import AnyCurve
from ..fitting.many.calls import share_work
from ..formats import FormatError, Series
from ..formats.errors import counted
from ..formats.series import call_of, finish_fit, origin_of, refusal_of
from .console import on_terminal
from .recorder import recorded_warnings
from .signals import forking_workers, starting_workers
from .summary import rows_by_line

_FLAGS = {
    "max_gap": "--max-gap",
    "not_robust": "--no-robust",
    "penalty_auto": "--penalty auto",
    "no_overshoot": "--no-overshoot",
}
#: The series of a batch share their work, and the jobs share out the batches.
_FEWEST_BATCHES, _MOST_SERIES, _MOST_ROWS = 8, 64, 4000
_Batch = list[tuple[Series, dict[str, Any]]]


@dataclass(frozen=True)
class Attempt:
    """The curve of one series with its warnings, or else the error that stopped it."""

    curve: AnyCurve | None = None
    warnings: tuple[str, ...] = ()
    error: FormatError | None = None


def fit_all(
    series: list[Series], options: list[dict[str, Any]], jobs: int, quiet: bool
) -> list[Attempt]:
    """One outcome for each series under its own options, in their order."""
    progress = on_terminal() and not quiet
    if len(series) == 1:
        return [_fit(series[0], partial(series[0].fit, **options[0] | {"progress": progress}))]

    from joblib import Parallel, delayed, effective_n_jobs
    from tqdm import tqdm

    batches = list(_batches(series, options))
    # Processes far beyond the number of cores would only use up the memory.
    workers = min(len(batches), effective_n_jobs(jobs), 4 * effective_n_jobs(-1))
    tasks = [delayed(_fit_batch)(batch) for batch in batches]
    with ExitStack() as stack:
        done: Iterable[list[Attempt]] = map(_fit_batch, batches)
        if jobs != 1:
            done = _started(stack, partial(Parallel, workers), tasks)
        attempts = chain.from_iterable(done)
        bar = tqdm(attempts, total=len(series), unit="series", leave=False, disable=not progress)
        return list(stack.enter_context(bar))


def _batches(series: list[Series], options: list[dict[str, Any]]) -> Iterator[_Batch]:
    """Runs of series. They do not depend on the number of jobs, so no digit of the output does."""
    most = min(math.ceil(len(series) / _FEWEST_BATCHES), _MOST_SERIES)
    batch: _Batch = []
    rows = 0
    for each, own in zip(series, options, strict=True):
        if batch and (len(batch) == most or rows + len(each.times) > _MOST_ROWS):
            yield batch
            batch, rows = [], 0
        batch.append((each, own))
        rows += len(each.times)
    yield batch


def _started(stack: ExitStack, parallel: Callable[..., Any], tasks: list[Any]) -> Iterable[Any]:
    """Start the workers. They are stopped when the stack closes before their work is done."""
    stack.enter_context(warnings.catch_warnings())
    warnings.filterwarnings("ignore", module="joblib")  # Of the tasks that an interrupt cancels.
    try:
        pool = parallel(return_as="generator")
    except ValueError:
        # Some of joblib's backends, such as "multiprocessing", give only all results at once.
        return _all_at_once(parallel(), tasks)
    with starting_workers() as block:
        stack.enter_context(pool)
        # Python lifts the block when it starts this helper, so that has to come first.
        if os.name == "posix":
            resource_tracker.ensure_running()
        block()
        return stack.enter_context(closing(pool(tasks)))


def _all_at_once(pool: Any, tasks: list[Any]) -> list[Any]:
    with forking_workers(), ExitStack() as start:

        def once_started() -> Iterator[Any]:
            start.close()  # The workers are there by the time that the first task is asked for.
            yield from tasks

        start.enter_context(starting_workers())
        return pool(once_started())


def _fit_batch(batch: _Batch) -> list[Attempt]:
    fits = share_work(call_of(*each) for each in batch)
    return [
        _fit(series, partial(finish_fit, series, options, fit))
        for (series, options), fit in zip(batch, fits, strict=True)
    ]


def _fit(series: Series, fit: Callable[[], AnyCurve]) -> Attempt:
    first_line = series.lines[0] if len(series.lines) else None
    refuse = partial(FormatError, series.path, first_line, noun=origin_of(series).noun)
    if not len(series.times) and series.warnings:
        return Attempt(error=refuse("; ".join(series.warnings)))
    if not refusal_of(series) and (
        not len(series.times) or series.times.min() == series.times.max()
    ):
        cause = f"{counted(len(series.times), 'row')}, but a curve needs two different times"
        return Attempt(error=refuse("; ".join([cause, *series.warnings])))
    # Warnings travel with the result, since those of a worker process would bear no name.
    with recorded_warnings() as caught:
        try:
            curve = fit()
        except FormatError as error:
            return Attempt(error=error)
        except (ValueError, ArithmeticError) as error:
            return Attempt(error=refuse(str(error)))
    messages = (_in_terms_of_the_file(each, series) for each in caught)
    return Attempt(curve, tuple(dict.fromkeys(messages)))


def _in_terms_of_the_file(warning: Warning | str, series: Series) -> str:
    """The library names keywords and rows from 0, where a user of files has flags and lines."""
    if not isinstance(warning, FitWarning):
        return str(warning)
    rows = np.array(warning.rows, dtype=int)
    if warning.code == "dropped" and len(rows):
        return f"left out, as a number is missing: {rows_by_line(series, rows)}"
    return reword(warning, _FLAGS, name_rows(series.lines[rows], origin_of(series).noun))
