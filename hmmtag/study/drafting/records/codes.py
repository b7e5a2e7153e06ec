"""What a column's codes mean, where the codes or their header say so in words."""

from itertools import pairwise

from hmmtag.data.spreadsheet.spelling import key
from hmmtag.study.drafting import words
from hmmtag.study.drafting.columns import Column
from hmmtag.study.drafting.words import Words

Meanings = dict[str, str]

_OUTCOMES = {"released": words.LET_GO, "harvested": words.KEPT}
_SIGNALS = {"alive": words.ALIVE, "dead": words.DEAD}
# Alone, R could be retained and M moving, so an initial counts only beside its opposite.
_INITIALS = {
    "released": {"r", "c&r", "c/r", "c+r"},
    "harvested": {"k", "h"},
    "alive": {"a", "l", "v"},
    "dead": {"d", "m"},
}


def outcomes_in(column: Column) -> Meanings:
    """Released or harvested, for each code that is understood."""
    if column.says(words.TAG) or column.says(words.TRANSMITTER):  # "Tag kept?"
        return {}
    return _meanings(column, _OUTCOMES)


def signals_in(column: Column) -> Meanings:
    """Alive, dead or emigrated, for each code that is understood."""
    found = _meanings(column, _SIGNALS)
    departures = {code: "emigrated" for code in column.levels if words.DEPARTED.within(code)}
    return found | departures if found else {}


def _meanings(column: Column, kinds: dict[str, Words]) -> Meanings:
    if column.is_personal:
        return {}
    if column.is_flag:
        if not (yes := _meaning(column.header, kinds)):
            return {}
        no = _opposite(yes, kinds)
        found = {x: yes if column.yes[column.codes == x].all() else no for x in column.levels}
        only_yes = no not in found.values() and not column.is_complete
        return found | {"": no} if only_yes else found
    found = {code: meaning for code in column.levels if (meaning := _meaning(code, kinds))}
    initials = {x: kind for x in column.levels for kind in kinds if key(x) in _INITIALS[kind]}
    if len({*(found | initials).values()}) == 2 and len(initials) <= 2:
        found |= initials
    understood = column.codes[column.filled.index].isin(found).mean()
    # One code that speaks of a release among others that do not may be the name of a sector.
    is_plain = understood > (0.5 if len({*found.values()}) == 2 else 0.9)
    is_headed = column.says(words.FATE) or column.says(words.STATUS)
    return found if found and (is_plain or is_headed) else {}


def _meaning(text: str, kinds: dict[str, Words]) -> str:
    """The one kind that the text speaks of; "not released" is the other."""
    spoken = [kind for kind, hints in kinds.items() if hints.within(text)]
    if len(spoken) != 1 or (kinds is _OUTCOMES and words.DEAD.within(text)):
        return ""
    plain = words.words_of(text)
    # The "non" of "non-tournament release" is about something else.
    denied = any(
        words.NOT.within(before) and kinds[spoken[0]].within(word)
        for before, word in pairwise(plain)
    )
    return _opposite(spoken[0], kinds) if denied else spoken[0]


def _opposite(kind: str, kinds: dict[str, Words]) -> str:
    return next(other for other in kinds if other != kind)
