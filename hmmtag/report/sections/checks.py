"""The checks' parts of the report, built from their tables alone."""

from collections.abc import Callable, Mapping

import pandas as pd

from hmmtag.checks.predictive import MISFIT
from hmmtag.checks.tallies import AGE, PERIOD, SIDE_DATA, TAGS, TIMES, WITHIN_GROUPS
from hmmtag.report.background import Background
from hmmtag.report.drawing.predictive import predictive_charts
from hmmtag.report.section import Section, Table
from hmmtag.report.summary.rejected import rejected_groups
from hmmtag.report.wording import level_text, levels_text, listed, spoken
from hmmtag.selection.comparison import Comparison

CAUSES = {
    PERIOD: ["rates that change through time"],
    AGE: ["newly released fish that differ from the others", "lost or failing tags"],
    TIMES: ["fish that differ in how easily they are found", "lost or failing tags"],
    WITHIN_GROUPS: ["rates that change through time in some groups"],
    TAGS: ["another kind of tag loss"],
}
MEASURES = ("set", "prior", "likelihood", "shift", "moved_by", "sensitive")

Tables = Mapping[str, pd.DataFrame]


def check_sections(results: Comparison, background: Background) -> list[Section]:
    tables = background.tables
    if "checks" not in tables:
        return []
    builders: dict[str, tuple[str, Callable[[], Section]]] = {
        "predictive": ("Fit to the data", lambda: _predictive(background)),
        "identifiability": ("What the data can separate", lambda: _confounded(tables, results)),
        "priors": ("Influence of the priors", lambda: _priors(tables, background)),
        "worst predicted": ("Fish predicted worst", lambda: _worst(tables)),
    }
    own = background.presentation.check_sections(results, background)
    made = []
    for check, model, status, note in (
        tables["checks"].astype(object).fillna("").itertuples(index=False)
    ):
        title, build = (builders | own)[check]
        if status != "done":
            reason = f'The check "{title}" could not be computed: {note.rstrip(".")}.'
            made.append(Section(title, [], [reason]))
            continue
        part = build()
        opening = f"{part.content[0]} {note}".strip()
        if len(results.fits) > 1 and check not in (*own, "predictive"):
            opening = f"For {model}, which has the most weight. {opening}"
        made.append(Section(title, [opening, *part.content[1:]], part.warnings))
    return made


def _predictive(background: Background) -> Section:
    tables = background.tables
    tests = tables["predictive_tests"]
    warnings = []
    for records, rows in tests[tests["misfit"] == "yes"].groupby("records", sort=False):
        causes = [x for by in rows["by"] for x in CAUSES.get(by, [f"a difference by {spoken(by)}"])]
        cuts = listed(map(spoken, rows["by"]))
        cause = f"Look for {listed(dict.fromkeys(causes))}."
        if records == SIDE_DATA:
            cause = "Look for a conflict between those and the tagged fish."
        elif suspects := _suspects(str(records), background):
            cause = f"The audit points to the assumption that {suspects}."
        warnings.append(
            f"The fit does not reproduce the {records} by {cuts}, so its estimates may be "
            f"biased or too precise. {cause}"
        )
    verdict = "Some counts are unlike" if warnings else "The counts are like"
    caption = (
        "A Bayesian or bootstrap p-value is the share of simulated data sets that lie as far from "
        "the prediction as the data do. The adjusted value allows for the number of tests, and "
        f"one below {MISFIT} is a misfit."
    )
    charts = predictive_charts(tables["predictive_counts"])
    opening = f"{verdict} those that the model predicts."
    return Section("", [opening, *charts, Table(tests, caption)], warnings)


def _suspects(records: str, background: Background) -> str:
    """The clearest rejection that bears on these records, with all its rivals."""
    groups = rejected_groups(background)
    own = [x for x in groups if any(row["records"] == records for row in x)]
    general = [x for x in groups if any(pd.isna(row["records"]) or not row["records"] for row in x)]
    return "; or that ".join(row["assumption"] for group in (own + general)[:1] for row in group)


def _levels(table: pd.DataFrame) -> list[str]:
    levels = table.drop(columns=["quantity", *MEASURES], errors="ignore")
    return [
        levels_text({str(name): level_text(x) for name, x in row.items() if pd.notna(x)})
        for _, row in levels.iterrows()
    ]


def _confounded(tables: Tables, results: Comparison) -> Section:
    table = tables["confounded"]
    if table.empty:
        return Section("", ["No parameters trade off exactly: the data bear on each of them."])
    table = table.reindex(columns=[*table.columns.drop("set", errors="ignore"), "set"])
    named = table.assign(levels=_levels(table))[["set", "quantity", "levels"]]
    sets = []
    for _, rows in named.groupby("set"):
        names = [
            f"{quantity} ({listed(own['levels'], 2)})" if own["levels"].all() else str(quantity)
            for quantity, own in rows.groupby("quantity", sort=False)
        ]
        sets.append(f"separate {listed(names)}" if len(rows) > 1 else f"estimate {names[0]}")
    derived = named.loc[named["set"].isna(), "quantity"].unique()
    text = f"The data cannot {', nor '.join(sets[:4]) or 'estimate some derived quantities'}."
    if len(sets) > 4:
        text += f" {len(sets) - 4} more sets are in confounded.csv."
    text += f" That carries into {listed(derived)}." if len(derived) else ""
    caption = "Quantities that can change without changing the chance of any history."
    content = Table(named.sort_values("set", kind="stable"), caption, folded=len(named) > 12)
    if not results.is_sampled:  # these are already flagged as not estimable
        return Section("", [text, content])
    return Section("", [text, content], [f"{text} What tells them apart is the priors alone."])


def _priors(tables: Tables, background: Background) -> Section:
    shares, table = tables["prior_shares"], tables["prior_sensitivity"]
    warnings = []
    if len(mostly := shares.loc[shares["mostly_prior"] == "yes", "coefficient"]):
        warnings.append(f"The prior says more than the data do about {listed(mostly, 3)}.")
    moved = table[table["sensitive"] == "yes"]
    if len(moved):
        main = moved[
            moved["quantity"].isin([*shares["parameter"], *background.presentation.key_rates])
        ]
        names = listed((main if len(main) else moved)["quantity"].unique(), 8)
        advice = f"Try another prior for {listed(moved['moved_by'].unique(), 3)} under [scenarios]."
        cases = tables["assumption_effects"]["case"] if "assumption_effects" in tables else ()
        if "another prior" in list(cases):
            advice = "The section on assumptions has the answer under other priors."
        warnings.append(
            f"Some estimates of {names} move with the priors, by up to "
            f"{moved['shift'].abs().max():.1f} sd if those are made twice as strong. {advice}"
        )
    opening = (
        "The priors, and then the likelihood, were raised to a power near 1 to see what moves. "
        + ("Some estimates rest on the priors." if warnings else "No estimate moves much.")
    )
    shown = table[table["sensitive"] != "no"]
    shown = shown.assign(levels=_levels(shown))[["quantity", "levels", *MEASURES[1:]]]
    sensitivity = (
        "Estimates with a prior sensitivity of 0.05 or more. The shift is the move, in posterior "
        "sds, with priors twice as strong. A low likelihood sensitivity means weak data."
    )
    share = "The prior's share of what is known of each coefficient, from 0 to 1."
    listing = [Table(shown, sensitivity, folded=len(shown) > 12)] if len(shown) else []
    return Section("", [opening, *listing, Table(shares, share, folded=True)], warnings)


def _worst(tables: Tables) -> Section:
    table = tables["worst_predicted"]
    opening = (
        "Look at these records for slips of entry. Every study has a least likely fish, and a long "
        "history is less likely than a short one, so this is no reason to remove any."
    )
    caption = "The log probability of each history"
    if "pareto_k" in table:
        caption += " under the fit to all other fish. Pareto k above 0.7 marks one that sways it"
    return Section("", [opening, Table(table, f"{caption}.")])
