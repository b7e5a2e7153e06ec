"""Public analyses, against the MARK output that their authors stored."""

import pandas as pd
import pytest

import hmmtag

QUICK = ["carp_cjs_6occ", "goose_burnham", "knownfate_course_cov", "orchid_cjs_cov"]
SLOW = [
    *("carp_cjs_8occ", "carp_cjs_13occ", "carp_cjs_14occ", "coho_multistate", "knownfate_course"),
    *("multistate_23occ", "orchid_multistate", "orchid_multistate_dots", "rodent_multistate"),
    "smolt_pumpstation",
]
# MARK charges a constant for one history that the fixed movement forbids, and our file omits it.
OMITTED = {"multistate_23occ": 1416.793}


def neg2logliks(folder):
    results = hmmtag.load_study(folder / "study.toml").run(jobs=1)
    assert results.average
    assert set(results.models["status"]) <= {"ok", "too few releases"}
    return results.models.set_index("model")["neg2loglik"]


@pytest.mark.parametrize("name", [*QUICK, *(pytest.param(x, marks=pytest.mark.long) for x in SLOW)])
def test_every_model_equals_mark_or_fits_better(shared, name):
    folder = shared / "studies" / "mark_runs" / name
    mark = pd.read_csv(folder / "mark.csv").set_index("model")["neg2loglik"] - OMITTED.get(name, 0)
    excess = neg2logliks(folder)[mark.index] - mark
    assert excess.max() < 0.002, excess


def test_the_grouse_equal_mark(shared):
    found = neg2logliks(shared / "studies" / "mark_runs" / "grouse")
    assert found.tolist() == pytest.approx([1070.3498, 1102.1466], abs=0.002)
