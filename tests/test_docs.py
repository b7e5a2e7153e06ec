"""The manual's examples run, and its links lead somewhere."""

import doctest
import importlib
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import hmmtag
from hmmtag.model.formulas.specification import read_specification
from hmmtag.projection.inputs.settings import RegulationSettings
from hmmtag.running.settings import StudySettings, validated

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("case_studies/*/*.md")),
]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def pages_with(language):
    found = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", found, ids=[page.stem for page in found])


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    """A folder in which the first page's commands have been run, as later pages assume."""
    folder = tmp_path_factory.mktemp("manual")
    for line in blocks(ROOT / "docs" / "first-study.md", "sh")[0].splitlines():
        subprocess.run([sys.executable, "-m", *shlex.split(line)], cwd=folder, check=True)
    return folder


@pages_with("python")
def test_python_examples_run(page, workspace, monkeypatch):
    monkeypatch.chdir(workspace)
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), names)
    assert names["hmmtag"] is hmmtag


@pages_with("toml")
def test_study_file_examples_are_valid(page):
    for block in blocks(page, "toml"):
        written = tomllib.loads(block)
        if page.stem == "regulations":
            validated(RegulationSettings, {"population": {"ages": [1, 2]}} | written)
        elif written.keys() <= StudySettings.model_fields.keys():
            settings = validated(StudySettings, {"data": {}} | written)
            for entry in settings.parameters.items():
                read_specification(*entry)
        else:
            assert page.stem == "design"


def test_the_first_regulations_file_runs_from_the_first_study(workspace):
    written = tomllib.loads(blocks(ROOT / "docs" / "regulations.md", "toml")[0])
    found = hmmtag.project(written | {"grid": False}, run=workspace / "my_lake" / "out")
    assert "the chance that it rises" in found.answer[-1]


WITH_EXAMPLES = [
    ".".join(file.relative_to(ROOT / "hmmtag").with_suffix("").parts)
    for file in sorted((ROOT / "hmmtag").rglob("*.py"))
    if ">>>" in file.read_text("utf-8")
]


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_docstring_examples_run(module):
    outcome = doctest.testmod(importlib.import_module(f"hmmtag.{module}"))
    assert outcome.attempted
    assert not outcome.failed


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for target, anchor in re.findall(
            r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
                anchors = [
                    re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings
                ]
                assert anchor in anchors, f"{page.name} links to {target}#{anchor}"
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in readme] == []
