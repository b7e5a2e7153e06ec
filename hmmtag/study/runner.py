"""One run of a study: the fits, then all that follows from them."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from hmmtag.errors import warning
from hmmtag.model.formulas.specification import Written
from hmmtag.report.background import Background
from hmmtag.report.drawing.queue import DrawingQueue, get_ready_to_draw
from hmmtag.report.own_files import OwnFiles, refuse_if_any
from hmmtag.report.page import REPORT_FILES, write_report
from hmmtag.running.after_fitting import scenarios
from hmmtag.running.after_fitting.audit import AUDIT_TABLES, audit_tables
from hmmtag.running.after_fitting.checking import check_tables
from hmmtag.running.after_fitting.fate_table import fate_table
from hmmtag.running.dataset import Dataset, Run
from hmmtag.running.fitting import fit_all, fit_jobs
from hmmtag.running.output_folder import side_folder, side_folders
from hmmtag.running.overdispersion import estimate_chat
from hmmtag.running.settings import StudySettings
from hmmtag.running.spare_cores import SpareCores
from hmmtag.running.workers import Workers
from hmmtag.study.audit_file import AUDIT_FILE, write_audit_file
from hmmtag.study.results import BACKGROUND, MANIFEST, TABLES, Results, write_tables

Tables = Mapping[str, pd.DataFrame]
Models = Mapping[str, Mapping[str, Written]]
CHECK_TABLES = (
    "checks",
    "confounded",
    "predictive_counts",
    "predictive_tests",
    "prior_sensitivity",
    "prior_shares",
    "worst_predicted",
)


@dataclass
class Runner:
    settings: StudySettings
    background: Background
    seed: int
    workers: Workers
    folder: Path | None
    progress: bool
    study_folder: Path

    def run(self, dataset: Dataset, models: Models) -> Results:
        if not self.folder:
            return self._follow_up(dataset, models, self._fit_models(dataset, models))
        self._make_room(self.folder, dataset)
        with SpareCores(self.workers.jobs, get_ready_to_draw) as spare:
            queue = DrawingQueue(self.background.simulated, spare.start)
            if len(models) == 1 or self.settings.fit.method == "ml":
                spare.wake()  # such fits leave cores idle
            results = self._fit_models(dataset, models)
            spare.wake()
            self._follow_up(dataset, models, results, queue)
            write_tables(results, self.folder, added=True)
            results.warnings = write_report(results, self.background, self.folder, (), queue)
        return results

    def _fit_models(self, dataset: Dataset, models: Models) -> Results:
        if isinstance(method := self.settings.fit.chat, str):
            chat, self.background.tables["chat"] = estimate_chat(dataset, models, method, self.seed)
            fit = self.settings.fit.model_copy(update={"chat": chat})
            self.settings = self.settings.model_copy(update={"fit": fit})
        return self._fit("Models", dataset, models, self.folder, self.background)

    def _follow_up(
        self, dataset: Dataset, models: Models, results: Results, queue: DrawingQueue | None = None
    ) -> Results:
        run = Run(
            dataset,
            self.settings,
            models,
            results,
            self.seed,
            self.workers,
            self._refit,
            self.background.notes,
            self.folder,
            self.progress,
        )
        steps = {
            "fates": lambda: fate_table(run),
            "further analyses": lambda: dataset.analyses(run) if dataset.analyses else {},
            "checks": lambda: self._checks(run, queue),
            "audit": lambda: self._audit(run),
            "scenarios": lambda: scenarios.sensitivity_table(run),
        }
        if results.best:
            for name, step in steps.items():
                self.background.tables.update(self._attempt(name, step))
        return results

    def _attempt(self, name: str, step: Callable[[], Tables]) -> Tables:
        try:
            return step()
        except OSError:
            raise
        except Exception as error:  # the estimates stand, and the report says what is missing
            self.background.notes.append(warning(f"The {name} could not be computed: {error}"))
            return {}

    def _checks(self, run: Run, queue: DrawingQueue | None) -> Tables:
        tables = check_tables(run) if self.settings.fit.checks else {}
        if queue:
            with suppress(Exception):  # the report will meet the same fault, and tell of it
                queue.add_predictive(tables)
        return tables

    def _audit(self, run: Run) -> Tables:
        if not (self.settings.fit.checks and self.settings.fit.audit):
            return {}
        tables = audit_tables(run, self.background)
        if self.folder and tables:
            write_audit_file(run, tables["assumptions"], self.study_folder, self.folder)
        return tables

    def _make_room(self, folder: Path, dataset: Dataset) -> None:
        """Refuse if the run would write over a file of the user's. Else withdraw the last run's."""
        settings, tables = self.settings, [*TABLES, "fates", *dataset.writes]
        if settings.fit.checks:
            tables += CHECK_TABLES
        if isinstance(settings.fit.chat, str):
            tables.append("chat")
        if settings.scenarios:
            tables.append("sensitivity")
        files = _files(tables)
        if settings.fit.checks and settings.fit.audit:
            files += [*_files(AUDIT_TABLES), AUDIT_FILE]
        planned = {OwnFiles(folder, "run"): files, OwnFiles(folder, "report"): [*REPORT_FILES]}
        # A scenario that is gone loses its tables. Its fits stay, in case it comes back.
        planned |= {OwnFiles(side, "run"): [] for side in side_folders(folder)}
        for scenario in settings.scenarios:
            planned[OwnFiles(side_folder(folder, scenario), "run")] = _files(TABLES)
        refuse_if_any(
            line for own, names in planned.items() for line in own.obstacles(names, dataset.files)
        )
        for own in planned:
            own.withdraw()

    def _refit(self, title: str, dataset: Dataset, models: Models) -> Results:
        folder = side_folder(self.folder, title) if self.folder else None
        return self._fit(title, dataset, models, folder, replace(self.background, tables={}))

    def _fit(
        self, title: str, dataset: Dataset, models: Models, folder: Path | None, about: Background
    ) -> Results:
        if folder:
            (folder / "fits").mkdir(parents=True, exist_ok=True)
        jobs = fit_jobs(dataset, models, self.settings.fit, self.seed)
        results = Results(*fit_all(jobs, self.workers, folder, self.progress, title), about)
        if folder:  # now, so that nothing that follows can lose them
            write_tables(results, folder)
        return results


def _files(tables: Iterable[str]) -> list[str]:
    return [*(f"{name}.csv" for name in tables), BACKGROUND, MANIFEST]
