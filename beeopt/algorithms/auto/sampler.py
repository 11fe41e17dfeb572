"""Points for when there is nothing yet to go by.

They fill the space at first, and for as long as outputs are flat. While few runs work, they are
drawn toward those that did: the more, the more have failed.
"""

from dataclasses import dataclass

import numpy as np

from beeopt.algorithms.auto.brood import Brood
from beeopt.algorithms.auto.modeller import SUCCESSES, Picture
from beeopt.algorithms.auto.proposer import Proposer, Scene
from beeopt.algorithms.auto.vastness import by_size
from beeopt.arrays import Bools

_SHRINK, _GROW = 0.75, 1.25  # of the reach, with a failure and with a success
_LEAST_REACH = 1e-3  # below this it starts anew, for the success may have been a fluke
_EARLIER = 2  # failures from before the first success that count
# Of each range, for the first points, in few dimensions and in many. In many, a point from anywhere
# is farther from the optimum than the middle is (Meunier et al. 2020, arXiv:2004.11687).
_WIDTH = 1.0, 0.5
_LATE_FILLING = 0.25  # its share at the end of the budget, if an objective is flat still


@dataclass
class Sampler(Proposer):
    def quota(self, room: int, scene: Scene) -> int:
        memory, picture, first = scene.memory, scene.picture, _first_design(scene)
        missing = first - memory.seen - len(scene.pending)
        if missing > 0:
            # Once a design has worked, what happens to the next few decides on the rest.
            return room if memory.population else max(room, missing)
        if len(memory.population) < min(SUCCESSES, memory.size):
            return room
        if not picture:
            return 0
        if picture.works.sum() < _needed(scene):
            return room
        return scene.rng.binomial(room, _filling(scene, picture)) if picture.flat.any() else 0

    def propose(self, count: int, scene: Scene) -> Brood:
        picture, rng = scene.picture, scene.rng
        strata = np.tile(np.arange(count)[:, None], scene.problem.dimensions)
        x = (rng.permuted(strata, axis=0) + rng.random(strata.shape)) / count
        first = max(0, _linear(scene) - scene.memory.seen - len(scene.pending))
        margin = np.where(scene.problem.unordered, 0, 1 - by_size(scene.problem, _WIDTH))
        x[:first] += margin * (0.5 - x[:first])
        if picture and 0 < picture.works.sum() < _needed(scene):
            homes = rng.choice(scene.memory.recent.x[picture.works], count)
            x = homes + _reach(picture.works) * (x - homes)
        return Brood.of(x)


def _linear(scene: Scene) -> int:
    """Enough for a linear model, if a third of the budget allows."""
    return min(scene.problem.dimensions + 2, scene.horizon // 3)


def _first_design(scene: Scene) -> int:
    return max(_linear(scene), min(scene.horizon // 25, 100), SUCCESSES)


def _needed(scene: Scene) -> int:
    return max(SUCCESSES, _first_design(scene) // 2)


def _filling(scene: Scene, picture: Picture) -> float:
    """The share of points that look for the end of a plateau."""
    if picture.constrained and not scene.memory.archive:
        return 0.0
    if picture.flat.all() and not picture.constrained:
        return 1.0
    return 1 - (1 - _LATE_FILLING) * scene.spent


def _reach(works: Bools) -> float:
    """The share of the way from a success to anywhere that is likely to work."""
    reach = 1.0
    for success in works[max(0, int(works.argmax()) - _EARLIER) :].tolist():
        reach = min(1.0, reach * (_GROW if success else _SHRINK)) if reach > _LEAST_REACH else 1.0
    return reach
