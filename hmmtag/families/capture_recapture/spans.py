"""Survival over the whole study, or from any occasion to a later one."""

from collections.abc import Iterator, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from hmmtag.data.histories import Histories
from hmmtag.errors import InputError
from hmmtag.families.common.survival import CUMULATIVE
from hmmtag.model.formulas.binding import CohortUse
from hmmtag.model.language.expression import Expression, as_expression, substitute, total
from hmmtag.model.language.parameters import Shares
from hmmtag.model.language.structure import Structure
from hmmtag.model.model import Model
from hmmtag.running.settings import Section

Span = Annotated[list[int], Field(min_length=2, max_length=2)]


class SpanOptions(Section):
    spans: list[Span] | None = None  # each a first and a last occasion


def whole_study(histories: Histories) -> list[Span]:
    """The span in which fish are followed, unless that is a single period."""
    first, last = int(histories.first.min()), int(histories.stop.max())
    return [[first + 1, last + 1]] if last - first > 1 else []


def derive_survival(structure: Structure, histories: Histories, spans: list[Span] | None) -> None:
    """For a structure with one live state."""
    durations = histories.timeline.periods["duration"].to_numpy(float)
    for label, periods, cohort in _checked(spans or [], histories):
        value = as_expression(1)
        for period in periods:
            (survival,) = _in_period([structure.parameters["survival"]], period, cohort)
            value = value * survival ** float(durations[period])
        structure.derive(CUMULATIVE, value, occasions=label)


def derive_survival_by_state(
    structure: Structure, states: Sequence[str], histories: Histories, spans: list[Span] | None
) -> None:
    """From each state at a span's start, over every route that a fish could take."""
    survival, movement = structure.parameters["survival"], structure.parameters["movement"]
    assert isinstance(movement, Shares)
    durations = histories.timeline.periods["duration"].to_numpy(float)
    for label, periods, cohort in _checked(spans or [], histories):
        to_end: list[Expression] = []  # the chance of living from the next period to the last
        for period in reversed(periods):
            lives = _in_period([survival(state=state) for state in states], period, cohort)
            lives = [each ** float(durations[period]) for each in lives]
            if to_end:
                for k, state in enumerate(states):
                    row = movement.rows[(("origin", state),)][1]
                    moves = _in_period([*row.values()], period, cohort)
                    lives[k] *= total(x * y for x, y in zip(moves, to_end, strict=True))
            to_end = lives
        for state, value in zip(states, to_end, strict=True):
            structure.derive(CUMULATIVE, value, state=state, occasions=label)


def span_notes(model: Model) -> Iterator[str]:
    """Whose survival it is, where that changes with a fish's own time."""
    binding = model.binding
    changing = [
        name
        for predictor in binding.predictors.values()
        if predictor.parameter.name in ("survival", "movement")
        for name in predictor.specification.columns
        if binding.covariates.source[name] == "step"
    ]
    if changing and any(each.name == CUMULATIVE for each in model.structure.derived):
        yield (
            f"{CUMULATIVE} follows the fish last released by the start of a span. It is left out "
            f"if they differ in {changing[0]}, or are not followed to the span's end."
        )


def _checked(spans: list[Span], histories: Histories) -> Iterator[tuple[str, range, int]]:
    """Each span's name, its periods, and the last period by its start in which fish set out."""
    earliest, latest = int(histories.first.min()) + 1, len(histories.timeline) + 1
    for first, last in spans:
        if not earliest <= first < last <= latest:
            raise InputError(
                f"options.spans: [{first}, {last}] must be an occasion and a later one, from "
                f"{earliest} to {latest}."
            )
        cohort = int(np.max(histories.first[histories.first < first]))
        yield f"{first} to {last}", range(first - 1, last - 1), cohort


def _in_period(values: list[Expression], period: int, cohort: int) -> list[Expression]:
    def held(node: Expression) -> Expression:
        if node.operation != "parameter":
            return node
        use = node.payload
        pinned = CohortUse(use.parameter, use.index, use.part, period, cohort)
        return Expression("parameter", payload=pinned)

    return substitute(values, held)
