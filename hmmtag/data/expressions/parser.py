"""Reads an expression, with the precedence that R gives its operators."""

import inspect
import math
import re
from collections.abc import Sequence
from functools import lru_cache

from hmmtag import limits
from hmmtag.data.expressions.operations import FUNCTIONS
from hmmtag.data.expressions.tree import Node, Parsed
from hmmtag.data.expressions.values import condition, number, text
from hmmtag.data.spreadsheet.spelling import column_name
from hmmtag.errors import InputError, suggest

TOKEN = re.compile(
    r"""\s*(?:
      (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<word>[^\W\d][\w.]*)
    | (?P<quoted>`[^`]+`)
    | (?P<text>"[^"]*"|'[^']*')
    | (?P<sign>\*\*|%%|%/%|%in%|[<>=!]=|&&|\|\||[-+*/^<>&|!(),=])
    | (?P<stray>\S)
    )""",
    re.VERBOSE,
)
SPELLINGS = {"**": "^", "&&": "&", "||": "|"}
OR, AND, NOT, COMPARISON, SUM, PRODUCT, SPECIAL, SIGN, POWER = range(1, 10)
BINDING = {
    "|": OR,
    "&": AND,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), COMPARISON),
    **dict.fromkeys(("+", "-"), SUM),
    **dict.fromkeys(("*", "/"), PRODUCT),
    **dict.fromkeys(("%%", "%/%", "%in%"), SPECIAL),
    "^": POWER,
}
CONSTANTS = {
    "TRUE": condition(True),
    "FALSE": condition(False),
    "NA": number(math.nan),
    "Inf": number(math.inf),
}
HINTS = {
    "=": 'To compare, write "==".',
    "and": 'Write "&".',
    "or": 'Write "|".',
    **dict.fromkeys("\"'`", "The quotation mark is not closed."),
    **dict.fromkeys("\u2018\u2019\u201c\u201d", "Use straight quotation marks."),
}


@lru_cache(maxsize=1024)
def parse(written: str) -> Parsed:
    """An expression, checked for all that can be told without its columns."""
    if len(written) > limits.EXPRESSION_LENGTH:
        raise InputError(
            f"an expression may have {limits.EXPRESSION_LENGTH} characters, not {len(written)}."
        )
    parser = _Parser(written)
    root = parser.expression(0)
    parser.expect("")
    _require_no_list([root])
    return Parsed(written, root)


class _Parser:
    def __init__(self, written: str) -> None:
        found = [(str(x.lastgroup), x[0].strip()) for x in TOKEN.finditer(written)]
        self.tokens = [(kind, SPELLINGS.get(word, word)) for kind, word in found]
        self.tokens += [("end", "")] * 2
        self.at = self.depth = 0

    @property
    def next(self) -> str:
        return self.tokens[self.at][1]

    def take(self) -> tuple[str, str]:
        self.at += 1
        return self.tokens[self.at - 1]

    def expect(self, word: str) -> None:
        if self.next != word:
            raise self.unexpected()
        self.at += 1

    def unexpected(self) -> InputError:
        if not self.next:
            return InputError("it ends early. Is a value or a closing bracket missing?")
        place = f'after "{self.tokens[self.at - 1][1]}"' if self.at else "at the start"
        hint = HINTS.get(self.next.lower(), "")
        return InputError(f'"{self.next}" is not understood {place}. {hint}'.strip())

    def expression(self, looser: int) -> Node:
        """Reads on while the operators bind more tightly than ``looser``."""
        self.depth += 1
        if self.depth > limits.EXPRESSION_NESTING:
            raise InputError(f"an expression may be nested {limits.EXPRESSION_NESTING} deep.")
        left, last = self.operand(), 0
        while (binding := BINDING.get(self.next, 0)) > looser:
            if binding == last == COMPARISON:
                raise InputError('comparisons cannot be chained. Write "1 < x & x < 5".')
            sign = self.take()[1]
            right = self.expression(SIGN if sign == "^" else binding)  # 2^3^2 is 2^(3^2)
            _require_no_list([left] if sign == "%in%" else [left, right])
            left, last = Node("operator", sign, (left, right)), binding
        self.depth -= 1
        return left

    def operand(self) -> Node:
        if self.tokens[self.at][0] in ("sign", "stray", "end") and self.next not in [*"(-+!"]:
            raise self.unexpected()
        kind, word = self.take()
        if kind == "number":
            return Node("constant", word, constant=number(float(word)))
        if kind == "text":
            return Node("constant", word, constant=text(word[1:-1]))
        if word == "(":
            inner = self.expression(0)
            self.expect(")")
            return inner
        if kind == "sign":
            inner = self.expression(NOT if word == "!" else SIGN)
            _require_no_list([inner])
            return Node("operator", word if word == "!" else f"unary {word}", (inner,))
        if kind == "word" and self.next == "(":
            return self.call(word)
        if word in CONSTANTS:
            return Node("constant", word, constant=CONSTANTS[word])
        if kind == "word" and "." in word:
            raise InputError(f'"{word}" is not understood. In a name, write "_" for ".".')
        return Node("name", column_name(word.strip("`")))

    def call(self, written: str) -> Node:
        name = {"i": "I", "is_na": "is.na"}.get(written.lower(), written.lower())
        if name not in FUNCTIONS:
            hint = suggest({"min": "pmin", "max": "pmax"}.get(name, name), FUNCTIONS)
            raise InputError(f'the function "{written}" is not understood. {hint}')
        self.expect("(")
        plain: list[Node] = []
        named: dict[str, Node] = {}
        while self.next != ")":
            if plain or named:
                self.expect(",")
            if self.tokens[self.at][0] == "word" and self.tokens[self.at + 1][1] == "=":
                keyword = self.take()[1].replace(".", "_")
                self.expect("=")
                if keyword in named:
                    raise InputError(f'{name}() is given "{keyword}" twice.')
                named[keyword] = self.expression(0)
            elif named:
                raise InputError(f"in {name}(), the arguments that have names go last.")
            else:
                plain.append(self.expression(0))
        self.expect(")")
        _require_arguments(name, plain, named)
        return Node("call", name, (*plain, *named.values()), tuple(named))


def _require_arguments(name: str, plain: list[Node], named: dict[str, Node]) -> None:
    signature = inspect.signature(FUNCTIONS[name])
    try:
        given = signature.bind(*plain, **named).arguments
    except TypeError:
        many = ("others", "values")
        wanted = ", ".join("..." if x in many else x for x in signature.parameters)
        hint = ' To compare, write "==".' if set(named) - set(signature.parameters) else ""
        raise InputError(f"{name}() takes these arguments: {wanted}.{hint}") from None
    for argument, nodes in given.items():
        if argument not in ("breaks", "labels"):
            _require_no_list(nodes if isinstance(nodes, tuple) else [nodes])


def _require_no_list(nodes: Sequence[Node]) -> None:
    if any(node.kind == "call" and node.word == "c" for node in nodes):
        raise InputError("c() lists the breaks or labels of cut(), or the values after %in%.")
