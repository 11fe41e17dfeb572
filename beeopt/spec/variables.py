"""The inputs of a simulator."""

import math
from collections import Counter
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from beeopt import limits
from beeopt.errors import shown
from beeopt.spec.fields import ExpressionText, Name, Number, Unit
from beeopt.validation import SparseModel

_EXACT_INTEGERS = 1e15  # integers travel as doubles


class Variable(SparseModel):
    """A real or an integer from `low` to `high`, or a choice among `values`."""

    name: Name
    type: Literal["real", "integer", "choice"] = "real"
    low: Number | None = None
    high: Number | None = None
    log: bool = False
    step: Number | None = Field(default=None, gt=0)
    values: tuple[Any, ...] = Field(default=(), max_length=limits.CHOICES)
    unit: Unit = ""
    when: ExpressionText | None = None
    scatter: Number | None = Field(default=None, ge=0)

    _sparse_keys: ClassVar = {"when": None, "scatter": None}

    @field_validator("values")
    @classmethod
    def _one_kind(cls, values: tuple[Any, ...]) -> tuple[Any, ...]:
        return checked_choices(values, flags=True)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.type != "choice":
            self._check_range()
        elif not self.values:
            raise ValueError("a choice needs a list of `values`")
        elif self.log or (self.low, self.high, self.step) != (None, None, None):
            raise ValueError("a choice takes `values`, and no `low`, `high`, `step` or `log`")
        elif self.scatter is not None and isinstance(self.values[0], str | bool):
            raise ValueError(
                "`scatter` is a standard deviation, so it needs values that are numbers"
            )
        return self

    def _check_range(self) -> None:
        low, high = self.low, self.high
        if self.values:
            raise ValueError('`values` needs type = "choice"')
        if low is None or high is None:
            raise ValueError("needs both `low` and `high` (equal ones fix the variable)")
        if low > high:
            raise ValueError(f"low ({low}) is above high ({high})")
        if self.log and low <= 0:
            raise ValueError(f"log = true needs low above 0, not {low}")
        size = max(abs(low), abs(high))
        if size > 1e100 or 0 < (low if self.log else size) < 1e-100:
            raise ValueError(
                "the bounds should be between 1e-100 and 1e100 in size; change the unit"
            )
        if self.type == "integer":
            for key, value in (("low", low), ("high", high), ("step", self.step or 1.0)):
                if value != math.floor(value) or abs(value) > _EXACT_INTEGERS:
                    raise ValueError(
                        f"an integer's {key} is a whole number up to 1e15, not {value}"
                    )
        elif self.step is not None and self.step < 1e-12 * size:
            raise ValueError(f"step ({self.step}) is too fine for these bounds; leave it out")
        elif self.step is None and 0 < high - low < 1e-7 * size:
            raise ValueError(
                f"the range {low} to {high} is too narrow for its size; vary an offset instead"
            )
        if self.step is not None and low < high and self.step > (high - low) * (1 + 1e-9):
            raise ValueError(f"step ({self.step}) is larger than the range {low} to {high}")


def checked_choices(values: tuple[Any, ...], *, flags: bool) -> tuple[Any, ...]:
    """Distinct values of one kind, in plain types. They may be booleans if `flags`."""
    values = tuple(v.item() if isinstance(v, np.generic) else v for v in values)
    kinds = {float if type(value) is int else type(value) for value in values}
    if len(kinds) > 1 or not kinds <= {str, float, bool} or (bool in kinds and not flags):
        others = ", all numbers or all booleans" if flags else " or all numbers"
        raise ValueError(f"should be all strings{others}: {shown(values)}")
    if kinds == {float}:
        if not all(abs(value) <= 1e300 for value in values):
            raise ValueError(f"should be finite: {shown(values)}")
        # The protocol has one kind of number, so the type follows from the values alone.
        whole = all(value == int(value) and abs(value) <= _EXACT_INTEGERS for value in values)
        values = tuple(map(int if whole else float, values))
    for value, count in Counter(values).items():
        if count > 1:
            raise ValueError(f"{shown(value)} is listed twice")
        if isinstance(value, str) and (len(value) > limits.NAME or not value.isprintable()):
            raise ValueError(f"{shown(value)} should be at most {limits.NAME} printable characters")
    return values
