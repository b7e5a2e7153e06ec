"""The report's account of age samples that are fitted with logistic selectivity."""

import numpy as np
import pandas as pd

from hmmtag.families.common.side_data.age_composition import MIDPOINT, RELATIVE_M, SLOPE
from hmmtag.families.common.side_data.logistic_curve import log_shares, scatter_of
from hmmtag.families.common.side_data.tables import SAMPLE
from hmmtag.report.drawing import style
from hmmtag.report.estimates import Estimates
from hmmtag.report.section import Chart, Table
from hmmtag.report.wording import level_text, number

HIGH_SCATTER = 2
TEXT = (
    "The samples of ages bear on a typical year's F and M, through a catch curve with logistic "
    "selectivity. It assumes steady recruitment and mortality, that the samples are selected as "
    "the fishery's catch is, and that the tagged fish are fully selected."
)


def composition_content(
    ages: pd.DataFrame, found: Estimates | None
) -> tuple[list[str | Table | Chart], list[str]]:
    """What the section shows, and its warnings."""
    figure, (panel,) = style.new_figure(height=2.6)
    warnings = []
    for k, (sample, rows) in enumerate(ages.sort_values("age").groupby(SAMPLE, observed=True)):
        age, n, colour = rows["age"].to_numpy(float), rows["n"].to_numpy(float), style.colour(k)
        panel.plot(age, n, style.marker(k), color=colour, ms=4.5, label=style.plain(sample))
        groups = rows.drop(columns=["age", "n", RELATIVE_M, SAMPLE, "year"], errors="ignore")
        group = {str(name): level_text(level) for name, level in groups.iloc[0].items()}
        fitted = [found.find(x, group) if found else None for x in ("F", MIDPOINT, SLOPE, "M")]
        F, midpoint, slope, M = (np.nan if x is None else x.value for x in fitted)
        point, natural = np.array([[F], [midpoint], [np.log(slope)]]), M * rows[[RELATIVE_M]]
        expected = n.sum() * np.exp(log_shares(point, age, natural.to_numpy(float))[:, 0])
        panel.plot(age, expected, color=colour, linewidth=1.2)
        if (scatter := scatter_of(n, expected)) > HIGH_SCATTER:
            warnings.append(
                f"The ages of the sample {sample} scatter about the catch curve {number(scatter)} "
                "times as much as a random sample's would. Either they disagree with the tags, or "
                "year classes differ in strength and the intervals of F and M are too narrow. Fit "
                "the study without them too, or divide their counts by that number."
            )
    panel.set(xlabel="Age", ylabel="Fish aged", ylim=(0, None))
    panel.set_xticks(np.unique(ages["age"])[:: 1 + ages["age"].nunique() // 20])
    style.legend(figure)
    caption = "The fish of each age in each sample, with the curve at the model's estimates."
    return [TEXT, Chart("age_composition", figure, caption)], warnings
