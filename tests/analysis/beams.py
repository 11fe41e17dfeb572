"""A study with results that are easy to reason about."""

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
