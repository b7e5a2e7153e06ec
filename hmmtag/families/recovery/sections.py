"""From survival to F and M: the release-bias correction, an assumed M, and the catch equation."""

import pandas as pd

from hmmtag.report.drawing.by_year import named_rows, with_intervals, yearly_figure
from hmmtag.report.section import Chart, Section, Table
from hmmtag.report.wording import listed

CAPTION = "Estimates with 95% intervals. A gap is an estimate that the data cannot give."


def adjusted_section(table: pd.DataFrame, assumed: pd.DataFrame) -> Section:
    given, text, warnings = _given(assumed), [], []
    if "bias" in table:
        text.append(
            "A fish that is released without its tag counts as dead in the model, so survival is "
            "corrected upwards (Smith et al. 2000). The correction assumes that "
            f"{100 * given['release_bias.reporting']:g}% of caught tags are reported and that "
            f"{100 * given['release_bias.release_mortality']:g}% of released fish die."
        )
        if rows := named_rows(table, table["flag"] == "no correction"):
            warnings.append(
                f"Survival has no release-bias correction in {listed(rows)}: the share of tags "
                "returned is not estimable, or exceeds the assumed reporting rate."
            )
        if rows := named_rows(table, table["S_adjusted"] > 1):
            warnings.append(
                f"Adjusted survival exceeds 1 in {listed(rows)}. That is chance, or the assumed "
                "reporting rate is too low."
            )
    if "F" in table:
        M = given["assumed_natural_mortality"]
        text.append(f"F is Z less an assumed M of {M:g}, so any error in that M passes into F.")
        if rows := named_rows(table, table["F"] < 0):
            warnings.append(
                f"F is negative in {listed(rows)}, where total mortality is estimated below the "
                f"assumed M of {M:g}."
            )
    text.append("The intervals carry the uncertainty of survival, and none from the assumptions.")
    headings = {"S": "S", "bias": "Bias", "S_adjusted": "Adjusted S", "F": "F"}
    titles = {"S_adjusted": "Adjusted survival"} if "bias" in table else {"S": "Survival"}
    figure = yearly_figure(table, titles | {"F": "F, at the assumed M"})
    return Section(
        "F from an assumed M" if "F" in table else "Survival corrected for releases",
        [
            " ".join(text),
            Chart("adjusted_survival", figure, CAPTION),
            Table(with_intervals(table, headings), "From adjusted_survival.csv."),
        ],
        warnings,
    )


def catch_equation_section(table: pd.DataFrame, assumed: pd.DataFrame) -> Section:
    given = _given(assumed)
    reported, freed, tagged = (
        f"{100 * given[f'exploitation.{name}']:g}%"
        for name in ("reporting", "release_mortality", "tagging_mortality")
    )
    text = (
        "The exploitation rate u is the share of a release that is killed by fishing in its first "
        f"year (R/M). It assumes that {reported} of caught tags are reported, that {freed} of "
        f"released fish die, and that {tagged} of fish die of tagging. The catch equation then "
        "splits Z into F = u Z / (1 - S) and M = Z - F. The intervals treat u and Z as independent "
        "and the assumptions as exact."
    )
    warnings = []
    if rows := named_rows(table, table["M"] < 0):
        warnings.append(
            f"The catch equation gives a negative M in {listed(rows)}, where exploitation is "
            "estimated above total mortality."
        )
    if rows := named_rows(table, table["u"] >= 1):
        warnings.append(
            f"R/M is 1 or more in {listed(rows)}, so the assumed reporting rate is too low."
        )
    headings = {"Z": "Z", "u": "u", "F": "F", "M": "M", "F_at_assumed_M": "F at assumed M"}
    titles = {"u": "Exploitation (u)", "F": "Fishing mortality (F)", "M": "Natural mortality (M)"}
    return Section(
        "F and M by the catch equation",
        [
            text,
            Chart("catch_equation", yearly_figure(table, titles), CAPTION),
            Table(with_intervals(table, headings), "From catch_equation.csv."),
        ],
        warnings,
    )


def _given(assumed: pd.DataFrame) -> dict[str, float]:
    return dict(zip(assumed["option"], assumed["value"], strict=True))
