"""NOAA's IBTrACS, version 4, as CSV: headings, a row of units, and a track for each SID."""

import numpy as np

from ..errors import counted
from ..series import Series
from ..tables.groups import Groups
from ..tables.layout import Layout, read_table
from ..tables.table import Table


def recognises(keys: list[str]) -> bool:
    return {"sid", "isotime", "lat", "lon"} <= set(keys)


def read(table: Table) -> list[Series]:
    if not recognises(table.keys):
        raise table.error("an IBTrACS file has the columns SID, ISO_TIME, LAT and LON", show=True)
    if (index := table.usual(["tracktype"], "format")) is not None:
        types, codes = table.column(index).categories
        spurs = np.array(["spur" in text.lower() for text in types])[codes]
        if spurs.any():
            count = len(np.unique(_storms(table).codes[spurs]))
            table.source.notes.append(
                f"{counted(count, 'track')} of the type spur, another view of a storm that has a "
                "main track too, stay as they are; --id chooses among the series"
            )
    return read_table(table, Layout(groups=_storms, title=table.usual(["name"], "format")))


def _storms(table: Table) -> Groups:
    """Names come again over the years, and most storms have none."""
    return Groups.of(table.take_text(table.keys.index("sid")))
