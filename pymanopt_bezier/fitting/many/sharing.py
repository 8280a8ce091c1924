"""Which parts are solved together, and in which batches."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...cost.positions import Positions
from ...cost.total import Cost
from ...geometry import Geometry
from ...solver.choice.choice import Choice, SmoothingRule
from ...solver.many.solving import RULES, can_chain, is_even, is_plain, solve_chain
from ...solver.progress import Progress
from ...solver.thinning import FEW_ROWS
from ..options import is_default
from ..request import Request, make_request
from ..result import FitResult
from ..rows import clean
from ..task import Part
from .results import result_of

#: The options that may be given. Any other has to be at its default.
_PLAIN = {"smoothing", "cutoff", "fidelity", "weights", "time_unit", "max_gap", "progress"}
#: With fewer series, or more numbers in a point, there is no fixed cost worth sharing.
_FEWEST_SERIES, _LARGEST_POINT = 2, 32
_FEWEST_ROWS = 3
#: The most rows in a batch, so that its arrays stay in cache.
_BATCH = 4000


@dataclass(frozen=True)
class _Member:
    """A part that is ready to be solved with others."""

    part: Part
    request: Request
    cost: Cost
    smoothing: Choice | SmoothingRule


def solve_together(parts: Iterable[Part]) -> dict[Part, FitResult]:
    """The results of those parts that can share their work, and need no warning about their curve.

    The others are to be fitted alone, which also gives their errors.
    """
    groups: dict[object, list[Part]] = defaultdict(list)
    for part in parts:
        if _may_share(part):
            groups[_kind(part.geometry)].append(part)
    results: dict[Part, FitResult] = {}
    for group in (group for group in groups.values() if len(group) >= _FEWEST_SERIES):
        for batch in _batches(filter(None, map(_member, group))):
            results |= _solved(batch)
    return results


def _solved(batch: list[_Member]) -> dict[Part, FitResult]:
    try:
        found = solve_chain([each.cost for each in batch], [each.smoothing for each in batch])
    except (np.linalg.LinAlgError, ArithmeticError):
        # The numbers of some series overflow. Halving finds it, and the single fit says why.
        half = len(batch) // 2
        return _solved(batch[:half]) | _solved(batch[half:]) if half else {}
    return {
        each.part: result_of(each.request, each.cost, shared)
        for each, shared in zip(batch, found, strict=True)
        if shared is not None
    }


def _may_share(part: Part) -> bool:
    given = part.options
    if part.packed.shape[1] >= FEW_ROWS or not can_chain(part.geometry):
        return False
    if isinstance(given["smoothing"], str) and given["smoothing"] == "adaptive":
        return False
    return all(name in _PLAIN or is_default(name, value) for name, value in given.items())


def _kind(geometry: Geometry) -> tuple[object, ...]:
    """The same for geometries that compute alike."""
    sizes = tuple(geometry.arguments)
    if sizes and all(isinstance(size, int) for size in sizes) and not geometry.keywords:
        return type(geometry), type(geometry.manifold), sizes
    return type(geometry), id(geometry.manifold)


def _member(part: Part) -> _Member | None:
    geometry, options = part.geometry, part.options
    try:
        rows = clean(
            geometry,
            part.encoder,
            part.times,
            part.packed,
            options["weights"],
            options["time_unit"],
            options["max_gap"],
        )
        request = make_request(rows, options, part.conventions, None)
    except Exception:
        # The single fit raises it again, in its turn.
        return None
    times, points, weights = rows.times, rows.points, rows.weights
    if (
        len(times) < _FEWEST_ROWS
        or len(points) > _LARGEST_POINT
        or rows.geometry.curvature != geometry.curvature
        or len(geometry.beyond_span(points[:, :1])) != len(points)
        or request.penalty.profile is not None
        or len(rows.breaks)
        or len(times) + len(rows.dropped) < rows.count
        or weights.max() == math.inf
    ):
        return None
    if request.interpolates:
        weights = np.full(len(times), math.inf)
    span = float(rows.intervals.sum())
    positions = Positions(geometry, times, points, weights, rows.numbers, span, float(times[-1]))
    rule = request.choose if request.choose in RULES else None
    if not is_even(rows.intervals, rows.weights) and (
        len(rows.gaps) or not is_plain(positions, rule)
    ):
        return None
    cost = Cost(request.penalty, (positions,))
    smoothing = rule or request.choose(cost, request.knots, Progress(False))
    return _Member(part, request, cost, smoothing)


def _batches(members: Iterable[_Member]) -> Iterator[list[_Member]]:
    """In order of length. Series that are interpolated have batches of their own."""
    batches: dict[bool, list[_Member]] = defaultdict(list)
    for member in sorted(members, key=lambda each: len(each.request.rows.times)):
        batch = batches[member.request.interpolates]
        batch.append(member)
        if len(batch) * len(member.request.rows.times) >= _BATCH:
            yield batches.pop(member.request.interpolates)
    yield from batches.values()
