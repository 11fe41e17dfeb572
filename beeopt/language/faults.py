"""Errors that point at their place in an expression."""

import unicodedata

from beeopt.errors import InvalidInputError
from beeopt.language.tree import Span

_CONTEXT = 36  # characters shown on each side of the place, so that it fits a terminal's line


def fault(message: str, text: str, span: Span) -> InvalidInputError:
    """The message, and under it the text with the span marked."""
    start, end = span
    first, last = max(start - _CONTEXT, 0), start + _CONTEXT
    line = "".join(c if c.isprintable() else " " for c in text[first:last])
    before, after = "..." if first else "", "..." if last < len(text) else ""
    indent = " " * _width(before + line[: start - first])
    marks = "^" * max(_width(line[start - first : end - first]), 1)
    return InvalidInputError(f"{message}\n    {before}{line}{after}\n    {indent}{marks}")


def _width(text: str) -> int:
    """In a terminal, where an accent takes no cell and an ideograph two."""
    spacing = [c for c in text if not unicodedata.combining(c)]
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in spacing)
