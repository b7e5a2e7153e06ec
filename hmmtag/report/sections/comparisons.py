"""Comparisons between groups, sectors and causes."""

from typing import Any

import pandas as pd

from hmmtag.report.estimates import Estimates
from hmmtag.report.section import Chart, Section, Table
from hmmtag.report.wording import levels_text, with_interval
from hmmtag.selection.comparison import Comparison
from hmmtag.selection.contrasts import BETWEEN_RATES

MOST_OPEN = 20


def contrast_section(results: Comparison, found: Estimates) -> Section | None:
    contrasts = results.contrasts
    if contrasts is None or contrasts.empty:
        return None
    leading = found.presentation.compared or found.headline
    is_leading = contrasts["quantity"].isin(leading)
    # A sector's own figure by group is detail, where the total by group is there to see.
    is_leading &= ~contrasts["within"].str.contains("sector=")
    is_leading &= is_leading.cumsum() <= MOST_OPEN
    first = contrasts[is_leading].sort_values(
        "quantity", key=lambda names: names.map(list(leading).index), kind="stable"
    )
    content: list[str | Table | Chart] = [
        "Each row gives the probability, given the models and the data, that the first is the "
        "greater. Near 0.5 the data cannot tell them apart; near 0 the second is the greater. "
        "With many rows, a few will look sure by chance."
    ]
    if len(first):
        content.append(Table(_table(first, found), "The main comparisons."))
    if len(rest := contrasts[~is_leading]):
        content.append(Table(_table(rest, found), "Further comparisons", folded=len(first) > 0))
    return Section("Comparisons", content)


def _table(contrasts: pd.DataFrame, found: Estimates) -> pd.DataFrame:
    return pd.DataFrame([_row(row, found) for row in contrasts.to_dict("records")])


def _row(row: dict[Any, Any], found: Estimates) -> dict[str, str]:
    pairs = (each.partition("=") for each in row["within"].split(", ") if each)
    within = levels_text({name: level for name, _, level in pairs})
    is_cause = row["quantity"] == BETWEEN_RATES
    name = "Instantaneous rate" if is_cause else found.name(row["quantity"])
    first, second = (
        found.presentation.names[row[x]].lower()
        if is_cause
        else levels_text({row["between"]: str(row[x])})
        for x in ("first", "second")
    )
    chance = row["probability"]
    return {
        "Quantity": ", ".join(filter(None, [name, within])),
        "Comparison": f"{first} > {second}",
        "Probability": ">0.99" if chance > 0.99 else "<0.01" if chance < 0.01 else f"{chance:.2f}",
        "Difference (95% interval)": with_interval(row["difference"], row["lower"], row["upper"]),
    }
