"""Poses in SciPy's terms: a curve of positions and a curve of rotations."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike
from pymanopt.manifolds import Euclidean
from scipy.spatial.transform import RigidTransform

from ..._arrays import Array, as_floats
from ...errors import RowError
from ...estimation.sensors.calibration import GRAVITY
from ...geometry import geometry_of
from ...geometry.admission import LENIENT, pack_rows
from ..conventions import Conventions
from ..measurements.calibration import Calibration
from ..measurements.imu import Imu
from ..measurements.prediction import readings_of
from ..measurements.velocities import Velocities
from ..options import DEFAULTS, OPTIONS, FitOptions, PoseOptions, checked, lists_options
from ..pipeline import Part
from ..result import FitResult
from ..task import Task
from . import rotations
from .fitted_curve import Curve, FittedCurve
from .inertial import InertialTask

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SPACE = geometry_of(Euclidean(3))
POSITIONS = Conventions(
    columns=("x", "y", "z"),
    rates={"velocity": ("vx", "vy", "vz"), "acceleration": ("ax", "ay", "az")},
    deviations=("position_std", "velocity_std", "acceleration_std"),
)
_PAIRING = {name: each.for_poses for name, each in OPTIONS.items() if each.for_poses != "one"}


class PoseCurve(Curve):
    """A curve of rigid transforms.

    Attributes:
        position: The curve of translations, with its own report and rates.
        rotation: The curve of rotations, likewise.
    """

    kind = "poses"

    def __init__(self, parts: dict[str, FitResult]) -> None:
        super().__init__(parts)
        self.position = FittedCurve({"position": parts["position"]}, POSITIONS)
        self.rotation = rotations.RotationCurve({"rotation": parts["rotation"]})

    def __call__(self, t: Any, extrapolate: str | None = None) -> RigidTransform:
        """The poses; times and `extrapolate` are as for any fitted curve."""
        places = self.position(t, extrapolate)
        matrices = np.zeros((*places.shape[:-1], 4, 4))
        matrices[..., :3, :3] = self.rotation(t, extrapolate).as_matrix()
        matrices[..., :3, 3], matrices[..., 3, 3] = places, 1
        # `from_components` would orthonormalise these again, which takes ten times as long.
        return RigidTransform(matrices, normalize=False, copy=False)

    @property
    def _on_manifolds(self) -> Sequence[FittedCurve]:
        return [self.position, self.rotation]

    @property
    def times(self) -> Array:
        """The distinct times of the rows, as far as both parts reach."""
        own = self.position.times, self.rotation.times
        times = np.union1d(*own)
        return times[(times >= max(t[0] for t in own)) & (times <= min(t[-1] for t in own))]

    @property
    def breaks(self) -> Array:
        """The first and last time of each interval in which either part has a break."""
        times = self.times
        broken = np.zeros(len(times) - 1, dtype=bool)
        for part in (self.position, self.rotation):
            started = np.searchsorted(part.breaks[:, 0], times[:-1], side="right")
            broken |= started > np.searchsorted(part.breaks[:, 1], times[:-1], side="right")
        return times[np.flatnonzero(broken)[:, None] + np.arange(2)]

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            hint = ""
            if not name.startswith("_") and hasattr(rotations.RotationCurve, name):
                hint = f"; use .rotation.{name}"
                hint += f" or .position.{name}" * hasattr(FittedCurve, name)
            raise AttributeError(f"a PoseCurve has no attribute {name!r}{hint}")

    def std(self, t: Any, derivative: int = 0) -> tuple[Array, Array]:
        """The standard deviations of position and rotation, or of their rates, along one axis."""
        return self.position.std(t, derivative), self.rotation.std(t, derivative)

    @property
    def options(self) -> dict[str, Any]:
        """The keywords with which `fit_poses` repeats this fit, with nothing left to choose."""
        own = self.position.report.options, self.rotation.report.options
        options = own[0] | own[1]
        for name in options.keys() & _PAIRING.keys():
            pair = [part.get(name, DEFAULTS[name]) for part in own]
            if name == "sigma" and len(self.position.report.residuals) == 2:
                pair = [each if each is None else np.full(2, each) for each in pair]
            options[name] = tuple(pair)
        return options

    @property
    def calibration(self) -> Calibration | None:
        """That of the fit's IMU or gyroscope, if it had one."""
        return self.rotation.calibration

    def imu(self, t: Any, gravity: ArrayLike | None = None) -> tuple[Array, Array]:
        """What a gyroscope and an accelerometer on the body would read, each `(..., 3)`.

        If the fit had an IMU, these are its raw readings, in its own axes and at its own stamps.
        Otherwise both are in the body frame: the angular velocity, and the acceleration less
        gravity, so that a body at rest reads 9.81 upwards.

        Args:
            t: Times.
            gravity: In the world frame, and in the units of the positions and of the times. By
                default it is that of the calibration, or else (0, 0, -9.81).
        """
        calibration = self.calibration or Calibration()
        if gravity is not None or calibration.gravity is None:
            pull = as_floats((0, 0, -GRAVITY) if gravity is None else gravity, "gravity")
            if pull.shape != (3,) or not np.isfinite(pull).all():
                raise ValueError(f"gravity must be a vector such as (0, 0, -9.81), not {gravity!r}")
            calibration = replace(calibration, gravity=pull)
        return readings_of(self._parts["position"], self._parts["rotation"], calibration, t)

    def plot(self, ax: "Axes | Sequence[Axes] | Array | None" = None) -> Array:
        """Draw position and rotation over time, on two Axes, and return those."""
        from ...plotting import plot_fit

        return plot_fit(self, ax)


#: What any of the four fit functions returns.
AnyCurve: TypeAlias = FittedCurve | PoseCurve


def _split(poses: Any) -> tuple[Any, Any]:
    """The positions and the rotations."""
    if isinstance(poses, list | tuple) and poses and isinstance(poses[0], RigidTransform):
        poses = RigidTransform.concatenate(poses)
    if isinstance(poses, RigidTransform):
        poses = poses.as_matrix().reshape(-1, 4, 4)
    if isinstance(poses, list | tuple) and len(poses) == 2 and np.shape(poses[0])[1:] != (4,):
        return poses[0], poses[1]
    matrices = as_floats(poses, "poses")
    if matrices.shape[1:] != (4, 4):
        raise ValueError(
            "poses must be a SciPy RigidTransform, matrices of shape (n, 4, 4) or a pair "
            f"(positions, rotations), not of shape {matrices.shape}"
        )
    missing = np.isnan(matrices[:, 3]).any(axis=1).reshape(-1, 1, 1)
    matrices = np.where(missing, np.nan, matrices)
    return matrices[:, :3, 3], matrices


def _check_last_rows(matrices: Array, weights: Any) -> None:
    wrong = (np.abs(matrices[:, 3] - [0, 0, 0, 1]) > LENIENT).any(axis=1)
    wrong &= ~np.isnan(matrices).any(axis=(1, 2))
    if np.shape(weights) == wrong.shape:
        wrong &= as_floats(weights, "weights") > 0
    if wrong.any():
        row = int(wrong.argmax())
        raise RowError(
            [row],
            f"the matrix ends in the row {matrices[row, 3].tolist()}, not [0, 0, 0, 1]; it may "
            "be transposed",
        )


def _is_pair(name: str, value: Any, count: int) -> bool:
    if _PAIRING[name] == "tuple":
        if not (isinstance(value, tuple) and len(value) == 2):
            return False
        are_plain = all(isinstance(each, Real) for each in value)
        # Two plain numbers are two row numbers, or for two rows one value for each.
        return not (are_plain and (name == "outliers" or (count == 2 and name != "band_factor")))
    listed = isinstance(value, list | tuple) or np.ndim(value) > 0
    if listed and len(value) == 2 and not callable(value[1]):
        return True
    if _PAIRING[name] == "pair" or (listed and not (name == "smoothing" and len(value) == count)):
        raise ValueError(f"for poses, {name} takes a pair: for the position, for the rotation")
    return False


def _options_of_parts(options: dict[str, Any], count: int) -> list[FitOptions]:
    """The options for the position and for the rotation, of `count` rows."""
    if isinstance(options.get("velocities"), Velocities):
        options = options | {"velocities": (None, options["velocities"])}
    given = {name: options[name] for name in _PAIRING if options.get(name) is not None}
    pairs = {name: value for name, value in given.items() if _is_pair(name, value, count)}
    own = ({name: pair[part] for name, pair in pairs.items()} for part in range(2))
    of_position, of_rotation = (options | each for each in own)
    if isinstance(imu := of_position.pop("imu", None), Imu) and imu.accelerometer is not None:
        of_position |= _for_accelerometer(of_position, pairs)
    return [checked("fit_poses", each) for each in (of_position, of_rotation)]


def _for_accelerometer(options: dict[str, Any], pairs: dict[str, Any]) -> dict[str, Any]:
    """Samples of the acceleration say nothing of a curve whose acceleration may jump."""
    is_refused = {
        "penalty": "penalty" in pairs and options["penalty"] == "acceleration",
        "tension": "tension" in pairs and options["tension"] not in (None, "auto"),
        "velocities": options.get("velocities") is not None,
    }
    for name in filter(is_refused.get, is_refused):
        raise ValueError(
            "with an accelerometer the position is a curve of least jerk with no other sensor; "
            f"leave out the position's {name}, or the accelerometer"
        )
    return {"penalty": "jerk", "tension": None}


@lists_options()
def fit_poses(
    times: Any, poses: Any, *, order: rotations.Order | None = None, **options: Unpack[PoseOptions]
) -> PoseCurve:
    """The smoothest curves through or near time-stamped poses.

    Position and rotation are fitted apart, so neither the unit of length nor the noise of one
    affects the other, unless an accelerometer ties them. A row with NaN in one still counts for the
    other.

    Args:
        times: As in `fit`.
        poses: A SciPy `RigidTransform`, matrices `(n, 4, 4)`, or a pair of positions `(n, 3)`
            and anything that `fit_rotations` takes.
        order: For quaternions, "xyzw" or "wxyz".
        **options: Those of `fit`. Those on smoothing and on the penalty may be pairs, for the
            position and for the rotation, and so may those on errors, as tuples. End velocities
            and `extra_cost` must be such pairs; None leaves one part without. `velocities` are
            angular unless they are a pair. With the accelerometer of an `imu`, the position is a
            curve of least jerk, and one `penalty` or `tension` is the rotation's.
    """
    return task(times, poses, order=order, **options).run()


def task(times: Any, poses: Any, *, order: str | None = None, **options: Any) -> Task[PoseCurve]:
    """That of `fit_poses`."""
    positions, turns = _split(poses)
    of_position, of_rotation = _options_of_parts(options, len(np.atleast_2d(positions)))
    if isinstance(turns, np.ndarray) and turns.shape[1:] == (4, 4):
        _check_last_rows(turns, of_position["weights"])
        turns = turns[:, :3, :3]
    places = pack_rows(_SPACE, positions, "positions")
    encoder, turns = rotations.pack_rotations(turns, order)
    if places.shape[1] != turns.shape[1]:
        raise ValueError(f"there are {places.shape[1]} positions, but {turns.shape[1]} rotations")
    # Rotations have more ways to be wrong, so they go first and fail early.
    rotation = Part(rotations.GEOMETRY, encoder, times, turns, of_rotation, rotations.ROTATIONS)
    position = Part(_SPACE, _SPACE, times, places, of_position, POSITIONS)
    parts, imu = {"rotation": rotation, "position": position}, of_rotation["imu"]
    if imu is None or imu.accelerometer is None:
        return Task(parts, _assemble)
    return InertialTask(parts, _assemble, imu)


def _assemble(results: dict[str, FitResult]) -> PoseCurve:
    position, rotation = results["position"], results["rotation"]
    curve = PoseCurve({"position": position, "rotation": rotation})
    if len(curve.times) < 2:
        raise ValueError(
            "the positions and the rotations share no stretch of time, so they make no poses; "
            "fit them apart with fit and fit_rotations"
        )
    return curve
