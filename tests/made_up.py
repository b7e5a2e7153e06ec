"""Small made-up data for tests."""

from pathlib import Path

import numpy as np
import pandas as pd

from hmmtag.data.histories import Channel, Histories
from hmmtag.data.periods.timelines import occasion_timeline
from hmmtag.data.settings import TimeSettings
from hmmtag.model.model import Model

SECTORS = {"sport": ["released", "harvested"], "derby": ["released"]}


def histories_of(records, codes, first=None, intervals=None, n=1, **covariates):
    """Histories from (fish, occasion) positions in ``codes``; -1 is not observed."""
    records = np.asarray(records, np.int16)
    fish, occasions = records.shape
    first = np.zeros(fish, np.int64) if first is None else np.asarray(first, np.int64)
    timeline = occasion_timeline(intervals or [1.0] * (occasions - 1), TimeSettings(), Path())
    names = [f"f{k}" for k in range(fish)]
    table = pd.DataFrame({"fish": names, "n": n, "source": "made up", **covariates})
    steps = np.concatenate([row[begin + 1 :] for row, begin in zip(records, first, strict=True)])
    channel = Channel(tuple(codes), steps, records[np.arange(fish), first])
    return Histories(table, timeline, first, np.full(fish, occasions - 1), {"event": channel})


def each_fish(model: Model, point):
    """The log-likelihood of each row of the model's fish."""
    values = np.full(len(model.counts), np.nan)
    for units, some in model.likelihood.pointwise(np.atleast_2d(point)):
        values[units] = some[:, 0]
    return values[model.unit_of]


def recaptures(fish=300, occasions=6, survival=0.7, detection=0.6, seed=0):
    """Cormack-Jolly-Seber histories, simulated fish by fish."""
    random = np.random.default_rng(seed)
    rows = []
    for _ in range(fish):
        first, alive = random.integers(occasions - 1), True
        history = "0" * first + "1"
        while len(history) < occasions:
            alive = alive and random.random() < survival
            history += "1" if alive and random.random() < detection else "0"
        rows.append({"ch": history, "sex": random.choice(["f", "m"]), "size": random.normal(50, 5)})
    return pd.DataFrame(rows)


def tag_tables(fish=240, seed=0, tag_loss=0.0, failure=0.0):
    """A telemetry and reward-tag study, simulated in continuous time without the engine.

    The true values are those of TRUTH.
    """
    random = np.random.default_rng(seed)
    origin, ends = np.datetime64("2021-01-01"), np.arange(45, 730, 45)
    fishes, returns, detections = [], [], []
    for k in range(fish):
        name, day = f"F{k}", int(random.choice([0, 10, 200, 370]))
        tags, has_transmitter = int(random.integers(1, 3)), k % 2 == 0
        reward = int(random.choice([10, 100]))
        row = {"fish": name, "released": origin + day, "tags": tags, "reward": reward}
        row |= {"species": "ab"[k % 4 // 2], "length": round(random.normal(400, 40), 1)}
        fishes.append(row | {"transmitter": has_transmitter})
        lost = day + random.exponential(365.25 / max(tag_loss, 1e-12), tags)
        lost = lost[random.random(tags) > TRUTH["tag_shedding"]]
        silent = day + random.exponential(365.25 / max(failure, 1e-12))
        now, death, in_water = day, day + random.exponential(365.25 / 0.4), True
        while (now := now + random.exponential(365.25 / 1.5)) < min(death, ends[-1]):
            sector = "sport" if random.random() < 1 / 1.5 else "derby"
            released = sector == "derby" or random.random() < TRUTH["release"]
            if (on := np.sum(lost > now)) and random.random() < (1 if reward == 100 else 0.6):
                outcome = "released" if released else "harvested"
                date = origin + int(np.ceil(now))
                returns.append([name, date, sector, outcome, on])
            lost = lost[:0]
            if not released or random.random() < TRUTH["release_mortality"]:
                death, in_water = now, released
        for end in ends[(ends > day) & (ends < silent)] if has_transmitter else ():
            alive = end < death
            if (alive or in_water) and random.random() < TRUTH["detection"]:
                wrong = random.random() < TRUTH["false_dead" if alive else "false_alive"]
                detections.append([name, origin + end, "alive" if alive != wrong else "dead"])
    return {
        "fish": pd.DataFrame(fishes),
        "returns": pd.DataFrame(returns, columns=["fish", "date", "sector", "outcome", "tags"]),
        "detections": pd.DataFrame(detections, columns=["fish", "date", "signal"]),
        "searches": pd.DataFrame({"start": origin + ends, "end": origin + ends}),
    }


TRUTH = {
    "capture[sport]": 1.0,
    "capture[derby]": 0.5,
    "natural_mortality": 0.4,
    "release": 0.7,
    "release_mortality": 0.15,
    "tag_shedding": 0.1,
    "detection": 0.8,
    "false_alive": 0.1,
    "false_dead": 0.03,
}
ESTIMATED = {
    "capture": "~ sector",
    "reporting": {"formula": "~ C(reward)", "fix": [{"reward": 100, "value": 1}]},
    **{name: "~ 1" for name in TRUTH if "capture" not in name},
}


def value_of(table, quantity, column="estimate", model="model", **levels):
    """The one row with these levels, and with no sector or year unless they are named."""
    rows = table[(table["model"] == model) & (table["quantity"] == quantity)]
    for name in {*levels, "sector", "year"} & set(table):
        rows = rows[rows[name] == levels[name] if name in levels else rows[name].isna()]
    return rows[column].item()


def sections(results, background):
    """The report's sections on the family's own results, and on recovery matrices."""
    from hmmtag.report.sections.matrices import matrix_sections
    from hmmtag.report.summary.answer import averaged

    builders = background.presentation.sections(results, background, averaged(results, background))
    builders.pop("Mortality by cause", None)
    made = [build() for build in builders.values()]
    own = [x for each in made if each for x in (each if isinstance(each, list) else [each])]
    return own + matrix_sections(background)
