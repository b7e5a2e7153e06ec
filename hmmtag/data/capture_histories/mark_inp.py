"""The statements of a MARK input file, without its comments."""

import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from hmmtag.data.files.encodings import decode, read_bytes
from hmmtag.data.settings import AnyTable, TableSource
from hmmtag.data.spreadsheet.spelling import quoted
from hmmtag.errors import InputError

_MARKS = re.compile(r"(/\*|\*/)")
_GROUP_LABEL = re.compile(r"glabel\s*\(\s*(\d{1,6})\s*\)\s*=\s*(.*)", re.IGNORECASE)


@dataclass(frozen=True)
class Statement:
    """The words up to a semicolon, the line they start on, and the comment on that line."""

    line: int
    words: list[str]
    label: str
    word_lines: list[int]


def split_comments(text: str, name: str) -> list[tuple[str, str]]:
    """Each line as (what is outside ``/* */``, the first comment that lies wholly on it)."""
    lines = []
    opened = 0
    for number, line in enumerate(text.split("\n"), 1):
        outside, comment, label = [], "", ""
        for piece in _MARKS.split(line):
            if piece == "/*" and opened:
                # Reading on would swallow every history between the two comments.
                raise InputError(
                    f"{name}, line {opened}: the comment that starts here is still open when "
                    f"another starts on line {number}. End it with */."
                )
            if piece == "/*":
                opened = number
            elif piece == "*/":
                if not opened:
                    raise InputError(
                        f'{name}, line {number}: "*/" ends a comment that never started. '
                        "Start it with /*."
                    )
                if opened == number and not label:
                    label = comment.strip()
                opened = 0
            elif opened:
                comment = piece
            else:
                outside.append(piece)
        lines.append((" ".join(outside).strip(), label))
    if opened:
        raise InputError(f"{name}, line {opened}: this comment never ends. End it with */.")
    return lines


def read_statements(text: str, name: str) -> tuple[list[Statement], dict[int, str]]:
    """The statements that hold data, and the names that ``glabel(1)=...;`` gives to groups."""
    statements = []
    group_labels = {}
    words: list[str] = []
    word_lines: list[int] = []
    lines = split_comments(text, name)
    for number, (line, _) in enumerate(lines, 1):
        for position, part in enumerate(line.split(";")):
            if position and words:
                if match := _GROUP_LABEL.fullmatch(" ".join(words)):
                    group_labels[int(match[1])] = match[2]
                else:
                    start = word_lines[0]
                    statements.append(Statement(start, words, lines[start - 1][1], word_lines))
                words, word_lines = [], []
            found = part.split()
            words += found
            word_lines += [number] * len(found)
    if words:
        raise InputError(
            f"{name}, line {word_lines[0]}: {quoted(' '.join(words))} has no semicolon at its "
            "end. Add one, and check that the file is complete."
        )
    return statements, group_labels


def plain_text(source: AnyTable, folder: Path) -> tuple[str, str]:
    """A file's name and text; both are empty for a workbook or a DataFrame."""
    file = source.file if isinstance(source, TableSource) else source
    if isinstance(file, pd.DataFrame):
        return "", ""
    raw = read_bytes(folder / file)
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return "", ""
    name = Path(file).name if Path(file).is_absolute() else str(file)
    return name, decode(raw, name)
