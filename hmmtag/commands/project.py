"""hmmtag project"""

from pathlib import Path
from textwrap import fill
from typing import Annotated

import typer

import hmmtag
from hmmtag.commands.options import Out, Seed

WIDTH = 96


def project(
    file: Annotated[Path, typer.Argument(metavar="REGULATIONS.toml", help="The regulations file.")],
    out: Out,
    run: Annotated[
        Path | None,
        typer.Option("--from", metavar="RUN_DIR", help="The run whose rates fill in the file's."),
    ] = None,
    seed: Seed = 1,
) -> None:
    """Find what a regulation would change: yield, spawning potential and population growth."""
    projection = hmmtag.project(file, out, run=run, seed=seed)
    simulated = " (SIMULATED DATA)" if projection._findings.simulated else ""
    for warning in projection.warnings:
        print(fill(f"Warning: {warning}", WIDTH, subsequent_indent="  "))
    print(f"\nThe answer{simulated}")
    for sentence in projection.answer:
        print(fill(sentence, WIDTH, initial_indent="  ", subsequent_indent="    "))
    print(f"\nThe report is {out / 'report.html'}")
