"""Turns the starting values that a study gives under [fit] into coefficients."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Doubles
from hmmtag.data.spreadsheet.spelling import column_name
from hmmtag.errors import InputError, suggest
from hmmtag.model.formulas.covariates import matching
from hmmtag.model.formulas.predictor import require_in_range
from hmmtag.model.language.parameters import Shares
from hmmtag.model.model import Model

Initial = Mapping[str, Any]


def initial_points(model: Model, initial: Initial | Sequence[Initial]) -> list[Doubles]:
    """A start for each table, which has a value for some parameters or for some of their levels."""
    tables = [initial] if isinstance(initial, Mapping) else initial
    return [_point(model, table) for table in tables if table]


def _point(model: Model, table: Initial) -> Doubles:
    from scipy.optimize import least_squares

    wanted = np.full(len(model.quantities.labels), np.nan)
    for name, written in table.items():
        try:
            for rule in written if isinstance(written, list) else [written]:
                levels = dict(rule) if isinstance(rule, Mapping) else {"value": rule}
                value = levels.pop("value", None)
                rows = _rows(model, name, levels)
                if isinstance(value, bool) or not isinstance(value, int | float):
                    raise InputError("give a number, or a list of { column = level, value = ... }.")
                require_in_range(model.structure.parameters[name], value)
                wanted[rows] = value
        except InputError as error:
            raise InputError(f"fit.initial: {name}: {error}") from None
    given = ~np.isnan(wanted)
    if not (model.size and given.any()):
        return model.starts

    def misses(point: Doubles) -> Doubles:
        found = model.quantities.values(point[None])[0, given]
        relative = np.nan_to_num(found - wanted[given]) / (np.abs(wanted[given]) + 0.01)
        # The slight pull leaves what the table does not mention at its usual start.
        return np.concatenate([relative, 1e-3 * (point - model.starts)])

    return np.asarray(least_squares(misses, model.starts, max_nfev=50).x)


def _rows(model: Model, name: str, levels: Mapping[str, Any]) -> NDArray[np.bool_]:
    """A level of a column that this model's parameter does not vary by stands for all of them."""
    parameters, labels = model.structure.parameters, model.quantities.labels
    if name not in parameters:
        raise InputError(f"there is no such parameter. {suggest(name, parameters)}")
    rows = np.array(labels["quantity"] == name)
    for column, level in levels.items():
        column = column_name(column)
        model.binding.covariates.require(column)
        if column in labels and (known := labels.loc[rows, column].dropna().unique().tolist()):
            meant = [known[k] for k in matching(level, known)]
            if not meant:
                raise InputError(f'it has no {column} "{level}". {suggest(level, known)}')
            rows &= labels[column].isin(meant).to_numpy()
    parameter = parameters[name]
    if isinstance(parameter, Shares) and parameter.over not in levels:
        # The reference of each row takes what is left.
        for index, (reference, _) in parameter.rows.items():
            place = [*index, (parameter.over, reference)]
            rows &= ~np.all([labels[key] == at for key, at in place if key in labels], axis=0)
    return rows
