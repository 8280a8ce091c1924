"""The steps of many fits, each taken for all of them at once."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from ...cost.positions import Positions
from ...solver.pieces import Piece, as_piece, company_of, solve_pieces, unroll_together
from ...solver.progress import Progress
from ..choosing.choice import Choice
from ..choosing.steps import choose
from ..estimate import Estimate
from ..kinds.poses import AnyCurve
from ..request import Request
from ..task import Task

ItemT = TypeVar("ItemT")
ResultT = TypeVar("ResultT")


def finishing(tasks: Sequence[Task[AnyCurve] | Exception]) -> Iterator[Callable[[], AnyCurve]]:
    """For each task, a function that does what is left of it, and warns and raises as it would."""
    stated = [each for each in tasks if isinstance(each, Task)]
    prepared = [_where_possible(_requests, [each])[0] for each in stated]
    requests = [request for each in prepared if each for request in each.values()]
    alike: dict[Hashable, list[Positions]] = defaultdict(list)
    for positions in _where_possible(lambda own: [each.cost.positions for each in own], requests):
        if positions is not None and (company := company_of(positions)):
            alike[company].append(positions)
    for rows in alike.values():
        _where_possible(unroll_together, rows)
    choices = _where_possible(partial(choose, progress=Progress(False)), requests)
    done: dict[Request, Choice | Estimate] = {}
    companies: dict[Hashable, list[tuple[Request, Choice, Piece]]] = defaultdict(list)
    for request, choice in zip(requests, choices, strict=True):
        if choice is not None:
            done[request] = choice
            if (piece := _where_possible(_pieces, [choice])[0]) is not None:
                companies[piece.company].append((request, choice, piece))
    for members in companies.values():
        solutions = _where_possible(solve_pieces, [piece for *_, piece in members])
        for (request, choice, _), solution in zip(members, solutions, strict=True):
            done[request] = choice if solution is None else Estimate(choice, solution)
    remaining = iter(prepared)
    for task in tasks:
        if isinstance(task, Exception):
            yield partial(_raise, task)
        else:
            yield partial(task.finish, own, done) if (own := next(remaining)) else task.run


def _requests(tasks: Sequence[Task[AnyCurve]]) -> list[dict[str, Request]]:
    return [each.requests() for each in tasks]


def _pieces(choices: Sequence[Choice]) -> list[Piece | None]:
    def piece(choice: Choice) -> Piece | None:
        options = choice.request.options
        if choice.shares or options["optimizer"] or not options["overshoot"]:
            return None
        return as_piece(choice.cost(), choice.request.plan, choice.smoothing)

    return list(map(piece, choices))


def _where_possible(
    step: Callable[[Sequence[ItemT]], Sequence[ResultT]], items: Sequence[ItemT]
) -> list[ResultT | None]:
    """None for each item that makes the step fail. It is taken again alone, and there says why."""
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            return list(step(items)) if items else []
    except (ArithmeticError, TypeError, ValueError):
        if len(items) == 1:
            return [None]
    half = len(items) // 2
    return _where_possible(step, items[:half]) + _where_possible(step, items[half:])


def _raise(error: Exception) -> AnyCurve:
    raise error
