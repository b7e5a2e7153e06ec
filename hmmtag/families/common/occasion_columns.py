"""Columns of an occasion, as against those of the period that it ends."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from hmmtag.data.histories import Histories
from hmmtag.data.periods.occasions import AT_START, OCCASION_TIME
from hmmtag.errors import warning
from hmmtag.model.formulas.assignment import uses_in
from hmmtag.model.model import Model

ON_THE_OCCASION = {"time": OCCASION_TIME, "time_since_release": "I(time_since_release + duration)"}


def with_occasion_time(histories: Histories, columns: Collection[str]) -> Histories:
    """Only where it is among the ``columns`` in use, since a stored fit is tied to its periods."""
    timeline, periods = histories.timeline, histories.timeline.periods
    if OCCASION_TIME not in columns or OCCASION_TIME in periods or OCCASION_TIME in histories.fish:
        return histories
    periods = periods.assign(**{OCCASION_TIME: periods["time"] + periods["duration"]})
    return replace(histories, timeline=replace(timeline, periods=periods))


def occasion_advice(model: Model) -> Iterator[str]:
    """Warnings of a column of the period that is used on an occasion, or the other way round."""
    timeline = model.histories.timeline
    is_uneven = timeline.periods["duration"].nunique() > 1
    used: dict[str, set[str]] = {}
    for stage in model.structure.stages:
        only_observes = stage.channel and all(x.source == x.target for x in stage.edges)
        for use in uses_in(edge.weight for edge in stage.edges):
            used.setdefault(use.parameter.name, set()).add(
                stage.when if only_observes else "within"
            )
    for key, predictor in model.binding.predictors.items():
        when = used.get(predictor.parameter.name, set())
        for name in predictor.specification.columns:
            if name in ON_THE_OCCASION and is_uneven and when and "within" not in when:
                yield warning(
                    f'{key}: "{name}" is that of the start of each period, and the intervals are '
                    "unequal. For that of the occasion itself, as in MARK and RMark, write "
                    f"{ON_THE_OCCASION[name]}."
                )
            if name in timeline.of_occasions and when == {"within"}:
                yield warning(
                    f'{key}: "{name}" is that of the occasion that ends each period. For the one '
                    f"that begins it, as in RMark, write {name}{AT_START}."
                )
            is_of_occasion = name in (*timeline.of_occasions, OCCASION_TIME)
            if is_of_occasion and "first_capture" in when and model.histories.first.min() == 0:
                yield warning(
                    f'{key}: a capture on occasion 1 is given the "{name}" of occasion 2, as '
                    "occasion 1 ends no period. Use period instead, which has a level for it."
                )
