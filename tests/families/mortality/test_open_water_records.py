"""Studies of open water, from their tables to their warnings and simulations."""

import pandas as pd
import pytest

import hmmtag

DAYS = pd.to_datetime(["2022-04-01", "2023-01-01"])
CLOSED = {"capture": 1, "release": 0.7, "natural_mortality": 0.3, "detection": 0.8}
OPEN = CLOSED | {"emigration": 0.5, "emigration_detection": 0.7, "tag_removal": 0.4}
HEARD = [("A", "2022-04-01", "alive"), ("B", "2022-04-01", "dead")]
LEFT = [("A", "2022-06-01", "emigrated")]
AGAIN = [("A", "2022-02-01", "released"), ("A", "2022-11-01", "harvested")]


def study(parameters, returns=(), detections=HEARD, batch=1, **more):
    fish = {"fish": [*"ABC"], "released": "2022-01-01", "transmitter": True, "n": [1, 1, batch]}
    data = {
        "fish": pd.DataFrame(fish),
        "returns": pd.DataFrame(list(returns), columns=["fish", "date", "outcome"]),
        "detections": pd.DataFrame(detections, columns=["fish", "date", "signal"]),
        "searches": pd.DataFrame({"start": DAYS, "end": DAYS}),
    }
    return hmmtag.Study(
        data=data,
        sectors={"sport": ["released", "harvested"]},
        time={"breaks": ["2022-08-01"]},
        parameters=parameters,
        **{"fit": {"method": "ml"}} | more,
    )


def notes(study):
    dataset = study._dataset
    return " ".join([*dataset.notes, *dataset.source.advice(study._model("model"))])


def test_a_harvest_that_is_left_out_is_warned_of_with_the_parameter_that_keeps_it():
    text = notes(study(CLOSED, AGAIN))
    assert "1 reported harvest" in text and 'tag_removal = "~ 1"' in text
    assert "tag_removal" not in notes(study(OPEN, AGAIN)) + notes(study(CLOSED, AGAIN[:1]))


def test_a_batch_cannot_show_a_fish_caught_again():
    assert "a row of its own" in notes(study(OPEN, [("C", "2022-02-01", "released")], batch=9))


def test_a_departure_needs_its_parameters():
    with pytest.raises(hmmtag.InputError, match=r"fish A, on 2022-06-01.*emigration_detection = "):
        study(CLOSED | {"emigration": 0.5}, detections=HEARD + LEFT)


FREE = {"emigration": "~ 1", "emigration_detection": "~ 1"}


@pytest.mark.parametrize(
    ("parameters", "detections", "is_flagged"),
    [
        ({"emigration": "~ 1"}, HEARD, True),
        (FREE | {"reporting": "~ 1"}, HEARD + LEFT, True),
        (FREE, HEARD + LEFT, False),
        ({"emigration": {"prior": "lognormal(-1, 0.2)"}}, HEARD, False),
    ],
)
def test_emigration_that_looks_like_harvest_is_flagged(parameters, detections, is_flagged):
    text = notes(study(CLOSED | parameters, detections=detections, fit={}))
    assert ("A fish that leaves then looks like one that is harvested" in text) == is_flagged


@pytest.mark.parametrize("options", [{}, {"censor_after": 1}])
def test_simulated_records_read_back(options):
    made = study(OPEN, batch=300, options=options).simulate(seed=1)
    returns, heard = made.tables["returns"], made.tables["detections"]
    assert set(returns["tags_removed"]) == {"yes", "no", ""} and returns["fish"].duplicated().any()
    assert set(heard.loc[heard["date"] == "2022-08-01", "signal"]) == {"emigrated"}
    assert made.study._dataset.excluded.empty
