"""The fish over 710 mm beside Sadler et al. (2010), and its survival from catch rates."""

import tomllib

import numpy as np
import pandas as pd
from catch_rates import survival_table
from published import EXAMPLE, TITLE, gap, paired, printed

import hmmtag
from hmmtag.report.section import Section, Table

ROUNDING = 0.003  # of a survival, from catch rates that are printed to two decimals
GENERAL = "S(t) r(t)"


def refitted(released_in_1991: int, only: list[str] | None = None) -> hmmtag.Results:
    settings = tomllib.loads((EXAMPLE / "large_fish.toml").read_text("utf-8"))
    matrix = pd.read_csv(EXAMPLE / "large_recoveries.csv", dtype="Int64")
    matrix.loc[matrix["year"] == 1991, "released"] = released_in_1991
    settings["data"]["matrix"] = matrix
    settings["fit"]["checks"] = False
    return hmmtag.Study(EXAMPLE, **settings).run(only=only, jobs=1, progress=False)


def implied_chat(results: hmmtag.Results) -> "pd.Series[float]":
    """For each model, the c-hat at which our likelihood gives the printed QAICc."""
    models = results.models.set_index("model")
    penalty = models["qaicc"] - models["neg2loglik"] / models["chat"]
    return models["neg2loglik"] / (printed(8)["qaicc"] - penalty)


def beside_large_fish(results: hmmtag.Results) -> list[Section]:
    models, eight, nine = results.models.set_index("model"), printed(8), printed(9)
    as_printed = refitted(309)
    chat, other_chat = implied_chat(results), implied_chat(as_printed)
    weights = paired(models, eight, {"weight": 4, "parameters": 0})
    weights["Our weight with 309"] = [f"{as_printed.weights[name]:.4f}" for name in eight.index]
    ours = results.tables["adjusted_survival"].set_index("year")
    general = refitted(390, [GENERAL]).tables["adjusted_survival"].set_index("year")
    content = [
        "Each cell is ours / that of Sadler et al. (2010). Its Table 5 prints 309 releases for "
        "1991, which seems a misprint for 390. With 390, the weights agree within "
        f"{gap(models['weight'], eight['weight'])}, and all nine QAICc values imply one c-hat "
        f"({chat.min():.5f} to {chat.max():.5f}); we use 1. With 309 they imply none "
        f"({other_chat.min():.5f} to {other_chat.max():.5f}).",
        Table(weights, "Its Table 8."),
        f"Survival agrees within {gap(ours['S'], nine['S'])}. The bias differs by up to "
        f"{gap(ours['bias'], nine['bias'])}, and so F by up to {gap(ours['F'], nine['F'])}. We "
        "take both survival and the return rate from the average of the models. The printed "
        f"bias is that of each year's own return rate: under {GENERAL} alone ours agrees with it "
        f"within {gap(general['bias'], nine['bias'])}.",
        Table(
            paired(ours, nine, dict.fromkeys(("S", "bias", "S_adjusted", "F"), 3)),
            "Its Table 9. F assumes that M is 0.15.",
        ),
    ]
    return [Section(TITLE, content), beside_catch_rates(ours["S_adjusted"])]


def annual_values() -> pd.DataFrame:
    """Survival from catch rates, ours and as printed, for each year class and year."""
    tables = {"ours": survival_table(printed(20)), "printed": printed(23)}
    both = pd.DataFrame({name: x.drop(columns="mean").stack() for name, x in tables.items()})
    return both.dropna(how="all").rename_axis(["year class", "year"])


def beside_catch_rates(from_tags: "pd.Series[float]") -> Section:
    ours, annual = survival_table(printed(20)), annual_values()
    differing = annual[~np.isclose(annual["ours"], annual["printed"], rtol=0, atol=ROUNDING)]
    means = paired(ours, printed(23).dropna(subset="mean"), {"mean": 3})
    return Section(
        "Survival from catch rates",
        [
            "Pound nets give a second estimate of survival that needs no tags: the fall in a year "
            "class's catch rate from one spring to the next, from its peak on (Table 20 of Sadler "
            "et al.). Where a later rate is higher, the fall to it is spread over the years "
            "between. This assumes that the nets catch the same share every year, and gives no "
            "interval.",
            f"The median year class has a survival of {ours['mean'].median():.2f}. The tags on "
            f"fish over 710 mm give {from_tags.median():.2f} in the median year.",
            Table(means, "Ours / the mean of its Table 23."),
            "Its means are geometric. Where a year class ends in a catch rate of 0, they are "
            "matched by the geometric mean of 1 + S, less 1, which its text does not state.",
            f"Of {len(annual)} annual values, {len(annual) - len(differing)} agree within "
            f"{ROUNDING}. For the class of 1987 it prints the fall over two years as that of each. "
            "For 2001 it repeats the value of 2000 in three classes. The means of those four "
            "classes differ accordingly. Its means for 1986 and 2000 do not follow from its own "
            "annual values.",
            Table(differing.reset_index(), "The annual values that differ."),
        ],
    )
