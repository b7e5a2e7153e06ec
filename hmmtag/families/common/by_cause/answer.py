"""How many fish die of what, in plain words."""

import pandas as pd

from hmmtag.families.common.by_cause.quantities import ANNUAL
from hmmtag.report.estimates import Estimates, Levels, text_of
from hmmtag.report.wording import capital, levels_text, listed

MOST_GROUPS = 4
CAUSES = {"V": "natural causes", "u_harvest": "harvest", "u_release": "catch-and-release"}


def deaths_in_words(found: Estimates) -> tuple[list[str], pd.DataFrame | None]:
    """A sentence for each group; or, with many groups, their range and a table."""
    groups = found.groups("A", *CAUSES)
    if len(groups) <= MOST_GROUPS:
        return [_deaths(found, group) for group in groups], None
    return [_extremes(found, groups)], _by_cause(found, groups)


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
        for name in found.headline
    }
    return pd.DataFrame({"Group": [levels_text(group) for group in groups], **columns})
