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


def truth_section(found: Estimates, truth: pd.DataFrame, drawn: tuple[str, ...]) -> Section:
    """The figure shows the quantities in ``drawn``, and the table all."""
    pairs = with_truth(found, truth)
    inside = [ours.lower <= true.value <= ours.upper for ours, true in pairs]
    text = (
        "These data are simulated, so the true values are known. The 95% intervals hold "
        f"{sum(inside)} of these {len(pairs)}. The estimates share one set of data, so their "
        "misses come together."
    )
    shown = [pair for pair in pairs if pair[0].quantity in drawn]
    figure, (panel,) = style.new_figure(height=0.7 * row_height(len(shown), 2))
    series = {"Estimate": [ours for ours, _ in shown], "Truth": [true for _, true in shown]}
    dots(panel, [ours.name for ours, _ in shown], series)
    style.legend(figure)
    rows = [(ours.name, ours.text(), number(true.value)) for ours, true in pairs]
    table = pd.DataFrame(rows, columns=["Quantity", "Estimate", "Truth"]).assign(Inside=inside)
    chart = Chart("beside_truth", figure, "Estimates with 95% intervals, and the true values.")
    caption = "Estimates with 95% intervals."
    return Section("Beside the truth", [text, chart, Table(table, caption, len(table) > 40)])
