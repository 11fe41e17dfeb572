"""A swarm that converges on one trade-off at a time: CMA-ES (Hansen, 2016, "The CMA evolution
strategy: a tutorial"), over the continuous dimensions.

The colony keeps only what is better, which is slow in a narrow valley that lies along no axis. A
swarm follows such a valley down, and the colony spreads what it finds along the front.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import logsumexp

from beeopt.algorithms.auto.brood import Brood
from beeopt.algorithms.auto.memory import Memory
from beeopt.algorithms.auto.proposer import MODELLED, Proposer, Scene
from beeopt.algorithms.contract import Problem, Solutions
from beeopt.arrays import Bools, Floats

# Of the worst objective, in spans: a sharp maximum would be a ridge to get stuck on.
_SOFTNESS = 0.1
_SHARE, _SHARE_ALONE = 0.3, 0.7  # of the points, with several objectives and with one
_SEASON = 0.02, 0.8  # of the budget, with several: its end goes to spreading what was found
_LEAST_BUDGET = 200  # for each dimension, with several objectives
_WAIT, _WAIT_A_DIMENSION = 200, 20  # with one, the evaluations in which models do better


@dataclass
class Swarm:
    anchor: Solutions  # one row: the design to improve on in every objective alike
    span: Floats  # of the objectives
    free: Bools
    mean: Floats
    sigma: float
    covariance: Floats
    sigma_path: Floats
    covariance_path: Floats
    told: Solutions  # since the last update
    record: Floats  # the best median so far of violation and cost
    stalls: int = 0  # updates since then

    @classmethod
    def start(cls, problem: Problem, memory: Memory, first: bool, rng: np.random.Generator) -> Self:
        """The first starts in the middle of the front, later ones anywhere on it and wider."""
        members, free = memory.archive or memory.population[:1], problem.levels == 0
        central = memory.scaled(members.f).max(1).argmin()
        anchor = members[np.array([central if first else rng.integers(len(members))])]
        size = int(free.sum())
        offsets = memory.population.x[:, free] - memory.population.x[:, free].mean(0)
        spread, covariance = float(np.sqrt((offsets**2).mean())), np.eye(size)
        if first and problem.objectives == 1 and spread > 1e-12:
            # The best points so far lie along the valley. With several objectives they would
            # lie along the front instead.
            covariance = offsets.T @ offsets / (len(offsets) * spread**2) + 1e-4 * covariance
        return cls(
            anchor,
            memory.span.copy(),
            free,
            mean=anchor.x[0, free],
            sigma=float(np.clip(spread, 1e-3, 0.2)) if first else 10 ** rng.uniform(-1.5, -0.6),
            covariance=covariance,
            sigma_path=np.zeros(size),
            covariance_path=np.zeros(size),
            told=anchor[:0],
            record=np.full(2, np.inf),
        )

    @property
    def settled(self) -> bool:
        return self.stalls > 15 + len(self.mean) or self.sigma < 1e-12

    def propose(self, count: int, rng: np.random.Generator) -> Floats:
        x, root = np.repeat(self.anchor.x, count, 0), np.linalg.cholesky(self.covariance)
        x[:, self.free] = self.mean + self.sigma * rng.normal(size=(count, len(root))) @ root.T
        return np.clip(x, 0, 1)

    def learn(self, results: Solutions) -> None:
        self.told += results
        if len(self.told) < 4 + int(3 * np.log(len(self.mean))):
            return
        told, self.told = self.told, self.told[:0]
        behind = np.clip((told.f - self.anchor.f) / self.span, -1e15, 1e15)
        cost = _SOFTNESS * logsumexp(behind / _SOFTNESS, axis=1)
        order = np.lexsort([cost, told.violation])
        middle = np.array([told.violation, cost])[:, order[len(order) // 2]]
        # With several objectives, progress that the front would not show is not worth having.
        slight = 1e-4 if len(self.span) > 1 else 0
        better = tuple(middle) < (self.record[0], self.record[1] - slight)
        self.record, self.stalls = (middle, 0) if better else (self.record, self.stalls + 1)
        self._update(told.x[order[: len(order) // 2]][:, self.free])

    def _update(self, best: Floats) -> None:
        """The tutorial's equations, with its default rates and positive weights."""
        n, weights = len(self.mean), np.log((len(best) + 0.5) / np.arange(1, len(best) + 1))
        weights /= weights.sum()
        mu = 1 / float(weights @ weights)
        c_sigma, c_c = (mu + 2) / (n + mu + 5), (4 + mu / n) / (n + 4 + 2 * mu / n)
        c_1 = 2 / ((n + 1.3) ** 2 + mu)
        c_mu = min(0.9 - c_1, 2 * (mu - 1.75 + 1 / mu) / ((n + 2) ** 2 + mu))
        damping = 1 + c_sigma + 2 * max(0, ((mu - 1) / (n + 1)) ** 0.5 - 1)
        steps = (best - self.mean) / self.sigma
        white = np.linalg.solve(np.linalg.cholesky(self.covariance), steps.T).T
        # A point that was clipped, or drawn before the last update, may lie implausibly far out.
        shrink = np.minimum(1, (np.sqrt(n) + 2) / (np.linalg.norm(white, axis=1) + 1e-300))
        steps, white = steps * shrink[:, None], white * shrink[:, None]
        self.mean = self.mean + self.sigma * weights @ steps
        self.sigma_path += (
            np.sqrt(c_sigma * (2 - c_sigma) * mu) * weights @ white - c_sigma * self.sigma_path
        )
        self.covariance_path += (
            np.sqrt(c_c * (2 - c_c) * mu) * weights @ steps - c_c * self.covariance_path
        )
        covariance = (1 - c_1 - c_mu) * self.covariance + c_mu * (steps.T * weights) @ steps
        covariance += c_1 * np.outer(self.covariance_path, self.covariance_path)
        self.covariance = covariance + 1e-13 * covariance.trace() * np.eye(n)
        length = np.linalg.norm(self.sigma_path) / (
            np.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
        )
        self.sigma = float(min(self.sigma * np.exp(min(c_sigma / damping * (length - 1), 1)), 10))


@dataclass
class Swarms(Proposer):
    """One after another, where there are evaluations enough for them to pay."""

    current: Swarm | None = None
    begun: int = 0

    def quota(self, room: int, scene: Scene) -> int:
        size = int((scene.problem.levels == 0).sum())
        if scene.problem.objectives == 1:
            due = scene.used >= max(_WAIT, _WAIT_A_DIMENSION * size)
            share = _SHARE_ALONE * (due and scene.horizon >= 2 * _WAIT)
        else:
            affordable = scene.horizon > max(MODELLED, _LEAST_BUDGET * size)
            share = _SHARE * (affordable and _SEASON[0] <= scene.spent < _SEASON[1])
        return scene.rng.binomial(room, share) if size and share else 0

    def propose(self, count: int, scene: Scene) -> Brood:
        if self.current is None or self.current.settled:
            self.current = Swarm.start(scene.problem, scene.memory, not self.begun, scene.rng)
            self.begun += 1
        return Brood.of(self.current.propose(count, scene.rng), self.begun)

    def learn(self, brood: Brood, results: Solutions, gains: Floats) -> None:
        if self.current:
            self.current.learn(results[brood.note == self.begun])
