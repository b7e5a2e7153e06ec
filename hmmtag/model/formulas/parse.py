"""Reads a Wilkinson formula. formulaic expands the terms; nothing in them is ever run."""

import keyword
import operator
import re
import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from hmmtag import limits
from hmmtag.data import expressions
from hmmtag.data.expressions.in_formulas import (
    column_for,
    has_stand_in,
    with_stand_ins,
    without_stand_ins,
)
from hmmtag.data.expressions.operations import FUNCTIONS
from hmmtag.data.expressions.tree import Node
from hmmtag.data.spreadsheet.spelling import column_name
from hmmtag.errors import InputError, suggest
from hmmtag.model.formulas.smooths import ARGUMENTS, Smooth, read_smooth
from hmmtag.model.language.expression import (
    Expression,
    as_expression,
    column,
    exp,
    log,
    walk,
)

ARITHMETIC: dict[tuple[str, int], Callable[..., Expression]] = {
    ("+", 2): operator.add,
    ("-", 2): operator.sub,
    ("*", 2): operator.mul,
    ("/", 2): operator.truediv,
    ("^", 2): operator.pow,
    ("unary -", 1): operator.neg,
    ("unary +", 1): lambda x: x,
    ("I", 1): lambda x: x,
    ("log", 1): log,
    ("exp", 1): exp,
    ("sqrt", 1): lambda x: x**0.5,
}
GROUPED = re.compile(r"gr\s*\((?P<group>.*?)(?:,\s*by\s*=(?P<by>.*))?\)", re.DOTALL)
NAME = re.compile(r"`(?P<quoted>[^`]*)`|(?<![\w%])(?P<plain>[^\W\d]\w*)(?P<call>\s*\()?")
WALK = re.compile(r"rw\s*\((?P<group>[^,()]*)(?:,\s*by\s*=(?P<by>.*))?\)")
SMOOTH = re.compile(rf"(?P<kind>{'|'.join(ARGUMENTS)})\((?P<arguments>.*)\)")
AS_FACTOR = re.compile(r"(?<![\w.])(?:c|(?:as\.)?factor)\s*\(\s*([\w.`]+)\s*\)", re.IGNORECASE)


@dataclass(frozen=True)
class Variable:
    """A column as it stands, a column as a factor (``C(x)``), arithmetic, or a curve in that."""

    label: str
    name: str | None = None
    as_factor: bool = False
    value: Expression = field(default=as_expression(1), compare=False)
    smooth: Smooth | None = None

    @property
    def columns(self) -> list[str]:
        if self.name:
            return [self.name]
        return [node.payload[0] for node in walk([self.value]) if node.operation == "column"]


Term = tuple[Variable, ...]


@dataclass(frozen=True)
class RandomEffect:
    """An effect for each level of ``group`` within ``by``, and an sd for each level of ``by``.

    ``within`` is None unless the effects are single fish's own. It then names the columns by which
    one fish has several, such as its state. The effects of a walk follow on from each other.
    """

    group: tuple[str, ...]
    by: tuple[str, ...] = ()
    within: tuple[str, ...] | None = None
    is_walk: bool = False

    @property
    def factors(self) -> tuple[str, ...]:
        """The columns that pick an effect."""
        return tuple(dict.fromkeys(self.by + self.group)) if self.within is None else self.within


@dataclass(frozen=True)
class Formula:
    text: str = field(compare=False)
    intercept: bool
    terms: tuple[Term, ...]
    offsets: tuple[Variable, ...]
    random_effects: tuple[RandomEffect, ...]

    @property
    def columns(self) -> list[str]:
        variables = [variable for term in (*self.terms, self.offsets) for variable in term]
        names = [name for variable in variables for name in variable.columns]
        names += [name for effect in self.random_effects for name in (*effect.by, *effect.factors)]
        return list(dict.fromkeys(names))

    def with_factors(self, factors: Collection[str]) -> "Formula":
        """For a column that is a factor already, ``C(sex)`` and ``sex`` are one term."""

        def bare(match: re.Match[str]) -> str:
            return match[1] if column_name(match[1]) in factors else match[0]

        return parse_formula(AS_FACTOR.sub(bare, self.text))


def term_key(term: str) -> str:
    """What the spellings of one term have in common: "Sex:C(age)" and "age:sex"."""
    spelt = AS_FACTOR.sub(r"\1", _respelt(term))
    return ":".join(sorted("".join(spelt.split()).split(":")))


@lru_cache(maxsize=1024)
def parse_formula(text: str) -> Formula:
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(f"a formula may have {limits.FORMULA_LENGTH} characters, not {len(text)}.")
    try:
        return _parse(text)
    except InputError as error:
        reason = without_stand_ins(str(error))
        raise InputError(f'the formula "{text}" cannot be used: {reason}') from None


def _parse(text: str) -> Formula:
    if not text.strip().startswith("~"):
        raise InputError('it must start with "~", as in "~ species".')
    body = _respelt(" ".join(text.strip()[1:].split()))
    power = "**" if "**" in text else "^"
    if stray := re.search(r"[^\w\s+\-*/:^()|,=.%`]", body):
        raise InputError(f'"{stray.group()}" has no meaning in a formula outside I().')
    if re.fullmatch(r"\d*\.\d+|[2-9]\d*", body):
        raise InputError(f'the number {body} is not a term. To fix a parameter, drop the "~".')
    fixed, random_effects = [], []
    for piece in _summands(body):
        if "|" in piece:
            random_effects += _random_effects(piece)
        elif re.search(r"(?<!\w)rw\(", piece):
            random_effects.append(_walk(piece))
        else:
            fixed.append(piece)
    intercept, terms, offsets = False, [], []
    for factors in _expand(" + ".join(fixed) or "1"):
        if [factor.expr for factor in factors] == ["1"]:
            intercept = True
        elif any(factor.expr.startswith("offset(") for factor in factors):
            if len(factors) > 1:
                raise InputError("an offset stands alone, not in an interaction.")
            written = factors[0].expr
            value = _arithmetic(written[len("offset") :])
            offsets.append(Variable(without_stand_ins(written), value=value))
        else:
            terms.append(tuple(dict.fromkeys(_variable(factor, power) for factor in factors)))
    distinct = {frozenset(term): term for term in terms}
    effects = {(frozenset(x.group), frozenset(x.by), x.is_walk): x for x in random_effects}
    return Formula(text, intercept, (*distinct.values(),), (*offsets,), (*effects.values(),))


def _respelt(text: str) -> str:
    """With one spelling for each name, since formulaic tells terms apart by their text.

    It also reprints each call as Python, where ``^`` binds loosely and would lose its brackets.
    """

    def respell(match: re.Match[str]) -> str:
        name = column_name(match["plain"] or match["quoted"])
        if match["call"]:
            return ("I" if name == "i" else name) + "("
        if keyword.iskeyword(name):
            return f"{name}_"
        return name if name.isidentifier() else f"`{name}`"

    text = NAME.sub(respell, with_stand_ins(text).replace("as.factor", "C"))
    return AS_FACTOR.sub(r"C(\1)", text).replace("^", "**")


def _summands(body: str) -> list[str]:
    pieces, depth, begin = [], 0, 0
    for at, character in enumerate(body):
        depth += (character == "(") - (character == ")")
        if depth > limits.FORMULA_NESTING:
            raise InputError(f"brackets may be nested {limits.FORMULA_NESTING} deep.")
        if character in "+-" and depth == 0 and body[begin:at].strip():
            pieces.append(body[begin:at].strip())
            begin = at + (character == "+")
    pieces.append(body[begin:].strip())
    if depth or not pieces[-1]:
        raise InputError("its brackets do not match." if depth else 'it ends early. Write "~ 1".')
    return pieces


def _random_effects(piece: str) -> list[RandomEffect]:
    match = re.fullmatch(r"\(\s*1\s*\|([^|]+)\)", piece)
    if not match:
        raise InputError(f'"{piece}" is not a random intercept such as (1 | period).')
    group, by = match[1].strip(), None
    if grouped := GROUPED.fullmatch(group):
        group, by = grouped["group"], grouped["by"]
    return [RandomEffect(names, _by(by)) for names in _groups(group)]


def _walk(piece: str) -> RandomEffect:
    match = WALK.fullmatch(piece)
    groups = _groups(match["group"]) if match and match["group"].strip() else []
    if not match or [len(names) for names in groups] != [1]:
        raise InputError(
            f'"{piece}" is not a random walk such as rw(period) or rw(period, by = species).'
        )
    through = ("period",) if groups[0] == ("time",) else groups[0]
    return RandomEffect(through, _by(match["by"]), is_walk=True)


def _by(text: str | None) -> tuple[str, ...]:
    terms = _groups(text) if text else [()]
    if len(terms) != 1:
        raise InputError(f'"by" takes one factor or interaction, not "{text}".')
    return terms[0]


def _curve(label: str, kind: str, text: str) -> Variable:
    """``text`` is all that is between the brackets. The arguments after the column are numbers."""
    if kind == "seasonal":
        return Variable(label, value=column("period"), smooth=read_smooth(kind, text.split(",")))
    inner, *arguments = text.rsplit(",", len(ARGUMENTS[kind]))
    smooth = read_smooth(kind, arguments)
    return Variable(label, value=_arithmetic(inner), smooth=smooth)


def _groups(text: str) -> list[tuple[str, ...]]:
    terms = [[_variable(factor) for factor in term] for term in _expand(f"0 + {text}")]
    if not terms or not all(variable.name for term in terms for variable in term):
        raise InputError(f'the groups of a random effect must be columns, not "{text.strip()}".')
    return [tuple(str(variable.name) for variable in term) for term in terms]


def _expand(text: str) -> list[Any]:
    from formulaic.parser import DefaultFormulaParser

    parser = DefaultFormulaParser(feature_flags=set())  # type: ignore[arg-type]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            _most_terms(parser.get_ast(text))
            return [list(term.factors) for term in parser.get_terms(text).root]
    except InputError:
        raise
    except Exception as error:  # formulaic lets errors of many kinds out of malformed text
        reason = str(error).split("\n")[0][:120].rstrip(".")
        raise InputError(f"{reason}.") from None


def _most_terms(node: Any) -> int:
    """Bound the expansion before it is made: a short formula can stand for millions of terms."""
    if not hasattr(node, "operator"):
        return 1
    symbol, sizes = node.operator.symbol, [_most_terms(argument) for argument in node.args]
    a, b = sizes[0], sizes[-1]
    if symbol == "**":
        power = getattr(node.args[1], "token", "")
        if power not in ("1", "2", "3", "4"):
            raise InputError("the power of a sum of terms is 2, 3 or 4. For a square, use I(x^2).")
        most = a ** int(power)
    else:
        most = {":": a * b, "*": a * b + a + b}.get(symbol, sum(sizes))
    if most > limits.FORMULA_TERMS:
        raise InputError(f"it may expand to {limits.FORMULA_TERMS} terms.")
    return int(most)


def _variable(factor: Any, power: str = "^") -> Variable:
    """``power`` is the sign for one in the variable's label."""
    text = factor.expr
    label = without_stand_ins(text.replace("**", power))
    if factor.eval_method.value == "lookup":
        value = _arithmetic(text) if has_stand_in(text) else column(column_name(text))
        if value.operation != "column":
            return Variable(label, value=value)
        return Variable(value.payload[0], value.payload[0], value=value)
    if match := AS_FACTOR.fullmatch(text):
        return Variable(_named(match[1]), _named(match[1]), as_factor=True)
    if match := SMOOTH.fullmatch(text):
        return _curve(label, match["kind"], match["arguments"])
    if factor.eval_method.value == "literal":
        raise InputError(f"the number {text} is not a term. For a known multiplier, use offset().")
    function = text.partition("(")[0]
    if (function, 1) not in ARITHMETIC:
        known = ["C", "offset", *ARGUMENTS, "rw", *(name for name in FUNCTIONS if name != "c")]
        raise InputError(f'"{label}" is not understood. {suggest(function, known)}')
    return Variable(label, value=_arithmetic(text))


def _named(text: str) -> str:
    """The column that a word of the formula stands for."""
    if not has_stand_in(text):
        return column_name(text)
    return without_stand_ins(text)


def _arithmetic(text: str) -> Expression:
    """Each part that is more than arithmetic on columns is a column of its own."""
    root = expressions.parse(without_stand_ins(text)).root
    made: dict[Node, Expression] = {}
    for node in root.walk():
        if node.kind == "name":
            made[node] = column(node.word)
        elif node.constant and node.constant.kind == "number":
            made[node] = as_expression(float(node.constant.array))
        elif operation := ARITHMETIC.get((node.word, len(node.operands))):
            operands = [made[x] if x in made else column(column_for(x)) for x in node.operands]
            made[node] = operation(*operands)
    return made[root] if root in made else column(column_for(root))
