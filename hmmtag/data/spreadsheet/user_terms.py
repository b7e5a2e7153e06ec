"""Applying what the study file says of a table: its columns, codes, levels and missing values."""

import pandas as pd

from hmmtag.data.settings import ReadingSettings, TableSource
from hmmtag.data.spreadsheet.headers import rename_columns, translate
from hmmtag.data.spreadsheet.spelling import cell_text, column_name, key
from hmmtag.errors import InputError, suggest


def table_settings(
    source: TableSource, study: ReadingSettings, missing: tuple[str, ...]
) -> ReadingSettings:
    """The study's settings, under this table's own. A categorical column declares its levels."""
    levels = {}
    if isinstance(source.file, pd.DataFrame):
        recoded = {column_name(column) for column in [*source.codes, *source.columns]}
        levels = {
            column_name(str(header)): [cell_text(level) for level in dtype.categories]
            for header, dtype in source.file.dtypes.items()
            if isinstance(dtype, pd.CategoricalDtype) and column_name(str(header)) not in recoded
        }
    return ReadingSettings(
        missing=[*missing, *study.missing],
        levels=levels | {column_name(column): names for column, names in study.levels.items()},
        date_order=source.date_order or study.date_order,
        decimal=source.decimal or study.decimal,
        confirm=study.confirm,
    )


def in_our_terms(
    cells: pd.DataFrame, source: TableSource, settings: ReadingSettings, name: str
) -> pd.DataFrame:
    """The cells under our column names, in our codes, and "" where they are missing."""
    missing = {key(text) for text in settings.missing}
    parts = {column_name(h) for headers in source.columns.values() if headers[1:] for h in headers}
    # A date's parts are blanked first, so that NA, NA, NA is a missing date and not a bad one.
    cells = cells.assign(**{h: translate(cells[h], {}, missing) for h in parts if h in cells})
    cells = rename_columns(cells, source.columns, name)
    codes = {column_name(column): spellings for column, spellings in source.codes.items()}
    for column in codes:
        if column not in cells:
            raise InputError(
                f'{name} has no column "{column}", for which the study gives codes. '
                + suggest(column, cells.columns)
            )
    translated = {}
    for column in cells.columns:
        real = {key(level) for level in settings.levels.get(column, ())}
        translated[column] = translate(cells[column], codes.get(column, {}), missing - real)
    cells = pd.DataFrame(translated, cells.index, dtype=object)
    return cells[(cells.to_numpy() != "").any(axis=1)]


def renamed_columns(
    written: pd.DataFrame, cells: pd.DataFrame, settings: ReadingSettings
) -> pd.DataFrame:
    """The columns that lost their own headers, by which an expression may still name them."""
    missing = {key(text) for text in settings.missing}
    headers = [header for header in written.columns if header not in cells]
    columns = {x: translate(written.loc[cells.index, x], {}, missing) for x in headers}
    return pd.DataFrame(columns, cells.index)
