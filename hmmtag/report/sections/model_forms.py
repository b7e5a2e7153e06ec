"""What the fitted models say of each parameter, in words."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from hmmtag.inference.fit import Fit


def forms(fits: Collection[Fit]) -> dict[str, dict[str, list[str]]]:
    """For each parameter, each of its forms and the models that have it."""
    found: dict[str, dict[str, list[str]]] = {}
    for fit in fits:
        for name, entry in fit.provenance["specification"].items():
            found.setdefault(name, {}).setdefault(_form(entry), []).append(fit.name)
    return found


def key_to_names(fits: Collection[Fit]) -> pd.DataFrame:
    """A form's label is the words that only the names of its models share."""
    rows = []
    for parameter, each in forms(fits).items():
        if len(each) > 1:
            for form, models in each.items():
                others = {
                    word for fit in fits if fit.name not in models for word in fit.name.split()
                }
                shared = set.intersection(*(set(name.split()) for name in models)) - others
                label = " ".join(word for word in models[0].split() if word in shared)
                rows.append({"In the name": label, "Parameter": parameter, "Form": form})
    return pd.DataFrame(rows)


def written(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name} = {written(each)}" for name, each in value.items())
    return ", ".join(map(written, value)) if isinstance(value, list) else str(value)


def _form(entry: Any) -> str:
    if not isinstance(entry, Mapping):
        return entry if isinstance(entry, str) else f"fixed at {entry}"
    parts = []
    for key, given in entry.items():
        words = "fixed at" if key == "fix" else key
        for each in [] if key == "formula" else given if isinstance(given, list) else [given]:
            if isinstance(each, Mapping) and "value" in each:
                where = written({k: x for k, x in each.items() if k != "value"})
                parts.append(f"{words} {each['value']}" + (f" for {where}" if where else ""))
            else:
                parts.append(f"{words} {written(each)}")
    return str(entry.get("formula", "~ 1")) + (f" ({', '.join(parts)})" if parts else "")
