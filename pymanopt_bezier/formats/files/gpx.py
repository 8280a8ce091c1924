"""GPX 1.0 and 1.1: one series for each track.

Expat is used directly, since it tells the line of each point and lets entities be refused.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape
from itertools import repeat
from typing import Any
from xml.parsers import expat

import numpy as np

from ..._arrays import Array
from .. import limits
from ..errors import counted, quoted
from ..samples import Content, Samples, as_text
from ..series import Series, distinct_names
from ..tables import headings
from ..tables.layout import Layout, read_table
from ..tables.table import Table
from ..text.column import key, split_heading
from ..text.file import TextFile
from ..text.stamps import exact_date_unit

_POINT_PATHS = {("trk", "trkseg", "trkpt"), ("trk", "trkpt"), ("rte", "rtept"), ("wpt",)}
_TAKEN = {*headings.TIME[:4], *headings.DATE, "lat", "lon"}
_MOST_FIELDS = 100
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass
class _Path:
    """A track, a route, or the waypoints of the file."""

    tag: str
    name: str = ""
    rows: list[int] = field(default_factory=list)


class _GpxParser:
    """Collects the points of a file as text."""

    def __init__(self, source: TextFile) -> None:
        self.source = source
        self.waypoints = _Path("wpt")
        self.paths = [self.waypoints]
        #: For each field of a point, extensions too, its text in the rows that have it.
        self.cells: dict[str, dict[int, str]] = {"lat": {}, "lon": {}, "time": {}}
        self.lines: list[int] = []
        self.segments: list[int] = []
        self._segment, self._heading = 0, ""
        self._point_depth = 0
        self._is_leaf = False
        self._open: list[str] = []
        self._text: list[str] = []
        text = source.text.lstrip()
        self._blank_lines = source.text.count("\n", 0, len(source.text) - len(text))
        self._expat = expat.ParserCreate("utf-8")
        self._expat.buffer_text = True
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._expat.CharacterDataHandler = self._text.append
        self._expat.EntityDeclHandler = self._refuse_entity
        self._expat.AttlistDeclHandler = self._refuse_entity
        try:
            self._expat.Parse(text.encode("utf-8", "replace"), True)
        except expat.ExpatError as error:
            raise source.error(
                error.lineno + self._blank_lines,
                f"the XML is broken ({expat.ErrorString(error.code)}); mend it or export it again",
            ) from None

    @property
    def _line(self) -> int:
        return self._expat.CurrentLineNumber + self._blank_lines

    def _refuse_entity(self, *_: object) -> None:
        raise self.source.error(
            self._line,
            "XML entity and attribute declarations are refused, as they can expand without "
            "limit; remove the DOCTYPE",
        )

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2].lower()
        if not self._open and tag != "gpx":
            raise self.source.error(
                self._line, f"this is XML with the root {quoted(name)}, not GPX; convert it to GPX"
            )
        self._open.append(tag)
        self._text.clear()
        self._is_leaf, self._heading = True, attributes.get("heading", "")
        self._segment += tag == "trkseg"
        if len(self._open) > limits.MAX_XML_DEPTH:
            raise self.source.error(
                self._line, f"the XML is nested deeper than the limit of {limits.MAX_XML_DEPTH}"
            )
        path = tuple(self._open[1:])
        if path in (("trk",), ("rte",)):
            self.paths.append(_Path(tag))
        elif path in _POINT_PATHS:
            given = {name.lower(): value.strip() for name, value in attributes.items()}
            for coordinate in ("lat", "lon"):
                if coordinate not in given:
                    raise self.source.error(self._line, f"<{tag}> has no {coordinate}; add it")
                self.cells[coordinate][len(self.lines)] = given[coordinate]
            (self.waypoints if tag == "wpt" else self.paths[-1]).rows.append(len(self.lines))
            self._point_depth = len(self._open)
            self.lines.append(self._line)
            self.segments.append(self._segment)

    def _end(self, _: str) -> None:
        tag = self._open.pop()
        parent = tuple(self._open[1:])
        if len(self._open) < self._point_depth:
            self._point_depth = 0
        elif self._point_depth and self._is_leaf:
            # An extension must not be taken for the time or the place of its point.
            is_time = tag == "time" and len(self._open) == self._point_depth
            name = self._heading or tag
            name = name if is_time or key(name) not in _TAKEN else ""
            if name and (name in self.cells or len(self.cells) < _MOST_FIELDS):
                self.cells.setdefault(name, {})[len(self.lines) - 1] = "".join(self._text).strip()
        elif tag == "name" and parent in (("trk",), ("rte",)):
            self.paths[-1].name = "".join(self._text).strip()
        self._is_leaf = False


def recognises(source: TextFile) -> bool:
    return bool(re.match(r"\s*<(\?xml|!|[\w:]+(\s+[\w:]+\s*=|>\s*<))", source.head, re.I))


def read(source: TextFile) -> list[Series]:
    parsed = _GpxParser(source)
    # Routes and waypoints are plans and places as a rule; they count only where no track is.
    for tag in ("trk", "rte", "wpt"):
        paths = [path for path in parsed.paths if path.tag == tag]
        rows = [row for path in paths for row in path.rows]
        if any(map(parsed.cells["time"].get, rows)):
            break
    else:
        raise source.error(
            parsed.lines[0] if parsed.lines else None,
            "no point has a <time>, and a fit needs times; export the recorded track, not a route",
        )
    if others := len(parsed.lines) - len(rows):
        source.notes.append(f"left out {counted(others, 'point')} of routes and waypoints")
    for path in (path for path in paths if not path.rows):
        source.notes.append(f"left out the track {quoted(path.name)}, which has no points")
    paths, chosen = [path for path in paths if path.rows], set(rows)
    names = distinct_names([path.name or source.stem for path in paths])
    fields = {name: cells for name, cells in parsed.cells.items() if not chosen.isdisjoint(cells)}
    columns: dict[str, Any] = {name: map(own.get, rows, repeat("")) for name, own in fields.items()}
    columns["<trk>"] = np.repeat(np.array(names, object), [len(path.rows) for path in paths])
    columns["<trkseg>"] = np.array(parsed.segments)[rows]
    table = Table.of_columns(source, columns, np.array(parsed.lines)[rows])
    for index in table.having("fix"):
        table.leave_out(table.take(index).among("none"), "<fix>none</fix>")
    elevation, last = next(iter(table.having("ele")), None), len(columns) - 1
    return read_table(table, Layout(name=last - 1, segment=last, elevation=elevation))


def objection(content: Content) -> str | None:
    if objection := content.objection_to_kind("track", "GPX"):
        return objection
    if not content.stamps.have_unit:
        return (
            "a GPX file needs dates, but the times are plain numbers; write .geojson or .csv, "
            "or give --time-unit if they count from 1970"
        )
    stamps = content.stamps
    if not stamps.are_dates and (abs(stamps.values / float(stamps.ticks_per_unit)) > 2.5e11).any():
        return "as Unix times, the stamps lie beyond the year 9999; check --time-unit"
    return None


def write(curves: list[Samples]) -> Iterator[str]:
    yield (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<gpx version="1.1" creator="pymanopt_bezier" xmlns="http://www.topografix.com/GPX/1/1"'
        ' xmlns:pb="urn:pymanopt-bezier:gpx:1">\n'
    )
    dates = [samples.stamps.as_dates() for samples in curves]
    date_unit = exact_date_unit(dates)
    for samples, stamps in zip(curves, dates, strict=True):
        yield f"  <trk>\n    <name>{_escaped(samples.name)}</name>\n"
        for run in samples.runs():
            yield "    <trkseg>\n"
            for rows in samples.blocks(run):
                yield _points(samples, rows, stamps[rows].text(date_unit))
            yield "    </trkseg>\n"
        yield "  </trk>\n"
    yield "</gpx>\n"


def _points(samples: Samples, rows: slice, times: list[str]) -> str:
    further = samples.derived | samples.carried
    point = '      <trkpt lat="{}" lon="{}">{}<time>{}</time>'
    heights = [""] * len(times)
    if samples.elevation is not None:
        name, metres = samples.elevation
        values = further.pop(name)[rows] * metres
        heights = _elements("ele", np.where(np.isnan(values), "", _decimals(values)).tolist())
    tags = distinct_names([*map(_tag, further)], "{}_{}")
    extensions = [
        _elements(f"pb:{tag}", as_text(each[rows]), name * (name != tag.lower()))
        for tag, (name, each) in zip(tags, further.items(), strict=True)
    ]
    point += f"<extensions>{'{}' * len(extensions)}</extensions>" * bool(extensions) + "</trkpt>\n"
    coordinates = map(_decimals, samples.values[rows].T)
    return "".join(map(point.format, *coordinates, heights, times, *extensions))


def _elements(tag: str, cells: list[str], heading: str = "") -> list[str]:
    start = f'{tag} heading="{_escaped(heading, quote=True)}"' if heading else tag
    return [cell and f"<{start}>{_escaped(cell)}</{tag}>" for cell in cells]


def _escaped(text: str, quote: bool = False) -> str:
    return escape(_NOT_XML.sub("\ufffd", text), quote)


def _tag(name: str) -> str:
    """A heading as the name of an element. Every edition of XML allows the letters that stay."""
    kept = r"A-Za-z_À-ÖØ-öø-ÿΑ-ΡΣ-Ωα-ωА-яぁ-ゔァ-ヺ一-龥가-힣"
    return re.sub(f"^(?![{kept}])", "_", re.sub(f"[^{kept}0-9.-]+", "_", split_heading(name)[0]))


def _decimals(values: Array) -> list[str]:
    """The schema's decimal type has no exponent, which Python uses below 0.0001."""
    text = list(map(repr, values.tolist()))
    for row in np.flatnonzero(np.abs(values) < 1e-4):
        text[row] = np.format_float_positional(values[row], trim="0")
    return text
