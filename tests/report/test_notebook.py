"""What a notebook shows of a study and of its results."""

from base64 import b64decode
from html.parser import HTMLParser

import pandas as pd

import hmmtag
from made_up import recaptures


class Shown(HTMLParser):
    def __init__(self, thing):
        super().__init__()
        self.tags, self.texts, self.images = set(), [], []
        self.feed(thing._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "img":
            self.images.append(b64decode(dict(attributes)["src"].split(",")[1]))

    def handle_data(self, text):
        self.texts.append(text)


def test_results_show_their_warnings_tables_and_one_figure(telemetry_run):
    results, folder = telemetry_run
    shown = Shown(hmmtag.load_results(folder))
    expected = {"Lake <i>X</i>", "SIMULATED DATA.", "<b>&trout", "M(sy)", *results.warnings}
    assert expected <= set(shown.texts)
    assert not shown.tags & {"i", "b"}
    assert [image[1:4] for image in shown.images] == [b"PNG"]


def test_a_study_shows_its_data_and_models_with_the_users_text_escaped():
    histories = pd.concat([recaptures().assign(pond=x) for x in ("<i>east", "west")])
    study = hmmtag.Study(
        title="<b>Ponds</b>",
        family="cjs",
        data={"histories": histories.reset_index(drop=True)},
        candidates={"survival": {"<u>phi": "~ pond", "phi(.)": "~ 1"}},
    )
    shown = Shown(study)
    assert {"<b>Ponds</b>", "<i>east", "<u>phi", "phi(.)"} <= set(shown.texts)
    assert "table" in shown.tags
    assert not shown.tags & {"i", "b", "u"}
