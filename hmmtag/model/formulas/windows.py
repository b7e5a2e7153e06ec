"""The columns that a stage reads, where its channel is observed in the days after each period."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from hmmtag.model.formulas.covariates import Covariates
from hmmtag.model.formulas.rows import Rows
from hmmtag.model.language.stages import Stage


def stage_rows(covariates: Covariates, stage: Stage) -> Callable[[Iterable[str]], Rows]:
    """What gives some columns in each of a stage's rows."""
    histories, timeline = covariates.histories, covariates.histories.timeline
    if stage.channel not in timeline.windows or stage.when != "period" or not stage.only_observes:
        return partial(covariates.rows, stage.when)
    columns = timeline.windows[stage.channel]
    periods = timeline.periods.assign(**{str(name): columns[name] for name in columns})
    later = replace(histories, timeline=replace(timeline, periods=periods))
    return partial(_in_windows, covariates, Covariates(later, covariates.indices))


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
