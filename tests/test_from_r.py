"""The manual's page for R runs, and gives what Python gives."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hmmtag

pytestmark = pytest.mark.long
PAGE = (Path(__file__).parents[1] / "docs" / "r.md").read_text("utf-8")
BLOCKS = re.findall(r"^```r\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)

AFTER_THE_PAGE = """
stored <- read.csv("my_lake/from_r/estimates.csv")
stopifnot(
  is.data.frame(models), setequal(models$model, c("F(.)", "F(sector)")), models$status == "ok",
  isTRUE(all.equal(estimates$estimate, stored$estimate)),
  setequal(fates$fish, fish$fish),
  abs(mean(M) - subset(estimates, model == "average" & quantity == "M")$estimate) < 0.01
)
"""
AWKWARD_TABLES = r"""
table <- data.frame(
  id = c("007", NA), pond = factor(c("\u00e9tang", NA)), day = as.Date(c("2020-01-02", NA)),
  tag = c(100000, NA), n = c(3L, NA), kept = c(FALSE, NA), size = c(1 / 3, 2)
)
back <- to_r(to_python(table))
stopifnot(
  unlist(back[1, 1:6]) == c("007", "\u00e9tang", "2020-01-02", "100000", "3", "FALSE"),
  is.na(back[2, 1:6]), isTRUE(all.equal(as.numeric(back$size), table$size)),
  nrow(to_r(to_python(table[1, ]))) == 1
)
refusal <- tryCatch(
  hmmtag$Study(family = "cjs", data = list(histories = to_python(data.frame(ch = c("11", "1x"))))),
  error = conditionMessage
)
stopifnot(grepl("row 2", refusal))
"""


@pytest.fixture
def run_r(tmp_path):
    has_reticulate = ["Rscript", "-e", "library(reticulate)"]
    if not shutil.which("Rscript") or subprocess.run(has_reticulate).returncode:
        pytest.skip("needs R and reticulate: apt-get install r-base-core r-cran-reticulate")

    def run(*code):
        (tmp_path / "page.R").write_text("\n".join(code), "utf-8")
        settings = os.environ | {"RETICULATE_PYTHON": sys.executable, "LC_ALL": "C.UTF-8"}
        subprocess.run(["Rscript", "page.R"], cwd=tmp_path, env=settings, check=True)

    return run


def test_missing_values_and_text_survive_the_journey(run_r):
    run_r(BLOCKS[0], AWKWARD_TABLES)


def test_the_page_fits_the_data_of_the_files(run_r, tmp_path):
    subprocess.run([sys.executable, "-m", "hmmtag", "init", "my_lake"], cwd=tmp_path, check=True)
    run_r(*BLOCKS, AFTER_THE_PAGE)
    from_r = hmmtag.load_results(tmp_path / "my_lake" / "from_r")["F(sector)"]
    study = hmmtag.load_study(tmp_path / "my_lake" / "study.toml")
    from_files = study.run(only=["F(c)"], progress=False)["F(c)"]
    for quantity in ("M", "Z"):
        ours, theirs = from_r.draws(quantity), from_files.draws(quantity)
        assert ours.mean() == pytest.approx(theirs.mean(), abs=0.2 * theirs.std())
