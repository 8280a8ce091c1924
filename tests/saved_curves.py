"""Small simulated curves of every kind, for the tests of saving.

Run as a script, this writes the fixture of the current format. Keep those of earlier formats.
"""

import json
import warnings
from pathlib import Path

import numpy as np
from manifold_cases import add_noise, on_smooth_curve
from motions import jitter, tumble
from pymanopt import manifolds

import pymanopt_bezier as pb
from pymanopt_bezier.fitting.saving.form import VERSION


def curves():
    rng = np.random.default_rng(0)
    t = np.r_[np.arange(24), 80 + np.arange(8)] / 50
    ticks, turns = (t * 50).round().astype(int), jitter(tumble(t), 1, rng)
    dirty = turns.as_quat()
    dirty[4], dirty[9] = np.nan, [0, 1, 0, 0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pb.FitWarning)
        nanoseconds = 1_700_000_000_000_000_001 + ticks * 20_000_000
        dates = np.datetime64("2020-01-01T00") + ticks
        found = {
            "rotations": pb.fit_rotations(
                nanoseconds, dirty, order="xyzw", time_unit="ns", robust=True, max_gap=0.5
            ),
            "track": pb.fit_track(dates, np.sin(t), 179.5 + t, smoothing=0, end_velocity=[1, 0]),
            "poses": pb.fit_poses(t, (rng.normal(size=(32, 3)), turns), smoothing=(np.inf, 0.1)),
        }
    for manifold in (
        manifolds.SpecialOrthogonalGroup(2),
        manifolds.SpecialOrthogonalGroup(4),
        manifolds.SymmetricPositiveDefinite(2),
        manifolds.Grassmann(4, 2),
        manifolds.PoincareBall(2),
        manifolds.Product([manifolds.Sphere(3), manifolds.Euclidean(2, 2)]),
    ):
        points = add_noise(manifold, rng, on_smooth_curve(manifold, rng, t[:6]), 0.01)
        found[str(manifold)] = pb.fit(manifold, t[:6], points, smoothing=0.02, closed=True)
    for name, curve in found.items():
        curve.name, curve.metadata = name, {"source": "simulated", "note": "=Zürich\n"}
    return list(found.values())


def later_curves():
    """Those whose band depends on more than plain weights."""
    rng = np.random.default_rng(0)
    t, fast = np.arange(24) / 10, np.arange(116) / 50
    turns, places = jitter(tumble(t), 1, rng), np.sin(t[:, None] * [1, 2, 3])
    places += [0.001, 0.001, 0.05] * rng.normal(size=(24, 3))
    rates = pb.fit_rotations(fast, tumble(fast), smoothing=0).angular_velocity(fast)
    gyroscope = pb.Velocities(fast, rates + 0.01 * rng.normal(size=rates.shape), bias="auto")
    found = {
        "jerk": pb.fit_rotations(t, turns, penalty="jerk", smoothing=np.linspace(0.1, 0.3, 24)),
        "tension": pb.fit_track(t, np.sin(t), t, tension=0.02, sigma=np.linspace(10, 900, 24)),
        "keyframes": pb.fit_rotations(t, turns, smoothing=0, overshoot=False),
        "poses": pb.fit_poses(t, (places, turns), covariance=("auto", None), velocities=gyroscope),
    }
    for name, curve in found.items():
        curve.name, curve.metadata = name, {"source": "simulated", "format": 2}
    return list(found.values())


#: The former defaults, which loading adds to the options of an old file.
ADDED = ("robust", "False"), ("tension", "None"), ("band", "constant")


def fingerprint(curve):
    """What a user can see of a curve: facts as text, and numbers."""
    facts = [curve.kind, curve.name, curve.metadata, curve.time_unit, curve.origin]
    facts += [curve.times.dtype, curve.times.tolist(), curve.breaks.tolist()]
    t, numbers = curve.times[[0, 2, -1]], []
    for part in (curve.position, curve.rotation) if curve.kind == "poses" else (curve,):
        report, middle = part.report, part.spline.knots[-1] / 3
        facts += [report.converged, report.iterations, report.distance_unit, report.time_unit]
        facts += [report.outliers.tolist(), report.dropped.tolist(), np.array(report.gaps).tolist()]
        numbers += [report.cost, report.smoothing, report.fidelity, report.degrees_of_freedom]
        numbers += [report.noise, np.nan_to_num(report.residuals, nan=-1), part.std(t)]
        for values in (part.spline(middle), part.velocity(t)):
            numbers += values if isinstance(values, tuple) else [values]
        if "format" in curve.metadata:
            given = [k for k, v in report.options.items() if (k, str(v)) not in ADDED]
            facts += [report.penalty, sorted(given)]
            numbers += [part.covariance(t), part.std(curve.times[:2].mean()), report.tension or 0]
    numbers = np.concatenate([np.ravel(each) for each in numbers])
    return {"facts": [str(fact) for fact in facts], "numbers": numbers.tolist()}


if __name__ == "__main__":
    stem, made = Path(__file__).parent / "fitting" / "saved" / f"format_{VERSION}", later_curves()
    pb.save_curves(stem.with_suffix(".npz"), made)
    stem.with_suffix(".json").write_text(json.dumps([fingerprint(each) for each in made]) + "\n")
