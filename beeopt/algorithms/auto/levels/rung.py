"""What is kept of one level, and what is known of it at an ask."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from beeopt.algorithms.auto.brood import Brood
from beeopt.algorithms.auto.memory import Memory
from beeopt.algorithms.auto.modeller import Modeller, Models, Picture
from beeopt.algorithms.auto.outcomes import Outcomes
from beeopt.algorithms.auto.proposer import Scene
from beeopt.algorithms.auto.training import successes
from beeopt.algorithms.contract import Problem, Proposals, Solutions
from beeopt.arrays import Bools, Floats, Ints
from beeopt.models.kernels import squared_distances

Orders: TypeAlias = dict[int, Brood]  # points to run, by level. With none, results are awaited
_SAME = 1e-12  # the squared distance within which two points are one design


@dataclass
class Rung:
    """Of a coarse level."""

    memory: Memory
    modeller: Modeller
    ready: Brood  # made, and not yet asked for
    pending: Brood
    tokens: Ints  # of `pending`, ascending

    @classmethod
    def start(cls, problem: Problem, capacity: int) -> Self:
        none = Brood.of(np.empty((0, problem.dimensions)))
        memory, modeller = Memory.empty(problem, capacity), Modeller.start(problem)
        return cls(memory, modeller, none, none[:], np.empty(0, np.int64))

    def issue(self, count: int, first_token: int) -> Proposals:
        brood, self.ready = self.ready[:count], self.ready[count:]
        tokens = first_token + np.arange(len(brood))
        self.pending, self.tokens = self.pending + brood, np.r_[self.tokens, tokens]
        return Proposals(brood.x, tokens)

    def take(self, results: Solutions, tokens: Ints) -> tuple[Brood, Solutions, Floats]:
        """Returns its own points among them, their results and their gains."""
        ours, answered = np.isin(tokens, self.tokens), np.isin(self.tokens, tokens)
        brood, own = self.pending[np.searchsorted(self.tokens, tokens[ours])], results[ours]
        self.pending, self.tokens = self.pending[~answered], self.tokens[~answered]
        gains = self.memory.gains(own)
        self.memory.take(results)
        return brood, own, gains


@dataclass
class Level:
    """Any level, at one ask."""

    number: int
    problem: Problem
    memory: Memory
    modeller: Modeller
    pending: Brood
    vary: Callable[..., Brood]  # as in a scene
    rng: np.random.Generator

    @property
    def runs(self) -> int:
        return self.memory.seen + len(self.pending)

    @functools.cached_property
    def picture(self) -> Picture:
        return self.modeller.review(self.problem, self.memory)

    @functools.cached_property
    def known(self) -> Solutions:
        """The results that models learn from."""
        assert self.picture  # which bars the others
        return successes(self.memory)

    @property
    def outcomes(self) -> Outcomes:
        return Outcomes.of(self.memory.recent, self.picture.works, self.picture.suspects)

    @property
    def tried(self) -> Floats:
        return np.vstack([self.memory.recent.x, self.pending.x])

    def has(self, x: Floats) -> Bools:
        return among(x, self.tried)

    def scene(self, age: int, spent: float, models: Callable[[], Models] | None) -> Scene:
        """As if so many evaluations had used this share of the budget."""
        picture = dataclasses.replace(self.picture, models=models)
        if models and not picture.works.any():  # only another level has had a good verdict
            picture.works = ~self.memory.recent.failed
        parts = self.problem, self.memory, self.pending, age, max(1, round(age / max(spent, 1e-3)))
        return Scene(*parts, 1.0, picture, self.vary, self.rng)


def among(x: Floats, others: Floats) -> Bools:
    return np.asarray(squared_distances(x, others).min(1, initial=np.inf) < _SAME)


def nearest(x: Floats, others: Floats) -> Ints:
    return np.asarray(squared_distances(x, others).argmin(1))
