"""A worker that keeps its handles, and does what each line of its input says."""

import json
import sys

import beeopt


def attach(spec):
    studies[spec["name"]] = client.create_study(spec)


def work(name, count):
    asked = studies[name].ask(count)
    results = [beeopt.Result(c.id, {"f": c.params["x"], "g": -c.params["n"]}) for c in asked]
    return [
        [candidate.id, candidate.params, receipt.status]
        for candidate, receipt in zip(asked, studies[name].tell(results), strict=True)
    ]


def read(name):
    study = studies[name]
    return {
        "trials": [[t.id, t.state, t.feasible, t.error, t.values] for t in study.trials()],
        "front": [t.id for t in study.archive().trials],
        "watched": [t.id for t in next(study.watch()).trials],
        "variables": [variable.name for variable in study.spec.variables],
    }


studies = {}
with beeopt.connect(sys.argv[1]) as client:
    for command, *arguments in map(json.loads, sys.stdin):
        try:
            answer = globals()[command](*arguments)
        except beeopt.BeeoptError as error:
            answer = {"error": str(error)}
        print(json.dumps(answer), flush=True)
