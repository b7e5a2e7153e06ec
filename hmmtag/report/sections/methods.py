"""A methods paragraph, written from what the stored fits say of themselves."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from hmmtag.inference.fit import Fit
from hmmtag.report.background import Background
from hmmtag.report.section import Chart, Section, Table
from hmmtag.report.sections.data import span
from hmmtag.report.sections.model_forms import forms, written
from hmmtag.report.wording import counted, listed
from hmmtag.selection.comparison import Comparison
from hmmtag.selection.loo import HIGH_K

MOVES = {
    "hamiltonian": "Hamiltonian Monte Carlo",
    "stretch": "the affine-invariant stretch move",
    "de": "differential-evolution moves",
}
EVERY = 10_000  # a methods paragraph leaves nothing out of a list


def methods_section(results: Comparison, background: Background) -> Section | None:
    if not results.best:
        return None
    fits, provenance = list(results.fits.values()), results.best.provenance
    versions = dict.fromkeys(
        f"{name} {version}" for fit in fits for name, version in fit.provenance["versions"].items()
    )
    fitting = _sampling if results.is_sampled else _maximising
    content: list[str | Table | Chart] = [
        " ".join(
            [_data(results, background), *_options(provenance["options"], background), _forms(fits)]
        ),
        fitting(results, provenance["settings"]),
        f"The software was {listed(versions, EVERY)}, with seed {provenance['seed']}. The data's "
        f"hash begins {provenance['data_hash'][:12]}.",
    ]
    if len(priors := _priors(fits)):
        caption = "Priors. A level of a factor has its prior on the natural scale; a slope, a "
        caption += "contrast or a random effect's sd has it on the link scale."
        content.append(Table(priors, caption))
    return Section("Methods", content)


def _data(results: Comparison, background: Background) -> str:
    released = background.overview.get("Fish", pd.DataFrame()).get("fish released")
    fish = "fish" if released is None else f"{released.sum():,.0f} fish"
    models = counted(len(results.fits) + len(results.failures), "hidden Markov model")
    family = background.presentation.title
    records = "simulated records" if background.simulated else "records"
    over = f" over {span(background)}" if span(background) else ""
    return f"We fitted {models} ({family}) to the {records} of {fish}{over}."


def _options(options: Mapping[str, Any], background: Background) -> list[str]:
    in_words = background.presentation.option_in_words
    return [
        in_words(name, value) or f"The option {name} was {written(value)}."
        for name, value in options.items()
        if value is not None
    ]


def _forms(fits: Sequence[Fit]) -> str:
    found = forms(fits)
    shared = [f"{name} {next(iter(each))}" for name, each in found.items() if len(each) == 1]
    varied = [f"{name} {', or '.join(each)}" for name, each in found.items() if len(each) > 1]
    sentences = [f"The models differed in {'; '.join(varied)}."] if varied else []
    subject = "Every model had" if len(fits) > 1 else "The model had"
    if shared:
        sentences.append(f"{subject} {'; '.join(shared)}.")
    return " ".join([*sentences, "Any other parameter took the family's default."])


def _sampling(results: Comparison, settings: Mapping[str, Any]) -> str:
    draws = sorted(fit.summary["draws"] for fit in results.fits.values())
    kept = " to ".join(dict.fromkeys(f"{count:,}" for count in (draws[0], draws[-1])))
    text = (
        f"We sampled each posterior with emcee by {MOVES.get(settings['move'], settings['move'])}, "
        f"starting near the best of {counted(settings['starts'], 'optimisation')}, until R-hat was "
        f"at most {settings['max_rhat']:g} and the bulk and tail effective sample sizes at least "
        f"{settings['min_ess']:g}, or for {settings['max_draws']:,} steps a chain. We kept {kept} "
        "draws a model. We estimated predictive accuracy by Pareto-smoothed importance-sampling "
        f"leave-one-out cross-validation, refitting exactly up to {settings['max_refits']} "
        f"histories with Pareto k above {HIGH_K}."
    )
    if len(results.fits) > 1:
        text += (
            f" We averaged the posteriors of the {counted(len(results.weights), 'sound model')} "
            "by their stacking weights."
        )
    return text + " Estimates are posterior means, with central 95% credible intervals."


def _maximising(results: Comparison, settings: Mapping[str, Any]) -> str:
    assert results.best
    text = (
        "We maximised each likelihood "
        f"from at least {counted(settings['starts'], 'starting point')}. "
        "Standard errors come from the Hessian by the delta method, with variances multiplied by "
        f"c-hat = {results.best.summary['chat']:.4g}."
    )
    if len(results.fits) > 1:
        text += (
            f" We averaged the {counted(len(results.weights), 'sound model')} by their QAICc "
            "weights, with unconditional standard errors that count the models' disagreement."
        )
    return text + " The 95% intervals are symmetric on the logit or log scale where one applies."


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
