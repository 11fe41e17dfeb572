"""Limits that a person puts on a choice, such as `mass<2.5`."""

import math
import operator
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from beeopt.errors import InvalidInputError, shown, suggest
from beeopt.records import Trial
from beeopt.spec import StudySpec, Variable
from beeopt.text.numerals import parse_number

_TESTS: dict[str, Callable[[Any, Any], bool]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
    "≤": operator.le,
    "≥": operator.ge,
}
_SIGN = re.compile("|".join(_TESTS))


@dataclass(frozen=True)
class Condition:
    name: str
    test: Callable[[Any, Any], bool]
    value: Any
    of_variable: bool

    def holds(self, trial: Trial) -> bool:
        found = (trial.params if self.of_variable else trial.values).get(self.name)
        return found is not None and self.test(found, self.value)


def read_conditions(
    where: str | Iterable[str], spec: StudySpec, further: Iterable[str] = ()
) -> list[Condition]:
    """`further` are the undeclared values that trials have."""
    outputs = [*spec.output_names, *further]
    variables = {v.name: v for v in spec.variables if v.name not in spec.output_names}
    return [_read(text, variables, outputs) for text in as_texts(where)]


def as_texts(where: str | Iterable[str]) -> list[str]:
    texts = list(where) if isinstance(where, Iterable) and not isinstance(where, str) else [where]
    if isinstance(where, dict) or not all(isinstance(text, str) for text in texts):
        raise InvalidInputError(f'where should be like ["mass<2.5"], not {shown(where)}')
    return texts


def _read(text: str, variables: dict[str, Variable], outputs: list[str]) -> Condition:
    # A name may itself hold a sign, so each is tried as the one that compares.
    splits = [
        (text[: m.start()].strip(), m[0], text[m.end() :].strip()) for m in _SIGN.finditer(text)
    ]
    if not splits:
        raise InvalidInputError(f"the limit {shown(text)} should be like mass<2.5 or alloy=7075")
    known = [split for split in splits if split[0] in variables or split[0] in outputs]
    if not known and len(splits) == 2 and parse_number(splits[0][0]) is not None:
        raise InvalidInputError(f"limit {shown(text)}: write a range as two limits")
    if not known:
        hint = suggest(splits[0][0], [*outputs, *variables])
        raise InvalidInputError(f"limit {shown(text)}: unknown name {shown(splits[0][0])}; {hint}")
    name, sign, written = known[-1]
    variable = variables.get(name)
    if variable and variable.values and isinstance(variable.values[0], str | bool):
        choices = {str(v).lower() if isinstance(v, bool) else v: v for v in variable.values}
        if _TESTS[sign] not in (operator.eq, operator.ne):
            raise InvalidInputError(f"limit {shown(text)}: {name} has no order; use = or !=")
        if written not in choices:
            hint = suggest(written, choices)
            raise InvalidInputError(f"limit {shown(text)}: unknown value {shown(written)}; {hint}")
        return Condition(name, _TESTS[sign], choices[written], True)
    number = parse_number(written)
    if number is None or math.isnan(number):
        raise InvalidInputError(
            f"limit {shown(text)}: {shown(written)} should be one number such as 2.5, with no unit"
        )
    return Condition(name, _TESTS[sign], number, variable is not None)
