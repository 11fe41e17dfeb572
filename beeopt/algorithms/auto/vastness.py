"""Whether a problem has few variables or many: several parts work differently in the two."""

import numpy as np

from beeopt.algorithms.contract import Problem

_FEW, _MANY = 10, 15


def vastness(problem: Problem) -> float:
    """From 0 in few dimensions to 1 in many."""
    return float(np.interp(problem.dimensions, [_FEW, _MANY], [0, 1]))


def by_size(problem: Problem, in_few_and_many: tuple[float, float]) -> float:
    return float(np.interp(vastness(problem), [0, 1], in_few_and_many))
