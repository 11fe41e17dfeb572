"""What is known of a trial whatever the spec, and the row that states it under one.

A row is laid out for the spec in force: levels for its grids, a column for each of its outputs.
What that layout cannot hold is the row's `surplus`, a JSON object with any of these keys:

- "params": the variables and any level as simulated, where the design does not give them back;
- "values": told values whose names are those of formulas now;
- "needed": the outputs that its latest attempt was started for, where the spec needs others.

So a revision is `stated(new, rows, facts_of(old, rows))`, and going back loses nothing.
"""

import copy
import json
import math
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from beeopt import limits
from beeopt.arrays import Floats
from beeopt.errors import shown
from beeopt.records import NO_LEVEL, Params
from beeopt.spec.fidelity import Fidelity
from beeopt.storage.rows import TrialRow, from_blobs, to_blobs
from beeopt.study.specs.plan import Plan
from beeopt.study.trials.levels import share_at, stated_level, why_coarse
from beeopt.study.trials.results import Report, as_json, not_finite, values_of

WITHDRAWN = "withdrawn"  # the reason for which such a trial is excluded


@dataclass(slots=True)
class Facts:
    params: Params  # the variables, and any level
    told: dict[str, float]
    error: str | None = None  # the worker's own, and none that follows from the values
    needed: list[str] | None = None  # as in the surplus


def params_of(plan: Plan, rows: Sequence[TrialRow], *, formulas: bool) -> list[Params]:
    """The variables, and if asked for the known formulas."""
    designs = from_blobs([row.design for row in rows], len(plan.space.names))
    kept = {
        i: p for i, row in enumerate(rows) if row.surplus and (p := _surplus(row).get("params"))
    }
    designs[list(kept)] = 0
    params = (plan.calculator if formulas else plan.space).params(designs)
    simulated = list(kept.values())
    for i, each in zip(
        kept, plan.calculator.extended(simulated) if formulas else simulated, strict=True
    ):
        params[i] = each
    return params


def facts_of(plan: Plan, rows: Sequence[TrialRow]) -> list[Facts]:
    names, formulas, facts = plan.criteria.names, plan.spec.formulas, []
    for row, params in zip(rows, params_of(plan, rows, formulas=False), strict=True):
        told, surplus = values_of(row, names), _surplus(row)
        if formulas:
            told = {name: value for name, value in told.items() if name not in formulas}
            told |= surplus.get("values", {})
        facts.append(Facts(params, told, row.error, surplus.get("needed")))
    failed = [each for each in facts if each.error is not None and each.told]
    by_values = _reports(plan, [Facts(each.params, each.told) for each in failed])
    for each, report in zip(failed, by_values, strict=True):
        if report.error == each.error:
            each.error = None
    return facts


def stated(plan: Plan, rows: Sequence[TrialRow], facts: Sequence[Facts]) -> list[TrialRow]:
    """Copies of the rows that hold these facts. A settled one is completed or failed by them."""
    params = [each.params for each in facts]
    designs, reasons = _located(plan, params)
    exact = plan.space.params(np.nan_to_num(designs))
    untried = [i for i, row in enumerate(rows) if row.state in ("queued", "pending")]
    untried = [i for i in untried if i not in reasons]
    reasons |= {untried[i]: why for i, why in plan.calculator.faults(designs[untried]).items()}
    restated, fidelity = [], plan.spec.fidelity
    parts = zip(rows, facts, to_blobs(designs), _reports(plan, facts), strict=True)
    for i, (old, known, design, report) in enumerate(parts):
        row = copy.copy(old)
        row.design, row.excluded = design, reasons.get(i)
        if fidelity or len(known.params) == len(plan.space.names):
            row.share = _share(fidelity, known.params, old.share)
        if old.excluded == WITHDRAWN:
            row.excluded = WITHDRAWN
        elif row.state in ("completed", "failed"):
            # No formula has to hold outside the ranges, so none fails a result there.
            if row.excluded and row.state == "completed" and known.error is None:
                report.error = not_finite(plan.criteria.needed, known.told)
            row.outputs, row.further, row.error = report.outputs, report.further, report.error
            row.state = "completed" if row.error is None else "failed"
            if row.error is None and row.outputs is None and not row.excluded:
                missing = [name for name in plan.criteria.needed if name not in known.told]
                row.excluded = f"it lacks the output {', '.join(map(repr, missing[:5]))}"
            if fidelity and row.share and not row.excluded:
                row.excluded = why_coarse(fidelity, design)
        surplus = {
            "params": known.params if i in reasons or known.params != exact[i] else None,
            "values": {name: known.told[name] for name in plan.spec.formulas if name in known.told},
        }
        kept: dict[str, Any] = {key: part for key, part in surplus.items() if part}
        if known.needed is not None:
            kept["needed"] = known.needed
        row.surplus = json.dumps(kept) if kept else None
        restated.append(row)
    return restated


def with_result(
    plan: Plan, row: TrialRow, params: Params, told: dict[str, float], error: str | None
) -> TrialRow:
    settled = copy.copy(row)
    settled.state, settled.excluded = "completed", None
    return stated(plan, [settled], [Facts(params, told, error)])[0]


def lacks_outputs(row: TrialRow) -> bool:
    return row.state == "completed" and row.outputs is None


def _share(fidelity: Fidelity | None, params: Params, before: str | None) -> str | None:
    if fidelity is None:
        return None
    value = params[fidelity.name]
    return share_at(fidelity, fidelity.values.index(value)) if value in fidelity.values else before


def _located(plan: Plan, params: list[Params]) -> tuple[Floats, dict[int, str]]:
    """The designs, and by row why the spec does not allow one."""
    designs, reasons = plan.space.locate(params), {}
    strays = np.isnan(designs)
    outside = np.asarray(strays.any(axis=1))
    for row in np.flatnonzero(outside).tolist():
        name = plan.space.names[strays[row].argmax()]
        reasons[row] = f"{name} = {shown(params[row][name])} is outside its range"
    names = frozenset(variable.name for variable in plan.spec.variables)
    levels = plan.spec.fidelity.values if plan.spec.fidelity else ()
    for row, each in enumerate(params):
        if (level := stated_level(each, names)) and level[1] not in levels:
            outside[row] = True
            reasons[row] = f"{level[0]} = {shown(level[1])} {NO_LEVEL}"
    designs[outside] = np.nan
    inside = np.flatnonzero(~outside).tolist()
    for row, rule in zip(inside, plan.space.broken(designs[inside]), strict=True):
        if rule is not None:
            reasons[row] = f"it breaks the rule {shown(rule)}"
    return designs, reasons


def _reports(plan: Plan, facts: Sequence[Facts]) -> list[Report]:
    """As `Report.read` would give them, but for any values, and for many at once."""
    names, needed, reports = plan.criteria.names, plan.criteria.needed, []
    params, outputs = [each.params for each in facts], [each.told for each in facts]
    pack = struct.Struct(f"<{len(names)}d").pack
    for known, (formulas, fault) in zip(
        facts, plan.calculator.worked_out(params, outputs), strict=True
    ):
        values = _without(known.told, plan.spec.formulas)
        whole = all(name in values for name in needed)
        if known.error is None or (whole and values):
            values |= formulas
        packed = None
        if whole and all(name in values for name in names):
            packed = pack(*map(values.pop, names))
        error = known.error or (fault and fault[: limits.ERROR])
        if error is None and not all(map(math.isfinite, known.told.values())):
            error = not_finite(needed, known.told)
        reports.append(Report(packed, as_json(values), error))
    return reports


def _without(values: Mapping[str, float], names: Mapping[str, str]) -> dict[str, float]:
    return {name: value for name, value in values.items() if name not in names}


def _surplus(row: TrialRow) -> dict[str, Any]:
    return dict(json.loads(row.surplus)) if row.surplus else {}
