"""Recognises hmmtag's files in a folder that has no list of them, as the first release wrote."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hmmtag.report.own_files import LIST, Command, OwnFiles

SECONDS_TO_COPY = 60  # a copied folder has its files in any order
# A user may have put a table of their own under one of these names, but not with these columns.
COLUMNS = {
    "models": ["model", "weight", "status"],
    "estimates": ["model", "quantity"],
    "contrasts": ["first", "second", "probability"],
    "excluded": ["file", "row", "reason"],
    "design": ["design", "quantity", "coverage"],
}


def list_earlier_files(folder: Path) -> None:
    if (folder / LIST).exists():
        return
    found: dict[Command, Iterator[str]] = {
        "run": _of_a_run(folder),
        "report": _of_a_report(folder),
        "simulate": _of_a_simulation(folder),
        "design": _of_a_design(folder),
    }
    for command, names in found.items():
        for name in names:
            if (folder / name).is_file():
                OwnFiles(folder, command).enter(name, (folder / name).read_bytes())


def _of_a_run(folder: Path) -> Iterator[str]:
    if {"title", "family", "groups", "periods"} <= _json(folder / "background.json").keys():
        yield "background.json"
    manifest = _json(folder / "run.json")
    if {"format_version", "fits", "tables", "text_columns"} <= manifest.keys():
        yield "run.json"
        for name in manifest["tables"]:
            path = folder / f"{name}.csv"
            columns = COLUMNS.get(name) or manifest["text_columns"].get(name, [])
            if _has_columns(path, columns) and not _is_later(path, folder / "run.json"):
                yield path.name


def _of_a_report(folder: Path) -> Iterator[str]:
    page = _text(folder / "report.html")
    if '<section id="answer">' in page and "default-src 'none'; img-src data:" in page:
        yield "report.html"
    for stem in _figures(folder) - {"design"}:
        yield from (f"figures/{stem}.png", f"figures/{stem}.svg")


def _of_a_simulation(folder: Path) -> Iterator[str]:
    study = _text(folder / "study.toml")
    if re.match(r"# SIMULATED DATA, from .* The truth is in truth\.csv", study):
        yield from ("study.toml", "truth.csv", *re.findall(r'= "([\w-]+\.csv)"', study))


def _of_a_design(folder: Path) -> Iterator[str]:
    if (folder / "replicates.jsonl").is_file():
        if _has_columns(folder / "design.csv", COLUMNS["design"]):
            yield "design.csv"
        if "design" in _figures(folder):
            yield from ("figures/design.png", "figures/design.svg")


def _figures(folder: Path) -> set[str]:
    return set(re.findall(r"[a-z0-9_]+", _text(folder / "figures" / ".written")))


def _is_later(path: Path, manifest: Path) -> bool:
    """A run writes its manifest after its tables, so a later table is one that the user saved."""
    return path.is_file() and path.stat().st_mtime > manifest.stat().st_mtime + SECONDS_TO_COPY


def _has_columns(path: Path, columns: list[str]) -> bool:
    header = _text(path).partition("\n")[0]
    return all(name in header for name in columns)


def _json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(_text(path))
    except ValueError:
        return {}
    return content if isinstance(content, dict) else {}


def _text(path: Path) -> str:
    return path.read_text("utf-8", "replace") if path.is_file() else ""
