"""Huband, Hingston, Barone and While (2006), "A review of multiobjective test problems and a
scalable test problem toolkit", IEEE Transactions on Evolutionary Computation 10(5).

With m objectives the first k = 2 (m - 1) variables set the position on the front (4 with two
objectives), and the rest the distance from it. A problem is a chain of the paper's
transformations, which ends in m values, and a shape.
"""

from collections.abc import Callable

import numpy as np
import scipy  # which loads each of its slow parts on first use

from beeopt.arrays import Floats
from beeopt.benchmarks.definition import Definition, Size
from beeopt.benchmarks.geometry import (
    SAMPLE,
    Arc,
    Curve,
    Ellipsoid,
    Front,
    Path,
    Surface,
    undominated,
)
from beeopt.benchmarks.problems.dtlz import products

_OPTIMUM = 0.35  # of a distance variable, as a share of its range

# Transformations (Table XI), with the constants that the nine problems give them


def _shift_linear(y: Floats) -> Floats:
    return np.where(y > _OPTIMUM, (y - _OPTIMUM) / (1 - _OPTIMUM), (_OPTIMUM - y) / _OPTIMUM)


def _shift_deceptive(y: Floats) -> Floats:
    corners = [0, _OPTIMUM - 0.001, _OPTIMUM, _OPTIMUM + 0.001, 1]
    return np.asarray(np.interp(y, corners, [0.05, 1, 0, 1, 0.05]))


def _shift_multimodal(y: Floats, minima: int, hill: float) -> Floats:
    away = _shift_linear(y)
    return np.asarray((1 - np.cos((2 * minima + 1) * np.pi * away) + hill * away**2) / (hill + 2))


def _bias_flat(y: Floats) -> Floats:
    return np.asarray(np.interp(y, [0, 0.75, 0.85, 1], [0, 0.8, 0.8, 1]))


def _bias_by(y: Floats, others: Floats) -> Floats:
    return np.asarray(y ** np.interp(others, [0, 0.5, 1], [0.02, 1, 50]))


def _mean_before(y: Floats) -> Floats:
    """For each column but the first."""
    return np.asarray(y[:, :-1].cumsum(axis=1) / np.arange(1, y.shape[1]))


def _mean_after(y: Floats) -> Floats:
    """For each column but the last."""
    return _mean_before(y[:, ::-1])[:, ::-1]


def _mean(y: Floats) -> Floats:
    return np.asarray(y.mean(axis=-1))


def _nonseparable(y: Floats) -> Floats:
    """r_nonsep of full degree. Sorting turns its sum over all pairs into a weighted sum."""
    n = y.shape[-1]
    half = (n + 1) // 2
    weights = 1 + 2 * (2 * np.arange(n) - n + 1)
    return np.asarray((np.sort(y) * weights).sum(axis=-1) / (half * (1 + 2 * n - 2 * half)))


def _reduced(reduce: Path, position: Floats, distance: Floats, m: int) -> Floats:
    groups = position.reshape(len(position), m - 1, position.shape[1] // (m - 1))
    return np.column_stack([reduce(groups), reduce(distance)])


# The chains (Table XIV)


def _wfg1(y: Floats, k: int, m: int) -> Floats:
    weights = np.arange(1.0, y.shape[1] + 1)[None]
    y = np.hstack([y[:, :k], _bias_flat(_shift_linear(y[:, k:]))]) ** 0.02 * weights
    totals = _reduced(_mean, weights[:, :k], weights[:, k:], m)
    return _reduced(_mean, y[:, :k], y[:, k:], m) / totals


def _wfg2(y: Floats, k: int, m: int) -> Floats:
    """The paper pairs the distance variables. With an odd number, here the last stands alone."""
    distance = _shift_linear(y[:, k:])
    paired = distance.shape[1] // 2 * 2
    a, b = distance[:, :paired:2], distance[:, 1:paired:2]
    distance = np.hstack([(a + b + 2 * abs(a - b)) / 3, distance[:, paired:]])
    return _reduced(_mean, y[:, :k], distance, m)


def _wfg3(y: Floats, k: int, m: int) -> Floats:
    t = _wfg2(y, k, m)
    t[:, 1:-1] = t[:, -1:] * (t[:, 1:-1] - 0.5) + 0.5
    return t


def _wfg4(y: Floats, k: int, m: int) -> Floats:
    y = _shift_multimodal(y, 30, 10)
    return _reduced(_mean, y[:, :k], y[:, k:], m)


def _wfg5(y: Floats, k: int, m: int) -> Floats:
    y = _shift_deceptive(y)
    return _reduced(_mean, y[:, :k], y[:, k:], m)


def _wfg6(y: Floats, k: int, m: int) -> Floats:
    return _reduced(_nonseparable, y[:, :k], _shift_linear(y[:, k:]), m)


def _wfg7(y: Floats, k: int, m: int) -> Floats:
    position = _bias_by(y[:, :k], _mean_after(y)[:, :k])
    return _reduced(_mean, position, _shift_linear(y[:, k:]), m)


def _wfg8(y: Floats, k: int, m: int) -> Floats:
    distance = _bias_by(y[:, k:], _mean_before(y)[:, k - 1 :])
    return _reduced(_mean, y[:, :k], _shift_linear(distance), m)


def _wfg9(y: Floats, k: int, m: int) -> Floats:
    y = np.hstack([_bias_by(y[:, :-1], _mean_after(y)), y[:, -1:]])
    position, distance = _shift_deceptive(y[:, :k]), _shift_multimodal(y[:, k:], 30, 95)
    return _reduced(_nonseparable, position, distance, m)


# Shapes (Table X), stretched to 2, 4, 6...


def _radii(objectives: int) -> Floats:
    return np.arange(2.0, 2 * objectives + 1, 2)


def _linear(x: Floats) -> Floats:
    return products(x, 1 - x) * _radii(x.shape[1] + 1)


def _concave(x: Floats) -> Floats:
    return products(np.sin(x * np.pi / 2), np.cos(x * np.pi / 2)) * _radii(x.shape[1] + 1)


def _convex(x: Floats, last: Floats) -> Floats:
    shape = products(1 - np.cos(x * np.pi / 2), 1 - np.sin(x * np.pi / 2))
    shape[:, -1] = last
    return shape * _radii(x.shape[1] + 1)


def _mixed(x: Floats) -> Floats:
    return _convex(x, 1 - x[:, 0] + np.sin(10 * np.pi * x[:, 0]) / (10 * np.pi))


def _disconnected(x: Floats) -> Floats:
    return _convex(x, 1 - x[:, 0] * np.cos(5 * np.pi * x[:, 0]) ** 2)


# Fronts


def _convex_front(shape: Path, objectives: int) -> Front:
    arcs = undominated(lambda t: shape(t[:, None]))  # only the first parameter can be dominated
    if objectives == 2:
        return Curve(*arcs)
    # Each parameter but the last scales a section of the front: draw it by that section's size.
    x = scipy.stats.qmc.Halton(objectives - 1, rng=0).random(4 * SAMPLE)
    x[:, :-1] = np.arccos(1 - x[:, :-1] ** (1 / np.arange(objectives - 1, 1, -1))) * 2 / np.pi
    first = np.array([(arc.low, arc.high) for arc in arcs])
    x = x[np.searchsorted(first.ravel(), x[:, 0]) % 2 == 1]
    corners = np.tri(objectives, objectives - 1, -1)
    others = [np.array([(0.0, 1.0)])] * (objectives - 2)
    return Surface(shape, [first, *others], np.vstack([corners, x])[:SAMPLE])


def _line(objectives: int) -> Front:
    """The designs at distance 0. Beyond two objectives others are optimal too: Ishibuchi, Masuda
    and Nojima (2016), "Pareto fronts of many-objective degenerate test problems"."""
    return Curve(Arc(lambda t: _linear(np.c_[t, np.full((len(t), objectives - 2), 0.5)])))


def _positions(objectives: int) -> int:
    return max(4, 2 * (objectives - 1))


def _define(
    name: str,
    trait: str,
    chain: Callable[[Floats, int, int], Floats],
    shape: Path = _concave,
    front: Callable[[int], Front] = lambda m: Ellipsoid(_radii(m)),
) -> Definition:
    def formulas(x: Floats, m: int) -> list[Floats]:
        t = chain(x / _radii(x.shape[1]), _positions(m), m).clip(0, 1)
        return list((t[:, -1:] + shape(t[:, :-1])).T)

    return Definition(
        name,
        f"Any number of objectives, with {trait} (Huband et al., 2006)",
        objectives=Size(3, least=2),
        variables=lambda m: Size(_positions(m) + 20, least=_positions(m) + 1),
        bounds=lambda variables: [(0, 2 * i) for i in range(1, variables + 1)],
        formulas=formulas,
        front=front,
    )


DEFINITIONS = [
    _define(
        "wfg1",
        "a wavy front, plateaus and strong bias",
        _wfg1,
        _mixed,
        lambda m: _convex_front(_mixed, m),
    ),
    _define(
        "wfg2",
        "a convex front in pieces",
        _wfg2,
        _disconnected,
        lambda m: _convex_front(_disconnected, m),
    ),
    _define("wfg3", "a line for a front", _wfg3, _linear, _line),
    _define("wfg4", "a concave front and many local ones", _wfg4),
    _define("wfg5", "a concave front and a deceptive one", _wfg5),
    _define("wfg6", "a concave front and linked variables", _wfg6),
    _define("wfg7", "a concave front and biased positions", _wfg7),
    _define("wfg8", "a concave front and distances that hang on position", _wfg8),
    _define("wfg9", "a concave front, deception and linked variables", _wfg9),
]
