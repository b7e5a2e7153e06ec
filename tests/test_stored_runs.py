"""What a released version stored opens whole. These folders must never be written again.

Beside a folder, a JSON file holds what that version's report said of it.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hmmtag
from hmmtag.report.contents import contents

STORED = Path(__file__).parent / "stored" / "version_1"


@pytest.mark.parametrize("name", ["mortality", "movement", "survey", "matrix", "disease"])
def test_a_run_of_format_version_1_gives_its_tables_and_its_report(name, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / name)
    results = hmmtag.load_results(folder)
    tables = {"estimates": results.estimates, "models": results.models, **results.tables}
    assert {*tables, "excluded"} == {file.stem for file in folder.glob("*.csv")}
    for title, table in tables.items():
        stored = pd.read_csv(folder / f"{title}.csv")
        assert len(table) == len(stored)
        # The average is computed anew, and its se has been corrected.
        own = (stored["model"] != "average") if title == "estimates" else slice(None)
        for column in stored.select_dtypes("number").dropna(axis=1, how="all"):
            rows = slice(None) if column == "estimate" else own
            found = table[column].astype(float)[rows]
            np.testing.assert_allclose(found, stored[column][rows], rtol=1e-6, err_msg=column)

    said = json.loads((STORED / f"{name}.json").read_text())
    report = contents(results, results.background, ())
    assert [x.split("(")[0] for x in report.answer.sentences] == [
        x.split("(")[0] for x in said["answer"]
    ]
    assert report.answer.basis == said["basis"]
    assert set(said["sections"]) <= {section.title for section in report.sections}
    assert set(said["figures"]) <= {chart.name for chart in report.charts}
    assert not [text for text in report.warnings if "could not be" in text]
