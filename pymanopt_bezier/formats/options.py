"""What a user can say about a file that its content does not."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any

from .._clock import TICKS_PER_SECOND

CHOICES = {
    "time_unit": tuple(TICKS_PER_SECOND),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
    "quaternion_order": ("xyzw", "wxyz"),
    "angle_unit": ("deg", "rad"),
}

ABOUT_ERRORS = ("weight_column", "error_column", "sigma_column")
Names = str | Sequence[str] | None


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keywords of `read`. Each is also a flag of the command, and errors name the flag."""

    format: str | None = None
    times: str | os.PathLike[str] | None = None
    topic: Names = None
    encoding: str | None = None
    header_row: int | None = None
    missing: str | float | Sequence[str | float] | None = None
    decimal: str | None = None
    date_order: str | None = None
    time_unit: str | None = None
    time_column: Names = None
    latitude_column: str | None = None
    longitude_column: str | None = None
    position_columns: Names = None
    quaternion_columns: Names = None
    quaternion_order: str | None = None
    euler_columns: Names = None
    euler_axes: str | None = None
    rotvec_columns: Names = None
    angle_unit: str | None = None
    value_columns: Names = None
    weight_column: str | None = None
    error_column: str | None = None
    sigma_column: Names = None
    group_by: str | None = None
    carry: Names = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        given = [flag(name) for name in ABOUT_ERRORS if getattr(self, name) is not None]
        if len(given) > 1:
            raise ValueError(f"give {given[0]} or {given[1]}, not both")
        row = self.header_row
        if row is not None and not (isinstance(row, Integral) and row >= 0):
            raise ValueError(f"--header-row is a line counted from 1, or 0 for none, not {row!r}")

    @cached_property
    def missing_texts(self) -> list[str]:
        """What the user says stands for no value, in lower case. Zero is told by `missing_zero`."""
        texts = (str(each).strip().lower() for each in as_list(self.missing))
        return [text for text in texts if _number(text) != 0]

    @cached_property
    def missing_numbers(self) -> list[float]:
        return [number for text in self.missing_texts if (number := _number(text)) is not None]

    @property
    def doubts_rows(self) -> bool:
        """Whether a row that is possible may be left out for looking like a stand-in."""
        return "none" not in self.missing_texts

    @property
    def missing_zero(self) -> bool:
        """Zero is also a good coordinate, so it marks only a point that is zero throughout."""
        return len(self.missing_texts) < len(as_list(self.missing))

    def on_spelling(self) -> "ReadOptions":
        """Those that hold for a second file as well: on how it is spelled, and not on columns."""
        return ReadOptions(
            missing=self.missing,
            decimal=self.decimal,
            date_order=self.date_order,
            time_unit=self.time_unit,
        )

    def names_points(self) -> bool:
        """Whether the user has named any columns but those of weights and errors."""
        return bool(set(self.column_choices()) - set(ABOUT_ERRORS))

    def column_choices(self) -> dict[str, str | Sequence[str]]:
        """The options given that name columns of a table."""
        return {
            name: value
            for name, value in vars(self).items()
            if value is not None and name.endswith(("_column", "_columns", "_by"))
        }


def as_list(value: Any) -> list[Any]:
    """The values of an option that may be given once, several times or not at all."""
    return [] if value is None else [value] if isinstance(value, str | Real) else list(value)


def split_names(value: Names, known: Collection[str] = ()) -> list[str]:
    """The names in an option. Commas part them, unless the whole is a name that is `known`."""
    if isinstance(value, str) and value not in known:
        value = value.split(",")
    return [str(name).strip() for name in as_list(value)]


def _number(text: str) -> float | None:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def flag(option: str) -> str:
    """The command's spelling of a keyword."""
    return "--" + option.replace("_", "-")
