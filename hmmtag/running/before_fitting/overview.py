"""What was understood of a study's data, for `hmmtag check` and the report."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain

import numpy as np
import pandas as pd

from hmmtag.data.excluded import records_in
from hmmtag.data.histories import Histories
from hmmtag.errors import InputError, is_warning
from hmmtag.model.formulas.covariates import Covariates
from hmmtag.model.formulas.specification import Specification, Written
from hmmtag.model.outputs.curves import is_continuous, is_derived
from hmmtag.report.background import MEASUREMENTS, Background
from hmmtag.report.presentation import Presentation
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.settings import StudySettings

MOST_LEVELS = 12


def background(
    request: Request, dataset: Dataset, notes: list[str], family: str, presentation: Presentation
) -> Background:
    settings, columns = request.settings, request.columns
    histories = dataset.histories
    fish = histories.fish
    used = [name for name in fish if name in columns]
    few = [name for name in used if fish[name].nunique() <= MOST_LEVELS]
    if few:
        released = fish.groupby(few, observed=True)["n"].sum().rename("fish released").reset_index()
    else:
        released = pd.DataFrame({"fish released": [fish["n"].sum()]})
    for name in released.select_dtypes(bool):
        released[name] = released[name].map({False: "no", True: "yes"})
    factors = [x for x in used if x in few or not pd.api.types.is_numeric_dtype(fish[x])]
    groups = fish[factors].drop_duplicates() if factors else pd.DataFrame()
    for name in groups.select_dtypes(bool):
        groups[name] = groups[name].map({False: "no", True: "yes"})
    periods = _periods(histories)
    return Background(
        settings.title,
        family,
        settings.simulated,
        groups.astype(object),
        periods,
        dataset.excluded,
        [*dataset.notes, *notes],
        {"Fish": released, **dataset.overview},
        totals=dataset.totals,
        presentation=presentation,
    )


def measured_columns(specifications: Iterable[Specification]) -> set[str]:
    """The columns that a formula takes as they stand, and not level by level."""
    formulas = [each.formula for each in specifications if each.formula]
    variables = [x for formula in formulas for x in chain(*formula.terms, formula.offsets)]
    return {name for x in variables if not x.as_factor for name in x.columns}


def measurements(
    histories: Histories, specifications: Iterable[Specification]
) -> dict[str, pd.DataFrame]:
    """Each number of the fish that has a slope: its range, and the mean that rates are at."""
    names = measured_columns(specifications) - histories.listed
    covariates = Covariates(histories, {})
    rows = [
        (name, x.min(), round((x * histories.counts).sum() / histories.counts.sum(), 6), x.max())
        for name, x in histories.fish.select_dtypes("number").items()
        if name in names and not is_derived(covariates, name)
    ]
    for name in sorted(names):
        with suppress(InputError):  # the model will say what is wrong, and with which parameter
            covariates.require(name)
            if is_continuous(covariates, name):
                found, counts = covariates.population([name], covariates.rows("period", []))
                mean = round(np.average(found[name], weights=counts), 6)
                rows.append((name, found[name].min(), mean, found[name].max()))
    table = pd.DataFrame(rows, columns=["column", "least", "mean", "most"])
    return {MEASUREMENTS: table} if rows else {}


def _periods(histories: Histories) -> pd.DataFrame:
    periods, days = histories.timeline.periods.copy(), histories.timeline.boundaries
    if days is not None:
        periods.insert(1, "start", days[:-1].astype("datetime64[D]").astype(str))
        periods.insert(2, "end", days[1:].astype("datetime64[D]").astype(str))
    return periods.astype(dict.fromkeys(periods.select_dtypes("category"), object)).infer_objects()


def describe(found: Background, models: Collection[str], settings: StudySettings) -> str:
    periods = found.periods
    span = (
        f", from {periods['start'].iloc[0]} to {periods['end'].iloc[-1]}"
        if "end" in periods
        else ""
    )
    lines = [found.title + (" (SIMULATED DATA)" if found.simulated else ""), found.totals.sentence]
    lines += ["", f"Family: {found.family}", f"Periods: {len(periods)}{span}"]
    for title, table in found.overview.items():
        lines += ["", title, table.to_string(index=False, max_rows=40)]
    if len(found.excluded):
        lines += ["", f"Records left out: {records_in(found.excluded).sum():,}"]
        for row in found.excluded.head(200).itertuples():
            lines.append(f"  {row.file}, row {row.row} ({row.kind}): {row.reason}")
        if len(found.excluded) > 200:
            lines.append("  ... `hmmtag run` writes them all to excluded.csv.")
    notes = [f"Note: {note}" for note in found.notes if not is_warning(note)]
    lines += ["", *notes] if notes else []
    formulas = [*_formulas(settings)]
    lines += ["", "Parameters", *formulas] if formulas else []
    how = "maximum likelihood" if settings.fit.method == "ml" else "MCMC"
    lines += ["", f"Models: {len(models)}, by {how}", *(f"  {name}" for name in [*models][:12])]
    if len(models) > 12:
        lines.append("  ...")
    warnings = [note for note in found.notes if is_warning(note)]
    return "\n".join([*lines, "", *warnings] if warnings else lines)


def _formulas(settings: StudySettings) -> Iterator[str]:
    for key, entry in settings.parameters.items():
        yield f"  {key}: {_formula(entry)}"
    for key, choices in settings.candidates.items():
        yield f"  {key}:"
        yield from (f"    {label}: {_formula(entry)}" for label, entry in choices.items())


def _formula(entry: Written) -> str:
    if not isinstance(entry, Mapping):
        return entry if isinstance(entry, str) else f"{entry:g} (fixed)"
    extras = {"fix": ", with fixed values", "prior": ", with a prior"}
    formula = str(entry.get("formula", "its default formula"))
    return formula + "".join(words for key, words in extras.items() if entry.get(key))
