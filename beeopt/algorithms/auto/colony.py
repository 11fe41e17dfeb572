"""A colony whose moves earn their share of the evaluations by results."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from beeopt.algorithms.auto.brood import Brood
from beeopt.algorithms.auto.margins import margins
from beeopt.algorithms.auto.memory import Memory
from beeopt.algorithms.auto.moves import MOVES, Ground
from beeopt.algorithms.auto.proposer import Proposer, Scene
from beeopt.algorithms.auto.screening import screen
from beeopt.algorithms.contract import Problem, Solutions
from beeopt.algorithms.parts.mutation import mutate, mutate_copies
from beeopt.arrays import Floats, Ints

_PLANNED = 32  # the most points of one ask that are left to the planner
_NEIGHBOURS = 10
_TRIES = 6  # points made for each that is screened
_EVEN = 0.3  # the share of evaluations that is spread evenly, so that no move is forgotten
_FADE = 0.9997  # of a move's record, with each result
_GREED = 1.5  # shares follow the gain per evaluation, to this power
_ENDS = 0.1  # the share of parents that are best in one objective


@dataclass
class Colony(Proposer):
    tried: Floats  # by move, unscreened and screened
    earned: Floats
    sizes: Floats  # the log of each move's typical size
    usual_gain: float = 0.0

    @classmethod
    def start(cls) -> Self:
        shape = len(MOVES), 2
        return cls(np.ones(shape), np.ones(shape), np.zeros(len(MOVES)))

    def quota(self, room: int, scene: Scene) -> int:
        if not (scene.picture and scene.picture.models):
            return room
        return room - min(scene.rng.binomial(room, scene.modelling), _PLANNED)

    def propose(self, count: int, scene: Scene) -> Brood:
        """A point's note is twice its move, plus 1 if it was screened."""
        memory, rng = scene.memory, scene.rng
        rates = ((self.earned + 1) / (self.tried + 1)).ravel() ** _GREED
        chances = (1 - _EVEN) * rates / rates.sum() + _EVEN / len(rates)
        move, screened = np.divmod(rng.choice(len(rates), count, p=chances), 2)
        plain, tried = move[screened == 0], np.repeat(move[screened == 1], _TRIES)
        brood = self.vary(scene.problem, memory, np.r_[plain, tried], scene.spent, rng)
        if not len(tried):
            return brood
        brood.note[len(plain) :] += 1
        scores = screen(memory, scene.problem.constraints, brood.x[len(plain) :]).reshape(
            -1, _TRIES
        )
        winners = len(plain) + _TRIES * np.arange(len(scores)) + scores.argmax(1)
        return brood[rng.permutation(np.r_[np.arange(len(plain)), winners])]

    def vary(
        self, problem: Problem, memory: Memory, move: Ints, share: float, rng: np.random.Generator
    ) -> Brood:
        """A point by each of these moves."""
        size, count = len(memory.population), len(move)
        x = np.vstack([memory.population.x, memory.archive.x])
        leaders = np.arange(max(1, min(len(memory.archive), size), size // 5))
        ground = Ground(rng, x, size, leaders)
        rows, near = _parents(memory, count, share, rng)
        parents, sizes = x[rows], self.sizes[move] + 0.7 * rng.normal(size=count)
        new = parents.copy()
        for number, function in enumerate(MOVES):
            if len(own := np.flatnonzero(move == number)):
                new[own] += function(ground, parents[own], near[own], np.exp(sizes[own, None]))
        brood = Brood.of(_placed(problem, new, parents, rng), 2 * move)
        brood.size = sizes
        return brood

    def learn(self, brood: Brood, results: Solutions, gains: Floats) -> None:
        """Credits the moves with their gains, relative to what is usual by now."""
        move, screened = np.divmod(brood.note, 2)
        capped = np.minimum(gains, 30 * self.usual_gain) if self.usual_gain > 1e-12 else gains
        self.usual_gain += (1 - 0.99 ** len(gains)) * (float(capped.mean()) - self.usual_gain)
        rewards = capped / max(self.usual_gain, 1e-12)
        for record, news in ((self.tried, np.ones(len(gains))), (self.earned, rewards)):
            record *= _FADE ** len(gains)
            np.add.at(record, (move, screened), news)
        weight = np.bincount(move, rewards, len(MOVES))
        surprise = brood.size - self.sizes[move]
        pull = np.bincount(move, rewards * surprise, len(MOVES))
        self.sizes = np.clip(self.sizes + pull / (weight + 20), -20, 2)


def _parents(
    memory: Memory, count: int, share: float, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """Parents and the neighbours of each, as rows of the population followed by the archive."""
    size, archived = len(memory.population), len(memory.archive)
    points = memory.comparable(np.vstack([memory.population.f, memory.archive.f]))
    parents = rng.integers(size, size=count)
    if archived:
        ends = np.where(memory.population.violation[:, None] > 0, np.inf, points[:size]).argmin(0)
        parents = np.where(rng.random(count) < _ENDS, rng.choice(ends, count), parents)
    near = _nearest(points[:size], points[:size])[parents]
    # Filling the gaps of the whole archive is quick, but wasted while the front still moves.
    late = np.flatnonzero(rng.random(count) < share**3)
    if archived > size and len(late):
        sample = rng.integers(archived, size=200)
        table = margins(points[size + sample], points[size:])
        table[np.arange(len(sample)), sample] = np.inf
        lonely = np.sqrt(table.min(1).astype(float)) + 1e-12
        lonely = np.minimum(lonely, np.quantile(lonely, 0.97))
        picks = rng.choice(len(sample), len(late), p=lonely / lonely.sum())
        parents[late] = size + sample[picks]
        near[late] = size + _nearest(points[size + sample], points[size:])[picks, : near.shape[1]]
    return parents, near


def _nearest(points: Floats, others: Floats) -> Ints:
    """The neighbours of each point among `others`, nearest first, itself left out."""
    distances = (others**2).sum(1) - 2 * points @ others.T
    count = min(_NEIGHBOURS + 1, len(others))
    some = np.argpartition(distances, count - 1, axis=1)[:, :count]
    order = np.take_along_axis(distances, some, 1).argsort(1)
    return np.take_along_axis(some, order, 1)[:, min(1, count - 1) :]


def _placed(problem: Problem, x: Floats, parents: Floats, rng: np.random.Generator) -> Floats:
    """In the cube and on its grids. Half the points that overshoot land on the bound, where optima
    often are, and the others half way to it."""
    inside, soft = np.clip(x, 0, 1), rng.random((len(x), 1)) < 0.5
    x = np.where(soft & (inside != x), (parents + inside) / 2, inside)
    if problem.levels.any():
        # Short steps never change a coarse level, and no step leads from one choice to another.
        jumps = (problem.levels > 0) & (rng.random(x.shape) < 0.3 / problem.dimensions)
        x = mutate(x, jumps, problem, rng)
    return problem.snap(mutate_copies(x, parents, problem, rng))
