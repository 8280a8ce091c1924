"""Fit an apparent polar wander path, with the error that each pole's A95 states.

The file is a table with the columns age, lat, lon, a95 and plate. The default one is simulated.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb

METRES_PER_DEGREE = 6_371_008.8 * np.pi / 180
# In two dimensions, 95% of a normal scatter lies within this many standard deviations.
RADIUS_95 = np.sqrt(-2 * np.log(0.05))


def circle(latitude: float, longitude: float, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """The latitudes and longitudes of a small circle; all angles are in degrees."""
    turns = [[longitude, 90 - latitude, bearing] for bearing in np.linspace(0, 360, 61)]
    tilted = Rotation.from_euler("y", radius, degrees=True).apply([0, 0, 1])
    x, y, z = Rotation.from_euler("ZYZ", turns, degrees=True).apply(tilted).T
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(__file__).parent / "data" / "simulated_poles.csv"
    parser.add_argument("file", nargs="?", type=Path, default=default)
    parser.add_argument("--error-column", default="a95", help="the A95, in degrees")
    parser.add_argument("--group-by", default="plate", help="or none (default: plate)")
    parser.add_argument("--plate", help="default: the one with the most poles")
    parser.add_argument("--output-dir", type=Path, default=Path("output"))
    arguments = parser.parse_args()

    plates = pb.read(
        arguments.file, group_by=arguments.group_by, error_column=arguments.error_column
    )
    wanted = [plate for plate in plates if arguments.plate in (None, plate.name)]
    if not wanted:
        parser.error(f"the plates are {', '.join(plate.name for plate in plates)}")
    poles = max(wanted, key=lambda plate: len(plate.times))
    # `sigma_column="a95"` converts by itself, but takes a column of any other name for metres.
    a95 = poles.weights**-0.5
    curve = poles.fit(sigma=a95 / RADIUS_95 * METRES_PER_DEGREE)
    report = curve.report
    print(f"{poles.name}: {len(a95)} poles, with a median A95 of {np.median(a95):.1f}°")
    print(f"time scale {report.smoothing:.3g}, {report.degrees_of_freedom:.1f} degrees of freedom")
    print(f"scatter beyond the A95 values: {report.scatter / METRES_PER_DEGREE:.1f}° on each axis")
    print(
        f"median distance from the path: {np.nanmedian(report.residuals) / METRES_PER_DEGREE:.1f}°"
    )

    hemisphere = 1 if np.nanmean(poles.values[:, 0]) > 0 else -1

    def project(latitude: np.ndarray, longitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The view from above the nearer geographic pole."""
        return hemisphere * np.radians(longitude), 90 - hemisphere * latitude

    figure, ax = plt.subplots(figsize=(8, 7), layout="constrained", subplot_kw={"polar": True})
    for pole, error in zip(poles.values, a95, strict=True):
        ax.plot(*project(*circle(*pole, error)), color="0.8", linewidth=0.5, zorder=1)
    dots = ax.scatter(*project(*poles.values.T), c=poles.times, s=14, zorder=2)
    ages = np.linspace(curve.times[0], curve.times[-1], 600)
    ax.plot(*project(*curve(ages)), "k", label="path, with its 95% circles")
    for age in ages[::40]:
        radius = RADIUS_95 * curve.std(age) / METRES_PER_DEGREE
        ax.fill(*project(*circle(*curve(age), radius)), color="tab:red", alpha=0.2, linewidth=0)

    ax.xaxis.set_major_formatter(lambda x, _: f"{hemisphere * np.degrees(x) % 360:.0f}°E")
    ax.yaxis.set_major_formatter(lambda r, _: f"{hemisphere * (90 - r):g}°")
    ax.set_rmin(0)
    ax.set_title(f"Poles of {poles.name}", parse_math=False)
    figure.legend(loc="outside lower left")
    figure.colorbar(dots, label="age", shrink=0.7)
    arguments.output_dir.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.output_dir / "pole_path.png", dpi=150)
    print(f"wrote {arguments.output_dir / 'pole_path.png'}")


if __name__ == "__main__":
    main()
