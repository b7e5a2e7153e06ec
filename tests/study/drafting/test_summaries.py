"""Drafts of capture histories and recovery matrices."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hmmtag
from hmmtag.study.drafting.draft import draft_study

RAPPAHANNOCK = Path(hmmtag.__file__).parent / "examples" / "rappahannock"


def drafted(tmp_path, *files):
    draft_study(files, tmp_path / "study.toml")
    return tomllib.loads((tmp_path / "study.toml").read_text())


def described(tmp_path):
    return hmmtag.load_study(tmp_path / "study.toml").describe()


@pytest.mark.parametrize(
    ("file", "family", "fish"),
    [
        ("studies/dipper/dipper.inp", "cjs", "294"),
        ("samples/ed.txt", "cjs", "294"),
        ("samples/blckduck.inp", "known_fate", "48"),
        ("samples/brownadt.inp", "seber", "6,835"),
        ("samples/mssurv.inp", "multistate", "12,022"),
        ("samples/ld1.inp", "burnham", "23,727"),
        ("studies/mark_runs/cormorant_burnham/data.txt", "seber", ""),  # none is seen alive again
    ],
)
def test_the_family_follows_from_the_codes(file, family, fish, shared, tmp_path):
    assert drafted(tmp_path, shared / file)["family"] == family
    assert f"{fish} fish released" in described(tmp_path)


@pytest.mark.parametrize(
    ("run", "groups", "covariates"),
    [("carp_cjs_8occ", 2, 0), ("goose_burnham", 6, 0), ("orchid_cjs_cov", 4, 1)],
)
def test_frequencies_are_told_from_covariates(run, groups, covariates, shared, tmp_path):
    data = drafted(tmp_path, shared / "studies" / "mark_runs" / run / "data.inp")["data"]
    assert (len(data["groups"]["group"]), len(data.get("covariates", []))) == (groups, covariates)


@pytest.mark.parametrize("file", ["shearwater/histories.txt", "lake_gaston/histories.csv"])
def test_a_code_that_may_be_no_state_is_asked(file, shared, tmp_path):
    assert "codes" in drafted(tmp_path, shared / "studies" / file)["questions"]


def test_occasions_and_a_count_under_any_headers(tmp_path):
    seen = [[1, 0, 1, 1], [1, 1, 0, 0], [0, 1, 1, 0], [1, 0, 0, 0], [0, 1, 0, 1], [0, 0, 1, 1]]
    sheet = pd.DataFrame(seen, columns=["Spring", "Summer", "Autumn", "Winter"])
    sheet.insert(0, "Sex", np.resize(["M", "F"], 6))
    sheet["Cuantos"] = [3, 20, 7, 61, 2, 12]
    sheet.to_csv(tmp_path / "a.csv", index=False)
    settings = drafted(tmp_path, tmp_path / "a.csv")
    assert settings["data"]["occasions"] == ["Spring", "Summer", "Autumn", "Winter"]
    assert "105 fish released" in described(tmp_path)


def test_histories_by_year_are_no_matrix(tmp_path):
    seen = np.resize([[1, 0, 1], [1, 1, 0], [0, 1, 1], [0, 1, 0]], (20, 3))
    sheet = pd.DataFrame(seen, columns=[2001, 2002, 2003])
    sheet = sheet.assign(first=2001 + seen.argmax(axis=1), length=range(300, 400, 5))
    sheet.to_csv(tmp_path / "a.csv", index=False)
    assert drafted(tmp_path, tmp_path / "a.csv")["family"] == "cjs"


def test_a_matrix_under_other_headers(tmp_path):
    matrix = pd.read_csv(RAPPAHANNOCK / "recoveries.csv", dtype=str)
    matrix.columns = ["Tagging", "Put out", *(f"Recaps in {year}" for year in matrix.columns[2:])]
    matrix.to_csv(tmp_path / "a.csv", index=False)
    assert drafted(tmp_path, tmp_path / "a.csv")["family"] == "seber"
    assert "17,593 fish released, 2,314 returns" in described(tmp_path)


def test_matrices_are_sectors_only_if_their_releases_agree(tmp_path):
    files = [RAPPAHANNOCK / f"{name}.csv" for name in ("harvested", "released", "recoveries")]
    settings = drafted(tmp_path, *files[:2])
    assert settings["sectors"] == {"harvested": ["harvested"], "released": ["released"]}
    assert list(settings["questions"]) == ["reporting"]
    assert "matrices" in drafted(tmp_path / "all", *files)["questions"]
