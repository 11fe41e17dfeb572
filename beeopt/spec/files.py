"""Reading a spec from TOML, JSON or a dict."""

import json
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from beeopt import limits
from beeopt.errors import InvalidInputError
from beeopt.spec.study import StudySpec
from beeopt.text.files import read_text

SpecSource: TypeAlias = StudySpec | Mapping[str, Any] | str | os.PathLike[str]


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
        raise InvalidInputError(f"{path} is not valid {kind}: {error}") from None
    data.pop("$schema", None)  # for editors
    try:
        return StudySpec.parse(data)
    except InvalidInputError as error:
        raise InvalidInputError(f"{path}: {error}") from None
