"""SIMULATED fish in open water, event by event. It imports nothing of hmmtag.

Each fish waits an exponential time for its next event, so there are no periods and no matrices.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from math import ceil, inf
from typing import Any

import numpy as np
import pandas as pd

YEAR = 365.25
Values = Mapping[str, float]


@dataclass
class Life:
    """Times are in days from release. ``ending`` is "carcass", "harvested" or "left"."""

    ending: str = ""
    ended: float = inf
    reports: list[tuple[float, str, str, int, bool | None]] = field(default_factory=list)


def live(tags: int, reporting: float, days: float, true: Values, random: Any) -> Life:
    life, now = Life(), 0.0
    injured = random.random() < true["tagging_injury"]
    while not life.ending:
        rates = {
            "carcass": true["natural_mortality"] + (true["injury_mortality"] if injured else 0),
            "left": true["emigration"],
            "tag lost": tags * true["tag_loss"],
            "recreational": true["capture[recreational]"],
            "commercial": true["capture[commercial]"],
        }
        waits = {event: random.exponential(YEAR / rate) for event, rate in rates.items() if rate}
        event = min(waits, key=lambda event: waits[event])
        now += waits[event]
        if now > days:
            break
        if event == "tag lost":
            tags -= 1
        elif event in ("carcass", "left"):
            life.ending, life.ended = event, now
        else:
            released = event == "recreational" and random.random() < true["release"]
            removed = bool(random.random() < true["tag_removal"]) if released else None
            if tags and random.random() < reporting:
                outcome = "released" if released else "harvested"
                life.reports.append((now, event, outcome, tags, removed))
            if not released:
                life.ending, life.ended = "harvested", now
            elif random.random() < true["release_mortality"]:
                life.ending, life.ended = "carcass", now
            injured = injured or random.random() < true["release_injury"]
            tags = 0 if removed else tags
    return life


def signals(
    life: Life, searches: list[int], battery: float, true: Values, random: Any
) -> Iterator[tuple[float, str]]:
    for day in searches:
        in_water = life.ended > day or life.ending == "carcass"
        if 0 < day < battery and in_water and random.random() < true["detection"]:
            says_alive = 1 - true["false_dead"] if life.ended > day else true["false_alive"]
            yield day, "alive" if random.random() < says_alive else "dead"
    seen_leaving = random.random() < true["emigration_detection"]
    if life.ending == "left" and life.ended < battery and seen_leaving:
        yield life.ended, "emigrated"


def simulate(
    fish: pd.DataFrame, searches: pd.DatetimeIndex, true: Values, random: np.random.Generator
) -> dict[str, pd.DataFrame]:
    """The four tables of a study. ``fish`` has fish, released, tags, transmitter and reward.

    Rewards of 100 are always reported. One release in five does not say whether the tags came off.
    """
    returns, detections = [], []
    for row in fish.to_dict("records"):
        name, released = row["fish"], row["released"]
        days = [(day - released).days for day in searches]
        reporting = 1 if row["reward"] == 100 else true["reporting"]
        life = live(row["tags"], reporting, days[-1], true, random)
        for time, sector, outcome, tags, removed in life.reports:
            said = "" if removed is None or random.random() < 0.2 else "yes" if removed else "no"
            returns.append(
                (name, released + pd.Timedelta(days=ceil(time)), sector, outcome, tags, said)
            )
        if row["transmitter"]:
            battery = inf
            if "transmitter_failure" in true:
                battery = (
                    YEAR * random.weibull(true["transmitter_shape"]) / true["transmitter_failure"]
                )
            for time, signal in signals(life, days, battery, true, random):
                detections.append((name, released + pd.Timedelta(days=ceil(time)), signal))
    header = ["fish", "date", "sector", "outcome", "tags", "tags_removed"]
    return {
        "fish": fish,
        "returns": pd.DataFrame(returns, columns=header),
        "detections": pd.DataFrame(detections, columns=["fish", "date", "signal"]),
        "searches": pd.DataFrame({"start": searches, "end": searches}),
    }


def releases(days: list[str], each: int, random: np.random.Generator) -> pd.DataFrame:
    """So many fish on each day. Two in five have a transmitter, and half have two tags."""
    size = each * len(days)
    fish = {
        "fish": [f"SIM{k + 1:04}" for k in range(size)],
        "released": pd.to_datetime(days).repeat(each),
        "tags": random.choice([1, 2], size),
        "transmitter": random.random(size) < 0.4,
        "reward": random.choice([10, 100], size),
    }
    return pd.DataFrame(fish)


def tank_test(size: int, days: int, true: Values, random: np.random.Generator) -> pd.DataFrame:
    """Spare transmitters, checked daily for so many days."""
    lives = YEAR * random.weibull(true["transmitter_shape"], size) / true["transmitter_failure"]
    return pd.DataFrame(
        {"days": np.minimum(np.ceil(lives), days).astype(int), "failed": lives <= days}
    )
