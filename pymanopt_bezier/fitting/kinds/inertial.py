"""Poses with an accelerometer: first the rotations, and then the positions given those."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

from ...solver.progress import Progress
from ..choosing.choice import Choice
from ..choosing.steps import choose
from ..estimate import Estimate
from ..measurements.accelerometer import make_accelerometer
from ..measurements.calibration import SHARED, Calibration
from ..measurements.imu import Imu
from ..pipeline import finish
from ..request import Request
from ..result import FitResult
from ..task import Task

CurveT = TypeVar("CurveT", covariant=True)


@dataclass(frozen=True)
class InertialTask(Task[CurveT]):
    """Of the parts "rotation", which has the option `imu`, and "position"."""

    imu: Imu

    def results(
        self, requests: dict[str, Request], done: Mapping[Request, Choice | Estimate]
    ) -> dict[str, FitResult]:
        turns, places = requests["rotation"], requests["position"]
        rotation = finish(turns, done.get(turns))
        choice = _chosen(places, self.imu, rotation)
        found, before = choice.calibration, rotation.report.calibration
        assert found is not None and before is not None and turns.sensor is not None
        if any(len(found.neutral.get(n, ())) < len(each) for n, each in before.neutral.items()):
            # The accelerometer has shown a lag or a mounting that the gyroscope could not.
            shared = {name: getattr(found, name) for name in SHARED}
            neutral = {name: each for name, each in found.neutral.items() if name in SHARED}
            given = replace(self.imu.calibration or Calibration(), **shared, neutral=neutral)
            imu = replace(self.imu, calibration=given)
            rotation = finish(replace(turns, sensor=turns.sensor.with_calibration(given)))
            choice = _chosen(places, imu, rotation)
        position = finish(choice.request, choice)
        # The readings are kept once, with the part that takes them as an option.
        options, own = dict(position.report.options), rotation.report.options
        whole = options.pop("imu")
        whole = replace(whole, sigma=(own["imu"].sigma[0], whole.sigma[1]))
        report = replace(
            rotation.report, calibration=choice.calibration, options=own | {"imu": whole}
        )
        return {
            "rotation": replace(rotation, report=report),
            "position": replace(position, report=replace(position.report, options=options)),
        }


def _chosen(request: Request, imu: Imu, rotation: FitResult) -> Choice:
    sensor = make_accelerometer(imu, request.rows, request.knots.ends, rotation)
    with Progress(request.options["progress"]) as progress:
        return choose([replace(request, sensor=sensor)], progress)[0]
