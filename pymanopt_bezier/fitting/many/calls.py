"""`fit_many`: from many calls of the fit functions to their curves, errors and warnings."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal, TypeVar, Unpack, overload

import numpy as np

from ..._checks import check_flag
from ...errors import about_series, name_series
from ...solver.progress import Progress
from ..kinds import manifold, poses, rotations, tracks
from ..kinds.poses import AnyCurve
from ..options import PoseOptions, check_names
from ..task import Task
from .sharing import finishing

CurveT = TypeVar("CurveT", bound=AnyCurve)

#: For each fit function: what states its task, and the names of its positional arguments.
_KINDS: dict[Callable[..., Any], tuple[Callable[..., Task[AnyCurve]], tuple[str, ...]]] = {
    manifold.fit: (manifold.task, ("manifold", "times", "points")),
    rotations.fit_rotations: (rotations.task, ("times", "rotations")),
    tracks.fit_track: (tracks.task, ("times", "latitude", "longitude")),
    poses.fit_poses: (poses.task, ("times", "poses")),
}
#: The series that are taken from an iterable at a time, and the numbers that they may hold.
_MOST_SERIES, _MOST_NUMBERS = 1024, 1_000_000


@dataclass(frozen=True)
class Call:
    """One of the four fit functions, with its arguments."""

    function: Callable[..., AnyCurve]
    arguments: tuple[Any, ...]
    options: Mapping[str, Any]

    def __call__(self) -> AnyCurve:
        return self.function(*self.arguments, **self.options)


def share_work(calls: Iterable[Call]) -> Iterator[Callable[[], AnyCurve]]:
    """For each call, a function that returns, warns and raises as that call would.

    The work that the calls can share has been done by then, and each function does the rest.
    """
    remaining = iter(calls)
    while True:
        tasks: list[Task[AnyCurve] | Exception] = []
        numbers = 0
        for call in islice(remaining, _MOST_SERIES):
            try:
                task = _task(call)
            except Exception as error:
                tasks.append(error)
                continue
            tasks.append(task)
            numbers += sum(part.packed.size for part in task.parts.values())
            if numbers > _MOST_NUMBERS:
                break
        if not tasks:
            return
        yield from finishing(tasks)


def _task(call: Call) -> Task[AnyCurve]:
    state, names = _KINDS[call.function]
    if len(call.arguments) != len(names):
        raise TypeError(
            f"{call.function.__name__} needs a tuple ({', '.join(names)}) for each series, which "
            "may end in a dictionary of its own options"
        )
    return state(*call.arguments, **call.options)


def _held(value: Any) -> Any:
    """With copies of its arrays and lists, which an iterator may fill again for the next series."""
    if type(value) is tuple:
        return tuple(map(_held, value))
    if type(value) is dict:
        return {name: _held(each) for name, each in value.items()}
    if type(value) is list:
        return list(map(_held, value))
    return value.copy() if isinstance(value, np.ndarray) else value


def _call(function: Callable[..., AnyCurve], options: dict[str, Any], series: Any) -> Call:
    arguments = tuple(series) if isinstance(series, tuple | list) else ()
    if len(arguments) > len(_KINDS[function][1]) and isinstance(arguments[-1], Mapping):
        return Call(function, arguments[:-1], {**options, **arguments[-1]})
    return Call(function, arguments, options)


@overload
def fit_many(
    function: Callable[..., CurveT],
    series: Iterable[Any],
    *,
    errors: Literal["raise"] = "raise",
    order: rotations.Order | None = None,
    **options: Unpack[PoseOptions],
) -> list[CurveT]: ...


@overload
def fit_many(
    function: Callable[..., CurveT],
    series: Iterable[Any],
    *,
    errors: Literal["return"],
    order: rotations.Order | None = None,
    **options: Unpack[PoseOptions],
) -> list[CurveT | Exception]: ...


def fit_many(
    function: Callable[..., Any], series: Iterable[Any], *, errors: str = "raise", **options: Any
) -> list[Any]:
    """The curves that a loop over the series would give, in their order.

    Short series are solved together, which is many times faster. Each still has its own
    choices, report and failure. Errors and warnings name their series, counted from 0, and
    hold that number as `.series`.

    Args:
        function: `fit`, `fit_rotations`, `fit_track` or `fit_poses`.
        series: For each series, a tuple of the function's positional arguments. It may end in a
            dictionary of options for that series alone, such as its weights.
        errors: "raise" stops at the first series that fails. "return" gives its exception in
            place of its curve, and goes on.
        **options: Those of the function, for all series. `progress` shows one bar for them all.
    """
    if not any(function is each for each in _KINDS):
        raise TypeError(
            "fit_many takes fit, fit_rotations, fit_track or fit_poses as its first argument, not "
            f"{getattr(function, '__name__', type(function).__name__)}; give the function itself, "
            "and its options as keywords"
        )
    if errors not in ("raise", "return"):
        raise ValueError(f'errors must be "raise" or "return", not {errors!r}')
    own = {"order"} if function in (rotations.fit_rotations, poses.fit_poses) else set()
    # A misspelt option is no fault of any one series.
    check_names(function.__name__, [name for name in options if name not in own])
    shows_progress = check_flag(options.pop("progress", False), "progress")
    curves: list[Any] = []
    with Progress(shows_progress) as progress:
        count = len(series) if isinstance(series, Sized) else 0
        series = series if isinstance(series, list | tuple) else map(_held, series)
        for number, finish in enumerate(share_work(_call(function, options, s) for s in series)):
            try:
                with about_series(number):
                    curves.append(finish())
            except Exception as error:
                name_series(error, number)
                if errors == "raise":
                    raise
                curves.append(error)
            progress.show(f"{number + 1:,} series", (number + 1) / count if count else 0.0)
    return curves
