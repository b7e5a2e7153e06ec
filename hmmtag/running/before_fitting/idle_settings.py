"""Says which of a study's settings, and which of its records, have no effect on a model."""

from collections.abc import Iterator

import numpy as np

from hmmtag.errors import warning
from hmmtag.inference.settings import FitSettings
from hmmtag.model.formulas.rows import number_distinct
from hmmtag.model.model import Model
from hmmtag.report.wording import listed
from hmmtag.running.settings import StudySettings

OF_SAMPLING = ("move", "max_rhat", "min_ess", "max_draws", "max_refits")


def idle_settings(settings: StudySettings, model: Model) -> list[str]:
    """Notes on one model of the study. Those that can change what a figure means are warnings."""
    grave = [*model.binding.warnings, *_unread_openings(model)]
    slight = [*_unused_sampling(settings.fit), *_empty_terms(model)]
    slight += [note for predictor in model.binding.predictors.values() for note in predictor.notes]
    return [*map(warning, grave), *slight]


def _unread_openings(model: Model) -> Iterator[str]:
    at_release = [layer for layer in model.layers if not layer.in_periods]
    # A start that reads a column of the fish may tell the openings apart by that.
    size = len(model.histories.fish)
    group = number_distinct((layer.site.context_of for layer in at_release), size)
    for name, channel in model.histories.channels.items():
        if channel.release is None or any(layer.stage.channel == name for layer in at_release):
            continue
        if number_distinct([group, channel.release], size).max() > group.max():
            codes = [f'"{channel.codes[code]}"' for code in np.unique(channel.release) if code >= 0]
            yield (
                f"Histories open with {listed(codes)}, but no table of the structure reads the "
                "first code, so all fish start alike whatever it says. If it shows the state, use "
                "start_given in place of start. If it only hints at it, add an observation with "
                "at_release=True."
            )


def _unused_sampling(fit: FitSettings) -> Iterator[str]:
    changed = [x for x in OF_SAMPLING if getattr(fit, x) != FitSettings.model_fields[x].default]
    if fit.method == "ml" and changed:
        yield f'Under [fit], method = "ml" makes no use of {listed(changed)}.'


def _empty_terms(model: Model) -> Iterator[str]:
    for key, predictor in model.binding.predictors.items():
        given = model.binding.assignment.given.get(key)
        if given is None or given.formula is None:
            continue
        for block in predictor.blocks:
            if block.role in ("contrast", "slope") and not block.kept.any():
                yield (
                    f'{key}: the term "{block.term}" has no effect, as the other terms already '
                    "tell its levels apart in these data."
                )
