"""A study with two levels, whose results are added so that no algorithm has a say in them."""

import numpy as np
from scipy.stats import qmc

SPEC = {
    "name": "plate",
    "algorithm": "sobol",
    "budget": 5,
    "variables": [
        {"name": "x", "low": 0, "high": 1, "scatter": 0.01},
        {"name": "y", "low": 0, "high": 1},
    ],
    "objectives": [{"name": "sag"}, {"name": "price"}],
    "constraints": [{"name": "heat", "max": 0.9}],
    "formulas": {"price": "sag * mesh - x"},
    "fidelity": {"name": "mesh", "values": [4.0, 0.5], "costs": [1, 10]},
}


def truth(x, y):
    return {"sag": 3 + np.sin(9 * x) * np.cos(5 * y) + y, "heat": x * x + 0.3 * y}


def coarsely(x, y):
    """Its sag is low by a factor that drifts, and its heat is of no use."""
    return {"sag": (0.7 + 0.1 * x) * truth(x, y)["sag"], "heat": np.sin(400 * x + 900 * y)}


def plate(client, fine=12, coarse=64):
    study, points = client.create_study(SPEC), qmc.Sobol(2, rng=1).random(64).tolist()
    runs = [(4.0, coarsely, points[:coarse]), (0.5, truth, points[:fine])]
    study.add(
        {"params": {"x": x, "y": y, "mesh": mesh}, "values": simulate(x, y)}
        for mesh, simulate, designs in runs
        for x, y in designs
    )
    return study
