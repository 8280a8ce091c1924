"""The public recordings, which are not distributed with the project, and the truth in them."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb

FOLDER = Path(
    os.environ.get("PYMANOPT_BEZIER_DATA", Path(__file__).resolve().parents[2] / "shared" / "data")
)
BROAD = ("02a", "02b", "07a", "07b")
#: Rough errors of the Argos location classes, in metres.
_CLASSES = {"3": 250, "2": 500, "1": 1000, "0": 4000, "A": 3000, "B": 8000}
Poses = tuple[np.ndarray, np.ndarray, Rotation]


def are_absent() -> bool:
    """Whether a benchmark must be skipped, which is then said."""
    absent = not FOLDER.is_dir()
    if absent:
        print("skipped: the real recordings are absent; set PYMANOPT_BEZIER_DATA to their folder")
    return absent


def rms(vectors: np.ndarray) -> float:
    return float(np.linalg.norm(vectors) / np.sqrt(len(vectors)))


def broad(name: str) -> np.ndarray:
    """Columns: time, position, quaternion wxyz, gyroscope, accelerometer."""
    return np.loadtxt(FOLDER / f"broad_{name}.csv", delimiter=",", skiprows=1)


def with_gyroscopes() -> dict[str, tuple[np.ndarray, Rotation, np.ndarray]]:
    """Times, rotations by motion capture, and body rates."""
    tables = {name: broad(name)[:, [0, *range(4, 11)]] for name in BROAD}
    columns = [*range(5), 8, 9, 10]
    stick = FOLDER / "repoimu_11_excerpt.csv"
    tables["stick"] = np.loadtxt(stick, delimiter=";", skiprows=2, usecols=columns)
    return {
        name: (table[:, 0], Rotation.from_quat(table[:, 1:5], scalar_first=True), table[:, 5:])
        for name, table in tables.items()
    }


def motions() -> dict[str, Any]:
    """The arrays of twenty longer recordings. BROAD's have positions and an accelerometer too."""
    return {file.stem: np.load(file) for file in sorted(FOLDER.glob("motion/*.npz"))}


def captures() -> dict[str, tuple[np.ndarray, Rotation, np.ndarray]]:
    """Of those: times, rotations and body rates."""
    return {
        name: (
            own["time"],
            Rotation.from_quat(own["quaternion"], scalar_first=True),
            own["gyroscope"].astype(float),
        )
        for name, own in motions().items()
    }


def true_rates(
    times: np.ndarray, rotations: Rotation, gyroscope: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The times clear of the ends, and the body rates there by the calibrated gyroscope.

    Its lag, scale, alignment and bias are fitted to raw differences, to favour no method.
    """
    inner, readings = times[30:-30], CubicSpline(times, gyroscope)
    steps = (rotations[:-1].inv() * rotations[1:]).as_rotvec() / np.diff(times)[:, None]
    raw = (steps[29:-30] + steps[30:-29]) / 2

    def calibrated(lag: float) -> np.ndarray:
        design = np.c_[readings(inner + lag), np.ones(len(inner))]
        return design @ np.linalg.lstsq(design, raw)[0]

    candidates = map(calibrated, np.linspace(-0.02, 0.02, 161))
    return inner, min(candidates, key=lambda rates: rms(rates - raw))


def _tum(name: str) -> Poses:
    table = np.loadtxt(FOLDER / name)
    times, first = np.unique(table[:, 0], return_index=True)
    return times, table[first, 1:4], Rotation.from_quat(table[first, 4:])


def _kitti(name: str) -> Poses:
    times = np.loadtxt(FOLDER / "kitti_00_times.txt")
    matrices = np.loadtxt(FOLDER / name, max_rows=len(times)).reshape(-1, 3, 4)
    return times, matrices[..., 3], Rotation.from_matrix(matrices[..., :3])


def flight() -> Poses:
    table = np.loadtxt(FOLDER / "euroc_v102_groundtruth_50hz.csv", delimiter=",")
    return table[:, 0] / 1e9, table[:, 1:4], Rotation.from_quat(table[:, 4:8], scalar_first=True)


def odometries() -> dict[str, tuple[Poses, Poses]]:
    """The output of SLAM, and its ground truth."""
    return {
        "fr1": (_tum("tum_fr1_xyz_rgbdslam.txt"), _tum("tum_fr1_xyz_groundtruth.txt")),
        "v102": (_tum("euroc_v102_estimate.txt"), flight()),
        "kitti": (_kitti("kitti_00_orb.txt"), _kitti("kitti_00_poses.txt")),
    }


def _track(dates: object, lat: object, lon: object, **columns: object) -> pd.DataFrame:
    table = pd.DataFrame({"date": dates, "lat": lat, "lon": lon, "sigma": np.nan} | columns)
    table["hours"] = (table.date - table.date.min()).dt.total_seconds() / 3600
    return table.sort_values("hours", kind="stable").drop_duplicates("hours")


def _tracks(name: str, fewest: int) -> list[pd.DataFrame]:
    found = pb.read(FOLDER / name)
    return [_track(one.times, *one.values.T) for one in found if len(one.times) >= fewest]


def _folds(tracks: list[pd.DataFrame], daily: bool = False) -> list[tuple]:
    """Two ways to hold out every fifth fix, or every fifth day's accurate fixes."""
    trials = []
    for track in tracks:
        place = (track.hours // 24 if daily else np.arange(len(track))) % 5
        scored = ~(track.sigma > 3000)
        trials += [(track[place != k], track[(place == k) & scored]) for k in (1, 3)]
    return trials


def track_trials() -> dict[str, list[tuple[pd.DataFrame, pd.DataFrame]]]:
    """Pairs of tables with hours, lat, lon and sigma: fixes to fit, and fixes to predict."""
    tag = pd.read_csv(FOLDER / "seal_argos_and_gps.csv")
    dates = pd.to_datetime(tag.Date, format="mixed")
    tag = _track(dates, tag.Latitude, tag.Longitude, sigma=tag["Error radius"], kind=tag.Type)
    argos = pd.read_csv(FOLDER / "elephant_seals_argos.csv", dtype={"lc": str}).query("lc != 'Z'")
    seals = [
        _track(pd.to_datetime(one.date), one.lat, one.lon, sigma=one.lc.map(_CLASSES))
        for _, one in argos.groupby("id")
    ]
    ships = [
        _track(pd.to_datetime(one.ais_pos_timestamp, dayfirst=True), one.latitude, one.longitude)
        for _, one in pd.read_csv(FOLDER / "ais_suez_excerpt.csv").groupby("ID")
    ]
    storms = _tracks("hurdat2_atlantic_excerpt.txt", 30)
    herds = {}
    for name in ("buffalo", "coati"):
        animals = pd.read_csv(FOLDER / f"{name}.csv", parse_dates=["timestamp"]).groupby("id")
        tracks = [_track(one.timestamp, one.lat, one.lon) for _, one in animals]
        herds[f"{name}, fixes"], herds[f"{name}, days"] = _folds(tracks), _folds(tracks, daily=True)
        herds[f"{name}, thinned"] = [(one[::4], one[np.arange(len(one)) % 4 > 0]) for one in tracks]
    return herds | {
        "seal to GPS": [(tag[tag.sigma > 0], tag[tag.kind == "FastGPS"])],
        "seals, days": _folds(seals, daily=True),
        "birds": _folds(_tracks("movebank_oystercatchers.csv", 100)),
        "ships": _folds(ships),
        "walk": _folds(_tracks("track_1.gpx", 40)),
        "storms": [(storm[::2], storm[1::2]) for storm in storms],
    }
