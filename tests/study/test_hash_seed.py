"""Nothing in a run's tables depends on the order of a set."""

import os
from pathlib import Path

import pytest

import hmmtag

EXAMPLE = Path(hmmtag.__file__).parent / "examples" / "rappahannock"


@pytest.mark.long
def test_the_estimates_are_the_same_under_any_hash_seed(command, tmp_path):
    text = (EXAMPLE / "ircr.toml").read_text().replace("[fit]", "[fit]\nchecks = false")
    for table in EXAMPLE.glob("*.csv"):
        (tmp_path / table.name).write_bytes(table.read_bytes())
    (tmp_path / "study.toml").write_text(text.replace("find_change", "# find_change"))
    written = set()
    for seed in ("1", "2"):
        out, environment = tmp_path / seed, os.environ | {"PYTHONHASHSEED": seed}
        done = command("run", tmp_path / "study.toml", "--out", out, "--jobs", 1, env=environment)
        assert done.returncode == 0, done.stderr
        written.add((out / "estimates.csv").read_text())
    assert len(written) == 1
