"""The work that many fits can share."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from ...solver.progress import Progress
from ..choosing.steps import choose
from ..kinds.poses import AnyCurve
from ..request import Request
from ..task import Task


def finishing(tasks: Sequence[Task[AnyCurve] | Exception]) -> Iterator[Callable[[], AnyCurve]]:
    """For each task, a function that does what is left of it, and warns and raises as it would."""
    prepared: list[dict[str, Request] | None] = []
    for task in tasks:
        try:
            prepared.append(None if isinstance(task, Exception) else task.requests())
        except Exception:
            prepared.append(None)
    requests = [request for each in prepared if each for request in each.values()]
    try:
        done = dict(zip(requests, choose(requests, Progress(False)), strict=True))
    except Exception:
        done = {}
    for task, own in zip(tasks, prepared, strict=True):
        if isinstance(task, Exception):
            yield partial(_raise, task)
        else:
            yield partial(task.finish, own, done) if own else task.run


def _raise(error: Exception) -> AnyCurve:
    raise error
