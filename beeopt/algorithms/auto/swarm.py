"""A swarm that converges on one trade-off at a time: CMA-ES over the continuous dimensions.

The colony keeps only what is better, which is slow in a narrow valley that lies along no axis. A
swarm follows such a valley down, and the colony spreads what it finds along the front.

With one objective a guide ranks its generations. The better the guide orders results that it has
not seen, the more of a generation is only imagined, down to two simulations for each.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import logsumexp

from beeopt.algorithms.auto.brood import Brood
from beeopt.algorithms.auto.cloud import Cloud
from beeopt.algorithms.auto.guide import Guide
from beeopt.algorithms.auto.memory import Memory
from beeopt.algorithms.auto.proposer import MODELLED, Proposer, Scene
from beeopt.algorithms.contract import Problem, Solutions
from beeopt.arrays import Floats

# Of the worst objective, in spans: a sharp maximum would be a ridge to get stuck on.
_SOFTNESS = 0.1
_SHARE, _SHARE_ALONE = 0.3, 0.92  # of the points, with several objectives and with one
_TURN = 6  # points that go to the swarm or to the others together, with one objective
_SEASON = 0.02, 0.8  # of the budget, with several: its end goes to spreading what was found
_LEAST_BUDGET, _LEAST_BUDGET_ALONE = 200, 40  # for each dimension, and four dimensions at least
_WAIT, _WAIT_A_DIMENSION = 20, 4  # with one objective, the evaluations that are the planner's
_WAIT_ON_A_LIMIT = 2  # times as long: a swarm is slow to find its way along one
_GUIDED, _GUIDED_DIMENSIONS = 2500, 30  # the most evaluations and dimensions that have a guide
_TRUSTED, _USELESS = 0.04, 0.25  # its errors at which least of a generation is simulated, and all
_IMAGINED = 4  # a generation that is only ranked, in usual ones
_GENERATIONS = 4  # the most that one guide ranks
_FIRST_SIGMA, _ELSEWHERE = 0.15, 0.7  # with one objective; the share of restarts from anywhere
_CREEPING = 8, 0.05  # generations that gain less than this share of the way to the best end it
_KEPT = 200  # generations' medians


@dataclass
class Swarm:
    anchor: Solutions  # one row: the design to improve on in every objective alike
    span: Floats  # of the objectives
    cloud: Cloud
    told: Solutions  # since the last generation
    medians: Floats  # of violation and cost, in each of the latest generations
    error: float = _USELESS  # of its guides, lately

    @classmethod
    def start(cls, problem: Problem, memory: Memory, first: bool, rng: np.random.Generator) -> Self:
        """The first starts in the middle of the front, later ones anywhere on it and wider."""
        members, free = memory.archive or memory.population[:1], problem.levels == 0
        central = memory.scaled(members.f).max(1).argmin()
        anchor = members[np.array([central if first else rng.integers(len(members))])]
        mean = anchor.x[0, free]
        if problem.objectives > 1:
            spread = np.sqrt(memory.population.x[:, free].var(0).mean())
            sigma = np.clip(spread, 1e-3, 0.2) if first else 10 ** rng.uniform(-1.5, -0.6)
        else:
            sigma = _FIRST_SIGMA * (1 if first else 10 ** rng.uniform(-0.3, 0.2))
            if not first and rng.random() < _ELSEWHERE:  # the best design's valley has been seen
                mean = rng.uniform(0.1, 0.9, len(mean))
        cloud = Cloud.start(mean, float(sigma))
        return cls(anchor, memory.span.copy(), cloud, anchor[:0], np.empty((0, 2)))

    def settled(self, memory: Memory) -> bool:
        """Whether it has stopped gaining, or could gain only what would not matter."""
        patience, medians, alone = 15 + len(self.cloud.mean), self.medians, len(self.span) == 1
        if len(medians) > patience:
            before, since = (min(map(tuple, part)) for part in np.split(medians, [-patience]))
            # With several objectives, progress that the front would not show is not worth having.
            if since >= (before[0], before[1] - (0 if alone else 1e-4)):
                return True
        violations, costs = medians[-_CREEPING[0] :].T
        if alone and len(medians) > _CREEPING[0] and not violations.any():
            best = memory.population[:1]
            behind, digits = costs.min() - self._costs(best)[0], abs(best.f[0, 0]) / self.span[0]
            if np.ptp(costs) < max(_CREEPING[1] * behind, 1e-12 * max(digits, 1)):
                return True
        return self.cloud.sigma < 1e-12

    def propose(self, count: int, scene: Scene) -> Floats:
        cloud, free = self.cloud, scene.problem.levels == 0
        if guide := self._guide(scene):
            self._imagine(guide, self.told.x[:, free], scene.rng)
            x = guide.screened(cloud, count, scene.rng)
        else:
            if len(self.told) >= cloud.generation:
                order = np.lexsort([self._costs(self.told), self.told.violation])
                cloud.learn(self.told.x[order][:, free])
                self._end_generation()
            x = cloud.draw(count, scene.rng)
        points = np.repeat(self.anchor.x, count, 0)
        points[:, free] = x
        return points

    def _guide(self, scene: Scene) -> Guide | None:
        if len(self.span) > 1 or scene.used >= _GUIDED or len(self.cloud.mean) > _GUIDED_DIMENSIONS:
            return None
        recent, fixed = scene.memory.recent, scene.problem.levels > 0
        alike = recent[(recent.x[:, fixed] == self.anchor.x[:, fixed]).all(1)]
        return Guide.of(self.cloud, alike, self._costs, scene)

    def _imagine(self, guide: Guide, real: Floats, rng: np.random.Generator) -> None:
        """Learns from as many generations as the `real` points since the last one pay for."""
        cloud, doubt = self.cloud, np.interp(self.error, [_TRUSTED, _USELESS], [0, 1])
        if not (paid := len(real) // round(2 + doubt * (cloud.generation - 2))):
            return
        for _ in range(min(paid + (doubt == 0), _GENERATIONS)):
            imagined = cloud.draw_inside(int(_IMAGINED * cloud.generation * (1 - doubt)), rng)
            if len(generation := np.vstack([imagined, real])) >= cloud.generation:
                cloud.learn(generation[guide.order(generation)])
            real = real[:0]
        self.error += (guide.model.error - self.error) / 2
        self._end_generation()

    def _end_generation(self) -> None:
        table = np.c_[self.told.violation, self._costs(self.told)]
        median = table[np.lexsort(table.T[::-1])[(len(table) - 1) // 2]]
        self.medians, self.told = np.vstack([self.medians, median])[-_KEPT:], self.told[:0]

    def _costs(self, results: Solutions) -> Floats:
        behind = np.clip((results.f - self.anchor.f) / self.span, -1e15, 1e15)
        if len(self.span) == 1:
            return np.asarray(behind[:, 0])
        return np.asarray(_SOFTNESS * logsumexp(behind / _SOFTNESS, axis=1))


@dataclass
class Swarms(Proposer):
    """One after another, where there are evaluations enough for them to pay."""

    current: Swarm | None = None
    begun: int = 0

    def quota(self, room: int, scene: Scene) -> int:
        size = int((scene.problem.levels == 0).sum())
        if not size:
            return 0
        if scene.problem.objectives > 1:
            affordable = scene.horizon > max(MODELLED, _LEAST_BUDGET * size)
            in_season = affordable and _SEASON[0] <= scene.spent < _SEASON[1]
            return scene.rng.binomial(room, _SHARE) if in_season else 0
        wait = _WAIT + _WAIT_A_DIMENSION * size
        wait *= _WAIT_ON_A_LIMIT if _is_on_a_limit(scene.memory) else 1
        affordable = scene.horizon >= max(2 * wait, _LEAST_BUDGET_ALONE * max(size, 4))
        if not (self.begun or (affordable and scene.used >= wait)):
            return 0
        # The planner's models cost as much for one point as for several, so turns are taken.
        turns = np.diff(np.r_[np.arange(0, room, _TURN), room])
        return int(turns @ (scene.rng.random(len(turns)) < _SHARE_ALONE))

    def propose(self, count: int, scene: Scene) -> Brood:
        if self.current is None or self.current.settled(scene.memory):
            self.current = Swarm.start(scene.problem, scene.memory, not self.begun, scene.rng)
            self.begun += 1
        return Brood.of(self.current.propose(count, scene), self.begun)

    def learn(self, brood: Brood, results: Solutions, gains: Floats) -> None:
        if self.current:
            self.current.told += results[brood.note == self.begun]


def _is_on_a_limit(memory: Memory) -> bool:
    """Whether the best design is infeasible, or a constraint has kept out a better one."""
    recent, best = memory.recent, memory.population[:1]
    barred = (recent.violation > 0) & (recent.f[:, 0] < best.f.min(initial=np.inf))
    return bool(best.violation.any() or barred.any())
