"""What is released stays: names, arguments, flags, keys and columns, and stored results.

A line of surface.txt may never be removed or changed. Add to it only on purpose:
python tests/test_surface.py > tests/surface.txt
"""

import inspect
import re
import shutil
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest
import typer.main
from pydantic import BaseModel

import hmmtag
from hmmtag.cli import app
from hmmtag.data.settings import TableSource
from hmmtag.families.registry import built_in_families
from hmmtag.model.formulas.priors import ARGUMENTS
from hmmtag.running.settings import StudySettings
from hmmtag.study.design.settings import DesignSettings

AUDITED = True
HERE = Path(__file__).parent
MEMBERS = {
    "Study": "__init__ models describe run fates simulate to_arviz",
    "Results": "models estimates contrasts tables weights figures probability_greater __getitem__",
    "Fit": "status estimates draws posterior",
    "Structure": "__init__ rate probability multiplier number shares start start_given transition "
    "observation ambiguous derive observe score assumes",
}
OF_OBJECTS = {
    "Results": "failures warnings __iter__",
    "Fit": "name summary provenance",
    "Shares": "row",
    "Simulation": "study tables truth",
}


def signature(name, thing):
    if not inspect.isfunction(thing):
        return [name]
    lines = [name]
    for k, each in enumerate(inspect.signature(thing).parameters.values()):
        place = "*" if each.kind == each.KEYWORD_ONLY else k
        lines.append(f"{name} {place} {each.replace(annotation=each.empty)}")
    return lines


def keys(path, section):
    """Each key by its path in a TOML file. Any table takes the same keys, so those stand once."""
    for name, field in section.model_fields.items():
        yield path + name
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type(BaseModel)) and kind is not TableSource:
                yield from keys(f"{path}{name}.", kind)


def surface():
    for name in hmmtag.__all__:
        yield from signature(f"python {name}", getattr(hmmtag, name))
        for member in MEMBERS.get(name, "").split():
            yield from signature(f"python {name}.{member}", getattr(getattr(hmmtag, name), member))
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"command {name} {each.opts[0]}" for each in command.params)
    yield from (f"family {name}" for name in built_in_families())
    yield from (f"prior {name}({', '.join(each)})" for name, each in ARGUMENTS.items())
    yield from keys("key study ", StudySettings)
    yield from keys("key design ", DesignSettings)
    yield from keys("key table ", TableSource)
    for name, family in built_in_families().items():
        for section, forms in {"data": family.data, "options": family.options}.items():
            for form in forms:
                yield from keys(f"key {name} {section}.", form)
    for file in sorted((Path(hmmtag.__file__).parent / "examples").glob("*/study.toml")):
        structure = hmmtag.load_study(file)._dataset.structure
        names = [*structure.parameters, *(each.name for each in structure.derived)]
        yield from (f"quantity {file.parent.name} {name}" for name in names)
    for method in ("mcmc", "ml"):
        study = small_study(method)
        results = study.run()
        shares = hmmtag.Structure(["a"], ["0"]).shares("movement", "destination")
        made = {"Results": results, "Fit": results.best, "Shares": shares}
        made["Simulation"] = study.simulate(fit=results.best)
        for kind, members in OF_OBJECTS.items():
            for member in members.split():
                found = getattr(type(made[kind]), member, None) or getattr(made[kind], member)
                yield from signature(f"python {kind}.{member}", found)
        tables = {"models": results.models, "estimates": results.estimates, **results.tables}
        for title, table in (tables | {"contrasts": results.contrasts}).items():
            yield from (
                f"column {method} {title}.csv {name}" for name in getattr(table, "columns", [])
            )


def small_study(method, **fit):
    histories = {"ch": ["111", "110", "101", "100"] * 2, "n": [9, 8, 5, 20, 14, 9, 6, 12]}
    return hmmtag.Study(
        title="Made-up recaptures",
        family="cjs",
        simulated=True,
        data={"histories": pd.DataFrame(histories | {"sex": list("ffffmmmm")})},
        candidates={"survival": {"S(.)": "~ 1", "S(sex)": "~ sex"}},
        fit={"method": method, **fit},
    )


def test_the_public_surface_is_the_pinned_one():
    pinned, found = set((HERE / "surface.txt").read_text().splitlines()), set(surface())
    assert pinned - found == set(), "released, and now gone"
    assert found - pinned == set(), "new: pin it if it is meant to be public"


def test_the_manual_names_every_export():
    manual = (HERE.parent / "docs" / "api.md").read_text("utf-8")
    assert [name for name in hmmtag.__all__ if f"`{name}" not in manual] == []


def test_every_public_callable_describes_its_parameters():
    things = {name: getattr(hmmtag, name) for name in hmmtag.__all__}
    for name, members in MEMBERS.items():
        things |= {f"{name}.{x}": getattr(things[name], x) for x in members.split()}
    for name, thing in things.items():
        if inspect.isfunction(thing):
            text = inspect.getdoc(things[name.removesuffix(".__init__")])
            described = set(re.findall(r"\w+", text.partition("Parameters\n")[2]))
            assert set(inspect.signature(thing).parameters) - {"self"} <= described, name


@pytest.mark.parametrize("method", ["mcmc", "ml"])
def test_a_run_stored_in_format_version_1_opens_whole(method, tmp_path):
    """These folders were written once, and must never be written again."""
    folder = shutil.copytree(HERE / "stored" / "version_1" / method, tmp_path / method)
    results = hmmtag.load_results(folder)
    for name in ("estimates", "models"):
        numbers = (
            pd.read_csv(folder / f"{name}.csv").select_dtypes("number").dropna(axis=1, how="all")
        )
        found = getattr(results, name)[numbers.columns].astype(float)
        if (name, method) == ("estimates", "ml"):
            # The average is computed anew, with MARK's se, which is never below the stored one.
            average = results.estimates["model"] == "average"
            assert (found["sd"] >= numbers["sd"] - 1e-9)[average].all()
            np.testing.assert_allclose(found["estimate"], numbers["estimate"], rtol=1e-6)
            found, numbers = found[~average], numbers[~average]
        np.testing.assert_allclose(found, numbers, rtol=1e-6)
    assert results["S(sex)"].provenance["specification"] == {"survival": "~ sex"}
    assert len(results.tables["fates"]) == 24
    assert results.figures()
    if method == "mcmc":
        assert results["S(sex)"].posterior["survival"].dims == ("chain", "draw", "survival_at")


if __name__ == "__main__":
    print("\n".join(sorted(set(surface()))))
