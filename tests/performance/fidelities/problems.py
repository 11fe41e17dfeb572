"""Problems on the unit cube. A level gives objectives to minimize, then constraints that are met at
0 or below, or NaN for a crash."""

import functools
import importlib.util
import shutil
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from . import simulators


class Problem(NamedTuple):
    name: str
    dimensions: int
    objectives: int
    levels: Sequence[Callable]
    costs: Sequence[float] = (0.1, 1)
    informative: bool = True
    search: int = 0  # the budget of a study that looks for the best front
    best: Sequence = ()  # points that are known to be on it

    @property
    def truth(self):
        """The name that problems with the same last level share."""
        return self.name.split(",")[0]


def _wave(x, seed, outputs=1):
    """A smooth function of all variables, of about unit size."""
    rng = np.random.default_rng(seed)
    pitches = rng.normal(size=(outputs, 3, len(x))) * 4 / len(x) ** 0.5
    return np.sin(pitches @ x + rng.uniform(0, 7, (outputs, 3))).sum(1) / 1.2


def _coarse(function, error, seed=0):
    """Off by a factor, an offset and a wave, and with its optimum in another place."""

    def level(x):
        shift = np.random.default_rng(seed).choice([-0.3, 0.3], len(x)) * error
        y = function(x + shift * np.sin(np.pi * x))
        return (1 - error) * y * (1 + error * _wave(x, seed, len(y))) - error / 2

    return level


def _ridge(x):
    """Two objectives, with a Pareto set that bends through every variable."""
    rest = x[1:] - 0.5 - 0.3 * np.sin(2.5 * x[0] + np.arange(len(x) - 1))
    away = 1 + 14 * np.mean(rest**2) + 3 * np.mean((rest[1:] + rest[:-1]) ** 2)
    return np.array([0.1 + x[0], 1.2 - np.sqrt(abs(x[0]) + 0.02)]) * away


def _cantilever(x):
    """Four steps: mass against sag, within the worst stress and the worst slenderness."""
    b, h, arms = 1.5 + 3.5 * x[:4], 30 + 35 * x[4:], 100.0 * np.arange(4, 0, -1)
    sag = 50e3 / 6e7 * ((arms**3 - (arms - 100) ** 3) / (b * h**3 / 12)).sum()
    stress = 6 * 50e3 * arms / (b * h**2) / 14000
    return np.array([b @ h / 500, sag, np.linalg.norm(stress, 8), np.linalg.norm(h / b / 20, 8)])


def _limited(function, objectives):
    """With 1 as the limit of its other outputs."""
    return lambda x: (y := function(x)) - (np.arange(len(y)) >= objectives)


def _shell(x):
    """Three objectives on a sphere, and a rippled way to it."""
    rest = x[2:] - 0.35 - 0.2 * x[0]
    away = 1 + 3 * rest @ rest + 0.05 * (1 - np.cos(9 * rest)).sum()
    u, v = x[:2] * np.pi / 2
    return 0.2 + away * np.array([np.cos(u) * np.cos(v), np.cos(u) * np.sin(v), np.sin(u)])


def _valley(x):
    """One objective along a curved valley, and a constraint that cuts it off."""
    z = 3 * x - 1.5
    depth = np.mean(5 * (z[1:] - z[:-1] ** 2) ** 2 + (1 - z[:-1]) ** 2)
    return np.array([0.5 + depth, 0.4 + 1.5 * np.mean(z**2)])


def _wells(x):
    """Two objectives with a well each, and a wavy constraint between them."""
    one, other = np.random.default_rng(5).uniform(0.15, 0.85, (2, len(x)))
    weights = np.geomspace(0.3, 3, len(x))
    aims = [np.log1p(weights @ (x - one) ** 2), np.sqrt(0.1 + weights[::-1] @ (x - other) ** 2)]
    return np.array([*aims, 1.05 + 0.3 * (_wave(x, 6) - _wave((one + other) / 2, 6))[0]])


def _crashing(function, where):
    return lambda x: function(x) * (np.nan if where(x) else 1)


def _noise(function):
    def level(x):
        rng = np.random.default_rng(np.frombuffer(x.tobytes(), np.uint32))
        return function(rng.random(len(x)))

    return level


def _made_up():
    beam, valley, wells = _limited(_cantilever, 2), _limited(_valley, 1), _limited(_wells, 2)
    sought, steps = functools.partial(Problem, search=20_000), np.linspace(0, 1, 41)
    crest = [
        np.r_[t**2, 0.5 + 0.3 * np.sin(2.5 * t**2 + np.arange(7))] for t in np.linspace(0, 1, 300)
    ]
    sphere = [np.r_[u, v, [0.35 + 0.2 * u] * 4] for u in steps for v in steps]
    yield Problem("ridge", 8, 2, [_coarse(_ridge, 0.1), _ridge], best=crest)
    yield sought("cantilever", 8, 2, [_limited(_coarse(_cantilever, 0.1), 2), beam])
    yield sought("valley", 10, 1, [_limited(_coarse(_valley, 0.1), 1), valley])
    three = [_coarse(_shell, 0.2), _coarse(_shell, 0.05), _shell]
    yield Problem("shell, three levels", 6, 3, three, (0.03, 0.15, 1), best=sphere)
    rough = _crashing(_limited(_coarse(_wells, 0.1), 2), lambda x: x[0] + x[1] > 1.5)
    yield sought("wells, crashing", 15, 2, [rough, _crashing(wells, lambda x: x[2] > 0.9)])
    bad = functools.partial(Problem, informative=False)
    yield bad("ridge, unrelated", 8, 2, [lambda x: 2 + _wave(x, 1, 2), _ridge], best=crest)
    yield bad("ridge, optimum far off", 8, 2, [_coarse(_ridge, 0.9), _ridge], best=crest)
    yield bad("cantilever, noise", 8, 2, [_noise(beam), beam], search=20_000)
    yield bad("valley, mirrored", 10, 1, [lambda x: valley(1 - x), valley], search=20_000)


def _published():
    import mf2

    for function in (mf2.hartmann6, mf2.park91a, mf2.borehole, mf2.branin, mf2.currin):
        low, width = function.l_bound, function.u_bound - function.l_bound
        sign = -1 if function is mf2.currin else 1

        def level(f, x, low=low, width=width, sign=sign):
            return sign * np.ravel(f((low + width * x)[None]))

        levels = [functools.partial(level, f) for f in (function.low, function.high)]
        best = [(function.x_opt - low) / width]
        yield Problem(f"mf2 {function.name}", function.ndim, 1, levels, best=best)


def problems():
    """Those whose tools are installed."""
    yield from _made_up()
    if importlib.util.find_spec("mf2"):
        yield from _published()
    if importlib.util.find_spec("neuralfoil"):
        sizes = [functools.partial(simulators.foil, size) for size in ("xxsmall", "xlarge")]
        yield Problem("NeuralFoil", 10, 2, sizes, search=6000)
    if shutil.which("ccx"):
        meshes = [functools.partial(simulators.window, n) for n in (8, 24)]
        size = len(simulators.WINDOW["variables"])
        yield Problem("CalculiX window", size, 2, meshes, (8**2, 24**2))  # costs as the elements
