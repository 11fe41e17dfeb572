"""The level of a trial: what it costs, and what becomes of it under another spec.

A trial keeps the value of the fidelity that it was run at, as it does those of its variables. If
the spec has no such level, the trial is excluded, and goes on costing what it last did.
"""

import struct
from collections.abc import Collection
from typing import Any

from beeopt.records import COARSE, Params
from beeopt.spec.fidelity import Fidelity


def share_at(fidelity: Fidelity, level: int) -> str | None:
    """As a row holds it."""
    return None if level == fidelity.last else str(fidelity.share(level))


def level_in(design: bytes) -> int:
    """Of a stored design that is within the ranges of a spec with a fidelity."""
    return int(struct.unpack("<d", design[-8:])[0])


def why_coarse(fidelity: Fidelity, design: bytes) -> str:
    return COARSE + fidelity.label(level_in(design))


def stated_level(params: Params, variables: Collection[str]) -> tuple[str, Any] | None:
    """The name and value of the fidelity that a trial was run at, under whichever spec."""
    if len(params) == len(variables):
        return None
    return next((name, value) for name, value in params.items() if name not in variables)
