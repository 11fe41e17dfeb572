"""Leaves a database as a power cut would, and prints all that was acknowledged."""

import dataclasses
import json
import os
import signal
import sys

import beeopt
from tests.studies import advance, results, spec

KINDS = [("auto", "async"), ("moabc", "async"), ("nsga2", "generational")]


def begin(client, algorithm, schedule):
    study = client.create_study(spec(algorithm, algorithm, schedule, budget=36))
    study.worker = "first"
    advance(study, 2)


def go_on(study):
    study.worker = "second"
    advance(study, 2)
    study.tell([beeopt.Result(study.ask()[0].id, error="mesh failed")])
    study.tell(results(study.ask(4)[:1]))
    return {
        "trials": list(map(dataclasses.asdict, study.trials())),
        "front": [trial.id for trial in study.archive().trials],
    }


with beeopt.open(sys.argv[1]) as client:  # closing leaves a checkpoint of each algorithm
    for kind in KINDS:
        begin(client, *kind)
client = beeopt.open(sys.argv[1])
print(json.dumps({name: go_on(client.study(name)) for name, _ in KINDS}), flush=True)
os.kill(os.getpid(), signal.SIGKILL)
