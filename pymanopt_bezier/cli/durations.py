"""Lengths of time on the command line."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from .._clock import seconds_in, split_quantity
from ..formats.text.stamps import Stamps


@dataclass(frozen=True)
class Duration:
    """A length of time, kept as a fraction so that a grid does not drift.

    Attributes:
        text: As the user typed it.
        amount: In seconds if `has_unit`, and otherwise in the unit of the curve.
        has_unit: Whether the text ends in a unit such as "min".
        is_period: Whether it was typed as a rate, which is in hertz wherever it can be.
    """

    text: str
    amount: Fraction
    has_unit: bool = False
    is_period: bool = False

    def on(self, stamps: Stamps) -> Fraction:
        """The amount in the unit of a curve through these stamps."""
        if self.has_unit and not stamps.have_unit:
            raise ValueError(
                f"{self.text} has a unit, but the times are plain numbers; give a number in "
                "their own unit, or name that unit with --time-unit"
            )
        # Whoever types 5 at a file of minutes means minutes.
        is_bare = not (self.has_unit or self.is_period)
        return self.amount / min(stamps.ticks_per_unit, Fraction(1)) if is_bare else self.amount


def smoothing(text: str) -> Duration | float | str:
    """A time scale, which may be zero or "inf", or the name of a rule."""
    word = text.strip().lower()
    if word in ("auto", "adaptive", "cross-validation"):
        return word
    if word == "inf":
        return math.inf
    quantity = split_quantity(text)
    return Duration(text, Fraction(0)) if quantity and not quantity[0] else duration(text)


def tension(text: str) -> Duration | str | None:
    word = text.strip().lower()
    return word if word == "auto" else None if word == "none" else duration(text)


def one_or_two(parse: Callable[[str], Any]) -> Callable[[str], tuple[Any, ...]]:
    """A parser of one value, or of two: for the position and for the rotation."""

    def parse_each(text: str) -> tuple[Any, ...]:
        if text.count(",") > 1:
            raise ArgumentTypeError(f"{text!r} has more than two values; give POSITION,ROTATION")
        # "0,5" is more often a decimal comma than a pair.
        if re.fullmatch(r"0,\d+ ?[a-z]*", text.strip()) and text.strip() != "0,0":
            raise ArgumentTypeError(
                f"{text!r} could be one number or two; write {text.replace(',', '.')} for one, or "
                f"{text.replace(',', '.0,')} for a position and a rotation"
            )
        return tuple(map(parse, text.split(",")))

    return parse_each


def duration(text: str) -> Duration:
    amount, unit = split_quantity(text) or (Fraction(0), "")
    if not amount or (unit and seconds_in(text) is None):
        raise ArgumentTypeError(
            f"{text!r} is not a positive time; write it like 0.5, 20ms, 10s, 30min, 6h or 2d"
        )
    return Duration(text, seconds_in(text) or amount, bool(unit))


def period(text: str) -> Duration:
    """The step that goes with a rate."""
    amount, unit = split_quantity(text) or (Fraction(0), "")
    if not amount or unit not in ("", "hz"):
        raise ArgumentTypeError(f"{text!r} is not a positive rate; write it like 100 or 29.97")
    return Duration(text, 1 / amount, bool(unit), is_period=True)
