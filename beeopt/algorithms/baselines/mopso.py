"""MOPSO: Coello, Pulido and Lechuga (2004), "Handling multiple objectives with particle swarm
optimization", IEEE Transactions on Evolutionary Computation 8(3).

Where the paper is silent:
- The random factors are drawn anew for each dimension.
- The mutation fades with the share of the budget used. With no budget that share passes one half
  after 100 flights.
- A full archive loses random members of its fullest cells.
"""

import numpy as np
from pydantic import Field

from beeopt.algorithms.contract import Progress, Solutions
from beeopt.algorithms.parts.grid import grid_archive, grid_leaders
from beeopt.algorithms.parts.moves import Pull, one_dimension
from beeopt.algorithms.parts.options import ArchiveSize, GridDivisions, PopulationOptions
from beeopt.algorithms.parts.swarm import Swarm, SwarmState
from beeopt.arrays import Bools, Floats


class MopsoOptions(PopulationOptions):
    archive_size: ArchiveSize = 100
    grid_divisions: GridDivisions = 30
    inertia: float = Field(
        default=0.4, ge=0, le=1, description="The share of its velocity that a particle keeps."
    )
    mutation_rate: float = Field(
        default=0.5, ge=0, le=1, description="The higher, the longer mutation lasts; 0 for none."
    )


class Mopso(Swarm[MopsoOptions, SwarmState]):
    """A particle swarm that follows leaders from the sparse cells of a grid archive."""

    def start(self) -> SwarmState:
        return SwarmState.empty(self.problem)

    def pulls(self) -> list[Pull]:
        state, rng = self.state, self.rng
        bests = state.sources.x
        leaders = grid_leaders(state.archive, len(bests), self.options.grid_divisions, rng)
        return [(bests, rng.random(bests.shape)), (leaders, rng.random(bests.shape))]

    def fly(
        self, x: Floats, velocities: Floats, push: Floats, progress: Progress
    ) -> tuple[Floats, Floats]:
        velocities = self.options.inertia * velocities + push
        moved = x + velocities
        inside = moved.clip(0, 1)
        return self._mutate(inside, progress), np.where(inside == moved, velocities, -velocities)

    def remember(self, results: Solutions, taken: Bools) -> None:
        state, options = self.state, self.options
        state.archive = grid_archive(
            state.archive + results, options.archive_size, options.grid_divisions, self.rng
        )

    def _mutate(self, x: Floats, progress: Progress) -> Floats:
        """One dimension is redrawn nearby. The chance and the reach fade together."""
        rate, rng = self.options.mutation_rate, self.rng
        reach = (1 - progress.share(horizon=100 * len(x))) ** (5 / rate) if rate else 0.0
        where = one_dimension(len(x), self.problem, rng) & (rng.random((len(x), 1)) < reach)
        x[where] = rng.uniform((x[where] - reach).clip(min=0), (x[where] + reach).clip(max=1))
        return x
