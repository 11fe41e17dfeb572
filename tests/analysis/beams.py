"""A study with results that are easy to reason about."""

from beeopt.records import Result, Site

SPEC = {
    "name": "beam",
    "algorithm": "sobol",
    "variables": [
        {"name": "depth", "low": 1, "high": 9, "unit": "mm"},
        {"name": "alloy", "type": "choice", "values": ["steel", "titanium"]},
    ],
    "objectives": [{"name": "mass", "unit": "kg"}, {"name": "life", "goal": "maximize"}],
    "constraints": [{"name": "stress", "max": 200, "unit": "MPa"}],
}
# Trials 1 to 5 are the front, with its knee at 2. Then one that is dominated, and one infeasible.
ROWS = [
    (1, "steel", 1, 0, 200),
    (2, "steel", 2, 70, 199),
    (3, "steel", 4, 80, 150),
    (9, "steel", 7, 90, 120),
    (9, "titanium", 11, 100, 100),
    (5, "titanium", 5, 75, 50),
    (1, "titanium", 0.5, 60, 260),
]


def result(depth, alloy, mass, life, stress):
    values = {"mass": mass, "life": life, "stress": stress}
    return {"params": {"depth": depth, "alloy": alloy}, "values": values}


def beam(client):
    study = client.create_study(SPEC)
    study.add(result(*row) for row in ROWS)
    return study


def simulated(client, **keys):
    """The same rows as the study's own trials, and then trial 8, which crashed."""
    study = client.create_study(SPEC | keys)
    study.add({"params": result(*row)["params"]} for row in [*ROWS, (7, "steel", 0, 0, 0)])
    *asked, last = study.ask(len(ROWS) + 1)
    for candidate, row in zip(asked, ROWS, strict=True):
        site = Site("node7", f"/scratch/beam/{candidate.id}")
        study.tell(Result(candidate.id, result(*row)["values"], site=site))
    study.tell(Result(last.id, error="no licence"))
    return study


# Leaves out trials 4 and 5 by their depth, and 5 to 7 by their alloy.
NARROWER = SPEC | {
    "variables": [
        {"name": "depth", "low": 1, "high": 8, "unit": "mm"},
        {"name": "alloy", "type": "choice", "values": ["steel", "brass"]},
    ]
}
