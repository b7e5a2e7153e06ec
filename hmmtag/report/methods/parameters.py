"""How each parameter varied, in words."""

from collections.abc import Sequence
from functools import cache

from hmmtag.inference.fit import Fit
from hmmtag.model.formulas.parse import Formula, RandomEffect, Term, Variable
from hmmtag.model.formulas.specification import Rule, Written, read_specification, split_key
from hmmtag.report.background import Background
from hmmtag.report.estimates import Estimates
from hmmtag.report.sections.model_forms import written
from hmmtag.report.wording import capital, listed, spoken

EVERY = 10_000  # a methods paragraph leaves nothing out of a list
COLUMNS = {
    "cohort": "the period of release",
    "just_released": "whether the fish had just been released",
    "periods_since_release": "the number of periods since release",
    "time_since_release": "the time since release",
    "duration": "the length of the period",
    "time": "time (as a trend)",
    "fish": "the individual fish",
}
CURVES = {
    "poly": "a polynomial of degree {size} in {column}",
    "ns": "a natural cubic spline in {column} ({size} df)",
    "bs": "a cubic B-spline in {column} ({size} df)",
    "cyclic": "a cyclic spline in {column} ({size} df)",
    "seasonal": "a cyclic spline in the day of the year ({size} df)",
}


def parameters_in_words(fits: Sequence[Fit], background: Background) -> str:
    """First what the models share, and then where they differ."""
    words = background.presentation.description.parameters
    specifications = [fit.provenance["specification"] for fit in fits]
    keys = list(dict.fromkeys(key for each in specifications for key in each))

    @cache  # most models state every formula, and then only the first's estimates are read
    def found(k: int) -> Estimates:
        return Estimates(fits[k].group_estimates, background.periods, background.presentation)

    def form(k: int, key: str) -> str:
        name, entry = split_key(key)[0], specifications[k].get(key, {})
        has_formula = read_specification(name, entry).formula is not None
        return form_in_words(name, entry, "" if has_formula else _by_default(found(k), name))

    shared: dict[str, list[str]] = {}
    rivals = []
    for key in [*keys, *_estimated_by_default(found(0), keys)]:
        name, levels = split_key(key)
        subject = words.get(name, spoken(name))
        subject += f" ({', '.join(map(spoken, levels))})" if levels else ""
        forms = dict.fromkeys(form(k, key) for k in range(len(fits)))
        if len(forms) == 1:
            shared.setdefault(next(iter(forms)), []).append(subject)
        else:
            numbered = "; ".join(f"({k}) {each}" for k, each in enumerate(forms, 1))
            rivals.append(f"We compared {len(forms)} forms of {subject}, in which it {numbered}.")
    sentences = [_sentence(subjects, each) for each, subjects in shared.items()]
    if unstated := background.presentation.unstated(found(0)):
        sentences.append(f"We assumed that {listed(unstated, EVERY)}.")
    return " ".join([*sentences, *rivals])


def form_in_words(name: str, entry: Written, default: str) -> str:
    """What follows the parameter's name. ``default`` is for an entry with no formula."""
    specification = read_specification(name, entry)
    if specification.number is not None:
        return f"was fixed at {specification.number:g}"
    text = _formula(specification.formula) if specification.formula else default
    if fixes := [_fix(rule) for rule in specification.fixes]:
        text += f", and was fixed at {listed(fixes, EVERY)}"
    return text


def _sentence(subjects: list[str], form: str) -> str:
    if len(subjects) > 1:
        form = "were" + form.removeprefix("was") if form.startswith("was ") else f"each {form}"
        form = form.replace(", and was ", ", and were ")
    return f"{capital(listed(subjects, EVERY))} {form}."


def _estimated_by_default(found: Estimates, keys: Sequence[str]) -> list[str]:
    """The parameters that the study does not name, and that its family estimates all the same."""
    named = {split_key(key)[0] for key in keys}
    others = [name for name in found.presentation.description.parameters if name not in named]
    return [name for name in others if not all(row.is_fixed for row in found.of(name))]


def _by_default(found: Estimates, name: str) -> str:
    rows = found.of(name)
    columns = dict.fromkeys(x for row in rows for x in (*found.timeless(row), *found.when(row)))
    return f"varied by {listed(map(_column, columns), EVERY)}" if columns else "was constant"


def _formula(formula: Formula) -> str:
    parts = []
    if formula.terms:
        text = f"depended on {listed(map(_term, formula.terms), EVERY)}"
        if len(formula.terms) > 1 and all(len(term) == 1 for term in formula.terms):
            text += " (additively on the link scale)"
        parts.append(text)
    parts += [f"had the offset {offset.label[len('offset(') : -1]}" for offset in formula.offsets]
    parts += map(_random_effect, formula.random_effects)
    return ", and ".join(parts) or "was constant"


def _term(term: Term) -> str:
    return " × ".join(map(_variable, term))  # noqa: RUF001


def _variable(variable: Variable) -> str:
    if variable.smooth:
        column = listed(map(spoken, variable.columns))
        return CURVES[variable.smooth.kind].format(size=variable.smooth.size, column=column)
    if variable.label.startswith("I("):
        return variable.label[2:-1]
    if variable.name and variable.as_factor:
        return f"{spoken(variable.name)} (as a factor)"
    return _column(variable.name) if variable.name else variable.label


def _column(name: str) -> str:
    return COLUMNS.get(name, spoken(name))


def _random_effect(effect: RandomEffect) -> str:
    group = " × ".join(map(_column, effect.group))  # noqa: RUF001
    kind = "followed a random walk by" if effect.is_walk else "had a normal random effect of"
    within = f" within each {listed(map(spoken, effect.by))}" if effect.by else ""
    return f"{kind} {group}{within}"


def _fix(rule: Rule) -> str:
    where = [f"{spoken(name)} was {_levels(level)}" for name, level in rule.where.items()]
    return f"{rule.value:g}" + (f" where {' and '.join(where)}" if where else "")


def _levels(level: object) -> str:
    return " or ".join(map(written, level)) if isinstance(level, list) else written(level)
