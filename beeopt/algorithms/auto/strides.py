"""How far the planner trusts its models.

In few dimensions their own optimum is the best next point. In many, most of the cube is far from
every result, and they overrate it. Then short steps gain more, or steps in a few dimensions.
No one of these is best everywhere, so it mixes.
"""

from typing import NamedTuple

import numpy as np

from beeopt.algorithms.auto.proposer import Scene
from beeopt.algorithms.auto.vastness import by_size, vastness


class Stride(NamedTuple):
    radius: float  # of the cube, by which polishing may move a point
    dimensions: int  # that it may move at once. A step is cubic in them


_STRIDES = Stride(1.0, 40), Stride(0.15, 40), Stride(0.05, 40), Stride(1.0, 4), Stride(0.0, 0)
_SHARES = np.array([[0.5, 0.5, 0, 0, 0], [0.18, 0.17, 0.22, 0.13, 0.3]])  # in few, and in many
# As the share of infeasible results among the latest rises, so does the margin kept, in deviations.
_LATEST, _INFEASIBLE, _MARGINS = 30, (0.4, 0.8), (1.0, 2.2)
_LURE = 0.5, 2.5  # in few and in many: the worth, at first, of what lies beyond the front's ends
_ADVANCE, _SPARSE = 0.75, 64  # the share of the budget, and the front points, before gaps count


def draw_stride(scene: Scene) -> Stride:
    many = vastness(scene.problem)
    return _STRIDES[scene.rng.choice(len(_STRIDES), p=np.array([1 - many, many]) @ _SHARES)]


def lure(scene: Scene) -> float:
    """In many dimensions a front grows slowly, so it is likely to go on beyond its ends."""
    return by_size(scene.problem, _LURE) * (1 - scene.spent)


def draw_advance(scene: Scene) -> bool:
    """Whether to leave the gaps of the front for later. Filling them is a sure gain, and would
    crowd out the steps that move the front, after which it must be done again."""
    early = scene.spent < _ADVANCE and 1 < len(scene.memory.archive) <= _SPARSE
    return early and scene.rng.random() < vastness(scene.problem)


def margin(scene: Scene) -> float:
    """By how many deviations a planned point keeps inside the constraints."""
    if not scene.memory.archive:
        return _MARGINS[0]
    missed = (scene.memory.recent.violation[-_LATEST:] > 0).mean()
    return float(np.interp(missed * vastness(scene.problem), _INFEASIBLE, _MARGINS))
