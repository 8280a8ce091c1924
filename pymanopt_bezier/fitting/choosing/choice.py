"""A request with nothing left open."""

from dataclasses import dataclass, replace

from ..._arrays import Array
from ..._checks import is_auto
from ...cost.rates import Rates
from ...cost.total import Cost, Smoothing
from ...estimation.sensors.correction import Correction
from ...solver.pieces import company_of
from ..measurements.calibration import Calibration
from ..measurements.errors import StatedErrors
from ..request import Request

#: Fewer rows cannot show that one stretch is livelier than another.
_MANY_ROWS = 30
#: This adds under a thousandth to the variance of the curve.
_OF_THE_BAND = 0.03


@dataclass(frozen=True)
class Share:
    """Some of a point's directions, which have a smoothing of their own.

    Attributes:
        part: The number of a product's factor, or orthonormal rows in flat space.
        power: As in `Choice`.
    """

    part: int | Array
    time_scale: float
    power: float = 0.0
    band_factor: float | None = None


@dataclass(frozen=True)
class Choice:
    """What was given or found for each option. Variances are in the geometry's metric.

    Attributes:
        request: With the penalty, and the weights of the rows.
        is_chosen: Whether the rows decided the smoothing, and not the caller.
        power: The variance of white errors of weight 1 that would blur the curve as the real ones
            do; 0 if they are taken as white.
        is_correlated: Whether that is more than their residuals show.
        edge: −1 or 1 if the search ended at its least or its largest time scale, and otherwise 0.
        shares: If the directions differ in their smoothing. `smoothing` is then their mean.
        errors: Those that give the weights, with `scatter` added, if they are inverse variances.
        covariance: The one that was estimated.
        band: The option `band_factor`: a number, or a matrix beside a covariance.
        rates: The sensor's, with the noise, the correction and the calibration that follow.
        variance: That of a measurement of weight 1, if it is not to come from the residuals.
        fault: If velocities disagree with the rows: what they do, and the likely cause.
        unseen_variance: The part of the velocities' estimated noise that passed for motion.
    """

    request: Request
    smoothing: Smoothing
    is_chosen: bool = False
    power: float = 0.0
    is_correlated: bool = False
    edge: int = 0
    shares: tuple[Share, ...] = ()
    errors: StatedErrors | None = None
    scatter: float = 0.0
    covariance: Array | None = None
    band: Array | None = None
    rates: Rates | None = None
    rate_variance: float | None = None
    correction: Correction | None = None
    calibration: Calibration | None = None
    variance: float | None = None
    fault: str = ""
    unseen_variance: float = 0.0

    @property
    def has_local_band(self) -> bool:
        """By default not at the caller's smoothing, which states the model.

        Never where the rows alone cannot show it: beside rates, or under a matrix `band`.
        """
        request = self.request
        if self.rates is not None or (self.band is not None and self.band.ndim):
            return False
        if not is_auto(request.options["band"]):
            return request.options["band"] == "local"
        is_open = request.amount.rule is not None or request.interpolates
        return is_open and len(request.rows.times) >= _MANY_ROWS

    @property
    def tolerance(self) -> float:
        """The part of its own standard deviation by which the curve may stop short of the optimum.

        Few rows go all the way, as they do in a batch, where that costs next to nothing.
        """
        request = self.request
        if not is_auto(request.options["tolerance"]):
            return float(request.options["tolerance"])
        positions = request.cost.positions
        is_dear = positions.geometry.curvature > 0 and company_of(positions) is None
        return _OF_THE_BAND * (self.is_chosen and is_dear and not (request.extra or self.shares))

    def cost(self) -> Cost:
        cost = self.request.cost
        return cost if self.rates is None else cost.with_rates(self.rates)

    def with_errors(self, errors: StatedErrors, scatter: float) -> "Choice":
        request = self.request.with_errors(errors, scatter)
        variance = None if request.interpolates else 1.0
        return replace(self, request=request, errors=errors, scatter=scatter, variance=variance)

    def as_given(self) -> "Choice":
        """With the caller's time scale or fidelity, under the weights as they now are."""
        return replace(self, smoothing=self.request.given_smoothing())

    def at_fidelity(self, fidelity: float) -> "Choice":
        """By way of the time scale, so that passing that back gives the very same curve."""
        cost = self.request.cost
        return replace(self, smoothing=cost.at_time_scale(cost.at_fidelity(fidelity).time_scale))
