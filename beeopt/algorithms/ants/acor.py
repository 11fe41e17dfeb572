"""ACO_R: Socha and Dorigo (2008), "Ant colony optimization for continuous domains", European
Journal of Operational Research 185(3).

The defaults are the paper's, with its q for multimodal problems. One departure: the axes are not
rotated, so it is slower than the paper's in a narrow valley that runs across them.
"""

import numpy as np
from pydantic import Field

from beeopt.algorithms.contract import Solutions
from beeopt.algorithms.parts.ants import AntColony, AntOptions, AntState, Evaporation
from beeopt.algorithms.parts.options import Population
from beeopt.algorithms.parts.selection import usable
from beeopt.algorithms.parts.single import require_one_objective
from beeopt.arrays import Ints


class AcorOptions(AntOptions):
    population: Population = 50
    evaporation: Evaporation = 0.85
    ants: int = Field(default=2, ge=1, le=10_000, description="How many points a step has.")


class Acor(AntColony[AcorOptions, AntState]):
    """An ant colony for one objective, which samples around the best solutions so far."""

    def start(self) -> AntState:
        require_one_objective(self.problem, "acor", "imoacor")
        return AntState(Solutions.empty(self.problem))

    def brood_size(self) -> int:
        return self.options.ants

    def learn(self, results: Solutions, tokens: Ints) -> None:
        state = self.state
        pool = usable(state.archive + results)
        state.archive = pool[np.lexsort((pool.f[:, 0], pool.violation))[: self.options.population]]
        state.ranks = np.arange(len(state.archive))
