"""Giving a study another spec: what may change, and what becomes of each trial."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from beeopt import limits
from beeopt.errors import InvalidInputError, shown
from beeopt.service import StudyUpdate
from beeopt.spec import StudySpec
from beeopt.spec.study import differences
from beeopt.storage.rows import Tally, TrialRow, from_blobs, to_blobs
from beeopt.storage.store import Store
from beeopt.study.specs.plan import Plan, resolved, with_benchmark
from beeopt.study.trials.facts import WITHDRAWN, facts_of, lacks_outputs, stated
from beeopt.study.trials.history import with_replaced

_PHRASES = 20  # of changes; a spec may have thousands


def updated(spec: StudySpec, update: StudyUpdate) -> str:
    """The JSON to store."""
    if update.open_ended and update.budget is not None:
        raise InvalidInputError("give a budget or open_ended, not both")
    changed = {
        "budget": None if update.open_ended else spec.budget,
        "algorithm": (update.algorithm or spec.algorithm).succeeding(spec.algorithm),
        "failures": update.failures or spec.failures,
    }
    if update.budget is not None:
        changed["budget"] = update.budget
    return resolved(StudySpec.parse(dict(spec) | changed))


def revised(before: StudySpec, spec: StudySpec) -> str:
    """The JSON to store, if the trials so far can be stated under `spec`."""
    if spec.name != before.name:
        raise InvalidInputError(
            f"name: the spec is of {spec.name!r}, and the study is {before.name!r}"
        )
    spec = with_benchmark(spec)
    if spec.benchmark not in (None, before.benchmark):
        raise InvalidInputError("benchmark: another problem needs another study; rename this one")
    names = {variable.name for variable in spec.variables}
    for gone in (variable for variable in before.variables if variable.name not in names):
        how = "list one of its values alone" if gone.values else "give it equal `low` and `high`"
        raise InvalidInputError(
            f"variables: {gone.name!r} cannot be removed or renamed, since the results depend on "
            f"it; to fix it instead, {how}"
        )
    for name in sorted(names - {variable.name for variable in before.variables}):
        if name not in (spec.baseline or {}):
            raise InvalidInputError(
                f"variables: {name!r} is new, so say which value the trials so far had, with "
                f"baseline = {{ {name} = ... }}"
            )
    return resolved(
        spec if spec.seed is not None else spec.model_copy(update={"seed": before.seed})
    )


def changed_declarations(before: StudySpec, spec: StudySpec) -> list[str]:
    """Those that make a new version of the spec."""
    found = list(differences(spec, before))
    if before.benchmark and not spec.benchmark:
        found += differences(spec, before.model_copy(update={"benchmark": None}))
    if spec.allow_repeats != before.allow_repeats:
        found.append(f"allow_repeats is {str(spec.allow_repeats).lower()}")
    if len(found) > _PHRASES:
        found[_PHRASES:] = [f"and {len(found) - _PHRASES:,} more changes"]
    return found


def changed_settings(before: StudySpec, spec: StudySpec) -> list[str]:
    found = []
    if spec.budget != before.budget:
        found.append(f"budget is {spec.budget or 'none'}, was {before.budget or 'none'}")
    if spec.algorithm.name != before.algorithm.name:
        found.append(f"algorithm is {spec.algorithm.name}, was {before.algorithm.name}")
    elif spec.algorithm != before.algorithm:
        found.append("the algorithm has other settings")
    if spec.failures != before.failures:
        found.append(f"failures is ({spec.failures}), was ({before.failures})")
    return found


@dataclass
class Revision:
    """What another spec does to the trials. Working it out changes nothing."""

    rows: list[tuple[TrialRow, TrialRow]] = field(default_factory=list)  # before and after
    outside: int = 0  # as in the tally
    baseline: int = 0
    new_designs: list[bytes] = field(default_factory=list)  # the baseline's, if it is yet to run
    effects: Counter[str] = field(default_factory=Counter)

    def phrases(self) -> list[str]:
        counted = [f"{n:,} trial{'s' * (n != 1)} {what}" for what, n in self.effects.items()]
        return counted + [f"the baseline is queued, as trial {self.baseline}"] * len(
            self.new_designs
        )


def work_out(store: Store, old: Plan, new: Plan, tally: Tally) -> Revision:
    if tally.version >= limits.SPEC_VERSIONS:
        raise InvalidInputError(f"a study can be revised {limits.SPEC_VERSIONS - 1:,} times")
    added = _new_variables(old, new)
    baseline, design = _baseline(old, new, tally)
    needs_more = not set(new.criteria.needed).issubset(old.criteria.needed)
    revision, first_with = Revision(baseline=baseline), dict[bytes, int]()
    for rows in store.all_trials():
        facts = facts_of(old, rows)
        for row, known in zip(rows, facts, strict=True):
            if added or new.space.names != old.space.names:
                known.params |= added
                known.params = {name: known.params[name] for name in new.space.names}
            expected = row.attempt and (row.given_up or row.state in ("queued", "pending"))
            if expected and needs_more and known.needed is None:
                known.needed = old.criteria.needed
        after = stated(new, rows, facts)
        for row, restated in zip(rows, after, strict=True):
            if restated.state != row.state:
                restated.history = with_replaced(old, row, "revised", "", tally.revision)
                restated.revision = tally.revision + 1
            if restated != row:
                revision.rows.append((row, restated))
                revision.effects.update(_effects(row, restated))
        designs = from_blobs([row.design for row in after], len(new.space.names))
        inside = np.flatnonzero(~np.isnan(designs[:, 0]))
        blobs, broken = (
            to_blobs(new.space.canonical(designs[inside])),
            new.space.broken(designs[inside]),
        )
        for place, blob, rule in zip(inside.tolist(), blobs, broken, strict=True):
            if rule is None:
                first_with.setdefault(blob, after[place].id)
    revision.outside = tally.trials - len(first_with)
    if design is not None:
        [key] = to_blobs(new.space.canonical(from_blobs([design], len(new.space.names))))
        revision.baseline = first_with.get(key, tally.trials + 1)
        revision.new_designs = [] if key in first_with else [design]
    return revision


def _new_variables(old: Plan, new: Plan) -> dict[str, object]:
    """Their values in the trials so far, which may be outside their ranges."""
    values: dict[str, object] = {}
    for variable in new.spec.variables:
        if variable.name not in old.space.names:
            value = (new.spec.baseline or {})[variable.name]
            is_number = not isinstance(value, str | bool)
            if not variable.values or not isinstance(variable.values[0], str | bool):
                fits = is_number
            else:
                fits = value in variable.values
            if not fits:
                raise InvalidInputError(
                    f"baseline: {shown(value)} is no value of the variable {variable.name!r}"
                )
            values[variable.name] = value
    return values


def _baseline(old: Plan, new: Plan, tally: Tally) -> tuple[int, bytes | None]:
    """The trial that stays the baseline, or else the design of a new one."""
    entries = new.spec.baseline
    if entries is None:
        return 0, None
    kept = {name: value for name, value in entries.items() if name in old.space.names}
    if kept == old.spec.baseline and (tally.baseline or kept == entries):
        return tally.baseline, None
    unnamed = (i for i, name in enumerate(new.space.names) if name not in entries)
    if any(new.space.level_counts[i] != 1 for i in unnamed):
        return 0, None
    return 0, to_blobs(new.first_designs())[0]


def _effects(before: TrialRow, after: TrialRow) -> list[str]:
    if after.excluded == WITHDRAWN:
        return []
    if after.excluded and not before.excluded:
        if lacks_outputs(after):
            return ["without a needed output, kept off the front until reread or corrected"]
        how = "not handed out" if after.state == "queued" else "kept off the front"
        return [f"outside the ranges or rules, {how}"]
    effects = ["back in the study"] if before.excluded and not after.excluded else []
    if after.state != before.state:
        effects.append(f"{after.state} under the new formulas and outputs")
    return effects
