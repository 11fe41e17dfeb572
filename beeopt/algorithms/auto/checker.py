"""A run beside a result that seems too good: a narrow optimum repeats it, and a glitch does not."""

from dataclasses import dataclass, field

import numpy as np

from beeopt.algorithms.auto.brood import Brood
from beeopt.algorithms.auto.proposer import Proposer, Scene
from beeopt.algorithms.contract import Solutions
from beeopt.algorithms.parts.mutation import mutate_copies
from beeopt.arrays import Ints

_STEP = 0.004  # of the cube
_KEPT = 200


@dataclass
class Checker(Proposer):
    checked: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    def quota(self, room: int, scene: Scene) -> int:
        return min(room, len(self._due(scene)))

    def propose(self, count: int, scene: Scene) -> Brood:
        due, problem = self._due(scene)[:count], scene.problem
        self.checked = np.r_[self.checked, due.ids][-_KEPT:]
        x = due.x + _STEP * scene.rng.normal(size=due.x.shape) * (problem.levels == 0)
        inside = 1 - abs(1 - abs(x))
        return Brood.of(problem.snap(mutate_copies(inside, due.x, problem, scene.rng)))

    def _due(self, scene: Scene) -> Solutions:
        if not (scene.picture and scene.picture.suspects):
            return scene.memory.archive[:0]
        suspects = scene.picture.suspects
        return suspects[(scene.memory.gains(suspects) > 0) & ~np.isin(suspects.ids, self.checked)]
