"""Simulates a study's data anew, and writes them as a study that runs as it stands."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.data.files.result_tables import as_csv
from hmmtag.data.histories import Histories
from hmmtag.data.inputs import Inputs
from hmmtag.errors import InputError
from hmmtag.families.common.side_data.likelihoods import INTERCEPT
from hmmtag.families.common.side_data.simulate import draw_sides, with_moments
from hmmtag.families.registry import CUSTOM, DEFAULT, read_dataset
from hmmtag.inference.fit import Fit
from hmmtag.model.formulas.specification import (
    Written,
    columns_used,
    parameters_named,
)
from hmmtag.model.language.structure import Structure
from hmmtag.report.own_files import OwnFiles
from hmmtag.running.dataset import Dataset, Request
from hmmtag.running.deriving import as_settings, without_worked_out
from hmmtag.running.output_folder import file_stem, held
from hmmtag.running.settings import StudySettings, read_study_file
from hmmtag.study.simulating.read_back import require_same
from hmmtag.study.simulating.toml_text import toml_text
from hmmtag.study.simulating.truth import overlaid, true_point, true_quantities

STUDY_FILE = "study.toml"
Values = Mapping[str, Written] | str | PathLike[str]


@dataclass(frozen=True)
class Drawn:
    """One simulated study, before it has been read.

    Attributes
    ----------
    settings
        Its keys, with a DataFrame for each table.
    truth
        The true value of each quantity.
    require_read_back
        Raises unless a dataset is what was drawn.
    heading
        The comment that opens its study file.
    """

    settings: dict[str, Any]
    truth: pd.DataFrame
    require_read_back: Callable[[Dataset], None]
    heading: str

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        tables: dict[str, pd.DataFrame] = {}
        _with_files(self.settings, tables)
        return tables

    def write(self, out: Path, inputs: set[Path]) -> Path:
        """Write the tables and the study file, whose path it returns. ``inputs`` are spared."""
        heading, settings = self.heading, _with_files(self.settings, {})
        if isinstance(settings["family"], Structure):
            heading += "# It is for a structure of your own: add --structure FILE.py:NAME.\n"
            settings["family"] = CUSTOM
        text = heading + toml_text(settings)
        files = {f"{name}.csv": as_csv(x) for name, x in self.tables.items()}
        files |= {"truth.csv": as_csv(self.truth), STUDY_FILE: text.encode()}
        with held(out):
            own = OwnFiles(out, "simulate")
            own.require_free(files, inputs)
            own.withdraw()
            for name, content in files.items():
                own.write(name, content)
        return out / STUDY_FILE


def draw_study(
    request: Request,
    models: Mapping[str, Mapping[str, Written]],
    fit: Fit | None,
    values: Values | None,
    seed: int,
) -> Drawn:
    """New returns, signals, recaptures and side data for the study's own releases and effort."""
    settings, own = request.settings, request.structure
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    if own and (own.scoring or own.side_data):
        raise InputError(
            "This study cannot be simulated: its structure scores counts or has side data, and "
            "says how likely those are but not how to draw them."
        )
    given = _read_values(values)
    if "catch_at_age" in settings.data:
        # A catch curve is read about its samples' means, so no other intercept can be true.
        given = overlaid(given, {INTERCEPT: 0})
    parameters = overlaid(_base(models, fit, given), given)
    columns = {*request.columns, *columns_used(parameters)}
    dataset = read_dataset(replace(request, columns=columns, named=parameters_named(parameters)))
    # An array is simulated as tracking, whose searches are on the periods' last days.
    timeline = replace(dataset.histories.timeline, windows={})
    dataset = replace(dataset, histories=replace(dataset.histories, timeline=timeline))
    draws, random = (
        dataset.source.draws(with_moments(dataset), parameters),
        np.random.default_rng(seed),
    )
    point = true_point(draws.model, fit, given)
    new, as_read = draws.for_tables(point, random)
    derived = dataset.histories.derived
    new = without_worked_out(new, derived)
    inputs = dataset.source.inputs(new, derived.with_inputs(columns), random)
    sides = draw_sides(draws.model, dataset.measures, point, random)

    source = f"the fit of {fit.name!r}" if fit else "given values"
    heading = f"# SIMULATED DATA, from {source} with seed {seed}. The truth is in truth.csv.\n"
    for name in inputs.dropped_options:
        if name in settings.options:
            heading += f"# options.{name} is left out, since its tables are not simulated.\n"
    return Drawn(
        _settings(settings, inputs.adding({**dataset.carried, **sides.data}), new)
        | as_settings(derived, columns),
        true_quantities(draws.model, point),
        partial(require_same, inputs, as_read, sides.expected),
        heading,
    )


def _base(
    models: Mapping[str, Mapping[str, Written]], fit: Fit | None, given: Mapping[str, Written]
) -> Mapping[str, Written]:
    if fit is not None:
        return dict(fit.provenance["specification"])
    first, *others = (overlaid(model, given) for model in models.values())
    if differ := [key for key in first if any(other[key] != first[key] for other in others)]:
        raise InputError(
            f"The study's models differ in {', '.join(differ)}. Give true values for those, or "
            "simulate from a fit."
        )
    return first


def _read_values(values: Values | None) -> Mapping[str, Written]:
    if values is None or isinstance(values, Mapping):
        return values or {}
    content = read_study_file(Path(values))
    found = content.get("parameters", content)
    if not isinstance(found, Mapping):
        raise InputError(f"{values}: parameters must be a section, as in a study file.")
    return found


def _settings(settings: StudySettings, inputs: Inputs, new: Histories) -> dict[str, Any]:
    time = settings.time.model_dump(exclude_unset=True, exclude={"covariates"}) | inputs.time
    data = dict(inputs.data)
    made = ["duration", "time", "year", "month", *settings.time.months, *settings.time.blocks]
    made += inputs.made_columns
    table = new.timeline.periods.drop(columns=made, errors="ignore")
    if settings.time.covariates is not None or "receivers" in table:
        time["covariates"] = table
        for name in table.drop(columns="period").select_dtypes("category"):
            data["levels"] = data["levels"] | {name: [*map(str, table[name].cat.categories)]}
    defaults = {k: x for k, x in inputs.parameters.items() if k not in settings.candidates}
    return {
        "title": settings.title if settings.simulated else f"Simulated: {settings.title}",
        "family": settings.family or DEFAULT,
        "simulated": True,
        "data": {k: x for k, x in data.items() if isinstance(x, pd.DataFrame) or x},
        "sectors": settings.sectors,
        "time": time,
        "options": {k: x for k, x in settings.options.items() if k not in inputs.dropped_options}
        | inputs.options,
        "fit": settings.fit.model_dump(exclude_unset=True),
        "parameters": {**defaults, **settings.parameters},
        "candidates": settings.candidates,
        "scenarios": settings.scenarios,
    }


def _with_files(
    section: Mapping[str, Any], tables: dict[str, pd.DataFrame], title: str = ""
) -> dict[str, Any]:
    """The settings with a file's name for each DataFrame, which goes into ``tables``."""
    result = dict(section)
    for key, value in section.items():
        if isinstance(value, pd.DataFrame):
            word = title if key == "file" else key
            is_plain = word.isascii() and word.isidentifier() and word.islower()
            name = word if is_plain and word not in (*tables, "truth") else file_stem(word)
            tables[name], result[key] = value, f"{name}.csv"
        elif isinstance(value, Mapping):
            result[key] = _with_files(value, tables, key)
    return result
