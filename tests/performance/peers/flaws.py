"""What real simulators do and textbook functions do not.

A flaw turns a Box into another. Its shape is fixed by the problem's name, and only chance events
follow a run's seed. `evaluate` keeps giving true values, with NaN where the simulator cannot run.
"""

import zlib
from dataclasses import replace

import moocore
import numpy as np

from .problems import Box, Problem


def flawed(problem, *flaws):
    name = f"{problem.name}, {' and '.join(f.__name__.replace('_', ' ') for f in flaws)}"

    def build():
        box, fixed = problem.build(), np.random.default_rng(zlib.crc32(name.encode()))
        for flaw in flaws:
            box = flaw(box, fixed)
        return box

    return Problem(name, build)


def _tube():
    def evaluate(designs):
        inner, outer = np.where(np.diff(designs) < 1, np.nan, designs).T
        mass = 7.85e-6 * np.pi * (outer**2 - inner**2) * 400
        return np.c_[mass, 500 * 400**3 / (3 * 210e3 * np.pi / 4 * (outer**4 - inner**4))]

    return Box(np.array([4.0, 8.0]), np.array([24.0, 25.0]), 2, evaluate, fails=True)


TUBE = Problem("tube, thin walls crash", _tube)


def _unit(box, designs):
    return (designs - box.low) / (box.high - box.low)


def _sample(box, fixed):
    designs = fixed.uniform(box.low, box.high, (1000, len(box.low)))
    designs[:, : box.integers] = designs[:, : box.integers].round()
    return designs, box.evaluate(designs)


def _sizes(box, fixed):
    """Of each output: the span of a sample's front, or else its usual size."""
    values = _sample(box, fixed)[1]
    values = values[np.isfinite(values).all(axis=1)]
    f, g = np.hsplit(values, [box.objectives])
    best = moocore.pareto_rank(f) < 2 if box.objectives > 1 else f[:, 0] < np.quantile(f, 0.1)
    return np.r_[np.ptp(np.quantile(f[best], [0, 0.8], axis=0), axis=0), np.median(abs(g), axis=0)]


def _breaking(box, fixed, height, share):
    """Gives no result in the `share` of the box where `height` is greatest."""
    limit = np.quantile(height(fixed.random((20_000, len(box.low)))), 1 - share)

    def evaluate(designs):
        return np.where(height(_unit(box, designs))[:, None] > limit, np.nan, box.evaluate(designs))

    return replace(box, evaluate=evaluate, fails=True)


def _telling(box, tell):
    return replace(box, tell=lambda x, values, rng: tell(x, box.tell(x, values, rng), rng))


def curved_crash(box, fixed):
    slope, curve = fixed.normal(size=len(box.low)), fixed.normal(size=(len(box.low),) * 2)
    curve *= 4 / len(slope) ** 0.5
    return _breaking(box, fixed, lambda u: u @ slope + ((u - 0.5) @ curve * (u - 0.5)).sum(1), 0.4)


def scattered_crash(box, fixed):
    waves = fixed.normal(size=(len(box.low), 4)) * 12 / len(box.low) ** 0.5
    phases = fixed.uniform(0, 2 * np.pi, 4)
    return _breaking(box, fixed, lambda u: np.cos(u @ waves + phases).sum(1), 0.3)


def random_crash(box, fixed):
    def tell(designs, values, rng):
        return np.where(rng.random((len(values), 1)) < 0.2, np.nan, values)

    return _telling(replace(box, fails=True), tell)


def island(box, fixed):
    """Works only in an ellipsoid of 0.5% of the box, about a fair design that is run first."""
    designs, values = _sample(box, fixed)
    worth = values[:, : box.objectives].argsort(0).argsort(0).max(1)
    feasible = np.flatnonzero((values[:, box.objectives :] <= 0).all(axis=1))
    start = designs[feasible[np.argsort(worth[feasible])[len(feasible) // 5]]]
    axes, centre = fixed.uniform(0.5, 2, len(start)), _unit(box, start)
    box = _breaking(box, fixed, lambda u: (((u - centre) * axes) ** 2).sum(1), 0.995)
    return replace(box, start=start)


def varying_penalty(box, fixed):
    """In every output, wherever an earlier flaw leaves no result."""
    size = 300 * np.nanquantile(abs(_sample(box, fixed)[1][:, : box.objectives]), 0.9, axis=0).max()

    def tell(designs, values, rng):
        return np.where(np.isnan(values), size * (1 + _unit(box, designs)[:, :1]), values)

    return _telling(box, tell)


def one_penalty(box, fixed):
    """In the last objective alone, where the solver fails. The other outputs are formulas."""
    broken = curved_crash(box, fixed)

    def tell(designs, values, rng):
        told = box.evaluate(designs)
        told[np.isnan(values[:, 0]), box.objectives - 1] = 1e12
        return told

    return _telling(broken, tell)


def zeros(box, fixed):
    """Wherever an earlier flaw leaves no result."""
    return _telling(box, lambda designs, values, rng: np.nan_to_num(values))


def glitches(box, fixed):
    """In one run of twelve, each output is off with an even chance, mostly for the better."""
    sizes = _sizes(box, fixed)

    def tell(designs, values, rng):
        wrong = (rng.random((len(values), 1)) < 0.08) & (rng.random(values.shape) < 0.6)
        signs = np.where(rng.random((len(values), 1)) < 0.7, -1, 3)
        return values + wrong * signs * sizes * 10 ** rng.uniform(-0.3, 0.7, values.shape)

    return _telling(box, tell)


def noise(box, fixed):
    sizes = 0.04 * _sizes(box, fixed)
    return _telling(box, lambda x, values, rng: values + sizes * rng.normal(size=values.shape))


def relative_noise(box, fixed):
    return _telling(box, lambda x, values, rng: values * rng.normal(1, 0.03, values.shape))


def pass_or_fail(box, fixed):
    def tell(designs, values, rng):
        return np.c_[values[:, : box.objectives], values[:, box.objectives :] > 0]

    return _telling(box, tell)


def plateau(box, fixed):
    """Each objective stops at a cap, which a fifth of the box stays under."""
    caps = np.nanquantile(_sample(box, fixed)[1], 0.2, axis=0)
    caps[box.objectives :] = np.inf
    return replace(box, evaluate=lambda designs: np.minimum(box.evaluate(designs), caps))


def idle_variables(box, fixed):
    size = len(box.low)
    low, high = np.r_[box.low, np.zeros(24)], np.r_[box.high, np.ones(24)]
    return replace(box, low=low, high=high, evaluate=lambda x: box.evaluate(x[:, :size]))


def real_cliff(box, fixed):
    """No flaw, but it looks like one: in a tenth of the box all objectives are truly better."""
    drop, normal = _sizes(box, fixed), fixed.normal(size=len(box.low))
    drop[box.objectives :] = 0
    edge = np.quantile(fixed.random((1000, len(normal))) @ normal, 0.9)

    def evaluate(designs):
        return box.evaluate(designs) - drop * (_unit(box, designs) @ normal > edge)[:, None]

    return replace(box, evaluate=evaluate)


def real_well(box, fixed):
    """Likewise: a narrow optimum, near a design that is good without it."""
    designs, values = _sample(box, fixed)
    worth = values[:, : box.objectives].argsort(0).argsort(0).max(1)
    centre, depth = _unit(box, designs[worth.argmin()]), 2 * _sizes(box, fixed)
    depth[box.objectives :] = 0

    def evaluate(designs):
        away = ((_unit(box, designs) - centre) ** 2).sum(axis=1, keepdims=True)
        return box.evaluate(designs) - depth * np.exp(-away / 0.07**2)

    return replace(box, evaluate=evaluate)
