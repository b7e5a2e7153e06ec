"""From the trials to a verdict on each assumption, and the rejected ones that are rivals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Doubles

HOLDS, REJECTED, UNTESTABLE = "holds", "rejected", "untestable"
FALSE_ALARMS = 0.05  # the most often that a sound study has any assumption rejected
HINT = 0.05  # a p-value that would count if it were the only test
EXCLUDED = 10.83  # the rise in -2logL at which the data rule a departure out, at p = 0.001
SOME_INFORMATION = 0.3  # effective degrees of freedom
ALIKE = 0.5  # a correlation
NOTHING_LEFT = 1.96  # a z score


@dataclass(frozen=True)
class Test:
    """As in a trial's `Outcome`. ``gains`` are in log-likelihood, for each observation."""

    statistic: float
    df: float
    p_value: float
    plausible_cost: float
    gains: Doubles


@dataclass(frozen=True)
class Finding:
    """Rejected assumptions that mend the same misfit share a number in ``rivals``."""

    verdict: str
    rivals: int | None = None


def findings(tests: Mapping[str, Test], counts: Doubles) -> dict[str, Finding]:
    """``counts`` says how many fish each observation stands for.

    Chance often lifts a wrong cause over the threshold and leaves the true one just short. So a
    rival that would account for a clear misfit is rejected with it, on weaker evidence of its own.
    That raises no false alarm in a study that had none.
    """
    found = {name: Finding(_unless_rejected(test)) for name, test in tests.items()}
    suspects = [name for name, test in tests.items() if test.p_value < HINT]
    is_clear = np.array([tests[name].p_value < FALSE_ALARMS / len(tests) for name in suspects])
    if not is_clear.any():
        return found
    from scipy.sparse.csgraph import connected_components  # slow to load, and seldom needed

    are_rivals, accounts_for = _overlaps([tests[name] for name in suspects], counts)
    rejected = np.flatnonzero(is_clear | (are_rivals & accounts_for & is_clear).any(axis=1))
    groups = list(connected_components(are_rivals[np.ix_(rejected, rejected)])[1])
    shared = [group for group in dict.fromkeys(groups) if groups.count(group) > 1]
    for k, group in zip(rejected, groups, strict=True):
        found[suspects[k]] = Finding(REJECTED, shared.index(group) + 1 if group in shared else None)
    return found


def _unless_rejected(test: Test) -> str:
    """An assumption holds only if the data show no departure, and rule out a plausible one."""
    cost = test.plausible_cost
    is_tested = test.df > SOME_INFORMATION if np.isnan(cost) else cost > EXCLUDED
    return HOLDS if is_tested and test.p_value >= HINT else UNTESTABLE


def _overlaps(
    tests: Sequence[Test], counts: Doubles
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """For each pair, whether they are rivals, and whether the first leaves nothing of the second.

    Two are rivals if they help the same fish, or if little is left of the weaker one once the
    stronger is allowed for.
    """
    covariance = np.atleast_2d(np.cov([test.gains for test in tests], aweights=counts))
    sd = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    correlation = np.clip(covariance / np.outer(sd, sd), -0.999, 0.999)

    def left_of(one: Doubles, other: Doubles) -> Doubles:
        return np.asarray((one - correlation * other) / np.sqrt(1 - correlation**2))

    z = np.sqrt([test.statistic for test in tests])
    weaker, stronger = np.minimum.outer(z, z), np.maximum.outer(z, z)
    are_rivals = (correlation > ALIKE) | (left_of(weaker, stronger) < weaker / 2)
    return are_rivals, left_of(z[None, :], z[:, None]) < NOTHING_LEFT
