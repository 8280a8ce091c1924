"""What a rule for the smoothing gives."""

from collections.abc import Callable
from dataclasses import dataclass

from ...cost.penalty import Penalty
from ...cost.total import Cost, Smoothing
from ..knots import KnotPlan
from ..progress import Progress
from .knee import Knee


@dataclass(frozen=True)
class Choice:
    """A smoothing, with what choosing it has shown.

    Attributes:
        is_chosen: Whether the rows settled it, and not the caller.
        inflation: By how much correlated errors raise the variance of the curve.
        edge: −1 or 1 if the search ended at its least or its largest time scale although the rows
            may be noisy, and otherwise 0.
        knee: That of the spectrum, if correlated errors settled it.
        is_floor: Whether errors that may be correlated raised it short of a knee. Predicting rows
            would favour less smoothing, and must not be heeded.
        penalty: The one that it is for, if that is not the cost's own.
        is_least_squares: Whether it stands for no smoothing, on too few knots to interpolate.
    """

    smoothing: Smoothing
    is_chosen: bool = False
    inflation: float = 1.0
    edge: int = 0
    knee: Knee | None = None
    is_floor: bool = False
    penalty: Penalty | None = None
    is_least_squares: bool = False


#: A way to settle the smoothing. A given time scale is one too, since its fidelity depends on
#: the rows that are left.
SmoothingRule = Callable[[Cost, KnotPlan, Progress], Choice]
