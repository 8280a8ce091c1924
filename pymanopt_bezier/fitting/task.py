"""What a fit function has to do, stated before any of it is done."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from .choosing.choice import Choice
from .estimate import Estimate
from .pipeline import Part, finish, prepare
from .reporting.advice import warn_about_rows
from .request import Request
from .result import FitResult

CurveT = TypeVar("CurveT", covariant=True)


@dataclass(frozen=True)
class Task(Generic[CurveT]):
    """Named parts in the order in which to fit them, and how their results become a curve."""

    parts: dict[str, Part]
    assemble: Callable[[dict[str, FitResult]], CurveT]

    def requests(self) -> dict[str, Request]:
        """A jump in any part is one of all, since they are of one body."""
        found = {name: prepare(part) for name, part in self.parts.items()}
        for other in [each.rows for each in found.values() if len(each.rows.jumps)]:
            for name, request in found.items():
                shift = request.rows.clock.offsets(other.clock.origin[None])
                found[name] = request.with_jumps(other.jumps + shift)
        return found

    def run(self) -> CurveT:
        return self.finish(self.requests(), {})

    def finish(
        self, requests: dict[str, Request], done: Mapping[Request, Choice | Estimate]
    ) -> CurveT:
        """Do what is left for each part, and give the warnings of all."""
        results = self.results(requests, done)
        curve = self.assemble(results)
        warn_about_rows(list(requests.values()), [each.report for each in results.values()])
        return curve

    def results(
        self, requests: dict[str, Request], done: Mapping[Request, Choice | Estimate]
    ) -> dict[str, FitResult]:
        return {name: finish(each, done.get(each)) for name, each in requests.items()}
