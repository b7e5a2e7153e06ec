"""The answer in plain words, for the top of the report and the end of a run."""

from dataclasses import dataclass

import pandas as pd

from hmmtag.report.background import Background
from hmmtag.report.estimates import Estimate, Estimates, Levels, distinct, text_of
from hmmtag.report.summary.basis import basis
from hmmtag.report.wording import (
    ANNUAL,
    capital,
    levels_text,
    listed,
    quantity_name,
)
from hmmtag.selection.comparison import Comparison

MOST_SENTENCES, MOST_GROUPS = 8, 4
CAUSES = {"V": "natural causes", "u_harvest": "harvest", "u_release": "catch-and-release"}
HEADLINES = (("survival",), ("Z", "abundance"), ("relative_survival",), ("stage_duration",))
WITH_UNITS = {
    "Z": "The instantaneous rate of total mortality",
    "relative_survival": "Relative annual survival",
    "stage_duration": "The mean duration of the stage in years",
}
NO_ANSWER = "There is no answer, since no model gave a sound fit. The warnings say why."


@dataclass(frozen=True)
class Answer:
    """``basis`` says what the figures in the ``sentences`` and the ``table`` rest on."""

    sentences: list[str]
    basis: str = ""
    table: pd.DataFrame | None = None


def averaged(results: Comparison, background: Background) -> Estimates | None:
    average = results.average
    return Estimates(average.estimates, background.periods) if average else None


def answer(results: Comparison, background: Background, found: Estimates | None) -> Answer:
    if found is None:
        return Answer([NO_ANSWER])
    table = None
    if found.is_by_cause:
        groups = found.groups("A", *CAUSES)
        if len(groups) <= MOST_GROUPS:
            sentences = [_deaths(found, group) for group in groups]
        else:
            sentences, table = [_extremes(found, groups)], _by_cause(found, groups)
    else:
        sentences = [
            _rate(found, quantity, levels, background)
            for quantity in headline_quantities(found)
            for levels in distinct(map(found.timeless, found.of(quantity)))[: MOST_SENTENCES + 1]
        ]
    if len(sentences) > MOST_SENTENCES:
        sentences = [*sentences[:MOST_SENTENCES], "The report's tables have the rest."]
    if found.of("relative_survival") and background.family == "relative_survival" and results.best:
        reference = results.best.provenance["options"]["conditions"][0]
        sentences.append(f'That is as a multiple of the survival of "{reference}" fish.')
    if "S_adjusted" in background.tables.get("adjusted_survival", ()):
        sentences.append("That is before the report's correction for fish released alive.")
    return Answer(sentences, basis(results, found, background), table)


def headline_quantities(found: Estimates) -> list[str]:
    if found.is_by_cause:
        return [name for name in ("A", *CAUSES) if found.of(name)]
    for names in HEADLINES:
        if all(found.of(name) for name in names):
            return list(names)
    estimated = [x for x in found.quantities if not all(row.is_fixed for row in found.of(x))]
    return estimated or found.quantities


def _deaths(found: Estimates, group: Levels) -> str:
    total = found.find("A", group)
    causes = {words: found.find(name, group) for name, words in CAUSES.items()}
    known = [f"{x.text(True)} from {words}" for words, x in causes.items() if x and x.is_known]
    unknown = [words for words, x in causes.items() if x and not x.is_known]
    if total and total.is_known:
        text = f"{total.text(True)} of the fish die in a typical year."
    else:
        text = "total mortality in a typical year is not estimable from these data."
    if unknown:
        text += f" The share that die from {' or '.join(unknown)} is not estimable."
        text += f" Of all the fish, deaths are {listed(known)}." if known else ""
    elif known:
        text += f" That is the sum of {listed(known)}."
    years = [x for x in found.of("A") if "year" in x.levels and x.is_known]
    years = [x for x in years if found.group(x).items() <= group.items()]
    # A typical year of a long series can be far from the present.
    if len(years) > 2 and years[-1].text(True) != text_of(total, True):
        text += f" In {years[-1].levels['year']}, the latest year, {years[-1].text(True)} died."
    label = levels_text(group)
    # A user's own level keeps its case.
    is_level = label.startswith(tuple(group.values()))
    return f"{label if is_level else capital(label)}: {text}" if group else capital(text)


def _extremes(found: Estimates, groups: list[Levels]) -> str:
    totals = (found.find("A", group) for group in groups)
    known = sorted((x for x in totals if x and x.is_known), key=lambda row: row.value)
    if not known:
        return "Total mortality in a typical year is not estimable from these data."
    low, high = (f"{x.text(True)} for {found.label(x) or 'all'}" for x in (known[0], known[-1]))
    return f"The share of the fish that die in a typical year ranges from {low} to {high}."


def _by_cause(found: Estimates, groups: list[Levels]) -> pd.DataFrame:
    columns = {
        ANNUAL[name]: [text_of(found.find(name, group), True) for group in groups]
        for name in headline_quantities(found)
    }
    return pd.DataFrame({"Group": [levels_text(group) for group in groups], **columns})


def _rate(found: Estimates, quantity: str, levels: Levels, background: Background) -> str:
    rows = [row for row in found.of(quantity) if found.timeless(row) == levels]
    rows = [row for row in rows if found.when(row)] or rows  # a typical year is not one of them
    is_survival = quantity == "survival" and background.family != "custom"
    name = _survival_name(background) if is_survival else quantity_name(quantity)
    name = name if background.family == "custom" else WITH_UNITS.get(quantity, name)
    name += f" ({levels_text(levels)})" if levels else ""
    known = sorted((row for row in rows if row.is_known), key=lambda row: row.value)

    def quoted(row: Estimate) -> str:
        when = levels_text(found.when(row))
        return row.text(is_survival) + (f" in {when}" if when else "")

    if not known:
        return f"{name} is not estimable from these data."
    text = f"{name} is {quoted(known[0])}."
    if len(known) > 1 and known[0].text() == known[-1].text():
        text = f"{name} is {known[0].text(is_survival)} throughout."
    elif len(known) > 1:
        text = f"{name} ranges from {quoted(known[0])} to {quoted(known[-1])}."
        latest = [row for row in rows if row.is_known][-1]
        if {"period", "year"} & latest.levels.keys() and latest not in (known[0], known[-1]):
            text += f" The latest estimate is {quoted(latest)}."
    if unknown := [levels_text(found.when(row)) for row in rows if not row.is_known]:
        text += f" It is not estimable in {listed(unknown, 3)}."
    return text


def _survival_name(background: Background) -> str:
    periods, family = background.periods, background.family
    # Live recaptures cannot tell a death from leaving for good.
    name = "apparent survival" if family in ("cjs", "multistate", "multievent") else "survival"
    if "year" in periods or family in ("seber", "brownie"):
        return f"Annual {name}"
    is_regular = (periods["duration"] == 1).all()
    return capital(name) + (" from one occasion to the next" if is_regular else " per unit of time")
