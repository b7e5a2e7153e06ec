"""Warnings of set-ups under which F and M may be far from the truth."""

from collections.abc import Collection, Iterator

import numpy as np

from hmmtag.data.doubts.lookalikes import looks_like_rewards
from hmmtag.data.records.columns import STANDARD
from hmmtag.data.records.departures import EMIGRATED
from hmmtag.data.records.read import TagRecords
from hmmtag.data.spreadsheet.spelling import column_name
from hmmtag.errors import warning
from hmmtag.families.common.side_data.transmitter_life import WORKED
from hmmtag.model.formulas.specification import Specification, split_key
from hmmtag.model.model import Model
from hmmtag.report.wording import counted, listed

TAG_LOSSES = ("tag_shedding", "tag_loss")
ENOUGH_RETURNS, QUIET_DAYS = 10, 90


def reporting_advice(model: Model, trials: Collection[str] = ()) -> list[str]:
    """``trials`` are the parameters that have them."""
    return [] if "reporting" in trials else [*map(warning, _unknown_reporting(model))]


def record_advice(model: Model, records: TagRecords, trials: Collection[str]) -> list[str]:
    found = [*_ignored_rewards(model, records), *_quiet_ending(records)]
    found += _unseen_emigration(model, records, trials)
    if not any(name in trials for name in TAG_LOSSES):
        found = [*_unseen_tag_loss(model, records), *found]
    return [*reporting_advice(model, trials), *map(warning, found)]


def _entries(model: Model, name: str) -> list[Specification]:
    given = model.binding.assignment.given
    return [entry for key, entry in given.items() if split_key(key)[0] == name]


def _is_left_to_the_data(model: Model, name: str) -> bool:
    """Whether it is estimated, with no value fixed and no prior of the study's own."""
    is_estimated = any(split_key(key)[0] == name for key in model.binding.predictors)
    return is_estimated and not any(
        entry.number is not None or entry.fixes or entry.priors for entry in _entries(model, name)
    )


def _unknown_reporting(model: Model) -> Iterator[str]:
    # A scanned harvest counts catches whether or not anyone reports them.
    if _is_left_to_the_data(model, "reporting") and not _entries(model, "scanning"):
        yield (
            "No level of reporting is fixed, and it has no prior or trials. A tag that is not "
            "reported looks like a natural death, so capture and M rest on weak evidence. Fix a "
            "level, as in fix = [{ reward = 100, value = 1 }], or give it a prior or "
            "data.trials.reporting."
        )


def _unseen_tag_loss(model: Model, records: TagRecords) -> Iterator[str]:
    names = [name for name in TAG_LOSSES if _is_left_to_the_data(model, name)]
    doubles = records.fish.loc[records.fish["tags"] > 1, "fish"]
    counts = records.returns.loc[records.returns["fish"].isin(doubles), "tags"]
    if not names or counts.notna().any():
        return
    lack = "no fish has two tags"
    if len(doubles):
        lack = "no return says how many tags a double-tagged fish still had"
    yield (
        f"The study estimates {listed(names)} with no prior or trials, but {lack}. A lost tag "
        "then looks like a death or an unreported catch, so F and M may be far off. Give the fish "
        "and the returns a column tag_number_2 or tags, or fix the value, or give it a prior."
    )


def _is_known(model: Model, name: str, trials: Collection[str]) -> bool:
    """Whether anything but these fish speaks for it: a default, a value, a prior or trials."""
    return name in trials or not _is_left_to_the_data(model, name)


def _unseen_emigration(model: Model, records: TagRecords, trials: Collection[str]) -> Iterator[str]:
    """A fish that leaves unrecorded falls silent, as one that is harvested unreported does."""
    if not _is_left_to_the_data(model, "emigration"):
        return
    if (records.detections["signal"] == EMIGRATED).any():
        if _is_known(model, "emigration_detection", trials):
            return
        lack = "nothing says what share of departures is recorded"
    else:
        lack = "no departure is recorded"
    if not len(records.searches):
        twin = "one that dies: no search finds carcasses"
    elif not _is_known(model, "reporting", trials) and not _entries(model, "scanning"):
        twin = "one that is harvested and not reported: no level of reporting is known"
    elif not (records.detections["signal"] == "dead").any():
        twin = "one that dies, or is harvested and not reported: no fish is heard dead"
    elif _is_left_to_the_data(model, "transmitter_failure") and not _has_tank_test(model):
        twin = "one whose transmitter fails, or that is harvested and not reported"
    elif (records.detections["signal"] == EMIGRATED).any():
        return
    else:
        twin = (
            "one that is harvested and not reported, and only the reporting rate tells them apart"
        )
    yield (
        f"The study estimates emigration with no prior, but {lack}. A fish that leaves then looks "
        f"like {twin}. So emigration, F and M may be far off. Record departures, as the signal "
        "emigrated or with gates, and give emigration_detection a value, a prior or trials; or "
        "give emigration a value or a prior."
    )


def _has_tank_test(model: Model) -> bool:
    return any(WORKED in side.table for side in model.structure.side_data)


def _ignored_rewards(model: Model, records: TagRecords) -> Iterator[str]:
    if _entries(model, "reporting") or "reporting" not in model.structure.parameters:
        return
    confirmed = {column_name(name) for name in records.settings.confirm}
    for name in records.fish.columns.difference([*STANDARD["fish"], "source", *confirmed]):
        if not looks_like_rewards(name, records.fish[name]):
            continue
        levels = records.fish[name].dropna().drop_duplicates().sort_values()
        rewards = f"The fish have rewards of {listed(levels)}"
        if name != "reward":
            rewards = f'The fish\'s column "{name}" looks like rewards of {listed(levels)}'
        yield (
            f"{rewards}, but reporting is left out, so every caught tag is taken to be reported. "
            "If some are not, F is too low and M too high. Write reporting = "
            f'{{ formula = "~ C({name})", fix = [{{ {name} = ..., value = 1 }}] }} '
            "with the highest reward, or reporting = 1 if that is what you mean."
        )


def _quiet_ending(records: TagRecords) -> Iterator[str]:
    days = np.unique(records.returns["date"].to_numpy("datetime64[D]"))
    if len(days) < ENOUGH_RETURNS:
        return
    end = records.span[1].astype("datetime64[D]")
    quiet, longest = int((end - days[-1]).astype(int)), int(np.diff(days).astype(int).max())
    # The longest earlier gap stands for a closed season, and for returns that thin out.
    if quiet > max(QUIET_DAYS, longest + min(longest, QUIET_DAYS)):
        yield (
            f"The last return is on {days[-1]}, {quiet:,} days before the study ends on {end}; "
            f"the longest gap before it is {counted(longest, 'day')}. That silence counts as "
            "evidence that the fish are dead, and raises M. If returns were not collected so "
            "long, set time.end to the last day on which they were."
        )
