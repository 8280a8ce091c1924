"""GeoJSON (RFC 7946): one feature for each track, cut at gaps and the date line."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...fitting.kinds.columns import time_heading
from ..samples import Content, Samples
from ..series import Series
from ..tables.frames import open_frame
from ..tables.layout import Layout, read_table
from ..text.file import TextFile
from ..text.stamps import exact_date_unit

# The [longitude, latitude] of each vertex, and its row; None for a vertex added by a cut.
_Line = tuple[list[list[float]], list[int | None]]


def recognises(source: TextFile) -> bool:
    return bool(re.match(r'\s*(\[\s*)?\{\s*"', source.head))


def read(source: TextFile) -> list[Series]:
    """Points with their properties, and lines with a time for each vertex."""
    import pandas as pd

    try:
        whole = json.loads(source.data)
        features = whole["features"] if whole["type"] == "FeatureCollection" else [whole]
        frame = pd.DataFrame([row for each in enumerate(features) for row in _rows(*each)])
        segment = [*frame].index("<line>")
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise source.error(
            getattr(error, "lineno", 1),
            "this is no GeoJSON of points, or of lines with the times of their vertices in "
            "`coordinateProperties` or `coordTimes`; export the data as CSV or GPX",
        ) from None
    source.noun = "point"
    return read_table(open_frame(frame, source), Layout(segment=segment))


def _rows(number: int, feature: dict[str, Any]) -> Iterator[dict[str, Any]]:
    own, places = dict(feature["properties"] or {}), feature["geometry"]["coordinates"]
    depth = ["Point", "LineString", "MultiLineString"].index(feature["geometry"]["type"])
    columns = own.get("coordinateProperties") or ({"times": own["coordTimes"]} if depth else {})
    if not columns:
        yield own | {"lon": places[0], "lat": places[1], "<line>": 0}
        return
    name, time = str(own.get("id", own.get("name", number + 1))), time_heading(own.get("timeUnit"))
    nested = [places, columns.pop("times"), *columns.values()]
    for _ in range(2 - depth):
        nested = [[each] for each in nested]
    segment, last, east = 0, None, 0
    for line in zip(*nested, strict=True):
        segment += abs(east) != 180  # A cut at the date line is no pause.
        for (east, north, *_), stamp, *rest in zip(*line, strict=True):
            if stamp is not None and stamp != last:
                place = {"id": name, time: (last := stamp), "lat": north, "lon": east}
                yield dict(zip(columns, rest, strict=True)) | place | {"<line>": segment}


def objection(content: Content) -> str | None:
    return content.objection_to_kind("track", "GeoJSON")


def write(curves: list[Samples]) -> Iterator[str]:
    date_unit = exact_date_unit([samples.stamps for samples in curves])
    yield '{"type": "FeatureCollection", "features": [\n'
    for number, samples in enumerate(curves):
        text = json.dumps(_feature(samples, date_unit), allow_nan=False)
        yield (",\n" if number else "") + text
    yield "\n]}\n"


def _feature(samples: Samples, date_unit: str) -> dict[str, Any]:
    lines = [line for run in samples.runs() for line in _cut_at_date_line(samples, run)]
    if len(samples.values) > 1:
        # A line needs two positions, so a lone fix between two gaps is given twice.
        lines = [(xy, rows) if len(xy) > 1 else (xy * 2, rows * 2) for xy, rows in lines]
    stamps = samples.stamps
    # JavaScript reads every number as a float, so stamps with more digits go as text.
    as_text = stamps.are_dates or stamps.as_seconds or np.abs(stamps.values).max() > 2**53
    columns: dict[str, Any] = {
        "times": stamps.text(date_unit) if as_text else stamps.values.tolist()
    }
    for name, values in (samples.derived | samples.carried).items():
        known = np.isfinite(values) if values.dtype.kind == "f" else values != ""
        columns[name] = np.where(known, values, np.array(None)).tolist()

    def shaped(parts: list[list[Any]]) -> Any:
        return parts if len(parts) > 1 else parts[0] if len(parts[0]) > 1 else parts[0][0]

    kind = "MultiLineString" if len(lines) > 1 else "LineString"
    return {
        "type": "Feature",
        "id": samples.name,
        "properties": {
            "id": samples.name,
            **({"timeUnit": stamps.written_unit} if stamps.written_unit else {}),
            "coordinateProperties": {
                name: shaped(
                    [[None if r is None else column[r] for r in rows] for _, rows in lines]
                )
                for name, column in columns.items()
            },
        },
        "geometry": {
            "type": kind if len(samples.values) > 1 else "Point",
            "coordinates": shaped([vertices for vertices, _ in lines]),
        },
    }


def _cut_at_date_line(samples: Samples, run: slice) -> list[_Line]:
    """Cut where the straight line between two rows, as GeoJSON draws it, meets ±180°."""
    latitude, longitude = samples.values[run].T.copy()
    # A row on the date line belongs to the side that the track comes from.
    inside = np.flatnonzero(np.abs(longitude) != 180)
    if len(inside):
        on_line = np.flatnonzero(np.abs(longitude) == 180)
        neighbours = inside[np.maximum(np.searchsorted(inside, on_line) - 1, 0)]
        longitude[on_line] = np.copysign(180, longitude[neighbours])
    vertices = np.column_stack([longitude, latitude]).tolist()
    rows: list[int | None] = list(range(run.start, run.stop))
    lines: list[_Line] = [([], [])]
    start = 0
    for after in (np.flatnonzero(np.abs(np.diff(longitude)) > 180) + 1).tolist():
        (x0, y0), (x1, y1) = vertices[after - 1 : after + 1]
        edge = 180.0 if x0 > 0 else -180.0
        lines[-1][0].extend(vertices[start:after])
        lines[-1][1].extend(rows[start:after])
        crossing, row = y0, rows[after - 1]
        if x0 != edge:
            crossing, row = y0 + (y1 - y0) * (edge - x0) / (x1 + 2 * edge - x0), None
            lines[-1][0].append([edge, crossing])
            lines[-1][1].append(None)
        lines.append(([[-edge, crossing]], [row]))
        start = after
    lines[-1][0].extend(vertices[start:])
    lines[-1][1].extend(rows[start:])
    return lines
