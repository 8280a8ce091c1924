"""The tables of pandas, and of the libraries that convert to it."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..options import ABOUT_ERRORS, flag
from ..source import Source
from ..text.column import Column, key, split_heading, texts
from . import headings
from .dialect import Dialect, with_units
from .splitting import Cells
from .table import Table


def as_frame(thing: Any) -> Any:
    """A DataFrame, or None if this is no table."""
    import pandas as pd

    if hasattr(type(thing), "to_dataframe") and hasattr(thing, "dims"):  # xarray states units.
        named = {**thing.coords, **getattr(thing, "data_vars", {getattr(thing, "name", 0): thing})}
        units = {n: f"{n} [{v.attrs['units']}]" for n, v in named.items() if "units" in v.attrs}
        thing = thing.to_dataframe() if hasattr(thing, "data_vars") else thing.to_pandas()
        thing = pd.DataFrame(thing).rename(columns=units).rename_axis(index=units)
    elif hasattr(type(thing), "to_pandas"):
        thing = thing.to_pandas()
    thing = thing.to_frame() if isinstance(thing, pd.Series) else thing
    return thing if isinstance(thing, pd.DataFrame) else None


def _with_places(frame: Any, source: Source) -> Any:
    """The points of a GeoDataFrame as latitudes and longitudes, which beat any that it has."""
    import pandas as pd

    shapes = [name for name, kind in frame.dtypes.items() if str(kind) == "geometry"]
    if not shapes or {*source.options.column_choices()} - {
        "time_column",
        "group_by",
        *ABOUT_ERRORS,
    }:
        return frame
    points = frame[getattr(frame, "active_geometry_name", None) or shapes[0]].array
    if points.crs is None:
        raise source.error(None, "the geometry has no CRS; give it one with set_crs")
    for row in np.flatnonzero((points.geom_type != "Point") & ~(points.isna() | points.is_empty)):
        raise source.error(row, f"the geometry is a {points.geom_type[row]}; give points")
    points, places = points.to_crs("EPSG:4326"), (*headings.LATITUDE, *headings.LONGITUDE)
    shapes += [name for name in frame if key(str(name)) in places]
    return pd.DataFrame(frame).drop(columns=shapes).assign(lat=points.y, lon=points.x)


def open_frame(frame: Any, source: Source) -> Table:
    """Its rows count from 0, as for `iloc`. An index that says something is one more column."""
    options, frame = source.options, _with_places(frame, source)
    for name in ("encoding", "header_row", "topic"):
        if getattr(options, name) is not None:
            raise source.error(None, f"{flag(name)} does not apply to such a table; leave it out")
    columns = [(name, frame.iloc[:, place]) for place, name in enumerate(frame.columns)]
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    # The index goes last, so that column numbers are those that the user sees.
    columns += [
        (level.name, level.to_series())
        for level in levels
        if (level.name is not None or level.dtype.kind in "Mm" or _is_period(level))
        and level.name not in frame.columns
    ]
    header = [_heading(name, column) for name, column in columns]
    timed = [index for index, (_, c) in enumerate(columns) if c.dtype.kind == "M" or _is_period(c)]
    is_named = options.time_column or options.times or any(map(headings.tells_time, header))
    if len(timed) == 1 and not is_named:
        source.options = replace(options, time_column=[header[timed[0]]])
    contents, lines = [_content(column) for _, column in columns], np.arange(len(frame))
    tops = (Column(source, "", each[:2], lines[:2]).cells for each in contents)
    rows = [[cell.strip() for cell in row] for row in zip(*tops, strict=True)]
    # `read_csv` takes a row of units, as IBTrACS has one, for the first row of data.
    named = with_units(header, *rows) if len(rows) == 2 and any(rows[0]) else None
    start = int(named is not None)
    dialect = Dialect(",", named or header, None, start, rows[-1] if rows else [])
    return Table(source, dialect, Cells(lines[start:], [each[start:] for each in contents]))


def _is_period(column: Any) -> bool:
    return str(column.dtype).startswith("period")


def _heading(name: Any, column: Any) -> str:
    if name is None:
        name = "time"
    parts = map(str, name if isinstance(name, tuple) else [name])
    text = " ".join(part for part in parts if not part.startswith("Unnamed: ")).strip()
    unit = "s" if column.dtype.kind == "m" else "UTC" * hasattr(column.dtype, "tz")
    return f"{split_heading(text)[0]} [{unit}]" if unit else text


def _content(column: Any) -> NDArray[Any]:
    """Numbers and dates stay what they are, and durations become seconds."""
    column = column.dt.to_timestamp() if _is_period(column) else column
    kind, absent = column.dtype.kind, column.isna().to_numpy()
    if kind == "f":
        return column.to_numpy(float, na_value=np.nan)
    if kind in "iu" and not absent.any() and not (column >= 2**63).any():
        return column.to_numpy(np.int64)
    if kind == "m":
        return column.to_numpy("m8[ns]") / np.timedelta64(1, "s")
    if kind == "M" and hasattr(column.dt, "tz"):
        dates = column if column.dt.tz is None else column.dt.tz_convert(None)
        return dates.to_numpy(f"M8[{column.dt.unit}]")
    return texts(map(str, np.where(absent, "", column.to_numpy(object))))
