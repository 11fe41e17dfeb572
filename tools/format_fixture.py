"""Writes tests/storage/formats/N.db.gz, a database of the current format with a study of every
algorithm, and N.json.gz, what it must read back as. Run it when a format is released, and never
again for that format: the tests hold every later version to the file."""

import dataclasses
import gzip
import json
import tempfile
from pathlib import Path

import beeopt
from beeopt.algorithms.registry import algorithm_names, find_algorithm
from beeopt.service import AskRequest
from beeopt.storage.schema import FORMAT_VERSION
from beeopt.storage.transfer import back_up
from beeopt.study import LocalService

FOLDER = Path(__file__).resolve().parent.parent / "tests/storage/formats"
VARIABLES = [
    {"name": "x", "low": 0, "high": 1, "unit": "mm"},
    {"name": "rate", "low": 0.01, "high": 10, "log": True},
    {"name": "gap", "low": 0, "high": 1, "step": 0.1},
    {"name": "ribs", "type": "integer", "low": 1, "high": 5},
    {"name": "alloy", "type": "choice", "values": ["steel", "größe"]},
]
OBJECTIVES = [{"name": "mass"}, {"name": "life", "goal": "maximize"}]
DESIGN = {"x": 0.25, "rate": 1.0, "gap": 0.3, "ribs": 2, "alloy": "steel"}


def simulate(params):
    x, ribs = params["x"], params["ribs"]
    life = x * ribs - params["gap"] + (params["alloy"] == "steel")
    return {"mass": x * x + ribs, "life": life, "stress": params["rate"] + x, "seconds": 1.5}


def create(client, algorithm, schedule):
    has_population = "population" in find_algorithm(algorithm).options_type.model_fields
    spec = {
        "name": f"{algorithm}-{schedule}",
        "seed": 1,
        "budget": 1000,
        "variables": VARIABLES,
        "constraints": [{"name": "stress", "max": 3}],
        "algorithm": {
            "name": algorithm,
            "schedule": schedule,
            "options": {"population": 8} if has_population else {},
        },
    }
    try:
        return client.create_study(spec | {"objectives": OBJECTIVES})
    except beeopt.InvalidInputError:  # it takes one objective
        return client.create_study(spec | {"objectives": OBJECTIVES[:1]})


def live(study):
    """Leaves trials in every state, and results that the algorithm has yet to hear of."""
    study.worker = "first"
    study.add([{"params": DESIGN, "values": simulate(DESIGN)}])
    study.tell(beeopt.Result(study.ask()[0].id, error="mesh failed"))
    study.tell(beeopt.Result(study.ask()[0].id, error="no licence", transient=True))
    while study.status().completed < 24:
        study.tell([beeopt.Result(c.id, simulate(c.params)) for c in study.ask(4)])
    last = study.ask(3, lease_seconds=3600)[0]
    study.tell(beeopt.Result(last.id, simulate(last.params)))
    study.add([{"params": DESIGN | {"x": x}} for x in (0.125, 0.375)])


def main():
    studies = {}
    kinds = [(name, "async") for name in algorithm_names()] + [("nsga2", "generational")]
    with tempfile.TemporaryDirectory() as folder:
        path, copy = Path(folder, "studies.db"), Path(folder, "copy.db")
        service = LocalService(path)
        # Closing checkpoints each algorithm, so that loading it replays no arithmetic.
        with beeopt.Client(service) as client:
            for kind in kinds:
                live(study := create(client, *kind))
                reply = service.ask(study.name, AskRequest(1, "second", None, "kept"))
                status = dataclasses.asdict(study.status())
                studies[study.name] = {
                    "status": status | {"spec": study.spec.model_dump(mode="json")},
                    "trials": list(map(dataclasses.asdict, study.trials())),
                    "front": [trial.id for trial in study.archive().trials],
                    "requests": {"kept": list(map(dataclasses.asdict, reply.candidates))},
                }
        back_up(path, copy)
        files = {"db": copy.read_bytes(), "json": json.dumps(studies, indent=1).encode()}
    for kind, data in files.items():
        file = FOLDER / f"{FORMAT_VERSION}.{kind}.gz"
        print(f"{file}: {file.write_bytes(gzip.compress(data, mtime=0)):,} bytes")


if __name__ == "__main__":
    main()
