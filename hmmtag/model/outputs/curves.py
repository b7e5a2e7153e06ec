"""Which numbers are reported value by value, and which along a curve."""

import numpy as np
import pandas as pd

from hmmtag.arrays import Doubles
from hmmtag.model.formulas.covariates import Covariates
from hmmtag.model.formulas.rows import Rows

CURVE_OF = "curve_of"  # in a row of the estimates that is a point on a curve, the curve's column
FEW_VALUES, FEW_WHOLE_NUMBERS = 12, 40
MOST_STEPS, MOST_ROWS = 24, 1500


def is_derived(covariates: Covariates, name: str) -> bool:
    derived = covariates.histories.derived
    return name in derived or name in derived.supplied


def is_set_by_group(covariates: Covariates, name: str) -> bool:
    """Whether it is like a column of the periods, but with one for each group: effort by lake."""
    is_own = name in covariates.histories.derived and covariates.source[name] == "step"
    return is_own and covariates.derived.keys(name) is not None


def is_continuous(covariates: Covariates, name: str) -> bool:
    """Whether it is a derived number, or the time since release, with too many values to list."""
    is_ours = is_derived(covariates, name)
    if not (is_ours or name == "time_since_release") or name in covariates.histories.listed:
        return False
    if covariates.source[name] not in ("fish", "step") or covariates.levels(name) is not None:
        return False
    if is_set_by_group(covariates, name):
        return False
    values = pd.unique(covariates.rows("period", [name])[name])
    if (values % 1 == 0).all() and (np.ptp(values) <= FEW_WHOLE_NUMBERS or not is_ours):
        return False
    is_round = np.allclose(values, values.round(2), rtol=0, atol=1e-9)
    return len(values) > FEW_VALUES or (is_ours and not is_round)


def round_values(low: float, high: float) -> Doubles:
    """Evenly spaced round numbers between these, and the ends themselves to a digit more."""
    least = (high - low) / MOST_STEPS
    power = int(np.floor(np.log10(least)))
    step = next(x * 10.0**power for x in (1, 2, 5, 10) if x * 10.0**power >= least)
    inside = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
    fine = 10.0 ** (power - 1)
    ends = fine * np.array([np.ceil(low / fine - 1e-6), np.floor(high / fine + 1e-6)])
    return np.unique(np.append(inside, ends).round(1 - power)) + 0.0  # and not -0.0


def along(covariates: Covariates, name: str, groups: Rows) -> tuple[Rows, np.ndarray]:
    """Each group at the values of a column that its own fish reach, and the group of each row."""
    by = [x for x in groups.columns if covariates.source[x] in ("fish", "step")]
    seen = covariates.rows("period", [*by, name])
    if np.ptp(seen[name]) == 0:
        return Rows({}, 0), np.empty(0, np.int64)
    points = round_values(seen[name].min(), seen[name].max())
    kinds, kind_of = seen.select(by).distinct()
    reach = pd.Series(seen[name]).groupby(kind_of).agg(["min", "max"])
    low, high = reach.reindex(kinds.find(groups)).to_numpy().T[:, :, None]
    slack = 1e-9 * np.ptp(points)
    group, point = np.nonzero((points >= low - slack) & (points <= high + slack))
    return groups.take(group).setting({name: points[point]}), group


def without_curves(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of a table of estimates, or of their labels, that are not points on a curve."""
    if CURVE_OF not in table:
        return table
    rest = table[table[CURVE_OF].isna()]
    emptied = [x for x in table[CURVE_OF].dropna().unique() if rest[x].isna().all()]
    return rest.drop(columns=[CURVE_OF, *emptied])
