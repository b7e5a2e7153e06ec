"""The output folder: its file names and its lock."""

import hashlib
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hmmtag.errors import InputError
from hmmtag.running.unlisted_folders import list_earlier_files

TEMPORARY = re.compile(r"\.(.+\.(csv|json|html|nc|png|svg|toml|xlsx)|\.hmmtag-files)\.\d+\.partial")


def file_stem(name: str) -> str:
    """Plain letters, so a label can name no other folder; the hash keeps names apart."""
    letters = "_".join(re.findall(r"[A-Za-z0-9]+", name))[:60]
    return f"{letters or 'model'}-{hashlib.sha256(name.encode()).hexdigest()[:10]}"


def fit_path(folder: Path, model: str) -> Path:
    return folder / "fits" / f"{file_stem(model)}.nc"


def side_folder(folder: Path, title: str) -> Path:
    """For the fits of a scenario, or of any other set besides the study's own."""
    return folder / "other_runs" / file_stem(title)


def side_folders(folder: Path) -> list[Path]:
    """Those that runs have made so far."""
    return [path for path in folder.glob("other_runs/*-" + "[0-9a-f]" * 10) if path.is_dir()]


@contextmanager
def held(folder: Path) -> Iterator[Path]:
    """The folder, for one run at a time. The system frees the lock if the run is killed."""
    from filelock import FileLock, Timeout

    for path in (folder / "fits", folder / "figures", folder / "other_runs"):
        if path.is_file():
            raise InputError(f"{path} is a file, where hmmtag needs a folder. Name another folder.")
    if (folder / ".lock").is_file() and (folder / ".lock").stat().st_size:
        raise InputError(f"{folder / '.lock'} is another program's. Name another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / ".lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            print(f"Another run is writing to {folder}. Waiting for it to end.", file=sys.stderr)
            lock.acquire()
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{folder} cannot be the output folder ({error}). Name another.") from None
    try:
        for each in [folder, *side_folders(folder)]:
            list_earlier_files(each)
            _remove_leftovers(each)
        yield folder
    finally:
        lock.release()


def _remove_leftovers(folder: Path) -> None:
    """The temporary files of a run that was killed."""
    for place in (folder, folder / "fits", folder / "figures"):
        for path in place.glob(".*.partial"):
            if TEMPORARY.fullmatch(path.name):
                path.unlink()
