"""What is kept of one level, and what is known of it at an ask."""

import functools
from dataclasses import dataclass
from typing import Self

import numpy as np

from beeopt.algorithms.auto.brood import Brood
from beeopt.algorithms.auto.memory import Memory
from beeopt.algorithms.auto.modeller import Modeller, Picture
from beeopt.algorithms.auto.training import successes
from beeopt.algorithms.contract import Problem, Solutions
from beeopt.arrays import Bools, Floats, Ints
from beeopt.models.kernels import squared_distances

OPENING, SEARCH, PREVIEW = range(3)  # why a coarse point was made, as its `maker`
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

    def issue(self, count: int, first_token: int) -> Floats:
        brood, self.ready = self.ready[:count], self.ready[count:]
        self.pending += brood
        self.tokens = np.r_[self.tokens, first_token + np.arange(len(brood))]
        return brood.x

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
    def tried(self) -> Floats:
        return np.vstack([self.memory.recent.x, self.pending.x])

    def has(self, x: Floats) -> Bools:
        return among(x, self.tried)


def among(x: Floats, others: Floats) -> Bools:
    return np.asarray(squared_distances(x, others).min(1, initial=np.inf) < _SAME)


def nearest(x: Floats, others: Floats) -> Ints:
    return np.asarray(squared_distances(x, others).argmin(1))
