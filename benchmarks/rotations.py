"""Speed, memory and accuracy on noisy rotations, beside SciPy, csaps and a Butterworth filter."""

from functools import partial

import numpy as np
import peers
from scipy.spatial.transform import RotationSpline, Slerp
from tools import (
    allocated_megabytes,
    best_times,
    in_fresh_process,
    motion,
    peak_megabytes,
    recording,
)

import pymanopt_bezier as pb

SMOOTHING = 0.1

METHODS = {
    "RotationSpline": RotationSpline,
    "Slerp": Slerp,
    "make_smoothing_spline": partial(peers.scipy_smoother, smoothing=SMOOTHING),
    "csaps": partial(peers.csaps, smoothing=SMOOTHING),
    "Butterworth": partial(peers.butterworth, smoothing=SMOOTHING),
    f"ours, smoothing={SMOOTHING}": partial(pb.fit_rotations, smoothing=SMOOTHING),
    'ours, "auto"': pb.fit_rotations,
    "ours, smoothing=0": partial(pb.fit_rotations, smoothing=0),
}


def compare(rows: int) -> dict[str, float]:
    """Print one table, and return the time to build each curve."""
    times, rotations = recording(rows)
    builds = [partial(method, times, rotations) for method in METHODS.values()]
    curves, t = [build() for build in builds], np.linspace(times[0], times[-1], 5 * rows)
    building = best_times(*builds, repeats=max(5, 40_000 // rows))
    evaluating = best_times(*(partial(curve, t) for curve in curves))
    print(
        f"\n{f'{rows:,} rotations':24}{'build s':>9}{'ratio':>7}{'evaluate s':>12}{'ratio':>7}"
        f"{'peak MB':>9}{'RMS error':>11}{'iterations':>12}"
    )
    truth = motion(t[::7])
    for i, (name, curve) in enumerate(zip(METHODS, curves, strict=True)):
        error = np.degrees(np.sqrt(np.mean((curve(t[::7]).inv() * truth).magnitude() ** 2)))
        steps = ""
        if isinstance(curve, pb.RotationCurve):
            steps = curve.report.iterations if curve.report.converged else "failed"
        print(
            f"{name:24}{building[i]:9.4f}{building[i] / building[0]:7.2f}{evaluating[i]:12.4f}"
            f"{evaluating[i] / evaluating[0]:7.2f}{allocated_megabytes(builds[i]):9.1f}"
            f"{error:10.3f}°{steps:>12}",
            flush=True,
        )
    return dict(zip(METHODS, building, strict=True))


def growth(rows: int, smoothing: str | float) -> str:
    """Fit ten times as many rows as `rows`, and compare."""
    small, large, reports = recording(rows), recording(10 * rows), []

    def fit(data: tuple) -> None:
        reports.append(pb.fit_rotations(*data, smoothing=smoothing).report.converged)

    fewer, more = best_times(partial(fit, small), partial(fit, large), repeats=2)
    return (
        f"{10 * rows:,} rotations, smoothing={smoothing}: {more:.1f} s, {more / fewer:.1f} times "
        f"{rows:,}; process peak {peak_megabytes():.0f} MB; converged: {all(reports)}"
    )


def main(sizes: tuple[int, ...] = (1_000, 10_000, 100_000)) -> None:
    print("Ratios are to RotationSpline. Each curve is evaluated at five times for each row.")
    *_, fewer, more = (compare(rows) for rows in sizes)
    name = f"ours, smoothing={SMOOTHING}"
    print(
        f"\n{sizes[-1]:,} rows take {more[name] / fewer[name]:.1f} times as long as {sizes[-2]:,}"
    )
    for smoothing in (SMOOTHING, "auto", 0):
        print(in_fresh_process(growth, sizes[-1], smoothing), flush=True)


if __name__ == "__main__":
    main()
