"""A result as it is stored."""

import json
import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from beeopt import limits
from beeopt.errors import InvalidInputError
from beeopt.service import stated_error
from beeopt.spec.criteria import read_number
from beeopt.storage.rows import TrialRow
from beeopt.study.specs.plan import Plan


@dataclass(slots=True)
class Report:
    outputs: bytes | None
    further: str | None
    error: str | None  # None for a success
    readings: Mapping[str, float] | None = None  # what its formulas were worked out from

    @classmethod
    def read(
        cls, plan: Plan, design: bytes, values: Mapping[str, float] | None, error: str | None
    ) -> Self:
        """Raises InvalidInputError for what must be refused. Values that come with an error are
        kept, and need not be complete."""
        criteria, error = plan.criteria, stated_error(values, error)
        if error is not None:
            error = error[: limits.ERROR] or "no reason was given"
            if not values:
                return cls(None, None, error)
            if not all(name in values for name in criteria.needed):
                some = {n: read_number(n, values[n]) for n in criteria.needed if n in values}
                return cls(None, _as_json(some | criteria.read_further(values)), error)
        elif not values and criteria.needed:
            raise InvalidInputError("a result needs values or an error")
        needed, further = criteria.read(values or {})
        outputs, readings = needed, None
        if plan.spec.formulas:
            readings = dict(zip(criteria.needed, needed, strict=True))
            formulas, fault = plan.calculator.values(np.frombuffer(design, "<f8"), readings)
            error = error or (fault and fault[: limits.ERROR])
            further |= readings | formulas
            outputs = [further.pop(name) for name in criteria.names]
        if error is None and not all(map(math.isfinite, needed)):
            named = zip(criteria.needed, needed, strict=True)
            error = next(f"{name} is {v}" for name, v in named if not math.isfinite(v))
        return cls(struct.pack(f"<{len(outputs)}d", *outputs), _as_json(further), error, readings)

    def repeats(self, trial: TrialRow, names: list[str]) -> bool:
        """Whether the trial holds this result already. Undeclared values, such as a run time,
        and the wording of an error do not make it another result."""
        if self.error is not None or trial.error is not None:
            return self.error is not None and trial.error is not None
        if self.readings is not None:
            return self.readings.items() <= values_of(trial, names).items()
        return _numbers(self.outputs) == _numbers(trial.outputs)


def values_of(trial: TrialRow, names: list[str]) -> dict[str, float]:
    values = dict(zip(names, _numbers(trial.outputs), strict=False))
    if trial.further:
        further = json.loads(trial.further)
        values |= {name: further[name] for name in names if name in further} | further
    return values


def _numbers(outputs: bytes | None) -> tuple[float, ...]:
    return struct.unpack(f"<{len(outputs) // 8}d", outputs) if outputs else ()


def _as_json(further: Mapping[str, float]) -> str | None:
    return json.dumps(further, sort_keys=True) if further else None
