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
