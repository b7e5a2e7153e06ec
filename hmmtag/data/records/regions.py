"""The regions of releases, catches and detections, as one factor for all three."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from hmmtag.data.records.problems import Problems
from hmmtag.data.spreadsheet.covariates import parse_factor
from hmmtag.data.spreadsheet.tables import Table


def add_regions(
    tables: Sequence[tuple[Table, pd.DataFrame]], needed_at_release: bool, problems: Problems
) -> None:
    """Give the records of each table, of which the fish's is first, its ``region`` column.

    A region is a name even if it is written as a number, and a record may leave it empty.
    """
    having = [(table, records) for table, records in tables if "region" in table]
    counts: Counter[str] = Counter()
    for table, _ in having:
        counts.update(table.text("region"))
    del counts[""]
    declared = next(
        (t.settings.levels["region"] for t, _ in having if "region" in t.settings.levels), None
    )
    parsed, levels = parse_factor("region", counts, declared)
    for table, records in having:
        releases = table is tables[0][0]
        records["region"] = table.read(
            table.text("region"),
            lambda texts: [parsed[text] for text in texts],
            releases and needed_at_release,
            problems.cells("missing_covariate" if releases else "unreadable_value", table),
        ).astype(pd.CategoricalDtype(levels))
