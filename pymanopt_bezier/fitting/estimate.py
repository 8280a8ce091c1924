"""A solution, with all that led to it."""

from dataclasses import dataclass

from ..solver.continuation import Solution
from .choosing.choice import Choice
from .rows import Rows


@dataclass(frozen=True)
class Estimate:
    """What choosing and solving give."""

    choice: Choice
    solution: Solution

    @property
    def rows(self) -> Rows:
        """Less the outliers, and with the jumps and the pauses that became breaks."""
        return self.choice.request.rows
