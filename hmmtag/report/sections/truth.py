"""Estimates from simulated data, beside the values that they were simulated from."""

import numpy as np
import pandas as pd

from hmmtag.report.drawing import style
from hmmtag.report.drawing.intervals import dots, row_height
from hmmtag.report.estimates import Estimate, Estimates
from hmmtag.report.section import Chart, Section, Table
from hmmtag.report.wording import number


def with_truth(found: Estimates, truth: pd.DataFrame) -> list[tuple[Estimate, Estimate]]:
    """``truth`` is laid out like ``estimates.csv``, with the column ``truth``."""
    table = truth.rename(columns={"truth": "estimate"}).assign(sd=0.0, lower=np.nan, upper=np.nan)
    true = Estimates(table, pd.DataFrame(), found.presentation)
    pairs = []
    for row in true.of(*true.quantities):
        ours = [each for each in found.of(row.quantity) if each.levels == row.levels]
        if not ours:
            raise ValueError(f"there is a true value of {row.name}, but no estimate")
        pairs.append((ours[0], row))
    return pairs


def truth_section(found: Estimates, truth: pd.DataFrame, drawn: tuple[str, ...] = ()) -> Section:
    """The figure shows the quantities in ``drawn``, if any are named, and the table all."""
    pairs = [pair for pair in with_truth(found, truth) if not pair[0].is_fixed]
    inside = [ours.lower <= true.value <= ours.upper for ours, true in pairs]
    text = (
        "These data are simulated, so the true values are known. The 95% intervals hold "
        f"{sum(inside)} of these {len(pairs)}. The estimates share one set of data, so their "
        "misses come together, and one study cannot measure coverage."
    )
    shown = [pair for pair in pairs if not drawn or pair[0].quantity in drawn]
    rows = [(ours.name, ours.text(), number(true.value)) for ours, true in pairs]
    table = pd.DataFrame(rows, columns=["Quantity", "Estimate", "Truth"]).assign(Inside=inside)
    chart = beside_chart(shown, "Truth")
    caption = "Estimates with 95% intervals."
    return Section("Beside the truth", [text, chart, Table(table, caption, len(table) > 40)])


def beside_chart(pairs: list[tuple[Estimate, Estimate]], other: str) -> Chart:
    """``other`` names the source of each pair's second value."""
    figure, (panel,) = style.new_figure(height=0.7 * row_height(len(pairs), 2))
    series = {"Estimate": [ours for ours, _ in pairs], other: [theirs for _, theirs in pairs]}
    dots(panel, [ours.name for ours, _ in pairs], series)
    style.legend(figure)
    caption = f"Estimates with 95% intervals, beside the {other.lower()}."
    return Chart(f"beside_{other.lower()}", figure, caption)
