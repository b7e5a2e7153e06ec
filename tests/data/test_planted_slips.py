"""One slip of each kind, planted in a sound simulated study of each format.

The sound study must be read without a query. With the slip it must either be read as the same
histories, or get an error or a warning that names the file and the cell.
"""

import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from hmmtag import InputError, Study
from hmmtag.data.doubts.far_values import far_numbers
from hmmtag.running.fingerprints import data_hash

START = np.datetime64("2022-01-01")
FISH = 40


def records(rng):
    names = np.array([f"F{k}" for k in range(FISH)])
    fish = {
        "fish": names,
        "released": START + rng.integers(20, size=FISH),
        "transmitter": "yes",
        "transmitter_end": START + 700 + rng.integers(20, size=FISH),
        "species": rng.permutation(np.resize(["bass", "crappie"], FISH)),
        "length": rng.normal(430, 45, FISH).clip(320, 540).round(),
        "weight": rng.integers(400, 2500, FISH),
        "reward": np.resize([10, 100], FISH),
    }
    ends = START + 60 * np.arange(1, 7)
    who, search = np.nonzero(rng.random((FISH, 6)) < 0.8)
    dead = search >= np.resize([2, 9, 4, 9, 3], FISH)[who]
    tables = {
        "fish": fish,
        "returns": {"fish": names[1::5], "date": START + rng.integers(30, 350, FISH // 5)},
        "detections": {
            "fish": names[who],
            "date": ends[search],
            "signal": np.where(dead, "dead", "alive"),
            "crew": rng.choice(["east", "west"], len(who)),
        },
        "searches": {"start": ends - 1, "end": ends},
    }
    parameters = {"natural_mortality": "~ species + length", "capture": "~ 1", "detection": "~ 1"}
    return tables, {"sectors": {"sport": ["released"]}, "parameters": parameters}


def batches(rng):
    names, released = [f"B{k}" for k in range(8)], START + 45 * np.arange(8)
    tables = {
        "fish": {"fish": names, "released": released, "n": rng.permutation(8) * 20 + 40},
        "returns": {"fish": names, "date": released + 40, "n": rng.permutation(8) * 2 + 1},
        "trials.reporting": {
            "temperature": rng.permutation(8) * 2 + 10,
            "n": rng.integers(20, 40, 8),
            "events": rng.integers(5, 20, 8),
        },
        "time.covariates": {"period": [1, 2, 3, 4], "temperature": [8, 17, 26, 14]},
    }
    return tables, {
        "sectors": {"sport": ["harvested"]},
        "time": {"every": "quarter"},
        "parameters": {"natural_mortality": 0.2, "capture": "~ 1", "reporting": "~ temperature"},
    }


def movement(rng):
    regions = ["north", "south"]
    tables = {
        "fish": {"fish": regions, "released": START, "region": regions, "n": 500},
        "returns": {"fish": regions, "date": START + 350, "region": regions, "n": 9},
        "effort": {
            "period": np.repeat([1, 2, 3, 4], 2),
            "region": regions * 4,
            "effort": rng.integers(10, 90, 8),
            "efficiency": rng.uniform(0.3, 0.9, 8).round(2),
        },
    }
    parameters = {"catchability": "~ 1", "natural_mortality": 0.2, "movement": "~ 1"}
    return tables, {"family": "movement", "time": {"every": "quarter"}, "parameters": parameters}


def totals(rng):
    histories = [f"{k:04b}" for k in range(2, 16)]
    tables = {
        "histories": {"ch": histories, "n": rng.permutation(14) * 3 + 1},
        "time.covariates": {"period": [1, 2, 3], "nets": rng.permutation(3) + 2},
    }
    return tables, {"family": "cjs", "parameters": {"detection": "~ nets"}}


def occasions(rng):
    table = {"id": [f"a{k}" for k in range(FISH)], "t1": 1}
    table |= {f"t{k}": rng.permutation(np.resize([0, 1], FISH)) for k in (2, 3, 4)}
    table["sex"] = np.resize(["male", "female"], FISH)
    table["length"] = rng.normal(430, 45, FISH).clip(320, 540).round()
    table["age"] = rng.integers(1, 9, FISH)
    return {"histories": table}, {"family": "cjs", "parameters": {"survival": "~ sex + length"}}


def mark(rng):
    table = {
        "fish": [f"a{k}" for k in range(FISH)],
        "ch": [f"{k:04b}" for k in rng.integers(2, 16, FISH)],
        "n": 1,
        "length": rng.normal(430, 45, FISH).clip(320, 540).round(),
    }
    study = {"family": "cjs", "parameters": {"survival": "~ length"}}
    return {"histories": table}, study | {"data": {"covariates": ["length"]}}


def matrix(rng):
    years = np.arange(2001, 2006)
    table = {"year": years, "released": rng.integers(150, 300, 5)}
    for year in range(2001, 2007):
        table[str(year)] = (rng.permutation(5) + 3) * (years <= year)
    return {"matrix": table}, {"family": "seber"}


def monthly(rng):
    months = {"year": np.repeat([2020, 2021], 6), "month": np.tile([1, 3, 5, 7, 9, 11], 2)}
    recaptures = {
        "release_year": 2020,
        "release_month": [1, 3, 5, 7],
        "year": 2021,
        "month": 5,
        "n": rng.integers(1, 9, 4),
    }
    releases = months | {"released": rng.integers(20, 90, 12)}
    tables = {"releases": releases, "recaptures": recaptures, "surveys": months}
    return tables, {"family": "survey"}


def disease(rng):
    released = START + rng.integers(60, size=FISH)
    table = {
        "condition": np.resize(["clean", "sick"], FISH),
        "released": released,
        "date": released + rng.integers(5, 500, FISH),
        "n": rng.permutation(np.resize([1, 2, 5], FISH)),
    }
    options = {"conditions": ["clean", "sick"]}
    return {"recaptures": table}, {"family": "relative_survival", "options": options}


def acoustic(rng):
    codes = [f"A69-1-{k}" for k in range(6)]
    times = (START + np.repeat(np.arange(5, 290, 4), 2)).astype("datetime64[m]")
    pings = {
        "Date and Time (UTC)": times + np.resize([600, 610], len(times)),
        "Receiver": "R1",
        "Transmitter": np.repeat(np.resize(rng.permutation(codes), len(times) // 2), 2),
    }
    fish = {"fish": list("abcdef"), "released": START, "transmitter_id": codes}
    return {"fish": fish, "acoustic": pings}, {
        "sectors": {"sport": ["harvested"]},
        "time": {"every": "quarter", "end": "2023-01-01"},
        "parameters": {
            "capture": 0.1,
            "natural_mortality": 0.2,
            "detection": "~ 1",
            "dead_detection": 0,
        },
    }


def read(make, tables, written):
    """The hash of the histories (None if the run stops), and the error or the warnings."""
    study = written | {"data": dict(written.get("data", {}))}
    with tempfile.TemporaryDirectory() as folder:
        for key, table in tables.items():
            path = Path(folder) / f"{key}.{'inp' if make is mark else 'csv'}"
            if make is mark:
                lines = (f"/* {a} */ {b} {c} {d};" for a, b, c, d in table.to_numpy())
                path.write_text("\n".join(["/* simulated */", *lines]))
            else:
                table.to_csv(path, index=False)
            if key == "time.covariates":
                study["time"] = study.get("time", {}) | {"covariates": path.name}
            elif key == "trials.reporting":
                study["data"]["trials"] = {"reporting": path.name}
            elif key == "acoustic":
                study["data"][key] = {"files": [path.name], "time_zone": "UTC"}
            else:
                study["data"][key] = path.name
        try:
            found = Study(folder, **study)
        except InputError as error:
            return None, str(error)
    warnings = [line for line in found.describe().splitlines() if line.startswith("Warning")]
    return data_hash(found._dataset.histories, found._dataset.structure), "\n".join(warnings)


# Each slip changes a table in place, and gives the pattern by which a message would name it.
def headed(column, *headers):
    def plant(table, rng):
        header = rng.choice(headers)
        table.columns = [header if name == column else name for name in table.columns]
        return f'"{header}"'

    return plant


def recoded(column, header, codes):
    def plant(table, rng):
        table[header] = table.pop(column).map(codes)
        return f'"{header}"'

    return plant


def cell(column, *changes):
    def plant(table, rng):
        row, change = rng.integers(len(table)), changes[rng.integers(len(changes))]
        table.loc[row, column] = str(change(table[column][row]) if callable(change) else change)
        return rf"(row|line) {row + 2}\b"

    return plant


def repeated(table, rng):
    table.loc[len(table)] = table.loc[rng.integers(len(table))]
    return rf"(row|line) {len(table) + 1}\b"


def one_more_period(table, rng):
    table.loc[len(table)] = table.iloc[-1]
    table.loc[len(table) - 1, "period"] = str(int(table["period"].iloc[-1]) + 1)
    return rf"row {len(table) + 1}\b"


def years(shift):
    return lambda text: f"{int(text[:4]) + shift}{text[4:]}"


UNITS = cell("length", lambda mm: float(mm) / 10, lambda mm: round(float(mm) / 25.4, 1))
NINES = (-999, 9999)
SLIPS = {
    records: [
        ("detections", headed("signal", "condition", "ping", "x")),
        ("detections", recoded("signal", "code", {"alive": 1, "dead": 2})),
        ("fish", headed("transmitter_end", "battery", "expires")),
        ("fish", repeated),
        ("fish", cell("released", years(-20), years(-2), years(10))),
        ("fish", cell("released", "44570", "2021-01-05")),
        ("fish", cell("transmitter_end", years(10))),
        ("detections", cell("date", years(-10))),
        ("searches", cell("end", years(10))),
        ("fish", UNITS),
        ("fish", cell("length", *NINES, "unk")),
        ("fish", cell("species", -999, "unk", "n.d.")),
    ],
    batches: [
        ("fish", headed("n", "n_tagged", "marked", "x")),
        ("returns", headed("n", "how_many", "x")),
        ("fish", cell("n", *NINES, "unk")),
        ("fish", cell("released", years(-20))),
        ("returns", cell("date", years(10))),
        ("trials.reporting", cell("n", *NINES)),
        ("trials.reporting", cell("temperature", *NINES)),
        ("time.covariates", one_more_period),
        ("time.covariates", repeated),
    ],
    movement: [
        ("effort", headed("efficiency", "magnet", "efficency")),
        ("effort", cell("effort", *NINES)),
        ("effort", one_more_period),
    ],
    totals: [
        ("histories", headed("n", "number", "animals", "x")),
        ("histories", cell("n", *NINES, "unk")),
        ("time.covariates", one_more_period),
    ],
    occasions: [
        ("histories", headed("t4", "last", "final")),
        ("histories", repeated),
        ("histories", UNITS),
        ("histories", cell("sex", -999, "unk")),
    ],
    mark: [("histories", repeated), ("histories", UNITS), ("histories", cell("n", *NINES))],
    matrix: [
        ("matrix", headed("2006", "later", "this_year")),
        ("matrix", repeated),
        ("matrix", cell("year", years(-20))),
        ("matrix", cell("released", *NINES, "unk")),
        ("matrix", cell("2006", *NINES, "unk")),
    ],
    monthly: [
        ("releases", repeated),
        ("releases", cell("year", years(10))),
        ("surveys", cell("year", years(10))),
        ("releases", cell("released", *NINES)),
    ],
    disease: [
        ("recaptures", headed("n", "number", "x")),
        ("recaptures", cell("released", years(-20))),
        ("recaptures", cell("date", years(10))),
        ("recaptures", cell("n", *NINES)),
    ],
    acoustic: [
        ("acoustic", cell("Date and Time (UTC)", years(10))),
        ("fish", repeated),
    ],
}


def check(make, seed):
    rng = np.random.default_rng(seed)
    columns, study = make(rng)
    tables = {key: pd.DataFrame(table).astype(str) for key, table in columns.items()}
    clean, said = read(make, tables, study)
    assert clean and "confirm" not in said, said
    for key, plant in SLIPS[make]:
        slipped = tables | {key: tables[key].copy()}
        place = plant(slipped[key], rng)
        result, message = read(make, slipped, study)
        named = any(key in line and re.search(place, line) for line in message.splitlines())
        assert named or result == clean, (key, place, message)


@pytest.mark.parametrize("make", SLIPS)
def test_each_slip_is_harmless_or_named(make):
    check(make, 0)


@pytest.mark.long
@pytest.mark.parametrize("make", SLIPS)
@settings(max_examples=10, phases=[Phase.generate])
@given(seed=st.integers(1, 10**6))
def test_each_slip_is_harmless_or_named_in_many_studies(make, seed):
    check(make, seed)


@pytest.mark.parametrize("header", ["reward_1", "value", "x"])
def test_rewards_under_any_header(header):
    columns, study = records(np.random.default_rng(0))
    tables = {key: pd.DataFrame(table) for key, table in columns.items()}
    tables["fish"] = tables["fish"].rename(columns={"reward": header})
    assert f'"{header}" looks like rewards of 10 and 100' in read(records, tables, study)[1]


def with_column(make, key, header, values, **changes):
    columns, study = make(np.random.default_rng(0))
    tables = {key: pd.DataFrame(table) for key, table in columns.items()}
    tables[key][header] = np.resize(values, len(tables[key]))
    return read(make, tables, study | changes)[1]


@pytest.mark.parametrize(
    ("make", "key", "header", "values"),
    [
        (records, "returns", "released", [True, False]),
        (records, "returns", "x", ["kept", "released"]),
        (records, "fish", "tags_applied", [1, 2]),
        (totals, "histories", "removed", ["yes", "no"]),
        (monthly, "surveys", "done", ["yes", "yes", "no"]),
        (acoustic, "acoustic", "fate", ["alive", "dead"]),
    ],
)
def test_a_column_that_would_have_changed_the_answer_is_queried(make, key, header, values):
    assert f'confirm = ["{header}"]' in with_column(make, key, header, values)


def test_a_matrix_covariate_is_not_taken_for_a_year_once_a_formula_uses_it():
    column = matrix, "matrix", "flow", [3, 9, 4, 7, 5]
    assert "a year's returns" in with_column(*column)
    assert not with_column(*column, parameters={"survival": "~ flow"})


@pytest.mark.parametrize("size", [8, 12, 30, 200])
def test_sound_covariates_are_seldom_taken_for_two_units(size):
    rng = np.random.default_rng(size)
    samples = {
        "length": rng.lognormal(6, 0.35, (50, size)).round(),
        "temperature": rng.normal(17, 6, (50, size)).clip(1).round(1),
        "nets": rng.integers(1, 30, (50, size)),
    }
    places = pd.Series(range(size))
    for name, rows in samples.items():
        doubts = [doubt for row in rows for doubt in far_numbers(name, pd.Series(row), places)]
        assert sum("two units" in doubt.text for doubt in doubts) <= 2
