"""Runs the checks on a finished set of fits."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype
from scipy.stats import chi2
from threadpoolctl import threadpool_limits

from hmmtag.checks.identifiability import confounded, prior_shares
from hmmtag.checks.predictive import predictive_tables
from hmmtag.checks.prior_sensitivity import prior_sensitivity
from hmmtag.checks.tallies import MOST_LEVELS, Tallies
from hmmtag.checks.worst_predicted import worst_predicted
from hmmtag.data.histories import NOT_OBSERVED
from hmmtag.families.capture_recapture.tests_2_and_3 import recapture_tests
from hmmtag.inference.fit import Fit
from hmmtag.model.formulas.specification import read_specification
from hmmtag.model.model import Model
from hmmtag.running.dataset import Run
from hmmtag.running.replicates import Replicator

REPLICATES, DRAWS = 200, 4000
MOST_GROUPS = 8
MOST_STEPS, MOST_COEFFICIENTS = 2_000_000, 1500  # beyond which a check would take many minutes

Tables = dict[str, pd.DataFrame]


def check_tables(run: Run) -> Tables:
    """Each check's tables, by the names of their CSV files. ``checks`` says which were made."""
    fit = run.results.best
    assert fit is not None
    checker = _Checker(run, fit)
    checks: dict[str, Callable[[], Tables]] = {}
    # The movement family draws its own replicates of counts in cells.
    if not (run.settings.family == "movement" and run.dataset.structure.scoring):
        checks["predictive"] = checker.predictive
    if run.settings.family == "cjs":
        checks["recaptures"] = checker.recaptures
    if fit.coefficient_names:
        checks["identifiability"] = checker.identifiability
    if fit.is_sampled:
        checks["priors"] = checker.priors
    checks["worst predicted"] = lambda: {"worst_predicted": worst_predicted(checker.model, fit)}

    tables, rows = Tables(), []
    for name, check in checks.items():
        try:
            with threadpool_limits(1):
                tables |= check()
            rows.append((name, fit.name, "done", checker.notes.get(name, "")))
        except Exception as error:  # the other checks stand, and the report says what is missing
            rows.append((name, fit.name, "not computed", str(error) or type(error).__name__))
    return {"checks": pd.DataFrame(rows, columns=["check", "model", "status", "note"]), **tables}


class _Checker:
    def __init__(self, run: Run, fit: Fit) -> None:
        self.run, self.fit, self.histories = run, fit, run.dataset.histories
        self.notes: dict[str, str] = {}

    @cached_property
    def model(self) -> Model:
        return self.run.model(self.fit.name)

    @cached_property
    def used(self) -> list[str]:
        """The columns of the fish that any model's formulas use."""
        entries = (entry for model in self.run.models.values() for entry in model.items())
        names = {name for entry in entries for name in read_specification(*entry).columns}
        return [name for name in self.histories.fish if name in names]

    def _groups(self, names: list[str], numbers: bool = False) -> list[str]:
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
        groups = self._groups([*self.used, *histories.fish], numbers=True)[:MOST_GROUPS]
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
        if run.dataset.options.get("censor_after") is not None:
            note += (
                " Each was censored as the data were. The fit takes no account of why listening "
                "stopped, so the failed transmitters that censor_after is meant for, and the rule "
                "itself, show here as too few signals."
            )
        if sides := [side.name for side in run.dataset.structure.side_data]:
            note += f" The check covers the histories, but not {', '.join(sides)}."
        self.notes["predictive"] = note
        return {"predictive_counts": counts, "predictive_tests": tests}

    def recaptures(self) -> Tables:
        histories, lost = self.histories, self.run.dataset.source.lost
        event, periods = histories.channels["event"], len(histories.timeline)
        unwatched = event.steps == NOT_OBSERVED
        patchy = np.isin(histories.step_period[unwatched], histories.step_period[~unwatched])
        if patchy.any() or ((histories.stop < periods) & ~lost).any():
            raise ValueError("these tests need every fish to be looked for on the same occasions")
        caught = np.zeros((len(lost), periods + 1), bool)
        caught[histories.step_fish, histories.step_period + 1] = event.steps > 0
        caught[np.arange(len(lost)), histories.first] = True
        caught = np.delete(caught, np.unique(histories.step_period[unwatched]) + 1, axis=1)

        declared = [x for x in self.run.settings.data.get("groups", {}) if x in histories.fish]
        by = self._groups([*declared, *self.used])
        fish = histories.fish.reset_index(drop=True)
        names = fish[by].astype(str).agg(", ".join, axis=1) if by else np.full(len(fish), "all")
        parts = []
        for group, rows in fish.groupby(names).indices.items():
            tests = recapture_tests(caught[rows], histories.counts[rows], lost[rows])
            tests.loc[len(tests)] = ["total", tests["statistic"].sum(), tests["df"].sum()]
            parts.append(tests.assign(group=str(group)))
        table = pd.concat(parts)
        if len(parts) > 1:
            summed = table.groupby("test", sort=False)[["statistic", "df"]].sum().reset_index()
            table = pd.concat([table, summed.assign(group="all groups")])
        table = table[["group", "test", "statistic", "df"]].reset_index(drop=True)
        table["p_value"] = chi2.sf(table["statistic"], table["df"].where(table["df"] > 0))
        return {"recapture_tests": table}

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
