"""A model in a swarm's own metric, which orders points before any is simulated.

A valley that the swarm has learnt is round in that metric, however narrow or rotated it is.
"""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from beeopt.algorithms.auto.cloud import Cloud
from beeopt.algorithms.auto.proposer import Scene
from beeopt.algorithms.contract import Solutions
from beeopt.arrays import Bools, Floats, Ints
from beeopt.models.kernels import squared_distances
from beeopt.models.ranking import Ranking

# The nearest results that it learns from: by term of a quadratic, by dimension, and at most.
_A_TERM, _A_DIMENSION, _MOST = 3, 16, 150
_SCREENED = 12  # points drawn for each that is simulated


@dataclass
class Guide:
    metric: Cloud  # as it was when the model was fitted
    model: Ranking
    known: Floats
    sound: Bools  # of each known point

    @classmethod
    def of(
        cls, cloud: Cloud, known: Solutions, cost: Callable[[Solutions], Floats], scene: Scene
    ) -> Self | None:
        """None if too few of the results near the swarm are sound."""
        x, size = cloud.whitened(known.x[:, scene.problem.levels == 0]), len(cloud.mean)
        wanted = max(_A_TERM * (size + 1) * (size + 2) // 2, _A_DIMENSION * size)
        nearest = np.argsort((x * x).sum(1))[: min(wanted, _MOST)]
        known, x = known[nearest], x[nearest]
        sound = scene.memory.sound(known)
        if sound.sum() < size + 4:
            return None
        g = known.g[sound, : scene.problem.constraints]
        g = g[:, (g > 0).any(0)]
        model = Ranking(x[sound], cost(known[sound]), g / abs(g).mean(0))
        return cls(dataclasses.replace(cloud), model, x, sound)

    def order(self, points: Floats) -> Ints:
        """Best first. A point whose nearest result failed comes last."""
        x = self.metric.whitened(points)
        cost, g = self.model.predict(x)
        failing = ~self.sound[squared_distances(x, self.known).argmin(1)]
        return np.lexsort([cost, np.maximum(g, 0).sum(1), failing])

    def screened(self, cloud: Cloud, count: int, rng: np.random.Generator) -> Floats:
        x = cloud.draw(count * _SCREENED, rng)
        places = np.argsort(self.order(x)).reshape(count, _SCREENED)
        return np.asarray(x[places.argmin(1) + _SCREENED * np.arange(count)])
