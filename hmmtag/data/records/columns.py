"""The standard columns of each table of records, and headers that were meant to be one."""

import re
from collections.abc import Collection
from dataclasses import replace
from difflib import SequenceMatcher
from pathlib import Path

from hmmtag.data.settings import AnyTable, ReadingSettings
from hmmtag.data.spreadsheet.levels import one_slip_apart
from hmmtag.data.spreadsheet.spelling import column_name
from hmmtag.data.spreadsheet.tables import Table, read_table
from hmmtag.errors import InputError

TAG_NUMBERS = ("tag_number", "tag_number_2")
DATES = ("released", "transmitter_end", "date", "start", "end")
STANDARD = {
    "fish": (
        *("fish", *TAG_NUMBERS, "released", "tags", "n", "pit", "region"),
        *("transmitter", "transmitter_end", "transmitter_id"),
    ),
    "returns": (
        *("fish", *TAG_NUMBERS, "date", "sector", "outcome", "tags", "n", "found", "region"),
        "tags_removed",
    ),
    "detections": ("fish", *TAG_NUMBERS, "date", "signal", "region"),
    "searches": ("start", "end"),
}
_REQUIRED = {
    "fish": ("fish", "released"),
    "returns": ("fish", "date"),
    "detections": ("fish", "date"),
    "searches": ("start", "end"),
}
_ALIASES = dict.fromkeys(("tag", "tag1", "tag_1", "tag_number1", "tag_number_1"), "tag_number")
_ALIASES |= dict.fromkeys(("tag2", "tag_2"), "tag_number_2")
# If one of these were passed over, the default of the column it stands for would be wrong.
_SYNONYMS = {
    "n": "count number num quantity qty n_fish num_fish number_of_fish n_released number_released",
    "tags": "n_tags ntags num_tags no_tags no_of_tags number_of_tags tag_count tags_on "
    "tags_returned double_tagged",
    "signal": "status state fate alive dead mortality",
    "outcome": "fate disposition kept harvested",
    "transmitter": "radio radio_tag telemetry has_transmitter acoustic_tag",
    "transmitter_end": "battery_end transmitter_end_date transmitter_expiry",
    "pit": "pit_tag pit_tagged",
}
_SECOND = "(2|2nd|second|secondary|other|two)"
_NUMBER = "(_?(no|num|number|id))?"
_SECOND_TAG = re.compile(f"{_SECOND}_?tag{_NUMBER}|tag{_NUMBER}_?{_SECOND}{_NUMBER}")


def open_records(
    name: str,
    source: AnyTable,
    folder: Path,
    settings: ReadingSettings,
    covariates: Collection[str],
) -> Table:
    """Read one table, and refuse it if a standard column is absent or misspelt."""
    standard = STANDARD[name]
    table = read_table(source, folder, name, expected=[*standard, *_ALIASES], settings=settings)
    for alias, column in _ALIASES.items():
        if alias in table and column in standard and column not in table:
            table = replace(table, cells=table.cells.rename(columns={alias: column}))
    deliberate = {column_name(column) for column in [*covariates, *table.mapped, *settings.confirm]}
    absent = [column for column in standard if column not in table and not table.date_parts(column)]
    if "tags_removed" in absent:  # few models read it, and those look for it themselves
        absent.remove("tags_removed")
    errors = []
    for header in other_columns(name, table):
        meant = next((column for column in absent if _resembles(header, column)), None)
        if meant and header not in deliberate:
            absent.remove(meant)
            errors.append(
                f'{table.name}: is the column "{header}" meant to be "{meant}"? If so, rename it '
                f'or set columns = {{ {meant} = "{header}" }} for this table. If not, set '
                f'confirm = ["{header}"] in [data].'
            )
    for column in _REQUIRED[name]:
        if column in absent and not (column == "fish" and "tag_number" in table):
            by_tag = (
                ' If it holds tag numbers, set columns = { tag_number = "its header" } instead.'
            )
            errors.append(table.lacks(column) + by_tag * (column == "fish"))
    if errors:
        raise InputError("\n".join(errors))
    return table


def other_columns(name: str, table: Table) -> list[str]:
    """The columns that are neither standard nor part of a date."""
    parts = [part for column in STANDARD[name] for part in _parts(table, column)]
    return [column for column in table.cells.columns if column not in (*STANDARD[name], *parts)]


def _parts(table: Table, column: str) -> list[str]:
    return table.date_parts(column) if column in DATES else []


def _resembles(header: str, column: str) -> bool:
    if header in _SYNONYMS.get(column, "").split():
        return True
    if column == "tag_number_2" and _SECOND_TAG.fullmatch(header):
        return True
    if len(column) < 4 or header[:1] != column[0]:
        return False
    return one_slip_apart(header, column) or SequenceMatcher(None, header, column).ratio() >= 0.88
