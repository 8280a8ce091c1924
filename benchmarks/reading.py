"""The time and memory of `pb.read`: for TUM as ratios to `numpy.loadtxt`, for CSV to `read_csv`."""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from tools import best_times, in_fresh_process, peak_megabytes

from pymanopt_bezier.formats import read


def files(rows: int) -> Iterator[tuple[str, str, str, list[list]]]:
    """The name, the header, the pattern of a row and the columns of each file."""
    rng = np.random.default_rng(0)
    numbers = rng.normal(size=(rows, 7))
    numbers[:, 3:] /= np.linalg.norm(numbers[:, 3:], axis=1, keepdims=True)
    micros = 1_700_000_000_000_000 + 5001 * np.arange(rows)
    poses = [column.tolist() for column in (*np.divmod(micros, 10**6), *numbers.T)]
    tum, csv = "# timestamp tx ty tz qx qy qz qw", "time,x,y,z,qx,qy,qz,qw"
    yield "TUM, microsecond stamps", tum, "{}.{:06d}" + " {:.6f}" * 7, poses
    yield "TUM, nanosecond stamps", tum, "{}.{:06d}123" + " {:.6f}" * 7, poses
    yield "CSV of poses", csv, "{}.{:06d}" + ",{:.6f}" * 7, poses
    yield "CSV of poses, whole nanoseconds", csv, "{}{:06d}123" + ",{:.6f}" * 7, poses
    yield "CSV of poses, all digits", csv, "{}.{:06d}" + ",{!r}" * 7, poses

    dates = np.datetime64("2024-01-01T00:00:00") + 7 * np.arange(rows)
    places = (50 + 1e-4 * numbers[:, :2].cumsum(axis=0)).T.tolist()
    ships = (np.arange(rows) % 100).tolist()
    columns = [ships, dates.astype(str).tolist(), *places]
    yield "CSV of 100 tracks, ISO dates", "id,time,lat,lon", "ship{},{}Z,{:.6f},{:.6f}", columns
    columns = [sorted(ships), dates.tolist(), *places]
    row = '"{}",{:%d/%m/%Y %H:%M:%S},{:.6f},{:.6f}'
    yield "CSV of 100 tracks, day first, quotes", "id,time,lat,lon", row, columns


def added_megabytes(call: Callable[[], object]) -> float:
    """What a call adds to the peak of its process. pandas allocates where Python does not count."""
    before = peak_megabytes()
    call()
    return peak_megabytes() - before


def main(rows: int = 1_000_000, repeats: int = 3) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rows.txt"
        for name, header, row, columns in files(rows):
            with path.open("w") as file:
                file.write(header + "\n")
                file.writelines(map((row + "\n").format, *columns))
            peer = np.loadtxt if name.startswith("TUM") else pd.read_csv
            ours = partial(read, path, date_order="dmy")
            calls = ours, partial(peer, path)
            mine, theirs = best_times(*calls, repeats=repeats)
            own, other = (in_fresh_process(added_megabytes, call) for call in calls)
            print(
                f"Reading {rows:,} rows of {name}: {mine:.2f} s and {own:.0f} MB; as ratios to "
                f"{peer.__name__}, {mine / theirs:.2f} and {own / max(other, 1):.2f}"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    main(parser.parse_args().rows)
