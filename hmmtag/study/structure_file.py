"""Runs the Python file that the command line names, to get a user's structure."""

import inspect
import runpy
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hmmtag.errors import InputError, suggest
from hmmtag.model.language.structure import Structure


def load_structure(where: str | None) -> Structure | None:
    """``where`` is FILE.py:NAME, and NAME a structure or a function that returns one."""
    if where is None:
        return None
    file, _, name = where.rpartition(":")  # the last colon, since Windows has one in C:
    if not file or not name.isidentifier():
        raise InputError(
            f'--structure: "{where}" must be a Python file, a colon and the name of a Structure '
            "in it, as in my_model.py:model."
        )
    path = Path(file).expanduser()
    if not path.is_file():
        raise InputError(f"--structure: there is no file {path}, looking from {Path.cwd()}.")
    # As a script may, it can import its neighbours. Worker processes inherit the path.
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    # No module has this name, so the file's functions reach the workers whole.
    with _blaming(path):
        defined = runpy.run_path(str(path), run_name="hmmtag_structure_file")
    if name not in defined:
        known = [key for key, each in defined.items() if _may_be_meant(each, path)]
        hint = suggest(name, known) if known else "It makes no Structure."
        raise InputError(f'--structure: {path} defines no "{name}". {hint}')
    found = defined[name]
    if callable(found):
        with _blaming(path):
            found = found()
    if not isinstance(found, Structure):
        raise InputError(
            f'--structure: "{name}" in {path} gives {type(found).__name__}. It must be a '
            "hmmtag.Structure, or a function without arguments that returns one."
        )
    return found


def _may_be_meant(thing: object, path: Path) -> bool:
    if inspect.isfunction(thing):
        return thing.__code__.co_filename == str(path)
    return isinstance(thing, Structure)


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Any failure as bad input, at the last line of the user's file that it passed through."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.filename == str(path)]
        problem = (
            str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        )
        if own:
            raise InputError(
                f"{path}, line {own[-1].lineno}: {problem}\n  {own[-1].line}"
            ) from None
        raise InputError(f"{path}: {problem}") from None
