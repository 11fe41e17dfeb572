"""An expression's text as words and signs."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Literal, NamedTuple

from beeopt.errors import shown
from beeopt.language.faults import fault
from beeopt.language.tree import Span

KEYWORDS = frozenset({"and", "or", "not", "if", "else", "pi", "true", "false", "True", "False"})

_NUMBER = re.compile(r"(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_SIGN = re.compile(r"\*\*|[<>=!]=|[-+*/^<>(),]")
_QUOTES = {"`": "backtick", "'": "quote", '"': "quote"}
# What other languages, word processors and papers have, and what to write for it. A longer
# spelling comes before one that it starts with.
_REMEDIES = {
    ("===",): "write ==",
    ("!==", "<>", "~=", "/=", "\N{NOT EQUAL TO}"): "write !=",
    ("=<", "\N{LESS-THAN OR EQUAL TO}", "\N{LESS-THAN OR SLANTED EQUAL TO}"): "write <=",
    ("=>",): "write >=, or for 'A implies B' write: not A or B",
    ("\N{GREATER-THAN OR EQUAL TO}", "\N{GREATER-THAN OR SLANTED EQUAL TO}"): "write >=",
    ("&&", "&"): "write 'and'",
    ("||", "|"): "write 'or', or abs(x) for a size",
    ("//",): "write floor(a / b)",
    ("\N{MINUS SIGN}", "\N{EN DASH}", "\N{EM DASH}", "\N{HYPHEN}"): "write a plain -",
    ("\N{MULTIPLICATION SIGN}", "\N{MIDDLE DOT}", "\N{DOT OPERATOR}"): "write *",
    ("\N{DIVISION SIGN}",): "write /",
    ("\N{SUPERSCRIPT TWO}", "\N{SUPERSCRIPT THREE}"): "write a power with ^",
    ("\N{GREEK SMALL LETTER PI}",): "write pi, or put a name of your own in backticks",
    ("\N{SQUARE ROOT}",): "write sqrt(x)",
    ("\N{DEGREE SIGN}",): "write radians(x) for an angle in degrees",
    tuple("\u2018\u2019\u201a\u201c\u201d\u201e\xab\xbb\xb4"): "write a straight quote, '",
    ("%",): "write mod(a, b) for a remainder, or 0.05 for 5%",
    ("?", ":"): "write: A if TEST else B",
    ("{", "}", "$"): "write a name bare, or in backticks if it is odd",
    ("[", "]"): "group with ( ), and put an odd name in backticks",
    (".",): "call a function by its bare name, and put an odd name in backticks",
    (";",): "part arguments with commas, and join tests with 'and'",
}
_FOREIGN = {spelling: remedy for group, remedy in _REMEDIES.items() for spelling in group}
_FOREIGN_SIGN = re.compile("|".join(map(re.escape, _FOREIGN)))
_HALF_SIGNS = {"=": "write == to compare", "!": "write 'not'", "~": "write 'not'"}


class Token(NamedTuple):
    kind: Literal["number", "name", "choice", "sign", "end"]  # a keyword counts as a sign
    text: str  # without its quotes
    span: Span


def tokens(text: str) -> Iterator[Token]:
    """One at a time, so that the first fault in the text is the one reported."""
    at = 0
    while at < len(text):
        if text[at].isspace():
            at += 1
        else:
            token = _token(text, at)
            yield token
            at = token.span[1]
    end = len(text.rstrip())
    yield Token("end", "", (end, end))


def spelled(name: str) -> str:
    """A name as an expression has to write it."""
    bare = name.isidentifier() and name not in KEYWORDS and not _FOREIGN_SIGN.search(name)
    return name if bare else f"`{name}`"


def _token(text: str, at: int) -> Token:
    first = text[at]
    if first in _QUOTES:
        end = text.find(first, at + 1) + 1
        if not end:
            raise fault(f"this {_QUOTES[first]} is never closed", text, (at, at + 1))
        return Token("name" if first == "`" else "choice", text[at + 1 : end - 1], (at, end))
    if number := _NUMBER.match(text, at):
        return Token("number", number[0], number.span())
    if first.isidentifier() and first not in _FOREIGN:
        end = at + 1
        while end < len(text) and f"a{text[end]}".isidentifier() and text[end] not in _FOREIGN:
            end += 1
        return Token("sign" if text[at:end] in KEYWORDS else "name", text[at:end], (at, end))
    if foreign := _FOREIGN_SIGN.match(text, at):
        raise fault(
            f"unexpected {_named(foreign[0])}; {_FOREIGN[foreign[0]]}", text, foreign.span()
        )
    if sign := _SIGN.match(text, at):
        return Token("sign", sign[0], sign.span())
    if first == "=" and not text[:at].strip():
        raise fault("unexpected '='; leave it out", text, (at, at + 1))
    remedy = _HALF_SIGNS.get(first, "remove it, or put the name that holds it in backticks")
    raise fault(f"unexpected {_named(first)}; {remedy}", text, (at, at + 1))


def _named(sign: str) -> str:
    """With Unicode's name for it, since it may look just like the right one."""
    name = "" if sign.isascii() else unicodedata.name(sign, "").lower()
    return f"{shown(sign)} ({name})" if name else shown(sign)
