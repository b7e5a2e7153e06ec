"""Studies of a survey's own recaptures, by month or from an annual matrix."""

from dataclasses import replace
from functools import partial
from typing import Annotated

import pandas as pd
from pydantic import Field

from hmmtag.data.histories import Histories
from hmmtag.data.matrices.to_histories import NONE, RECOVERED, matrix_histories
from hmmtag.errors import InputError
from hmmtag.families.common.matrices import RESIDUAL_TABLES, each_analysis, open_matrices, residuals
from hmmtag.families.common.totals import matrix_totals
from hmmtag.families.survey.monthly_tables import MonthlySettings, monthly_histories, read_monthly
from hmmtag.families.survey.source import AnnualSource, MonthlySource, monthly_totals
from hmmtag.families.survey.structure import survey
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.settings import Section, validated


class AnnualOptions(Section):
    survey_months: list[Annotated[int, Field(ge=1, le=12, strict=True)]] = Field(min_length=1)


def read_survey_study(request: Request) -> Dataset:
    dataset = (_annual if "matrix" in request.settings.data else _monthly)(request)
    histories = dataset.histories
    periods, by_year = histories.timeline.periods, _by_year(histories)
    if "released_in_year" in periods:
        raise InputError('[time]: the name "released_in_year" is taken. Rename that column.')
    periods["released_in_year"] = by_year["released"][periods["year"]].to_numpy(float)
    idle = by_year["released"] == 0
    if "months_surveyed" in by_year:
        idle |= by_year["months_surveyed"] == 0
    notes = [
        f"There is no abundance for {year}, since it had no releases or no survey."
        for year in by_year.index[idle]
    ]
    overview = {"Releases and recaptures by year": by_year.reset_index()}
    return replace(dataset, notes=dataset.notes + notes, overview=overview)


def _monthly(request: Request) -> Dataset:
    settings = request.settings
    records = read_monthly(validated(MonthlySettings, settings.data, "data"), request.folder)
    validated(Section, settings.options, "options")
    histories = monthly_histories(records, settings.time, request.folder, (NONE, RECOVERED))
    notes, opening = [*records.notes], histories.timeline.periods.iloc[0]
    if opening["month"] != 1:
        notes.append(
            f"{opening['year']} has no annual estimates, since no tags were at large in January."
        )
    return Dataset(
        survey(),
        histories,
        float(histories.counts.sum()),
        MonthlySource(records),
        notes=notes,
        totals=monthly_totals(records, len(histories.timeline)),
    )


def _annual(request: Request) -> Dataset:
    settings = request.settings
    matrices = open_matrices(request)
    months = sorted(set(validated(AnnualOptions, settings.options, "options").survey_months))
    if groups := [name for name in matrices.cohorts if name not in ("year", "released")]:
        raise InputError(
            f'data.matrix: abundance is of one stock, but "{groups[0]}" makes groups. Add their '
            "rows up, or give each a study."
        )
    histories = matrix_histories(matrices, settings.time, request.folder, {None: RECOVERED})
    spread = (
        "An annual matrix does not give the months of release. Each year's releases are taken to "
        "be spread evenly over the survey's months."
    )
    return Dataset(
        survey(months),
        histories,
        float(histories.counts.sum()),
        AnnualSource(matrices),
        {"survey_months": months},
        [*matrices.notes, spread],
        analyses=partial(each_analysis, {"residuals": residuals}),
        totals=matrix_totals(matrices, "recapture"),
        writes=RESIDUAL_TABLES,
    )


def _by_year(histories: Histories) -> pd.DataFrame:
    periods, n = histories.timeline.periods, histories.fish["n"].to_numpy()
    years, caught = periods["year"].to_numpy(int), histories.channels["catch"].steps > 0
    recaptured = pd.Series(n[histories.step_fish[caught]], years[histories.step_period[caught]])
    counts = {"released": pd.Series(n, years[histories.first]), "recaptured": recaptured}
    if "surveyed" in periods and not histories.timeline.annual:
        counts["months_surveyed"] = pd.Series(periods["surveyed"].to_numpy(int), years)
    index = pd.Index(sorted(set(years)), name="year")
    return pd.DataFrame(
        {name: x.groupby(level=0).sum().reindex(index, fill_value=0) for name, x in counts.items()}
    )
