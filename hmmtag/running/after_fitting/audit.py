"""Relaxes each assumption of the model that gives the answer, and tables what each is worth."""

from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from hmmtag.checks.audit.relaxing import is_at_an_end
from hmmtag.checks.audit.trial import baseline
from hmmtag.checks.audit.verdicts import HINT, UNTESTABLE, Finding, Test, findings
from hmmtag.checks.tallies import RECORDS
from hmmtag.inference.fit import Fit
from hmmtag.inference.sampling import OK
from hmmtag.model.language.assumptions import Assumption
from hmmtag.model.outputs.quantities import EXACT
from hmmtag.report.background import Background
from hmmtag.report.estimates import Estimate, Estimates
from hmmtag.report.summary.answer import averaged
from hmmtag.report.wording import listed, spoken
from hmmtag.running.after_fitting.audit_jobs import (
    NO_BEARING,
    TESTED,
    audit_jobs,
    prior_job,
    with_other_prior,
)
from hmmtag.running.after_fitting.checking import MOST_COEFFICIENTS, MOST_STEPS
from hmmtag.running.dataset import Run
from hmmtag.running.fitting import fit_all
from hmmtag.running.output_folder import side_folder
from hmmtag.selection.scoring import UNRELIABLE_LOO

AUDIT_TABLES = ("assumptions", "assumption_effects")
COLUMNS = ["assumption", "parameter", "verdict", "p_value", "improvement", "df", "rivals"]
COLUMNS += ["shift", "most_moved", "records", "evidence", "note", "model"]
EFFECTS = ["assumption", "case", "quantity", "levels", "name", "answer", "answer_lower"]
EFFECTS += ["answer_upper", "estimate", "lower", "upper", "shift"]
Row = dict[str, Any]


def audit_tables(run: Run, background: Background) -> dict[str, pd.DataFrame]:
    fit, found = run.results.leader, averaged(run.results, background)
    if fit is None or found is None or not fit.coefficient_names:
        return {}
    if (
        len(fit.coefficient_names) > MOST_COEFFICIENTS
        or run.dataset.histories.offsets[-1] > MOST_STEPS
    ):
        run.notes.append("The study is too large for the audit of its assumptions.")
        return {}
    audit = _Audit(run, fit, found, background)
    rows = [*audit.assumptions(), *audit.priors()]
    if not rows:
        return {}
    table = pd.DataFrame(rows).assign(model=fit.name).reindex(columns=COLUMNS)
    effects = pd.DataFrame(audit.effects, columns=EFFECTS)
    return dict(zip(AUDIT_TABLES, (table.astype({"rivals": "Int64"}), effects), strict=True))


class _Audit:
    """``effects`` gathers each headline rate under each assumption, as they are tried."""

    def __init__(self, run: Run, fit: Fit, found: Estimates, background: Background) -> None:
        self.run, self.fit, self.background = run, fit, background
        main = background.presentation.main_rows(found)
        self.answer = [row for row in main if row.is_known and not row.is_fixed]
        self.quoted = {*found.headline, *background.presentation.key_rates}
        self.effects: list[Row] = []
        self.folder = side_folder(run.folder, "audit of the assumptions") if run.folder else None
        if self.folder:
            (self.folder / "fits").mkdir(parents=True, exist_ok=True)

    def assumptions(self) -> list[Row]:
        run, quantities = self.run, tuple(dict.fromkeys(row.quantity for row in self.answer))
        with threadpool_limits(1):
            base, own = baseline(run.leading_model, self.fit, quantities)
        jobs, refused = audit_jobs(run, self.fit, base, quantities)
        fits, failed = fit_all(jobs, run.workers, self.folder, run.progress, "Assumptions")
        fits = {name: fit for name, fit in fits.items() if fit.status != NO_BEARING}
        counts = np.ones(len(base.loglik))  # a row of side data counts once
        counts[: len(run.dataset.histories.fish)] = run.dataset.histories.counts
        tests = {
            name: Test(**{x: fit.summary[x] for x in TESTED}, gains=fit.array("elpd") - base.loglik)
            for name, fit in fits.items()
        }
        found, before, rows = findings(tests, counts), self._read(own.labels, own.table), []
        for each in run.dataset.assumptions:
            row: Row = {"assumption": each.words, "parameter": each.parameter}
            row |= {"evidence": each.evidence, "records": RECORDS.get(each.channel or "", "")}
            if each.words in fits:
                rows.append(row | self._judged(each, fits[each.words], found[each.words], before))
            elif each.words in refused:
                note = f"The study's settings allow no model without it: {refused[each.words]}"
                rows.append(row | {"verdict": UNTESTABLE, "note": note})
            elif each.words in failed:
                note = f"The model without it could not be fitted: {failed[each.words]}"
                rows.append(row | {"verdict": UNTESTABLE, "note": note})
        return rows

    def _judged(self, assumption: Assumption, fit: Fit, found: Finding, before: Estimates) -> Row:
        test = fit.summary
        row = {"p_value": test["p_value"], "improvement": test["statistic"], "df": test["df"]}
        row |= {"verdict": found.verdict, "rivals": found.rivals}
        case, table = "estimated", fit.table
        if found.verdict == UNTESTABLE and test["p_value"] < HINT:
            row["note"] = "The data hint at a departure, but too weakly to be sure of one."
        elif found.verdict == UNTESTABLE and assumption.plausible is not None:
            case, table = _plausible_case(assumption, self.run), table[["plausible"]]
            table = table.rename(columns={"plausible": "estimate"})
            row["note"] = f"The data do not rule out {case}."
        return row | self._moved(assumption.words, case, before, self._read(fit.labels, table))

    def priors(self) -> list[Row]:
        """Where a headline rate moves with some priors, the model is fitted with others."""
        table = self.background.tables.get("prior_sensitivity")
        if table is None:
            return []
        quantities = [
            *(row.quantity for row in self.answer),
            *self.run.dataset.structure.parameters,
        ]
        moved = table[(table["sensitive"] == "yes") & table["quantity"].isin(quantities)]
        structure, parameters = self.run.dataset.structure, self.run.models[self.fit.name]
        others = {
            key: other
            for key in moved["moved_by"].unique()
            if (other := with_other_prior(structure, parameters, key))
        }
        if not others:
            return []
        words = f"the prior of {listed(map(spoken, others))} is right"
        case = listed(f"{prior} for {spoken(key)}" for key, (_, prior) in others.items())
        changes = {key: change[key] for key, (change, _) in others.items()}
        job = prior_job(self.run, self.fit, words, changes)
        fits, failed = fit_all(job, self.run.workers, self.folder, False, "Priors")
        row: Row = {"assumption": words, "parameter": ", ".join(others), "verdict": UNTESTABLE}
        if words not in fits or fits[words].status not in (OK, UNRELIABLE_LOO):
            reason = failed.get(words) or fits[words].status
            return [row | {"note": f"The model could not be fitted with {case}: {reason}"}]
        before, after = (self._read(x.labels, x.table) for x in (self.fit, fits[words]))
        row["note"] = f"The model was fitted again with {case}."
        return [row | self._moved(words, "another prior", before, after)]

    def _read(self, labels: pd.DataFrame, table: pd.DataFrame) -> Estimates:
        values = table.reindex(columns=["estimate", "sd", "lower", "upper"])
        whole = pd.concat([labels.drop(columns=EXACT), values], axis=1)
        return Estimates(whole, self.background.periods, self.background.presentation)

    def _moved(self, words: str, case: str, before: Estimates, after: Estimates) -> Row:
        """Adds to the effects, and names the headline rate that moves by the most of its sds."""
        rows: list[Row] = []
        for answer in self.answer:
            old, new = _same(answer, before), _same(answer, after)
            if old and new and new.is_known:
                levels = ", ".join(f"{name}={level}" for name, level in answer.levels.items())
                names = words, case, answer.quantity, levels, answer.name
                numbers = answer.value, answer.lower, answer.upper, new.value, new.lower, new.upper
                # An estimate on a boundary has no sd, so a quarter of its interval stands in.
                sd = answer.sd if answer.sd > 0 else (answer.upper - answer.lower) / 4
                shift = (new.value - old.value) / sd if sd > 0 else np.nan
                rows.append(dict(zip(EFFECTS, (*names, *numbers, shift), strict=True)))
        self.effects += rows
        measured = [x for x in rows if x["quantity"] in self.quoted and np.isfinite(x["shift"])]
        if not measured:
            return {}
        most = max(measured, key=lambda row: abs(row["shift"]))
        return {"shift": most["shift"], "most_moved": most["name"]}


def _same(answer: Estimate, found: Estimates) -> Estimate | None:
    """The average may tell apart groups that this model does not."""
    alike = [x for x in found.of(answer.quantity) if x.levels.items() <= answer.levels.items()]
    return max(alike, key=lambda row: len(row.levels), default=None)


def _plausible_case(assumption: Assumption, run: Run) -> str:
    name, value = spoken(assumption.parameter), assumption.plausible
    parameter = run.dataset.structure.parameters[assumption.parameter]
    if assumption.claim == "among fish":
        return f"an sd of {value:g} among fish, on the link scale"
    if assumption.claim == "as fixed":
        return f"{name} of {value:g} times the study's"
    if assumption.claim == "left out" and is_at_an_end(parameter):
        return f"{name} of {value:g}"
    return f"{'an odds' if parameter.link.name == 'logit' else 'a'} ratio of {value:g} in {name}"
