"""A file's bytes as text, however Windows or a spreadsheet saved it."""

import codecs
import os
import re
from pathlib import Path

from hmmtag import limits
from hmmtag.data.files.code_pages import CODE_PAGES, NOT_UTF8, WESTERN, code_page, looks_western
from hmmtag.data.files.reading_log import log_file, log_note
from hmmtag.data.spreadsheet.spelling import quoted
from hmmtag.errors import InputError, warning

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_FOREIGN_WORD = re.compile(r"[A-Za-z]{0,20}[^\x00-\x7f][^\s,;|\"]*")
_MARKUP = re.compile(r"\s*(<(!doctype|!--|\?xml|html|head|meta|body|style|div|table)|mime-v)", re.I)


def read_bytes(path: Path | str, limit: int | None = None) -> bytes:
    """A file's contents, unless it is larger than ``limit`` bytes."""
    path = Path(path)
    limit = limit or limits.TEXT_BYTES
    try:
        if not path.exists():
            _refuse_escapes(path)
            raise InputError(f"{path}: there is no such file. Check the name and the folder.")
        if not path.is_file():
            raise InputError(f"{path} is not a file. Name the file itself.")
        if path.stat().st_size > limit:
            raise InputError(f"{path} is larger than the limit of {limit:,} bytes.")
        log_file(path)
        return path.read_bytes()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} cannot be read ({error}). If another program has it open, close it."
        ) from None


def _refuse_escapes(path: Path) -> None:
    """In a study file, the backslash and the f of Data\\fish.csv make one unseen character."""
    written = str(path).translate({8: r"\b", 9: r"\t", 10: r"\n", 12: r"\f", 13: r"\r"})
    if written != str(path) or ("\\" in written and os.sep == "/"):
        mended = written.replace("\\", "/")
        raise InputError(
            f"{written}: there is no such file. A backslash does not work in a study file's "
            f"paths. Write forward slashes: {mended}"
        )


def read_text(path: Path | str, limit: int | None = None) -> str:
    """A file's text, without a byte-order mark and with every line ending in a newline alone."""
    return decode(read_bytes(path, limit), Path(path).name)


def decode(raw: bytes, name: str) -> str:
    """Text in the encoding that its mark declares, or else UTF-8, or else a code page."""
    encoding = marked_encoding(raw)
    try:
        text = _utf8_or_code_page(raw, name) if encoding == "utf-8" else raw.decode(encoding)
    except UnicodeDecodeError:
        text = None
    if text is None or "\0" in text:
        raise InputError(
            f"{name} is not text in UTF-8, UTF-16 or a known code page. Save it as CSV UTF-8, or "
            "as .xlsx."
        )
    # Joined files keep a mark in the middle, and DOS editors end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if _MARKUP.match(text):
        raise InputError(
            f"{name} is a web page (HTML) or XML, whatever its name says. Open it in a "
            "spreadsheet, and save it as .xlsx."
        )
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _utf8_or_code_page(raw: bytes, name: str) -> str | None:
    text = raw.decode("utf-8", "surrogateescape")
    if b"\0" in raw or not NOT_UTF8.search(text):
        return text
    # Rows added in another encoding must not make one level into two, so UTF-8 stays as it is.
    lines = [line for line in text.split("\n") if NOT_UTF8.search(line)]
    page = code_page("\n".join(lines).encode("utf-8", "surrogateescape"))
    if page is None:
        return None

    def recoded(found: re.Match[str]) -> str:
        part = found[0]
        if not NOT_UTF8.search(part):
            return part
        return part.encode("utf-8", "surrogateescape").decode(page)

    if page == WESTERN:
        text = NOT_UTF8.sub(recoded, text)
    elif len(lines) > sum(not line.isascii() for line in text.split("\n")) / 2:
        text = raw.decode(page)  # some of its lines may pass for UTF-8 by chance
    else:
        text = re.sub(".+", recoded, text)
    words = list(dict.fromkeys(_FOREIGN_WORD.findall(text)))[:3]
    note = (
        f"{name} does not say how its letters are encoded, and is read as {CODE_PAGES[page]}: "
        f"{', '.join(map(quoted, words))}. If that is misspelt, save it as CSV UTF-8."
    )
    is_likely = page == WESTERN and looks_western(" ".join(words))
    log_note(note if is_likely else warning(note))
    return text


def marked_encoding(raw: bytes) -> str:
    """The encoding that a file's first bytes show, or else UTF-8."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    start = raw[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
