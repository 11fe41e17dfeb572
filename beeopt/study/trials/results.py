"""A result as it is stored."""

import json
import math
import struct
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from beeopt import limits
from beeopt.arrays import Floats, Ints
from beeopt.errors import InvalidInputError
from beeopt.service import stated_error
from beeopt.spec.criteria import read_number
from beeopt.storage.rows import TrialRow, from_blobs
from beeopt.study.specs.plan import Plan

_NO_REASON = "no reason was given"


@dataclass(slots=True)
class Report:
    outputs: bytes | None
    further: str | None
    error: str | None  # None for a success
    readings: Mapping[str, float] | None = None  # what its formulas were worked out from
    standing: tuple[str | None, str | None] | None = None  # the row's `excluded` and `surplus`
    measured: bool = False  # its run gave sound values, so any error is a formula's

    @classmethod
    def read(
        cls, plan: Plan, design: bytes, values: Mapping[str, float] | None, error: str | None
    ) -> Self:
        """Raises InvalidInputError for what must be refused. Values that come with an error are
        kept, and need not be complete."""
        criteria, error = plan.criteria, read_error(plan, values, error)
        if error is not None:
            if not values:
                return cls(None, None, error)
            if not all(name in values for name in criteria.needed):
                some = {n: read_number(n, values[n]) for n in criteria.needed if n in values}
                return cls(None, as_json(some | criteria.read_further(values)), error)
        needed, further = criteria.read(values or {})
        outputs, readings = needed, None
        measured = error is None and all(map(math.isfinite, needed))
        if plan.spec.formulas:
            readings = dict(zip(criteria.needed, needed, strict=True))
            formulas, fault = plan.calculator.values(np.frombuffer(design, "<f8"), readings)
            error = error or (fault and fault[: limits.ERROR])
            further |= readings | formulas
            outputs = [further.pop(name) for name in criteria.names]
        if error is None and not all(map(math.isfinite, needed)):
            error = not_finite(criteria.needed, dict(zip(criteria.needed, needed, strict=True)))
        packed = struct.pack(f"<{len(outputs)}d", *outputs)
        return cls(packed, as_json(further), error, readings, measured=measured)

    def repeats(self, trial: TrialRow, names: list[str]) -> bool:
        """Whether the trial holds this result already. Undeclared values, such as a run time,
        and the wording of an error do not make it another result."""
        return self.is_result(values_of(trial, names), trial.error, names)

    def is_result(self, values: Mapping[str, float], error: str | None, names: list[str]) -> bool:
        """The same, for a result that is in no row."""
        if self.error is not None or error is not None:
            return self.error is not None and error is not None
        own = self.readings or dict(zip(names, _numbers(self.outputs), strict=False))
        return all(values.get(name, value) == value for name, value in own.items())


def read_error(plan: Plan, values: Mapping[str, float] | None, error: str | None) -> str | None:
    """As it is stored; None for a success."""
    if (error := stated_error(values, error)) is not None:
        return error[: limits.ERROR] or _NO_REASON
    if not values and plan.criteria.needed:
        raise InvalidInputError("a result needs values or an error")
    return None


def not_finite(names: list[str], values: Mapping[str, float]) -> str | None:
    """The error of a result in which one of these is NaN or infinite."""
    faulty = (name for name in names if not math.isfinite(values.get(name, 0.0)))
    return next((f"{name} is {values[name]}" for name in faulty), None)


def outputs_of(plan: Plan, rows: Iterable[TrialRow]) -> tuple[Ints, Floats]:
    """The ids and outputs of those that count: completed, and not excluded."""
    counted = [row for row in rows if row.state == "completed" and not row.excluded]
    outputs = from_blobs([row.outputs or b"" for row in counted], len(plan.criteria.names))
    return np.array([row.id for row in counted], np.int64), outputs


def values_of(trial: TrialRow, names: list[str]) -> dict[str, float]:
    values = dict(zip(names, _numbers(trial.outputs), strict=False))
    if trial.further:
        further = json.loads(trial.further)
        values |= {name: further[name] for name in names if name in further} | further
    return values


def _numbers(outputs: bytes | None) -> tuple[float, ...]:
    return struct.unpack(f"<{len(outputs) // 8}d", outputs) if outputs else ()


def as_json(further: Mapping[str, float]) -> str | None:
    return json.dumps(further, sort_keys=True) if further else None
