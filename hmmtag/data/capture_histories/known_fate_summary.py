"""MARK's summary of known fates: for each period, the number at risk and the number that died."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from hmmtag.data.capture_histories.mark_inp import Statement, plain_text, read_statements
from hmmtag.data.capture_histories.read import Captures
from hmmtag.data.capture_histories.settings import HistorySettings, crossing
from hmmtag.data.periods.boundaries import check_period_count
from hmmtag.data.spreadsheet.spelling import quoted
from hmmtag.errors import InputError

_OPENING = re.compile(r"known\s+fate\s+group\s*=", re.IGNORECASE)
_HEADING = re.compile(r"known fate group ?= ?(\d{1,6})", re.IGNORECASE)
_COUNTS = re.compile(r"(\d{1,9}) (\d{1,9})")
NOTE = (
    "The summary table does not say which fish are the same from period to period, so a fish is "
    "counted anew in each period in which it is at risk. That changes no estimate."
)


def read_summary(data: HistorySettings, folder: Path) -> Captures | None:
    """Histories that each last one period; or None, if the file is no such table."""
    name, text = plain_text(data.histories, folder)
    if not _OPENING.search(re.sub(r"/\*.*?\*/", " ", text[:100_000], flags=re.DOTALL)):
        return None
    for setting in ("covariates", "occasions"):
        if getattr(data, setting):
            raise InputError(f"{name} is a summary table. Remove {setting} from [data].")
    statements, labels = read_statements(text, name)
    tables = _tables(name, statements)
    groups, periods = _groups(name, len(tables), labels, data), len(tables[0])
    check_period_count(periods)
    rows = []
    for group, table in enumerate(tables):
        for period, statement in enumerate(table):
            at_risk, died = _counts(name, statement)
            rows.append((group, period, statement.line, "lived", at_risk - died))
            rows.append((group, period, statement.line, "died", died))
    rows = [row for row in rows if row[-1]]
    cells = pd.DataFrame(rows, columns=["group", "period", "line", "fate", "n"])
    if cells.empty:
        raise InputError(f"{name}: no fish is at risk in any period.")
    codes, each = np.full((len(cells), periods, 2), "0"), np.arange(len(cells))
    codes[each, cells["period"], 0] = "1"
    codes[each, cells["period"], 1] = np.where(cells["fate"] == "died", "1", "0")
    fish = pd.DataFrame(
        {
            "fish": [f"group {g + 1} period {t + 1} {fate}" for g, t, _, fate, _ in rows],
            "n": cells["n"],
            "source": [f"{name}, line {line}" for line in cells["line"]],
        }
    ).join(groups.take(cells["group"].to_numpy()).reset_index(drop=True))
    intervals = None if data.intervals is None else tuple(data.intervals)
    lost = np.zeros(len(fish), bool)
    return Captures(fish, codes.reshape(len(fish), -1), lost, intervals, (NOTE,), data)


def _tables(name: str, statements: list[Statement]) -> list[list[Statement]]:
    """Each group's lines, in the order of the groups' numbers."""
    tables: dict[int, list[Statement]] = {}
    for statement in statements:
        where = f"{name}, line {statement.line}"
        if heading := _HEADING.fullmatch(" ".join(statement.words)):
            if (group := int(heading[1])) in tables:
                raise InputError(f"{where}: group {group} has a table already. Renumber one.")
            tables[group] = []
        elif tables:
            tables[group].append(statement)
        else:
            raise InputError(f'{where}: a summary table starts with "known fate group=1;".')
    for group in range(1, len(tables) + 1):
        if not tables.get(group):
            raise InputError(f"{name} has no counts for group {group}. Number the groups from 1.")
        if len(tables[group]) != len(tables[1]):
            raise InputError(
                f"{name}: group {group} has {len(tables[group])} periods, and group 1 has "
                f'{len(tables[1])}. Write "0 0;" for a period with no fish at risk.'
            )
    return [tables[group] for group in sorted(tables)]


def _groups(name: str, count: int, labels: dict[int, str], data: HistorySettings) -> pd.DataFrame:
    names = [labels.get(number + 1, "") for number in range(count)]
    is_labelled = all(names) and len(set(names)) == count
    groups = crossing(data.groups or ({"group": names} if is_labelled else {}))
    if len(groups) != count:
        raise InputError(
            f"{name} has tables for {count} groups. Name just so many under [data], as in "
            'groups = { sex = ["male", "female"] }.'
        )
    if taken := [column for column in ("fish", "n", "source") if column in groups]:
        raise InputError(f'{name}: the name "{taken[0]}" is taken. Rename it under groups.')
    return groups


def _counts(name: str, statement: Statement) -> tuple[int, int]:
    text = " ".join(statement.words)
    match = _COUNTS.fullmatch(text)
    if not match or int(match[2]) > int(match[1]):
        raise InputError(
            f"{name}, line {statement.line}: {quoted(text)} must be the number of fish at risk, "
            'and then the number of those that died, as in "40 3;".'
        )
    return int(match[1]), int(match[2])
