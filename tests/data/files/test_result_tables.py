"""Tables of results are written as pandas writes them, and read back whole."""

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from hmmtag.data.files.result_tables import as_csv, read_csv

TEXT = st.text('ab é,"\n;1.', max_size=4)
COLUMNS = {
    "float64": st.floats().map(lambda x: x + 0.0),
    "float32": st.floats(width=32).map(lambda x: x + 0.0),
    "int64": st.integers(-(2**62), 2**62),
    "Int64": st.none() | st.integers(-5, 5),
    "Float64": st.none() | st.floats(-1, 1).map(lambda x: x + 0.0),
    "bool": st.booleans(),
    "string": st.none() | TEXT,
    "category": st.none() | TEXT,
    "object": st.none() | TEXT | st.booleans() | st.sampled_from([0, 1, 1.0, -0.1, np.nan]),
    "datetime64[s]": st.sampled_from([None, "2024-01-31", "2023-05-06", "2024-01-31 10:30"]),
}


@st.composite
def tables(draw):
    rows, kinds = draw(st.integers(0, 5)), draw(st.lists(st.sampled_from([*COLUMNS]), min_size=1))
    return pd.DataFrame(
        {
            f"{draw(TEXT)}{k}": pd.Series(
                draw(st.lists(COLUMNS[kind], min_size=rows, max_size=rows)), dtype=kind
            )
            for k, kind in enumerate(kinds)
        }
    )


@settings(derandomize=True, max_examples=200, deadline=None)
@given(tables())
def test_it_is_what_pandas_writes(table):
    expected = table.to_csv(index=False, float_format="%.12g", lineterminator="\n")
    assert as_csv(table).decode() == expected


def test_formulas_are_made_inert_and_come_back(tmp_path):
    levels = ["=1+1", "-3", "+b", "@c", "007", 'a,"b"\r', None]
    for kind in (object, "string", "category"):
        table = pd.DataFrame({"=level": pd.Series(levels, dtype=kind), "x": range(7)})
        (file := tmp_path / "table.csv").write_bytes(as_csv(table))
        assert file.read_text().startswith("'=level,x\n'=1+1,0\n-3,1\n'+b,2\n'@c,3\n007,4\n")
        assert read_csv(file, ["=level"])["=level"].dropna().tolist() == levels[:-1]
