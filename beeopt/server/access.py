"""Who may call: bearer tokens that allow everything, or only reading."""

import hashlib
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Self

from beeopt.errors import AccessError, InvalidInputError, ReadOnlyTokenError
from beeopt.text.files import read_text
from beeopt.wire.credentials import FILE_BYTES, TOKEN_VARIABLE, checked_token

READ_TOKEN_VARIABLE = "BEEOPT_READ_TOKEN"


class Access:
    """With no token at all, everyone may do everything.

    Only digests are kept, so no log can show a token, and the time of a lookup reveals none.
    """

    def __init__(self, tokens: Iterable[str] = (), read_tokens: Iterable[str] = ()) -> None:
        self._writers, self._readers = set(map(_digest, tokens)), set(map(_digest, read_tokens))
        if self._writers & self._readers:
            raise InvalidInputError("a token is both read-write and read-only; use two that differ")
        self.anonymous = not (self._writers or self._readers)

    @classmethod
    def load(cls, token_file: Path | None, read_token_file: Path | None) -> Self:
        """From the files, or else from the environment."""
        return cls(
            _tokens(token_file, TOKEN_VARIABLE), _tokens(read_token_file, READ_TOKEN_VARIABLE)
        )

    def check(self, authorization: str | None, *, writes: bool) -> None:
        """Takes the value of the `authorization` header."""
        if self.anonymous:
            return
        scheme, _, token = (authorization or "").strip().partition(" ")
        if scheme.lower() != "bearer":
            raise AccessError(
                f"this server needs a token; set {TOKEN_VARIABLE}, "
                "or send the header `authorization: Bearer TOKEN`"
            )
        digest = _digest(token.strip())
        if digest in self._writers:
            return
        if digest not in self._readers:
            raise AccessError("this server does not know the token; ask whoever runs it for one")
        if writes:
            raise ReadOnlyTokenError("the token is read-only; this call needs a read-write one")


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()


def _tokens(file: Path | None, variable: str) -> list[str]:
    if file is None:
        given = os.environ.get(variable, "").strip()
        return [checked_token(given, variable)] if given else []
    lines = enumerate(map(str.strip, read_text(file, FILE_BYTES).split("\n")), 1)
    tokens = [
        _token_on(line, f"{file}, line {number}")
        for number, line in lines
        if line and not line.startswith("#")
    ]
    if not tokens:
        raise InvalidInputError(f"{file} holds no token; write one on each line")
    return tokens


def _token_on(line: str, source: str) -> str:
    if re.search(r"""^["']|^(export +)?BEEOPT_\w*TOKEN *=|\s#""", line):
        raise InvalidInputError(f"{source}: write the token alone, with no quotes, name or comment")
    return checked_token(line, source)
