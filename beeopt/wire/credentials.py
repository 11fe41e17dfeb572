"""Tokens and certificates, as both ends read them."""

import re
from pathlib import Path

from beeopt.errors import InvalidInputError
from beeopt.text.files import read_text

TOKEN_VARIABLE = "BEEOPT_TOKEN"
FILE_BYTES = 5_000_000  # a bundle of all public roots is a twentieth of this


def checked_token(token: object, source: str) -> str:
    """The message does not show the token."""
    if not (isinstance(token, str) and re.fullmatch(r"[!-~]{1,1000}", token)):
        raise InvalidInputError(
            f"{source}: a token is up to 1,000 ASCII letters, digits and signs, with no spaces"
        )
    return token


def read_pem(path: Path, holding: str) -> bytes:
    """`holding` is "CERTIFICATE" or "PRIVATE KEY"."""
    text = read_text(path, FILE_BYTES)
    if not re.search(f"-----BEGIN [A-Z ]*{holding}-----", text):
        raise InvalidInputError(f"{path} holds no {holding.lower()} in PEM format")
    return text.encode()
