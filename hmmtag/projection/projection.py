"""What regulations would change, from a regulations file and, if there is one, a run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hmmtag.data.files.result_tables import as_csv
from hmmtag.errors import InputError
from hmmtag.projection.analyses import analyse
from hmmtag.projection.inputs.distributions import Chance
from hmmtag.projection.inputs.run import FittedRun
from hmmtag.projection.inputs.settings import RegulationSettings, read_regulations
from hmmtag.projection.inputs.stocks import GroupInputs, population_items, sectors_of
from hmmtag.projection.report.answer import answer
from hmmtag.projection.report.findings import Findings
from hmmtag.projection.tables import KEYS, SUMMARIES, Tables
from hmmtag.report.own_files import OwnFiles
from hmmtag.report.page import PAGE
from hmmtag.report.wording import listed, percent
from hmmtag.running.output_folder import held
from hmmtag.running.settings import read_study_file, validated
from hmmtag.study.results import Results, load_results


@dataclass(frozen=True, repr=False)
class Projection:
    """What each regulation would change.

    Attributes
    ----------
    tables : dict of DataFrame
        By the names of their CSV files: ``regulations``, ``changes``, ``chances`` and the rest.
    answer, warnings : list of str
        As at the top of the report.
    """

    tables: dict[str, pd.DataFrame]
    answer: list[str]
    warnings: list[str]
    _findings: Findings

    def __repr__(self) -> str:
        count = len(self._findings.regulations)
        return f"<Projection of {self._findings.settings.title!r}: {count} regulations>"


def project(
    regulations: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str] | None = None,
    *,
    run: Results | str | PathLike[str] | None = None,
    seed: int = 1,
) -> Projection:
    """Yield, spawning potential and population growth under each regulation.

    Parameters
    ----------
    regulations
        A regulations file, or its keys.
    out
        A folder for the tables and the report.
    run
        A run's results, or its folder. The rates that the file leaves out are its draws.
    seed
        It fixes the result.

    Returns
    -------
    Projection

    Examples
    --------
    >>> fish = {"ages": [1, 10], "natural_mortality": 0.2, "maturity": "age > 3", "eggs": "age"}
    >>> found = project({"population": fish, "sectors": {"sport": {"capture": 0.1}}})
    >>> found.answer[0]
    'Under the current regulation SPR is 57%, which is above the target of 30%.'
    """
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number, 0 or more, not {seed}.")
    file = None if isinstance(regulations, Mapping) else Path(regulations)
    written = (
        regulations if isinstance(regulations, Mapping) else read_study_file(Path(regulations))
    )
    results = run if run is None or isinstance(run, Results) else load_results(run)
    try:
        findings = _findings(validated(RegulationSettings, written), results, int(seed))
    except InputError as error:
        raise InputError(f"{file}: {error}" if file else str(error)) from None
    warnings = findings.warnings if out is None else _write(findings, Path(out), file)
    return Projection(findings.tables, answer(findings).sentences, warnings, findings)


def _findings(settings: RegulationSettings, results: Results | None, seed: int) -> Findings:
    if results is None and "run" in settings.model_fields_set:
        raise InputError("run: this chooses within a run. Name the run's folder with --from.")
    run, stated = None, ["age", *population_items(settings)]
    if results is not None:
        run = FittedRun(results, settings.run, stated, settings.draws, seed)
    regulations = read_regulations(settings, list(sectors_of(settings, run)))
    groups = run.groups if run else [{}]
    _require_usable(groups, settings)
    chance = Chance(seed, run.draws if run else settings.draws)
    tables = Tables(not run.fit.is_sampled if run else settings.catch_curve is not None)
    warnings = []
    for group in groups:
        inputs = GroupInputs(settings, run, group, chance)
        analyse(inputs, regulations, tables)
        warnings += inputs.warnings
    for key, lost in chance.cut.items():
        warnings.append(
            f"{percent(lost)} of the distribution of {key} is out of range, and cut off."
        )
    if run:
        warnings = [*run.warnings, *_replaced_rates(settings, run), *warnings]
    return Findings(
        settings,
        tables.frames(),
        groups,
        [each.name for each in regulations],
        [x.name for x in regulations if any(x.sectors.values()) or not x.over_years],
        list(dict.fromkeys(warnings)),
        run,
        chance.draws,
        tables.first_is_estimate,
    )


def _require_usable(groups: list[dict[str, Any]], settings: RegulationSettings) -> None:
    taken = {"regulation", "quantity", "event", "probability", *SUMMARIES}
    for column in groups[0]:
        if column in taken:
            raise InputError(f'the run has a column "{column}", as these tables do. Rename it.')
    if len(groups) > 1 and settings.catch_curve:
        column, level = next(iter(groups[0].items()))
        raise InputError(
            f"catch_curve: it is of one group, and the run has {len(groups)}. Choose one under "
            f"[values], as in {column} = '\"{level}\"'."
        )


def _replaced_rates(settings: RegulationSettings, run: FittedRun) -> Iterator[str]:
    keys = [
        f"sectors.{sector}.{name}" if sector else f"population.{name}"
        for name, sector in run.rates
        if (name, sector) not in run.used
    ]
    if not run.used:
        raise InputError(
            f"{listed(keys)}: each of these is given twice, here and by the run, so nothing of the "
            "run would be used. Delete those that should be its draws."
        )
    if keys:
        yield (
            f"Both the file and the run give {listed(keys)}. The file's value is used, so the "
            "run's estimate, and its correlation with the other rates, is not."
        )


def _write(findings: Findings, out: Path, file: Path | None) -> list[str]:
    """Write the tables and the report, and return the warnings at its top."""
    from hmmtag.projection.report.sections import report_page

    with held(out) as folder:
        own = OwnFiles(folder, "project")
        names = [f"{name}.csv" for name in KEYS if name in findings.tables]
        own.require_free([*names, PAGE], [file] if file else [])
        own.withdraw()
        for name, table in findings.tables.items():
            own.write(f"{name}.csv", as_csv(table))
        page, warnings = report_page(findings, own)
        own.write(PAGE, page.encode())
    return warnings
