"""Deb, Thiele, Laumanns and Zitzler (2005), "Scalable test problems for evolutionary
multiobjective optimization", in Evolutionary Multiobjective Optimization, Springer."""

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
    Simplex,
    Surface,
    undominated,
)


def products(along: Floats, across: Floats) -> Floats:
    """The pattern of every scalable shape: a1 a2 ... an, then a1 ... a(n-1) cn, down to c1."""
    shape = np.ones((len(along), along.shape[1] + 1))
    np.cumprod(along, axis=1, out=shape[:, 1:])
    shape[:, :-1] *= across
    return shape[:, ::-1]


def _on_sphere(position: Floats, g: Floats) -> Floats:
    angles = position * (np.pi / 2)
    return (1 + g) * products(np.cos(angles), np.sin(angles))


def _bowl(distance: Floats) -> Floats:
    return np.asarray(((distance - 0.5) ** 2).sum(axis=1, keepdims=True))


def _rugged(distance: Floats) -> Floats:
    y = distance - 0.5
    return np.asarray(100 * (1 + y**2 - np.cos(20 * np.pi * y)).sum(axis=1, keepdims=True))


def _on_arc(position: Floats, g: Floats) -> Floats:
    narrowed = (0.5 + g * position) / (1 + g)
    narrowed[:, 0] = position[:, 0]
    return _on_sphere(narrowed, g)


def _dtlz1(position: Floats, distance: Floats) -> Floats:
    return 0.5 * (1 + _rugged(distance)) * products(position, 1 - position)


def _dtlz2(position: Floats, distance: Floats) -> Floats:
    return _on_sphere(position, _bowl(distance))


def _dtlz3(position: Floats, distance: Floats) -> Floats:
    return _on_sphere(position, _rugged(distance))


def _dtlz4(position: Floats, distance: Floats) -> Floats:
    return _on_sphere(position**100, _bowl(distance))


def _dtlz5(position: Floats, distance: Floats) -> Floats:
    return _on_arc(position, _bowl(distance))


def _dtlz6(position: Floats, distance: Floats) -> Floats:
    return _on_arc(position, (distance**0.1).sum(axis=1, keepdims=True))


def _dtlz7(position: Floats, distance: Floats) -> Floats:
    g = 1 + 9 * distance.mean(axis=1)
    waves = (position * (1 + np.sin(3 * np.pi * position))).sum(axis=1)
    return np.column_stack([position, (1 + g) * (position.shape[1] + 1) - waves])


def _plane(objectives: int) -> Front:
    return Simplex(objectives, 0.5)


def _sphere(objectives: int) -> Front:
    return Ellipsoid(np.ones(objectives))


def _arc(objectives: int) -> Front:
    """The designs with g = 0. Beyond three objectives others are optimal too: Ishibuchi, Masuda
    and Nojima (2016), "Pareto fronts of many-objective degenerate test problems"."""
    return Curve(Arc(lambda t: _on_arc(np.tile(t[:, None], objectives - 1), np.zeros((1, 1)))))


def _patches(objectives: int) -> Front:
    def shape(position: Floats) -> Floats:
        return _dtlz7(position, np.zeros((1, 1)))

    # The last objective is a sum over the others, so each of them has the same two intervals.
    first, second = undominated(lambda t: shape(t[:, None]))
    if objectives == 2:
        return Curve(first, second)
    gap = second.low - first.high
    even = scipy.stats.qmc.Halton(objectives - 1, rng=0).random(SAMPLE) * (second.high - gap)
    intervals = np.array([(first.low, first.high), (second.low, second.high)])
    return Surface(shape, [intervals] * (objectives - 1), even + gap * (even > first.high))


def _define(
    name: str,
    trait: str,
    formulas: Callable[[Floats, Floats], Floats],
    front: Callable[[int], Front],
    k: int = 10,
) -> Definition:
    return Definition(
        name,
        f"Any number of objectives, with {trait} (Deb, Thiele, Laumanns and Zitzler, 2005)",
        objectives=Size(3, least=2),
        variables=lambda objectives: Size(objectives - 1 + k, least=objectives),
        bounds=lambda variables: [(0, 1)] * variables,
        formulas=lambda x, m: list(formulas(x[:, : m - 1], x[:, m - 1 :]).T),
        front=front,
    )


DEFINITIONS = [
    _define("dtlz1", "a flat front and many local ones", _dtlz1, _plane, k=5),
    _define("dtlz2", "a spherical front", _dtlz2, _sphere),
    _define("dtlz3", "a spherical front and many local ones", _dtlz3, _sphere),
    _define("dtlz4", "a spherical front of uneven density", _dtlz4, _sphere),
    _define("dtlz5", "a curve for a front", _dtlz5, _arc),
    _define("dtlz6", "a curve for a front, hard to reach", _dtlz6, _arc),
    _define("dtlz7", "a front in patches", _dtlz7, _patches, k=20),
]
