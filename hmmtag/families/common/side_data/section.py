"""The report's section on side data."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hmmtag.families.common.side_data.age_composition import COMPOSITION
from hmmtag.families.common.side_data.composition_section import composition_content
from hmmtag.families.common.side_data.tank_section import tank_test_content
from hmmtag.families.common.side_data.transmitter_life import TANK_TEST
from hmmtag.report.background import Background
from hmmtag.report.drawing import style
from hmmtag.report.estimates import Estimates, Levels, text_of
from hmmtag.report.section import Chart, Section, Table
from hmmtag.report.wording import level_text, levels_text, listed, with_interval
from hmmtag.selection.comparison import Comparison

ESTIMATES = ("age_sample", "fish", "S", "Z", "sd", "lower", "upper")
CURVE = (
    "The catch at each age. Solid lines fall at the model's Z, and dashed ones at each sample's "
    "Chapman-Robson Z, which rests mostly on its commonest ages."
)


def side_data_section(
    results: Comparison, background: Background, found: Estimates | None
) -> Section | None:
    side = background.overview.get("Side data")
    if side is None:
        return None
    text = "These tables share parameters with the tagged fish, and are fitted together with them. "
    if results.is_sampled:
        text += (
            "LOO covers them too: it leaves out one of their rows, as it does one fish (or, for "
        )
        text += f"negative binomial counts, one cell). They add {side['rows'].sum():,} rows. "
    else:
        text += "The likelihood in QAICc includes them; its sample size is the fish released. "
    content: list[str | Table | Chart] = [text.strip(), Table(side, "Side data.")]
    warnings = []
    if (checks := background.tables.get("chapman_robson")) is not None:
        table, apart = _beside_model(checks, found)
        content += [
            "The catch curve bears on a typical year's Z. It assumes steady recruitment and "
            "mortality, and that these ages are equally easy to catch. The Chapman-Robson estimate "
            "uses the ages alone. The model's Z uses them too, so the two are not independent.",
            Chart("catch_curve", _curve(background.tables["catch_at_age"], checks, found), CURVE),
            Table(table, "Total mortality a year, with 95% intervals."),
        ]
        if apart:
            warnings.append(
                f"The ages give a Z that disagrees with the model's ({listed(apart, 3)}). The "
                "answer is a compromise between the ages and the tags; fit it without the ages too."
            )
    if (ages := background.tables.get(COMPOSITION)) is not None:
        shown, doubts = composition_content(ages, found)
        content, warnings = content + shown, warnings + doubts
    if (tank := background.tables.get(TANK_TEST)) is not None:
        content += tank_test_content(tank, found)
    return Section("Side data", content, warnings)


def _group(row: Mapping[Any, Any]) -> Levels:
    return {name: level_text(x) for name, x in row.items() if name not in ESTIMATES}


def _beside_model(checks: pd.DataFrame, found: Estimates | None) -> tuple[pd.DataFrame, list[str]]:
    """The table, and the groups whose samples all miss the model's interval on one side.

    Year classes differ in strength, so one sample of several may miss by chance.
    """
    rows, sides = [], defaultdict(set)
    for row in checks.to_dict("records"):
        group = _group(row)
        ours = found.find("Z", group) if found else None
        interval = with_interval(row["Z"], row["lower"], row["upper"])
        rows.append((str(row["age_sample"]), f"{row['fish']:,.0f}", interval, text_of(ours)))
        if ours:
            side = int(row["lower"] > ours.upper) - int(row["upper"] < ours.lower)
            sides[levels_text(group) or "all fish"].add(side)
    apart = [name for name, seen in sides.items() if seen in ({1}, {-1})]
    return pd.DataFrame(rows, columns=["Sample", "Fish aged", "Chapman-Robson", "Model"]), apart


def _curve(ages: pd.DataFrame, checks: pd.DataFrame, found: Estimates | None) -> Figure:
    figure, (panel,) = style.new_figure(height=2.6)
    for k, check in enumerate(checks.to_dict("records")):
        sample, Z = check["age_sample"], check["Z"]
        rows = ages[ages["age_sample"] == sample].sort_values("age")
        age, n, colour = rows["age"].to_numpy(float), rows["n"].to_numpy(float), style.colour(k)
        share = np.exp(-Z * (age - age[0]))
        panel.plot(age, n, style.marker(k), color=colour, ms=4.5, label=style.plain(sample))
        panel.plot(age, n.sum() * share / share.sum(), "--", color=colour, linewidth=0.8)
        if ours := found.find("Z", _group(check)) if found else None:
            fitted = np.exp(np.log(n).mean() - ours.value * (age - age.mean()))
            panel.plot(age, fitted, color=colour, linewidth=1.2)
    panel.set(yscale="log", xlabel="Age", ylabel="Fish caught")
    panel.set_ylim(ages["n"].min() / 3, ages["n"].max() * 3)
    panel.set_xticks(np.unique(ages["age"])[:: 1 + ages["age"].nunique() // 20])
    style.legend(figure)
    return figure
