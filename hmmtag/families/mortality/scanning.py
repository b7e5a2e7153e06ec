"""PIT tags, found by scanning a share of each sector's harvest."""

from collections.abc import Mapping
from typing import Any

from hmmtag.model.language.expression import Value, total

Table = dict[str, dict[Any, Any]]


def scanned(sector: str) -> str:
    return f"{sector}/scanned"


def with_scans(fates: Table, sector_of: Mapping[str, str], chance: Mapping[str, Value]) -> Table:
    """A PIT tag outlives the other tags, so any harvest that is not reported can be scanned.

    A period holds one record, so a scan also stands in place of a release earlier in its period.
    ``sector_of`` names the sector of each state of harvest, and ``chance`` is by sector.
    """
    table = {state: dict(row) for state, row in fates.items()}
    for end, sector in sector_of.items():
        for row in table.values():
            unreported = [key for key in row if key[1] == end and "/harvested/" not in key[0]]
            row[scanned(sector), end] = chance[sector] * total(row[key] for key in unreported)
            row |= {key: (1 - chance[sector]) * row[key] for key in unreported}
    return table
