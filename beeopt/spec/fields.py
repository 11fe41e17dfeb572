"""The kinds of field that specs share."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from beeopt import limits
from beeopt.errors import shown


def check_name(name: str) -> str:
    """The rule for variables and outputs, declared or not."""
    if not 0 < len(name) <= limits.NAME:
        raise ValueError(f"a name has 1 to {limits.NAME} characters, not {len(name)}")
    if name.startswith("_"):
        raise ValueError(f"{shown(name)} starts with '_', which marks beeopt's own columns")
    if not name.isprintable() or name != name.strip():
        raise ValueError(f"{shown(name)} has control characters, or spaces at an end")
    return name


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool | np.bool_):
        raise ValueError(f"should be a number, not {value}")
    return value


Name = Annotated[str, AfterValidator(check_name)]
Unit = Annotated[str, Field(max_length=limits.NAME)]
Number = Annotated[float, BeforeValidator(_not_a_flag)]
Whole = Annotated[int, BeforeValidator(_not_a_flag)]
# A field's own `le` would lose to this one, so narrow a `Whole` instead.
Count = Annotated[int, Field(ge=1, le=limits.INT32), BeforeValidator(_not_a_flag)]
