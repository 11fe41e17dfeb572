"""What must hold of a finished study, whatever happened to it."""

import math


def violations(status, trials, archive, acknowledged):
    """`acknowledged` lists (id, params, values), with no values for a failure."""
    stored = {trial.id: trial for trial in trials}
    for id, params, values in acknowledged:
        trial = stored.get(id)
        if trial is None or (trial.params, trial.values) != (params, values or {}):
            yield f"the acknowledged result of trial {id} is not what is stored"
    if [trial.id for trial in trials] != list(range(1, len(trials) + 1)):
        yield "trials are missing, or stored twice"
    if len({tuple(trial.params.values()) for trial in trials}) < len(trials):
        yield "a design has two trials"
    if any(sum(a.outcome == "completed" for a in trial.attempts) > 1 for trial in trials):
        yield "a trial was completed twice"

    variables = status.spec.variables
    designs = math.prod(v.high - v.low + 1 if v.type == "integer" else math.inf for v in variables)
    states = [trial.state for trial in trials]
    counted = states.count("completed"), states.count("failed")
    if not sum(counted) == len(trials) == min(status.spec.budget, designs):
        yield f"{sum(counted)} of {len(trials)} trials have ended, which is not the budget"
    if (status.completed, status.failed) != counted:
        yield "the counts differ from the trials"

    points = {t.id: (t.values["a"], t.values["b"]) for t in trials if t.state == "completed"}
    feasible = {id: (a, b) for id, (a, b) in points.items() if a >= 0.1 and b <= 60}
    front = {
        id
        for id, (a, b) in feasible.items()
        if not any(x <= a and y <= b and (x, y) != (a, b) for x, y in feasible.values())
    }
    if sorted(trial.id for trial in archive.trials) != sorted(front):
        yield "the archive is not the front of the trials"
