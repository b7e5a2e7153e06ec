"""The residual matrices, and what their patterns point to."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hmmtag.checks.matrix_residuals import FIRST_YEAR, LATE_YEARS, ONE_RELEASE, ONE_YEAR
from hmmtag.report.drawing import style
from hmmtag.report.section import Chart, Section, Table
from hmmtag.report.wording import level_text, spoken

MOST_PANELS, REACH = 6, 3
NOTABLE = 0.05 / 4  # shared between the four patterns
MIXING = "newly tagged fish have not mixed with the rest"
CAUSES = {  # of too few returns, and of too many
    FIRST_YEAR: (f"{MIXING}, or were at large for only part of the year", MIXING),
    LATE_YEARS: (
        "tags are lost faster as they age, or fish emigrate",
        "fish differ in survival, or newly tagged fish die or shed tags through their first year",
    ),
    ONE_RELEASE: (
        "that release lost more fish or tags at tagging than the others",
        "the other releases lost more fish or tags at tagging",
    ),
    ONE_YEAR: ("fishing, reporting or survival changed in a way that the model leaves out",) * 2,
}


def residual_section(residuals: pd.DataFrame, patterns: pd.DataFrame) -> Section:
    model, warnings, readings = residuals["model"].iloc[0], [], []
    for row in patterns.to_dict("records"):
        if row["p_value"] < NOTABLE:
            cause = CAUSES[row["pattern"]][row["z"] > 0]
            readings.append(f"Perhaps {cause}")
            warnings.append(
                f"Tags {row['cells']} gave {row['observed']:,.0f} returns, where the model "
                f"expects {row['expected']:,.0f} (p = {row['p_value']:.1g}). Perhaps {cause}."
            )
        else:
            untested = "The model fits these sums exactly, or they hold too few returns"
            readings.append(untested if pd.isna(row["z"]) else "No sign of a fault")
    text = (
        "A run of one colour along the diagonal points to non-mixing; along a row, to the loss of "
        "fish or tags at one tagging; in the upper right corner, to tags lost with age or to "
        "emigration; and down a column, to a change that the model lacks. A steady loss of tags "
        "leaves no pattern: it passes for mortality."
    )
    figure, hidden = _matrices(residuals)
    caption = f"Deviance residuals of {model}: red is more returns than expected, and blue fewer."
    if hidden:
        caption += f" {hidden} more matrices are in residuals.csv."
    shown = patterns.assign(reading=readings).rename(columns={"cells": "tags", "p_value": "p"})
    tests = "Tests of the four patterns. For releases and years, the worst is shown, and its p "
    tests += "allows for their number."
    content = text, Chart("residual_matrices", figure, caption), Table(shown, tests)
    return Section("Residuals", [*content], warnings)


def _matrices(residuals: pd.DataFrame) -> tuple[Figure, int]:
    keys = residuals.iloc[:, 1 : list(residuals).index("cohort")].to_numpy(object)
    names = pd.Series([", ".join(spoken(level_text(x)) for x in row) for row in keys])
    parts = list(residuals.groupby(names.to_numpy(), sort=False))
    shown = parts[:MOST_PANELS]
    figure, axes = style.new_figure(columns=2, panels=len(shown), height=3.0)
    years = range(residuals["year"].min(), residuals["year"].max() + 1)
    edges = [year - 0.5 for year in (*years, years.stop)]
    for panel, (name, rows) in zip(axes, shown, strict=False):
        grid = rows.pivot(index="cohort", columns="year", values="residual")
        cells = grid.reindex(index=years, columns=years).to_numpy(float)
        mesh = panel.pcolormesh(edges, edges, cells, cmap="RdBu_r", vmin=-REACH, vmax=REACH)
        style.title(panel, name)
        panel.set(xlabel="Year of return", ylabel="Year of release")
        panel.set_ylim(rows["cohort"].max() + 0.5, edges[0])
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    bar = figure.colorbar(mesh, ax=axes, extend="both", shrink=0.8)
    bar.ax.tick_params(labelsize=style.FONT - 1)
    return figure, len(parts) - len(shown)
