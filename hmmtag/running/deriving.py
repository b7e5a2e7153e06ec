"""Gives a study's histories its derived columns, its tables of covariates and its subset."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.data.derived import in_tables
from hmmtag.data.derived.covariate_tables import read_covariate_table
from hmmtag.data.derived.definitions import Derived, Lookup, read_expressions
from hmmtag.data.doubts.doubt import first_few
from hmmtag.data.expressions import parse
from hmmtag.data.files.reading_log import log_note
from hmmtag.data.histories import Histories
from hmmtag.data.settings import ReadingSettings
from hmmtag.errors import InputError, suggest, warning
from hmmtag.model.formulas.binding import OUTPUT_COLUMNS
from hmmtag.model.formulas.covariates import SINCE_RELEASE, Covariates
from hmmtag.model.formulas.specification import candidate_models, columns_used
from hmmtag.report.background import DERIVED_COLUMNS
from hmmtag.running.dataset import Dataset, Request


def read_with_derived(read: Callable[[Request], Dataset], request: Request) -> Dataset:
    """What a family's reader makes of a study, with the columns that the study derives."""
    reading, keys = _reading(request), _keys(request)
    used = Derived(reading.expressions).with_inputs([*sorted(request.columns), *keys])
    reading.ingredients = frozenset(used) - {*request.columns, *keys}
    with in_tables.reading_with(reading):
        dataset = read(replace(request, columns=set(used)))
        histories = with_definitions(dataset.histories, request)
    for table in reading.for_tables:
        if table not in reading.tables:
            hint = suggest(table, sorted(reading.tables))
            raise InputError(f'columns.{table}: the study has no table "{table}". {hint}')
    overview = dict(dataset.overview)
    if reading.keep is not None:
        if reading.counts is None:
            raise InputError("data.keep: these data have no table of fish to take a subset of.")
        subset = [(reading.keep, *reading.counts)]
        overview["Subset"] = pd.DataFrame(subset, columns=["keep", "fish kept", "fish left out"])
    used_here = [x for x in histories.derived.with_inputs(used) if x in histories.derived]
    if used_here:
        tables = [side.table for side in dataset.structure.side_data]
        histories = _worked_out(histories, used_here, tables)
    # A column from a table of covariates has no expression.
    made = dict.fromkeys(histories.derived.lookups, "") | dict(reading.expressions)
    if rows := [(name, text) for name, text in made.items() if name in used]:
        overview[DERIVED_COLUMNS] = pd.DataFrame(rows, columns=["column", "expression"])
    _check_unused(histories, reading, used_here)
    _warn_of_pairs(histories, request)
    _warn_of_strangers(histories)
    return replace(dataset, histories=histories, overview=overview)


def _reading(request: Request) -> in_tables.Reading:
    written, keep = request.settings.columns, request.settings.data.get("keep")
    sections = {key: entry for key, entry in written.items() if isinstance(entry, Mapping)}
    try:
        keep = parse(keep).text if isinstance(keep, str) else None
    except InputError as error:
        raise InputError(f"data.keep: {error}") from None
    return in_tables.Reading(
        read_expressions({key: entry for key, entry in written.items() if key not in sections}),
        {key: read_expressions(entries, f"columns.{key}") for key, entries in sections.items()},
        keep,
    )


def _keys(request: Request) -> list[str]:
    return [name for table in request.settings.covariates.values() for name in table.keys]


def with_definitions(histories: Histories, request: Request) -> Histories:
    """For a reader that builds a model while it reads. Other histories get them afterwards."""
    if histories.derived.names:
        return histories
    reading, settings = in_tables.current(), request.settings
    shared = {key: x for key, x in settings.data.items() if key in ReadingSettings.model_fields}
    expressions = {k: x for k, x in reading.expressions.items() if k not in reading.supplied}
    taken = {*Covariates(histories, {}).source, *histories.fish.columns, *OUTPUT_COLUMNS}
    for name in expressions:
        if name in taken:
            _require_sources(name, histories, reading)
            raise InputError(
                f'columns.{name}: the study has a column "{name}" already, or the name has a '
                "meaning of its own. Give this one another. If a reader is to use it, it must be "
                "made from the columns of one table."
            )
    lookups: dict[str, Lookup] = {}
    for title, source in settings.covariates.items():
        try:
            found, notes = read_covariate_table(
                title, source, histories.timeline, request.folder, ReadingSettings(**shared)
            )
        except InputError as error:
            raise InputError(f"covariates.{title}: {error}") from None
        if clashes := [x for x in found if x in taken or x in expressions or x in lookups]:
            raise InputError(
                f'covariates.{title}: the name "{clashes[0]}" is taken. If the table goes by it, '
                f'list it under "by". If not, rename it: columns = {{ {clashes[0]}_now = '
                f'"{clashes[0]}" }}.'
            )
        lookups |= found
        for note in notes:
            log_note(note)
    derived = Derived(expressions, lookups, frozenset(reading.supplied))
    for name, lookup in lookups.items():
        if name in derived.with_inputs(lookup.by):
            raise InputError(f'covariates.{lookup.table}: its "by" is made from its own {name}.')
    return replace(histories, derived=derived)


def _worked_out(histories: Histories, names: list[str], tables: list[pd.DataFrame]) -> Histories:
    """A column of the fish or of the periods joins their table, where the report finds it."""
    covariates = Covariates(histories, {}, tables)
    columns: dict[str, dict[str, object]] = {"fish": {}, "period": {}}
    for name in names:
        # An unknown name may yet be an index of the structure, so the model reports it.
        sources = [x for x in histories.derived.with_inputs([name]) if x not in histories.derived]
        if all(source in covariates.source for source in sources):
            covariates.require(name)
            if covariates.source[name] in columns:
                columns[covariates.source[name]][name] = covariates.derived.values(name)
    periods = histories.timeline.periods.assign(**columns["period"])  # type: ignore[arg-type]
    return replace(
        histories,
        fish=histories.fish.assign(**columns["fish"]),  # type: ignore[arg-type]
        timeline=replace(histories.timeline, periods=periods),
    )


def as_settings(derived: Derived, columns: Collection[str]) -> dict[str, dict[str, Any]]:
    """The [columns] and [covariates] that make these columns from the tables of a simulation."""
    needed = derived.with_inputs(columns)
    tables: dict[str, dict[str, Any]] = {}
    for name, lookup in derived.lookups.items():
        if name in needed:
            group, period = np.indices(lookup.values.array.shape).reshape(2, -1)
            keys = lookup.groups.iloc[group].reset_index(drop=True)
            keys = keys.assign(period=period + 1) if lookup.is_timed else keys
            table = tables.setdefault(lookup.table, {"file": keys, "by": list(lookup.by)})
            table["file"][name] = lookup.at(group, period)
    expressions = {name: text for name, text in derived.expressions.items() if name in needed}
    return {"columns": expressions, "covariates": tables}


def without_worked_out(histories: Histories, derived: Derived) -> Histories:
    """With only the columns that a study's tables hold."""

    def plain(table: pd.DataFrame) -> pd.DataFrame:
        return table.drop(columns=[name for name in table.columns if name in derived])

    timeline = replace(histories.timeline, periods=plain(histories.timeline.periods))
    return replace(histories, fish=plain(histories.fish), timeline=timeline)


def _warn_of_strangers(histories: Histories) -> None:
    """A misspelt key would otherwise be a gap, which an expression may fill unseen."""
    for name, lookup in histories.derived.lookups.items():
        if lookup.by:
            covariates = Covariates(histories, {})
            covariates.require(name)
            found = covariates.derived.groups_of_fish(lookup)
            if len(spare := lookup.groups[~lookup.groups.index.isin(found)]):
                log_note(
                    warning(
                        f"covariates.{lookup.table}: no fish of the study has the "
                        f"{' and '.join(lookup.by)} {first_few(map(' '.join, spare.to_numpy()))}, "
                        "so those rows are not used."
                    )
                )


def _warn_of_pairs(histories: Histories, request: Request) -> None:
    """Averaging knows which levels of the fish and of the periods go together, but not of steps."""
    derived, tabled = histories.derived, {*histories.fish, *histories.timeline.periods}
    changing = sorted(
        x for x in request.columns if (x in derived or x in SINCE_RELEASE) and x not in tabled
    )
    models = candidate_models(request.settings.parameters, request.settings.candidates)
    if len(changing) < 2 or len(models) < 2:
        return
    used = [columns_used(model) for model in models.values()]
    for a, b in combinations(changing, 2):
        uses = {(a in each, b in each) for each in used}
        if (a in derived or b in derived) and {(True, False), (False, True)} <= uses:
            log_note(
                warning(
                    f"Some models use {a} and some {b}. Their average pairs each level or mean "
                    "of one with each of the other, even where no fish can have both. Read only "
                    "the pairs that can occur, or each model's own rows of estimates.csv."
                )
            )


def _check_unused(histories: Histories, reading: in_tables.Reading, used: list[str]) -> None:
    """One that was meant for a reader, and names a wrong header, must not be passed over."""
    unused = [x for x in histories.derived.names if x not in used and x not in reading.spent]
    for name in unused:
        if name in reading.expressions:
            _require_sources(name, histories, reading)
        if table := reading.expected.get(name):
            raise InputError(
                f"columns.{name}: {table} cannot be given it, as not all that it reads is in that "
                "table. Make it from that table's columns, or give it another name."
            )
    if unused:
        log_note(f"No model uses these derived columns and covariates: {', '.join(unused)}.")


def _require_sources(name: str, histories: Histories, reading: in_tables.Reading) -> None:
    known = {*Covariates(histories, {}).source, *reading.headers, *reading.expressions}
    for source in Derived(reading.expressions).with_inputs([name]):
        if source not in known:
            hint = suggest(source, sorted(map(str, known)))
            raise InputError(f'columns.{name}: there is no column "{source}". {hint}')
