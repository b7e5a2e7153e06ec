"""SIMULATED records with the design and the Table 2 medians of Harris and Hightower.

`python case_studies/albemarle/simulate.py` writes the tables of the example `albemarle`. The paper
prints annual totals. How they divide among months and sectors, the temperatures, the detection
rates, the release dates and the sizes of the trials are made up here to resemble its text.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from lives import RELEASED, YEAR, Fishery, simulate_records
from scipy.special import expit

EXAMPLE = Path(__file__).parents[2] / "hmmtag" / "examples" / "albemarle"
SEED = 1
MONTHS = pd.date_range("2011-03-01", "2013-06-01", freq="MS")
F_OF_YEAR, M_OF_YEAR = (0.53, 0.34), (0.83, 0.94)  # May to April
HOOKING = (-8.67, 0.31)  # log odds of death, and their rise for each degree
CURVE_INTERCEPT, CURVE_SD = 12.86, 1.5
TEMPERATURE = np.array([6, 7, 10, 15, 19, 24, 27, 28, 26, 20, 14, 9])
DETECTION = np.array([0.6, 0.7, 0.9, 0.95, 0.9, 0.7, 0.6, 0.55, 0.45, 0.45, 0.5, 0.55])
SOUND = np.array([1, 2, 4, 4, 0, 0, 0, 0, 0, 1, 1, 1]) / 14
HARVEST = {  # each month's share of a year's harvest
    "commercial": 0.34 * SOUND,
    "river": 0.30 * np.array([0, 0, 0.3, 0.7, 0, 0, 0, 0, 0, 0, 0, 0]),
    "sound": 0.33 * SOUND,
    "pamlico": 0.03 * SOUND,
}
RELEASES = 0.35 * np.array([1, 1, 3, 10, 12, 2, 0.5, 0.5, 0.5, 1, 1, 1]) / 33.5
SEASONS = ["winter", "spring", "summer", "autumn"]

Tables = dict[str, pd.DataFrame]


def small_fish(seed: int) -> Tables:
    """Fish of 458 to 900 mm, month by month."""
    random, starts = np.random.default_rng([seed, 0]), MONTHS[:-1]
    month, duration = starts.month.to_numpy() - 1, starts.days_in_month.to_numpy() / YEAR
    second_year = (starts >= "2012-05-01").astype(int)
    dies = expit(HOOKING[0] + HOOKING[1] * TEMPERATURE)
    harvest = np.array(F_OF_YEAR)[second_year] - RELEASES @ dies
    capture = {sector: harvest * shares[month] / duration for sector, shares in HARVEST.items()}
    capture[RELEASED] = RELEASES[month] / duration
    cool, summer = 0.16, np.isin(month, [5, 6, 7])
    hot = (np.array(M_OF_YEAR)[second_year] - cool * (1 - 92 / YEAR)) / (92 / YEAR)
    fishery = Fishery(
        MONTHS,
        capture,
        natural_mortality=np.where(summer, hot, cool),
        detection=DETECTION[month],
        reporting=dict.fromkeys(capture, 0.33) | {"commercial": 0.17, "river": 0.30},
        tag_loss=12 * 0.06,
        release_mortality=dies[month],
        scanning={"commercial": 0.245, "river": 0.082, "sound": 0.053},
        mixing=dict.fromkeys(("commercial", "sound", "pamlico"), 0.16),
        pit_shedding=0.06,
        tagging_mortality=0.01,
        carcass_found=0.10,
    )
    sonic = {"2011-03-10": 30, "2011-04-05": 22, "2012-03-10": 30, "2012-04-05": 21}
    both = {"2011-04-17": 600, "2011-05-17": 570, "2012-03-17": 150, "2012-04-17": 620}
    both |= {"2012-05-17": 400, "2013-04-17": 677, "2013-05-17": 500}
    batches = [*_sonic(sonic), *_standard(both), *_standard({"2011-04-17": 100}, tags=0)]
    batches += _standard({"2013-04-17": 272}, pit=False)
    tables = simulate_records(fishery, pd.DataFrame(batches), random)
    year = starts.year - (month < 2)
    season = [f"{SEASONS[(m + 1) // 3 % 4]} {y}" for m, y in zip(month, year, strict=True)]
    months = {"year": starts.year, "month": month + 1, "season": season}
    tables["months"] = pd.DataFrame(months | {"temperature": TEMPERATURE[month]})

    truth = _annual_truth(fishery)
    Z = truth[-1]["truth"]
    for k, (F, M) in enumerate(zip(F_OF_YEAR, M_OF_YEAR, strict=True)):
        for name, value in {"F": F, "M": M}.items():
            truth.append({"quantity": name, "year": 2011 + k, "truth": value})
    by_sector = {"reporting": fishery.reporting, "scanning": fishery.scanning}
    for name, values in by_sector.items():
        level = {"reward": 5} if name == "reporting" else {}
        truth += [{"quantity": name, "sector": s, "truth": x, **level} for s, x in values.items()]
    others = {"tag_loss": fishery.tag_loss, "pit_shedding": fishery.pit_shedding}
    others |= {"dead_detection": fishery.carcass_found, "catch_curve_sd": CURVE_SD}
    truth += [{"quantity": name, "truth": value} for name, value in others.items()]
    truth.append(
        {"quantity": "release_mortality_effect", "term": "temperature", "truth": HOOKING[1]}
    )
    return tables | _side_tables(fishery, Z, random) | {"truth": _truth(truth)}


def large_fish(seed: int) -> Tables:
    """Fish over 900 mm: a month in the river each spring, and eleven in the ocean."""
    random = np.random.default_rng([seed, 1])
    starts = [f"{year}-{month}-01" for year in (2011, 2012, 2013) for month in ("05", "06")]
    area = np.array(["river", "ocean"] * 3)
    F, M = {"river": 0.014, "ocean": 0.025}, {"river": 0.130, "ocean": 0.001}  # a month
    fishery = Fishery(
        pd.DatetimeIndex([*starts, "2014-01-01"]),
        {"harvest": np.array([12 * F[each] for each in area])},
        natural_mortality=np.array([12 * M[each] for each in area]),
        detection=np.full(len(area), 0.95),
        reporting={"harvest": 0.30},
        tag_loss=-12 * np.log(0.96),
    )
    standard = {"2011-05-01": 41, "2012-05-01": 41, "2013-05-01": 40}
    batches = [*_sonic({"2011-05-01": 7, "2012-05-01": 7}), *_standard(standard)]
    tables = simulate_records(fishery, pd.DataFrame(batches), random)
    tables["periods"] = pd.DataFrame({"start": starts, "area": area})
    tables["tag_loss"] = _retention(fishery.tag_loss, random)
    truth = _annual_truth(fishery)
    for name, rates in {"capture": F, "natural_mortality": M}.items():
        truth += [{"quantity": name, "area": k, "truth": 12 * rate} for k, rate in rates.items()]
    truth.append({"quantity": "reporting", "reward": 5, "truth": fishery.reporting["harvest"]})
    truth.append({"quantity": "detection", "truth": fishery.detection[0]})
    truth.append({"quantity": "tag_loss", "truth": fishery.tag_loss})
    return {f"large_{name}": table for name, table in (tables | {"truth": _truth(truth)}).items()}


def _sonic(counts: dict[str, int]) -> list[dict]:
    batches = _standard(counts)
    for batch in batches:
        battery = pd.Timedelta(days=622 if batch["released"].year == 2011 else 880)
        batch |= {
            "reward": 100,
            "transmitter": True,
            "transmitter_end": batch["released"] + battery,
        }
    return batches


def _standard(counts: dict[str, int], tags: int = 1, pit: bool = True) -> list[dict]:
    kind = {"tags": tags, "pit": pit, "reward": 5, "transmitter": False}
    return [{"released": pd.Timestamp(day), "n": n, **kind} for day, n in counts.items()]


def _retention(tag_loss: float, random: np.random.Generator) -> pd.DataFrame:
    days, n = np.array([14, 30, 365, 730]), np.array([25, 22, 11, 3])
    lost = random.binomial(n, -np.expm1(-tag_loss * days / YEAR))
    return pd.DataFrame({"days": days, "n": n, "events": lost})


def _side_tables(fishery: Fishery, Z: float, random: np.random.Generator) -> Tables:
    def trials(n: int | np.ndarray, chance: float | np.ndarray, **columns: object) -> pd.DataFrame:
        return pd.DataFrame(columns | {"n": n, "events": np.atleast_1d(random.binomial(n, chance))})

    scans = []
    for sector, share in fishery.scanning.items():
        harvest = (60_000 * HARVEST[sector][MONTHS[:-1].month - 1]).astype(int)
        when = {"year": MONTHS[:-1].year, "month": MONTHS[:-1].month}
        scans.append(trials(harvest, share, sector=sector, **when)[harvest > 0])
    degrees = np.arange(16, 25, 2)
    ages = pd.MultiIndex.from_product([[2011, 2012, 2013], range(3, 11)], names=["year", "age"])
    ages = ages.to_frame(index=False)
    n = np.exp(random.normal(CURVE_INTERCEPT - Z * ages["age"], CURVE_SD))
    return {
        "scanning": pd.concat(scans),
        "tag_loss": _retention(fishery.tag_loss, random),
        "pit_shedding": trials(74, fishery.pit_shedding),
        "hooking": trials(30, expit(HOOKING[0] + HOOKING[1] * degrees), temperature=degrees),
        "catch_at_age": ages.assign(n=[float(f"{each:.3g}") for each in n]),
    }


def _annual_truth(fishery: Fishery) -> list[dict]:
    """F, M and Z in a typical year: each calendar day's rate, averaged over years, then days."""
    days = pd.date_range(fishery.boundaries[0], fishery.boundaries[-1], inclusive="left")
    days = days[~((days.month == 2) & (days.day == 29))]
    period = fishery.boundaries.searchsorted(days, "right") - 1
    F = sum(
        x * (fishery.release_mortality if s == RELEASED else 1) for s, x in fishery.capture.items()
    )
    rates = pd.DataFrame({"F": F[period], "M": fishery.natural_mortality[period]})
    typical = rates.groupby([days.month, days.day]).mean().mean()
    return [{"quantity": k, "truth": x} for k, x in {**typical, "Z": typical.sum()}.items()]


def _truth(rows: list[dict]) -> pd.DataFrame:
    table = pd.DataFrame(rows).convert_dtypes()
    return table[[*table.columns.drop("truth"), "truth"]].round(6)


def write_tables(folder: Path, seed: int) -> None:
    for name, table in (small_fish(seed) | large_fish(seed)).items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    write_tables(EXAMPLE, SEED)
