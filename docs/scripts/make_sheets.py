"""Writes the SIMULATED field sheets of the first study into docs/sheets.

Batteries fail early, which the first model does not allow for, and one date is mistyped.
"""

from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

SHEETS = Path(__file__).parents[1] / "sheets"
END = date(2023, 12, 31)
TAGGING_DAYS = [date(2022, 1, 18), date(2022, 10, 13), date(2023, 3, 14)]
SEARCH_DAYS = [day.date() for day in pd.date_range("2022-02-01", END, freq="2ME")]
FISH_A_DAY, TRANSMITTERS_A_DAY = 200, 60

NATURAL_MORTALITY, TRANSMITTER_FAILURE = 0.4, 0.2
CAPTURE = {"Recreational": 0.6, "Tournament": 0.3}
RELEASE = {"Recreational": 0.5, "Tournament": 1.0}
RELEASE_MORTALITY = 0.15
REPORTING = {100: 1.0, 10: 0.6}
DETECTION = 0.9


@dataclass
class Life:
    """``catches`` holds the day, the sector and whether the fish was kept."""

    death: date
    is_harvested: bool = False
    catches: list[tuple[date, str, bool]] = field(default_factory=list)


def wait(rate: float, random: np.random.Generator) -> timedelta:
    return timedelta(days=1 + int(365.25 * random.exponential(1 / rate)))


def live(day: date, random: np.random.Generator) -> Life:
    life = Life(day + wait(NATURAL_MORTALITY, random))
    total = sum(CAPTURE.values())
    while (day := day + wait(total, random)) < life.death:
        sector = random.choice(list(CAPTURE), p=[rate / total for rate in CAPTURE.values()])
        is_kept = random.random() > RELEASE[sector]
        life.catches.append((day, sector, is_kept))
        if is_kept or random.random() < RELEASE_MORTALITY:
            life.death, life.is_harvested = day, is_kept
    return life


def typed(day: date) -> str:
    return f"{day.month}/{day.day}/{day.year}"


def main() -> None:
    random = np.random.default_rng(1)
    tagging, calls, tracking = [], [], []
    for number in range(FISH_A_DAY * len(TAGGING_DAYS)):
        tag, released = f"SIM{number + 1:03}", TAGGING_DAYS[number // FISH_A_DAY]
        has_radio = number % FISH_A_DAY < TRANSMITTERS_A_DAY
        reward = 100 if has_radio or number % 2 else 10
        length = int(random.uniform(305, 520))
        tagging.append([tag, typed(released), length, f"${reward}", "Y" if has_radio else "N"])
        life = live(released, random)
        for day, sector, is_kept in life.catches[:1]:  # the angler clips the tag
            if day <= END and random.random() < REPORTING[reward]:
                calls.append([day, tag, sector, "K" if is_kept else "R"])
        silent = released + wait(TRANSMITTER_FAILURE, random)
        if life.is_harvested:
            silent = min(silent, life.death)
        for day in SEARCH_DAYS:
            if has_radio and released < day < silent and random.random() < DETECTION:
                tracking.append([day, tag, "Alive" if day < life.death else "Dead"])
    calls.sort()
    calls[4][0] = calls[4][0].replace(year=2021)
    sheets = {
        "tagging": (tagging, ["Tag #", "Date tagged", "TL (mm)", "Reward", "Radio"]),
        "phone_log": (
            [[typed(day), *rest] for day, *rest in calls],
            ["Date caught", "Tag #", "Trip", "K/R"],
        ),
        "tracking": (
            [[typed(day), *rest] for day, *rest in sorted(tracking)],
            ["Date", "Tag #", "Status"],
        ),
    }
    for name, (rows, headers) in sheets.items():
        pd.DataFrame(rows, columns=headers).to_csv(SHEETS / f"{name}.csv", index=False)


if __name__ == "__main__":
    main()
