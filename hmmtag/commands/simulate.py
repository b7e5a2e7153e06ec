"""hmmtag simulate"""

from pathlib import Path
from typing import Annotated

import typer

import hmmtag
from hmmtag.commands.options import Out, Seed, StructureFile, StudyFile
from hmmtag.errors import InputError, suggest


def simulate(
    study: StudyFile,
    out: Out,
    values: Annotated[
        Path | None, typer.Option(metavar="FILE", help="True values, written like [parameters].")
    ] = None,
    run: Annotated[
        Path | None, typer.Option("--from", metavar="DIR", help="Use a fit of the run stored here.")
    ] = None,
    model: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which of its models.  [default: the best]")
    ] = None,
    seed: Seed = 1,
    structure: StructureFile = None,
) -> None:
    """Simulate new data for a study's releases and effort, as a study that runs as it stands.

    The truth is what the study fixes, or a stored fit; --values overrides either.
    """
    from hmmtag.study.simulating.simulate import STUDY_FILE
    from hmmtag.study.structure_file import load_structure

    fit = None
    if run is not None:
        results = hmmtag.load_results(run)
        if model is not None and model not in results.fits:
            raise InputError(f'{run} has no fit of "{model}". {suggest(model, results.fits)}')
        fit = results.best if model is None else results.fits[model]
        if fit is None:
            raise InputError(f"{run} has no sound fit. To use one anyway, name it with --model.")
    elif model is not None:
        raise InputError("--model names a fit of a stored run. Add --from DIR.")
    read = hmmtag.load_study(study, structure=load_structure(structure))
    made = read.simulate(out, fit=fit, values=values, seed=seed)
    print("Simulated data" + (f', from the fit of "{fit.name}":' if fit else ":"))
    for name, table in {**made.tables, "truth": made.truth}.items():
        print(f"  {out / name}.csv: {len(table):,} rows")
    print(f"\nThe study is {out / STUDY_FILE}")
    if structure:
        print(f"Run it with --structure {structure}")
