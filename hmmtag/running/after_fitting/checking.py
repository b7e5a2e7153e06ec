"""Runs the checks on a finished set of fits."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype
from threadpoolctl import threadpool_limits

from hmmtag.arrays import Doubles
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
    fit = run.results.leader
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

    @property
    def model(self) -> Model:
        return self.run.leading_model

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
        # Columns that no formula uses count too: a difference left out is the likeliest misfit.
        groups = self.groups([*self.used, *histories.fish], numbers=True)[:MOST_GROUPS]
        tallies = Tallies(run.dataset.structure, histories, groups, self._crossed(groups))
        random, shares = np.random.default_rng([run.seed, 1]), self._shares()
        labels, observed, replicates = [tallies.labels], [tallies(histories)], []
        for name, count in shares.items():
            own, parameters = run.results[name], run.models[name]
            replicator = Replicator(run.dataset, parameters)
            if replicator.model.coefficients["name"].tolist() != own.coefficient_names:
                raise ValueError(
                    "the fit has no estimate for some periods that a replicate may reach"
                )
            points = own.points(count)
            points = points[np.arange(count) % len(points)]
            # Each has a generator of its own, so that the order of the threads does not matter.
            starts = zip(points, random.spawn(count), strict=True)
            drawn = np.array(
                [*run.workers.in_threads(partial(_tally, tallies, replicator), starts)]
            )
            if run.dataset.side_replicates:
                side = run.dataset.side_replicates(run.dataset, parameters, points, random)
                labels[1:], observed[1:], sides = [side[0]], [side[1]], side[2]
                drawn = np.hstack([drawn, sides])
            replicates.append(drawn)
        chat = float(fit.summary.get("chat", 1))
        counts, tests = predictive_tables(
            pd.concat(labels, ignore_index=True),
            np.concatenate(observed),
            np.vstack(replicates),
            chat,
        )
        source = "draws of the posterior" if fit.is_sampled else "the estimates"
        note = f"{REPLICATES} data sets were simulated at {source}."
        if len(shares) > 1:
            note += f" They are shared among {len(shares)} models by their weights."
        if chat > 1:
            note += f" The data's discrepancy is divided by c-hat, {chat:.2f}."
        if replicator.effort.note:
            note += f" {replicator.effort.note}"
        if (tables := run.dataset.structure.side_data) and not run.dataset.side_replicates:
            names = ", ".join(each.name for each in tables)
            note += f" The check covers the histories, but not {names}."
        self.notes["predictive"] = note
        return {"predictive_counts": counts, "predictive_tests": tests}

    def _shares(self) -> dict[str, int]:
        """How many of the replicates each model draws, so that they are those of the average."""
        weights = self.run.results.weights or {self.fit.name: 1.0}
        counts = np.diff(np.round(np.cumsum([0, *weights.values()]) * REPLICATES).astype(int))
        return {name: int(count) for name, count in zip(weights, counts, strict=True) if count}

    def _crossed(self, groups: list[str]) -> list[str]:
        """The formulas' first factors, while their combinations are few enough to draw."""
        crossed, combinations = [], 1
        for name in self.groups([name for name in self.used if name in groups]):
            if combinations * (levels := self.histories.fish[name].nunique()) <= MOST_LEVELS:
                crossed.append(name)
                combinations *= levels
        return crossed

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


def _tally(
    tallies: Tallies, replicator: Replicator, start: tuple[Doubles, np.random.Generator]
) -> Doubles:
    new = replicator(*start)
    if new.offsets[-1] > MOST_STEPS:
        raise ValueError(f"a replicate has over {MOST_STEPS:,} fish-periods")
    return tallies(new)
