"""Parquet, which pandas reads and writes through pyarrow."""

import io
import os
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from .. import binary, limits
from ..errors import quoted
from ..samples import Content, Samples, as_columns
from ..series import distinct_names
from ..source import Source
from ..tables.frames import open_frame
from ..tables.table import Table

_NEEDS = "Parquet needs the pyarrow library; install it with `pip install pyarrow`, or use CSV"


def recognises(path: str | os.PathLike[str]) -> bool:
    return os.fspath(path) != "-" and binary.head(Path(path)).startswith(binary.PARQUET)


def open_table(source: Source) -> Table:
    import pandas as pd

    if not find_spec("pyarrow"):
        raise source.error(None, _NEEDS)
    from pyarrow import ArrowException, parquet

    try:
        about = parquet.read_metadata(source.path)
        size = sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups))
        if is_small := max(size, 8 * about.num_rows * about.num_columns) <= limits.MAX_INPUT_BYTES:
            is_geo = b"geo" in (about.metadata or {})
            frame = (import_module("geopandas") if is_geo else pd).read_parquet(source.path)
    except ImportError:
        raise source.error(
            None, "GeoParquet needs GeoPandas; run `pip install geopandas`"
        ) from None
    except (ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise source.error(None, f"the Parquet file is damaged ({quoted(str(error))})") from None
    if not is_small:
        raise source.error(None, limits.too_large())
    return open_frame(frame, source)


def objection(content: Content) -> str | None:
    return None if find_spec("pyarrow") else _NEEDS


def write(curves: list[Samples]) -> Iterator[bytes]:
    import pandas as pd

    # Nanoseconds stay whole here, where a float would not hold them as seconds.
    curves = [replace(each, stamps=replace(each.stamps, as_seconds=False)) for each in curves]
    header, tables = as_columns(curves)
    frames = [pd.DataFrame({n: c for n, c in enumerate(own) if c is not None}) for own in tables]
    frame = pd.concat(frames, ignore_index=True).sort_index(axis=1)
    frame.columns = distinct_names(header)
    if curves[0].stamps.are_dates:
        frame["time"] = frame["time"].dt.tz_localize("UTC")
    frame.to_parquet(file := io.BytesIO(), index=False)
    yield file.getvalue()
