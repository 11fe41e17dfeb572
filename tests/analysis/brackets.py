"""A study with one of everything that a page's models must cope with, and a known truth."""

import math
import random

import beeopt

SPEC = {
    "name": "wall bracket",
    "algorithm": "sobol",
    "seed": 1,
    "baseline": {"t": 5, "width": 30, "ribs": 0, "alloy": "steel", "damping": 1},
    "rules": ["slender <= 16"],
    "formulas": {
        "slender": "width / t",
        "mass": "(0.8 if alloy == 'steel' else 0.3) * (t * width + 4 * ribs * height) / 100",
        "usage": "max(stress / 200, sag / 2)",
    },
    "variables": [
        {"name": "t", "low": 2, "high": 8, "unit": "mm", "scatter": 0.25},
        {"name": "width", "low": 20, "high": 60, "unit": "mm"},
        {"name": "ribs", "type": "integer", "low": 0, "high": 3},
        {"name": "height", "low": 2, "high": 9, "when": "ribs > 0", "unit": "mm"},
        {"name": "alloy", "type": "choice", "values": ["steel", "<b>Al</b>"]},
        {"name": "damping", "low": 0.01, "high": 10, "log": True},
    ],
    "objectives": [{"name": "mass", "unit": "kg"}, {"name": "sag", "unit": "mm"}],
    "constraints": [{"name": "stress", "max": 200, "unit": "MPa"}],
}
WRONG = 20  # the trial whose sag and stress are told far too low


def truth(t, width, ribs, height, alloy, **_):
    stiffness = t * width * (1 + 0.02 * ribs * height)
    return {"sag": (200 if alloy == "steel" else 500) / stiffness, "stress": 30_000 / stiffness}


def bracket(client, count=60):
    """Runs crash where `damping` is under 0.03. `hum` is pure noise."""
    study, noise = client.create_study(SPEC), random.Random(0)
    for candidate in study.ask(count):
        values = truth(**candidate.params) | {"hum": math.exp(noise.gauss(0, 0.3))}
        if candidate.id == WRONG:
            values |= {"sag": values["sag"] / 20, "stress": values["stress"] / 20}
        elif candidate.params["damping"] < 0.03:
            study.tell(beeopt.Result(candidate.id, error="diverged"))
            continue
        study.tell(beeopt.Result(candidate.id, values))
    return study
