"""The torture's studies, and a worker that notes down each acknowledged result and change."""

import json
import logging
import os
import random
import time

import beeopt
from tests.studies import grid, simulate, spec

# Shorter than a server lives: a restart renews every lease, so with a longer one the trials of dead
# workers would never come back, and the studies would stand still.
LEASE_SECONDS = 0.2
_SHARED = {
    "constraints": [{"name": "b", "max": 60}, {"name": "a", "min": 0.1}],
    "failures": {"max_attempts": 100, "pause_without_success": 0, "pause_in_a_row": 0},
}
# When a study is finished, the next of its kind begins.
KINDS = [
    spec("async", "nsga2", budget=300, **_SHARED),
    spec("generational", "moabc", "generational", budget=40, **_SHARED),
    spec("finite", "moabc", variables=grid(7), budget=100, **_SHARED),
    spec("default", "auto", budget=16, **_SHARED),
]


def work(address, folder, seed):
    """Goes on until it is killed."""
    logging.disable(logging.WARNING)
    rng, client = random.Random(seed), beeopt.connect(address, timeout=600, retry_seconds=600)
    numbers = {kind["name"]: 0 for kind in KINDS}
    for status in client.studies():
        kind, _, number = status.name.partition("-")
        numbers[kind] = int(number)
    studies = {}
    while True:
        kind = rng.choice(KINDS)
        name = f"{kind['name']}-{numbers[kind['name']]}"
        studies[name] = study = studies.get(name) or client.create_study(kind | {"name": name})
        if not step(study, folder, rng) and study.finished:
            numbers[kind["name"]] += 1
        elif rng.random() < 0.05:
            study.revise(revised(kind, rng) | {"name": name})
        time.sleep(rng.uniform(0, 0.01))


def revised(kind, rng):
    """With the first range, the limit of `b` and its goal each changed or as they were."""
    x, y = kind["variables"]
    narrower = x | {"high": x["high"] - 2 if x.get("type") == "integer" else 0.6}
    return kind | {
        "variables": [rng.choice([x, narrower]), y],
        "objectives": [{"name": "a"}, {"name": "b", "goal": rng.choice(["minimize", "maximize"])}],
        "constraints": [{"name": "b", "max": rng.choice([1, 60])}, {"name": "a", "min": 0.1}],
    }


def step(study, folder, rng):
    """Whether there was work."""
    candidates = study.ask(rng.randint(1, 4), timeout=0, lease_seconds=LEASE_SECONDS)
    if not candidates:
        return False
    time.sleep(1.2 * LEASE_SECONDS if rng.random() < 0.02 else rng.uniform(0, 0.03))
    results = [
        beeopt.Result(c.id, error="crashed") if rng.random() < 0.05 else _simulated(c, rng)
        for c in candidates
    ]
    for candidate, result, receipt in zip(candidates, results, study.tell(results), strict=True):
        if receipt.status in ("accepted", "duplicate"):
            _note(folder, "acknowledged", study.name, candidate.id, candidate.params, result.values)
        # Only one worker has a result accepted, so no two change a trial at once.
        if receipt.status == "accepted" and rng.random() < 0.15:
            _change(study, candidate, folder, rng)
    return True


def _change(study, candidate, folder, rng):
    id, reason, result = candidate.id, str(rng.random()), _simulated(candidate, rng)
    kind = rng.choice(["withdrawn", "retried", "corrected"])
    _note(folder, "changes", study.name, id, kind, "sent")
    if kind == "corrected":
        [receipt] = study.correct(result, reason)
        _note(folder, "acknowledged", study.name, id, candidate.params, result.values)
    else:
        [receipt] = study.retry(id) if kind == "retried" else study.invalidate(id, reason)
    if kind == "retried" and receipt.status == "refused":  # it is out of range
        return
    assert receipt.status == "accepted", receipt
    _note(folder, "changes", study.name, id, kind, "accepted")
    assert kind in [change.kind for change in study.trial(id).history]


def _simulated(candidate, rng):
    """With noise, so that a second simulation of a trial cannot pass for the first."""
    values = simulate(candidate.params)
    return beeopt.Result(candidate.id, {k: v + rng.random() / 1e3 for k, v in values.items()})


def _note(folder, book, *note):
    with (folder / f"{os.getpid()}.{book}").open("a") as file:
        file.write(json.dumps(note) + "\n")
