"""A VOCS (variables, objectives, constraints and settings) in the words of a spec."""

import math
from typing import Any

import numpy as np
from gest_api import vocs as gest

from beeopt.errors import InvalidInputError, shown
from beeopt.spec.fidelity import Fidelity


def spec_of(vocs: gest.VOCS, settings: dict[str, Any]) -> dict[str, Any]:
    lists = _lists(vocs)
    if settings.get("fidelity") is not None:
        fidelity = Fidelity.parse(settings["fidelity"], "fidelity")
        dials = [v for v in lists["variables"] if v["name"] == fidelity.name]
        if not dials or set(dials[0].get("values", ())) != set(fidelity.values):
            raise InvalidInputError(
                f"fidelity: the VOCS needs a discrete variable {fidelity.name!r} with the values "
                f"{shown(list(fidelity.values))}, or the host would not pass the level on"
            )
        lists["variables"].remove(dials[0])
    return settings | lists


def _lists(vocs: gest.VOCS) -> dict[str, list[dict[str, Any]]]:
    """The spec's variables, objectives and constraints."""
    if not isinstance(vocs, gest.VOCS):
        raise InvalidInputError(f"vocs should be a gest_api.vocs.VOCS, not {shown(vocs)}")
    if not vocs.objectives:
        raise InvalidInputError("the VOCS has no objectives; list one to MINIMIZE or MAXIMIZE")
    lists: dict[str, list[dict[str, Any]]] = {"variables": [], "objectives": [], "constraints": []}
    for key, translate in zip(lists, (_variable, _objective, _constraint), strict=True):
        for name, field in getattr(vocs, key).items():
            try:
                if _dtype(field).shape:
                    raise InvalidInputError("is an array; give each element a name of its own")
                lists[key].append({"name": name} | translate(field))
            except InvalidInputError as error:
                raise InvalidInputError(f"{key}[{name!r}] {error}") from None
    return lists


def _dtype(field: gest.BaseField) -> np.dtype[Any]:
    try:
        dtype: np.dtype[Any] = np.dtype(field.dtype)
    except (TypeError, ValueError):
        raise InvalidInputError(f"has a dtype unknown to numpy: {shown(field.dtype)}") from None
    return dtype


def _variable(field: gest.BaseVariable) -> dict[str, Any]:
    if isinstance(field, gest.DiscreteVariable):
        # A set's order changes from run to run, and a seeded study would change with it.
        return {"type": "choice", "values": sorted(field.values, key=str)}
    if isinstance(field, gest.ContextualVariable) or not isinstance(field, gest.ContinuousVariable):
        raise InvalidInputError(
            f"is a {type(field).__name__}, but beeopt chooses every variable from a range or a "
            "set; give it one, or make it a constant or an observable"
        )
    low, high = field.domain
    if not math.isfinite(high - low):
        raise InvalidInputError(f"needs finite bounds, not {low} to {high}")
    if _dtype(field).kind in "iu":
        return {"type": "integer", "low": math.ceil(low), "high": math.floor(high)}
    return {"low": low, "high": high}


def _objective(field: gest.BaseObjective) -> dict[str, Any]:
    if isinstance(field, gest.MinimizeObjective):
        return {"goal": "minimize"}
    if isinstance(field, gest.MaximizeObjective):
        return {"goal": "maximize"}
    raise InvalidInputError(
        f"should be MINIMIZE or MAXIMIZE, not {type(field).__name__}; "
        "to record it only, make it an observable"
    )


def _constraint(field: gest.BaseConstraint) -> dict[str, Any]:
    if isinstance(field, gest.LessThanConstraint):
        return {"max": field.value}
    if isinstance(field, gest.GreaterThanConstraint):
        return {"min": field.value}
    if isinstance(field, gest.BoundsConstraint):
        sides = zip(("min", "max"), field.range, strict=True)
        return {side: limit for side, limit in sides if not math.isinf(limit)}
    raise InvalidInputError(
        f"should be LESS_THAN, GREATER_THAN or BOUNDS, not {type(field).__name__}"
    )
