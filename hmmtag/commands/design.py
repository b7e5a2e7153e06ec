"""hmmtag design"""

from pathlib import Path
from typing import Annotated

import typer

from hmmtag.commands.options import Jobs, Out, Scheduler, Seed, StructureFile


def design(
    file: Annotated[Path, typer.Argument(metavar="DESIGN.toml", help="The design file.")],
    out: Out,
    seed: Seed = 1,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    structure: StructureFile = None,
) -> None:
    """Find by simulation how many transmitters, reward tags and searches a study needs.

    Run it again to resume, or to add replicates or designs.
    """
    from hmmtag.study.design.plan import TABLE, plan_design
    from hmmtag.study.structure_file import load_structure

    own = load_structure(structure)
    table = plan_design(file, out, seed=seed, jobs=jobs, scheduler=scheduler, structure=own)
    hidden = ["bias_se", "rmse", "simulated", "notes"]
    hidden += [name for name in ("model", "levels") if table[name].nunique() == 1]
    shown = table.drop(columns=hidden).assign(cost=table["cost"].map("{:,.0f}".format))
    print(f"SIMULATED DATA: {table['simulated'].iloc[0]} studies of each design")
    print(shown.to_string(index=False, max_rows=60, float_format="{:.3f}".format, na_rep="-"))
    for (number, model, notes), _ in table.groupby(["design", "model", "notes"]):
        if notes:
            print(f"Warning: design {number}, {model}: {notes}.")
    print(f"\nThe table is {out / TABLE}, and its figure {out / 'figures' / 'design.png'}")
    if not table["usable"].any():
        raise typer.Exit(1)
