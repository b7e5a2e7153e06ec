"""A study file in which each rejected assumption is a candidate, ready to run."""

import os
from collections.abc import Mapping
from glob import glob
from pathlib import Path
from typing import Any

import pandas as pd

from hmmtag.checks.audit.relaxing import Entries, entries_of, is_at_an_end
from hmmtag.checks.audit.verdicts import REJECTED
from hmmtag.model.formulas.specification import Written, read_specification, split_key
from hmmtag.model.language.assumptions import Assumption
from hmmtag.model.language.parameters import Parameter
from hmmtag.model.language.structure import Structure
from hmmtag.report.own_files import OwnFiles
from hmmtag.running.dataset import Run
from hmmtag.study.simulating.toml_text import toml_text

AUDIT_FILE, UNCHANGED = "audit.toml", "-"
LABELS = {"through time": ":time", "when new": ":new", "among fish": ":fish"}
MOST_RELAXED = 8  # the clearest; each doubles the candidates


def write_audit_file(run: Run, table: pd.DataFrame, study_folder: Path, out: Path) -> None:
    """Nothing is written if none is rejected, or if a table was given as a DataFrame."""
    rejected = table[table["verdict"] == REJECTED].nlargest(MOST_RELAXED, "improvement")
    written = run.settings.model_dump(exclude_unset=True, exclude={"scenarios", "candidates"})
    if rejected.empty or _has_data_frame(written):
        return
    model, structure = table["model"].iloc[0], run.dataset.structure
    by_words = {each.words: each for each in run.dataset.assumptions}
    parameters, candidates = dict(run.models[model]), dict[str, dict[str, Written]]()
    lines = [f"# The model {model!r}, and the same without each assumption that the data reject."]
    labels: dict[str, dict[str, str]] = {}  # of each relaxed model, by the keys that it changes
    for words in rejected["assumption"]:
        assumption = by_words[words]
        label = assumption.parameter + LABELS.get(assumption.claim, "")
        changes = _as_entries(assumption, run, run.models[model])
        before = {key: _as_it_was(key, structure, run.models[model]) for key in changes}
        if not changes:
            lines.append(f"# Not here, since no formula can state it: that {words}.")
        elif None in before.values():  # "as another parameter" cannot be written as a candidate
            parameters |= changes
            lines.append(f"# Every model here drops the assumption that {words}.")
        else:
            lines.append(f"# {label}: it drops the assumption that {words}.")
            labels[label] = dict.fromkeys(changes, label)
            for key, entry in changes.items():
                candidates.setdefault(key, {UNCHANGED: before[key]})[label] = entry  # type: ignore[dict-item]
    together = {key: label for each in reversed(labels.values()) for key, label in each.items()}
    chosen = [{}, *labels.values(), together]
    names = [" ".join(each.get(key, UNCHANGED) for key in candidates) for each in chosen]

    for section in written.keys() & {"data", "time", "options"}:
        written[section] = _with_paths_from(out, written[section], study_folder)
    written["title"] = f"{run.settings.title}: the rejected assumptions"
    written["parameters"] = {key: x for key, x in parameters.items() if key not in candidates}
    written["candidates"] = candidates
    written["fit"] = written.get("fit", {}) | {"only": [*dict.fromkeys(names)] if labels else None}
    if isinstance(run.settings.family, Structure):
        lines.append("# It is for a structure of your own: add --structure FILE.py:NAME.")
        written["family"] = "custom"
    lines.append("# Run it into another folder.")
    OwnFiles(out, "run").write(AUDIT_FILE, "\n".join([*lines, toml_text(written)]).encode())


def _as_it_was(key: str, structure: Structure, parameters: Entries) -> Written | None:
    if key in parameters:
        return parameters[key]
    parameter = structure.parameters.get(split_key(key)[0])
    default = 0 if parameter is None else parameter.default
    if default is None:
        return {}
    return default if isinstance(default, int | float | str) else None


def _as_entries(assumption: Assumption, run: Run, parameters: Entries) -> dict[str, Written]:
    """What a study would write to do without the assumption."""
    structure, name = run.dataset.structure, assumption.parameter
    parameter, own = structure.parameters[name], entries_of(name, parameters)
    if assumption.claim == "left out":
        if isinstance(other := parameter.default, Parameter) and not is_at_an_end(parameter):
            like = parameters.get(other.name, "~ 1")  # so that it contains the user's model
            formula = like.get("formula", "~ 1") if isinstance(like, Mapping) else like
            return {name: formula if isinstance(formula, str) else "~ 1"}
        needed = [x for x in assumption.companions if not entries_of(x, parameters)]
        return dict.fromkeys([*(own or [name]), *needed], "~ 1")
    if assumption.claim == "as fixed":
        return {key: {"formula": _formula(key, run, parameters)} for key in own or [name]}
    is_sampled = run.settings.fit.method == "mcmc"
    terms = {
        "through time": "(1 | period)" if is_sampled else "period",
        "when new": "just_released",
        "among fish": "(1 | fish)",
    }
    changes: dict[str, Written] = {}
    for key, entry in (own or {name: {}}).items():
        if assumption.claim in terms and read_specification(key, entry).number is None:
            formula = f"{_formula(key, run, parameters)} + {terms[assumption.claim]}"
            changes[key] = {**entry, "formula": formula} if isinstance(entry, Mapping) else formula
    return changes


def _formula(key: str, run: Run, parameters: Entries) -> str:
    """The entry's own, or else the one that a parameter with no formula gets."""
    entry = parameters.get(key, {})
    formula = entry.get("formula") if isinstance(entry, Mapping) else entry
    if isinstance(formula, str):
        return formula
    parameter = run.dataset.structure.parameters[split_key(key)[0]]
    if isinstance(parameter.default, str):
        return parameter.default
    return "~ " + (":".join(parameter.spelling) or "1")


def _has_data_frame(value: Any) -> bool:
    if isinstance(value, Mapping | list):
        return any(map(_has_data_frame, value.values() if isinstance(value, Mapping) else value))
    return isinstance(value, pd.DataFrame)


def _with_paths_from(out: Path, value: Any, folder: Path) -> Any:
    """The settings, with each path or pattern of files as it is from ``out``."""
    if isinstance(value, Mapping):
        return {key: _with_paths_from(out, each, folder) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_with_paths_from(out, each, folder) for each in value]
    if not isinstance(value, str | Path) or "\0" in str(value):
        return value
    path = os.path.realpath(folder / value)
    matches = glob(str(value), root_dir=folder, recursive=True)
    if not os.path.isfile(path) and not any((folder / x).is_file() for x in matches):
        return str(value)
    try:
        return Path(os.path.relpath(path, out.resolve())).as_posix()
    except ValueError:  # on another drive
        return Path(path).as_posix()
