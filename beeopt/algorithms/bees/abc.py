"""ABC: Karaboga and Basturk (2007), "A powerful and efficient algorithm for numerical function
optimization: artificial bee colony (ABC) algorithm", Journal of Global Optimization 39(3). The
defaults are those of Karaboga and Akay (2009), "A comparative study of artificial bee colony
algorithm", Applied Mathematics and Computation 214(1).

Where the papers are silent, or we depart from them:
- Onlookers choose a source in proportion to 1 / its rank. The customary fitness, 1 / (1 + f),
  depends on the objective's units, tells no sources apart near 0, and knows no constraints.
- The bees of a phase set out together, from the sources as they were when it began.
"""

from typing import ClassVar, TypeVar

from pydantic import Field

from beeopt.algorithms.contract import Progress, Solutions
from beeopt.algorithms.parts.colony import ArchiveState, Colony, Phase
from beeopt.algorithms.parts.dominance import non_dominated
from beeopt.algorithms.parts.moves import Pull, move, one_dimension
from beeopt.algorithms.parts.options import Population, PopulationOptions
from beeopt.algorithms.parts.single import require_one_objective
from beeopt.arrays import Bools, Floats, Ints


class AbcOptions(PopulationOptions):
    population: Population = 25
    stall_limit: int | None = Field(
        default=None,
        ge=1,
        le=10**9,
        description="Vain tries in a row that exhaust a source. By default population x variables.",
    )


OptionsT = TypeVar("OptionsT", bound=AbcOptions)


class SingleColony(Colony[OptionsT, ArchiveState]):
    """ABC, open to more options and pulls. Its archive is the one best solution so far."""

    name: ClassVar[str]
    instead: ClassVar[str]  # the relative for several objectives

    def start(self) -> ArchiveState:
        require_one_objective(self.problem, self.name, self.instead)
        return ArchiveState.empty(self.problem)

    def pulls(self, bees: Ints, moving: Bools) -> list[Pull]:
        return [(self.partners(bees), self.rng.uniform(-1, 1, (len(bees), 1)) * moving)]

    def forage(self, bees: Ints, phase: Phase, progress: Progress) -> Floats:
        moving = one_dimension(len(bees), self.problem, self.rng)
        return move(self.state.sources.x[bees], self.pulls(bees, moving), self.problem)

    def stall_limit(self) -> int:
        return self.options.stall_limit or super().stall_limit()

    def remember(self, results: Solutions, taken: Bools) -> None:
        self.state.archive = non_dominated(self.state.archive + results)

    def best(self) -> Ints:
        return self.state.archive.ids


class Abc(SingleColony[AbcOptions]):
    """The original bee colony for one objective, which changes one variable at a time."""

    name, instead = "abc", "moabc"
