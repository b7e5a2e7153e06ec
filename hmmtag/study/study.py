"""A study: its data, its models, and the run that fits them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hmmtag.errors import InputError, suggest, warning
from hmmtag.families.common.side_data.replicates import side_replicates
from hmmtag.families.registry import CUSTOM, family_of, presentation_of, read_dataset
from hmmtag.inference.fit import Fit
from hmmtag.inference.maximum import require_likelihood_alone
from hmmtag.inference.peaks.initial import initial_points
from hmmtag.model.formulas.specification import (
    Written,
    candidate_models,
    read_specification,
    split_key,
    used_both_ways,
)
from hmmtag.model.language.structure import Structure
from hmmtag.model.model import Model
from hmmtag.report.background import Background
from hmmtag.running.after_fitting import scenarios
from hmmtag.running.after_fitting.fate_table import fates_under
from hmmtag.running.before_fitting.advice import advice
from hmmtag.running.before_fitting.idle_settings import idle_settings
from hmmtag.running.before_fitting.overview import background, describe, measurements
from hmmtag.running.dataset import Request
from hmmtag.running.fingerprints import data_hash
from hmmtag.running.output_folder import held
from hmmtag.running.settings import StudySettings, read_study_file, validated
from hmmtag.running.workers import Workers
from hmmtag.study.earlier_fits import in_terms_of
from hmmtag.study.results import Results

if TYPE_CHECKING:
    import xarray

Models = dict[str, dict[str, Written]]


MODEL_KEYS = ("parameters", "candidates", "scenarios")


def _as_written(value: Any) -> Any:
    """A copy in the types of a study file, which the caller cannot change afterwards."""
    if isinstance(value, Mapping):
        return {key: _as_written(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [_as_written(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value


class Study:
    """Data and candidate models, read and checked.

    Parameters
    ----------
    folder
        Relative paths start from it.
    **settings
        The keys of a study file. Any table may be a DataFrame, and ``family`` a
        `Structure`.

    Examples
    --------
    >>> import pandas as pd
    >>> histories = pd.DataFrame({"ch": ["111", "110", "101", "100"], "n": [9, 8, 5, 20]})
    >>> study = Study(family="cjs", data={"histories": histories}, fit={"method": "ml"})
    >>> study.run().models["parameters"].tolist()
    [2]
    """

    def __init__(self, folder: str | PathLike[str] = ".", **settings: Any) -> None:
        self._read(settings, Path(folder), "")

    def _read(self, written: Mapping[str, Any], folder: Path, file: str) -> None:
        self._file = file
        with self._in_file():
            own = {key: _as_written(written[key]) for key in MODEL_KEYS if key in written}
            self._settings = settings = validated(StudySettings, {**written, **own})
            self._all = candidate_models(settings.parameters, settings.candidates)
            self._models = self._chosen(settings.fit.only)
            if scenarios.BASE in settings.scenarios:
                raise InputError(f'scenarios: "{scenarios.BASE}" is the study itself. Rename it.')
            entries = [*settings.parameters.items()]
            entries += [
                (key, x) for key, each in settings.candidates.items() for x in each.values()
            ]
            entries += [entry for each in settings.scenarios.values() for entry in each.items()]
            named = {split_key(key)[0] for key, _ in entries}
            specifications = [read_specification(*entry) for entry in entries]
            columns = {name for each in specifications for name in each.columns}
            if isinstance(settings.family, Structure):
                columns |= settings.family.columns
            self._request = Request(settings, folder, columns, named)
            dataset = read_dataset(self._request)
        # A slope can be averaged with a value for each level only if it is given at those levels.
        numbers = dataset.histories.fish.select_dtypes("number")
        listed = frozenset(used_both_ways(specifications) & set(numbers))
        histories = replace(dataset.histories, listed=listed)
        overview = {**dataset.overview, **measurements(histories, specifications)}
        self._dataset = replace(dataset, histories=histories, overview=overview)
        assumptions = [*family_of(settings).assumptions, *dataset.structure.assumptions]
        self._dataset = replace(self._dataset, assumptions=assumptions)
        if dataset.measures and len(dataset.measures) == len(dataset.structure.side_data):
            self._dataset = replace(self._dataset, side_replicates=side_replicates)
        self._notes: list[str] = []
        self._check(self._models)

    @contextmanager
    def _in_file(self, part: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            where = ", ".join(filter(None, [self._file, part]))
            raise InputError(f"{where}: {error}" if where else str(error)) from None

    def _chosen(self, only: Sequence[str] | None) -> Models:
        for name in only or []:
            if name not in self._all:
                raise InputError(f'there is no model "{name}". {suggest(name, self._all)}')
        return {name: model for name, model in self._all.items() if not only or name in only}

    def _check(self, models: Models) -> None:
        """Build enough of the models that every entry of every one has been tried."""
        for scenario, changes in {"": {}, **self._settings.scenarios}.items():
            with self._in_file(f'scenario "{scenario}"'):
                changed = {name: scenarios.changed(x, changes) for name, x in models.items()}
            entries = {name: set(map(repr, model.items())) for name, model in changed.items()}
            tried: set[str] = set()
            for _ in models:
                name = max(entries, key=lambda name: len(entries[name] - tried))
                if tried and entries[name] <= tried:
                    break
                tried |= entries[name] | {""}
                where = [f'model "{name}"'] if len(self._all) > 1 else []
                with self._in_file(
                    ", ".join(where + ([f'scenario "{scenario}"'] if scenario else []))
                ):
                    self._try(changed[name])

    def _try(self, parameters: Mapping[str, Written]) -> None:
        model = Model(self._dataset.structure, self._dataset.histories, parameters)
        notes = [f"{key} has no bearing on these data, and is not used." for key in model.unused]
        if self._settings.fit.method == "ml":
            require_likelihood_alone(model)
        elif not model.size:
            raise InputError('every parameter is fixed. Under [fit], write method = "ml".')
        initial_points(model, self._settings.fit.initial)
        notes += map(warning, model.quantities.notes)
        notes += advice(self._settings, self._dataset, model)
        notes += idle_settings(self._settings, model)
        self._notes = list(dict.fromkeys(self._notes + notes))

    @property
    def models(self) -> list[str]:
        """The names of the models that a run fits."""
        return list(self._models)

    def _model(self, name: str) -> Model:
        return Model(self._dataset.structure, self._dataset.histories, self._chosen([name])[name])

    def _require_own(self, fit: Fit) -> None:
        dataset = self._dataset
        if fit.provenance.get("data_hash") != data_hash(dataset.histories, dataset.structure):
            raise InputError(f'"{fit.name}" is not a single model fitted to this study\'s data.')

    def _with_model(self, fit: Fit) -> tuple[Model, Fit]:
        self._require_own(fit)
        dataset = self._dataset
        model = Model(dataset.structure, dataset.histories, fit.provenance["specification"])
        return model, in_terms_of(model, fit)

    def _repr_html_(self) -> str:
        from hmmtag.report.notebook import study_html

        return study_html(self._background(), self.models)

    def _background(self) -> Background:
        name, structure = family_of(self._settings).name, self._dataset.structure
        presentation = presentation_of(name, [each.name for each in structure.derived])
        return background(self._request, self._dataset, self._notes, name, presentation)

    def fates(self, fit: Fit) -> pd.DataFrame:
        """Each fish's states under one of this study's fits, as in ``fates.csv``.

        Parameters
        ----------
        fit
            A single model's, not the average.

        Returns
        -------
        DataFrame
            The probability of each state, for each fish and period.
        """
        return fates_under(*self._with_model(fit))

    def to_arviz(
        self, fit: Fit, *, log_likelihood: bool = True, thin: int = 1
    ) -> "xarray.DataTree":
        """One of this study's MCMC fits, for ArviZ's ``loo``, ``compare`` and plots.

        Parameters
        ----------
        fit
            A single model's, not the average.
        log_likelihood
            Whether to include it. It has a number for each fish in each draw.
        thin
            Keep one draw in so many.

        Returns
        -------
        DataTree
            ``posterior`` is `Fit.posterior`. ``log_likelihood`` has each fish, those of a batch
            one by one, and then each row of side data. ``sample_stats`` has the log density ``lp``.
        """
        from hmmtag.study.for_arviz import data_tree

        return data_tree(*self._with_model(fit), log_likelihood, thin)

    def simulate(
        self,
        out: str | PathLike[str] | None = None,
        *,
        fit: Fit | None = None,
        values: Mapping[str, Written] | str | PathLike[str] | None = None,
        seed: int = 1,
    ) -> "Simulation":
        """Simulate data of this study's design, from a fit or at given values.

        Parameters
        ----------
        out
            A folder for the tables and a study file that runs as it stands.
        fit
            A single model's fit, whose estimates are the truth.
        values
            True values, written like [parameters], or a file of them. They override the fit's.
        seed
            It fixes the result.

        Returns
        -------
        Simulation
            Its ``study``, its ``tables`` and its ``truth``.
        """
        from hmmtag.study.simulating.simulate import draw_study

        if fit is not None:
            self._require_own(fit)
        drawn = draw_study(self._request, self._models, fit, values, seed)
        study = Study(**drawn.settings)
        drawn.require_read_back(study._dataset)
        if out is not None:
            file = drawn.write(Path(out), {Path(self._file), *self._dataset.files})
            drawn.require_read_back(load_study(file, structure=self._request.structure)._dataset)
        return Simulation(study, drawn.tables, drawn.truth)

    def describe(self) -> str:
        """What was understood, as `hmmtag check` prints it.

        Returns
        -------
        str
        """
        found = self._background()
        return describe(found, self._models, self._settings)

    def run(
        self,
        seed: int = 1,
        *,
        out: str | PathLike[str] | None = None,
        jobs: int | None = None,
        only: Sequence[str] | None = None,
        scheduler: str | None = None,
        progress: bool = True,
    ) -> Results:
        """Fit, compare and average the models.

        Parameters
        ----------
        seed
            It fixes the result, whatever ``jobs`` is.
        out
            A folder for the fits, tables and report. Fits stored there are reused if they are of
            the same data, model, settings and seed.
        jobs
            How many cores to use; by default all.
        only
            Fit these models instead of the study's list.
        scheduler
            The address of a Dask scheduler, to fit on its workers.
        progress
            Whether to show a bar, where there is a terminal.

        Returns
        -------
        Results
        """
        from hmmtag.study.runner import Runner  # here, since `check` has no need of it

        if not isinstance(seed, int | np.integer) or seed < 0:
            raise InputError(f"The seed must be a whole number, 0 or more, not {seed}.")
        with self._in_file():
            models = (
                self._chosen([only] if isinstance(only, str) else only) if only else self._models
            )
        if not set(models) <= set(self._models):
            self._check(models)
        found = self._background()
        with ExitStack() as stack:
            workers = stack.enter_context(Workers(jobs, scheduler))
            folder = None if out is None else stack.enter_context(held(Path(out)))
            runner = Runner(
                self._settings, found, int(seed), workers, folder, progress, self._request.folder
            )
            return runner.run(self._dataset, models)


@dataclass(frozen=True)
class Simulation:
    """A study with simulated data, and the truth that they were drawn from.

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


def load_study(path: str | PathLike[str], *, structure: Structure | None = None) -> Study:
    """Read and check a study file and the tables that it names.

    Parameters
    ----------
    path
        The study file. Its tables are found from its folder.
    structure
        A model of your own, in place of the file's ``family``.

    Returns
    -------
    Study
    """
    path = Path(path)
    study = Study.__new__(Study)
    written = read_study_file(path)
    study._read(written | ({"family": structure} if structure else {}), path.parent, str(path))
    if structure and written.get("family", CUSTOM) != CUSTOM:
        study._notes.append(f'Your structure takes the place of family = "{written["family"]}".')
    return study
