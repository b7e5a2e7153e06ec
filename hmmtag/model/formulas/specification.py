"""What a study says about each parameter, and the models that its candidates make."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from hmmtag import limits
from hmmtag.data.spreadsheet.spelling import column_name
from hmmtag.errors import InputError, suggest
from hmmtag.model.formulas.parse import Formula, parse_formula
from hmmtag.model.formulas.priors import Prior, parse_prior

AVERAGE = "average"
KEYS = ("formula", "prior", "fix")

Written = float | str | Mapping[str, Any]


@dataclass(frozen=True)
class Rule:
    """A value or a prior for the rows that have these levels; with ``term``, for that term."""

    where: Mapping[str, Any]
    value: Any
    term: str | None = None

    def singly(self) -> Iterator[dict[str, Any]]:
        """The rule for each level of each list in turn, so that a slip in a list is found."""
        yield dict(self.where)
        for name, levels in self.where.items():
            if isinstance(levels, list):
                for level in levels:
                    yield {**self.where, name: level}

    def __str__(self) -> str:
        levels = {**self.where, **({"term": self.term} if self.term else {}), "value": self.value}
        return "{ " + ", ".join(f"{key} = {value}" for key, value in levels.items()) + " }"


@dataclass(frozen=True)
class Specification:
    """A fixed number, or a formula (None for the parameter's default) with priors and fixes."""

    number: float | None = None
    formula: Formula | None = None
    priors: tuple[Rule, ...] = ()
    fixes: tuple[Rule, ...] = ()

    @property
    def columns(self) -> list[str]:
        names = self.formula.columns if self.formula else []
        return list(dict.fromkeys([*names, *(name for rule in self.fixes for name in rule.where)]))


def used_both_ways(specifications: Iterable[Specification]) -> set[str]:
    """The columns that some take level by level, and others as they stand."""
    as_levels, as_they_stand = set[str](), set[str]()
    for each in specifications:
        as_levels.update(name for rule in each.fixes for name in rule.where)
        if formula := each.formula:
            as_levels.update(name for x in formula.random_effects for name in x.group + x.by)
            for variable in itertools.chain(*formula.terms, formula.offsets):
                (as_levels if variable.as_factor else as_they_stand).update(variable.columns)
    return as_levels & as_they_stand


def split_key(key: str) -> tuple[str, tuple[str, ...]]:
    """``"capture[sport]"`` is the parameter ``capture`` at the level ``sport``."""
    match = re.fullmatch(r"\s*(\w+)\s*(?:\[(.+)\])?\s*", key)
    if not match:
        raise InputError(f'"{key}" is not a parameter, such as capture or "capture[sport]".')
    return match[1], tuple(level.strip() for level in match[2].split(",")) if match[2] else ()


def read_specification(key: str, written: Written) -> Specification:
    try:
        if isinstance(written, str):
            return Specification(formula=parse_formula(written))
        if not isinstance(written, Mapping):
            return Specification(number=_number(written))
        for name in written:
            if name not in KEYS:
                raise InputError(f'"{name}" is not a setting. {suggest(name, KEYS)}')
        formula, prior = written.get("formula"), written.get("prior", [])
        if formula is not None and not isinstance(formula, str):
            raise InputError(f'the formula must be text, such as "~ 1", not {formula!r}.')
        return Specification(
            formula=None if formula is None else parse_formula(formula),
            priors=_rules([{"value": prior}] if isinstance(prior, str) else prior, "prior"),
            fixes=_rules(written.get("fix", []), "fix"),
        )
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _number(written: Any) -> float:
    if isinstance(written, bool) or not isinstance(written, int | float):
        raise InputError(f"{written!r} is not a number, a formula or a table with a formula.")
    if not math.isfinite(written):
        raise InputError(f"{written} is not a finite number.")
    return float(written)


def _rules(written: Any, kind: str) -> tuple[Rule, ...]:
    entries = [written] if isinstance(written, Mapping) else written
    if not isinstance(entries, list | tuple) or not all(
        isinstance(entry, Mapping) and "value" in entry for entry in entries
    ):
        raise InputError(f"{kind} must be a list of {{ column = level, value = ... }}.")
    rules = []
    for entry in entries:
        own = ("value", "term") if kind == "prior" else ("value",)
        where = {column_name(key): level for key, level in entry.items() if key not in own}
        value: Prior | float
        value = parse_prior(str(entry["value"])) if kind == "prior" else _number(entry["value"])
        term = str(entry["term"]) if kind == "prior" and "term" in entry else None
        rules.append(Rule(where, value, term))
    return tuple(rules)


def candidate_models(
    parameters: Mapping[str, Written],
    candidates: Mapping[str, Mapping[str, Written]],
) -> dict[str, dict[str, Written]]:
    """Each combination of candidates, by name, with all that it says of the parameters."""
    for key, choices in candidates.items():
        if key in parameters:
            raise InputError(f'"{key}" is under both parameters and candidates. Keep one.')
        if not choices:
            raise InputError(f'The candidates for "{key}" are empty. List some, or drop the table.')
    count = math.prod(len(choices) for choices in candidates.values())
    if count > limits.MODELS:
        raise InputError(f"The candidates make {count:,} models; the limit is {limits.MODELS:,}.")
    models: dict[str, dict[str, Written]] = {}
    for choice in itertools.product(*(choices.items() for choices in candidates.values())):
        name = " ".join(label for label, _ in choice) if choice else "model"
        if name in models or name.strip() in (AVERAGE, ""):
            raise InputError(f'A model cannot be named "{name}", or be so twice. Change a label.')
        chosen = dict(zip(candidates, (written for _, written in choice), strict=True))
        models[name] = {**parameters, **chosen}
    return models


def columns_used(*models: Mapping[str, Written]) -> set[str]:
    """The columns that any entry of these models reads."""
    entries = (entry for model in models for entry in model.items())
    return {name for entry in entries for name in read_specification(*entry).columns}


def parameters_named(*models: Mapping[str, Written]) -> set[str]:
    return {split_key(key)[0] for model in models for key in model}
