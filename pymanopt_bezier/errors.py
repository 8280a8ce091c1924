"""The errors and warnings that callers may want to tell apart."""

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from string import Template
from typing import Any


class RowError(ValueError):
    """Bad input that can be traced to particular rows.

    Args:
        rows: The rows at fault, counted from 0 in the order the caller gave them.
        cause: What is wrong with them and the way out.
    """

    def __init__(self, rows: Iterable[int], cause: str) -> None:
        self.rows = tuple(int(row) for row in rows)
        self.cause = cause
        super().__init__(self.describe())

    def describe(self, noun: str = "row", number: Callable[[int], int] = int) -> str:
        """The message with the rows named another way, such as by their line in a file."""
        numbers = " and ".join(str(n) for n in sorted(number(row) for row in self.rows))
        return f"{noun}{'s' if len(self.rows) > 1 else ''} {numbers}: {self.cause}"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.rows, self.cause), vars(self) | {"args": self.args}


class FitWarning(UserWarning):
    """The fit returned a curve, but something about it deserves a look.

    Attributes:
        code: Names the cause, for programs; the wording may change.
        rows: The rows that it is about, counted from 0 in the order the caller gave them.
        series: In `fit_many`, the series that it is about, counted from 0.
    """

    code: str = ""
    series: int | None = None
    rows: tuple[int, ...] = ()
    _template: Template | None = None


class ConvergenceWarning(FitWarning):
    """The optimizer stopped short of the optimum; the curve is the best one it found."""


def list_rows(rows: Any) -> str:
    """A count, and the first few row numbers."""
    if len(rows) == 0:
        return "0"
    return f"{len(rows)} ({name_rows(rows)})"


def name_rows(rows: Any, noun: str = "row") -> str:
    """The first few numbers, such as "rows 3, 9"."""
    shown = ", ".join(map(str, rows[:5])) + (", ..." if len(rows) > 5 else "")
    return f"{noun}{'s' * (len(rows) > 1)} {shown}"


#: How a program spells the options that a warning's template may name.
_KEYWORDS = {
    "max_gap": "max_gap",
    "not_robust": "robust=False",
    "penalty_auto": 'penalty="auto"',
    "no_overshoot": "overshoot=False",
}


_SERIES: ContextVar[int | None] = ContextVar("series", default=None)


@contextmanager
def about_series(number: int) -> Iterator[None]:
    """Let the warnings that this thread gives name a series."""
    token = _SERIES.set(number)
    try:
        yield
    finally:
        _SERIES.reset(token)


def name_series(error: Any, number: int) -> None:
    """Put the number of a series into an exception or a warning, unless it is there already."""
    if getattr(error, "series", None) is not None:
        return
    error.series = number
    if error.args == (str(error),):
        error.args = (f"series {number}: {error}",)
    else:
        error.add_note(f"in series {number}")


def warn(
    code: str,
    text: str | Template,
    category: type[FitWarning] = FitWarning,
    rows: Iterable[int] = (),
) -> None:
    """Warn in the name of the first caller outside this package.

    A template names its rows as `$rows` and an option as, say, `$max_gap`, so that `reword` can
    put them another way. Plain text stays as it is.
    """
    rows, template = tuple(map(int, rows)), None
    if isinstance(text, Template):
        template, text = text, text.substitute(_KEYWORDS, rows=name_rows(rows))
    warning = category(text)
    warning.code, warning.rows, warning._template = code, rows, template
    if (series := _SERIES.get()) is not None:
        name_series(warning, series)
    package, frame, level = os.path.dirname(__file__) + os.sep, sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


def reword(warning: FitWarning, options: Mapping[str, str], rows: str) -> str:
    """The message with other spellings of the options, and another phrase for the rows."""
    template = warning._template
    return (
        str(warning)
        if template is None
        else template.substitute(_KEYWORDS | dict(options), rows=rows)
    )
