"""The price of smoothing="auto", beside SciPy's own cross-validation of each coordinate.

And the time of a fit with its screening, over that without.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.interpolate import make_smoothing_spline
from tools import best_times, recording

import pymanopt_bezier as pb


def compare(
    name: str, ours: Callable, times: np.ndarray, columns: np.ndarray, repeats: int
) -> None:
    def scipys() -> None:
        for column in columns:
            make_smoothing_spline(times, column)

    mine, theirs = best_times(ours, scipys, repeats=repeats)
    print(
        f'{name}, "auto": {1e3 * mine:.1f} ms, make_smoothing_spline {1e3 * theirs:.1f} ms, '
        f"ratio {mine / theirs:.3f}"
    )


def main(rows: int = 2000) -> None:
    times, rotations = recording(rows)
    columns = rotations.as_quat().T
    compare(f"{rows:,} rotations", lambda: pb.fit_rotations(times, rotations), times, columns, 2)

    hours, noise = 6.0 * np.arange(30), np.random.default_rng(0).normal(0, 0.1, (2, 30))
    north = np.round(12 + 0.12 * hours + 2 * np.sin(hours / 40) + noise[0], 1)
    east = np.round(-40 - 0.5 * hours + 0.002 * hours**2 + noise[1], 1)
    up, along = np.radians([north, east])
    columns = np.array([np.cos(up) * np.cos(along), np.cos(up) * np.sin(along), np.sin(up)])
    compare("A storm of 30 fixes", lambda: pb.fit_track(hours, north, east), hours, columns, 20)

    for count in (1000, 100_000):
        rows = recording(count)
        for smoothing in ("auto", 0.1):
            fit = partial(pb.fit_rotations, *rows, smoothing=smoothing)
            screened, plain = best_times(fit, partial(fit, robust=False), repeats=7)
            print(f"{count:,} clean rows, smoothing={smoothing}: screening {screened / plain:.2f}")


if __name__ == "__main__":
    main()
