"""Runs the per-recruit and matrix analyses, and sets their figures beside the published ones."""

import argparse
import tomllib
from pathlib import Path

import pandas as pd

import hmmtag
from hmmtag.model.life_history import RULES
from hmmtag.report.background import Background
from hmmtag.report.contents import Contents
from hmmtag.report.drawing import style
from hmmtag.report.own_files import OwnFiles
from hmmtag.report.page import PAGE
from hmmtag.report.rendering import render_contents
from hmmtag.report.section import Chart, Section, Table
from hmmtag.report.summary.answer import Answer

HERE = Path(__file__).parent
SPR = {"current": 0.44, "F 0.131": 0.69, "F 2": 0.10}
F_AT_AGE = {2: 0.0092, 3: 0.25, 4: 0.33}
FEMALE = {"max_age": 17, "K": 0.071}
RULE_M = {
    "alverson_carney": 0.37,
    "hoenig": 0.26,
    "hewitt_hoenig": 0.25,
    "jensen": 0.11,
    "then": 0.37,
}
RIVERS = {  # the last age, and the eggs at each
    "Cape Fear": (7, "exp(12.484 + 0.205 * age)"),
    "Neuse": (11, "exp(12.52 + 0.214 * age)"),
    "Tar-Pamlico": (11, "exp(12.429 + 0.203 * age)"),
}


def beside(name: str, ours: "pd.Series[float]", published: dict) -> pd.DataFrame:  # type: ignore[type-arg]
    rows = [(key, ours[key], value) for key, value in published.items()]
    return pd.DataFrame(rows, columns=[name, "ours", "published"])


def spawning_potential(found: hmmtag.Projection) -> pd.DataFrame:
    rows = found.tables["regulations"].query("quantity == 'spr'")
    return beside("regulation", rows.set_index("regulation")["estimate"], SPR)


def catch_curve(found: hmmtag.Projection) -> pd.DataFrame:
    rows = found.tables["catch_curve"].query("quantity == 'F'")
    return beside("age", rows.set_index("age")["estimate"], F_AT_AGE)


def rules() -> pd.DataFrame:
    ours = {x: RULES[x].rate(*(FEMALE[need] for need in RULES[x].needs)) for x in RULE_M}
    table = beside("rule", pd.Series(ours), RULE_M)
    return table.assign(rule=[RULES[name].source for name in RULE_M])


def growth_rates(seed: int = 1) -> pd.DataFrame:
    """Table 3.3, with our medians and limits."""
    published, parts = pd.read_csv(HERE / "table_3_3.csv"), []
    for river, (last_age, eggs) in RIVERS.items():
        written = tomllib.loads((HERE / "matrix.toml").read_text())
        written["population"] |= {"ages": [1, last_age], "eggs": eggs}
        written["values"] |= {"last_age": last_age, "share_at_start": 0}
        written["matrix"] = {"recruits_per_egg": written["matrix"]["recruits_per_egg"]}
        written["regulations"] = {str(F): {"capture": F} for F in published["F"].unique()}
        rows = hmmtag.project(written, seed=seed).tables["regulations"]
        rows = rows.query("quantity == 'growth_rate' and regulation != 'current'")
        parts.append(rows.assign(river=river, F=rows["regulation"].astype(float)))
    ours = pd.concat(parts).rename(columns={"estimate": "median"})
    ours = ours[["river", "F", "median", "lower", "upper"]]
    return published.merge(ours, on=["river", "F"], suffixes=("", "_ours"))


def growth_section(rates: pd.DataFrame) -> Section:
    figure, panels = style.new_figure(1, 3, height=2.6, sharey=True)
    for panel, (river, rows) in zip(panels, rates.groupby("river"), strict=True):
        for k, (label, ending) in enumerate({"Ours": "_ours", "Published": ""}.items()):
            F, colour = rows["F"] + 0.05 * (k - 0.5), style.colour(k)
            panel.vlines(F, rows[f"lower{ending}"], rows[f"upper{ending}"], color=colour, lw=1)
            panel.plot(F, rows[f"median{ending}"], style.marker(k), color=colour, ms=4, label=label)
        panel.axhline(1, color=style.GREY, lw=0.8, zorder=0)
        panel.set_xlabel("F")
        style.title(panel, river)
    panels[0].set_ylabel("Growth rate")
    style.legend(figure)
    table = rates[["river", "F"]].assign(ours=rates["median_ours"], published=rates["median"])
    text = (
        "The part of Table 3.1 with each river's growth and selectivity was not at hand, so the "
        "Neuse values of chapter 6 stand in for all three. M is scaled within ages 1 to 3 and "
        "within the rest, and not over all ages as the text has it. That reading is an inference."
    )
    chart = Chart("growth_rates", figure, "Medians and 95% intervals, beside Table 3.3.")
    return Section("Population growth", [text, chart, Table(table, "Median growth rates.")])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("out/neuse"))
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    found = hmmtag.project(HERE / "per_recruit.toml", given.out / "per_recruit", seed=given.seed)
    hmmtag.project(HERE / "matrix.toml", given.out / "matrix", seed=given.seed)
    rates = growth_rates(given.seed)
    tables = {
        "Spawning potential": Table(spawning_potential(found), "SPR, beside chapter 6."),
        "Catch curve": Table(catch_curve(found), "F at each age, beside Table 6.7."),
        "Rules for M": Table(rules(), "For females, with K 0.071 and a greatest age of 17."),
    }
    sections = [*(Section(title, [x]) for title, x in tables.items()), growth_section(rates)]
    gap = (rates["median_ours"] - rates["median"]).abs().max()
    answer = Answer(
        [*found.answer, f"The 18 median growth rates are within {gap:.2f} of the published ones."],
        "The folders per_recruit and matrix have the full reports.",
    )
    own, none = OwnFiles(given.out, "project"), pd.DataFrame()
    own.require_free([PAGE])
    own.withdraw()
    about = Background("Neuse River striped bass, beside NCDMF (2020)", "", False, none, none, none)
    own.write(PAGE, render_contents(Contents(answer, [], sections), about, [], own)[0].encode())
    print(*answer.sentences, f"\nThe report is {given.out / PAGE}", sep="\n")


if __name__ == "__main__":
    main()
