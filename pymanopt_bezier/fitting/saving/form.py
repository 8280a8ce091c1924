"""The saved form of curves. This folder's `__init__.py` describes it."""

import json
import os
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..._arrays import Array
from ..._clock import Clock, check_time_unit
from ...cost.observations import Design
from ...cost.penalties import penalty_of
from ...cost.penalty import Penalty
from ...cost.profile import Profile
from ...curve import Mesh
from ...curve.mesh import check_degree, check_knots
from ...curve.path import Path
from ...geometry import Geometry, geometry_of
from ...geometry.admission import LENIENT
from ...geometry.registry import UnknownManifoldError, describe, rebuild
from ..band import Liveliness
from ..report import Report, without_code
from ..result import FitResult
from ..uncertainty import Posterior, Shares
from .migration import migrated
from .npz import read_container, write_container
from .values import decode, encode

_FORMAT = "pymanopt_bezier"
VERSION = 3
_MEASURED = {1: "velocities", 2: "accelerations"}
_REPORT_ARRAYS = ("residuals", "outliers", "dropped", "gaps")


@dataclass(frozen=True)
class Saved:
    """One curve, as it is stored."""

    kind: str
    name: str
    metadata: dict[str, Any]
    parts: dict[str, FitResult]


class _NewerError(Exception):
    pass


def write(path: str | os.PathLike[str], curves: list[Saved]) -> None:
    entries, arrays = list[dict[str, Any]](), {}
    for number, curve in enumerate(curves):
        try:
            json.dumps(curve.metadata)
        except (TypeError, ValueError) as error:
            raise ValueError(f"metadata must hold only what JSON can: {error}") from None
        parts = {}
        for part, result in curve.parts.items():
            parts[part], own = _flatten(result)
            arrays.update({f"{number}.{part}.{name}": array for name, array in own.items()})
        entries.append(
            {
                "kind": curve.kind,
                "name": str(curve.name),
                "metadata": curve.metadata,
                "parts": parts,
            }
        )
    write_container(path, {"format": _FORMAT, "version": VERSION, "curves": entries}, arrays)


def _flatten(result: FitResult) -> tuple[dict[str, Any], dict[str, Array]]:
    path, posterior, report = result.path, result.posterior, result.report
    design = posterior.designs[0]
    facts: dict[str, Any] = {
        "manifold": describe(path.geometry.manifold),
        "time_unit": result.clock.time_unit,
        "closed": posterior.closed,
        "clamped": posterior.clamped,
        "fidelity": posterior.fidelity,
        "intensity": result.intensity,
    }
    arrays = {
        "knots": path.mesh.knots,
        "degrees": path.mesh.degrees,
        "control": path.geometry.beyond_span(path.control),
        "pinned": posterior.pinned,
        "fitted_times": design.times,
        "fitted_weights": design.weights,
        "stamps": result.stamps,
        "points": path.geometry.beyond_span(result.points),
        "wild": result.outlying,
        "breaks": result.breaks,
        "residuals": report.residuals,
        "outliers": report.outliers,
        "dropped": report.dropped,
        "gaps": np.array(report.gaps, dtype=result.stamps.dtype).reshape(-1, 2),
    }
    own = {each.name: getattr(report, each.name) for each in fields(report)}
    own = {name: value for name, value in own.items() if name not in _REPORT_ARRAYS}
    facts["report"] = encode(own | {"options": without_code(report.options)}, "report", arrays)
    facts["model"] = encode(_model(result), "model", arrays)
    return facts, arrays


def _model(result: FitResult) -> dict[str, Any]:
    """All that the uncertainty needs beyond plain weights and the default penalty."""
    penalty, (positions, *others) = result.posterior.penalty, result.posterior.designs
    profile = penalty.profile
    model = {
        "penalty": None if penalty.name == "acceleration" else penalty.name,
        "tension": penalty.tension,
        "profile": profile and (profile.times, profile.scales),
        "matrices": positions.matrices,
        "band": result.band,
        "shares": result.band_shares and vars(result.band_shares),
        "liveliness": tuple(map(vars, result.local_factors)) or None,
    }
    model |= {_MEASURED[each.derivative]: (each.times, each.weights) for each in others}
    return {name: value for name, value in model.items() if value is not None}


def _penalty_and_designs(
    facts: dict[str, Any], take: "_Arrays", dim: int
) -> tuple[Penalty, tuple[Design, ...], Array | None]:
    """And the band's matrix. Each array is checked against the others."""
    model, times = facts["model"]["items"], take("fitted_times", "f", None)

    def pair(name: str) -> tuple[Array, Array]:
        first = take(f"model.{name}.0", "f", None)
        return first, take(f"model.{name}.1", "f", len(first))

    penalty = penalty_of(model.get("penalty", "acceleration"), model.get("tension"))
    if "profile" in model:
        penalty = penalty.with_profile(Profile(*pair("profile")))
    matrices = take("model.matrices", "f", dim, dim, len(times)) if "matrices" in model else None
    designs = [Design(times, take("fitted_weights", "f", len(times)), matrices=matrices)]
    designs += [Design(*pair(name), order) for order, name in _MEASURED.items() if name in model]
    return penalty, tuple(designs), take("model.band", "f", dim, dim) if "band" in model else None


def read(path: str | os.PathLike[str]) -> list[Saved]:
    """The curves in a file. One that cannot be used raises a ValueError that says why."""
    with open(path, "rb") as file:
        try:
            header, arrays = read_container(file)
            if header["format"] != _FORMAT:
                raise ValueError("another program wrote it")
            if header["version"] > VERSION:
                raise _NewerError(
                    f"it has format {header['version']}, from a newer release, and this one reads "
                    f"formats up to {VERSION}; upgrade pymanopt_bezier"
                )
            is_old, entries = header["version"] < VERSION, enumerate(header["curves"])
            return [_restore(number, entry, arrays, is_old) for number, entry in entries]
        except (_NewerError, OverflowError, UnknownManifoldError) as error:
            cause = str(error)
        # Zip, zlib, NumPy and JSON each have their own errors for a damaged file.
        except Exception as error:
            cause = (
                f"it is damaged, or is not a saved curve ({type(error).__name__}: {error}); "
                "restore it from a copy, or fit and save again"
            )
    raise ValueError(f"cannot load {os.fspath(path)}: {cause}")


def _restore(number: int, entry: dict[str, Any], arrays: dict[str, Array], is_old: bool) -> Saved:
    parts = {
        part: _assemble(
            migrated(facts, entry["kind"]) if is_old else facts,
            _Arrays(arrays, f"{number}.{part}."),
        )
        for part, facts in entry["parts"].items()
    }
    return Saved(str(entry["kind"]), str(entry["name"]), dict(entry["metadata"]), parts)


@dataclass(frozen=True)
class _Arrays:
    """The arrays of one part, each checked as it is taken."""

    arrays: dict[str, Array]
    prefix: str

    def __call__(self, name: str, kinds: str, *shape: int | None) -> Array:
        array = self.arrays[self.prefix + name]
        fits = array.ndim == len(shape) and all(
            wanted in (None, found) for wanted, found in zip(shape, array.shape, strict=True)
        )
        if not fits or array.dtype.kind not in kinds:
            raise ValueError(f"{name} has the shape {array.shape} and the type {array.dtype}")
        if name != "residuals" and not np.isfinite(array).all():
            raise ValueError(f"{name} is not finite")
        return array


def _assemble(facts: dict[str, Any], take: _Arrays) -> FitResult:
    geometry = geometry_of(rebuild(facts["manifold"]))
    knots = check_knots(take("knots", "f", None))
    mesh = Mesh(knots, check_degree(take("degrees", "i", len(knots) - 1)))
    control = np.ascontiguousarray(take("control", "f", None, mesh.slots))
    _check_points(geometry, control)
    stamps = take("stamps", "fiMm", None)
    penalty, designs, band = _penalty_and_designs(facts, take, geometry.dim)
    breaks = take("breaks", "i", None)
    if not ((breaks >= 0) & (breaks < len(stamps) - 1)).all():
        raise ValueError("a break lies outside the rows")
    check_time_unit(facts["time_unit"])
    start, end = map(bool, facts["clamped"])
    posterior = Posterior(
        mesh,
        take("pinned", "b", len(knots)),
        bool(facts["closed"]),
        (start, end),
        penalty,
        designs,
        float(facts["fidelity"]),
    )
    report = Report(
        residuals=take("residuals", "f", None),
        outliers=take("outliers", "i", None),
        dropped=take("dropped", "i", None),
        gaps=[tuple(pair) for pair in take("gaps", stamps.dtype.kind, None, 2)],
        **decode(facts["report"], take.prefix, take.arrays),
    )
    return FitResult(
        Path(geometry, mesh, control, posterior.closed),
        Clock(stamps[0], facts["time_unit"]),
        posterior,
        float(facts["intensity"]),
        stamps,
        take("points", "f", len(control), len(stamps)),
        take("wild", "b", len(stamps)),
        breaks,
        report,
        band,
        _shares(facts["model"]["items"], take, geometry.dim),
        _liveliness(facts["model"]["items"], take, len(designs[0].times)),
    )


def _liveliness(model: dict[str, Any], take: _Arrays, rows: int) -> tuple[Liveliness, ...]:
    if "liveliness" not in model:
        return ()
    count = len(take("model.shares.dims", "i", None)) if "shares" in model else 1
    names = (f"model.liveliness.{number}" for number in range(count))
    found = [(take(f"{n}.noise", "f", rows), take(f"{n}.motion", "f", rows - 1)) for n in names]
    if min(each.min() for pair in found for each in pair) <= 0:
        raise ValueError("a variance is not positive")
    return tuple(Liveliness(*pair) for pair in found)


def _shares(model: dict[str, Any], take: _Arrays, dim: int) -> Shares | None:
    if "shares" not in model:
        return None
    dims = take("model.shares.dims", "i", None)
    if dims.min() < 1 or dims.sum() != dim:
        raise ValueError("the shares do not make up a point")
    figures = (
        take(f"model.shares.{name}", "f", len(dims)) for name in ("fidelities", "intensities")
    )
    is_flat = model["shares"]["items"]["directions"] is not None
    fidelities, intensities = figures
    directions = take("model.shares.directions", "f", dim, dim) if is_flat else None
    return Shares(dims, fidelities, intensities, directions)


def _check_points(geometry: Geometry, control: Array) -> None:
    """The first control point must be one of this manifold, encoded as the geometry does it."""
    packed = geometry.pack(geometry.to_points(control[:, :1]))
    point, defect = geometry.project(np.ascontiguousarray(packed))
    if point.shape != control[:, :1].shape or not defect[0] <= LENIENT:
        raise ValueError(f"the control points are not on the {geometry.manifold}")
