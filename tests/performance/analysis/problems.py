"""Problems whose truth is known, and studies of them.

Each is a function of columns of variables. Its outputs `f...` are minimized, and `g...` kept at
or below zero. Those in `HELD_BACK` played no part in the making of the models.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy import cos, exp, log, pi, sin, sqrt

import beeopt
from beeopt.spec import load_spec
from beeopt.spec.space import Space

NOISE = 0.03  # of each output's deviation over the box, at least, on noisy simulators
GLITCHES = 0.05  # of the results


@dataclass
class Problem:
    name: str
    variables: list[dict]
    function: Callable
    more: dict = field(default_factory=dict)  # of the spec

    def spec(self, algorithm, budget, seed):
        bare = load_spec(
            {"name": "study", "variables": self.variables, "objectives": [{"name": "f"}]}
        )
        space = Space.of(bare)
        names = self.function(**space.columns(space.designs(np.full((1, len(space.free)), 0.5))))
        return {
            "name": "study",
            "seed": seed,
            "budget": budget,
            "algorithm": {"name": algorithm},
            "failures": {"pause_without_success": 0, "pause_in_a_row": 0},
            "variables": self.variables,
            "objectives": [{"name": name} for name in names if name[0] == "f"],
            "constraints": [{"name": name, "max": 0} for name in names if name[0] == "g"],
            **self.more,
        }

    def truth(self, params):
        """A row for each design and a column for each output; NaN where the simulator crashes."""
        columns = {v["name"]: np.array([p[v["name"]] for p in params]) for v in self.variables}
        return np.column_stack(list(self.function(**columns).values()))

    def fresh(self, count, rng):
        """Params from all over the space."""
        space = Space.of(load_spec(self.spec("sobol", 1, 0)))
        return space.params(space.designs(rng.random((count, len(space.free)))))

    def scales(self):
        """Of each output: the range of its middle 80%."""
        sample = self.truth(self.fresh(2000, np.random.default_rng(0)))
        return np.ptp(np.nanquantile(sample, [0.1, 0.9], axis=0), axis=0)


def told(truth, flaw, scales, rng):
    """What a simulator with this flaw reports, and which rows are wrong."""
    values, wrong = truth.copy(), np.zeros(len(truth), bool)
    if flaw == "noise":
        values += NOISE * scales * rng.normal(size=truth.shape)
    elif flaw == "relative noise":
        values *= 1 + NOISE * rng.normal(size=truth.shape)
    elif flaw == "penalty":
        wrong = np.isnan(truth).any(1)
        values[wrong] = 1e30
    elif flaw == "glitch":
        wrong = (rng.random(len(truth)) < GLITCHES) & ~np.isnan(truth).any(1)
        for row in np.flatnonzero(wrong):
            one = np.arange(len(scales)) == rng.integers(len(scales))
            values[row] = [
                values[row] - scales * rng.uniform(0.3, 1.5, len(scales)),
                values[row] + scales * rng.uniform(3, 30),
                values[row] - one * scales * rng.uniform(0.5, 1.5),
                np.zeros(len(scales)),
            ][rng.integers(4)]
    return values, wrong


def run(problem, algorithm, flaw, budget=100, seed=1):
    """The spec and trials of a study, and the ids of its wrong results."""
    rng, scales, planted = np.random.default_rng(seed), problem.scales(), set()
    with beeopt.open() as client:
        study = client.create_study(problem.spec(algorithm, budget, seed))
        names = study.spec.output_names
        while candidates := study.ask(4):
            values, wrong = told(problem.truth([c.params for c in candidates]), flaw, scales, rng)
            planted |= {c.id for c, is_wrong in zip(candidates, wrong, strict=True) if is_wrong}
            study.tell(
                beeopt.Result(c.id, dict(zip(names, row, strict=True)))
                for c, row in zip(candidates, values.tolist(), strict=True)
            )
        return study.spec, list(study.trials()), planted


def box(**ranges):
    return [{"name": name, "low": low, "high": high} for name, (low, high) in ranges.items()]


def cube(count, low=0.0, high=1.0):
    return box(**{f"x{i}": (low, high) for i in range(count)})


def beam(b, h, t, length):
    inertia = (b * h**3 - (b - 2 * t) * (h - 2 * t) ** 3) / 12
    return {
        "f_mass": 7.85e-6 * length * (b * h - (b - 2 * t) * (h - 2 * t)),
        "f_sag": 2000 * length**3 / (3 * 2.1e5 * inertia),
        "g_stress": 2000 * length * h / 2 / inertia - 160,
    }


def ishigami(x0, x1, x2):
    return {"f": sin(x0) + 7 * sin(x1) ** 2 + 0.1 * x2**4 * sin(x0), "f_size": x0 + x1 + x2}


def kinked(x0, x1, x2, x3, x4):
    return {
        "f_worst": np.maximum(3 * abs(x0 - 0.3) + x1, 2 * x2 + x3**2),
        "f_cost": 3 - x0 - x2 + abs(x4 - 0.6) - 0.5 * x1 * x3,
        "g_room": np.minimum(x0 + x1, 1.4 * x4 + x2) - 1,
    }


def ripples(**x):
    x = np.array(list(x.values()))
    return {
        "f_one": ((x - 0.3) ** 2).sum(0) + 0.08 * cos(6 * pi * x).sum(0),
        "f_two": ((x - 0.7) ** 2).sum(0) + 0.3 * sin(9 * x[0] * x[1]),
    }


def circuit(r, c, coil, gain):
    corner = 1 / (2 * pi * r * c)
    return {
        "f_delay": 1 / corner + sqrt(coil * c),
        "f_power": gain**2 / r + 1e3 * c * gain,
        "g_ringing": sqrt(coil / c) / r - 2,
    }


def ribbed(alloy, ribs, wall, rib_height, span):
    stiffness = np.select([alloy == "steel", alloy == "Ti"], [210, 115], 70)
    density = np.select(
        [alloy == "steel", alloy == "Ti"],
        [
            7.85,
            4.5,
        ],
        2.7,
    )
    return {
        "f_mass": density * span * (wall + 0.1 * ribs * rib_height),
        "f_sag": 100 * span**3 / (stiffness * (wall**3 + 0.05 * ribs * rib_height**3)),
    }


def crashing(x0, x1, x2, x3, x4, x5):
    fails = np.where(x0 + 0.7 * x1 - 0.5 * x2 > 0.85, np.nan, 0)
    return {
        "f_drag": fails + 1 + (x0 - 0.2) ** 2 + x1 * x3 + 0.3 * exp(x4),
        "f_loss": fails + 1 / (0.3 + x0 + 0.5 * x1) + (x2 - x5) ** 2,
        "g_heat": fails + 0.5 - x3 - x4 * x5,
    }


def zdt(**x):
    first, *rest = x.values()
    g = 1 + 9 * np.mean(rest, axis=0)
    return {"f_one": first, "f_two": g * (1 - sqrt(first / g))}


def hump(x0, x1, x2, x3):
    near = (x0 - 0.7) ** 2 + (x1 - 0.2) ** 2 + 0.5 * (x2 - 0.5) ** 2
    far = (x0 - 0.2) ** 2 + (x1 - 0.8) ** 2 + (x3 - 0.4) ** 2
    return {"f": 2 - 1.5 * exp(-12 * near) - exp(-6 * far) + 0.2 * x3}


def borehole(rw, r, tu, hu, tl, hl, length, kw):
    ratio = log(r / rw)
    flow = (
        2 * pi * tu * (hu - hl) / (ratio * (1 + 2 * length * tu / (ratio * rw**2 * kw) + tu / tl))
    )
    return {"f_flow": -flow, "f_dig": rw**2 * length + 0.02 * (hu - 990)}


def spring(wire, coil, turns):
    index = coil / wire
    return {
        "f_mass": (turns + 2) * coil * wire**2,
        "f_stress": ((4 * index - 1) / (4 * index - 4) + 0.615 / index) * 800 * coil / wire**3,
        "g_rate": 8e4 * wire**4 / (8 * coil**3 * turns) - 60,
    }


def absorber(mass, tuning, damping, load):
    gains = [
        np.hypot(tuning**2 - w**2, 2 * damping * w * tuning)
        / np.hypot(
            (1 - w**2) * (tuning**2 - w**2) - mass * (tuning * w) ** 2,
            2 * damping * w * tuning * (1 - w**2 - mass * w**2),
        )
        for w in np.linspace(0.6, 1.4, 41)
    ]
    return {"f_peak": load * np.max(gains, axis=0), "f_cost": 10 * mass + damping + 1 / load}


def stepped(kind, x0, x1, x2, x3, x4):
    shift = np.select([kind == "cast", kind == "forged"], [0.0, 0.4], -0.3)
    return {
        "f_cost": 2 + shift + x0 + x1**2 + 0.5 * (x2 > 0.6),
        "f_wear": exp(2 - 2 * x0 - shift * x3) + sin(5 * x4) * x1,
        "g_fit": x2 * x3 + 0.2 - x1 - 0.5 * x0,
    }


def product(**x):
    weights = np.array([0, 1, 4.5, 9, 99, 99])[:, None]
    x = np.array(list(x.values()))
    return {"f": ((abs(4 * x - 2) + weights) / (1 + weights)).prod(0), "f_sum": (x**2).sum(0)}


PROBLEMS = [
    Problem("beam", box(b=(20, 80), h=(30, 160), t=(1, 8), length=(500, 1500)), beam),
    Problem("ishigami", cube(3, -pi, pi), ishigami),
    Problem("kinked", cube(5), kinked),
    Problem("ripples", cube(4), ripples),
    Problem(
        "circuit",
        [
            *(v | {"log": True} for v in box(r=(10, 1e4), c=(1e-9, 1e-6), coil=(1e-6, 1e-2))),
            *box(gain=(1, 10)),
        ],
        circuit,
    ),
    Problem(
        "ribbed",
        [
            {"name": "alloy", "type": "choice", "values": ["steel", "Ti", "Al"]},
            {"name": "ribs", "type": "integer", "low": 0, "high": 4},
            {"name": "rib_height", "low": 2, "high": 9, "when": "ribs > 0"},
            *box(wall=(1, 6), span=(1, 3)),
        ],
        ribbed,
        {"rules": ["wall >= span"]},
    ),
    Problem("crashing", cube(6), crashing),
    Problem("zdt", cube(10), zdt),
    Problem("hump", cube(4), hump),
]
HELD_BACK = [
    Problem(
        "borehole",
        box(rw=(0.05, 0.15), r=(100, 5e4), tu=(63070, 115600), hu=(990, 1110), tl=(63.1, 116))
        + box(hl=(700, 820), length=(1120, 1680), kw=(9855, 12045)),
        borehole,
    ),
    Problem("spring", box(wire=(1, 6), coil=(15, 60), turns=(3, 20)), spring),
    Problem(
        "absorber",
        box(mass=(0.02, 0.3), tuning=(0.6, 1.3), damping=(0.03, 0.4), load=(0.5, 2)),
        absorber,
    ),
    Problem(
        "stepped",
        [{"name": "kind", "type": "choice", "values": ["cast", "forged", "printed"]}, *cube(5)],
        stepped,
    ),
    Problem("product", cube(6), product),
]
