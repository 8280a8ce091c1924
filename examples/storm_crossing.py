"""When does a storm cross a parallel? Draws from the fitted track give that time an interval.

The file is in the HURDAT2 form of NOAA's National Hurricane Center. The default one is simulated.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import pymanopt_bezier as pb

MINUTE = np.timedelta64(1, "m")


def crossing(latitudes: np.ndarray, parallel: float) -> int:
    """The first step after which a track is on the other side of the parallel."""
    return int(np.argmax(np.sign(latitudes - parallel) != np.sign(latitudes[0] - parallel)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(__file__).parent / "data" / "simulated_storms.txt"
    parser.add_argument("file", nargs="?", type=Path, default=default)
    parser.add_argument("--storm", help="its name, such as AL122005; default: the first")
    parser.add_argument("--parallel", type=float, help="degrees north; default: half way")
    parser.add_argument("--every", type=int, default=3, help="use only every so many fixes")
    parser.add_argument("--output-dir", type=Path, default=Path("output"))
    arguments = parser.parse_args()

    storms = {storm.name: storm for storm in pb.read(arguments.file)}
    storm = storms.get(arguments.storm or next(iter(storms)))
    if storm is None:
        parser.error(f"{arguments.file} has no storm {arguments.storm}")
    times, (north, east) = storm.times[:: arguments.every], storm.values[:: arguments.every].T
    parallel = round(north.mean()) if arguments.parallel is None else arguments.parallel
    if not north.min() < parallel < north.max():
        parser.error(f"the storm stays between {north.min()}° and {north.max()}° north")

    track = pb.fit_track(times, north, east, sigma=20_000)
    minutes = np.arange(times[0], times[-1], 5 * MINUTE)
    draws = [draw(minutes) for draw in track.draws(200, rng=0)]
    steps = [crossing(latitudes, parallel) for latitudes, _ in draws]
    early, likely, late = minutes[np.quantile(steps, [0.025, 0.5, 0.975]).astype(int)]
    shown = [np.datetime_as_string(each, "m") for each in (likely, early, late)]
    print(f"{storm.name} crosses {parallel:g}° north at {shown[0]}")
    print(f"95% of the draws do so from {shown[1]} to {shown[2]}: {(late - early) / MINUTE:g} min")

    figure, (above, hours) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    near = np.abs(minutes - likely) < 30 * 60 * MINUTE
    for latitudes, longitudes in draws[:60]:
        above.plot(
            np.unwrap(longitudes, period=360)[near], latitudes[near], "C0", lw=0.6, alpha=0.3
        )
    seen = np.abs(times - likely) < 30 * 60 * MINUTE
    above.plot(np.unwrap(east, period=360)[seen], north[seen], "ko", ms=4, label="fixes")
    above.axhline(parallel, color="C3", lw=1, label=f"{parallel:g}° north")
    above.set(xlabel="longitude", ylabel="latitude", title="60 draws of the track")
    above.legend()
    hours.hist((minutes[steps] - likely) / (60 * MINUTE), bins=20, color="C0")
    hours.set(xlabel=f"hours from {shown[0]}", ylabel="draws", title="The time of the crossing")
    arguments.output_dir.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.output_dir / "storm_crossing.png", dpi=100)
    print(f"wrote {arguments.output_dir / 'storm_crossing.png'}")


if __name__ == "__main__":
    main()
