"""Strict pydantic models, and their errors in words that a user can act on."""

from collections.abc import Mapping
from typing import Any, Self

import pydantic
from pydantic_core import ErrorDetails

from beeopt.errors import InvalidInputError, shown, suggest


class Model(pydantic.BaseModel):
    """Immutable settings, in which an unknown key is an error that suggests the nearest."""

    model_config = pydantic.ConfigDict(frozen=True, allow_inf_nan=False, extra="forbid")

    @pydantic.model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    hint = suggest(str(key), known)
                    raise ValueError(f"unknown key {shown(key)}; {hint}")
        return data

    @classmethod
    def parse(cls, data: object, where: str = "", /) -> Self:
        """Validates `data`. Messages give each key's path, starting from `where`."""
        try:
            return cls.model_validate(data)
        except pydantic.ValidationError as error:
            faults = [_describe(fault, data, where) for fault in error.errors()[:5]]
            raise InvalidInputError("\n".join(faults)) from None


def _describe(fault: ErrorDetails, data: Any, path: str) -> str:
    for step in fault["loc"]:
        try:
            data = data[step]
        except (LookupError, TypeError):
            data = None
        if isinstance(step, int):
            name = data.get("name") if isinstance(data, Mapping) else None
            path += f"[{shown(name) if isinstance(name, str) else step}]"
        else:
            path += f".{step}" if path else step
    if fault["type"] == "value_error":
        message = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        message = "this key is required"
    elif fault["type"] == "model_type":
        message = f"should be a table of keys and values, not {shown(fault['input'])}"
    elif fault["type"] == "tuple_type":
        message = f"should be a list, not {shown(fault['input'])}"
        if isinstance(fault["input"], Mapping):
            message += f"; in TOML, head each entry with [[{path}]]"
    elif fault["type"] == "too_long":
        message = "at most {max_length} are allowed, not {actual_length}".format(**fault["ctx"])
    else:
        message = f"{fault['msg'].removeprefix('Input ')}, not {shown(fault['input'])}"
    return f"{path}: {message}" if path else message
