"""The options of the fit functions, declared once: their types, defaults and checks."""

import datetime
import difflib
import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import (
    Annotated,
    Any,
    Generic,
    Literal,
    Never,
    Protocol,
    TypeAlias,
    TypedDict,
    TypeVar,
    cast,
    get_args,
    get_origin,
)

import numpy as np
from pymanopt.optimizers import NelderMead, ParticleSwarm
from pymanopt.optimizers.optimizer import Optimizer

from .._arrays import as_floats
from .._checks import is_auto
from ..cost.penalties import NO_TENSION_ON_JERK
from ..cost.user import split_extra_cost
from ..curve.mesh import check_degree
from .measurements.imu import Imu
from .measurements.velocities import Velocities


class SupportsArray(Protocol):
    """A NumPy array, a pandas column or the like."""

    def __array__(self) -> Any: ...


Values: TypeAlias = SupportsArray | list[Any] | tuple[Any, ...] | range
Duration: TypeAlias = float | datetime.timedelta | np.timedelta64 | str
Auto: TypeAlias = Literal["auto"]
#: What else a value may be. For poses that is a pair: for the position, and for the rotation.
Pair = TypeVar("Pair")


@dataclass(frozen=True)
class Option:
    """What the type of an option does not say.

    Attributes:
        meaning: What a value must be, for the message that refuses another.
        for_poses: Whether `fit_poses` takes one value for both parts; "either" that or a pair;
            the same where only a "tuple" of two is a pair, since its values are arrays; or only a
            "pair".
    """

    default: Any
    meaning: str
    for_poses: Literal["one", "either", "tuple", "pair"] = "one"


_YES_OR_NO = "True or False"
_TANGENT = "a velocity at that end"


class Options(TypedDict, Generic[Pair], total=False):
    """The keyword arguments of `fit`, which documents them. A number is never negative."""

    smoothing: Annotated[
        Literal["auto", "adaptive", "cross-validation"] | Duration | Values | Pair,
        Option(
            "auto",
            '"auto", "adaptive", "cross-validation", a time scale in the unit of the times, one '
            "for each row, or 0 to interpolate",
            "either",
        ),
    ]
    cutoff: Annotated[
        float | Pair | None, Option(None, "a frequency in cycles per unit of time", "either")
    ]
    fidelity: Annotated[
        float | Pair | None,
        Option(None, "a number from 0 (a geodesic) to inf (interpolation)", "either"),
    ]
    penalty: Annotated[
        Literal["acceleration", "jerk", "auto"] | Pair,
        Option("acceleration", '"acceleration", "jerk" or "auto"', "either"),
    ]
    tension: Annotated[
        Auto | Duration | Pair | None, Option(None, 'None, "auto" or a length of time', "either")
    ]
    overshoot: Annotated[bool | Pair, Option(True, _YES_OR_NO, "either")]
    weights: Annotated[Values | None, Option(None, "one number for each row", "tuple")]
    sigma: Annotated[
        float | Values | None,
        Option(None, "a standard deviation, 0 or more, or one for each row", "tuple"),
    ]
    covariance: Annotated[Auto | Values | None, Option(None, '"auto" or matrices', "tuple")]
    scatter: Annotated[
        Auto | float | Pair | None, Option(None, '"auto" or a standard deviation', "either")
    ]
    velocities: Annotated[
        Velocities | Pair | None, Option(None, "pymanopt_bezier.Velocities(times, vectors)", "pair")
    ]
    imu: Annotated[Imu | None, Option(None, "pymanopt_bezier.Imu(times, gyroscope, accelerometer)")]
    band_factor: Annotated[
        float | Values | None,
        Option(
            None,
            "a positive number, or one for each factor or axis that has its own smoothing or error",
            "tuple",
        ),
    ]
    band: Annotated[
        Literal["auto", "local", "constant"] | Pair,
        Option("auto", '"auto", "local" or "constant"', "either"),
    ]
    robust: Annotated[Auto | bool, Option("auto", '"auto", True or False')]
    outliers: Annotated[Values | None, Option(None, "a list of row numbers", "tuple")]
    max_gap: Annotated[Duration | None, Option(None, "a length of time")]
    degree: Annotated[int | Values, Option(3, "a whole number, or one for each segment")]
    knots: Annotated[Values | None, Option(None, "a list of times")]
    closed: Annotated[bool, Option(False, _YES_OR_NO)]
    period: Annotated[Duration | None, Option(None, "a length of time")]
    start_velocity: Annotated[Values | None, Option(None, _TANGENT, "pair")]
    end_velocity: Annotated[Values | None, Option(None, _TANGENT, "pair")]
    extra_cost: Annotated[
        tuple[Any, Any] | list[Any] | None, Option(None, "a pair (times, function)", "pair")
    ]
    samples: Annotated[int | None, Option(None, "None or a whole number")]
    difference: Annotated[Literal["midpoint", "log"], Option("midpoint", '"midpoint" or "log"')]
    time_unit: Annotated[
        Literal["ns", "us", "ms", "s", "min", "h", "d"] | None,
        Option(None, '"ns", "us", "ms", "s", "min", "h", "d" or None'),
    ]
    tolerance: Annotated[
        Auto | float | Pair, Option("auto", '"auto" or a part of the curve\'s std', "either")
    ]
    optimizer: Annotated[
        Optimizer | None,
        Option(
            None,
            "a Pymanopt optimizer that uses gradients, such as TrustRegions(verbosity=0) (for "
            "others, use BezierProblem)",
        ),
    ]
    progress: Annotated[bool, Option(False, _YES_OR_NO)]


FitOptions: TypeAlias = Options[Never]
PoseOptions: TypeAlias = Options[tuple[Any, Any] | list[Any]]
TYPES = {name: get_args(hint)[0] for name, hint in Options.__annotations__.items()}
OPTIONS: dict[str, Option] = {n: get_args(hint)[1] for n, hint in Options.__annotations__.items()}
DEFAULTS = {name: option.default for name, option in OPTIONS.items()}
FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])


def lists_options(**defaults: Any) -> Callable[[FunctionT], FunctionT]:
    """Let `help` and notebooks show the keywords behind a function's `**options`."""

    def listed(function: FunctionT) -> FunctionT:
        signature, keyword = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
        own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
        own += [inspect.Parameter(n, keyword, default=d) for n, d in (DEFAULTS | defaults).items()]
        function.__dict__["__signature__"] = signature.replace(parameters=own)
        return function

    return listed


def is_default(name: str, value: Any) -> bool:
    default = DEFAULTS[name]
    return value is default or (isinstance(value, str | int) and value == default)


def closes(options: FitOptions) -> bool:
    return options["closed"] or options["period"] is not None


def chooses_penalty(options: FitOptions) -> bool:
    tension = options["tension"]
    return is_auto(tension) or (options["penalty"] == "auto" and tension is None)


def check_names(function: str, names: Iterable[str]) -> None:
    for name in names:
        if name not in OPTIONS:
            close = difflib.get_close_matches(name, OPTIONS, 1)
            hint = f"did you mean {close[0]}?" if close else f"its options are {', '.join(OPTIONS)}"
            raise TypeError(f"{function}() has no option {name!r}; {hint}")


def checked(function: str, given: Mapping[str, Any]) -> FitOptions:
    """All options, with every check that needs no rows. `Request` makes the others."""
    check_names(function, given)
    options = dict(DEFAULTS)
    for name, value in given.items():
        if not _conforms(value, TYPES[name]):
            raise refusal(name, value)
        options[name] = _plain(value, TYPES[name])
    if "degree" in given:
        check_degree(options["degree"])
    if options["extra_cost"] is not None:
        options["extra_cost"] = split_extra_cost(options["extra_cost"])
    if isinstance(options["optimizer"], NelderMead | ParticleSwarm):
        raise refusal("optimizer", options["optimizer"])
    if options["band_factor"] is not None:
        factor = options["band_factor"] = as_floats(options["band_factor"], "band_factor")
        beside = options["smoothing" if options["covariance"] is None else "covariance"]
        shape = (len(beside),) if isinstance(beside, tuple) else np.shape(beside)[-2:]
        is_positive = factor.ndim == 2 or (factor > 0).all()
        if not (np.isfinite(factor).all() and is_positive and factor.shape in ((), shape)):
            raise refusal("band_factor", given["band_factor"])
    _refuse_conflicts(cast(FitOptions, options))
    return cast(FitOptions, options)


def refusal(name: str, value: Any) -> ValueError:
    shown = repr(value) if len(repr(value)) < 60 else f"a {type(value).__name__}"
    return ValueError(f"{name} must be {OPTIONS[name].meaning}, not {shown}")


def _is_single(value: Any, kinds: str) -> bool:
    """Whether this is one number, or the like, of these kinds of NumPy's."""
    if isinstance(value, str | list | tuple) or getattr(value, "ndim", 0) > 0:
        return False
    return np.asarray(value).dtype.kind in kinds


def _conforms(value: Any, hint: Any) -> bool:
    origin = get_origin(hint)
    if origin is Literal:
        return isinstance(value, str) and value in get_args(hint)
    if origin in (list, tuple):
        return isinstance(value, origin)
    if origin is not None:
        return any(_conforms(value, each) for each in get_args(hint))
    if hint is bool:
        return _is_single(value, "b")
    if hint in (int, float):
        return _is_single(value, "iu" if hint is int else "iuf") and bool(value >= 0)
    if hint is SupportsArray:
        return hasattr(value, "__array__") and np.ndim(value) > 0
    return hint is not Pair and isinstance(value, hint)


def _plain(value: Any, hint: Any) -> Any:
    """A single number as Python's own."""
    if not _is_single(value, "biuf"):
        return value
    return float(value) if float in get_args(hint) else np.asarray(value).item()


def _refuse_conflicts(options: FitOptions) -> None:
    given = [name for name, value in options.items() if not is_default(name, value)]
    for group in (("smoothing", "fidelity", "cutoff"), ("weights", "sigma", "covariance")):
        if len(both := [name for name in group if name in given]) > 1:
            raise ValueError(f"give {both[0]} or {both[1]}, not both: each determines the other")
    if "imu" in given and "velocities" in given:
        raise ValueError("give imu or velocities, not both: a curve takes one sensor of its rates")
    if options["penalty"] == "jerk" and options["tension"] is not None:
        raise ValueError(NO_TENSION_ON_JERK)
    if chooses_penalty(options) and options["fidelity"] not in (None, math.inf):
        raise ValueError(
            "a fidelity means another smoothing for each penalty, so none can be chosen at it; "
            "give smoothing or cutoff"
        )
    if not options["overshoot"]:
        others = {"penalty": "another penalty", "degree": "another degree"}
        for name in ("penalty", "tension", "degree", "knots", "velocities", "imu", "extra_cost"):
            if name in given:
                raise ValueError(
                    "overshoot=False limits the tangents of one plain cubic between each two "
                    f"keyframes, which would not keep a curve with {others.get(name, name)} in "
                    "bounds; leave one out"
                )
    is_stated = "sigma" in given or ("covariance" in given and not is_auto(options["covariance"]))
    if "scatter" in given and not is_stated:
        raise ValueError("scatter adds to stated errors, so give sigma or a covariance too")
