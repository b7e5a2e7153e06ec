"""A report section that sets our estimates beside the published ones."""

from pathlib import Path

import numpy as np
import pandas as pd

from hmmtag import Results
from hmmtag.report.estimates import Estimate, Estimates
from hmmtag.report.section import Section, Table
from hmmtag.report.sections.truth import beside_chart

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
    ours = {"Quantity": [x.name for x, _ in pairs], "Ours": [x.text() for x, _ in pairs]}
    table = Table(pd.DataFrame(ours | {"Thesis": theirs}), "Estimates with 95% intervals.")
    return Section("Beside the thesis", [text, beside_chart(pairs, "Thesis"), table])
