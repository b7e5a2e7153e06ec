"""Runs the checks on a finished set of fits."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype
from threadpoolctl import threadpool_limits

from hmmtag.checks.identifiability import confounded, prior_shares
from hmmtag.checks.predictive import predictive_tables
from hmmtag.checks.prior_sensitivity import prior_sensitivity
from hmmtag.checks.tallies import MOST_LEVELS, Tallies
from hmmtag.checks.worst_predicted import worst_predicted
from hmmtag.inference.fit import Fit
from hmmtag.model.formulas.specification import columns_used
from hmmtag.model.model import Model
from hmmtag.running.dataset import Run
from hmmtag.running.replicates import Replicator

REPLICATES, DRAWS = 200, 4000
MOST_GROUPS = 8
MOST_STEPS, MOST_COEFFICIENTS = 2_000_000, 1500  # beyond which a check would take many minutes

Tables = dict[str, pd.DataFrame]
Checks = dict[str, Callable[["Checker"], Tables]]


def check_tables(run: Run) -> Tables:
    """Each check's tables, by the names of their CSV files. ``checks`` says which were made."""
    fit = run.results.best
    assert fit is not None
    checker = Checker(run, fit)
    usual: Checks = {"predictive": Checker.predictive}
    if fit.coefficient_names:
        usual["identifiability"] = Checker.identifiability
    if fit.is_sampled:
        usual["priors"] = Checker.priors
    usual["worst predicted"] = Checker.worst_predicted
    checks = run.dataset.source.checks(usual)

    tables, rows = Tables(), []
    for name, check in checks.items():
        try:
            with threadpool_limits(1):
                tables |= check(checker)
            rows.append((name, fit.name, "done", checker.notes.get(name, "")))
        except Exception as error:  # the other checks stand, and the report says what is missing
            rows.append((name, fit.name, "not computed", str(error) or type(error).__name__))
    return {"checks": pd.DataFrame(rows, columns=["check", "model", "status", "note"]), **tables}


class Checker:
    """The checks that suit any model, and what a family's own need of the run."""

    def __init__(self, run: Run, fit: Fit) -> None:
        self.run, self.fit, self.histories = run, fit, run.dataset.histories
        self.notes: dict[str, str] = {}

    @cached_property
    def model(self) -> Model:
        return self.run.model(self.fit.name)

    @cached_property
    def used(self) -> list[str]:
        """The columns of the fish that any model's formulas use."""
        names = columns_used(*self.run.models.values())
        return [name for name in self.histories.fish if name in names]

    def groups(self, names: list[str], numbers: bool = False) -> list[str]:
        fish = self.histories.fish
        return [
            name
            for name in dict.fromkeys(names)
            if name not in ("fish", "n", "source")
            and fish[name].nunique() > 1
            and (fish[name].nunique() <= MOST_LEVELS or (numbers and is_numeric_dtype(fish[name])))
            and fish[name].notna().all()
        ]

    def predictive(self) -> Tables:
        run, fit, histories = self.run, self.fit, self.histories
        replicator = Replicator(run.dataset, run.models[fit.name])
        if replicator.model.coefficients["name"].tolist() != fit.coefficient_names:
            raise ValueError("the fit has no estimate for some periods that a replicate may reach")
        # Columns that no formula uses count too: a difference left out is the likeliest misfit.
        groups = self.groups([*self.used, *histories.fish], numbers=True)[:MOST_GROUPS]
        tallies = Tallies(run.dataset.structure, histories, groups)
        random, points = np.random.default_rng([run.seed, 1]), fit.points(REPLICATES)
        replicates = []
        for k in range(REPLICATES):
            new = replicator(points[k % len(points)], random)
            if new.offsets[-1] > MOST_STEPS:
                raise ValueError(f"a replicate has over {MOST_STEPS:,} fish-periods")
            replicates.append(tallies(new))
        chat = float(fit.summary.get("chat", 1))
        counts, tests = predictive_tables(
            tallies.labels, tallies(histories), np.array(replicates), chat
        )
        source = "draws of the posterior" if fit.is_sampled else "the estimates"
        note = f"{REPLICATES} data sets were simulated at {source}."
        if chat > 1:
            note += f" The data's discrepancy is divided by c-hat, {chat:.2f}."
        if replicator.effort.note:
            note += f" {replicator.effort.note}"
        if sides := [side.name for side in run.dataset.structure.side_data]:
            note += f" The check covers the histories, but not {', '.join(sides)}."
        self.notes["predictive"] = note
        return {"predictive_counts": counts, "predictive_tests": tests}

    def identifiability(self) -> Tables:
        if self.model.size > MOST_COEFFICIENTS:
            raise ValueError(f"the model has over {MOST_COEFFICIENTS:,} coefficients")
        return {"confounded": confounded(self.model, self.fit.points(REPLICATES))}

    def priors(self) -> Tables:
        points = self.fit.points(DRAWS)
        return {
            "prior_shares": prior_shares(self.model, points),
            "prior_sensitivity": prior_sensitivity(self.model, points),
        }

    def worst_predicted(self) -> Tables:
        return {"worst_predicted": worst_predicted(self.model, self.fit)}
