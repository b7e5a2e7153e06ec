"""Each kind of record that does not fit, its rule, and the list of those found."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from hmmtag.data.spreadsheet.tables import OnFaults, Table
from hmmtag.errors import InputError, is_warning, suggest

LEFT_OUT = "left out"
MERGED = "merged"
STOPS = "stops"  # unless the study lists the kind under leave_out
MUST_FIX = "must be fixed"  # a sound record, or no telling which record is at fault

KINDS = {
    "ambiguous_value": MUST_FIX,
    "bad_search": MUST_FIX,
    "too_many_returns": MUST_FIX,
    "unreadable_tag": STOPS,
    "unreadable_date": STOPS,
    "unreadable_value": STOPS,
    "missing_covariate": STOPS,
    "duplicate_fish": STOPS,
    "shared_tag": STOPS,
    "contradictory_fish": STOPS,
    "release_outside_study": STOPS,
    "unknown_fish": STOPS,
    "conflicting_tags": STOPS,
    "unknown_sector": STOPS,
    "outcome_not_in_sector": STOPS,
    "catch_before_release": STOPS,
    "too_many_tags": STOPS,
    "conflicting_returns": STOPS,
    "catch_after_harvest": STOPS,
    "catch_after_tags_removed": STOPS,
    "catch_after_departure": STOPS,
    "scanned_without_pit": STOPS,
    "two_catches_in_period": STOPS,
    "detection_without_transmitter": STOPS,
    "detection_of_batch": STOPS,
    "detection_before_release": STOPS,
    "heard_after_harvest": STOPS,
    "heard_after_departure": STOPS,
    "conflicting_signals": STOPS,
    "fish_left_out": LEFT_OUT,
    "catch_after_end": LEFT_OUT,
    "repeat_return": LEFT_OUT,
    "search_outside_study": LEFT_OUT,
    "detection_outside_search": LEFT_OUT,
    "detection_at_release": LEFT_OUT,
    "detection_after_transmitter_end": LEFT_OUT,
    "repeat_detection": LEFT_OUT,
    "second_tag": MERGED,
    "earlier_return": MERGED,
}
COLUMNS = ["file", "row", "fish", "kind", "reason", "action"]
_LISTED = 500  # rows of one kind in a message
_LISTED_AMBIGUOUS = 10  # for each column, since one setting mends them all
_CODED = ("unreadable_value", "unknown_sector")  # one unmapped code can spoil every row
_FIRST_ROWS = 5  # of the rows with one such value


class RecordsError(InputError):
    """Records stop the run. ``problems`` lists every ill-fitting one, in the form of excluded."""

    problems: pd.DataFrame


class Problems:
    """Gathers what is wrong with a study's records, so that one run reports all of it."""

    def __init__(self, leave_out: Collection[str]) -> None:
        self.notes: list[str] = []
        self.errors: list[str] = []  # of a whole table or setting
        self._leave_out = set(leave_out)
        self._found: list[pd.DataFrame] = []
        self._rows: dict[int, list[pd.Index]] = defaultdict(list)
        self._left_out: dict[int, list[pd.Index]] = defaultdict(list)
        self._fish: dict[int, pd.Series] = {}
        choices = [kind for kind, rule in KINDS.items() if rule in (STOPS, LEFT_OUT)]
        for kind in leave_out:
            if kind not in choices:
                self.errors.append(
                    f'data.leave_out: "{kind}" is not a kind of record that can be left out. '
                    + suggest(kind, choices)
                )

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Keep an error for the list, and go on to look for more."""
        try:
            yield
        except InputError as error:
            self.errors.append(str(error))

    def name_fish(self, table: Table, fish: pd.Series) -> None:
        """Say which fish each row of a table is about."""
        self._fish[id(table)] = fish

    def add(self, kind: str, table: Table, rows: pd.Index, reasons: str | Iterable[str]) -> None:
        if not len(rows):
            return
        action = KINDS[kind]
        if action == STOPS and kind in self._leave_out:
            action = LEFT_OUT
        reason = reasons if isinstance(reasons, str) else list(reasons)
        found = {"file": table.name, "row": rows, "kind": kind, "reason": reason, "action": action}
        self._found.append(pd.DataFrame(found | {"table": id(table), "size": len(table)}))
        self._rows[id(table)].append(rows)
        if action == LEFT_OUT or kind in ("duplicate_fish", "shared_tag"):
            self._left_out[id(table)].append(rows)

    def flag(self, kind: str, table: Table, records: pd.DataFrame, reason: str) -> None:
        """Add ``records``, filling the braces of ``reason`` from their columns."""
        if len(records):
            used = records[[name for name in records if f"{{{name}}}" in reason]]
            values = used.astype(str).to_dict("records") if used.shape[1] else [{}] * len(used)
            self.add(kind, table, records.index, (reason.format_map(row) for row in values))

    def cells(self, kind: str, table: Table) -> OnFaults:
        """Where a column reader is to send the cells that it cannot read."""

        def on_faults(faults: pd.DataFrame) -> None:
            for name, part in (
                (kind, ~faults["ambiguous"]),
                ("ambiguous_value", faults["ambiguous"]),
            ):
                self.add(name, table, faults.index[part], faults["reason"][part])

        return on_faults

    def sound(self, table: Table, records: pd.DataFrame) -> pd.DataFrame:
        """The records in which nothing has been found so far."""
        flagged = self._rows[id(table)]
        return records[~records.index.isin(np.concatenate(flagged))] if flagged else records

    def checkable(self, table: Table, fish: pd.DataFrame) -> pd.DataFrame:
        """The fish whose records can be checked: the sound ones, and most that stop the run."""
        left_out = self._left_out[id(table)]
        fish = fish[~fish.index.isin(np.concatenate(left_out))] if left_out else fish
        facts = fish.columns.intersection(["released", "n", "tags", "transmitter", "pit"])
        return fish.dropna(subset=list(facts))

    def excluded(self) -> pd.DataFrame:
        """One row for each record left out or merged, or an error if anything stops the run."""
        found = self._table()
        if self.errors or found["action"].isin([STOPS, MUST_FIX]).any():
            raise self.error()
        return found.drop_duplicates(["table", "row"])[COLUMNS].reset_index(drop=True)

    def error(self, *last_straws: str) -> RecordsError:
        """All that has been found, with anything that makes it useless to look further."""
        self.errors += last_straws
        found = self._table()
        stopping = int(found["action"].isin([STOPS, MUST_FIX]).sum())
        error = RecordsError(self._message(found, stopping))
        error.problems = found[COLUMNS]
        return error

    def _table(self) -> pd.DataFrame:
        if not self._found:
            return pd.DataFrame(columns=[*COLUMNS, "table"])
        for part in self._found:
            names = self._fish.get(int(part["table"].iloc[0]))
            part["fish"] = "" if names is None else names.loc[part["row"]].to_numpy()
        found = pd.concat(self._found)
        found["table"] = pd.factorize(found["table"])[0]
        return found.sort_values(["table", "row"], kind="stable").reset_index(drop=True)

    def _message(self, found: pd.DataFrame, stopping: int) -> str:
        count = len(self.errors) + stopping
        lines = [
            f"The records have {count:,} problem{'s' if count != 1 else ''} to settle.",
            *self.errors,
        ]
        for kind in KINDS:
            part = found[found["kind"] == kind]
            # Most of these only follow from a problem of the fish that is still to be settled.
            if part.empty or kind == "fish_left_out":
                continue
            advice = {
                STOPS: f'correct, or add "{kind}" to data.leave_out',
                MUST_FIX: "these cannot be left out",
            }.get(action := part["action"].iloc[0], f"{action}, and no bar to the run")
            spoilt = part.groupby("table")["row"].transform("nunique")
            if action == STOPS and ((spoilt > _FIRST_ROWS) & (2 * spoilt > part["size"])).any():
                advice = "correct these, which are most of their table"
            lines.append(f"\n{kind} ({len(part):,}): {advice}.")
            if kind in _CODED:
                repeated = part.groupby(["table", "reason"])["row"].transform("size") > _FIRST_ROWS
                lines += _by_value(part[repeated])
                part = part[~repeated]
            shown = part.head(_LISTED)
            if kind == "ambiguous_value":
                column = part["reason"].str.split(n=1).str[0]
                shown = part.groupby([part["table"], column]).head(_LISTED_AMBIGUOUS)
            for file, row, fish, reason in shown[["file", "row", "fish", "reason"]].to_numpy():
                lines.append(
                    f"  {file}, row {row}{f' (fish {fish[:60]})' if fish else ''}: {reason}"
                )
            if len(shown) < len(part):
                lines.append(f"  ... and {len(part) - len(shown):,} more.")
        if warnings := [note for note in self.notes if is_warning(note)]:
            lines += ["", *warnings]  # one may be the cause of the problems above
        return "\n".join(lines)


def _by_value(found: pd.DataFrame) -> Iterator[str]:
    for (file, reason), rows in found.groupby(["file", "reason"], sort=False)["row"]:
        first = ", ".join(map(str, rows.head(_FIRST_ROWS)))
        yield f"  {file}, {len(rows):,} rows ({first}, ...): {reason}"
