"""How the answer moves under the study's scenarios."""

import pandas as pd
from matplotlib.figure import Figure

from hmmtag.report.background import Background
from hmmtag.report.drawing import style
from hmmtag.report.drawing.intervals import dots, row_height
from hmmtag.report.estimates import Estimate, Estimates, text_of
from hmmtag.report.section import Chart, Section, Table
from hmmtag.report.wording import listed

MOST_DRAWN, MOST_COLUMNS = 12, 4


def scenario_section(background: Background, found: Estimates) -> Section | None:
    table = background.tables.get("sensitivity")
    if table is None:
        return None
    rows = found.presentation.main_rows(found)
    # The first scenario is the study itself.
    (base, _), *others = table.groupby("scenario", sort=False)
    series: dict[str, list[Estimate | None]] = {str(base): list(rows)}
    warnings = []
    for name, part in others:
        kept = part.drop(columns=["scenario", "base", "change", "percent_change"])
        changed = Estimates(kept, background.periods, background.presentation)
        series[str(name)] = [
            next((x for x in changed.of(row.quantity) if x.levels == row.levels), None)
            for row in rows
        ]
        moved = [
            row.name
            for row, other in zip(rows, series[str(name)], strict=True)
            if other and not row.is_fixed and (other.value < row.lower or other.value > row.upper)
        ]
        if part["estimate"].isna().all():
            warnings.append(f'The scenario "{name}" has no sound fit, so it shows nothing.')
        elif moved:
            warnings.append(
                f'Under the scenario "{name}", these move outside their 95% intervals: '
                f"{listed(moved, 3)}."
            )
    cells = {name: [text_of(row) for row in each] for name, each in series.items()}
    wide = pd.DataFrame(cells, [row.name for row in rows])
    if len(series) > MOST_COLUMNS and len(rows) < len(series):
        wide = wide.T
    content: list[str | Table | Chart] = [
        "Each scenario fits the same models again with an assumption changed. The study as "
        f'written is "{base}". sensitivity.csv has every quantity.',
        Table(wide.reset_index(names=""), "Estimates with 95% intervals.", len(wide) > 30),
    ]
    if len(series) <= len(style.PALETTE):
        drawn = [k for k, row in enumerate(rows) if row.quantity in found.headline]
        caption = "The answer under each scenario, with 95% intervals."
        if len(drawn) > MOST_DRAWN:
            caption += " The table has the rest."
        content.insert(1, Chart("scenarios", _figure(rows, series, drawn[:MOST_DRAWN]), caption))
    return Section("Sensitivity to assumptions", content, warnings)


def _figure(
    rows: list[Estimate], series: dict[str, list[Estimate | None]], drawn: list[int]
) -> Figure:
    figure, (panel,) = style.new_figure(height=row_height(len(drawn), len(series)))
    chosen = {name: [each[k] for k in drawn] for name, each in series.items()}
    dots(panel, [rows[k].name for k in drawn], chosen)
    panel.set_xlabel("Estimate")
    style.legend(figure)
    return figure
