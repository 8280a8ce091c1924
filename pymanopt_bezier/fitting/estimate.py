"""A solution, with all that led to it."""

from dataclasses import dataclass

from .._arrays import Array
from ..solver.continuation import Solution
from .rows import Rows
from .settling.settled import Settled


@dataclass(frozen=True)
class Estimate:
    """What settling and solving give.

    Attributes:
        outlying: Which of the rows were left out.
    """

    settled: Settled
    outlying: Array
    solution: Solution

    @property
    def rows(self) -> Rows:
        """Less any long runs of outliers, and with the pauses that became breaks."""
        return self.settled.request.rows
