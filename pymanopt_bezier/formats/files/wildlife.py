"""The Locations.csv of Wildlife Computers' tags: a track for each deployment."""

import numpy as np

from ..series import Series
from ..tables.groups import Groups
from ..tables.layout import Layout, read_table
from ..tables.stated_errors import FixColumns
from ..tables.table import Table
from ..text.column import distinct


def recognises(keys: list[str]) -> bool:
    return {"deployid", "ptt", "date", "latitude", "longitude"} <= set(keys)


def read(table: Table) -> list[Series]:
    if not recognises(table.keys):
        raise table.error(
            "a Wildlife Computers file has the columns DeployID, Ptt, Date, Latitude and Longitude",
            show=True,
        )
    fixes = FixColumns.named(table, ["quality"], ["type"])
    return read_table(table, Layout(groups=_deployments, fixes=fixes))


def _deployments(table: Table) -> Groups:
    """A tag that was given no name goes by its Argos number."""
    named, tags = (
        Groups.of(table.take_text(table.keys.index(name))) for name in ("deployid", "ptt")
    )
    numbers = np.where(named.column.missing, len(named.names) + tags.codes, named.codes)
    firsts, codes = distinct(numbers)
    names = named.names + tags.names
    return Groups([names[number] for number in numbers[firsts]], codes, named.column)
