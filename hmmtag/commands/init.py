"""hmmtag init"""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from hmmtag.errors import InputError, suggest

EXAMPLES = {
    folder.name: folder
    for folder in sorted((files("hmmtag") / "examples").iterdir(), key=lambda each: each.name)
    if folder.is_dir() and any(file.name.endswith(".toml") for file in folder.iterdir())
}


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")],
    example: Annotated[
        str, typer.Option(metavar="NAME", help=f"One of: {', '.join(EXAMPLES)}.")
    ] = "starter",
) -> None:
    """Write a commented study file and example tables that run as they are."""
    if example not in EXAMPLES:
        raise InputError(f'There is no example "{example}". {suggest(example, EXAMPLES)}')
    sources = {folder / file.name: file for file in EXAMPLES[example].iterdir() if file.is_file()}
    if taken := sorted(path.name for path in sources if path.exists() or path.is_symlink()):
        raise InputError(
            f"{folder} already has {', '.join(taken)}, so nothing was written. Name another folder."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, source in sources.items():
            with path.open("xb") as copy:
                copy.write(source.read_bytes())
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{folder} cannot be written to ({error}). Name another folder.") from None
    studies = [path for path in sorted(sources) if path.suffix == ".toml"]
    study = folder / "study.toml" if folder / "study.toml" in studies else studies[0]
    print(f"Wrote {', '.join(sorted(path.name for path in sources))} in {folder}. Next:")
    print(f"  hmmtag check {quoted_path(study)}")
    print(f"  hmmtag run {quoted_path(study)} --out {quoted_path(folder / 'out')}")


def quoted_path(path: Path) -> str:
    """Double quotation marks work in every common shell, Windows's too."""
    return f'"{path}"' if " " in str(path) else str(path)
