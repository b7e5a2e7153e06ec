"""The study and the model on which speed is measured."""

import argparse
import os
import tomllib
from pathlib import Path
from typing import Any

import hmmtag

ROOT = Path(__file__).resolve().parents[1]
FIELD_RECORDS = ROOT.parent / "shared" / "studies" / "neely_henry"
SIMULATED = ROOT / "hmmtag" / "examples" / "neely_henry"
MODEL = "F(4) M(re) L(c) a(s)"
THESIS = {"timing": "single_event", "entry": "period_start", "censor_after": 2}
PARAMETERS = {
    "capture": "~ species:sector:season",
    "natural_mortality": "~ species + (1 | species:period)",
    "reporting": {"formula": "~ C(reward)", "fix": [{"reward": 300, "value": 1}]},
    "release_mortality": "~ species:sector",
    "release": "~ species",
    "tag_shedding": "~ species",
    "surgery_mortality": "~ species",
    "detection": "~ species + (1 | species:period)",
    "false_alive": "~ 1",
    "false_dead": "~ 1",
}


def parser(description: str | None) -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(description=description)
    default = FIELD_RECORDS if FIELD_RECORDS.is_dir() else SIMULATED
    made.add_argument("--records", type=Path, default=default, help="a folder of the four tables")
    return made


def environment(checkout: Path) -> dict[str, str]:
    """For a process that is to import this checkout's hmmtag."""
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(checkout), str(checkout / "kernels")])}


def label(records: Path) -> str:
    return "SIMULATED data" if records == SIMULATED else "the Neely Henry field records"


def settings(records: Path, **options: Any) -> dict[str, Any]:
    written = tomllib.loads((SIMULATED / "study.toml").read_text())
    time = written["time"] | ({} if records == SIMULATED else {"breaks": ["2022-12-04"]})
    kept = {key: written[key] for key in ("data", "sectors")}
    return kept | {"time": time, "options": THESIS | options, "parameters": PARAMETERS}


def study(records: Path, **options: Any) -> hmmtag.Study:
    return hmmtag.Study(records, **settings(records, **options), fit={"checks": False})
