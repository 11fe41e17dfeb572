"""GABC: Zhu and Kwong (2010), "Gbest-guided artificial bee colony algorithm for numerical function
optimization", Applied Mathematics and Computation 217(7).

It is ABC with one more term in the move, and fills the same gaps in the same way. The paper's
colony of 80 bees has 40 sources.
"""

from pydantic import Field

from beeopt.algorithms.bees.abc import AbcOptions, SingleColony
from beeopt.algorithms.parts.moves import Pull
from beeopt.algorithms.parts.options import Population
from beeopt.arrays import Bools, Ints


class GabcOptions(AbcOptions):
    population: Population = 40
    attraction: float = Field(
        default=1.5,
        ge=0,
        le=4,
        description="The longest step towards the best design, as a multiple of the way there.",
    )


class Gabc(SingleColony[GabcOptions]):
    """A bee colony for one objective whose bees are also drawn to the best design so far."""

    name, instead = "gabc", "rmoabc"

    def pulls(self, bees: Ints, moving: Bools) -> list[Pull]:
        psi = self.rng.uniform(0, self.options.attraction, (len(bees), 1))
        return [*super().pulls(bees, moving), (self.state.archive.x, psi * moving)]
