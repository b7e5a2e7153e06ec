"""Imports run one way, and only a family's own folder knows it by name."""

import ast
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from hmmtag.families.common.by_cause.quantities import ANNUAL
from hmmtag.families.registry import FOLDERS

ROOT = Path(__file__).parents[1]
ORDER = "data model inference selection checks report running"
SHARED = ["kernels", "arrays", "errors", "limits", "quick_start", *ORDER.split()]
LAYERS = [*SHARED, "families", "study", "projection", "commands", "cli"]
MOST_MODULES = 16


def files_of(layer):
    if layer == "kernels":
        return sorted((ROOT / "kernels").rglob("*.py"))
    return sorted(
        [*(ROOT / "hmmtag").glob(f"{layer}.py"), *(ROOT / "hmmtag" / layer).rglob("*.py")]
    )


def nodes(file):
    return ast.walk(ast.parse(file.read_text("utf-8")))


def imported(file):
    for node in nodes(file):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_those_before_it(layer):
    assert files_of(layer)
    for file in files_of(layer):
        for name in imported(file):
            package, _, inside = name.partition(".")
            if package == "hmmtag" and inside:
                used = inside.split(".")[0]
                assert used in LAYERS[: LAYERS.index(layer) + 1], f"{file} imports {name}"


def test_every_module_is_in_a_layer_and_no_folder_is_crowded():
    placed = {file for layer in LAYERS for file in files_of(layer)}
    assert set((ROOT / "hmmtag").rglob("[!_]*.py")) <= placed
    for folder in {file.parent for file in placed}:
        assert len(list(folder.glob("[!_]*.py"))) <= MOST_MODULES, folder


def declared_names():
    """The parameters and the derived quantities that any family's source declares."""
    kinds = "rate|probability|multiplier|number|shares|derive"
    source = "".join(file.read_text("utf-8") for file in files_of("families"))
    return set(re.findall(rf'\.(?:{kinds})\(\s*"(\w+)"', source)) | set(ANNUAL)


@pytest.mark.parametrize("layer", SHARED)
def test_a_shared_layer_names_no_family_and_no_parameter(layer):
    names = {*FOLDERS, "custom", *declared_names()}
    assert {"cjs", "natural_mortality", "F"} <= names
    # These are also words of the data: a channel of dead recoveries, the moment of release, the
    # setting fit.initial, a row of detections, and the code of a month.
    names -= {"recovery", "release", "initial", "detection", "M"}
    if layer == "data":
        names -= {"Z", "S"}  # a time zone, and the counts of an E-SURGE file
    named = {
        f"{file.relative_to(ROOT)}:{node.lineno} {node.value}"
        for file in files_of(layer)
        for node in nodes(file)
        if isinstance(node, ast.Constant) and node.value in names
    }
    assert named == set()


def test_only_the_registry_is_imported_from_a_family_by_the_layers_above():
    for layer in LAYERS[LAYERS.index("families") + 1 :]:
        for file in files_of(layer):
            for name in imported(file):
                if name.startswith("hmmtag.families."):
                    assert name.split(".")[2] in ("registry", "common"), f"{file} imports {name}"


def test_the_wheel_holds_every_module(tmp_path):
    for name in ("hmmtag", "kernels"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.cfg", "setup.py", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    packed = set(zipfile.ZipFile(next((tmp_path / "dist").glob("*.whl"))).namelist())
    for root, package in ((ROOT, "hmmtag"), (ROOT / "kernels", "hmmtag_kernels")):
        files = (x for x in (root / package).rglob("*.*") if "__pycache__" not in str(x))
        assert {x.relative_to(root).as_posix() for x in files} <= packed
