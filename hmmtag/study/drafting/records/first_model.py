"""The periods and the first model that a study's records can support."""

import pandas as pd

from hmmtag.study.drafting.records.fish import Fish
from hmmtag.study.drafting.records.returns import ONLY_SECTOR, Returns
from hmmtag.study.drafting.records.tracking import Tracking
from hmmtag.study.drafting.study_text import Draft
from hmmtag.study.simulating.toml_text import toml_key

_FEWEST_WITH_A_REWARD = 20
_FEWEST_TRACKED_RELEASES = 20
_BY_TAG_NUMBER = (
    "If the reward goes by a tag's number, write a line such as "
    'reward = "ifelse(tag_number > 900, 100, 10)" under [columns], and estimate reporting by it.'
)
_DAY = pd.Timedelta(days=1)


def write_time(
    draft: Draft, fish: Fish, returns: Returns | None, tracking: Tracking | None
) -> None:
    events = [fish.released + _DAY, *([returns.dates] if returns else [])]
    days = pd.concat(events).dropna().drop_duplicates().sort_values()
    last = days.iloc[-1]
    by_searches = tracking is not None and not tracking.by_receivers
    if tracking and tracking.last_day >= last:
        days, last = days[:0], tracking.last_day
    if not by_searches:
        years = (last - fish.released.min()).days / 365
        is_sparse = tracking is not None and not tracking.heard_monthly
        every = "year" if years > 15 else "quarter" if years > 3 or is_sparse else "month"
        draft.set(
            "time",
            "every",
            every,
            note=f"the length of a period; the records span {years:.1f} years",
        )
    if by_searches and days.empty:
        draft.note("time", "A period runs from one search's last day to the next one's.")
        return
    if returns is None:
        draft.set("time", "end", last.date(), note="the day of the last record")
        return
    why = "Returns were collected until the day of the last record. If it was longer, move the "
    draft.set("time", "end", last.date(), why + "end: time without returns is evidence too.")
    if len(days) > 1 and (last - days.iloc[-2]).days > 365:
        draft.ask(
            "end",
            f"The last record, on {last:%Y-%m-%d}, comes over a year after the one before it. Is "
            "that date right? If not, correct it in its sheet and as end under [time].",
        )


def write_model(
    draft: Draft, fish: Fish, returns: Returns | None, tracking: Tracking | None
) -> None:
    sectors = returns.sectors if returns else {ONLY_SECTOR: ["harvested"]}
    if returns:
        draft.guess("sectors", "Each kind of fishing does with a fish only what its returns show.")
    for name, outcomes in sectors.items():
        draft.set("sectors", toml_key(name), outcomes)
    draft.note(
        "parameters",
        'A number fixes a parameter, and a formula estimates it: "~ 1" is one value, and '
        '"~ species" one for each species. Rates are instantaneous, for a year.',
    )

    def by(*factors: str) -> str:
        return "~ " + (":".join(factors) or "1")

    def estimate(name: str, formula: str, meaning: str) -> None:
        draft.set("parameters", name, formula, note=meaning)

    by_sector = ["sector"] if len(sectors) > 1 else []
    estimate("natural_mortality", by(*fish.groups), "the rate M")
    if returns:
        estimate("capture", by(*fish.groups, *by_sector), "the rate at which fish are caught")
        _reporting(draft, fish)
    else:
        why = "With no returns, fishing cannot be told apart, and M stands for every death."
        draft.set("parameters", "capture", 0, why)
    choosing = [name for name, outcomes in sectors.items() if len(outcomes) > 1]
    if choosing:
        factors = [*fish.groups, *(by_sector if len(choosing) > 1 else [])]
        estimate("release", by(*factors), "the chance that a caught fish is let go")
    releasing = [name for name, outcomes in sectors.items() if "released" in outcomes]
    if returns and returns.tracked_releases >= _FEWEST_TRACKED_RELEASES:
        formula = by(*(by_sector if len(releasing) > 1 else []))
        estimate("release_mortality", formula, "the chance that a released fish dies of it")
    elif releasing:
        why = "No fish dies of being released. Too few were tracked to tell: use a published value."
        draft.set("parameters", "release_mortality", 0, why)
    if releasing and returns and returns.leaves_tags_on:
        estimate(
            "tag_removal", by(), "the chance that an angler takes the tags off a released fish"
        )
    if returns and returns.counts_tags and fish.tags.max() > 1:
        estimate("tag_shedding", by(), "the chance that a tag falls off at once")
        if returns.caught_again:
            estimate("tag_loss", by(), "the rate at which tags fall off later")
    if tracking:
        estimate("detection", by(*fish.groups), "the chance that a transmitter is heard")
        if tracking.departures:
            estimate("emigration", by(), "the rate at which fish leave for good")
            why = "Every fish that leaves with a working transmitter is heard to go."
            draft.set("parameters", "emigration_detection", 1, why)
        if tracking.signals_dead:
            estimate("false_alive", by(), "the chance that a dead fish signals alive")
            estimate("false_dead", by(), "the chance that a live fish signals dead")
        else:
            why = "A dead fish is never heard, since no record says that one was."
            draft.set("parameters", "dead_detection", 0, why)


def _reporting(draft: Draft, fish: Fish) -> None:
    rewards = fish.rewards
    scales = "Capture scales inversely with it, so put in a better value if you have one."
    if rewards is None or rewards.nunique() < 2:
        why = f"Every tag that is caught is reported: one reward cannot show otherwise. {scales}"
        draft.note("parameters", _BY_TAG_NUMBER)
        draft.set("parameters", "reporting", 1, why)
        return
    sure: list[str] | list[float] = ["high"]
    if rewards.dtype.kind in "if":
        counts = rewards.value_counts().sort_index(ascending=False)
        enough = int((counts.cumsum() < _FEWEST_WITH_A_REWARD).sum()) + 1
        sure = [int(x) if x == int(x) else float(x) for x in counts.index[:enough]]
    named = " or ".join(map(str, sure))
    if (~rewards.isin(sure)).sum() < _FEWEST_WITH_A_REWARD:
        why = f"Every tag that is caught is reported: few have a reward other than {named}."
        draft.set("parameters", "reporting", 1, f"{why} {scales}")
        return
    fixed = [{fish.reward_name: sure if len(sure) > 1 else sure[0], "value": 1}]
    why = f"Every tag with the reward {named} is reported, and lower rewards are estimated."
    draft.set(
        "parameters",
        "reporting",
        {"formula": f"~ C({fish.reward_name})", "fix": fixed},
        f"{why} {scales}",
    )
