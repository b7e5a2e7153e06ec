"""Simulates a study's data anew, and writes them as a study that runs as it stands."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.data.histories import Histories
from hmmtag.data.records.write import Inputs, input_tables
from hmmtag.errors import InputError
from hmmtag.families.common.side_data.likelihoods import INTERCEPT
from hmmtag.families.common.side_data.simulate import draw_sides, with_moments
from hmmtag.families.movement.simulate import CellReplicator
from hmmtag.families.registry import read_dataset
from hmmtag.inference.fit import Fit
from hmmtag.model.formulas.specification import Written, read_specification, split_key
from hmmtag.report.own_files import OwnFiles
from hmmtag.running.dataset import Request
from hmmtag.running.fingerprints import data_hash
from hmmtag.running.output_folder import as_csv, file_stem, held
from hmmtag.running.replicates import Replicator
from hmmtag.running.settings import StudySettings, read_study_file
from hmmtag.study.simulating.read_back import require_same
from hmmtag.study.simulating.toml_text import toml_text
from hmmtag.study.simulating.truth import overlaid, true_point, true_quantities
from hmmtag.study.study import Study, load_study

STUDY_FILE = "study.toml"
OTHER_DATA = ("release_bias", "exploitation")  # options that read further tables of real data
Values = Mapping[str, Written] | str | PathLike[str]


@dataclass(frozen=True)
class Simulation:
    """
    Attributes
    ----------
    study
        The same models, on the simulated data.
    tables
        Those data, by the names of their CSV files.
    truth
        The true value of each quantity.
    """

    study: Study
    tables: dict[str, pd.DataFrame]
    truth: pd.DataFrame


def simulate_study(
    study: Study,
    out: str | PathLike[str] | None = None,
    *,
    fit: Fit | None = None,
    values: Values | None = None,
    seed: int = 1,
) -> Simulation:
    """New returns, signals, recaptures and side data for the study's own releases and effort."""
    settings, structure = study._settings, study._dataset.structure
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    if not isinstance(settings.family, str) and (structure.scoring or structure.side_data):
        raise InputError(
            "This study cannot be simulated: its structure scores counts or has side data, and "
            "says how likely those are but not how to draw them."
        )
    if out is not None and not isinstance(settings.family, str):
        raise InputError("A study file cannot hold a structure made in Python. Leave `out` out.")
    given = _read_values(values)
    if any(measure.parameter is None for measure in study._dataset.measures):
        # A catch curve is read about its samples' means, so no other intercept can be true.
        given = overlaid(given, {INTERCEPT: 0})
    parameters = overlaid(_base(study, fit, given), given)
    columns = {x for entry in parameters.items() for x in read_specification(*entry).columns}
    columns |= study._columns
    named = {split_key(key)[0] for key in parameters}
    dataset = read_dataset(Request(settings, study._folder, columns, named))

    kind = CellReplicator if dataset.structure.scoring else Replicator
    replicator, random = kind(with_moments(dataset), parameters), np.random.default_rng(seed)
    point = true_point(replicator.model, fit, given)
    drawn = replicator(point, random)
    new, as_read = drawn if isinstance(drawn, tuple) else (drawn, drawn)
    inputs = input_tables(dataset, new, columns, random)
    sides = draw_sides(replicator.model, dataset.measures, point, random)
    written = _settings(settings, inputs.adding({**dataset.carried, **sides.data}), new)
    tables: dict[str, pd.DataFrame] = {}
    with_files = _with_files(written, tables)
    result = Simulation(Study(**written), tables, true_quantities(replicator.model, point))
    require_same(result.study._dataset, settings.family, as_read, sides.expected)
    if out is not None:
        source = f"the fit of {fit.name!r}" if fit else "given values"
        heading = f"# SIMULATED DATA, from {source} with seed {seed}. The truth is in truth.csv.\n"
        for name in (name for name in OTHER_DATA if name in settings.options):
            heading += f"# options.{name} is left out, since its tables are not simulated.\n"
        _write(
            result, heading + toml_text(with_files), Path(out), {Path(study._file), *dataset.files}
        )
        read = load_study(Path(out) / STUDY_FILE)._dataset
        require_same(read, settings.family, as_read, sides.expected)
    return result


def _read_values(values: Values | None) -> Mapping[str, Written]:
    if values is None or isinstance(values, Mapping):
        return values or {}
    content = read_study_file(Path(values))
    found = content.get("parameters", content)
    if not isinstance(found, Mapping):
        raise InputError(f"{values}: parameters must be a section, as in a study file.")
    return found


def _base(study: Study, fit: Fit | None, given: Mapping[str, Written]) -> Mapping[str, Written]:
    if fit is not None:
        dataset = study._dataset
        if fit.provenance.get("data_hash") != data_hash(dataset.histories, dataset.structure):
            raise InputError(f'"{fit.name}" is not a single model fitted to this study\'s data.')
        return dict(fit.provenance["specification"])
    first, *others = (overlaid(model, given) for model in study._models.values())
    if differ := [key for key in first if any(other[key] != first[key] for other in others)]:
        raise InputError(
            f"The study's models differ in {', '.join(differ)}. Give true values for those, or "
            "simulate from a fit."
        )
    return first


def _settings(settings: StudySettings, inputs: Inputs, new: Histories) -> dict[str, Any]:
    time = settings.time.model_dump(exclude_unset=True, exclude={"covariates"}) | inputs.time
    data = dict(inputs.data)
    if settings.time.covariates is not None:
        made = ["duration", "time", "year", "month", *settings.time.months, *settings.time.blocks]
        made += ["surveyed", "released_in_year"] * (settings.family == "survey")
        # Effort and landings, by region. No column of a user's table keeps a space.
        made += [str(name) for name in new.timeline.periods if " " in str(name)]
        time["covariates"] = table = new.timeline.periods.drop(columns=made, errors="ignore")
        for name in table.drop(columns="period").select_dtypes("category"):
            data["levels"] = data["levels"] | {name: [*map(str, table[name].cat.categories)]}
    return {
        "title": settings.title if settings.simulated else f"Simulated: {settings.title}",
        "family": settings.family,
        "simulated": True,
        "data": {k: x for k, x in data.items() if isinstance(x, pd.DataFrame) or x},
        "sectors": settings.sectors,
        "time": time,
        "options": {k: x for k, x in settings.options.items() if k not in OTHER_DATA}
        | inputs.options,
        "fit": settings.fit.model_dump(exclude_unset=True),
        **{name: getattr(settings, name) for name in ("parameters", "candidates", "scenarios")},
    }


def _with_files(section: Mapping[str, Any], tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    """The settings with a file's name for each DataFrame, which goes into ``tables``."""
    result = dict(section)
    for key, value in section.items():
        if isinstance(value, pd.DataFrame):
            is_plain = key.isascii() and key.isidentifier() and key.islower()
            name = key if is_plain and key not in (*tables, "truth") else file_stem(key)
            tables[name], result[key] = value, f"{name}.csv"
        elif isinstance(value, Mapping):
            result[key] = _with_files(value, tables)
    return result


def _write(simulation: Simulation, text: str, out: Path, inputs: set[Path]) -> None:
    tables = {**simulation.tables, "truth": simulation.truth}
    files = {STUDY_FILE: text.encode()} | {f"{name}.csv": as_csv(x) for name, x in tables.items()}
    with held(out):
        own = OwnFiles(out, "simulate")
        own.require_free(files, inputs)
        own.withdraw()
        for name, content in files.items():
            own.write(name, content)
