"""The torture's studies, and a worker that notes down each result that is acknowledged."""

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
        time.sleep(rng.uniform(0, 0.01))


def step(study, folder, rng):
    """Whether there was work."""
    candidates = study.ask(rng.randint(1, 4), timeout=0, lease_seconds=LEASE_SECONDS)
    if not candidates:
        return False
    time.sleep(1.2 * LEASE_SECONDS if rng.random() < 0.02 else rng.uniform(0, 0.03))
    # With noise, a second simulation of a trial cannot pass for the first.
    results = [
        beeopt.Result(c.id, error="crashed")
        if rng.random() < 0.05
        else beeopt.Result(c.id, {k: v + rng.random() / 1e3 for k, v in simulate(c.params).items()})
        for c in candidates
    ]
    notes = [
        json.dumps([study.name, candidate.id, candidate.params, result.values]) + "\n"
        for candidate, result, receipt in zip(candidates, results, study.tell(results), strict=True)
        if receipt.status in ("accepted", "duplicate")
    ]
    with (folder / f"{os.getpid()}.acknowledged").open("a") as file:
        file.write("".join(notes))
    return True
