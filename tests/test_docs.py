"""The manual's examples run, and its links lead somewhere."""

import doctest
import importlib
import re
import runpy
import tomllib
from pathlib import Path

import pytest
from pydantic import ValidationError

import hmmtag
from hmmtag.families.registry import CUSTOM, built_in_families, family_named
from hmmtag.model.formulas.specification import read_specification
from hmmtag.projection.inputs.settings import RegulationSettings
from hmmtag.report.references import GENERAL
from hmmtag.running.settings import Section, StudySettings, validated

AUDITED = True
FAMILIES = built_in_families()
ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("case_studies/*/*.md")),
]
FIRST_STUDY, _, LARGER_EXAMPLE = (
    (ROOT / "docs" / "first-study.md").read_text("utf-8").partition("## A larger example")
)
Reader = runpy.run_path(str(ROOT / "docs" / "scripts" / "first_study.py"))["Reader"]


class HastyReader(Reader):
    """Adds one of ``fits`` to the study file of each run, so that no slow step is done twice."""

    def __init__(self, folder, *fits):
        super().__init__(folder)
        self.fits = list(fits)

    def run(self, command):
        if command[1] == "run":
            file = self.folder / command[2]
            study = file.read_text("utf-8").partition("\n[fit]")[0]
            file.write_text(f"{study}\n[fit]\n{self.fits.pop(0)}\n", "utf-8")
            command = [*command, "--jobs", "1"]
        super().run(command)


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def pages_with(language):
    found = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", found, ids=[page.stem for page in found])


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    """A folder that holds the run of my_lake, as most pages assume."""
    reader = HastyReader(tmp_path_factory.mktemp("manual"), "audit = false")
    reader.follow(LARGER_EXAMPLE)
    assert reader.statuses == [0, 0], reader.output
    return reader.folder


def test_the_first_study_goes_as_its_page_says(tmp_path):
    reader = HastyReader(tmp_path, 'method = "ml"', 'method = "ml"\nchecks = false')
    followed = reader.follow(FIRST_STUDY)
    assert reader.statuses == [0, 2, 0, 0, 0, 0], reader.output
    # What is shown before the first fit does not depend on the method.
    assert followed.partition("## 4.")[0] == FIRST_STUDY.partition("## 4.")[0]
    audit = hmmtag.load_results(tmp_path / "out").tables["assumptions"]
    rejected = audit[audit["verdict"] == "rejected"].sort_values("improvement")
    assert rejected["parameter"].iloc[-1] == "transmitter_failure"
    assert {"carcass_loss", "emigration", "reporting"} < set(rejected["parameter"])
    final = hmmtag.load_results(tmp_path / "final").best.estimates
    for quantity, truth in {"A": 0.55, "V": 0.28, "u_harvest": 0.21, "u_release": 0.06}.items():
        row = final[final["quantity"] == quantity].iloc[0]
        assert row["lower"] < truth < row["upper"], quantity


@pages_with("python")
def test_python_examples_run(page, workspace, monkeypatch):
    monkeypatch.chdir(workspace)
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), names)
    assert names["hmmtag"] is hmmtag


def unknown_keys(form, table):
    """An example may leave out what is required, but may not name what does not exist."""
    try:
        form.model_validate(table)
    except ValidationError as error:
        return [each["loc"] for each in error.errors() if each["type"] == "extra_forbidden"]
    return []


def some_family_takes(written):
    named = FAMILIES.get(written.get("family"))
    return any(
        any(not unknown_keys(form, written.get("data", {})) for form in family.data)
        and any(
            not unknown_keys(form, written.get("options", {}))
            for form in family.options or [Section]
        )
        for family in ([named] if named else [*FAMILIES.values(), family_named(CUSTOM)])
    )


@pytest.mark.parametrize(
    "block",
    [
        'data.fihs = "fish.csv"',
        'data.returns = { file = "returns.csv", shet = "Calls" }',
        'data.acoustic = { files = "a.csv", dead_after = 30 }',
        'options.timming = "continuous"',
        'family = "cjs"\noptions.timing = "continuous"',
        'family = "barker"\noptions.spans = [[1, 2]]',
        'data.fish = "fish.csv"\noptions.phases = 2',
    ],
)
def test_a_wrong_key_in_an_example_would_be_found(block):
    assert not some_family_takes(tomllib.loads(block))


@pages_with("toml")
def test_study_file_examples_are_valid(page):
    for block in blocks(page, "toml"):
        written = tomllib.loads(block)
        if page.stem == "regulations" or "population" in written:
            validated(RegulationSettings, {"population": {"ages": [1, 2]}} | written)
        elif written.keys() <= StudySettings.model_fields.keys():
            settings = validated(StudySettings, {"data": {}} | written)
            assert some_family_takes(written), block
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


def test_the_references_hold_all_that_a_report_can_cite():
    page = " ".join(re.sub("[<>]", "", (ROOT / "docs/references.md").read_text("utf-8")).split())
    described = [family.presentation.description for family in FAMILIES.values()]
    cited = [x for each in described for x in (*each.references, *each.also_cited)]
    assert [str(x) for x in (*GENERAL, *cited) if x.in_full not in page] == []


def test_the_references_hold_each_work_that_is_named_with_its_year():
    entries = (ROOT / "docs/references.md").read_text("utf-8").split("\n- ")[1:]
    listed = {re.match(r"(\w+).*?(\d{4})", entry, re.DOTALL).groups() for entry in entries}
    sources = [*ROOT.glob("hmmtag/families/**/*.py"), ROOT / "hmmtag/model/life_history.py"]
    citation = r"([A-Z][a-z]+)(?: and [A-Z][a-z]+| et al\.) \(?(\d{4})"
    named = {x for file in PAGES + sources for x in re.findall(citation, file.read_text("utf-8"))}
    assert len(named) > 5 and named - listed == set()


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
