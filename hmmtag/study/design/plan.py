"""Tries each design of a grid many times, to show what its money would buy."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import lru_cache, partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from hmmtag.data.files.result_tables import as_csv
from hmmtag.errors import InputError, suggest
from hmmtag.model.language.structure import Structure
from hmmtag.report.drawing.figure_files import figure_files, save_images
from hmmtag.report.drawing.images import as_images
from hmmtag.report.own_files import OwnFiles
from hmmtag.running.fingerprints import digest, engine_hash, structure_hash
from hmmtag.running.output_folder import held
from hmmtag.running.settings import read_study_file, validated
from hmmtag.running.workers import Workers
from hmmtag.study.design.replicate import Trial
from hmmtag.study.design.settings import Design, DesignSettings

TABLE, FIGURE, LOG = "design.csv", "design", "replicates.jsonl"
NO_BEARING = {"title", "replicates", "grid", "costs"}  # on any one replicate


@dataclass(frozen=True)
class Plan:
    """What a worker is sent. It knows one that it has met by the JSON and the structure's hash."""

    settings: str
    structure_hash: str | None
    structure: Structure | None = field(compare=False)


def plan_design(
    design: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str] | None = None,
    *,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    structure: Structure | None = None,
) -> pd.DataFrame:
    """The bias, interval width and coverage of each quantity under each design, with its cost.

    Parameters
    ----------
    design
        A design file, or its keys.
    out
        A folder for ``design.csv`` and its figure. Replicates stored there are reused, so a run
        can be resumed, or given more replicates, more designs or other costs.
    seed, jobs, scheduler, progress
        As for `Study.run`.
    structure
        A model of your own for tag records, in place of ``mortality``.

    Returns
    -------
    DataFrame
        The rows of ``design.csv``.
    """
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    if structure and structure.side_data:
        raise InputError("A design cannot draw the data that its structure adds with observe.")
    written = design if isinstance(design, Mapping) else read_study_file(Path(design))
    try:
        settings = validated(DesignSettings, written)
        settings.require_consistent()
        trials = [Trial(settings, each, structure) for each in settings.designs]
        known = sorted(set().union(*(trial.known for trial in trials)))
        for name in settings.quantities:
            if name not in known:
                raise InputError(f'quantities: there is no "{name}". {suggest(name, known)}')
    except InputError as error:
        where = "" if isinstance(design, Mapping) else f"{design}: "
        raise InputError(f"{where}{error}") from None

    common = [settings.model_dump(exclude=NO_BEARING), seed, engine_hash()]
    own = structure_hash(structure) if structure else None
    keys = [digest([common, own, trial.design])[:20] for trial in trials]
    plan = Plan(settings.model_dump_json(exclude_unset=True), own, structure)
    with ExitStack() as stack:
        workers = stack.enter_context(Workers(jobs, scheduler))
        folder = None if out is None else stack.enter_context(held(Path(out)))
        if folder:
            _make_room(OwnFiles(folder, "design"))
        done = _stored(folder / LOG) if folder else {}
        missing = {
            (key, k): partial(_replicate, plan, trial.design, seed, k, engine_hash())
            for key, trial in zip(keys, trials, strict=True)
            for k in range(settings.replicates)
            if (key, k) not in done
        }
        log = stack.enter_context((folder / LOG).open("a", encoding="utf-8")) if folder else None
        total = len(keys) * settings.replicates
        bar = partial(tqdm, disable=None if progress else True, leave=False, unit="study")
        for at, result in bar(workers.run(missing), total=total, initial=total - len(missing)):
            if isinstance(result, Exception):
                raise result
            done[at] = result
            if log:  # the line break comes first, to end any line that a kill cut short
                print("\n" + json.dumps([*at, result]), end="", file=log, flush=True)
        rows = [
            {"design": number + 1} | row
            for number, (key, trial) in enumerate(zip(keys, trials, strict=True))
            for row in _summary(trial, [done[key, k] for k in range(settings.replicates)])
        ]
        table = pd.DataFrame(rows)
        if folder:
            _write(table, settings.title, OwnFiles(folder, "design"))
    return table


@lru_cache(maxsize=2)
def _trial(plan: Plan, design: Design) -> Trial:
    return Trial(DesignSettings.model_validate_json(plan.settings), design, plan.structure)


def _replicate(plan: Plan, design: Design, seed: int, number: int, engine: str) -> Any:
    if engine != engine_hash():
        raise RuntimeError("A worker has another version of hmmtag. Install the same on all.")
    return _trial(plan, design)(seed, number)


def _stored(log: Path) -> dict[tuple[str, int], Any]:
    done = {}
    if log.exists():
        for line in log.read_text("utf-8", "replace").splitlines():
            try:
                key, number, result = json.loads(line)
                done[key, number] = {"returns": result["returns"], "fits": result["fits"]}
            except (ValueError, TypeError, KeyError):
                continue  # that replicate is made again
    return done


def _make_room(own: OwnFiles) -> None:
    """Refuse to write over a file of the user's, and withdraw those of an earlier run."""
    own.require_free([TABLE, *figure_files(FIGURE)])
    log = own.folder / LOG
    # Each line of a log starts with a line break, and then a list.
    if log.exists() and not (log.is_file() and '\n["'.startswith(_opening(log))):
        raise InputError(f"{log} is not from this command. Name another output folder.")
    own.withdraw()


def _opening(log: Path) -> str:
    with log.open(encoding="utf-8", errors="replace") as file:
        return file.read(3)


def _write(table: pd.DataFrame, title: str, own: OwnFiles) -> None:
    from hmmtag.report.drawing.designs import design_figure

    own.write(TABLE, as_csv(table))
    save_images(as_images(design_figure(table, title)), own, FIGURE)


def _cost(trial: Trial, results: list[Any]) -> float:
    design, prices = trial.design, trial.settings.costs
    fish = design.transmitters + sum(count for _, count in design.tagged)
    rewards = sum(
        price * np.mean([result["returns"].get(level, 0) for result in results])
        for level, price in prices.rewards.items()
    )
    telemetry = prices.transmitter * design.transmitters + prices.search * design.searches
    return float(prices.fixed + telemetry + prices.tagging * fish + rewards)


def _summary(trial: Trial, results: list[Any]) -> Iterator[dict[str, Any]]:
    design = trial.design
    about: dict[str, Any] = {"transmitters": design.transmitters, "searches": design.searches}
    about |= {f"tagged_{level}": count for level, count in design.tagged}
    about["cost"] = _cost(trial, results)
    for name, fitted in trial.models.items():
        fits = [result["fits"][name] for result in results]
        failures = Counter(fit for fit in fits if isinstance(fit, str))
        for k, target in enumerate(fitted.targets):
            sound = [fit[k] for fit in fits if not isinstance(fit, str)]
            found = pd.DataFrame(sound, columns=["estimate", "lower", "upper"], dtype=float)
            error, limited = found["estimate"] - target.truth, found.dropna()
            covers = (limited["lower"] <= target.truth) & (target.truth <= limited["upper"])
            notes = failures + Counter({"no interval": len(found) - len(limited)})
            yield about | {
                "model": name,
                "quantity": target.quantity,
                "levels": target.label,
                "truth": target.truth,
                "bias": error.mean(),
                "bias_se": error.sem(),
                "rmse": (error**2).mean() ** 0.5,
                "width": (limited["upper"] - limited["lower"]).median(),
                "coverage": covers.mean(),
                "simulated": len(fits),
                "usable": len(limited),
                "notes": "; ".join(f"{count} x {reason}" for reason, count in notes.items()),
            }
