"""What the rest of the library may ask of the measure of roughness."""

from collections.abc import Sequence
from typing import Any, Protocol

from .._arrays import Array
from ..curve import Mesh
from ..curve.path import Path
from ..flat.squares import Squares
from ..geometry import Geometry
from .profile import Profile
from .term import SegmentTerm, Term


class Penalty(Protocol):
    """The integral of a squared derivative: the only code that knows the derivative's order."""

    @property
    def name(self) -> str:
        """The option `penalty` that gives it."""

    @property
    def tension(self) -> float | None:
        """The option `tension` that gives it."""

    @property
    def profile(self) -> Profile | None:
        """How the time scale varies, if it does."""

    @property
    def power(self) -> int:
        """Stiffness goes as this power of the time scale, and so does the error of a segment."""

    @property
    def degree(self) -> int:
        """The least degree whose segments hold the flat optimum between two rows."""

    @property
    def continuity(self) -> int:
        """The number of derivatives that must be continuous."""

    @property
    def nullity(self) -> int:
        """The number of points that settle a curve which costs nothing."""

    @property
    def stiffest(self) -> float:
        """The most segments that a time scale may span before double precision gives out."""

    def with_profile(self, profile: Profile | None) -> "Penalty": ...

    def roughly(self, turn: float) -> "Penalty":
        """By a quicker rule, if it has one, in the segments that turn by less than this."""

    def check_on(self, geometry: Geometry) -> None:
        """Refuse a geometry that cannot compute it."""

    def degrees(self, asked: Array) -> Array:
        """The degrees to use when these are asked for."""

    def fidelity(self, time_scale: Any, interval: float) -> Any:
        """The fidelity for a time scale τ, or an array of them.

        `interval` is the time that the rows cover for each unit of their weight.
        """

    def time_scale(self, fidelity: float, interval: float) -> float:
        """The inverse of `fidelity`."""

    def value(self, path: Path) -> float:
        """The penalty of a curve."""

    def terms(
        self, mesh: Mesh, turns: Array, size: int
    ) -> tuple[Sequence[Term], Sequence[SegmentTerm]]:
        """The penalty on the manifold, and the terms whose Gauss–Newton matrix stands for it.

        `turns` is `Path.turns` near the optimum, and `size` the numbers in a point.
        """

    def squares(self, mesh: Mesh) -> list[Squares]:
        """The penalty in flat space."""

    def spacing(self, mesh: Mesh, pinned: Array, span: float) -> float:
        """The length of even segments that would make `span` as stiff as the mesh's do."""

    def in_time_scales(self, pull: Array, lengths: Array, derivative: int = 0) -> Array:
        """The lengths of stretches in their own time scales, given fidelity · Σw on each.

        `derivative` is that which the rows observe.
        """

    def inner_knots(self, starts: Array, lengths: Array, shortest: float) -> Array:
        """The knots that stretches with no rows need, none closer to an end than `shortest`."""

    def knot_error(self, mesh: Mesh, segment: Array, u: Array, forces: Array) -> Array:
        """How far the flat optimum leaves each segment, for want of knots at the rows in it.

        `forces`, `(count, rows)`, is fidelity · weight · residual; the rows are in order of time.
        """

    def bridge_variance(self, mesh: Mesh, segment: Array, u: Array, derivative: int = 0) -> Array:
        """The variance of the curve, or of a derivative, that segments with no rows cannot show.

        It is for a unit intensity of the white noise that the penalised derivative is taken for.
        """
