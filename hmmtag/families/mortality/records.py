"""What the records of a study may say, given the parameters of open water that it names."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from hmmtag.data.records.departures import EMIGRATED
from hmmtag.data.records.detections import SIGNALS
from hmmtag.data.records.read import TagRecords
from hmmtag.data.timeline import Timeline
from hmmtag.errors import InputError, warning
from hmmtag.families.common.tag_records import TagData, read_tag_records
from hmmtag.report.wording import counted, listed
from hmmtag.running.dataset import Request

DEPARTURES = ("emigration", "emigration_detection")


def read_mortality_records(
    data: TagData, sectors: Mapping[str, list[str]], request: Request
) -> tuple[TagRecords, Timeline]:
    """Departures and later reports of a fish count where the study names their parameters."""
    named, own = request.named, request.structure
    heard = (
        (*SIGNALS, *(x for x in own.events["signal"][1:] if x not in SIGNALS)) if own else SIGNALS
    )
    records, timeline = read_tag_records(
        data, sectors, request, signals=(*heard, EMIGRATED), tags_stay="tag_removal" in named
    )
    _require_emigration(records, named)
    is_watched = {*DEPARTURES} <= {*named} and records.fish["transmitter"].any()
    doubts = _batches(records) if records.tags_stay else _tags_left_on(records)
    notes = [*records.notes, *map(warning, doubts)]
    return replace(records, signals=records.signals if is_watched else heard, notes=notes), timeline


def _require_emigration(records: TagRecords, named: Collection[str]) -> None:
    """A recorded departure is impossible unless fish both leave and can be seen to."""
    left = records.detections[records.detections["signal"] == EMIGRATED]
    absent = [name for name in DEPARTURES if name not in named]
    if len(left) and absent:
        lines = " and ".join(f'{name} = "~ 1"' for name in absent)
        raise InputError(
            f"The detections have {counted(len(left), 'departure')} (the first is of fish "
            f"{left['fish'].iloc[0]}, on {left['date'].iloc[0]:%Y-%m-%d}), but the study leaves "
            f"out {listed(absent)}, so no fish can be seen to leave. Under [parameters], write "
            f"{lines}."
        )


def _tags_left_on(records: TagRecords) -> Iterator[str]:
    again, signs = records.caught_again, []
    if len(again):
        fish = again["fish"].unique()
        text = (
            f"{len(fish):,} fish ({listed(fish, 3)}) came back again after a release, and "
            f"{counted(len(again), 'later report')} had to be left out"
        )
        if harvests := int((again["outcome"] == "harvested").sum()):
            text += (
                f", with {counted(harvests, 'reported harvest')} that may pass for natural death"
            )
        signs.append(text)
    if "tags_removed" in records.returns and (kept := (~records.returns["tags_removed"]).sum()):
        signs.append(f"tags_removed is no in {counted(int(kept), 'return')}")
    if signs:
        yield (
            "The study leaves out tag_removal, so anglers are taken to clip every tag. But "
            f'{"; and ".join(signs)}. To use every report, write tag_removal = "~ 1" under '
            "[parameters]."
        )


def _batches(records: TagRecords) -> Iterator[str]:
    returns, batches = records.returns, records.fish.loc[records.fish["n"] > 1, "fish"]
    at_large = returns["fish"].isin(batches) & (returns["outcome"] == "released")
    if "tags_removed" in returns:
        at_large &= ~returns["tags_removed"].fillna(False).astype(bool)
    if at_large.any():
        yield (
            f"{returns.loc[at_large, 'n'].sum():,} fish of batches were released, perhaps with "
            "their tags on. Each return of a batch counts as another fish, so none of them can be "
            "seen to be caught again, and tag_removal and capture are biased. Give each fish that "
            "was reported a row of its own among the fish."
        )
