"""Which columns of a table hold the rotation and the position of each body in it."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from ..._arrays import Array
from ..errors import listed
from ..text.column import key, split_heading
from ..text.numbers import parse_numbers
from . import headings
from .dialect import is_value
from .families import Family, find_families
from .table import Table

#: Words that make x, y and z a position in some frame.
_FRAMES = frozenset(["world", "global", "local", "map", "odom", "enu", "ned", "utm", "ecef"])
_SCALARS = frozenset(["s", "scalar", "r", "re", "real", "w", "qs", "qr", "qw", "0"])


@dataclass(frozen=True)
class Body:
    """The columns of one thing that moves.

    Attributes:
        name: What the file calls it, or "".
        form: How its rotation is written: "quaternion", "matrix", "rotvec", "euler", or "".
        rotation: The columns of that: x, y, z, w; or row by row; or in the order of `axes`.
        position: The columns of x, y and z, if it has them.
        axes: Those of Euler angles, as SciPy names them.
        angle_unit: The format's own unit, for angles whose headings have none.
        are_lengths: Whether the columns of `position` are to be put into one unit.
    """

    name: str
    form: str = ""
    rotation: list[int] = field(default_factory=list)
    position: list[int] = field(default_factory=list)
    axes: str = ""
    angle_unit: str | None = None
    are_lengths: bool = True


def angle_unit(table: Table, indices: list[int]) -> str | None:
    """The unit that the user gave, or else the first that these headings state."""
    units = (headings.angle_unit(split_heading(table.names[index])[1]) for index in indices)
    return table.source.options.angle_unit or next(filter(None, units), None)


def sample(table: Table, indices: list[int]) -> Array:
    """Some rows of these columns that are numbers throughout, and not all zero."""
    rows = np.arange(0, len(table.lines), 1 + len(table.lines) // 200)
    columns = [table.excerpt(index, rows) for index in indices]
    are_values = [[*(map(is_value, c.cells) if c.is_text else ~c.missing)] for c in columns]
    numeric = np.flatnonzero(np.all(are_values, axis=0))
    try:
        numbers = np.column_stack([parse_numbers(column[numeric]) for column in columns])
    except ValueError:
        return np.zeros((0, len(indices)))
    return np.clip(numbers[numbers.any(axis=1) & np.isfinite(numbers).all(axis=1)], -1e100, 1e100)


def have_unit_length(vectors: Array) -> bool:
    return bool(2 * (np.abs(np.linalg.norm(vectors, axis=1) - 1) < 0.01).sum() > len(vectors))


def find_bodies(table: Table) -> list[Body]:
    """The bodies that have a rotation. Columns that are already used are passed over."""
    families = find_families(table.dialect.header, table.used)
    chosen = _chosen_rotation(table)
    if chosen is not None:
        own = (f for f in families if set(chosen.rotation) <= set(f.members.values()))
        found = [(next(own, Family("", (), "")), chosen)]
    else:
        found = _rotations(table, families)
    taken = {index for _, body in found for index in body.rotation}
    # x, y and z are of one family with roll, pitch and yaw, and are still free beside them.
    free = [f for f in families if taken.isdisjoint(f.named("xyz") or f.members.values())]
    if stated := table.chosen("position_columns", 3):
        if len(found) > 1:
            owners = [f.body for f in free if set(stated) <= set(f.members.values())]
            found = [each for each in found if each[0].body in owners]
            if not found:
                raise table.error("several rotations could go with --position-columns; name one")
        return [replace(body, name="", position=stated) for _, body in found]
    alone = len(found) == 1
    return [
        replace(
            body,
            name="" if alone else family.label,
            position=_position(table, free, family.body, alone),
        )
        for family, body in found
    ]


def _chosen_rotation(table: Table) -> Body | None:
    if indices := table.chosen("euler_columns", 3):
        return Body("", "euler", indices, axes=euler_axes(table))
    if indices := table.chosen("rotvec_columns", 3):
        return Body("", "rotvec", indices)
    if indices := table.chosen("quaternion_columns", 4):
        letters = (f for f in find_families([table.names[i] for i in indices]) if f.named("xyzw"))
        stated = next(("".join(family.members) for family in letters), None)
        stated = stated or "".join(key(table.names[index])[-1:] for index in indices)
        return Body("", "quaternion", _scalar_last(table, indices, stated))
    return None


def _scalar_last(table: Table, indices: list[int], stated: str = "") -> list[int]:
    order = table.source.options.quaternion_order or stated or table.vendor.quaternion_order
    if sorted(order) != sorted("xyzw"):
        raise table.error(
            f"the columns {listed([table.names[index] for index in indices])} do not say whether "
            "the quaternion has its scalar first or last; give --quaternion-order wxyz or "
            "--quaternion-order xyzw"
        )
    return [indices[order.index(axis)] for axis in "xyzw"]


def euler_axes(table: Table) -> str:
    axes = table.source.options.euler_axes or table.vendor.euler_axes
    if not re.fullmatch(r"(?!.*(.)\1)([xyz]{3}|[XYZ]{3})", axes):
        raise table.error(
            "Euler angles need the order of their axes; give --euler-axes, such as ZYX for yaw, "
            "pitch and roll about the moving axes (lower case for fixed axes), or "
            "--value-columns to fit them as plain numbers"
        )
    return axes


def _rotations(table: Table, families: list[Family]) -> list[tuple[Family, Body]]:
    """One rotation for each body. A form that needs a flag is tried only if no other is found."""
    rounds = [
        [_named_quaternion, _matrix, _rotation_vector],
        [_numbered_quaternion, _completed_quaternion],
        [_euler],
    ]
    rounds = [[_euler]] if table.source.options.euler_axes else [*rounds, [_unexplained]]
    # Where some headings name no body, such as qx beside gt_qx, they are what the table is about.
    bare = [family for family in families if not family.body]
    for candidates in (bare, families):
        for readings in rounds:
            found: dict[tuple[str, ...], tuple[Family, Body]] = {}
            for reading in readings:
                for family in sorted(candidates, key=lambda family: not family.role):
                    if family.body not in found and (body := reading(table, family)):
                        _refuse_twins(table, family, f"--{body.form}-columns")
                        found[family.body] = family, body
            if found:
                return sorted(found.values(), key=lambda each: min(each[1].rotation))
    if table.source.options.euler_axes:
        euler_axes(table)
        raise table.error("name the three angles with --euler-columns", show=True)
    if len({"qx", "qy", "qz", "qw"}.intersection(table.keys)) == 3:
        raise table.error("a quaternion needs four columns; give --quaternion-columns", show=True)
    return []


def _refuse_twins(table: Table, family: Family, flag: str) -> None:
    if family.twins:
        names = listed([table.names[index] for index in family.twins])
        flag = flag.replace("matrix", "value")
        raise table.error(f"more than one column means {names}; choose by number with {flag}")


def _named_quaternion(table: Table, family: Family) -> Body | None:
    indices = family.named("xyzw")
    is_called_so = family.role in ("quaternion", "rotation") or not (family.role or family.body)
    if indices and (is_called_so or have_unit_length(sample(table, indices))):
        return Body("", "quaternion", indices)
    return None


def _numbered_quaternion(table: Table, family: Family) -> Body | None:
    """The length tells these from the angles q1 to q4 of four joints."""
    if not (indices := family.numbered(4)):
        return None
    is_called_so = family.role in ("quaternion", "rotation")
    numbers = sample(table, indices)
    # Columns of zeros and ones have unit length too, where just one is set in each row.
    looks_so = have_unit_length(numbers) and (is_called_so or (numbers % 1).any())
    if looks_so or (is_called_so and table.source.options.quaternion_order):
        return Body("", "quaternion", _scalar_last(table, indices))
    return None


def _completed_quaternion(table: Table, family: Family) -> Body | None:
    """x, y and z, or i, j and k, whose neighbour brings them to length 1 and so is the scalar."""
    if not (vector := family.named("xyz") or family.named("ijk")) or family.role == "position":
        return None
    is_unit = have_unit_length(sample(table, vector))
    for index in {min(vector) - 1, max(vector) + 1} & {*range(len(table.names))} - table.used:
        four = sample(table, [*vector, index])
        is_called_so = _SCALARS.intersection(headings.words(table.names[index])[-1:])
        # Beside small numbers, any column that is near 1 has that length.
        is_exact = (
            len(four) > 2
            and np.abs(np.linalg.norm(four, axis=1) - 1).max() < np.ptp(four[:, 3]) / 20
        )
        if have_unit_length(four) and (
            is_called_so or (is_exact and not is_unit and (four % 1).any())
        ):
            return Body("", "quaternion", [*vector, index])
    return None


def _matrix(table: Table, family: Family) -> Body | None:
    indices = family.matrix()
    if not indices:
        return None
    is_called_so = family.role == "rotation" and not family.body
    if is_called_so or have_unit_length(sample(table, indices) / np.sqrt(3)):
        matrices = sample(table, indices).reshape(-1, 3, 3)
        # A correlation matrix near the identity has the length, but it is symmetric.
        if is_called_so or not np.allclose(matrices, matrices.mT):
            return Body("", "matrix", indices)
    return None


def _rotation_vector(table: Table, family: Family) -> Body | None:
    indices = family.named("xyz") or family.numbered(3)
    return Body("", "rotvec", indices) if indices and family.role == "rotvec" else None


def _euler(table: Table, family: Family) -> Body | None:
    about = family.named([*headings.EULER.values()])
    roles = ("euler", "rotation") if table.source.options.euler_axes else ("euler",)
    if not about and family.role in roles and "w" not in family.members:
        about = family.named("xyz")
    if not about:
        return None
    axes = euler_axes(table)
    if len(set(axes)) < 3:
        return None
    return Body("", "euler", [about["xyz".index(axis)] for axis in axes.lower()], axes=axes)


def _unexplained(table: Table, family: Family) -> Body | None:
    """rx, ry and rz are a rotation vector as a rule, and rot_x as often an Euler angle."""
    indices = family.named("xyz")
    if not indices or family.role != "rotation":
        return None
    names, unit = listed([table.names[index] for index in indices]), angle_unit(table, indices)
    if unit is None and split_heading(table.names[indices[0]])[1]:
        return None
    is_terse = re.search(r"(?i)(\b|_)r_?x\b", split_heading(table.names[indices[0]])[0])
    is_small = np.linalg.norm(sample(table, indices), axis=1).max(initial=0) <= 2 * np.pi
    if is_terse and (unit == "rad" or (unit is None and is_small)):
        table.source.note_once(
            "rotation vectors",
            f"read {names} as a rotation vector in radians; give --euler-axes if they are Euler "
            "angles, or --value-columns if they are plain numbers",
        )
        return Body("", "rotvec", indices, angle_unit="rad")
    # With no unit of angle and no other position, large rx, ry and rz may be a position r.
    if is_terse and not (unit or _position(table, find_families(table.names), family.body, True)):
        return None
    raise table.error(
        f"{names} could be Euler angles or a rotation vector; give --euler-axes or "
        "--rotvec-columns, or --value-columns to fit plain numbers"
    )


def _position(
    table: Table, families: list[Family], body: tuple[str, ...], alone: bool
) -> list[int]:
    """The position that goes with the rotation of a body, which may be `alone` in the table."""
    triples = [
        (family, indices)
        for family in families
        if family.role in ("position", "")
        and (indices := family.named("xyz") or (family.role and family.numbered(3)))
    ]
    choices = [[each for each in triples if each[0].body == body]]
    if alone:
        choices.append([each for each in triples if not each[0].body])
        placed = [e for e in triples if e[0].role or _FRAMES.issuperset(e[0].body)]
        choices.append(placed * (len(placed) == 1))
    for family, indices in (each for choice in choices for each in choice):
        _refuse_twins(table, family, "--position-columns")
        return list(indices)
    for family in families:
        is_own = family.role in ("position", "") and family.body == body
        if is_own and len(set("xyz").intersection(family.members)) == 2:
            raise table.error("a position needs three columns; give --position-columns", show=True)
    return []
