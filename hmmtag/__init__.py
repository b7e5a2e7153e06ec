"""Fish mortality by cause from telemetry and tag returns.

Names are imported when first used, so that ``import hmmtag`` and ``--help`` are instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "errors": ["InputError"],
    "families.mortality.extension": ["Mortality"],
    "inference.fit": ["Fit"],
    "model.plain_arrays": ["log_likelihood", "simulate"],
    "model.language.expression": [
        "column",
        "decay",
        "exp",
        "log",
        "log_gamma",
        "logistic",
        "yearly",
    ],
    "model.language.hazard_table": ["HazardTable"],
    "model.language.stages": ["REST", "hazards"],
    "model.language.structure": ["Structure"],
    "projection.projection": ["Projection", "project"],
    "study.design.plan": ["plan_design"],
    "study.results": ["Results", "load_results"],
    "study.study": ["Study", "load_study"],
}

if TYPE_CHECKING:
    from hmmtag.errors import InputError
    from hmmtag.families.mortality.extension import Mortality
    from hmmtag.inference.fit import Fit
    from hmmtag.model.language.expression import (
        column,
        decay,
        exp,
        log,
        log_gamma,
        logistic,
        yearly,
    )
    from hmmtag.model.language.hazard_table import HazardTable
    from hmmtag.model.language.stages import REST, hazards
    from hmmtag.model.language.structure import Structure
    from hmmtag.model.plain_arrays import log_likelihood, simulate
    from hmmtag.projection.projection import Projection, project
    from hmmtag.study.design.plan import plan_design
    from hmmtag.study.results import Results, load_results
    from hmmtag.study.study import Study, load_study

__all__ = [
    "REST",
    "Fit",
    "HazardTable",
    "InputError",
    "Mortality",
    "Projection",
    "Results",
    "Structure",
    "Study",
    "column",
    "decay",
    "exp",
    "hazards",
    "load_results",
    "load_study",
    "log",
    "log_gamma",
    "log_likelihood",
    "logistic",
    "plan_design",
    "project",
    "simulate",
    "yearly",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"hmmtag.{module}"), name)
    raise AttributeError(f"module 'hmmtag' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
