"""Which code page a file that is not Unicode was saved in."""

import re

WESTERN = "cp1252"
# Those in which spreadsheets save CSV, the commoner first: a tie goes to the earlier.
CODE_PAGES = {
    WESTERN: "Windows-1252",
    "cp1250": "Windows-1250 (Central European)",
    "mac_roman": "Mac Roman",
    "cp850": "DOS 850 (Western)",
    "cp1251": "Windows-1251 (Cyrillic)",
    "cp1253": "Windows-1253 (Greek)",
    "cp1254": "Windows-1254 (Turkish)",
    "cp1257": "Windows-1257 (Baltic)",
    "cp932": "Shift JIS (Japanese)",
    "gb18030": "GB 18030 (Chinese)",
    "cp950": "Big5 (Chinese)",
    "cp949": "Windows-949 (Korean)",
    "cp1255": "Windows-1255 (Hebrew)",
    "cp1256": "Windows-1256 (Arabic)",
    "cp874": "Windows-874 (Thai)",
}
NOT_UTF8 = re.compile("[\udc80-\udcff]+")  # such bytes, as "surrogateescape" decodes them
_CELL = re.compile(rb"[^,;\t\r\n]+")
_MOST_CELLS = 2000
# What Western text does not have: a sign inside a word, a capital after a small letter, a word
# of accents alone, or a sign that nobody types.
_LETTER = "A-Za-zÀ-ÖØ-öø-ÿ"
_NOT_WESTERN = re.compile(
    f"[{_LETTER}][¡-¬®-³¶\xb8-¿\u201a„†‡‰\u2039\u203a“\u2018•™][{_LETTER}]"
    "|[£¥³¹][a-zß-ÿ]|[a-zà-ÿ][À-ÖØ-ÞŠŽŒŸ]"
    "|[¡-ÿ]{4}|(?<![A-Za-zÀ-ÿ])[¡-ÿ][À-ÿ]+(?![A-Za-zÀ-ÿ])|[ƒˆ\u02dc¤¦¨¬¯\xb8\ufffd]"
)


def _as_western(run: re.Match[str]) -> str:
    return run[0].encode("utf-8", "surrogateescape").decode(WESTERN, "replace")


def looks_western(text: str) -> bool:
    return not _NOT_WESTERN.search(text)


def code_page(raw: bytes) -> str | None:
    """Windows-1252 unless that makes nonsense, for a few words are too little to guess from."""
    cells = [cell for cell in dict.fromkeys(_CELL.findall(raw)) if not cell.isascii()]
    sample = b" ".join(cells[:_MOST_CELLS])
    # One stray byte among letters in UTF-8 is no sign of another code page.
    western = NOT_UTF8.sub(_as_western, sample.decode("utf-8", "surrogateescape"))
    if looks_western(western):
        return WESTERN
    from charset_normalizer import from_bytes

    order = list(CODE_PAGES)
    matches = from_bytes(sample, cp_isolation=order, preemptive_behaviour=False)
    if (best := matches.best()) is None:
        return None if "\ufffd" in western else WESTERN
    equals = [x for x in matches if not best < x]
    return min((name for x in equals for name in x.could_be_from_charset), key=order.index)
