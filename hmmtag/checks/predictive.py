"""Observed counts against those of data sets simulated from the fit."""

import numpy as np
import pandas as pd

from hmmtag.arrays import Doubles

MISFIT = 0.02  # the most often that any of a study's tests together fires on sound data


def predictive_tables(
    labels: pd.DataFrame, observed: Doubles, replicates: Doubles, chat: float = 1.0
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The counts with their 95% ranges, and a test for each way of cutting them.

    ``replicates`` is (replicate, count). The discrepancy is Freeman and Tukey's: the sum of squared
    differences between the roots of the counts and the replicates' mean roots.
    """
    lower, upper = np.quantile(replicates, [0.025, 0.975], axis=0, method="inverted_cdf")
    counts = labels.assign(observed=observed, predicted=replicates.mean(axis=0))
    counts = counts.assign(lower=lower, upper=upper)

    # The data join the mean, so that they and each replicate are judged alike.
    roots = np.sqrt(np.vstack([observed, replicates]))
    squares = (roots - roots.mean(axis=0)) ** 2
    squares[0] /= chat
    varies = np.ptp(roots, axis=0) > 0
    cuts = counts[varies].groupby(["records", "by"], sort=False).groups
    if not cuts:
        raise ValueError("the fit predicts no records at all")
    discrepancy = np.column_stack([squares[:, rows].sum(axis=1) for rows in cuts.values()])
    tests = pd.DataFrame(list(cuts), columns=["records", "by"])
    tests["cells"] = [len(rows) for rows in cuts.values()]
    tests["discrepancy"], tests["expected"] = discrepancy[0], discrepancy[1:].mean(axis=0)
    tests["p_value"] = (discrepancy >= discrepancy[0]).mean(axis=0)

    # Among a dozen tests one is often small by chance. So each is also set against the worst of
    # every replicate's, on a cube-root scale, where such sums are nearly normal.
    scores = np.cbrt(discrepancy)
    scores = (scores - scores[1:].mean(axis=0)) / np.maximum(scores[1:].std(axis=0), 1e-9)
    tests["p_adjusted"] = (scores.max(axis=1)[:, None] >= scores[0]).mean(axis=0)
    tests["misfit"] = np.where(tests["p_adjusted"] < MISFIT, "yes", "no")
    return counts[(observed > 0) | (counts["predicted"] > 0)].reset_index(drop=True), tests
