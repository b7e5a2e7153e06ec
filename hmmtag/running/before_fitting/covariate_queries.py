"""Queries on the covariates that a model uses, from whichever table they come."""

from collections.abc import Iterator, Mapping

import pandas as pd

from hmmtag.data.doubts.doubt import Doubt, first_few, settle
from hmmtag.data.doubts.far_values import far_numbers, stand_in_levels
from hmmtag.data.settings import ReadingSettings, TableSource
from hmmtag.data.spreadsheet.spelling import column_name
from hmmtag.model.model import Model
from hmmtag.running.before_fitting.overview import measured_columns
from hmmtag.running.dataset import Dataset
from hmmtag.running.settings import StudySettings

# Worked out from the study's dates or intervals, so no cell of the user's is at fault.
OUR_OWN = ("period", "duration", "time", "year", "month", "years_at_large")


def query_covariates(settings: StudySettings, dataset: Dataset, model: Model) -> list[str]:
    """Warnings of values far from their fellows, and of text that is taken for a number."""
    given = model.binding.assignment.given.values()
    measured, used = measured_columns(given), {name for each in given for name in each.columns}
    reading = ReadingSettings.model_validate(
        {key: settings.data[key] for key in ("levels", "confirm") if key in settings.data}
    )
    declared = {column_name(name) for name in reading.levels}
    as_text = set(_text_columns([settings.data, settings.time.covariates]))
    doubts: list[Doubt] = []
    for table, places in _tables(dataset, model, used):
        for name in table:
            values, name = table[name], str(name)
            if name in measured and pd.api.types.is_numeric_dtype(values):
                doubts += far_numbers(name, values, places)
                if column_name(name) in as_text:
                    doubts.append(_taken_for_a_number(name, values))
            elif column_name(name) not in declared:
                doubts += stand_in_levels(name, values, places)
    return settle(doubts, reading)


def _tables(
    dataset: Dataset, model: Model, used: set[str]
) -> Iterator[tuple[pd.DataFrame, pd.Series]]:
    """The columns in use of each table, and where each row is written."""
    fish, periods = model.histories.fish, model.histories.timeline.periods
    yield fish.filter(sorted(used - {"fish", "years_at_large"})), fish["source"]
    theirs = sorted(used - {*OUR_OWN})
    yield periods.filter(theirs), "period " + periods["period"].astype(str)
    for side in dataset.structure.side_data:
        rows = side.table.index.to_series().astype(str)
        yield side.table.filter(theirs), f"{side.name}, row " + rows


def _taken_for_a_number(name: str, values: pd.Series) -> Doubt:
    return Doubt(
        name,
        f"{name} is text in its DataFrame ({first_few(f'{x:g}' for x in values.unique())}), but "
        f"is read as a number, with one slope. For a value at each level write C({name}), or make "
        "the column categorical.",
    )


def _text_columns(source: object) -> Iterator[str]:
    """Our names for the columns of text in any DataFrame among these settings."""
    if isinstance(source, TableSource):
        source = {"file": source.file, "columns": source.columns}
    if isinstance(source, pd.DataFrame):
        for header, column in source.items():
            if pd.api.types.infer_dtype(column, skipna=True) == "string":
                yield column_name(str(header))
    elif isinstance(source, list):
        for each in source:
            yield from _text_columns(each)
    elif isinstance(source, Mapping):
        theirs = set(_text_columns(list(source.values())))
        yield from theirs
        for ours, header in source.get("columns", {}).items():
            if column_name(str(header)) in theirs:
                yield column_name(ours)
