"""NSGA-II: Deb, Pratap, Agarwal and Meyarivan (2002), "A fast and elitist multiobjective genetic
algorithm: NSGA-II", IEEE Transactions on Evolutionary Computation 6(2).

One departure: a child that is a copy of its parent is mutated, since it would not be evaluated.
"""

from dataclasses import dataclass

import numpy as np

from beeopt.algorithms.contract import Progress, Proposals, Solutions
from beeopt.algorithms.parts.dominance import non_dominated
from beeopt.algorithms.parts.genetic import GeneticOptions, offspring
from beeopt.algorithms.parts.selection import best_rows, tournament, usable
from beeopt.algorithms.parts.stepwise import Stepwise, StepwiseState
from beeopt.arrays import Ints


@dataclass
class Nsga2State(StepwiseState):
    members: Solutions  # best first, so the crowded comparison is one of row numbers


class Nsga2(Stepwise[GeneticOptions, Nsga2State]):
    """A genetic algorithm that keeps the best fronts, and of the last the least crowded."""

    def start(self) -> Nsga2State:
        return Nsga2State(Solutions.empty(self.problem))

    def breed(self, progress: Progress) -> Proposals:
        members, size = self.state.members, self.options.population
        parents = members.x[tournament(len(members), size + size % 2, self.rng)]
        children = offspring(parents, self.problem, self.options, self.rng)
        return Proposals(children[:size], np.zeros(size, np.int64))

    def learn(self, results: Solutions, tokens: Ints) -> None:
        pool = usable(self.state.members + results)
        self.state.members = pool[best_rows(pool, self.options.population)]

    def best(self) -> Ints:
        return non_dominated(self.state.members).ids
