"""Biovision's BVH: a hierarchy of joints, and then a row of their channels for each frame.

A joint's rotation is relative to its parent. Its angles are in degrees, about the moving axes in
the order of its channels.
"""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from ..._arrays import Array
from ...errors import name_rows
from .. import limits
from ..coordinates import POSITION, Coordinates, quaternions_of
from ..errors import FormatError, listed, quoted
from ..options import ReadOptions
from ..recording import Recording
from ..samples import Content, Samples
from ..series import Origin, Series
from ..source import Source
from ..tables.dialect import SPACE, Dialect
from ..tables.table import Table
from ..text.file import TextFile
from ..text.numbers import NUMBER
from ..text.stamps import Stamps

_START = re.compile(r"^[ \t]*HIERARCHY\s+ROOT\b", re.IGNORECASE | re.MULTILINE)
_MOTION = re.compile(r"^[ \t]*MOTION[ \t]*$", re.IGNORECASE | re.MULTILINE)
_FRAMES = re.compile(
    rf"\s*Frames\s*:?\s*(\d{{1,15}})\s+Frame\s*Time\s*:?\s*({NUMBER.pattern})[ \t]*(?=\n|$)",
    re.IGNORECASE | re.ASCII,
)
_CHANNEL = re.compile(r"[xyz](position|rotation)")
# A name runs to the end of its line, and may hold spaces.
_TOKEN = re.compile(r"(?i:ROOT|JOINT)[ \t]+[^\n{]*|[{}]|[^\s{}]+")
_MOST_REST_FRAMES = 3
#: The distance between the quaternions of a turn of 15°.
_LEAST_TURN = 0.13


@dataclass
class _Joint:
    """A joint with the channels that it has, such as "xposition", in the order of a frame."""

    name: str
    line: int
    channels: list[str]

    def axes(self, quantity: str) -> str:
        return "".join(channel[0] for channel in self.channels if channel[1:] == quantity)

    def places(self, quantity: str) -> list[int]:
        return [place for place, channel in enumerate(self.channels) if channel[1:] == quantity]


def recognises(source: TextFile) -> bool:
    return bool(_START.search(source.head))


def read(source: TextFile) -> list[Series]:
    start, motion = _START.search(source.head), _MOTION.search(source.text)
    if start is None or motion is None or motion.start() < start.start():
        raise source.error(1, "a BVH file has HIERARCHY, ROOT and then MOTION; export it again")
    hierarchy = source.text[start.start() : motion.start()]
    joints = _parse_hierarchy(source, hierarchy, source.text.count("\n", 0, start.start()) + 1)
    line = source.text.count("\n", 0, motion.start()) + 1
    frames = _FRAMES.match(source.text, motion.end())
    step = float(frames[2].replace(",", ".")) if frames else 0
    if frames is None or not 1e-9 < step < 1e9:
        raise source.error(
            line, "MOTION must be followed by lines like `Frames: 100` and `Frame Time: 0.01`"
        )
    header = [f"{joint.name} {channel}" for joint in joints for channel in joint.channels]
    if not header:
        raise source.error(line, "no joint has any channels, so there is no motion")
    first = source.text.count("\n", 0, frames.end()) + 1
    table = Table.of_text(source, Dialect(SPACE, header, line, first, header))
    table.compare_count(frames[1])
    if rigid := [joint.name for joint in joints if not joint.channels]:
        source.notes.append(f"left out the joints {listed(rigid, 5)}, which have no channels")
    # Rounded, so that the times are the decimal multiples that a grid of this step has.
    stamps = Stamps(np.round(np.arange(len(table.lines)) * step, 10), "s")
    values, joints = table.numbers([*range(len(header))]), [j for j in joints if j.channels]
    ends = np.cumsum([len(joint.channels) for joint in joints])
    points = [*map(_coordinates, joints, np.split(values, ends, axis=1))]
    if rest := _rest_frames(values, points) * source.options.doubts_rows:
        source.notes.append(
            f"left out {name_rows(range(1, rest + 1), 'frame')}, a pose such as a T-pose from "
            "which the motion jumps away (if that is not so, give --missing none)"
        )
    series = [
        Recording(source, stamps, own, table.lines).series(slice(rest, None), joint.name)[0]
        for joint, own in zip(joints, points, strict=True)
    ]
    skeleton = hierarchy + f"MOTION\n{_frames(values[:rest])}" * bool(rest)
    return [replace(series[0], _origin=Origin(skeleton=skeleton)), *series[1:]]


def _rest_frames(values: Array, points: list[Coordinates]) -> int:
    """How many equal frames at the start hold a reference pose, which some converters put there."""
    count = int((values[: _MOST_REST_FRAMES + 1] != values[0]).any(axis=1).argmax())
    rows = np.arange(count - 1, min(count + 10, len(values)))
    for each in points if count and len(rows) > 3 else ():
        # A position has no unit, so only its own motion can show that it jumps.
        for other, least, factor in (("values", _LEAST_TURN, 5), ("rotations", 0, 20)):
            if (part := replace(each, **{other: None})).parts:  # type: ignore[arg-type]
                jump, *steps = part.separation(rows[:-1], rows[1:])
                if jump > max(least, factor * max(steps)) > 0:
                    return count
    return 0


def _coordinates(joint: _Joint, values: Array) -> Coordinates:
    positions = np.zeros((len(values), 3))
    positions[:, [*map("xyz".index, joint.axes("position"))]] = values[:, joint.places("position")]
    if not (axes := joint.axes("rotation")):
        return Coordinates("vectors", positions, POSITION)
    rotations = quaternions_of(np.radians(values[:, joint.places("rotation")]), axes.upper())
    return Coordinates.of_body(positions if joint.axes("position") else None, rotations)


def _parse_hierarchy(source: Source, text: str, first_line: int) -> list[_Joint]:
    """The joints in the order in which their channels come. There is no recursion to overflow."""
    joints: list[_Joint] = []
    inside: list[_Joint | None] = []
    line, tokens = first_line, _tokens(text, first_line)

    def take(what: str, pattern: str) -> str:
        at, token = next(tokens, (line, ""))
        if not re.fullmatch(pattern, token.lower(), re.ASCII):
            raise source.error(at, f"{quoted(token)} stands where {what} should; correct the line")
        return token.lower()

    take("HIERARCHY", "hierarchy")
    for line, token in tokens:
        word, name = [*token.split(maxsplit=1), ""][:2]
        word, joint = word.upper(), inside[-1] if inside else None
        if (word == "ROOT" and not inside) or (word == "JOINT" and joint):
            if len(joints) == limits.MAX_JOINTS:
                raise source.error(line, f"there are over {limits.MAX_JOINTS:,} joints, the limit")
            joints.append(_Joint(name.strip() or f"joint {len(joints) + 1}", line, []))
            inside.append(joints[-1])
            take("{", r"\{")
        elif word == "END" and joint:
            if take("Site", r"[^}]+") != "{":
                take("{", r"\{")
            inside.append(None)
        elif word == "OFFSET" and inside:
            for _ in range(3):
                take("a number", NUMBER.pattern)
        elif word == "CHANNELS" and joint and joint is joints[-1]:
            for _ in range(int(take("a count of up to 6 channels", "[0-6]"))):
                joints[-1].channels.append(take("a channel such as Xrotation", _CHANNEL.pattern))
            if len(set(joints[-1].channels)) < len(joints[-1].channels):
                raise source.error(line, "a channel comes twice in this joint; remove one")
        elif word == "}" and inside:
            inside.pop()
        else:
            raise source.error(line, f"{quoted(token)} has no place here in a BVH hierarchy")
    if inside:
        raise source.error(line, "the hierarchy ends with a { still open; add the }")
    return joints


def _tokens(text: str, line: int) -> Iterator[tuple[int, str]]:
    place = 0
    for found in _TOKEN.finditer(text):
        line, place = line + text.count("\n", place, found.start()), found.start()
        yield line, found[0]


def _moving_joints(skeleton: str) -> list[_Joint]:
    source = Source("the saved skeleton", ReadOptions())
    return [
        joint for joint in _parse_hierarchy(source, _MOTION.split(skeleton)[0], 1) if joint.channels
    ]


def objection(content: Content) -> str | None:
    if not content.skeleton or len(_moving_joints(content.skeleton)) != content.series:
        return "a BVH file needs the skeleton and every joint of a BVH input; write .csv"
    return content.objection_to_columns("BVH")


def write(curves: list[Samples]) -> Iterator[str]:
    first = curves[0]
    joints, times = _moving_joints(first.skeleton), first.stamps.values
    cause = None
    if len(joints) != len(curves) or not all(
        np.array_equal(c.stamps.values, times) for c in curves
    ):
        cause = "not every joint has a curve over the same times; mend the input, or write .csv"
    step = (times[-1] - times[0]) / (len(times) - 1) if len(times) > 1 else 1.0
    if not np.allclose(np.diff(times), step, rtol=1e-3, atol=0) or step <= 0:
        cause = "its frames are evenly spaced, and these times are not; give --rate or --step"
    if cause:
        raise FormatError("the BVH output", None, cause)
    channels = np.hstack([_channels(j, c) for j, c in zip(joints, curves, strict=True)])
    step_text = np.format_float_positional(step, 12, fractional=False, trim="0")
    hierarchy, rest = [*re.split(r"(?m)^MOTION\n", first.skeleton), ""][:2]
    count = len(times) + rest.count("\n")
    yield f"{hierarchy}MOTION\nFrames: {count}\nFrame Time: {step_text}\n{rest}"
    yield from (_frames(channels[rows]) for rows in first.blocks())


def _frames(channels: Array) -> str:
    # Not every program reads an exponent here.
    text = " ".join(["%.9f"] * channels.shape[1]) + "\n"
    return "".join(map(text.__mod__, map(tuple, channels.tolist())))


def _channels(joint: _Joint, samples: Samples) -> Array:
    channels = np.zeros((len(samples.values), len(joint.channels)))
    moved = [*map("xyz".index, joint.axes("position"))]
    channels[:, joint.places("position")] = samples.values[:, moved]
    if axes := joint.axes("rotation"):
        channels[:, joint.places("rotation")] = _euler_angles(samples.values[:, -4:], axes)
    return channels


def _euler_angles(quaternions: Array, axes: str) -> Array:
    """Angles in degrees that never jump, since players interpolate each channel by itself."""
    spare = "".join(axis for axis in "xyz" if axis not in axes)
    # A joint of two axes is clear of gimbal lock if the third stands between them.
    order = axes[0] + spare + axes[1:]
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        angles = Rotation.from_quat(quaternions).as_euler(order.upper(), degrees=True)
    if not spare:
        # Each rotation has a second set of angles, on the other side of gimbal lock.
        other = angles * [1, -1, 1] + 180
        steps = [
            np.abs((a[1:] - angles[:-1] + 180) % 360 - 180).sum(axis=1) for a in (angles, other)
        ]
        switched = np.cumsum(np.append(False, steps[1] < steps[0])) % 2 == 1
        angles = np.where(switched[:, None], other, angles)
    return np.unwrap(angles, period=360, axis=0)[:, [*map(order.index, axes)]]
