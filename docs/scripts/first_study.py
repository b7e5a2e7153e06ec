"""Follows docs/first-study.md as a reader would, and fills in the output that it shows.

On that page, an ``sh`` block is run, a ``diff`` block edits the file that it names, and a ``toml``
block that opens with a file's name is saved. A block under ``<!-- shown: SOURCE | FROM | TO -->``
holds the lines of a file, or of the last command's ``output``, from the first that starts with
FROM to just before the next that starts with TO. A number for TO is a count of lines.
"""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

DOCS = Path(__file__).parents[1]
BLOCK = re.compile(
    r"^(?:<!-- shown: (?P<shown>[^\n]*) -->\n)?```(?P<language>\w*)\n(?P<text>.*?)^```$",
    re.DOTALL | re.MULTILINE,
)


class Reader:
    """Works in ``folder``, which starts with the field sheets."""

    def __init__(self, folder: Path) -> None:
        shutil.copytree(DOCS / "sheets", folder, dirs_exist_ok=True)
        self.folder = folder
        self.output = ""
        self.statuses: list[int] = []

    def follow(self, page: str) -> str:
        return BLOCK.sub(self._block, page)

    def _block(self, block: re.Match[str]) -> str:
        language, text = block["language"], block["text"]
        if block["shown"]:
            shown = self.excerpt(*(part.strip() for part in block["shown"].split("|")))
            return f"<!-- shown: {block['shown']} -->\n```{language}\n{shown}\n```"
        if language == "sh":
            for line in text.splitlines():
                self.run(shlex.split(line, comments=True))
        elif language == "diff":
            self.edit(*text.splitlines())
        elif named := re.match(r"# (\w+\.toml)\n", text):
            (self.folder / named[1]).write_text(text, "utf-8")
        return block[0]

    def run(self, command: list[str]) -> None:
        done = subprocess.run(
            [sys.executable, "-m", *command], cwd=self.folder, capture_output=True, text=True
        )
        self.output = done.stdout + done.stderr
        self.statuses.append(done.returncode)

    def edit(self, header: str, *lines: str) -> None:
        file = self.folder / header.removeprefix("--- ")
        old = "\n".join(line[1:] for line in lines if not line.startswith("+"))
        new = "\n".join(line[1:] for line in lines if not line.startswith("-"))
        text = file.read_text("utf-8")
        if text.count(old) != 1:
            raise ValueError(f"{file.name} does not hold this once:\n{old}")
        file.write_text(text.replace(old, new), "utf-8")

    def excerpt(self, source: str, first: str, last: str) -> str:
        text = self.output if source == "output" else (self.folder / source).read_text("utf-8")
        lines = text.splitlines()
        starts = [k for k, line in enumerate(lines) if line.startswith(first)]
        if not starts:
            raise ValueError(f'No line of {source} starts with "{first}":\n{text}')
        lines = lines[starts[0] :]
        if last.isdigit():
            return "\n".join(lines[: int(last)]).rstrip()
        end = next(k for k, line in enumerate(lines) if k and line.startswith(last))
        return "\n".join(lines[:end]).rstrip()
