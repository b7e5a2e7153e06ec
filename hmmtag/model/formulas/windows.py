"""The columns that a stage reads, where its channel is observed in the days after each period."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hmmtag.model.formulas.covariates import Covariates
from hmmtag.model.formulas.rows import Rows
from hmmtag.model.language.stages import Stage


def stage_rows(covariates: Covariates, stage: Stage) -> Callable[[Iterable[str]], Rows]:
    """What gives some columns in each of a stage's rows."""
    histories, timeline = covariates.histories, covariates.histories.timeline
    if stage.channel not in timeline.windows or stage.when != "period" or not stage.only_observes:
        return partial(covariates.rows, stage.when)
    columns = timeline.windows[str(stage.channel)]
    periods = timeline.periods.assign(**{str(name): columns[name] for name in columns})
    later = replace(histories, timeline=replace(timeline, periods=periods))
    return partial(_in_windows, covariates, Covariates(later, covariates.indices))


def in_own_days(
    covariates: Covariates,
    name: str,
    values: Any,
    rows: Rows,
    site: Callable[[Iterable[str]], Rows],
) -> Any:
    """A column's ``values`` in the periods of ``rows``, as the stage behind ``site`` reads them."""
    keys = covariates.derived.keys(name) if covariates.source[name] in ("period", "step") else None
    if keys is None or not set(keys) <= set(rows.columns):
        return values
    known = site([*keys, "period", name]).distinct()[0]
    found = known.select([*keys, "period"]).find(rows)
    return np.where(found < 0, values, known[name][found])


def _in_windows(covariates: Covariates, later: Covariates, names: Iterable[str]) -> Rows:
    """The values of ``later``, with each factor's levels numbered as in ``covariates``."""
    rows = later.rows("period", names)
    columns = dict(rows.columns)
    for name in columns:
        theirs, ours = later.levels(name), covariates.levels(name)
        if theirs is not None and ours is not None:
            # The last window may lie in a year or a season that no period does.
            ours += [level for level in theirs if level not in ours]
            columns[name] = np.array([ours.index(level) for level in theirs])[rows[name]]
    return Rows(columns, len(rows))
