"""Design problems of which the engineer knows a part. Each simulator gives raw outputs alone."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Problem(NamedTuple):
    spec: dict  # every rule is `A <= B`
    simulate: Callable
    unit: float | None = None  # of the gap, with one objective; else the optimum's size


def _problem(name, simulate, variables, objectives, limits=(), unit=None, **known):
    listed = [
        {"name": key, **(v if isinstance(v, dict) else {"low": v[0], "high": v[1]})}
        for key, v in variables.items()
    ]
    goals = [
        {"name": o.lstrip("+"), "goal": "maximize" if "+" in o else "minimize"} for o in objectives
    ]
    constraints = [{"name": key, "max": limit} for key, limit in dict(limits).items()]
    spec = {"name": name, "variables": listed, "objectives": goals, "constraints": constraints}
    return Problem(spec | known, simulate, unit)


def _rms(measured):
    squares = " + ".join(f"(y{i} - {value:.6f})^2" for i, value in enumerate(measured.values()))
    return {"misfit": f"sqrt(({squares}) / {len(measured)})"}


def _series(prefix, values):
    return {f"{prefix}{i}": float(value) for i, value in enumerate(values)}


def _weld(h, length, t, b):
    """Deb and Sundar (2006)."""
    radius = np.hypot(length, h + t) / 2
    direct = 6000 / (2**0.5 * h * length)
    inertia = 2**0.5 * h * length * (length**2 / 12 + (h + t) ** 2 / 4)
    torsion = 6000 * (14 + length / 2) * radius / inertia
    return {
        "sag": 2.1952 / (t**3 * b),
        "shear": np.sqrt(direct**2 + torsion**2 + direct * torsion * length / radius),
        "bending": 504000 / (t**2 * b),
        "buckling": 6000 / (64746.022 * (1 - 0.0282346 * t) * t * b**3),
    }


def _cantilever(**p):
    """Four steps of 1 m under a tip load of 50 kN; in centimetres."""
    b, h = (np.array([p[f"{side}{i}"] for i in range(4)]) for side in "bh")
    arms = 100.0 * np.arange(4, 0, -1)
    sag = 50e3 / (3 * 2e7) * ((arms**3 - (arms - 100) ** 3) / (b * h**3 / 12)).sum()
    return _series("s", 6 * 50e3 * arms / (b * h**2)) | {"sag": sag}


def _fan(**areas):
    """Five bars meet at a node. How far it moves under each of three loads."""
    angles = np.radians([30, 60, 90, 120, 150])
    along = np.array([np.cos(angles), np.sin(angles)])
    stiffness = along * (np.array([areas[f"a{i}"] for i in range(5)]) * np.sin(angles)) @ along.T
    loads = np.array([[1.0, 0.3], [-0.6, 1.2], [0.2, 1.6]])
    return _series("d", np.linalg.norm(np.linalg.solve(stiffness, loads.T), axis=0))


def _ringing(size, decay, pitch, rest):
    times = np.linspace(0.2, 3, 6)
    return _series("y", rest + size * np.exp(-decay * times) * np.cos(pitch * times))


def _reaction(k1, k2, feed):
    """The middle of A to B to C, over time."""
    times = np.array([0.3, 1, 2, 4, 8])
    return _series("y", feed * k1 * times * np.exp(-k2 * times) * _relative((k2 - k1) * times))


def _relative(x):
    return np.expm1(x + 1e-12) / (x + 1e-12)


def _low_pass(w1, q1, w2, q2):
    """The gain in dB of two second-order stages, at four passed frequencies and a stopped one."""
    s = 1j * np.array([0.3, 0.6, 0.85, 1.0, 2.0])
    gain = 1 / ((s / w1) ** 2 + s / (w1 * q1) + 1) / ((s / w2) ** 2 + s / (w2 * q2) + 1)
    *passed, stopped = 20 * np.log10(abs(gain))
    return _series("y", passed) | {"stop": stopped}


def _alloy(cr, ni, mo, mn, si):
    hardening = 2 * np.sqrt(cr + 0.02) + 3 * np.sqrt(mo + 0.01) + 1.5 * ni + mn * (1 - 3 * mn)
    return {"strength": 300 * (hardening + 8 * cr * ni + 2 * si * np.exp(-9 * si) - 6 * mo * si)}


def _plate(skin, ribs, height, web):
    area = 300 * skin + ribs * height * web
    lever = (height + skin) / 2
    inertia = 25 * skin**3 + ribs * height * web * (height**2 / 12 + lever**2 * 300 * skin / area)
    whole, between = 30 * np.sqrt(inertia / area), 14 * skin * (ribs + 1) ** 2
    return {"whole": whole, "between": between}


def _tube(ri, ro):
    return {"sag": 6.5e4 / max(ro**4 - ri**4, 50)}


_STEPS = range(4)
PROBLEMS = [
    _problem(
        "tube",
        _tube,
        {"ri": (4, 24), "ro": (8, 25)},
        ["mass", "sag"],
        formulas={"mass": "7.85e-6 * pi * (ro^2 - ri^2) * 400"},
        rules=["ri + 1 <= ro", "ro <= 2.5 * ri"],
        baseline={"ri": 10, "ro": 18},
    ),
    _problem(
        "welded beam",
        _weld,
        {"h": (0.125, 5), "length": (0.1, 10), "t": (0.1, 10), "b": (0.125, 5)},
        ["cost", "sag"],
        {"shear": 13600, "bending": 30000, "buckling": 1},
        formulas={"cost": "1.10471 * h^2 * length + 0.04811 * t * b * (14 + length)"},
        rules=["h <= b"],
    ),
    _problem(
        "stepped cantilever",
        _cantilever,
        {f"b{i}": (1, 5) for i in _STEPS} | {f"h{i}": (20, 65) for i in _STEPS},
        ["volume"],
        {"stress": 14000, "sag": 2},
        formulas={
            "volume": " + ".join(f"100 * b{i} * h{i}" for i in _STEPS),
            "stress": "max(s0, s1, s2, s3)",
        },
        rules=[f"h{i} <= 20 * b{i}" for i in _STEPS],
    ),
    _problem(
        "truss under three loads",
        _fan,
        {f"a{i}": (0.1, 3) for i in range(5)},
        ["mass", "worst"],
        {"worst": 3},
        formulas={"mass": "2 * (a0 + a4) + 1.155 * (a1 + a3) + a2", "worst": "max(d0, d1, d2)"},
    ),
    _problem(
        "fit of a ringing",
        _ringing,
        {"size": (0.2, 3), "decay": (0.1, 2), "pitch": (1, 5), "rest": (-1, 1)},
        ["misfit"],
        unit=1,
        formulas=_rms(_ringing(1.7, 0.6, 3.3, 0.25)),
    ),
    _problem(
        "fit of reaction rates",
        _reaction,
        {"k1": (0.1, 5), "k2": (0.05, 2), "feed": (0.5, 3)},
        ["misfit"],
        unit=1,
        formulas=_rms(_reaction(1.4, 0.35, 1.8)),
        rules=["k2 <= k1"],
    ),
    _problem(
        "filter of least ripple",
        _low_pass,
        {"w1": (0.3, 1.2), "q1": (0.4, 1.5), "w2": (0.7, 1.5), "q2": (1, 5)},
        ["ripple"],
        {"stop": -30},
        unit=10,
        formulas={"ripple": "max(abs(y0), abs(y1), abs(y2), abs(y3))"},
        rules=["w1 <= w2"],
    ),
    _problem(
        "alloy",
        _alloy,
        dict.fromkeys(["cr", "ni", "mo", "mn", "si"], (0, 0.3)),
        ["price", "+strength"],
        formulas={"price": "0.5 + 9 * cr + 16 * ni + 40 * mo + 2 * mn + 1.5 * si"},
        rules=["cr + ni + mo + mn + si <= 0.4", "mo <= 0.5 * cr"],
    ),
    _problem(
        "ribbed plate",
        _plate,
        {
            "skin": (1, 6),
            "ribs": {"type": "integer", "low": 0, "high": 6},
            "height": {"low": 3, "high": 40, "when": "ribs > 0"},
            "web": {"low": 1, "high": 6, "when": "ribs > 0"},
        },
        ["mass", "+frequency"],
        formulas={
            "mass": "8.1e-4 * (300 * skin + ribs * height * web)",
            "frequency": "min(whole, between)",
        },
        rules=["height <= 15 * web"],
    ),
]
