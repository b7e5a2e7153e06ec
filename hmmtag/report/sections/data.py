"""The data that were used, and the records that were left out."""

from hmmtag.data.excluded import records_in
from hmmtag.report.background import Background
from hmmtag.report.drawing.records import data_chart
from hmmtag.report.section import Chart, Section, Table
from hmmtag.report.wording import counted

LONG, MOST_RECORDS = 12, 200


def span(background: Background) -> str:
    """Nothing for a family that counts time at large, and has no periods of its own."""
    if not background.presentation.has_periods:
        return ""
    periods = background.periods
    text = counted(len(periods), "period")
    if "start" in periods:
        return f"{text} from {periods['start'].iloc[0]} to {periods['end'].iloc[-1]}"
    if "year" in periods:
        return f"{text} from {periods['year'].iloc[0]} to {periods['year'].iloc[-1]}"
    return text


def data_section(background: Background) -> Section:
    excluded = background.excluded
    lasts = span(background)
    facts = ([f"The study has {lasts}."] if lasts else []) + (
        ["No record was left out."] if excluded.empty else []
    )
    content: list[str | Table | Chart] = [" ".join(facts)] if facts else []
    if len(background.totals.events):
        content.append(data_chart(background.totals))
    content += [Table(x, title, len(x) > LONG) for title, x in background.overview.items()]
    if lasts:
        content.append(Table(background.periods.drop(columns="time"), "Periods", folded=True))
    if len(excluded):
        counted = excluded.assign(records=records_in(excluded))
        by_kind = counted.groupby(["file", "kind", "action"], dropna=False, sort=False)
        kinds = by_kind["records"].sum()
        content.append(Table(kinds.reset_index(name="records"), "Records left out or merged"))
        some = excluded.drop(columns="action").head(MOST_RECORDS)
        caption = "Each record" if len(some) == len(excluded) else "The first of excluded.csv"
        content.append(Table(some, caption, folded=True))
    return Section("Data", content)
