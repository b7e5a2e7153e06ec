"""Every family has an example, and each small simulated one finds the values it was drawn from."""

import tomllib

import pytest

import hmmtag
from hmmtag.commands.init import EXAMPLES
from hmmtag.families.registry import DEFAULT, FOLDERS
from hmmtag.inference.fit import index_columns


def test_every_family_has_an_example():
    studies = [tomllib.loads((x / "study.toml").read_text("utf-8")) for x in EXAMPLES.values()]
    assert {study.get("family", DEFAULT) for study in studies} == set(FOLDERS)


@pytest.mark.parametrize("name", sorted(set(EXAMPLES) & set(FOLDERS)))
def test_an_example_named_for_its_family_finds_its_truth(name, example, run):
    settings = example(f"{name}/study.toml")
    truth = hmmtag.Study(**settings).simulate(values=EXAMPLES[name] / "true_values.toml").truth
    results = run(**settings)
    assert results.background.simulated and set(results.models["status"]) == {"ok"}
    found = results.best.estimates
    keys = [x for x in index_columns(truth) if x in found and x != "truth"]
    found = found.merge(truth, on=["quantity", *keys])
    assert set(found["quantity"]) == set(truth["quantity"])
    assert (abs(found["estimate"] - found["truth"]) < 4 * found["sd"]).all()


def test_the_acoustic_example_finds_its_truth(example, run):
    truth = tomllib.loads((EXAMPLES["acoustic"] / "true_values.toml").read_text("utf-8"))
    found = run(**example("acoustic/study.toml")).best.estimates.set_index("quantity")
    for name, value in truth["parameters"].items():
        assert found.loc[name, "lower"] < value < found.loc[name, "upper"]
