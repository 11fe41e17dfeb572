"""Bold steps in one variable, for when planned points keep failing.

Points that follow the gain all press on the same wall, and never learn of the directions that are
free. A cause of failure seldom involves every variable, so a step in one often gets by.
"""

from dataclasses import dataclass, field

import numpy as np

from beeopt.algorithms.auto.proposer import Scene
from beeopt.arrays import Bools, Floats, Ints

_WINDOW = 20  # the latest other results, whose share of failures sets that of probes
_USUAL, _RISE, _MOST = 0.2, 3, 0.5  # none up to a usual share, and then so many times the excess
_WIN = 0.01  # of the front's span: the least gain that counts
_PAYING = 0.25  # the share of probes that must win, or else they grow rare
_CANDIDATES = 60
_STEPS = -1.3, 0.2  # the range of their sizes, as powers of ten
_KEPT = 200


@dataclass
class Probes:
    trials: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # the latest
    tried: int = 3  # as if one in three had won
    won: int = 1

    def share(self, scene: Scene, works: Bools, verdicts: bool) -> float:
        """Of the planned points. With two variables there is no direction to overlook.

        A run with a bad verdict still gives its outputs, so there probes need not pay their way.
        """
        others = works[verdicts | ~np.isin(scene.memory.recent.ids, self.trials)][-_WINDOW:]
        if not (scene.memory.archive and len(others)) or scene.problem.dimensions <= 2:
            return 0.0
        need = np.clip(_RISE * (1 - others.mean() - _USUAL), 0, _MOST)
        paying = min(1, self.won / self.tried / _PAYING) ** 2
        return float(need if verdicts else need * paying)

    def candidates(self, scene: Scene) -> Floats:
        """For one probe: points of the front, all moved in the same variable."""
        archive, rng = scene.memory.archive, scene.rng
        x = archive.x[rng.integers(len(archive), size=_CANDIDATES)]
        steps = rng.normal(size=_CANDIDATES) * 10 ** rng.uniform(*_STEPS, _CANDIDATES)
        x[:, rng.integers(x.shape[1])] += steps
        return scene.problem.snap(np.clip(x, 0, 1))

    def learn(self, trials: Ints, gains: Floats) -> None:
        self.trials = np.r_[self.trials, trials][-_KEPT:]
        self.tried += len(trials)
        self.won += int((gains > _WIN).sum())
