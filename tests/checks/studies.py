"""Small studies with no records of their own, from which the tests simulate data."""

import numpy as np
import pandas as pd

from hmmtag import Study
from hmmtag.report.sections.checks import check_sections

TRUTH = {
    "capture": 0.7,
    "release": 0.6,
    "release_mortality": 0.1,
    "natural_mortality": 0.4,
    "reporting": {"fix": [{"reward": "low", "value": 0.5}, {"reward": "high", "value": 1}]},
    "detection": 0.8,
}
FITTED = TRUTH | dict.fromkeys(["capture", "release", "natural_mortality", "detection"], "~ 1")
FITTED["reporting"] = {"formula": "~ reward", "fix": [{"reward": "high", "value": 1}]}


def tagging(parameters=FITTED, tagged=400, transmitters=100, tags=1, method="ml", **settings):
    fish = pd.DataFrame(
        {
            "fish": ["low", "high", "radio", "late"],
            "released": ["2020-01-10", "2020-01-10", "2020-01-20", "2020-08-15"],
            "n": [tagged, tagged, transmitters, tagged],
            "tags": tags,
            "transmitter": [False, False, True, False],
            "reward": ["low", "high", "high", "low"],
            **settings.pop("covariates", {}),
        }
    )
    days = pd.date_range("2020-03-01", periods=10, freq="2MS")
    data = {
        "fish": fish,
        "returns": pd.DataFrame(columns=["fish", "date", "outcome"]),
        "detections": pd.DataFrame(columns=["fish", "date", "signal"]),
        "searches": pd.DataFrame({"start": days - pd.Timedelta(days=2), "end": days}),
    }
    sectors = {"sport": ["released", "harvested"]}
    fit = {"method": method} | settings.pop("fit", {})
    return Study(data=data, sectors=sectors, parameters=parameters, fit=fit, **settings)


def captures(family, histories, n=150, parameters=None, method="ml", **settings):
    table = pd.DataFrame({"ch": histories, "n": n})
    fit = {"method": method} | settings.pop("fit", {})
    data = {"histories": table} | settings.pop("data", {})
    return Study(family=family, data=data, parameters=parameters or {}, fit=fit, **settings)


def cohorts(occasions=7):
    return ["0" * k + "1" + "0" * (occasions - k - 1) for k in range(occasions - 1)]


def recoveries(family, parameters, released=800, **settings):
    years = np.arange(2001, 2007)
    cells = pd.DataFrame(np.where(years >= years[:5, None], 1, np.nan), columns=years.astype(str))
    matrix = pd.concat([pd.DataFrame({"year": years[:5], "released": released}), cells], axis=1)
    data, fit = {"matrix": matrix}, {"method": "ml"}
    return Study(family=family, data=data, parameters=parameters, fit=fit, **settings)


def checked(study, values=None, seed=1):
    """The results of the study, on data simulated at ``values`` if those are given."""
    study = study.simulate(values=values, seed=seed).study if values else study
    results = study.run(jobs=1, progress=False)
    assert set(results.tables["checks"]["status"]) == {"done"}, results.tables["checks"].to_string()
    return results


def warnings_of(results):
    parts = check_sections(results, results.background)
    return " ".join(warning for part in parts for warning in part.warnings)
