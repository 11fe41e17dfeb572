"""MOACO_R: Garcia-Najera and Bullinaria (2007), "Extending ACO_R to solve multi-objective
problems", UK Workshop on Computational Intelligence, as Falcón-Cardona and Coello Coello (2017)
describe it and with their settings.

Where that description is silent: there are as many ants as solutions in the archive, and a
solution's rank is its front. It has the largest crowding distances dropped, which is a slip: the
most crowded go.
"""

from beeopt.algorithms.contract import Solutions
from beeopt.algorithms.parts.ants import AntColony, AntOptions, AntState
from beeopt.algorithms.parts.dominance import ranks
from beeopt.algorithms.parts.selection import best_rows, usable
from beeopt.arrays import Ints


class Moacor(AntColony[AntOptions, AntState]):
    """An ant colony that samples around the best fronts, thinned by crowding distance."""

    def start(self) -> AntState:
        return AntState(Solutions.empty(self.problem))

    def learn(self, results: Solutions, tokens: Ints) -> None:
        state = self.state
        pool = usable(state.archive + results)
        state.archive = pool[best_rows(pool, self.options.population)]
        state.ranks = ranks(state.archive)
