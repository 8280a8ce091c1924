"""What a reader returns."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pymanopt.manifolds import Euclidean

from .. import fitting
from .._arrays import Array
from .._clock import Clock
from ..errors import RowError, warn
from ..fitting.kinds.poses import AnyCurve
from ..fitting.many.calls import Call
from . import angles
from .errors import FormatError
from .text.stamps import Stamps


@dataclass(frozen=True)
class Carried:
    """A column that goes along with the curve, and is neither a time nor a coordinate.

    Attributes:
        name: What the user or the file calls it.
        unit: That of its heading, or "".
        values: Floats with NaN for a missing one, or else strings with "" for a missing one.
        asked: Whether the user named it. The elevations of a GPX file come unasked.
    """

    name: str
    unit: str
    values: NDArray[Any]
    asked: bool = True

    def __getitem__(self, rows: Any) -> "Carried":
        return replace(self, values=self.values[rows])


class Origin(NamedTuple):
    """What the command needs to know of the file that a series came from.

    Attributes:
        format: Its name, as for `--format`.
        noun: What `Series.lines` count: "line", "message" or "row".
        skeleton: For the first joint of a BVH file, the text of the hierarchy, and after a line
            MOTION that of any frames that were left out.
    """

    format: str = ""
    noun: str = "line"
    skeleton: str = ""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Series:
    """One recording from a file, its rows in the order of the file.

    Attributes:
        name: The storm's code, the animal, the track or the group; failing those, the file's stem.
        kind: "track", "rotations", "poses" or "vectors".
        values: Shape (n, d): latitude and longitude in degrees, positions, or the vectors.
            None for rotations. NaN marks a missing number.
        columns: The names of the d columns of `values`.
        rotations: Quaternions (n, 4) in the order xyzw, or matrices (n, 3, 3), or None.
        weights: From the weight or error column, or None.
        unit: That of `values`, if the file states one.
        sigma: The stated errors, as the option of that name takes them, or None.
        covariance: Shape (n, 2, 2), if a track states ellipses. The fit prefers it to `sigma`.
        title: A second name, such as "KATRINA", or "".
        path: The file.
        lines: The line of each row, counted from 1. In a bag it is the number of the message in
            its topic, and in a pandas table the position of the row, counted from 0.
        notes: What the reader left out or assumed, in the file as a whole.
        warnings: The rows of this series that were lost or look wrong. `fit` warns of each.
    """

    name: str
    kind: str
    values: Array | None = None
    columns: tuple[str, ...] = ()
    rotations: Array | None = None
    weights: Array | None = None
    unit: str = ""
    sigma: Any = None
    covariance: Array | None = None
    title: str = ""
    path: str
    lines: NDArray[np.int64]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    _stamps: Stamps
    _segments: NDArray[Any] | None = None
    _origin: Origin = field(default_factory=Origin)
    _carried: tuple[Carried, ...] = ()
    #: These two hold only under the series' own weights: others may leave the rows out.
    _weight_warnings: tuple[str, ...] = ()
    _refusal: FormatError | None = None

    @property
    def times(self) -> NDArray[Any]:
        """float64, int64, or datetime64 in UTC."""
        return self._stamps.values

    @property
    def time_unit(self) -> str | None:
        """The unit of numeric times, where the file or the caller gave it."""
        return self._stamps.unit

    @property
    def carried(self) -> dict[str, NDArray[Any]]:
        """The columns that `carry` named, and the elevations of a GPX track as "ele"."""
        return {column.name: column.values for column in self._carried}

    def __repr__(self) -> str:
        return f"<Series {self.name!r}: {self.kind}, {len(self.times)} rows>"

    def fit(self, **options: Any) -> AnyCurve:
        """Fit the curve of this kind, with the options of `pymanopt_bezier.fit`.

        The series supplies `time_unit`, its weights or errors, and a `max_gap` that parts its
        segments, unless the options speak of them. An angle that wraps is fitted on the circle, and
        the curve counts on past a whole turn.

        Raises:
            FormatError: Some rows cannot be fitted; it names their lines.
        """
        return finish_fit(self, options, call_of(self, options))


def _has_own_weights(options: dict[str, Any]) -> bool:
    return "weights" not in options and all(
        options.get(name) is None for name in ("sigma", "covariance")
    )


def call_of(series: Series, options: dict[str, Any]) -> Call:
    """The call of a fit function that `Series.fit` makes."""
    times, values, rotations = series.times, series.values, series.rotations
    own: dict[str, Any] = {"time_unit": series.time_unit}
    if series.covariance is not None and not {"weights", "sigma", "covariance"} & set(options):
        own |= {"covariance": series.covariance, "scatter": "auto"}
    elif _has_own_weights(options):
        own |= {"weights": series.weights} if series.sigma is None else {"sigma": series.sigma}
    options = own | options
    if options.get("max_gap") is None and (longest := pauses_of(series)[1]):
        options["max_gap"] = longest
    if rotations is not None and rotations.ndim == 2:
        options = {"order": "xyzw"} | options
    if values is None:
        return Call(fitting.fit_rotations, (times, rotations), options)
    if rotations is not None:
        return Call(fitting.fit_poses, (times, (values, rotations)), options)
    if series.kind == "track":
        return Call(fitting.fit_track, (times, values[:, 0], values[:, 1]), options)
    order, values = np.argsort(times, kind="stable"), values.copy()
    for column, turn in zip(values.T, _turns(series), strict=True):
        if turn:
            column[order] = angles.unwrapped(column[order], turn[1])
    return Call(fitting.fit, (Euclidean(len(series.columns)), times, values), options)


def _turns(series: Series) -> list[angles.Turn | None]:
    if series.kind != "vectors" or series.values is None:
        return []
    values = series.values[np.argsort(series.times, kind="stable")]
    return [*map(angles.turn_of, series.columns, values.T)]


def pauses_of(series: Series) -> tuple[NDArray[Any], float | None]:
    """The times before and after each pause, and the `max_gap` that parts the long ones."""
    if series._segments is None:
        return series.times[:0].reshape(0, 2), None
    order = np.argsort(series.times, kind="stable")
    times, is_pause = series.times[order], np.diff(series._segments[order]) != 0
    steps = np.diff(series._stamps.numbers[order]) / float(series._stamps.ticks_per_unit)
    longest = steps[~is_pause].max(initial=0)
    # Segments of one fix each, and those that overlap, mark no pauses.
    is_pause &= (steps > 0) & (longest > 0) & (is_pause.sum() < len(set(series._segments)))
    pauses = times[np.flatnonzero(is_pause)[:, None] + np.arange(2)]
    return pauses, float(longest) if (steps[is_pause] > longest).any() else None


def finish_fit(series: Series, options: dict[str, Any], fit: Callable[[], AnyCurve]) -> AnyCurve:
    """`Series.fit`, given `call_of` the series or a function that stands for that call."""
    own_weights, noun = _has_own_weights(options), series._origin.noun
    if own_weights and series._refusal is not None:
        raise series._refusal
    for message in series.warnings + series._weight_warnings * own_weights:
        warn("file", message)
    try:
        curve = fit()
    except RowError as error:
        if len(error.rows) == 1:
            line = series.lines[error.rows[0]]
            raise FormatError(series.path, line, error.cause, noun) from error
        cause = error.describe(noun, lambda row: int(series.lines[row]))
        raise FormatError(series.path, None, cause) from error
    curve.name = series.name
    curve.metadata.update(
        title=series.title, columns=list(series.columns), as_seconds=series._stamps.as_seconds
    )
    pauses = pauses_of(series)[0][: None if options.get("max_gap") is None else 0]
    middles = Clock(curve.origin, curve.time_unit).offsets(pauses).mean(axis=1).tolist()
    facts = {"position_unit": series.unit, "turns": _turns(series), "pauses": middles}
    curve.metadata.update({name: each for name, each in facts.items() if any(each)})
    return curve


def with_distinct_names(series: list[Series]) -> list[Series]:
    names = distinct_names([each.name for each in series])
    return [s if s.name == n else replace(s, name=n) for s, n in zip(series, names, strict=True)]


def distinct_names(names: list[str], pattern: str = "{} ({})") -> list[str]:
    """Number the repeats: "walk", "walk (2)"."""
    taken, seen, result = set(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        unique = name
        while seen[name] > 1 and (unique := pattern.format(name, seen[name])) in taken:
            seen[name] += 1
        taken.add(unique)
        result.append(unique)
    return result


def stamps_of(series: Series) -> Stamps:
    """The times of a series, with what it takes to write them as its file did."""
    return series._stamps


def carried_by(series: Series) -> tuple[Carried, ...]:
    """The columns of `Series.carried`, with their units."""
    return series._carried


def refusal_of(series: Series) -> FormatError | None:
    """Why the series cannot be fitted, if its rows alone show that."""
    return series._refusal


def origin_of(series: Series) -> Origin:
    """What is known of the file that the series came from."""
    return series._origin
