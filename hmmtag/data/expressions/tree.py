"""A parsed expression, and its value on some columns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from hmmtag.data.expressions.operations import FUNCTIONS, OPERATORS
from hmmtag.data.expressions.values import Value, value_of
from hmmtag.errors import InputError, suggest


@dataclass(frozen=True, eq=False)
class Node:
    """``keywords`` names the last of a call's operands."""

    kind: Literal["constant", "name", "operator", "call"]
    word: str
    operands: tuple["Node", ...] = ()
    keywords: tuple[str, ...] = ()
    constant: Value | None = None

    def walk(self) -> Iterator["Node"]:
        """Every node after its operands, with no recursion: a long sum is a deep tree."""
        found, waiting = [], [self]
        while waiting:
            found.append(waiting.pop())
            waiting += found[-1].operands
        return reversed(found)


@dataclass(frozen=True)
class Parsed:
    text: str
    root: Node = field(compare=False, repr=False)

    @property
    def names(self) -> tuple[str, ...]:
        """The columns that it reads, spelt as headers are: in lower case, with underscores."""
        return tuple(dict.fromkeys(node.word for node in self.root.walk() if node.kind == "name"))

    def evaluate(self, columns: Mapping[str, Any]) -> Any:
        """Its value. Columns of numbers may have any shapes that broadcast together.

        Numbers come as an array of floats, with NaN for a blank, and are not checked to be finite.
        A condition comes as booleans (pandas' own, if one is blank), and text as a Categorical.
        """
        return self.value(columns).written()

    def value(self, columns: Mapping[str, Any]) -> Value:
        for name in self.names:
            if name not in columns:
                raise InputError(f'there is no column "{name}". {suggest(name, columns)}')
        read = {name: value_of(columns[name], name) for name in self.names}
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for node in self.root.walk():
                if node.kind in ("constant", "name"):
                    stack.append(node.constant or read[node.word])
                    continue
                named = {keyword: stack.pop() for keyword in reversed(node.keywords)}
                plain = [stack.pop() for _ in range(len(node.operands) - len(named))]
                operation = (FUNCTIONS if node.kind == "call" else OPERATORS)[node.word]
                stack.append(operation(*reversed(plain), **named))
        result: Value = stack.pop()
        return result
