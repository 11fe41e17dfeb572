"""Following the models' gradients from promising points to better ones."""

import numpy as np

from beeopt.algorithms.auto.climbing import Terrain, climb
from beeopt.algorithms.auto.prospect import Prospect
from beeopt.algorithms.auto.strides import Stride
from beeopt.algorithms.contract import Problem
from beeopt.arrays import Bools, Floats

# From each start. Through formulas of outputs they cost more, and at a crease never come to rest.
_EVALUATIONS, _EVALUATIONS_OF_FORMULAS = 30, 14
_UNIT = 0.1  # of the cube, in which the first steps are taken


def polish(
    problem: Problem, prospect: Prospect, starts: Floats, stride: Stride, rng: np.random.Generator
) -> Floats:
    """Ordered levels are taken as continuous and rounded; then the reals make up for that."""
    free, (radius, most) = ~problem.unordered, stride
    if free.sum() > most:
        free[rng.permutation(np.flatnonzero(free))[most:]] = False
    effort = (
        _EVALUATIONS_OF_FORMULAS if problem.known and problem.known.needs.any() else _EVALUATIONS
    )
    points = problem.snap(_moved(prospect, starts, free, radius, effort))
    if problem.levels[free].any():
        points = problem.snap(
            _moved(prospect, points, free & (problem.levels == 0), radius, effort)
        )
    return points


def _moved(prospect: Prospect, starts: Floats, free: Bools, radius: float, effort: int) -> Floats:
    if not free.any():
        return starts

    def placed(rows: list[int], positions: Floats) -> Floats:
        points = starts[rows]
        points[:, free] = np.clip(positions * _UNIT, 0, 1)
        return points

    def survey(rows: list[int], positions: Floats) -> list[Terrain]:
        gain, gradient, safety, by_point = prospect.slopes(placed(rows, positions))
        parts = gain, _UNIT * gradient[:, free], safety, _UNIT * by_point[..., free]
        return list(map(Terrain, *parts))

    first = starts[:, free]
    low, high = np.maximum(first - radius, 0), np.minimum(first + radius, 1)
    reached = climb(survey, first / _UNIT, low / _UNIT, high / _UNIT, effort)
    points = placed(list(range(len(starts))), reached)
    return np.where(np.minimum(points, 1 - points) < 1e-7, np.rint(points), points)
