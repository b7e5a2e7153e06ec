"""A report section that sets our estimates beside published or true values."""

from pathlib import Path

import numpy as np
import pandas as pd

from hmmtag import Results
from hmmtag.report.drawing import style
from hmmtag.report.drawing.intervals import dots, row_height
from hmmtag.report.estimates import Estimate, Estimates
from hmmtag.report.section import Chart, Section, Table
from hmmtag.report.wording import number

HERE = Path(__file__).parent


def paired(results: Results, reference: pd.DataFrame) -> list[tuple[Estimate, Estimate]]:
    """Each reference value that we estimate too, with ours first."""
    periods = results.background.periods
    ours = Estimates(results["average"].estimates, periods)
    blank = {name: np.nan for name in ("sd", "lower", "upper") if name not in reference}
    theirs = Estimates(reference.assign(**blank), periods)
    return [
        (our, their)
        for their in theirs.of(*theirs.quantities)
        for our in ours.of(their.quantity)
        if our.levels == their.levels and not our.is_fixed
    ]


def beside_thesis(results: Results, remark: str) -> Section:
    pairs = paired(results, pd.read_csv(HERE / "thesis_estimates.csv"))
    text = "The thesis's figures are the model averages in its Tables 6 and 7 and its Results "
    text += f"(Rubino 2024). {remark}"
    theirs = [f"{x.value:.2f} ({x.lower:.2f} to {x.upper:.2f})" for _, x in pairs]
    return Section(
        "Beside the thesis", [text, _chart(pairs, "Thesis"), _table(pairs, Thesis=theirs)]
    )


def beside_truth(results: Results, truth: pd.DataFrame) -> Section:
    pairs = paired(results, truth)
    inside = [our.lower <= true.value <= our.upper for our, true in pairs]
    text = (
        "These data were simulated, so the true values are known. The 95% intervals hold "
        f"{sum(inside)} of these {len(pairs)}. The estimates share one set of data, so their "
        "misses come together, and one study cannot measure coverage."
    )
    truths = [number(true.value) for _, true in pairs]
    table = _table(pairs, Truth=truths, Inside=inside)
    return Section("Beside the truth", [text, _chart(pairs, "Truth"), table])


def _table(pairs: list[tuple[Estimate, Estimate]], **columns: list[str] | list[bool]) -> Table:
    ours = {"Quantity": [x.name for x, _ in pairs], "Ours": [x.text() for x, _ in pairs]}
    return Table(pd.DataFrame(ours | columns), "Estimates with 95% intervals.")


def _chart(pairs: list[tuple[Estimate, Estimate]], other: str) -> Chart:
    figure, (panel,) = style.new_figure(height=0.7 * row_height(len(pairs), 2))
    ours, theirs = zip(*pairs, strict=True)
    dots(panel, [row.name for row in ours], {"Ours": ours, other: theirs})
    panel.set_xlabel("Estimate")
    style.legend(figure)
    return Chart(f"beside_{other}", figure, f"Our estimates beside the {other.lower()}.")
