"""Which of a study's entries, or which default, stands for each use of a parameter."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from hmmtag.errors import InputError, suggest
from hmmtag.model.formulas.covariates import matching
from hmmtag.model.formulas.parse import Formula, parse_formula
from hmmtag.model.formulas.predictor import require_in_range
from hmmtag.model.formulas.specification import (
    Specification,
    Written,
    read_specification,
    split_key,
)
from hmmtag.model.language.expression import Expression, as_expression, is_number, substitute, walk
from hmmtag.model.language.parameters import Index, Shares, Use
from hmmtag.model.language.structure import Structure


def uses_in(expressions: Iterable[Expression]) -> Iterator[Use]:
    for node in walk(expressions):
        if node.operation == "parameter":
            yield node.payload
        elif node.operation == "yearly":
            yield from uses_in([node.payload])


class Assignment:
    def __init__(self, structure: Structure, written: Mapping[str, Written]) -> None:
        self.structure = structure
        self.used: dict[str, list[Index]] = {name: [] for name in structure.parameters}
        self.indices: dict[str, list[Any]] = {}
        for parameter in structure.parameters.values():
            if isinstance(parameter, Shares):
                for index, (_, shares) in parameter.rows.items():
                    self._note_levels([*index, *((parameter.over, choice) for choice in shares)])
        for use in uses_in(structure.expressions):
            self._note_levels(use.index)
            if use.index not in self.used[use.parameter.name]:
                self.used[use.parameter.name].append(use.index)

        self.given: dict[str, Specification] = {}
        self.formulas: dict[str, Formula] = {}  # as the data make them, once they are known
        self._apart: dict[tuple[str, str], str] = {}
        for key, entry in written.items():
            name, levels = split_key(key)
            if name not in structure.parameters:
                raise InputError(f'"{name}" is not a parameter. {suggest(name, self.used)}')
            known = [*dict.fromkeys(_text(at[: len(levels)]) for at in self.used[name])]
            found = matching(", ".join(levels), known) if levels else []
            if levels and len(found) != 1:
                choices = suggest(", ".join(levels), filter(None, known))
                raise InputError(f'{key}: {name} has no level "{", ".join(levels)}". {choices}')
            place = name, known[found[0]] if levels else ""
            if self._apart.setdefault(place, key) != key:
                raise InputError(f'"{key}" is given twice. Keep one.')
            self.given[key] = specification = read_specification(key, entry)
            if specification.number is not None:
                try:
                    require_in_range(structure.parameters[name], specification.number)
                except InputError as error:
                    raise InputError(f"{key}: {error}") from None

    def _note_levels(self, index: Iterable[tuple[str, Any]]) -> None:
        for name, level in index:
            if level not in self.indices.setdefault(name, []):
                self.indices[name].append(level)

    def key(self, use: Use) -> str:
        """The most particular entry that covers it; the parameter's name if there is none."""
        for length in range(len(use.index), -1, -1):
            if key := self._apart.get((use.parameter.name, _text(use.index[:length]))):
                return key
        return use.parameter.name

    def is_split(self, name: str) -> bool:
        return any(levels for other, levels in self._apart if other == name)

    def is_left_out(self, use: Use) -> bool:
        """Whether it takes a number or another parameter's value, and the study never names it.

        So too if it acts only through parameters that are 0.
        """
        default = use.parameter.default
        if self._is_idle(use):
            return True
        return self.key(use) not in self.given and not isinstance(default, str | None)

    def _is_idle(self, use: Use) -> bool:
        through = self.resolve(map(as_expression, use.parameter.acts_through))
        return bool(through) and all(is_number(each, 0) for each in through)

    def specification(self, use: Use) -> Specification:
        parameter, key = use.parameter, self.key(use)
        if key not in self.given and parameter.required:
            levels = ", ".join(str(level) for _, level in use.index)
            name = f'"{parameter.name}[{levels}]"' if self.is_split(key) else key
            raise InputError(f'{name} is required. Under [parameters], write {name} = "~ 1", say.')
        specification = self.given.get(key, Specification())
        if key in self.formulas:
            return replace(specification, formula=self.formulas[key])
        if specification.number is None and specification.formula is None:
            own = "~ " + (":".join(name for name, _ in use.index) or "1")
            text = parameter.default if isinstance(parameter.default, str) else own
            return replace(specification, formula=parse_formula(text))
        return specification

    def resolve(self, expressions: Iterable[Expression]) -> list[Expression]:
        """With fixed numbers and defaults put in, so that only parameters with formulas remain."""

        def leaf(node: Expression) -> Expression:
            if node.operation == "yearly":
                inner = self.resolve([node.payload])[0]
                return inner if inner.operation == "number" else Expression("yearly", payload=inner)
            if node.operation != "parameter":
                return node
            use = node.payload
            if self._is_idle(use):
                value = as_expression(0)
            elif self.is_left_out(use):
                value = self.resolve([as_expression(use.parameter.default)])[0]
            elif (number := self.specification(use).number) is not None:
                value = as_expression(number)
            else:
                return node
            return as_expression(0) if use.part == "free" else value

        return substitute(expressions, leaf)


def _text(index: Index) -> str:
    return ", ".join(str(level) for _, level in index)
