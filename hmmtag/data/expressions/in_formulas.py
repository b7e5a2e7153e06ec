"""Expressions inside a formula, where signs such as ``|`` and ``:`` have other meanings.

Arithmetic stays in its term. Anything more, such as ``I(age < 1)``, is a derived column whose name
is its own text. While the formula's terms are expanded, a plain word stands in for it.
"""

import re

from hmmtag.data.expressions.operations import FUNCTIONS
from hmmtag.data.expressions.parser import BINDING, NOT, POWER, SIGN, TOKEN, parse
from hmmtag.data.expressions.tree import Node

_NAMES = "|".join(re.escape(name) for name in FUNCTIONS if name != "c")
_CALL = re.compile(rf"`[^`]*`|(?<![\w.])(?P<function>{_NAMES}|offset)\s*\(", re.IGNORECASE)
_ARITHMETIC = re.compile(
    r"(?:`[^`]*`|(?:log|exp|sqrt|i|offset)\s*\(|[\w.]++(?!\s*\()|[\s+\-*/^()])*+", re.IGNORECASE
)
_STAND_IN = re.compile(r"hmmtagcall([0-9a-f]+)")
_WHOLE = POWER + 1  # binds more tightly than any operator


def is_unnamed(column: str) -> bool:
    """Whether this column's name is its own expression."""
    return bool(re.fullmatch(rf"(?:{_NAMES})\(.*\)", column))


def column_for(node: Node) -> str:
    """The name of the column that holds this part of an expression."""
    return spelt(node) if node.kind == "call" else f"I({spelt(node)})"


def with_stand_ins(formula: str) -> str:
    pieces, at = [], 0
    while call := _CALL.search(formula, at):
        end = _closing(formula, call.end()) if call["function"] else call.end()
        written = formula[call.start() : end]
        if not _ARITHMETIC.fullmatch(written):
            is_offset = call["function"].lower() == "offset"
            root = parse(written[len("offset") :] if is_offset else written).root
            word = "hmmtagcall" + spelt(root).encode().hex()
            written = f"offset({word})" if is_offset else word
        pieces += [formula[at : call.start()], written]
        at = end
    return "".join([*pieces, formula[at:]])


def has_stand_in(text: str) -> bool:
    return bool(_STAND_IN.search(text))


def without_stand_ins(text: str) -> str:
    def restored(match: re.Match[str]) -> str:
        whole_bytes = match[1][: len(match[1]) // 2 * 2]  # a message may cut one short
        return bytes.fromhex(whole_bytes).decode(errors="ignore")

    return _STAND_IN.sub(restored, text)


def _closing(formula: str, opened: int) -> int:
    """Just past the bracket that closes the one before ``opened``."""
    depth = 1
    for token in TOKEN.finditer(formula, opened):
        depth += (token["sign"] == "(") - (token["sign"] == ")")
        if not depth:
            return token.end()
    return len(formula)


def spelt(root: Node) -> str:
    """One spelling for all the ways of writing an expression."""
    done: list[tuple[str, int]] = []  # each operand's text, and how tightly it binds

    def operand(least: int) -> str:
        text, binding = done.pop()
        return text if binding >= least else f"({text})"

    for node in root.walk():
        if node.kind == "constant":
            done.append((_constant(node.word), _WHOLE))
        elif node.kind == "name":
            done.append((node.word if node.word.isidentifier() else f"`{node.word}`", _WHOLE))
        elif node.kind == "call":
            named = [f"{keyword} = {operand(0)}" for keyword in reversed(node.keywords)]
            plain = [operand(0) for _ in range(len(node.operands) - len(named))]
            done.append((f"{node.word}({', '.join(reversed(named + plain))})", _WHOLE))
        elif len(node.operands) == 1:
            binding = NOT if node.word == "!" else SIGN
            done.append((node.word[-1] + operand(SIGN), binding))
        else:
            binding = BINDING[node.word]
            joins_on = node.word in ("+", "-", "*", "/", "&", "|")
            right, left = operand(binding + 1), operand(binding if joins_on else binding + 1)
            sign = "^" if node.word == "^" else f" {node.word} "
            done.append((left + sign + right, binding))
    return done[0][0]


def _constant(word: str) -> str:
    return f"'{word[1:-1]}'" if word.startswith('"') and "'" not in word else word
