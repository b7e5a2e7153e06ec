"""How the models were fitted and averaged, in words."""

from collections.abc import Mapping
from typing import Any

from hmmtag.report import references
from hmmtag.report.wording import counted
from hmmtag.selection.comparison import Comparison
from hmmtag.selection.loo import HIGH_K

MOVES = {
    "hamiltonian": f"Hamiltonian Monte Carlo ({references.HAMILTONIAN})",
    "stretch": "the affine-invariant stretch move",
    "de": "differential-evolution moves",
}


def fitting_in_words(results: Comparison, settings: Mapping[str, Any]) -> str:
    text = (_sampling if results.is_sampled else _maximising)(results, settings)
    if unsound := len(results.fits) + len(results.failures) - len(results.weights):
        text += f" We left out {counted(unsound, 'model')} that could not be fitted reliably."
    return text


def _sampling(results: Comparison, settings: Mapping[str, Any]) -> str:
    draws = sorted(fit.summary["draws"] for fit in results.fits.values())
    kept = " to ".join(dict.fromkeys(f"{count:,}" for count in (draws[0], draws[-1])))
    text = (
        f"We sampled each posterior by {MOVES.get(settings['move'], settings['move'])} in emcee "
        f"({references.EMCEE}), starting near the highest peak found from at least "
        f"{counted(settings['starts'], 'starting point')}. Sampling went on until R-hat was at "
        f"most {settings['max_rhat']:g} and the bulk and tail effective sample sizes were at least "
        f"{settings['min_ess']:g} ({references.CONVERGENCE}), or for {settings['max_draws']:,} "
        f"steps a chain, and we kept {kept} draws of each model. We estimated predictive accuracy "
        "by Pareto-smoothed importance-sampling leave-one-out cross-validation "
        f"({references.LOO}), refitting exactly up to {settings['max_refits']} histories with "
        f"Pareto k above {HIGH_K}."
    )
    if len(results.weights) > 1:
        text += (
            f" We averaged the posteriors of {counted(len(results.weights), 'model')} by their "
            f"stacking weights ({references.STACKING})."
        )
    return text + " Estimates are posterior means, with central 95% credible intervals."


def _maximising(results: Comparison, settings: Mapping[str, Any]) -> str:
    assert results.best
    chat = results.best.summary["chat"]
    text = (
        "We maximised each likelihood "
        f"from at least {counted(settings['starts'], 'starting point')}. "
        "Standard errors came from the Hessian by the delta method"
    )
    text += "." if chat == 1 else f", with variances multiplied by c-hat = {chat:.4g}."
    if len(results.weights) > 1:
        text += (
            f" We averaged {counted(len(results.weights), 'model')} by their "
            f"{'AICc' if chat == 1 else 'QAICc'} weights, with unconditional standard errors that "
            f"count the models' disagreement ({references.AKAIKE_WEIGHTS})."
        )
    return text + (
        " The 95% intervals are symmetric on the logit or log scale where one applies, and an "
        "interval for an estimate on a boundary is from the profile likelihood."
    )
