"""A simulator's dial between cheap and accurate, such as its mesh size."""

from fractions import Fraction
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from beeopt import limits
from beeopt.errors import shown
from beeopt.spec.fields import Name, Number
from beeopt.spec.variables import checked_choices
from beeopt.validation import Model


class Fidelity(Model):
    """The `values` of a parameter, and the cost of a run at each. The last is the real thing.

    A *level* is an index into `values`.
    """

    name: Name
    values: tuple[Any, ...] = Field(max_length=limits.LEVELS)
    costs: tuple[Number, ...] = Field(max_length=limits.LEVELS)

    @field_validator("values")
    @classmethod
    def _two_or_more(cls, values: tuple[Any, ...]) -> tuple[Any, ...]:
        values = checked_choices(values, flags=False)
        if len(values) < 2:
            raise ValueError("list at least two levels: a coarse one, and last the real thing")
        return values

    @field_validator("costs")
    @classmethod
    def _positive(cls, costs: tuple[float, ...]) -> tuple[float, ...]:
        if any(cost <= 0 for cost in costs):
            raise ValueError(f"should all be above 0, not {shown(list(costs))}")
        return costs

    @model_validator(mode="after")
    def _last_is_dearest(self) -> Self:
        if len(self.costs) != len(self.values):
            raise ValueError(
                f"`costs` needs one entry for each of the {len(self.values)} `values`, "
                f"not {len(self.costs)}"
            )
        for level, cost in enumerate(self.costs[:-1]):
            stated = f"{self.label(level)} costs {cost:g}, and the last level {self.costs[-1]:g}"
            if self.share(level) >= 1:
                raise ValueError(
                    f"{stated}; the last of `values` is the real thing, and the others must be "
                    "cheaper"
                )
            if self.share(level) * limits.COST_RATIO < 1:
                raise ValueError(f"{stated}; they may differ by a factor of {limits.COST_RATIO:,}")
        return self

    @property
    def last(self) -> int:
        return len(self.values) - 1

    @property
    def shares(self) -> tuple[float, ...]:
        """The cost of each level, in runs of the last."""
        return tuple(float(self.share(level)) for level in range(len(self.values)))

    def share(self, level: int) -> Fraction:
        """Exact, by the digits that the user wrote: ten runs at 0.1 cost as much as one at 1."""
        return Fraction(repr(self.costs[level])) / Fraction(repr(self.costs[-1]))

    def label(self, level: int) -> str:
        return f"{self.name} = {self.values[level]}"
