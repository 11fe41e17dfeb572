"""Real models with a dial, on the unit cube."""

import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np
from scipy.stats import binom

_EXAMPLE = Path(__file__).parents[3] / "examples" / "window"
WINDOW = tomllib.loads((_EXAMPLE / "study.toml").read_text())


def foil(network, x):
    """Drag in cruise against lift in a climb, within a pitching moment and a thickness."""
    import neuralfoil

    camber = np.interp(np.arange(8), np.linspace(0, 7, 5), -0.05 + 0.35 * x[:5])
    half = np.interp(np.arange(8), np.linspace(0, 7, 4), 0.06 + 0.2 * x[5:9])
    shape = {
        "upper_weights": camber + half,
        "lower_weights": camber - half,
        "leading_edge_weight": 0.6 * x[9] - 0.2,
        "TE_thickness": 0.0,
    }
    angles = np.array([2.0, 11.0])
    polar = neuralfoil.get_aero_from_kulfan_parameters(shape, angles, 5e5, model_size=network)
    thickness = 2 * 0.3**0.5 * 0.7 * binom.pmf(np.arange(8), 7, 0.3) @ half
    return np.array([polar["CD"][0], -polar["CL"][1], -0.12 - polar["CM"][0], 0.11 - thickness])


def window(divisions, x):
    """examples/window, by CalculiX."""
    params = {
        v["name"]: v["low"] + share * (v["high"] - v["low"])
        for v, share in zip(WINDOW["variables"], x.tolist(), strict=True)
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "params.json").write_text(json.dumps(params | {"divisions": divisions}))
        Path(folder, "window.inp").write_text((_EXAMPLE / "window.inp").read_text())
        for step in [sys.executable, "-S", _EXAMPLE / "mesh.py", "params.json"], ["ccx", "window"]:
            subprocess.run(step, cwd=folder, check=True, capture_output=True)
        text = Path(folder, "window.dat").read_text()

    def column(after, number):
        table = text.split(after)[1].split("\n\n")[1]
        return [float(line.split()[number]) for line in table.strip().splitlines()]

    mass = 2.7e-3 * (8 * column("total volume", 0)[0] - 2 * (1000 * 1000 - 20000))
    stress = np.sqrt(2 * 70000 * max(column("internal energy density", 2)))
    stretch = 2 * column("displacements", 2)[0]
    return np.array([mass, stress, stretch - WINDOW["constraints"][0]["max"]])
