"""What a run gives back, and the folder that holds it."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from hmmtag.data.files.result_tables import as_csv, read_csv
from hmmtag.errors import InputError
from hmmtag.families.registry import presentation_of
from hmmtag.inference.fit import Fit
from hmmtag.inference.storage import FORMAT_VERSION, read_fit
from hmmtag.report.background import Background
from hmmtag.report.own_files import OwnFiles
from hmmtag.report.page import figures, report_warnings
from hmmtag.running.output_folder import fit_path
from hmmtag.selection.comparison import Comparison

MANIFEST, BACKGROUND = "run.json", "background.json"
TABLES = ("models", "estimates", "contrasts", "excluded")  # of every set of fits


class Results(Comparison):
    """The fitted models of a study.

    Attributes
    ----------
    models, estimates, contrasts : DataFrame
        As in the CSV files of those names.
    tables : dict of DataFrame
        The run's other tables, by the names of their CSV files.
    """

    def __init__(
        self, fits: Mapping[str, Fit], failures: Mapping[str, str], background: Background
    ) -> None:
        super().__init__(
            fits,
            failures,
            background.groups,
            background.periods,
            background.presentation.rival_rates,
        )
        self.background = background

    @cached_property
    def warnings(self) -> list[str]:
        """Those at the top of the report, whether or not one was written."""
        return report_warnings(self, self.background)

    def figures(self) -> dict[str, Any]:
        """The report's figures, by name, as matplotlib figures.

        Returns
        -------
        dict
            Each call draws them anew.
        """
        return dict(figures(self, self.background))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return self.background.tables

    def __repr__(self) -> str:
        return f"<Results of {self.background.title!r}: {len(self.fits)} fitted models>"

    def _repr_html_(self) -> str:
        from hmmtag.report.notebook import results_html

        return results_html(self, self.background)


def write_tables(results: Results, folder: Path, added: bool = False) -> None:
    """The tables, or only those ``added`` since, and the list of the fits that they come from."""
    tables = {
        "models": results.models,
        "estimates": results.estimates,
        "contrasts": results.contrasts,
        "excluded": results.background.excluded,
        **results.tables,
    }
    tables = {name: table for name, table in tables.items() if table is not None}
    own = OwnFiles(folder, "run")
    for name, table in tables.items():
        if table is not None and (name in results.tables or not added):
            own.write(f"{name}.csv", as_csv(table))
    own.write(BACKGROUND, results.background.to_json().encode())
    fits = {name: fit.provenance["fingerprint"] for name, fit in results.fits.items()}
    manifest = {"format_version": FORMAT_VERSION, "fits": fits, "failures": results.failures}
    texts = {
        name: [x for x in table if pd.api.types.infer_dtype(table[x].astype(object)) == "string"]
        for name, table in results.tables.items()
    }
    manifest |= {"tables": list(tables), "text_columns": texts}
    own.write(MANIFEST, json.dumps(manifest, indent=1).encode())


def load_results(folder: str | PathLike[str]) -> Results:
    """The results that a run stored in its output folder. It needs none of the study's files.

    Parameters
    ----------
    folder
        The one that a run was given as ``out``.

    Returns
    -------
    Results
    """
    folder = Path(folder)
    try:
        manifest = json.loads((folder / MANIFEST).read_text("utf-8"))
        if manifest["format_version"] > FORMAT_VERSION:
            raise InputError(f"{folder} was written by a later hmmtag. Upgrade to read it.")
        background = Background.from_json((folder / BACKGROUND).read_text("utf-8"))
        for name, texts in manifest["text_columns"].items():
            background.tables[name] = read_csv(folder / f"{Path(name).name}.csv", texts)
        fingerprints, failures = dict(manifest["fits"]), dict(manifest["failures"])
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder} holds no finished run ({error}). Run the study into it; the fits that are "
            "there will be reused."
        ) from None
    fits = {name: read_fit(fit_path(folder, name)) for name in fingerprints}
    for name, fit in fits.items():
        if fit.provenance["fingerprint"] != fingerprints[name]:
            raise InputError(f"{fit_path(folder, name)} is from another run. Run the study again.")
    quantities = {name for fit in fits.values() for name in fit.labels["quantity"]}
    presentation = presentation_of(background.family, quantities)
    return Results(fits, failures, replace(background, presentation=presentation))
