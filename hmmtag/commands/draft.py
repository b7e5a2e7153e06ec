"""hmmtag draft"""

from pathlib import Path
from textwrap import fill
from typing import Annotated

import typer

from hmmtag.commands.init import quoted_path


def draft(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Your sheets, as you keep them.")
    ],
    out: Annotated[Path, typer.Option(metavar="STUDY.toml", help="The study file to write.")],
) -> None:
    """Write a first study file from your own sheets, with each guess marked."""
    from hmmtag.study.drafting.draft import draft_study  # the other commands start without it

    drafted = draft_study(files, out)
    print("\n".join(drafted.tables))
    for guess in drafted.guesses["parameters"]:  # these move the answer most
        print(f"\n{fill(f'Guess: {guess}', 100)}")
    for question in drafted.questions.values():
        print(f"\n{fill(f'Question: {question}', 100)}")
    guesses = sum(map(len, drafted.guesses.values()))
    print(f"\nWrote {out}. Open it and read each GUESS ({guesses} in all).")
    if drafted.questions:
        print(f"Answer its [questions] ({len(drafted.questions)} in all).")
    print(f"Then:\n  hmmtag check {quoted_path(out)}")
