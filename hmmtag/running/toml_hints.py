"""What to tell someone whose study file is not valid TOML."""

import re

_TEXT_OR_COMMENT = re.compile(r""""[^"]*"|'[^']*'|#.*""")
_UNSEEN = re.compile("[\u00a0\u2000-\u200f\u202f\u2060\u3000]")
_VALUE = r"[=\[,]\s*"
_QUOTE_IT = 'Text needs quotation marks: "{0}".'
# A pattern in the line without its texts and comment, and the fix, which may quote its groups.
_FIXES = {
    r"^(```|~~~)": "This line is the fence of a code block, copied with it. Delete it.",
    "[\u201c\u201d\u201e\u2018\u2019]": 'Use straight quotation marks ("), not curly ones.',
    "[\u2212\u2013]\\d": "Use the keyboard's minus sign (-).",
    "[\"']": "A quotation mark is not closed. Close it on the same line.",
    r"^(//|;|%)": "Start a comment with #.",
    rf"{_VALUE}(-?)\.(\d+)": "A number needs a digit before its point: write {0}0.{1}.",
    r"=\s*(-?\d+),(\d+)\s*(?:}|$)": "Write {0}.{1} for a decimal, or {0}{1} for thousands.",
    rf"{_VALUE}(-?\d+)\.(?!\d)": "A number needs a digit after its point: write {0}.0.",
    rf"{_VALUE}[\d.]+\s*%": "Write a share and not a percentage: 0.1 for 10%.",
    rf"{_VALUE}(\d{{4}})[/.-](\d\d?)[/.-](\d\d?)\b(?<!-\d\d-\d\d)": (
        "Write a date as year-month-day: {0}-{1:0>2}-{2:0>2}."
    ),
    rf"{_VALUE}0+(\d+)(?![\d:-])": "Drop the leading zero ({0}), or quote it if it is a code.",
    rf"{_VALUE}(?:T|True|TRUE|(?i:yes))\s*(?:[,}}\]]|$)": "Write true, in small letters.",
    rf"{_VALUE}(?:F|False|FALSE|(?i:no))\s*(?:[,}}\]]|$)": "Write false, in small letters.",
    r"=\s*$": "The key has no value. Give it one, or delete the line.",
    r"=\s*c\(": "Write a list in square brackets: [1, 2, 3].",
    r"^[\w.-]+\s*(:|<-)": "Join a key and its value with =.",
    r"^\[[^\]]*$": "Close the section's name with ].",
    r"^\[?[\w.-]+ +[\w(]": "A name with spaces needs quotation marks, and a remark a # before it.",
    r"^[^=]*=\s*(?!true\b|false\b)((?:[^\W\d]|~)[^\"]*?)\s*$": _QUOTE_IT,
    rf"=.*{_VALUE}(?!true\b|false\b)([^\W\d][\w.]*)\s*[,\]}}]": _QUOTE_IT,
}


def toml_hint(text: str, error: Exception) -> str:
    """The line at fault, and its fix where that is known."""
    at = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(at[1]) - 1] if at else text.rstrip().rpartition("\n")[2]
    if not at and re.search("Unclosed|Unterminated", str(error)):
        return " A bracket or a quotation mark is opened and never closed. Close it."
    fix = _fix(line.strip(" \t")[:1000], str(error))
    return f"\n  {line.strip()[:200]}\n{fix}".rstrip()


def _fix(line: str, error: str) -> str:
    if re.search("overwrite|twice|Duplicate|redefine", error):
        return "This key or section is given twice. Keep one, with all that belongs to it."
    if re.search(r'"[^"]*\\', line) and re.search("Unescaped|hex|Unterminated|Illegal|Esc", error):
        return "Write a Windows path with forward slashes."
    # Each text stands as 0, a sound value.
    bare = _TEXT_OR_COMMENT.sub(lambda found: "" if found[0][0] == "#" else "0", line)
    if _UNSEEN.search(bare):
        return "The line has a no-break or invisible space. Type it again with plain spaces."
    if date := re.search(rf"{_VALUE}(\d\d?)[/.-](\d\d?)[/.-](\d{{4}})\b", bare):
        a, b, year = map(int, date.groups())
        readings = (f"{year}-{m:02}-{d:02}" for m, d in ((a, b), (b, a)) if m <= 12)
        example = " or ".join(dict.fromkeys(readings)) or "2024-02-29"
        return f"Write a date as year-month-day: {example}."
    for pattern, fix in _FIXES.items():
        if found := re.search(pattern, bare):
            return fix.format(*found.groups())
    if "Unclosed" in error or bare.count("{") > bare.count("}"):
        return "Look here and above for a missing comma, ] or }. A { closes on its own line."
    return ""
