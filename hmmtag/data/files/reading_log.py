"""Which files a study's readers opened, and what had to be assumed to turn them into cells.

Every reader opens its files through the same few functions. Those write to the log, so no
reader can forget to pass their remarks on.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class ReadingLog:
    files: set[Path] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)


_current: ContextVar[ReadingLog | None] = ContextVar("reading_log", default=None)


@contextmanager
def reading_log() -> Iterator[ReadingLog]:
    """The log of all that is read within the block."""
    log = ReadingLog()
    token = _current.set(log)
    try:
        yield log
    finally:
        _current.reset(token)


def log_file(path: Path) -> None:
    if log := _current.get():
        log.files.add(path.resolve())


def log_note(note: str) -> None:
    if (log := _current.get()) and note not in log.notes:
        log.notes.append(note)
