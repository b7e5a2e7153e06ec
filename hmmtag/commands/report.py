"""hmmtag report"""

from pathlib import Path
from typing import Annotated

import typer

import hmmtag
from hmmtag.errors import InputError


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of a run.")],
) -> None:
    """Write the report and its figures again from a run's stored fits, fitting nothing."""
    from hmmtag.report.page import write_report
    from hmmtag.report.terminal import summary
    from hmmtag.running.output_folder import held

    if folder.is_file() and folder.suffix == ".html":
        folder = folder.parent
    if not folder.is_dir():
        raise InputError(f"There is no folder {folder}. Name the one that a run wrote with --out.")
    with held(folder):
        results = hmmtag.load_results(folder)
        warnings = write_report(results, results.background, folder)
    print(summary(results, results.background, warnings))
    print(f"\nThe report is {folder / 'report.html'}")
