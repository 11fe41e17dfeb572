"""Grid MOABC: Akbari, Hedayatzadeh, Ziarati and Hassanizadeh (2012), "A multi-objective artificial
bee colony algorithm", Swarm and Evolutionary Computation 2.

One departure: a bee moves in all dimensions, unless `variables_moved` is "one" as in the paper.
With single dimensions, a few hundred evaluations do little more than random ones.

Our choices:
- The archive is an adaptive grid over its own range, so that no cell size has to be given in the
  objectives' units. Every result is offered to it.
- The sizes of the colony, the archive and the grid, and the stall limit.
- Points are clipped to their bounds. At most one scout flies in a cycle.
"""

from typing import Literal

import numpy as np
from pydantic import Field

from beeopt.algorithms.contract import Progress, Solutions
from beeopt.algorithms.parts.colony import ArchiveState, Colony, Phase
from beeopt.algorithms.parts.dominance import dominance_blocks
from beeopt.algorithms.parts.grid import grid_archive
from beeopt.algorithms.parts.moves import move_towards, one_dimension
from beeopt.algorithms.parts.options import (
    ArchiveSize,
    GridDivisions,
    Population,
    PopulationOptions,
)
from beeopt.algorithms.parts.selection import roulette
from beeopt.arrays import Bools, Floats, Ints


class MoabcGridOptions(PopulationOptions):
    population: Population = 50
    archive_size: ArchiveSize = 100
    grid_divisions: GridDivisions = 30
    employed_weight: float = Field(
        default=0.7,
        gt=0,
        le=2,
        description="An employed bee's longest step, as a multiple of the way to its partner.",
    )
    onlooker_weight: float = Field(
        default=0.8,
        gt=0,
        le=2,
        description="An onlooker's longest step, as a multiple of the way to its partner.",
    )
    variables_moved: Literal["one", "all"] = Field(
        default="all", description="How many variables a bee changes. The paper has one."
    )
    stall_limit: int = Field(
        default=60, ge=1, le=10**9, description="Vain tries in a row that exhaust a source."
    )


class MoabcGrid(Colony[MoabcGridOptions, ArchiveState]):
    """A bee colony guided by a grid archive and by the sources that dominate the most others."""

    def start(self) -> ArchiveState:
        return ArchiveState.empty(self.problem)

    def forage(self, bees: Ints, phase: Phase, progress: Progress) -> Floats:
        sources, archive, rng = self.state.sources, self.state.archive, self.rng
        if phase is Phase.EMPLOYED:
            weight = self.options.employed_weight
            partners = archive.x[rng.integers(len(archive), size=len(bees))]
        else:
            weight = self.options.onlooker_weight
            beaten = np.concatenate([block.sum(axis=1) for block in dominance_blocks(sources)])
            partners = sources.x[roulette(beaten, len(bees), rng)]
        factors = rng.uniform(-weight, weight, partners.shape)
        if self.options.variables_moved == "one":
            factors *= one_dimension(len(bees), self.problem, rng)
        return move_towards(sources.x[bees], partners, factors, self.problem)

    def onlookers(self) -> Ints:
        """Every source gets one: what an onlooker chooses here is its partner."""
        return np.arange(self.options.population)

    def stall_limit(self) -> int:
        return self.options.stall_limit

    def remember(self, results: Solutions, taken: Bools) -> None:
        state, options = self.state, self.options
        state.archive = grid_archive(
            state.archive + results, options.archive_size, options.grid_divisions, self.rng
        )

    def best(self) -> Ints:
        return self.state.archive.ids
