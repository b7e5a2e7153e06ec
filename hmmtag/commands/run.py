"""hmmtag run"""

from typing import Annotated

import typer

import hmmtag
from hmmtag.commands.options import Jobs, Out, Scheduler, Seed, StructureFile, StudyFile
from hmmtag.errors import InputError


def run(
    context: typer.Context,
    study: StudyFile,
    out: Out,
    seed: Seed = 1,
    jobs: Jobs = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="MODEL ...", help="Fit only these models.")
    ] = None,
    scheduler: Scheduler = None,
    structure: StructureFile = None,
) -> None:
    """Fit, compare and average the models, and write the tables and the report.

    Run it again to resume: only models that are missing, damaged or changed are fitted.
    """
    from hmmtag.report.terminal import summary
    from hmmtag.study.structure_file import load_structure

    if context.args and not only:
        raise InputError(f'"{context.args[0]}" is one argument too many. Name models with --only.')
    only = [*(only or []), *context.args]
    read = hmmtag.load_study(study, structure=load_structure(structure))
    results = read.run(seed, out=out, jobs=jobs, only=only, scheduler=scheduler)
    print(summary(results, results.background, results.warnings))
    print(f"\nThe report is {out / 'report.html'}")
    if results.failures:
        raise typer.Exit(1)
