"""The table of records that were left out."""

import pandas as pd


def records_in(excluded: pd.DataFrame) -> "pd.Series[int]":
    """How many records each row stands for: an array lists many detections of a tag in one."""
    if "records" not in excluded:
        return pd.Series(1, excluded.index, "int64")
    return excluded["records"].fillna(1).astype("int64")
