"""Headings that differ only in a component, such as hip_qx to hip_qw or position[0] to [2]."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..text.column import split_heading
from .headings import DERIVED, word_spans

#: The words that say what the components are of. "rotation" leaves open how it is written.
_ROLES = {
    **dict.fromkeys(["q", "quat", "quats", "quaternion", "quaternions"], "quaternion"),
    **dict.fromkeys(["rotvec", "rvec", "rv", "axisangle", "angleaxis", "helical"], "rotvec"),
    **dict.fromkeys(["euler", "eul", "rpy"], "euler"),
    **dict.fromkeys(["p", "t", "pos", "position", "translation", "trans"], "position"),
    **dict.fromkeys(["location", "loc"], "position"),
    **dict.fromkeys(["r", "rot", "rotation", "orientation", "orient", "ori"], "rotation"),
    **dict.fromkeys(["attitude", "att", "matrix", "mat", "dcm"], "rotation"),
}
_PRECEDENCE = ("quaternion", "rotvec", "euler", "position", "rotation")
#: The steps of a path, as in ROS and EuRoC, and other words that name no body.
_FILLERS = frozenset(["field", "pose", "transform", "msg", "rs", "vector", "vec", "axis", "angle"])
_NAMED = {
    **{name: name for name in (*"xyzwijk", "roll", "pitch", "yaw")},
    **dict.fromkeys(["lat", "latitude"], "lat"),
    **dict.fromkeys(["lon", "long", "lng", "longitude"], "lon"),
}
_LONG_ROLES = "|".join(role for role in _ROLES if len(role) > 1)
# Words written as one: qx, posx, hipqx and Xposition.
_FUSED = (
    re.compile(rf"()({_LONG_ROLES}|[a-z])([xyzw])"),
    re.compile(r"()(q|quat)([ijk])"),
    re.compile(r"(.+?)(q|quat|pos|rot|position|rotation|orientation)([xyzw])"),
    re.compile(rf"()([xyzw])({_LONG_ROLES})"),
)


class _Word(NamedTuple):
    text: str
    start: int
    stop: int


@dataclass
class Family:
    """Columns that are the components of one thing.

    Attributes:
        role: One of `_PRECEDENCE`, or "" if the headings do not say.
        body: The words that are left to say whose it is, such as ("left", "hip").
        label: The same as the heading spells it.
        members: The column of each component: "x", "0", "12", "yaw", "lat" and so on.
        twins: Columns that repeat a component.
    """

    role: str
    body: tuple[str, ...]
    label: str
    members: dict[str, int] = field(default_factory=dict)
    twins: list[int] = field(default_factory=list)

    def named(self, components: Sequence[str]) -> list[int]:
        """The columns of these components, or an empty list if one is absent."""
        return [self.members[c] for c in components] if set(components) <= set(self.members) else []

    def numbered(self, count: int) -> list[int]:
        """The columns in order, if there are just so many and they count from 0 or from 1."""
        runs = ([str(first + step) for step in range(count)] for first in (0, 1))
        return next((self.named(run) for run in runs if set(run) == set(self.members)), [])

    def matrix(self) -> list[int]:
        """The columns of a 3×3 matrix, row by row."""
        entries = ([row + column for row in run for column in run] for run in ("012", "123"))
        return next(filter(None, map(self.named, entries)), [])


def find_families(header: Sequence[str], skip: set[int] | None = None) -> list[Family]:
    """Every way in which the headings form sets, in the order of the columns."""
    families: dict[tuple[object, ...], Family] = {}
    for index, heading in enumerate(header):
        name = split_heading(heading)[0]
        words = list(_words(name))
        if index in (skip or ()) or any(word.text in DERIVED for word in words):
            continue
        for component, first, stop in _components(words):
            stem = words[:first] + words[stop:]
            identity = (component.isdigit() and len(component), *(word.text for word in stem))
            if identity not in families:
                families[identity] = _family(name, words, first, stop)
            if families[identity].members.setdefault(component, index) != index:
                families[identity].twins.append(index)
    return list(families.values())


def axes_named(text: str) -> str:
    """The axes that some headings name, in order: "xyzw" for "q_x q_y q_z q_w"."""
    return "".join(word.text for word in _words(text) if word.text in ("x", "y", "z", "w"))


def _words(name: str) -> Iterator[_Word]:
    for start, stop in word_spans(name):
        text = name[start:stop].lower()
        fused = next(filter(None, (pattern.fullmatch(text) for pattern in _FUSED)), None)
        if fused is None:
            yield _Word(text, start, stop)
            continue
        for part in filter(fused.group, (1, 2, 3)):
            yield _Word(fused[part], start + fused.start(part), start + fused.end(part))


def _components(words: list[_Word]) -> Iterator[tuple[str, int, int]]:
    """Each reading of some words as a component: its name, and their range."""
    named = [place for place, word in enumerate(words) if word.text in _NAMED]
    for place in named[-3:]:
        yield _NAMED[words[place].text], place, place + 1
    numbers = [place for place, word in enumerate(words) if word.text.isdigit()]
    if numbers and not named:
        last = numbers[-1]
        yield words[last].text, last, last + 1
        if last - 1 in numbers:
            yield words[last - 1].text + words[last].text, last - 1, last + 1


def _family(name: str, words: list[_Word], first: int, stop: int) -> Family:
    """The family of a heading whose words from `first` to `stop` are the component."""
    stem = words[:first] + words[stop:]
    roles = [word for word in stem if len(word.text) > 1 and word.text in _ROLES]
    # One letter has a meaning beside the component, or at the start as in q_RS_w. An R that
    # stands apart beside other words is more often the right side of the body.
    if not roles and first:
        before, is_alone = words[first - 1], all(w.text in _FILLERS for w in stem[:-1])
        is_side = before.text == "r" and before.stop < words[first].start and not is_alone
        if words[0].text in ("p", "q") and (before.text not in _ROLES or is_side):
            roles = [words[0]]
        elif before.text in _ROLES and not is_side:
            roles = [before]
    kinds, texts = {_ROLES[word.text] for word in roles}, {word.text for word in stem}
    if {"axis", "angle"} <= texts or ("rotation" in kinds and texts & {"vector", "vec"}):
        kinds.add("rotvec")
    body = [word for word in stem if word not in roles and word.text not in _FILLERS]
    label = "".join(
        name[before.stop if before in body else word.start : word.stop]
        if before in body or word == body[0]
        else " " + name[word.start : word.stop]
        for before, word in zip([_Word("", 0, 0), *words], words, strict=False)
        if word in body
    )
    role = next((kind for kind in _PRECEDENCE if kind in kinds), "")
    return Family(role, tuple(word.text for word in body), label)
