"""Time to turn field records into histories, at 1, 10 and 100 times the size of Neely Henry.

python benchmarks/reading.py [--scales 1 10 100]
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from hmmtag.data.records.read import read_records, timeline_of
from hmmtag.data.records.to_histories import tag_histories
from hmmtag.data.settings import RecordSettings, TimeSettings

FISH, TRANSMITTERS, SEARCHES = 1731, 250, 33
START = np.datetime64("2022-01-10")
SECTORS = {"sport": ["released", "harvested"], "tournament": ["released"]}


def write_study(folder: Path, scale: int) -> int:
    """Write the four tables, with returns keyed by tag number, and count their rows."""
    rng = np.random.default_rng(1)
    size = FISH * scale
    number = np.arange(size)
    released = START + rng.integers(480, size=size)
    caught = released + rng.exponential(200, size).astype(int)
    ends = START + 24 * np.arange(1, SEARCHES + 1)
    fish = pd.DataFrame(
        {
            "fish": [f"F{n}" for n in number],
            "tag_number": 2 * number,
            "tag_number_2": np.where(rng.random(size) < 0.3, (2 * number + 1).astype(str), ""),
            "released": released,
            "species": rng.choice(["ALB", "LMB"], size),
            "length_mm": rng.integers(300, 600, size),
            "reward": rng.choice(["$100", "$200", "$300"], size),
            "transmitter": np.where(number < TRANSMITTERS * scale, "yes", "no"),
        }
    )
    sector = rng.choice(list(SECTORS), size)
    kept = (sector == "sport") & (rng.random(size) < 0.06)
    returns = pd.DataFrame(
        {
            "tag_number": 2 * number,
            "date": caught,
            "sector": sector,
            "outcome": np.where(kept, "harvested", "released"),
            "tags": 1,
        }
    )[rng.random(size) < 0.46]
    who, search = np.nonzero(rng.random((TRANSMITTERS * scale, SEARCHES)) < 0.5)
    day = ends[search] - rng.integers(3, size=len(who))
    detections = pd.DataFrame(
        {
            "fish": fish["fish"].to_numpy()[who],
            "date": day,
            "signal": rng.choice(["alive", "dead"], len(who)),
        }
    )[(day > released[who]) & ~(kept[who] & (day > caught[who]))]
    searches = pd.DataFrame({"start": ends - 2, "end": ends})
    tables = {"fish": fish, "returns": returns, "detections": detections, "searches": searches}
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, date_format="%m/%d/%Y")
    return sum(map(len, tables.values()))


def seconds_to_read(folder: Path) -> float:
    names = ("fish", "returns", "detections", "searches")
    data = RecordSettings.model_validate({name: f"{name}.csv" for name in names})
    start = time.process_time()
    records = read_records(data, SECTORS, TimeSettings(), folder, ["species", "reward"])
    tag_histories(records, timeline_of(records, TimeSettings(), folder))
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scales", type=int, nargs="+", default=[1, 10, 100])
    print(f"{'scale':>5} {'fish':>9} {'rows':>9} {'CPU s':>7} {'ratio':>6}")
    previous = None
    for scale in parser.parse_args().scales:
        with tempfile.TemporaryDirectory() as folder:
            rows = write_study(Path(folder), scale)
            seconds = min(seconds_to_read(Path(folder)) for _ in range(2))
        ratio = f"{seconds / previous:.1f}" if previous else ""
        print(f"{scale:>5} {FISH * scale:>9,} {rows:>9,} {seconds:>7.2f} {ratio:>6}")
        previous = seconds


if __name__ == "__main__":
    main()
