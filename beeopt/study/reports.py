"""A result as it is stored."""

import json
import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from beeopt import limits
from beeopt.errors import InvalidInputError
from beeopt.service import stated_error
from beeopt.spec.criteria import Criteria
from beeopt.storage.rows import TrialRow


@dataclass(slots=True)
class Report:
    outputs: bytes | None
    further: str | None
    error: str | None  # None for a success

    @classmethod
    def read(
        cls, criteria: Criteria, values: Mapping[str, float] | None, error: str | None
    ) -> Self:
        """Raises InvalidInputError for what must be refused. Values that come with an error are
        kept, and need not be complete."""
        error = stated_error(values, error)
        if error is not None:
            error = error[: limits.ERROR] or "no reason was given"
            if not values:
                return cls(None, None, error)
            if not all(name in values for name in criteria.names):
                return cls(None, json.dumps(criteria.read_loose(values, list(values))), error)
        elif not values:
            raise InvalidInputError("a result needs values or an error")
        outputs, further = criteria.read(values)
        if error is None and not all(map(math.isfinite, outputs)):
            named = zip(criteria.names, outputs, strict=True)
            error = next(f"{name} is {v}" for name, v in named if not math.isfinite(v))
        packed = struct.pack(f"<{len(outputs)}d", *outputs)
        return cls(packed, json.dumps(further) if further else None, error)

    def repeats(self, trial: TrialRow) -> bool:
        """Whether the trial holds this result already. Undeclared values, such as a run time,
        and the wording of an error do not make it another result."""
        if self.error is not None or trial.error is not None:
            return self.error is not None and trial.error is not None
        return _numbers(self.outputs) == _numbers(trial.outputs)


def values_of(trial: TrialRow, names: list[str]) -> dict[str, float]:
    values = dict(zip(names, _numbers(trial.outputs), strict=False))
    if trial.further:
        further = json.loads(trial.further)
        values |= {name: further[name] for name in names if name in further} | further
    return values


def _numbers(outputs: bytes | None) -> tuple[float, ...]:
    return struct.unpack(f"<{len(outputs) // 8}d", outputs) if outputs else ()
