"""The language of `[columns]`, `I()` and `offset()`. It is parsed, and never run by Python."""

from hmmtag.data.expressions.parser import parse
from hmmtag.data.expressions.tree import Parsed
from hmmtag.data.expressions.values import RowError

__all__ = ["Parsed", "RowError", "parse"]
