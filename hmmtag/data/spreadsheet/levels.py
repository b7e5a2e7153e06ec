"""The levels of a factor: one spelling for each, and those that look like typos."""

import re
from collections import defaultdict
from collections.abc import Mapping

from hmmtag.data.spreadsheet.spelling import key, without_decimals


def commonest_spellings(counts: Mapping[str, int]) -> dict[str, str]:
    """Each text's level: the commonest of the spellings that differ only in case and spaces."""
    chosen: dict[str, str] = {}
    for text in sorted(counts, key=lambda text: (-counts[text], text)):
        chosen.setdefault(level_key(text), without_decimals(text))
    return {text: chosen[level_key(text)] for text in counts}


def level_key(text: str) -> str:
    # The space in "1 2" is kept, since 12 is another level.
    return re.sub(r"(?<!\d) | (?!\d)", "", key(text))


def natural_order(level: str) -> list[tuple[int, str]]:
    """A sorting key that puts site 2 before site 10."""
    parts = re.split(r"([0-9]{1,18})", level.casefold())
    return [(int(part), "") if odd % 2 else (0, part) for odd, part in enumerate(parts)]


def one_slip_apart(a: str, b: str) -> bool:
    """Whether one letter added, lost or changed, or two swapped, turns ``a`` into ``b``."""
    a, b = sorted((a, b), key=len)
    same = next((i for i, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), len(a))
    a, b = a[same:], b[same:]
    if len(a) != len(b):
        return a == b[1:]
    return a != b and (a[1:] == b[1:] or (a[:2] == b[1::-1] and a[2:] == b[2:]))


def likely_typos(counts: Mapping[str, int]) -> dict[str, str]:
    """Each level that looks like a slip for another at least as common, with that other."""
    ranked = sorted(counts, key=lambda level: (-counts[level], level))
    typos: dict[str, str] = {}
    # Levels one slip apart agree once a letter is dropped, so not every pair need be compared.
    neighbours: dict[str, list[str]] = defaultdict(list)
    for level in ranked:
        letters = _letters(level)
        shorter = (letters[:i] + letters[i + 1 :] for i in range(min(len(letters), 60)))
        forms = dict.fromkeys([letters, *shorter])
        for form in forms:
            for other in neighbours[form][:20]:
                if level not in typos and _is_slip(level, other, counts[level], counts[other]):
                    typos[level] = other
        if level not in typos:
            for form in forms:
                neighbours[form].append(level)
    return typos


def _letters(level: str) -> str:
    """A level without the punctuation that carries no meaning. That in -1, 1.5 and 3+ does."""
    return re.sub(r"[\s_?!*'\"()]|[-.,/](?!\d)|(?<=[^\W\d])-", "", key(level))


def _is_slip(level: str, other: str, count: int, other_count: int) -> bool:
    a, b = _letters(level), _letters(other)
    if a == b:
        return True
    numbers = [re.findall(r"\d+|[<>+=-]", text) for text in (a, b)]
    if max(len(a), len(b)) < 3 or not one_slip_apart(a, b):
        return False
    if numbers[0] != numbers[1] and (all(numbers) or "+" in a + b):
        return False
    words = [set(re.findall(r"[^\W_]+", key(text))) for text in (level, other)]
    if all(len(word) < 3 or not word.strip("ivx") for word in words[0] ^ words[1]):
        return False  # Zone A and Zone B, or Reach II and Reach III
    # LMB and SMB are both species, so a short code is suspect only if it is rare or jumbled.
    rare = count * 20 <= other_count or (count == 1 and other_count >= 3)
    return rare or min(len(a), len(b)) >= 5 or sorted(a) == sorted(b)
