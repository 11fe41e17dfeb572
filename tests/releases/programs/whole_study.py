"""Drives a study through every call of the first release's client, and prints what it saw."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor

import beeopt
import beeopt.analysis

SPEC = {
    "name": "bracket",
    "seed": 1,
    "budget": 16,
    "variables": [
        {"name": "x", "low": 0, "high": 1, "unit": "mm"},
        {"name": "rate", "low": 0.1, "high": 10, "log": True},
        {"name": "ribs", "type": "integer", "low": 1, "high": 5},
        {"name": "alloy", "type": "choice", "values": ["steel", "größe"]},
    ],
    "objectives": [{"name": "mass"}, {"name": "life", "goal": "maximize"}],
    "constraints": [{"name": "stress", "max": 5}],
}
told = []


def simulate(p):
    life = p["x"] * p["ribs"] + (p["alloy"] == "steel")
    told.append([p, {"mass": p["x"] ** 2 + p["ribs"], "life": life, "stress": p["rate"] + p["x"]}])
    return told[-1][1]


with beeopt.connect(sys.argv[1]) as client, ThreadPoolExecutor() as threads:
    study = client.create_study(SPEC)
    assert client.create_study(SPEC).status().id == study.status().id
    known = {"x": 0.25, "rate": 1.0, "ribs": 2, "alloy": "steel"}
    study.add([{"params": known, "values": simulate(known)}, {"params": known | {"x": 0.5}}])

    good, broken, unlucky, _ = study.ask(4, lease_seconds=60)
    study.heartbeat()
    result = beeopt.Result(good.id, simulate(good.params))
    receipts = study.tell(
        [
            result,
            beeopt.Result(broken.id, error="mesh failed"),
            beeopt.Result(unlucky.id, error="no licence", transient=True),
            beeopt.Result(999, error="whose?"),
        ]
    )
    receipts += study.tell([result]) + study.tell([beeopt.Result(good.id, error="late")])
    study.release()
    study.pause()
    assert study.ask(1, timeout=0) == []
    study.resume()
    study.optimize(simulate, workers=2)

    study.update(budget=30, algorithm={"name": "nsga2", "options": {"population": 6}})
    watched = threads.submit(list, client.study("bracket").watch())
    archive = study.optimize(simulate, workers=2)
    try:
        client.create_study(SPEC | {"objectives": [{"name": "mass"}]})
    except beeopt.ConflictError as error:
        conflict = str(error)
    seen = {
        "told": told,
        "receipts": [receipt.status for receipt in receipts],
        "trials": [[t.id, t.state, t.params, t.values] for t in study.trials()],
        "front": [trial.id for trial in archive.trials],
        "watched": [trial.id for trial in watched.result()[-1].trials],
        "knee": beeopt.analysis.knee(study).id,
        "results": study.convergence().milestones[-1].results,
        "states": [status.state for status in client.studies()],
        "conflict": conflict,
        "bnh": client.evaluate("bnh", [{"x1": 1, "x2": 2}]),
        "benchmarks": len(client.benchmarks()),
    }
print(json.dumps(seen))
