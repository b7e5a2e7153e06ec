import re
import shutil
import subprocess
import sys
from base64 import b64decode
from dataclasses import replace
from html import unescape
from xml.etree import ElementTree

import pandas as pd
import pytest
from typer.testing import CliRunner

import hmmtag
from hmmtag.cli import app
from hmmtag.families.common.by_cause.fate_section import fate_section
from hmmtag.report.drawing import style
from hmmtag.report.drawing.queue import DrawingQueue
from hmmtag.report.estimates import Estimates
from hmmtag.report.page import figures, write_report
from hmmtag.report.section import Chart, PlannedChart, Section
from hmmtag.report.sections.model_forms import key_to_names
from hmmtag.report.sections.through_time import time_section


def page_of(folder):
    return (folder / "report.html").read_text("utf-8")


def words_of(folder):
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", page_of(folder))).split())


def svg_texts(image):
    return ["".join(x.itertext()) for x in ElementTree.fromstring(image).iterfind(".//{*}text")]


def test_the_report_has_every_part_in_order(telemetry_run):
    headings = re.findall(r"<h2>(?:<span.*?</span> )?(.*?)</h2>", page_of(telemetry_run[1]))
    expected = ["The answer", "Before you use it", "Mortality by cause", "Rates through time"]
    expected += ["Parameters", "Comparisons", "Sensitivity to assumptions", "Models"]
    expected += ["Fates of the transmitter fish", "Convergence", "Data", "Methods"]
    assert [heading for heading in headings if heading in expected] == expected
    assert not [text for text in telemetry_run[0].warnings if "could not be" in text]


def test_each_method_is_described_as_itself(telemetry_run, recapture_run):
    sampled, maximised = words_of(telemetry_run[1]), words_of(recapture_run[1])
    for words in [
        "not the probabilities that the models are true",
        "simulated records of 240 fish",
        "(1) depended on species; (2) depended on species and year",
        "reporting ~ C(reward) (fixed at 1 for reward = 100)",
        "lognormal(-1, 2)",
        f"hmmtag {hmmtag.__version__}",
        "with seed 1",
    ]:
        assert words in sampled
    assert "Akaike weights" in maximised and "Akaike" not in sampled
    assert "stacking" not in maximised and "SIMULATED" not in maximised


def test_the_key_gives_each_label_its_formula(telemetry_run):
    key = key_to_names(telemetry_run[0].fits.values())
    assert key.to_numpy().tolist() == [
        ["M(s)", "natural_mortality", "~ species"],
        ["M(sy)", "natural_mortality", "~ species + year"],
    ]


def test_a_scenario_that_moves_the_answer_is_a_warning(telemetry_run):
    assert any('"shy anglers", these move outside' in text for text in telemetry_run[0].warnings)


def test_users_text_stays_text(telemetry_run):
    folder = telemetry_run[1]
    page = page_of(folder)
    assert "Lake &lt;i&gt;X&lt;/i&gt;" in page and "<i>" not in page and "<b>&" not in page
    texts = svg_texts((folder / "figures" / "mortality_components.svg").read_bytes())
    assert {"species $1 or $2_", "species <b>&trout"} <= set(texts)


def test_every_figure_is_in_the_page_on_disk_and_marked_simulated(telemetry_run):
    results, folder = telemetry_run
    names = set(figures(results, results.background))
    assert {"mortality_components", "rates_through_time", "models", "fates"} <= names
    for suffix in ("png", "svg"):
        assert {path.stem for path in (folder / "figures").glob(f"*.{suffix}")} == names
    images = re.findall(r'src="data:image/svg\+xml;base64,(.*?)"', page_of(folder))
    assert len(images) == len(names)
    assert all(svg_texts(b64decode(x)).count("SIMULATED DATA") == 1 for x in images)
    assert not re.search(r'(src|href)="(?!data:|#)', page_of(folder))


def test_a_yearly_rate_is_drawn_over_the_periods_of_its_year(telemetry_run):
    results, periods = telemetry_run[0], telemetry_run[0].background.periods
    rows = results["M(sy)"].estimates.query("quantity == 'natural_mortality'")
    (chart,) = time_section(Estimates(rows, periods), periods).content
    own = rows[rows["species"] == rows["species"].iloc[0]]
    expected = periods["year"].map(dict(zip(own["year"], own["estimate"], strict=True)))
    assert list(chart.figure.axes[0].lines[0].get_ydata()[::2]) == expected.tolist()


def test_fates_count_each_transmitter_fish_once(telemetry_run):
    text, _, table = fate_section(telemetry_run[0].background).content
    assert "for 120 fish" in text
    assert table.frame["Expected number of fish"].astype(float).sum() == pytest.approx(120, abs=0.3)


@pytest.mark.parametrize("run", ["telemetry_run", "recapture_run"])
def test_the_command_rebuilds_the_same_report(run, request, tmp_path):
    folder = request.getfixturevalue(run)[1]
    copy = shutil.copytree(folder, tmp_path / "copy", ignore=shutil.ignore_patterns("*.html"))
    done = CliRunner().invoke(app, ["report", str(copy)], catch_exceptions=False)
    assert done.exit_code == 0 and "The answer" in done.stdout
    assert words_of(copy) == words_of(folder)


@pytest.mark.parametrize("name", ["absent", "."])
def test_the_command_refuses_a_folder_without_a_run(name, tmp_path):
    done = CliRunner().invoke(app, ["report", str(tmp_path / name)])
    assert isinstance(done.exception, hmmtag.InputError)
    assert not (tmp_path / "absent").exists()


def test_stale_figures_go_and_the_users_own_stay(recapture_run, tmp_path):
    results, out = recapture_run[0], tmp_path / "out"
    extra = Section("Mine", [Chart("../../Odd $name", style.new_figure()[0], "")], ["Mind this."])
    assert "Mind this." in write_report(results, results.background, out, [extra])
    assert (out / "figures" / "odd_name.png").exists() and [*tmp_path.iterdir()] == [out]
    (out / "figures" / "map.png").touch()
    write_report(results, results.background, out)
    left = {path.name for path in (out / "figures").iterdir()}
    assert "map.png" in left and not {"odd_name.png", "odd_name.svg"} & left


def test_a_broken_section_or_figure_says_why_and_the_rest_appears(recapture_run, tmp_path):
    results = recapture_run[0]
    damaged = replace(results.background, tables={"sensitivity": pd.DataFrame({"x": [1]})})
    figure, (panel,) = style.new_figure()
    panel.set_xlabel("$a_$")
    warnings = write_report(results, damaged, tmp_path, [Section("S", [Chart("bad", figure, "")])])
    assert sum("could not be" in text for text in warnings) == 2
    text = words_of(tmp_path)
    assert '"Sensitivity to assumptions" could not be made (KeyError' in text
    assert 'figure "bad" could not be drawn' in text and "We maximised" in text


def test_a_planned_chart_is_made_once_and_its_faults_and_letters_are_told(recapture_run, tmp_path):
    results, made = recapture_run[0], []

    def make():
        figure, (panel,) = style.new_figure()
        panel.set_ylabel("\U000e0fff")  # no letter at all, so in no font
        made.append(figure)
        return figure

    queue = DrawingQueue(simulated=True)
    queue.add(PlannedChart("early", make, ""))
    charts = [PlannedChart("early", make, ""), PlannedChart("bad", lambda: 1 / 0, "")]
    warnings = write_report(results, results.background, tmp_path, [Section("S", charts)], queue)
    assert len(made) == 1
    assert "SIMULATED DATA" in (tmp_path / "figures" / "early.svg").read_text("utf-8")
    assert warnings[-2].startswith("No font on this computer has \U000e0fff")
    assert warnings[-1] == 'The figure "bad" could not be drawn (division by zero).'


def test_reading_a_study_does_not_load_matplotlib():
    code = "import sys, hmmtag; hmmtag.Study; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
