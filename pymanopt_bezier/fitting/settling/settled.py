"""A request with nothing left open."""

from dataclasses import dataclass, replace

from ..._arrays import Array
from ...cost.rates import Rates
from ...cost.total import Cost
from ...solver.choice.choice import Choice
from ..measurements.errors import StatedErrors
from ..request import Request


@dataclass(frozen=True)
class Settled:
    """What was given or found for each option. Variances are in the geometry's metric.

    Attributes:
        request: With the penalty, and the weights of the rows.
        errors: Those that give the weights, with `scatter` added, if they are inverse variances.
        covariance: The one that was estimated.
        band: A matrix that stands in for the root of the choice's inflation.
        rates: The velocities, with the noise, bias and lag that follow.
        variance: That of a measurement of weight 1, if it is not to come from the residuals.
        has_offsets: Whether the search for the bias and the lag came to rest.
        unseen_variance: The part of the velocities' estimated noise that passed for motion.
    """

    request: Request
    choice: Choice
    errors: StatedErrors | None = None
    scatter: float = 0.0
    covariance: Array | None = None
    band: Array | None = None
    rates: Rates | None = None
    rate_variance: float | None = None
    bias: Array | None = None
    lag: float | None = None
    variance: float | None = None
    has_offsets: bool = True
    unseen_variance: float = 0.0

    def cost(self, outlying: Array) -> Cost:
        cost = self.request.cost(outlying)
        return cost if self.rates is None else cost.with_rates(self.rates)

    def with_errors(self, errors: StatedErrors, scatter: float) -> "Settled":
        request = self.request.with_errors(errors, scatter)
        variance = None if request.interpolates else 1.0
        return replace(self, request=request, errors=errors, scatter=scatter, variance=variance)

    def as_given(self, outlying: Array) -> "Settled":
        """With the caller's time scale or fidelity, under the weights as they now are."""
        cost, fidelity = self.request.cost(outlying), self.request.options["fidelity"]
        smoothing = cost.at_time_scale(self.choice.smoothing.time_scale)
        smoothing = smoothing if fidelity is None else cost.at_fidelity(fidelity)
        return replace(self, choice=replace(self.choice, smoothing=smoothing))

    def at_fidelity(self, fidelity: float, outlying: Array) -> "Settled":
        """By way of the time scale, so that passing that back gives the very same curve."""
        cost = self.request.cost(outlying)
        smoothing = cost.at_time_scale(cost.at_fidelity(fidelity).time_scale)
        return replace(self, choice=replace(self.choice, smoothing=smoothing))
