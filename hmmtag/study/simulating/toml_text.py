"""Settings as the text of a study file. The standard library reads TOML, but cannot write it."""

import json
import re
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

_SECTIONS_OF_SECTIONS = ("candidates", "scenarios")


def toml_text(settings: Mapping[str, Any]) -> str:
    lines = _entries({k: v for k, v in settings.items() if not isinstance(v, Mapping)})
    for name, section in settings.items():
        if name in _SECTIONS_OF_SECTIONS:
            for key, inner in section.items():
                lines += ["", f"[{name}.{toml_key(key)}]", *_entries(inner)]
        elif isinstance(section, Mapping) and section:
            lines += ["", f"[{name}]", *_entries(section)]
    return "\n".join(lines) + "\n"


def _entries(table: Mapping[str, Any]) -> list[str]:
    return [
        f"{toml_key(key)} = {toml_value(value)}"
        for key, value in table.items()
        if value is not None
    ]


def toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)


def toml_value(value: Any) -> str:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_entries(value)) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, date):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
