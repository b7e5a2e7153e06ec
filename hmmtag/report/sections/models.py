"""The model table, and whether each fit converged."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hmmtag.inference.sampling import OK
from hmmtag.report.drawing import style
from hmmtag.report.drawing.intervals import name_rows
from hmmtag.report.section import Chart, Section, Table
from hmmtag.report.sections.model_forms import key_to_names
from hmmtag.report.wording import counted
from hmmtag.selection.comparison import Comparison
from hmmtag.selection.loo import HIGH_K

SHOWN, VISIBLE_WEIGHT = 10, 0.005

Columns = Mapping[str, tuple[str, str]]  # of models.csv: its heading and format
COMMON = {"model": ("Model", ""), "weight": ("Weight", ".3f"), "parameters": ("Parameters", ".0f")}
SAMPLED = {
    "looic": ("LOOIC", ",.1f"),
    "elpd_diff": ("elpd difference", ".1f"),
    "elpd_diff_se": ("se of difference", ".1f"),
    "max_pareto_k": ("Largest Pareto k", ".2f"),
}
MAXIMISED = {
    "qaicc": ("QAICc", ",.2f"),
    "delta_qaicc": ("Difference", ",.2f"),
    "neg2loglik": ("-2 log L", ",.2f"),
}
MIXING = {
    "model": ("Model", ""),
    "draws": ("Draws", ",.0f"),
    "max_rhat": ("Largest R-hat", ".3f"),
    "min_ess": ("Smallest bulk ESS", ",.0f"),
    "min_tail_ess": ("Smallest tail ESS", ",.0f"),
    "divergences": ("Divergences", ",.0f"),
    "refits": ("Exact refits", ".0f"),
}
STATUS = {"status": ("Status", "")}

STACKING = (
    "The weights are stacking weights: the mixture of models that best predicts a fish that was "
    "left out. They are not the probabilities that the models are true. A good model can get no "
    "weight because a similar one serves instead, and a poorer one can get some because it "
    "predicts certain fish well. The elpd difference is how much worse a model predicts than the "
    "best; within about twice its se, the data do not tell the two apart."
)
AKAIKE = (
    "The weights are Akaike weights, from QAICc with c-hat = {:.4g}; the lower its QAICc, the "
    "better a model. Parameters are counted as those that the data can estimate. The weights rank "
    "these models against each other, and do not show that any of them fits."
)


def model_section(results: Comparison) -> Section:
    models = results.models
    content: list[str | Table | Chart] = []
    if len(models) > 1 and results.best:
        chat = results.best.summary.get("chat")
        content.append(STACKING if results.is_sampled else AKAIKE.format(chat))
    leading = _leading(models)
    if results.is_sampled and len(scored := models[leading].dropna(subset="elpd_diff")) > 1:
        caption = "Left: how well each model predicts, against the best, with one se (thick) and "
        caption += "two (thin). Right: its weight."
        if (scored["status"] != OK).any():
            caption += " A hollow dot is an unsound fit."
        content.append(Chart("models", _figure(scored), caption))
    if "refits" in models and models["refits"][models["status"] == OK].sum():
        content.append(
            f"A history with Pareto k above {HIGH_K} was left out and the model fitted again, so "
            "where the status is ok such a value does no harm."
        )
    columns = COMMON | (SAMPLED if results.is_sampled else MAXIMISED) | STATUS
    if leading.all():
        content.append(
            Table(_formatted(models, columns), ("The best first." if len(models) > 1 else ""))
        )
    else:
        caption = f"The best {SHOWN} of {len(models)} models, and any other with weight."
        content.append(Table(_formatted(models[leading], columns), caption))
        content.append(Table(_formatted(models[~leading], columns), "The other models", True))
    if len(key := key_to_names(results.fits.values())):
        content.append(Table(key, "How the models differ.", len(key) > 2 * SHOWN))
    return Section("Models", content)


def convergence_section(results: Comparison) -> Section:
    models = results.models
    sound = models[models["model"].isin(list(results.weights))]
    text = f"Sound fits: {len(sound)} of {counted(len(models), 'model')}."
    content: list[str | Table | Chart] = []
    if results.is_sampled and results.best:
        settings = results.best.provenance["settings"]
        text += (
            f" A fit has converged when every R-hat is at most {settings['max_rhat']:g} and every "
            f"effective sample size (ESS) at least {settings['min_ess']:g}."
        )
        if len(sound):
            text += (
                f" Over the sound fits' coefficients, the largest R-hat is "
                f"{sound['max_rhat'].max():.3f} and the smallest bulk ESS "
                f"{sound['min_ess'].min():,.0f}, with "
                f"{counted(int(sound['divergences'].sum()), 'divergent step')} in all."
            )
        table = _formatted(models, MIXING | STATUS)
        content.append(Table(table, "The sampling of each model", len(models) > SHOWN))
    elif results.best:
        text += " A fit has converged when the optimiser ends at a maximum of the likelihood."
    noted = models[models["notes"].fillna("") != ""]
    if len(noted):
        table = _formatted(noted, {"model": ("Model", ""), **STATUS, "notes": ("Note", "")})
        content.append(Table(table, "Notes on the fits", len(noted) > SHOWN))
    return Section("Convergence", [text, *content])


def _leading(models: pd.DataFrame) -> "pd.Series[bool]":
    few = len(models) <= SHOWN + 2
    return (models["weight"] >= VISIBLE_WEIGHT) | (np.arange(len(models)) < SHOWN) | few


def _formatted(models: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    return pd.DataFrame(
        {
            heading: ["" if pd.isna(value) else format(value, form) for value in models[name]]
            for name, (heading, form) in columns.items()
            if name in models
        }
    )


def _figure(models: pd.DataFrame) -> Figure:
    figure, (gaps, weights) = style.new_figure(
        1, 2, height=0.35 + 0.21 * len(models), width_ratios=[3, 1.2]
    )
    y = np.arange(len(models))
    gap, error = (models[name].to_numpy(float) for name in ("elpd_diff", "elpd_diff_se"))
    gaps.axvline(0, color=style.GREY, linewidth=0.8)
    for times, width in ((2, 0.8), (1, 2.2)):
        gaps.hlines(y, gap - times * error, gap + times * error, color=style.BLUE, linewidth=width)
    faces = [style.BLUE if status == OK else "white" for status in models["status"]]
    gaps.scatter(gap, y, 26, faces, edgecolors=style.BLUE, zorder=3)
    name_rows(gaps, list(models["model"]))
    gaps.set_xlabel("elpd difference")
    weights.barh(y, models["weight"], 0.6, color=style.BLUE)
    weights.set(xlabel="Weight", xlim=(0, 1), ylim=gaps.get_ylim(), xticks=[0, 0.5, 1], yticks=[])
    return figure
