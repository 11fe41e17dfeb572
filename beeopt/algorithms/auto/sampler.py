"""Points for when there is nothing yet to go by."""

from dataclasses import dataclass

import numpy as np

from beeopt.algorithms.auto.brood import Brood
from beeopt.algorithms.auto.proposer import Proposer, Scene

_SUCCESSES = 4  # that models and moves need, however many failures that takes


@dataclass
class Sampler(Proposer):
    def quota(self, room: int, scene: Scene) -> int:
        memory = scene.memory
        missing = _first_design(scene) - memory.seen - len(scene.pending)
        lacking = len(memory.population) < min(_SUCCESSES, memory.size)
        return max(room, missing) if missing > 0 or lacking else 0

    def propose(self, count: int, scene: Scene) -> Brood:
        strata = np.tile(np.arange(count)[:, None], scene.problem.dimensions)
        places = scene.rng.permuted(strata, axis=0) + scene.rng.random(strata.shape)
        return Brood.of(places / count)


def _first_design(scene: Scene) -> int:
    """Enough for a linear model, if a third of the budget allows; more of a large budget."""
    linear = min(scene.problem.dimensions + 2, scene.horizon // 3)
    return max(linear, min(scene.horizon // 25, 100), _SUCCESSES)
