"""Makes the tables of the example "estuary": SIMULATED fish, from open_water_lives.py."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
from open_water_lives import releases, simulate, tank_test

EXAMPLE = Path(__file__).resolve().parents[1] / "hmmtag" / "examples" / "estuary"
RELEASES = ["2022-01-01", "2022-03-15", "2022-09-15", "2023-03-15"]
SEARCHES = pd.date_range("2022-02-01", "2024-01-01", freq="MS")


def tables(seed: int = 1) -> dict[str, pd.DataFrame]:
    true = tomllib.loads((EXAMPLE / "true_values.toml").read_text("utf-8"))["parameters"]
    true["reporting"] = true["reporting"]["fix"][0]["value"]
    random = np.random.default_rng(seed)
    made = simulate(releases(RELEASES, 200, random), SEARCHES, true, random)
    return made | {"tank_test": tank_test(30, 730, true, random)}


if __name__ == "__main__":
    for name, table in tables().items():
        words = {x: table[x].map({True: "yes", False: "no"}) for x in table.select_dtypes(bool)}
        table.assign(**words).to_csv(EXAMPLE / f"{name}.csv", index=False, lineterminator="\n")
