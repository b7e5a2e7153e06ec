"""What a family makes of a study's files."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from hmmtag.arrays import Doubles
from hmmtag.data.histories import Histories
from hmmtag.model.formulas.specification import Written
from hmmtag.model.language.assumptions import Assumption
from hmmtag.model.language.expression import Expression
from hmmtag.model.language.structure import Structure
from hmmtag.model.model import Model
from hmmtag.report.totals import Totals
from hmmtag.running.settings import StudySettings
from hmmtag.running.source import Source
from hmmtag.running.workers import Workers
from hmmtag.selection.comparison import Comparison

EXCLUDED = ["file", "row", "fish", "kind", "reason", "action"]


@dataclass(frozen=True)
class Request:
    """``columns`` are those that any model's formulas use, and ``named`` its parameters."""

    settings: StudySettings
    folder: Path
    columns: Collection[str]
    named: Collection[str]

    @property
    def structure(self) -> Structure | None:
        """The user's own, if the study has one."""
        family = self.settings.family
        return family if isinstance(family, Structure) else None


@dataclass(frozen=True)
class Measure:
    """How to draw one of a structure's side tables anew.

    Attributes
    ----------
    parameter
        That which the trials measure; None for catch at age.
    rows
        The table as a study would write it.
    moments
        The chance of an event; or the mean and the sd of the log catch.
    """

    parameter: str | None
    rows: pd.DataFrame
    moments: tuple[Expression, ...]


@dataclass(frozen=True)
class Dataset:
    """
    Attributes
    ----------
    releases
        The sample size of QAICc.
    source
        What the histories were made from.
    options
        The family's options, with their defaults filled in.
    overview
        Small tables, by title, that show what was understood.
    analyses
        What the family adds once the models are fitted: tables, by the names of their CSV files.
    measures
        One for each of the structure's side tables.
    carried
        Tables that a simulation keeps as they are, by their keys under [data].
    totals
        How much was read, which is the first thing that the user is told.
    writes
        The names of the tables that ``analyses`` may give, so a run can look first for a file of
        the user's in their place.
    files
        Those that were read, which no command may write over.
    assumptions
        Those that the audit relaxes.
    side_replicates
        The counts in the side data, as they are and in data simulated at some points.
    structure_with
        The structure as it would be if the study also named these parameters. It is None where
        that makes no difference.
    """

    structure: Structure
    histories: Histories
    releases: float
    source: Source
    options: Mapping[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    excluded: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=EXCLUDED))
    overview: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    analyses: Callable[["Run"], Mapping[str, pd.DataFrame]] | None = None
    measures: Sequence[Measure] = ()
    carried: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    totals: Totals = field(default_factory=Totals)
    writes: Collection[str] = ()
    files: frozenset[Path] = frozenset()
    assumptions: Sequence[Assumption] = ()
    side_replicates: Callable[..., tuple[pd.DataFrame, Doubles, Doubles]] | None = None
    structure_with: Callable[[Collection[str]], Structure] | None = None


@dataclass(frozen=True)
class Run:
    """A finished set of fits, and the means to fit more.

    Attributes
    ----------
    models
        What each model that was run says of the parameters.
    refit
        Fits other models, or other data, with the run's settings, seed and workers. It stores
        them under the given title, so they too are resumed.
    notes
        Those of the report, to which a step may add.
    """

    dataset: Dataset
    settings: StudySettings
    models: Mapping[str, Mapping[str, Written]]
    results: Comparison
    seed: int
    workers: Workers
    refit: Callable[[str, Dataset, Mapping[str, Mapping[str, Written]]], Comparison]
    notes: list[str]
    folder: Path | None
    progress: bool

    @cached_property
    def leading_model(self) -> Model:
        """That of the fit with the most weight, which the fates, checks and audit are of."""
        assert self.results.leader
        parameters = self.models[self.results.leader.name]
        return Model(self.dataset.structure, self.dataset.histories, parameters)
