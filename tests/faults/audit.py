"""What must hold of a finished study, whatever happened to it."""

import math
from collections import Counter


def violations(status, trials, archive, acknowledged, changes):
    """`acknowledged` lists (id, params, values), with no values for a failure. `changes` lists
    (id, kind, "sent") before each call that changes a trial, and (id, kind, "accepted") after."""
    yield from _of_results(trials, acknowledged)
    yield from _of_changes(trials, changes)
    yield from _of_counts(status, trials)
    yield from _of_archive(status.spec, trials, archive)


def _of_results(trials, acknowledged):
    stored = {trial.id: trial for trial in trials}
    for id, params, values in acknowledged:
        trial = stored.get(id)
        kept = [each.values for each in (trial, *trial.history)] if trial else []
        if (values or {}) not in kept or trial.params != params:
            yield f"the acknowledged result of trial {id} is not what is stored"
        elif values and kept.count(values) > 1:
            yield f"a result of trial {id} is stored twice"
    if [trial.id for trial in trials] != list(range(1, len(trials) + 1)):
        yield "trials are missing, or stored twice"
    if len({tuple(trial.params.values()) for trial in trials}) < len(trials):
        yield "a design has two trials"
    for trial in trials:
        retries = sum(change.kind == "retried" for change in trial.history)
        if sum(attempt.outcome == "completed" for attempt in trial.attempts) > 1 + retries:
            yield f"trial {trial.id} was completed twice"


def _of_changes(trials, changes):
    noted = Counter(map(tuple, changes))
    made = Counter((trial.id, change.kind) for trial in trials for change in trial.history)
    for id, kind in {*made, *(note[:2] for note in noted)}:
        if not noted[id, kind, "accepted"] <= made[id, kind] <= noted[id, kind, "sent"]:
            yield f"trial {id} was {kind} {made[id, kind]} times, which is not what was asked"


def _of_counts(status, trials):
    spec, states = status.spec, Counter(trial.state for trial in trials)
    sizes = (v.high - v.low + 1 if v.type == "integer" else math.inf for v in spec.variables)
    ended = [trial for trial in trials if trial.state in ("completed", "failed")]
    used_up = sum(_in_range(spec, trial) for trial in ended) == math.prod(sizes)
    if len(ended) > spec.budget or not (len(ended) == spec.budget or used_up):
        yield f"{len(ended)} of {len(trials)} trials have ended, which is not the budget"
    if any(getattr(status, s) != states[s] for s in ("queued", "pending", "completed", "failed")):
        yield "the counts differ from the trials"
    if any(bool(t.excluded) != (t.withdrawn or not _in_range(spec, t)) for t in trials):
        yield "the wrong trials are excluded"


def _of_archive(spec, trials, archive):
    sign, most = -1 if spec.objectives[1].goal == "maximize" else 1, spec.constraints[0].max
    done = {t.id: t.values for t in trials if t.state == "completed" and _in_range(spec, t)}
    feasible = {
        id: (v["a"], sign * v["b"]) for id, v in done.items() if v["a"] >= 0.1 and v["b"] <= most
    }
    front = [
        id
        for id, (a, b) in feasible.items()
        if not any(x <= a and y <= b and (x, y) != (a, b) for x, y in feasible.values())
    ]
    if sorted(trial.id for trial in archive.trials if archive.feasible) != sorted(front):
        yield "the archive is not the front of the trials"


def _in_range(spec, trial):
    return all(v.low <= trial.params[v.name] <= v.high for v in spec.variables)
