"""Draws a study's side data anew, for the same fish tried, ages sampled and transmitters tested."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmtag.families.common.side_data import age_composition
from hmmtag.families.common.side_data.tables import EVENTS, LOG_CATCH, SAMPLE, TRIED
from hmmtag.families.common.side_data.transmitter_life import (
    FAILURE,
    TANK_TEST,
    as_side_table,
    draw_tank_test,
)
from hmmtag.model.formulas.lookups import Evaluator
from hmmtag.model.language.structure import SideData
from hmmtag.model.model import Model
from hmmtag.running.dataset import Dataset, Measure


@dataclass(frozen=True)
class SideDraws:
    """``data`` holds entries of [data], and ``expected`` the side tables that they must read as."""

    data: dict[str, Any]
    expected: list[pd.DataFrame]


def with_moments(dataset: Dataset) -> Dataset:
    """Each moment as one more side table, so that a model binds it as it does the likelihood."""
    structure = copy(dataset.structure)
    structure.side_data = structure.side_data + [
        SideData(side.name, side.table, moment)
        for side, measure in zip(structure.side_data, dataset.measures, strict=True)
        for moment in measure.moments
    ]
    return replace(dataset, structure=structure)


def draw_sides(
    model: Model,
    measures: Sequence[Measure],
    point: NDArray[np.float64],
    random: np.random.Generator,
) -> SideDraws:
    """``model`` is of a dataset ``with_moments``."""
    moments = (
        np.ravel(Evaluator(x.expressions, x.contexts)(point[None])[0])[x.context_of]
        for x in model.binding.side_data[len(measures) :]
    )
    data: dict[str, Any] = {}
    expected = []
    for measure, side in zip(measures, model.structure.side_data, strict=False):
        table = side.table
        if measure.parameter is None:
            logs = pd.Series(random.normal(next(moments), next(moments)), table.index)
            logs -= logs.groupby(table[SAMPLE], observed=True).transform("mean")
            # The curve says nothing of a sample's size, so each keeps its mean log catch.
            size = np.log(measure.rows["n"]) - table[LOG_CATCH]
            data["catch_at_age"] = measure.rows.assign(n=np.exp(size + logs))
            expected.append(table.assign(**{LOG_CATCH: logs}))
        elif measure.parameter == age_composition.COMPOSITION:
            rows = age_composition.draw_composition(measure.rows, next(moments), random)
            data[measure.parameter] = rows.drop(columns=SAMPLE)
            expected.append(age_composition.as_side_table(rows))
        elif measure.parameter == FAILURE:
            data[TANK_TEST] = draw_tank_test(measure.rows, next(moments), next(moments), random)
            expected.append(as_side_table(data[TANK_TEST]))
        else:
            events = random.binomial(table[TRIED], next(moments))
            trials, rows = data.setdefault("trials", {}), measure.rows.assign(events=events)
            trials[measure.parameter] = pd.concat([trials.get(measure.parameter), rows])
            expected.append(table.assign(**{EVENTS: events}))
    return SideDraws(data, expected)
