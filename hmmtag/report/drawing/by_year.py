"""Tables with a row for each group and year, where ``x`` has ``x_lower`` and ``x_upper``."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hmmtag.report.drawing import style
from hmmtag.report.wording import level_text, with_interval


def row_labels(table: pd.DataFrame) -> "pd.Series[str]":
    """Each row's group, from the columns that come before ``year``."""
    groups = table.iloc[:, : list(table).index("year")].to_numpy(object)
    return pd.Series([", ".join(map(level_text, row)) for row in groups], table.index)


def named_rows(table: pd.DataFrame, chosen: "pd.Series[bool]") -> list[str]:
    return [
        f"{x} {y}".strip()
        for x, y in zip(row_labels(table)[chosen], table["year"][chosen], strict=True)
    ]


def with_intervals(table: pd.DataFrame, headings: Mapping[str, str]) -> pd.DataFrame:
    """The groups, the year, and those of these columns that exist, each with its interval."""
    shown = table.iloc[:, : list(table).index("year") + 1].copy()
    flags = (
        table["flag"].astype(object).fillna("") if "flag" in table else pd.Series("", table.index)
    )
    for name, heading in headings.items():
        if f"{name}_lower" in table:
            values = table[[name, f"{name}_lower", f"{name}_upper"]].to_numpy(float)
            shown[heading] = [with_interval(*row) for row in zip(*values.T, flags, strict=True)]
        elif name in table:
            shown[heading] = table[name]
    return shown


def yearly_figure(table: pd.DataFrame, titles: Mapping[str, str]) -> Figure:
    """A panel for each of these columns that exists, with a line for each group."""
    titles = {name: title for name, title in titles.items() if name in table}
    figure, axes = style.new_figure(columns=3, panels=len(titles), height=2.1)
    for panel, (name, title) in zip(axes, titles.items(), strict=True):
        style.title(panel, title)
        for k, (label, rows) in enumerate(table.groupby(row_labels(table), sort=False)):
            x, colour = rows["year"].to_numpy(float) + 0.1 * (k % 6), style.colour(k)
            limits = rows[f"{name}_lower"], rows[f"{name}_upper"]
            panel.vlines(x, *limits, color=colour, alpha=0.5, linewidth=1.3)
            key, shape = style.plain(label) or None, style.marker(k)
            panel.plot(x, rows[name], marker=shape, color=colour, ms=3.5, lw=0.9, label=key)
        panel.axhline(0, color=style.GREY, linewidth=0.6)
        panel.grid(axis="y", color=style.PALE, linewidth=0.6)
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    style.legend(figure)
    return figure
