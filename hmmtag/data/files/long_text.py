"""A text file too long to hold in memory, as blocks of whole lines."""

import codecs
import io
from collections.abc import Iterator
from itertools import chain

from hmmtag import limits
from hmmtag.data.files.archives import Member
from hmmtag.data.files.code_pages import NOT_UTF8, WESTERN, code_page
from hmmtag.data.files.encodings import decode, marked_encoding
from hmmtag.errors import InputError

_SAMPLE_LINES = 20_000


class LongText:
    """Goes through the file once at the start, so that one too large is refused unparsed."""

    def __init__(self, member: Member) -> None:
        self._member = member
        self.lines = 0
        foreign: list[str] = []
        for block in self._as_written():
            self.lines += block.count("\n")
            if len(foreign) < _SAMPLE_LINES and not block.isascii():
                foreign += filter(NOT_UTF8.search, block.split("\n"))
        self._page = WESTERN
        if foreign:
            sample = "\n".join(foreign).encode("utf-8", "surrogateescape")
            decode(sample, member.name)  # notes the code page, or refuses what is not text
            self._page = code_page(sample) or WESTERN

    def blocks(self) -> Iterator[str]:
        for block in self._as_written():
            if block.isascii():
                yield block
            else:
                yield "\n".join(map(self._recoded, block.split("\n")))

    def _recoded(self, line: str) -> str:
        """Rows added in another encoding must not make one name into two, so UTF-8 stays."""
        if not NOT_UTF8.search(line):
            return line
        if self._page == WESTERN:
            return NOT_UTF8.sub(lambda run: self._in_page(run[0]), line)
        return self._in_page(line)

    def _in_page(self, text: str) -> str:
        return text.encode("utf-8", "surrogateescape").decode(self._page, "replace")

    def _as_written(self) -> Iterator[str]:
        blocks = self._member.blocks()
        first = next(blocks, b"")
        encoding = marked_encoding(first)
        errors = "surrogateescape" if encoding == "utf-8" else "replace"
        decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
        rest = ""
        for raw in chain([first], blocks):
            text = rest + decoder.decode(raw)
            # Joined files keep a mark in the middle, and a logger that restarts leaves zeros.
            text = text.replace("\ufeff", "").replace("\0", "")
            end = text.rfind("\n") + 1
            rest = text[end:]
            if len(rest) > limits.LINE_LENGTH:
                raise InputError(
                    f"{self._member.name} has a line longer than the limit of "
                    f"{limits.LINE_LENGTH:,} letters, so it is not a table. Export it as CSV."
                )
            if end:
                yield text[:end]
        if last := (rest + decoder.decode(b"", True)).rstrip("\x1a\n"):
            yield last + "\n"
