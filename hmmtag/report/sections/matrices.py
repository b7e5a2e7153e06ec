"""The sections on c-hat, the year of change and the residuals of recovery matrices."""

import pandas as pd
from matplotlib.ticker import MaxNLocator

from hmmtag.checks.matrix_residuals import POOL_BELOW
from hmmtag.report.background import Background
from hmmtag.report.drawing import style
from hmmtag.report.section import Chart, Section
from hmmtag.report.sections.residuals import residual_section
from hmmtag.report.wording import listed

CLOSE = 2.0  # a difference in QAICc or LOOIC that the data hardly tell from none


def matrix_sections(background: Background) -> list[Section]:
    """Each part is made from a table of the run, so other studies have none."""
    tables, found = background.tables, []
    if "change_year" in tables:
        found.append(_change_section(tables["change_year"]))
    if "chat" in tables:
        found.append(_chat_section(tables["chat"]))
    if "residuals" in tables:
        found.append(residual_section(tables["residuals"], tables["residual_patterns"]))
    return found


def _chat_section(table: pd.DataFrame) -> Section:
    row = table.iloc[0]
    text = f"c-hat is {row['chat']:.2f}, from the most general model, {row['model']}. "
    if row["method"] == "pearson":
        text += (
            f"With cells pooled until each expects {POOL_BELOW:g} returns, Pearson's chi-square is "
            f"{row['statistic']:.1f} on {row['expected']:.0f} degrees of freedom"
        )
    else:
        text += (
            f"Its deviance is {row['statistic']:.1f}, against a mean of {row['expected']:.1f} in "
            "data simulated from it"
        )
    text += f" (p = {row['p_value']:.2g})."
    if row["ratio"] < 1:
        text += f" The ratio, {row['ratio']:.2f}, is raised to 1."
    return Section("Overdispersion", [text + " Every variance and QAICc allows for it."])


def _change_section(table: pd.DataFrame) -> Section:
    factor, model = table["factor"].iloc[0], table["model"].iloc[0]
    title, sound = f"The year in which {factor} changes", table.dropna(subset="delta")
    if sound.empty:
        return Section(title, [], [f"No year of change for {factor} gave a sound fit."])
    criterion = "LOOIC" if "looic" in table else "QAICc"
    best, used = sound.sort_values("delta").iloc[0], table[table["used"]].iloc[0]
    text = (
        f"{model} was refitted with the second block of {factor} starting in each year. "
        f"{best['year']} has the lowest {criterion}"
    )
    close = [x for x in sound.loc[sound["delta"] <= CLOSE, "year"] if x != best["year"]]
    text += f"; within {CLOSE:g} of it: {listed(close)}." if close else "."
    text += (
        f" The estimates use {used['year']}. Their intervals take that year as known, and the best "
        "of many years flatters a change over a constant rate."
    )
    warnings = []
    if used["year"] != best["year"]:
        warnings.append(
            f"The estimates have {factor} changing in {used['year']}, but {best['year']} fits "
            f"better, by {used['delta']:.1f} in {criterion}. To use it, edit time.blocks.{factor}."
        )
    if unsound := table.loc[table["delta"].isna(), "year"].tolist():
        warnings.append(f"A change of {factor} in {listed(unsound)} gave no sound fit.")
    figure, (panel,) = style.new_figure(height=1.9)
    panel.plot(table["year"], table["delta"], "o-", color=style.BLUE, ms=4, linewidth=1)
    panel.axhline(CLOSE, color=style.GREY, linestyle=":", linewidth=1)
    panel.xaxis.set_major_locator(MaxNLocator(10, integer=True, steps=[1, 2, 5, 10]))
    panel.set(xlabel="First year of the second block", ylabel=f"{criterion} above the best")
    caption = "Years under the dotted line fit about as well as the best."
    return Section(title, [text, Chart("year_of_change", figure, caption)], warnings)
