import os
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

import hmmtag

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """As in a run. On small matrices more threads only wait for each other."""
    import scipy.linalg  # noqa: F401  (a library can be limited only once it is loaded)

    with threadpool_limits(1):
        yield


@pytest.fixture(scope="module", autouse=True)
def audit_only_where_asked(request):
    """The audit fits some twenty models, so a file has it only if it sets AUDITED.

    Runs from the command line, and those of session fixtures, always have it.
    """
    with pytest.MonkeyPatch.context() as patch:
        if not getattr(request.module, "AUDITED", False):
            patch.setattr("hmmtag.study.runner.audit_tables", lambda run, background: {})
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party data beside the checkout, which the project may not ship."""
    folder = ROOT.parent / "shared"
    if not (folder / "studies").is_dir():
        reason = f"the third-party data are not at {folder}"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


EXAMPLES = Path(hmmtag.__file__).parent / "examples"
CASES = ROOT / "case_studies"


@pytest.fixture(scope="session")
def run():
    def run(folder=".", **settings):
        settings["fit"] = {"method": "ml", "checks": False} | settings.get("fit", {})
        return hmmtag.Study(folder, **settings).run(jobs=1, progress=False)

    return run


@pytest.fixture(scope="session")
def example():
    """The settings of a shipped study, as keywords."""

    def example(name):
        return {"folder": (EXAMPLES / name).parent} | tomllib.loads((EXAMPLES / name).read_text())

    return example


@pytest.fixture(scope="session")
def printed():
    return lambda number: pd.read_csv(CASES / "rappahannock" / f"table_{number}.csv", index_col=0)


@pytest.fixture(scope="session")
def by_year():
    def by_year(fit, quantity, column="estimate"):
        rows = fit.estimates
        rows = rows[(rows["quantity"] == quantity) & rows["year"].notna()]
        rows = rows[rows["sector"].isna()] if "sector" in rows else rows
        return rows.set_index(rows["year"].astype(int))[column].sort_index()

    return by_year


@pytest.fixture(scope="session")
def hoenig_matrix():
    """A simulated matrix by Hoenig's cell probabilities; without a seed, its expected counts."""

    def matrix(F, M, released=2000, reporting=0.5, mixing=1.0, kept=1.0, seed=None):
        years, random = len(F), np.random.default_rng(seed)
        M, kept = np.broadcast_to(M, years), np.broadcast_to(kept, years)
        table = np.full((years, years), np.nan)
        for i in range(years):
            felt = np.array(F[i:], float)
            felt[0] *= mixing
            Z = felt + M[i:]
            p = kept[i] * reporting * np.exp(Z - np.cumsum(Z)) * felt / Z * (1 - np.exp(-Z))
            drawn = random.multinomial(released, [*p, 1 - p.sum()])[:-1]
            table[i, i:] = np.round(released * p) if seed is None else drawn
        frame = pd.DataFrame(table, columns=[str(2001 + k) for k in range(years)]).astype("Int64")
        return frame.assign(year=2001 + np.arange(years), released=released)

    return matrix
