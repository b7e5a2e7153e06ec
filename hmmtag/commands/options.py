"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
Jobs = Annotated[int | None, typer.Option(min=1, help="Cores to use.  [default: all]")]
StructureFile = Annotated[
    str | None,
    typer.Option(metavar="FILE.py:NAME", help="Run this Python file, and use its Structure NAME."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Fit on the workers of this Dask scheduler.")
]
