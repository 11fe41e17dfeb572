"""A worker that knows nothing of formulas, on studies that have them."""

import json
import sys

import beeopt


def simulate(params):
    return {"pull": 100 / (params["ro"] - params["ri"]), "side": params["ro"]}


def serve(client, spec):
    study = client.create_study(spec)
    asked = study.ask(3)
    receipts = study.tell([beeopt.Result(c.id, simulate(c.params)) for c in asked])
    front = client.study(spec["name"]).optimize(simulate, workers=2)
    # Its own check of an addition wants a number for each objective.
    design = asked[0].params | {"ro": 19}
    receipts += study.add(
        [{"params": design, "values": simulate(design) | {"area": 0, "worst": 0}}]
    )
    try:
        client.create_study(spec | {"objectives": [{"name": "pull"}]})
    except beeopt.ConflictError as error:
        conflict = str(error)
    return {
        "asked": [c.params for c in asked],
        "receipts": [receipt.status for receipt in receipts],
        "front": [[t.id, t.params, t.values] for t in front.trials],
        "trials": [[t.id, t.params, t.values] for t in study.trials()],
        "conflict": conflict,
    }


address, specs = sys.argv[1:]
with beeopt.connect(address) as connected:
    print(json.dumps([serve(connected, spec) for spec in json.loads(specs)]))
