"""Sheets as agencies keep them read as the tidy tables that they stand for."""

import pandas as pd
import pytest

from hmmtag import InputError, Study

FISH = pd.DataFrame(
    {
        "tag_number": ["0007", "0901", "0902"],
        "Caught": "2020-01-05",
        "Reward 2": [None, 0, 10],
        "Expiry": ["2020-01-05", "2021-06-01", "2020-01-05"],
    }
)
RETURNS = pd.DataFrame(
    {
        "tag_number": ["0901", "0902"],
        "date": "2020-06-01",
        "Left": ["TRUE", "FALSE"],
        "Right": ["Y", "Y"],
        "Let go": ["no", "yes"],
    }
)
COLUMNS = {
    "tags": "1 + !is.na(`Reward 2`)",
    "transmitter": "Expiry > Caught",
    "reward": "ifelse(tag_number > 900, 100, 10)",
    "outcome": 'ifelse(let_go, "released", "harvested")',
}


def study(returns, columns):
    fish = {"file": FISH, "columns": {"released": "Caught", "transmitter_end": "Expiry"}}
    return Study(
        data={"fish": fish, "returns": returns},
        columns=columns,
        sectors={"sport": ["released", "harvested"]},
        time={"every": "year", "end": "2022-01-01"},
        parameters={
            **dict.fromkeys(["capture", "natural_mortality", "release", "tag_shedding"], "~ 1"),
            "reporting": {"formula": "~ C(reward)", "fix": [{"reward": 100, "value": 1}]},
            "release_mortality": 0.1,
        },
    )


@pytest.mark.parametrize(
    ("returns", "more"),
    [
        ({"file": RETURNS, "columns": {"tags": ["Left", "Right"]}}, {}),
        (RETURNS, {"returns": {"tags": "Left + Right"}}),
    ],
)
def test_tags_rewards_transmitters_and_outcomes_are_derived(returns, more):
    made = study(returns, COLUMNS | more)
    histories = made._dataset.histories
    assert histories.fish["tags"].tolist() == [1, 2, 2]
    assert histories.fish["reward"].tolist() == [10, 100, 100]
    assert histories.fish["transmitter"].tolist() == [False, True, False]
    catch = histories.channels["catch"]
    seen = [catch.codes[code] for code in catch.steps if code]
    assert seen == ["sport/harvested/2", "sport/released/1"]
    assert "not used" not in made.describe()


def test_a_count_of_tags_does_not_guess_at_a_word():
    returns = {
        "file": RETURNS.assign(Left=["TRUE", "lost"]),
        "columns": {"tags": ["Left", "Right"]},
    }
    with pytest.raises(InputError, match=r'row \d: left is "lost"'):
        study(returns, COLUMNS)


def test_a_word_in_arithmetic_names_its_row():
    with pytest.raises(InputError, match=r'columns.tags: .*row 2: "left" .* holds "\?"'):
        study(RETURNS.assign(Left=["TRUE", "?"]), COLUMNS | {"returns": {"tags": "Left + Right"}})


def test_the_raw_kootenay_sheets_read_as_a_tidied_copy_does(shared):
    folder = shared / "studies" / "kootenay"
    caught, again = (pd.read_csv(folder / name) for name in ("capture.csv", "recapture.csv"))
    tidy_fish = {
        "fish": caught["Capture"],
        "released": caught["DateTimeCapture"].str[:10],
        "tags": 1 + caught["Reward2"].notna(),
        "transmitter": caught["DateTimeTagExpire"] > caught["DateTimeCapture"],
        "reward": caught[["Reward1", "Reward2"]].max(axis=1),
    }
    tidy_returns = {
        "fish": again["Capture"],
        "date": again["DateTimeRecapture"].str[:10],
        "tags": again[["TBarTag1", "TBarTag2"]].sum(axis=1),
        "outcome": again["Released"].map({True: "released", False: "harvested"}),
    }
    dates = {"released": "DateTimeCapture", "transmitter_end": "DateTimeTagExpire"}
    back = {"fish": "Capture", "date": "DateTimeRecapture", "tags": ["TBarTag1", "TBarTag2"]}
    columns = {
        "tags": "1 + !is.na(Reward2)",
        "transmitter": "DateTimeTagExpire > DateTimeCapture",
        "reward": "pmax(Reward1, coalesce(Reward2, 0))",
        "returns": {"outcome": 'ifelse(Released, "released", "harvested")'},
    }

    def read(fish, returns, columns):
        rates = dict.fromkeys(["capture", "natural_mortality", "release", "tag_shedding"], "~ 1")
        return Study(
            folder,
            data={"fish": fish, "returns": returns, "leave_out": ["too_many_tags"]},
            columns=columns,
            sectors={"sport": ["released", "harvested"]},
            time={"every": "quarter", "end": "2014-01-01"},
            parameters=rates | {"reporting": "~ C(reward)", "release_mortality": 0},
        )._dataset.histories

    tidy = read(pd.DataFrame(tidy_fish), pd.DataFrame(tidy_returns), {})
    raw = read(
        {"file": "capture.csv", "columns": {"fish": "Capture", **dates}},
        {"file": "recapture.csv", "columns": back},
        columns,
    )
    for name in ("tags", "transmitter", "reward"):
        assert raw.fish[name].tolist() == tidy.fish[name].tolist()
    assert (~raw.fish["transmitter"]).sum() == 54
    assert raw.channels["catch"].codes == tidy.channels["catch"].codes
    assert (raw.channels["catch"].steps == tidy.channels["catch"].steps).all()
