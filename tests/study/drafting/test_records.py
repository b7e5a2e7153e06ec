"""Drafts of dated records, against the same tables in our own terms."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest

import hmmtag
from hmmtag import InputError
from hmmtag.study.drafting.draft import draft_study
from other_hands import ANGLERS, STYLES, phone_log, read_tables

STARTER = Path(hmmtag.__file__).parent / "examples" / "starter"
SIMULATED = STARTER.with_name("neely_henry")


def drafted(folder, sheets):
    for name, sheet in sheets.items():
        sheet.to_csv(folder / name, index=False)
    draft_study([folder / name for name in sorted(sheets)], folder / "study.toml")
    return folder / "study.toml"


def with_species(fish, *others):
    return fish.assign(species="LMB"), *others


def questions(file):
    return tomllib.loads(file.read_text("utf-8")).get("questions", {})


def tally(*columns):
    """The sizes of the groups, whatever they are called."""
    return sorted(pd.concat(columns, axis=1).astype(str).value_counts())


def require_same_records(file, fish, returns, detections, searches):
    read = hmmtag.load_study(file)._dataset.source.records
    for column in ("released", "tags", "reward"):
        assert read.fish[column].astype(str).tolist() == fish[column].tolist()
    assert read.fish["transmitter"].tolist() == (fish["transmitter"] == "yes").tolist()
    ends = read.fish["transmitter_end"].dt.strftime("%Y-%m-%d").fillna("")
    assert ends.tolist() == fish["transmitter_end"].tolist()
    ours = dict(zip(read.fish["fish"], fish["fish"], strict=True))
    for found, truth, columns in (
        (read.returns, returns, ["fish", "date", "outcome", "tags"]),
        (read.detections, detections, ["fish", "date", "signal"]),
        (read.searches, searches, ["start", "end"]),
    ):
        found = found.assign(fish=found["fish"].map(ours)) if "fish" in found else found
        rows = [sorted(x[columns].astype(str).to_numpy().tolist()) for x in (found, truth)]
        assert rows[0] == rows[1]
    assert tally(read.returns["sector"]) == tally(returns["sector"])


@pytest.mark.parametrize(
    "style", [*STYLES[:2], *(pytest.param(x, marks=pytest.mark.long) for x in STYLES[2:])]
)
def test_neely_henry_in_other_hands_gives_the_same_records(style, shared, tmp_path):
    tables = read_tables(shared / "studies" / "neely_henry")
    require_same_records(drafted(tmp_path, style(*tables)), *tables)


@pytest.mark.long
@pytest.mark.parametrize("style", STYLES)
def test_the_simulated_study_in_other_hands_gives_the_same_records(style, tmp_path):
    tables = read_tables(SIMULATED)
    require_same_records(drafted(tmp_path, style(*tables)), *tables)


def test_a_workbook_with_titles_an_empty_sheet_and_a_list_of_anglers(tmp_path):
    tables = read_tables(STARTER)
    with pd.ExcelWriter(tmp_path / "lake.xlsx", engine="openpyxl") as book:
        pd.DataFrame().to_excel(book, sheet_name="Empty")
        pd.DataFrame({"Prize draw": ANGLERS}).to_excel(book, sheet_name="Draw", index=False)
        for number, table in enumerate(tables):
            table.to_excel(book, sheet_name=f"Sheet {number}", index=False, startrow=2)
            book.sheets[f"Sheet {number}"]["A1"] = f"Kept by {ANGLERS[0]}"
    draft_study([tmp_path / "lake.xlsx"], tmp_path / "study.toml")
    text = (tmp_path / "study.toml").read_text()
    assert not [name for name in ANGLERS if name in text]
    assert "300 fish released, 144 returns" in hmmtag.load_study(tmp_path / "study.toml").describe()


@pytest.mark.parametrize("headed", [True, False])
def test_nothing_about_anglers_is_copied(headed, tmp_path):
    sheets = phone_log(*with_species(*read_tables(STARTER)))
    if not headed:
        sheets["b.csv"].columns = [f"V{k}" for k in range(sheets["b.csv"].shape[1])]
    text = drafted(tmp_path, sheets).read_text()
    assert not [word for word in (*ANGLERS, "35901", "Road") if word in text]
    assert "GUESS" in text and '"K" is harvested' in text


def small_study(**changes):
    """The starter's tables, with some columns of its returns or detections in other codes."""
    fish, returns, detections, searches = read_tables(STARTER)
    for table in (returns, detections):
        for column, (header, codes) in changes.items():
            if column in table:
                table[header] = table.pop(column).map(codes)
    if "outcome" in changes:  # tracking would give the codes away
        return {"a.csv": fish.drop(columns="transmitter_end", errors="ignore"), "b.csv": returns}
    return {"a.csv": fish, "b.csv": returns, "c.csv": detections, "d.csv": searches}


def test_the_code_after_which_no_fish_is_heard_again_is_a_harvest(tmp_path):
    sheets = small_study()
    sheets["b.csv"]["Box"] = sheets["b.csv"].pop("outcome").map({"released": "p", "harvested": "q"})
    settings = tomllib.loads(drafted(tmp_path, sheets).read_text())
    assert settings["data"]["returns"]["codes"]["outcome"] == {
        "released": ["p"],
        "harvested": ["q"],
    }


def test_numbers_that_match_the_fish_by_chance_make_no_link(tmp_path):
    sheets = small_study()
    number = {name: k + 1 for k, name in enumerate(sheets["a.csv"]["fish"])}
    for name in ("a.csv", "b.csv", "c.csv"):
        sheets[name]["ID"] = sheets[name].pop("fish").map(number)
    sheets["d.csv"]["ID"] = range(1, 13)
    sheets["d.csv"]["No. found"] = range(60, 24, -3)
    sheets["b.csv"]["Size"] = range(150, 6, -1)
    assert "144 returns, 60 transmitters, 12 searches" in (
        hmmtag.load_study(drafted(tmp_path, sheets)).describe()
    )


@pytest.mark.parametrize(
    ("changes", "topic", "shown"),
    [
        ({"outcome": ("Fate", {"released": "1", "harvested": "2"})}, "outcome", '"2"'),
        ({"outcome": ("Fate", {"released": "L", "harvested": "R"})}, "outcome", '"R"'),
        ({"outcome": ("Box", {"released": "no", "harvested": "yes"})}, "outcome", '"Box"'),
        ({"signal": ("V", {"alive": "p", "dead": "q"})}, "signal", '"q"'),
        ({"signal": ("Status", {"alive": "M", "dead": "A"})}, "signal", '"A"'),
        ({"signal": ("Status", {"alive": "alive", "dead": "not found"})}, "signal", "not found"),
        ({"signal": ("Detected", {"alive": "1", "dead": "0"})}, "heard", "not heard"),
    ],
)
def test_codes_that_could_mean_either_are_asked_by_check(changes, topic, shown, tmp_path):
    file = drafted(tmp_path, small_study(**changes))
    assert shown in " ".join(questions(file)[topic].split())
    with pytest.raises(InputError, match=f"questions to be answered(?s:.*){topic}: "):
        hmmtag.load_study(file)


def test_an_answered_question_lets_the_study_through(tmp_path):
    file = drafted(tmp_path, small_study(outcome=("Fate", {"released": "1", "harvested": "2"})))
    before, _, after = file.read_text().split("'''")
    answer = 'columns.outcome = "Fate"\ncodes.outcome = { released = ["1"], harvested = ["2"] }'
    after = after.replace("[data.returns]\n", f"[data.returns]\n{answer}\n")
    file.write_text(before.removesuffix("outcome = ") + after)
    assert "144 returns" in hmmtag.load_study(file).describe()


def test_dates_that_show_no_order_take_that_of_the_other_sheets_or_are_asked(tmp_path):
    sheets = small_study()
    days = pd.to_datetime(sheets["a.csv"]["released"]).map(lambda day: day.replace(day=2))
    sheets["a.csv"]["released"] = days.dt.strftime("%d/%m/%Y")
    assert "date_order" in questions(drafted(tmp_path, sheets))
    (tmp_path / "study.toml").unlink()
    sheets["b.csv"]["date"] = pd.to_datetime(sheets["b.csv"]["date"]).dt.strftime("%d/%m/%Y")
    settings = tomllib.loads(drafted(tmp_path, sheets).read_text())
    assert settings["data"]["fish"]["date_order"] == "dmy"


@pytest.mark.parametrize("name", ["a.csv", "b.csv"])
def test_a_table_split_over_two_sheets_is_not_half_read_in_silence(name, tmp_path):
    sheets = small_study()
    sheets[name], sheets["more.csv"] = sheets[name][::2], sheets[name][1::2]
    assert any("paste" in text for text in questions(drafted(tmp_path, sheets)).values())


def test_returns_whose_tags_match_no_fish_are_asked(tmp_path):
    sheets = small_study()
    sheets["b.csv"]["fish"] = "Q" + sheets["b.csv"]["fish"]
    assert "b.csv is not used" in questions(drafted(tmp_path, sheets))["sheet"]


def test_either_of_two_tags_and_the_names_of_tournaments(tmp_path):
    first = range(7001, 7061)
    fish = {"Date": "2021-03-01", "Left": first, "Right": [tag + 500 for tag in first]}
    returns = {
        "Tag 1": [7001, 7502, 7003, 7504, 7005, 7006],
        "Tag 2": [7501, "", "", "", 7505, ""],
        "Caught": pd.date_range("2021-04-02", periods=6, freq="30D"),
        "Released?": list("YYYNYN"),
        "Tournament": ["Spring Open", "Classic", "Night Bowl", "", "", ""],
    }
    file = drafted(tmp_path, {"a.csv": pd.DataFrame(fish), "b.csv": pd.DataFrame(returns)})
    read = hmmtag.load_study(file)._dataset.source.records
    assert read.fish["tags"].tolist() == [2] * 60
    assert read.returns["tags"].tolist() == [2, 1, 1, 1, 2, 1]
    assert read.returns["sector"].tolist() == ["tournament"] * 3 + ["non_tournament"] * 3
    assert "Classic" not in file.read_text()


def test_a_second_column_about_rewards_is_no_second_tag(tmp_path):
    sheets = small_study()
    fish = sheets["a.csv"].drop(columns="tags")
    sheets["a.csv"] = fish.assign(**{"Reward paid": fish["reward"], "Reward type": "cash"})
    sheets["b.csv"] = sheets["b.csv"].drop(columns="tags")
    assert "columns" not in tomllib.loads(drafted(tmp_path, sheets).read_text())


def test_batches_are_counted_or_asked_and_never_taken_for_tracked_fish(tmp_path):
    folder = STARTER.with_name("menhaden")
    fish, returns = (pd.read_csv(folder / f"{name}.csv") for name in ("fish", "returns"))
    sheets = {
        "a.csv": fish.rename(columns={"fish": "Lot", "n": "Put out"}),
        "b.csv": returns.rename(columns={"fish": "Lot", "n": "How many"}).assign(Fate="harvested"),
    }
    read = hmmtag.load_study(drafted(tmp_path, sheets))._dataset.source.records
    assert (read.fish["n"].sum(), read.returns["n"].sum()) == (fish["n"].sum(), returns["n"].sum())
    (tmp_path / "study.toml").unlink()
    for name, table in (("a.csv", fish), ("b.csv", returns)):
        sheets[name] = table.set_axis([f"V{k}" for k in range(table.shape[1])], axis=1)
    assert "table" in questions(drafted(tmp_path, sheets))


def test_a_sheet_without_headers_is_asked_of_and_not_quoted(tmp_path):
    sheets = phone_log(*with_species(*read_tables(STARTER)))
    sheets["b.csv"].columns = sheets["b.csv"].iloc[0]
    text = drafted(tmp_path, sheets).read_text()
    assert "b.csv is not used" in text
    assert not [name for name in ANGLERS if name in text]
