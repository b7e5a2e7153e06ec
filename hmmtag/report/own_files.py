"""The files that hmmtag wrote in a folder. It replaces or deletes no other.

A hidden list in the folder has a line for each: the command, the file's name and a hash of what
was written. So a file that the user has since changed is the user's.
"""

import hashlib
import json
import os
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from hmmtag.errors import InputError
from hmmtag.inference.storage import replacing

LIST = ".hmmtag-files"
Command = Literal["run", "report", "simulate", "design", "project"]


@dataclass(frozen=True)
class OwnFiles:
    """Those of one command. Names are relative to the folder, with forward slashes."""

    folder: Path
    command: Command

    def names(self) -> list[str]:
        """Those that are still as they were written."""
        return [name for name in self._listed() if self._is_intact(name)]

    def is_free(self, name: str) -> bool:
        """Whether writing it would destroy nothing of the user's."""
        return not os.path.lexists(self.folder / name) or self._is_intact(name)

    def obstacles(self, names: Iterable[str], inputs: Collection[Path] = ()) -> Iterator[str]:
        """What would be lost by withdrawing the earlier files and writing these."""
        writers = {name: command for command, name, _ in self._entries()}
        for name in dict.fromkeys([*names, *self.names()]):
            path = self.folder / name
            if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
                reason = "the study reads it"
            elif self.is_free(name):
                continue
            elif name not in writers:
                reason = "hmmtag has no record of writing it"
            elif writers[name] == self.command:
                reason = "it was changed after hmmtag wrote it"
            else:
                reason = f"it is from hmmtag {writers[name]}"
            yield f"{path} would be overwritten, but {reason}."

    def require_free(self, names: Iterable[str], inputs: Collection[Path] = ()) -> None:
        refuse_if_any(self.obstacles(names, inputs))

    def write(self, name: str, content: bytes) -> None:
        if not self.is_free(name):
            self.require_free([name])
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        self.enter(name, content)  # first, so that a kill cannot leave a file of ours unlisted
        with replacing(self.folder / name) as temporary:
            temporary.write_bytes(content)

    def enter(self, name: str, content: bytes) -> None:
        """Put a file on the list."""
        with (self.folder / LIST).open("a", encoding="utf-8") as file:
            # The line break comes first, to end any line that a kill cut short.
            file.write("\n" + json.dumps([self.command, name, _hash(content)]))

    def withdraw(self) -> None:
        """Delete what this command wrote before, which must not pass for what it writes next."""
        if not self._listed():
            return
        for name in self.names():
            (self.folder / name).unlink()
        others = [entry for entry in self._entries() if entry[0] != self.command]
        with replacing(self.folder / LIST) as temporary:
            temporary.write_text("\n".join(map(json.dumps, others)), "utf-8")

    def _is_intact(self, name: str) -> bool:
        path, hashes = self.folder / name, self._listed().get(name)
        return hashes is not None and path.is_file() and _hash(path.read_bytes()) in hashes

    def _listed(self) -> dict[str, set[str]]:
        hashes: dict[str, set[str]] = {}
        for command, name, digest in self._entries():
            if command == self.command and not Path(name).anchor and ".." not in Path(name).parts:
                hashes.setdefault(name, set()).add(digest)
        return hashes

    def _entries(self) -> list[tuple[str, str, str]]:
        if not (self.folder / LIST).is_file():
            return []
        entries = []
        for line in (self.folder / LIST).read_text("utf-8", "replace").splitlines():
            try:
                command, name, digest = map(str, json.loads(line))
            except (ValueError, TypeError):
                continue
            entries.append((command, name, digest))
        return entries


def refuse_if_any(obstacles: Iterable[str]) -> None:
    if lines := list(obstacles):
        fix = "Name another output folder, or move or rename what you want to keep."
        raise InputError("\n".join([*lines, fix]))


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
