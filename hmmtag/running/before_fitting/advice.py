"""Warnings about a study's set-up: it can be fitted, but its answer may be far from the truth."""

from collections.abc import Iterator

from hmmtag.model.model import Model
from hmmtag.running.before_fitting.covariate_queries import query_covariates
from hmmtag.running.dataset import Dataset
from hmmtag.running.settings import StudySettings


def advice(settings: StudySettings, dataset: Dataset, model: Model) -> list[str]:
    """Notes on one model of the study, with the grave ones marked as warnings."""
    own = dataset.source.advice(model)
    queries = query_covariates(settings, dataset, model)
    return [*model.histories.timeline.notes, *queries, *own, *_trends(model)]


def _trends(model: Model) -> Iterator[str]:
    for key, entry in model.binding.assignment.given.items():
        terms = entry.formula.terms if entry.formula else ()
        if any(x.name == "time" and not x.as_factor for term in terms for x in term):
            yield (
                f'{key}: "time" is a linear trend. For a value in each period, as time gives in '
                'MARK and RMark, write "period".'
            )
