"""Following the surrogate's gradients from a promising point to a better one."""

import contextlib
import functools
import warnings
from typing import Any

import numpy as np
from scipy.optimize import minimize

from beeopt.algorithms.auto.surrogate import Surrogate
from beeopt.algorithms.contract import Problem
from beeopt.arrays import Bools, Floats

_EVALUATIONS = 50  # of the surrogate, in one polish
_POLISHED = 40  # dimensions at a time: SLSQP is cubic in them
_UNIT = 0.1  # of the cube, in which SLSQP takes its first steps

# SLSQP may end a step one bit outside its bounds, which scipy mends and then warns of.
warnings.filterwarnings("ignore", "Values in x were outside bounds", RuntimeWarning)


def polish(
    problem: Problem, surrogate: Surrogate, start: Floats, radius: float, rng: np.random.Generator
) -> Floats:
    """Ordered levels are taken as continuous and rounded; then the reals make up for that."""
    free = ~problem.unordered
    if free.sum() > _POLISHED:
        free[rng.permutation(np.flatnonzero(free))[_POLISHED:]] = False
    point = problem.snap(_climb(surrogate, start, free, radius)[None])
    if problem.levels[free].any():
        reals = free & (problem.levels == 0)
        point = problem.snap(_climb(surrogate, point[0], reals, radius)[None])
    return np.asarray(point[0])


def _climb(surrogate: Surrogate, start: Floats, free: Bools, radius: float) -> Floats:
    """Fronts often lie along constraints, which a penalty would only approach."""
    if not free.any():
        return start

    def point_at(position: Floats) -> Floats:
        point = start.copy()
        point[free] = np.clip(position * _UNIT, 0, 1)
        return point

    @functools.lru_cache(maxsize=1)  # SLSQP asks for the four parts one by one
    def slopes(position: bytes) -> tuple[float, Floats, Floats, Floats]:
        gain, gradient, safety, by_point = surrogate.slopes(point_at(np.frombuffer(position)))
        return -gain, -_UNIT * gradient[free], safety, _UNIT * by_point[:, free]

    first = start[free] / _UNIT
    size = np.linalg.norm(slopes(first.tobytes())[3], axis=1) + 1e-12
    sides: Any = {
        "type": "ineq",
        "fun": lambda v: slopes(v.tobytes())[2] / size - 1e-7,
        "jac": lambda v: slopes(v.tobytes())[3] / size[:, None],
    }
    reached = [first]

    def note(position: Floats) -> None:
        reached.append(position.copy())
        # Where the sides cannot all be met, every step is a long and vain line search.
        if slopes.cache_info().misses > _EVALUATIONS:
            raise StopIteration

    with contextlib.suppress(StopIteration):
        found = minimize(  # type: ignore[call-overload]
            lambda v: slopes(v.tobytes())[:2],
            first,
            jac=True,
            method="SLSQP",
            bounds=[(max(0, v - radius) / _UNIT, min(1, v + radius) / _UNIT) for v in start[free]],
            constraints=[sides] if surrogate.constrained else [],
            callback=note,
            options={"maxiter": _EVALUATIONS, "ftol": 3e-3},
        )
        reached.append(found.x)
    point = point_at(reached[-1])
    at_bound = np.minimum(point, 1 - point) < 1e-9
    return np.where(at_bound, np.rint(point), point) if np.isfinite(point).all() else start
