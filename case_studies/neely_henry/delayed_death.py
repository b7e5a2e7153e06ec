"""What death in the weeks after a release does to M, in the Neely Henry field records.

The thesis names it as an untested cause of its high M. Each model here has seasonal capture and a
constant M, in continuous time, with each fish exposed from the day of its release.
"""

import argparse
import sys
import tomllib
from pathlib import Path
from typing import Any

import pandas as pd
from beside import HERE

import hmmtag
from hmmtag.report.estimates import Estimates, text_of
from hmmtag.report.page import write_report

# The mean time from injury to death is between 5 days and 8 months.
WITHIN_MONTHS = {"injury_mortality": {"prior": "lognormal(2.3, 1)"}}
AFTER_RELEASE = {"release_injury": "~ species:sector"}
MODELS: dict[str, dict[str, Any]] = {
    "at_once": {},
    "after_release": AFTER_RELEASE | WITHIN_MONTHS,
    "after_release_any_speed": AFTER_RELEASE | {"injury_mortality": "~ 1"},
    "after_tagging_too": AFTER_RELEASE | WITHIN_MONTHS | {"tagging_injury": "~ species"},
}


def delayed_study(folder: Path, name: str) -> hmmtag.Study:
    settings = tomllib.loads((HERE / "field_study.toml").read_text("utf-8"))
    forms = settings.pop("candidates")
    settings["title"] += f": death {name.replace('_', ' ')}"
    settings["options"] |= {"timing": "continuous", "entry": "release_date"}
    settings["parameters"] |= MODELS[name] | {
        "capture": forms["capture"]["F(4)"],
        "natural_mortality": forms["natural_mortality"]["M(c)"],
        "reporting": forms["reporting"]["L(c)"],
        "release_mortality": forms["release_mortality"]["a(s)"],
    }
    return hmmtag.Study(folder, **settings, fit={"checks": False})


def rates(name: str, results: hmmtag.Results) -> dict[str, str]:
    found = Estimates(
        results["model"].estimates, results.background.periods, results.background.presentation
    )
    row = {"model": name}
    for species in ("ALB", "LMB"):
        for quantity in ("M", "F_release"):
            row[f"{quantity}, {species}"] = text_of(found.find(quantity, {"species": species}))
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the tables that field_study.toml names")
    parser.add_argument("--out", type=Path, default=Path("out/neely_henry"))
    parser.add_argument("--only", choices=list(MODELS), help="fit one model only")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, help="cores to use (default: all)")
    given, rows = parser.parse_args(), []
    for name in [given.only] if given.only else MODELS:
        out = given.out / name
        results = delayed_study(given.folder, name).run(given.seed, out=out, jobs=given.jobs)
        write_report(results, results.background, out)
        rows.append(rates(name, results))
    print(pd.DataFrame(rows).to_string(index=False))


if __name__ == "__main__":
    try:
        main()
    except hmmtag.InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
