"""What the rows of a file hold apart from their times."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from .._arrays import Array
from ..fitting.kinds.poses import POSITIONS
from ..fitting.kinds.tracks import TRACK
from ..geometry.latlon import direction

POSITION = POSITIONS.columns


@dataclass(frozen=True)
class Coordinates:
    """The fields are those of `Series`."""

    kind: str
    values: Array | None = None
    columns: tuple[str, ...] = ()
    rotations: Array | None = None
    unit: str = ""

    @classmethod
    def track(cls, latitude: Array, longitude: Array) -> "Coordinates":
        return cls("track", np.column_stack([latitude, longitude]), TRACK.columns)

    @classmethod
    def of_body(cls, positions: Array | None, rotations: Array, unit: str = "") -> "Coordinates":
        if positions is None:
            return cls("rotations", rotations=rotations)
        return cls("poses", positions, POSITION, rotations, unit)

    def __getitem__(self, rows: Any) -> "Coordinates":
        values, rotations = (None if a is None else a[rows] for a in (self.values, self.rotations))
        return replace(self, values=values, rotations=rotations)

    def without(self, name: str) -> "Coordinates":
        """Plain vectors less their column of this name, if they have one."""
        if self.kind != "vectors" or self.values is None or name not in self.columns:
            return self
        values = np.delete(self.values, self.columns.index(name), axis=1)
        return replace(self, values=values, columns=tuple(n for n in self.columns if n != name))

    @property
    def parts(self) -> list[Array]:
        """The values and the rotations, as far as there are any, each with a row for each row."""
        arrays = (each for each in (self.values, self.rotations) if each is not None)
        return [each.reshape(-1, 9) if each.ndim == 3 else each for each in arrays]

    def separation(self, first: Any, second: Any) -> Array:
        """A rough distance between rows, good for telling near from far."""
        a, b = (np.clip(self[rows].parts[0], -1e100, 1e100) for rows in (first, second))
        if self.kind == "track":
            a, b = direction(*a.T).T, direction(*b.T).T
        chord = np.linalg.norm(a - b, axis=1)
        are_quaternions = self.values is None and a.shape[1] == 4
        return np.minimum(chord, np.linalg.norm(a + b, axis=1)) if are_quaternions else chord


def quaternions_of(angles: Array, axes: str) -> Array:
    """From radians: Euler angles about these axes, or rotation vectors if there are none."""
    known = (np.abs(angles) < 1e15).all(axis=1)
    # An infinite angle is no rotation, just as a quaternion of zeros is none.
    quaternions = np.where(np.isnan(angles).any(axis=1, keepdims=True), np.nan, np.zeros(4))
    if known.any():
        own = angles[known]
        turns = Rotation.from_euler(axes, own) if axes else Rotation.from_rotvec(own)
        quaternions[known] = turns.as_quat()
    return quaternions
