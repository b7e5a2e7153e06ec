"""The search for the year in which a rate changes, such as M."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hmmtag.errors import InputError, suggest
from hmmtag.inference.sampling import OK
from hmmtag.model.formulas.specification import columns_used
from hmmtag.running.dataset import Request, Run
from hmmtag.running.fitting import FitJob, fit_all, fit_jobs
from hmmtag.selection.comparison import FAILED


def require_two_blocks(factor: str, request: Request) -> None:
    blocks = request.settings.time.blocks
    if factor not in blocks:
        raise InputError(
            f'options.find_change: "{factor}" is not under [time.blocks]. {suggest(factor, blocks)}'
        )
    if len(blocks[factor]) != 2:
        raise InputError(
            f"options.find_change: time.blocks.{factor} has {len(blocks[factor])} blocks. Give it "
            "two: the first year, and the year of change to use."
        )
    if factor not in request.columns:
        raise InputError(
            f'options.find_change: no formula uses "{factor}". Write, for instance, '
            f'natural_mortality = "~ {factor}".'
        )


def change_year_table(factor: str, run: Run) -> dict[str, pd.DataFrame]:
    """The best model that uses ``factor``, refitted with its second block starting in each year."""
    users = [
        name
        for name in run.results.models["model"]
        if name in run.results.weights and factor in columns_used(run.models[name])
    ]
    if not users:
        raise InputError(f'no model that uses "{factor}" has a sound fit.')
    name, histories = users[0], run.dataset.histories
    periods, firsts = histories.timeline.periods, run.settings.time.blocks[factor]
    years, jobs = periods["year"].to_numpy(int), dict[str, FitJob]()
    for year in years[1:].tolist():
        # The blocks keep their names, so that priors and fixed values still find them.
        moved = periods.assign(**{factor: pd.Categorical(np.where(years < year, *firsts))})
        timeline = replace(histories.timeline, periods=moved)
        dataset = replace(run.dataset, histories=replace(histories, timeline=timeline))
        jobs |= fit_jobs(dataset, {str(year): run.models[name]}, run.settings.fit, run.seed)
    fits, _ = fit_all(jobs, run.workers, None, False, "Year of change")
    criterion = run.results[name].criterion
    table = pd.DataFrame({"factor": factor, "model": name, "year": years[1:]})
    table["status"] = [fits[x].status if x in fits else FAILED for x in jobs]
    table[criterion] = [fits[x].summary[criterion] if x in fits else np.nan for x in jobs]
    sound = table[criterion].where(table["status"] == OK)
    table["delta"], table["used"] = sound - sound.min(), table["year"] == firsts[1]
    return {"change_year": table}
