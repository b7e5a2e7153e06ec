"""A study of dated records, drafted from its sheets."""

from hmmtag.study.drafting import words
from hmmtag.study.drafting.columns import listed
from hmmtag.study.drafting.records.first_model import write_model, write_time
from hmmtag.study.drafting.records.fish import Fish, read_fish
from hmmtag.study.drafting.records.links import links_between
from hmmtag.study.drafting.records.receivers import read_receivers
from hmmtag.study.drafting.records.returns import read_returns
from hmmtag.study.drafting.records.roles import Roles
from hmmtag.study.drafting.records.tracking import read_detections
from hmmtag.study.drafting.records.transmitters import read_transmitters
from hmmtag.study.drafting.sheets import Sheet
from hmmtag.study.drafting.study_text import Draft, TableDraft


def draft_records(draft: Draft, roles: Roles) -> None:
    draft.set("", "family", "mortality", note="how many fish die of what")
    why = "each row has a name of its own and a date"
    if roles.returns or roles.detections or roles.pings:
        why += ", and other sheets quote those names on later days"
    fish = read_fish(TableDraft(draft, "fish", roles.fish, why), roles)
    tracking = returns = None
    if roles.pings:
        tracking = read_receivers(draft, roles, fish)
        if roles.detections:
            draft.ask(
                "detections",
                f"{roles.detections.sheet} is not used, since a study has either fixed receivers "
                "or searches. To use it in their place, draft again without the receivers' files.",
            )
    elif roles.detections:
        tracking = read_detections(draft, roles.detections, fish, roles.others)
    if tracking:
        read_transmitters(fish, roles, tracking)
    if roles.returns:
        table = TableDraft(draft, "returns", roles.returns.sheet, roles.returns.why)
        returns = read_returns(table, roles, fish, tracking)
        table.close()
    if tracking is None:
        _note_unheard_transmitters(fish)
    _ask_of_later_dates(fish)
    fish.table.close()
    if not (returns or tracking):
        draft.ask(
            "records",
            f"No sheet was seen to hold later records of the fish in {roles.fish}. Where are their "
            "returns or detections? Each needs a date, and the fish's name or tag number as that "
            "sheet writes it. Draft again with them.",
        )
    for sheet in roles.others:
        _pass_over(draft, sheet, roles.fish)
    write_time(draft, fish, returns, tracking)
    write_model(draft, fish, returns, tracking)


def _note_unheard_transmitters(fish: Fish) -> None:
    table = fish.table
    if about := [x for x in table.spare if x.says(words.TRANSMITTER) or x.says(words.BATTERY)]:
        table.spoken_for += about
        table.draft.guess(
            "parameters",
            f"No transmitter was listened for, despite {listed(about)}: no sheet was seen to hold "
            "detections. If you have them, draft again with them.",
        )


def _ask_of_later_dates(fish: Fish) -> None:
    for column in fish.table.spare:
        if column.is_date and (column.dates - fish.released).dt.days.median() > 14:
            fish.table.ask(
                "later_dates",
                f"{column.holds()}, well after the releases, and is not used. If they are catches, "
                "copy those rows to a sheet of their own and draft again. If they are the days on "
                f"which transmitters run out, {fish.table.how_to_read('transmitter_end', column)}.",
            )


def _pass_over(draft: Draft, sheet: Sheet, fish: Sheet) -> None:
    """A sheet with no dates and no fish is no record of them. Any other could be."""
    draft.tables.append(f"{sheet}: not used")
    alike = [column.name for column in sheet.columns] == [column.name for column in fish.columns]
    if alike:
        question = f"has the columns of {fish}. If it lists more fish, paste it under that one"
    elif sheet.dates:
        question = (
            "has dates, but none of your fish was found in it. If it holds returns or detections, "
            f"write their names or tag numbers as {fish} does"
        )
    elif links_between(sheet, fish) or sheet.place.says(words.RETURNS_SHEET):
        question = "has no dates. If it holds returns or detections, give each a whole date"
    else:
        draft.guess("data", f"{sheet} is not needed: it has no dates, and names no fish.")
        return
    draft.ask("sheet", f"{sheet} is not used. It {question}, and draft again.")
