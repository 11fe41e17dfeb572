"""NSGA-III: Deb and Jain (2014), "An evolutionary many-objective optimization algorithm using
reference-point-based nondominated sorting approach", parts I and II, IEEE Transactions on
Evolutionary Computation 18(4).

There are as many reference lines as members. Where the paper is silent we follow Blank, Deb and
Roy (2019), "Investigating the normalization procedure of NSGA-III": extreme points are remembered,
and if they span no usable plane, the worst values of the first front take the intercepts' place.
One departure: those worst values also cap the intercepts, which a tilted plane puts far out.
"""

from dataclasses import dataclass

import numpy as np

from beeopt.algorithms.contract import Progress, Proposals, Solutions
from beeopt.algorithms.parts.dominance import non_dominated, ranks
from beeopt.algorithms.parts.genetic import CrossoverIndex, CrossoverRate, GeneticOptions, offspring
from beeopt.algorithms.parts.scalarizing import (
    achievement,
    lower_ideal,
    measured,
    nearest_lines,
    unit_range,
)
from beeopt.algorithms.parts.selection import usable
from beeopt.algorithms.parts.stepwise import Stepwise, StepwiseState
from beeopt.algorithms.parts.weights import weight_vectors
from beeopt.arrays import Bools, Floats, Ints

_ON_AXIS = 1e-3  # of the range: below it, being nearer an axis no longer outweighs convergence


class Nsga3Options(GeneticOptions):
    crossover_rate: CrossoverRate = 1.0
    crossover_index: CrossoverIndex = 30.0


@dataclass
class Nsga3State(StepwiseState):
    members: Solutions
    ideal: Floats
    extremes: Floats  # the objectives of the feasible point nearest each axis; none at first


class Nsga3(Stepwise[Nsga3Options, Nsga3State]):
    """A genetic algorithm for many objectives that spreads its front along reference lines."""

    def start(self) -> Nsga3State:
        members = Solutions.empty(self.problem)
        return Nsga3State(members, np.full(self.problem.objectives, np.inf), members.f.copy())

    def breed(self, progress: Progress) -> Proposals:
        members, size = self.state.members, self.options.population
        # Part II's tournament, on two shuffles: once all are feasible, each member mates once.
        first, second = (
            np.resize(self.rng.permutation(len(members)), size + size % 2) for _ in range(2)
        )
        winners = np.where(members.violation[first] <= members.violation[second], first, second)
        children = offspring(members.x[winners], self.problem, self.options, self.rng)
        return Proposals(children[:size], np.zeros(size, np.int64))

    def learn(self, results: Solutions, tokens: Ints) -> None:
        state, size = self.state, self.options.population
        state.ideal = lower_ideal(state.ideal, results)
        pool = usable(state.members + results)
        if len(pool) > size:
            rank = ranks(pool)
            last = np.partition(rank, size - 1)[size - 1]
            pool, rank = pool[rank <= last], rank[rank <= last]
            f = self._normalized(pool, rank)
            lines, distance = nearest_lines(f, weight_vectors(size, self.problem.objectives))
            pool = pool[niching(lines, distance, rank < last, self.rng)[:size]]
        state.members = pool

    def best(self) -> Ints:
        return non_dominated(self.state.members).ids

    def _normalized(self, pool: Solutions, rank: Ints) -> Floats:
        """Algorithm 2."""
        state = self.state
        if pool.violation.all():
            return unit_range(pool.f)
        front = pool.f[rank == 0]
        worst = front.max(axis=0)
        worst = np.where(worst > state.ideal, worst, pool.f.max(axis=0))
        known = np.concatenate([state.extremes, front])
        f = measured(known, state.ideal, worst)
        axes = np.eye(self.problem.objectives)[:, None]
        nearest = achievement(np.where(f < _ON_AXIS, 0, f), axes).argmin(axis=1)
        state.extremes = known[nearest]
        return measured(pool.f, state.ideal, worst) / np.minimum(intercepts(f[nearest]), 1)


def intercepts(extremes: Floats) -> Floats:
    """Where the plane through these rows cuts each axis; ones, if it has no such cuts."""
    ones = np.ones(len(extremes))
    try:
        slopes = np.linalg.solve(extremes, ones)
    except np.linalg.LinAlgError:
        return ones
    return 1 / slopes if ((slopes > 1e-6) & (slopes < 1e6)).all() else ones


def niching(lines: Ints, distance: Floats, kept: Bools, rng: np.random.Generator) -> Ints:
    """All rows, in the order in which Algorithm 4 takes them, after those already `kept`.

    It always serves a line with the fewest members, so a row's turn is its place in its line's
    queue. An empty line takes its nearest row first, and any other takes one at random.
    """
    size = lines.max() + 1
    empty = np.bincount(lines[kept], minlength=size) == 0
    nearest = np.full(size, np.inf)
    np.minimum.at(nearest, lines, distance)
    ahead = kept | (empty[lines] & (distance == nearest[lines]))
    queue = np.lexsort((rng.random(len(lines)), ~ahead, lines))
    place = np.empty(len(lines))
    place[queue] = np.arange(len(lines)) - np.searchsorted(lines[queue], lines[queue])
    return np.where(kept, -1, place + rng.random(len(lines))).argsort(kind="stable")
