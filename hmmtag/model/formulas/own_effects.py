"""Finds the random effects that belong to single fish, which the likelihood integrates out.

Such an effect is no coefficient. A row that counts many fish then has an effect for each of them,
and a fish that is left out takes its effect with it.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from hmmtag.errors import InputError
from hmmtag.model.compiling.quadrature import MOST_DIMENSIONS
from hmmtag.model.formulas.assignment import Assignment, uses_in
from hmmtag.model.formulas.covariates import Covariates
from hmmtag.model.formulas.parse import Formula, RandomEffect
from hmmtag.model.language.expression import Expression
from hmmtag.model.language.structure import LOG_PROBABILITY

FISH = "fish"


def with_own_effects(
    formulas: Mapping[str, Formula], assignment: Assignment, covariates: Covariates
) -> tuple[dict[str, Formula], list[str]]:
    """The formulas with those effects marked, and a warning for any that stays a coefficient."""
    notes, own = [], {}
    for key, formula in formulas.items():
        for effect in formula.random_effects:
            names = [name for name in effect.factors if covariates.source[name] == "fish"]
            if _tell_fish_apart(names, covariates):
                own[key, effect] = tuple(name for name in effect.factors if name not in names)
            elif names and _follow_the_rows(names, covariates):
                notes.append(
                    f"{key}: each level of {':'.join(names)} is one row of the data, and a row "
                    "counts several fish. If they share a row because they share a history, the "
                    "effect groups them by what became of them, and the estimates are wrong. "
                    f"For differences between single fish, write (1 | {FISH})."
                )
    reason = _obstacle(own, assignment, covariates) if own else None
    if reason is None:
        marked = {
            key: replace(
                formula,
                random_effects=tuple(
                    replace(effect, within=own.get((key, effect)))
                    for effect in formula.random_effects
                ),
            )
            for key, formula in formulas.items()
        }
        return marked, notes
    keys = ", ".join(dict.fromkeys(key for key, _ in own))
    problem = f"{keys}: the effects of single fish cannot be integrated out, because {reason}."
    fish = covariates.histories.fish
    if (fish["n"] > 1).any() or fish[FISH].duplicated().any():
        row = fish[(fish["n"] > 1) | fish[FISH].duplicated()].iloc[0]
        raise InputError(
            f"{problem} Each fish then needs a row of its own, but {row['source']} stands for "
            "several. Drop an effect, or write one fish to a row."
        )
    notes.append(f"{problem} They are sampled instead, so this model's LOO is not to be trusted.")
    return dict(formulas), notes


def _tell_fish_apart(names: list[str], covariates: Covariates) -> bool:
    """Whether no two fish share a level of these columns, and no fish has two rows."""
    if not names:
        return False
    fish = covariates.histories.fish
    if FISH in names:
        # A batch is one line of a file. A name on two lines is one fish, followed twice.
        return bool((fish["n"] > 1).any()) or fish["source"].nunique() <= fish[FISH].nunique()
    level = covariates.rows("release", names).distinct()[1]
    return bool(np.bincount(level, covariates.histories.counts).max() <= 1)


def _follow_the_rows(names: list[str], covariates: Covariates) -> bool:
    return len(covariates.rows("release", names).distinct()[0]) == len(covariates.histories.fish)


def _obstacle(
    own: Mapping[tuple[str, RandomEffect], tuple[str, ...]],
    assignment: Assignment,
    covariates: Covariates,
) -> str | None:
    structure = assignment.structure
    outside = [side.log_likelihood for side in structure.side_data]
    if structure.scoring:
        outside.append(structure.scoring(Expression(LOG_PROBABILITY)))
    shared = {assignment.key(use) for use in uses_in(assignment.resolve(outside))}
    if any(key in shared for key, _ in own):
        return "other data than the histories use the same parameter"
    if any(stage.signed for stage in structure.stages):
        return "some of them would give this model a negative probability"
    if sum(_cells(within, covariates) for within in own.values()) > MOST_DIMENSIONS:
        return f"each fish would have more than {MOST_DIMENSIONS}"
    return None


def _cells(names: Iterable[str], covariates: Covariates) -> int:
    """At most how many combinations of these columns' levels there are."""
    return math.prod(
        len(covariates.levels(name) or covariates.rows("period", [name]).distinct()[0])
        for name in names
    )
