"""The methods and their references, written from what the stored fits say of themselves."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from hmmtag.inference.fit import Fit
from hmmtag.report.background import Background
from hmmtag.report.methods.checking import audit_in_words, checks_in_words
from hmmtag.report.methods.fitting import fitting_in_words
from hmmtag.report.methods.parameters import EVERY, parameters_in_words
from hmmtag.report.references import GENERAL, HIDDEN_MARKOV
from hmmtag.report.section import Chart, Section, Table
from hmmtag.report.sections.data import span
from hmmtag.report.sections.model_forms import forms, written
from hmmtag.report.wording import counted, listed, spoken
from hmmtag.selection.comparison import Comparison


def methods_section(results: Comparison, background: Background) -> Section | None:
    if not results.best:
        return None
    fits, provenance = list(results.fits.values()), results.best.provenance
    versions = dict.fromkeys(
        f"{name} {version}" for fit in fits for name, version in fit.provenance["versions"].items()
    )
    paragraphs = [
        " ".join([*_model(results, background), *_options(provenance["options"], background)]),
        parameters_in_words(fits, background),
        fitting_in_words(results, provenance["settings"]),
        " ".join(_analyses(background)),
        checks_in_words(background, results.is_sampled),
        audit_in_words(background),
        f"The software was {listed(versions, EVERY)}, with seed {provenance['seed']}. The data's "
        f"hash begins {provenance['data_hash'][:12]}.",
    ]
    content: list[str | Table | Chart] = [text for text in paragraphs if text]
    if len(priors := _priors(fits)):
        caption = "Priors. A level of a factor has its prior on the natural scale; a slope, a "
        caption += "contrast or a random effect's sd has it on the link scale."
        content.append(Table(priors, caption))
    description = background.presentation.description
    citable = (*GENERAL, *description.also_cited)
    cited = [x for x in citable if any(str(x) in text for text in paragraphs)]
    cited += description.references
    content.append(Table(pd.DataFrame({"References": sorted(x.in_full for x in cited)})))
    if formulas := [(name, form) for name, each in forms(fits).items() for form in each]:
        table = pd.DataFrame(formulas, columns=["Parameter", "Form"])
        content.append(Table(table, "The formulas that the study gave", folded=True))
    return Section("Methods", content)


def _model(results: Comparison, background: Background) -> list[str]:
    released = background.overview.get("Fish", pd.DataFrame()).get("fish released")
    fish = "fish" if released is None else f"{released.sum():,.0f} fish"
    models = counted(len(results.fits) + len(results.failures), "hidden Markov model")
    family, description = background.presentation.title, background.presentation.description
    records = "simulated records" if background.simulated else "records"
    over = f" over {span(background)}" if span(background) else ""
    sentences = [
        f"We fitted {models} ({family}) to the {records} of {fish}{over}, summing each history's "
        f"likelihood over its unobserved states ({HIDDEN_MARKOV})."
    ]
    if description.text:
        sentences.append(description.text)
    if sources := [f"{x.who} ({x.year})" for x in description.references]:
        sentences.append(f"The model builds on {listed(sources, EVERY)}.")
    if (side := background.overview.get("Side data")) is not None:
        tables = listed(map(spoken, side.iloc[:, 0]), EVERY)
        sentences.append(f"The same likelihood included side data ({tables}).")
    return sentences


def _options(options: Mapping[str, Any], background: Background) -> list[str]:
    in_words = background.presentation.option_in_words
    return [
        in_words(name, value) or f"We set {spoken(name)} to {written(value)}."
        for name, value in options.items()
        if value is not None and value is not False
    ]


def _analyses(background: Background) -> list[str]:
    sentences = background.presentation.analyses_in_words(background)
    if "change_year" in background.tables:
        sentences.append("We searched for the year of change, by refitting with each in turn.")
    return sentences


def _priors(fits: Sequence[Fit]) -> pd.DataFrame:
    terms: dict[tuple[str, str], dict[str, None]] = {}
    users: dict[tuple[str, str], set[str]] = {}
    for fit in fits:
        for row in fit.provenance.get("priors", []):
            key = row["parameter"], row["prior"]
            term = row["term"] + (f" ({row['levels']})" if row["levels"] else "")
            terms.setdefault(key, {})[term] = None
            users.setdefault(key, set()).add(fit.name)
    order = list(dict.fromkeys(name for name, _ in terms))
    return pd.DataFrame(
        [
            {"Parameter": key[0], "Terms": ", ".join(terms[key]), "Prior": key[1]}
            | ({"Models": len(users[key])} if len(fits) > 1 else {})
            for key in sorted(terms, key=lambda key: order.index(key[0]))
        ]
    )
