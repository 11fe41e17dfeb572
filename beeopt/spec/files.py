"""Reading a spec from TOML, JSON or a dict."""

import json
import os
import re
import tomllib
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from beeopt import limits
from beeopt.errors import InvalidInputError
from beeopt.spec.study import StudySpec
from beeopt.text.files import read_text

SpecSource: TypeAlias = StudySpec | Mapping[str, Any] | str | os.PathLike[str]

_PLACE = re.compile(r"line (\d+),? column (\d+)")  # in the errors of both parsers
# What word processors, web pages and East Asian keyboards put for the signs of a study file.
_PLAIN = dict(zip("\u201c\u201d\u201e\u2018\u2019\u2013\u2014\u2212", '"""\'\'---', strict=True))


def load_spec(source: SpecSource) -> StudySpec:
    """A validated spec. A file is JSON if it starts with a brace, and otherwise TOML."""
    if not isinstance(source, str | os.PathLike):
        return StudySpec.parse(source)
    path = Path(source)
    text = read_text(path, limits.SPEC_BYTES)
    kind = "JSON" if text.lstrip().startswith("{") else "TOML"
    try:
        data = json.loads(text) if kind == "JSON" else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        if kind == "TOML" and path.suffix.lower() == ".json":
            raise InvalidInputError(f"{path} is not valid JSON: it should start with {{") from None
        remedy = _remedy(text, str(error))
        raise InvalidInputError(f"{path} is not valid {kind}: {error}{remedy}") from None
    data.pop("$schema", None)  # for editors
    try:
        return StudySpec.parse(data)
    except InvalidInputError as error:
        raise InvalidInputError(f"{path}: {error}") from None


def _remedy(text: str, error: str) -> str:
    """For faults that are hard to see in an editor."""
    if not (place := _PLACE.search(error)):
        return ""
    line, column = text.split("\n")[int(place[1]) - 1], int(place[2]) - 1
    sign = line[column : column + 1]
    if not sign.isascii():
        plain = _PLAIN.get(sign, unicodedata.normalize("NFKC", sign))
        remedy = f"type a plain {plain!r}" if plain.isascii() else "delete it"
        if sign.isalpha() or unicodedata.combining(sign):
            remedy = "put that name or text between double quotes"
        return f"; there is a {unicodedata.name(sign, repr(sign)).lower()}, so {remedy}"
    if "\\" in line[: column + 1] and re.search("escape|hex", error):
        return "; between double quotes write each \\ twice, or in a path use /"
    if re.match(r"\d,\d", line[max(column - 1, 0) :]):
        return "; write a number with a decimal point, not a comma"
    return ""
